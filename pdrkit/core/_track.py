"""Where an estimator says the walker went."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, freeze_fields, interpolate
from ._errors import InputError
from ._steps import Steps

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Positions in time, in the east-north-up frame.

    A phone's track has a row for the start and one for each step, and may have more while the
    walker stands. A foot's track has a row for each sample.

    t: (n,) s on the recording's clock.
    xyz: (n, 3) m.
    heading: (n,) walking direction, rad anticlockwise from east.
    steps: the steps, with their lengths, behind a phone's track.
    strides: (k,) the rows at which a foot stood, one for each footprint.
    stance: (n,) whether the foot was on the ground.
    covariance: (n, 3, 3) m², the uncertainty of `xyz`.
    relative: True where north is unknown, so the track may be turned about its start.
    origin: WGS84 latitude and longitude (rad) of x = y = 0, where known.
    start_time: Unix time at t = 0, in s, where known.
    notes: what the estimator assumed or had to leave out.
    details: an estimator's intermediate results by name, for plots.
    """

    t: Array
    xyz: Array
    heading: Array
    _: KW_ONLY
    steps: Steps | None = None
    strides: Array | None = None
    stance: Array | None = None
    covariance: Array | None = None
    mount: str = "hand"
    relative: bool = False
    origin: tuple[float, float] | None = None
    start_time: float | None = None
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,))
        n = len(self.t)
        freeze_fields(self, xyz=(n, 3), heading=(n,), covariance=(n, 3, 3))
        if n == 0 or not np.all(np.diff(self.t) >= 0):
            raise InputError("A track needs at least one time, and its times in rising order.")

    @property
    def xy(self) -> Array:
        """East and north, (n, 2) m."""
        return self.xyz[:, :2]

    @property
    def distance(self) -> float:
        """Metres walked, seen from above. A foot's is measured from footprint to footprint.

        A particle filter's estimate can jump, so its track gives the steps' sum, as it scaled them.
        """
        if "distance" in self.details.get("filter", ()):
            return float(self.details["filter"]["distance"])
        xy = self.xy if self.strides is None else self.xy[self.strides]
        return float(np.linalg.norm(np.diff(xy, axis=0), axis=1).sum())

    def at(self, times: ArrayLike) -> Array:
        """Positions (m, 3) at `times` (s); the first and last are held outside the track."""
        return interpolate(np.atleast_1d(times), self.t, self.xyz)

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        x, y, z = np.round(self.xyz[-1], 1) + 0.0  # adding zero turns -0.0 into 0.0
        frame = "; north unknown" if self.relative else ""
        return f"Track({self.distance:.1f} m, ending at ({x}, {y}, {z}) m{frame})"

    def to_frame(self) -> pd.DataFrame:
        """One row a position: t, x, y, z and heading."""
        import pandas as pd

        x, y, z = self.xyz.T
        return pd.DataFrame({"t": self.t, "x": x, "y": y, "z": z, "heading": self.heading})


@dataclass(frozen=True)
class FloorChange:
    """One floor up (`direction` +1) or down (-1), from `t_start` to `t_end` (s).

    `shape` is "I", "L", "C", "U", "Square", "Delta", "Spiral", or None for a lift or when not sure.
    `ambiguous` marks a climb that might have passed more floors or fewer than were counted; giving
    the height of a storey settles that.
    """

    t_start: float
    t_end: float
    direction: int
    shape: str | None = None
    ambiguous: bool = field(default=False, compare=False)
