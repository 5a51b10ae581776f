"""The walking direction, however the phone is carried."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pdrkit import InputError, Recording, Steps, estimate_track, sim
from pdrkit.core import frames
from pdrkit.walk import dead_reckon, step_headings

ROUTE = sim.Route(heading=1.0).pause(1).walk(15).turn(2.0).walk(15)


@cache
def simulated(mount, person=0):
    return sim.simulate(ROUTE, sim.Walker(person=person), mount, rate=50, seed=person)


def errors(walk, seat):
    """Degrees off at each step, with the phone turned by `seat` in its place."""
    turned = {name: seat.inv().apply(getattr(walk.rec, name)) for name in ("acc", "gyro")}
    steps, attitude = Steps(walk.truth.step_times), walk.truth.attitude * seat
    found = step_headings(replace(walk.rec, **turned), steps, attitude, walk.mount)
    true = np.interp(steps.t, walk.truth.t, walk.truth.heading)
    return np.degrees(np.abs(frames.wrap(found - true)))


@pytest.mark.parametrize("pitch", [-23, 0, 30, 67, 80], ids=lambda pitch: f"raised {pitch + 23}")
@pytest.mark.parametrize("grip", [0, 90, -90])
def test_in_the_hand_flat_to_upright_in_portrait_and_landscape(pitch, grip):
    seat = Rotation.from_euler("XZ", [pitch, grip], degrees=True)
    assert errors(simulated("hand"), seat).max() < 20


@given(st.integers(0, 2**31), st.integers(0, 5))
def test_in_a_pocket_any_seat_gives_forward(seed, person):
    found = errors(simulated("pocket", person), Rotation.random(rng=seed))
    assert np.median(found) < 15 and found.max() < 45


def test_a_phone_put_back_the_other_way_up_is_learnt_anew():
    walk = simulated("pocket")
    flipped = np.pi * (walk.rec.t > walk.truth.step_times[12] + 0.25)
    found = errors(walk, Rotation.from_rotvec(np.outer(flipped, [1, 0, 0])))
    assert np.median(found[:10]) < 15 and found[16:].max() < 25


@pytest.mark.parametrize("mount", ["hand", "pocket"])
def test_a_walk_of_ten_seconds(mount):
    track = estimate_track(simulated(mount).rec.between(0, 10), mount)
    assert abs(frames.wrap(np.angle(track.xy[-1] @ [1, 1j]) - 1.0)) < np.radians(20)


def test_a_step_beside_a_gap_takes_nothing_from_its_far_side():
    t = np.r_[np.arange(0, 2, 0.02), np.arange(2.6, 5, 0.02)]
    rec = Recording(t, np.tile([0, 0, 9.8], (len(t), 1)))
    found = step_headings(rec, Steps([1.0, 1.98, 2.6]), frames.turn_about_up(1.0 * (t > 2)))
    assert np.allclose(found - np.pi / 2, [0, 0, 1])


@pytest.mark.parametrize("mount", ["hand", "pocket"])
@pytest.mark.parametrize("times", [[], [3.0], [-5.0, 1e4]])
def test_few_steps_or_steps_outside_the_recording(mount, times):
    walk = simulated(mount)
    found = step_headings(walk.rec, Steps(times), walk.truth.attitude, mount)
    assert found.shape == (len(times),) and np.isfinite(found).all()


def test_bad_arguments_are_refused():
    walk, steps = simulated("hand"), Steps([1.0], [0.7])
    with pytest.raises(InputError, match="Choose from hand, pocket"):
        step_headings(walk.rec, steps, walk.truth.attitude, "hat")
    with pytest.raises(InputError, match="one for each rec.t"):
        step_headings(walk.rec, steps, Rotation.identity())
    with pytest.raises(InputError, match="NaN"):
        dead_reckon(steps, [np.nan])


def test_the_polar_method_draws_a_triangle_and_waits_at_a_pause():
    steps = Steps([1.0, 1.5, 9.0], [3.0, 4.0, 5.0])
    track = dead_reckon(steps, [0, np.pi / 2, np.arctan2(-4, -3)], (1, 1))
    assert np.allclose(track.at([0, 1.5, 8, 9])[:, :2], [(1, 1), (4, 5), (4, 5), (1, 1)])


@pytest.mark.parametrize("person", range(4))
def test_a_pocket_that_is_called_a_hand_is_followed_all_the_same(person):
    walk = simulated("pocket", person)
    track = estimate_track(walk.rec, "hand")
    true = np.interp(track.t, walk.truth.t, walk.truth.heading)
    assert np.median(np.degrees(np.abs(frames.wrap(track.heading - true)))) < 15
    assert any("the phone swung" in note for note in track.notes)


def test_only_the_spell_in_the_pocket_is_treated_so():
    held, pocketed = simulated("hand", 3), simulated("pocket", 3)
    later = held.rec.t[-1] + 0.02
    t = np.r_[held.rec.t, later + pocketed.rec.t]
    acc, gyro = (np.r_[getattr(held.rec, s), getattr(pocketed.rec, s)] for s in ("acc", "gyro"))
    steps = Steps(np.r_[held.truth.step_times, later + pocketed.truth.step_times])
    attitude = Rotation.concatenate([held.truth.attitude, pocketed.truth.attitude])
    found = step_headings(Recording(t, acc, gyro), steps, attitude, "hand")

    alone = step_headings(held.rec, Steps(held.truth.step_times), held.truth.attitude)
    assert found[: len(alone) - 3] == pytest.approx(alone[:-3])
    true = np.interp(pocketed.truth.step_times, pocketed.truth.t, pocketed.truth.heading)
    assert np.median(np.degrees(np.abs(frames.wrap(found[len(alone) :] - true)))) < 15
