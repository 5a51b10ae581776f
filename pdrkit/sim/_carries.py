"""The places where a sensor can be carried, and moving a phone from one to another."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from ._checks import generator
from ._curves import ease, to_world, wander
from ._foot import on_foot
from ._gait import Gait
from ._legs import CARRY_HEIGHTS
from ._phone import at_ear, in_bag, in_hand, in_pocket, in_swinging_hand
from ._walker import Walker

MOUNTS = {"hand": in_hand, "pocket": in_pocket, "foot": on_foot}
MOUNTS |= {"swinging": in_swinging_hand, "ear": at_ear, "bag": in_bag}
CHANGE_TIME = 2.5  # s that it takes to move the phone


def carries(gait: Gait, mount: str) -> tuple[list[str], Array]:
    """The k + 1 mounts in their order, and when (k, 2) each change begins and ends, in s."""
    mounts, starts = [mount], []
    for leg, (start, _) in zip(gait.route._legs, gait.leg_times, strict=True):
        if leg.carry not in (None, mounts[-1]):
            mounts.append(str(leg.carry))
            starts.append(start)
    return mounts, np.add.outer(starts, [0, CHANGE_TIME])


def carry(t: Array, gait: Gait, walker: Walker, mount: str, seed: int) -> tuple[Array, Rotation]:
    """Position (n, 3) and attitude of a sensor that starts at `mount`, on the grid `t`."""
    xyz, attitude = MOUNTS[mount](t, gait, walker, generator(seed, mount))
    mounts, changes = carries(gait, mount)
    for count, (place, (start, end)) in enumerate(zip(mounts[1:], changes, strict=True)):
        # A phone that goes back into a pocket does not lie as it did before.
        rng = generator(seed, f"{place} {count}")
        new_xyz, new_attitude = MOUNTS[place](t, gait, walker, rng)
        new_xyz[:, 2] += walker.height * (CARRY_HEIGHTS[place] - CARRY_HEIGHTS[mount])
        done = ease(t, [start, end], [0, 1])[:, None]
        # On its way the phone passes in front of the body, and the fingers shift their grip.
        midway = 4 * done * (1 - done)
        detour = midway * ([0.15, 0, 0] + 0.02 * wander(rng, t, 1.5))
        xyz = xyz + done * (new_xyz - xyz) + to_world(gait.path(t)[:, 3], detour)
        attitude = _blend(attitude, new_attitude, done, np.argmax(midway))
        attitude = attitude * Rotation.from_rotvec(midway * 0.2 * wander(rng, t, 1.5))
    return xyz, attitude


def _blend(old: Rotation, new: Rotation, share: Array, middle: np.intp) -> Rotation:
    """Go a `share` (n, 1) from `old` to `new`, the way round that is shorter at row `middle`."""
    first, second = _without_jumps(old.as_quat()), _without_jumps(new.as_quat())
    second *= np.copysign(1, first[middle] @ second[middle])
    return Rotation.from_quat(first + share * (second - first))


def _without_jumps(quaternions: Array) -> Array:
    """q and -q are one rotation. Choose the signs that keep each row near the one before."""
    turns = np.sign(np.sum(quaternions[1:] * quaternions[:-1], axis=1))
    return quaternions * np.cumprod(np.r_[1, turns])[:, None]
