import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pdrkit import InputError, Plan, Steps
from pdrkit.live import way_back
from pdrkit.walk import dead_reckon

EAST, NORTH, WEST, SOUTH = np.arange(4) * np.pi / 2
ROOM = shapely.box(-5, -15, 25, 15)


def track_of(*legs):
    """Steps of half a metre, one every half second, along legs of (metres, heading)."""
    headings = np.concatenate([np.full(round(2 * metres), way) for metres, way in legs])
    times = 0.5 * np.arange(1, len(headings) + 1)
    return dead_reckon(Steps(times, np.full(len(times), 0.5)), headings)


def test_retracing_mirrors_the_turns():
    way = way_back(track_of((10, EAST), (6, NORTH), (4, EAST)), 2.0, "retrace")
    assert way.length == pytest.approx(18)
    assert way.instructions[:-1] == (
        "Turn round and walk 4 m.",
        "Turn left and walk 6 m.",
        "Turn right and walk 8 m.",
    )


def test_a_shortcut_skips_a_loop():
    track = track_of((10, EAST), (5, NORTH), (5, WEST), (9, SOUTH))
    assert way_back(track, 0, "retrace").length == pytest.approx(29)
    way = way_back(track, 0)
    assert 8.3 < way.length <= 9 and way.instructions[1].startswith("Turn left")


def test_a_shortcut_may_use_what_was_walked_before_the_item():
    track = track_of((10, EAST), (10, NORTH), (10, WEST), (10, SOUTH))
    assert way_back(track, 3.0).instructions[0] == "Turn left and walk 3 m."


def test_a_shortcut_does_not_hop_through_a_wall():
    track = track_of((10, EAST), (0.5, NORTH), (10, WEST))
    plan = Plan(ROOM, walls=shapely.LineString([(-5, 0.25), (9.2, 0.25)]))
    assert way_back(track, 0).length < 1
    assert way_back(track, 0, plan=plan).length > 18


def test_the_way_round_a_wall_is_the_taut_string():
    plan = Plan(ROOM, walls=shapely.LineString([(10, -15), (10, 4)]))
    way = way_back(track_of((20, EAST)), 0, "plan", plan)
    assert way.length == pytest.approx(2 * np.hypot(9.7, 4.3) + 0.6, abs=0.01)
    assert way.instructions[1].startswith("Bear left")


@given(st.lists(st.tuples(st.floats(2, 16), st.floats(-8, 6)), max_size=6))
def test_the_way_on_a_plan_never_enters_an_obstacle(corners):
    boxes = [shapely.box(x, y, x + 2, y + 3) for x, y in corners]
    plan = Plan(ROOM - shapely.union_all([shapely.Polygon(), *boxes]))
    way = way_back(track_of((20, EAST)), 0, "plan", plan)
    assert plan.walkable.covers(shapely.LineString(way.points))
    assert way.points[[0, -1]] == pytest.approx(np.array([[20, 0], [0, 0]]))


def test_a_narrow_door_and_an_end_outside_the_plan_still_give_a_way():
    walls = shapely.MultiLineString([[(10, -15), (10, 2)], [(10, 2.4), (10, 15)]])
    way = way_back(track_of((27, EAST)), 0, "plan", Plan(ROOM, walls=walls))
    assert 25 < way.length < 26


@pytest.mark.parametrize("method", ["retrace", "shortcut", "plan"])
def test_being_there_already(method):
    for track in (track_of((3, EAST)), dead_reckon(Steps([], []), [])):
        way = way_back(track, 99, method, Plan(ROOM))
        assert way.length == 0 and way.instructions == ("Look around: it should be here.",)


def test_no_way_names_the_cure():
    track, shut = track_of((20, EAST)), Plan(ROOM, walls=shapely.LineString([(9, -15), (9, 15)]))
    for arguments, words in [
        (("plan", shut), "shortcut"),
        (("plan",), "needs a plan"),
        (("x",), "Choose"),
    ]:
        with pytest.raises(InputError, match=words):
            way_back(track, 0, *arguments)
