"""Whole walks: the readings agree with the truth, and the truth with the route."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdrkit.core import InputError, signals
from pdrkit.core._arrays import runs
from pdrkit.core.frames import GRAVITY, wrap
from pdrkit.sim import Route, SensorErrors, Walker, simulate
from tests.sim.likeness import plain_steps
from tests.sim.strapdown import free_path, zupt_path

MOUNTS = ("hand", "pocket", "foot", "swinging", "ear", "bag")
SHAPES = ("I", "L", "C", "U", "Square", "Delta", "Spiral")
PERFECT = SensorErrors.perfect()
WALKERS = [Walker.elderly(), Walker.strolling(), Walker(), Walker.brisk(), Walker.running()]
LOOP = Route.through([(5, 5), (25, 5), (25, 15), (5, 15), (5, 5)])


@pytest.mark.parametrize(("mount", "rate"), [("hand", 200), ("pocket", 200), ("foot", 400)])
def test_perfect_readings_integrate_back_within_1_cm_over_100_m(mount, rate):
    route = Route().pause(1).walk(40).turn(1.5).pace(1.2).walk(30).stairs("U").ramp(23, -1).pause(1)
    walk = simulate(route, mount=mount, errors=PERFECT, rate=rate)
    assert walk.truth.distance > 100
    path = free_path(walk)
    assert np.linalg.norm(path - walk.truth.xyz, axis=1).max() < 0.01
    # A foot ends on the route's last point; a phone is also where the hand or the hip sways it.
    assert np.linalg.norm(path[-1] - route.points[-1]) < (0.01 if mount == "foot" else 0.05)


def test_every_mount_takes_the_same_steps():
    hand = simulate(LOOP, seed=3).truth
    for mount in MOUNTS:
        other = simulate(LOOP, mount=mount, errors=PERFECT, rate=50, seed=3).truth
        np.testing.assert_array_equal(other.step_times, hand.step_times)
        np.testing.assert_array_equal(other.step_lengths, hand.step_lengths)


def test_the_seed_decides_everything():
    first, again, other = (simulate(LOOP, seed=seed) for seed in (1, 1, 2))
    assert first.rec.to_frame().equals(again.rec.to_frame())
    assert np.abs(first.rec.acc[:1000] - other.rec.acc[:1000]).max() > 1


def test_numbers_may_be_given_as_text():
    def walk(kind):
        route = Route((kind(1), kind(2)), kind(0.5)).walk(kind(4)).turn(kind(1)).pace(kind(1.2))
        route = route.ramp(kind(3), kind(1)).stairs("L", kind(1.5)).lift(kind(3)).pause(kind(1))
        walker = Walker(kind(1.6), kind(2), kind(0.7), variation=kind(0.05), arm_swing=kind(0.3))
        errors = SensorErrors(acc_bias=kind(0.1), acc_noise=kind(0.01))
        return simulate(route, walker, "swinging", errors=errors, rate=kind(20))

    np.testing.assert_array_equal(walk(str).rec.acc, walk(float).rec.acc)


def test_the_motion_does_not_depend_on_the_rate():
    slow, fast = (simulate(LOOP, errors=PERFECT, rate=rate).rec for rate in (50, 200))
    np.testing.assert_allclose(fast.acc[::4], slow.acc, atol=1e-9)


@pytest.mark.parametrize("mount", MOUNTS[:3])
def test_the_truth_follows_the_route(mount):
    truth = simulate(LOOP, mount=mount).truth
    assert truth.closed_loop and truth.level and truth.floor_changes == ()
    np.testing.assert_allclose(truth.xyz[[0, -1]], [[5, 5, 0]] * 2, atol=0.04)
    assert 58.5 < truth.distance < 60  # three corners are cut
    assert truth.distance == pytest.approx(truth.step_lengths.sum())
    assert np.linalg.norm(truth.waypoints[:, 1:] - LOOP.points[:, :2], axis=1).max() < 0.8
    moves = np.diff(truth.xyz[::110], axis=0)
    going = np.hypot(*moves.T[:2]) > 1
    off = wrap(np.arctan2(moves[:, 1], moves[:, 0]) - truth.heading[55::110][: len(moves)])
    assert np.median(np.abs(off[going])) < np.radians(2)


@pytest.mark.parametrize("walker", WALKERS)
def test_the_walker_keeps_the_given_cadence_and_step(walker):
    walk = simulate(Route().walk(200), replace(walker, step_length=walker.step_length or 0.7))
    truth = walk.truth
    assert 1 / np.diff(truth.step_times).mean() == pytest.approx(walker.cadence, rel=0.04)
    assert truth.step_lengths.mean() == pytest.approx(walker.step_length or 0.7, rel=0.04)
    assert len(plain_steps(walk.rec)) == pytest.approx(truth.step_count, rel=0.03)


def test_pace_height_asymmetry_and_variation_show_in_the_steps():
    def steps(pace=1.0, **walker):
        truth = simulate(Route().pace(pace).walk(80), Walker(**walker), rate=10).truth
        return truth.step_lengths[4:-4], np.diff(truth.step_times)[3:-4]

    (length, period), (longer, shorter) = steps(), steps(1.3)
    assert longer.mean() > 1.1 * length.mean() and shorter.mean() < period.mean() / 1.1
    assert longer.sum() / shorter.sum() == pytest.approx(
        1.3 * length.sum() / period.sum(), rel=0.02
    )
    assert steps(height=1.5)[0].mean() < 0.95 * length.mean()
    even, limping = steps(asymmetry=0, variation=0), steps(asymmetry=0.1, variation=0)
    assert np.ptp(even[0]) < 1e-9 < 0.01 < length.std()
    assert limping[1][0] / limping[1][1] == pytest.approx(1.1 / 0.9)


def test_length_formulas_explain_much_but_not_all_of_a_change_of_pace():
    walk = simulate(Route().walk(80).pace(0.8).walk(80).pace(1.2).walk(80), errors=PERFECT)
    rec, truth = walk.rec, walk.truth
    up = signals.lowpass(rec.t, truth.attitude.apply(rec.acc)[:, 2], 3)
    pieces = np.split(up, np.searchsorted(rec.t, truth.step_times))[4:-4]
    frequency, length = 1 / np.diff(truth.step_times)[3:-3], truth.step_lengths[4:-3]
    terms = [[1, f, np.var(a), np.ptp(a) ** 0.25] for f, a in zip(frequency, pieces, strict=True)]
    fitted = terms @ np.linalg.lstsq(terms, length)[0]
    assert 0.5 < fitted.var() / length.var() < 0.95


@pytest.mark.parametrize("walker", WALKERS)
def test_the_foot_rests_on_its_footprints_but_is_never_quite_still(walker):
    walk = simulate(Route().walk(30), walker, "foot", errors=PERFECT)
    truth = walk.truth
    middles = runs(truth.stance).mean(axis=1).astype(int)
    np.testing.assert_allclose(truth.xyz[middles, :2], truth.footprints, atol=0.01)
    speed = np.linalg.norm(np.gradient(truth.xyz, truth.t, axis=0), axis=1)[middles[1:-1]]
    assert 0.002 < np.median(speed) < 0.03
    assert 0.05 < np.median(np.linalg.norm(walk.rec.gyro[middles[1:-1]], axis=1)) < 0.8
    assert truth.xyz[:, 2].min() > -0.02


@pytest.mark.parametrize("rise", [3.2, -4.2])
@pytest.mark.parametrize("shape", SHAPES)
def test_zero_velocity_updates_carry_a_foot_over_every_staircase(shape, rise):
    route = Route(floor=2).pause(1).walk(3).stairs(shape, rise).walk(3).pause(1)
    walk = simulate(route, mount="foot", errors=PERFECT)
    truth = walk.truth
    np.testing.assert_allclose(zupt_path(walk)[-1], route.points[-1], atol=0.15)
    (change,) = truth.floor_changes
    assert (change.shape, change.direction) == (shape, np.sign(rise))
    assert (truth.floor[0], truth.floor[-1], truth.level) == (2, 2 + np.sign(rise), False)
    heights = np.interp([change.t_start, change.t_end], truth.t, truth.xyz[:, 2])
    np.testing.assert_allclose(heights, [0, rise], atol=0.3)


def test_only_whole_floors_count():
    route = Route().stairs("U", turn_back=0.3).stairs("I", 0.7, new_floor=False).ramp(10, 1)
    assert simulate(route, rate=10).truth.floor_changes == ()
    (change,) = simulate(route.ramp(30, -3, new_floor=True), rate=10).truth.floor_changes
    assert (change.direction, change.shape) == (-1, None)


@pytest.mark.parametrize("mount", MOUNTS[:3])
def test_a_lift_shows_in_pressure_and_weight(mount):
    walk = simulate(Route().walk(2).lift(7, floors=2).walk(2), mount=mount, errors=PERFECT)
    rec, truth = walk.rec, walk.truth
    assert rec.pressure[0] - rec.pressure[-1] == pytest.approx(1.21 * GRAVITY * 7, rel=0.02)
    start, end = truth.extras["lift_times"][0]
    weight = signals.lowpass(rec.t, np.linalg.norm(rec.acc, axis=1), 1) - GRAVITY
    felt = np.interp([start + 0.7, (start + end) / 2, end - 0.7], rec.t, weight)
    np.testing.assert_allclose(felt, [0.7, 0, -0.7], atol=0.12)
    first, second = truth.floor_changes
    assert (first.t_start, second.t_end, first.shape) == (start, end, None)
    assert np.interp(first.t_end, truth.t, truth.xyz[:, 2]) == pytest.approx(3.5, abs=0.05)
    assert truth.floor[-1] == 2


@pytest.mark.parametrize("mount", ["hand", "pocket"])
def test_fumbling_and_handling_move_the_phone_but_take_no_step(mount):
    walk = simulate(Route().walk(6).fumble(4).walk(4).handle(6).pause(5), mount=mount)
    extras = walk.truth.extras
    np.testing.assert_allclose(extras["fumble_places"], [[6, 0, 0]], atol=0.1)
    turning = {}
    for kind in ("fumble", "handle", "pause"):
        ((start, end),) = extras[f"{kind}_times"]
        assert not np.any((walk.truth.step_times > start) & (walk.truth.step_times < end))
        turning[kind] = np.abs(walk.rec.between(start + 0.5, end).gyro).max()
    assert min(turning["fumble"], turning["handle"]) > 0.4 > 0.2 > turning["pause"] > 0.01


def test_a_pocket_holds_the_phone_anyhow_and_a_hand_lets_it_wander():
    gravity = [simulate(Route().pause(1), mount="pocket", seed=s).rec.acc[0] for s in range(10)]
    assert np.ptp(gravity, axis=0)[1] > 15 and np.ptp(gravity, axis=0)[0] > 3
    truth = simulate(Route().walk(150)).truth
    top = truth.attitude.apply([0, 1, 0])
    off = signals.lowpass(truth.t, np.arctan2(top[:, 1], top[:, 0]) - truth.heading, 0.3)
    assert 1 < np.degrees(off.std()) < 6


pieces = st.one_of(
    st.tuples(st.just("walk"), st.floats(0, 5)),
    st.tuples(st.just("turn"), st.floats(-4, 4)),
    st.tuples(st.just("pause"), st.floats(0, 1)),
    st.tuples(st.just("pace"), st.floats(0.3, 3)),
    st.tuples(st.sampled_from(["fumble", "handle"]), st.floats(1.5, 3)),
    st.tuples(st.just("lift"), st.sampled_from([0.5, -3])),
    st.tuples(st.just("ramp"), st.just(2), st.floats(-1, 1)),
    st.tuples(st.just("stairs"), st.sampled_from(SHAPES), st.sampled_from([0.3, -1.5])),
)


@given(st.lists(pieces, max_size=6), st.sampled_from(WALKERS), st.sampled_from(MOUNTS))
def test_any_route_gives_a_smooth_walk_that_ends_at_its_end(parts, walker, mount):
    route = Route((3, -2), 1.0).pause(1)
    for method, *arguments in parts:
        route = getattr(route, method)(*arguments)
    walk = simulate(route.pause(1), walker, mount, errors=PERFECT)
    np.testing.assert_allclose(
        walk.truth.xyz[-1], route.points[-1], atol=0.12 if mount == "ear" else 0.06
    )
    assert np.all(np.diff(walk.truth.step_times) > 0.1)
    assert np.abs(walk.rec.acc).max() < 500 and np.abs(walk.rec.gyro).max() < 50


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(Route()), "route = route.walk"),
        (lambda: simulate([(0, 0), (1, 1)]), "Route.through"),
        (lambda: simulate(LOOP, "foot"), "Pass a Walker"),
        (lambda: simulate(LOOP, mount="hat"), "hand, pocket, foot"),
        (lambda: LOOP.carry("foot"), "no place for a phone called 'foot'"),
        (lambda: simulate(LOOP.carry("bag").walk(1), mount="foot"), "stays there"),
        (lambda: Walker(arm_swing=26), "not degrees"),
        (lambda: simulate(LOOP, errors=SensorErrors.phone), r"SensorErrors.phone\(\)"),
        (lambda: simulate(LOOP, rate=0), "rate"),
        (lambda: simulate(LOOP, seed=-1), "seed"),
        (lambda: simulate(Route().walk(1e7)), "length"),
        (lambda: simulate(Route().pause(1e6)), "samples"),
        (lambda: Walker(height=175), "0.8 to 2.5"),
        (lambda: Walker(cadence=110), "steps a second"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
