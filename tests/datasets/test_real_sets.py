"""Each loader's truth against its own sensors and the figures that its source publishes."""

from functools import cache

import numpy as np
import pytest

from pdrkit.core import signals
from pdrkit.core._arrays import interpolate
from pdrkit.core.frames import GRAVITY, wrap
from pdrkit.datasets._sources import SOURCES
from tests import local_sets

WITH_WALKS = [name for name, source in (SOURCES | local_sets.LOCAL).items() if source.loader]
load_once = cache(local_sets.load)


@pytest.fixture
def load(real_data):
    return lambda name: real_data(name) and load_once(name)


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def best_lag(t, signal, other_t, other):
    """The delay (s) of `signal` at which it agrees best with `other`, and the correlation there."""
    lags = np.arange(-0.5, 0.5, 0.01)
    scores = [np.corrcoef(np.interp(other_t + lag, t, signal), other)[0, 1] for lag in lags]
    return lags[np.argmax(scores)], max(scores)


@pytest.mark.parametrize("name", WITH_WALKS)
def test_units_are_si(load, name):
    walk_name, walk = next(iter(load(name).items()))
    rec = walk.rec
    assert rec.t[0] == 0 and walk.name == rec.name == walk_name
    calm = slice(None) if rec.gyro is None else norm(rec.gyro) <= np.quantile(norm(rec.gyro), 0.2)
    if walk.mount == "hand":  # it never rests, and turns least at one phase of each step
        calm = slice(None)
    assert np.median(norm(rec.acc[calm])) == pytest.approx(GRAVITY, rel=0.1)
    assert rec.gyro is None or norm(rec.gyro).max() < 35
    assert rec.mag is None or 20 < np.median(norm(rec.mag)) < 70
    assert rec.pressure is None or 9e4 < np.median(rec.pressure) < 1.05e5


def test_mall_waypoints_are_walkable_and_lie_where_the_phone_points(load):
    walks = list(load("ilc2020-mall").values())
    assert (len(walks), sum(len(walk.truth.waypoints) for walk in walks)) == (24, 296)
    assert sum(walk.truth.distance for walk in walks) == pytest.approx(1900, rel=0.01)
    assert all(walk.plan.contains(walk.truth.waypoints[:, 1:]).all() for walk in walks)
    errors = []
    for walk in walks:
        t, x, y = walk.truth.waypoints.T
        assert t[0] > -1 and t[-1] < walk.rec.duration + 1
        top = interpolate((t[1:] + t[:-1]) / 2, walk.rec.t, walk.rec.orientation.apply([0, 1, 0]))
        errors += [*wrap(np.arctan2(np.diff(y), np.diff(x)) - np.arctan2(top[:, 1], top[:, 0]))]
    assert np.degrees(np.median(np.abs(errors))) < 15


def test_oxford_counts_are_the_published_ones(load):
    walks = load("oxford-steps").values()
    counts = [walk.truth.step_count for walk in walks]
    assert counts == [335, 343, 346, 327, 326, 346, 268, 292, 270]
    for walk in walks:
        assert 0 < walk.truth.step_times[0] < 5
        assert 0 < walk.rec.duration - walk.truth.step_times[-1] < 10


@pytest.mark.parametrize("name", ["tyrex-mocap", "tilt-broad"])
def test_true_attitude_puts_gravity_up_and_turns_with_the_gyroscope(load, name):
    for walk in load(name).values():
        rec, t, attitude = walk.rec, walk.truth.t, walk.truth.attitude
        acc = attitude.apply(interpolate(t, rec.t, rec.acc)).mean(axis=0)
        assert acc == pytest.approx([0, 0, GRAVITY], abs=0.3)
        if not walk.truth.extras.get("disturbed"):
            east, north, _ = attitude.apply(interpolate(t, rec.t, rec.mag)).mean(axis=0)
            assert abs(east) < 0.1 * north
        rate = (attitude[:-1].inv() * attitude[1:]).as_rotvec()[:, 1] / np.diff(t)
        lag, score = best_lag(rec.t, rec.gyro[:, 1], (t[1:] + t[:-1]) / 2, rate)
        assert abs(lag) < 0.035 and score > 0.9
        assert np.array_equal(np.isfinite(walk.truth.xyz[:, 0]), walk.truth.extras["seen"])


def test_advio_agrees_with_its_sensors_and_fix_points(load):
    for walk in load("stairs-phone-advio").values():
        rec, truth, height = walk.rec, walk.truth, walk.truth.xyz[:, 2]
        lift = np.gradient(np.gradient(signals.lowpass(truth.t, height, 3), truth.t), truth.t)
        lag, _ = best_lag(rec.t, signals.lowpass(rec.t, norm(rec.acc), 3), truth.t, lift)
        assert abs(lag) < 0.035
        assert np.corrcoef(np.interp(truth.t, rec.t, rec.pressure), height)[0, 1] < -0.98
        passed = interpolate(truth.waypoints[:, 0], truth.t, truth.xyz[:, :2])
        assert np.median(norm(passed - truth.waypoints[:, 1:])) < 0.5
        for change in truth.floor_changes:
            before, after = np.interp([change.t_start, change.t_end], truth.t, height)
            assert 3 < (after - before) * change.direction < 6


def test_the_rtk_path_bounces_with_the_accelerometer(load):
    walk = load("rtk-backyard-walk")["backyard"]
    rec, truth = walk.rec, walk.truth
    height = norm(rec.acc) - norm(rec.acc).mean()
    for _ in range(2):
        height = signals.bandpass(rec.t, signals.integrate(rec.t, height), 0.5, 5)
    bounce = signals.bandpass(truth.t, truth.xyz[:, 2], 0.5, 5)
    lag, score = best_lag(rec.t, height, truth.t, bounce)
    assert abs(lag) < 0.05 and score > 0.6
    assert truth.extras["rtk_fixed"].sum() == 349 and rec.gps is None


def test_the_gyroscope_is_calm_where_the_markers_rest(load):
    for foot in ("left", "right"):
        walk = load("foot-gaitmap")[f"level-{foot}"]
        rate = np.interp(walk.truth.t, walk.rec.t, norm(walk.rec.gyro))
        assert rate[walk.truth.stance].mean() < 0.1 * rate[~walk.truth.stance].mean()
        assert walk.truth.distance == pytest.approx(40, abs=1)
        assert np.interp(walk.truth.extras["mid_stances"], walk.truth.t, rate).mean() < 0.5


def test_each_stride_ends_on_a_footprint(load):
    truths = [walk.truth for walk in load("foot-llio-strides").values()]
    assert [len(truth.footprints) - 1 for truth in truths] == [33, 61, 47, 28, 80]
    assert [round(truth.distance, 1) for truth in truths] == [47.9, 79.6, 64.2, 55.5, 98.3]


def test_imucal_sections_hold_their_poses_and_turns(load):
    walk = load("calib-imucal")["ferraris"]
    for part, (start, end) in walk.truth.extras["sections"].items():
        rec, axis = walk.rec.between(start, end), "xyz".index(part[0])
        if part.endswith("rot"):
            turned = signals.integrate(rec.t, rec.gyro[:, axis])[-1]
            assert turned == pytest.approx(walk.truth.extras["turn_angle"], rel=0.05)
        else:
            sign = 1 if part.endswith("p") else -1
            assert rec.acc[:, axis].mean() == pytest.approx(sign * GRAVITY, rel=0.07)


def test_a_stride_is_stamped_at_its_end(load):
    truth = load("ict-stride-length")["PDR_Raw_2018-10-24-07-37-35"].truth
    lengths, times = truth.extras["stride_lengths"], truth.extras["stride_times"]
    assert lengths.sum() == pytest.approx(truth.distance)
    # Some entries merge several strides, and so take longer.
    assert np.corrcoef(lengths[1:], np.diff(times))[0, 1] > 0.8


def test_ipin_floors_follow_the_barometer(load):
    walk = load("ipin2023-stairs")["TrainingTrial52_repetition01"]
    pressure = np.interp(walk.truth.waypoints[:, 0], walk.rec.t, walk.rec.pressure)
    assert np.corrcoef(pressure, walk.truth.extras["waypoint_floors"])[0, 1] < -0.95
