"""Shape: what is left of a set of landmarks once place, size and rotation are taken away."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array


def preshape(points: ArrayLike) -> Array:
    """Landmarks (k, m) without their place and size: a (k - 1, m) matrix of norm 1."""
    from scipy.linalg import helmert

    points = as_array("landmarks", points, None, None)
    if points.size == 0 or not np.isfinite(points).all() or (points == points[0]).all():
        raise InputError("A shape needs finite landmarks, at least two of them different.")
    # Taking the mean off first changes nothing but the rounding error of far-away points.
    contrasts = helmert(len(points)) @ (points - points.mean(axis=0))
    return contrasts / np.linalg.norm(contrasts)


def procrustes_distance(first: ArrayLike, second: ArrayLike) -> float:
    """The full Procrustes distance between two sets of landmarks (k, m), from 0 to 1.

    It ignores shift, scale and rotation. A mirror image is a different shape.
    """
    moved, target, rotation, scale = _fit(first, second)
    # This equals sqrt(1 - scale²), and keeps its digits when the shapes are nearly equal.
    return float(np.linalg.norm(target - scale * moved @ rotation))


def align(points: ArrayLike, target: ArrayLike) -> Array:
    """`points` (k, m) shifted, scaled and turned to lie as near to `target` (k, m) as they can."""
    _, _, rotation, scale = _fit(points, target)
    points, target = np.asarray(points, dtype=float), np.asarray(target, dtype=float)
    centred, centre = points - points.mean(axis=0), target.mean(axis=0)
    sizes = np.linalg.norm(target - centre) / np.linalg.norm(centred)
    return centre + scale * sizes * centred @ rotation


def _fit(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array, Array, float]:
    """Both pre-shapes, and the rotation and scale that take the first nearest to the second."""
    moved, target = preshape(first), preshape(second)
    if moved.shape != target.shape:
        raise InputError(
            f"Shapes are compared landmark by landmark, but these arrays are {np.shape(first)} "
            f"and {np.shape(second)}. Give both the same landmarks."
        )
    u, singular, vt = np.linalg.svd(moved.T @ target)
    if np.linalg.det(u @ vt) < 0:  # a reflection: the best rotation gives up the weakest axis
        u[:, -1] *= -1
        singular[-1] *= -1
    return moved, target, u @ vt, max(0.0, float(singular.sum()))
