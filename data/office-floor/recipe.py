"""An office floor with its plan: a simulated walk from one room, round the corridor, to another.

The plan has thin walls with doors, and a block of lifts and stairs in the middle. The phone is in
the hand and records at 50 Hz. Steel in the building turns its compass by about 10°, and the walker
takes shorter steps than the default model expects.
"""

from dataclasses import replace

import numpy as np
import shapely

from pdrkit import sim
from pdrkit.core import Plan, Walk, frames

ROUTE = [
    (4, 2),
    (6, 3.5),
    (6, 6.2),
    (34.8, 6.2),
    (34.8, 15.8),
    (13.2, 15.8),
    (13.2, 19.5),
    (10, 20),
]
DOOR = 1.2  # m
COMPASS_ERROR = np.radians(10)


def plan() -> Plan:
    """Rooms along the south and north sides of a corridor that runs round the core."""
    floor = shapely.box(0, 0, 36, 22).difference(shapely.box(9, 7.4, 33.6, 14.6))
    floor = floor.difference(shapely.box(0, 7.4, 6.6, 14.6))
    walls = [[(0, 5), (36, 5)], [(0, 17), (36, 17)]]
    walls += [[(x, 0), (x, 5)] for x in (8, 14, 20, 29)] + [[(x, 17), (x, 22)] for x in (8, 15, 26)]
    doors = [(x, 5) for x in (6, 10, 18, 22, 31)] + [(x, 17) for x in (3, 13.2, 20, 29)]
    gaps = shapely.MultiPoint(doors).buffer(DOOR / 2, cap_style="square")
    return Plan(floor, walls=shapely.MultiLineString(walls).difference(gaps), name="office floor")


def build() -> dict[str, Walk]:
    walker = sim.Walker(step_length=0.64)
    walk = sim.simulate(sim.Route.through(ROUTE), walker, "hand", rate=50, seed=12)
    attitude = walk.truth.attitude
    field = frames.turn_about_up(-COMPASS_ERROR).apply(attitude.apply(walk.rec.mag))
    rec = replace(walk.rec, mag=attitude.inv().apply(field), pressure=None, orientation=None)
    return {"walk": replace(walk, rec=rec, plan=plan(), name="walk")}
