"""The last half minute of readings, and the steps in it.

Live tracking has no detector of its own. Several times a second it runs that of `pdrkit.walk` over
the last few seconds, and takes whichever steps are new.
"""

from collections import deque

import numpy as np

from ..core import Recording
from ..core._arrays import Array
from ..sensors._inertial import LiveAttitude
from ..walk._bouts import LONGEST_WAIT, NEAR, Candidates, is_walking, stride_evidence
from ..walk._cadence import RATE
from ..walk._steps import find_candidates, whole_bouts

KEPT = 30.0  # s of readings, for the comparison with the accelerometer
HEARD = 12.0  # s in which steps are looked for; six of the slowest
SHOWN = 10.0  # s of the step signal that are kept for a plot
RIPE = 0.33  # of a step after its peak, by when the peak is clear
LEAST_PROOF = 0.3  # a step cannot be taken back, so a new bout always needs this share of a proof
LONGEST_LOOK = 0.4  # s from one look to the next


class Recent:
    """Takes a tick of readings every 1 / RATE s, and gives the steps as they become clear."""

    def __init__(self) -> None:
        self.held: list[float] = []  # peaks that may yet be steps
        self.signal = np.empty((0, 2))
        self.next_look = -np.inf
        self._rows: deque[Array] = deque(maxlen=round(KEPT * RATE))  # t, acc, gyro and mag
        self._matrices = np.empty((0, 3, 3))  # for all rows but those that are `_fresh`
        self._attitude = LiveAttitude()
        self._ticks = self._fresh = 0
        self._last_step = -np.inf

    def push(self, t: float, readings: Array) -> None:
        """Take the next tick's acc, gyro and mag (9,). An absent sensor is NaN."""
        self._rows.append(np.append(t, readings))
        self._ticks, self._fresh = self._ticks + 1, self._fresh + 1

    def after_gap(self, t: float) -> None:
        """Start afresh at `t`, with the attitude as it was last seen."""
        self._rows.clear()
        self._matrices, self._fresh, self.held = self._matrices[:0], 0, []
        self.signal = np.vstack([self.signal, [t, np.nan]])

    def look(self) -> tuple[Array, Array, Array]:
        """The times (k,) of the new steps, and the rows (n, 10) and attitudes (n, 3, 3) so far."""
        rows = np.array(self._rows)
        t, readings = rows[:, 0], np.nan_to_num(rows[:, 1:7])
        clock = np.arange(self._ticks - self._fresh, self._ticks) / RATE
        acc, gyro = np.hsplit(readings[-self._fresh :], 2)
        fresh = self._attitude.update(clock, gyro, acc).as_matrix()
        self._matrices, self._fresh = np.concatenate([self._matrices, fresh])[-len(t) :], 0
        self.next_look = t[-1] + LONGEST_LOOK
        heard = round(HEARD * RATE)
        steps = self._new_steps(t[-heard:], readings[-heard:]) if len(t) > RATE else np.empty(0)
        return steps, rows, self._matrices

    def _new_steps(self, t: Array, readings: Array) -> Array:
        heard, peaks = find_candidates(t, readings)
        before = self.signal[(self.signal[:, 0] < t[0]) | np.isnan(self.signal[:, 1])]
        now = np.column_stack([t, np.interp(t, heard.t, heard.wave)])
        self.signal = np.vstack([before, now])[-round(SHOWN * RATE) :]
        self.held = []
        if not len(peaks.t):
            return np.empty(0)

        ripe_at = peaks.t + RIPE * peaks.period
        due = ripe_at[-1] + (peaks.period[-1] if ripe_at[-1] <= t[-1] else 0)
        if due > t[-1]:
            self.next_look = min(self.next_look, due + 1 / RATE)
        period = peaks.period[-1]
        peaks = Candidates(*(values[ripe_at <= t[-1]] for values in peaks))
        walking = is_walking(peaks, LEAST_PROOF, t[-1] - self._last_step < NEAR)
        if walking.any():
            # A doubtful peak may be the start of a stoop. It waits for a clear stride after it, or
            # for the stillness that shows it to have been the last step.
            clear = np.flatnonzero(stride_evidence(peaks) > 0).max(initial=-3) + 2
            stopped = t[-1] - peaks.t[-1] > LONGEST_WAIT * period
            walking[clear + 1 + stopped :] = False
        times = whole_bouts(heard, peaks, walking)
        times = times[times > self._last_step + period / 2]
        self._last_step = times.max(initial=self._last_step)
        since = max(self._last_step + period / 2, t[-1] - 6 * period)
        self.held = peaks.t[peaks.t > since].tolist()
        return times


def as_recording(rows: Array) -> Recording:
    """The acc and gyro of `rows` (n, 10), as the functions of `pdrkit.walk` take them."""
    gyro = None if np.isnan(rows[:, 4]).all() else np.nan_to_num(rows[:, 4:7])
    return Recording(rows[:, 0], rows[:, 1:4], gyro)
