"""Any walker, however the phone is carried, with no mount named: simulated and real."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pdrkit
from pdrkit import Recording, Steps, datasets, live, sim
from pdrkit.core import frames, signals
from pdrkit.walk._direction import find_carries, fit_travel, path_of
from pdrkit.walk._reckon import square_drift
from tests import local_sets
from tests.walk.carry_scores import path_scores, without_north

BLOCK = sim.Route.through([(0, 0), (14, 0), (14, 9), (0, 9), (0, 1)])
FOUND_AS = {"hand": "hand", "swinging": "hand", "pocket": "pocket", "ear": "bag", "bag": "bag"}


def degrees_off(track, truth):
    true = np.interp(track.t, truth.t, truth.heading)
    return np.degrees(np.abs(frames.wrap(track.heading - true)))


def live_track(rec):
    tracker = live.Tracker()
    tracker.update(rec.t, rec.acc, rec.gyro, rec.mag)
    return tracker.track


@pytest.mark.parametrize("carry", FOUND_AS)
@pytest.mark.parametrize(
    "walker", [sim.Walker(person=2), sim.Walker.slow(person=5)], ids=["usual", "slow"]
)
def test_each_carry_is_found_and_followed(walker, carry):
    made = sim.simulate(BLOCK, walker, carry, rate=50, seed=3)
    track = pdrkit.estimate_track(made.rec)
    assert len(track.steps) == pytest.approx(made.truth.step_count, rel=0.06)
    assert np.median(degrees_off(track, made.truth)) < 20
    assert track.mount == FOUND_AS[carry]
    assert any("It seems that the phone" in note for note in track.notes) == (carry != "hand")


@pytest.mark.parametrize("carry", ["hand", "swinging", "bag"])
def test_the_live_tracker_follows_a_slow_walker_too(carry):
    made = sim.simulate(BLOCK, sim.Walker.slow(person=5), carry, rate=50, seed=3)
    track = live_track(made.rec)
    assert len(track.steps) == pytest.approx(made.truth.step_count, rel=0.1)
    assert np.median(degrees_off(track, made.truth)) < 25 and track.mount == FOUND_AS[carry]


@pytest.mark.parametrize("follow", [pdrkit.estimate_track, live_track], ids=["batch", "live"])
def test_a_change_of_carry_is_followed_and_named(follow):
    route = sim.Route().pause(2).walk(20).carry("pocket").walk(15).turn(1.5).walk(15).carry("ear")
    made = sim.simulate(route.walk(12).turn(1.5).walk(15).pause(2), rate=50, seed=4)
    track = follow(made.rec)
    assert np.percentile(degrees_off(track, made.truth), 80) < 25
    (note,) = (note for note in track.notes if "It seems" in note)
    assert note.index("in front") < note.index("pocket") < note.index("ear")


def test_a_phone_that_is_rocked_face_up_has_not_been_moved():
    made = sim.simulate(BLOCK, rate=50, seed=3)
    t = made.rec.t
    angle = 0.3 * np.sin(5 * t) * np.clip(12 - t, 0, 1)
    back = Rotation.from_rotvec(np.outer(-angle, [1, 0, 0]))
    gyro = back.apply(made.rec.gyro) + np.outer(np.gradient(angle, t), [1, 0, 0])
    rocked = Recording.from_arrays(t, back.apply(made.rec.acc), gyro, back.apply(made.rec.mag))
    steps, attitude = pdrkit.detect_steps(rocked), pdrkit.estimate_attitude(rocked)
    assert [carry.kind for carry in find_carries(rocked, steps, attitude, None)] == ["hand"]


@pytest.mark.parametrize("walker", [sim.Walker(), sim.Walker.slow(), sim.Walker.running()])
def test_a_foot_is_told_from_a_phone(walker):
    rec = sim.simulate(sim.Route().pause(2).walk(30).pause(1), walker, "foot", seed=1).rec
    found, named = pdrkit.estimate_track(rec), pdrkit.estimate_track(rec, "foot")
    assert found.mount == "foot" and np.array_equal(found.xyz, named.xyz)
    assert "on a foot" in found.notes[0] and "on a foot" not in " ".join(named.notes)
    assert 'Choose the mount "foot"' in pdrkit.estimate_track(rec, "hand").notes[0]


def test_a_direction_without_evidence_is_called_a_guess():
    """A phone that stands upside down, and does nothing but bounce."""
    t = np.arange(0, 30, 0.02)
    acc = np.outer(9.8 + 2 * np.sin(2 * np.pi * 1.8 * t), [0, 0, -1])
    track = pdrkit.estimate_track(Recording(t, acc, 0 * acc))
    assert len(track.steps) > 50 and "is a guess" in " ".join(track.notes)


def test_motion_that_gives_no_steps_is_explained_and_rest_is_not():
    busy, calm = (
        sim.simulate(route).rec for route in (sim.Route().handle(40), sim.Route().pause(40))
    )
    for follow in (pdrkit.estimate_track, live_track):
        assert "without a steady rhythm" in " ".join(follow(busy).notes)
        assert "without a steady rhythm" not in " ".join(follow(calm).notes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("band", "size"), [((1.0, 2.2), 0.5), ((1.3, 1.7), 0.8)])
def test_a_random_bounce_as_in_a_car_is_no_walk(band, size, seed):
    rng, t = np.random.default_rng(seed), np.arange(0, 120, 0.02)
    bounce = signals.bandpass(t, rng.normal(size=len(t)), *band, order=4)
    acc = rng.normal(0, 0.15, (len(t), 3)) + np.outer(9.8 + size * bounce / bounce.std(), [0, 0, 1])
    assert len(pdrkit.detect_steps(Recording(t, acc, rng.normal(0, 0.005, acc.shape)))) == 0


@pytest.mark.parametrize("axis", np.eye(3), ids=list("xyz"))
def test_twisting_the_phone_in_place_is_no_walk(axis):
    t = np.arange(0, 30, 0.01)
    angle = np.radians(60) * np.sin(2 * np.pi * t)
    attitude = Rotation.from_euler("x", 0.5) * Rotation.from_rotvec(np.outer(angle, axis))
    place = attitude.apply(0.04 * np.roll(axis, 1))
    force = np.gradient(np.gradient(place, t, axis=0), t, axis=0) + [0, 0, 9.8]
    rec = Recording(t, attitude.apply(force, inverse=True), np.outer(np.gradient(angle, t), axis))
    track = pdrkit.estimate_track(rec)
    assert track.distance == 0 and track.mount != "foot"


@pytest.mark.parametrize("factor", [0.8, 1.25j, -1.0])
def test_the_accelerometer_gives_the_factor_between_two_paths(factor):
    """A level phone goes round a figure of eight, whose acceleration is known in closed form."""
    t = np.arange(0, 90, 0.02)
    path = 3 * np.sin(0.4 * t) + 1.5j * np.sin(0.8 * t)
    acc = np.column_stack([-0.48 * np.sin(0.4 * t), -0.96 * np.sin(0.8 * t), 9.8 + 0 * t])
    fit = fit_travel(
        t, acc + [0.05, -0.03, 0], 0 * acc, np.tile(np.eye(3), (len(t), 1, 1)), path / factor
    )
    assert fit.factor == pytest.approx(factor, abs=0.02) and fit.scale == pytest.approx(
        abs(factor), abs=0.02
    )


def test_the_path_stands_exactly_still_in_a_pause():
    """The fit tells pauses from walking by that."""
    steps = Steps((np.arange(20)[:, None] * 10 + [1, 1.5, 2]).ravel())
    moves = np.random.default_rng(0).normal(size=(60, 2)) @ [1, 1j]
    in_pauses = path_of(np.arange(20)[:, None] * 10.0 + [3, 9], steps, moves)
    assert np.array_equal(*in_pauses.T)


def test_right_angles_show_a_drift_and_other_routes_are_left_alone():
    t, rng = np.arange(300) / 1.8, np.random.default_rng(0)
    drift = np.radians(0.3) * t
    square = np.repeat(np.pi / 2 * np.array([0, 1, 0, 1, 2, 3, 2, 3, 4, 5]), 30)
    assert square_drift(t, square + drift + rng.normal(0, 0.02, 300)) == pytest.approx(
        drift, abs=0.06
    )
    crooked = np.repeat(np.cumsum(rng.uniform(-2, 2, (40, 10)), axis=1), 30, axis=1)
    invented = np.degrees([abs(square_drift(t, route)[-1]) for route in crooked])
    assert np.median(invented) < 1.5 and np.percentile(invented, 90) < 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"heading": 90}, "np.radians(90)"),
        ({"length_model": lambda rec, steps: 70}, "step length is 70 m"),
        ({"length_model": lambda rec, steps: -0.7}, "step length is -0.7 m"),
    ],
)
def test_a_wrong_unit_is_pointed_out(options, words):
    rec = sim.simulate(sim.Route().walk(10), rate=50).rec
    assert words in " ".join(pdrkit.estimate_track(rec, **options).notes)


def test_real_carries(real_data):
    real_data("tyrex-carry")
    errors = []
    for walk in datasets.load("tyrex-carry").values():
        track = pdrkit.estimate_track(walk.rec)
        if walk.truth.extras["carry"] == "AR":  # these walkers creep, and the track must say so
            assert "without a steady rhythm" in " ".join(track.notes)
            continue
        scores = path_scores(track, walk.truth)
        assert abs(scores["distance"]) < 25 and scores["direction"] < 22, walk.name
        assert (track.mount == "pocket") == (walk.mount == "pocket"), walk.name
        errors.append(abs(scores["distance"]))
    assert len(errors) == 19 and np.mean(errors) < 10


def test_real_paths_without_a_compass(real_data):
    real_data("oxiod")
    scores = []
    for walk in local_sets.load("oxiod").values():
        track = pdrkit.estimate_track(without_north(walk.rec))
        assert track.mount == walk.mount, walk.name
        scores.append(path_scores(track, walk.truth))
    assert np.mean([each["ATE"] for each in scores]) < 1.8
    assert np.mean([abs(each["distance"]) for each in scores]) < 6


def test_real_feet_and_backs_are_told_apart(real_data):
    real_data("ipol-gait")
    walks = datasets.load("ipol-gait")
    for name in list(walks)[::4]:
        assert (pdrkit.estimate_track(walks[name].rec).mount == "foot") == ("back" not in name)


# ---- Real walks, changed in ways whose effect is known


@pytest.fixture(scope="module", params=["office/hand", "office/pocket", "office/bag", "room/hand"])
def real(request, real_data):
    """Two minutes of a real walk without its compass, and its track."""
    real_data("oxiod")
    walks = local_sets.load("oxiod")
    name = next(name for name in walks if name.startswith(request.param))
    rec = without_north(walks[name].rec).between(0, 120)
    return rec, pdrkit.estimate_track(rec)


def weakened(rec, share):
    gravity = signals.lowpass(rec.t, rec.acc, 0.3, order=2)
    return replace(rec, acc=gravity + share * (rec.acc - gravity), gyro=share * rec.gyro)


def assert_same_walk(track, usual, within):
    assert track.mount == usual.mount
    assert len(track.steps) == pytest.approx(len(usual.steps), rel=0.02)
    assert track.distance == pytest.approx(usual.distance, rel=0.05)
    ours, theirs = (each.at(usual.t)[:, :2] @ [1, 1j] for each in (track, usual))
    turn = np.exp(1j * np.angle(np.sum(theirs * ours.conj())))
    assert np.abs(ours * turn - theirs).mean() < within * usual.distance


@pytest.mark.parametrize("speed", [0.5, 0.7, 1.4, 2.0])
def test_slowed_or_sped_it_has_the_same_steps(real, speed):
    rec, usual = real
    found = pdrkit.detect_steps(Recording(rec.t / speed, rec.acc, rec.gyro * speed))
    assert len(found) == pytest.approx(len(usual.steps), rel=0.03)


def test_weakened_by_half_it_has_the_same_steps(real):
    rec, usual = real
    assert len(pdrkit.detect_steps(weakened(rec, 0.5))) == pytest.approx(len(usual.steps), rel=0.03)


@pytest.mark.parametrize("rate", [25, 200])
def test_resampled_it_is_the_same_walk(real, rate):
    rec, usual = real
    t = np.arange(0, rec.t[-1], 1 / rate)
    smooth = signals.lowpass(rec.t, np.hstack([rec.acc, rec.gyro]), 0.4 * rate)
    readings = np.column_stack([np.interp(t, rec.t, column) for column in smooth.T])
    assert_same_walk(pdrkit.estimate_track(Recording(t, *np.hsplit(readings, 2))), usual, 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_turned_in_its_place_it_is_the_same_walk(real, seed):
    rec, usual = real
    seat = Rotation.random(rng=seed)
    track = pdrkit.estimate_track(replace(rec, acc=seat.apply(rec.acc), gyro=seat.apply(rec.gyro)))
    assert_same_walk(replace(track, mount=usual.mount), usual, 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_cut_short_it_has_the_steps_of_that_part(real, seed):
    rec, usual = real
    start = np.random.default_rng(seed).uniform(10, 90)
    inside = np.sum((usual.steps.t > start) & (usual.steps.t < start + 15))
    assert abs(len(pdrkit.detect_steps(rec.between(start, start + 15))) - inside) <= 2


def test_with_a_gyroscope_bias_and_a_rest_it_is_the_same_walk(real):
    rec, usual = real
    rng, rest = np.random.default_rng(0), np.arange(-10, 0, 0.01)
    acc = np.vstack([rng.normal(rec.acc[:20].mean(axis=0), 0.02, (len(rest), 3)), rec.acc])
    gyro = np.vstack([rng.normal(0, 0.005, (len(rest), 3)), rec.gyro]) + np.radians([0.6, -0.8, 1])
    track = pdrkit.estimate_track(Recording(np.r_[rest, rec.t], acc, gyro))
    assert_same_walk(track, usual, 0.015)
