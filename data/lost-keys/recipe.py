"""Lost keys: a simulated walk through a flat with the phone in a trouser pocket.

The walker, 1.75 m tall, starts at the front door, puts down a keychain, a wallet and a watch in
three rooms, and ends in a fourth. Each is an annotation of the recording. The floor plan is
made up.
"""

from dataclasses import replace

import shapely

from pdrkit import sim
from pdrkit.core import Annotation, Plan, Walk

# A hall along y = 5 to 7 with three rooms on either side. The breaks in the walls are doors.
WALLS = [
    [(0, 5), (2.2, 5)],
    [(3.8, 5), (8.2, 5)],
    [(9.8, 5), (14.2, 5)],
    [(15.8, 5), (18, 5)],
    [(0, 7), (2.2, 7)],
    [(3.8, 7), (8.2, 7)],
    [(9.8, 7), (14.2, 7)],
    [(15.8, 7), (18, 7)],
    [(6, 0), (6, 1.2)],
    [(6, 2.8), (6, 5)],
    [(12, 0), (12, 5)],
    [(6, 7), (6, 12)],
    [(12, 7), (12, 9.2)],
    [(12, 10.8), (12, 12)],
]


def build() -> dict[str, Walk]:
    route = sim.Route((0.5, 6)).pause(2).to(9, 6).to(9, 2).to(3, 2).fumble()
    route = route.to(3, 6).to(15, 6).to(15, 2).fumble().to(15, 10).to(9, 10).fumble()
    route = route.to(9, 6).to(15, 6).to(15, 10).pause(2)
    walk = sim.simulate(route, sim.Walker(), "pocket", seed=7)
    moments = walk.truth.extras["fumble_times"].mean(axis=1).round(2).tolist()
    tags = tuple(map(Annotation, moments, ("keychain", "wallet", "watch")))
    plan = Plan(shapely.box(0, 0, 18, 12), walls=shapely.MultiLineString(WALLS), name="flat")
    rec = replace(walk.rec, annotations=tags)
    return {"walk": replace(walk, rec=rec, plan=plan, name="walk")}
