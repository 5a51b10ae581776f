"""The up-and-down motion of a walk, as the accelerometer feels it."""

import numpy as np

from ..core import Recording, signals
from ..core._arrays import Array, interpolate
from ..core._recording import check_is_recording
from ..core.frames import GRAVITY

LEAST_RATE = 8.0  # Hz; a runner takes three steps a second, and each needs over two samples


def require_step_rate(rec: Recording, sensor: str, purpose: str) -> None:
    """Refuse a sensor too slow to show steps. A lone sample has no rate, and simply no steps."""
    if len(rec) > 1:
        rec.require_rate(sensor, LEAST_RATE, purpose)


def acceleration(rec: Recording, purpose: str) -> Array:
    """The acceleration (n, 3) in m/s², gravity included, if it is fast enough to show steps.

    The length of `linear_acc` folds each dip upward, which would double the count. So where that
    is all there is, gravity is put back along the direction in which it swings most.
    """
    check_is_recording(rec)
    if rec.acc is None and rec.linear_acc is not None:
        require_step_rate(rec, "linear_acc", purpose)
        return rec.linear_acc + GRAVITY * _guess_up(rec.t, rec.linear_acc)
    acc = rec.require("acc", purpose)
    require_step_rate(rec, "acc", purpose)
    return acc


def vertical_acceleration(rec: Recording) -> Array:
    """The acceleration (n,) along gravity, with gravity taken off, in m/s². Up is positive."""
    acc = acceleration(rec, "finding the vertical acceleration")
    gravity = slow_part(rec.t, acc)
    return np.sum((acc - gravity) * unit(gravity), axis=1)


def slow_part(t: Array, acc: Array) -> Array:
    """What is left of `acc` (n, 3) when the strides are averaged out: gravity, pointing up."""
    return signals.lowpass(t, acc, 0.3, order=2)


def unit(vectors: Array) -> Array:
    """Each of `vectors` (n, 3) at length 1; a zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def level(world: Array) -> Array:
    """The level part of vectors (n, 3), or of each column of matrices, as east + i north."""
    return world[:, 0] + 1j * world[:, 1]


def block_means(t: Array, values: Array, edges: Array) -> tuple[Array, Array]:
    """The middle (m,) of each span between two `edges`, and the mean of `values` (n, k) in it."""
    sums = np.zeros_like(values)
    np.cumsum((values[1:] + values[:-1]) * (np.diff(t)[:, None] / 2), axis=0, out=sums[1:])
    areas = np.diff(interpolate(edges, t, sums), axis=0)
    return (edges[1:] + edges[:-1]) / 2, areas / np.diff(edges)[:, None]


def _guess_up(t: Array, linear_acc: Array) -> Array:
    """Unit vectors (n, 3) along which the acceleration varies most, at the pace of steps."""
    swing = signals.bandpass(t, linear_acc, 1.2, 3.0)
    products = (swing[:, :, None] * swing[:, None, :]).reshape(-1, 9)
    knots = np.unique(np.floor(t), return_index=True)[1]  # one a second is plenty
    covariance = signals.moving_mean(t, products, 4.0)[knots].reshape(-1, 3, 3)
    axes = np.linalg.eigh(covariance)[1][:, :, -1]
    # An eigenvector's sign is arbitrary: make each agree with the one before.
    flips = np.where(np.sum(axes[1:] * axes[:-1], axis=1) < 0, -1.0, 1.0)
    axes[1:] *= np.cumprod(flips)[:, None]
    up = unit(interpolate(t, t[knots], axes))
    # Landing is more abrupt than falling, which tells up from down.
    along = np.sum(linear_acc * up, axis=1)
    return up if np.sum((along - along.mean()) ** 3) >= 0 else -up
