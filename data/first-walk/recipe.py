"""A first walk: one simulated minute round the outline of a house, with the phone in the hand.

The walker stands for three seconds at each end and finishes on the starting point. The phone
records its accelerometer, gyroscope, magnetometer and barometer at 100 Hz.
"""

from dataclasses import replace

from pdrkit import sim
from pdrkit.core import Walk

# Two walls, a pointed roof and the ground, in metres east and north.
CORNERS = [(0, 0), (0, 13), (9, 22), (18, 13), (18, 0), (0, 0)]


def build() -> dict[str, Walk]:
    walk = sim.simulate(sim.Route.through(CORNERS, pause=3), sim.Walker(), "hand", seed=0)
    return {"walk": replace(walk, name="walk")}
