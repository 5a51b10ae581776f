"""A plan as evidence: forbidden, probable and preferred areas, and walls."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core import Array, InputError, Plan, as_array, check_type
from ._particles import Cloud, Source, cell_numbers, checked_weights, squared_distance

if TYPE_CHECKING:
    from ._edges import Edges


START_SLACK = 3.0  # m that a start may lie inside a wall: plans and pointing fingers are inexact
NEARBY, SIGHT_LINES = 10.0, 48  # the openness of a place is judged within so many m, on these lines
NARROWEST, OPEN = 0.1, 0.6  # shares in view beyond which nothing changes; beside one wall, 0.5
CLEARANCE = 0.3  # m from a body's centre to a wall that it touches


def map_source(
    plan: Plan, *, probable: float = 0.9, thin_walls: bool = True, steering: float = 0.25
) -> Source:
    """A probability map, applied after each step. See chapter 12.

    A particle's weight is multiplied by 0 in a forbidden area, by 1 in the plan's `preferred` area
    and by `probable` elsewhere. That alone is the map of Baranski and Strumillo.

    Parameters
    ----------
    plan : Plan
        The map.
    probable : float
        The factor outside the preferred area, above 0 and at most 1.
    thin_walls : bool
        Whether a step that crosses a wall or a forbidden area also gets 0.
    steering : float
        People steer along a narrow passage, while particles blunder into its walls, so the cloud
        would favour open halls. To make up for that, the weight is divided by the share of the
        ground nearby that is in plain view, raised to this power. 0 switches it off.

    Returns
    -------
    Source
    """
    check_type("plan", plan, Plan, "a Plan, such as pdrkit.read_plan(path) gives")
    if not (0 < probable <= 1 and 0 <= steering <= 1):
        raise InputError(
            f"probable is {probable!r} and steering {steering!r}. Both must lie between 0 and 1, "
            "and probable above 0."
        )
    barriers, preferred = barriers_of(plan), _preferred_of(plan)
    log_openness = _openness_of(plan)

    def log_likelihood(cloud: Cloud, step: int) -> Array:
        allowed = barriers.contain(cloud.xy)
        if thin_walls:
            allowed &= ~barriers.crossed(cloud.previous_xy, cloud.xy)
        found = np.where(allowed, 0.0, -np.inf)
        if preferred is not None:
            found += np.log(probable) * ~preferred.contain(cloud.xy)
        if steering:
            found -= steering * log_openness(cloud.xy)
        return found

    return Source(log_likelihood, name="map")


@lru_cache(maxsize=4)
def _openness_of(plan: Plan) -> Callable[[Array], Array]:
    """A function from positions (n, 2) to the log of the share of the ground nearby in view.

    It is worked out for small squares, each when a particle first comes by.
    """
    barriers = barriers_of(plan)
    size, shape = barriers.cell / 4, (4 * barriers.columns, 4 * barriers.rows)
    known = np.zeros(shape[0] * shape[1], np.float32)  # a log of 0 never occurs, and means unknown
    # The seeds of a sunflower cover a disc evenly.
    seeds = np.arange(SIGHT_LINES) + 0.5
    sunflower = NEARBY * np.sqrt(seeds / SIGHT_LINES) * np.exp(1j * np.pi * (3 - 5**0.5) * seeds)
    sights = np.column_stack([sunflower.real, sunflower.imag])

    def log_openness(xy: Array) -> Array:
        indices = ((xy.T - barriers.corner[:, None]) / size).astype(np.intp)
        squares = np.ravel_multi_index(tuple(indices), shape, mode="clip")
        if len(new := np.unique(squares[known[squares] == 0])):
            centres = barriers.corner + size * (np.transpose(np.unravel_index(new, shape)) + 0.5)
            eyes = np.repeat(centres, SIGHT_LINES, axis=0)
            hidden = barriers.crossed(eyes, eyes + np.tile(sights, (len(new), 1)))
            share = 1 - hidden.reshape(len(new), -1).mean(axis=1)
            share[~barriers.contain(centres)] = OPEN  # else the very edge would draw particles
            known[new] = np.log(share.clip(NARROWEST, OPEN))
        return known[squares]

    return log_openness


@lru_cache(maxsize=4)
def barriers_of(plan: Plan) -> Edges:
    """The walkable area and the walls, ready for fast tests."""
    from ._edges import Edges  # numba is slow to import

    return Edges(plan.walkable, plan.walls)


@lru_cache(maxsize=4)
def _preferred_of(plan: Plan) -> Edges | None:
    from ._edges import Edges

    return Edges(plan.preferred) if plan.preferred is not None and plan.preferred.area else None


def walkable_start(plan: Plan, start: Array) -> Array | None:
    """`start` (2,), moved out of a wall that it is only just inside; None if it is far inside."""
    if plan.contains(start):
        return start
    point = shapely.Point(start)
    near = plan.walkable.intersection(point.buffer(START_SLACK))
    if not near.area:
        return None
    # Plans have slivers between rooms, in which nobody can stand.
    roomy = near.buffer(-CLEARANCE)
    if roomy.is_empty:
        return np.array(near.point_on_surface().coords[0])
    return np.array(shapely.shortest_line(roomy, point).coords[0])


def anywhere(plan: Plan, count: int, rng: np.random.Generator) -> Array:
    """Positions (count, 2) spread evenly over the walkable area."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(plan.walkable))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    areas = shapely.area(triangles)
    chosen = rng.choice(len(areas), count, p=areas / areas.sum())
    return np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), count), corners[chosen])


# --------------------------------------------------------------------------------------------------
# From a cloud to one position, and from positions to a path that respects the walls.


MODE = 6.0  # m; particles much farther apart than this belong to different modes
SHRINKAGE = 0.3  # share of the way from the mean back to dead reckoning
MAX_SHRINKAGE = 0.7  # standard deviations
CROSSING_COST = 1e4  # m², more than any detour that the cloud offers


def best_position(xy: ArrayLike, weights: ArrayLike, plan: Plan | None = None) -> Array:
    """One position for a cloud of particles: their weighted mean, if that makes sense.

    Parameters
    ----------
    xy : (N, 2) array
        The particles, in m.
    weights : (N,) array
        They need not add up to one.
    plan : Plan, optional
        With it, the mean of a widely spread cloud, or one that lands in a forbidden area, gives way
        to the centre of the heaviest cluster, which mean shift finds.

    Returns
    -------
    (2,) array

    Examples
    --------
    >>> from pdrkit import fusion
    >>> fusion.best_position([(0, 0), (4, 0)], [3, 1]).tolist()
    [1.0, 0.0]
    """
    xy = as_array("xy", xy, None, 2)
    weights = checked_weights(as_array("weights", weights, len(xy)))
    weights = weights / weights.sum()
    return weights @ xy if plan is None else walkable_centre(xy, weights, barriers_of(plan))


def walkable_centre(xy: Array, weights: Array, barriers: Edges) -> Array:
    """`best_position` on a plan, for weights that add up to one."""
    centre = weights @ xy
    if weights @ squared_distance(xy, centre) < MODE**2 and barriers.contain(centre[None])[0]:
        return centre
    xy, weights = xy[weights > 0], weights[weights > 0]
    cells = cell_numbers(xy, MODE)
    heaviest = cells == np.bincount(cells, weights).argmax()
    centre = np.average(xy[heaviest], axis=0, weights=weights[heaviest])
    # Mean shift: move to the mean of the neighbours, and heed ever nearer ones until it is free.
    for reach in MODE / 2 ** np.arange(5):
        for _ in range(3):
            squared = squared_distance(xy, centre)
            near = weights * np.exp((squared.min() - squared) / (2 * reach**2))
            centre = near @ xy / near.sum()
        if barriers.contain(centre[None])[0]:
            return centre
    return xy[squared_distance(xy, centre).argmin()]


def shrunk(path: Array, covariance: Array, reckoned: Array, barriers: Edges) -> Array:
    """The path (k, 2), moved a little way back towards dead reckoning, within its uncertainty.

    A wall cuts one side off the cloud, which pushes the mean away from it even where dead
    reckoning was right. The likeliest place lies between the two.
    """
    back = reckoned - path
    whitened = np.linalg.solve(covariance + 1e-6 * np.eye(2), back[..., None])[..., 0]
    deviations = np.sqrt(np.sum(back * whitened, axis=1))
    moved = path + back * np.minimum(SHRINKAGE, MAX_SHRINKAGE / (deviations + 1e-9))[:, None]
    return np.where(barriers.crossed(path, moved)[:, None], path, moved)


def round_the_walls(path: Array, spare: Array, barriers: Edges) -> Array:
    """The path (k, 2), with rows swapped for `spare` ones (k, m, 2) where it crosses a wall.

    No particle crosses a wall, but their mean can cut a corner or hop between clusters. The
    Viterbi algorithm finds the smallest change that avoids it.
    """
    if not barriers.crossed(path[:-1], path[1:]).any():
        return path
    options = np.concatenate([path[:, None], spare], axis=1)
    shifts = np.sum((options - path[:, None]) ** 2, axis=2)
    count = options.shape[1]
    cost, came_from = shifts[0], []
    for k in range(1, len(path)):
        start, end = np.repeat(options[k - 1], count, axis=0), np.tile(options[k], (count, 1))
        total = cost[:, None] + CROSSING_COST * barriers.crossed(start, end).reshape(count, count)
        came_from.append(total.argmin(axis=0))
        cost = total.min(axis=0) + shifts[k]
    chosen = [cost.argmin()]
    for previous in reversed(came_from):
        chosen.append(previous[chosen[-1]])
    return options[np.arange(len(path)), chosen[::-1]]
