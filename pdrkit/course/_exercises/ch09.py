"""Exercises of chapter 09: Kalman updates, what they can see, and when a foot stands."""

from functools import cache, partial

import numpy as np

from ... import foot, sim
from ...core import Array, Recording, runs
from ...core.frames import GRAVITY
from .._sheet import Answer, Cases, Exercise, Wrong, flags_of
from . import random_covariance


def _landings(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 0.2]), np.array([[1.0, 0.5], [0.5, 1.0]]), 0.25
    for _ in range(3):
        yield rng.normal(size=2), random_covariance(rng, 2), rng.uniform(0.1, 1)


def _errors(rng: np.random.Generator) -> Cases:
    yield np.array([[1.0, 0.0], [0.0, 2.0]]), np.array([np.diag([4.0, 1.0])] * 2)
    yield rng.normal(size=(20, 3)), np.array([random_covariance(rng, 3) for _ in range(20)])


def _quadratic(errors: Array, matrices: Array) -> Array:
    return np.einsum("ki,kij,kj->k", errors, matrices, errors)


def _systems(_: np.random.Generator) -> Cases:
    # In one dimension: position, velocity, tilt, and the two biases.
    A = np.zeros((5, 5))
    A[0, 1], A[1, 2], A[1, 3], A[2, 4] = 1, GRAVITY, -1, -1
    yield A[:2, :2], np.eye(2)[[1]]
    for measured in ([1], [0], [4], [0, 2]):
        yield A, np.eye(5)[measured]
    yield np.eye(6, k=1), np.eye(6)[[0]]  # a chain longer than the chapter's


def _hidden(
    A: Array, H: Array, powers: int | None = None, power: Answer = np.linalg.matrix_power
) -> int:
    rows = np.vstack([H @ power(A, n) for n in range(powers or len(A))])
    return len(A) - int(np.linalg.matrix_rank(rows))


def _step(rng: np.random.Generator) -> Cases:
    for _ in range(3):
        F = np.eye(3) + np.triu(rng.normal(size=(3, 3)), 1)
        yield random_covariance(rng, 3), F, random_covariance(rng, 3), rng.normal(size=3)


def _carried_back(P: Array, F: Array, Q: Array, correction: Array) -> Array:
    return P @ F.T @ np.linalg.solve(F @ P @ F.T + Q, correction)


@cache
def _gaits() -> list[tuple[str, Recording, Array, Array]]:
    """For three gaits: a name, the recording, the true stance and the foot's true speed."""
    route, found = sim.Route().pause(1).walk(14).pause(1), []
    walkers = {
        "slow": sim.Walker.elderly(),
        "ordinary": sim.Walker(),
        "running": sim.Walker.running(),
    }
    for seed, (name, walker) in enumerate(walkers.items()):
        walk = sim.simulate(route, walker, "foot", seed=seed + 3)
        xyz, stance = np.asarray(walk.truth.xyz), np.asarray(walk.truth.stance)
        speed = np.linalg.norm(np.gradient(xyz, walk.rec.t, axis=0), axis=1)
        found.append((name, walk.rec, stance, speed))
    return found


MISSED = "The threshold is too strict for that gait: let it follow the signal's own minimum."
FALSE = "One quiet sample, or one quiet sensor, is no proof of rest: use both, over a window."


def _judge_detector(answer: Answer, _: np.random.Generator) -> str:
    for name, rec, true, speed in _gaits():
        stance = flags_of(answer(rec), len(true), "samples")
        if np.mean(stance == true) < 0.3:
            raise Wrong("True and False are swapped: True means that the foot stands.")
        if (fastest := speed[stance].max(initial=0)) > 0.15:
            raise Wrong(
                f"On the {name} walk a foot at {fastest:.2f} m/s counts as standing. {FALSE}"
            )
        if missed := sum(not stance[first:stop].any() for first, stop in runs(true)):
            raise Wrong(f"On the {name} walk {missed} stances were missed. {MISSED}")
    return "Every stance of all three gaits was found, and none that was false."


EXERCISES = [
    Exercise(
        title="a zero-velocity update in one dimension",
        solution=lambda x, P, V: x - P[:, 1] / (P[1, 1] + V) * x[1],
        cases=_landings,
        hints=(
            "H is (0, 1), so P Hᵀ is the second column of P, and H P Hᵀ is P[1, 1].",
            "The innovation is the measurement less the prediction: 0 - x[1].",
        ),
        mistakes={
            "The innovation has the wrong sign: it is the measured zero less the velocity.": (
                lambda x, P, V: x + P[:, 1] / (P[1, 1] + V) * x[1]
            ),
            "Only the velocity has changed. The position has a gain too, through P[0, 1].": (
                lambda x, P, V: x - np.array([0, P[1, 1]]) / (P[1, 1] + V) * x[1]
            ),
            "The measurement's own variance V is missing from the gain.": (
                lambda x, P, V: x - P[:, 1] / P[1, 1] * x[1]
            ),
            "That is the correction alone. Add it to x.": (
                lambda x, P, V: -P[:, 1] / (P[1, 1] + V) * x[1]
            ),
            "Do not just set the velocity to zero: the gain says how far to move both states.": (
                lambda x, P, V: x * [1, 0]
            ),
            "V is a variance already: do not square it.": (
                lambda x, P, V: x - P[:, 1] / (P[1, 1] + V**2) * x[1]
            ),
        },
    ),
    Exercise(
        title="the NEES",
        solution=lambda errors, P: _quadratic(errors, np.linalg.inv(P)).mean(),
        cases=_errors,
        hints=(
            "For one run it is e @ np.linalg.inv(P) @ e.",
            "Work out each run's value with its own P, and average at the very end.",
        ),
        mistakes={
            "Divide by the covariance: it needs to be inverted.": (
                lambda errors, P: _quadratic(errors, P).mean()
            ),
            "That is the sum over the runs; return the mean.": (
                lambda errors, P: _quadratic(errors, np.linalg.inv(P)).sum()
            ),
            "That uses only the diagonal of P, but the errors are correlated.": (
                lambda errors, P: _quadratic(errors, np.linalg.inv(P * np.eye(P.shape[1]))).mean()
            ),
            "That is each run's own value; return their mean.": (
                lambda errors, P: _quadratic(errors, np.linalg.inv(P))
            ),
            "The NEES is a squared distance: take no root.": (
                lambda errors, P: np.sqrt(_quadratic(errors, np.linalg.inv(P))).mean()
            ),
        },
    ),
    Exercise(
        title="count what cannot be seen",
        solution=_hidden,
        cases=_systems,
        hints=(
            "Stack H, H A, H A², ... with as many powers as there are states.",
            "np.linalg.matrix_rank counts the directions that can be seen.",
        ),
        mistakes={
            "That is the rank, the number of directions that can be seen. Count the others.": (
                lambda A, H: len(A) - _hidden(A, H)
            ),
            "H alone shows what is measured directly. Add H A, H A² and so on.": (
                partial(_hidden, powers=1)
            ),
            "H and H A are not enough: a bias needs more steps to reach the measurement.": (
                partial(_hidden, powers=2)
            ),
            "Four powers were enough for the chapter's A. In general take one for each state.": (
                partial(_hidden, powers=4)
            ),
            "For a numpy array A**n works element by element. Use np.linalg.matrix_power.": (
                partial(_hidden, power=np.power)
            ),
        },
    ),
    Exercise(
        title="one step of the smoother",
        solution=_carried_back,
        cases=_step,
        hints=(
            "First predict: the next sample's covariance before its update is F P Fᵀ + Q.",
            "The gain is C = P Fᵀ times the inverse of that. Apply it to the correction.",
        ),
        mistakes={
            "That carries all of it back. Part came from the noise Q, after this sample.": (
                lambda P, F, Q, correction: np.linalg.solve(F, correction)
            ),
            "A transpose is missing: the gain begins with P Fᵀ.": (
                lambda P, F, Q, correction: P @ F @ np.linalg.solve(F @ P @ F.T + Q, correction)
            ),
            "Invert the next sample's predicted covariance, not this sample's P.": (
                lambda P, F, Q, correction: P @ F.T @ np.linalg.solve(P, correction)
            ),
        },
    ),
    Exercise(
        title="a stance detector for every gait",
        judge=_judge_detector,
        forbidden=(
            foot.detect_stance,
            foot.shoe_stance,
            foot.shoe_statistic,
            foot.song_stance,
            foot.song_variances,
        ),
        hints=(
            "Add the size of the turn rate to a share of | |acc| - g |, and smooth over 0.05 s.",
            "scipy.ndimage.minimum_filter1d gives the least value nearby. Look a stride wide.",
        ),
    ),
]
