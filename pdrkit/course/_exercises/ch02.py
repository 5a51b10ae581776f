"""Exercises of chapter 02: finding a sensor's errors, undoing them, and judging the result."""

import numpy as np

from ...core import Array, SensorModel, metrics
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored
from . import xy_of

G = 9.81


def _up_and_down(rng: np.random.Generator) -> Cases:
    yield 10.2, -9.6
    for _ in range(3):
        yield G + rng.normal(0, 0.4), -G + rng.normal(0, 0.4)


def _sensors(rng: np.random.Generator) -> Cases:
    for count in (2, 20):
        matrix = np.eye(3) + rng.normal(0, 0.05, (3, 3))
        yield rng.normal(0, 6, (count, 3)), matrix, rng.normal(0, 0.5, 3)


def _undo(readings: Array, matrix: Array, bias: Array) -> Array:
    return (readings - bias) @ np.linalg.inv(matrix).T


def _poses(rng: np.random.Generator) -> Cases:
    yield (np.array([[0, 0, G + 0.4], [0, 0, 0.3 - G]]),)
    yield (G * np.vstack([np.eye(3), -np.eye(3)]) + rng.normal(0, 0.3, (6, 3)),)


def _misses(readings: Array) -> Array:
    return np.linalg.norm(readings, axis=1) - G


def _arcs(rng: np.random.Generator) -> Cases:
    for degrees in (200, 120, 90):
        angle = rng.uniform(0, 6) + np.radians(degrees) * np.linspace(0, 1, 30) ** 2
        yield (rng.normal(0, 25, 2) + 21 * np.column_stack([np.cos(angle), np.sin(angle)]),)


def _centre(xy: Array) -> Array:
    return np.linalg.lstsq(np.column_stack([2 * xy, np.ones(len(xy))]), (xy**2).sum(axis=1))[0][:2]


def _spiral(count: int) -> Array:
    """Directions spread evenly over a sphere."""
    z = 2 * (np.arange(count) + 0.5) / count - 1
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([xy_of(np.sqrt(1 - z**2) * np.exp(1j * angle)), z])


def _slopes(up: Array) -> Array:
    """How each of the nine unknowns changes the length of a reading in these directions."""
    i, j = np.tril_indices(3)
    return np.column_stack([up[:, i] * up[:, j], up])


COPLANAR = "Your poses are coplanar: the axis that they turn about never feels gravity change."
ONE_SIDE = "Your poses crowd on one side, where a bias and a scale error look alike."
MOST_AMPLIFICATION = 1.5


def _judge_poses(answer: Answer, _: np.random.Generator) -> str:
    up = array_of(answer(), (12, 3), "twelve directions")
    lengths = np.linalg.norm(up, axis=1, keepdims=True)
    if not np.all(np.isfinite(lengths) & (lengths > 0)):
        raise Wrong("Every row must be a direction: finite, and not all zeros.")
    up = up / lengths
    if np.linalg.matrix_rank(up - up.mean(axis=0), tol=1e-6) < 3:
        raise Wrong(COPLANAR)
    if len(np.unique(up.round(3) + 0.0, axis=0)) < 9:
        raise Wrong("Fewer than nine of your poses differ, and there are nine unknowns.")
    if np.linalg.matrix_rank(_slopes(up), tol=1e-6) < 9:
        raise Wrong("Many ellipsoids pass through these poses, as they do through two circles.")
    worst = np.linalg.norm(_slopes(_spiral(1000)) @ np.linalg.pinv(_slopes(up)), axis=1).max()
    score = f"In the worst direction, the noise of a pose is multiplied by {worst:.2f}"
    advice = ONE_SIDE if np.linalg.norm(up.mean(axis=0)) > 0.3 else "Fill the largest empty patch."
    return scored(score, worst < MOST_AMPLIFICATION, advice, aim=f"under {MOST_AMPLIFICATION}")


EXERCISES = [
    Exercise(
        title="two positions",
        solution=lambda up, down: ((up + down) / 2, (up - down) / (2 * G) - 1),
        cases=_up_and_down,
        hints=(
            "Write both readings out: up = (1 + s) g + b and down = -(1 + s) g + b.",
            "Their sum holds only the bias, and their difference only the scale.",
        ),
        mistakes={
            "That is the gain, 1 + s. The scale error is what it differs from 1 by.": (
                lambda up, down: ((up + down) / 2, (up - down) / (2 * G))
            ),
            "The two readings are 2 g apart, not g.": (
                lambda up, down: ((up + down) / 2, (up - down) / G - 1)
            ),
            "The sum holds the bias twice: halve it.": (
                lambda up, down: (up + down, (up - down) / (2 * G) - 1)
            ),
            "`down` is negative already: the sum gives the bias, the difference the scale.": (
                lambda up, down: ((up - down) / 2, (up + down) / (2 * G) - 1)
            ),
        },
    ),
    Exercise(
        title="undo the errors",
        solution=_undo,
        cases=_sensors,
        forbidden=(SensorModel.correct,),
        hints=(
            "Undo in reverse order: the bias went on last, so it comes off first.",
            "For samples in rows, applying a matrix A to each is `rows @ A.T`.",
        ),
        mistakes={
            "Wrong order: take the bias off first, then undo the matrix.": (
                lambda readings, matrix, bias: _undo(readings, matrix, 0 * bias) - bias
            ),
            "A transpose is missing: the samples are rows, so multiply by inv(matrix).T.": (
                lambda readings, matrix, bias: _undo(readings, matrix.T, bias)
            ),
            "That applies the matrix a second time. Use its inverse.": (
                lambda readings, matrix, bias: (readings - bias) @ matrix.T
            ),
            "Only a rotation is undone by its transpose. This matrix needs its inverse.": (
                lambda readings, matrix, bias: (readings - bias) @ matrix
            ),
            "The bias has the wrong sign: subtract it.": (
                lambda readings, matrix, bias: _undo(readings, matrix, -bias)
            ),
        },
    ),
    Exercise(
        title="a score that cannot cancel",
        solution=lambda readings: np.sqrt(np.mean(_misses(readings) ** 2)),
        cases=_poses,
        forbidden=(metrics.rms,),
        hints=(
            "Each pose has one error: the length of its reading, less 9.81.",
            "Read RMS backwards: square, then mean, then root.",
        ),
        mistakes={
            "That is the signed mean, in which too long cancels too short.": (
                lambda readings: _misses(readings).mean()
            ),
            "That is the mean size. It does not cancel, but the RMS squares first.": (
                lambda readings: np.abs(_misses(readings)).mean()
            ),
            "A standard deviation forgives an error that all poses share. Measure from 9.81.": (
                lambda readings: _misses(readings).std()
            ),
            "That is the mean square: take the root.": (
                lambda readings: np.mean(_misses(readings) ** 2)
            ),
        },
    ),
    Exercise(
        title="hard iron from half a turn",
        solution=_centre,
        cases=_arcs,
        tolerance=1e-4,
        hints=(
            "Multiply out |p - c|² = r². You get |p|² = 2 p·c + d, with d = r² - |c|².",
            "That is linear in c and d. Give np.linalg.lstsq the columns 2x, 2y and 1.",
        ),
        mistakes={
            "The mean is the centre only of a whole, evenly sampled circle.": (
                lambda xy: xy.mean(axis=0)
            ),
            "The middle of the extremes is the centre only if the turn reaches all four of them.": (
                lambda xy: (xy.min(axis=0) + xy.max(axis=0)) / 2
            ),
            "That is twice the centre: the term is 2 p·c.": lambda xy: 2 * _centre(xy),
            "The centre has the wrong sign: the circle is |p - c| = r.": lambda xy: -_centre(xy),
        },
    ),
    Exercise(
        title="plan a session",
        judge=_judge_poses,
        hints=(
            "The fit is worst where it is farthest from any pose. Leave no large empty patch.",
            "Which regular solid has twelve corners? Or try the midpoints of a cube's edges.",
        ),
    ),
]
