"""The direction of each step, from the past alone.

Level directions are complex numbers here: east + i north, so that times i is a left turn.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array
from ..core._health import EARTH_FIELD
from ..core.frames import wrap
from ._rhythm import MOST_HELD, RATE, Beat

MEMORY = round((2 * MOST_HELD + 4) * RATE)  # ticks; the oldest held beat is still within reach
SEAT_MEMORY = 30  # steps over which the way the phone sits in the pocket is averaged
SAME_SEAT = 0.5  # rad; a greater change of tilt means that the phone was moved
COMPASS_ERROR = np.radians(40)  # of one step; large, as neighbouring steps repeat one error
FIELD_SPREAD = 6.0  # µT by which a building's field strays from its usual value
USUAL_DRIFT = np.radians(0.08)  # rad/s; the bias that a calibrated gyroscope keeps
WANDER = np.radians([0.3, 0.003])  # of the angle (rad) and of that bias (rad/s), in a second
STEPS_TO_SETTLE = 200  # after which the compass no longer turns the track as a whole
STEPS_TO_RECOVER = 20  # in which the compass finds the turns that a gap has hidden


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
        self._north = _North()
        self._aimed = False

    def push(self, t: float, acc: Array, gyro: Array, mag: Array) -> None:
        """Take the next tick's readings, each (3,). An absent sensor is NaN."""
        if gyro[0] == gyro[0]:
            self._attitude.updateGyr(gyro)
        self._attitude.updateAcc(acc)
        self._rows[self._ticks % MEMORY] = np.concatenate(
            [self._attitude.getQuat6D(), acc, gyro, mag]
        )
        self._ticks, self._t = self._ticks + 1, t

    def after_gap(self) -> None:
        """Nothing is known of the turns since the last tick."""
        self._since = self._ticks
        self._north.lose()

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
            if np.isnan(readings[-1, 3]):  # without a gyroscope, every turn is the compass's
                self._north.lose()
            self._north.update(beat.t, _to_world(matrices, readings[:, 6:]).mean(axis=0))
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


class _North:
    """A Kalman filter for the angle that turns the gyroscope's world north, and its rate.

    `drift` is the part of that angle's change that is the gyroscope's fault.
    """

    def __init__(self) -> None:
        self.known, self.drift = False, 0.0
        self._x = np.zeros(2)
        self._p = np.diag([100.0, USUAL_DRIFT**2])
        self._t: float | None = None
        self._usual_field: Array | None = None
        self._lost = self._steps = 0

    @property
    def angle(self) -> float:
        return float(self._x[0])

    def lose(self) -> None:
        self._p = np.diag([100.0, self._p[1, 1]])
        self._lost = STEPS_TO_RECOVER if self.known else 0

    def update(self, t: float, field: Array) -> None:
        """Take the mean magnetic field (3,) of a step, in µT in the gyroscope's world."""
        # A phone at rest measures its own bias, so a long stop adds little drift.
        dt = 0.0 if self._t is None else min(t - self._t, 5.0)
        self._t = t
        self.drift += self._x[1] * dt
        move = np.array([[1.0, dt], [0.0, 1.0]])
        self._x, self._p = move @ self._x, move @ self._p @ move.T + np.diag(WANDER**2) * dt
        if not EARTH_FIELD[0] < np.linalg.norm(field) < EARTH_FIELD[1]:
            return
        size = np.array([np.hypot(*field[:2]), field[2]])
        usual = size if self._usual_field is None else self._usual_field
        self._usual_field = usual + 0.03 * (size - usual)
        variance = COMPASS_ERROR**2 * (1 + np.sum((size - usual) ** 2) / FIELD_SPREAD**2) ** 2
        before = self.angle
        gain = self._p[0] / (self._p[0, 0] + variance)
        self._x = self._x + gain * wrap(np.arctan2(field[0], field[1]) - self._x[0])
        self._p = self._p - np.outer(gain, self._p[0])
        # At first a correction means that north was misjudged; later, that the gyroscope strayed.
        if self._lost or self._steps >= STEPS_TO_SETTLE:
            self.drift += self.angle - before
        self._lost, self._steps, self.known = max(0, self._lost - 1), self._steps + 1, True


def _held_forward(up: Array) -> Array:
    """The line (3,) of a hand-held phone that points ahead: square to the screen's level edge."""
    sideways = abs(up[0]) > abs(up[1]) + 0.25
    top = np.array([np.sign(up[0]), 0, 0] if sideways else [0, 1.0, 0])
    return np.cross(up, np.cross(top, [0, 0, 1]))


def _level(world: Array) -> Array:
    return world[0] + 1j * world[1]


def _to_world(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)
