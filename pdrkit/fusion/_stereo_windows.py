"""Boiling a disparity image down to five ranges, each from a small window free of artefacts."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array
from ._stereo_depth import BASELINE, FOCAL, disparity_to_depth, require_positive

if TYPE_CHECKING:
    import pandas as pd

REGIONS = 5
SIZE = 24  # px along each side of a window
AT_ONCE = 200  # frames


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """Five windows in each of m frames, taken at the times `t` (m,) in s. The rest is (m, 5).

    top, left: px, the first row and column of each window, which is 24 px square.
    ratio: its least disparity over its greatest; 0 if it has a hole.
    kept: whether that passed the test. If not, `disparity` and `range` are NaN.
    bearing: rad to the left of the camera's axis, so that it adds to a heading.
    elevation: rad above the horizon.
    disparity: px, that of the window's mean depth.
    range: m to what the window shows, seen from above.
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

    t: (m,) s. images: disparities (m, rows, columns) in px from a level camera whose axis passes
        through their middle: an array, or anything indexed like one. NaN or 0 means no match.
    focal: px. baseline: m.
    least_ratio: a window is kept if its least disparity over its greatest is more than this.
    """
    require_positive(focal=focal, baseline=baseline)
    if not 0 <= least_ratio < 1:
        raise InputError(f"least_ratio is {least_ratio!r}; pass at least 0 and less than 1.")
    t = as_array("t", t, None)
    images = images if hasattr(images, "shape") else as_array("images", images, None, None, None)
    if len(images.shape) != 3 or images.shape[0] != len(t):
        raise InputError(f"images has shape {images.shape}; pass ({len(t)}, rows, columns).")
    _, rows, columns = images.shape
    if rows < 2 * SIZE or columns < REGIONS * SIZE:
        raise InputError(
            f"Images of {columns} by {rows} px have no room for the windows. Pass at least "
            f"{REGIONS * SIZE} by {2 * SIZE} px."
        )

    rng, edges = np.random.default_rng(seed), np.arange(REGIONS + 1) * columns // REGIONS
    top = rng.integers(rows // 2 - SIZE + 1, size=(len(t), REGIONS))
    left = rng.integers(edges[:-1], edges[1:] - SIZE + 1, size=(len(t), REGIONS))
    ratio, depth = np.zeros(top.shape), np.full(top.shape, np.nan)
    span = np.arange(SIZE)
    for first in range(0, len(t), AT_ONCE):
        some = np.arange(first, min(first + AT_ONCE, len(t)))
        down, across = top[some, :, None, None] + span, left[some, :, None, None] + span[:, None]
        pixels = np.reshape(images[some[:, None, None, None], down, across], (-1, REGIONS, SIZE**2))
        least, greatest = pixels.min(axis=2), pixels.max(axis=2)
        ratio[some] = np.divide(least, greatest, out=np.zeros(least.shape), where=least > 0)
        frame, region = np.nonzero(ratio[some] > least_ratio)
        depths = disparity_to_depth(pixels[frame, region], focal=focal, baseline=baseline)
        depth[some[frame], region] = depths.mean(axis=1)

    bearing = np.arctan(((columns - SIZE) / 2 - left) / focal)
    elevation = np.arctan(((rows - SIZE) / 2 - top) / focal * np.cos(bearing))
    disparity, distance = baseline * focal / depth, depth / np.cos(bearing)
    return Windows(
        t, top, left, ratio, ratio > least_ratio, bearing, elevation, disparity, distance
    )
