"""The default step detector: follow the cadence, filter around it, and keep what is walking.

Once the cadence is known, the signals are resampled to a fixed number of samples in each step.
On that clock a stroll and a run look alike, so one filter serves every pace.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..core import Recording, Steps, signals
from ..core._arrays import Array, interpolate, runs
from ._bounce import acceleration, block_means, unit
from ._bouts import Candidates, in_time, is_walking
from ._cadence import RATE, follow_cadence

PER_STEP = 12  # samples on the step clock
DRIFT_TIME = 0.8  # s either side; what changes more slowly is gravity, or a lift's push
LEVER = 4.0  # m/s² of sway that a turn rate of 1 rad/s counts as
FILTER_WIDTH = 0.6  # steps either side; a wider filter would ring on after the walker stops
SWAY_SHARE = 0.25  # the bounce to expect for each m/s² of sway
LEAST_PEAK = 0.15  # m/s²
LEAST_LIFT = 0.001  # m by which a step must raise the phone, which rules out fast trembling
LEAST_SHARE = 0.25  # of the neighbouring peaks; the filter's own echo stays under a fifth
FAINT_SHARE = 0.12  # of the highest of four peaks on either side; less is a tremor after a stop
FASTEST = 4.3  # steps a second
FIRST_SHARE = 0.33  # of the next three steps, which the first of a bout must reach
MOST_FILLED = 4  # steps in a row that may be taken without a bounce ...
BUSY_SHARE = 0.5  # ... while this share of the sway goes on ...
MOST_TILT = 0.2  # ... and the phone tilts by no more than this many rad, as it would in a stoop


class StepSignal(NamedTuple):
    """What the detector looks for crests in, at m moments of the step clock."""

    t: Array  # (m,) s
    wave: Array  # (m,) m/s²
    threshold: Array  # (m,) m/s²
    activity: Array  # (m,) m/s² RMS of the sway
    up: Array  # (m, 3) in device axes


def detect_steps(rec: Recording) -> Steps:
    """Find the steps of a walk or a run, wherever the phone is carried. Nothing needs tuning.

    It hears 0.5 to 4 steps a second. The accelerometer is enough, at 8 Hz or more, with or without
    gravity; a gyroscope helps with slow walkers and swinging arms. Each peak of the acceleration's
    length, filtered around the cadence of the moment, is a candidate. It counts if it lies in a
    bout of strides that repeat each other, as handling the phone does not.

    In the result, `signal` is that filtered length and `threshold` what a candidate must reach,
    both in m/s². A peak above the threshold that is not a step was judged not to be walking.
    """
    acc = acceleration(rec, "step detection")
    readings = np.hstack([acc, np.zeros_like(acc) if rec.gyro is None else rec.gyro])
    signal, threshold = np.zeros(len(rec)), np.full(len(rec), LEAST_PEAK)
    times = [np.empty(0)]
    for part in signals.segments(rec.t):
        t = rec.t[part]
        if t[-1] - t[0] < 1.0:  # too short for a stride
            continue
        heard, peaks = find_candidates(t, readings[part])
        times.append(whole_bouts(heard, peaks, is_walking(peaks)))
        signal[part] = np.interp(t, heard.t, heard.wave)
        threshold[part] = np.interp(t, heard.t, heard.threshold)
    return Steps(np.concatenate(times), signal=signal, threshold=threshold)


def find_candidates(t: Array, readings: Array) -> tuple[StepSignal, Candidates]:
    """The candidate steps in `readings` (n, 6) of acc and gyro, at times `t` (n,) without a gap."""
    size = np.linalg.norm(readings[:, :3], axis=1)
    grid, even = block_means(t, np.column_stack([size, readings]), np.arange(t[0], t[-1], 1 / RATE))
    slow = _slow(even)
    up = unit(slow[:, 1:4])
    bounce = even[:, 0] - slow[:, 0]
    sway = np.hstack([even[:, 1:4] - even[:, :1] * up, LEVER * (even[:, 4:] - slow[:, 4:])])
    cadence = follow_cadence(bounce, sway)

    phase = np.cumsum(cadence) / RATE  # in steps
    edges = np.interp(np.arange(phase[0], phase[-1], 1 / PER_STEP), phase, grid)
    clock, warped = block_means(grid, np.column_stack([cadence, bounce, even[:, 1:], sway]), edges)
    cadence, bounce, sway = warped[:, 0], warped[:, 1], warped[:, 8:]
    activity = np.sqrt(scipy.ndimage.uniform_filter1d(np.sum(sway**2, axis=1), PER_STEP).clip(0))
    wave = _step_wave(bounce, sway, activity)
    threshold = np.maximum(LEAST_PEAK, LEAST_LIFT * (2 * np.pi * cadence) ** 2)

    at = _crests(wave, np.where(cadence < FASTEST, threshold, np.inf))
    times = np.interp(_summits(wave, at), np.arange(len(clock)), clock)
    around = (at[:, None] + np.arange(PER_STEP) - PER_STEP // 2).clip(0, len(clock) - 1)
    shapes = np.split(
        scipy.ndimage.gaussian_filter1d(warped[:, 2:], 1, axis=0)[around], [3, 6], axis=2
    )
    peaks = Candidates(times, 1 / cadence[at], wave[at], interpolate(times, grid, up), *shapes)
    return StepSignal(clock, wave, threshold, activity, interpolate(clock, grid, up)), peaks


def whole_bouts(heard: StepSignal, peaks: Candidates, walking: Array) -> Array:
    """The times of the `walking` peaks, less each bout's push-off, and with its holes filled."""
    keep = walking.copy()
    for first, _ in runs(walking[1:] & walking[:-1] & in_time(peaks)):
        # Pushing off makes a small crest before the first foot lands.
        keep[first] = peaks.height[first] > FIRST_SHARE * peaks.height[first + 1 : first + 4].mean()

    # Steps on the spot, as in a sharp turn, hardly bounce. The body goes on swaying through them.
    # Those taken while the phone is being moved do bounce, but are unlike each other.
    times, periods = peaks.t[keep], peaks.period[keep]
    missing = (2 * np.diff(times) / (periods[1:] + periods[:-1]) - 0.65).astype(int)
    filled = [times]
    for k in np.flatnonzero((missing > 0) & (missing <= MOST_FILLED)):
        hole = np.linspace(times[k], times[k + 1], missing[k] + 2)
        activity = np.interp(hole, heard.t, heard.activity)
        up = interpolate(hole, heard.t, heard.up)
        upright = np.min(up @ up.T) > np.cos(MOST_TILT)
        if (upright and _keeps_up(activity)) or _keeps_up(np.interp(hole, heard.t, heard.wave)):
            filled.append(hole[1:-1])
    return np.sort(np.concatenate(filled))


def _keeps_up(values: Array) -> bool:
    return bool(values.min() > BUSY_SHARE * values[[0, -1]].mean())


def _slow(even: Array) -> Array:
    """What is left of `even` (n, m), at RATE, when the steps are averaged out."""
    return scipy.ndimage.gaussian_filter1d(even, DRIFT_TIME * RATE, axis=0, truncate=3)


def _step_wave(bounce: Array, sway: Array, activity: Array) -> Array:
    """One smooth crest for each step, from the bounce (m,) and the sway (m, 6) on the step clock.

    A swinging arm's pull can cancel the bounce. The sway then stands in for what is missing:
    squaring a wave doubles its frequency, so the square of the sway also has a crest each step.
    """
    bounce = _resonate(
        bounce - scipy.ndimage.gaussian_filter1d(bounce, 0.7 * PER_STEP), 1, FILTER_WIDTH
    )
    squared = np.sum(_resonate(sway, 1 / 2, 1) ** 2, axis=1)
    # Its crests are shifted to where the bounce's own lie in the steps round about.
    shift = scipy.ndimage.gaussian_filter1d(bounce * squared.conj(), 8 * PER_STEP)
    swing = np.minimum(np.abs(squared) ** 0.5, 2**0.5 * activity)  # the filter rings after a stop
    missing = SWAY_SHARE * swing - scipy.ndimage.gaussian_filter1d(np.abs(bounce), PER_STEP)
    return bounce.real + np.maximum(missing, 0) * np.cos(np.angle(squared * shift))


def _resonate(values: Array, cycles: float, width: float) -> Array:
    """What `values` (m, ...) hold at `cycles` a step, judged over `width` steps either side.

    The real part is the filtered signal, and the absolute value is its amplitude.
    """
    turning = np.exp(2j * np.pi * cycles * np.arange(len(values)) / PER_STEP)
    held_still = scipy.ndimage.gaussian_filter1d(
        values.T / turning, width * PER_STEP, mode="constant"
    )
    return (2 * held_still * turning).T


def _crests(wave: Array, least: Array) -> Array:
    """Indices of the crests that reach `least`, and are no mere echo of their neighbours."""
    highest = wave == scipy.ndimage.maximum_filter1d(wave, PER_STEP - 1)
    at = np.flatnonzero((highest & (wave > least))[1:-1]) + 1
    echo = wave[at] < LEAST_SHARE * scipy.ndimage.maximum_filter1d(wave[at], 3)
    faint = wave[at] < FAINT_SHARE * scipy.ndimage.maximum_filter1d(wave[at], 9)
    return at[~echo & ~faint]


def _summits(wave: Array, at: Array) -> Array:
    """Where each crest lies between the samples: the top of a parabola through three of them."""
    before, top, after = wave[at - 1], wave[at], wave[at + 1]
    return at + 0.5 * (after - before) / (2 * top - before - after + 1e-12)
