"""The stages of live tracking: the methods of `pdrkit.walk`, run on the past alone.

1. `StepFinder` keeps the latest readings. Several times a second it runs the default step detector
   over them, and takes whichever steps are new.
2. `Moves` gives each new step a length and a heading, by the same rules as for a whole recording.
3. `NorthFilter` ties those headings to the compass.

Horizontal directions are complex numbers here: east + i north, so that times i is a left turn.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import EARTH_FIELD, Array, InputError, Recording, StepModel, Steps, number
from ..core.frames import wrap
from ..sensors import ANGLE_WALK, BIAS_WALK, USUAL_DRIFT, LiveAttitude
from ..walk import (
    GRID_RATE,
    MAX_BOUT_GAP,
    MAX_STEP_GAP,
    MIN_CARRY_STEPS,
    Candidates,
    Carry,
    TravelFit,
    bin_means,
    find_candidates,
    find_carries,
    horizontal,
    is_walking,
    step_lengths,
    step_periods,
    step_times,
    stride_evidence,
    stride_means,
    was_moved,
)

# --------------------------------------------------------------------------------------------------
# 1. Finding the steps.


HISTORY_TIME = 40.0  # s of readings that are kept, over which the way forward is judged
DETECTION_TIME = 12.0  # s in which steps are looked for; six of the slowest
SIGNAL_TIME = 10.0  # s of the step signal that are kept for a plot
PEAK_DELAY = 0.33  # of a step after a peak, by when the peak is confirmed
MIN_EVIDENCE_SHARE = 0.3  # a step cannot be taken back, so every new bout needs some evidence
MAX_INTERVAL = 0.4  # s from one analysis to the next


class StepFinder:
    """Takes samples, and gives the steps as they become clear."""

    def __init__(self) -> None:
        self.held: list[float] = []  # peaks that may yet be steps
        self.signal = np.empty((0, 2))
        self._attitude = LiveAttitude()
        self._ticks = 0
        self._last_step = -np.inf

    def begin(self, t: float) -> None:
        """Start at `t`. After a gap, the attitude is taken to be as it was last seen."""
        self.fresh: list[list[float]] = []  # t, acc, gyro and mag of the samples not yet analysed
        self.rows = np.empty((0, 14))  # the same for each tick, and its attitude's quaternion
        self.next_analysis, self._edge = t + MAX_INTERVAL, t
        self.held = []
        if len(self.signal):
            self.signal = np.vstack([self.signal, [t, np.nan]])

    def analyse(self) -> Array:
        """Take in the `fresh` samples, and return the times (k,) of the new steps."""
        # The samples are averaged over ticks of one length, so that their rate does not matter.
        samples = np.array(self.fresh)
        edges = np.arange(self._edge, samples[-1, 0], 1 / GRID_RATE)
        t, means = bin_means(samples[:, 0], samples[:, 1:], edges)
        del self.fresh[: np.searchsorted(samples[:, 0], edges[-1], "right") - 1]
        clock = (self._ticks + np.arange(len(t))) / GRID_RATE  # it stands still in a gap
        attitude = self._attitude.update(clock, gyro=means[:, 3:6], acc=means[:, :3])
        ticks = np.column_stack([t, means, attitude.as_quat()])
        self.rows = np.vstack([self.rows, ticks])[-round(HISTORY_TIME * GRID_RATE) :]
        self._edge, self._ticks = edges[-1], self._ticks + len(t)
        self.next_analysis = self._edge + MAX_INTERVAL
        latest = self.rows[-round(DETECTION_TIME * GRID_RATE) :]
        if len(latest) <= GRID_RATE:  # a second is too short for a stride
            return np.empty(0)
        return self._new_steps(latest[:, 0], latest[:, 1:7])

    def history(self) -> tuple[Recording, Rotation]:
        """The readings that are kept and their attitude, as `pdrkit.walk` takes them."""
        t, acc, gyro, mag, quaternions = np.hsplit(self.rows, [1, 4, 7, 10])
        return Recording(t[:, 0], acc, gyro if gyro.any() else None, mag), Rotation(quaternions)

    def _new_steps(self, t: Array, readings: Array) -> Array:
        """Run the detector over `t` (n,) and `readings` (n, 6), and return the new steps."""
        filtered, peaks = find_candidates(t, readings)
        before = self.signal[(self.signal[:, 0] < t[0]) | np.isnan(self.signal[:, 1])]
        now = np.column_stack([t, np.interp(t, filtered.t, filtered.wave)])
        self.signal = np.vstack([before, now])[-round(SIGNAL_TIME * GRID_RATE) :]
        self.held = []
        if not len(peaks.t):
            return np.empty(0)

        # Analyse again as soon as the next peak is expected to be confirmed.
        confirmed_at = peaks.t + PEAK_DELAY * peaks.period
        due = confirmed_at[-1] + (peaks.period[-1] if confirmed_at[-1] <= t[-1] else 0)
        if due > t[-1]:
            self.next_analysis = min(self.next_analysis, due + 2 / GRID_RATE)
        period = peaks.period[-1]
        peaks = Candidates(*(values[confirmed_at <= t[-1]] for values in peaks))
        times, earliest = np.empty(0), self._last_step + period / 2
        if np.any(peaks.t > earliest):  # otherwise none can be new, and judging them is wasted
            evidence = stride_evidence(peaks)
            under_way = t[-1] - self._last_step < MAX_BOUT_GAP
            walking = is_walking(peaks, evidence, MIN_EVIDENCE_SHARE, under_way)
            # A peak without evidence may be the start of a stoop. It waits for a clear stride after
            # it, or for the stillness that shows it to have been the last step.
            clear = np.flatnonzero(evidence > 0).max(initial=-3) + 2
            stopped = t[-1] - peaks.t[-1] > MAX_STEP_GAP * period
            walking[clear + 1 + stopped :] = False
            times = step_times(filtered, peaks, walking)
            times = times[times > earliest]
        self._last_step = times.max(initial=self._last_step)
        since = max(self._last_step + period / 2, t[-1] - 6 * period)
        self.held = peaks.t[peaks.t > since].tolist()
        return times


# --------------------------------------------------------------------------------------------------
# 2. Their lengths and headings.


USUAL_HEIGHT = 1.72  # m
REFIT_STEPS = 5  # steps from one judgement of the way forward to the next
YOUNG_STEPS = 15  # at the start of a carry, in which it is judged afresh after every step
SURE = 0.98  # a judgement this certain may replace even a more certain, older one
SCALE_GAIN = 0.1  # of each fitted scale; a scale that jumps about would keep loops from closing


class Moves:
    """Gives each step a length and a heading, and keeps `carries` as `walk` would find them.

    The way forward is judged every few steps. In between, it turns as the phone does.

    Those headings give the walk's shape. `turn` (rad) is the best guess so far of the angle that
    lays that shape on the map. `model` is a "bounce" model from `walk.fit_step_model`, or None.
    """

    def __init__(
        self, mount: str | None, first: float | None, model: StepModel | None, height: float | None
    ) -> None:
        if height is not None:
            height = number("height", height, "metres", 0.8, 2.5)
        if model is not None and not (
            isinstance(model, StepModel) and model.name == "bounce" and "scale" in model.parameters
        ):
            raise InputError(
                "Live tracking takes the default kind of step model, 'bounce'. "
                "Make one with walk.fit_step_model(rec, distance)."
            )
        self.relative, self.turn = False, 0.0
        self.north = NorthFilter()
        self._mount, self._first, self._model = mount, first, model
        self._unknown_walker = model is None and height is None
        self._scale = height / USUAL_HEIGHT if height is not None and model is None else 1.0
        self._times = np.empty(0)  # of the steps within the history
        self._count, self._heading = 0, 0.0
        self._past_carries: list[Carry] = []
        # Of the present carry: its first step, its best judgement, and two lines in device axes.
        self._start = 0
        self._carry = Carry(slice(0), "hand", np.empty(0), 1.0, TravelFit())
        self._up, self._forward = np.zeros(3), np.zeros(3)

    @property
    def carries(self) -> list[Carry]:
        return [*self._past_carries, self._carry._replace(steps=slice(self._start, self._count))]

    def estimate(self, times: Array, rec: Recording, attitude: Rotation) -> tuple[Array, Array]:
        """Lengths (m) and headings (rad) of the new steps at `times`, from a `StepFinder`."""
        self._times = np.append(self._times[self._times > rec.t[0]], times)
        steps, new = Steps(self._times), slice(-len(times), None)
        lengths = step_lengths(rec, steps, model=self._model)
        # The last whole stride is centred a little before the last footfall.
        earlier = steps.t - (1 - PEAK_DELAY) * np.median(step_periods(steps))
        means, matrices = stride_means(rec, Steps(earlier)), attitude.as_matrix()
        poses = means(matrices)[new]

        if was_moved(poses[-1, 2], self._up):
            self._begin_carry(self._count)
        self._count += len(times)
        size = self._count - self._start
        if size < YOUNG_STEPS or self._count % REFIT_STEPS < len(times):
            own = Steps(steps.t[-size:])
            found = find_carries(rec, own, attitude, self._mount, lengths[-size:])
            self._judge(found, stride_means(rec, own)(matrices))
        headings = np.angle(horizontal(poses) @ self._forward)
        if self._start and size < MIN_CARRY_STEPS and self._carry.kind != "hand":
            headings[:] = self._heading  # while the phone is being moved, the walker goes on
        self._heading = headings[-1]

        acc = means(attitude.apply(rec.require("acc", "live tracking")))[new]
        mag = means(attitude.apply(rec.require("mag", "live tracking")))[new]
        for i, t in enumerate(times):
            self.north.update(t, mag[i], acc[i], has_gyro=rec.gyro is not None)
            headings[i] += self.north.drift
        self._update_turn(headings)
        return lengths[new] * self._scale, headings

    def _begin_carry(self, start: int) -> None:
        """End the present carry before the step `start`. A very short one was only the move."""
        if start - self._start >= MIN_CARRY_STEPS:
            self._past_carries.append(self._carry._replace(steps=slice(self._start, start)))
        self._start = start

    def _judge(self, found: list[Carry], poses: Array) -> None:
        """Take the way forward from the carries `found` in the last steps, which had `poses`."""
        carry = found[-1]
        if len(found) > 1:  # the phone has begun or ceased to swing
            self._begin_carry(self._count - len(poses) + carry.steps.start)
        poses = poses[carry.steps]
        self._up = poses[:, 2].mean(axis=0)
        if self._unknown_walker:
            self._scale += SCALE_GAIN * (carry.travel.scale - self._scale)
        # A judgement that saw the whole carry knows more than any before it. Later ones may see
        # only a straight stretch, which says little, so what a corner showed is kept through it.
        saw_all = len(poses) >= self._count - self._start
        if saw_all or carry.certainty >= min(self._carry.certainty, SURE):
            self._carry = carry
            self._forward = carry.forward @ horizontal(poses).conj()  # summed over its steps

    def _update_turn(self, headings: Array) -> None:
        """Set `turn` from the compass, or else once, from the heading of the first steps."""
        if self._first is None and self.north.known:
            self.turn = self.north.angle - self.north.drift
        elif self._count == len(headings):
            self.relative = self._first is None
            self._first = np.pi / 2 if self._first is None else self._first
            self.turn = float(self._first - np.angle(np.exp(1j * headings[:3]).sum()))


# --------------------------------------------------------------------------------------------------
# 3. North, from a compass that is often wrong.


COMPASS_ERROR = np.radians(40)  # of one step; large, as neighbouring steps repeat one error
MAX_DRIFT_TIME = 5.0  # s between two steps; a phone at rest measures its bias, and drifts no more
STEPS_TO_SETTLE = 200  # after which the compass no longer turns the track as a whole
STEPS_TO_RECOVER = 20  # in which the compass looks for a turn that a gap has hidden
MIN_HIDDEN_TURN = np.radians(40)  # a smaller one is taken for the compass's own error


class NorthFilter:
    """A Kalman filter for the `angle` (rad) that turns the gyroscope's world north, and its rate.

    `drift` is the part of that angle's change that is the gyroscope's fault.
    """

    def __init__(self) -> None:
        self.drift = 0.0
        self._x = np.zeros(2)
        self._p = np.diag([100.0, USUAL_DRIFT**2])
        self._t: float | None = None
        self._steps = self._recovering = 0
        self._innovations, self._hidden_turn = 0j, 0.0

    @property
    def angle(self) -> float:
        return float(self._x[0])

    @property
    def known(self) -> bool:
        return self._steps > 0

    def after_gap(self) -> None:
        self._recovering = STEPS_TO_RECOVER * self.known
        self._innovations, self._hidden_turn = 0j, 0.0

    def update(self, t: float, field: Array, acc: Array, has_gyro: bool) -> None:
        """Take a stride's mean magnetic field (µT) and acceleration, in the gyroscope's world."""
        dt = 0.0 if self._t is None else min(t - self._t, MAX_DRIFT_TIME)
        self._t = t
        self.drift += self._x[1] * dt
        move = np.array([[1.0, dt], [0.0, 1.0]])
        noise = np.diag([ANGLE_WALK, BIAS_WALK]) ** 2 * dt
        self._x, self._p = move @ self._x, move @ self._p @ move.T + noise
        if not EARTH_FIELD[0] < np.linalg.norm(field) < EARTH_FIELD[1]:
            return
        if self.known and not has_gyro:  # then every turn is the compass's
            self._turn(self._innovation(field))
        elif self._recovering:
            # The tilt is lost too, for some seconds, so the field is levelled afresh.
            self._recover(field - acc * (field @ acc) / (acc @ acc + 1e-9))
        else:
            self._correct(field)

    def _correct(self, field: Array) -> None:
        """The Kalman update."""
        gain = self._p[0] / (self._p[0, 0] + COMPASS_ERROR**2)
        change = gain * self._innovation(field)
        self._x, self._p = self._x + change, self._p - np.outer(gain, self._p[0])
        # An early correction means that north was misjudged, and turns the whole track. A later one
        # means that the gyroscope drifted, and turns only the steps to come.
        if self._steps >= STEPS_TO_SETTLE:
            self.drift += change[0]
        self._steps += 1

    def _recover(self, field: Array) -> None:
        """After a gap, look in the mean innovation for a turn that the gyroscope missed."""
        self._innovations += np.exp(1j * (self._innovation(field) + self._hidden_turn))
        turn = float(np.angle(self._innovations))
        turn = turn if abs(turn) > MIN_HIDDEN_TURN else 0.0
        self._turn(turn - self._hidden_turn)
        self._hidden_turn, self._recovering = turn, self._recovering - 1

    def _innovation(self, field: Array) -> float:
        return float(wrap(np.arctan2(field[0], field[1]) - self._x[0]))

    def _turn(self, angle: float) -> None:
        self._x[0] += angle
        self.drift += angle
