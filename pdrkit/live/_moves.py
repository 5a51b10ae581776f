"""The length and direction of each new step: the rules of `pdrkit.walk`, on the past alone.

Level directions are complex numbers here: east + i north, so that times i is a left turn.
"""

from collections import deque

import numpy as np

from ..core import InputError, StepModel, Steps
from ..core._arrays import Array, as_array
from ..walk import _direction as direction
from ..walk._bounce import level
from ..walk._length_rules import NEIGHBOURS, UNFITTED, from_features
from ..walk._reckon import step_periods
from ..walk._step_features import StepFeatures, step_features
from ..walk._travel import Fit, fit_travel
from ._north import North
from ._recent import HEARD, RATE, RIPE, as_recording

USUAL_HEIGHT = 1.72  # m
MEMORY = 100  # steps over which the way forward is judged
REFIT = 5  # steps from one comparison with the accelerometer to the next


class Moves:
    """Gives each step a length and a heading, and keeps `carries` as `walk` would find them.

    Those headings give the walk's shape. `turn` (rad) is the best guess so far of the angle that
    lays that shape on the map. `model` is a "bounce" model from `walk.fit_step_model`, or None.
    """

    def __init__(
        self, mount: str | None, first: float | None, model: StepModel | None, height: float | None
    ) -> None:
        if height is not None and not 0.8 <= as_array("height", height) <= 2.5:
            raise InputError(f"height must be the walker's in metres, as in 1.75; got {height}.")
        if model is not None and not (
            isinstance(model, StepModel) and model.name == "bounce" and "scale" in model.parameters
        ):
            raise InputError(
                "Live tracking takes the default kind of step model, 'bounce'. "
                "Make one with walk.fit_step_model(rec, distance)."
            )
        self.relative, self.turn = False, 0.0
        self.carries: list[direction.Carry] = []
        self.north = North()
        self._mount, self._first = mount, first
        self._stranger = model is None and height is None
        self._rule = UNFITTED if model is None else {"power": 0.25, **model.parameters}
        self._size = height / USUAL_HEIGHT if height is not None and model is None else 1.0
        self._count, self._heading = 0, 0.0
        self._times: deque[float] = deque(maxlen=7)
        self._features: deque[Array] = deque(maxlen=NEIGHBOURS)
        # Of the present carry: each step's time, length and cues, and the best fit of their travel.
        self._steps: deque[tuple[Array, ...]] = deque(maxlen=MEMORY)
        self._scales = deque([1.0], MEMORY)
        self._since, self._travel, self._ahead = -np.inf, Fit(), np.zeros(3)

    def of(self, times: Array, rows: Array, matrices: Array) -> tuple[Array, Array]:
        """Lengths (m) and headings (rad) of the new steps at `times`, from `Recent.look`."""
        heard = slice(-round(HEARD * RATE), None)
        rec, new = as_recording(rows[heard]), slice(-len(times), None)
        steps = Steps(np.append([t for t in self._times if t > rec.t[0]], times))
        self._times.extend(times)
        self._features.extend(np.column_stack(step_features(rec, steps))[new])
        lengths = from_features(StepFeatures(*np.transpose(self._features)), **self._rule)[new]

        # The last whole stride is centred a little before the last footfall.
        earlier = Steps(steps.t - (1 - RIPE) * np.median(step_periods(steps)))
        cues = direction.gather_cues(rec, earlier, matrices[heard])
        means = direction.stride_means(rec, earlier)
        acc = means(direction.to_world(matrices[heard], rows[heard, 1:4]))[new]
        mag = means(direction.to_world(matrices[heard], np.nan_to_num(rows[heard, 7:])))[new]
        for step in zip(times, lengths, *(cue[new] for cue in cues), strict=True):
            self._remember(step)
        headings = self._headings(len(times), rows, matrices)
        for i, t in enumerate(times):
            self.north.update(t, mag[i], acc[i], has_gyro=rec.gyro is not None)
            headings[i] += self.north.drift
        self._aim(headings)
        return lengths * self._size * (np.mean(self._scales) if self._stranger else 1.0), headings

    def _remember(self, step: tuple[Array, ...]) -> None:
        """Add a step to the present carry, or begin a new one if the phone has been moved."""
        poses = np.reshape([pose for _, _, pose, *_ in self._steps], (-1, 3, 3))
        moved = direction.was_moved(step[2][2], poses[:, 2].sum(axis=0))
        if len(poses) > 3 * direction.FEWEST_STEPS:
            halves = np.split(direction.swings(poses), [-2 * direction.FEWEST_STEPS])
            moved |= bool(direction.swing_changed(*map(np.median, halves)))
        if moved or not self.carries:
            self._since = float(step[0]) if self.carries else -np.inf
            self._steps.clear()
            self._travel, self._scales = Fit(), deque([1.0], MEMORY)
            if self.carries and direction.count(self.carries[-1]) < direction.FEWEST_STEPS:
                self.carries.pop()
            self.carries.append(direction.Carry(slice(self._count, 0), "", step[0], 0.0, Fit()))
        self._steps.append(step)
        self._count += 1
        steps = slice(self.carries[-1].steps.start, self._count)
        self.carries[-1] = self.carries[-1]._replace(steps=steps)

    def _headings(self, new: int, rows: Array, matrices: Array) -> Array:
        times, lengths, *columns = map(np.array, zip(*self._steps, strict=True))
        cues, carry = direction.Cues(*columns), self.carries[-1]
        line, axes = direction.reference_line(cues.poses), level(cues.poses[-1:])[0]
        own = rows[:, 0] >= self._since
        rec = as_recording(rows[own])
        due = len(times) < 3 * REFIT or self._count % REFIT < new
        if due and rec.acc is not None and rec.gyro is not None:
            path = direction.path_of(rec.t, Steps(times), lengths * line)
            travel = fit_travel(rec.t, rec.acc, rec.gyro, matrices[own], path)
            self._scales.append(travel.scale)
            if travel.spread < self._travel.spread:
                # The reference line changes as steps are added, so this is kept in device axes.
                self._travel, self._ahead = travel, (axes * np.conj(travel.factor * line[-1])).real
        travel = self._travel._replace(factor=axes @ self._ahead / line[-1])

        kind, forward, certainty = direction.weigh_cues(cues, line, travel, self._mount)
        self.carries[-1] = carry._replace(kind=kind, forward=forward, certainty=certainty)
        if kind != "hand" and carry.steps.start and len(times) < direction.FEWEST_STEPS:
            forward = forward[:0]  # while the phone is being moved, the walker is taken to go on
        headings = np.r_[np.full(new, self._heading), np.angle(forward)][-new:]
        self._heading = headings[-1]
        return headings

    def _aim(self, headings: Array) -> None:
        if self._first is None and self.north.known:
            self.turn = self.north.angle - self.north.drift
        elif self._count == len(headings):
            self.relative = self._first is None
            self._first = np.pi / 2 if self._first is None else self._first
            self.turn = float(self._first - np.angle(np.exp(1j * headings[:3]).sum()))
