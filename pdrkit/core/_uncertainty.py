"""How far off a dead-reckoned position may be.

Errors that are fresh on each step grow with the root of their number. Those that last, in the scale
and the heading, grow with the distance itself, and soon matter more. So the covariance is carried
along for five errors: x and y (m), heading (rad), scale, and the heading's drift (rad/s).
"""

from typing import NamedTuple

import numpy as np

from ._arrays import Array

TO_95 = np.sqrt(-2 * np.log(0.05))  # standard deviations that hold 95% of a round Gaussian


class Errors(NamedTuple):
    """Standard deviations of what goes wrong in dead reckoning."""

    heading: float  # rad, the same for the whole walk
    scale: float  # as a share of every step, the same for the whole walk
    drift: float  # rad/s, steady
    turn: float  # rad, added to the heading by each step
    slip: float  # m along each axis, added to the position by each step


def first_covariance(errors: Errors) -> Array:
    """The covariance (5, 5) at the start."""
    return np.diag([0.0, 0.0, errors.heading, errors.scale, errors.drift]) ** 2


def after_step(P: Array, dx: float, dy: float, dt: float, errors: Errors) -> Array:
    """`P` after a move by dx, dy (m) in dt s: a heading error acts across it, a scale along."""
    F = np.eye(5)
    F[0, 2], F[0, 3], F[1, 2], F[1, 3], F[2, 4] = -dy, dx, dx, dy, dt
    return F @ P @ F.T + np.diag([errors.slip, errors.slip, errors.turn, 0.0, 0.0]) ** 2


def along(t: Array, xy: Array, errors: Errors) -> Array:
    """The covariance (n, 2, 2) of each of the positions `xy` (n, 2) at the times `t` (n,).

    This is `after_step` for every move at once, written as sums.
    """
    xy = xy - xy[0]
    across, moves = xy @ [[0, 1], [-1, 0]], np.diff(xy, axis=0, prepend=xy[:1])
    stepped = moves.any(axis=1)
    count = np.cumsum(stepped)[:, None, None]
    swept = np.cumsum(moves * (np.r_[t[0], t[:-1]] - t[0])[:, None], axis=0) @ [[0, 1], [-1, 0]]
    # A wrong turn made at one place swings all that follows about that place.
    pivots = across * stepped[:, None]
    mixed = _outer(across, np.cumsum(pivots, axis=0))
    swung = count * _outer(across, across) - mixed - mixed.mT + np.cumsum(_outer(pivots, pivots), 0)
    return (
        errors.heading**2 * _outer(across, across)
        + errors.scale**2 * _outer(xy, xy)
        + errors.drift**2 * _outer(swept, swept)
        + errors.turn**2 * swung
        + errors.slip**2 * count * np.eye(2)
    )


def radius_95(covariance: Array) -> float:
    """About the radius (m) of the circle that holds 95% of a Gaussian with this x-y covariance."""
    least, most = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance[:2, :2]), 0))
    # From 1.96 deviations for a thin ellipse to 2.45 for a circle; right to about 1%.
    return float(most * (1.96 + (TO_95 - 1.96) * (least / most) ** 3)) if most else 0.0


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None, :]
