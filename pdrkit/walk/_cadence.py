"""Following the cadence through time, with a bank of narrow filters.

The body bounces once a step, but it sways and swings its limbs once a stride, which is two steps.
So a cadence f shows as bounce at f together with sway at f / 2. Asking for both tells the step
from the stride and from the overtones, at any pace and with no guess of what the pace should be.
"""

import numpy as np
import scipy

from ..core._arrays import Array

RATE = 50.0  # Hz; every recording is resampled to this, so that its own rate does not matter
OCTAVE = 6  # filters from one frequency to its double
FREQUENCIES = 0.22 * 2 ** (np.arange(28) / OCTAVE)  # Hz, from the slowest stride to 5 Hz
EVERY = 10  # samples between two values of a filter's amplitude, which changes slowly
LISTENING_TIME = 3.5  # s either side over which a cadence is judged

SWAY_WEIGHT = 0.7
OVERTONE_PENALTY = 0.15  # a power of the frequency; of two equal rhythms, the slower is the step


def follow_cadence(bounce: Array, sway: Array) -> Array:
    """Steps a second (n,), from the `bounce` (n,) and the `sway` (n, m), both m/s² at RATE."""
    up_down, sideways = _amplitudes(bounce[:, None]), _amplitudes(sway)
    # Sway that comes with a bounce of the same frequency is the step's own jolt, not a stride.
    stride = sideways**2 / (sideways + up_down + 1e-9)
    # With the roots, two moderate signs beat one loud one, and a gesture cannot drown the steps.
    score = np.sqrt(up_down[OCTAVE:]) + SWAY_WEIGHT * np.sqrt(stride[:-OCTAVE])
    score /= FREQUENCIES[OCTAVE:, None] ** OVERTONE_PENALTY
    score = scipy.ndimage.gaussian_filter1d(
        score, LISTENING_TIME * RATE / EVERY, axis=1, mode="constant"
    )

    # The best filter and its neighbours vote, which places the cadence between two filters.
    rows = np.arange(len(score))[:, None]
    votes = (score + 1e-9) ** 16 * (np.abs(rows - score.argmax(axis=0)) <= 2)
    cadence = np.exp(np.log(FREQUENCIES[OCTAVE:]) @ votes / votes.sum(axis=0))
    return np.interp(np.arange(len(bounce)) / EVERY, np.arange(len(cadence)), cadence)


def _amplitudes(signals: Array) -> Array:
    """The joint amplitude of `signals` (n, m) at each of the FREQUENCIES: (28, n / EVERY).

    This is a Morlet wavelet transform. Each filter listens for about one cycle either side.
    """
    count = -(-len(signals) // EVERY)
    size = scipy.fft.next_fast_len(
        count + 60
    )  # the spare zeros keep the end from wrapping to the start
    spectrum = scipy.fft.rfft(signals.T.astype(np.float32), size * EVERY)
    # A filter passes only a narrow band, so only that band is transformed back.
    spacing = RATE / (size * EVERY)
    bins = (FREQUENCIES[:, None] / 2 / spacing).astype(int) + np.arange(size)
    bell = np.exp(-2 * (np.pi * (bins * spacing / FREQUENCIES[:, None] - 1)) ** 2)
    waves = scipy.fft.ifft(spectrum[:, bins] * (2 / EVERY * bell).astype(np.float32))[..., :count]
    return np.sqrt(np.sum(waves.real**2 + waves.imag**2, axis=0), dtype=float)
