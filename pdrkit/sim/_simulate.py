"""Whole simulated recordings, with their truth.

`simulate` lays footfalls along a route (_gait.py), moves the sensor with them (_motion.py), and
turns that motion into readings (_sensors.py). `still` and `calibration_session` follow it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import (
    Array,
    FloorChange,
    InputError,
    Truth,
    Walk,
    check_choice,
    check_type,
    generator,
    interpolate,
    number,
    whole,
)
from ..core.frames import GRAVITY, turn_about_up
from ._gait import GRID_RATE, Gait, Walker, ease, grid, plan_gait, smooth, wander
from ._motion import MOUNTS, Body, carries, carry, stance, stride_times
from ._route import LIFT_ACCELERATION, Route
from ._sensors import Motion, SensorErrors, device, differentiate, record, sample_times


def simulate(
    route: Route,
    walker: Walker | None = None,
    mount: str = "hand",
    *,
    errors: SensorErrors | None = None,
    rate: float = 100.0,
    seed: int = 0,
) -> Walk:
    """Walk a route, and return the recording with what really happened.

    The sensor starts at the route's start, at z = 0. docs/simulator.md describes the truth.

    Parameters
    ----------
    route : Route
        Where to go, and what happens on the way.
    walker : Walker, optional
        By default `Walker()`.
    mount : {"hand", "pocket", "foot", "swinging", "ear", "bag"}
        Where the sensor starts; `Route.carry` moves a phone in mid-walk. "hand" is held in
        front, and "swinging" is in a hand that swings.
    errors : SensorErrors, optional
        By default `SensorErrors.phone(seed)`, or `SensorErrors.foot_imu(seed)` on the foot.
    rate : float
        Samples a second.
    seed : int
        The same route, walker and seed give the same steps for every mount, rate and `errors`.

    Returns
    -------
    Walk
        The readings in `rec`, and the poses, steps and floor changes in `truth`.

    Examples
    --------
    >>> from pdrkit import sim
    >>> walk = sim.simulate(sim.Route().pause(1).walk(10).pause(1), mount="pocket")
    >>> round(walk.rec.rate), round(walk.truth.distance, 1)
    (100, 10.0)
    """
    walker = Walker() if walker is None else walker
    check_type("route", route, Route, "a Route, or Route.through(points) for a list of corners")
    if not route._legs:
        raise InputError(
            "The route is empty. Its methods return a new one: route = route.walk(10)."
        )
    check_type("walker", walker, Walker, "a Walker, such as Walker(height=1.7)")
    check_choice("mount", mount, MOUNTS)
    if mount == "foot" and any(leg.carry for leg in route._legs):
        raise InputError("A sensor on the foot stays there. Leave carry() out, or start in a hand.")
    number("The route's length", route.length, "m", 0, 30_000)
    errors = device(errors, seed, mount)

    gait = plan_gait(route, walker, generator(seed, "gait"))
    times = sample_times(gait.duration, rate)
    t = grid(max(gait.duration, times[-1]))
    body = Body(t, gait, walker)
    xyz, attitude = carry(body, mount, seed)
    xyz[:, 2] += _lift_height(t, gait)
    motion = differentiate(t, xyz - xyz[0], attitude, times)
    motion = motion._replace(xyz=motion.xyz + (*route.start, 0.0))
    rec = record(motion, errors, seed, f"simulated walk ({mount})")
    heading = np.interp(times, t, body.heading)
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


# --------------------------------------------------------------------------------------------------
# Sensors that go nowhere: lying still, and being turned from pose to pose for calibration.


# With +x, -x, +y, -y, +z and -z pointing up.
SIX_POSITIONS = Rotation.from_rotvec(
    np.pi / 2 * np.array([[0, -1, 0], [0, 1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, 0], [2, 0, 0]])
)
MOVE_TIME, TURN_TIME = 2.0, 4.0  # s from one pose to the next, and for a full turn


def still(
    duration: float, *, errors: SensorErrors | None = None, rate: float = 100.0, seed: int = 0
) -> Walk:
    """Record a device that lies face up on a table, its top edge to the north.

    Such a recording shows the sensors' noise and bias alone, as chapter 01 needs.

    Parameters
    ----------
    duration : float
        In s.
    errors : SensorErrors, optional
        By default `SensorErrors.phone(seed)`.
    rate : float
        Samples a second.
    seed : int
        Picks the noise.

    Returns
    -------
    Walk

    Examples
    --------
    >>> from pdrkit import sim
    >>> rec = sim.still(2, errors=sim.SensorErrors.perfect()).rec
    >>> round(float(rec.acc[0, 2]), 2)
    9.81
    """
    t = sample_times(number("duration", duration, "s", 0), rate)
    zeros = np.zeros((len(t), 3))
    motion = Motion(t, zeros, Rotation.identity(len(t)), zeros + [0, 0, GRAVITY], zeros)
    rec = record(motion, device(errors, seed), seed, "simulated still sensor")
    truth = Truth(t=rec.t, xyz=zeros, attitude=motion.attitude, step_times=np.empty(0), distance=0)
    return Walk(rec, truth, mount="table", name="still")


def calibration_session(
    poses: str | int | Rotation = "six",
    *,
    hold: float = 4.0,
    turns: bool = True,
    errors: SensorErrors | None = None,
    rate: float = 100.0,
    seed: int = 0,
) -> Walk:
    """Record a device that is put down in one pose after another, and moved by hand in between.

    Chapter 02 calibrates from such a session.

    Parameters
    ----------
    poses : "six", int or Rotation
        "six" for +x, -x, +y, -y, +z and -z up; a number of random poses; or your own rotations.
    hold : float
        Seconds at rest in each pose.
    turns : bool
        Whether to end with one full anticlockwise turn on the table about each of x, y and z,
        with a rest before and after each.
    errors : SensorErrors, optional
        By default `SensorErrors.phone(seed)`.
    rate : float
        Samples a second.
    seed : int
        Picks the poses, the hand's motion and the noise.

    Returns
    -------
    Walk
        Its `truth.extras` has `still_times` (k, 2) and `turn_times` (3, 2), each row a start and
        an end in s, and `turn_angles` (3, 3), each row a rotation vector in device axes.

    Examples
    --------
    >>> from pdrkit import sim
    >>> session = sim.calibration_session("six", hold=1, turns=False)
    >>> session.truth.extras["still_times"][:2].tolist()
    [[0.0, 1.0], [3.0, 4.0]]
    """
    hold = number("hold", hold, "s", 0.1)
    rng = generator(seed, "calibration")
    rests = _poses(poses, rng)
    spins = [False] * (len(rests) - 1)
    if turns:
        rests = Rotation.concatenate([rests, SIX_POSITIONS[[0, 0, 2, 2, 4, 4]]])
        spins += [False, True] * 3
    spinning = np.array([*spins, False])  # for the move after each rest; the last has none
    starts = np.r_[0, np.cumsum(hold + np.where(spins, TURN_TIME, MOVE_TIME))]
    still_times = np.column_stack([starts, starts + hold])
    times = sample_times(still_times[-1, 1], rate)

    t = grid(max(still_times[-1, 1], times[-1]))
    progress = ease(t, still_times.ravel(), np.repeat(np.arange(len(rests)), 2))
    last = progress.astype(int)
    share = progress - last
    following = rests[np.minimum(np.arange(len(rests)) + 1, len(rests) - 1)]
    moves = np.where(spinning[:, None], [0, 0, 2 * np.pi], (following * rests.inv()).as_rotvec())
    # A hand lifts the device and wobbles; a turn on the table does neither.
    held = ((4 * share * (1 - share)) ** 2 * ~spinning[last])[:, None]
    wobble = Rotation.from_rotvec(held * wander(rng, t, 2) * 0.05)
    attitude = wobble * Rotation.from_rotvec(moves[last] * share[:, None]) * rests[last]
    motion = differentiate(t, held * ([0, 0, 0.04] + wander(rng, t, 2) * 0.005), attitude, times)

    rec = record(motion, device(errors, seed), seed, "simulated calibration")
    turning = np.flatnonzero(spinning)
    extras = {
        "still_times": still_times,
        "turn_times": np.column_stack([still_times[turning, 1], still_times[turning + 1, 0]]),
        "turn_angles": 2 * np.pi * np.eye(3)[: len(turning)],
    }
    truth = Truth(t=rec.t, xyz=motion.xyz, attitude=motion.attitude, extras=extras)
    return Walk(rec, truth, mount="table", name="calibration")


def _poses(poses: str | int | Rotation, rng: np.random.Generator) -> Rotation:
    if isinstance(poses, Rotation) and poses.as_quat().size:
        return Rotation.from_quat(poses.as_quat().reshape(-1, 4))
    if not isinstance(poses, str):
        return Rotation.from_quat(rng.normal(size=(whole("poses", poses, 1), 4)))
    if poses != "six":
        raise InputError(f"poses is {poses!r}; pass 'six', a number of poses, or a Rotation.")
    # Each pose gets a random heading, because nobody lines the device up with north.
    return turn_about_up(rng.uniform(-np.pi, np.pi, 6)) * SIX_POSITIONS
