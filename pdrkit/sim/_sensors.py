"""From a motion to sensor readings: differentiate, then add the errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import (
    Array,
    Gps,
    InputError,
    Plan,
    Recording,
    Truth,
    Wifi,
    as_array,
    check_type,
    finite_array,
    generator,
    interpolate,
    number,
)
from ..core.frames import GRAVITY
from ._gait import wander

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
    xyz = np.zeros((len(t), 3)) if xyz is None else finite_array("xyz", xyz, len(t), 3)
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
    check_type("errors", errors, SensorErrors, "a SensorErrors, such as SensorErrors.phone()")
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

    spline = make_interp_spline(t, np.hstack([xyz - xyz[0], without_jumps(attitude)]), k=5)
    pose = spline(times)
    q, q_dot = pose[:, 3:], spline(times, 1)[:, 3:]
    # The angular velocity in device axes is the vector part of 2 q⁻¹ q̇.
    half = q[:, 3:] * q_dot[:, :3] - q_dot[:, 3:] * q[:, :3] - np.cross(q[:, :3], q_dot[:, :3])
    gyro = 2 * half / np.sum(q**2, axis=1, keepdims=True)
    sampled = Rotation.from_quat(q)
    acc = sampled.apply(spline(times, 2)[:, :3] + [0, 0, GRAVITY], inverse=True)
    return Motion(times, pose[:, :3] + xyz[0], sampled, acc, gyro)


def without_jumps(attitude: Rotation) -> Array:
    """Quaternions (n, 4) that form a continuous curve. q and -q are the same rotation."""
    quat = attitude.as_quat()
    flips = np.where(np.sum(quat[1:] * quat[:-1], axis=1) < 0, -1, 1)
    return quat * np.cumprod(np.r_[1, flips])[:, None]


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
        direction = rng.normal(size=3)
        direction /= np.sqrt(np.sum(direction**2))
        wavelength, shift = 3.0 * 10 ** rng.random(), rng.uniform(0, 2 * np.pi)
        wave = np.sin(2 * np.pi * np.sum(xyz * direction, axis=1) / wavelength + shift)
        field += np.outer(wave, errors.disturbance * np.sqrt(6 / waves) * direction)
    for x, y, strength, radius in errors.magnets:
        # A steel column: it pulls the field towards itself, and fades as a dipole does.
        towards = np.column_stack([[x, y] - xyz[:, :2], np.full(len(xyz), -radius)]) / radius
        field += strength * towards / np.sum(towards**2, axis=1, keepdims=True) ** 2
    return field


def _times(matrix: Array, vectors: Array) -> Array:
    """`matrix @ v` for each row v, without BLAS, whose rounding can depend on its threads."""
    return np.einsum("ij,nj->ni", matrix, vectors)


def _quantise(values: Array, step: float) -> Array:
    return np.round(values / step) * step if step else values


# --------------------------------------------------------------------------------------------------
# What is wrong with a sensor and its surroundings.


VECTORS = ("_bias", "_scale", "_skew", "hard_iron", "earth_field")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SensorErrors:
    """The errors of one device. Every field is the true value, to set or to read back.

    With no arguments the device is perfect. The accelerometer (m/s²) and the gyroscope (rad/s) read
    `matrix @ true + bias + noise`, clipped and rounded. Each has, as `acc_...` and `gyro_...`:

    bias: (3,), constant. One number stands for all three axes, here and below.
    scale: (3,) relative errors; 0.01 reads 1% high.
    skew: (3,) non-orthogonality in rad: y leaning towards x, z towards x, and z towards y.
    noise: white noise density N, per √Hz. The Allan deviation is N / √τ.
    instability: bias instability B (flicker noise). The Allan deviation is flat at 0.664 B.
    random_walk: K, per √s. The Allan deviation is K √(τ / 3).
    resolution: the step between two readings; 0 for none.
    limit: the reading at which an axis saturates; None for none.

    The magnetometer (µT) reads `soft_iron @ field + hard_iron + noise`:

    hard_iron: (3,). soft_iron: (3, 3). mag_noise: spread of one sample. mag_resolution: its step.
    earth_field: (3,) east, north and up. An eastward part is a declination.
    disturbance: RMS on each axis of a building's own field, which changes over a few metres.
    magnets: (m, 4) rows of x, y (m), strength (µT) and radius (m): local disturbances.

    pressure_noise: Pa, spread of one sample. pressure_drift: Pa/√s, the weather's random walk.
    pressure_draughts: Pa, RMS of swings over some seconds, from doors and ventilation.
    jitter: s, spread of the error in each timestamp.
    """

    acc_bias: Any = 0.0
    acc_scale: Any = 0.0
    acc_skew: Any = 0.0
    acc_noise: float = 0.0
    acc_instability: float = 0.0
    acc_random_walk: float = 0.0
    acc_resolution: float = 0.0
    acc_limit: float | None = None
    gyro_bias: Any = 0.0
    gyro_scale: Any = 0.0
    gyro_skew: Any = 0.0
    gyro_noise: float = 0.0
    gyro_instability: float = 0.0
    gyro_random_walk: float = 0.0
    gyro_resolution: float = 0.0
    gyro_limit: float | None = None
    hard_iron: Any = 0.0
    soft_iron: Any = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    mag_noise: float = 0.0
    mag_resolution: float = 0.0
    earth_field: Any = (0.0, 21.0, -44.0)  # central Europe, without the declination
    disturbance: float = 0.0
    magnets: Any = ()
    pressure_noise: float = 0.0
    pressure_drift: float = 0.0
    pressure_draughts: float = 0.0
    jitter: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith(VECTORS):
                value = finite_array(name, np.repeat(value, 3) if np.isscalar(value) else value, 3)
            elif name == "soft_iron":
                value = finite_array(name, value, 3, 3)
            elif name == "magnets":
                empty = isinstance(value, tuple | list) and not value
                value = finite_array(name, np.empty((0, 4)) if empty else value, None, 4)
                for radius in value[:, 3].tolist():
                    number("A magnet's radius", radius, "m", 0.01)
            elif not name.endswith("_limit"):
                value = number(name, value, "units as in help(SensorErrors)", 0)
            elif value is not None:
                value = number(name, value, "", 1e-6)
            object.__setattr__(self, name, value)

    @classmethod
    def perfect(cls, **changes: Any) -> SensorErrors:
        """No errors, except those given as keywords."""
        return cls(**changes)

    @classmethod
    def phone(cls, seed: int = 0, **changes: Any) -> SensorErrors:
        """A phone indoors, after its own automatic calibration. Each seed is another phone.

        Keywords replace the preset's values.
        """
        rng = generator(seed, "phone")
        stretch = rng.normal(0, 0.007, (3, 3))
        usual: dict[str, Any] = {
            "acc_bias": rng.normal(0, 0.06, 3),
            "acc_scale": rng.normal(0, 0.005, 3),
            "acc_skew": rng.normal(0, 0.003, 3),
            "acc_noise": 1.8e-3,
            "acc_instability": 6e-4,
            "acc_random_walk": 4e-5,
            "acc_resolution": 0.0024,
            "acc_limit": 78.5,  # 8 g
            "gyro_bias": rng.normal(0, 0.0015, 3),
            "gyro_scale": rng.normal(0, 0.005, 3),
            "gyro_skew": rng.normal(0, 0.003, 3),
            "gyro_noise": 1.7e-4,
            "gyro_instability": 6e-5,
            "gyro_random_walk": 4e-6,
            "gyro_resolution": 0.00107,
            "gyro_limit": 34.9,  # 2000°/s
            "hard_iron": rng.normal(0, 1.2, 3),
            "soft_iron": np.eye(3) + stretch + stretch.T,
            "mag_noise": 0.5,
            "mag_resolution": 0.15,
            "disturbance": 3.0,
            "pressure_noise": 2.0,
            "pressure_drift": 0.25,
            "pressure_draughts": 1.0,
            "jitter": 3e-4,
        }
        return cls(**usual | changes)

    @classmethod
    def foot_imu(cls, seed: int = 0, **changes: Any) -> SensorErrors:
        """A factory-calibrated IMU with a wide range and a steady clock. Each seed is another one.

        Keywords replace the preset's values.
        """
        rng = generator(seed, "foot IMU")
        usual = {
            "acc_bias": rng.normal(0, 0.03, 3),
            "acc_scale": rng.normal(0, 0.002, 3),
            "acc_skew": rng.normal(0, 0.001, 3),
            "acc_resolution": 0.0048,
            "acc_limit": 157.0,  # 16 g
            "gyro_bias": rng.normal(0, 0.002, 3),
            "gyro_scale": rng.normal(0, 0.002, 3),
            "gyro_skew": rng.normal(0, 0.001, 3),
            "disturbance": 8.0,  # the steel in a floor is close
            "jitter": 1e-5,
        }
        return cls.phone(seed, **usual | changes)

    @property
    def acc_matrix(self) -> Array:
        """The accelerometer's scale and skew as one lower triangular matrix (3, 3)."""
        return _matrix(self.acc_scale, self.acc_skew)

    @property
    def gyro_matrix(self) -> Array:
        """The gyroscope's scale and skew as one lower triangular matrix (3, 3)."""
        return _matrix(self.gyro_scale, self.gyro_skew)

    def __repr__(self) -> str:
        perfect = SensorErrors()
        lines = [
            f"    {name}={_short(value)},\n"
            for name, value in vars(self).items()
            if not np.array_equal(value, getattr(perfect, name))
        ]
        return "SensorErrors(" + "\n" * bool(lines) + "".join(lines) + ")"


def _matrix(scale: Array, skew: Array) -> Array:
    axes = np.eye(3)
    axes[np.tril_indices(3, -1)] = skew
    return (1 + scale)[:, None] * axes


def _short(value: Any) -> str:
    return f"[{', '.join(map(_short, value))}]" if np.ndim(value) else f"{value:.3g}"


# --------------------------------------------------------------------------------------------------
# Simulated satellite fixes: a wandering error, reflections between buildings, and HDOP.


OPEN_SKY_HDOP = 0.9
REACH = 40.0  # m within which a building hides satellites
SKY_TIME = 60.0  # s in which other satellites come to be reflected
HDOP_TIME = 20.0  # s
RAMP = 3.0  # s that a receiver takes to follow a reflection


def gps_fixes(
    truth: Truth,
    origin: ArrayLike,
    *,
    plan: Plan | None = None,
    rate: float = 1.0,
    spread: float = 2.0,
    correlation: float = 0.86,
    reflection: float = 8.0,
    multipath: Sequence[tuple[float, float, float, float]] = (),
    seed: int = 0,
) -> Gps:
    """What a receiver reports along `truth.xyz`. Add it with `dataclasses.replace(rec, gps=...)`.

    origin: latitude and longitude (rad) of x = y = 0.
    plan: its `buildings` hide part of the sky, which raises HDOP and brings reflections.
    rate: fixes a second.
    spread: m along each axis at an HDOP of 1, of a first-order autoregressive error.
    correlation: of that error with itself one second later.
    reflection: m, the usual push away from a wall that hides half the sky. HDOP does not show it.
    multipath: further episodes, each a start (s), a duration (s) and an error east and north (m).
    """
    import pymap3d

    latitude, longitude = as_array("origin", origin, 2).tolist()
    number("The origin's latitude", latitude, "rad, not degrees", -np.pi / 2, np.pi / 2)
    number("The origin's longitude", longitude, "rad, not degrees", -2 * np.pi, 2 * np.pi)
    dt = 1 / number("rate", rate, "Hz", 0.001, 100)
    kept = number("correlation", correlation, "", 0, 0.9999) ** dt
    rng = generator(seed, "gps")

    t, xy = _places(truth, dt)
    hidden, away = _hidden_sky(xy, plan)
    satellites = np.exp(0.2 * _wandering(len(t), np.exp(-dt / HDOP_TIME), rng))
    hdop = OPEN_SKY_HDOP * satellites * (1 + hidden)

    error = np.column_stack([_wandering(len(t), kept, rng) for _ in "xy"])
    error *= number("spread", spread, "m", 0) * hdop[:, None]
    # Mostly no satellite is heard by its echo alone, and now and then several are.
    echo = np.maximum(_wandering(len(t), np.exp(-dt / SKY_TIME), rng), 0) ** 2
    push = 4 * number("reflection", reflection, "m", 0) * (echo * hidden)[:, None] * away
    error += np.column_stack([_lagging(axis, np.exp(-dt / RAMP)) for axis in push.T])
    episodes = as_array("multipath", multipath, None, 4) if len(multipath) else ()
    for start, duration, *offset in episodes:
        error += np.outer(np.clip(np.minimum(t - start, start + duration - t) / RAMP, 0, 1), offset)

    east, north = (xy + error).T
    place = pymap3d.enu2geodetic(east, north, 0, latitude, longitude, 0, deg=False)
    return Gps(t, np.ravel(place[0]), np.ravel(place[1]), hdop=hdop.round(2))


def _places(truth: Truth, interval: float) -> tuple[Array, Array]:
    """Times (n,) that are `interval` s apart, and where (n, 2) the walker is then."""
    if not isinstance(truth, Truth) or truth.t is None or truth.xyz is None:
        raise InputError("Fixes and scans need a Truth with t and xyz, such as walk.truth.")
    t = np.arange(truth.t[0], truth.t[-1] + 1e-9, interval)
    seen = np.isfinite(truth.xyz).all(axis=1)
    return t, interpolate(t, truth.t[seen], truth.xyz[seen, :2])


def _wandering(count: int, kept: float, rng: np.random.Generator) -> Array:
    """A first-order autoregressive series whose variance is 1 from the start."""
    kicks = rng.normal(size=count)
    kicks[1:] *= np.sqrt(1 - kept**2)
    return _lagging(kicks, kept) / (1 - kept)


def _lagging(values: Array, kept: float) -> Array:
    from scipy.signal import lfilter

    return lfilter([1 - kept], [1, -kept], values)


def _hidden_sky(xy: Array, plan: Plan | None) -> tuple[Array, Array]:
    """The share of the sky (n,) behind buildings, and the direction (n, 2) away from the worst."""
    hidden, worst, away = np.zeros(len(xy)), np.zeros(len(xy)), np.zeros_like(xy)
    points = shapely.points(xy)
    for footprint, height in () if plan is None else plan.buildings:
        near = np.flatnonzero(shapely.dwithin(footprint, points, REACH))
        wall = shapely.get_coordinates(shapely.shortest_line(footprint, points[near]))[::2]
        distance = np.maximum(np.linalg.norm(xy[near] - wall, axis=1), 1e-6)
        # A long wall hides the sky up to its elevation, on one side of two.
        share = np.arctan2(height, distance) / np.pi * (1 - (distance / REACH) ** 2)
        hidden[near] += share
        worse = share > worst[near]
        worst[near[worse]] = share[worse]
        away[near[worse]] = ((xy[near] - wall) / distance[:, None])[worse]
    return np.minimum(hidden, 0.9), away


# --------------------------------------------------------------------------------------------------
# Simulated Wi-Fi scans: path loss, walls, shadowing that belongs to the place, and fading.


POWER_AT_1M, PATH_LOSS_EXPONENT, WALL_LOSS = -40.0, 2.5, 2.5  # dBm, no unit, and dB
SENSITIVITY = -90.0  # dBm; a phone does not report anything fainter
SHADOW_LENGTH = 4.0  # m over which the shadowing changes


def wifi_scans(
    truth: Truth,
    access_points: ArrayLike,
    *,
    plan: Plan | None = None,
    interval: float = 2.0,
    shadowing: float = 4.0,
    fading: float = 4.0,
    offset: float = 0.0,
    seed: int = 0,
) -> Wifi:
    """What a phone's scans hear along a walk, by the log-distance law of chapter 16.

    At a distance d (m), behind w walls, the strength in dBm is::

        -40 - 25 log10(d) - 2.5 w + shadowing + fading + offset

    Parameters
    ----------
    truth : Truth
        The walk, with `t` and `xyz`.
    access_points : (k, 2) array
        Where the transmitters hang, in m. They are numbered from 0 in this order.
    plan : Plan, optional
        Its walls and edges weaken the signal.
    interval : float
        Seconds between scans.
    shadowing : float
        The spread in dB of a pattern that belongs to the place, and is the same for every seed.
    fading : float
        The spread in dB of the error that is new in each reading.
    offset : float
        How many dB this phone reads too high.
    seed : int
        Of the fading, and of the one reading in ten that a scan misses.

    Returns
    -------
    Wifi
        Add it to a recording with `dataclasses.replace(rec, wifi=...)`.
    """
    t, xy = _places(truth, number("interval", interval, "s", 0.01))
    places, rng = finite_array("access_points", access_points, None, 2), generator(seed, "wifi")
    ends = np.stack(np.broadcast_arrays(xy[:, None], places), axis=2)
    # A transmitter hangs well over a metre above the phone.
    distance = np.hypot(np.linalg.norm(xy[:, None] - places, axis=2), 1.5)
    rssi = POWER_AT_1M - 10 * PATH_LOSS_EXPONENT * np.log10(distance)
    if plan is not None:
        walls = shapely.STRtree(shapely.linestrings(plan.barriers))
        crossing = walls.query(shapely.linestrings(ends.reshape(-1, 2, 2)), "intersects")[0]
        rssi -= WALL_LOSS * np.bincount(crossing, minlength=rssi.size).reshape(rssi.shape)
    for k in range(len(places)):
        # A sum of waves in random directions is a smooth random pattern with a spread of 1.
        waves = generator(k, "shadowing").normal(size=(3, 32))
        pattern = np.cos(xy @ waves[:2] / SHADOW_LENGTH + 2 * np.pi * waves[2]).sum(axis=1) / 4
        rssi[:, k] += number("shadowing", shadowing, "dB", 0) * pattern
    rssi += rng.normal(
        number("offset", offset, "dB"), number("fading", fading, "dB", 0), rssi.shape
    )
    scan, heard = np.nonzero((rssi >= SENSITIVITY) & (rng.random(rssi.shape) > 0.1))
    return Wifi(t[scan], heard, rssi[scan, heard].round().clip(max=-1))
