"""The published step detectors that chapter 03 compares with the default one.

Three look for peaks of the acceleration, and differ in their signal and their threshold:
`threshold_steps`, `filtered_steps` and `mean_peak_steps`. The fourth, `SwingDetector`, looks for
zero crossings of a thigh's turn rate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core import Array, InputError, Recording, Steps, as_array, check_choice, number, signals
from ..core.signals import MAX_GAP
from ._steps import acceleration, require_step_rate, vertical_acceleration

# The four signals of Ilkovičová et al., each with a threshold that suits a phone in the hand:
# m/s² for the first three and m/s for the last.
THRESHOLDS = {"norm": 11.0, "norm_residual": 1.2, "acc_residual": 1.2, "velocity": 0.04}
TREND_TIME = 1.1  # s, about a stride


def step_signal(rec: Recording, name: str) -> Array:
    """One of the four signals in which Ilkovičová et al. look for steps.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    name : str
        "norm" is the acceleration's magnitude, and "norm_residual" that less its moving mean.
        "acc_residual" is the vertical acceleration less its moving mean, and "velocity" the
        integral of that, less its own moving mean.

    Returns
    -------
    ndarray, shape (n,)
        The signal at each `rec.t`: in m/s for "velocity", otherwise in m/s².

    Notes
    -----
    From section 4 of the paper, which holds the screen level and takes its z axis as the vertical.
    Here the vertical comes from gravity, so any pose will do. Chapter 03 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.step_signal(rec, "norm").max()), 1)
    11.8
    """
    check_choice("signal", name, THRESHOLDS)
    if name in ("norm", "norm_residual"):
        norm = np.linalg.norm(acceleration(rec, "step detection"), axis=1)
        return norm if name == "norm" else _residual(rec.t, norm)
    vertical = _residual(rec.t, vertical_acceleration(rec))
    if name == "acc_residual":
        return vertical
    return _residual(rec.t, signals.integrate(rec.t, vertical))


def threshold_steps(
    rec: Recording,
    *,
    signal: str = "velocity",
    threshold: float | None = None,
    min_interval: float = 0.35,
) -> Steps:
    """Find steps as the peaks of a signal above a fixed threshold.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    signal : str
        The name of a `step_signal`.
    threshold : float, optional
        In the signal's own unit. None takes one that suits a phone in the hand.
    min_interval : float
        In s. Of two peaks that are closer, the higher is kept.

    Returns
    -------
    Steps
        Their times in s, with the signal and the threshold.

    Notes
    -----
    From Ilkovičová et al., section 4. Chapter 03 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> len(walk.threshold_steps(rec, signal="norm", threshold=11))
    20
    """
    values = step_signal(rec, signal)
    level = THRESHOLDS[signal] if threshold is None else threshold
    return _steps_above(rec, values, number("threshold", level, "the signal's unit"), min_interval)


def filtered_steps(rec: Recording, *, cutoff: float = 3.0, min_swing: float = 1.0) -> Steps:
    """Find steps as the swings of the low-passed vertical acceleration.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    cutoff : float
        Of the fourth-order Butterworth filter, in Hz.
    min_swing : float
        How far a peak must stand above the dips on both sides, in m/s².

    Returns
    -------
    Steps
        Their times in s, with the filtered signal.

    Notes
    -----
    From Baranski and Strumillo (2012), section 3.2. Here the filter runs both ways, which takes
    away its delay. Chapter 03 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> walk.filtered_steps(rec).t[:3].round(2).tolist()
    [0.25, 0.75, 1.25]
    """
    min_swing = number("min_swing", min_swing, "m/s²", 0)
    vertical = signals.lowpass(rec.t, vertical_acceleration(rec), number("cutoff", cutoff, "Hz"))
    reach = max(3, round(2 * TREND_TIME * rec.rate))  # how far to look for the dips
    peaks = _peaks(rec, vertical, height=0, prominence=min_swing, wlen=reach)
    return Steps(rec.t[peaks], signal=vertical)


def mean_peak_steps(
    rec: Recording,
    *,
    share: float = 0.5,
    least: float = 0.5,
    cutoff: float = 5.0,
    min_interval: float = 0.35,
) -> Steps:
    """Find steps in two passes: measure the mean peak, then keep those above a share of it.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    share : float
        Of the mean peak, which a step must reach.
    least : float
        In m/s². Lower peaks count in neither pass, or a phone at rest would set its own threshold
        in the noise.
    cutoff : float
        In Hz, of the low-pass filter on the signal, which is the "norm_residual".
    min_interval : float
        In s. Of two peaks that are closer, the higher is kept.

    Returns
    -------
    Steps
        Their times in s, with the signal and the threshold.

    Notes
    -----
    Mladenov and Mock's method, as Daum (2015) gives it in section 3.2.2. Chapter 03 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> len(walk.mean_peak_steps(rec))
    20
    """
    share = number("share", share, "", 0, 2)
    values = signals.lowpass(
        rec.t, step_signal(rec, "norm_residual"), number("cutoff", cutoff, "Hz")
    )
    first = _steps_above(rec, values, number("least", least, "m/s²", 0), min_interval)
    mean_peak = np.interp(first.t, rec.t, values).mean() if len(first) else 0.0
    return _steps_above(rec, values, max(least, share * mean_peak), min_interval)


def _residual(t: Array, values: Array) -> Array:
    return values - signals.moving_mean(t, values, TREND_TIME)


def _peaks(rec: Recording, values: Array, **conditions: float) -> Array:
    """The rows of the peaks that meet scipy's `conditions`. None is judged across a gap."""
    from scipy.signal import find_peaks

    rows = [p.start + find_peaks(values[p], **conditions)[0] for p in signals.segments(rec.t)]
    return np.concatenate(rows)


def _steps_above(rec: Recording, values: Array, level: float, min_interval: float) -> Steps:
    """Peaks above `level`. Of two that are closer than `min_interval` s, the higher wins."""
    min_interval = number("min_interval", min_interval, "s", 0, 5)
    peaks = _peaks(rec, values, height=level)
    # find_peaks can keep peaks apart too, but in samples, and samples may come unevenly.
    times = rec.t[peaks]
    starts = np.searchsorted(times, times - min_interval + 1e-9)
    stops = np.searchsorted(times, times + min_interval - 1e-9)
    kept = np.ones(len(peaks), dtype=bool)
    for i in np.argsort(-values[peaks], kind="stable"):
        if kept[i]:
            kept[starts[i] : i] = kept[i + 1 : stops[i]] = False
    return Steps(times[kept], signal=values, threshold=np.full(len(rec), level))


# --------------------------------------------------------------------------------------------------
# Daum's detector: the thigh's swing, measured by the gyroscope of a phone in a trouser pocket.


AXIS_TIME_CONSTANT = 5.0  # s of movement over which the swing axis is found
TURN_TIME_CONSTANT = 0.3  # s; a longer rotation is the walker turning, and is filtered out
AXIS_RATE_CAP = 0.5  # rad/s; faster samples weigh no more, so that a sharp turn cannot set the axis


def swing_steps(rec: Recording, **settings: object) -> Steps:
    """Run a `SwingDetector` over a whole recording.

    Parameters
    ----------
    rec : Recording
        From a phone in a trouser pocket. It needs the gyroscope only.
    **settings
        The parameters of `SwingDetector`.

    Returns
    -------
    Steps
        Timed at the thigh's turning points, which lie near the footfalls but not on them.

    Examples
    --------
    >>> from pdrkit import sim, walk
    >>> made = sim.simulate(sim.Route().pause(1).walk(20).pause(1), mount="pocket")
    >>> len(walk.swing_steps(made.rec)), made.truth.step_count
    (29, 30)
    """
    gyro = rec.require("gyro", "detecting steps from the thigh's swing")
    require_step_rate(rec, "gyro", "step detection")
    detector = SwingDetector(**settings)  # type: ignore[arg-type]
    rows = [
        (detector.update(t, rate), detector.signal, detector.threshold)
        for t, rate in zip(rec.t.tolist(), gyro.tolist(), strict=True)
    ]
    stepped, signal, threshold = np.array(rows).T
    return Steps(rec.t[stepped > 0], signal=signal, threshold=threshold)


class SwingDetector:
    """Finds steps in a thigh's turn rate, one sample at a time and with no look ahead.

    The thigh swings forward in one step and back in the next, so its turn rate crosses zero once a
    step. A crossing counts if the swing before it was large enough. Forward and backward swings
    each have their own threshold, which follows the mean of their peaks.

    Parameters
    ----------
    share : float
        Of the mean peak, which a swing must reach.
    first, least : float
        The threshold before any swing was seen, and its lower limit, in rad/s.
    min_interval : float
        The shortest time between steps, in s.
    smoothing : float
        The low-pass filter's time constant in s. Daum's factor of 0.2 at 50 Hz is 0.09 s.
    axis : sequence of 3 floats, optional
        The swing axis in device axes; Daum's is (1, 0, 0). None finds it on the way.

    Attributes
    ----------
    signal : float
        The smoothed turn rate about `axis` at the last sample, in rad/s.
    threshold : float
        What the present swing must reach, in rad/s, with that swing's sign.

    Notes
    -----
    From Daum (2015), Algorithm 1. Chapters 03 and 07 teach it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import walk
    >>> detector = walk.SwingDetector(axis=(1, 0, 0))
    >>> times = np.arange(0, 3.25, 0.02)  # one stride a second
    >>> sum(detector.update(t, (2 * np.sin(2 * np.pi * t), 0, 0)) for t in times)
    6
    """

    def __init__(
        self,
        *,
        share: float = 0.85,
        first: float = 0.4,
        least: float = 0.08,
        min_interval: float = 0.3,
        smoothing: float = 0.09,
        axis: Sequence[float] | None = None,
    ) -> None:
        self._share = number("share", share, "", 0, 2)
        self._least = number("least", least, "rad/s", 0, 10)
        self._min_interval = number("min_interval", min_interval, "s", 0, 5)
        self._smoothing = number("smoothing", smoothing, "s", 0.001, 5)
        self._finds_axis = axis is None
        # Power iteration can start from any direction that is not perpendicular to the answer.
        direction = as_array("axis", (0.8, 0.5, 0.3) if axis is None else axis, 3)
        if not 0 < np.linalg.norm(direction) < np.inf:
            raise InputError(f"axis is {axis}; give a direction such as (1, 0, 0), or None.")
        self.axis: list[float] = (direction / np.linalg.norm(direction)).tolist()
        self.signal = 0.0
        self.threshold = number("first", first, "rad/s", 0, 10)

        self._t = self._last_step = -math.inf
        self._smooth, self._steady = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
        self._scatter = [[0.0, 0.0, 0.0] for _ in range(3)]
        self._peak = 0.0
        # For the backward and the forward swing, in the order of `signal > 0`.
        self._levels = [self.threshold, self.threshold]
        self._sums, self._counts = [0.0, 0.0], [0, 0]

    def update(self, t: float, gyro: Sequence[float]) -> bool:
        """Take one sample, and say whether a step ends with it.

        A sample that is not finite, or no later than the last, is ignored. After a gap the swing
        under way is forgotten, while the axis and the thresholds are kept.

        Parameters
        ----------
        t : float
            Its time in s.
        gyro : sequence of 3 floats
            The turn rate in device axes, in rad/s.

        Returns
        -------
        bool
            Whether the thigh has just ended a swing that counts as a step.
        """
        t, gyro = float(t), [float(rate) for rate in gyro]
        dt = t - self._t
        if not (dt > 0 and math.isfinite(t + sum(gyro))):
            return False
        self._t = t
        weight = 1 - math.exp(-dt / self._smoothing)
        self._smooth = [s + weight * (g - s) for s, g in zip(self._smooth, gyro, strict=True)]
        if self._finds_axis:
            self._follow_axis(min(dt, MAX_GAP))

        was_forward = self.signal > 0
        self.signal = _dot(self._smooth, self.axis)
        forward = self.signal > 0
        step = False
        if dt > MAX_GAP:
            self._peak = 0.0
        elif forward != was_forward and self._peak > 0:
            step = self._end_swing(t, was_forward)
        self._peak = max(self._peak, abs(self.signal))
        self.threshold = self._levels[forward] if forward else -self._levels[forward]
        return step

    def _end_swing(self, t: float, forward: bool) -> bool:
        """Judge the swing that has just ended, then let it move its own threshold."""
        peak, self._peak = self._peak, 0.0
        step = peak > self._levels[forward] and t - self._last_step >= self._min_interval
        if step:
            self._last_step = t
        # Small swings enter the mean too, or a threshold could only ever rise.
        self._sums[forward] += peak
        self._counts[forward] += 1
        mean = self._sums[forward] / self._counts[forward]
        self._levels[forward] = max(self._least, self._share * mean)
        return step

    def _follow_axis(self, dt: float) -> None:
        """Move `axis` towards the direction about which the phone has lately turned most."""
        # A swing goes to and fro. What is steady is the walker turning, and is left out.
        weight = 1 - math.exp(-dt / TURN_TIME_CONSTANT)
        rate = [s - steady for s, steady in zip(self._smooth, self._steady, strict=True)]
        self._steady = [steady + weight * r for steady, r in zip(self._steady, rate, strict=True)]
        size = math.hypot(*rate)
        if size <= self._least:  # standing still says nothing, and must not erase what is known
            return
        keep, gain = math.exp(-dt / AXIS_TIME_CONSTANT), dt / max(size, AXIS_RATE_CAP) ** 2
        self._scatter = [
            [keep * cell + gain * a * b for cell, b in zip(row, rate, strict=True)]
            for row, a in zip(self._scatter, rate, strict=True)
        ]
        # One round of power iteration a sample keeps up with the main axis, and never flips it.
        product = [_dot(row, self.axis) for row in self._scatter]
        if length := math.hypot(*product):
            self.axis = [part / length for part in product]


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
