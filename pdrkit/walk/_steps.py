"""The default step detector: listen for the cadence, filter around it, keep what is walking."""

import numpy as np

from ..core import Recording, Steps, signals
from ..core._arrays import Array, interpolate
from ._bounce import acceleration
from ._bouts import is_walking

RATE = 50.0  # Hz; every recording is resampled to this, so that its own rate does not matter
CUTOFF = 4.0  # Hz; what is faster is the shudder of the heel, which differs from step to step
CADENCES = np.geomspace(0.9, 3.9, 17)  # steps a second that are listened for, a tenth apart
LISTENING_TIME = 1.5  # s either side over which a cadence is judged
GENTLE_CADENCE = 1.5  # steps a second to expect of the gentlest walk ...
CADENCE_GAIN = 0.09  # ... and how many more for each m/s² of bounce ...
RUNNING_CADENCE = 2.8  # ... up to this
CADENCE_SPREAD = 0.45  # how far a cadence strays from the expected one, as a log ratio
FILTER_WIDTH = 0.6  # steps either side; wider would ring on after the walker stops
LEAST_PEAK = 0.2  # m/s²
LEAST_LIFT = 0.002  # m by which a step must raise the phone, which rules out fast trembling
LEAST_SHARE = 0.25  # of the neighbouring peaks; the filter's own echo stays under a fifth
FAINT_SHARE = 0.12  # of the highest of four peaks on either side; less is a tremor after a stop


def detect_steps(rec: Recording) -> Steps:
    """Find the steps of a walk or a run, wherever the phone is carried. Nothing needs tuning.

    The accelerometer is enough, at 8 Hz or more, with or without gravity. Each peak of the
    acceleration's length, filtered around the cadence of the moment, is a candidate. It counts if
    it lies in a bout of strides that repeat each other, as handling the phone does not.

    In the result, `signal` is that filtered length and `threshold` what a candidate must reach,
    both in m/s². A peak above the threshold that is not a step was judged not to be walking.
    """
    acc = acceleration(rec, "step detection")
    smooth = signals.lowpass(rec.t, np.column_stack([np.linalg.norm(acc, axis=1), acc]), CUTOFF)
    signal, threshold = np.zeros(len(rec)), np.full(len(rec), LEAST_PEAK)
    times = [np.empty(0)]
    for part in signals.segments(rec.t):
        t = rec.t[part]
        if t[-1] - t[0] < 1.0:  # too short for a stride
            continue
        grid = np.arange(t[0], t[-1], 1 / RATE)
        even = interpolate(grid, t, smooth[part])
        bounce = _without_drift(even[:, 0])
        cadence = _cadence(bounce)
        wave = _filter_around(cadence, bounce)
        least = np.maximum(LEAST_PEAK, LEAST_LIFT * (2 * np.pi * cadence) ** 2)
        peaks = _candidates(wave, least, cadence)
        walking = is_walking(grid, even[:, 1:], grid[peaks], 1 / cadence[peaks])
        times.append(_summits(grid, wave, peaks[walking]))
        signal[part], threshold[part] = np.interp(t, grid, wave), np.interp(t, grid, least)
    return Steps(np.concatenate(times), signal=signal, threshold=threshold)


def _without_drift(size: Array) -> Array:
    """Take off gravity, and whatever else changes as slowly as a lift's push."""
    from scipy.ndimage import gaussian_filter1d

    return size - gaussian_filter1d(size, 0.4 * RATE)


def _resonate(bounce: Array, cadence: float, width: float) -> Array:
    """What `bounce` holds near one cadence, judged over `width` steps either side.

    The real part is the filtered signal, and the absolute value is its amplitude.
    """
    from scipy.signal import oaconvolve

    reach = int(3.5 * width / cadence * RATE)
    steps = np.arange(-reach, reach + 1) * cadence / RATE
    bell = np.exp(-0.5 * (steps / width) ** 2)
    return oaconvolve(bounce, 2 * bell / bell.sum() * np.exp(2j * np.pi * steps), mode="same")


def _cadence(bounce: Array) -> Array:
    """Steps a second at each sample: the loudest rhythm, among those likely for such a bounce.

    A swinging arm adds a rhythm at half the cadence, and a pocket others above it.
    """
    from scipy.ndimage import gaussian_filter1d

    every = 10  # loudness changes slowly, so every tenth sample will do
    loudness = np.array([np.abs(_resonate(bounce, c, 2 * FILTER_WIDTH)[::every]) for c in CADENCES])
    loudness = gaussian_filter1d(loudness, LISTENING_TIME * RATE / every, axis=1)
    expected = np.minimum(GENTLE_CADENCE + CADENCE_GAIN * loudness.max(axis=0), RUNNING_CADENCE)
    loudness *= np.exp(-0.5 * (np.log(CADENCES[:, None] / expected) / CADENCE_SPREAD) ** 2)
    # The high power leaves a say to the loudest and its neighbours only, without argmax's jumps.
    votes = (loudness + 1e-9) ** 8
    cadence = np.exp(np.log(CADENCES) @ votes / votes.sum(axis=0))
    return np.interp(np.arange(len(bounce)) / every, np.arange(len(cadence)), cadence)


def _filter_around(cadence: Array, bounce: Array) -> Array:
    """Band-pass `bounce` around a changing cadence, by blending the two nearest fixed filters."""
    place = np.interp(cadence, CADENCES, np.arange(len(CADENCES)))
    wave = np.zeros(len(bounce))
    for i, fixed in enumerate(CADENCES):
        share = np.maximum(0, 1 - np.abs(place - i))
        if share.any():
            wave += share * _resonate(bounce, fixed, FILTER_WIDTH).real
    return wave


def _candidates(wave: Array, least: Array, cadence: Array) -> Array:
    """Indices of the peaks that could be steps."""
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(wave, height=least, distance=0.24 * RATE)
    heights = wave[peaks]
    echo = heights < LEAST_SHARE * maximum_filter1d(heights, 3)
    faint = heights < FAINT_SHARE * maximum_filter1d(heights, 9)
    # A rhythm at the very top of the range lies beyond it: that is shaking.
    return peaks[~echo & ~faint & (cadence[peaks] < CADENCES[-2])]


def _summits(grid: Array, wave: Array, peaks: Array) -> Array:
    """The time of each peak between the samples: the top of a parabola through three of them."""
    before, top, after = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    return grid[peaks] + 0.5 * (after - before) / (2 * top - before - after + 1e-12) / RATE
