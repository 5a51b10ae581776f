"""track_foot on simulated walks: what the track holds, and what real recordings throw at it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import pdrkit
from pdrkit import InputError, Recording, foot, sim
from pdrkit.core import metrics
from pdrkit.core.frames import GRAVITY, turn_about_up, wrap
from tests.foot.walks import clockwork_foot, corner_walk, footprint_errors, rebuilt


@pytest.fixture(scope="module")
def walk():
    return corner_walk()


@pytest.fixture(scope="module")
def plain(walk):
    return foot.track_foot(rebuilt(walk.rec), heading=0)


def worst(track, walk):
    return footprint_errors(track, walk.truth.footprints).max()


def noted(track, text):
    return any(text in note for note in track.notes)


def test_the_track_carries_strides_stance_heading_and_uncertainty(walk, plain):
    assert np.array_equal(plain.t, walk.rec.t) and plain.mount == "foot" and not plain.notes
    assert worst(plain, walk) < 0.15
    assert plain.stance[plain.strides].all()
    assert plain.t[plain.strides[0]] < 2 and plain.t[plain.strides[-1]] > plain.t[-1] - 1.5
    assert np.median(np.abs(wrap(plain.heading - walk.truth.heading))) < 0.05
    assert np.linalg.eigvalsh(plain.covariance).min() > -1e-12
    assert np.all(np.diff(plain.covariance[plain.strides, 0, 0]) > 0)
    assert metrics.tilt_errors(plain.details["attitude"], walk.truth.attitude).max() < 0.03


def test_it_stands_behind_estimate_track(walk, plain):
    track = pdrkit.estimate_track(rebuilt(walk.rec), mount="foot", heading=0)
    np.testing.assert_allclose(track.xyz, plain.xyz)


@given(st.integers(0, 10_000))
def test_the_mounting_angle_does_not_matter(walk, plain, seed):
    mount = Rotation.random(rng=np.random.default_rng(seed))
    rec = rebuilt(walk.rec, acc=mount.apply(walk.rec.acc), gyro=mount.apply(walk.rec.gyro))
    assert np.abs(foot.track_foot(rec, heading=0).xyz - plain.xyz).max() < 0.05


def test_a_sensor_exactly_upside_down_works(walk):
    up = Rotation.align_vectors([0, 0, -1], walk.rec.acc[:50].mean(axis=0))[0]
    acc = up.apply(walk.rec.acc)
    acc[:60] = [0, 0, -GRAVITY]
    assert (
        worst(foot.track_foot(rebuilt(walk.rec, acc=acc, gyro=up.apply(walk.rec.gyro))), walk) < 0.2
    )


def test_start_and_heading_move_everything_rigidly(walk, plain):
    track, turn = foot.track_foot(walk.rec, start=(5, -3), heading=2.0), turn_about_up(2.0)
    R = turn.as_matrix()
    np.testing.assert_allclose(track.xyz, turn.apply(plain.xyz) + [5, -3, 0], atol=1e-9)
    np.testing.assert_allclose(track.covariance, R @ plain.covariance @ R.T, atol=1e-12)
    assert (
        track.details["attitude"] * (turn * plain.details["attitude"]).inv()
    ).magnitude().max() < 1e-6


def test_without_north_the_track_starts_along_y_and_says_so(walk):
    for rec in (rebuilt(walk.rec), rebuilt(walk.rec, mag=0 * walk.rec.mag)):
        track = foot.track_foot(rec)
        assert track.relative and noted(track, "north is unknown")
        assert track.heading[track.strides[3]] == pytest.approx(np.pi / 2, abs=0.1)


def test_north_turns_the_track_and_never_bends_it(walk, plain):
    field = walk.truth.attitude.inv().apply([0, 20, -44])
    by_orientation = Recording.from_arrays(
        walk.rec.t, walk.rec.acc, walk.rec.gyro, orientation=walk.truth.attitude
    )
    for rec in (rebuilt(walk.rec, mag=field), by_orientation):
        track = foot.track_foot(rec)
        assert not track.relative and np.abs(track.xyz - walk.truth.xyz).max() < 0.2
    disturbed = foot.track_foot(walk.rec)
    assert noted(disturbed, "magnetometer")
    np.testing.assert_allclose(metrics.fit_turn(disturbed.xy, plain.xy), plain.xy, atol=1e-9)


def test_a_magnet_that_turns_with_the_shoe_gives_no_north():
    there_and_back = sim.Route().pause(2).walk(8).turn(np.pi).walk(8).pause(1)
    made = sim.simulate(there_and_back, mount="foot")
    magnet = made.truth.attitude[0].inv().apply([300, 0, 0])
    track = foot.track_foot(rebuilt(made.rec, mag=made.rec.mag + magnet))
    assert track.relative and noted(track, "was ignored")


def test_a_small_step_sideways_does_not_turn_the_heading():
    rec, xyz, _ = clockwork_foot(5.4, strides=[1.4, 1.4, 1.4, 1.4, 0.2j, 0])
    track = foot.track_foot(rebuilt(rec), heading=0)
    assert track.xy[-1] == pytest.approx(xyz[-1, :2], abs=0.03)
    assert np.abs(track.heading).max() < 0.05


def test_uneven_times_and_an_uncalibrated_accelerometer():
    walk = corner_walk(400)
    rows = np.random.default_rng(0).random(len(walk.rec)) > 0.4
    track = foot.track_foot(rebuilt(walk.rec, rows, acc=walk.rec.acc * 1.01 + [0.3, -0.4, 0.7]))
    assert worst(track, walk) < 0.35 and abs(track.xyz[-1, 2]) < 0.1


def test_first_rows_of_zeros_change_nothing(walk, plain):
    acc, gyro = walk.rec.acc.copy(), walk.rec.gyro.copy()
    acc[:3] = gyro[:3] = 0
    acc[3] = [0, 0, 1e-3]
    track = foot.track_foot(rebuilt(walk.rec, acc=acc, gyro=gyro), heading=0)
    assert np.abs(track.xyz - plain.xyz).max() < 0.03


@pytest.mark.parametrize("begin", [4.0, 4.3, 4.6, 4.9])
def test_a_recording_may_begin_and_end_anywhere_in_a_stride(walk, begin):
    rows = (walk.rec.t >= begin) & (walk.rec.t < begin + 10.3)
    track, true = foot.track_foot(rebuilt(walk.rec, rows), start=(1, 2)), walk.truth.xyz[rows, :2]
    assert np.allclose(track.xyz[0], [1, 2, 0]) and noted(track, "never rests")
    assert np.abs(metrics.fit_turn(track.xy, true) - true).max() < 0.3
    assert np.linalg.eigvalsh(track.covariance).min() > -1e-12


def test_a_saturating_gyroscope(walk):
    limit = 0.75 * np.abs(walk.rec.gyro).max()
    clipped = rebuilt(walk.rec, gyro=walk.rec.gyro.clip(-limit, limit))
    track = foot.track_foot(clipped)
    assert worst(track, walk) < 0.25
    bare = foot.zupt_filter(clipped, track.stance).xyz[track.strides]
    true = walk.truth.footprints
    assert np.linalg.norm(metrics.fit_turn(bare, true) - true, axis=1).max() > 2 * worst(
        track, walk
    )


@pytest.mark.parametrize("length", [0.3, 2.5])
@pytest.mark.parametrize("begin", [5.0, 5.35, 5.7])
def test_a_gap_is_never_integrated_across(walk, begin, length):
    rows = (walk.rec.t < begin) | (walk.rec.t > begin + length)
    track = foot.track_foot(rebuilt(walk.rec, rows), heading=0)
    after = np.searchsorted(track.t, begin)
    assert np.array_equal(track.xyz[after], track.xyz[after - 1]) and noted(track, "not followed")
    assert track.covariance[after, 0, 0] > length**2
    true = walk.truth.xyz[rows]
    assert np.linalg.norm(track.xyz[-1] - track.xyz[after] - (true[-1] - true[after])) < 1.5


def test_a_long_stretch_without_stance_is_not_followed(walk):
    def blind(rec):
        return foot.detect_stance(rec) & ((rec.t < 4) | (rec.t > 14))

    track = foot.track_foot(walk.rec, stance_detector=blind)
    assert np.ptp(track.xyz[(track.t > 6.1) & (track.t < 11.9)], axis=0).max() == 0
    assert noted(track, "not followed") and track.distance < walk.truth.distance


@pytest.mark.parametrize(("mount", "metres"), [("hand", 40), ("pocket", 150)])
def test_handling_the_sensor_before_the_walk_is_no_reason_to_refuse_it(walk, mount, metres):
    handled = sim.simulate(sim.Route().walk(metres), mount=mount).rec
    t = np.r_[handled.t, handled.duration + 1 + walk.rec.t]
    rec = Recording(t, np.r_[handled.acc, walk.rec.acc], np.r_[handled.gyro, walk.rec.gyro])
    track = foot.track_foot(rec)
    walked = np.linalg.norm(track.xy[-1] - track.xy[len(handled)])
    assert walked == pytest.approx(np.linalg.norm(walk.truth.xyz[-1]), abs=0.2)


def test_zero_rate_updates_remove_a_bias_seen_at_any_rest(walk):
    rows = walk.rec.t > 3.5  # only the last rest is left
    rec = rebuilt(walk.rec, rows, gyro=walk.rec.gyro + [0.01, -0.02, 0.03])
    true = walk.truth.xyz[rows, :2]
    with_it, without = (
        np.abs(metrics.fit_turn(foot.track_foot(rec, zero_rate=on).xy, true) - true).max()
        for on in (True, False)
    )
    assert with_it < 0.2 and without > 3 * with_it


def test_without_a_rest_the_ellipse_allows_for_an_unseen_bias():
    made = sim.simulate(sim.Route(heading=0).walk(60), mount="foot")
    rows = (made.rec.t > 2) & (made.rec.t < made.rec.duration - 2)
    bias = made.truth.attitude[0].inv().apply([0, 0, 0.006])
    track = foot.track_foot(rebuilt(made.rec, rows, gyro=made.rec.gyro + bias), heading=0)
    assert 3 < abs(track.xy[-1, 1]) < 2 * track.covariance[-1, 1, 1] ** 0.5


def test_a_drifting_bias_is_followed_through_a_long_rest():
    rec = sim.still(300).rec
    drift = np.outer(rec.t / 300, [0, 0, 5e-4])
    early, late = foot.track_foot(rebuilt(rec, gyro=rec.gyro + drift)).details["gyro_bias"][
        [6000, -1], 2
    ]
    assert late - early == pytest.approx(4e-4, abs=2e-4)


def test_the_smoother_removes_the_jump_at_each_footfall(walk):
    rec = rebuilt(walk.rec, gyro=walk.rec.gyro * 1.02)
    jumps = []
    for smooth in (False, True):
        track = foot.track_foot(rec, smooth=smooth)
        jumps.append(np.linalg.norm(np.diff(track.xyz, axis=0), axis=1)[track.stance[1:]].max())
    assert jumps[1] < 0.003 and jumps[0] > 3 * jumps[1]


def test_the_level_floor_update_removes_height_drift(walk):
    skewed = walk.rec.acc @ np.array([[1, 0, 0], [0, 1, 0.02], [0, 0, 1]])
    free, held = (foot.track_foot(rebuilt(walk.rec, acc=skewed), level_floor=on) for on in (0, 1))
    assert abs(free.xyz[-1, 2]) > 0.1 and abs(held.xyz[-1, 2]) < 0.01
    assert held.covariance[-1, 2, 2] < free.covariance[-1, 2, 2] / 10
    assert held.details["level"][held.strides[1:]].all() and not free.details["level"].any()


def test_a_floor_that_is_declared_uneven_holds_the_height_less(walk):
    rec = rebuilt(walk.rec, acc=walk.rec.acc @ np.array([[1, 0, 0], [0, 1, 0.02], [0, 0, 1]]))
    rough = foot.track_foot(rec, noise=foot.FootNoise(level=0.2))
    assert rough.xyz[-1, 2] / foot.track_foot(rec, level_floor=False).xyz[-1, 2] > 0.9


def test_marching_on_the_spot_gains_no_height():
    rec = clockwork_foot(30.4, 100, strides=0.03)[0]
    skewed = rec.acc + 0.05 * rec.acc[:, :1] * [0, 0, 1]
    assert abs(foot.track_foot(rebuilt(rec, acc=skewed)).xyz[-1, 2]) < 0.03


@pytest.mark.parametrize(
    ("climb", "rise"),
    [
        (lambda route: route.stairs("U", 3.2), 3.2),
        (lambda route: route.stairs("Spiral", -3.0), -3.0),
        (lambda route: route.ramp(12, 1.0), 1.0),
        (lambda route: route.ramp(20, -1.0), -1.0),
        (lambda route: route.ramp(0.4, 0.17), 0.17),
    ],
    ids=["stairs", "spiral down", "ramp 1 in 12", "ramp 1 in 20", "kerb"],
)
def test_the_level_floor_update_leaves_climbs_alone(climb, rise):
    route = climb(sim.Route().pause(1.5).walk(8)).walk(8).pause(1)
    track = foot.track_foot(sim.simulate(route, mount="foot").rec)
    assert track.xyz[-1, 2] == pytest.approx(rise, abs=0.03 + 0.07 * abs(rise))


@pytest.mark.parametrize("samples", [2, 3, 10, 150])
def test_a_foot_that_goes_nowhere(walk, samples):
    track = foot.track_foot(rebuilt(walk.rec, slice(samples)), start=(1, 2))
    assert len(track.strides) == 1 and track.distance == 0 and noted(track, "No strides")
    assert np.abs(track.xyz - [1, 2, 0]).max() < 0.01


def test_bad_arguments_are_named(walk):
    for options, message in [
        ({"stance_detector": lambda rec: np.zeros(len(rec))}, "never still"),
        ({"stance_detector": lambda rec: [True]}, "stance has shape"),
        ({"start": (0, np.nan)}, "start holds NaN"),
        ({"heading": "north"}, "heading is .north.; give a number"),
        ({"states": 10}, "choose 9, 11"),
    ]:
        with pytest.raises(InputError, match=message):
            foot.track_foot(walk.rec, **options)
    with pytest.raises(InputError, match="m/s²"):
        foot.track_foot(rebuilt(walk.rec, acc=walk.rec.acc / GRAVITY))
    with pytest.raises(InputError, match="rad/s"):
        foot.track_foot(rebuilt(walk.rec, gyro=np.degrees(walk.rec.gyro)))
