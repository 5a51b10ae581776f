"""A plan as evidence: forbidden, probable and preferred areas, and walls."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..core import InputError, Plan
from ..core._arrays import Array
from ._cloud import Cloud, Source

if TYPE_CHECKING:
    from ._edges import Edges

START_SLACK = 3.0  # m that a start may lie inside a wall: plans and pointing fingers are inexact
CLEARANCE = 0.3  # m from a body's centre to a wall that it touches


def map_source(plan: Plan, *, probable: float = 0.9, thin_walls: bool = True) -> Source:
    """The probability map of Baranski and Strumillo, applied after each step.

    A particle's weight is multiplied by 0 in a forbidden area, by 1 in the plan's `preferred`
    area and by `probable` elsewhere. With `thin_walls`, a step that crosses a wall or a forbidden
    area also gets 0; without, only the place where it lands counts.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}; pass a Plan, such as pdrkit.read_plan(path) gives.")
    if not 0 < probable <= 1:
        raise InputError(f"probable is {probable!r}; pass a weight above 0 and at most 1.")
    barriers, preferred = barriers_of(plan), _preferred_of(plan)

    def log_likelihood(cloud: Cloud, step: int) -> Array:
        allowed = barriers.contain(cloud.xy)
        if thin_walls:
            allowed &= ~barriers.crossed(cloud.previous_xy, cloud.xy)
        if preferred is None:
            return np.where(allowed, 0.0, -np.inf)
        return np.where(allowed, np.log(probable) * ~preferred.contain(cloud.xy), -np.inf)

    return Source(log_likelihood, name="map")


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
