"""The direction of each step, from the past alone.

Level directions are complex numbers here: east + i north, so that times i is a left turn.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from ._north import North
from ._rhythm import MOST_HELD, RATE, Beat

MEMORY = round((2 * MOST_HELD + 4) * RATE)  # ticks; the oldest held beat is still within reach
SEAT_MEMORY = 30  # steps over which the way the phone sits in the pocket is averaged
SAME_SEAT = 0.5  # rad; a greater change of tilt means that the phone was moved


class Headings:
    """Follows the phone's attitude tick by tick, and gives each step a heading on request.

    Those headings give the walk's shape. `turn` (rad) is the best guess so far of the angle that
    lays that shape on the map.
    """

    def __init__(self, mount: str, first: float | None) -> None:
        import vqf

        self.relative, self.turn = False, 0.0
        self._mount, self._first = mount, first
        self._attitude = vqf.VQF(1 / RATE)
        self._rows = np.zeros((MEMORY, 13))  # a ring of quaternion, acc, gyro and mag
        self._ticks = self._since = 0
        self._t = 0.0
        self._forward, self._up = np.zeros(3), np.zeros(3)  # in device axes
        self._north = North()
        self._aimed = False

    def push(self, t: float, acc: Array, gyro: Array, mag: Array) -> None:
        """Take the next tick's readings, each (3,). An absent sensor is NaN."""
        if not math.isnan(gyro[0]):
            self._attitude.updateGyr(gyro)
        self._attitude.updateAcc(acc)
        self._rows[self._ticks % MEMORY] = np.concatenate(
            [self._attitude.getQuat6D(), acc, gyro, mag]
        )
        self._ticks, self._t = self._ticks + 1, t

    def after_gap(self) -> None:
        """Nothing is known of the turns since the last tick."""
        self._since = self._ticks
        self._north.after_gap()

    def of(self, beats: list[Beat]) -> list[float]:
        """The headings (rad) of steps that were confirmed together."""
        strides = [self._stride(beat) for beat in beats]
        if self._mount == "pocket":
            for matrices, readings in strides:
                self._learn_seat(matrices, readings)
        headings = []
        for beat, (matrices, readings) in zip(beats, strides, strict=True):
            pose = matrices.mean(axis=0)
            forward = self._forward if self._mount == "pocket" else _held_forward(pose[2])
            acc, field = (_to_world(matrices, readings[:, i : i + 3]).mean(axis=0) for i in (0, 6))
            self._north.update(beat.t, field, acc, has_gyro=not np.isnan(readings[:, 3]).all())
            headings.append(float(np.angle(_level(pose @ forward)) + self._north.drift))

        if self._first is None and self._north.known:
            self.turn = self._north.angle - self._north.drift
        elif not self._aimed:
            self.relative = self._first is None
            self._first = np.pi / 2 if self._first is None else self._first
            self.turn = float(self._first - np.angle(np.exp(1j * np.array(headings[:3])).sum()))
        self._aimed = True
        return headings

    def _stride(self, beat: Beat) -> tuple[Array, Array]:
        """Rotation matrices (n, 3, 3) and readings (n, 9) over the two steps that end at `beat`."""
        stop = min(self._ticks, self._ticks - round((self._t - beat.t - beat.period / 4) * RATE))
        start = min(stop - 2, max(self._since, stop - round(2 * beat.period * RATE)))
        rows = self._rows[np.arange(max(0, start), max(2, stop)) % MEMORY]
        return Rotation.from_quat(rows[:, :4], scalar_first=True).as_matrix(), rows[:, 4:]

    def _learn_seat(self, matrices: Array, readings: Array) -> None:
        """Add one stride's vote on which line of the phone points forward.

        The cues are those of `walk.step_headings`: the body surges forward as it falls, and the
        thigh swings forward faster than back.
        """
        # Two cycles in a stride are the steps; their phases say how the surge follows the bounce.
        cycle = np.exp(-4j * np.pi * np.arange(len(matrices)) / len(matrices))
        bounce = cycle @ _to_world(matrices, readings[:, :3])
        vote = _level((bounce * np.conj(1j * bounce[2])).real)
        vote /= np.linalg.norm(bounce[:2]) * abs(bounce[2]) + 1e-9
        if not np.isnan(readings[:, 3]).any():
            swing = 1j * _level(_to_world(matrices, readings[:, 3:6]).T)
            swing = np.convolve(swing - swing.mean(), np.ones(5) / 5, mode="same")
            vote += 2 * np.mean(swing * np.abs(swing) ** 2) / (np.mean(np.abs(swing) ** 3) + 1e-3)

        pose = matrices.mean(axis=0)
        moved = np.linalg.norm(pose[2] - self._up)
        keep = (1 - 1 / SEAT_MEMORY) * np.exp(-((moved / SAME_SEAT) ** 4))
        self._forward = keep * self._forward + pose.T @ [vote.real, vote.imag, 0]
        self._up = pose[2]


def _held_forward(up: Array) -> Array:
    """The line (3,) of a hand-held phone that points ahead: square to the screen's level edge."""
    sideways = abs(up[0]) > abs(up[1]) + 0.25
    top = np.array([np.sign(up[0]), 0, 0] if sideways else [0, 1.0, 0])
    return np.cross(up, np.cross(top, [0, 0, 1]))


def _level(world: Array) -> Array:
    return world[0] + 1j * world[1]


def _to_world(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)
