"""How a sensor moves in each place where it can be carried.

`carry` gives the pose over a whole walk, by calling one function for each place: first come those
of a phone, then that of the foot. The last part is the `Body`, whose motion they all start from.

Offsets are forward, left and up as the walker sees them, in m. Angles are in rad. Every motion is
a sum of harmonics of the stride, impacts and smooth noise, with amplitudes tuned on real walks.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import Array, generator
from ..core.frames import GRAVITY
from ._gait import Gait, Walker, ease, habit, jolts, leg_length, smooth, to_world, wander
from ._route import CARRY_HEIGHTS
from ._sensors import without_jumps

CHANGE_TIME = 2.5  # s that it takes to move the phone


def carry(body: Body, mount: str, seed: int) -> tuple[Array, Rotation]:
    """Position (n, 3) and attitude of a sensor that starts at `mount`, at the times `body.t`."""
    xyz, attitude = MOUNTS[mount](body, generator(seed, mount))
    mounts, changes = carries(body.gait, mount)
    for count, (place, (start, end)) in enumerate(zip(mounts[1:], changes, strict=True)):
        # A phone that goes back into a pocket does not lie as it did before.
        rng = generator(seed, f"{place} {count}")
        new_xyz, new_attitude = MOUNTS[place](body, rng)
        new_xyz[:, 2] += body.walker.height * (CARRY_HEIGHTS[place] - CARRY_HEIGHTS[mount])
        done = ease(body.t, [start, end], [0, 1])[:, None]
        # On its way the phone passes in front of the body, and the fingers shift their grip.
        midway = 4 * done * (1 - done)
        detour = midway * ([0.15, 0, 0] + 0.02 * wander(rng, body.t, 1.5))
        xyz = xyz + done * (new_xyz - xyz) + to_world(body.heading, detour)
        attitude = _blend(attitude, new_attitude, done, np.argmax(midway))
        attitude = attitude * Rotation.from_rotvec(midway * 0.2 * wander(rng, body.t, 1.5))
    return xyz, attitude


def carries(gait: Gait, mount: str) -> tuple[list[str], Array]:
    """The k + 1 mounts in their order, and when (k, 2) each change begins and ends, in s."""
    mounts, starts = [mount], []
    for leg, (start, _) in zip(gait.route._legs, gait.leg_times, strict=True):
        if leg.carry not in (None, mounts[-1]):
            mounts.append(str(leg.carry))
            starts.append(start)
    return mounts, np.add.outer(starts, [0, CHANGE_TIME])


def _blend(old: Rotation, new: Rotation, share: Array, middle: np.intp) -> Rotation:
    """Go a `share` (n, 1) from `old` to `new`, the way round that is shorter at row `middle`."""
    first, second = without_jumps(old), without_jumps(new)
    second *= np.copysign(1, first[middle] @ second[middle])
    return Rotation.from_quat(first + share * (second - first))


# --------------------------------------------------------------------------------------------------
# A phone: in the hand, in a pocket, in a swinging hand, at the ear and in a bag.


def in_hand(body: Body, rng: np.random.Generator) -> tuple[Array, Rotation]:
    """Position and attitude of a phone held in front, screen up and top edge ahead."""
    t, stride, intensity = body.t, body.stride, body.intensity
    offset = trunk(body, rng) * [0.9, 0.9, 1.0]  # the arm damps it a little
    offset += heel_strikes(body, rng, size=(-1.0, 0.5, 1.9), frequency=5.5)
    offset += wander(rng, t, 0.6) * 0.004 + wander(rng, t, 11) * 2.5e-5  # drift and tremor
    offset += intensity[:, None] * (wander(rng, t, 2) * 0.006 + wander(rng, t, 7) * 6e-4)
    offset += np.outer(body.bend, [0.25, 0, -0.35])

    # Yaw, pitch and roll. The phone never points quite where the walker goes.
    angles = rng.normal([0, 0.4 * habit(body.walker, "tilt", 0.18), 0], [0.03, 0.05, 0.04])
    angles = angles + wander(rng, t, 0.08) * [0.05, 0.05, 0.03] + wander(rng, t, 0.8) * 0.008
    angles += wander(rng, t, 3) * 0.0015 + wander(rng, t, 11) * 4e-4
    rocking = [0.05 * np.cos(stride - 0.4), 0.018 * np.sin(2 * stride), 0.03 * np.sin(stride)]
    irregular = wander(rng, t, 1.5) * 0.02 + wander(rng, t, 7) * [0.005, 0.013, 0.012]
    angles += intensity[:, None] * (np.column_stack(rocking) + irregular)
    angles += body.bend[:, None] * ([0, -0.5, 0] + wander(rng, t, 1.0) * 0.2)

    shift, twist = fidgeting(t, body.gait, rng)
    angles += twist
    angles[:, 0] += body.heading - np.pi / 2  # the top edge is the y axis
    return body.xyz + to_world(body.heading, offset + shift), Rotation.from_euler("ZXY", angles)


def in_pocket(body: Body, rng: np.random.Generator) -> tuple[Array, Rotation]:
    """Position and attitude of a phone that lies anyhow in the right front trouser pocket."""
    # The phone stands against the thigh, anywhere round the leg, askew, either end up or face out.
    around, askew = rng.uniform(-1.1, -0.1), rng.normal(0, 0.3)
    end, face = rng.integers(2, size=2) * np.pi
    upright = [np.pi / 2 + around + face, np.pi / 2 + rng.normal(0, 0.1)]
    mounting = Rotation.from_euler("ZX", upright) * Rotation.from_euler("z", askew + end)

    t, stride, intensity = body.t, body.stride, body.intensity
    gait, walker = body.gait, body.walker
    reach = np.arcsin(np.minimum(gait.length / (2 * leg_length(walker)), 0.6))
    reach = np.select([gait.stairs > 0, gait.stairs < 0], [0.42, 0.22], 0.05 + 0.64 * reach)
    reach *= habit(walker, "thigh", 0.1) * rng.lognormal(0, 0.04, len(reach))
    # The thigh goes back slowly under the body's weight, and swings forward quickly.
    cycle = np.cos(stride + 0.05) - 0.27 * np.cos(2 * stride - 0.75)
    cycle += 0.08 * np.cos(3 * stride - 3.6)
    raised = np.select([gait.stairs > 0, gait.stairs < 0], [0.55, 0.35], 0.12)
    flexion = gait.per_step(t, reach) * cycle + gait.per_step(t, raised, 0.2) + 0.7 * body.bend

    offset = trunk(body, rng) * [1.3, 1, 0.8]  # the hip surges the most
    offset += np.outer(body.bend, [-0.15, 0, -0.15])
    below_hip = 0.09 * walker.height
    offset += below_hip * np.column_stack([np.sin(flexion), 0 * t, 1 - np.cos(flexion)])
    own_side = np.where(np.arange(len(gait.t)) % 2 == 0, 1.0, 0.4)
    offset += heel_strikes(body, rng, np.outer(own_side, [-6, 3.5, 9.5]), frequency=6.8)
    # The thigh is also flung forward as its foot leaves the ground, just after the other lands.
    flings = np.outer(step_intensity(gait)[1::2], [4.5, 1.5, 2]) * rng.lognormal(0, 0.3, (1, 3))
    offset += jolts(t, gait.t[1::2] - 0.05, flings, np.full(len(flings), 4.0))
    offset += intensity[:, None] * (wander(rng, t, 4) * 4e-3 + wander(rng, t, 16) * 1e-4)

    # Yaw, pitch and roll of the thigh, with the phone slipping and rattling on it.
    swing = [0.09 * np.cos(stride - 0.5) + 0.04 * np.sin(2 * stride), 0 * t, 0.05 * np.sin(stride)]
    rattle = wander(rng, t, 2) * 0.015 + wander(rng, t, 9) * [0.014, 0.005, 0.005]
    angles = intensity[:, None] * (np.column_stack(swing) + rattle)
    angles += wander(rng, t, 0.05) * 0.025 + wander(rng, t, 1.0) * 0.002
    angles += body.bend[:, None] * wander(rng, t, 1.5) * 0.08
    angles[:, 1] -= flexion
    return _phone_pose(body, rng, offset, angles, mounting, freedom=0.5)


def in_swinging_hand(body: Body, rng: np.random.Generator) -> tuple[Array, Rotation]:
    """Position and attitude of a phone in the right hand, on an arm that swings.

    The arm is fastest, and pulls hardest on the phone, just when the body is at the top of its
    bounce and lightest. A swing of about 0.5 rad therefore hides the steps in the norm of acc.
    """
    # The screen faces the leg or away from it, and the top edge points anywhere from up to down.
    face = np.pi * rng.integers(2) + rng.normal(0, 0.3)
    grip = [face, np.pi / 2 + rng.normal(0, 0.2), rng.uniform(-3, 0)]
    mounting = Rotation.from_euler("ZXZ", grip)

    t, gait, walker, intensity = body.t, body.gait, body.walker, body.intensity
    # A runner bends the elbow, which brings the phone forward and closer to the shoulder.
    bent = smooth(gait.per_step(t, np.clip((1 / gait.period - 2.2) / 0.4, 0, 1)), 0.4)
    usual = 0.42 * habit(walker, "swing", 0.25) if walker.arm_swing is None else walker.arm_swing
    reach = gait.per_step(t, usual * rng.lognormal(0, 0.12, len(gait.t)), 0.25)
    reach *= (1 - 0.3 * bent) * np.exp(0.1 * wander(rng, t, 0.1)[:, 0])
    # The right arm is furthest back as the right heel lands, give or take a little.
    stride = np.pi * (body.phase - 0.12) + rng.normal(0, 0.12) + 0.15 * wander(rng, t, 0.2)[:, 0]
    swing = -reach * np.cos(stride)
    arm = walker.height * (0.37 - 0.13 * bent)
    angle = swing + reach * (0.25 + 0.1 * np.cos(2 * stride)) + 0.6 * bent
    across = 0.3 * habit(walker, "across", 0.4)  # the hand swings in towards the body's middle
    offset = arm[:, None] * np.column_stack([np.sin(angle), across * swing, 1 - np.cos(angle)])
    offset += trunk(body, rng) * ([0.4, 1, 1] + np.outer(bent, [0, 0, 0.3]))
    offset += heel_strikes(body, rng, size=(-0.8, 0.6, 2.0), frequency=5.0)
    offset += wander(rng, t, 0.6) * 0.005 + intensity[:, None] * wander(rng, t, 7) * 9e-4
    offset += np.outer(body.bend, [0.25, 0, -0.35])

    # Yaw, pitch and roll of the hand, which the wrist turns further than the arm.
    angles = np.column_stack([0.5 * swing, -angle - 0.2 * swing, 0.15 * reach * np.sin(stride)])
    angles += wander(rng, t, 0.1) * [0.15, 0.05, 0.05] + wander(rng, t, 3) * 0.0015
    angles += intensity[:, None] * (wander(rng, t, 1.5) * 0.06 + wander(rng, t, 7) * 0.012)
    return _phone_pose(body, rng, offset, angles, mounting, freedom=1.0)


def at_ear(body: Body, rng: np.random.Generator) -> tuple[Array, Rotation]:
    """Position and attitude of a phone held to either ear, on a head that looks around."""
    # The screen faces the head, and the bottom edge points down and forward to the mouth.
    side = rng.choice([-1, 1])
    upright = [np.pi / 2 * (1 - side), np.pi / 2 + 0.25, side * 0.65]
    mounting = Rotation.from_euler("ZXZ", rng.normal(upright, 0.15))

    t, stride, intensity = body.t, body.stride, body.intensity
    offset = trunk(body, rng) * [0.8, 1.1, 0.8]  # the head sways the most
    offset += heel_strikes(body, rng, size=(-0.9, 0.5, 2.2), frequency=3.8)
    offset += wander(rng, t, 0.7) * 0.014 + wander(rng, t, 11) * 2.5e-5
    offset += intensity[:, None] * (wander(rng, t, 2) * 0.005 + wander(rng, t, 9) * 4e-4)
    offset += np.outer(body.bend, [0.35, 0, -0.45])

    nodding = [0.18 * np.cos(stride - 0.4), 0.03 * np.sin(2 * stride), 0.06 * np.sin(stride)]
    angles = intensity[:, None] * (np.column_stack(nodding) + wander(rng, t, 6) * 0.012)
    angles += wander(rng, t, 0.2) * [0.2, 0.08, 0.05] + wander(rng, t, 1.2) * 0.04
    angles[:, 0] += np.interp(t + 0.3, t, body.heading) - body.heading  # the head turns first
    angles[:, 1] += 0.7 * body.bend
    return _phone_pose(body, rng, offset, angles, mounting, freedom=0.5)


def in_bag(body: Body, rng: np.random.Generator) -> tuple[Array, Rotation]:
    """Position and attitude of a phone that stands anyhow in a bag on the shoulder.

    The strap passes on the bounce but hardly any of the surge. The bag swings once a stride, as
    much forward as sideways, so its motion says little about the way that the walker goes.
    """
    edge = np.pi / 2 * rng.integers(4) + rng.normal(0, 0.15)
    mounting = Rotation.from_euler("ZXZ", [rng.uniform(-np.pi, np.pi), rng.normal(1.57, 0.2), edge])

    t, stride, intensity = body.t, body.stride, body.intensity
    swing = np.cos(stride + rng.uniform(-1, 1) + 0.3 * wander(rng, t, 0.1)[:, 0])
    offset = trunk(body, rng) * [0.15, 1, 0.9]
    offset += np.outer(intensity * swing, [0.03 * habit(body.walker, "strap", 0.2), 0, 0])
    offset += heel_strikes(body, rng, size=(-0.6, 0.8, 3.2), frequency=4.8)
    offset += intensity[:, None] * (wander(rng, t, 1.5) * 0.004 + wander(rng, t, 9) * 3e-4)
    offset += np.outer(body.bend, [0.2, 0, -0.3])

    rocking = [0.07 * np.cos(stride - 0.5), -0.06 * swing, 0.03 * np.sin(2 * stride)]
    angles = np.column_stack(rocking) + wander(rng, t, 1.5) * 0.025 + wander(rng, t, 7) * 0.006
    angles = intensity[:, None] * angles + wander(rng, t, 0.05) * [0.06, 0.03, 0.03]
    angles[:, 0] += np.interp(t - 0.15, t, body.heading) - body.heading  # the bag turns last
    return _phone_pose(body, rng, offset, angles, mounting, freedom=0.5)


def _phone_pose(
    body: Body,
    rng: np.random.Generator,
    offset: Array,
    angles: Array,
    mounting: Rotation,
    freedom: float,
) -> tuple[Array, Rotation]:
    """The pose of a phone whose holder has this `offset` and yaw, pitch and roll from the body.

    `mounting` is how the phone lies in its holder, and `freedom` how far fidgeting can turn it.
    """
    shift, twist = fidgeting(body.t, body.gait, rng)
    angles = angles + freedom * twist
    angles[:, 0] += body.heading
    xyz = body.xyz + to_world(body.heading, offset + shift)
    return xyz, Rotation.from_euler("ZYX", angles) * mounting


# --------------------------------------------------------------------------------------------------
# An IMU strapped to the top of the right shoe.


# From the two points that the foot rolls over to the sensor: forward, left and up, in m.
FROM_BALL = np.array([-0.07, 0.0, 0.07])
FROM_HEEL = np.array([0.12, 0.0, 0.07])


def on_foot(body: Body, rng: np.random.Generator) -> tuple[Array, Rotation]:
    """Position and attitude of the sensor: x roughly to the right, y to the toes, z up."""
    t, gait, walker = body.t, body.gait, body.walker
    strap = Rotation.from_euler("ZXY", rng.normal([0, -0.3, 0], [0.05, 0.08, 0.1]))
    heel_off, toe_off, strike, flat = stride_times(gait).T
    swing, count = strike - toe_off, len(strike)
    prints = np.vstack([[0, 0, 0, gait.route.heading], gait.foot[::2]])
    prints[1:, 3] += rng.normal(0, 0.025, count)  # the toes point a little differently each time
    before, after = prints[:-1], prints[1:]
    up, down = gait.stairs[::2] > 0, gait.stairs[::2] < 0
    reach = np.hypot(*(after - before)[:, :2].T) / walker.height
    effort = np.clip(reach / 0.8, 0.12, 1.25)

    def curve(
        *keys: tuple[Array, Array | float], first: float = 0.0, gentle: bool = False
    ) -> Array:
        """A curve through the same (time, value) keys in every stride."""
        times = np.column_stack([time for time, _ in keys]).ravel()
        values = np.column_stack([np.broadcast_to(value, count) for _, value in keys]).ravel()
        return smooth(ease(t, np.r_[-1.0, times], np.r_[first, values], gentle=gentle), 0.006)

    def varied(values: Array, spread: float) -> Array:
        return values * rng.lognormal(0, spread, count)

    # The foot tips over its ball, swings through with the toes rising, and slaps down on its heel.
    push = varied(np.select([up, down], [0.6, 0.8], 1.2 * effort**0.7), 0.04)
    toes_up = np.select([up, down], [0.08, 0.0], 0.45 * effort * habit(walker, "toes", 0.15))
    toes_first = np.where(down, -0.3, 0.0)  # going downstairs, the toes land first
    tipped = toe_off + 0.1 * swing
    on_ball = curve(
        (toe_off - 0.33 * swing, 0),
        (tipped, -0.72 * push),
        (toe_off + 0.7 * swing, toes_first),
        (flat, 0),
    )
    # The heel peels off slowly before that push.
    on_ball += curve((heel_off, 0), (tipped, -0.28 * push), (toe_off + 0.9 * swing, 0), gentle=True)
    on_heel = curve(
        (toe_off + 0.45 * swing, 0), (strike - 0.02 * swing, varied(toes_up, 0.1)), (flat, 0)
    )

    leave, arrive = toe_off - 0.06 * swing, strike + 0.01 * swing
    x, y, yaw = (
        curve((leave, before[:, i]), (arrive, after[:, i]), first=prints[0, i]) for i in (0, 1, 3)
    )
    # On stairs the foot gains its height early and gives it up late, to clear the edges.
    rising = (leave + 0.2 * swing * down, before[:, 2]), (arrive - 0.2 * swing * up, after[:, 2])
    clearance = varied(np.where(up | down, 0.05, 0.015 + 0.02 * effort), 0.15)
    z = curve(*rising) + curve((leave, 0), (toe_off + 0.3 * swing, clearance), (arrive, 0))
    airborne = curve(
        (heel_off, 0), (toe_off + 0.35 * swing, np.where(up | down, 0.8, effort)), (flat, 0)
    )

    # Yaw, pitch and roll. A planted foot still flexes under the weight, and a standing one sways.
    walking = gait.per_step(t, np.minimum(0.4 + gait.length / gait.period / 2, 2.0))
    busy = [(start, end) for start, end, _ in gait.stops("fumble")]
    shifting = smooth(np.searchsorted(np.ravel(busy), t) % 2.0, 0.15)
    flex = wander(rng, t, 0.7) * 2e-4 + shifting[:, None] * wander(rng, t, 1.5) * 0.015
    flex += walking[:, None] * (wander(rng, t, 2.5) * 0.01 + wander(rng, t, 12) * 8e-4)
    flex += np.outer(walking * np.cos(body.stride), [0.01, 0.03, -0.018])
    wobble = [-0.12, 0, -0.15] + wander(rng, t, 3) * 0.06 + wander(rng, t, 10) * 0.022
    angles = flex + airborne[:, None] * wobble

    force = np.select([up, down], [0.4, 0.8], effort) * habit(walker, "heel", 0.3)
    blows = force[:, None] * [-16, 11, 28] * rng.lognormal(0, 0.3, (count, 3))
    ringing = varied(np.full(count, 24.0), 0.08)
    offset = jolts(t, strike - 0.01, blows, ringing)
    offset += jolts(t, toe_off - 0.03, blows * [-0.5, 0.3, 0.3], ringing / 2)
    angles += jolts(t, strike - 0.01, blows[:, [1, 2, 0]] * 12, ringing)
    offset += _rolled(on_ball, FROM_BALL) + _rolled(on_heel, FROM_HEEL)
    offset += 0.04 * np.column_stack([-flex[:, 1], -flex[:, 2], 0 * t])
    offset += airborne[:, None] * wander(rng, t, 6) * 0.002
    offset[:, 1] -= 0.025 * airborne  # the swinging foot curves round the other leg

    # On a ramp the sole lies along the slope; a stride that touches any stair ends level.
    by_stairs = np.convolve(np.r_[np.abs(gait.stairs), 0], np.ones(3))[: 2 * count : 2] > 0
    slope = np.where(by_stairs, 0, (after - before)[:, 2] / np.maximum(reach * walker.height, 0.5))
    ground = curve((leave, np.r_[0, slope][:-1]), (arrive, slope))
    angles[:, 0] += yaw - np.pi / 2
    angles[:, 1] += on_ball + on_heel + np.arctan(ground)
    xyz = np.column_stack([x, y, z]) + to_world(yaw, offset)
    return xyz, Rotation.from_euler("ZXY", angles) * strap


def stride_times(gait: Gait) -> Array:
    """For each stride of the right foot: heel off, toe off, heel strike and foot flat (s)."""
    since_last = np.diff(gait.t[::2], prepend=-np.inf)
    starting = np.isin(np.arange(len(gait.t)), gait.bouts[:, 0])
    cycle = np.minimum(since_last, (np.where(starting, 1.7, 2.2) * gait.period)[::2])
    # The faster the walk, the less of each cycle the foot spends on the ground.
    speed = (gait.length / gait.period)[::2]
    heel_off = np.interp(speed, [0.4, 1.3, 2.0, 3.0], [0.58, 0.67, 0.72, 0.84])
    toe_off = np.interp(speed, [0.4, 1.3, 2.0, 3.0], [0.35, 0.38, 0.43, 0.62])
    flat = np.interp(speed, [0.4, 1.3, 3.0], [0.11, 0.10, 0.07])
    shares = np.column_stack([-heel_off, -toe_off, 0 * flat, flat])
    times = gait.t[::2, None] + cycle[:, None] * shares
    times[:-1, 3] = np.minimum(times[:-1, 3], times[1:, 0] - 0.02)
    return times


def stance(t: Array, gait: Gait) -> Array:
    """Whether the right foot is flat on the ground at each of the times `t`."""
    return np.searchsorted(stride_times(gait)[:, [0, 3]].ravel(), t) % 2 == 0


def _rolled(pitch: Array, lever: Array) -> Array:
    """How far (n, 3) the end of `lever` moves when the foot pitches (toes up) about its start."""
    forward, _, up = lever
    cos, sin = np.cos(pitch), np.sin(pitch)
    return np.column_stack([forward * cos - up * sin, 0 * pitch, forward * sin + up * cos]) - lever


# --------------------------------------------------------------------------------------------------
# The motion of the walker's body.


class Body:
    """A walker's body at the times `t` (n,) of the grid, wherever the sensor is.

    xyz, heading: (n, 3) and (n,), its path without bounce, sway or any lift.
    phase: (n,) steps counted continuously. stride: (n,) the same in rad, 2π for two steps.
    intensity, bend: (n,) as from `step_intensity` and `bending`.
    """

    def __init__(self, t: Array, gait: Gait, walker: Walker) -> None:
        self.t, self.gait, self.walker = t, gait, walker
        self.xyz, self.heading = gait.path(t)
        self.phase = gait.phase(t)
        self.stride = np.pi * self.phase
        self.intensity = gait.per_step(t, step_intensity(gait))
        self.bend = bending(t, gait)


def step_intensity(gait: Gait) -> Array:
    """How lively each step is: 1 at a comfortable pace, less when slow or on the spot."""
    speed = np.where(gait.stairs != 0, 0.7, gait.length) / gait.period
    return 0.25 + 0.75 * speed / 1.3


def trunk(body: Body, rng: np.random.Generator) -> Array:
    """How the body surges, sways and bounces about its path, (n, 3)."""
    t, gait, walker = body.t, body.gait, body.walker
    leg = leg_length(walker)
    # The hip vaults over the standing leg; knee and ankle take out part of that arc.
    arc = leg - np.sqrt(leg**2 - np.minimum(gait.length / 2, 0.7 * leg) ** 2)
    bounce = np.select([gait.stairs > 0, gait.stairs < 0], [0.055, 0.06], 0.016 + 0.41 * arc)
    bounce *= habit(walker, "bounce", 0.15) * rng.lognormal(0, 0.12, len(arc)) * _limp(gait, walker)
    bounce *= np.exp(0.07 * wander(rng, t, 0.05)[np.searchsorted(t, gait.t), 0])
    # The body cannot fall faster than gravity pulls it, which limits a runner's bounce.
    bounce = np.minimum(bounce, 2.2 * GRAVITY * (gait.period / (2 * np.pi)) ** 2)
    height = gait.per_step(t, bounce / 2)

    step = 2 * np.pi * (body.phase - 0.12)  # lowest just after the heel lands
    sharpness = 0.07 * habit(walker, "sharpness", 0.4)
    up = -height * (np.cos(step) + sharpness * np.cos(2 * step - 0.3))
    forward = 0.5 * height * np.sin(step - 0.1)
    # A halting walker nearly stops on each foot, and then drops onto the other.
    forward += walker.halting * height * np.sin(step - 0.6)
    up -= walker.halting * height * (0.1 * np.cos(2 * step - 0.3) + 0.05 * np.cos(3 * step))
    sway = 0.02 * habit(walker, "sway", 0.2) * np.minimum(gait.period / 0.55, 1.4) ** 2
    left = -gait.per_step(t, sway) * np.sin(body.stride)
    return np.column_stack([forward, left, up]) + wander(rng, t, 0.3) * [0.004, 0.003, 0.0005]


def _limp(gait: Gait, walker: Walker) -> Array:
    """For each step, the factor by which gait asymmetry makes it harder or softer."""
    return 1 + 2 * walker.asymmetry * (-1.0) ** np.arange(len(gait.t))


def heel_strikes(body: Body, rng: np.random.Generator, size: ArrayLike, frequency: float) -> Array:
    """The shudder (n, 3) after each footfall; `size` is in m/s² for an ordinary step."""
    t, gait, walker = body.t, body.gait, body.walker
    force = step_intensity(gait) * _limp(gait, walker) * habit(walker, "heel", 0.3)
    force *= np.select([gait.stairs > 0, gait.stairs < 0], [0.6, 1.6], 1.0)
    sizes = force[:, None] * np.asarray(size) * rng.lognormal(0, 0.3, (len(force), 3))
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


# The function for each place where a sensor can be carried.
MOUNTS = {
    "hand": in_hand,
    "pocket": in_pocket,
    "foot": on_foot,
    "swinging": in_swinging_hand,
    "ear": at_ear,
    "bag": in_bag,
}
