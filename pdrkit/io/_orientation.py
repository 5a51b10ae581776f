"""Orientations from the conventions of apps, and a test of each against the other sensors."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array

MOST_TILT = 25.0  # degrees between up and the mean of the rotated acceleration
# Degrees between north and the rotated magnetic field. Declination and steel explain some.
SURELY_NORTH, SURELY_NOT_NORTH = 30.0, 60.0


def from_north_west_up(quaternions: Array) -> Array:
    """Apple's world has x to the north: turn (n, 4) quaternions by 90° about up."""
    x, y, z, w = quaternions.T
    return np.column_stack([x - y, y + x, z + w, w - z]) / np.sqrt(2)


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
    # Measured against the mean length too, as wrong rotations can cancel sideways.
    if 0 < up < 0.4 * np.linalg.norm(acc, axis=1).mean():
        return 90.0
    return float(np.degrees(np.arctan2(np.hypot(east, north), up)))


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
