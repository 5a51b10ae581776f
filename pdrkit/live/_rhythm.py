"""Finding steps without looking ahead: ring along with the bounce, and check that it repeats."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..core._arrays import Array

RATE = 50.0  # Hz; the tracker's own clock, whatever the phone's
CADENCES = np.geomspace(1.0, 3.3, 9)  # steps a second, one for each resonator
RINGING = 0.45  # steps over which a resonator's stage forgets
SMOOTHING = 0.27  # of each of two running means; they take off the shudder of the heel
LISTENING_TIME = 1.5  # s over which the cadence is judged
USUAL_CADENCE = 1.7  # steps a second
CADENCE_SPREAD = 0.45  # how far a cadence strays from the usual one, as a log ratio
LEAST_PEAK = 0.15  # m/s²
LEAST_SHARE = 0.25  # of the last step's bounce; the resonators ring on after a stop
LONGEST_WAIT = 1.7  # step periods; after a longer one the walker had stopped

CHANCE_LIKENESS = 0.4  # the correlation between two steps that speaks neither for nor against
SLACK = 0.1  # how far a stride may be early or late at no cost, as a log ratio
FADING = 0.6  # of the same foot's last bounce
CLEAR = 0.15  # evidence with which even a fading beat is a step
LOST = 1.0  # evidence lacking in all, at which the walk is taken to have ended
TILT_COST = 0.6  # evidence lost for each rad that the phone tilts within a stride
DOUBT = 0.2  # evidence that a step may lack in the middle of a walk
ENOUGH = 0.6  # evidence that proves a walk: two or three good strides
ENOUGH_AGAIN = 0.4  # and what will do ...
SOON = 10.0  # ... within this many s of the last step
MOST_HELD = 8  # beats
FIRST_WAIT = 1.35  # step periods that may pass between the first step and the second
FIRST_SHARE = 0.33  # of the later steps' bounce, which the first must reach


@dataclass(frozen=True)
class Beat:
    """A peak of the bounce, which may be a step.

    t, period: s. swing: m/s² from the lowest to the highest acceleration. shape: (12, 4) how the
    acceleration's length and axes went round their means during the step, at length 1.
    up: (3,) in device axes.
    """

    t: float
    period: float
    swing: float
    shape: Array
    up: Array


class Resonators:
    """A row of band-pass filters, of which the loudest has the say.

    At its own frequency a resonator has no delay, so the peaks of `wave` come on time.
    """

    def __init__(self, acc: Array) -> None:
        self.wave = 0.0
        self._keep = np.exp(-CADENCES / RINGING / RATE)
        self._turn = self._keep * np.exp(2j * np.pi * CADENCES / RATE)
        self._gain = 1 - self._keep
        self._likely = np.exp(-0.5 * (np.log(CADENCES / USUAL_CADENCE) / CADENCE_SPREAD) ** 2)
        self._first = self._second = np.zeros(len(CADENCES), dtype=complex)
        self._loudness = np.zeros(len(CADENCES))
        self._gravity = float(np.linalg.norm(acc))
        self._once = self._twice = np.array([self._gravity, *acc])
        self._recent: deque[Array] = deque([self._twice], maxlen=round(1.2 * RATE))
        self._peak, self._peak_time = 0.0, 0.0

    def push(self, t: float, acc: Array) -> Beat | None:
        """Take the next tick's acceleration (3,). A beat is given as the wave falls through 0."""
        size = float(acc @ acc) ** 0.5
        self._once = self._once + SMOOTHING * (np.array([size, *acc]) - self._once)
        self._twice = self._twice + SMOOTHING * (self._once - self._twice)
        self._recent.append(self._twice)

        self._gravity += (size - self._gravity) / RATE
        self._first = self._turn * self._first + self._gain * (size - self._gravity)
        self._second = self._turn * self._second + self._gain * self._first
        self._loudness += (np.abs(self._second) - self._loudness) / (LISTENING_TIME * RATE)
        votes = (self._loudness * self._likely + 1e-6) ** 6
        total = votes.sum()
        self.wave = float(2 * (votes @ self._second.real) / total)

        if self.wave > self._peak:
            self._peak, self._peak_time = self.wave, t
        if self.wave >= 0 or not self._peak:
            return None
        peak, self._peak = self._peak, 0.0
        return self._describe(float(total / (votes @ CADENCES))) if peak > LEAST_PEAK else None

    def _describe(self, period: float) -> Beat:
        rows = np.array(self._recent)[-round(period * RATE) :]
        acc = rows[np.linspace(0, len(rows) - 1, 12).round().astype(int)]
        mean = acc.mean(axis=0)
        shape, up = (part / (np.linalg.norm(part) + 1e-9) for part in (acc - mean, mean[1:]))
        # Smoothing has shrunk the swing, by a factor that is known for each cadence.
        kept = abs(SMOOTHING / (1 - (1 - SMOOTHING) * np.exp(-2j * np.pi / (period * RATE)))) ** 2
        return Beat(self._peak_time, period, float(np.ptp(rows[:, 0]) / kept), shape, up)


class Gate:
    """Lets beats through while they repeat like strides, as fumbling does not.

    The first beats after a stop are `held` until enough strides have vouched for them.
    """

    def __init__(self) -> None:
        self.held: list[Beat] = []
        self._chain: deque[Beat] = deque(maxlen=3)
        self._walking = False
        self._evidence = 0.0
        self._last_step = -np.inf

    def push(self, beat: Beat) -> list[Beat]:
        """Take the next beat, and return those that are now known to be steps."""
        self.expire(beat.t)
        if self._chain and beat.swing < LEAST_SHARE * self._chain[-1].swing:
            return []
        self._chain.append(beat)
        self.held = [*self.held[1 - MOST_HELD :], beat]
        if len(self._chain) < 3:
            return []

        evidence = _stride_evidence(*self._chain)
        if self._walking:
            self._evidence = min(0.0, self._evidence + evidence + DOUBT)
            # A fading beat may be the walker's last step or only its echo: the next will tell.
            fading = beat.swing < FADING * self._chain[0].swing and evidence < CLEAR
            proven = self._evidence >= 0 and not fading
            if self._evidence < -LOST:
                self._walking, self._evidence, self.held = False, 0.0, self.held[-2:]
        else:
            self._evidence = max(0.0, self._evidence + evidence)
            soon = beat.t - self._last_step < SOON
            proven = self._evidence >= (ENOUGH_AGAIN if soon else ENOUGH)
            if not self._evidence and evidence < -DOUBT:
                self.held = self.held[-2:]
        if not proven:
            return []
        steps, self.held = self.held if self._walking else _from_first_step(self.held), []
        self._walking, self._evidence, self._last_step = True, 0.0, beat.t
        return steps

    def expire(self, t: float) -> None:
        """Forget the held beats if the next one is overdue at the time `t` (s)."""
        if self._chain and t - self._chain[-1].t > LONGEST_WAIT * self._chain[-1].period:
            self._chain.clear()
            self._walking, self._evidence, self.held = False, 0.0, []


def _from_first_step(beats: list[Beat]) -> list[Beat]:
    """Drop the opening beats that are faint, out of time or tilted: they were the walker rising."""
    last, usual = beats[-1], np.median([beat.swing for beat in beats[-3:]])
    for first in range(len(beats) - 3, 0, -1):
        before = beats[first - 1]
        in_time = beats[first].t - before.t < FIRST_WAIT * last.period
        if not (in_time and before.swing > FIRST_SHARE * usual):
            return beats[first:]
    return beats


def _stride_evidence(first: Beat, second: Beat, third: Beat) -> float:
    """How far `third` repeats `first`, the same foot's step: in shape, on time and at one tilt."""
    likeness = np.sum(first.shape * third.shape)
    lateness = max(0.0, abs(np.log((third.t - first.t) / (2 * second.period))) - SLACK)
    tilt = np.arccos(np.clip(first.up @ third.up, -1, 1))
    return float(likeness - CHANCE_LIKENESS - lateness - TILT_COST * tilt)
