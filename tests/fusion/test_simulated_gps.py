"""The simulated receiver has the statistics that it is asked for."""

import numpy as np
import pytest
import shapely

from pdrkit import InputError, Plan, fusion, sim
from pdrkit.core import Building, Truth
from tests.fusion.walks import ORIGIN


def standing(duration, **options):
    gps = sim.gps_fixes(Truth(t=[0, duration], xyz=np.zeros((2, 3))), ORIGIN, **options)
    return gps, fusion.geodetic_to_local(gps.latitude, gps.longitude, ORIGIN)[:, :2]


@pytest.mark.parametrize("rate", [1, 5])
def test_the_error_is_autoregressive_and_scaled_by_hdop(rate):
    gps, error = standing(20_000, rate=rate, spread=3)
    scaled = error / gps.hdop[:, None]
    assert len(gps) == 20_000 * rate + 1 and scaled.std(axis=0) == pytest.approx([3, 3], rel=0.05)
    assert np.corrcoef(scaled[rate:, 0], scaled[:-rate, 0])[0, 1] == pytest.approx(0.86, abs=0.01)
    assert 0.1 < np.corrcoef(gps.hdop, np.hypot(*error.T))[0, 1] < 0.5


def test_a_multipath_episode_is_added_and_hdop_does_not_show_it():
    (calm, before), (gps, after) = standing(100), standing(100, multipath=[(20, 30, 40, -10)])
    assert np.abs((after - before)[23:48] - (40, -10)).max() < 1e-3
    assert np.abs((after - before)[50:]).max() < 1e-3 and np.array_equal(calm.hdop, gps.hdop)


def test_a_tower_raises_hdop_and_pushes_the_fixes_away():
    tower = Building(shapely.box(-50, 3, 50, 30), 40.0)
    gps, error = standing(5000, plan=Plan(shapely.box(-99, -99, 99, 3), buildings=(tower,)))
    assert gps.hdop.mean() > 1.3 * standing(5000)[0].hdop.mean()
    assert error[:, 1].mean() < -4 and abs(error[:, 0].mean()) < 1


def test_bad_input_is_named():
    with pytest.raises(InputError, match="not degrees"):
        sim.gps_fixes(Truth(t=[0, 9], xyz=np.zeros((2, 3))), (48, 14))
    with pytest.raises(InputError, match="t and xyz"):
        sim.gps_fixes(Truth(), ORIGIN)
