"""Exercises of chapter 08: the pieces of a strapdown INS, and of its error equations."""

import numpy as np
from scipy.spatial.transform import Rotation

from ... import foot
from ...core import Array
from ...core.frames import GRAVITY
from ...core.signals import integrate
from .._sheet import Answer, Cases, Exercise, Wrong, array_of

UP = np.array([0.0, 0.0, GRAVITY])


def _skew(v: Array) -> Array:
    return np.cross(v, np.eye(3)).T


def _rotations(rng: np.random.Generator, count: int) -> Array:
    return Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()


def _readings(rng: np.random.Generator) -> Cases:
    # No answer is all zeros, or the tolerance would leave no room for g = 9.81.
    yield np.eye(3), np.array([5.0, 0.0, GRAVITY])
    yield from zip(_rotations(rng, 3), rng.normal(0, 10, (3, 3)), strict=True)


def _turn(vector: Array) -> Array:
    return Rotation.from_rotvec(vector).as_matrix()


def _turns(rng: np.random.Generator) -> Cases:
    yield np.eye(3), np.array([0, 0, np.pi / 2]), 1.0
    for R in _rotations(rng, 3):
        yield R, rng.normal(0, 5, 3), rng.uniform(0.01, 0.1)


def _swing(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Times, accelerations with a steady error, and the true displacement of one swing."""
    t = np.cumsum(rng.uniform(0.003, 0.007, 160))
    stride, duration = rng.uniform([0.9, -0.3, -0.2], [1.6, 0.3, 0.2]), t[-1] - t[0]
    wave = 2 * np.pi / duration**2 * np.sin(2 * np.pi * (t - t[0]) / duration)
    errors = rng.choice([-0.4, 0.4], 3) + rng.normal(0, 0.03, (len(t), 3))
    return t, np.outer(wave, stride) + errors, stride


UNCORRECTED = "That is plain double integration. The velocity that it ends with is pure error."
WRONG_SIGN = "The error has doubled: take the drift off the velocity instead of adding it."
TOO_MUCH = "The correction is twice too large: the velocity error grew from zero during the swing."


def _judge_stride(answer: Answer, rng: np.random.Generator) -> str:
    errors, plain_errors = [], []
    for t, acceleration, stride in (_swing(rng) for _ in range(20)):
        found = array_of(answer(t, acceleration), (3,), "one displacement")
        errors.append(found - stride)
        plain_errors.append(integrate(t, integrate(t, acceleration))[-1] - stride)
    mean, plain = (100 * np.linalg.norm(e, axis=1).mean() for e in (errors, plain_errors))
    score = f"The mean error is {mean:.1f} cm; plain integration gives {plain:.1f} cm."
    if mean < 1:
        return score
    for times_plain, message in {1: UNCORRECTED, 2: WRONG_SIGN, -1: TOO_MUCH}.items():
        if np.allclose(errors, times_plain * np.array(plain_errors), atol=0.03):
            raise Wrong(f"{score} {message}")
    raise Wrong(f"{score} Aim for 1 cm. The times are uneven and do not start at 0.")


EXERCISES = [
    Exercise(
        title="the skew matrix",
        solution=_skew,
        cases=lambda rng: [(np.array([1.0, 2.0, 3.0]),), (rng.normal(size=3),)],
        hints=(
            "Column i of the matrix is the cross product of v with axis i.",
            "The first row is (0, -v[2], v[1]), and the matrix is minus its own transpose.",
        ),
        mistakes={
            "Every sign is reversed: your matrix gives u × v, not v × u.": lambda v: -_skew(v),
            "A skew matrix is minus its transpose; yours is symmetric.": (
                lambda v: np.array([[0, v[2], v[1]], [v[2], 0, v[0]], [v[1], v[0], 0]])
            ),
        },
    ),
    Exercise(
        title="from specific force to acceleration",
        solution=lambda R, a: R @ a - UP,
        cases=_readings,
        tolerance=1e-3,
        hints=(
            "A level sensor at rest reads (0, 0, g), and the answer must then be zero.",
            "First turn the reading into the world frame, with R @ a. Gravity is known there.",
        ),
        mistakes={
            "Gravity has the wrong sign: a sensor at rest reads +g, so subtract it.": (
                lambda R, a: R @ a + UP
            ),
            "Gravity acts on the last component alone: subtract (0, 0, g), not the number g.": (
                lambda R, a: R @ a - GRAVITY
            ),
            "That is the specific force f. Gravity is still missing.": lambda R, a: R @ a,
            "Wrong frame: R takes device to world as it is, without a transpose.": (
                lambda R, a: R.T @ a - UP
            ),
            "Gravity points down in the world, not in the device: rotate first, then subtract.": (
                lambda R, a: R @ (a - UP)
            ),
        },
    ),
    Exercise(
        title="one step of the attitude",
        solution=lambda R, omega, dt: R @ _turn(omega * dt),
        cases=_turns,
        hints=(
            "Rotation.from_rotvec(omega * dt).as_matrix() is the turn made during the step.",
            "That turn is about the device's axes, so it acts on a vector before R does.",
        ),
        mistakes={
            "Wrong side: on the left the turn is about the world's axes, not the device's.": (
                lambda R, omega, dt: _turn(omega * dt) @ R
            ),
            "The device turns the wrong way: check the sign, or a transpose.": (
                lambda R, omega, dt: R @ _turn(-omega * dt)
            ),
            "I + [ω]× Δt is only the start of the series, and no rotation. Use the exact turn.": (
                lambda R, omega, dt: R @ (np.eye(3) + _skew(omega) * dt)
            ),
            "For numpy arrays * works element by element. The matrix product is @.": (
                lambda R, omega, dt: R * _turn(omega * dt)
            ),
            "The turn is right, but return it as a matrix, with .as_matrix().": (
                lambda R, omega, dt: Rotation.from_matrix(R @ _turn(omega * dt))
            ),
            "omega is in rad/s already: do not treat it as degrees.": (
                lambda R, omega, dt: R @ _turn(np.radians(omega) * dt)
            ),
            "Three turns, one axis after another, are not one turn about the axis of ω.": (
                lambda R, omega, dt: R @ Rotation.from_euler("xyz", omega * dt).as_matrix()
            ),
        },
    ),
    Exercise(
        title="the sign of Song's skew block",
        solution=lambda f, dt: -_skew(f)[:, :2] * dt,
        forbidden=(foot.error_model, foot.ErrorModel.transition_function),
        cases=lambda rng: [(UP, 0.01), (rng.normal(0, 10, 3), 0.005)],
        hints=(
            "The velocity error grows at φ × f, and you need that as a matrix times φ.",
            "φ × f = -f × φ = -skew(f) @ φ. Song keeps only φ's first two components.",
        ),
        mistakes={
            "The sign is reversed. skew(f) @ φ is f × φ, and we need φ × f.": (
                lambda f, dt: _skew(f)[:, :2] * dt
            ),
            "Song has no heading error: leave out the third column.": lambda f, dt: -_skew(f) * dt,
            "That is the block of A. One step's block is Δt times it.": (
                lambda f, dt: -_skew(f)[:, :2]
            ),
            "Keep two columns, not two rows: all three velocities are affected.": (
                lambda f, dt: -_skew(f)[:2] * dt
            ),
        },
    ),
    Exercise(
        title="one stride, from rest to rest",
        judge=_judge_stride,
        hints=(
            "Integrate once. The last velocity should be zero; whatever it is, is error.",
            "A steady error in acceleration makes the velocity error a straight line from zero. "
            "Take that line off, then integrate again.",
        ),
    ),
]
