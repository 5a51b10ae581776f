"""How far off a dead-reckoned position may be."""

import numpy as np

from ..core._arrays import Array

# Standard deviations. The first two are the same on every step, so they grow with the distance
# from the start as the crow flies; the others are fresh on each.
SCALE, FITTED_SCALE = 0.10, 0.04  # share of the step length, for a stranger and after a fit
COMPASS, GIVEN_HEADING = np.radians(7), np.radians(4)
TURN = np.radians(0.8)  # rad that the heading wanders in a step
SLIP = 0.25  # m in a step, either way
PACE = 0.7  # m/s at which a walker may have gone along either axis during a gap
TO_95 = np.sqrt(-2 * np.log(0.05))  # standard deviations that hold 95% of a round Gaussian


def first_doubt(heading_given: bool, fitted: bool) -> Array:
    """The covariance (4, 4) of the errors in x, y (m), heading (rad) and scale, at the start."""
    heading = GIVEN_HEADING if heading_given else COMPASS
    return np.diag([0.0, 0.0, heading, FITTED_SCALE if fitted else SCALE]) ** 2


def after_step(doubt: Array, dx: float, dy: float) -> Array:
    """The covariance after a move by dx, dy (m): a heading error acts across it, a scale along."""
    change = np.array([[1, 0, -dy, dx], [0, 1, dx, dy], [0, 0, 1, 0], [0, 0, 0, 1]])
    return change @ doubt @ change.T + np.diag([SLIP**2, SLIP**2, TURN**2, 0.0])


def after_gap(doubt: Array, duration: float) -> Array:
    """The covariance after `duration` s without readings."""
    return doubt + np.diag([1.0, 1.0, 0.0, 0.0]) * (PACE * duration) ** 2


def radius_95(covariance: Array) -> float:
    """About the radius (m) of the circle that holds 95% of a Gaussian with this x-y covariance."""
    least, most = np.sqrt(np.maximum(np.linalg.eigvalsh(covariance[:2, :2]), 0))
    # From 1.96 deviations for a thin ellipse to 2.45 for a circle; right to about 1%.
    return float(most * (1.96 + (TO_95 - 1.96) * (least / most) ** 3)) if most else 0.0
