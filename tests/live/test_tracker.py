import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdrkit
from pdrkit import InputError, datasets, sim
from pdrkit.core import StepModel, metrics
from pdrkit.core._track import initial_covariance, propagate_covariance, radius_95
from pdrkit.live import Tracker
from pdrkit.walk._uncertainty import phone_errors
from tests.live.phones import corner_walk, tracked
from tests.walk.carry_scores import path_scores

both_mounts = pytest.mark.parametrize("mount", ["hand", "pocket"])


def in_batches(rec, cuts, mount):
    tracker, steps = Tracker(mount), []
    for rows in np.split(np.arange(len(rec)), cuts):
        steps += tracker.update(rec.t[rows], rec.acc[rows], rec.gyro[rows], rec.mag[rows])
    return steps, tracker.track.xyz.tolist()


@both_mounts
def test_follows_a_walk_through_a_fumble(mount):
    walk = corner_walk(mount)
    track = tracked(walk.rec, mount).track
    assert abs(len(track.steps) - walk.truth.step_count) <= 2
    assert metrics.position_errors(track, walk.truth.t, walk.truth.xyz).max() < 2.0
    assert not track.relative and track.notes == ()


@settings(max_examples=8)
@given(st.lists(st.integers(0, 1700), max_size=30), st.sampled_from(["hand", "pocket"]))
def test_batches_make_no_difference_to_the_last_bit(cuts, mount):
    rec = corner_walk(mount).rec
    assert in_batches(rec, sorted(cuts), mount) == in_batches(rec, [], mount)


def test_sample_by_sample_each_step_comes_promptly():
    rec, tracker, delays = corner_walk().rec, Tracker(), []
    for row in zip(rec.t, rec.acc, rec.gyro, rec.mag, strict=True):
        delays += [row[0] - step.t for step in tracker.update(*row)]
    assert tracker.track.xyz.tolist() == tracked(rec).track.xyz.tolist()
    assert np.median(delays) < 0.25 and max(delays) < 3.5
    assert tracker.position == pytest.approx(tracker.track.xy[-1])


def test_a_late_stretch_takes_no_more_calls_than_an_early_one():
    rec, tracker = corner_walk().rec, Tracker()

    def lap(number):
        tracker.update(rec.t + number * (rec.duration + 0.01), rec.acc, rec.gyro, rec.mag)

    def calls(number):
        events, before = [], sys.getprofile()
        sys.setprofile(lambda *_: events.append(None))
        lap(number)
        sys.setprofile(before)
        return len(events)

    lap(0)
    early = calls(1)
    for number in range(2, 10):
        lap(number)
    assert calls(10) < 1.05 * early
    assert len(tracker.signal) == 500


@both_mounts
def test_handling_the_phone_is_not_walking(mount):
    walk = sim.simulate(sim.Route().pause(1).handle(20).fumble().fumble(), mount=mount, seed=9)
    assert len(tracked(walk.rec, mount)) == 0


@pytest.mark.parametrize("rate", [20, 400])
def test_the_rate_hardly_matters(rate):
    walk = sim.simulate(sim.Route().pause(1).walk(15).pause(1), rate=rate, seed=2)
    track = tracked(walk.rec, heading=0).track
    assert abs(len(track.steps) - walk.truth.step_count) <= 1
    assert np.linalg.norm(track.xy[-1] - [15, 0]) < 2.5


@pytest.mark.parametrize("heading", [None, 0.0])
def test_a_gap_is_not_walked_across_and_the_compass_finds_the_turn_in_it(heading):
    walk = sim.simulate(sim.Route().pause(1).walk(14).turn(np.pi / 2).walk(14), seed=3)
    rec, corner = walk.rec, walk.truth.waypoints[1, 0]
    kept = np.abs(rec.t - corner) > 2
    tracker = Tracker(heading=heading)
    steps = tracker.update(rec.t[kept], rec.acc[kept], rec.gyro[kept], rec.mag[kept])
    assert all(abs(step.t - corner) > 2 for step in steps)
    assert steps[-1].heading == pytest.approx(np.pi / 2, abs=0.3)
    assert tracker.gaps == 1 and "gap" in tracker.notes[0]
    assert tracker.radius(corner) > tracker.radius(corner - 2.1) + 2


def test_follows_the_phone_from_a_pocket_to_the_hand():
    route = sim.Route().pause(1).walk(10).turn(1.5).walk(8).carry("hand").walk(3).turn(-1.5)
    walk = sim.simulate(route.walk(12), mount="pocket", rate=50, seed=5)
    track = tracked(walk.rec).track
    # From the first corner on, through the move and the turn just after it, no step goes astray.
    true = np.interp(track.t - 0.4, walk.truth.t, np.unwrap(walk.truth.heading))
    errors = (np.unwrap(track.heading) - true)[20:]
    assert np.abs(errors - np.median(errors)).max() < 0.4
    (note,) = track.notes
    assert "in a pocket" in note and "held in front" in note


def test_what_a_corner_showed_is_kept_through_a_long_straight():
    route = sim.Route().pause(1).walk(10).turn(np.pi / 2).walk(90)
    walk = sim.simulate(route, sim.Walker(person=1), "swinging", rate=50, seed=0)
    track = tracked(walk.rec).track
    assert np.sin(track.heading[-60:]).min() > 0.8
    assert not any("guess" in note for note in track.notes)


def test_without_a_compass_the_track_is_relative():
    rec, tracker = corner_walk().rec, Tracker(start=(3, 4))
    steps = tracker.update(rec.t, rec.acc, rec.gyro)
    assert tracker.track.relative and tracker.track.xy[0].tolist() == [3, 4]
    assert steps[1].heading == pytest.approx(np.pi / 2, abs=0.1)
    assert np.cos(steps[-1].heading) < -0.95


def test_without_a_gyroscope_the_compass_steers_and_a_note_says_so():
    rec, tracker = corner_walk().rec, Tracker()
    steps = tracker.update(rec.t, rec.acc, mag=rec.mag)
    assert steps[-2].heading - steps[3].heading == pytest.approx(np.pi / 2, abs=0.4)
    assert "gyroscope" in tracker.notes[0]


def test_missing_and_absurd_readings_spoil_nothing():
    rec = corner_walk().rec
    acc, gyro = rec.acc.copy(), rec.gyro.copy()
    acc[300], acc[400], gyro[500], gyro[600, 1] = np.nan, 1e30, np.inf, np.nan
    tracker = Tracker()
    assert tracker.update([], []) == [] and len(tracker.track) == 1
    tracker.update(rec.t, acc, gyro, rec.mag)
    assert tracker.position == pytest.approx(tracked(rec).position, abs=0.3)


def test_height_and_a_fitted_model_set_the_length():
    walk = sim.simulate(sim.Route().pause(1).walk(25).pause(1), sim.Walker(step_length=0.5), seed=4)
    model = pdrkit.walk.fit_step_model(walk.rec, 25)
    assert tracked(walk.rec, step_model=model).distance == pytest.approx(25, rel=0.06)
    tall, short = (tracked(walk.rec, height=height).distance for height in (2.0, 1.0))
    assert tall == pytest.approx(2 * short)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Tracker("foot"), "hand or pocket"),
        (lambda: Tracker(height=175), "metres"),
        (lambda: Tracker(heading=np.nan), "finite"),
        (lambda: Tracker(step_model=StepModel("constant", {"length": 1})), "fit_step_model"),
        (lambda: Tracker().update([1, 0], np.ones((2, 3))), "rise"),
        (lambda: Tracker().update([0, 1], np.ones((3, 2))), "shape"),
    ],
)
def test_bad_input_names_the_cure(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("ratio", [0.0, 0.3, 0.6, 0.8, 1.0])
def test_the_circle_holds_95_percent_of_a_gaussian(ratio):
    errors = np.random.default_rng(0).normal(0, [2, 2 * ratio], (100_000, 2))
    inside = np.hypot(*errors.T) < radius_95(np.diag([4, 4 * ratio**2]))
    assert inside.mean() == pytest.approx(0.95, abs=0.006)


def test_steady_errors_cancel_on_the_way_back():
    errors = phone_errors(True, False, False)
    covariance = initial_covariance(errors)
    spreads = []
    for dx in [0.7] * 30 + [-0.7] * 30:
        covariance = propagate_covariance(covariance, dx, 0.0, 0.5, errors)
        spreads.append(covariance[0, 0])
    assert spreads[29] == pytest.approx((0.1 * 21) ** 2 + 30 * 0.25**2)
    assert spreads[59] == pytest.approx(60 * 0.25**2)


def test_counts_real_steps_in_six_positions(real_data):
    real_data("oxford-steps")
    oxford = datasets.load("oxford-steps")
    walks = [oxford[name] for name in oxford if name.startswith("validation")]
    errors = [abs(len(tracked(walk.rec)) / walk.truth.step_count - 1) for walk in walks]
    assert np.mean(errors) < 0.012 and max(errors) < 0.03


def test_follows_real_pocket_walks(real_data):
    real_data("tyrex-mocap")
    tyrex = datasets.load("tyrex-mocap")
    for walk in (tyrex[name] for name in tyrex if "Pocket" in name):
        seen = walk.truth.extras["seen"]
        t, xyz = walk.truth.t[seen], walk.truth.xyz[seen]
        track = tracked(walk.rec, "pocket", xyz[0, :2]).track
        assert metrics.position_errors(track, t, xyz).mean() < 1.0


def test_a_sure_but_wrong_start_does_not_overrule_what_the_next_steps_show(real_data):
    real_data("tyrex-carry")
    tyrex = datasets.load("tyrex-carry")
    (walk,) = (tyrex[name] for name in tyrex if name.endswith("Jakob_Nexus5_NoDist_BackPocket"))
    assert path_scores(tracked(walk.rec).track, walk.truth)["ATE"] < 4


def test_follows_real_walks_in_a_mall(real_data):
    real_data("ilc2020-mall")
    mall, errors = datasets.load("ilc2020-mall"), []
    for walk in (mall[name] for name in list(mall)[1::4]):
        track = tracked(walk.rec, start=walk.truth.waypoints[0, 1:]).track
        errors.extend(metrics.waypoint_errors(track, walk.truth.waypoints))
    assert np.mean(errors) < 5.0
