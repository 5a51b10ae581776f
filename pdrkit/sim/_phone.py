"""The motion of a phone in each of the ways of carrying it.

Offsets are forward, left and up as the walker sees them, in m. Angles are in rad.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from ._body import bending, fidgeting, heel_strikes, step_vigour, trunk
from ._curves import jolts, smooth, to_world, wander
from ._gait import Gait
from ._walker import Walker, habit, leg_length


def in_hand(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of a phone held in front, screen up and top edge ahead."""
    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, step_vigour(gait))
    stride = np.pi * phase
    bend = bending(t, gait)
    offset = trunk(t, gait, walker, phase, rng) * [0.9, 0.9, 1.0]  # the arm soaks some up
    offset += heel_strikes(t, gait, walker, rng, size=(-1.0, 0.5, 1.9), frequency=5.5)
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

    shift, twist = fidgeting(t, gait, rng)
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

    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, step_vigour(gait))
    stride = np.pi * phase
    reach = np.arcsin(np.minimum(gait.length / (2 * leg_length(walker)), 0.6))
    reach = np.select([gait.stairs > 0, gait.stairs < 0], [0.42, 0.22], 0.05 + 0.64 * reach)
    reach *= habit(walker, "thigh", 0.1) * rng.lognormal(0, 0.04, len(reach))
    # The thigh goes back slowly under the body's weight, and swings forward quickly.
    cycle = np.cos(stride + 0.05) - 0.27 * np.cos(2 * stride - 0.75)
    cycle += 0.08 * np.cos(3 * stride - 3.6)
    raised = np.select([gait.stairs > 0, gait.stairs < 0], [0.55, 0.35], 0.12)
    bend = bending(t, gait)
    flexion = gait.per_step(t, reach) * cycle + gait.per_step(t, raised, 0.2) + 0.7 * bend

    offset = trunk(t, gait, walker, phase, rng) * [1.3, 1, 0.8]  # the hip, not the chest
    offset += np.outer(bend, [-0.15, 0, -0.15])
    below_hip = 0.09 * walker.height
    offset += below_hip * np.column_stack([np.sin(flexion), 0 * t, 1 - np.cos(flexion)])
    own_side = np.where(np.arange(len(gait.t)) % 2 == 0, 1.0, 0.4)
    offset += heel_strikes(t, gait, walker, rng, np.outer(own_side, [-6, 3.5, 9.5]), frequency=6.8)
    # The thigh is also flung forward as its foot leaves the ground, just after the other lands.
    flings = np.outer(step_vigour(gait)[1::2], [4.5, 1.5, 2]) * rng.lognormal(0, 0.3, (1, 3))
    offset += jolts(t, gait.t[1::2] - 0.05, flings, np.full(len(flings), 4.0))
    offset += vigour[:, None] * (wander(rng, t, 4) * 4e-3 + wander(rng, t, 16) * 1e-4)

    # Yaw, pitch and roll of the thigh, with the phone slipping and rattling on it.
    swing = [0.09 * np.cos(stride - 0.5) + 0.04 * np.sin(2 * stride), 0 * t, 0.05 * np.sin(stride)]
    rattle = wander(rng, t, 2) * 0.015 + wander(rng, t, 9) * [0.014, 0.005, 0.005]
    angles = vigour[:, None] * (np.column_stack(swing) + rattle)
    angles += wander(rng, t, 0.05) * 0.025 + wander(rng, t, 1.0) * 0.002
    angles += bend[:, None] * wander(rng, t, 1.5) * 0.08
    angles[:, 1] -= flexion
    return _carried(t, gait, path, offset, angles, seat, rng, freedom=0.5)


def in_swinging_hand(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of a phone in the right hand, on an arm that swings.

    The arm is fastest, and pulls hardest on the phone, just when the body is at the top of its
    bounce and lightest. A swing of about 0.5 rad therefore hides the steps in |acc|.
    """
    # The screen faces the leg or away from it, and the top edge points anywhere from up to down.
    face = np.pi * rng.integers(2) + rng.normal(0, 0.3)
    seat = Rotation.from_euler("ZXZ", [face, np.pi / 2 + rng.normal(0, 0.2), rng.uniform(-3, 0)])

    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, step_vigour(gait))
    # A runner bends the elbow, which brings the phone forward and closer to the shoulder.
    bent = smooth(gait.per_step(t, np.clip((1 / gait.period - 2.2) / 0.4, 0, 1)), 0.4)
    usual = 0.42 * habit(walker, "swing", 0.25) if walker.arm_swing is None else walker.arm_swing
    reach = gait.per_step(t, usual * rng.lognormal(0, 0.12, len(gait.t)), 0.25)
    reach *= (1 - 0.3 * bent) * np.exp(0.1 * wander(rng, t, 0.1)[:, 0])
    # The right arm is furthest back as the right heel lands, give or take a little.
    stride = np.pi * (phase - 0.12) + rng.normal(0, 0.12) + 0.15 * wander(rng, t, 0.2)[:, 0]
    swing = -reach * np.cos(stride)
    arm = walker.height * (0.37 - 0.13 * bent)
    angle = swing + reach * (0.25 + 0.1 * np.cos(2 * stride)) + 0.6 * bent
    across = 0.3 * habit(walker, "across", 0.4)  # the hand swings in towards the body's middle
    offset = arm[:, None] * np.column_stack([np.sin(angle), across * swing, 1 - np.cos(angle)])
    offset += trunk(t, gait, walker, phase, rng) * ([0.4, 1, 1] + np.outer(bent, [0, 0, 0.3]))
    offset += heel_strikes(t, gait, walker, rng, size=(-0.8, 0.6, 2.0), frequency=5.0)
    offset += wander(rng, t, 0.6) * 0.005 + vigour[:, None] * wander(rng, t, 7) * 9e-4
    offset += np.outer(bending(t, gait), [0.25, 0, -0.35])

    # Yaw, pitch and roll of the hand, which the wrist turns further than the arm.
    angles = np.column_stack([0.5 * swing, -angle - 0.2 * swing, 0.15 * reach * np.sin(stride)])
    angles += wander(rng, t, 0.1) * [0.15, 0.05, 0.05] + wander(rng, t, 3) * 0.0015
    angles += vigour[:, None] * (wander(rng, t, 1.5) * 0.06 + wander(rng, t, 7) * 0.012)
    return _carried(t, gait, path, offset, angles, seat, rng)


def at_ear(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of a phone held to either ear, on a head that looks around."""
    # The screen faces the head, and the bottom edge points down and forward to the mouth.
    side = rng.choice([-1, 1])
    upright = [np.pi / 2 * (1 - side), np.pi / 2 + 0.25, side * 0.65]
    seat = Rotation.from_euler("ZXZ", rng.normal(upright, 0.15))

    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, step_vigour(gait))
    stride, bend = np.pi * phase, bending(t, gait)
    offset = trunk(t, gait, walker, phase, rng) * [0.8, 1.1, 0.8]  # the head sways the most
    offset += heel_strikes(t, gait, walker, rng, size=(-0.9, 0.5, 2.2), frequency=3.8)
    offset += wander(rng, t, 0.7) * 0.014 + wander(rng, t, 11) * 2.5e-5
    offset += vigour[:, None] * (wander(rng, t, 2) * 0.005 + wander(rng, t, 9) * 4e-4)
    offset += np.outer(bend, [0.35, 0, -0.45])

    nodding = [0.18 * np.cos(stride - 0.4), 0.03 * np.sin(2 * stride), 0.06 * np.sin(stride)]
    angles = vigour[:, None] * (np.column_stack(nodding) + wander(rng, t, 6) * 0.012)
    angles += wander(rng, t, 0.2) * [0.2, 0.08, 0.05] + wander(rng, t, 1.2) * 0.04
    angles[:, 0] += np.interp(t + 0.3, t, path[:, 3]) - path[:, 3]  # the head turns first
    angles[:, 1] += 0.7 * bend
    return _carried(t, gait, path, offset, angles, seat, rng, freedom=0.5)


def in_bag(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of a phone that stands anyhow in a bag on the shoulder.

    The strap passes on the bounce but hardly any of the surge. The bag swings once a stride, as
    much forward as sideways, so its motion says little about the way that the walker goes.
    """
    edge = np.pi / 2 * rng.integers(4) + rng.normal(0, 0.15)
    seat = Rotation.from_euler("ZXZ", [rng.uniform(-np.pi, np.pi), rng.normal(1.57, 0.2), edge])

    path, phase, vigour = gait.path(t), gait.phase(t), gait.per_step(t, step_vigour(gait))
    stride = np.pi * phase
    swing = np.cos(stride + rng.uniform(-1, 1) + 0.3 * wander(rng, t, 0.1)[:, 0])
    offset = trunk(t, gait, walker, phase, rng) * [0.15, 1, 0.9]
    offset += np.outer(vigour * swing, [0.03 * habit(walker, "strap", 0.2), 0, 0])
    offset += heel_strikes(t, gait, walker, rng, size=(-0.6, 0.8, 3.2), frequency=4.8)
    offset += vigour[:, None] * (wander(rng, t, 1.5) * 0.004 + wander(rng, t, 9) * 3e-4)
    offset += np.outer(bending(t, gait), [0.2, 0, -0.3])

    rocking = [0.07 * np.cos(stride - 0.5), -0.06 * swing, 0.03 * np.sin(2 * stride)]
    angles = np.column_stack(rocking) + wander(rng, t, 1.5) * 0.025 + wander(rng, t, 7) * 0.006
    angles = vigour[:, None] * angles + wander(rng, t, 0.05) * [0.06, 0.03, 0.03]
    angles[:, 0] += np.interp(t - 0.15, t, path[:, 3]) - path[:, 3]  # the bag turns last
    return _carried(t, gait, path, offset, angles, seat, rng, freedom=0.5)


def _carried(
    t: Array,
    gait: Gait,
    path: Array,
    offset: Array,
    angles: Array,
    seat: Rotation,
    rng: np.random.Generator,
    freedom: float = 1.0,
) -> tuple[Array, Rotation]:
    """The pose of a phone whose holder has this `offset` and yaw, pitch and roll from the body.

    `seat` is how the phone sits in its holder, and `freedom` how far fidgeting can turn it.
    """
    shift, twist = fidgeting(t, gait, rng)
    angles = angles + freedom * twist
    angles[:, 0] += path[:, 3]
    xyz = path[:, :3] + to_world(path[:, 3], offset + shift)
    return xyz, Rotation.from_euler("ZYX", angles) * seat
