"""Calibration without known poses.

Gravity and the Earth's field keep their strength however the device is turned, so perfect readings
lie on a sphere and real ones on an ellipsoid. The calibration is the map between the two.
"""

from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array
from ..core._calibration import SensorModel
from ..core.frames import GRAVITY

UNKNOWNS = 9
SAME_POSE = 1.0  # m/s² between two readings, or about 6°
FLATTEST = 0.08  # a cloud's thickness over its width, below which it counts as a plane
POSE_COVERAGE, FIELD_COVERAGE = 0.015, 0.03  # the least; a magnetometer is the noisier sensor
MOST_SCATTER = 0.04  # of the radius; a magnetometer's noise alone gives 0.01
MOST_STRETCH = 2.0  # the longest axis over the shortest
CELLS = 12  # across the cloud of magnetic readings
LOWER = np.tril_indices(3)


def fit_any_pose(readings: ArrayLike, *, gravity: float = GRAVITY) -> SensorModel:
    """Fit an accelerometer to its mean `readings` (k, 3) in m/s², in nine or more unknown poses.

    `gravity` is the local value in m/s². Lengths cannot tell how the sensor sits in its case, so
    the corrected x axis is the sensor's own, and y lies in the plane of its x and y.
    """
    check_strength("gravity", gravity, "m/s², such as 9.81")
    readings = pose_readings(readings)
    different = different_poses(readings)
    cure = "Rest the device on each of its six faces, and leaning in six other directions."
    if len(different) < UNKNOWNS:
        raise InputError(
            f"Too few poses: {len(different)} different ones for {UNKNOWNS} unknowns. {cure}"
        )
    _check_spread(different, POSE_COVERAGE, "poses", cure)
    model = _fit(readings, gravity, lambda lower: lower)
    if model is None:
        raise InputError(f"The poses lie on no ellipsoid: some of them were not at rest. {cure}")
    return model


def fit_magnetometer(readings: ArrayLike, *, field: float | None = None) -> SensorModel:
    """Fit hard and soft iron to `readings` (n, 3) in µT, taken while turning every way in one spot.

    `field` is the local strength in µT. Without it the ellipsoid keeps its volume, which is all
    that a compass needs. The matrix is symmetric: it stretches, and does not turn.
    """
    if field is not None:
        check_strength("field", field, "µT, such as 48")
    readings = pose_readings(readings)
    cure = "Turn the device slowly through every direction, in one spot, away from iron."
    points = _cell_means(readings) if len(readings) else readings
    if len(points) < UNKNOWNS:
        raise InputError(f"Too few different magnetic readings for {UNKNOWNS} unknowns. {cure}")
    _check_spread(points, FIELD_COVERAGE, "magnetic readings", cure)
    model = _fit(points, 1.0, lambda lower: lower + np.tril(lower, -1).T)
    if model is None:
        raise InputError(
            "The magnetic readings lie on no ellipsoid: the field changed, the device adjusted its "
            f"own compass meanwhile, or it hardly turned. {cure}"
        )
    return SensorModel(model.matrix / (field or np.cbrt(np.linalg.det(model.matrix))), model.bias)


def pose_readings(readings: ArrayLike) -> Array:
    """`readings` as a checked array (k, 3)."""
    readings = as_array("readings", readings, None, 3)
    if not np.isfinite(readings).all():
        raise InputError("readings holds NaN or infinity. Leave those rows out.")
    return readings


def check_strength(name: str, value: float, unit: str) -> None:
    """Raise an InputError unless `value` is a positive number."""
    if not (isinstance(value, Real) and 0 < value < np.inf):
        raise InputError(f"{name} is {value!r}. Pass its strength in {unit}.")


def different_poses(readings: Array) -> Array:
    """The accelerometer `readings` (k, 3) without those that repeat an earlier pose."""
    kept = readings[:1]
    for reading in readings[1:]:
        if np.linalg.norm(kept - reading, axis=1).min() > SAME_POSE:
            kept = np.vstack([kept, reading])
    return kept


def check_not_coplanar(points: Array, what: str, cure: str) -> None:
    """Raise an InputError if four or more `points` (k, 3) spread out in one plane only."""
    if len(points) < 4:
        return
    width, depth, thickness = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if thickness < FLATTEST * width < depth and width > 3 * SAME_POSE:
        raise InputError(
            f"The {what} are coplanar: the device was turned about one axis only, so that axis's "
            f"bias cannot be told from its scale. {cure}"
        )


def _check_spread(points: Array, least: float, what: str, cure: str) -> None:
    check_not_coplanar(points, what, cure)
    if not _coverage(points - _sphere(points)[0]) > least:
        raise InputError(
            f"The {what} cover too few directions: many ellipsoids pass through them. {cure}"
        )


def _coverage(vectors: Array) -> float:
    """The least that a unit change of the nine unknowns can change these vectors' lengths (RMS).

    It is 0.26 for directions all over the sphere, and 0 if some change goes unseen.
    """
    u = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    slopes = np.column_stack([u[:, LOWER[0]] * u[:, LOWER[1]], u])
    return float(np.linalg.svd(slopes, compute_uv=False)[-1] / np.sqrt(len(u)))


def _sphere(points: Array) -> tuple[Array, float]:
    """The centre c and radius of the best sphere: |p|² = 2 p·c + constant is linear in c."""
    middle = points.mean(axis=0)
    design = np.column_stack([2 * (points - middle), np.ones(len(points))])
    centre = middle + np.linalg.lstsq(design, np.sum((points - middle) ** 2, axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _fit(points: Array, strength: float, complete: Callable[[Array], Array]) -> SensorModel | None:
    """The model that gives all `points` one length, or None if no sensible model does.

    `complete` makes the whole matrix from its lower triangle.
    """
    from scipy.optimize import least_squares

    centre, radius = _sphere(points)
    unit = (points - centre) / radius

    def correction(unknowns: Array) -> Array:
        lower = np.zeros((3, 3))
        lower[LOWER] = unknowns[:6]
        return complete(lower)

    def misses(unknowns: Array) -> Array:
        return np.linalg.norm((unit - unknowns[6:]) @ correction(unknowns).T, axis=1) - 1

    best = least_squares(misses, np.r_[np.eye(3)[LOWER], 0, 0, 0], gtol=1e-12, max_nfev=50).x
    # Any cloud lies close to some huge, distant ellipsoid, and a fit to bad data runs off to it.
    ran_off = np.linalg.norm(best[6:]) > 1 or not np.linalg.cond(correction(best)) < MOST_STRETCH
    if ran_off or np.sqrt(np.mean(misses(best) ** 2)) > MOST_SCATTER:
        return None
    matrix = np.linalg.inv(correction(best)) * radius / strength
    return SensorModel(matrix, centre + radius * best[6:])


def _cell_means(readings: Array) -> Array:
    """One point for each cell of a coarse grid, so that a long rest counts no more than a pass."""
    low, high = np.percentile(readings, [0.2, 99.8], axis=0)
    size = (high - low).max() / CELLS or 1.0
    # A spike, as from a passing magnet, would get a cell and a vote to itself.
    near = np.all((readings > low - 2 * size) & (readings < high + 2 * size), axis=1)
    readings = readings[near]
    _, cell = np.unique(np.floor((readings - low) / size), axis=0, return_inverse=True)
    sums = np.column_stack([np.bincount(cell.ravel(), axis) for axis in readings.T])
    return sums / np.bincount(cell.ravel())[:, None]
