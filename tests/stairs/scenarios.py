"""Routes for the tests and the benchmark of pdrkit.stairs."""

import numpy as np

from pdrkit import sim

START = sim.Route().pause(2).walk(6)


def ended(route):
    return route.walk(6).pause(1)


def first_scenario():
    """Song's I, U, U, Delta, Delta. The first floor is 0.7 m taller than the others."""
    route = sim.Route(floor=1).pause(3).walk(8).stairs("I", 5.1, flights=(15, 15))
    route = route.walk(6).turn(np.pi / 2).walk(6).stairs("U", 4.4)
    route = route.walk(0.6).turn(np.pi / 2).walk(1.2).turn(np.pi / 2).walk(0.6).stairs("U", 4.4)
    route = route.walk(3).turn(-np.pi / 2).walk(12).stairs("Delta", -4.4, turn="right")
    route = route.walk(0.6).turn(-2 * np.pi / 3).walk(0.6).stairs("Delta", -4.4, turn="right")
    return route.walk(8).pause(2)


def second_scenario():
    """Song's L, L, U, U. The U ends 0.8 m above the entrance of the L, on the same floor."""
    route = sim.Route(floor=1).pause(3).walk(8).stairs("L", 4.6, flights=(17, 10))
    route = route.walk(2).turn(np.pi / 2).walk(5).turn(np.pi / 2).walk(2).stairs("L", 3.8)
    route = route.walk(14).stairs("U", -3.8, turn="right")
    route = route.walk(0.6).turn(-np.pi / 2).walk(1.2).turn(-np.pi / 2).walk(0.6)
    return route.stairs("U", -3.8, turn="right").walk(8).pause(2)


def stairwell(shape, rises, turn="left"):
    """Several floors with only a short landing between them, which completes the full turn."""
    rest = {"I": 0, "L": 90, "C": 180, "U": 180, "Square": 90, "Delta": 120, "Spiral": 30}[shape]
    half = np.radians(rest) / (2 if turn == "left" else -2)
    route = START.stairs(shape, rises[0], turn=turn)
    for rise in rises[1:]:
        route = route.walk(0.5).turn(half).walk(1).turn(half).walk(0.5)
        route = route.stairs(shape, rise, turn=turn)
    return ended(route)
