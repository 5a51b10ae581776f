"""Casting a ray from every particle at once.

The particles stand close together and look much the same way, so their rays form a narrow beam.
Only the few things that reach into the beam are tested against each ray.
"""

from functools import cache
from typing import Any

import numpy as np

from ..core import Array, announce_compilation, njit

REACH = 150.0  # m; the paper's camera sees less than a quarter pixel of disparity beyond it


def weigh(xy: Array, heading: Array, sights: Array, *fixed: Any) -> Array:
    """The log-likelihood (n,) of one frame's `sights`: rows of bearing, slope, disparity, range."""
    # One type and one memory layout mean one compilation.
    heading = heading.astype(np.float32, copy=False)
    xy = np.require(xy, float, ["C", "W"])
    return np.log(_factors(xy, np.cos(heading), np.sin(heading), sights, *fixed))


@cache
def warm_up() -> None:
    """Compile the kernels, or load them from numba's cache. Later calls do nothing."""
    with announce_compilation("the ray caster"):
        nothing = np.empty((0, 5))
        weigh(np.zeros((2, 1)), np.zeros(1), np.ones((1, 4)), nothing, nothing, 1.5, 0.5, 1.0)


@njit(cache=True, error_model="numpy")
def _factors(
    xy: Array,
    cos: Array,
    sin: Array,
    sights: Array,
    walls: Array,
    cylinders: Array,
    eye: float,
    floor: float,
    spread: float,
) -> Array:
    count = len(cos)
    east, north, factors = np.empty(count), np.empty(count), np.ones(count)
    for j in range(len(sights)):
        turn_cos, turn_sin = np.cos(sights[j, 0]), np.sin(sights[j, 0])
        for n in range(count):
            east[n] = cos[n] * turn_cos - sin[n] * turn_sin
            north[n] = sin[n] * turn_cos + cos[n] * turn_sin
        ranges = cast(xy, east, north, sights[j, 1], eye, walls, cylinders)
        sharpness, measured = -0.5 * (sights[j, 2] / spread) ** 2, sights[j, 3]
        for n in range(count):
            # Along one ray, disparity is inversely proportional to range.
            miss = 1 - measured / ranges[n] if ranges[n] < REACH else 1.0
            exponent = sharpness * miss**2
            factors[n] *= floor + (1 - floor) * (np.exp(exponent) if exponent > -30 else 0.0)
    return factors


@njit(cache=True, error_model="numpy")
def cast(
    xy: Array, east: Array, north: Array, slope: float, eye: float, walls: Array, cylinders: Array
) -> Array:
    """Ranges (n,) from `xy` (2, n) along unit vectors (n,), rising by `slope` from `eye` m up.

    A ray that meets nothing gets `REACH`.
    """
    x, y = xy[0], xy[1]
    beam = _beam(x, y, east, north)
    ranges = np.full(len(x), REACH)
    for i in range(len(walls)):
        ax, ay, bx, by = walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3]
        if _outside(beam, ax, ay, 0.0) & _outside(beam, bx, by, 0.0):
            continue
        dx, dy, headroom = bx - ax, by - ay, walls[i, 4] - eye
        for n in range(len(x)):
            scale = 1 / (east[n] * dy - north[n] * dx)
            far = ((ax - x[n]) * dy - (ay - y[n]) * dx) * scale
            along = ((ax - x[n]) * north[n] - (ay - y[n]) * east[n]) * scale
            hit = (far > 0) & (along >= 0) & (along <= 1) & (far * slope <= headroom)
            ranges[n] = far if hit & (far < ranges[n]) else ranges[n]
    for i in range(len(cylinders)):
        cx, cy, radius = cylinders[i, 0], cylinders[i, 1], cylinders[i, 2]
        if _outside(beam, cx, cy, radius):
            continue
        # The ray is at the cylinder's height between these two ranges.
        low = (cylinders[i, 3] - eye) / (slope + 1e-12)
        high = (cylinders[i, 4] - eye) / (slope + 1e-12)
        for n in range(len(x)):
            ahead = (cx - x[n]) * east[n] + (cy - y[n]) * north[n]
            inside = radius**2 - ((cx - x[n]) * north[n] - (cy - y[n]) * east[n]) ** 2
            chord = np.sqrt(abs(inside))
            far = max(ahead - chord, low)
            hit = (inside > 0) & (far > 0) & (far <= ahead + chord) & (far <= high)
            ranges[n] = far if hit & (far < ranges[n]) else ranges[n]
    return ranges


@njit(cache=True, error_model="numpy", fastmath=True)
def _beam(x: Array, y: Array, east: Array, north: Array) -> tuple[float, ...]:
    """A place and a radius that hold all the starts, an axis, and the widest ray's cos and sin."""
    cx = cy = ux = uy = 0.0
    for n in range(len(x)):
        cx, cy, ux, uy = cx + x[n], cy + y[n], ux + east[n], uy + north[n]
    length = np.hypot(ux, uy)
    ux, uy = (ux / length, uy / length) if length > 1e-6 else (1.0, 0.0)
    cx, cy, squared, cos = cx / len(x), cy / len(x), 0.0, 1.0
    for n in range(len(x)):
        squared = max(squared, (x[n] - cx) ** 2 + (y[n] - cy) ** 2)
        cos = min(cos, east[n] * ux + north[n] * uy)
    cos -= 1e-6  # the directions are in single precision
    return cx, cy, np.sqrt(squared), ux, uy, cos, np.sqrt(max(1 - cos**2, 0.0))


@njit(cache=True, inline="always")
def _outside(beam: tuple[float, ...], x: float, y: float, radius: float) -> int:
    """A bit for each side of the beam that a circle lies wholly beyond."""
    cx, cy, margin, ux, uy, cos, sin = beam
    ahead, left = (x - cx) * ux + (y - cy) * uy, (y - cy) * ux - (x - cx) * uy
    margin += radius
    reach = REACH + margin
    sides = (ahead > reach) + 2 * (ahead < -reach) + 4 * (left > reach) + 8 * (left < -reach)
    if cos > 0:  # a beam wider than a half turn has no sides
        sides += 16 * (left * cos - ahead * sin > margin)
        sides += 32 * (-left * cos - ahead * sin > margin)
        sides += 64 * (ahead < -margin)
    return sides
