"""Exercises of the primer: Bayes' rule, weights, predicting, an EKF's correction, and a gate."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...core import Array, metrics
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored
from . import random_covariance


def _likelihood(lamps: Array, bright: bool, hit: float, false_alarm: float) -> Array:
    chance_of_bright = np.where(lamps, hit, false_alarm)
    return chance_of_bright if bright else 1 - chance_of_bright


def _rescaled(values: Array) -> Array:
    return values / values.sum()


def _posterior(prior: Array, lamps: Array, bright: bool, hit: float, false_alarm: float) -> Array:
    return _rescaled(prior * _likelihood(lamps, bright, hit, false_alarm))


def _readings(rng: np.random.Generator) -> Cases:
    yield np.array([0.5, 0.25, 0.25]), np.array([True, False, False]), True, 0.8, 0.4
    for bright in (False, True, False):
        lamps = rng.permutation(12) < 4
        yield _rescaled(rng.uniform(0, 1, 12)), lamps, bright, rng.uniform(0.6, 0.8), 0.05


def _combine(values: Array, sigmas: Array) -> tuple[float, float]:
    return np.average(values, weights=sigmas**-2), np.sum(sigmas**-2) ** -0.5


def _opinions(rng: np.random.Generator) -> Cases:
    yield np.array([10.0, 13.0]), np.array([2.0, 1.0])
    for count in (1, 3, 7):
        yield rng.normal(20, 3, count), rng.uniform(0.5, 4, count)


def _coast(
    x: Array,
    P: Array,
    Q: Array,
    dt: float,
    count: int,
    carry: Callable[[Array, Array], Array] = lambda F, P: F @ P @ F.T,
) -> tuple[Array, Array]:
    F = np.array([[1, dt], [0, 1]])
    for _ in range(count):
        x, P = F @ x, carry(F, P) + Q
    return x, P


def _noise_at_the_end(x: Array, P: Array, Q: Array, dt: float, count: int) -> tuple[Array, Array]:
    x, P = _coast(x, P, 0 * Q, dt, count)
    return x, P + count * Q


def _outages(rng: np.random.Generator) -> Cases:
    yield np.array([0.0, 1.0]), np.diag([4.0, 1.0]), np.diag([0.0, 0.25]), 1.0, 2
    for dt, count in ((0.5, 1), (0.2, 25), (2.0, 6)):
        yield (
            rng.normal(0, 2, 2),
            random_covariance(rng, 2),
            0.05 * random_covariance(rng, 2),
            dt,
            count,
        )


def _by_range(
    x: Array,
    P: Array,
    beacon: Array,
    z: float,
    V: float,
    slope: Callable[[Array], Array] = lambda away: away / np.linalg.norm(away),
) -> tuple[Array, Array]:
    H = slope(x - beacon)
    K = P @ H / (H @ P @ H + V)
    return x + K * (z - np.linalg.norm(x - beacon)), P - np.outer(K, H @ P)


def _by_tangent(x: Array, P: Array, beacon: Array, z: float, V: float) -> tuple[Array, Array]:
    """The correction with z - H x for its innovation."""
    expected = np.linalg.norm(x - beacon)
    return _by_range(x, P, beacon, z + expected - (x - beacon) @ x / expected, V)


def _ranges(rng: np.random.Generator) -> Cases:
    yield np.array([5.0, 4.0]), np.eye(2), np.array([1.0, 1.0]), 6.0, 0.25
    for _ in range(3):
        x, beacon = rng.uniform(-20, 20, (2, 2))
        z = float(np.linalg.norm(x - beacon)) + rng.normal(0, 2)
        yield x, random_covariance(rng, 2), beacon, z, rng.uniform(0.2, 2)


def _echoing_walk(rng: np.random.Generator, seconds: int = 300) -> tuple[Array, Array, Array]:
    """The true places, the reported moves, and fixes of which a tenth are far too large."""
    moves = rng.uniform(0.8, 1.8, seconds)
    truth = np.cumsum(moves + rng.normal(0, 0.3, seconds))
    echoes = (rng.random(seconds) < 0.1) * rng.uniform(15, 40, seconds)
    return truth, moves, rng.normal(truth, 2) + echoes


TWO_ARRAYS = "two arrays, the estimates and their variances, each with one value a fix"
WILD = "The wild fixes pull the estimate forward. Test each innovation against its variance S."
INACCURATE = "Use both the moves and the good fixes, each with the weight that its variance earns."
TOO_SURE = "The filter is too sure of itself. Does P grow with each move, and shrink only by 1 - K?"
TOO_TIMID = "The filter is too timid: its errors are much smaller than its variances say."


def _judge_gating(answer: Answer, rng: np.random.Generator) -> str:
    errors, nees = [], []
    for truth, moves, fixes in (_echoing_walk(rng) for _ in range(20)):
        result = array_of(answer(moves, fixes), (2, len(truth)), TWO_ARRAYS)
        if not np.isfinite(result).all() or result[1].min() <= 0:
            raise Wrong("Every estimate must be finite, and every variance finite and above zero.")
        errors.append(result[0] - truth)
        nees.append(errors[-1] ** 2 / result[1])
    error, mean_nees = metrics.rms(errors), float(np.mean(nees))
    score = f"On twenty walks the error is {error:.2f} m RMS, and the mean NEES is {mean_nees:.1f}"
    if error >= 1.2:
        raise Wrong(f"{score}; aim for under 1.2 m. {WILD if np.mean(errors) > 1 else INACCURATE}")
    advice = TOO_SURE if mean_nees > 2 else TOO_TIMID
    return scored(score, 0.5 <= mean_nees <= 2, advice, aim="0.5 to 2")


EXERCISES = [
    Exercise(
        title="a lopsided sensor",
        solution=_posterior,
        cases=_readings,
        hints=(
            "First find, for each cell, the chance that the sensor says 'bright' there.",
            "The chance of 'dark' is one less that. Multiply by the prior, and divide by the sum.",
        ),
        mistakes={
            "A belief must add up to one: divide by its sum.": (
                lambda prior, lamps, z, hit, alarm: prior * _likelihood(lamps, z, hit, alarm)
            ),
            "That is the likelihood alone. Multiply it by the prior.": (
                lambda _, lamps, z, hit, alarm: _rescaled(_likelihood(lamps, z, hit, alarm))
            ),
            "Bayes' rule multiplies the prior and the likelihood. It does not add them.": (
                lambda prior, lamps, z, hit, alarm: _rescaled(
                    prior + _likelihood(lamps, z, hit, alarm)
                )
            ),
            "That takes every reading for 'bright'. The chance of 'dark' is one less that.": (
                lambda prior, lamps, _, hit, alarm: _posterior(prior, lamps, True, hit, alarm)
            ),
            "'Dark' does not swap the two chances. It has 1 - hit, and 1 - false_alarm.": (
                lambda prior, lamps, bright, hit, alarm: _posterior(
                    prior, lamps == bright, True, hit, alarm
                )
            ),
            "Away from the lamps, the chance of 'bright' is false_alarm, not 1 - hit.": (
                lambda prior, lamps, bright, hit, _: _posterior(prior, lamps, bright, hit, 1 - hit)
            ),
        },
    ),
    Exercise(
        title="many opinions",
        solution=_combine,
        cases=_opinions,
        tolerance=1e-3,
        hints=(
            "Take the first opinion as the prior, and correct it with each of the others in turn.",
            "The formulas work on variances. Square the sigmas first, and take a root at the end.",
        ),
        mistakes={
            "That is the variance. Return the standard deviation, its square root.": (
                lambda values, sigmas: np.power(_combine(values, sigmas), [1, 2])
            ),
            "The weights come from the variances: square the sigmas first.": (
                lambda values, sigmas: _combine(values, np.sqrt(sigmas))
            ),
            "That uses the sigmas as if they were variances. Square them, and take a root last.": (
                lambda values, sigmas: np.power(_combine(values, np.sqrt(sigmas)), [1, 2])
            ),
            "A plain mean trusts a vague opinion as much as a sharp one.": (
                lambda values, sigmas: (values.mean(), _combine(values, sigmas)[1])
            ),
        },
    ),
    Exercise(
        title="through a tunnel",
        solution=_coast,
        cases=_outages,
        hints=(
            "With no fixes there is nothing to correct, so predict `count` times.",
            "F is [[1, dt], [0, 1]]. Each round gives F @ x, and F @ P @ F.T + Q.",
        ),
        mistakes={
            "The process noise is missing: add Q in every round.": (
                lambda x, P, Q, dt, count: _coast(x, P, 0 * Q, dt, count)
            ),
            "Add Q in every round, not at the end: an early error of velocity moves the place.": (
                _noise_at_the_end
            ),
            "The transpose is on the wrong side: it is F @ P @ F.T.": (
                partial(_coast, carry=lambda F, P: F.T @ P @ F)
            ),
            "In numpy, * multiplies entry by entry. The matrix product is @.": (
                partial(_coast, carry=lambda F, P: F * P * F.T)
            ),
            "The covariance must go through F as well, on both sides: F @ P @ F.T.": (
                partial(_coast, carry=lambda F, P: P)
            ),
            "The time step is not always 1 s: put dt into F.": (
                lambda x, P, Q, dt, count: _coast(x, P, Q, 1.0, count)
            ),
        },
    ),
    Exercise(
        title="a beacon in a hall",
        solution=_by_range,
        cases=_ranges,
        tolerance=1e-4,
        hints=(
            "The distance grows by a metre for each metre straight away from the beacon, and not "
            "at all sideways. So H is a unit vector.",
            "H = (x - beacon) / distance, and y = z - distance. If H and K are plain vectors, "
            "the matrix K H is np.outer(K, H).",
        ),
        mistakes={
            "The correction goes the wrong way: H points away from the beacon, and y is z less "
            "the expected distance.": (partial(_by_range, slope=lambda a: -a / np.linalg.norm(a))),
            "H is a slope, in metres a metre: divide x - beacon by the distance.": (
                partial(_by_range, slope=lambda away: away)
            ),
            "The innovation comes from the curve, z - h(x), and not from z - H x.": _by_tangent,
            "The position is right, but P must shrink too: (I - K H) P.": (
                lambda x, P, b, z, V: (_by_range(x, P, b, z, V)[0], P)
            ),
            "V is a variance already: do not square it.": (
                lambda x, P, b, z, V: _by_range(x, P, b, z, V**2)
            ),
        },
    ),
    Exercise(
        title="wild fixes",
        judge=_judge_gating,
        hints=(
            "Start from the chapter's filter for one unknown, with x = 0 and P = 0.",
            "If y**2 / S is above 9, skip the correction, and leave both x and P as predicted.",
        ),
    ),
]
