"""Exercises of chapter 06: a plan's pixels and directions, and corrections that mend the cause."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core import Array, frames
from ...walk import dead_reckon, dominant_directions, snap_headings
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored
from . import path_of, xy_of

QUARTER = np.pi / 2


def _pixels(lengths: Array, headings: Array, start: Array, scale: float) -> Array:
    return start + path_of(lengths, -headings) / scale


def _walks_on_pictures(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 2.0]), np.array([0, QUARTER]), np.array([100.0, 400.0]), 0.05
    yield rng.uniform(0.5, 0.9, 20), rng.uniform(-3, 3, 20), np.array([250.0, 80.0]), 0.1


def _snap(headings: Array, grid: float, whole: Callable[[Array], Array] = np.round) -> Array:
    return grid + whole((headings - grid) / QUARTER) * QUARTER


def _headings_and_grids(rng: np.random.Generator) -> Cases:
    yield np.radians([25.0, 100.0, -50.0]), np.radians(20)
    yield rng.uniform(-7, 7, 40), 0.6


def _grid(walls: Array, power: int = 1, fold: int = 4) -> float:
    along = (walls[:, 1] - walls[:, 0]) @ [1, 1j]
    arrows = np.abs(along) ** power * np.exp(1j * fold * np.angle(along))
    return float(np.angle(arrows.sum()) / fold)


def _walls(rng: np.random.Generator, grid: float) -> Array:
    """Thirty walls along the grid. Many short ones run askew, and so does the longest."""
    angles = grid + QUARTER * rng.integers(4, size=30) + rng.normal(0, 0.01, 30)
    askew = np.r_[25 * np.exp(1j * (grid + QUARTER / 2)), np.full(40, 0.15 + 0.12j)]
    along = np.r_[askew, rng.uniform(5, 20, 30) * np.exp(1j * angles)]
    starts = rng.uniform(0, 50, (len(along), 2))
    return np.stack([starts, starts + xy_of(along)], axis=1)


WRONG_GRIDS: dict[str, Answer] = {
    "Many short walls outvote the long ones: weight each by its length.": partial(_grid, power=0),
    "That is four times the angle: divide at the end.": lambda walls: 4 * _grid(walls),
    "Doubling makes walls at right angles cancel. Multiply by four.": partial(_grid, fold=2),
    "Opposite walls cancel in a plain sum. Multiply the angles by four first.": (
        partial(_grid, fold=1)
    ),
    "That is in degrees; return radians.": lambda walls: np.degrees(_grid(walls)),
}


def _judge_grid(answer: Answer, rng: np.random.Generator) -> str:
    grids = np.array([0.3, -0.6, 0.0, -0.2])
    plans = [_walls(rng, grid) for grid in grids]
    wanted = "one number, the grid's angle in rad"
    found = np.array([array_of(answer(walls), (), wanted) for walls in plans])
    # Angles that are a quarter turn apart name the same grid.
    right = np.abs(frames.wrap(4 * (found - grids))) / 4 < np.radians(1)
    if right.all():
        return f"Within a degree on all {len(grids)} buildings."
    for message, mistake in WRONG_GRIDS.items():
        if np.allclose(found, [mistake(walls) for walls in plans]):
            raise Wrong(message)
    first = np.argmin(right)
    raise Wrong(f"For a grid at {grids[first]:.3f} rad, your function gave {found[first]:.3f}.")


def _refit(xy: Array, true_end: Array, part: Callable[[Any], Any] = lambda ratio: ratio) -> Array:
    way = (xy - xy[0]) @ [1, 1j]
    return xy[0] + xy_of(way * part((true_end - xy[0]) @ [1, 1j] / way[-1]))


def _tracks_and_ends(rng: np.random.Generator) -> Cases:
    yield np.array([[1.0, 1.0], [2.0, 1.0], [3.0, 1.0]]), np.array([1.0, 5.0])
    xy = [12, -7] + path_of(0.7, np.cumsum(rng.normal(0, 0.2, 40)))
    yield xy, xy[-1] + [3.0, -2.0]


def _bent_loop(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """A true loop without right angles, and its step lengths and drifting headings."""
    angle = np.linspace(0, 2 * np.pi, 201)
    points = (20 + 4 * np.cos(rng.integers(2, 5) * angle + rng.uniform(0, 6))) * np.exp(1j * angle)
    moves = np.diff(points)
    drift = rng.choice([-1, 1]) * rng.uniform(0.3, 0.7) * np.linspace(0, 1, len(moves))
    headings = np.unwrap(np.angle(moves)) + drift + rng.normal(0, 0.02, len(moves))
    return xy_of(points - points[0]), np.abs(moves) * rng.normal(1, 0.03, len(moves)), headings


STILL_BENT = "The loop closes but is still bent. Correct the headings, then the positions."


def _judge_unbending(answer: Answer, rng: np.random.Generator) -> str:
    errors = []
    for true, lengths, headings in (_bent_loop(rng) for _ in range(8)):
        xy = array_of(answer(lengths, headings), true.shape, "a path that begins with (0, 0)")
        if not np.linalg.norm(xy[-1] - xy[0]) < 1:
            raise Wrong("The loop is still open.")
        errors.append(np.linalg.norm(xy - true, axis=1).mean())
    score = f"The mean error of eight loops is {np.mean(errors):.2f} m"
    return scored(score, np.mean(errors) < 1, STILL_BENT, aim="under 1 m")


EXERCISES = [
    Exercise(
        title="the paper's minus sign",
        solution=_pixels,
        cases=_walks_on_pictures,
        forbidden=(dead_reckon,),
        hints=(
            "A step to the north goes up the picture, to a smaller row number.",
            "Metres divided by metres a pixel are pixels. Sum the moves, and add the start.",
        ),
        mistakes={
            "The walk is mirrored: rows count downwards, so subtract the sine.": (
                lambda lengths, headings, start, scale: _pixels(lengths, -headings, start, scale)
            ),
            "The scale is in metres a pixel: divide by it.": (
                lambda lengths, headings, start, scale: _pixels(lengths, headings, start, 1 / scale)
            ),
            "Those moves are in metres: turn them into pixels.": (
                lambda lengths, headings, start, scale: _pixels(lengths, headings, start, 1)
            ),
            "Off by one: the start is the first row.": (
                lambda lengths, headings, start, scale: _pixels(lengths, headings, start, scale)[1:]
            ),
        },
    ),
    Exercise(
        title="a building that is not square to north",
        solution=_snap,
        cases=_headings_and_grids,
        forbidden=(snap_headings,),
        hints=(
            "Measure each heading from the building's axis, not from east.",
            "Subtract grid, round to a multiple of np.pi / 2, and add grid again.",
        ),
        mistakes={
            "That snaps to east and north, not to the building.": lambda h, grid: _snap(h, 0),
            "Add the building's angle back after rounding.": lambda h, grid: _snap(h, grid) - grid,
            "Take the building's angle off before rounding, as well as adding it after.": (
                lambda h, grid: _snap(h, 0) + grid
            ),
            "That always rounds down; take the nearest.": partial(_snap, whole=np.floor),
            "The angles are in radians: a quarter turn is np.pi / 2, not 90.": (
                lambda h, grid: grid + np.round((h - grid) / 90) * 90
            ),
        },
    ),
    Exercise(
        title="which way does the building face?",
        judge=_judge_grid,
        forbidden=(dominant_directions,),
        hints=(
            "Walls at 10°, 100°, 190° and 280° all mean the same grid. Multiply each by four.",
            "Sum length * np.exp(4j * angle), take np.angle of the sum, and undo the four.",
        ),
    ),
    Exercise(
        title="what one checkpoint can teach",
        solution=_refit,
        cases=_tracks_and_ends,
        hints=(
            "Write positions, measured from the start, as complex numbers: x + 1j * y.",
            "Multiplying by (true end / estimated end) turns and stretches them all at once.",
        ),
        mistakes={
            "That turns the track but does not stretch it.": (
                partial(_refit, part=lambda ratio: ratio / abs(ratio))
            ),
            "That stretches the track but does not turn it.": partial(_refit, part=abs),
            "That turns the wrong way.": partial(_refit, part=np.conj),
            "That shares the gap out, which bends the track. Turn and stretch it as a whole.": (
                lambda xy, end: xy + np.linspace(0, 1, len(xy))[:, None] * (end - xy[-1])
            ),
            "Turn about the track's start, not about (0, 0).": (
                lambda xy, end: _refit(np.vstack([[0, 0], xy]), end)[1:]
            ),
        },
    ),
    Exercise(
        title="unbend the loop",
        judge=_judge_unbending,
        hints=(
            "A steady bias adds a ramp to the headings. Only its slope is unknown.",
            "Try many slopes, and keep the one that leaves the smallest gap.",
        ),
    ),
]
