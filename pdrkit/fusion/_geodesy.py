"""WGS84 latitude and longitude to metres east, north and up, and back."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array

SEMI_MAJOR_AXIS = 6_378_137.0  # m
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)


def geodetic_to_local(
    latitude: ArrayLike, longitude: ArrayLike, origin: ArrayLike, height: ArrayLike = 0.0
) -> Array:
    """East, north and up (..., 3) in m from `origin`, a latitude and longitude at height 0.

    Angles are in rad, and `height` is in m above the ellipsoid. Plans and tracks leave it at 0.
    """
    origin = checked_origin(origin)
    if np.any(np.abs(latitude) > np.pi / 2):
        raise InputError("A latitude lies beyond the pole. Convert degrees with np.radians.")
    offset = _earth_centred(latitude, longitude, height) - _earth_centred(*origin, 0.0)
    return offset @ _local_axes(*origin).T


def local_to_geodetic(xy: ArrayLike, origin: ArrayLike) -> tuple[Array, Array]:
    """Latitude and longitude (rad) of the places at height 0 that lie `xy` (..., 2) m away."""
    origin = checked_origin(origin)
    xy, axes = np.asarray(xy, dtype=float)[..., :2], _local_axes(*origin)
    up = np.zeros(xy.shape[:-1])
    for _ in range(3):  # the ground falls away below the tangent plane: 8 cm at 1 km
        offset = xy @ axes[:2] + np.multiply.outer(up, axes[2])
        x, y, z = np.moveaxis(_earth_centred(*origin, 0.0) + offset, -1, 0)
        latitude = np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y))
        longitude = np.arctan2(y, x)
        up = geodetic_to_local(latitude, longitude, origin)[..., 2]
    return latitude, longitude


def origin_for(xy: ArrayLike, latitude: float, longitude: float) -> tuple[float, float]:
    """The origin from which a place (rad) lies `xy` m east and north."""
    place, xy = checked_origin((latitude, longitude)), as_array("start", xy, 2)
    back = -xy
    for _ in range(4):  # north at the origin is not quite north at the place
        origin = checked_origin(np.array(local_to_geodetic(back, place)))
        back = back + geodetic_to_local(*place, origin)[:2] - xy
    return origin


def checked_origin(origin: ArrayLike) -> tuple[float, float]:
    """A latitude and a longitude in rad."""
    latitude, longitude = as_array("origin", origin, 2).tolist()
    if not (abs(latitude) <= np.pi / 2 and abs(longitude) <= 2 * np.pi):
        raise InputError(
            f"origin is ({latitude:g}, {longitude:g}). Pass latitude and longitude in rad."
        )
    return latitude, longitude


def _earth_centred(latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike) -> Array:
    """Metres (..., 3) from the Earth's centre: z to the north pole, x to longitude 0."""
    latitude, longitude, height = np.broadcast_arrays(latitude, longitude, height)
    # From the surface along its normal to the polar axis.
    normal = SEMI_MAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = (normal + height) * np.cos(latitude)
    z = (normal * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(latitude)
    return np.stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), z], axis=-1)


def _local_axes(latitude: float, longitude: float) -> Array:
    """Rows: east, north and up in the Earth-centred frame."""
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    outwards = np.array([np.cos(longitude), np.sin(longitude), 0.0])
    up = np.cos(latitude) * outwards + np.sin(latitude) * np.array([0.0, 0.0, 1.0])
    return np.array([east, np.cross(up, east), up])
