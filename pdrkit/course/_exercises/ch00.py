"""Exercises of chapter 00: the four small jobs in a dead-reckoned walk."""

import numpy as np

from ...core import Array
from ...walk import dead_reckon
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored
from . import path_of


def _readings(rng: np.random.Generator) -> Cases:
    yield (np.array([[3.0, 4.0, 0.0], [0.0, 0.0, 9.8]]),)
    yield (rng.normal(0, 5, (50, 3)),)


def _cadence(times: Array) -> float:
    return 60 * (len(times) - 1) / (times[-1] - times[0])


def _step_times(rng: np.random.Generator) -> Cases:
    yield (np.array([2.0, 2.5, 3.0]),)
    for count in (12, 80):
        yield (3 + np.cumsum(rng.uniform(0.4, 0.7, count)),)


def _steps(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 2.0]), np.array([0, np.pi / 2])
    yield rng.uniform(0.5, 0.9, 20), rng.uniform(-np.pi, np.pi, 20)


def _loop(rng: np.random.Generator) -> tuple[Array, Array]:
    """A true walk round a block, and its track by a gyroscope with a bias."""
    before, after, across = rng.integers([8, 8, 18], [22, 22, 35])
    sides = [after, across, before + after, across, before]  # in steps; it starts within a side
    turns = rng.choice([-1, 1]) * np.pi / 2 * np.arange(5)
    headings = rng.uniform(-np.pi, np.pi) + np.repeat(turns, sides)
    start, lengths = rng.uniform(-30, 30, 2), np.full(len(headings), 0.7)
    drift = rng.choice([-1, 1]) * np.radians(rng.uniform(0.15, 0.3)) * np.arange(len(headings))
    noise = rng.normal(0, 0.01, (2, len(headings)))
    tracked = path_of(lengths + noise[0], headings + drift + noise[1])
    return start + path_of(lengths, headings), start + tracked


def _gap(xy: Array) -> float:
    return float(np.linalg.norm(xy[-1] - xy[0]))


WIDER = "The gap between end and start has grown: check the sign of your correction."
START_MOVED = "The start has moved. It is the one point that we know, so leave it where it is."
JUMP = "The loop closes, but by one jump. The error crept in on every step: undo it on every step."
STILL_BENT = (
    "The loop closes, but it is still bent. Shifting positions cannot undo a gyroscope's bias: "
    "turn the steps instead."
)


def _judge_closing(answer: Answer, rng: np.random.Generator) -> str:
    before, after = [], []
    for true, drifted in (_loop(rng) for _ in range(10)):
        closed = array_of(answer(drifted), drifted.shape, "a track like the input")
        if not np.allclose(closed[0], drifted[0], atol=0.01):
            raise Wrong(START_MOVED)
        if _gap(closed) > 1.01 * _gap(drifted):
            raise Wrong(WIDER)
        # Noise leaves a small gap that no bias explains, and a right answer may keep it.
        if not _gap(closed) < _gap(drifted) / 2:
            raise Wrong(f"The end is still {_gap(closed):.1f} m from the start.")
        if np.linalg.norm(np.diff(closed, axis=0), axis=1).max() > 1.5:
            raise Wrong(JUMP)
        before.append(np.linalg.norm(drifted - true, axis=1).mean())
        after.append(np.linalg.norm(closed - true, axis=1).mean())
    was, now = np.mean(before), np.mean(after)
    score = f"The mean error of ten loops went from {was:.2f} m to {now:.2f} m"
    return scored(score, now < was / 3, STILL_BENT, aim="a third of it")


EXERCISES = [
    Exercise(
        title="the size of an acceleration",
        solution=lambda acc: np.linalg.norm(acc, axis=1),
        cases=_readings,
        hints=("Use Pythagoras on each row.", "np.linalg.norm takes an `axis` argument."),
        mistakes={
            "That is one number for the whole array. Work row by row, with axis=1.": np.linalg.norm,
            "That is one number a column. Each row is a sample, so use axis=1.": (
                lambda acc: np.linalg.norm(acc, axis=0)
            ),
            "That is the square of the size: take the root.": lambda acc: (acc**2).sum(axis=1),
        },
    ),
    Exercise(
        title="cadence",
        solution=_cadence,
        cases=_step_times,
        hints=(
            "Three steps at 2.0, 2.5 and 3.0 s are half a second apart: 120 a minute.",
            "np.diff gives the intervals. Divide 60 s by their mean.",
        ),
        mistakes={
            "Off by one: n steps have n - 1 intervals between them.": (
                lambda times: 60 * len(times) / (times[-1] - times[0])
            ),
            "That is steps a second; the answer is in steps a minute.": (
                lambda times: _cadence(times) / 60
            ),
            "The walker stood still before the first step: measure from it, not from 0.": (
                lambda times: 60 * len(times) / times[-1]
            ),
            "Average the intervals first, then divide: the mean of 1/x is not 1 over the mean.": (
                lambda times: np.mean(60 / np.diff(times))
            ),
        },
    ),
    Exercise(
        title="from compass bearings to a path",
        solution=lambda lengths, bearings: path_of(lengths, np.radians(90 - bearings)),
        cases=lambda rng: ((lengths, np.degrees(angles) % 360) for lengths, angles in _steps(rng)),
        forbidden=(dead_reckon,),
        hints=(
            "Draw it: a bearing of 0° goes north (+y) and one of 90° goes east (+x).",
            "heading = np.radians(90 - bearing). Then sum the moves with np.cumsum(..., axis=0).",
        ),
        mistakes={
            "East and north are swapped: a bearing starts at north, a heading at east.": (
                lambda lengths, bearings: path_of(lengths, np.radians(bearings))
            ),
            "np.sin and np.cos want radians, and the bearings are in degrees.": (
                lambda lengths, bearings: path_of(lengths, np.pi / 2 - bearings)
            ),
            "np.sin and np.cos want radians: convert after subtracting from 90.": (
                lambda lengths, bearings: path_of(lengths, 90 - bearings)
            ),
            "East and west are mirrored: a bearing grows clockwise, a heading anticlockwise.": (
                lambda lengths, bearings: path_of(lengths, np.radians(90 + bearings))
            ),
            "Off by one: the start (0, 0) is the first row, so k steps give k + 1 rows.": (
                lambda lengths, bearings: path_of(lengths, np.radians(90 - bearings))[1:]
            ),
        },
    ),
    Exercise(
        title="close the loop",
        judge=_judge_closing,
        hints=(
            "np.diff(xy, axis=0) gives the steps back, and np.arctan2 their headings. "
            "A bias has added k times some small angle to the heading of step k.",
            "Try many such angles, from -0.5° to 0.5°. For each, turn the steps and add them up "
            "again. Keep the track with the smallest gap.",
        ),
    ),
]
