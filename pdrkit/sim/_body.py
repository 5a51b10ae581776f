"""The motion of a walker's body, which every way of carrying a phone has in common.

Offsets are forward, left and up as the walker sees them, in m. Angles are in rad.
"""

import numpy as np

from ..core._arrays import Array
from ..core.frames import GRAVITY
from ._curves import ease, jolts, smooth, wander
from ._gait import Gait
from ._walker import Walker, habit, leg_length


def step_vigour(gait: Gait) -> Array:
    """How lively each step is: 1 at a comfortable pace, less when slow or on the spot."""
    speed = np.where(gait.stairs != 0, 0.7, gait.length) / gait.period
    return 0.25 + 0.75 * speed / 1.3


def trunk(t: Array, gait: Gait, walker: Walker, phase: Array, rng: np.random.Generator) -> Array:
    """How the body surges, sways and bounces about its path, (n, 3)."""
    leg = leg_length(walker)
    # The hip vaults over the standing leg; knee and ankle take out part of that arc.
    arc = leg - np.sqrt(leg**2 - np.minimum(gait.length / 2, 0.7 * leg) ** 2)
    bounce = np.select([gait.stairs > 0, gait.stairs < 0], [0.055, 0.06], 0.016 + 0.41 * arc)
    bounce *= habit(walker, "bounce", 0.15) * rng.lognormal(0, 0.12, len(arc)) * _limp(gait, walker)
    bounce *= np.exp(0.07 * wander(rng, t, 0.05)[np.searchsorted(t, gait.t), 0])
    # Nothing falls faster than gravity pulls it: a runner's bounce is limited by that.
    bounce = np.minimum(bounce, 2.2 * GRAVITY * (gait.period / (2 * np.pi)) ** 2)
    height = gait.per_step(t, bounce / 2)

    step = 2 * np.pi * (phase - 0.12)  # lowest just after the heel lands
    sharpness = 0.07 * habit(walker, "sharpness", 0.4)
    up = -height * (np.cos(step) + sharpness * np.cos(2 * step - 0.3))
    forward = 0.5 * height * np.sin(step - 0.1)
    # A halting walker nearly stops on each foot, and then drops onto the other.
    forward += walker.halting * height * np.sin(step - 0.6)
    up -= walker.halting * height * (0.1 * np.cos(2 * step - 0.3) + 0.05 * np.cos(3 * step))
    sway = 0.02 * habit(walker, "sway", 0.2) * np.minimum(gait.period / 0.55, 1.4) ** 2
    left = -gait.per_step(t, sway) * np.sin(np.pi * phase)
    return np.column_stack([forward, left, up]) + wander(rng, t, 0.3) * [0.004, 0.003, 0.0005]


def _limp(gait: Gait, walker: Walker) -> Array:
    return 1 + 2 * walker.asymmetry * (-1.0) ** np.arange(len(gait.t))


def heel_strikes(
    t: Array,
    gait: Gait,
    walker: Walker,
    rng: np.random.Generator,
    size: Array | tuple[float, float, float],
    frequency: float,
) -> Array:
    """The shudder (n, 3) after each footfall; `size` is in m/s² for an ordinary step."""
    force = step_vigour(gait) * _limp(gait, walker) * habit(walker, "heel", 0.3)
    force *= np.select([gait.stairs > 0, gait.stairs < 0], [0.6, 1.6], 1.0)
    sizes = force[:, None] * size * rng.lognormal(0, 0.3, (len(force), 3))
    return jolts(t, gait.t - 0.02, sizes, frequency * rng.lognormal(0, 0.12, len(force)))


def bending(t: Array, gait: Gait) -> Array:
    """How far the walker is bent over to put something down, from 0 to 1."""
    times, depth = [0.0], [0.0]
    for start, end, _ in gait.stops("fumble"):
        move = min(1.1, 0.45 * (end - start))
        times += [start, start + move, end - move, end]
        depth += [0, 1, 1, 0]
    return smooth(ease(t, times, depth), 0.03)


def fidgeting(t: Array, gait: Gait, rng: np.random.Generator) -> tuple[Array, Array]:
    """Offsets and angles, each (n, 3), from gestures at uneven intervals and taps on the screen."""
    times, poses, taps = [0.0], [np.zeros(6)], []
    for start, end, leg in gait.stops("handle", "fumble"):
        size = np.array([0.08, 0.08, 0.12, 0.5, 0.45, 0.6]) * (1 if leg.kind == "handle" else 0.3)
        times.append(start)
        poses.append(np.zeros(6))
        while (arrival := times[-1] + rng.uniform(0.45, 1.4)) < end - 0.6:
            times.append(arrival)
            poses.append(poses[-1] if rng.random() < 0.3 else rng.normal(0, size))
        times.append(end)
        poses.append(np.zeros(6))
        taps += list(rng.uniform(start, end - 0.5, int(end - start)))
    pose = smooth(ease(t, times, poses), 0.02)
    knocks = rng.normal([0, 0, -1.5], 0.6, (len(taps), 3))
    return pose[:, :3] + jolts(t, np.array(taps), knocks, np.full(len(taps), 14.0)), pose[:, 3:]
