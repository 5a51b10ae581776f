"""Keeping a gyroscope's headings tied to north, with a compass that is often wrong."""

import numpy as np

from ..core._arrays import Array
from ..core._health import EARTH_FIELD
from ..core.frames import wrap

COMPASS_ERROR = np.radians(40)  # of one step; large, as neighbouring steps repeat one error
FIELD_SPREAD = 6.0  # µT by which a building's field strays from its usual value
USUAL_DRIFT = np.radians(0.06)  # rad/s; the bias that a calibrated gyroscope keeps
WANDER = np.radians([0.3, 0.003])  # of the angle (rad) and of that bias (rad/s), in a second
STEPS_TO_SETTLE = 200  # after which the compass no longer turns the track as a whole
STEPS_TO_RECOVER = 20  # in which the compass looks for a turn that a gap has hidden ...
CLEAR_TURN = np.radians(40)  # ... and believes in none smaller than this


class North:
    """A Kalman filter for the `angle` (rad) that turns the gyroscope's world north, and its rate.

    `drift` is the part of that angle's change that is the gyroscope's fault.
    """

    def __init__(self) -> None:
        self.drift = 0.0
        self._x = np.zeros(2)
        self._p = np.diag([100.0, USUAL_DRIFT**2])
        self._t: float | None = None
        self._usual_field: Array | None = None
        self._steps = self._recovering = 0
        self._votes, self._hidden_turn = 0j, 0.0

    @property
    def angle(self) -> float:
        return float(self._x[0])

    @property
    def known(self) -> bool:
        return self._steps > 0

    def after_gap(self) -> None:
        self._recovering = STEPS_TO_RECOVER * self.known
        self._votes, self._hidden_turn = 0j, 0.0

    def update(self, t: float, field: Array, acc: Array, has_gyro: bool) -> None:
        """Take a stride's mean magnetic field (µT) and acceleration, in the gyroscope's world."""
        # A phone at rest measures its own bias, so a long stop adds little drift.
        dt = 0.0 if self._t is None else min(t - self._t, 5.0)
        self._t = t
        self.drift += self._x[1] * dt
        move = np.array([[1.0, dt], [0.0, 1.0]])
        self._x, self._p = move @ self._x, move @ self._p @ move.T + np.diag(WANDER**2) * dt
        if not EARTH_FIELD[0] < np.linalg.norm(field) < EARTH_FIELD[1]:
            return
        if self.known and not has_gyro:  # then every turn is the compass's
            self._turn(self._surprise(field))
        elif self._recovering:
            # The tilt is lost too, for some seconds, so the field is levelled afresh.
            self._recover(field - acc * (field @ acc) / (acc @ acc + 1e-9))
        else:
            self._correct(field)

    def _correct(self, field: Array) -> None:
        size = np.array([np.hypot(*field[:2]), field[2]])
        usual = size if self._usual_field is None else self._usual_field
        self._usual_field = usual + 0.03 * (size - usual)
        variance = COMPASS_ERROR**2 * (1 + np.sum((size - usual) ** 2) / FIELD_SPREAD**2) ** 2
        gain = self._p[0] / (self._p[0, 0] + variance)
        change = gain * self._surprise(field)
        self._x, self._p = self._x + change, self._p - np.outer(gain, self._p[0])
        # At first a correction means that north was misjudged; later, that the gyroscope strayed.
        if self._steps >= STEPS_TO_SETTLE:
            self.drift += change[0]
        self._steps += 1

    def _recover(self, field: Array) -> None:
        self._votes += np.exp(1j * (self._surprise(field) + self._hidden_turn))
        turn = float(np.angle(self._votes))
        turn = turn if abs(turn) > CLEAR_TURN else 0.0
        self._turn(turn - self._hidden_turn)
        self._hidden_turn, self._recovering = turn, self._recovering - 1

    def _surprise(self, field: Array) -> float:
        return float(wrap(np.arctan2(field[0], field[1]) - self._x[0]))

    def _turn(self, angle: float) -> None:
        self._x[0] += angle
        self.drift += angle
