"""Angles and frames. The conventions are in docs/conventions.md."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arrays import Array

__all__ = ["GRAVITY", "bearing_to_heading", "heading_to_bearing", "turn_about_up", "wrap"]

GRAVITY = 9.80665  # m/s², the standard value that defines the unit g


def wrap(angle: ArrayLike) -> Array:
    """Bring angles (rad) into [-π, π)."""
    return (np.asarray(angle, dtype=float) + np.pi) % (2 * np.pi) - np.pi


def bearing_to_heading(bearing_degrees: ArrayLike) -> Array:
    """Compass bearing (degrees, clockwise from north) to heading (rad, anticlockwise from east)."""
    return wrap(np.pi / 2 - np.radians(bearing_degrees))


def heading_to_bearing(heading: ArrayLike) -> Array:
    """Heading (rad, anticlockwise from east) to compass bearing (degrees, 0 to 360)."""
    return (90.0 - np.degrees(heading)) % 360.0


def turn_about_up(angle: ArrayLike) -> Rotation:
    """The anticlockwise rotation by `angle` (rad; one, or (n,)) about the world's up axis."""
    return Rotation.from_rotvec(np.multiply.outer(np.asarray(angle, dtype=float), [0, 0, 1.0]))
