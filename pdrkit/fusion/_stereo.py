"""A stereo camera as evidence, after Baranski and Strumillo. See chapter 14.

`match_blocks` turns two images into disparities, `stereo_windows` boils those down to five ranges,
and `stereo_source` lets each particle compare the ranges with those that a `CityModel` shows it.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
import shapely
from numpy.typing import ArrayLike

from ..core import (
    Array,
    InputError,
    Plan,
    as_array,
    check_type,
    finite_array,
    number,
    positive,
    whole,
)
from ._particles import Cloud, Source

if TYPE_CHECKING:
    import pandas as pd
    import sympy


# Upright cylinders: radius, bottom and top in m. The radii are the paper's.
CROWN = (3.0, 3.0, 9.0)
LAMP_POST = (0.5, 0.0, 6.0)


class CityModel:
    """What a map says that a camera will see: a plan's buildings, trees and lamp posts.

    Parameters
    ----------
    plan : Plan
        With `buildings`.
    trees, lamp_posts : (n, 2) array
        Their places in m. A map gives no sizes, so all crowns are alike, and all posts.

    Attributes
    ----------
    walls : (k, 5) array
        x and y of one end and of the other, and the height, in m.
    cylinders : (j, 5) array
        x, y, radius, bottom and top, in m.
    """

    def __init__(self, plan: Plan, trees: ArrayLike = (), lamp_posts: ArrayLike = ()) -> None:
        check_type("plan", plan, Plan, "a Plan with buildings")
        walls = [np.empty((0, 5))]
        for footprint, height in plan.buildings:
            for ring in shapely.get_rings(shapely.get_parts(footprint)):
                xy = shapely.get_coordinates(ring)
                walls.append(np.column_stack([xy[:-1], xy[1:], np.full(len(xy) - 1, height)]))
        self.walls = np.vstack(walls)
        self.cylinders = np.vstack(
            [_cylinders("trees", trees, CROWN), _cylinders("lamp_posts", lamp_posts, LAMP_POST)]
        )
        if not len(self.walls) + len(self.cylinders):
            raise InputError(
                f"{plan.name} has no buildings, so a camera would see nothing. Use a plan with "
                "building heights, such as one read from OpenStreetMap."
            )

    def cast(
        self, xy: ArrayLike, heading: ArrayLike, elevation: float = 0.0, *, height: float = 1.5
    ) -> Array:
        """The range, seen from above, to the first thing that each ray meets.

        Parameters
        ----------
        xy : (n, 2) or (2,) array
            Where the rays start, in m.
        heading : (n,) array
            Their directions in rad.
        elevation : float
            By how many rad they rise.
        height : float
            Metres from the ground to their start.

        Returns
        -------
        (n,) array
            In m. Infinity means nothing within 150 m.
        """
        from ._stereo_rays import REACH, cast, warm_up  # numba is slow to import

        xy = finite_array("xy", np.atleast_2d(xy), None, 2)
        heading = finite_array("heading", np.atleast_1d(heading), None)
        if 1 not in (len(xy), len(heading)) and len(xy) != len(heading):
            raise InputError(f"There are {len(xy)} places and {len(heading)} headings; pair them.")
        slope = np.tan(number("elevation", elevation, "rad", 0, 1.57))
        rays = np.array(np.broadcast_arrays(*xy.T, np.cos(heading), np.sin(heading)))
        starts, (east, north) = rays[:2], rays[2:]
        warm_up()
        ranges = cast(starts, east, north, slope, float(height), self.walls, self.cylinders)
        return np.where(ranges < REACH, ranges, np.inf)

    def __repr__(self) -> str:
        return f"CityModel({len(self.walls)} walls, {len(self.cylinders)} trees and lamp posts)"


def stereo_source(
    windows: Windows,
    model: CityModel,
    *,
    heading: ArrayLike | None = None,
    floor: float = 0.95,
    spread: float = 0.3,
    height: float = 1.5,
) -> Source:
    """Baranski and Strumillo's likelihood: a factor a + (1 - a) exp(-Δd² / 2σ²) a kept window.

    Δd is the window's disparity less the one that the model shows from the particle.

    Parameters
    ----------
    windows : Windows
        From `stereo_windows`.
    model : CityModel
        What the camera should see.
    heading : (m,) array, optional
        Where the camera looked in each frame by dead reckoning, in rad. Each particle adds its own
        bias. By default the camera looks along the track.
    floor : float
        a, the least that one window can multiply a weight by. It allows for what the model lacks,
        and for ten frames a second that all repeat one mistake.
    spread : float
        σ, in px.
    height : float
        Metres from the ground to the camera.

    Returns
    -------
    Source
    """
    from ._stereo_rays import warm_up, weigh

    if not (isinstance(windows, Windows) and isinstance(model, CityModel)):
        raise InputError("Pass the result of stereo_windows, and then a CityModel.")
    if not 0 < floor <= 1:
        raise InputError(f"floor is {floor!r}; pass a number above 0 and at most 1.")
    height, spread = positive("height", height, "m"), positive("spread", spread, "px")
    looking = None if heading is None else finite_array("heading", heading, len(windows))
    columns = (windows.bearing, np.tan(windows.elevation), windows.disparity, windows.range)
    sights = np.stack(columns, axis=-1)[windows.kept]
    first = np.r_[0, np.cumsum(windows.kept.sum(axis=1))].tolist()
    fixed = (model.walls, model.cylinders, height, float(floor), spread)
    warm_up()

    def log_likelihood(cloud: Cloud, i: int) -> Array | None:
        if first[i] == first[i + 1]:
            return None
        angle = cloud.heading if looking is None else cloud.heading_bias + float(looking[i])
        return weigh(cloud.xy.T, angle, sights[first[i] : first[i + 1]], *fixed)

    return Source(log_likelihood, windows.t, name="stereo")


def _cylinders(name: str, places: ArrayLike, size: tuple[float, float, float]) -> Array:
    xy = finite_array(name, places, None, 2) if np.size(places) else np.empty((0, 2))
    return np.column_stack([xy, np.tile(size, (len(xy), 1))])


# --------------------------------------------------------------------------------------------------
# From two images to disparity, from disparity to depth, and how wrong that depth may be.


FOCAL, BASELINE = 279.0, 0.12  # px and m: Baranski and Strumillo's camera


def disparity_to_depth(
    disparity: ArrayLike, *, focal: float = FOCAL, baseline: float = BASELINE
) -> Array:
    """The depth z = B f / d. A disparity of zero or less is infinitely far, and NaN stays NaN.

    Parameters
    ----------
    disparity : array
        d, in px.
    focal, baseline : float
        The focal length f in px, and the distance B between the cameras in m.

    Returns
    -------
    array
        In m.

    Examples
    --------
    >>> from pdrkit import fusion
    >>> fusion.disparity_to_depth([6, 0], focal=300, baseline=0.1).tolist()
    [5.0, inf]
    """
    focal, baseline = positive("focal", focal, "px"), positive("baseline", baseline, "m")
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
    """Block matching: the disparity of each pixel of the left image, to a fraction of a pixel.

    Parameters
    ----------
    left, right : (rows, columns) array
        Grey images, rectified so that a point lies in the same row of both.
    block : int
        Pixels along each side of the squares that are compared; odd.
    disparities : int
        How many shifts are tried, from 0.
    cross_check : bool
        Give NaN where the right image's pixel does not choose the left one in return.

    Returns
    -------
    (rows, columns) array
        In px.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import fusion
    >>> left = np.random.default_rng(0).random((20, 40))
    >>> round(np.nanmedian(fusion.match_blocks(left, np.roll(left, -3, 1), disparities=8)))
    3
    """
    left = finite_array("left (a grey image)", left, None, None)
    right = finite_array("right (a grey image)", right, *left.shape)
    if not left.size:
        raise InputError("The images are empty. Pass two grey images of one size.")
    if not whole("block", block, 1) % 2:
        raise InputError(f"block is {block!r}; pass an odd number of pixels, such as 7.")
    whole("disparities", disparities, 3)

    # Slopes, unlike brightnesses, are the same in two cameras of different exposure. Clipping
    # them keeps one strong edge from outvoting the rest of its block.
    slopes = [np.diff(image, axis=1, prepend=image[:, :1]) for image in (left, right)]
    limit = np.abs(slopes[0]).mean()
    left, right = (slope.clip(-limit, limit).astype(np.float32) for slope in slopes)
    width = left.shape[1]
    costs = np.full((disparities, *left.shape), np.inf, np.float32)
    returned = np.full_like(costs, np.inf)
    for d in range(min(disparities, width)):
        cost = scipy.ndimage.uniform_filter(np.abs(left[:, d:] - right[:, : width - d]), block)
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


# --------------------------------------------------------------------------------------------------
# Boiling a disparity image down to five ranges, each from a small window free of artefacts.


REGIONS = 5
WINDOW_SIZE = 24  # px along each side of a window
AT_ONCE = 200  # frames that are held in memory together


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """Five windows, each 24 px square, in each of m frames.

    Attributes
    ----------
    t : (m,) array
        The frames' times in s.
    top, left : (m, 5) array
        The first row and column of each window.
    ratio : (m, 5) array
        Its least disparity over its greatest; 0 if it has a hole.
    kept : (m, 5) array of bool
        Whether that passed the test. If not, `disparity` and `range` are NaN.
    bearing, elevation : (m, 5) array
        In rad: to the left of the camera's axis, so that it adds to a heading, and upwards.
    disparity : (m, 5) array
        That of the window's mean depth, in px.
    range : (m, 5) array
        Metres to what the window shows, seen from above.
    """

    t: Array
    top: Array
    left: Array
    ratio: Array
    kept: Array
    bearing: Array
    elevation: Array
    disparity: Array
    range: Array

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"Windows({self.kept.sum()} of {self.kept.size} kept, in {len(self)} frames)"

    def to_frame(self) -> pd.DataFrame:
        """One row a window."""
        import pandas as pd

        columns = {field.name: getattr(self, field.name).ravel() for field in fields(self)}
        return pd.DataFrame(columns | {"t": np.repeat(self.t, REGIONS)})


def stereo_windows(
    t: ArrayLike,
    images: Any,
    *,
    focal: float = FOCAL,
    baseline: float = BASELINE,
    least_ratio: float = 0.8,
    seed: int = 0,
) -> Windows:
    """Pick a window at random in each fifth of the upper half of each image, and measure it.

    Parameters
    ----------
    t : (m,) array
        In s.
    images : (m, rows, columns) array
        Disparities in px from a level camera whose axis passes through their middle, or anything
        indexed like such an array. NaN or 0 means no match.
    focal, baseline : float
        In px and m.
    least_ratio : float
        A window is kept if its least disparity over its greatest is more than this.
    seed : int
        Of the windows' places.

    Returns
    -------
    Windows
    """
    focal, baseline = positive("focal", focal, "px"), positive("baseline", baseline, "m")
    if not 0 <= least_ratio < 1:
        raise InputError(f"least_ratio is {least_ratio!r}; pass at least 0 and less than 1.")
    t = as_array("t", t, None)
    images = images if hasattr(images, "shape") else as_array("images", images, None, None, None)
    if len(images.shape) != 3 or images.shape[0] != len(t):
        raise InputError(f"images has shape {images.shape}; pass ({len(t)}, rows, columns).")
    _, rows, columns = images.shape
    if rows < 2 * WINDOW_SIZE or columns < REGIONS * WINDOW_SIZE:
        raise InputError(
            f"Images of {columns} by {rows} px have no room for the windows. Pass at least "
            f"{REGIONS * WINDOW_SIZE} by {2 * WINDOW_SIZE} px."
        )

    rng, edges = np.random.default_rng(seed), np.arange(REGIONS + 1) * columns // REGIONS
    top = rng.integers(rows // 2 - WINDOW_SIZE + 1, size=(len(t), REGIONS))
    left = rng.integers(edges[:-1], edges[1:] - WINDOW_SIZE + 1, size=(len(t), REGIONS))
    ratio, depth = np.zeros(top.shape), np.full(top.shape, np.nan)
    span = np.arange(WINDOW_SIZE)
    for first in range(0, len(t), AT_ONCE):
        some = np.arange(first, min(first + AT_ONCE, len(t)))
        down, across = top[some, :, None, None] + span, left[some, :, None, None] + span[:, None]
        pixels = np.asarray(images[some[:, None, None, None], down, across])
        least, greatest = pixels.min(axis=(2, 3)), pixels.max(axis=(2, 3))
        ratio[some] = np.divide(least, greatest, out=np.zeros(least.shape), where=least > 0)
        frame, region = np.nonzero(ratio[some] > least_ratio)
        depths = disparity_to_depth(pixels[frame, region], focal=focal, baseline=baseline)
        depth[some[frame], region] = depths.mean(axis=(1, 2))

    bearing = np.arctan(((columns - WINDOW_SIZE) / 2 - left) / focal)
    elevation = np.arctan(((rows - WINDOW_SIZE) / 2 - top) / focal * np.cos(bearing))
    kept = ratio > least_ratio
    disparity, distance = baseline * focal / depth, depth / np.cos(bearing)
    return Windows(t, top, left, ratio, kept, bearing, elevation, disparity, distance)
