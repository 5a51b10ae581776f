"""From raw simulated readings, through the real trackers, to floors."""

import numpy as np
import pytest

import pdrkit
from pdrkit import sim, stairs, view
from tests.stairs.scenarios import START, ended, first_scenario, second_scenario, stairwell

both_mounts = pytest.mark.parametrize("mount", ["foot", "hand"])


def check(route, mount, walker=None, seed=11):
    walk = sim.simulate(route, walker, mount, seed=seed)
    track = pdrkit.estimate_track(walk.rec, mount)
    found, true = pdrkit.floor_changes(track), walk.truth.floor_changes
    assert [(c.direction, c.shape) for c in found] == [(c.direction, c.shape) for c in true]
    times = [[(c.t_start, c.t_end) for c in changes] for changes in (found, true)]
    assert np.allclose(*times, atol=3.5)
    return track, found


@both_mounts
def test_the_first_scenario(mount):
    _, changes = check(first_scenario(), mount)
    assert [change.shape for change in changes] == ["I", "U", "U", "Delta", "Delta"]


@both_mounts
def test_the_second_scenario(mount):
    _, changes = check(second_scenario(), mount)
    assert [change.shape for change in changes] == ["L", "L", "U", "U"]


@pytest.mark.parametrize("shape", stairs.SHAPES)
def test_every_shape_low_and_tall_in_both_hands(shape):
    check(ended(START.stairs(shape, 2.8).walk(8).stairs(shape, -5.5, turn="right")), "foot")


@pytest.mark.parametrize("shape", ["C", "U", "Square", "Delta", "Spiral"])
def test_stairwells_with_unequal_floors(shape):
    check(stairwell(shape, [4.2, 3.2, 3.2]), "foot")


@both_mounts
def test_a_slow_walker_whose_landings_take_many_strides(mount):
    check(ended(START.stairs("U", 4.6)), mount, sim.Walker.elderly())


@both_mounts
def test_turning_back_ramps_and_steps_within_a_floor(mount):
    route = START.stairs("U", 3.5, turn_back=0.6).walk(8).ramp(12, 1).walk(15)
    check(ended(route.stairs("I", -1, new_floor=False)), mount)


@both_mounts
def test_a_ramp_to_the_next_floor(mount):
    check(ended(START.ramp(30, 3.3, new_floor=True)), mount)


def test_a_phone_in_lifts():
    check(ended(START.lift(6, floors=2).walk(8).stairs("U", -3).walk(8).lift(-3)), "hand")


def test_a_foot_sees_a_lift_only_with_a_barometer():
    walk = sim.simulate(ended(START.lift(7, floors=2)), mount="foot")
    track = pdrkit.estimate_track(walk.rec, "foot")
    assert pdrkit.floor_changes(track) == []
    changes = pdrkit.floor_changes(stairs.with_barometric_height(track, walk.rec))
    assert [(change.direction, change.shape) for change in changes] == [(1, None)] * 2


def test_the_figure_colours_each_floor():
    track, _ = check(ended(START.stairs("L", 3).walk(9).stairs("I", 4)), "hand")
    figure = view.plot_floors(track, first=1)
    *floors, between, labels = figure.data
    assert [trace.name for trace in floors] == ["floor 1", "floor 2", "floor 3"]
    assert len({trace.line.color for trace in (*floors, between)}) == 4
    assert [np.nanmedian(trace.z) for trace in floors] == pytest.approx([0, 3, 7], abs=0.5)
    assert list(labels.text) == ["↑ L", "↑ I"]
    assert figure.layout.title.text == "floors 1 → 2 → 3"
    assert len(view.plot_floors(pdrkit.Track([0], [[0, 0, 0]], [0])).data) == 1
