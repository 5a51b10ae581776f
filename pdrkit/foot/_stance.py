"""When is the foot on the ground? Each detector gives one True or False for each sample.

The SHOE statistic measures how far the sensor is from rest. `shoe_stance` compares it with a fixed
threshold, and the default, `detect_stance`, with one that follows the gait. `song_stance` uses the
accelerometer alone. The same statistic also tells a foot from a phone. Chapter 09 teaches them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from ..core import Array, InputError, Recording, check_is_recording, positive, runs
from ..core.frames import GRAVITY
from ..core.signals import segments

USUAL_PEAK = 6.0  # rad/s, which the statistic of an ordinary stride exceeds
ACC_WEIGHT = 0.3  # rad/s for each m/s²


def detect_stance(
    rec: Recording,
    *,
    window: float = 0.04,
    span: float = 1.1,
    ratio: float = 1.5,
    floor: float = 0.25,
    peak_share: float = 0.17,
) -> Array:
    """Find the stances by `shoe_statistic`, under a threshold that follows the gait.

    No fixed threshold serves both slow stairs and running. This one comes from the least and the
    greatest value of the statistic around each sample::

        threshold = max(floor, min(ratio least, peak_share greatest))

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the gyroscope.
    window : float
        Of the statistic, in s.
    span : float
        Over which its extremes are taken, in s: about one stride.
    ratio : float
        How far above the least value a stance may be.
    floor : float
        The lowest threshold, in rad/s. It is lowered for a gentle gait.
    peak_share : float
        Caps the threshold, so that a quiet moment in mid-swing is no stance.

    Returns
    -------
    ndarray of bool, shape (n,)
        True for each sample at which the foot is on the ground.

    Raises
    ------
    InputError
        If the sensor keeps moving without the swings and rests of a foot.

    Notes
    -----
    Chapter 09 teaches it.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> stance = foot.detect_stance(made.rec)
    >>> round(float((stance == made.truth.stance).mean()), 1)  # the share that is right
    1.0
    """
    acc, gyro, windows = readings(rec)
    statistic = _shoe(acc, gyro, windows, window, ACC_WEIGHT)
    low, high = windows.extremes(statistic, span)
    # A shuffling foot swings as gently as a phone does, but it rests between its swings.
    if _is_carried(low, high, windows.rate) and not is_on_foot(rec):
        raise never_still(rec)
    quiet, peak = np.percentile(subsample(statistic), 10), np.percentile(subsample(high), 90)
    if 0.6 < peak < USUAL_PEAK:  # a gentle gait, whose slow swings must not pass for stance
        floor = min(floor, max(floor * (peak / USUAL_PEAK) ** 2, ratio * quiet))
    return statistic < np.maximum(floor, np.minimum(ratio * low, peak_share * high))


def shoe_stance(rec: Recording, *, threshold: float = 0.6, window: float = 0.04) -> Array:
    """Find the stances as the samples whose `shoe_statistic` is below a fixed threshold.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the gyroscope.
    threshold : float
        In rad/s.
    window : float
        Of the statistic, in s.

    Returns
    -------
    ndarray of bool, shape (n,)
        True for each sample at which the foot is on the ground.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> stance = foot.shoe_stance(made.rec)
    >>> round(float((stance == made.truth.stance).mean()), 1)  # the share that is right
    1.0
    """
    return shoe_statistic(rec, window=window) < threshold


def shoe_statistic(
    rec: Recording, *, window: float = 0.04, acc_weight: float = ACC_WEIGHT
) -> Array:
    """How far the sensor is from rest: the SHOE test of Skog et al. (2010).

    With u the direction of the mean acceleration in a window around each sample::

        statistic² = mean(|gyro|² + acc_weight² |acc - g u|²)

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the gyroscope.
    window : float
        In s.
    acc_weight : float
        How many rad/s an acceleration of 1 m/s² counts as.

    Returns
    -------
    ndarray, shape (n,)
        In rad/s.

    Notes
    -----
    The original is this squared, over the gyroscope's noise variance. g is gravity as the sensor
    reads it at rest, so the accelerometer need not be calibrated. Chapter 09 teaches it.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> statistic = foot.shoe_statistic(made.rec)
    >>> round(float(statistic[50]), 1), bool(statistic.max() > 5)  # standing, and in a swing
    (0.0, True)
    """
    return _shoe(*readings(rec), window, acc_weight)


def _shoe(acc: Array, gyro: Array, windows: Windows, window: float, acc_weight: float) -> Array:
    # The mean of |a - g u|², where u points along the mean of a, is mean |a|² - 2 g |mean a| + g².
    steady = np.sqrt(squared_norms(windows.mean(acc, window)))
    power = windows.mean(squared_norms(gyro) + acc_weight**2 * squared_norms(acc), window)
    motion = subsample(power) - (acc_weight * subsample(steady)) ** 2
    gravity = np.median(subsample(steady)[np.argsort(motion)[: len(motion) // 10 + 1]])
    return np.sqrt(np.maximum(power + acc_weight**2 * gravity * (gravity - 2 * steady), 0.0))


def song_stance(
    rec: Recording,
    *,
    thresholds: tuple[float, float, float] = (0.3, 30.0, 0.5),
    window: float = 0.1,
    axes: tuple[int, int] = (1, 2),
) -> Array:
    """Find the stances as the samples whose three `song_variances` are all below a threshold.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    thresholds : tuple of 3 floats
        For the three variances, in their units.
    window, axes
        As in `song_variances`.

    Returns
    -------
    ndarray of bool, shape (n,)
        True for each sample at which the foot is on the ground.

    Notes
    -----
    From Song (2022), section 2.2.3. The thesis gives no values for the thresholds or the window;
    these suit an ordinary walk. Chapter 09 teaches it.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> stance = foot.song_stance(made.rec)
    >>> round(float((stance == made.truth.stance).mean()), 1)  # the share that is right
    0.9
    """
    return np.all(song_variances(rec, window=window, axes=axes) < thresholds, axis=1)


def song_variances(rec: Recording, *, window: float = 0.1, axes: tuple[int, int] = (1, 2)) -> Array:
    """The moving variances of the energy, product and sum of two accelerometer axes.

    For the readings a and b, those three signals are √(a² + b²), a b and a + b.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    window : float
        In s, ending at each sample.
    axes : tuple of 2 ints
        The axes that point forward and up; by default y and z.

    Returns
    -------
    ndarray, shape (n, 3)
        In (m/s²)², and (m/s²)⁴ for the product.

    Notes
    -----
    From Song (2022), section 2.2.3. Chapter 09 teaches it.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> foot.song_variances(made.rec)[100].round(1).tolist()  # while standing
    [0.0, 0.0, 0.0]
    """
    if len(axes) != 2 or len(set(axes) & {0, 1, 2}) != 2:
        raise InputError(f"axes is {axes!r}; pass two of 0, 1 and 2, such as (1, 2) for y and z.")
    forward, up = rec.require("acc", PURPOSE)[:, list(axes)].T
    signals = np.column_stack([np.hypot(forward, up), forward * up, forward + up])
    windows = Windows(rec.t)
    mean, mean_square = (windows.mean(v, window, trailing=True) for v in (signals, signals**2))
    return np.maximum(mean_square - mean**2, 0.0)


class Windows:
    """Sliding windows, in seconds, over signals sampled at `t`. None reaches across a gap.

    Unlike `signals.moving_mean` they count samples instead of resampling, which would take longer
    than the whole Kalman filter.
    """

    def __init__(self, t: Array) -> None:
        self.parts = segments(t)
        seconds = sum(t[part.stop - 1] - t[part.start] for part in self.parts)
        self.rate = float((len(t) - len(self.parts)) / seconds) if seconds else 0.0

    def mean(self, values: Array, window: float, *, trailing: bool = False) -> Array:
        """The mean of `values` (n,) or (n, k), around each sample or up to it."""
        return self._run(scipy.ndimage.uniform_filter1d, values, window, trailing)

    def extremes(self, values: Array, window: float) -> tuple[Array, Array]:
        """The least and the greatest of `values` (n,) around each sample."""
        low = self._run(scipy.ndimage.minimum_filter1d, values, window)
        return low, self._run(scipy.ndimage.maximum_filter1d, values, window)

    def _run(self, slide: Callable, values: Array, window: float, trailing: bool = False) -> Array:
        half = max(1, round(positive("A window", window, "s") * self.rate / 2))
        result = np.empty_like(values)
        for part in self.parts:
            slide(values[part], 2 * half + 1, 0, result[part], origin=half * trailing)
        return result


def subsample(values: Array) -> Array:
    """A thousand or so of the rows, which is enough for an average."""
    return values[:: max(1, len(values) // 1000)]


def squared_norms(vectors: Array) -> Array:
    """The squared length of each row."""
    return np.square(vectors) @ np.ones(3)  # several times as fast as a sum along the rows


# --------------------------------------------------------------------------------------------------
# Checking that the readings come from a foot.


PURPOSE = "following a foot"
MIN_SAMPLE_RATE = 20.0  # Hz; with less, a whole stance fits between two samples
MAX_RMS_RATE = 15.0  # rad/s; a sprinter's foot stays below it, a stroll in deg/s does not
PROOF_TIME = 10.0  # s of unbroken strides prove a foot, however long it was handled before


def readings(rec: Recording) -> tuple[Array, Array, Windows]:
    """Accelerometer, gyroscope and windows over them, or an InputError if they will not do."""
    check_is_recording(rec)
    acc, gyro, windows = rec.require("acc", PURPOSE), rec.require("gyro", PURPOSE), Windows(rec.t)
    for sensor in ("acc", "gyro"):
        if min(windows.rate, rec.rates.get(sensor, np.inf)) < 0.98 * MIN_SAMPLE_RATE:
            rec.require_rate(sensor, MIN_SAMPLE_RATE, PURPOSE)
    if squared_norms(subsample(gyro)).mean() > MAX_RMS_RATE**2:
        raise InputError(f"{rec.name}: gyro turns faster than any foot. Convert it to rad/s.")
    if not 0.5 * GRAVITY < np.sqrt(squared_norms(subsample(acc))).mean() < 5 * GRAVITY:
        raise InputError(
            f"{rec.name}: acc does not read about 9.8 at rest. Give it in m/s², with gravity."
        )
    return acc, gyro, windows


def is_on_foot(rec: Recording) -> bool:
    """Whether the sensor seems to be on a shoe: it swings, rests at the same tilt, and swings."""
    try:
        acc, gyro, windows = readings(rec)
    except InputError:  # these readings could not be followed as a foot's
        return False
    statistic = _shoe(acc, gyro, windows, 0.04, ACC_WEIGHT)
    low, high = windows.extremes(statistic, 2.0)
    # There are two tries. The second has a higher threshold where the minima are very deep, as a
    # running foot is down for only a moment. It also adds the sensor's noise to the threshold of a
    # gentle gait, as a shuffle is hardly stronger than that noise.
    deep, noise = high > 25 * low, np.percentile(subsample(statistic), 10)
    gentle = np.percentile(subsample(high), 90) < USUAL_PEAK and noise < 0.15
    for still in (high / 12, np.where(deep, high / 8, high / 12 + noise * gentle)):
        swings = runs(statistic > np.maximum(0.05, still))
        if len(swings) > 2 and _stride_share(acc, gyro, windows.rate, swings) > 0.5:
            return True
    return False


def _stride_share(acc: Array, gyro: Array, rate: float, swings: Array) -> float:
    """The share of all the sensor's turning that happens in those `swings` that are strides."""
    # A quiet moment in mid-swing is no rest.
    rests = np.flatnonzero(swings[1:, 0] - swings[:-1, 1] > 0.02 * rate)
    first, stop = swings[np.r_[0, rests + 1], 0], swings[np.r_[rests, -1], 1]
    turned = np.r_[0, np.cumsum(np.sqrt(squared_norms(gyro)))] / rate
    turned = turned[stop] - turned[first]
    up = np.add.reduceat(acc, np.column_stack([stop[:-1], first[1:]]).ravel())[::2]
    up /= np.sqrt(squared_norms(up))[:, None] + 1e-9
    level = np.r_[False, np.sum(up[1:] * up[:-1], axis=1) > np.cos(0.3), False][: len(first)]
    cycle, rest = np.diff(first), first[1:] - stop[:-1]
    in_step = np.r_[(cycle < 6 * rate) & (rest > 0.04 * cycle), False]
    strides = level & in_step & (turned > 0.6) & (turned < 8.0)  # rad; a foot rolls by about 3
    return float(turned[strides].sum() / turned.sum()) if strides.sum() >= 2 else 0.0


def _is_carried(low: Array, high: Array, rate: float) -> bool:
    """Whether it moves like a phone, whose statistic varies about 6-fold in a stride, not 20."""
    walking = (high > 3.5) & (high > 12 * low)
    running = (high > 9) & (high > 6 * low)
    striding = walking | running
    carried = ~striding & (high > 0.6) & (low > 0.08)
    if np.diff(runs(striding)).max(initial=0) > PROOF_TIME * rate:
        return False
    enough = max(float(np.count_nonzero(striding)), min(2 * rate, len(low) / 2))
    return bool(np.count_nonzero(carried) > enough)


def never_still(rec: Recording) -> InputError:
    """The error for a recording that does not come from a foot."""
    return InputError(
        f"{rec.name}: the sensor is never still for a stance as it moves, so it does not seem to "
        'be on a foot. For a phone, leave out mount="foot". Otherwise strap the sensor '
        "firmly to a shoe."
    )
