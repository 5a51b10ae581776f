"""The three stance detectors, against their formulas and the simulator's truth."""

import numpy as np
import pandas as pd
import pytest

from pdrkit import InputError, foot, sim
from pdrkit.core._arrays import runs
from tests.foot.walks import corner_walk, rebuilt

LINE = sim.Route().pause(1).walk(12).pause(1)


def faults(walk, stance):
    """Stances missed, and the foot's greatest speed (m/s) while it is said to stand."""
    speed = np.linalg.norm(np.gradient(walk.truth.xyz, walk.truth.t, axis=0), axis=1)
    missed = sum(not stance[first:stop].any() for first, stop in runs(walk.truth.stance))
    return missed, speed[stance].max()


@pytest.mark.parametrize("gait", ["elderly", "strolling", "brisk", "running"])
def test_the_default_finds_every_stance_and_no_swing(gait):
    walk = sim.simulate(LINE, getattr(sim.Walker, gait)(), "foot")
    missed, speed = faults(walk, foot.detect_stance(walk.rec))
    assert missed == 0 and speed < 0.1


def test_a_foot_that_only_stands_and_sways_is_no_gentle_gait():
    rec = sim.still(20).rec
    swaying = rebuilt(rec, gyro=rec.gyro + np.outer(np.sin(2 * rec.t), [0.08, 0, 0]))
    assert foot.detect_stance(swaying).all()


@pytest.mark.parametrize("detector", [foot.song_stance, foot.shoe_stance])
def test_the_fixed_thresholds_suit_an_ordinary_walk(detector):
    missed, speed = faults(corner_walk(), detector(corner_walk().rec))
    assert missed == 0 and speed < 0.35


def test_songs_variances_match_pandas():
    rec = corner_walk().rec
    x, z = rec.acc[:, 0], rec.acc[:, 2]
    wanted = pd.DataFrame([np.hypot(x, z), x * z, x + z]).T.rolling(21).var(ddof=0)
    found = foot.song_variances(rec, window=0.2, axes=(0, 2))
    np.testing.assert_allclose(found[20:], wanted[20:], atol=1e-5)


def test_shoe_matches_its_definition():
    rec = corner_walk().rec
    gravity = np.linalg.norm(rec.acc[:150].mean(axis=0))
    wanted = []
    for k in range(400, 600):
        acc, gyro = rec.acc[k - 2 : k + 3], rec.gyro[k - 2 : k + 3]
        up = acc.mean(axis=0) / np.linalg.norm(acc.mean(axis=0))
        wanted.append(np.sqrt(np.sum(gyro**2 + 0.25 * (acc - gravity * up) ** 2) / 5))
    found = foot.shoe_statistic(rec, acc_weight=0.5)[400:600]
    np.testing.assert_allclose(found, wanted, atol=0.005)


@pytest.mark.parametrize("mount", ["hand", "pocket"])
@pytest.mark.parametrize("gait", ["elderly", "brisk", "running"])
def test_a_carried_phone_is_refused(mount, gait):
    rec = sim.simulate(LINE, getattr(sim.Walker, gait)(), mount).rec
    with pytest.raises(InputError, match="never still for a stance.*mount="):
        foot.track_foot(rec)


def test_bad_input_is_named():
    rec = corner_walk().rec
    with pytest.raises(InputError, match="at least 20 samples a second"):
        foot.detect_stance(rebuilt(rec, slice(None, None, 10)))
    with pytest.raises(InputError, match="needs the gyroscope"):
        foot.detect_stance(type(rec).from_arrays(rec.t, rec.acc))
    with pytest.raises(InputError, match="window must be a positive number"):
        foot.shoe_stance(rec, window=0)
    with pytest.raises(InputError, match="two of 0, 1 and 2"):
        foot.song_stance(rec, axes=(1, 1))
