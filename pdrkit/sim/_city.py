"""A city in three dimensions, and the simulated campus of chapter 14.

A `City` is what a map says. `campus` is one such city, and `campus_walk` a walk through it. The
last part adds what a camera would really see there: uneven façades, trees, cars and people.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from ..core import (
    Array,
    Building,
    Plan,
    Recording,
    Walk,
    check_type,
    finite_array,
    generator,
    interpolate,
)
from ._route import Route
from ._sensors import SensorErrors, gps_fixes
from ._simulate import simulate


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """A surveyor's map of a city, for `film` to look at.

    Attributes
    ----------
    plan : Plan
        With buildings and their heights.
    trees, lamp_posts : array_like, shape (n, 2)
        Their places, in m.
    """

    plan: Plan
    trees: Any = ()
    lamp_posts: Any = ()

    def __post_init__(self) -> None:
        check_type("plan", self.plan, Plan, "a Plan with buildings")
        for name in ("trees", "lamp_posts"):
            places = getattr(self, name) if np.size(getattr(self, name)) else np.empty((0, 2))
            object.__setattr__(self, name, finite_array(name, places, None, 2))

    def __repr__(self) -> str:
        return (
            f"City({len(self.plan.buildings)} buildings, {len(self.trees)} trees, "
            f"{len(self.lamp_posts)} lamp posts)"
        )


# --------------------------------------------------------------------------------------------------
# A made-up campus, 500 m square, and a walk of 2.6 km like Baranski and Strumillo's.


ORIGIN = (float(np.radians(50.0)), float(np.radians(10.0)))
AVENUES, STREETS = (30, 140, 250, 360, 470), (30, 130, 240, 350, 470)  # m east and m north
HALF_WIDTH = 5.0  # m of paving on each side of a street's middle
PARKS = [(2, 2), (1, 1), (0, 3)]  # the blocks without buildings, counted from the south-west
# The crossings that the walk passes, as numbers of avenue and street. Twice it cuts across a park.
CROSSINGS = [(0, 0), (2, 0), (2, 1), (3, 1), (3, 0), (4, 0), (4, 3), (3, 3), (2, 2), (2, 4)]
CROSSINGS += [(0, 4), (0, 2), (1, 2), (1, 3), (2, 3), (2, 2), (1, 1), (0, 1)]
RATE = 25.0  # Hz

# These were chosen so that GPS alone and dead reckoning alone resemble the paper's.
GPS_SPREAD, GPS_REFLECTION = 2.3, 3.3  # m
SLIP, SLIP_PLACE = np.radians(20), (AVENUES[4], STREETS[0])  # at the south-east crossing
GYRO = {"gyro_instability": np.radians(48) / 3600, "gyro_scale": 0.011}
RESIDUAL_BIAS = 4e-4  # rad/s, the spread of the gyroscope's bias after measuring it at rest


@cache
def campus() -> City:
    """Make the campus of chapter 14: sixteen blocks between paved streets, 500 m square.

    Returns
    -------
    City
        With buildings 7 to 30 m high, three parks and a pond. It is the same on every call.

    Examples
    --------
    >>> from pdrkit import sim
    >>> sim.campus().plan.bounds
    (0.0, 0.0, 500.0, 500.0)
    """
    rng = generator(0, "campus")
    buildings, trees = [], []
    for (i, across), (j, up) in product(enumerate(pairwise(AVENUES)), enumerate(pairwise(STREETS))):
        if (i, j) in PARKS:
            trees += list(rng.uniform((across[0], up[0]), (across[1], up[1]), (22, 2)))
        else:
            buildings += _block(across, up, rng)
    lines = [((x, 0), (x, 500)) for x in AVENUES] + [((0, y), (500, y)) for y in STREETS]
    lamp_posts = []
    for start, end in np.array(lines, dtype=float):
        along = (end - start) / 500
        aside = along[::-1] * rng.choice([-1, 1])
        lamp_posts += [start + s * along + (HALF_WIDTH + 0.3) * aside for s in range(15, 500, 30)]
        planted = [s for s in range(8, 500, 14) if rng.random() < 0.45]
        trees += [start + s * along - (HALF_WIDTH + 1.5) * aside for s in planted]

    park_path = shapely.LineString([(AVENUES[3], STREETS[3]), (AVENUES[2], STREETS[2])])
    paved = shapely.MultiLineString(lines).buffer(HALF_WIDTH, cap_style="flat")
    paved = paved.union(park_path.buffer(HALF_WIDTH, cap_style="flat"))
    pond = shapely.Point(330, 272).buffer(17, quad_segs=4)
    taken = shapely.union_all([pond, *(footprint for footprint, _ in buildings)])
    walkable = shapely.box(0, 0, 500, 500).difference(taken)
    plan = Plan(walkable, preferred=paved, buildings=tuple(buildings), origin=ORIGIN, name="campus")
    no_room = shapely.union_all([paved, taken.buffer(3), shapely.LineString(_corners()).buffer(1)])
    free = [
        np.array(places)[~shapely.intersects_xy(no_room, places)] for places in (trees, lamp_posts)
    ]
    return City(plan, free[0].round(1), free[1].round(1))


def campus_walk(seed: int = 0) -> Walk:
    """Simulate half an hour round `campus()`, after the field trial of Baranski and Strumillo.

    The accelerometer and gyroscope run at 25 Hz and GPS at 1 Hz. There is no compass. As in the
    paper, the sensor slips on its mount and misses 20° of one turn.

    Parameters
    ----------
    seed : int
        Each seed has the same route, with other steps, another device and other satellites.

    Returns
    -------
    Walk
        With the campus's plan. The slip happens at `truth.extras["slip_time"]`, and
        `truth.attitude` is that of the mount.

    References
    ----------
    Baranski and Strumillo, Sensors 12(6), 2012. Chapter 14 repeats their study on this walk.
    """
    corners, plan = _corners(), campus().plan
    route = Route(tuple(corners[0]), np.angle((corners[1] - corners[0]) @ [1, 1j])).pause(2)
    paces = generator(seed, "pace").uniform(0.95, 1.2, len(corners) - 1)
    for corner, pace in zip(corners[1:], paces, strict=True):
        route = route.pace(pace).to(*corner)
    errors = SensorErrors.phone(
        seed, gyro_bias=generator(seed, "bias").normal(0, RESIDUAL_BIAS, 3), **GYRO
    )
    walk = simulate(route.pause(2), errors=errors, rate=RATE, seed=seed)
    waypoints = np.asarray(walk.truth.waypoints)
    slip_time = waypoints[np.linalg.norm(waypoints[:, 1:] - SLIP_PLACE, axis=1).argmin(), 0]
    gps = gps_fixes(
        walk.truth, ORIGIN, plan=plan, spread=GPS_SPREAD, reflection=GPS_REFLECTION, seed=seed
    )
    rec = replace(_slipped(walk.rec, slip_time), mag=None, pressure=None, orientation=None, gps=gps)
    truth = replace(walk.truth, extras={**walk.truth.extras, "slip_time": float(slip_time)})
    return Walk(rec, truth, plan=plan, name="campus")


def _block(
    across: tuple[int, int], up: tuple[int, int], rng: np.random.Generator
) -> list[Building]:
    """Up to four buildings, each in a corner of the block and set back from both its streets."""
    buildings = []
    for i, j in product((0, 1), repeat=2):
        x, east, y, north = across[i], 1 - 2 * i, up[j], 1 - 2 * j
        (near_x, near_y), (far_x, far_y) = rng.integers(7, 15, 2), rng.integers(38, 50, 2)
        outline = shapely.box(
            x + east * near_x, y + north * near_y, x + east * far_x, y + north * far_y
        )
        if rng.random() < 0.4:  # a yard at the back makes an L
            back = shapely.Point(x + east * far_x, y + north * far_y)
            outline = outline.difference(back.buffer(16, cap_style="square"))
        if rng.random() < 0.9:
            buildings.append(Building(outline, float(rng.integers(7, 31))))
    return buildings


def _corners() -> Array:
    """The route. It wanders across each street, since keeping to the middle would flatter a map."""
    crossings = np.array([(AVENUES[i], STREETS[j]) for i, j in CROSSINGS], dtype=float)
    legs = [
        np.linspace(start, end, round(np.linalg.norm(end - start) / 45), endpoint=False)
        for start, end in pairwise(crossings)
    ]
    middle = np.vstack([*legs, crossings[-1]])
    return middle + generator(0, "route").uniform(-4, 4, middle.shape).round(1)


def _slipped(rec: Recording, time: float) -> Recording:
    """The readings of a sensor that lags behind a left turn, in the two seconds round `time`."""
    acc, gyro = (rec.require(sensor, "a slip") for sensor in ("acc", "gyro"))
    up = acc.mean(axis=0) / np.linalg.norm(acc.mean(axis=0))
    angle = -SLIP * np.clip((rec.t - time + 1) / 2, 0, 1)
    back = Rotation.from_rotvec(np.outer(-angle, up))
    twisting = np.outer(np.gradient(angle, rec.t), up)
    return replace(rec, acc=back.apply(acc), gyro=back.apply(gyro) + twisting)


# --------------------------------------------------------------------------------------------------
# What a camera sees in the streets, beyond what the map says.


FACADE_ERROR = 0.15  # m; cladding, sills and plinths that a footprint leaves out
# Length, width and height in m, and the share of each among parked vehicles.
VEHICLES = np.array([(4.4, 1.8, 1.5), (5.5, 2.0, 2.5), (8.0, 2.5, 3.5)])
VEHICLE_SHARES = (0.7, 0.22, 0.08)
STATIONARY = (0.0, 0.0, -1e9, 1e9)  # a quadric's last four columns: no speed, and always there


def facades(city: City, error: float, rng: np.random.Generator) -> Array:
    """The buildings' walls, each building a little larger or smaller than mapped: see `_walls`."""
    outlines = [
        footprint.buffer(rng.normal(0, error), join_style="mitre")
        for footprint, _ in city.plan.buildings
    ]
    return _walls(outlines, [height for _, height in city.plan.buildings])


def street_furniture(city: City, rng: np.random.Generator) -> Array:
    """Crowns, trunks and lamp posts, as quadrics: upright cylinders and ellipsoids.

    A quadric is a row: x, y, radius, bottom, top (m), whether it is a leafy ellipsoid rather than
    a cylinder, its speed east and north (m/s), and the times (s) at which it comes and goes.
    """
    rows = []
    for x, y in city.trees:
        radius, bottom = rng.uniform(2, 4), rng.uniform(2, 3)
        rows.append((x, y, radius, bottom, bottom + radius * rng.uniform(1.8, 2.8), 1, *STATIONARY))
        rows.append((x, y, radius / 14, 0, bottom + 1, 0, *STATIONARY))
    for x, y in city.lamp_posts:
        rows += [(x, y, 0.1, 0, 6, 0, *STATIONARY), (x, y, 0.35, 5.6, 6, 0, *STATIONARY)]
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
    """People, as cylinders: most come towards the walker, and some keep just ahead."""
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
