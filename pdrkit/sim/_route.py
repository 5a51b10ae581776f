"""Where a simulated walker goes, and what happens on the way.

A `Route` is a list of legs, which its methods add to. After it come the legs themselves, and the
seven shapes of staircase that are built from them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, InputError, check_choice, finite_array, generator, number, whole
from ..core.frames import wrap

LIFT_ACCELERATION = 0.7  # m/s²
LIFT_DOORS = 3.0  # s of standing before and after a ride

# The places between which a phone can be moved, and the height of each over the walker's.
CARRY_HEIGHTS = {"hand": 0.68, "pocket": 0.47, "swinging": 0.44, "ear": 0.91, "bag": 0.52}


@dataclass(frozen=True, repr=False)
class Route:
    """A route, built piece by piece. Each method returns a longer route and leaves this one alone.

    Parameters
    ----------
    start : (float, float)
        x and y in m.
    heading : float
        The direction faced at first, in rad anticlockwise from east.
    floor : int
        The number of the floor at the start.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit.sim import Route
    >>> Route().pause(2).walk(20).turn(np.pi / 2).pace(1.2).walk(5)
    Route(25.0 m from (0.0, 0.0, 0.0) to (20.0, 5.0, 0.0))
    """

    start: tuple[float, float] = (0.0, 0.0)
    heading: float = 0.0
    floor: int = 0
    _legs: tuple[Leg, ...] = field(default=(), kw_only=True)
    _climbs: tuple[Climb, ...] = field(default=(), kw_only=True)
    _pace: float = field(default=1.0, kw_only=True)
    _carry: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", tuple(finite_array("start", self.start, 2).tolist()))
        object.__setattr__(self, "heading", number("heading", self.heading, "rad"))
        whole("floor", self.floor, -100)

    @classmethod
    def through(cls, points: ArrayLike, *, pause: float = 2.0) -> Route:
        """Make the route along a list of corners.

        Parameters
        ----------
        points : array_like, shape (n, 2)
            The corners, in m.
        pause : float
            Seconds of standing at each end.

        Returns
        -------
        Route

        Examples
        --------
        >>> from pdrkit.sim import Route
        >>> Route.through([(0, 0), (3, 4), (3, 10)]).length
        11.0
        """
        corners = finite_array("points", points, None, 2)
        moves = [move for move in np.diff(corners, axis=0) if move.any()]
        if not moves:
            raise InputError("A route needs points, at least two of them different.")
        route = cls(tuple(corners[0]), np.arctan2(moves[0][1], moves[0][0])).pause(pause)
        return route._along(np.array(moves), route.heading).pause(pause)

    def walk(self, distance: float) -> Route:
        """Walk straight on.

        Parameters
        ----------
        distance : float
            In m.
        """
        return self._add(Leg("walk", number("distance", distance, "m", 0)))

    def turn(self, angle: float) -> Route:
        """Turn a corner or, between two stops, turn on the spot.

        Parameters
        ----------
        angle : float
            In rad to the left. A negative angle turns right.
        """
        angle = number("angle", angle, "rad, not degrees", -4 * np.pi, 4 * np.pi)
        return self._add(Leg("walk", turn=angle))

    def to(self, x: float, y: float) -> Route:
        """Turn towards a point and walk there.

        Parameters
        ----------
        x, y : float
            In m.
        """
        end = trace(self._legs, self.heading)[-1]
        move = np.array([number("x", x, "m"), number("y", y, "m")]) - self.start - end[:2]
        return self._along(move[None], end[3]) if np.hypot(*move) > 1e-6 else self

    def pace(self, factor: float) -> Route:
        """Change the speed from here on.

        Parameters
        ----------
        factor : float
            From 0.3 to 3 times the walker's usual speed.
        """
        return replace(self, _pace=number("pace", factor, "multiples of the usual speed", 0.3, 3))

    def carry(self, mount: str) -> Route:
        """From here on, carry the phone at `mount`. Moving it takes 2.5 s of whatever comes next.

        Parameters
        ----------
        mount : {"hand", "pocket", "swinging", "ear", "bag"}
        """
        check_choice("place for a phone", mount, CARRY_HEIGHTS)
        return replace(self, _carry=mount)

    def dawdle(self, distance: float, *, seed: int = 0) -> Route:
        """Walk straight on, a few metres at a time, with stops of 1.5 to 4 s in between.

        In one stop out of three the walker handles the phone.

        Parameters
        ----------
        distance : float
            How far to go in all, in m.
        seed : int
            Picks the places and the lengths of the stops.
        """
        left = number("distance", distance, "m", 0, 30_000)
        rng, legs = generator(seed, f"dawdle {len(self._legs)}"), []
        while (stretch := rng.uniform(2, 6)) < left - 1:
            stop = "handle" if rng.random() < 1 / 3 else "pause"
            legs += [Leg("walk", stretch), Leg(stop, duration=rng.uniform(1.5, 4))]
            left -= stretch
        return self._add(*legs, Leg("walk", left))

    def pause(self, duration: float) -> Route:
        """Stand still.

        Parameters
        ----------
        duration : float
            In s.
        """
        return self._add(Leg("pause", duration=number("duration", duration, "s", 0)))

    def fumble(self, duration: float = 3.0) -> Route:
        """Stop, bend down, put something down and straighten up.

        Parameters
        ----------
        duration : float
            At least 1.5 s.
        """
        return self._add(Leg("fumble", duration=number("duration", duration, "s", 1.5)))

    def handle(self, duration: float) -> Route:
        """Stand while turning, raising and tapping the phone, which tempts a step detector.

        Parameters
        ----------
        duration : float
            At least 1.5 s.
        """
        return self._add(Leg("handle", duration=number("duration", duration, "s", 1.5)))

    def ramp(self, distance: float, rise: float, *, new_floor: bool = False) -> Route:
        """Walk straight on along a slope.

        Parameters
        ----------
        distance : float
            In m, seen from above.
        rise : float
            The height gained, in m; negative going down. At most half the distance.
        new_floor : bool
            Whether the truth counts it as a change of floor.
        """
        distance = number("distance", distance, "m", 0.1)
        rise = number("rise", rise, "m; use stairs if steeper", -distance / 2, distance / 2)
        floors = int(np.sign(rise)) if new_floor else 0
        return self._add(Leg("walk", distance, rise=rise), floors=floors)

    def stairs(
        self,
        shape: str,
        rise: float = 3.5,
        *,
        turn: str = "left",
        flights: Sequence[int] | None = None,
        landing: float = 1.2,
        turn_back: float | None = None,
        new_floor: bool = True,
    ) -> Route:
        """Take the stairs to the next floor. Chapter 10 draws the shapes.

        Parameters
        ----------
        shape : {"I", "L", "C", "U", "Square", "Delta", "Spiral"}
            As seen from above.
        rise : float
            The height gained, in m; negative going down.
        turn : {"left", "right"}
            As this walker meets the corners.
        flights : sequence of int, optional
            The treads in each flight. By default the flights are equal, with treads about
            0.17 m high. "I" and "Spiral" take any number of flights.
        landing : float
            Metres of level walking between flights (twice that on a "U"); 0 for none.
        turn_back : float, optional
            The share of the treads after which the walker turns round and returns.
        new_floor : bool
            False for a few stairs within one floor.
        """
        check_choice("stair shape", shape, SHAPES)
        check_choice("turn", turn, ("left", "right"))
        rise, landing = number("rise", rise, "m", -100, 100), number("landing", landing, "m", 0)
        legs = staircase(shape, rise, 1 if turn == "left" else -1, flights, landing)
        if turn_back is not None:
            return self._add(*there_and_back(legs, number("turn_back", turn_back, "", 0, 1)))
        return self._add(*legs, floors=int(np.sign(rise)) if new_floor else 0, shape=shape)

    def lift(self, rise: float, *, floors: int = 1, speed: float = 1.0) -> Route:
        """Ride a lift, standing for three seconds before and after while the doors move.

        Parameters
        ----------
        rise : float
            The height gained in all, in m; negative going down.
        floors : int
            How many floors that is.
        speed : float
            The lift's top speed, in m/s.
        """
        rise, speed = number("rise", rise, "m"), number("speed", speed, "m/s", 0.1, 10)
        height = number("The lift's travel", abs(rise), "m", 0.5)
        speed = min(speed, np.sqrt(height * LIFT_ACCELERATION))  # a short ride never gets so fast
        ride = Leg("lift", rise=rise, duration=height / speed + speed / LIFT_ACCELERATION)
        floors = int(np.sign(rise)) * whole("floors (rise gives the direction)", floors, 1)
        return self.pause(LIFT_DOORS)._add(ride, floors=floors).pause(LIFT_DOORS)

    @property
    def points(self) -> Array:
        """The line of the route, (n, 3) in m: the start, then every corner and tread."""
        xyz = trace(self._legs, self.heading)[:, :3] + (*self.start, 0.0)
        return xyz[np.r_[True, np.diff(xyz, axis=0).any(axis=1)]]

    @property
    def length(self) -> float:
        """Metres along the line, seen from above. A walker cuts the corners and goes less far."""
        return float(sum(leg.length for leg in self._legs))

    def __repr__(self) -> str:
        ends = (
            "({:.1f}, {:.1f}, {:.1f})".format(*xyz.round(1) + 0) for xyz in self.points[[0, -1]]
        )
        return f"Route({self.length:.1f} m from {' to '.join(ends)})"

    def _along(self, moves: Array, heading: float) -> Route:
        turns = wrap(np.diff(np.arctan2(moves[:, 1], moves[:, 0]), prepend=heading))
        # A half turn always goes to the left. Otherwise rounding would pick its direction.
        turns = np.where(np.abs(turns) > np.pi - 1e-9, np.pi, turns)
        legs = []
        for turn, length in zip(turns, np.hypot(*moves.T), strict=True):
            legs += [Leg("walk", turn=float(turn)), Leg("walk", float(length))]
        return self._add(*legs)

    def _add(self, *legs: Leg, floors: int = 0, shape: str | None = None) -> Route:
        useful = [leg for leg in legs if leg.length + abs(leg.turn) + leg.duration > 1e-9]
        added = [leg._replace(pace=leg.pace * self._pace, carry=self._carry) for leg in useful]
        longer = (*self._legs, *added)
        climb = [Climb(len(self._legs), len(longer), floors, shape)] if floors else []
        return replace(self, _legs=longer, _climbs=(*self._climbs, *climb))


# --------------------------------------------------------------------------------------------------
# The pieces that a route is made of.


STOPS = ("pause", "fumble", "handle", "lift")


class Leg(NamedTuple):
    """One piece of a route. `kind` is "walk", "tread" (one stair, one step) or one of STOPS."""

    kind: str
    length: float = 0.0  # m, seen from above
    turn: float = 0.0  # rad, to the left
    rise: float = 0.0  # m
    duration: float = 0.0  # s, of a stop
    pace: float = 1.0
    carry: str | None = None  # where the phone is; None for where it began


class Climb(NamedTuple):
    """The legs from `first` up to `stop` lead `floors` floors up (negative: down)."""

    first: int
    stop: int
    floors: int
    shape: str | None


def trace(legs: Sequence[Leg], heading: float) -> Array:
    """x, y, z and heading at the start and after each leg, from the origin: (len(legs) + 1, 4)."""
    length, turn, rise = np.reshape([(leg.length, leg.turn, leg.rise) for leg in legs], (-1, 3)).T
    direction = heading + np.cumsum(turn) - turn / 2
    moves = np.column_stack([length * np.cos(direction), length * np.sin(direction), rise, turn])
    return np.cumsum(np.vstack([[0, 0, 0, heading], moves]), axis=0)


# --------------------------------------------------------------------------------------------------
# Staircases.


RISER = 0.17  # m, the usual height of a stair
GOING = 0.29  # m, its depth
LANDING_PACE = 0.7  # people do not get up to speed between two flights
SPIRAL_TURN = np.radians(330)
# Shape: the number of flights, and the turn between two of them.
SHAPES = {
    "I": (1, 0.0),
    "L": (2, np.pi / 2),
    "C": (3, np.pi / 2),
    "U": (2, np.pi),
    "Square": (4, np.pi / 2),
    "Delta": (3, 2 * np.pi / 3),
    "Spiral": (1, 0.0),
}


def staircase(
    shape: str, rise: float, side: int, flights: Sequence[int] | None, landing: float
) -> list[Leg]:
    """The treads and landings of one staircase; `side` is 1 if it turns left, -1 if right."""
    treads = _treads_per_flight(shape, rise, flights)
    twist = side * SPIRAL_TURN / sum(treads) if shape == "Spiral" else 0.0
    tread = Leg("tread", GOING, twist, rise / sum(treads))
    corner = side * SHAPES[shape][1]
    half = Leg("walk", landing / 2, pace=LANDING_PACE)
    if shape == "U":  # across to the flight alongside
        quarter = Leg("walk", turn=corner / 2, pace=LANDING_PACE)
        between = [half, quarter, half, half, quarter, half]
    else:
        between = [half, Leg("walk", turn=corner, pace=LANDING_PACE), half]

    legs = [tread] * treads[0]
    for count in treads[1:]:
        if landing > 0:
            legs += between + [tread] * count
        else:  # winders: the stairs go on rising round the corner
            winders = min(count, 4 if shape == "U" else 2)
            legs += [tread._replace(turn=corner / winders)] * winders + [tread] * (count - winders)
    return legs


def there_and_back(legs: list[Leg], share: float) -> list[Leg]:
    """Take `share` of a staircase's treads, turn round, and return to where it began."""
    treads = [i for i, leg in enumerate(legs) if leg.kind == "tread"]
    there = legs[: treads[max(1, round(share * len(treads))) - 1] + 1]
    back = [leg._replace(turn=-leg.turn, rise=-leg.rise) for leg in reversed(there)]
    return [*there, Leg("walk", turn=np.pi, pace=LANDING_PACE), *back]


def _treads_per_flight(shape: str, rise: float, flights: Sequence[int] | None) -> list[int]:
    count = SHAPES[shape][0]
    if flights is None:
        total = max(count, round(abs(rise) / RISER))
        treads = [len(part) for part in np.array_split(range(total), count)]
    else:
        treads = [whole("A flight's number of treads", n, 1) for n in np.ravel(flights).tolist()]
    # Straight and spiral stairs keep their shape however many landings break them.
    if not treads or (count > 1 and len(treads) != count):
        raise InputError(
            f"{shape} stairs have {count} flight(s), but flights is {flights!r}. "
            "Give the number of treads in each."
        )
    if not 0.05 <= abs(rise) / sum(treads) <= 0.4:
        raise InputError(
            f"A rise of {rise:g} m over {sum(treads)} tread(s) makes each "
            f"{abs(rise) / sum(treads):.2f} m high. Change rise or flights to get 0.05 to 0.4 m."
        )
    return treads
