"""From a motion to sensor readings: differentiate, then add the errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording
from ..core._arrays import Array, as_array
from ..core.frames import GRAVITY
from ._checks import generator, number
from ._curves import wander
from ._errors import SensorErrors

GROUND_PRESSURE = 100_000.0  # Pa at z = 0
MOST_SAMPLES = 10_000_000  # a few gigabytes while they are made
SCALE_HEIGHT = 8434.0  # m in which air at 15 °C thins by a factor of e


class Motion(NamedTuple):
    """A device's pose at the times `t`, and what perfect inertial sensors read there."""

    t: Array
    xyz: Array
    attitude: Rotation
    acc: Array
    gyro: Array


def measure(
    t: ArrayLike,
    attitude: Rotation,
    xyz: ArrayLike | None = None,
    *,
    errors: SensorErrors | None = None,
    seed: int = 0,
) -> Recording:
    """What a device reads during any smooth motion of your own.

    t: (n,) s, rising; at least six, close enough together to trace the motion.
    attitude: n rotations, device to world, or one for all.
    xyz: (n, 3) m; None keeps the device at the origin.
    errors: by default `SensorErrors.phone(seed)`.
    """
    t = as_array("t", t, None)
    if len(t) < 6 or not np.isfinite(t).all() or np.any(np.diff(t) <= 0):
        raise InputError("A motion needs at least six finite, rising times.")
    xyz = np.zeros((len(t), 3)) if xyz is None else as_array("xyz", xyz, len(t), 3)
    if not np.isfinite(xyz).all():
        raise InputError("xyz holds NaN or infinity; pass a position for every time.")
    if not isinstance(attitude, Rotation) or attitude.as_quat().size not in (4, 4 * len(t)):
        raise InputError(
            f"attitude must be a scipy Rotation: one, or one for each of {len(t)} times."
        )
    attitude = Rotation.from_quat(np.broadcast_to(attitude.as_quat(), (len(t), 4)).copy())
    motion = differentiate(t - t[0], xyz, attitude, t - t[0])
    return record(motion, device(errors, seed), seed, "simulated motion")


def device(errors: SensorErrors | None, seed: int, mount: str = "hand") -> SensorErrors:
    """The errors that were asked for, or else those of the usual device for this mount."""
    if errors is None:
        return SensorErrors.foot_imu(seed) if mount == "foot" else SensorErrors.phone(seed)
    if not isinstance(errors, SensorErrors):
        raise InputError(
            f"errors is {errors!r}; pass a SensorErrors, such as SensorErrors.phone()."
        )
    return errors


def sample_times(duration: float, rate: float) -> Array:
    """Even times from 0 to `duration` s, at least two."""
    rate = number("rate", rate, "Hz", 1, 5000)
    if duration * rate > MOST_SAMPLES:
        raise InputError(
            f"{duration:,.0f} s at {rate:g} Hz is more than {MOST_SAMPLES:,} samples. "
            "Lower the rate or the duration."
        )
    return np.arange(max(2, int(duration * rate + 1e-6) + 1)) / rate


def differentiate(t: Array, xyz: Array, attitude: Rotation, times: Array) -> Motion:
    """Pass a spline through the poses at `t`, and take its exact derivatives at `times`."""
    from scipy.interpolate import make_interp_spline

    # q and -q are the same rotation: choose the signs that make a continuous curve.
    quat = attitude.as_quat()
    flips = np.sum(quat[1:] * quat[:-1], axis=1) < 0
    quat[1:] *= np.where(np.cumsum(flips) % 2, -1, 1)[:, None]
    spline = make_interp_spline(t, np.hstack([xyz - xyz[0], quat]), k=5)
    pose = spline(times)
    q, q_dot = pose[:, 3:], spline(times, 1)[:, 3:]
    # The angular velocity in device axes is the vector part of 2 q⁻¹ q̇.
    half = q[:, 3:] * q_dot[:, :3] - q_dot[:, 3:] * q[:, :3] - np.cross(q[:, :3], q_dot[:, :3])
    gyro = 2 * half / np.sum(q**2, axis=1, keepdims=True)
    sampled = Rotation.from_quat(q)
    acc = sampled.apply(spline(times, 2)[:, :3] + [0, 0, GRAVITY], inverse=True)
    return Motion(times, pose[:, :3] + xyz[0], sampled, acc, gyro)


def record(motion: Motion, errors: SensorErrors, seed: int, name: str) -> Recording:
    """What a device with these errors writes down during the motion."""
    t = motion.t
    dt = np.gradient(t)
    field = motion.attitude.apply(_magnetic_field(motion.xyz, errors, seed), inverse=True)
    mag = _times(errors.soft_iron, field) + errors.hard_iron
    mag += generator(seed, "mag").normal(0, errors.mag_noise, mag.shape)

    rng = generator(seed, "pressure")
    pressure = GROUND_PRESSURE * np.exp(-motion.xyz[:, 2] / SCALE_HEIGHT)
    pressure += rng.normal(0, errors.pressure_noise, len(t))
    pressure += np.cumsum(rng.normal(0, errors.pressure_drift * np.sqrt(dt)))
    pressure += errors.pressure_draughts * wander(rng, t, 0.3)[:, 0]

    # The samples are taken on time and stamped early or late, though never out of order.
    room = 0.45 * np.diff(t).min()
    late = np.clip(generator(seed, "jitter").normal(0, errors.jitter, len(t)), -room, room)
    late[0] = 0
    return Recording(
        t + late,
        acc=_inertial("acc", motion.acc, dt, errors, seed),
        gyro=_inertial("gyro", motion.gyro, dt, errors, seed),
        mag=_quantise(mag, errors.mag_resolution),
        pressure=pressure,
        name=name,
        source="simulator",
    )


def _inertial(sensor: str, true: Array, dt: Array, errors: SensorErrors, seed: int) -> Array:
    """The readings of "acc" or "gyro"."""
    terms = ("matrix", "bias", "noise", "instability", "random_walk", "resolution", "limit")
    matrix, bias, noise, instability, random_walk, resolution, limit = (
        getattr(errors, f"{sensor}_{term}") for term in terms
    )

    def white(purpose: str) -> Array:
        return generator(seed, f"{sensor} {purpose}").normal(size=true.shape)

    root_dt = np.sqrt(dt)[:, None]
    reading = _times(matrix, true) + bias
    if noise:
        reading += noise / root_dt * white("noise")
    if instability:
        reading += instability * _flicker(white("instability"))
    if random_walk:
        reading += random_walk * np.cumsum(root_dt * white("random walk"), axis=0)
    reading = _quantise(reading, resolution)
    return reading if limit is None else np.clip(reading, -limit, limit)


def _flicker(white: Array) -> Array:
    """Noise with a 1/f spectrum: white noise integrated by half an order."""
    from scipy.signal import fftconvolve

    k = np.arange(1, len(white))
    response = np.r_[1.0, np.cumprod((k - 0.5) / k)]
    return np.column_stack([fftconvolve(axis, response)[: len(white)] for axis in white.T])


def _magnetic_field(xyz: Array, errors: SensorErrors, seed: int) -> Array:
    """The field (n, 3) in world axes. It depends on the place alone, as a building's does."""
    field = np.tile(errors.earth_field, (len(xyz), 1))
    rng = generator(seed, "building")
    waves = 16
    # Waves that each point along their own direction add up to a field without curl.
    for _ in range(waves if errors.disturbance else 0):
        direction = _unit(rng.normal(size=3))
        wavelength, shift = 3.0 * 10 ** rng.random(), rng.uniform(0, 2 * np.pi)
        wave = np.sin(2 * np.pi * np.sum(xyz * direction, axis=1) / wavelength + shift)
        field += np.outer(wave, errors.disturbance * np.sqrt(6 / waves) * direction)
    for x, y, strength, radius in errors.magnets:
        # A steel column: it pulls the field towards itself, and fades as a dipole does.
        towards = np.column_stack([[x, y] - xyz[:, :2], np.full(len(xyz), -radius)]) / radius
        field += strength * towards / np.sum(towards**2, axis=1, keepdims=True) ** 2
    return field


def _unit(vector: Array) -> Array:
    return vector / np.sqrt(np.sum(vector**2))


def _times(matrix: Array, vectors: Array) -> Array:
    """`matrix @ v` for each row v, without BLAS, whose rounding can depend on its threads."""
    return np.einsum("ij,nj->ni", matrix, vectors)


def _quantise(values: Array, step: float) -> Array:
    return np.round(values / step) * step if step else values
