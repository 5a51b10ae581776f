"""Which way the device is turned."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Recording, frames, metrics, signals


def estimate_attitude(rec: Recording) -> Rotation:
    """A rotation from device to world for each `rec.t`.

    The gyroscope gives the turns and gravity the tilt. North, where `knows_north(rec)`, is one
    angle for each unbroken stretch, averaged over it so that local disturbances cancel.
    """
    if rec.orientation is not None and (rec.gyro is None or rec.acc is None):
        return rec.orientation
    acc = rec.require("acc", "estimating the attitude")
    gyro = rec.require("gyro", "estimating the attitude")
    quaternions = signals.on_even_grid(rec.t, np.hstack([gyro, acc]), _fuse)
    attitude = Rotation.from_quat(quaternions, scalar_first=True)
    if not knows_north(rec):
        return attitude
    if rec.orientation is not None and rec.has_north:
        offsets = metrics.heading_errors(rec.orientation, attitude)
    else:
        field = attitude.apply(rec.mag)
        offsets = np.arctan2(field[:, 0], field[:, 1])
    for part in signals.segments(rec.t):
        offsets[part] = np.angle(np.mean(np.exp(1j * offsets[part])))
    return frames.turn_about_up(offsets) * attitude


def knows_north(rec: Recording) -> bool:
    """Whether the recording can tell where north is."""
    if rec.orientation is not None and (rec.has_north or rec.gyro is None or rec.acc is None):
        return rec.has_north
    return rec.mag is not None


def _fuse(gyro_and_acc: np.ndarray, rate: float) -> np.ndarray:
    import vqf

    gyro, acc = (np.ascontiguousarray(part) for part in np.hsplit(gyro_and_acc, 2))
    return vqf.offlineVQF(gyro, acc, None, 1 / rate)["quat6D"]
