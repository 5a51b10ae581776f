"""Exercises of chapter 17: residuals, Jacobians, Gauss-Newton, and closures that are false."""

from functools import partial

import numpy as np

from ... import fusion
from ...core import Array
from .._sheet import Answer, Cases, Exercise, flags_of, scored
from . import xy_of


def _edges(rng: np.random.Generator) -> Cases:
    yield np.array([0.0, 0.0]), np.array([0.0, 2.0, np.pi / 2, 1.5]), np.array([1.0, 0.0])
    for _ in range(2):
        yield rng.normal(size=2), rng.uniform(0.3, 1.4, 4), rng.normal(size=2)


def _miss(before: Array, after: Array, move: Array, sign: int = 1, scaled: bool = True) -> Array:
    stepped = (move @ [1, 1j]) * np.exp(sign * 1j * after[2]) * (after[3] if scaled else 1)
    return after[:2] - before - [stepped.real, stepped.imag]


def _places(rng: np.random.Generator) -> Cases:
    yield np.array([3.0, 4.0]), np.array([0.0, 0.0])
    yield rng.normal(0, 9, 2), rng.normal(0, 9, 2)


def _slopes(p: Array, q: Array) -> Array:
    return np.r_[p - q, q - p] / np.linalg.norm(p - q)


def _problems(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 4.0]), np.array([[1.0], [1.0]]), np.array([1.0, 2.0])
    yield rng.normal(size=7), rng.normal(size=(7, 3)), rng.uniform(0.2, 3, 7)


def _step(r: Array, J: Array, divisor: Array) -> Array:
    return np.linalg.lstsq(J / divisor[:, None], -r / divisor)[0]


def _laps(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """A drifting path of four laps, pairs of its rows, and which of those are truly one place."""
    k = np.arange(400)
    true = np.cumsum(0.7 * np.exp(2j * np.pi * k / 100))
    path = true + k * 0.03 * np.exp(2j * np.pi * rng.random()) + rng.normal(0, 0.1, 400)
    first = rng.integers(0, 100, 24)
    laps = np.tile([1, 1, 2, 3], 6)
    right = np.arange(24) % 4 != 1
    wrong_by = rng.choice([-1, 1], 24) * rng.integers(14, 18, 24)
    pairs = np.column_stack([first, first + 100 * laps + ~right * wrong_by])
    order = rng.permutation(24)
    return xy_of(path), pairs[order], right[order]


TOO_STRICT = "You reject true closures. A long loop has a wide gap, even if it is true."


def _judge(answer: Answer, _: np.random.Generator) -> str:
    rng, kept, truth = np.random.default_rng(17), [], []
    for xy, pairs, right in (_laps(rng) for _ in range(8)):
        kept.append(flags_of(answer(xy, pairs), len(pairs), "pairs"))
        truth.append(right)
    accepted, right = np.concatenate(kept), np.concatenate(truth)
    false, true = accepted[~right].mean(), accepted[right].mean()
    score = f"You kept {true:.0%} of the true closures and {false:.0%} of the false ones"
    advice = "You accept false closures." if false > 0.1 else TOO_STRICT
    return scored(score, false <= 0.1 and true >= 0.9, advice)


EXERCISES = [
    Exercise(
        title="a step with a scale",
        solution=_miss,
        cases=_edges,
        hints=(
            "Turn the move by theta, multiply it by the scale, and compare with the poses' change.",
            "Turned anticlockwise, (dx, dy) becomes (cos dx - sin dy, sin dx + cos dy).",
        ),
        mistakes={
            "You turn the step clockwise. Angles count anticlockwise.": partial(_miss, sign=-1),
            "The scale is missing.": partial(_miss, scaled=False),
            "The sign is reversed: a residual is what the poses say, less what was measured.": (
                lambda *edge: -_miss(*edge)
            ),
        },
    ),
    Exercise(
        title="the Jacobian of a range",
        solution=_slopes,
        cases=_places,
        tolerance=1e-3,
        hints=(
            "Moving p straight away from q lengthens the range by just as much. And sideways?",
            "The slope by p is the unit vector from q to p.",
        ),
        mistakes={
            "The signs are swapped: moving p away from q makes the range longer.": (
                lambda p, q: -_slopes(p, q)
            ),
            "Divide by the distance: a slope cannot be more than 1.": lambda p, q: np.r_[
                p - q, q - p
            ],
            "Those are the slopes of the squared distance.": lambda p, q: 2 * np.r_[p - q, q - p],
        },
    ),
    Exercise(
        title="one step of Gauss-Newton",
        solution=_step,
        cases=_problems,
        hints=(
            "Divide each residual, and its row of J, by its sigma.",
            "Then solve (J.T @ J) delta = -J.T @ r.",
        ),
        mistakes={
            "You go uphill. The right-hand side has a minus.": lambda r, J, s: -_step(r, J, s),
            "The sigmas are not used, so every edge counts alike.": lambda r, J, s: _step(
                r, J, s**0
            ),
            "Your weights are 1 / sigma. The cost weighs each square by 1 / sigma².": (
                lambda r, J, s: _step(r, J, np.sqrt(s))
            ),
            "Divide the rows by sigma, not by its square: the cost squares them again.": (
                lambda r, J, s: _step(r, J, s**2)
            ),
        },
    ),
    Exercise(
        title="true or false",
        judge=_judge,
        forbidden=(fusion.optimize_track,),
        hints=(
            "Plot each pair's gap against the number of steps between its two poses.",
            "The drift grows with the length of the loop, so the gap that you allow must grow too.",
        ),
    ),
]
