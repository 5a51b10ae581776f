"""Exercises of chapter 07: state between batches, a disorderly network, and the way back."""

import numpy as np

from ...core import Array
from ...core.frames import wrap
from .._sheet import Answer, Cases, Exercise, Wrong, scored
from . import headings_of, path_of


def _distance(batch: Array, walked: float, last: Array) -> tuple[float, Array]:
    points = np.vstack([last, batch])
    return walked + np.linalg.norm(np.diff(points, axis=0), axis=1).sum(), points[-1]


def _batches(rng: np.random.Generator) -> Cases:
    yield np.array([[3.0, 4.0], [3.0, 6.0]]), 10.0, np.zeros(2)
    for size in (1, 9):
        yield rng.normal(0, 3, (size, 2)), rng.uniform(1, 50), rng.normal(0, 3, 2)
    yield np.empty((0, 2)), 7.0, np.array([1.0, 2.0])


def _seam_forgotten(batch: Array, walked: float, last: Array) -> tuple[float, Array]:
    return _distance(batch, walked, batch[0] if len(batch) else last)


def _tally(numbers: list[int]) -> tuple[int, int, int]:
    firsts = list(dict.fromkeys(numbers))
    return len(numbers) - len(firsts), _overtaken(firsts), max(numbers) + 1 - len(firsts)


def _overtaken(numbers: list[int]) -> int:
    return int(np.sum(np.array(numbers) < np.maximum.accumulate(numbers)))


def _steps_back(numbers: list[int]) -> int:
    """The first arrivals that are lower than the arrival just before them."""
    return sum(n < numbers[i - 1] and n not in numbers[:i] for i, n in enumerate(numbers) if i)


def _arrivals(rng: np.random.Generator) -> Cases:
    yield ([0, 1, 4, 2, 3, 3, 6],)
    for _ in range(4):
        numbers = rng.choice(30, 32)
        yield (numbers[np.argsort(numbers + rng.normal(0, 2, 32))].tolist(),)


def _turns(points: Array, facing: float) -> Array:
    return np.diff(headings_of(points), prepend=facing)


def _ways(rng: np.random.Generator) -> Cases:
    yield np.array([[0.0, 0.0], [0.0, 5.0], [-4.0, 5.0], [-4.0, 1.0]]), 0.0
    for _ in range(3):
        yield rng.uniform(-10, 10, (6, 2)), rng.uniform(-3, 3)


def _wander(rng: np.random.Generator) -> Array:
    """A walk of 200 steps of 0.7 m that keeps turning one way, and so crosses itself."""
    headings = np.cumsum(rng.choice([0, 0, 0, 0, 0, 0, 0, 1, 1, -0.5], 200) * np.pi / 2)
    return path_of(0.7, headings + rng.normal(0, 0.05, 200))


ENDS = "The way must begin at the last row, where you stand, and end at row 0, where the item is."
HOP = "One hop is longer than 1 m. Nobody has walked there, so there may be a wall."


def _judge_shortcut(answer: Answer, rng: np.random.Generator) -> str:
    lengths = []
    for xy in (_wander(rng) for _ in range(10)):
        rows = np.asarray(answer(xy))
        if rows.ndim != 1 or rows.dtype.kind not in "iu":
            raise Wrong("Return a list of row numbers, not the positions themselves.")
        if (rows[0] % len(xy), rows[-1]) != (len(xy) - 1, 0):
            raise Wrong(ENDS)
        hops = np.linalg.norm(np.diff(xy[rows], axis=0), axis=1)
        if hops.max() > 1 + 1e-9:
            raise Wrong(HOP)
        lengths.append(hops.sum())
    score = f"Retracing takes 140 m, and your ways take {np.mean(lengths):.0f} m on average"
    return scored(score, np.mean(lengths) <= 140 * 2 / 3, "", aim="two thirds of it or less")


EXERCISES = [
    Exercise(
        title="distance, batch by batch",
        solution=_distance,
        cases=_batches,
        hints=(
            "The first new position is one step away from `last`, so that step counts too.",
            "np.vstack([last, batch]) has every position you need, even if the batch is empty.",
        ),
        mistakes={
            "The step from `last` to the batch's first position is missing.": _seam_forgotten,
            "That is this batch's distance alone: add it to `walked`.": (
                lambda batch, walked, last: _distance(batch, 0.0, last)
            ),
            "Return the newest position, or the next batch will start from the old one.": (
                lambda batch, walked, last: (_distance(batch, walked, last)[0], last)
            ),
        },
    ),
    Exercise(
        title="what the network did",
        solution=_tally,
        cases=_arrivals,
        hints=(
            "Go through the numbers once, keeping a set of those seen and the highest so far.",
            "From 0 to the highest number there should be highest + 1 different batches.",
        ),
        mistakes={
            "Off by one: the numbers start at 0, so the highest is one less than the count.": (
                lambda numbers: np.subtract(_tally(numbers), [0, 0, 1])
            ),
            "A repeat must not hide a missing batch: count the different numbers.": (
                lambda numbers: (*_tally(numbers)[:2], max(numbers) + 1 - len(numbers))
            ),
            "A repeat counts as repeated only, not also as overtaken.": (
                lambda numbers: (_tally(numbers)[0], _overtaken(numbers), _tally(numbers)[2])
            ),
            "Compare with the highest number so far, not just with the one before.": (
                lambda numbers: (_tally(numbers)[0], _steps_back(numbers), _tally(numbers)[2])
            ),
        },
    ),
    Exercise(
        title="turn by turn",
        solution=lambda points, facing: wrap(_turns(points, facing)),
        cases=_ways,
        hints=(
            "np.arctan2(dy, dx) is each leg's heading. A turn is one heading less the one before.",
            "(angle + np.pi) % (2 * np.pi) - np.pi brings an angle between -π and π.",
        ),
        mistakes={
            "Three quarters to the right is a quarter to the left: wrap each turn.": _turns,
            "Left and right are swapped: a left turn makes the heading grow.": (
                lambda points, facing: -wrap(_turns(points, facing))
            ),
            "Those are degrees; the answer is in radians.": (
                lambda points, facing: np.degrees(wrap(_turns(points, facing)))
            ),
            "Off by one: the first turn is from `facing` into the first leg.": (
                lambda points, facing: wrap(_turns(points, facing))[1:]
            ),
            "np.arctan2 takes dy first, then dx.": (
                lambda points, facing: wrap(_turns(points[:, ::-1], facing))
            ),
        },
    ),
    Exercise(
        title="a shortcut without a graph",
        judge=_judge_shortcut,
        # SciPy's searches are compiled, so they cannot be named one by one. But each of them first
        # checks its graph in Python, and that call is seen.
        forbidden=("scipy.sparse.csgraph", "networkx", "pdrkit.live"),
        hints=(
            "Stand on the last row. Of all the rows within 1 m, which is the best to go to?",
            "np.argmax of a True/False array gives the first True: the earliest row in reach.",
        ),
    ),
]
