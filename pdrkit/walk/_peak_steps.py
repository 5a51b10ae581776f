"""The published detectors that look for peaks of the acceleration."""

import numpy as np

from ..core import InputError, Recording, Steps, signals
from ..core._arrays import Array
from ._bounce import acceleration, vertical_acceleration
from ._parameters import within

# The four signals of Ilkovičová et al., each with a threshold that suits a phone in the hand:
# m/s² for the first three and m/s for the last.
THRESHOLDS = {"norm": 11.0, "norm_residual": 1.2, "acc_residual": 1.2, "velocity": 0.04}
TREND_TIME = 1.1  # s, about a stride


def step_signal(rec: Recording, name: str) -> Array:
    """One of the four signals (n,) of Ilkovičová et al.

    "norm": the acceleration's length, in m/s².
    "norm_residual": that, less its moving mean.
    "acc_residual": the vertical acceleration, less its moving mean.
    "velocity": the integral of that, less its own moving mean, in m/s.

    The paper holds the screen level and takes its z axis as the vertical. Here the vertical
    comes from gravity, so the phone may be held anyhow.
    """
    if name not in THRESHOLDS:
        raise InputError(
            f"There is no signal called {name!r}. Choose from {', '.join(THRESHOLDS)}."
        )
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
    """Ilkovičová et al.: peaks of a `step_signal` above `threshold`, `min_interval` s apart.

    `threshold` is in the signal's own unit. None takes one that suits a phone in the hand.
    """
    values = step_signal(rec, signal)
    level = THRESHOLDS[signal] if threshold is None else threshold
    return _steps_above(rec, values, within("threshold", level, "the signal's unit"), min_interval)


def filtered_steps(rec: Recording, *, cutoff: float = 3.0, min_swing: float = 1.0) -> Steps:
    """Baranski and Strumillo: swings of the vertical acceleration, low-passed at `cutoff` Hz.

    A step is a peak that stands `min_swing` m/s² above the dips on both sides. The paper's filter
    is a fourth-order Butterworth; running it both ways, as here, takes away its delay.
    """
    from scipy.signal import find_peaks

    within("min_swing", min_swing, "m/s²", 0)
    vertical = signals.lowpass(rec.t, vertical_acceleration(rec), within("cutoff", cutoff, "Hz"))
    reach = max(3, round(2 * TREND_TIME * rec.rate))  # how far to look for the dips
    times = [
        rec.t[part][find_peaks(vertical[part], height=0, prominence=min_swing, wlen=reach)[0]]
        for part in signals.segments(rec.t)
    ]
    return Steps(np.concatenate(times), signal=vertical)


def mean_peak_steps(
    rec: Recording,
    *,
    share: float = 0.5,
    least: float = 0.5,
    cutoff: float = 5.0,
    min_interval: float = 0.35,
) -> Steps:
    """Mladenov and Mock's two passes: find the mean peak, then keep those above a `share` of it.

    The signal is the "norm_residual", low-passed at `cutoff` Hz. Peaks under `least` m/s² count in
    neither pass, or a phone at rest would set its own threshold in the noise.
    """
    within("share", share, "", 0, 2)
    values = signals.lowpass(
        rec.t, step_signal(rec, "norm_residual"), within("cutoff", cutoff, "Hz")
    )
    first = _steps_above(rec, values, within("least", least, "m/s²", 0), min_interval)
    mean_peak = np.interp(first.t, rec.t, values).mean() if len(first) else 0.0
    return _steps_above(rec, values, max(least, share * mean_peak), min_interval)


def _residual(t: Array, values: Array) -> Array:
    return values - signals.moving_mean(t, values, TREND_TIME)


def _steps_above(rec: Recording, values: Array, level: float, min_interval: float) -> Steps:
    """Peaks above `level`. Of two that are closer than `min_interval` s, the higher wins."""
    from scipy.signal import find_peaks

    within("min_interval", min_interval, "s", 0, 5)
    peaks = np.concatenate(
        [part.start + find_peaks(values[part], height=level)[0] for part in signals.segments(rec.t)]
    )
    # find_peaks can keep peaks apart too, but in samples, and samples may come unevenly.
    times = rec.t[peaks]
    starts = np.searchsorted(times, times - min_interval + 1e-9)
    stops = np.searchsorted(times, times + min_interval - 1e-9)
    kept = np.ones(len(peaks), dtype=bool)
    for i in np.argsort(-values[peaks], kind="stable"):
        if kept[i]:
            kept[starts[i] : i] = kept[i + 1 : stops[i]] = False
    return Steps(times[kept], signal=values, threshold=np.full(len(rec), level))
