"""From a cloud to one position, and from positions to a path that respects the walls."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Plan
from ..core._arrays import Array, as_array
from ._map import barriers_of

if TYPE_CHECKING:
    from ._edges import Edges

MODE = 6.0  # m; particles much farther apart than this tell different stories
LEAN, MOST_LEAN = 0.3, 0.7  # share of the way, and standard deviations
CROSSING_COST = 1e4  # m², more than any detour that the cloud offers


def best_position(xy: ArrayLike, weights: ArrayLike, plan: Plan | None = None) -> Array:
    """One position (2,) for particles at `xy` (N, 2): their weighted mean, if that makes sense.

    On a plan, the mean of a widely spread cloud, or one that lands in a forbidden area, gives way
    to the centre of the heaviest cluster.
    """
    xy = as_array("xy", xy, None, 2)
    weights = as_array("weights", weights, len(xy))
    if not (weights.sum() > 0 and weights.min() >= 0):
        raise InputError("Weights must not be negative, and at least one must be above zero.")
    weights = weights / weights.sum()
    return weights @ xy if plan is None else walkable_centre(xy, weights, barriers_of(plan))


def walkable_centre(xy: Array, weights: Array, barriers: Edges) -> Array:
    """`best_position` on a plan, for weights that add up to one."""
    centre = weights @ xy
    if weights @ _squared_distance(xy, centre) < MODE**2 and barriers.contain(centre[None])[0]:
        return centre
    xy, weights = xy[weights > 0], weights[weights > 0]
    cells = cell_numbers(xy, MODE)
    heaviest = cells == np.bincount(cells, weights).argmax()
    centre = np.average(xy[heaviest], axis=0, weights=weights[heaviest])
    # Mean shift: move to the mean of the neighbours, and heed ever nearer ones until it is free.
    for reach in MODE / 2 ** np.arange(5):
        for _ in range(3):
            squared = _squared_distance(xy, centre)
            near = weights * np.exp((squared.min() - squared) / (2 * reach**2))
            centre = near @ xy / near.sum()
        if barriers.contain(centre[None])[0]:
            return centre
    return xy[_squared_distance(xy, centre).argmin()]


def cell_numbers(xy: Array, size: float) -> Array:
    """For each position (n, 2), the number of its square of `size` m, among those occupied."""
    column, row = (xy // size).astype(np.int64).T
    return np.unique(column * 2**32 + row, return_inverse=True)[1]


def leaning(path: Array, covariance: Array, reckoned: Array, barriers: Edges) -> Array:
    """The path (k, 2), moved a little way back towards dead reckoning, within its uncertainty.

    A wall cuts one side off the cloud, which pushes the mean away from it even where dead
    reckoning was right. The likeliest place lies between the two.
    """
    back = reckoned - path
    whitened = np.linalg.solve(covariance + 1e-6 * np.eye(2), back[..., None])[..., 0]
    deviations = np.sqrt(np.sum(back * whitened, axis=1))
    moved = path + back * np.minimum(LEAN, MOST_LEAN / (deviations + 1e-9))[:, None]
    return np.where(barriers.crossed(path, moved)[:, None], path, moved)


def round_the_walls(path: Array, spare: Array, barriers: Edges) -> Array:
    """The path (k, 2), with rows swapped for `spare` ones (k, m, 2) where it crosses a wall.

    No particle crosses a wall, but their mean can cut a corner or hop between clusters. The
    Viterbi algorithm finds the smallest and smoothest change that avoids it.
    """
    if not barriers.crossed(path[:-1], path[1:]).any():
        return path
    options = np.concatenate([path[:, None], spare], axis=1)
    shifts = (options - path[:, None]) @ [1, 1j]
    count = options.shape[1]
    cost, came_from = np.abs(shifts[0]) ** 2, []
    for k in range(1, len(path)):
        start, end = np.repeat(options[k - 1], count, axis=0), np.tile(options[k], (count, 1))
        blocked = barriers.crossed(start, end).reshape(count, count)
        jerk = np.abs(shifts[k] - shifts[k - 1, :, None]) ** 2
        total = cost[:, None] + CROSSING_COST * blocked + jerk
        came_from.append(total.argmin(axis=0))
        cost = total.min(axis=0) + np.abs(shifts[k]) ** 2
    chosen = [cost.argmin()]
    for previous in reversed(came_from):
        chosen.append(previous[chosen[-1]])
    return options[np.arange(len(path)), chosen[::-1]]


def _squared_distance(xy: Array, point: Array) -> Array:
    return (xy[:, 0] - point[0]) ** 2 + (xy[:, 1] - point[1]) ** 2
