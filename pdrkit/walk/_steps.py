"""The default step detector, which needs no tuning to the walker or to where the phone is.

1. Split the motion into bounce, along gravity, and sway, which is all the rest.
2. Follow the cadence through time with a bank of band-pass filters.
3. Resample to a fixed number of samples a step. On this "step clock" a stroll and a run look alike,
   so one narrow filter serves every pace. Its peaks are the candidate steps.
4. Keep the candidates that lie in a bout of walking: a run of strides that resemble each other.
5. Drop the push-off before each bout, and fill in steps that were too soft to give a peak.

`_detectors.py` has the simpler, published detectors with which chapter 03 begins.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..core import Array, Recording, Steps, check_is_recording, interpolate, runs, signals
from ..core.frames import GRAVITY
from ..sensors import low_passed_gravity, unit

GRID_RATE = 50.0  # Hz; every recording is resampled to this, so that its own rate does not matter


def detect_steps(rec: Recording) -> Steps:
    """Find the steps of a walk or a run, wherever the phone is carried. Nothing needs tuning.

    Each peak of the acceleration's magnitude, filtered around the cadence of the moment, is a
    candidate. It counts if it lies in a bout of strides that repeat each other, as handling the
    phone does not. Cadences of 0.5 to 4 steps a second are found.

    Parameters
    ----------
    rec : Recording
        The accelerometer is enough, at 8 Hz or more, with or without gravity. A gyroscope helps
        with slow walkers and swinging arms.

    Returns
    -------
    Steps
        Their times in s. `signal` is the filtered magnitude and `threshold` what a candidate must
        reach, both (n,) in m/s². A peak above the threshold that is not a step was judged not to be
        walking.

    Notes
    -----
    Chapter 03 teaches it.

    Examples
    --------
    >>> from pdrkit import sim, walk
    >>> made = sim.simulate(sim.Route().pause(1).walk(20).pause(1))
    >>> len(walk.detect_steps(made.rec)), made.truth.step_count
    (30, 30)
    """
    acc = acceleration(rec, "step detection")
    readings = np.hstack([acc, np.zeros_like(acc) if rec.gyro is None else rec.gyro])
    signal, threshold = np.zeros(len(rec)), np.full(len(rec), MIN_PEAK)
    times = [np.empty(0)]
    for part in signals.segments(rec.t):
        t = rec.t[part]
        if t[-1] - t[0] < 1.0:  # too short for a stride
            continue
        filtered, peaks = find_candidates(t, readings[part])
        times.append(step_times(filtered, peaks, is_walking(peaks, stride_evidence(peaks))))
        signal[part] = np.interp(t, filtered.t, filtered.wave)
        threshold[part] = np.interp(t, filtered.t, filtered.threshold)
    return Steps(np.concatenate(times), signal=signal, threshold=threshold)


# --------------------------------------------------------------------------------------------------
# Candidate steps: the peaks of the bounce, filtered on the step clock.


SAMPLES_PER_STEP = 12  # on the step clock
TREND_WIDTH = 0.8  # s either side; what changes more slowly is gravity, or a lift's push
GYRO_TO_SWAY = 4.0  # m/s² of sway that a turn rate of 1 rad/s counts as
FILTER_WIDTH = 0.6  # steps either side; a wider filter would ring on after the walker stops
SWAY_SHARE = 0.25  # the bounce to expect for each m/s² of sway
MIN_PEAK = 0.15  # m/s²
MIN_LIFT = 0.001  # m by which a step must raise the phone, which rules out fast trembling
FAINT_SHARE = 0.12  # of the highest of four peaks on either side; less is a tremor after a stop
MAX_CADENCE = 4.3  # steps a second


class StepSignal(NamedTuple):
    """The signal in which peaks are looked for, at m moments of the step clock."""

    t: Array  # (m,) s
    wave: Array  # (m,) m/s²
    threshold: Array  # (m,) m/s²
    activity: Array  # (m,) m/s² RMS of the sway
    up: Array  # (m, 3) in device axes


class Candidates(NamedTuple):
    """The k peaks that could be steps, and what the sensors read at p phases of each."""

    t: Array  # (k,) s
    period: Array  # (k,) s
    height: Array  # (k,) m/s²
    up: Array  # (k, 3) in device axes
    acc: Array  # (k, p, 3) m/s²
    gyro: Array  # (k, p, 3) rad/s
    sway: Array  # (k, p, 6) m/s²


def find_candidates(t: Array, readings: Array) -> tuple[StepSignal, Candidates]:
    """The candidate steps in `readings` (n, 6) of acc and gyro, at times `t` (n,) without a gap."""
    size = np.linalg.norm(readings[:, :3], axis=1)
    edges = np.arange(t[0], t[-1], 1 / GRID_RATE)
    grid, even = bin_means(t, np.column_stack([size, readings]), edges)
    slow = scipy.ndimage.gaussian_filter1d(even, TREND_WIDTH * GRID_RATE, axis=0, truncate=3)
    up = unit(slow[:, 1:4])
    bounce = even[:, 0] - slow[:, 0]
    sway = np.hstack([even[:, 1:4] - even[:, :1] * up, GYRO_TO_SWAY * (even[:, 4:] - slow[:, 4:])])
    cadence = follow_cadence(bounce, sway)

    # Resample to the step clock, and filter there.
    phase = np.cumsum(cadence) / GRID_RATE  # in steps
    edges = np.interp(np.arange(phase[0], phase[-1], 1 / SAMPLES_PER_STEP), phase, grid)
    clock, warped = bin_means(grid, np.column_stack([cadence, bounce, even[:, 1:], sway]), edges)
    cadence, bounce, sway = warped[:, 0], warped[:, 1], warped[:, 8:]
    sway_power = scipy.ndimage.uniform_filter1d(np.sum(sway**2, axis=1), SAMPLES_PER_STEP)
    activity = np.sqrt(sway_power.clip(0))
    wave = _step_wave(bounce, sway, activity)
    threshold = np.maximum(MIN_PEAK, MIN_LIFT * (2 * np.pi * cadence) ** 2)

    # Find the peaks, and cut out a step's worth of the readings around each.
    at = _find_peaks(wave, np.where(cadence < MAX_CADENCE, threshold, np.inf))
    times = np.interp(_refine_peaks(wave, at), np.arange(len(clock)), clock)
    offsets = np.arange(SAMPLES_PER_STEP) - SAMPLES_PER_STEP // 2
    around = (at[:, None] + offsets).clip(0, len(clock) - 1)
    shapes = scipy.ndimage.gaussian_filter1d(warped[:, 2:], 1, axis=0)[around]
    shapes = np.split(shapes, [3, 6], axis=2)  # acc, gyro and sway
    peaks = Candidates(times, 1 / cadence[at], wave[at], interpolate(times, grid, up), *shapes)
    return StepSignal(clock, wave, threshold, activity, interpolate(clock, grid, up)), peaks


def _step_wave(bounce: Array, sway: Array, activity: Array) -> Array:
    """One smooth peak for each step, from the bounce (m,) and the sway (m, 6) on the step clock.

    A swinging arm's pull can cancel the bounce. The sway then stands in for what is missing:
    squaring a wave doubles its frequency, so the square of the sway also has a peak each step.
    """
    bounce = _narrow_band(bounce, 1, FILTER_WIDTH)
    squared = np.sum(_narrow_band(sway, 1 / 2, 1) ** 2, axis=1)
    # The peaks of that square are shifted in phase to match the bounce of the nearby steps.
    shift = scipy.ndimage.gaussian_filter1d(bounce * squared.conj(), 8 * SAMPLES_PER_STEP)
    swing = np.minimum(np.abs(squared) ** 0.5, 2**0.5 * activity)  # the filter rings after a stop
    missing = SWAY_SHARE * swing - scipy.ndimage.gaussian_filter1d(np.abs(bounce), SAMPLES_PER_STEP)
    return bounce.real + np.maximum(missing, 0) * np.cos(np.angle(squared * shift))


def _narrow_band(values: Array, cycles: float, width: float) -> Array:
    """Band-pass `values` (m, ...) at `cycles` a step, with a Gaussian window `width` steps wide.

    The result is complex: its real part is the filtered signal, and its modulus the amplitude.
    """
    carrier = np.exp(2j * np.pi * cycles * np.arange(len(values)) / SAMPLES_PER_STEP)
    baseband = scipy.ndimage.gaussian_filter1d(
        values.T / carrier, width * SAMPLES_PER_STEP, mode="constant"
    )
    return (2 * baseband * carrier).T


def _find_peaks(wave: Array, minimum: Array) -> Array:
    """Indices of the peaks that reach `minimum`, and are not faint beside their neighbours."""
    highest = wave == scipy.ndimage.maximum_filter1d(wave, SAMPLES_PER_STEP - 1)
    at = np.flatnonzero((highest & (wave > minimum))[1:-1]) + 1
    faint = wave[at] < FAINT_SHARE * scipy.ndimage.maximum_filter1d(wave[at], 9)
    return at[~faint]


def _refine_peaks(wave: Array, at: Array) -> Array:
    """Where each peak lies between the samples: the top of a parabola through three of them."""
    before, top, after = wave[at - 1], wave[at], wave[at + 1]
    return at + 0.5 * (after - before) / (2 * top - before - after + 1e-12)


# --------------------------------------------------------------------------------------------------
# The cadence.
#
# The body bounces once a step, but it sways and swings its limbs once a stride, which is two steps.
# So a cadence f shows as bounce at f together with sway at f / 2. Asking for both tells the step
# from the stride and from the overtones, with no guess of what the pace should be.


OCTAVE = 6  # filters from one frequency to its double
FREQUENCIES = 0.22 * 2 ** (np.arange(28) / OCTAVE)  # Hz, from the slowest stride to 5 Hz
DECIMATION = 10  # samples between two values of a filter's amplitude, which changes slowly
CADENCE_WIDTH = 3.5  # s either side over which a cadence is judged
SWAY_WEIGHT = 0.7  # of the sway's amplitude beside the bounce's
OVERTONE_PENALTY = 0.15  # a power of the frequency; of two equal rhythms, the slower is the step


def follow_cadence(bounce: Array, sway: Array) -> Array:
    """Steps a second (n,), from the `bounce` (n,) and the `sway` (n, m), both m/s² at GRID_RATE."""
    power = _wavelet_power(np.column_stack([bounce, sway]))
    up_down, sideways = np.sqrt([power[0], power[1:].sum(axis=0)], dtype=float)
    # Sway that comes with a bounce of the same frequency is the step's own jolt, not a stride.
    stride = sideways**2 / (sideways + up_down + 1e-9)
    # The square roots let two moderate signs beat one strong one, so that a gesture cannot drown
    # the steps.
    score = np.sqrt(up_down[OCTAVE:]) + SWAY_WEIGHT * np.sqrt(stride[:-OCTAVE])
    score /= FREQUENCIES[OCTAVE:, None] ** OVERTONE_PENALTY
    score = scipy.ndimage.gaussian_filter1d(
        score, CADENCE_WIDTH * GRID_RATE / DECIMATION, axis=1, mode="constant"
    )

    # A weighted mean of the best filter and its neighbours places the cadence between two filters.
    rows = np.arange(len(score))[:, None]
    weights = (score + 1e-9) ** 16 * (np.abs(rows - score.argmax(axis=0)) <= 2)
    cadence = np.exp(np.log(FREQUENCIES[OCTAVE:]) @ weights / weights.sum(axis=0))
    return np.interp(np.arange(len(bounce)) / DECIMATION, np.arange(len(cadence)), cadence)


def _wavelet_power(values: Array) -> Array:
    """The Morlet wavelet power of `values` (n, m) at the FREQUENCIES: (m, 28, n / DECIMATION)."""
    count = -(-len(values) // DECIMATION)
    size = scipy.fft.next_fast_len(count + 60)  # padding keeps the end from wrapping round
    spectrum = scipy.fft.rfft(values.T.astype(np.float32), size * DECIMATION)
    # Each filter is a bell round its frequency, and reaches about one cycle either side in time.
    # It passes only a narrow band, so only those bins (28, size) are transformed back.
    spacing = GRID_RATE / (size * DECIMATION)  # Hz from one bin to the next
    bins = (FREQUENCIES[:, None] / 2 / spacing).astype(int) + np.arange(size)
    gains = 2 / DECIMATION * np.exp(-2 * (np.pi * (bins * spacing / FREQUENCIES[:, None] - 1)) ** 2)
    waves = scipy.fft.ifft(spectrum[:, bins] * gains.astype(np.float32))[..., :count]
    return waves.real**2 + waves.imag**2


# --------------------------------------------------------------------------------------------------
# Telling walking from handling the phone, and from riding in a car.
#
# A walker repeats each stride: step k + 2 bounces and sways like step k, comes on time, and finds
# the phone tilted as before. Each such pair gets a score, its evidence, and a bout of walking needs
# enough evidence in all.


MAX_STEP_GAP = 1.7  # step periods; after a longer wait a new bout begins
MAX_BOUT_GAP = 30.0  # s; a bout this close to an accepted one needs only a little evidence
MIN_EVIDENCE = 0.9  # for a bout with a steady phone: four or five clean steps
EVIDENCE_PER_RAD = 1.0  # more is needed for each rad by which the phone is turned over
TILT_MARGINS = (-3.0, 3.0)  # s before and after a bout in which such turning counts
SLACK = 0.45  # evidence that a pair may lack and still belong to the bout around it


def is_walking(
    peaks: Candidates, evidence: Array, min_share: float = 0.0, under_way: bool = False
) -> Array:
    """Which of the candidates (k,) belong to a walk, given their `stride_evidence`.

    Bouts that follow each other closely form a group, which is accepted if one of them has enough
    evidence, or if a walk is `under_way` already. Each still needs `min_share` of that amount.
    """
    walking = np.zeros(len(peaks.t), dtype=bool)
    times, timely = peaks.t, in_time(peaks)
    bouts = []  # first candidate, last candidate, and the evidence as a share of what is needed
    for chain_start, chain_stop in runs(timely[1:] & timely[:-1]):
        for start, stop in _good_stretches(evidence + SLACK, chain_start, chain_stop):
            first, last = start, stop + 1  # pair i joins the candidates i and i + 2
            span = slice(*np.searchsorted(times, times[[first, last]] + TILT_MARGINS))
            needed = MIN_EVIDENCE + EVIDENCE_PER_RAD * _widest_angle(peaks.up[span])
            total = evidence[start:stop][slice(*_best_stretch(evidence[start:stop]))].sum()
            if total > min_share * needed:
                bouts.append((first, last, total / needed))
    if not bouts:
        return walking

    firsts, lasts, shares = np.array(sorted(bouts)).T
    firsts, lasts = firsts.astype(int), lasts.astype(int)
    group = np.cumsum(np.r_[0, times[firsts[1:]] - times[lasts[:-1]] > MAX_BOUT_GAP])
    accepted = np.isin(group, group[shares >= 1]) | under_way
    for first, last in zip(firsts[accepted], lasts[accepted], strict=True):
        walking[first : last + 1] = True
    return walking


def in_time(peaks: Candidates) -> Array:
    """Whether each candidate but the first (k - 1,) follows the one before without a stop."""
    return np.diff(peaks.t) < MAX_STEP_GAP * (peaks.period[1:] + peaks.period[:-1]) / 2


def _best_stretch(scores: Array) -> tuple[int, int]:
    """Start and stop of the stretch with the greatest sum; it is empty if no score is positive."""
    total = np.concatenate([[0.0], np.cumsum(scores)])
    stop = int(np.argmax(total - np.minimum.accumulate(total)))
    return int(np.argmin(total[: stop + 1])), stop


def _good_stretches(scores: Array, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """The best stretch of `scores[start:stop]`, then the best of what is left, and so on."""
    left = [(start, stop)]
    while left:
        start, stop = left.pop()
        begin, end = _best_stretch(scores[start:stop])
        if end > begin:
            yield start + begin, start + end
            left += [(start, start + begin), (start + end, stop)]


def _widest_angle(directions: Array) -> float:
    """About the widest angle (rad) between any two unit vectors (n, 3)."""
    outermost = directions[np.argmin(directions @ directions.mean(axis=0))]
    return float(np.arccos(np.clip(np.min(directions @ outermost), -1, 1)))


CHANCE_BOUNCE, CHANCE_SWAY = 0.3, 0.1  # correlations that speak neither for nor against walking
SWAY_NOISE = 0.1  # m/s²; a fainter sway is the sensor's noise, whose correlation means nothing
EVEN_HEIGHTS = 0.2  # log ratio within which seven peaks are too even to be a random bounce
IRREGULARITY_COST = 0.6  # evidence lost for each rad of tilt, and each log ratio of lateness
STOOP_SHARE = 0.25  # of its neighbours' height; at a peak this faint, a tilt costs double
MIN_VERTICAL_SHARE = 0.04  # of the motion; with less the phone is being waved about
MIN_RADIUS = 0.09  # m; a phone that turns about a nearer axis is being twisted in the hand
MAX_TURN = 2.5  # rad in a step; no limb turns so far, but a phone is spun to calibrate its compass


def stride_evidence(peaks: Candidates) -> Array:
    """How much each candidate and the next but one look like a stride, (k - 2,); at best 0.6."""
    if len(peaks.t) < 3:
        return np.empty(0)
    # A car's springs bounce in time as well, but it sways at random and its peaks are uneven.
    heights = np.log(peaks.height)
    unevenness = (
        scipy.ndimage.maximum_filter1d(heights, 7) - scipy.ndimage.minimum_filter1d(heights, 7)
    )[1:-1]
    sway = np.maximum(_correlation(peaks.sway, SWAY_NOISE), 1 - unevenness / EVEN_HEIGHTS)
    similarity = np.minimum(_correlation(peaks.acc, 1e-6) - CHANCE_BOUNCE, sway - CHANCE_SWAY)

    lateness = np.abs(np.log((peaks.t[2:] - peaks.t[:-2]) / (2 * peaks.period[1:-1])))
    tilt = np.arccos(np.clip(np.sum(peaks.up[2:] * peaks.up[:-2], axis=1), -1, 1))
    # Firm steps may go on while the phone is put elsewhere, but a tilt with faint peaks means that
    # the walker is stooping.
    faintness = STOOP_SHARE * scipy.ndimage.maximum_filter1d(peaks.height, 9) / peaks.height
    tilt *= 1 + faintness[1:-1] ** 4
    evidence = similarity - IRREGULARITY_COST * (lateness + tilt)
    gesture = (_vertical_share(peaks) < MIN_VERTICAL_SHARE) | (_turning_radius(peaks) < MIN_RADIUS)
    turned = np.linalg.norm(peaks.gyro, axis=2).mean(axis=1) * peaks.period
    evidence -= (_in_strides(turned) / 3 / MAX_TURN) ** 8
    return np.where(gesture, np.minimum(evidence, -CHANCE_BOUNCE), evidence)


def _correlation(shapes: Array, floor: float) -> Array:
    """The correlation (k - 2,) of each of `shapes` (k, p, m) with the next but one."""
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    power = _power(shapes) + floor**2
    return _mean_product(shapes[2:], shapes[:-2]) / np.sqrt(power[2:] * power[:-2])


def _vertical_share(peaks: Candidates) -> Array:
    """The share (k - 2,) of each stride's motion that lifts the phone or swings it on a limb."""
    acc, up = peaks.acc - peaks.acc.mean(axis=1, keepdims=True), peaks.up[:, None]
    lift = _power(np.sum(acc * up, axis=2, keepdims=True)) + _power(np.cross(peaks.gyro, up))
    return _in_strides(lift) / (_in_strides(_power(acc)) + 1e-12)


def _turning_radius(peaks: Candidates) -> Array:
    """How far (k - 2,) in m the sensor would be from a fixed axis, if it did nothing but turn.

    At the radius r it accelerates by r · α along its circle, and by r · ω² towards the axis.
    """
    dt = (peaks.period / peaks.acc.shape[1])[:, None, None]
    # Gravity turns the other way in the phone's axes, by -ω × acc a second. That is taken out.
    turned = np.cross(peaks.gyro, peaks.acc) * dt
    motion = peaks.acc + np.cumsum(turned, axis=1) - turned / 2
    motion -= motion.mean(axis=1, keepdims=True)
    at_one_metre = _power(np.gradient(peaks.gyro, axis=1) / dt) + _power(peaks.gyro) ** 2
    return np.sqrt(_in_strides(_power(motion)) / (_in_strides(at_one_metre) + 1e-9))


def _mean_product(a: Array, b: Array) -> Array:
    """The scalar product of `a` and `b` (k, p, m), averaged over the p phases of each step."""
    return np.einsum("kpm,kpm->k", a, b) / a.shape[1]


def _power(shapes: Array) -> Array:
    return _mean_product(shapes, shapes)


def _in_strides(values: Array) -> Array:
    """The sum (k - 2,) of each three `values` in a row."""
    return values[:-2] + values[1:-1] + values[2:]


# --------------------------------------------------------------------------------------------------
# From bouts to step times.


FIRST_SHARE = 0.33  # of the next three peaks, which the first of a bout must reach
MAX_FILLED = 4  # steps in a row that may be filled in
FILL_SHARE = 0.5  # of the sway, which must go on through the filled steps
MAX_FILL_TILT = 0.2  # rad; a phone that tilts more during them shows a stoop


def step_times(filtered: StepSignal, peaks: Candidates, walking: Array) -> Array:
    """The times of the `walking` peaks, less each bout's push-off, and with its holes filled."""
    keep = walking.copy()
    for first, _ in runs(walking[1:] & walking[:-1] & in_time(peaks)):
        # Pushing off makes a small peak before the first foot lands.
        keep[first] = peaks.height[first] > FIRST_SHARE * peaks.height[first + 1 : first + 4].mean()

    # Steps on the spot, as in a sharp turn, hardly bounce and leave a hole, but the sway goes on.
    times, periods = peaks.t[keep], peaks.period[keep]
    missing = (2 * np.diff(times) / (periods[1:] + periods[:-1]) - 0.65).astype(int)
    filled = [times]
    for k in np.flatnonzero((missing > 0) & (missing <= MAX_FILLED)):
        hole = np.linspace(times[k], times[k + 1], missing[k] + 2)
        activity = np.interp(hole, filtered.t, filtered.activity)
        up = interpolate(hole, filtered.t, filtered.up)
        upright = np.min(up @ up.T) > np.cos(MAX_FILL_TILT)
        if upright and activity.min() > FILL_SHARE * activity[[0, -1]].mean():
            filled.append(hole[1:-1])
    return np.sort(np.concatenate(filled))


# --------------------------------------------------------------------------------------------------
# The acceleration that every detector and length rule starts from, and array helpers.


MIN_SAMPLE_RATE = 8.0  # Hz; a runner takes three steps a second, and each needs over two samples


def vertical_acceleration(rec: Recording) -> Array:
    """The acceleration along gravity, with gravity taken off.

    Gravity is estimated as the acceleration low-passed at 0.3 Hz, so the phone may be held in any
    pose. Chapter 03 uses this signal.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.

    Returns
    -------
    ndarray, shape (n,)
        In m/s², for each `rec.t`. Up is positive.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.vertical_acceleration(rec)[200:800].max()), 1)
    2.0
    """
    acc = acceleration(rec, "finding the vertical acceleration")
    gravity = low_passed_gravity(rec.t, acc)
    return np.sum((acc - gravity) * unit(gravity), axis=1)


def acceleration(rec: Recording, purpose: str) -> Array:
    """The acceleration (n, 3) in m/s², gravity included, if it is fast enough to show steps.

    The length of `linear_acc` folds each dip upward, which would double the count. So where that
    is all there is, gravity is put back along the direction in which it swings most.
    """
    check_is_recording(rec)
    if rec.acc is None and rec.linear_acc is not None:
        require_step_rate(rec, "linear_acc", purpose)
        return rec.linear_acc + GRAVITY * _guess_up(rec.t, rec.linear_acc)
    acc = rec.require("acc", purpose)
    require_step_rate(rec, "acc", purpose)
    return acc


def _guess_up(t: Array, linear_acc: Array) -> Array:
    """Unit vectors (n, 3) along which the acceleration varies most, at the pace of steps."""
    swing = signals.bandpass(t, linear_acc, 1.2, 3.0)
    products = (swing[:, :, None] * swing[:, None, :]).reshape(-1, 9)
    knots = np.unique(np.floor(t), return_index=True)[1]  # one a second is plenty
    covariance = signals.moving_mean(t, products, 4.0)[knots].reshape(-1, 3, 3)
    axes = np.linalg.eigh(covariance)[1][:, :, -1]
    # An eigenvector's sign is arbitrary: make each agree with the one before.
    flips = np.where(np.sum(axes[1:] * axes[:-1], axis=1) < 0, -1.0, 1.0)
    axes[1:] *= np.cumprod(flips)[:, None]
    up = unit(interpolate(t, t[knots], axes))
    # Landing is more abrupt than falling, which tells up from down.
    along = np.sum(linear_acc * up, axis=1)
    return up if np.sum((along - along.mean()) ** 3) >= 0 else -up


def require_step_rate(rec: Recording, sensor: str, purpose: str) -> None:
    """Refuse a sensor too slow to show steps. A lone sample has no rate, and simply no steps."""
    if len(rec) > 1:
        rec.require_rate(sensor, MIN_SAMPLE_RATE, purpose)


def bin_means(t: Array, values: Array, edges: Array) -> tuple[Array, Array]:
    """The middle (m,) of each span between two `edges`, and the mean of `values` (n, k) in it."""
    sums = np.zeros_like(values)
    np.cumsum((values[1:] + values[:-1]) * (np.diff(t)[:, None] / 2), axis=0, out=sums[1:])
    areas = np.diff(interpolate(edges, t, sums), axis=0)
    return (edges[1:] + edges[:-1]) / 2, areas / np.diff(edges)[:, None]


def horizontal(world: Array) -> Array:
    """The horizontal part of vectors (n, 3), or of each column of matrices, as east + i north."""
    return world[:, 0] + 1j * world[:, 1]
