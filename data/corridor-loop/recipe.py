"""A simulated walk round a 203.8 m corridor loop, with its floor plan and the phone in the hand.

The eleven sections have the lengths, and nearly the step counts, of Table 1 of Ilkovičová, Kajánek
and Kopáčik. Their directions are ours: with a right angle at every reference point but the first,
this choice closes exactly. The walls are invented. The phone records at 50 Hz, and its gyroscope
has a bias of 0.2°/s about z. The waypoints are the reference points, from point 1 back to point 1.
"""

from dataclasses import replace

import numpy as np
import shapely

from pdrkit import sim
from pdrkit.core import Plan, Walk

# Length (m), steps taken in the paper, and the turn (degrees, left) at the end of each section.
SECTIONS = [
    (18.4, 21, 90),
    (2.4, 4, -90),
    (1.6, 2, 90),
    (64.0, 77, 90),
    (32.0, 38, 90),
    (9.6, 12, -90),
    (3.5, 5, 90),
    (48.7, 61, 90),
    (4.2, 6, -90),
    (8.1, 12, 90),
    (11.3, 14, 0),
]
WALKER = sim.Walker(height=1.82, cadence=1.7, step_length=0.81)
CORRIDOR_WIDTH = 2.4  # m


def build() -> dict[str, Walk]:
    route = sim.Route().pause(5)
    for length, steps, turn in SECTIONS:
        # A change of speed goes about half into the length of the steps and half into their rate.
        pace = max(0.7, (length / steps / WALKER.step_length) ** 2)
        route = route.pace(pace).walk(length).turn(np.radians(turn))
    route = route.pause(3)
    errors = sim.SensorErrors.phone(6, gyro_bias=np.radians([0.05, -0.05, 0.2]))
    walk = sim.simulate(route, WALKER, errors=errors, rate=50, seed=6)
    middle = shapely.LinearRing(route.points[:-1, :2].round(6))
    plan = Plan(middle.buffer(CORRIDOR_WIDTH / 2, join_style="mitre"), name="corridor loop")
    return {"walk": replace(walk, plan=plan, name="walk")}
