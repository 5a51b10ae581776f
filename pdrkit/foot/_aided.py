"""The foot's filter and smoother in plain numpy, for measurements of your own.

It is chapter 09's filter, and gives what the compiled kernel gives, some hundred times more slowly.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError
from ..core._arrays import Array, as_array
from ..core.frames import GRAVITY

POSITION, VELOCITY, ANGLE, ACC_BIAS, GYRO_BIAS = (slice(i, i + 3) for i in range(0, 15, 3))
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(2, 1, 0)  # _CROSS @ a takes b to a × b


class State(NamedTuple):
    """The filter's estimate at one sample, as a measurement function sees it.

    xyz: (3,) m. velocity: (3,) m/s. rotation: (3, 3) from device to world.
    acc_bias: (3,) m/s². gyro_bias: (3,) rad/s. stance: whether the foot is on the ground.
    covariance: (15, 15) of the errors, true less estimated, in the order position, velocity,
        attitude (a small turn in world axes), acc_bias and gyro_bias.
    """

    xyz: Array
    velocity: Array
    rotation: Array
    acc_bias: Array
    gyro_bias: Array
    stance: bool
    covariance: Array


Answer = tuple[ArrayLike, ArrayLike, ArrayLike]
Function = Callable[[float, State], Answer | None]
Measurement = Function | tuple[ArrayLike, Function]


def schedule(t: Array, measurements: Sequence[Measurement]) -> list[list[tuple[float, Function]]]:
    """For each of the samples at `t`, the functions to call, and the time to call each with."""
    if callable(measurements) or not isinstance(measurements, Sequence):
        raise InputError("measurements must be a list. Put a single one in square brackets.")
    due: list[list[tuple[float, Function]]] = [[] for _ in t]
    for each in measurements:
        given: Any = (t, each) if callable(each) else each
        if not (isinstance(given, tuple) and len(given) == 2 and callable(given[1])):
            raise InputError(
                f"A measurement is {each!r}; pass function(t, state), or (times, function)."
            )
        times = as_array("A measurement's times", np.atleast_1d(given[0]), None)
        times = times[(times >= t[0]) & (times <= t[-1])]
        for k, time in zip(np.searchsorted(t, times), times.tolist(), strict=True):
            due[k].append((time, given[1]))
    return due


def run_aided(
    samples: Sequence[Array],
    due: list[list[tuple[float, Function]]],
    x: Array,
    R: Array,
    P: Array,
    density: Array,
    slip: float,
    smooth: bool,
) -> tuple[Array, Array, Array]:
    """States (n, 15), rotation matrices (n, 3, 3) and covariances (n, 15, 15).

    samples: the columns of a `Samples`. x (15,), R and P: at the first of them.
    density: (15,) the variance that each error gains in a second.
    slip: m², the variance that the position gains along each level axis for each m travelled.
    """
    t, acc, gyro, variances, rest_rate, peak_noise = samples
    states, rotations, covariances = (np.empty((len(t), *s)) for s in ([15], [3, 3], [15, 15]))
    history = []
    for k in range(len(t)):
        F = np.eye(15)
        if k:
            dt = t[k] - t[k - 1]
            x, R, force = _mechanise(x, R, acc[k - 1 : k + 1], gyro[k - 1 : k + 1], dt)
            F[POSITION, VELOCITY], F[VELOCITY, ANGLE] = dt * np.eye(3), -dt * (_CROSS @ force)
            F[VELOCITY, ACC_BIAS] = F[ANGLE, GYRO_BIAS] = -dt * R
            Q = np.diag(density)
            Q[ANGLE, ANGLE] += (R * peak_noise[k, :3]) @ R.T
            Q[VELOCITY, VELOCITY] += peak_noise[k, 3] * np.eye(3)
            Q[:2, :2] += slip * np.hypot(*x[3:5]) * np.eye(2)
            P = F @ P @ F.T + Q * dt

        standing, resting = variances[k] < np.inf
        state = State(x[POSITION], x[VELOCITY], R, x[ACC_BIAS], x[GYRO_BIAS], bool(standing), P)
        found = [
            _checked(f, time, answer)
            for time, f in due[k]
            if (answer := f(time, state)) is not None
        ]
        if standing:
            found.append((-x[VELOCITY], np.eye(15)[VELOCITY], variances[k, 0] * np.eye(3)))
        if standing and resting:
            H, noise = np.eye(15)[GYRO_BIAS], variances[k, 1] * np.eye(3)
            found.append((rest_rate[k] - x[GYRO_BIAS], H, noise))
        error, updates = np.zeros(15), []
        for residual, H, noise in found:
            innovation, inverse = residual - H @ error, np.linalg.inv(H @ P @ H.T + noise)
            K = P @ H.T @ inverse
            error, P = error + K @ innovation, P - K @ H @ P
            P = (P + P.T) / 2
            updates.append((H, K, inverse, innovation))
        if updates:
            x, R = x + error, _turn(error[ANGLE]) @ R
            x[ANGLE] = 0.0
        states[k], rotations[k], covariances[k] = x, R, P
        if smooth:
            history.append((F, updates))
    if smooth:
        _smooth(states, covariances, history)
    return states, rotations, covariances


def _mechanise(
    x: Array, R: Array, acc: Array, gyro: Array, dt: float
) -> tuple[Array, Array, Array]:
    """Strapdown over two samples (2, 3): the new x and R, and the mean force in world axes."""
    turned = R @ _turn(((gyro[0] + gyro[1]) / 2 - x[GYRO_BIAS]) * dt)
    force = (R @ (acc[0] - x[ACC_BIAS]) + turned @ (acc[1] - x[ACC_BIAS])) / 2
    change, x = (force - [0, 0, GRAVITY]) * dt, x.copy()
    x[POSITION] += (x[VELOCITY] + change / 2) * dt
    x[VELOCITY] += change
    return x, turned, force


def _turn(angles: Array) -> Array:
    return Rotation.from_rotvec(angles).as_matrix()


def _smooth(states: Array, covariances: Array, history: list[tuple[Array, list[Any]]]) -> None:
    """Bryson and Frazier's smoother, in place, for the positions and the covariances."""
    pull, N = np.zeros(15), np.zeros((15, 15))
    for x, P, (F, updates) in zip(states[::-1], covariances[::-1], history[::-1], strict=True):
        x[POSITION] += P[POSITION] @ pull
        P -= P @ N @ P
        for H, K, inverse, innovation in reversed(updates):
            kept = np.eye(15) - K @ H
            pull = kept.T @ pull + H.T @ inverse @ innovation
            N = kept.T @ N @ kept + H.T @ inverse @ H
        pull, N = F.T @ pull, F.T @ N @ F


def _checked(function: Function, t: float, answer: Any) -> tuple[Array, Array, Array]:
    """A measurement function's answer as a residual (m,), H (m, 15) and R (m, m)."""
    name = f"The measurement {getattr(function, '__name__', '')} at {t:.2f} s"
    try:
        residual, H, noise = (np.asarray(part, dtype=float) for part in answer)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must return a residual, a Jacobian and a noise, or None."
        ) from None
    residual, H = np.atleast_1d(residual), np.atleast_2d(H)
    m = len(residual)
    if residual.ndim > 1 or H.shape != (m, 15) or noise.shape not in ((), (m,), (m, m)):
        raise InputError(
            f"{name} gave shapes {residual.shape}, {H.shape} and {noise.shape}. Give (m,) for the "
            "residual, (m, 15) for the Jacobian, and for the noise one variance, (m,) or (m, m)."
        )
    noise = noise if noise.ndim == 2 else noise * np.eye(m)
    if (
        not all(np.isfinite(part).all() for part in (residual, H, noise))
        or noise.diagonal().min() <= 0
    ):
        raise InputError(f"{name} gave NaN, infinity or a variance that is not above 0.")
    return residual, H, noise
