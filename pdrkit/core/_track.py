"""What estimators return: a `Track`, its `Steps` and its floor changes.

After these values comes the error model that gives a dead-reckoned track its covariance.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, freeze_fields, interpolate
from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

RELATIVE_NOTE = "The track is relative: north is unknown, so it starts along +y."


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Positions in time, in the east-north-up frame.

    A phone's track has a row for the start and one for each step, and may have more while the
    walker stands. A foot's track has a row for each sample.

    Attributes
    ----------
    t : ndarray, shape (n,)
        Times in s, on the recording's clock.
    xyz : ndarray, shape (n, 3)
        Positions in m.
    heading : ndarray, shape (n,)
        The walking direction, in rad anticlockwise from east.
    steps : Steps or None
        The steps, with their lengths, behind a phone's track.
    strides : ndarray, shape (k,), or None
        The rows at which a foot stood, one for each footprint.
    stance : ndarray of bool, shape (n,), or None
        Whether the foot was on the ground.
    covariance : ndarray, shape (n, 3, 3), or None
        The uncertainty of `xyz`, in m².
    mount : str
        Where the sensor was carried, such as "hand", "pocket" or "foot".
    relative : bool
        True where north is unknown, so that the track may be turned about its start.
    origin : (float, float) or None
        WGS84 latitude and longitude (rad) of x = y = 0, where known.
    start_time : float or None
        Unix time at t = 0, in s, where known.
    notes : tuple of str
        What the estimator assumed or had to leave out.
    details : mapping
        An estimator's intermediate results by name, for plots.

    Examples
    --------
    >>> from pdrkit import Track
    >>> track = Track(t=[0, 4], xyz=[(0, 0, 0), (3, 4, 0)], heading=[0.93, 0.93])
    >>> track.distance, track.at(2).tolist()
    (5.0, [[1.5, 2.0, 0.0]])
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

        A particle filter's estimate can jump, which would add distance that nobody walked. For
        its track this is the sum of the step lengths, scaled as the filter estimated.
        """
        if "distance" in self.details.get("filter", ()):
            return float(self.details["filter"]["distance"])
        xy = self.xy if self.strides is None else self.xy[self.strides]
        return float(np.linalg.norm(np.diff(xy, axis=0), axis=1).sum())

    def at(self, times: ArrayLike) -> Array:
        """Interpolate the position linearly.

        Parameters
        ----------
        times : float or array_like, shape (m,)
            In s. Outside the track, its first or last position is held.

        Returns
        -------
        ndarray, shape (m, 3)
            Positions in m.
        """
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


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """The steps of a walk: one entry each time a foot lands (chapters 03 and 04).

    Attributes
    ----------
    t : ndarray, shape (k,)
        Rising times in s.
    length : ndarray, shape (k,), or None
        In m, once a length model has run.
    signal : ndarray, shape (n,), or None
        What the detector looked at, one value for each `rec.t`, for plots.
    threshold : ndarray, shape (n,), or None
        The level that `signal` had to pass, where the detector has one.

    Examples
    --------
    >>> from pdrkit import Steps
    >>> Steps([0.5, 1.1, 1.6])
    Steps(3 steps from 0.5 s to 1.6 s)
    """

    t: Array
    length: Array | None = None
    _: KW_ONLY
    signal: Array | None = None
    threshold: Array | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,), signal=(None,), threshold=(None,))
        freeze_fields(self, length=(len(self.t),))
        if not np.isfinite(self.t).all() or np.any(np.diff(self.t) <= 0):
            raise InputError("Step times must be finite and rising. Sort them and drop repeats.")
        if self.length is not None and not np.isfinite(self.length).all():
            raise InputError("A step's length is NaN or infinite. Check the length model.")

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        span = f" from {self.t[0]:.1f} s to {self.t[-1]:.1f} s" if len(self) else ""
        return f"Steps({len(self)} steps{span})"

    def to_frame(self) -> pd.DataFrame:
        """One row a step."""
        import pandas as pd

        return pd.DataFrame(
            {"t": self.t} | ({} if self.length is None else {"length": self.length})
        )


def step_rows(track: Track) -> Array:
    """The rows that outline a track: all of a phone's, or a foot's footprints and its two ends."""
    if track.strides is None:
        return np.arange(len(track))
    return np.unique(np.r_[0, track.strides, len(track) - 1].astype(int))


@dataclass(frozen=True)
class FloorChange:
    """A move up or down by one floor, as `pdrkit.floor_changes` finds it (chapter 11).

    Attributes
    ----------
    t_start, t_end : float
        When it began and ended, in s.
    direction : int
        +1 for up and -1 for down.
    shape : str or None
        "I", "L", "C", "U", "Square", "Delta" or "Spiral"; None for a lift, or when not sure.
    ambiguous : bool
        Whether the climb might have passed more floors or fewer than were counted. Giving the
        height of a storey settles that.
    """

    t_start: float
    t_end: float
    direction: int
    shape: str | None = None
    ambiguous: bool = field(default=False, compare=False)


# --------------------------------------------------------------------------------------------------
# The covariance of a dead-reckoned position.
#
# Independent errors of each step add up with the square root of their number. Constant errors of
# scale and heading grow in proportion to the distance, and soon matter more. So the covariance is
# propagated for five error states: x and y (m), heading (rad), scale, and heading drift (rad/s).


TO_95 = np.sqrt(-2 * np.log(0.05))  # standard deviations that hold 95% of a round Gaussian


class Errors(NamedTuple):
    """Standard deviations of what goes wrong in dead reckoning."""

    heading: float  # rad, the same for the whole walk
    scale: float  # as a share of every step, the same for the whole walk
    drift: float  # rad/s, steady
    turn: float  # rad, added to the heading by each step
    slip: float  # m along each axis, added to the position by each step


def initial_covariance(errors: Errors) -> Array:
    """The covariance (5, 5) at the start."""
    return np.diag([0.0, 0.0, errors.heading, errors.scale, errors.drift]) ** 2


def propagate_covariance(P: Array, dx: float, dy: float, dt: float, errors: Errors) -> Array:
    """Propagate `P` over a move by dx, dy (m) in dt s, as a Kalman filter's prediction does.

    A heading error displaces the position across the move, and a scale error along it.
    """
    F = np.eye(5)
    F[0, 2], F[0, 3], F[1, 2], F[1, 3], F[2, 4] = -dy, dx, dx, dy, dt
    return F @ P @ F.T + np.diag([errors.slip, errors.slip, errors.turn, 0.0, 0.0]) ** 2


def path_covariance(t: Array, xy: Array, errors: Errors) -> Array:
    """The covariance (n, 2, 2) of each of the positions `xy` (n, 2) at the times `t` (n,).

    This is `propagate_covariance` for every move at once, written as sums.
    """
    xy = xy - xy[0]
    across, moves = xy @ [[0, 1], [-1, 0]], np.diff(xy, axis=0, prepend=xy[:1])
    stepped = moves.any(axis=1)
    count = np.cumsum(stepped)[:, None, None]
    by_drift = np.cumsum(moves * (np.r_[t[0], t[:-1]] - t[0])[:, None], axis=0) @ [[0, 1], [-1, 0]]
    # A heading error made at one step rotates all later positions about the place of that step.
    pivots = across * stepped[:, None]
    mixed = outer(across, np.cumsum(pivots, axis=0))
    by_turns = (
        count * outer(across, across) - mixed - mixed.mT + np.cumsum(outer(pivots, pivots), 0)
    )
    return (
        errors.heading**2 * outer(across, across)
        + errors.scale**2 * outer(xy, xy)
        + errors.drift**2 * outer(by_drift, by_drift)
        + errors.turn**2 * by_turns
        + errors.slip**2 * count * np.eye(2)
    )


def radius_95(covariance: Array) -> float:
    """About the radius (m) of the circle that holds 95% of a Gaussian with this x-y covariance."""
    least, most = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance[:2, :2]), 0))
    # From 1.96 deviations for a thin ellipse to 2.45 for a circle; right to about 1%.
    return float(most * (1.96 + (TO_95 - 1.96) * (least / most) ** 3)) if most else 0.0


def outer(a: Array, b: Array) -> Array:
    """The outer product (n, d, d) of each row of `a` (n, d) with the same row of `b`."""
    return a[:, :, None] * b[:, None, :]
