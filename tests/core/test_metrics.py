import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pdrkit import InputError, Plan, Steps, Track
from pdrkit.core import metrics

CORNER = Track([0, 3, 7], [[0, 0, 0], [3, 0, 0], [3, 4, 2]], [0, 0, np.pi / 2])


def test_a_track_interpolates_holds_its_ends_and_measures_from_above():
    assert CORNER.at([-5, 1.5, 99]).tolist() == [[0, 0, 0], [1.5, 0, 0], [3, 4, 2]]
    assert CORNER.at(3).shape == (1, 3)
    assert CORNER.distance == 7
    assert Track(CORNER.t, CORNER.xyz, CORNER.heading, strides=np.array([0, 2])).distance == 5


def test_values_refuse_arrays_that_do_not_fit():
    with pytest.raises(InputError, match=r"xyz has shape \(2, 2\).*\(2, 3\)"):
        Track([0, 1], [[0, 0], [1, 1]], [0, 0])
    with pytest.raises(InputError, match="rising"):
        Steps([2.0, 1.0])


def test_a_plans_barriers_are_its_outline_holes_and_walls():
    room = shapely.box(0, 0, 10, 10) - shapely.box(4, 4, 6, 6)
    plan = Plan(room, walls=shapely.LineString([(0, 2), (3, 2)]))
    assert np.linalg.norm(np.diff(plan.barriers, axis=1), axis=2).sum() == 40 + 8 + 3
    assert plan.contains([[1, 1], [5, 5], [11, 1]]).tolist() == [True, False, False]


def test_errors_of_a_three_four_five_triangle():
    assert metrics.closure(CORNER) == 5
    assert metrics.drift(CORNER) == 5 / 7
    assert metrics.drift(CORNER, (3, 3)) == 1 / 7
    assert metrics.waypoint_errors(CORNER, [[0, 9, 9], [3, 3, 1], [7, 0, 0]]).tolist() == [1, 5]
    assert metrics.cross_track_errors([[1, -2], [6, 8]], CORNER.xy).tolist() == [2, 5]


def test_summary_matches_the_rayleigh_distribution():
    errors = np.linalg.norm(np.random.default_rng(0).normal(size=(200_000, 2)), axis=1)
    summary = metrics.error_summary(errors)
    assert summary["RMS"] == pytest.approx(np.sqrt(2), rel=0.01)
    assert summary["Mean"] == pytest.approx(np.sqrt(np.pi / 2), rel=0.01)
    for percent in (50, 90, 95, 99):
        radius = np.sqrt(-2 * np.log(1 - percent / 100))
        assert summary[f"CEP{percent}"] == pytest.approx(radius, rel=0.01)


def test_a_right_count_can_hide_wrong_steps():
    assert metrics.score_steps([1.0, 1.1, 3.0, 9.0], [1.0, 2.0, 3.1, 4.0]) == (0.5, 0.5, 0.0)
    assert metrics.score_steps([], [1.0]) == (1.0, 0.0, -1.0)


@given(st.floats(-3, 3), st.floats(0, 1.5))
def test_tilt_and_heading_errors_are_told_apart(turn, tilt):
    true = Rotation.random(5, rng=0)
    found = Rotation.from_euler("xz", [tilt, turn]) * true
    assert metrics.tilt_errors(found, true) == pytest.approx(tilt, abs=1e-9)
    assert metrics.heading_errors(found, true) == pytest.approx(turn, abs=1e-9)


@given(st.floats(-3, 3))
def test_fit_turn_undoes_a_turn_and_a_shift(turn):
    moved = Rotation.from_euler("z", turn).apply(CORNER.xyz) + 7
    assert metrics.fit_turn(moved, CORNER.xy) == pytest.approx(CORNER.xy, abs=1e-9)
