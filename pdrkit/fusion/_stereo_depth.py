"""From two images to disparity, from disparity to depth, and how wrong that depth may be."""

from __future__ import annotations

from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array

if TYPE_CHECKING:
    import sympy

FOCAL, BASELINE = 279.0, 0.12  # px and m: Baranski and Strumillo's camera


def disparity_to_depth(
    disparity: ArrayLike, *, focal: float = FOCAL, baseline: float = BASELINE
) -> Array:
    """z = B f / d in m, for disparities d and a `focal` length f in px and a `baseline` B in m.

    A disparity of zero or less is infinitely far, and NaN stays NaN.
    """
    require_positive(focal=focal, baseline=baseline)
    with np.errstate(divide="ignore"):
        return baseline * focal / np.abs(np.maximum(np.asarray(disparity, dtype=float), 0))


def depth_error_density() -> sympy.Lambda:
    """The density (1/m) of a depth error, if the disparity error is normal.

    A sympy function of the error Δz and the true depth z (m), the disparity's spread σ (px), the
    baseline B (m) and the focal length f (px). It holds for Δz > -z, and adds up to less than one
    by the chance of a disparity below zero, which has no depth.
    """
    import sympy as sp

    z, sigma, baseline, focal = sp.symbols("z sigma B f", positive=True)
    error = sp.Symbol("Delta_z", real=True)
    slip = baseline * focal / (z + error) - baseline * focal / z
    normal = sp.exp(-(sp.factor(slip) ** 2) / (2 * sigma**2)) / (sp.sqrt(2 * sp.pi) * sigma)
    # Disparity falls as depth rises, so the size of the slope is minus the slope.
    return sp.Lambda((error, z, sigma, baseline, focal), normal * -slip.diff(error))


def match_blocks(
    left: ArrayLike,
    right: ArrayLike,
    *,
    block: int = 7,
    disparities: int = 64,
    cross_check: bool = True,
) -> Array:
    """The disparity in px of each pixel of the `left` image, to a fraction of a pixel.

    left, right: grey images (rows, columns), rectified so that a point lies in one row of both.
    block: px along each side of the squares that are compared; odd.
    disparities: how many shifts are tried, from 0.
    cross_check: give NaN where the right image's pixel does not choose the left one in return.
    """
    from scipy.ndimage import uniform_filter

    left = as_array("left (a grey image)", left, None, None)
    right = as_array("right (a grey image)", right, *left.shape)
    if not (left.size and np.isfinite(left + right).all()):
        raise InputError("The images are empty, or hold NaN or infinity. Pass finite brightnesses.")
    if not (isinstance(block, Integral) and block > 0 and block % 2):
        raise InputError(f"block is {block!r}; pass an odd number of pixels, such as 7.")
    if not (isinstance(disparities, Integral) and disparities >= 3):
        raise InputError(f"disparities is {disparities!r}; pass a whole number of at least 3.")

    # Slopes, unlike brightnesses, are the same in two cameras of different exposure. Clipping
    # them keeps one strong edge from outvoting the rest of its block.
    slopes = [np.diff(image, axis=1, prepend=image[:, :1]) for image in (left, right)]
    limit = np.abs(slopes[0]).mean()
    left, right = (slope.clip(-limit, limit).astype(np.float32) for slope in slopes)
    width = left.shape[1]
    costs = np.full((disparities, *left.shape), np.inf, np.float32)
    returned = np.full_like(costs, np.inf)
    for d in range(min(disparities, width)):
        cost = uniform_filter(np.abs(left[:, d:] - right[:, : width - d]), block)
        costs[d, :, d:] = returned[d, :, : width - d] = cost
    best = costs.argmin(axis=0)

    # A sum of absolute differences is V-shaped round its least value: find the tip of the V.
    before, least, after = np.take_along_axis(
        costs, np.clip([best - 1, best, best + 1], 0, disparities - 1), axis=0
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        tip = (before - after) / (2 * (np.maximum(before, after) - least))
    found = best + np.where(np.isfinite(tip) & (best > 0) & (best < disparities - 1), tip, 0)
    if cross_check:
        back = np.take_along_axis(returned.argmin(axis=0), np.arange(width) - best, axis=1)
        found[np.abs(back - best) > 1] = np.nan
    return found


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"{name} is {value!r}; pass a finite number above 0.")
