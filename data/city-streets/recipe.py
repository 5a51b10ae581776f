"""Three simulated minutes with GPS: across a park, along a street between towers, and back.

The town is made up, and placed at 50° north, 10° east. The phone is in the hand, records at 50 Hz
and gets a fix each second. Its compass is about 8° out. The GPS error is autoregressive, with 0.86
from one second to the next, and for 30 s between the towers reflections throw it 40 m north.
`truth.extras["multipath"]` holds the first and last second of that.
"""

from dataclasses import replace

import numpy as np
import shapely

from pdrkit import sim
from pdrkit.core import Building, Plan, Walk, frames

ORIGIN = (np.radians(50.0), np.radians(10.0))
ROUTE = [(10, 10), (40, 50), (140, 50), (140, 10), (85, 10)]
# West, south, east, north and height, in m.
BLOCKS = [
    (55, 17, 90, 43, 30),
    (98, 17, 133, 43, 45),
    (55, 57, 133, 100, 36),
    (147, 17, 165, 100, 12),
]
MULTIPATH = (62.0, 30.0, 0.0, 40.0)
COMPASS_ERROR = np.radians(-8)


def plan() -> Plan:
    """Four buildings and a pond, with streets and a path; the rest is grass."""
    buildings = tuple(Building(shapely.box(*sides), height) for *sides, height in BLOCKS)
    pond = shapely.Point(17, 50).buffer(11, quad_segs=4)
    taken = shapely.union_all([pond, *(footprint for footprint, _ in buildings)])
    walkable = shapely.box(0, -10, 165, 100).difference(taken)
    streets = [[(40, 50), (143, 50)], [(140, -10), (140, 100)], [(40, 10), (143, 10)]]
    path = shapely.LineString(ROUTE[:2]).buffer(2, quad_segs=2)
    paved = shapely.MultiLineString(streets).buffer(4, cap_style="square").union(path)
    return Plan(
        walkable,
        preferred=paved.intersection(walkable),
        buildings=buildings,
        origin=ORIGIN,
        name="city streets",
    )


def build() -> dict[str, Walk]:
    walk, town = sim.simulate(sim.Route.through(ROUTE), rate=50, seed=13), plan()
    attitude = walk.truth.attitude
    field = frames.turn_about_up(-COMPASS_ERROR).apply(attitude.apply(walk.rec.mag))
    gps = sim.gps_fixes(
        walk.truth, ORIGIN, plan=town, spread=1.5, reflection=0, multipath=[MULTIPATH], seed=13
    )
    rec = replace(
        walk.rec, mag=attitude.inv().apply(field), pressure=None, orientation=None, gps=gps
    )
    start, duration = MULTIPATH[:2]
    extras = {**walk.truth.extras, "multipath": np.array([start, start + duration])}
    truth = replace(walk.truth, extras=extras)
    return {"walk": Walk(rec, truth, plan=town, name="walk")}
