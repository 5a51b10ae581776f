"""The pieces that a route is made of, and the seven staircases built from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ._checks import whole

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
STOPS = ("pause", "fumble", "handle", "lift")
# The places between which a phone can be moved, and how high each is, as a share of the walker.
CARRY_HEIGHTS = {"hand": 0.68, "pocket": 0.47, "swinging": 0.44, "ear": 0.91, "bag": 0.52}


class Leg(NamedTuple):
    """One piece of a route. `kind` is "walk", "tread" (one stair, one step) or one of STOPS."""

    kind: str
    length: float = 0.0  # m, seen from above
    turn: float = 0.0  # rad, to the left
    rise: float = 0.0  # m
    duration: float = 0.0  # s, of a stop
    pace: float = 1.0
    carry: str | None = None  # where the phone is; None for where it began


def trace(legs: Sequence[Leg], heading: float) -> Array:
    """x, y, z and heading at the start and after each leg, from the origin: (len(legs) + 1, 4)."""
    length, turn, rise = np.reshape([(leg.length, leg.turn, leg.rise) for leg in legs], (-1, 3)).T
    direction = heading + np.cumsum(turn) - turn / 2
    moves = np.column_stack([length * np.cos(direction), length * np.sin(direction), rise, turn])
    return np.cumsum(np.vstack([[0, 0, 0, heading], moves]), axis=0)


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
    if not isinstance(shape, str) or shape not in SHAPES:
        raise InputError(f"There is no stair shape {shape!r}. Choose from {', '.join(SHAPES)}.")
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
