"""What is wrong with a sensor and its surroundings."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core import InputError
from ..core._arrays import Array, as_array
from ._checks import generator, number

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
                value = _finite(name, [value] * 3 if np.isscalar(value) else value, 3)
            elif name == "soft_iron":
                value = _finite(name, value, 3, 3)
            elif name == "magnets":
                empty = isinstance(value, tuple | list) and not value
                value = _finite(name, np.empty((0, 4)) if empty else value, None, 4)
                for radius in value[:, 3].tolist():
                    number("A magnet's radius", radius, "m", 0.01)
            elif not name.endswith("_limit"):
                value = number(name, value, "units as in help(SensorErrors)", 0)
            elif value is not None:
                value = number(name, value, "or None for no limit", 1e-6)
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
            for name in (field.name for field in fields(self))
            if not np.array_equal(value := getattr(self, name), getattr(perfect, name))
        ]
        return "SensorErrors(" + "\n" * bool(lines) + "".join(lines) + ")"


def _matrix(scale: Array, skew: Array) -> Array:
    axes = np.eye(3)
    axes[np.tril_indices(3, -1)] = skew
    return (1 + scale)[:, None] * axes


def _finite(name: str, values: Any, *shape: int | None) -> Array:
    array = as_array(name, values, *shape)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; pass finite numbers.")
    return array


def _short(value: Any) -> str:
    return f"[{', '.join(map(_short, value))}]" if np.ndim(value) else f"{value:.3g}"
