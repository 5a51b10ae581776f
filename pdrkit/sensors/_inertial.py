"""Tilt and turns from the gyroscope and the accelerometer, for a whole walk or as it happens.

Both forms add up the gyroscope's turns, find gravity and the bias from blocks of a second, add the
turns up again without that bias, and level the result. The zero of heading is arbitrary.
Inside this module samples run along the last axis, which is the quick way for numpy.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from . import _quaternions as quaternions
from ._gravity import BIAS, GRAVITY, Blocks, GravityFilter, smooth
from ._standstill import believed_bias, tally, votes

BLOCK = 1.0  # s; about a stride, so that its to and fro cancels
DELAY = 0.002  # s by which a gyroscope's own filter holds its readings back
UP = np.array([[0.0], [0.0], [1.0]])


def tilt_and_turns(t: Array, gyro: Array, acc: Array) -> Rotation:
    """The attitude for samples without a gap: t (n,) s, gyro (n, 3) rad/s and acc (n, 3) m/s²."""
    t, gyro, acc = t - t[0], np.ascontiguousarray(gyro.T), np.ascontiguousarray(acc.T)
    drifting = _add_turns(t, gyro)
    blocks, _ = _summarise(t, gyro, acc, drifting, np.flatnonzero(np.diff(t // BLOCK, prepend=-1)))
    states = smooth(blocks)
    before, after = tally(blocks.votes, BLOCK), tally(blocks.votes[::-1], BLOCK)[::-1]
    bias = _bias(blocks, states, before + after - blocks.votes)
    steady = _add_turns(t, gyro - _at(t, blocks.t, bias))

    middles = np.searchsorted(t, blocks.t).clip(max=len(t) - 1)
    up = _carry_over(states[:, GRAVITY].T, drifting[:, middles], steady[:, middles])
    # Each levelling adds the least turn to the one before it, so that none disturbs the heading.
    levelling = quaternions.accumulate(quaternions.between(up, np.hstack([UP, up[:, :-1]])))
    return quaternions.to_rotation(quaternions.multiply(_at(t, blocks.t, levelling), steady))


class LiveAttitude:
    """The same filter from the past alone. How the samples are batched makes no difference."""

    def __init__(self) -> None:
        self._rows = np.empty((7, 0))  # time, gyro and acc of the block that is being filled
        self._filter: GravityFilter | None = None
        # As they stood at that block's first sample:
        self._drifting = self._attitude = quaternions.IDENTITY
        self._total, self._bias, self._votes = np.zeros((3, 1)), np.zeros((3, 1)), np.zeros(4)

    def update(self, t: Array, gyro: Array, acc: Array) -> Rotation:
        """The attitude at one or more new samples: t (n,) s, gyro and acc (n, 3).

        No time may be left out: after a gap, carry `t` on as if there had been none.
        """
        known = self._rows.shape[1]
        rows = np.hstack([self._rows, np.vstack([t, gyro.T, acc.T])])
        parts = []
        while (last := np.searchsorted(rows[0], rows[0, 0] + BLOCK - 1e-6)) < rows.shape[1]:
            # A block's last sample is also the first of the next.
            attitude = self._follow(rows[:, : last + 1])
            self._learn(rows[:, : last + 1], attitude[:, -1:])
            parts.append(attitude[:, :-1])
            rows = rows[:, last:]
        self._rows = rows
        return quaternions.to_rotation(np.hstack([*parts, self._follow(rows)])[:, known:])

    def _follow(self, rows: Array) -> Array:
        """The attitude (2, n) within a block, by the gyroscope."""
        attitude = quaternions.multiply(self._attitude, _add_turns(rows[0], rows[1:4] - self._bias))
        if self._filter is not None:
            return attitude
        # In the first block, up is the mean of all that the accelerometer has read so far.
        force = np.einsum("ijn,jn->in", quaternions.to_matrices(attitude), rows[4:])
        return quaternions.multiply(quaternions.between(_unit(force.cumsum(axis=1)), UP), attitude)

    def _learn(self, rows: Array, attitude: Array) -> None:
        """Take a whole block, and level the `attitude` (2, 1) with which it ended."""
        t, gyro, acc = rows[0], rows[1:4], rows[4:]
        drifting = quaternions.multiply(self._drifting, _add_turns(t, gyro))
        block, self._total = _summarise(t, gyro, acc, drifting, np.array([0]), self._total)
        self._filter = self._filter or GravityFilter(block)
        states = self._filter.run(block)[3]
        (self._votes,) = tally(block.votes, BLOCK, self._votes)
        self._bias = _bias(block, states, self._votes[None])
        self._drifting = drifting[:, -1:]

        # The filter speaks of the block's middle, and gravity has crept on since.
        gravity, creep = states[0, GRAVITY], block.pose[0] @ states[0, BIAS]
        gravity = gravity + np.cross(creep, gravity) * (t[-1] - block.t[0])
        up = _carry_over(gravity[:, None], self._drifting, attitude)
        self._attitude = quaternions.multiply(quaternions.between(up, UP), attitude)


def _add_turns(t: Array, gyro: Array) -> Array:
    """The turn (2, n) since the first sample."""
    half_step = np.diff(t) / 2
    angles = np.zeros_like(gyro)
    angles[:, 1:] = gyro[:, 1:] * (half_step + DELAY) + gyro[:, :-1] * (half_step - DELAY)
    return quaternions.accumulate(quaternions.from_rotvec(angles))


def _summarise(
    t: Array, gyro: Array, acc: Array, frame: Array, starts: Array, before: Array | float = 0.0
) -> tuple[Blocks, Array]:
    """The blocks that begin at the indices `starts`, and the accelerometer's last sum (3, 1).

    frame: (2, n) from the device to the gyroscope's frame. before: that sum at the first sample.
    """
    counts = np.diff(starts, append=len(t))

    def mean(values: Array) -> Array:
        return np.add.reduceat(values, starts, axis=-1) / counts

    def scatter(values: Array) -> Array:
        squares = mean(np.einsum("in,in->n", values, values)) - np.sum(mean(values) ** 2, axis=0)
        return np.sqrt(squares.clip(0))

    poses = quaternions.to_matrices(frame)
    force = np.einsum("ijn,jn->in", poses, acc)
    total = np.zeros_like(force)
    np.cumsum((force[:, 1:] + force[:, :-1]) * (np.diff(t) / 2), axis=1, out=total[:, 1:])
    total += before

    rate = mean(gyro)
    wobble = scatter(np.cumsum(gyro - rate.repeat(counts, axis=1), axis=1)) * BLOCK / counts
    wobble[t[starts + counts - 1] - t[starts] < 0.7 * BLOCK] = np.inf  # too short to show one
    ballot = votes(rate.T, wobble, scatter(force))
    pose = np.moveaxis(mean(poses), -1, 0)
    return Blocks(mean(t), mean(force).T, mean(total).T, pose, ballot), total[:, -1:]


def _bias(blocks: Blocks, states: Array, tallied: Array) -> Array:
    """The bias (3, k) to take out: about level axes from gravity, about up from standstills.

    Gravity shows the part about up only faintly, as the phone rocks, and on real walks what it
    shows is mostly the gyroscope's other errors.
    """
    up = _unit(np.einsum("kij,ki->jk", blocks.pose, states[:, GRAVITY]))
    from_gravity, from_rest = states[:, BIAS].T, believed_bias(tallied).T
    return from_gravity + up * np.sum(up * (from_rest - from_gravity), axis=0)


def _carry_over(gravity: Array, old: Array, new: Array) -> Array:
    """Up (3, k) in the frames `new`, given gravity in the frames `old` at the same moments."""
    matrices = quaternions.to_matrices(old), quaternions.to_matrices(new)
    return _unit(np.einsum("jin,lin,jn->ln", *matrices, gravity))


def _unit(vectors: Array) -> Array:
    vectors = vectors + 1e-12 * UP  # a sensor that has not woken up reads 0
    return vectors / np.linalg.norm(vectors, axis=0)


def _at(t: Array, known: Array, rows: Array) -> Array:
    return np.array([np.interp(t, known, row) for row in rows])
