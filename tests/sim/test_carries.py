"""The swinging arm, the ear, the bag, slow walks, and a change of carry in mid-walk."""

import numpy as np
import pytest

from pdrkit.sim import Route, SensorErrors, Walker, simulate
from tests.sim.strapdown import free_path

PERFECT = SensorErrors.perfect()
STRAIGHT = Route().pause(1).walk(30).pause(1)


def amplitude(walk, values, cycles_a_step):
    """The size of the part of `values` that repeats at this multiple of the cadence."""
    t, steps = walk.rec.t, walk.truth.step_times
    during = (t > steps[3]) & (t < steps[-4])
    phase = 2 * np.pi * cycles_a_step * np.interp(t[during], steps, np.arange(len(steps)))
    return 2 * abs(np.mean((values[during] - values[during].mean()) * np.exp(1j * phase)))


def test_some_swing_of_the_arm_cancels_the_bounce_and_a_wider_one_outweighs_it():
    walks = [simulate(STRAIGHT, Walker(arm_swing=a), "swinging") for a in (0, 0.48, 0.8)]
    still, usual, wide = (amplitude(w, np.linalg.norm(w.rec.acc, axis=1), 1) for w in walks)
    assert usual < 0.35 * min(still, wide)
    assert amplitude(walks[1], walks[1].rec.gyro[:, 2], 0.5) > 2


def test_a_bag_swings_forward_once_a_stride_and_a_hand_once_a_step():
    ratios = {}
    for mount in ("bag", "hand"):
        walk = simulate(STRAIGHT, mount=mount, errors=PERFECT)
        east = walk.truth.attitude.apply(np.array(walk.rec.acc))[:, 0]
        ratios[mount] = amplitude(walk, east, 0.5) / amplitude(walk, east, 1)
    assert ratios["bag"] > 2 and ratios["hand"] < 0.5


def test_a_dawdler_stops_often_and_still_arrives():
    truth = simulate(Route().dawdle(30), Walker.slow(), rate=10).truth
    assert len(truth.extras["pause_times"]) + len(truth.extras["handle_times"]) >= 5
    assert truth.distance == pytest.approx(30, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_readings_integrate_back_through_every_change_of_carry(seed):
    route, mounts = Route().pause(1).walk(3), ("pocket", "ear", "swinging", "bag", "hand")
    for mount in mounts:
        route = route.carry(mount).walk(3).turn(1).walk(2)
    walk = simulate(route.pause(1), errors=PERFECT, rate=200, seed=seed)
    assert walk.mount == "hand" and walk.truth.extras["carries"] == ("hand", *mounts)
    assert np.linalg.norm(free_path(walk) - walk.truth.xyz, axis=1).max() < 0.01
    assert np.linalg.norm(walk.truth.xyz[-1] - route.points[-1]) < 0.05
    assert np.abs(walk.rec.gyro).max() < 12


def test_a_change_of_carry_alters_no_step_and_nothing_before_it():
    first = Route().walk(10)
    kept, moved = (simulate(r.walk(10), errors=PERFECT) for r in (first, first.carry("pocket")))
    ((start, end),) = moved.truth.extras["carry_times"]
    np.testing.assert_array_equal(moved.truth.step_times, kept.truth.step_times)
    before, after = kept.rec.t < start - 0.1, kept.rec.t > end
    np.testing.assert_allclose(moved.rec.acc[before], kept.rec.acc[before], atol=1e-4)
    assert moved.rec.gyro[after].std() > 2 * kept.rec.gyro[after].std()
