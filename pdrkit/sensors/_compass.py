"""North from the magnetometer, one moment at a time."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording, signals
from ..core._arrays import Array, as_array


def compass_attitude(rec: Recording, *, declination: float = 0.0, cutoff: float = 0.5) -> Rotation:
    """The tilt-compensated compass: up from the accelerometer and north from the magnetometer.

    declination: rad by which magnetic north lies east of true north.
    cutoff: Hz; both sensors are smoothed to this, to keep the steps out of "up".
    """
    check_declination(declination)
    readings = np.hstack([rec.require(name, "a compass") for name in ("acc", "mag")])
    up, mag = np.hsplit(signals.lowpass(rec.t, readings, cutoff, order=2), 2)
    tilt = level(up)
    field = tilt.apply(mag)
    return to_true_north(tilt, declination - np.arctan2(field[:, 0], field[:, 1]))


def compass_disturbed(
    t: ArrayLike,
    compass: ArrayLike,
    gyro_heading: ArrayLike,
    *,
    threshold: float = 0.1,
    window: float = 1.0,
    hold: float = 2.0,
) -> Array:
    """Whether, at each time `t` (s), the compass turns when the gyroscope does not, or the reverse.

    compass, gyro_heading: (n,) rad. Only their changes count.
    threshold: rad/s by which the two turn rates, averaged over the last `window` s, may differ.
    hold: s for which the compass stays suspect afterwards. At the height of a disturbance the
        rates agree for a moment, although the compass is at its worst.
    """
    t = as_array("t", t, None)
    if not window > 0:
        raise InputError(f"window is {window}; give a time above 0 s.")
    apart = as_array("compass", compass, len(t)) - as_array("gyro_heading", gyro_heading, len(t))
    disturbed = np.zeros(len(t), dtype=bool)
    for part in signals.segments(t) if len(t) else []:
        times, angle = t[part], np.unwrap(apart[part])
        alarm = np.abs(angle - np.interp(times - window, times, angle)) > threshold * window
        disturbed[part] = times - np.maximum.accumulate(np.where(alarm, times, -np.inf)) <= hold
    return disturbed


def check_declination(declination: float) -> None:
    """Refuse what cannot be a declination in radians."""
    if not abs(declination) <= np.pi / 2:
        raise InputError(
            f"declination is {declination}; give it in rad, positive to the east: np.radians(5)."
        )


def level(up: Array) -> Rotation:
    """The shortest rotations that bring the device vectors `up` (n, 3) to the vertical."""
    x, y, z = up.T
    quaternions = np.column_stack([y, -x, np.zeros(len(up)), np.linalg.norm(up, axis=1) + z])
    quaternions[np.linalg.norm(quaternions, axis=1) < 1e-9] = [1, 0, 0, 0]  # exactly face down
    return Rotation.from_quat(quaternions)


def to_true_north(attitude: Rotation, declination: ArrayLike) -> Rotation:
    """Correct for a "north" that lies `declination` rad (one, or (n,)) east of the true one."""
    # This is turn_about_up(-declination) * attitude, written out: scipy takes ten times as long.
    cos, sin = np.cos(np.divide(declination, -2)), np.sin(np.divide(declination, -2))
    x, y, z, w = attitude.as_quat().T
    turned = [cos * x - sin * y, cos * y + sin * x, cos * z + sin * w, cos * w - sin * z]
    return Rotation.from_quat(np.stack(turned, axis=-1))
