"""Crowds of simulated walkers, made from a seed whenever they are needed."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import shapely

from .. import sim
from ..core import InputError, Plan, Walk
from ..datasets import Dataset
from ..stairs import SHAPES
from ._parallel import whole

ABOUT = {
    "hand": "Level walks with corners, a stop and changes of pace; the phone is in the hand",
    "pocket": "The same walks with the phone in a trouser pocket",
    "foot": "The same walks with an IMU on the foot",
    "stairs": "Three staircases a walk, of any shape and either hand, with an IMU on the foot",
    "office": "The level walks along corridors, with their plans; the phone is in the hand",
}
NAMES = {f"simulated-{kind}": kind for kind in ABOUT}
CORRIDOR_WIDTH = 2.4  # m


def simulated(kind: str = "hand", people: int = 12, walks_each: int = 1, seed: int = 0) -> Dataset:
    """The set "simulated-<kind>": walks of 40 to 80 m by people of different build and habits.

    kind: "hand", "pocket", "foot", "stairs" (on the foot) or "office" (in the hand, with a plan).
    seed: another seed gives other people, so it makes a set that nothing was tuned on.

    Each person keeps one gait and one device, and `truth.extras["person"]` says who walked.
    """
    if not isinstance(kind, str) or kind not in ABOUT:
        raise InputError(
            f"There are no walks of the kind {kind!r}. Choose from {', '.join(ABOUT)}."
        )
    seed = whole("seed", seed, 0)
    walks = {
        _name(person, number): partial(_walk, kind, seed, person, number)
        for person in range(whole("people", people, 1))
        for number in range(whole("walks_each", walks_each, 1))
    }
    return Dataset(
        f"simulated-{kind}" + (f"-{seed}" if seed else ""),
        walks,
        description=ABOUT[kind],
        licence="MIT",
        credit="Simulated with pdrkit.sim",
        simulated=True,
    )


def _name(person: int, number: int) -> str:
    return f"person-{person + 1}/walk-{number + 1}"


@lru_cache(maxsize=128)  # about 1 MB each
def _walk(kind: str, seed: int, person: int, number: int) -> Walk:
    who, rng = (np.random.default_rng([seed, person, part]) for part in (0, number + 1))
    habits = int(who.integers(1, 2**31))
    walker = sim.Walker(who.uniform(1.55, 1.95), who.uniform(1.6, 2.0), person=habits)
    mount = {"stairs": "foot", "office": "hand"}.get(kind, kind)
    device, rate = (
        (sim.SensorErrors.foot_imu, 100) if mount == "foot" else (sim.SensorErrors.phone, 50)
    )
    route = _stairs(rng) if kind == "stairs" else _corridors(rng)
    walk = sim.simulate(
        route, walker, mount, errors=device(habits), rate=rate, seed=int(rng.integers(2**31))
    )
    plan = None
    if kind == "office":
        middle = shapely.LineString(route.points[:, :2])
        corridors = middle.buffer(CORRIDOR_WIDTH / 2, cap_style="square", join_style="mitre")
        plan = Plan(corridors, name="corridors")
    name = _name(person, number)
    truth = replace(walk.truth, extras={**walk.truth.extras, "person": person + 1})
    return Walk(replace(walk.rec, name=name), truth, plan=plan, mount=mount, name=name)


def _corridors(rng: np.random.Generator) -> sim.Route:
    route = sim.Route(heading=rng.uniform(-np.pi, np.pi)).pause(2)
    pace, legs = rng.uniform(0.8, 1.2), int(rng.integers(2, 7))
    # Routes must differ in length and corners, or a learner could read step lengths off the count.
    lengths = rng.uniform(1, 2, legs)
    for leg, length in enumerate(lengths * rng.uniform(40, 80) / lengths.sum()):
        if leg:
            route = route.turn(rng.choice([-1, 1]) * np.pi / 2)
        route = route.pace(pace * rng.uniform(0.9, 1.1)).walk(length)
        if leg == 0:
            route = route.pause(2)
    return route.pause(2)


def _stairs(rng: np.random.Generator) -> sim.Route:
    route, direction = sim.Route().pause(2).walk(6), rng.choice([-1, 1])
    for shape in rng.choice(SHAPES, 3, replace=False).tolist():
        rise, turn = direction * rng.uniform(3, 4), str(rng.choice(["left", "right"]))
        route = route.stairs(shape, rise=rise, turn=turn).walk(8)
    return route.pause(2)
