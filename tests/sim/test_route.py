"""Routes and staircases against plain geometry."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdrkit.core import InputError
from pdrkit.sim import Route

TURNS = {"I": 0, "L": 90, "C": 180, "U": 180, "Square": 270, "Delta": 240, "Spiral": 330}


def directions(route):
    return np.unwrap(np.arctan2(*np.diff(route.points, axis=0)[:, 1::-1].T))


def test_a_route_is_a_value():
    first = Route(start=(1, 2), heading=np.pi / 2).walk(3)
    longer = first.turn(-np.pi / 2).walk(4)
    assert first == Route([1, 2], np.pi / 2).walk(3)
    np.testing.assert_allclose(longer.points, [[1, 2, 0], [1, 5, 0], [5, 5, 0]])
    assert (first.length, longer.length) == (3, 7)
    assert repr(longer) == "Route(7.0 m from (1.0, 2.0, 0.0) to (5.0, 5.0, 0.0))"


@given(st.lists(st.tuples(*[st.integers(-50, 50)] * 2), min_size=2, max_size=8, unique=True))
def test_through_and_to_pass_every_point(points):
    stepwise = Route(points[0])
    for point in points:
        stepwise = stepwise.to(*point)
    for route in (Route.through(points), stepwise):
        np.testing.assert_allclose(route.points[:, :2], points, atol=1e-9)


@pytest.mark.parametrize("landing", [1.2, 0])
@pytest.mark.parametrize("shape", TURNS)
def test_stairs_turn_and_rise_as_their_shape_says(shape, landing):
    left, right = (
        Route().walk(1).stairs(shape, rise, turn=turn, landing=landing).walk(1)
        for turn, rise in (("left", 3.4), ("right", -3.4))
    )
    assert np.degrees(directions(left)[-1]) == pytest.approx(TURNS[shape])
    assert left.points[-1, 2] == pytest.approx(3.4)
    np.testing.assert_allclose(right.points, left.points * [1, -1, -1], atol=1e-12)
    level_pieces = np.sum(np.diff(left.points[1:-1, 2]) == 0)
    assert (level_pieces > 0) == (landing > 0 and shape not in ("I", "Spiral"))


def test_flights_may_be_unequal():
    points = Route().stairs("L", 3.0, flights=(5, 15), landing=1.0).points
    np.testing.assert_allclose(points[-1], [5 * 0.29 + 0.5, 15 * 0.29 + 0.5, 3.0])
    assert points[6, 2] == pytest.approx(0.75)


@pytest.mark.parametrize("shape", TURNS)
def test_turning_back_returns_to_the_foot_of_the_stairs(shape):
    points = Route().stairs(shape, 3.4, turn_back=0.7).points
    assert points[:, 2].max() == pytest.approx(0.7 * 3.4)
    np.testing.assert_allclose(points, points[::-1], atol=1e-9)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Route(start=(0, 0, 0)), "start has shape"),
        (lambda: Route(heading=np.nan), "heading"),
        (lambda: Route().walk(-1), "distance is -1"),
        (lambda: Route().walk("far"), "distance is 'far'"),
        (lambda: Route().turn(90), "not degrees"),
        (lambda: Route().pace(0), "pace"),
        (lambda: Route().ramp(2, 3), "stairs"),
        (lambda: Route().stairs("Z"), "Spiral"),
        (lambda: Route().stairs("U", turn="up"), "Choose from left, right"),
        (lambda: Route().stairs("C", flights=(9, 9)), "3 flight"),
        (lambda: Route().stairs("I", 3.5, flights=(3,)), "1.17 m high"),
        (lambda: Route().stairs("I", 0), "rise of 0"),
        (lambda: Route().lift(-7, floors=-2), "rise gives the direction"),
        (lambda: Route.through([(1, 1), (1, 1)]), "two of them different"),
    ],
)
def test_bad_routes_are_explained(build, message):
    with pytest.raises(InputError, match=message):
        build()
