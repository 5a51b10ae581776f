"""Dead reckoning one sample at a time.

The tracker passes the samples to the stages in `_moves.py`. It keeps the steps in the gyroscope's
frame, as the walk's shape, and turns that shape onto the map when asked. So a better idea of north
corrects the earlier steps too.
"""

from __future__ import annotations

import cmath
from bisect import bisect
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    RELATIVE_NOTE,
    Array,
    InputError,
    StepModel,
    Steps,
    Track,
    as_array,
    finite_array,
    initial_covariance,
    propagate_covariance,
    radius_95,
)
from ..core.frames import turn_about_up, wrap
from ..core.signals import MAX_GAP
from ..foot import is_on_foot
from ..walk import (
    GAP_SPEED,
    GRID_RATE,
    MOUNTS,
    ON_A_FOOT,
    carry_notes,
    dead_reckon,
    main_mount,
    missed_motion_notes,
    phone_errors,
)
from ._moves import Moves, StepFinder

MAX_READING = 1e4  # no sensor reports more, in m/s², rad/s or µT
FOOT_CHECK_STEPS = 20  # after which the tracker looks, once, whether the sensor is on a foot


class Step(NamedTuple):
    """One step of a live walk.

    Attributes
    ----------
    t : float
        Its time in s.
    length : float
        In m.
    heading : float
        In rad, anticlockwise from east.
    x, y : float
        Where it ended, in m.
    """

    t: float
    length: float
    heading: float
    x: float
    y: float


class Tracker:
    """Takes samples as they come, and gives each step about a third of a step after it lands.

    The first few steps after a stop come together, once their rhythm has shown them to be steps. No
    step is taken back. The result does not depend on how the samples are cut into batches, and a
    sample costs the same however long the walk has lasted.

    Parameters
    ----------
    mount : {"hand", "pocket", "bag", None}
        None tells that as the walk goes on, and follows a change.
    start : array_like, shape (2,)
        x and y in m.
    heading : float, optional
        The direction of the first steps, in rad anticlockwise from east. None takes north from the
        magnetometer, and over the first 200 steps the whole track turns about its start as north
        gets clearer. Without one the track starts along +y and is marked `relative`.
    height : float, optional
        The walker's, in m. It scales the steps, unless there is a `step_model`.
    step_model : StepModel, optional
        From `walk.fit_step_model`, for this walker. None suits most adults.

    Attributes
    ----------
    distance : float
        The metres walked so far.
    gaps : int
        How many gaps the samples have had.

    Notes
    -----
    Chapter 07 teaches it.

    Examples
    --------
    >>> from pdrkit import live, sim
    >>> made = sim.simulate(sim.Route().pause(1).walk(6).pause(1))
    >>> tracker = live.Tracker()
    >>> steps = tracker.update(made.rec.t, made.rec.acc, made.rec.gyro, made.rec.mag)
    >>> len(steps), made.truth.step_count
    (9, 9)
    """

    def __init__(
        self,
        mount: str | None = None,
        start: ArrayLike = (0, 0),
        heading: float | None = None,
        *,
        height: float | None = None,
        step_model: StepModel | None = None,
    ) -> None:
        if mount not in (None, *MOUNTS):
            raise InputError(
                f"Live tracking has no mount {mount!r}. Choose hand or pocket, or none."
            )
        self._start = finite_array("start", start, 2)
        finite_array("heading", heading or 0)
        self._mount = mount
        self.distance = 0.0
        self.gaps = 0
        # Each step's time, length, heading and end, before the shape is turned onto the map.
        self._shape: list[tuple[float, float, float, complex]] = []
        self._finder, self._moves = StepFinder(), Moves(mount, heading, step_model, height)
        self._variances: list[tuple[float, float]] = []  # a time and acc's variance, once a second
        # One covariance for the start, and one more for each step and each gap.
        self._errors = phone_errors(True, heading is not None, step_model is not None)
        self._covariances = [initial_covariance(self._errors)]
        self._covariance_times = [-np.inf]
        self._t = -np.inf  # of the last sample
        self._has_gyro = self._on_foot = False

    def update(
        self,
        t: ArrayLike,
        acc: ArrayLike,
        gyro: ArrayLike | None = None,
        mag: ArrayLike | None = None,
    ) -> list[Step]:
        """Take any number of samples. A row of NaN is a reading that is missing.

        Parameters
        ----------
        t : array_like, shape (n,)
            Rising times in s from the start of the walk.
        acc : array_like, shape (n, 3)
            In m/s², with gravity.
        gyro, mag : array_like, shape (n, 3), optional
            In rad/s and µT.

        Returns
        -------
        list of Step
            The steps that these samples complete.
        """
        t = as_array("t", np.atleast_1d(t), None)
        rows = np.full((len(t), 9), np.nan)
        for column, name, values in ((0, "acc", acc), (3, "gyro", gyro), (6, "mag", mag)):
            if values is not None and len(t):
                rows[:, column : column + 3] = as_array(name, np.atleast_2d(values), len(t), 3)
        times = t.tolist()
        if not all(a < b < np.inf for a, b in zip([self._t, *times], times, strict=False)):
            raise InputError(
                "t must be finite and rise, also from one batch to the next. Sort the samples, or "
                "give them to a live.Session, which does."
            )
        whole = (np.abs(rows) < MAX_READING).reshape(-1, 3, 3).all(axis=2)
        rows[~whole.repeat(3, axis=1)] = 0  # no turn and no field, which the stages pass over
        self._has_gyro |= bool(whole[:, 1].any())
        steps = []
        for sample in np.column_stack([t, rows])[whole[:, 0]].tolist():
            if sample[0] - self._t > MAX_GAP:
                self._restart(sample[0])
            self._t = sample[0]
            self._finder.fresh.append(sample)
            if self._t >= self._finder.next_analysis:
                steps += self._analyse()
        return steps

    @property
    def mount(self) -> str:
        """The mount that was named, or else the one that most steps so far seem to have had."""
        return self._mount or main_mount(self._moves.carries)

    @property
    def position(self) -> tuple[float, float]:
        """Where the last step ended: x and y in m."""
        x, y = self._on_map(*self._shape[-1])[3:] if self._shape else self._start.tolist()
        return x, y

    def radius(self, t: float = np.inf) -> float:
        """The radius of the circle that should hold the true position nineteen times in twenty.

        Parameters
        ----------
        t : float
            The time in s; by default, now.

        Returns
        -------
        float
            In m.
        """
        return radius_95(self._covariances[bisect(self._covariance_times, t) - 1])

    @property
    def held(self) -> list[float]:
        """The times (s) of peaks that will count as steps if the rhythm goes on."""
        return self._finder.held

    @property
    def signal(self) -> Array:
        """Time (s) and step signal (m/s²) of the last ten seconds, (n, 2); NaN marks a gap."""
        return self._finder.signal

    @property
    def track(self) -> Track:
        """The walk so far, with the covariance of each position."""
        t, length, heading = np.array([step[:3] for step in self._shape]).reshape(-1, 3).T
        track = dead_reckon(Steps(t, length), heading + self._moves.turn, self._start)
        turn = turn_about_up(self._moves.turn).as_matrix()[:, :2]
        level = np.array(self._covariances)[
            np.searchsorted(self._covariance_times, track.t, "right") - 1, :2, :2
        ]
        covariance = turn @ level @ turn.T
        relative = self._moves.relative
        return replace(
            track, covariance=covariance, mount=self.mount, relative=relative, notes=self.notes
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What the tracker had to assume."""
        notes = []
        if self._shape and not self._has_gyro:
            notes.append(
                "Warning: without a gyroscope only a compass can show turns. Switch it on."
            )
        if self._moves.relative:
            notes.append(RELATIVE_NOTE)
        if self.gaps:
            notes.append("Warning: whatever was walked during a gap is missing from the track.")
        if self._on_foot:
            notes.append(f"Warning: the {ON_A_FOOT}. Only a whole recording can follow a foot.")
        steps = Steps(np.array([step[0] for step in self._shape]))
        notes += carry_notes(self._moves.carries, steps, self._mount)
        seconds, variance = np.reshape(self._variances, (-1, 2)).T
        return (*notes, *missed_motion_notes(seconds, variance, steps))

    def __len__(self) -> int:
        """The number of steps so far."""
        return len(self._shape)

    def __repr__(self) -> str:
        return f"Tracker({self.mount}: {len(self)} steps, {self.distance:.1f} m)"

    def _restart(self, t: float) -> None:
        """Begin at `t`. After a gap, widen the covariance by what may be missing."""
        if self._t > -np.inf:
            self.gaps += 1
            self._moves.north.after_gap()
            unseen = np.diag([1.0, 1.0, 0.0, 0.0, 0.0]) * (GAP_SPEED * (t - self._t)) ** 2
            self._covariances.append(self._covariances[-1] + unseen)
            self._covariance_times.append(self._t)
        self._finder.begin(t)

    def _analyse(self) -> list[Step]:
        """Look for new steps, and add them to the walk."""
        times, second = self._finder.analyse(), self._t // 1 - 1
        if not self._variances or second > self._variances[-1][0]:
            acc = self._finder.rows[-round(GRID_RATE) :, 1:4]
            self._variances.append((second, acc.var(axis=0).sum()))
        if not len(times):
            return []
        rec, attitude = self._finder.history()
        if len(self) < FOOT_CHECK_STEPS <= len(self) + len(times):
            self._on_foot = is_on_foot(rec)
        moves = np.column_stack([times, *self._moves.estimate(times, rec, attitude)])
        return [self._step(*move) for move in moves.tolist()]

    def _step(self, t: float, length: float, heading: float) -> Step:
        move = cmath.rect(length, heading)
        self._shape.append((t, length, heading, (self._shape[-1][3] if self._shape else 0) + move))
        self.distance += length
        self._covariances.append(
            propagate_covariance(self._covariances[-1], move.real, move.imag, 0.0, self._errors)
        )
        self._covariance_times.append(t)
        return self._on_map(*self._shape[-1])

    def _on_map(self, t: float, length: float, heading: float, end: complex) -> Step:
        turn = self._moves.turn
        end = complex(*self._start) + end * cmath.rect(1, turn)
        return Step(t, length, float(wrap(heading + turn)), end.real, end.imag)
