"""The zero-velocity EKF: an inertial navigator that is corrected whenever the foot stands.

The filter estimates 15 errors of that navigator: position, velocity, attitude, and the biases of
the accelerometer and the gyroscope. At each sample it does three things:

1. Strapdown: integrate the gyroscope to an attitude, and the accelerometer to a velocity and a
   position.
2. Predict the errors' covariance: P ← F P Fᵀ + Q. `_symbolic.py` derives F.
3. In stance, measure the velocity as zero, and add the errors that this shows to the state.

`run_aided` is that loop in plain numpy, and is the one to read. `run` hands the same work to the
compiled loops of `_kernel.py`, which are some hundred times faster.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import Array, InputError, Recording, announce_compilation, as_array, check_type, number
from ..core.frames import GRAVITY
from ..sensors import levelling
from ._stance import readings, squared_norms


@dataclass(frozen=True, kw_only=True)
class FootNoise:
    """The errors that the foot's filter assumes, as standard deviations.

    The defaults suit real feet. They are far above a data sheet's, as they also stand for shocks
    and for scale errors. The filter takes all errors for white noise. The last five are errors that
    persist, which `track_foot` adds to the covariance.

    Attributes
    ----------
    acc, gyro : float
        The noise densities, in m/s²/√Hz and rad/s/√Hz.
    acc_walk, gyro_walk : float
        The random walks of the biases, in m/s²/√s and rad/s/√s.
    velocity, tilt, acc_bias, gyro_bias : float
        The uncertainties at the start, in m/s, rad, m/s² and rad/s.
    stance, rolling : float
        The speed of a standing foot in m/s, and its further speed for each rad/s that it turns, in
        m. Both hold for one sample at 100 Hz, and are scaled so that a stance counts the same at
        any rate.
    rest : float
        The mean turn rate of a foot that rests for half a second, in rad/s.
    level : float
        The change of height from footprint to footprint on a level floor, in m.
    heading : float
        Of the first direction, in rad.
    scale : float
        Of all strides, as a share.
    drift : float
        What is left of the gyroscope's bias about the vertical, in rad/s.
    turn, slip : float
        What each stride adds to the heading, in rad, and along each axis, in m.
    """

    acc: float = 0.04
    gyro: float = 5e-4
    acc_walk: float = 1e-3
    gyro_walk: float = 1e-5
    velocity: float = 0.01
    tilt: float = 0.02
    acc_bias: float = 0.1
    gyro_bias: float = 2e-4
    stance: float = 0.01
    rolling: float = 0.08
    rest: float = 1e-3
    level: float = 0.002
    heading: float = 0.02
    scale: float = 0.015
    drift: float = 5e-4
    turn: float = 0.003
    slip: float = 0.02

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            value = number(f"FootNoise: {name}", value, "", 0)
            object.__setattr__(self, name, value)
            if value == 0 and name in ("stance", "rest", "level"):
                raise InputError(f"FootNoise: no measurement is exact; make {name} more than 0.")


@dataclass(frozen=True, eq=False, repr=False)
class Navigation:
    """The filter's state at each of n samples. Smoothing changes `xyz` and `covariance` alone.

    Attributes
    ----------
    t : ndarray, shape (n,)
        Times in s.
    xyz, velocity : ndarray, shape (n, 3)
        In the world frame, in m and m/s.
    quaternions : ndarray, shape (n, 4)
        x, y, z, w; see `attitude`.
    acc_bias, gyro_bias : ndarray, shape (n, 3)
        In device axes, in m/s² and rad/s.
    covariance : ndarray, shape (n, 3, 3)
        Of `xyz`, in m².
    full_covariance : ndarray, shape (n, 15, 15), or None
        Of all the errors, in the order of `State`. None unless it was asked for.
    """

    t: Array
    xyz: Array
    velocity: Array
    quaternions: Array
    acc_bias: Array
    gyro_bias: Array
    covariance: Array
    full_covariance: Array | None = None

    @property
    def attitude(self) -> Rotation:
        """The n rotations from device to world."""
        return Rotation(self.quaternions, normalize=False, copy=False)

    def __repr__(self) -> str:
        x, y, z = np.round(self.xyz[-1], 2) + 0.0
        return f"Navigation({len(self.t)} samples, ending at ({x}, {y}, {z}) m)"


def zupt_filter(
    rec: Recording,
    stance: ArrayLike,
    *,
    attitude: Rotation | None = None,
    states: int = 15,
    noise: FootNoise | None = None,
    smooth: bool = False,
    measurements: Sequence[Measurement] = (),
    full_covariance: bool = False,
) -> Navigation:
    """The bare filter: strapdown navigation, with a zero-velocity update (ZUPT) in each stance.

    It starts at rest at the origin with zero biases. `track_foot` adds what real walks need.

    Parameters
    ----------
    rec : Recording
        From a foot, with the accelerometer and the gyroscope, and without gaps.
    stance : array_like of bool, shape (n,)
        Where the foot is on the ground, as from `detect_stance`.
    attitude : Rotation, optional
        At the first sample. By default it is level by gravity, with an arbitrary heading.
    states : {9, 11, 15}
        9 is position, velocity and attitude, and 15 adds both biases. 11 is Song's, with no heading
        error and no gyroscope bias.
    noise : FootNoise, optional
        The errors to assume.
    smooth : bool
        Whether later samples may correct earlier positions.
    measurements, full_covariance
        As in `track_foot`.

    Returns
    -------
    Navigation
        The state and its covariance at each sample.

    Notes
    -----
    After Song (2022), sections 2.2.2 and 2.2.3. Chapter 09 teaches it.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> path = foot.zupt_filter(made.rec, foot.detect_stance(made.rec))
    >>> round(float(sum(path.xyz[-1] ** 2) ** 0.5))  # m from the start
    10
    """
    acc, gyro, windows = readings(rec)
    if len(windows.parts) > 1:
        raise InputError(
            f"{rec.name}: nothing was recorded after {rec.gaps[0, 0]:.1f} s for a while, and that "
            "cannot be integrated. Cut with rec.between(t0, t1), or use track_foot."
        )
    noise = noise or FootNoise()
    attitude = levelled(acc[rec.t <= rec.t[0] + 0.1]) if attitude is None else attitude
    if not (isinstance(attitude, Rotation) and attitude.single):
        raise InputError("attitude must be one Rotation, that of the first sample: attitudes[0].")
    stance = as_mask("stance", stance, len(rec))
    samples = with_stance(rec.t, acc, gyro, stance, windows.rate, noise)
    if measurements or full_covariance:
        variances, density = first_errors(noise, states)
        due, R = schedule(rec.t, measurements), attitude.as_matrix()
        return run_aided(samples, due, np.zeros(15), R, np.diag(variances), density, 0.0, smooth)
    return run(samples, attitude, np.zeros((2, 3)), noise, states, smooth)


def strapdown(rec: Recording, *, attitude: Rotation | None = None) -> Navigation:
    """Integrate the readings with no aid at all, from rest at the origin.

    This is a strapdown inertial navigation system (INS). With R the attitude::

        dR/dt = R [gyro ×],   dv/dt = R acc - (0, 0, g),   dp/dt = v

    Parameters
    ----------
    rec : Recording
        With the accelerometer and the gyroscope, and without gaps.
    attitude : Rotation, optional
        At the first sample. By default it is level by gravity, with an arbitrary heading.

    Returns
    -------
    Navigation
        The state at each sample, with a covariance that only grows.

    Notes
    -----
    After Song (2022), section 2.2.1. Chapter 08 teaches it.

    Examples
    --------
    A bias of 0.1 m/s² becomes 5 m in ten seconds.

    >>> import numpy as np
    >>> from pdrkit import Recording, foot
    >>> t, acc = np.linspace(0, 10, 1001), np.tile([0, 0, 9.80665 + 0.1], (1001, 1))
    >>> round(float(foot.strapdown(Recording(t, acc, 0 * acc)).xyz[-1, 2]), 1)
    5.0
    """
    return zupt_filter(rec, np.zeros(len(rec), dtype=bool), attitude=attitude)


# --------------------------------------------------------------------------------------------------
# What the filter is given.


POSITION, VELOCITY, ANGLE, ACC_BIAS, GYRO_BIAS = (slice(i, i + 3) for i in range(0, 15, 3))
YAW = 8  # the place of the heading error
KEPT = {9: [*range(9)], 11: [*range(8), 9, 10, 11], 15: [*range(15)]}  # by each variant
REFERENCE_RATE = 100.0  # Hz, for which `FootNoise.stance` holds


class Samples(NamedTuple):
    """What the kernel reads: t (n,), acc and gyro (n, 3), and what is known beside them.

    variances: (n, 2) of the zero-velocity and zero-rate measurements; infinite for none.
    rest_rate: (n, 3) the gyroscope's mean reading, which a zero-rate measurement takes for bias.
    peak_noise: (n, 4) added to the squared noise density of each gyroscope axis and of the
        accelerometer, where readings were clipped or lost.
    """

    t: Array
    acc: Array
    gyro: Array
    variances: Array
    rest_rate: Array
    peak_noise: Array

    def part(self, rows: slice) -> Samples:
        """The same for some of the samples."""
        return Samples(*(column[rows] for column in self))


def with_stance(
    t: Array, acc: Array, gyro: Array, stance: Array, rate: float, noise: FootNoise
) -> Samples:
    """Samples with a zero-velocity measurement wherever `stance`, and nothing else."""
    variances = np.full((len(t), 2), np.inf)
    rows = np.flatnonzero(stance)
    variance = noise.stance**2 + noise.rolling**2 * squared_norms(gyro.take(rows, axis=0))
    variances[rows, 0] = variance * rate / REFERENCE_RATE
    return Samples(t, acc, gyro, variances, np.zeros((len(t), 3)), np.zeros((len(t), 4)))


def first_errors(noise: FootNoise, states: int) -> tuple[Array, Array]:
    """The variances (15,) at the start, and those gained in a second."""
    spread = np.repeat([0, noise.velocity, noise.tilt, noise.acc_bias, noise.gyro_bias], 3)
    spread[YAW] = 0.0  # the first heading defines the frame
    density = np.repeat([0, noise.acc, noise.gyro, noise.acc_walk, noise.gyro_walk], 3)
    kept = np.isin(range(15), kept_states(states))  # zero variance switches a state off
    return kept * spread**2, kept * density**2


def kept_states(states: int) -> list[int]:
    """The places, among the 15 errors, of those that a variant keeps."""
    if states not in (9, 11, 15):
        raise InputError(f"states is {states!r}; choose 9, 11 (Song's) or 15.")
    return KEPT[states]


def levelled(acc: Array) -> Rotation:
    """The least rotation that turns the median of readings (n, 3) taken at rest to point up."""
    gravity = np.median(acc, axis=0)
    if not gravity.any():
        raise InputError("The accelerometer reads zero at the start. Pass the first attitude.")
    return levelling(gravity[None])[0]


# --------------------------------------------------------------------------------------------------
# The filter and its smoother in plain numpy, which also take measurements of your own.


_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(2, 1, 0)  # _CROSS @ a takes b to a × b


class State(NamedTuple):
    """The filter's estimate at one sample, as a measurement function sees it.

    Attributes
    ----------
    xyz, velocity : ndarray, shape (3,)
        In the world frame, in m and m/s.
    rotation : ndarray, shape (3, 3)
        From device to world.
    acc_bias, gyro_bias : ndarray, shape (3,)
        In device axes, in m/s² and rad/s.
    stance : bool
        Whether the foot is on the ground.
    covariance : ndarray, shape (15, 15)
        Of the errors, true less estimated, in the order position, velocity, attitude (a small turn
        in world axes), acc_bias and gyro_bias.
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


def run_aided(
    samples: Samples,
    due: list[list[tuple[float, Function]]],
    x: Array,
    R: Array,
    P: Array,
    density: Array,
    slip: float,
    smooth: bool,
) -> Navigation:
    """Filter one unbroken stretch, calling the functions that are `due` at each sample.

    x (15,), R and P: the state, the rotation matrix and the covariance at the first sample.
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
            # Strapdown, then the prediction of the covariance.
            x, R, force = _mechanise(x, R, acc[k - 1 : k + 1], gyro[k - 1 : k + 1], dt)
            F[POSITION, VELOCITY], F[VELOCITY, ANGLE] = dt * np.eye(3), -dt * (_CROSS @ force)
            F[VELOCITY, ACC_BIAS] = F[ANGLE, GYRO_BIAS] = -dt * R
            Q = np.diag(density)
            Q[ANGLE, ANGLE] += (R * peak_noise[k, :3]) @ R.T
            Q[VELOCITY, VELOCITY] += peak_noise[k, 3] * np.eye(3)
            Q[:2, :2] += slip * np.hypot(*x[3:5]) * np.eye(2)
            P = F @ P @ F.T + Q * dt

        # Gather this sample's measurements, each as a residual, a Jacobian and a noise.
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

        # Update with one after the other, then move the estimated errors into the state.
        error, updates = np.zeros(15), []
        for residual, H, noise in found:
            innovation, inverse = residual - H @ error, np.linalg.inv(H @ P @ H.T + noise)
            K = P @ H.T @ inverse
            error, P = error + K @ innovation, P - K @ H @ P
            P = (P + P.T) / 2
            updates.append((H, K, inverse, innovation))
        if updates:
            x, R = x + error, Rotation.from_rotvec(error[ANGLE]).as_matrix() @ R
            x[ANGLE] = 0.0
        states[k], rotations[k], covariances[k] = x, R, P
        if smooth:
            history.append((F, updates))
    if smooth:
        _smooth(states, covariances, history)
    xyz, velocity, _, acc_bias, gyro_bias = (part.copy() for part in np.hsplit(states, 5))
    quaternions, of_xyz = Rotation.from_matrix(rotations).as_quat(), covariances[:, :3, :3].copy()
    return Navigation(t, xyz, velocity, quaternions, acc_bias, gyro_bias, of_xyz, covariances)


def _mechanise(
    x: Array, R: Array, acc: Array, gyro: Array, dt: float
) -> tuple[Array, Array, Array]:
    """Strapdown over two samples (2, 3): the new x and R, and the mean force in world axes."""
    turned = R @ Rotation.from_rotvec(((gyro[0] + gyro[1]) / 2 - x[GYRO_BIAS]) * dt).as_matrix()
    force = (R @ (acc[0] - x[ACC_BIAS]) + turned @ (acc[1] - x[ACC_BIAS])) / 2
    change, x = (force - [0, 0, GRAVITY]) * dt, x.copy()
    x[POSITION] += (x[VELOCITY] + change / 2) * dt
    x[VELOCITY] += change
    return x, turned, force


def _smooth(states: Array, covariances: Array, history: list[tuple[Array, list[Any]]]) -> None:
    """Bryson and Frazier's smoother, in place, for the positions and the covariances."""
    adjoint, N = np.zeros(15), np.zeros((15, 15))
    for x, P, (F, updates) in zip(states[::-1], covariances[::-1], history[::-1], strict=True):
        x[POSITION] += P[POSITION] @ adjoint
        P -= P @ N @ P
        for H, K, inverse, innovation in reversed(updates):
            kept = np.eye(15) - K @ H
            adjoint = kept.T @ adjoint + H.T @ inverse @ innovation
            N = kept.T @ N @ kept + H.T @ inverse @ H
        adjoint, N = F.T @ adjoint, F.T @ N @ F


# --------------------------------------------------------------------------------------------------
# The compiled filter.


def run(
    samples: Samples, attitude: Rotation, biases: Array, noise: FootNoise, states: int, smooth: bool
) -> Navigation:
    """Run the kernel over one unbroken stretch, from rest at the origin.

    biases: (2, 3) of the accelerometer and the gyroscope, at the start.
    """
    from . import _kernel as kernel

    n, width = len(samples.t), kernel.WIDTH
    x = np.concatenate([np.zeros(kernel.ACC_BIAS), *biases])
    variances, density = first_errors(noise, states)
    with_yaw = YAW in kept_states(states)

    # One memory layout, so that numba compiles one version.
    columns = tuple(np.require(column, float, ["C", "W"]) for column in samples)
    results = tuple(np.empty((n, *shape)) for shape in ([3], [3], [4], [3], [3], [3, 3]))
    rows, updates = (n, 3 * np.count_nonzero(samples.variances < np.inf)) if smooth else (0, 0)
    history = (
        np.empty((rows, 7)),
        np.empty((rows, 3, width), np.float32),  # corrections of centimetres need no more digits
        np.empty((updates, width + 2), np.float32),
    )
    with announce_compilation("the foot filter"):
        q = tuple(attitude.as_quat().tolist())
        kernel.run_filter(columns, q, x, variances, density, with_yaw, results, history)
        if smooth:
            kernel.run_smoother(columns[0], columns[3], results, history)
    return Navigation(samples.t, *results)


# --------------------------------------------------------------------------------------------------
# Checking what the caller passes.


def schedule(t: Array, measurements: Sequence[Measurement]) -> list[list[tuple[float, Function]]]:
    """For each of the samples at `t`, the functions to call, and the time to call each with."""
    check_type("measurements", measurements, Sequence, "a list: put even one in square brackets")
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
    finite = all(np.isfinite(part).all() for part in (residual, H, noise))
    if not finite or noise.diagonal().min() <= 0:
        raise InputError(f"{name} gave NaN, infinity or a variance that is not above 0.")
    return residual, H, noise


def as_mask(name: str, values: ArrayLike, n: int) -> Array:
    """One True or False for each of n samples."""
    mask = as_array(name, values, n)
    if not np.all((mask == 0) | (mask == 1)):
        raise InputError(f"{name} must be True or False for each sample; compare with a threshold.")
    return mask == 1
