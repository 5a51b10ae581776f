"""The motion of a phone in the hand or in a trouser pocket.

Offsets are forward, left and up as the walker sees them, in m. Angles are in rad.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from ..core.frames import GRAVITY
from ._curves import ease, jolts, smooth, to_world, wander
from ._gait import Gait
from ._walker import Walker, habit, leg_length


def in_hand(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of a phone held in front, screen up and top edge ahead."""
    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, _vigour(gait))
    stride = np.pi * phase
    bend = _bending(t, gait)
    offset = _trunk(t, gait, walker, phase, rng) * [0.9, 0.9, 1.0]  # the arm soaks some up
    offset += _heel_strikes(t, gait, walker, rng, size=(-1.0, 0.5, 1.9), frequency=5.5)
    offset += wander(rng, t, 0.6) * 0.004 + wander(rng, t, 11) * 2.5e-5  # drift and tremor
    offset += vigour[:, None] * (wander(rng, t, 2) * 0.006 + wander(rng, t, 7) * 6e-4)
    offset += np.outer(bend, [0.25, 0, -0.35])

    # Yaw, pitch and roll. The phone never points quite where the walker goes.
    angles = rng.normal([0, 0.4 * habit(walker, "tilt", 0.18), 0], [0.03, 0.05, 0.04])
    angles = angles + wander(rng, t, 0.08) * [0.05, 0.05, 0.03] + wander(rng, t, 0.8) * 0.008
    angles += wander(rng, t, 3) * 0.0015 + wander(rng, t, 11) * 4e-4
    rocking = [0.05 * np.cos(stride - 0.4), 0.018 * np.sin(2 * stride), 0.03 * np.sin(stride)]
    rocking_too = wander(rng, t, 1.5) * 0.02 + wander(rng, t, 7) * [0.005, 0.013, 0.012]
    angles += vigour[:, None] * (np.column_stack(rocking) + rocking_too)
    angles += bend[:, None] * ([0, -0.5, 0] + wander(rng, t, 1.0) * 0.2)

    shift, twist = _fidgeting(t, gait, rng)
    angles += twist
    angles[:, 0] += path[:, 3] - np.pi / 2  # the top edge is the y axis
    return path[:, :3] + to_world(path[:, 3], offset + shift), Rotation.from_euler("ZXY", angles)


def in_pocket(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of a phone that lies anyhow in the right front trouser pocket."""
    # Upright against the thigh, then: round the leg, askew, and which end and face are outward.
    around, askew = rng.uniform(-1.1, -0.1), rng.normal(0, 0.3)
    end, face = rng.integers(2, size=2) * np.pi
    seat = Rotation.from_euler("ZX", [np.pi / 2 + around + face, np.pi / 2 + rng.normal(0, 0.1)])
    seat = seat * Rotation.from_euler("z", askew + end)

    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, _vigour(gait))
    stride = np.pi * phase
    reach = np.arcsin(np.minimum(gait.length / (2 * leg_length(walker)), 0.6))
    reach = np.select([gait.stairs > 0, gait.stairs < 0], [0.42, 0.22], 0.05 + 0.64 * reach)
    reach *= habit(walker, "thigh", 0.1) * rng.lognormal(0, 0.04, len(reach))
    # The thigh goes back slowly under the body's weight, and swings forward quickly.
    cycle = np.cos(stride + 0.05) - 0.27 * np.cos(2 * stride - 0.75)
    cycle += 0.08 * np.cos(3 * stride - 3.6)
    raised = np.select([gait.stairs > 0, gait.stairs < 0], [0.55, 0.35], 0.12)
    bend = _bending(t, gait)
    flexion = gait.per_step(t, reach) * cycle + gait.per_step(t, raised, 0.2) + 0.7 * bend

    offset = _trunk(t, gait, walker, phase, rng) * [1.3, 1, 0.8]  # the hip, not the chest
    offset += np.outer(bend, [-0.15, 0, -0.15])
    below_hip = 0.09 * walker.height
    offset += below_hip * np.column_stack([np.sin(flexion), 0 * t, 1 - np.cos(flexion)])
    own_side = np.where(np.arange(len(gait.t)) % 2 == 0, 1.0, 0.4)
    offset += _heel_strikes(t, gait, walker, rng, np.outer(own_side, [-6, 3.5, 9.5]), frequency=6.8)
    # The thigh is also flung forward as its foot leaves the ground, just after the other lands.
    flings = np.outer(_vigour(gait)[1::2], [4.5, 1.5, 2]) * rng.lognormal(0, 0.3, (1, 3))
    offset += jolts(t, gait.t[1::2] - 0.05, flings, np.full(len(flings), 4.0))
    offset += vigour[:, None] * (wander(rng, t, 4) * 4e-3 + wander(rng, t, 16) * 1e-4)

    # Yaw, pitch and roll of the thigh, with the phone slipping and rattling on it.
    swing = [0.09 * np.cos(stride - 0.5) + 0.04 * np.sin(2 * stride), 0 * t, 0.05 * np.sin(stride)]
    rattle = wander(rng, t, 2) * 0.015 + wander(rng, t, 9) * [0.014, 0.005, 0.005]
    angles = vigour[:, None] * (np.column_stack(swing) + rattle)
    angles += wander(rng, t, 0.05) * 0.025 + wander(rng, t, 1.0) * 0.002
    angles += bend[:, None] * wander(rng, t, 1.5) * 0.08
    shift, twist = _fidgeting(t, gait, rng)
    angles += 0.5 * twist  # the cloth leaves less room to turn
    angles[:, 0] += path[:, 3]
    angles[:, 1] -= flexion
    xyz = path[:, :3] + to_world(path[:, 3], offset + shift)
    return xyz, Rotation.from_euler("ZYX", angles) * seat


def _vigour(gait: Gait) -> Array:
    """How lively each step is: 1 at a comfortable pace, less when slow or on the spot."""
    speed = np.where(gait.stairs != 0, 0.7, gait.length) / gait.period
    return 0.25 + 0.75 * speed / 1.3


def _trunk(t: Array, gait: Gait, walker: Walker, phase: Array, rng: np.random.Generator) -> Array:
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
    sway = 0.02 * habit(walker, "sway", 0.2) * np.minimum(gait.period / 0.55, 1.4) ** 2
    left = -gait.per_step(t, sway) * np.sin(np.pi * phase)
    return np.column_stack([forward, left, up]) + wander(rng, t, 0.3) * [0.004, 0.003, 0.0005]


def _limp(gait: Gait, walker: Walker) -> Array:
    return 1 + 2 * walker.asymmetry * (-1.0) ** np.arange(len(gait.t))


def _heel_strikes(
    t: Array,
    gait: Gait,
    walker: Walker,
    rng: np.random.Generator,
    size: Array | tuple[float, float, float],
    frequency: float,
) -> Array:
    """The shudder (n, 3) after each footfall; `size` is in m/s² for an ordinary step."""
    force = _vigour(gait) * _limp(gait, walker) * habit(walker, "heel", 0.3)
    force *= np.select([gait.stairs > 0, gait.stairs < 0], [0.6, 1.6], 1.0)
    sizes = force[:, None] * size * rng.lognormal(0, 0.3, (len(force), 3))
    return jolts(t, gait.t - 0.02, sizes, frequency * rng.lognormal(0, 0.12, len(force)))


def _bending(t: Array, gait: Gait) -> Array:
    """How far the walker is bent over to put something down, from 0 to 1."""
    times, depth = [0.0], [0.0]
    for start, end, _ in gait.stops("fumble"):
        move = min(1.1, 0.45 * (end - start))
        times += [start, start + move, end - move, end]
        depth += [0, 1, 1, 0]
    return smooth(ease(t, times, depth), 0.03)


def _fidgeting(t: Array, gait: Gait, rng: np.random.Generator) -> tuple[Array, Array]:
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
