"""Exercises of chapter 10: turns, the Helmert submatrix, Procrustes, and a classifier."""

from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import helmert

from ... import stairs
from ...core import Array
from ...core.frames import wrap
from .._sheet import Answer, Cases, Exercise, Wrong
from . import headings_of, path_of


def _total_turn(xy: Array) -> float:
    return float(stairs.walking_directions(xy)[-1])


def _climbs(rng: np.random.Generator) -> Cases:
    for shape, side in (("L", 1), ("Square", -1), ("Spiral", 1)):
        headings = side * stairs.trial_signals(shape, 1)[0] + rng.uniform(1, 3)
        yield (path_of(0.6, headings)[1:],)


def _contrasts(n: int) -> Array:
    """The Helmert submatrix before its rows are scaled."""
    return np.tri(n - 1, n) - np.diag(np.arange(1, n), 1)[:-1]


def _pairs(rng: np.random.Generator) -> Cases:
    for mirror in (1, -1, -1):
        points = rng.normal(size=(8, 3))
        yield points, 3 * points * (mirror, 1, 1) + rng.normal(5, 0.6, (8, 3))


def _distance_by_svd(a: Array, b: Array, flipped: int | None = -1) -> float:
    """Equation 3.5, with singular value number `flipped` negated for a reflection."""
    product = stairs.preshape(b).T @ stairs.preshape(a)
    singular = np.linalg.svd(product, compute_uv=False)
    if flipped is not None and np.linalg.det(product) < 0:
        singular[flipped] *= -1
    return float(np.sqrt(1 - singular.sum() ** 2))


UNSURE = "not sure"
NEVER_UNSURE = 'It names a staircase for walks that are none. Say "not sure" when nothing fits.'


def _judge_classifier(answer: Answer, rng: np.random.Generator) -> str:
    errors: dict[str, Any] = {"noise": np.radians(4), "offset": np.radians(6), "seed": 7}
    signals = np.vstack([stairs.trial_signals(shape, 20, **errors) for shape in stairs.SHAPES])

    def named(signals: Array) -> Array:
        return np.array([str(answer(signal)) for signal in signals])

    def right(names: Array) -> float:
        return float(np.mean(names == np.repeat(stairs.SHAPES, 20)))

    names = named(signals)
    if strange := sorted(set(names.tolist()) - {*stairs.SHAPES, UNSURE}):
        raise Wrong(f'It returned {strange[0]}. Return one of stairs.SHAPES, or "{UNSURE}".')
    if np.mean(names == UNSURE) > 0.05:
        raise Wrong("It is unsure too often: a noisy staircase is still a staircase.")
    if right(names) < 0.95:
        raise Wrong(f"It names {right(names):.0%} of the left-handed stairs rightly; aim for 95%.")
    if right(named(-signals)) < 0.95:
        raise Wrong("It knows the stairs that turn left, but not those that turn right.")
    if right(named(signals + rng.uniform(-3, 3, (len(signals), 1)))) < 0.95:
        raise Wrong("It works only if the first heading is near 0. Stairs can face any way.")
    refused = np.mean(named(rng.normal(0, 1.2, (50, 12)).cumsum(axis=1)) == UNSURE)
    if refused < 0.9:
        raise Wrong(NEVER_UNSURE)
    return f"{right(names):.0%} of the stairs named, {refused:.0%} of the others refused."


EXERCISES = [
    Exercise(
        title="how far round?",
        solution=_total_turn,
        cases=_climbs,
        forbidden=(stairs.walking_directions,),
        hints=(
            "np.diff gives the strides, and np.arctan2(y, x) their directions.",
            "Unwrap the directions with np.unwrap, then take the last less the first.",
        ),
        mistakes={
            "The directions jump by a full turn at ±π: unwrap them first.": (
                lambda xy: headings_of(xy)[-1] - headings_of(xy)[0]
            ),
            "Do not wrap the result: three right turns are not one left turn.": (
                lambda xy: wrap(_total_turn(xy))
            ),
            "The sign is wrong: np.arctan2 takes y first, and left turns are positive.": (
                lambda xy: -_total_turn(xy)
            ),
            "That is in degrees; the answer is in radians.": lambda xy: np.degrees(_total_turn(xy)),
            "Keep the signs of the turns, so that left and right cancel.": (
                lambda xy: np.abs(np.diff(stairs.walking_directions(xy))).sum()
            ),
        },
    ),
    Exercise(
        title="mend the Helmert submatrix",
        solution=helmert,
        cases=lambda rng: [(2,), (3,), (7,)],
        forbidden=(helmert,),
        hints=(
            "Row j, counting from 1, has j equal entries, then one that cancels them, then zeros.",
            "The row (1, ..., 1, -j, 0, ...) has the length sqrt(j + j²).",
        ),
        mistakes={
            "The rows ignore a shift, but their length is not 1 yet.": _contrasts,
            "That is the full matrix. Its first row measures the place: leave it out.": (
                partial(helmert, full=True)
            ),
            "A fine matrix, but with the other sign: begin each row with its positive entries.": (
                lambda n: -helmert(n)
            ),
            "Each row must add up to zero: after j ones comes -j, not -1.": (
                lambda n: np.sign(_contrasts(n)) * np.abs(helmert(n)[:, :1])
            ),
        },
    ),
    Exercise(
        title="the distance in three dimensions",
        solution=_distance_by_svd,
        cases=_pairs,
        forbidden=(stairs.procrustes_distance, stairs.align),
        hints=(
            "Try your function on some points and their mirror image. Should that give 0?",
            "If det(Z2.T @ Z1) < 0, the best fit is a reflection. A rotation has to give up one "
            "axis, and the cheapest is that of the smallest singular value.",
        ),
        mistakes={
            "That is equation 3.5 as printed. It lets a mirror image pass as a rotation.": (
                partial(_distance_by_svd, flipped=None)
            ),
            "Change the sign of the smallest singular value, not the largest: numpy's is last.": (
                partial(_distance_by_svd, flipped=0)
            ),
            "That is the square of the distance: take the root.": (
                lambda a, b: _distance_by_svd(a, b) ** 2
            ),
        },
    ),
    Exercise(
        title="a classifier of your own",
        judge=_judge_classifier,
        forbidden=(stairs.classify, stairs.shape_distances, stairs.procrustes_distance),
        hints=(
            "Subtract a template from the headings. What is left if it is the right one?",
            "np.std of that difference ignores the entrance. Try both signs of each template, "
            "and say 'not sure' if the least spread is above some limit.",
        ),
    ),
]
