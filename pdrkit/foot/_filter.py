"""The zero-velocity EKF: what it assumes, how it starts, and what it hands back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording
from ..core._arrays import Array, as_array
from ..core._compiled import announce_compilation
from ..core.frames import GRAVITY
from ._stance import readings, squares

# Which of the 15 errors each variant keeps: position, velocity, attitude, the two biases.
KEPT = {9: [*range(9)], 11: [*range(8), 9, 10, 11], 15: [*range(15)]}
REFERENCE_RATE = 100.0  # Hz


@dataclass(frozen=True, kw_only=True)
class FootNoise:
    """What the filter assumes, as standard deviations. The defaults suit real feet.

    They are far above a data sheet's, as they also stand for shocks and for scale errors.

    acc, gyro: noise densities, m/s²/√Hz and rad/s/√Hz.
    acc_walk, gyro_walk: drift of the biases, m/s²/√s and rad/s/√s.
    velocity, tilt, acc_bias, gyro_bias: doubt at the start, in m/s, rad, m/s² and rad/s.
    stance: m/s, the speed of a standing foot. rolling: m, its further speed for each rad/s.
    rest: rad/s, the turn rate of a foot at rest. These three hold for one sample at 100 Hz, and
        are scaled so that a second of standing counts the same at any rate.
    level: m, the change of height from footprint to footprint on a level floor.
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
    rest: float = 0.02
    level: float = 0.002

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (np.isreal(value) and np.ndim(value) == 0 and 0 <= value < np.inf):
                raise InputError(f"FootNoise: {name} is {value!r}; pass a number, 0 or more.")
            if value == 0 and name in ("stance", "rest", "level"):
                raise InputError(f"FootNoise: no measurement is exact; make {name} more than 0.")


@dataclass(frozen=True, eq=False, repr=False)
class Navigation:
    """The filter's state at each sample. Smoothing changes `xyz` and `covariance` alone.

    t: (n,) s. xyz: (n, 3) m. velocity: (n, 3) m/s. attitude: n rotations, device to world.
    acc_bias: (n, 3) m/s². gyro_bias: (n, 3) rad/s. covariance: (n, 3, 3) m², of `xyz`.
    """

    t: Array
    xyz: Array
    velocity: Array
    attitude: Rotation
    acc_bias: Array
    gyro_bias: Array
    covariance: Array

    def __repr__(self) -> str:
        x, y, z = np.round(self.xyz[-1], 2) + 0.0
        return f"Navigation({len(self.t)} samples, ending at ({x}, {y}, {z}) m)"


class Samples(NamedTuple):
    """What the kernel reads: t (n,), acc and gyro (n, 3), and two tables (n, 3).

    variances: of the zero-velocity, zero-rate and level-floor measurements; infinite for none.
    peak_noise: added to the gyroscope's squared noise density where it was clipped.
    """

    t: Array
    acc: Array
    gyro: Array
    variances: Array
    peak_noise: Array

    def part(self, rows: slice) -> Samples:
        """The same for some of the samples."""
        return Samples(*(column[rows] for column in self))


def zupt_filter(
    rec: Recording,
    stance: ArrayLike,
    *,
    attitude: Rotation | None = None,
    states: int = 15,
    noise: FootNoise | None = None,
    smooth: bool = False,
) -> Navigation:
    """The bare filter of chapter 09: strapdown, and a zero-velocity update wherever `stance` (n,).

    It starts at rest at the origin with zero biases. `track_foot` adds what real walks need.

    attitude: at the first sample; by default level by gravity, with an arbitrary heading.
    states: 9 (position, velocity, attitude), 15 (and both biases) or 11 (Song's: no heading
        error and no gyroscope bias).
    smooth: whether later samples may correct earlier positions.
    """
    acc, gyro = readings(rec)
    if len(rec.gaps):
        raise InputError(
            f"{rec.name}: nothing was recorded after {rec.gaps[0, 0]:.1f} s for a while, and that "
            "cannot be integrated. Cut with rec.between(t0, t1), or use track_foot."
        )
    noise = noise or FootNoise()
    attitude = levelled(acc[rec.t <= rec.t[0] + 0.1]) if attitude is None else attitude
    if not (isinstance(attitude, Rotation) and attitude.single):
        raise InputError("attitude must be one Rotation, that of the first sample: attitudes[0].")
    variances = measurement_variances(rec, as_mask("stance", stance, len(rec)), noise)
    samples = Samples(rec.t, acc, gyro, variances, np.zeros_like(gyro))
    return run(samples, attitude, np.zeros((2, 3)), noise, states=states, smooth=smooth)


def strapdown(rec: Recording, *, attitude: Rotation | None = None) -> Navigation:
    """Integrate the readings with no aid at all, from rest at the origin: chapter 08's INS.

    attitude: at the first sample; by default level by gravity, with an arbitrary heading.
    """
    return zupt_filter(rec, np.zeros(len(rec), dtype=bool), attitude=attitude)


def levelled(acc: Array) -> Rotation:
    """The least rotation that turns the median of readings (n, 3) taken at rest to point up."""
    gravity = np.median(acc, axis=0)
    if not gravity.any():
        raise InputError("The accelerometer reads zero at the start. Pass the first attitude.")
    return Rotation.align_vectors([[0, 0, GRAVITY]], [gravity])[0]


def kept_states(states: int) -> list[int]:
    """The places, among the 15 errors, of those that a variant keeps."""
    if states not in (9, 11, 15):
        raise InputError(f"states is {states!r}; choose 9, 11 (Song's) or 15.")
    return KEPT[states]


def as_mask(name: str, values: ArrayLike, n: int) -> Array:
    """One True or False for each of n samples."""
    mask = as_array(name, values, n)
    if not np.all((mask == 0) | (mask == 1)):
        raise InputError(f"{name} must be True or False for each sample; compare with a threshold.")
    return mask == 1


def measurement_variances(rec: Recording, stance: Array, noise: FootNoise) -> Array:
    """The kernel's table (n, 3) of variances, with the zero-velocity column filled in."""
    variances = np.full((len(rec), 3), np.inf)
    rolling = noise.rolling**2 * squares(rec.require("gyro", "the filter")[stance])
    variances[stance, 0] = (noise.stance**2 + rolling) * rec.rate / REFERENCE_RATE
    return variances


def run(
    samples: Samples,
    attitude: Rotation,
    biases: Array,
    noise: FootNoise,
    states: int = 15,
    smooth: bool = False,
    footprints: Any = (),
    extra_bias_doubt: Any = 0.0,
) -> Navigation:
    """Run the kernel over one unbroken stretch, from rest at the origin.

    biases: (2, 3) of the accelerometer and the gyroscope, at the start.
    footprints: the samples at which the rise starts again.
    extra_bias_doubt: (3, 3) added to the first covariance of the gyroscope's bias.
    """
    from . import _kernel as kernel

    # One memory layout, so that numba compiles one version.
    t, acc, gyro, variances, peak_noise = (np.require(part, float, "CW") for part in samples)
    n, size = len(t), kernel.SIZE
    x = np.concatenate([np.zeros(kernel.ACC_BIAS), *biases, [0.0]])
    kept = np.isin(np.arange(size), kept_states(states))
    doubt = np.repeat([0, noise.velocity, noise.tilt, noise.acc_bias, noise.gyro_bias, 0], 3)[:size]
    doubt[kernel.ANGLE + 2] = 0.0  # the first heading defines the frame
    P = np.diag(doubt**2.0)
    P[kernel.GYRO_BIAS : kernel.RISE, kernel.GYRO_BIAS : kernel.RISE] += extra_bias_doubt
    drift = np.repeat([0, 0, 0, noise.acc_walk, noise.gyro_walk, 0], 3)[:size]
    densities = np.hstack([np.full((n, 3), noise.acc**2), noise.gyro**2 + peak_noise])
    footprint = np.zeros(n, dtype=bool)
    footprint[list(footprints)] = True

    found, quaternions = np.empty((n, size)), np.empty((n, 4))
    covariance = np.empty((n, 3, 3))
    spreads = np.empty((n, 3, size)) if smooth else covariance
    rows = n if smooth else 1
    updates = int(np.sum(np.isfinite(variances) @ [3, 3, 1])) if rows == n else 1
    history = np.empty((rows, 3, 3)), np.empty((rows, 3)), np.empty((updates, kernel.VARIANCE + 1))
    with_yaw = bool(kept[kernel.ANGLE + 2])
    with announce_compilation("the foot filter"):
        kernel.run_filter(
            *(t, acc, gyro, densities, variances, footprint),
            *(kept * drift**2.0, with_yaw),
            *(tuple(attitude.as_quat()), x, P * np.outer(kept, kept)),
            *(found, quaternions, spreads, *history),
        )
        if smooth:
            scratch = np.zeros((size, 1)), np.zeros((size, size)), np.zeros((3, size))
            kernel.run_smoother(
                t, footprint, with_yaw, found, spreads, *history, covariance, *scratch
            )
    del spreads, history, densities  # a long recording needs the room
    xyz, velocity, _, acc_bias, gyro_bias = np.hsplit(found[:, : kernel.RISE], 5)
    attitudes = Rotation.from_quat(quaternions)
    return Navigation(t, xyz, velocity, attitudes, acc_bias, gyro_bias, covariance)
