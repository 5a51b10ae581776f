"""A city in three dimensions: what its map says, and what really stands in its streets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..core import InputError, Plan
from ..core._arrays import Array, freeze_fields, interpolate

FACADE_ERROR = 0.15  # m; cladding, sills and plinths that a footprint leaves out
# Length, width and height in m, and the share of each among parked vehicles.
VEHICLES = np.array([(4.4, 1.8, 1.5), (5.5, 2.0, 2.5), (8.0, 2.5, 3.5)])
VEHICLE_SHARES = (0.7, 0.22, 0.08)
ALWAYS = (0.0, 0.0, -1e9, 1e9)  # no speed, and no time of coming or going


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """A surveyor's map: a `plan` with buildings, and the places (n, 2) in m of trees and lamps."""

    plan: Plan
    trees: Any = ()
    lamp_posts: Any = ()

    def __post_init__(self) -> None:
        if not isinstance(self.plan, Plan):
            raise InputError(f"plan is {self.plan!r}; pass a Plan with buildings.")
        for name in ("trees", "lamp_posts"):
            if not np.size(getattr(self, name)):
                object.__setattr__(self, name, np.empty((0, 2)))
            freeze_fields(self, **{name: (None, 2)})
            if not np.isfinite(getattr(self, name)).all():
                raise InputError(f"{name} holds NaN or infinity; pass finite places.")

    def __repr__(self) -> str:
        return (
            f"City({len(self.plan.buildings)} buildings, {len(self.trees)} trees, "
            f"{len(self.lamp_posts)} lamp posts)"
        )


def facades(city: City, error: float, rng: np.random.Generator) -> Array:
    """The buildings' walls, each building a little larger or smaller than mapped: see `_walls`."""
    outlines = [
        footprint.buffer(rng.normal(0, error), join_style="mitre")
        for footprint, _ in city.plan.buildings
    ]
    return _walls(outlines, [height for _, height in city.plan.buildings])


def street_furniture(city: City, rng: np.random.Generator) -> Array:
    """Crowns, trunks and lamp posts, as round things.

    A round thing is a row: x, y, radius, bottom, top (m), whether it is a leafy ball rather than
    a cylinder, its speed east and north (m/s), and the times (s) at which it comes and goes.
    """
    rows = []
    for x, y in city.trees:
        radius, bottom = rng.uniform(2, 4), rng.uniform(2, 3)
        rows.append((x, y, radius, bottom, bottom + radius * rng.uniform(1.8, 2.8), 1, *ALWAYS))
        rows.append((x, y, radius / 14, 0, bottom + 1, 0, *ALWAYS))
    for x, y in city.lamp_posts:
        rows += [(x, y, 0.1, 0, 6, 0, *ALWAYS), (x, y, 0.35, 5.6, 6, 0, *ALWAYS)]
    return np.reshape(rows, (-1, 10)).astype(float)


def parked_cars(poses: Array, spacing: float, rng: np.random.Generator) -> Array:
    """The walls of vehicles beside a walk of `poses` (m, 4): time, x, y and heading."""
    path = shapely.multipoints(poses[::3, 1:3])
    places = poses[:, 1:3] @ [1, 1j]
    count = rng.poisson(np.abs(np.diff(places)).sum() / spacing)
    outlines, heights = [], []
    for i in rng.integers(len(poses), size=count):
        length, width, height = VEHICLES[rng.choice(len(VEHICLES), p=VEHICLE_SHARES)]
        corners = length / 2 * np.array([1, 1, -1, -1]) + 0.5j * width * np.array([1, -1, -1, 1])
        aside = 1j * rng.choice([-1, 1]) * rng.uniform(2.5, 6)
        corners = places[i] + (corners + aside) * np.exp(1j * poses[i, 3])
        outline = shapely.Polygon(np.column_stack([corners.real, corners.imag]))
        if outline.distance(path) > 0.6:
            outlines.append(outline)
            heights.append(height)
    return _walls(outlines, heights)


def passers_by(poses: Array, interval: float, rng: np.random.Generator) -> Array:
    """People, as round things: most come towards the walker, and some keep just ahead."""
    t, rows = poses[:, 0], []
    for start in rng.uniform(t[0], t[-1], rng.poisson((t[-1] - t[0]) / interval)):
        duration = rng.uniform(6, 15)
        here, there = interpolate([start, start + duration], t, poses[:, 1:3]) @ [1, 1j]
        ahead, aside = np.exp(1j * np.interp(start, t, poses[:, 3])), rng.choice([-1j, 1j])
        if rng.random() < 0.3:
            place = here + ahead * (rng.uniform(1.3, 3) + aside * rng.uniform(0, 1))
            speed = (there - here) / duration
        else:
            place = here + ahead * (rng.uniform(12, 25) + aside * rng.uniform(0.7, 3))
            speed = -ahead * rng.uniform(1, 1.6)
        body = (place.real, place.imag, 0.22, 0, rng.normal(1.76, 0.09), 0)
        rows.append((*body, speed.real, speed.imag, start, start + duration))
    return np.reshape(rows, (-1, 10)).astype(float)


def _walls(outlines: list[shapely.Geometry], heights: list[float]) -> Array:
    """Upright walls (k, 5): x and y of one end and of the other, and the height, in m."""
    rows = [
        (*start, *end, height)
        for outline, height in zip(outlines, heights, strict=True)
        for ring in shapely.get_rings(shapely.get_parts(outline))
        for start, end in zip(ring.coords[:-1], ring.coords[1:], strict=True)
    ]
    return np.reshape(rows, (-1, 5)).astype(float)
