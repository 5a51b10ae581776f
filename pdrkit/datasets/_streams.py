"""Turning a data set's columns into a Recording and a Truth."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from ..core import Recording, signals
from ..core._arrays import Array, interpolate

MICROTESLA_PER_GAUSS = 100.0


def from_streams(name: str, acc: Array, **others: Array) -> Recording:
    """A recording from tables whose first column is each sensor's own time (s).

    It has the accelerometer's times, for as long as the gyroscope runs too. No sensor in these
    sets is much faster than the accelerometer, so interpolation does not alias.
    """
    gyro = others["gyro"]
    acc = acc[(acc[:, 0] >= gyro[0, 0]) & (acc[:, 0] <= gyro[-1, 0])]
    t = acc[:, 0]
    sensors: dict[str, Any] = {}
    for sensor, table in others.items():
        if sensor == "orientation":
            sensors[sensor] = rotations_at(t, table[:, 0], Rotation.from_quat(table[:, 1:5]))
        else:
            sensors[sensor] = interpolate(t, table[:, 0], table[:, 1:].squeeze())
    rec = Recording.from_arrays(t, acc[:, 1:], **sensors, name=name)
    rates = {sensor: signals.sample_rate(table[:, 0]) for sensor, table in others.items()}
    return replace(rec, rates={"acc": rec.rate, **rates})


def rotations_at(times: Array, t: Array, rotations: Rotation) -> Rotation:
    """Interpolate `rotations`, known at `t`; the ends are held."""
    t, first = np.unique(t, return_index=True)
    return Slerp(t, rotations[first])(np.clip(times, t[0], t[-1]))


def path_length(xy: Array) -> float:
    """Length (m) of the line through the rows of `xy`."""
    return float(np.linalg.norm(np.diff(xy, axis=0), axis=1).sum())


def east_north_up(latitude: Array, longitude: Array, height: Array) -> tuple[Array, Any]:
    """Positions (n, 3) in m from the first of them, and its latitude and longitude in rad."""
    import pymap3d

    xyz = pymap3d.geodetic2enu(latitude, longitude, height, latitude[0], longitude[0], height[0])
    return np.column_stack(xyz), (float(np.radians(latitude[0])), float(np.radians(longitude[0])))
