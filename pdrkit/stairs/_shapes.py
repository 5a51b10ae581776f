"""The seven kinds of staircase, and the heading signal that each gives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array

SHAPES = ("I", "L", "C", "U", "Square", "Delta", "Spiral")
FLIGHTS = {"I": 1, "L": 2, "C": 3, "U": 2, "Square": 4, "Delta": 3, "Spiral": 1}
CORNER_DEGREES = {"I": 0, "L": 90, "C": 90, "U": 180, "Square": 90, "Delta": 120}
SPIRAL_TURN = np.radians(330)


def walking_directions(footprints: ArrayLike) -> Array:
    """The heading of each stride between footprints (k + 1, 2) in m: (k,) rad, the first 0.

    The result is unwrapped, so three left turns read 3π/2. A stride on the spot has no direction
    and takes that of its neighbours.
    """
    moves = np.diff(as_array("footprints", footprints, None, 2), axis=0)
    if not np.isfinite(moves).all():
        raise InputError("Footprints must be finite. Drop the rows that are not.")
    moved = np.flatnonzero(moves.any(axis=1))
    if not len(moved):
        return np.zeros(len(moves))
    headings = np.unwrap(np.arctan2(moves[moved, 1], moves[moved, 0]))
    return np.interp(np.arange(len(moves)), moved, headings - headings[0])


def template(
    shape: str, strides: int = 12, *, turn: str = "left", flights: Sequence[float] | None = None
) -> Array:
    """The heading of each stride on an ideal staircase: (strides,) rad, the first 0.

    turn: "left" or "right", as the walker meets the corners.
    flights: the lengths of the flights, in any unit (treads, say); equal by default.
    """
    count = FLIGHTS[known_shape(shape)]
    if turn not in ("left", "right"):
        raise InputError(f"turn is {turn!r}; stairs turn 'left' or 'right'.")
    if not isinstance(strides, int | np.integer) or strides < count:
        raise InputError(f"{shape} stairs need a whole number of strides, {count} or more.")
    lengths = np.ones(count) if flights is None else as_array("flights", flights, None)
    if len(lengths) != count or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(f"{shape} stairs have {count} flight(s): give each a length above 0.")
    side = 1 if turn == "left" else -1
    if shape == "Spiral":
        return side * np.linspace(0, SPIRAL_TURN, strides)
    flight = flight_of_each_stride(lengths, strides)
    return side * np.radians(CORNER_DEGREES[shape]) * flight


def flight_of_each_stride(lengths: Array, strides: int) -> Array:
    """Share out the strides in proportion to `lengths`, one at least to a flight: (strides,)."""
    counts = np.ones(len(lengths), dtype=int)
    fair = strides * lengths / lengths.sum()
    for _ in range(strides - len(lengths)):
        counts[np.argmax(fair - counts)] += 1
    return np.repeat(np.arange(len(lengths)), counts)


def possible_shapes(landings: int) -> tuple[str, ...]:
    """The shapes that a staircase may still have at its `landings`-th landing (Song's Table 4.1).

    The floor at the end counts as a landing, so n landings take n flights or more.
    """
    return tuple(shape for shape in SHAPES if FLIGHTS[shape] >= landings)


def known_shape(shape: object) -> str:
    """`shape`, if it is one of the seven."""
    if not isinstance(shape, str) or shape not in SHAPES:
        raise InputError(f"There is no stair shape {shape!r}. Choose from {', '.join(SHAPES)}.")
    return str(shape)
