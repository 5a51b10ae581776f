"""The default step detector."""

import numpy as np

from ..core import Recording, Steps, signals


def detect_steps(rec: Recording) -> Steps:
    """Find steps as the peaks of the acceleration's length, kept to the band of walking."""
    from scipy.signal import find_peaks

    acc = rec.require("acc", "step detection")
    rec.require_rate("acc", 8, "step detection")
    signal = signals.bandpass(rec.t, np.linalg.norm(acc, axis=1), 0.5, 3.0, order=4)
    threshold = 0.5  # m/s²
    times = []
    for part in signals.segments(rec.t):
        peaks, _ = find_peaks(signal[part], height=threshold, distance=max(1, 0.3 * rec.rate))
        times.append(rec.t[part][peaks])
    return Steps(np.concatenate(times), signal=signal, threshold=np.full(len(rec), threshold))
