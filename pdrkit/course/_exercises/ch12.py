"""Exercises of chapter 12: the parts of a particle filter, and a source of one's own."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ... import fusion
from ...core import Array, Steps, frames
from ...walk import dead_reckon
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored


def _headings(rng: np.random.Generator) -> Cases:
    yield np.array([3.0, -3.1]), np.array([0.5, 0.5])
    for centre in (0.4, -2.0, 3.0):
        yield frames.wrap(rng.normal(centre, 0.5, 30)), rng.dirichlet(np.ones(30))


def _mean_heading(headings: Array, weights: Array) -> float:
    return np.arctan2(weights @ np.sin(headings), weights @ np.cos(headings))


def _combs(rng: np.random.Generator) -> Cases:
    yield np.array([0.1, 0.6, 0.3]), 0.5
    for count in (8, 40):
        yield rng.dirichlet(np.ones(count)), rng.random()
    yield np.array([0.5, 0.25, 0.25, 0.0]), 0.9


def _copies(weights: Array, offset: float) -> Array:
    return np.diff(np.ceil(len(weights) * np.cumsum(weights).clip(max=1) - offset), prepend=0)


def _parents(weights: Array, offset: float) -> Array:
    return np.searchsorted(np.cumsum(weights), (offset + np.arange(len(weights))) / len(weights))


def _steps_and_wall(rng: np.random.Generator) -> Cases:
    start = np.array([(1.0, -1.0), (5.0, -1.0), (1.0, -3.0)])
    yield start, start + (0, 2), np.array([0.0, 0.0]), np.array([2.0, 0.0])
    for _ in range(3):
        yield *rng.uniform(-3, 3, (2, 60, 2)), *rng.uniform(-2, 2, (2, 2))


def _parted(p: Array, q: Array, a: Array, b: Array) -> Array:
    """Whether the line through a and b has p and q on different sides."""

    def side(point: Array) -> Array:
        along, to = (b - a).T, (point - a).T
        return along[0] * to[1] - along[1] * to[0]

    return side(p) * side(q) < 0


def _crosses(p: Array, q: Array, a: Array, b: Array) -> Array:
    return _parted(p, q, a, b) & _parted(a, b, p, q)


def _families(rng: np.random.Generator) -> Cases:
    yield (np.array([[0, 1, 2], [0, 0, 2], [0, 1, 1]]),)
    for steps, count in ((6, 30), (12, 50)):
        yield (np.sort(rng.integers(count, size=(steps, count)), axis=1),)


def _founders(parents: Array) -> int:
    line = np.arange(parents.shape[1])
    for row in parents[::-1]:
        line = row[line]
    return len(set(line))


GULLIBLE = "One echo can rule out the right particles. Put a floor under the likelihood."
BEACONS = np.array([(0.0, 12.0), (20.0, -8.0), (32.0, 22.0)])


def check_logarithm(score: Callable[[Array], Any], spread: float) -> None:
    """Refuse a `score` that is a plain likelihood. It takes the miss of a sensor with this spread.

    Small positive values suggest one. A logarithm may have them too, since it is free to carry any
    constant, and it is recognised if its exponential is a bell on a floor.
    """
    values = np.asarray(score(spread * np.array([0, 0.5, 1, 30])), dtype=float)
    # No density is higher than that of a bell half as wide as the sensor's, on a floor of 1.
    small = values.min() >= 0 and values.max() < 1 + 0.8 / spread
    with np.errstate(all="ignore"):
        peak, half, one = np.log(np.exp(values[:3]) - np.exp(values[3]))
        if small and not np.isclose((peak - one) / (peak - half), 4, rtol=1e-4):
            raise Wrong(
                "Those look like likelihoods, since none is negative. Return their logarithm. "
                "(If they are logarithms already, subtract a constant: that changes no weight.)"
            )


def _judge_beacon(answer: Answer, _: np.random.Generator) -> str:
    probe = np.array([(10.0, 0.0), (8.5, 0.0), (2.0, 0.0)])
    values = array_of(answer(probe, np.zeros(2), 10.0), (3,), "one number for each particle")
    if values[0] < values[1]:
        raise Wrong("The particles that fit best get the lowest values: check the sign.")
    check_logarithm(lambda miss: answer(np.outer(20 - miss, [1, 0]), np.zeros(2), 20.0), 0.5)
    error = np.mean([_beacon_error(answer, seed) for seed in range(3)])
    score = f"The mean error of three walks is {error:.2f} m"
    return scored(score, error < 1, GULLIBLE if values[0] - values[2] > 15 else "", aim="1 m")


def _beacon_error(answer: Answer, seed: int) -> float:
    """A walk with a biased heading past three beacons, a quarter of whose ranges are echoes."""
    rng = np.random.default_rng(seed)
    t, headings = 0.5 * np.arange(1, 71), np.repeat([0, np.pi / 2], [45, 25])
    true = dead_reckon(Steps(t, np.full(70, 0.7)), headings).xy[1:]
    track = dead_reckon(Steps(t, np.full(70, 0.73)), headings + 0.12)
    heard = BEACONS[np.arange(70) % 3]
    ranges = np.linalg.norm(true - heard, axis=1) + rng.normal(0, 0.5, 70)
    ranges += (rng.random(70) < 0.25) * rng.uniform(3, 15, 70)
    fused = fusion.fuse(
        track,
        sources=[lambda cloud, i: answer(cloud.xy, heard[i], ranges[i])],
        motion=fusion.Motion(heading_spread=0.15, scale_spread=0.05),
        particles=1000,
        lag=0,
    )
    return np.linalg.norm(fused.xy[1:] - true, axis=1).mean()


EXERCISES = [
    Exercise(
        title="the heading of a cloud",
        solution=_mean_heading,
        cases=_headings,
        hints=(
            "Headings of 179° and -179° both point west, but their mean is 0°: east.",
            "Average the unit arrows (cos, sin) with the weights, then use np.arctan2(y, x).",
        ),
        mistakes={
            "That is the mean of the numbers, which fails where they jump from π to -π.": (
                lambda headings, weights: weights @ headings
            ),
            "The weights play no part in your answer.": (
                lambda headings, weights: _mean_heading(headings, np.ones(len(weights)))
            ),
            "np.arctan2 takes the sine part first, then the cosine part.": (
                lambda headings, weights: _mean_heading(np.pi / 2 - headings, weights)
            ),
            "np.arctan cannot tell west from east. Use np.arctan2.": (
                lambda headings, weights: np.arctan(np.tan(_mean_heading(headings, weights)))
            ),
            "That is in degrees; the answer is in radians.": (
                lambda headings, weights: np.degrees(_mean_heading(headings, weights))
            ),
        },
    ),
    Exercise(
        title="copies without a search",
        solution=_copies,
        cases=_combs,
        forbidden=(fusion.resample,),
        hints=(
            "How many teeth (offset + j) / N lie below the value c? Solve for j.",
            "np.ceil(N * c - offset) teeth lie below c. Take differences along np.cumsum(weights).",
        ),
        mistakes={
            "Those are the parents' indices. Return how many copies each particle gets.": _parents,
            "Rounding each weight on its own ignores the comb, and need not give N in all.": (
                lambda weights, offset: np.round(len(weights) * weights)
            ),
            "Those are the teeth below each edge. A particle gets the difference of two.": (
                lambda weights, offset: np.cumsum(_copies(weights, offset))
            ),
            "Off by one: the first particle is missing. Its stretch begins at 0.": (
                lambda weights, offset: _copies(weights, offset)[1:]
            ),
        },
    ),
    Exercise(
        title="does the step cross the wall?",
        solution=_crosses,
        cases=_steps_and_wall,
        forbidden=tuple(
            getattr(owner, name)
            for owner in (shapely, shapely.LineString)
            for name in ("intersects", "crosses", "intersection")
        ),
        hints=(
            "The sign of u[0] * v[1] - u[1] * v[0] tells whether v is left or right of u.",
            "The step's ends must lie on different sides of the wall, and the wall's of the step.",
        ),
        mistakes={
            "Your wall is endless: a step that passes beyond its end is blocked too.": _parted,
            "Your steps are endless: one that stops short of the wall is blocked too.": (
                lambda p, q, a, b: _parted(a, b, p, q)
            ),
            "That is the opposite: return True for a step that crosses.": (
                lambda p, q, a, b: ~_crosses(p, q, a, b)
            ),
        },
    ),
    Exercise(
        title="how many founders are left?",
        solution=_founders,
        cases=_families,
        hints=(
            "Begin with all the last particles, np.arange(N), and replace each by its parent.",
            "Go through the rows from the last to the first, then count with np.unique.",
        ),
        mistakes={
            "You went through the rows forwards. Ancestry is traced from the last row back.": (
                lambda parents: _founders(parents[::-1])
            ),
            "That counts the parents in the first row, but some of their children died later.": (
                lambda parents: len(set(parents[0]))
            ),
            "That goes back one generation only.": lambda parents: len(set(parents[-1])),
        },
    ),
    Exercise(
        title="a source of your own",
        judge=_judge_beacon,
        hints=(
            "Begin with a Gaussian in the measured range less each particle's distance.",
            "Add a small constant for the echoes, and only then take the logarithm.",
        ),
    ),
]
