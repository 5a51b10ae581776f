"""Floor counting on hand-made footprints, where every rule can be seen alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdrkit
from pdrkit import InputError, Track, sim
from pdrkit.core import FloorChange
from pdrkit.stairs import FloorCounter, floor_changes, floor_numbers


# Each piece is a list of strides: length (m), heading (degrees) and rise (m).
def level(strides=6, heading=0):
    return [(1.4, heading, 0)] * strides


def flight(rise, heading=0):
    strides = round(abs(rise) / 0.34)
    return [(0.58, heading, rise / strides)] * strides


def u_stairs(rise):
    return flight(rise / 2) + level(1, 90) + flight(rise / 2, 180)


def stand(seconds=6):
    return [(0, 0, 0)] * round(seconds / 1.2)


def ride(rise, speed=1.0):
    samples = round(abs(rise) / speed / 1.2)
    return [(0, 0, rise / samples)] * samples


def lift(rise):
    return stand() + ride(rise) + stand()


def track_of(*pieces, noise=0.0, seed=0):
    length, heading, rise = np.array([row for piece in pieces for row in piece], float).T
    heading = np.radians(heading)
    rise += np.random.default_rng(seed).normal(0, noise, len(rise))
    moves = np.column_stack([length * np.cos(heading), length * np.sin(heading), rise])
    xyz = np.cumsum(np.vstack([[0, 0, 0], moves]), axis=0)
    return Track(1.2 * np.arange(len(xyz)), xyz, np.r_[0, heading])


def told(*pieces, **options):
    changes = floor_changes(track_of(level(), *pieces, level()), **options)
    return " ".join(f"{'+' if each.direction > 0 else '-'}{each.shape or ''}" for each in changes)


def test_a_change_has_its_times():
    track = track_of(level(5), flight(3.4), level())
    assert pdrkit.floor_changes(track) == [FloorChange(6.0, 18.0, 1, "I")]
    assert floor_numbers([0, 17, 18, 99], floor_changes(track), first=3).tolist() == [3, 3, 4, 4]


@given(
    st.lists(st.tuples(st.floats(2.4, 6.2), st.sampled_from([1, -1])), max_size=6),
    st.integers(0, 99),
)
def test_no_floor_height_is_assumed(floors, seed):
    pieces = [u_stairs(rise * sign) + level() for rise, sign in floors]
    changes = floor_changes(track_of(level(), *pieces, noise=0.015, seed=seed))
    assert [(each.direction, each.shape) for each in changes] == [(sign, "U") for _, sign in floors]


def test_a_straight_landing_leaves_an_i():
    assert told(flight(2.5), level(2), flight(2.5)) == "+I"


def test_corners_without_level_strides():
    assert told(flight(1), flight(1.4, 90), flight(1, 180)) == "+C"


@pytest.mark.parametrize("rises", [(2.7, 2.7), (5, 3, 3), (3, 3, 3, 3, 3, 3, 3)])
def test_a_stairwell_without_flat_floors(rises):
    pieces = [u_stairs(rise) + level(1, 270) for rise in rises]
    assert told(*pieces) == " ".join(["+U"] * len(rises))


def test_two_floors_that_turn_opposite_ways():
    back = flight(1.4, 180) + level(1, 90) + flight(1.4, 0)
    assert told(u_stairs(2.8), level(1, 180), back) == "+U +U"


def test_tall_climbs_are_cut_only_at_landings():
    assert told(flight(3.6), level(1), flight(3.6)) == "+I +I"
    assert told(flight(7.2)) == "+I"
    assert told(flight(3.6), level(1), flight(3.6), tallest_storey=8) == "+I"
    assert told([(0.6, 33 * k, 0.35) for k in range(20)]) == "+Spiral +Spiral"


def test_a_landing_near_the_bottom_of_a_tall_climb_is_no_floor():
    assert told(flight(1), level(1), flight(6.2)) == "+I"


@pytest.mark.parametrize("lobby", [4.5, 4.8, 5.4])
def test_a_tall_climb_is_cut_at_its_corridor_rather_than_half_way(lobby):
    first = (flight(lobby / 3) + level(1)) * 2 + flight(lobby / 3)
    changes = floor_changes(track_of(level(), first, [(1.4, 0, 0.13)] * 4, flight(2.7), level()))
    assert len(changes) == 2 and changes[0].t_end >= 1.2 * len(level() + first) - 0.1


def test_a_spiral_may_turn_one_and_a_half_times_in_one_storey():
    assert told([(0.5, 45 * k, 0.36 * (k != 6)) for k in range(13)]) == "+Spiral"


def test_the_strides_of_a_tight_spiral_are_no_corners():
    assert told([(0.5, 60 * k, 0.4) for k in range(8)]) == "+Spiral"  # twelve treads to a circle


def test_a_corridor_is_a_floor_even_if_the_barometer_wanders_along_it():
    assert told(flight(3), [(1.4, 0, 0.13)] * 4, flight(2.7)) == "+I +I"


def test_a_long_landing_joins_two_half_floors_but_a_corridor_does_not():
    assert told(flight(1.7), level(5, 90), flight(1.7, 180)) == "+U"
    assert told(flight(1.4), level(30), flight(1.4)) == ""


def test_a_few_steps_are_no_floor_and_do_not_spoil_the_next():
    assert told(flight(1, 90), level(4), u_stairs(3.4), level(4), flight(-1)) == "+U"


@pytest.mark.parametrize("seconds", [10, 600])
def test_a_rest_on_the_stairs(seconds):
    assert told(flight(1.7), stand(seconds), flight(1.7)) == "+I"


def test_turning_back():
    assert told(flight(2.1), flight(-2.1, 180)) == ""
    assert told(flight(2), flight(-1, 180), flight(2.4)) == "+I"
    assert told(flight(1.4), flight(-4.8, 180)) == "-I"
    assert told(flight(3), flight(-3, 180)) == "+I -I"
    # The same three metres fall short of a floor once the walk has shown how tall that is.
    assert told(flight(3), flight(-3, 180), level(), flight(4.5)) == "+I"


def test_a_climb_that_only_just_counts_also_counts_on_the_way_back():
    assert told(flight(2.1), level(10), flight(-1.9)) == "+I -I"
    assert told(flight(3.5), level(10), flight(-1.9)) == "+I"


def test_ramps_and_slopes():
    assert told([(1.4, 0, 1.4 / 12)] * 30) == "+"
    assert told([(1.4, 0, 1.4 / 12)] * 10) == ""
    assert told([(1.4, 0, 1.4 / 20)] * 300) == ""


def test_a_lift_takes_its_storey_from_the_rest_of_the_walk():
    assert told(lift(6)) == "+"
    assert told(lift(6), level(), u_stairs(-3)) == "+ + -U"
    assert told(lift(6), lift(4.5), lift(4.5), lift(-9)) == "+ + + - -"
    assert told(lift(7.4)) == "+ +"
    assert told(lift(9), storey=3) == "+ + +"


def test_one_low_storey_does_not_set_the_height_of_all():
    assert told(lift(2.6), *[lift(3.3)] * 3, lift(-12.5)) == "+ + + + - - - -"


def test_no_storey_is_learnt_from_a_climb_too_tall_to_be_one():
    assert told(ride(-18, 0.3), level(), lift(7.4)) == "- + +"


def test_no_storey_is_learnt_from_stairs_that_lead_down_and_then_up():
    stairwell = flight(-3.5) + (u_stairs(3.5) + level(1, 270)) * 4
    assert told(stairwell, level(), lift(-10.5)) == "-I +U +U +U +U - - -"


def test_a_lift_straight_after_stairs():
    assert told(u_stairs(3.5), level(1, 180), lift(7)) == "+U + +"


def test_an_escalator_is_one_floor_however_long():
    assert told(ride(-18, 0.3)) == "-"
    assert told(ride(6, 0.25), level(2, 90), ride(4.5, 0.25)) == "+ +"


def test_a_noisy_barometer_shows_no_landings_on_an_escalator():
    assert len(floor_changes(track_of(level(), ride(-18, 0.3), level(), noise=0.08))) == 1


def test_a_jump_in_the_air_pressure_is_no_floor():
    assert told([(1.4, 0, 1.5)] * 2) == ""


def test_an_hour_of_weather_is_no_floor():
    weather = [(0, 0, 8 / 3000)] * 3000
    assert floor_changes(track_of(level(), weather, level(), noise=0.03)) == []


def test_the_weather_during_a_long_wait_at_the_top_does_not_undo_a_floor():
    assert told(flight(2.7), level(1), [(0, 0, -1 / 1000)] * 1000) == "+I"


def test_the_tolerance_follows_the_noise_of_the_walk():
    # A wobble of 0.2 m after the stairs is flat only to a counter that has met such noise before.
    wobble = [(0.7, 0, rise) for rise in (0, 0.1, 0.1, 0, -0.1, -0.1)] * 5
    noisy, calm = [(0.7, 0, 0.1), (0.7, 0, -0.1)] * 100, [(0.7, 0, 0)] * 200
    for before, floor in ((noisy, 1), (calm, 0)):
        track, counter = track_of(before, flight(3), wobble), FloorCounter()
        for t, xyz in zip(track.t, track.xyz, strict=True):
            counter.update(t, xyz)
        assert counter.floor == floor


def test_stride_by_stride():
    track = track_of(level(), u_stairs(3.4), level(1, 270), u_stairs(3.4), level())
    counter, floors = FloorCounter(floor=1), []
    for t, xyz in zip(track.t, track.xyz, strict=True):
        counter.update(t, xyz)
        floors.append(counter.floor)
    assert floors == sorted(floors) and set(floors) == {1, 2, 3}
    assert floors.index(3) == 6 + 23 + 3  # three strides after the last stair
    assert counter.finish() == counter.finish() == floor_changes(track)
    assert counter.storey == pytest.approx(3.4)


def test_a_plain_function_names_the_stairs():
    seen = []

    def by_total_turn(headings):
        seen.append(np.degrees(headings))
        return "Spiral" if abs(headings[-1]) > 1 else None

    assert told(u_stairs(3.4), level(), flight(3, 40), classifier=by_total_turn) == "+Spiral +"
    assert seen[0] == pytest.approx([0] * 5 + [180] * 5)
    with pytest.raises(InputError, match="answered 'round'"):
        told(flight(3), classifier=lambda headings: "round")


def test_dense_tracks_and_holes():
    sparse = track_of(level(), u_stairs(3.4), level())
    t = np.arange(0, sparse.t[-1], 0.01)
    xyz = sparse.at(t)
    xyz[1000:1050] = np.nan
    assert [each.shape for each in floor_changes(Track(t, xyz, 0 * t))] == ["U"]


def test_very_short_tracks():
    for rows in (1, 2, 3):
        assert floor_changes(Track(np.zeros(rows), np.zeros((rows, 3)), np.zeros(rows))) == []
    assert FloorCounter().finish() == []


@given(st.integers(0, 2**32 - 1), st.floats(0.05, 3))
def test_any_footprints_give_changes_in_order(seed, size):
    rng = np.random.default_rng(seed)
    rows = zip(
        rng.choice([0, 0.6, 1.4], 80),
        rng.normal(0, 60, 80).cumsum(),
        np.repeat(rng.normal(0, size, 10), 8) * rng.choice([0, 1, 1, 2], 80),
        strict=True,
    )
    changes = floor_changes(track_of(rows))
    times = [time for each in changes for time in (each.t_start, each.t_end)]
    assert times == sorted(times) and all(each.t_start < each.t_end for each in changes)


def test_bad_input_is_refused():
    counter = FloorCounter()
    counter.update(1, (0, 0, 0))
    for call in (
        lambda: counter.update(1, (1, 0, 0)),
        lambda: counter.update(2, (1, 0)),
        lambda: counter.update(2, (1, 0, np.nan)),
        lambda: FloorCounter(least_rise=0),
        lambda: FloorCounter(storey=0),
        lambda: FloorCounter(classifier="I"),
        lambda: floor_changes(np.zeros((4, 3))),
    ):
        with pytest.raises(InputError):
            call()


def test_a_given_storey_decides_the_count_and_a_tall_floor_is_called_ambiguous():
    route = sim.Route().walk(8).stairs("U", 5.6).walk(8)
    track = pdrkit.estimate_track(sim.simulate(route, mount="foot").rec)
    assert [change.ambiguous for change in pdrkit.floor_changes(track)] == [True]
    for storey, floors in ((2.8, 2), (5.6, 1)):
        changes = pdrkit.floor_changes(track, storey=storey)
        assert [change.ambiguous for change in changes] == [False] * floors


def test_climbs_of_one_height_count_the_same():
    stairwell = sim.Route().walk(8).stairs("U", 3).turn(np.pi / 2).walk(1).turn(np.pi / 2)
    route = stairwell.stairs("U", 3).walk(10).stairs("I", -6).walk(8)
    changes = pdrkit.floor_changes(pdrkit.estimate_track(sim.simulate(route, mount="foot").rec))
    assert sum(change.direction for change in changes) == 0
    assert all(change.ambiguous for change in changes)
