"""Simulated satellite fixes: a wandering error, reflections between buildings, and HDOP."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core import Gps, InputError, Plan, Truth
from ..core._arrays import Array, as_array, interpolate
from ._checks import generator, number

OPEN_SKY_HDOP = 0.9
REACH = 40.0  # m within which a building hides satellites
SKY_TIME = 60.0  # s in which other satellites come to be reflected
HDOP_TIME = 20.0  # s
RAMP = 3.0  # s that a receiver takes to follow a reflection


def gps_fixes(
    truth: Truth,
    origin: ArrayLike,
    *,
    plan: Plan | None = None,
    rate: float = 1.0,
    spread: float = 2.0,
    correlation: float = 0.86,
    reflection: float = 8.0,
    multipath: Sequence[tuple[float, float, float, float]] = (),
    seed: int = 0,
) -> Gps:
    """What a receiver reports along `truth.xyz`. Add it with `dataclasses.replace(rec, gps=...)`.

    origin: latitude and longitude (rad) of x = y = 0.
    plan: its `buildings` hide part of the sky, which raises HDOP and brings reflections.
    rate: fixes a second.
    spread: m along each axis at an HDOP of 1, of a first-order autoregressive error.
    correlation: of that error with itself one second later.
    reflection: m, the usual push away from a wall that hides half the sky. HDOP does not show it.
    multipath: further episodes, each a start (s), a duration (s) and an error east and north (m).
    """
    import pymap3d

    if not isinstance(truth, Truth) or truth.t is None or truth.xyz is None:
        raise InputError("Simulated fixes need a Truth with t and xyz, such as walk.truth.")
    latitude, longitude = as_array("origin", origin, 2).tolist()
    number("The origin's latitude", latitude, "rad, not degrees", -np.pi / 2, np.pi / 2)
    number("The origin's longitude", longitude, "rad, not degrees", -2 * np.pi, 2 * np.pi)
    dt = 1 / number("rate", rate, "Hz", 0.001, 100)
    kept = number("correlation", correlation, "after one second", 0, 0.9999) ** dt
    rng = generator(seed, "gps")

    t = np.arange(truth.t[0], truth.t[-1] + 1e-9, dt)
    seen = np.isfinite(truth.xyz).all(axis=1)
    xy = interpolate(t, truth.t[seen], truth.xyz[seen, :2])
    hidden, away = _hidden_sky(xy, plan)
    satellites = np.exp(0.2 * _wandering(len(t), np.exp(-dt / HDOP_TIME), rng))
    hdop = OPEN_SKY_HDOP * satellites * (1 + hidden)

    error = np.column_stack([_wandering(len(t), kept, rng) for _ in "xy"])
    error *= number("spread", spread, "m", 0) * hdop[:, None]
    # Mostly no satellite is heard by its echo alone, and now and then several are.
    echo = np.maximum(_wandering(len(t), np.exp(-dt / SKY_TIME), rng), 0) ** 2
    push = 4 * number("reflection", reflection, "m", 0) * (echo * hidden)[:, None] * away
    error += np.column_stack([_lagging(axis, np.exp(-dt / RAMP)) for axis in push.T])
    episodes = as_array("multipath", multipath, None, 4) if len(multipath) else ()
    for start, duration, *offset in episodes:
        error += np.outer(np.clip(np.minimum(t - start, start + duration - t) / RAMP, 0, 1), offset)

    east, north = (xy + error).T
    place = pymap3d.enu2geodetic(east, north, 0, latitude, longitude, 0, deg=False)
    return Gps(t, np.ravel(place[0]), np.ravel(place[1]), hdop=hdop.round(2))


def _wandering(count: int, kept: float, rng: np.random.Generator) -> Array:
    """A first-order autoregressive series whose variance is 1 from the start."""
    kicks = rng.normal(size=count)
    kicks[1:] *= np.sqrt(1 - kept**2)
    return _lagging(kicks, kept) / (1 - kept)


def _lagging(values: Array, kept: float) -> Array:
    from scipy.signal import lfilter

    return lfilter([1 - kept], [1, -kept], values)


def _hidden_sky(xy: Array, plan: Plan | None) -> tuple[Array, Array]:
    """The share of the sky (n,) behind buildings, and the direction (n, 2) away from the worst."""
    hidden, worst, away = np.zeros(len(xy)), np.zeros(len(xy)), np.zeros_like(xy)
    points = shapely.points(xy)
    for footprint, height in () if plan is None else plan.buildings:
        near = np.flatnonzero(shapely.dwithin(footprint, points, REACH))
        wall = shapely.get_coordinates(shapely.shortest_line(footprint, points[near]))[::2]
        distance = np.maximum(np.linalg.norm(xy[near] - wall, axis=1), 1e-6)
        # A long wall hides the sky up to its elevation, on one side of two.
        share = np.arctan2(height, distance) / np.pi * (1 - (distance / REACH) ** 2)
        hidden[near] += share
        worse = share > worst[near]
        worst[near[worse]] = share[worse]
        away[near[worse]] = ((xy[near] - wall) / distance[:, None])[worse]
    return np.minimum(hidden, 0.9), away
