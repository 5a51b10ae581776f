"""Turns, snapping, checkpoints and loop closure."""

import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity
from hypothesis import given
from hypothesis import strategies as st

from pdrkit import InputError, Plan, Steps, datasets, sensors, walk
from pdrkit.core import frames, metrics

T = np.arange(120) * 0.55
STRAIGHTS = [5, 50, 80, 115]  # one step on each straight of `corridor`


def corridor(angles):
    """Headings with a turn of each of three angles, and the sway of a hand."""
    turning = np.clip((T[:, None] - [15, 35, 50]) / 1.5, 0, 1)
    return turning @ np.radians(angles) + 0.05 * (-1) ** np.arange(len(T))


def straight_track():
    return walk.dead_reckon(Steps([1, 2, 3, 4], [1, 1, 2, 4]), np.zeros(4))


@given(st.lists(st.sampled_from([-90, 90, 180]), min_size=3, max_size=3), st.floats(-3, 3))
def test_snapping_forgets_any_slow_drift(angles, bias):
    headings = frames.wrap(corridor(angles) + np.radians(bias) * T)
    turns = walk.find_turns(T, headings)
    assert np.allclose(np.degrees([turn.angle for turn in turns]), angles, atol=15)
    assert np.allclose(
        np.degrees(walk.snap_headings(T, headings)[STRAIGHTS]), np.cumsum([0, *angles])
    )


def test_a_slanted_corridor_needs_a_tolerance_or_its_own_direction():
    headings = corridor([30, 60, 90])
    snapped = [
        walk.snap_headings(T, headings),
        walk.snap_headings(T, headings, tolerance=np.radians(15)),
        walk.snap_headings(T, headings, np.radians([0, 30, 90, 180])),
    ]
    assert np.allclose(np.degrees([each[50] for each in snapped]), [0, 30, 30], atol=4)
    assert np.allclose(np.degrees([each[-1] for each in snapped]), 180)


def test_a_gentle_curve_is_ironed_flat():
    assert np.allclose(walk.snap_headings(T, np.radians(2) * T), 0)


def test_a_slow_turn_on_the_spot_is_a_turn():
    t, headings = T + 60 * (T > 30), np.pi / 2 * (T > 30)
    assert np.allclose(walk.snap_headings(t, headings), headings)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_very_few_steps(count):
    assert walk.find_turns(T[:count], np.full(count, 0.1)) == []
    assert np.allclose(walk.snap_headings(T[:count], np.full(count, 0.1)), np.zeros(count))


@given(st.floats(-180, 180))
def test_a_buildings_directions_turn_with_it(angle):
    room = shapely.Polygon([(0, 0), (40, 0), (40, 18), (38, 20), (0, 20)])
    found = walk.dominant_directions(Plan(shapely.affinity.rotate(room, angle)))
    assert len(found) == 4 and np.allclose(
        frames.wrap(4 * (found - np.radians(angle))), 0, atol=1e-6
    )
    assert np.allclose(np.diff(found), np.pi / 2)


def test_checkpoint_errors_are_shared_by_distance_or_jumped():
    checkpoints = [(3, 4, 2), (2, 2, 1)]
    spread = walk.apply_checkpoints(straight_track(), checkpoints)
    assert np.allclose(spread.xy, [(0, 0), (1, 0.5), (2, 1), (4, 2), (8, 2)])
    jumped = walk.apply_checkpoints(straight_track(), checkpoints, spread=False)
    assert np.allclose(jumped.xy[:, 1], [0, 0, 1, 2, 2]) and "checkpoints" in jumped.notes[-1]
    assert np.array_equal(walk.apply_checkpoints(spread, []).xy, spread.xy)


def test_closing_a_loop_is_bowditchs_rule():
    track = walk.dead_reckon(Steps([1, 2], [6, 4]), [0, np.pi], (5, 5))
    assert np.allclose(walk.close_loop(track).xy, [(5, 5), (5 + 6 - 1.2, 5), (5, 5)])
    assert np.allclose(walk.close_loop(walk.dead_reckon(Steps([], []), [])).xy, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: walk.snap_headings(T, T, []),
        lambda: walk.snap_headings(T, T, [0, 90, 180, 270]),
        lambda: walk.find_turns(T[::-1], T),
        lambda: walk.find_turns(T, T * np.nan),
        lambda: walk.apply_checkpoints(straight_track(), [(1, 2)]),
        lambda: walk.apply_checkpoints(straight_track(), [(1, 2, np.nan)]),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_the_bundled_loop_is_the_papers_and_snaps_into_its_corridors():
    loop = datasets.load("corridor-loop")["walk"]
    table, truth = pd.read_csv(datasets.folder("ilkovicova-tables") / "table-1.csv"), loop.truth
    sections = np.linalg.norm(np.diff(truth.waypoints[:, 1:], axis=0), axis=1)
    assert np.allclose(sections, table["true_length"], atol=0.6) and truth.closed_loop
    assert abs(truth.step_count - table["true_steps"].sum()) <= 3
    assert loop.plan.contains(truth.xyz[:, :2]).all()

    steps = Steps(truth.step_times, truth.step_lengths)
    drifting = np.interp(steps.t, loop.rec.t, sensors.gyro_heading(loop.rec))
    assert len(walk.find_turns(steps.t, drifting)) == 10
    snapped = walk.snap_headings(steps.t, drifting, walk.dominant_directions(loop.plan))
    assert metrics.closure(walk.dead_reckon(steps, drifting)) > 10
    assert metrics.waypoint_errors(walk.dead_reckon(steps, snapped), truth.waypoints).mean() < 1
