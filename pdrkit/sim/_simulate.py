"""A whole simulated walk: steps, motion, readings and truth."""

from typing import Any

import numpy as np

from ..core import FloorChange, InputError, Truth, Walk
from ..core._arrays import Array, interpolate
from ._carries import MOUNTS, carries, carry
from ._checks import generator, number
from ._curves import GRID_RATE, grid, smooth
from ._errors import SensorErrors
from ._foot import stance, stride_times
from ._gait import Gait, plan_gait
from ._route import LIFT_ACCELERATION, Route
from ._sensors import Motion, device, differentiate, record, sample_times
from ._walker import Walker


def simulate(
    route: Route,
    walker: Walker | None = None,
    mount: str = "hand",
    *,
    errors: SensorErrors | None = None,
    rate: float = 100.0,
    seed: int = 0,
) -> Walk:
    """Walk the route, and return the recording (`.rec`) with what really happened (`.truth`).

    walker: by default `Walker()`.
    mount: "hand", "pocket", "foot", "swinging" (in a hand that swings), "ear" or "bag". It is
        where the sensor starts: `Route.carry` moves a phone in mid-walk.
    errors: by default `SensorErrors.phone(seed)`, or `SensorErrors.foot_imu(seed)` on the foot.
    rate: samples a second.
    seed: the same route, walker and seed give the same steps for every mount, rate and `errors`.

    The sensor starts at the route's start, at z = 0. docs/simulator.md describes the truth.
    """
    walker = Walker() if walker is None else walker
    if not isinstance(route, Route):
        raise InputError("route must be a Route. For a list of corners use Route.through(points).")
    if not route._legs:
        raise InputError(
            "The route is empty. Its methods return a new one: route = route.walk(10)."
        )
    if not isinstance(walker, Walker):
        raise InputError(f"walker is {walker!r}; pass a Walker, such as Walker(height=1.7).")
    if not isinstance(mount, str) or mount not in MOUNTS:
        raise InputError(f"mount is {mount!r}; choose from {', '.join(MOUNTS)}.")
    if mount == "foot" and any(leg.carry for leg in route._legs):
        raise InputError("A sensor on the foot stays there. Leave carry() out, or start in a hand.")
    number("The route's length", route.length, "m", 0, 30_000)
    errors = device(errors, seed, mount)

    gait = plan_gait(route, walker, generator(seed, "gait"))
    times = sample_times(gait.duration, rate)
    t = grid(max(gait.duration, times[-1]))
    xyz, attitude = carry(t, gait, walker, mount, seed)
    xyz[:, 2] += _lift_height(t, gait)
    motion = differentiate(t, xyz - xyz[0], attitude, times)
    motion = motion._replace(xyz=motion.xyz + (*route.start, 0.0))
    rec = record(motion, errors, seed, f"simulated walk ({mount})")
    heading = np.interp(times, t, gait.path(t)[:, 3])
    return Walk(rec, _truth(rec.t, motion, heading, gait, mount), mount=mount)


def _lift_height(t: Array, gait: Gait) -> Array:
    """Metres gained in lifts, which speed up, cruise and brake."""
    height = np.zeros(len(t))
    for start, end, leg in gait.stops("lift"):
        spare = max(0.0, leg.duration**2 - 4 * abs(leg.rise) / LIFT_ACCELERATION)
        ramp = min((leg.duration - np.sqrt(spare)) / 2, 0.499 * leg.duration)
        speed = np.interp(t, [start, start + ramp, end - ramp, end], [0, 1, 1, 0])
        travel = np.cumsum(smooth(speed, 0.15)) / GRID_RATE
        height += leg.rise * travel / travel[-1]
    return height


def _truth(t: Array, motion: Motion, heading: Array, gait: Gait, mount: str) -> Truth:
    route = gait.route

    def place(times: Array) -> Array:
        return interpolate(times, motion.t, motion.xyz)

    changes = _floor_changes(gait, motion)
    floor = np.full(len(t), route.floor)
    for change in changes:
        floor[t >= change.t_end] += change.direction

    extras: dict[str, Any] = {}
    for kind in ("pause", "fumble", "handle", "lift"):
        spans = np.reshape([(start, end) for start, end, _ in gait.stops(kind)], (-1, 2))
        extras |= {f"{kind}_times": spans, f"{kind}_places": place(spans[:, 1])}
    mounts, moves = carries(gait, mount)
    if len(moves):
        extras |= {"carries": tuple(mounts), "carry_times": moves}

    turns = [leg.kind == "walk" and leg.turn != 0 for leg in route._legs]
    # The body passes a corner half a step after the leading foot.
    lag = np.median(gait.period) / 2 if len(gait.t) else 0.0
    passing = np.unique(
        np.minimum(np.r_[0, gait.leg_times[turns].mean(axis=1) + lag, t[-1]], t[-1])
    )
    resting = np.r_[0, stride_times(gait)[:, 3] + 0.02]
    points = route.points
    return Truth(
        t=t,
        xyz=motion.xyz,
        attitude=motion.attitude,
        heading=heading,
        stance=stance(motion.t, gait) if mount == "foot" else None,
        floor=floor,
        step_times=gait.t,
        step_lengths=gait.length,
        distance=float(gait.length.sum()),
        waypoints=np.column_stack([passing, place(passing)[:, :2]]),
        footprints=place(resting)[:, :2] if mount == "foot" else None,
        closed_loop=bool(route.length > 0 and np.abs(points[-1] - points[0]).max() < 0.01),
        level=not points[:, 2].any(),
        floor_changes=changes,
        extras=extras,
    )


def _floor_changes(gait: Gait, motion: Motion) -> tuple[FloorChange, ...]:
    changes = []
    for first, stop, floors, shape in gait.route._climbs:
        start, end = gait.leg_times[first, 0], gait.leg_times[stop - 1, 1]
        edges = np.linspace(start, end, abs(floors) + 1)
        if abs(floors) > 1:  # a lift passes floors that are equally far apart
            times = np.linspace(start, end, 200)
            gained = np.maximum.accumulate(np.interp(times, motion.t, motion.xyz[:, 2]) * floors)
            edges[1:-1] = np.interp(
                np.linspace(gained[0], gained[-1], len(edges))[1:-1], gained, times
            )
        changes += [
            FloorChange(float(t0), float(t1), int(np.sign(floors)), shape)
            for t0, t1 in zip(edges[:-1], edges[1:], strict=True)
        ]
    return tuple(changes)
