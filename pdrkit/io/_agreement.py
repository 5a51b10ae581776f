"""Checking the sensors of a recording against each other.

`reconcile` mends a gyroscope or magnetometer whose unit or axes are wrong. It rests on one
physical test, `explained_share`. The last part converts and checks the device's own orientation.
"""

from itertools import permutations, product
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import WARNING, Array
from ..core.frames import GRAVITY
from ..core.signals import MAX_GAP
from ._tables import count

HARD_IRON = 20.0  # µT, the usual size of an uncalibrated magnetometer's offset
SPIKE = 5.0  # rad/s, the least jump of a single reading that can be a glitch
MPU_9250 = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])  # that chip's compass axes to its others
# Every way of ordering and reversing three axes. Reversing all three leaves dv/dt = v × ω true and
# so cannot be detected, which is why the first axis keeps its sign.
AXIS_ORDERS = [
    np.eye(3)[list(order)] * [1, *signs]
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=2)
]


def reconcile(t: Array, fields: dict[str, Any], notes: list[str], trust_unit: bool) -> None:
    """Mend or drop the gyroscope and the magnetometer in `fields`, where physics rules them out."""
    gyro, mag = fields.get("gyro"), fields.get("mag")
    if gyro is None:
        return
    if not gyro.any() and len(t) > 100 and mag is not None and np.ptp(mag, axis=0).max() > 10:
        del fields["gyro"]
        notes.append(
            f"{WARNING}the gyroscope reads zero while the compass turns, and was left out."
        )
        return
    if len(rows := _spikes(gyro)):
        gyro = fields["gyro"] = gyro.copy()
        gyro[rows] = (gyro[rows - 1] + gyro[rows + 1]) / 2
        notes.append(f"gyro: {count(len(rows), 'isolated spike')} replaced by the readings beside.")
    if mag is None or explained_share(t, gyro, mag, HARD_IRON) > EXPLAINED:
        return

    factor = gyro_factor(t, gyro, mag, HARD_IRON) or 1.0
    if factor != 1 and explained_share(t, factor * gyro, mag, HARD_IRON) > EXPLAINED:
        true = "deg/s" if factor < 1 else "rad/s"
        if not trust_unit:
            fields["gyro"] = factor * gyro
        done = "Check the unit that was given." if trust_unit else "It was read so."
        notes.append(f"{WARNING}the gyroscope matches the compass only if it is in {true}. {done}")
        return
    fits = [explained_share(t, gyro, mag @ order.T, HARD_IRON) for order in AXIS_ORDERS]
    if max(fits) < EXPLAINED or 1 - fits[0] < 3 * (1 - max(fits)):
        return  # no other order fits clearly better, so the cause is probably iron nearby
    if explained_share(t, gyro, mag @ MPU_9250.T, HARD_IRON) > max(fits) - UNEXPLAINED / 10:
        fields["mag"] = mag @ MPU_9250.T
        notes.append("mag: its axes were y, x and -z, as on an MPU-9250, and were put in order.")
    else:
        del fields["mag"]
        notes.append(
            f"{WARNING}the magnetometer's axes are not the gyroscope's, so it was left out. "
            "Reorder or negate its columns to have north."
        )


def _spikes(gyro: Array) -> Array:
    """The rows of `gyro` (n, 3) that alone jump away from a calm signal and back."""
    jump = np.linalg.norm(gyro[1:-1] - (gyro[2:] + gyro[:-2]) / 2, axis=1)
    rows = np.flatnonzero(jump > SPIKE) + 1
    near = gyro[(rows[:, None] + np.r_[-5:0, 1:6]).clip(0, len(gyro) - 1)]
    return rows[jump[rows - 1] > 10 * np.linalg.norm(near.std(axis=1), axis=1)]


def faces_down(acc: Array) -> bool:
    """Whether the screen would have faced the ground, as when an iPhone's sign is missed."""
    return bool(np.percentile(acc[:, 2], 90) < -0.4 * GRAVITY)


# --------------------------------------------------------------------------------------------------
# The test. Gravity and the Earth's field are fixed in the world, so in the device's axes each turns
# as dv/dt = v × ω. The gyroscope predicts their changes only if units and axes are right.


WINDOW = 0.5  # s over which a turn is compared
LONGEST = 600.0  # s of a recording that are looked at
EXPLAINED, UNEXPLAINED = 0.6, 0.15  # shares above and below which the test is clear


def explained_share(t: Array, gyro: Array, vector: Array, offset: float = 0.0) -> float:
    """The share (R², at most 1) of the changes of `vector` (n, 3) that `gyro` (n, 3) predicts.

    `offset` is the size of a constant error that the vector may have, such as hard iron.
    """
    usable = np.isfinite(gyro + vector).all(axis=1) & (t < t[0] + LONGEST)
    t, gyro, vector = t[usable], gyro[usable], vector[usable]
    starts = np.flatnonzero(np.diff(t // WINDOW, prepend=-np.inf))
    if len(starts) < 10:
        return 0.0
    dt, counts = np.diff(t, prepend=t[0]).clip(0, MAX_GAP)[:, None], np.diff(starts, append=len(t))
    # Means over a window average out both the noise and the steps.
    sums = np.hstack([vector, np.cumsum(np.cross(vector, gyro) * dt, 0), np.cumsum(gyro * dt, 0)])
    means = np.add.reduceat(sums, starts) / counts[:, None]
    measured, predicted, turns = np.hsplit(np.diff(means, axis=0), 3)
    misfit = (measured - predicted).ravel()
    if offset:  # ridge regression removes the part of the misfit that an offset would cause
        effect = np.cross(np.eye(3), turns[:, None]).mT.reshape(-1, 3)
        ridge = np.mean(measured**2) / offset**2 * len(measured) / 20 + 1e-12
        misfit -= effect @ np.linalg.solve(effect.T @ effect + ridge * np.eye(3), effect.T @ misfit)
    return float(1 - misfit @ misfit / (np.sum(measured**2) + 1e-12))


def gyro_factor(t: Array, gyro: Array, vector: Array, offset: float = 0.0) -> float | None:
    """What to multiply `gyro` by: 1, or a factor between degrees and rad; None if unclear."""
    factors = (1.0, np.pi / 180, 180 / np.pi)
    fits = [explained_share(t, factor * gyro, vector, offset) for factor in factors]
    second, best = sorted(fits)[-2:]
    return factors[int(np.argmax(fits))] if best > 2 * max(second, UNEXPLAINED) else None


# --------------------------------------------------------------------------------------------------
# The device's own orientation: converting an app's convention, and checking the result.


MOST_TILT = 25.0  # degrees between up and the mean of the rotated acceleration
# Degrees between north and the rotated magnetic field. Declination and steel explain some.
SURELY_NORTH, SURELY_NOT_NORTH = 30.0, 60.0


def from_north_west_up(quaternions: Array) -> Array:
    """Apple's world has x to the north: turn (n, 4) quaternions by 90° about up."""
    x, y, z, w = quaternions.T
    return np.column_stack([x - y, y + x, z + w, w - z]) / np.sqrt(2)


def from_rotation_vector(xyz: Array) -> Array:
    """Android leaves out the quaternion's w, which it keeps positive."""
    w = np.sqrt(np.maximum(0.0, 1.0 - np.sum(xyz**2, axis=1)))
    return np.column_stack([xyz, w])


def from_android_angles(azimuth: Array, pitch: Array, roll: Array) -> Array:
    """Quaternions (n, 4) from the angles of Android's getOrientation, in degrees."""
    angles = np.column_stack([-azimuth, -pitch, roll])
    known = (np.abs(angles) <= 360).all(axis=1)
    quaternions = np.full((len(angles), 4), np.nan)
    if known.any():
        quaternions[known] = Rotation.from_euler("ZXY", angles[known], degrees=True).as_quat()
    return quaternions


def tilt_error(orientation: Rotation, acc: Array) -> float:
    """Degrees by which the acceleration misses up on average, once rotated into the world."""
    east, north, up = orientation.apply(acc).mean(axis=0)
    # With wrong rotations the sideways parts can cancel. The mean then points up, but is too short.
    if 0 < up < 0.4 * np.linalg.norm(acc, axis=1).mean():
        return 90.0
    return float(np.degrees(np.arctan2(np.hypot(east, north), up)))


def sign_by_orientation(t: Array, gravity: Array, turned: Array, quaternions: Array) -> str | None:
    """The sign with which `gravity` (n, 3) points up: "android", "ios" or, if neither, None.

    `gravity` was read at the times `t`, and the `quaternions` (m, 4) at the times `turned`.
    """
    valid = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.1
    known = np.isfinite(gravity).all(axis=1)
    if not valid.any() or not gravity[known].any():
        return None
    nearest = np.searchsorted(turned[valid], t[known]).clip(0, valid.sum() - 1)
    orientation = Rotation.from_quat(quaternions[valid][nearest])
    for sign, factor in (("android", 1), ("ios", -1)):
        if tilt_error(orientation, factor * gravity[known]) < MOST_TILT:
            return sign
    return None


def points_north(
    orientation: Rotation, claimed: bool | None, mag: Array | None, notes: list[str]
) -> bool:
    """Whether yaw counts from north, by the format's claim and the calibrated magnetometer."""
    north = bool(claimed)
    if mag is not None and claimed is not False:
        field = orientation.apply(mag).mean(axis=0)
        error = abs(np.degrees(np.arctan2(field[0], field[1])))
        north = bool(error < (SURELY_NOT_NORTH if claimed else SURELY_NORTH))
        if not north:
            notes.append(
                f"orientation: its north is {error:.0f}° from the magnetometer's, "
                "so only its tilt and turns count."
            )
    elif not north:
        notes.append("orientation: its north is not known, so only its tilt and turns count.")
    return north
