"""The motion of an IMU strapped to the top of the right shoe."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from ._curves import ease, jolts, smooth, to_world, wander
from ._gait import Gait
from ._walker import Walker, habit

# From the two points that the foot rolls over to the sensor: forward, left and up, in m.
FROM_BALL = np.array([-0.07, 0.0, 0.07])
FROM_HEEL = np.array([0.12, 0.0, 0.07])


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


def on_foot(
    t: Array, gait: Gait, walker: Walker, rng: np.random.Generator
) -> tuple[Array, Rotation]:
    """Position and attitude of the sensor: x roughly to the right, y to the toes, z up."""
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
    toes_first = np.where(down, -0.3, 0.0)  # but it feels for the next stair down with the toes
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

    # Yaw, pitch and roll. A planted foot still gives under the weight, and a standing one sways.
    walking = gait.per_step(t, np.minimum(0.4 + gait.length / gait.period / 2, 2.0))
    busy = [(start, end) for start, end, _ in gait.stops("fumble")]
    shifting = smooth(np.searchsorted(np.ravel(busy), t) % 2.0, 0.15)
    give = wander(rng, t, 0.7) * 2e-4 + shifting[:, None] * wander(rng, t, 1.5) * 0.015
    give += walking[:, None] * (wander(rng, t, 2.5) * 0.01 + wander(rng, t, 12) * 8e-4)
    give += np.outer(walking * np.cos(np.pi * gait.phase(t)), [0.01, 0.03, -0.018])
    wobble = [-0.12, 0, -0.15] + wander(rng, t, 3) * 0.06 + wander(rng, t, 10) * 0.022
    angles = give + airborne[:, None] * wobble

    force = np.select([up, down], [0.4, 0.8], effort) * habit(walker, "heel", 0.3)
    blows = force[:, None] * [-16, 11, 28] * rng.lognormal(0, 0.3, (count, 3))
    ringing = varied(np.full(count, 24.0), 0.08)
    offset = jolts(t, strike - 0.01, blows, ringing)
    offset += jolts(t, toe_off - 0.03, blows * [-0.5, 0.3, 0.3], ringing / 2)
    angles += jolts(t, strike - 0.01, blows[:, [1, 2, 0]] * 12, ringing)
    offset += _rolled(on_ball, FROM_BALL) + _rolled(on_heel, FROM_HEEL)
    offset += 0.04 * np.column_stack([-give[:, 1], -give[:, 2], 0 * t])
    offset += airborne[:, None] * wander(rng, t, 6) * 0.002
    offset[:, 1] -= 0.025 * airborne  # round the other leg

    # On a ramp the sole lies along the slope; a stride that touches any stair ends level.
    by_stairs = np.convolve(np.r_[np.abs(gait.stairs), 0], np.ones(3))[: 2 * count : 2] > 0
    slope = np.where(by_stairs, 0, (after - before)[:, 2] / np.maximum(reach * walker.height, 0.5))
    ground = curve((leave, np.r_[0, slope][:-1]), (arrive, slope))
    angles[:, 0] += yaw - np.pi / 2
    angles[:, 1] += on_ball + on_heel + np.arctan(ground)
    xyz = np.column_stack([x, y, z]) + to_world(yaw, offset)
    return xyz, Rotation.from_euler("ZXY", angles) * strap


def _rolled(pitch: Array, lever: Array) -> Array:
    """How far (n, 3) the end of `lever` moves when the foot pitches (toes up) about its start."""
    forward, _, up = lever
    cos, sin = np.cos(pitch), np.sin(pitch)
    return np.column_stack([forward * cos - up * sin, 0 * pitch, forward * sin + up * cos]) - lever
