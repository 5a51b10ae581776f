"""Filters for signals with uneven timestamps and gaps. Nothing here mixes across a gap."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ._arrays import Array, interpolate
from ._errors import InputError

__all__ = ["bandpass", "integrate", "lowpass", "moving_mean", "sample_rate", "segments"]

MAX_GAP = 0.5  # s; a whole step can hide in a longer silence


def gap_after(t: Array) -> Array:
    """For each of the n - 1 intervals of `t`, whether it is a gap."""
    dt = np.diff(t)
    # A slow sensor, such as GPS alone, is not one long row of gaps.
    return dt > max(MAX_GAP, 5 * float(np.median(dt))) if len(dt) else dt > 0


def segments(t: ArrayLike) -> list[slice]:
    """Slices of the times `t` (s) that hold no gap."""
    t = np.asarray(t, dtype=float)
    edges = [0, *(np.flatnonzero(gap_after(t)) + 1).tolist(), len(t)]
    return [slice(start, stop) for start, stop in zip(edges[:-1], edges[1:], strict=True)]


def sample_rate(t: ArrayLike) -> float:
    """Mean samples per second outside gaps; 0 for a single sample."""
    t = np.asarray(t, dtype=float)
    dt = np.diff(t)[~gap_after(t)]
    return float(len(dt) / dt.sum()) if dt.sum() > 0 else 0.0


def on_even_grid(t: ArrayLike, values: ArrayLike, apply: Callable[[Array, float], Array]) -> Array:
    """Run `apply(values, rate)` on each segment, evenly resampled; return the result at `t`."""
    t, values = np.asarray(t, dtype=float), np.asarray(values, dtype=float)
    rate = sample_rate(t)
    parts = []
    for part in segments(t):
        times = t[part]
        count = max(2, round((times[-1] - times[0]) * rate) + 1)
        grid = times[0] + np.arange(count) / (rate or 1.0)
        result = apply(interpolate(grid, times, values[part]), rate or 1.0)
        parts.append(interpolate(times, grid, result))
    return np.concatenate(parts)


def lowpass(t: ArrayLike, values: ArrayLike, cutoff: float, *, order: int = 4) -> Array:
    """Butterworth low-pass of `values` (n,) or (n, k) at `cutoff` Hz, run both ways: no delay."""
    if not cutoff > 0:
        raise InputError(f"A filter's cutoff must be above 0 Hz; got {cutoff}.")

    def apply(even: Array, rate: float) -> Array:
        if cutoff >= rate / 2:  # the samples hold nothing to remove
            return even
        # Run both ways, the filter only weakens each frequency, so it can work on the spectrum.
        # The signal is mirrored at its ends, far enough for the filter to settle.
        n, spare = len(even), min(4 * len(even), round(6 * rate / cutoff))
        size = scipy.fft.next_fast_len(n + 2 * spare, real=True)
        widths = [(0, 0)] * (even.ndim - 1) + [(spare, size - n - spare)]
        ratio = np.tan(np.pi * scipy.fft.rfftfreq(size)) / np.tan(np.pi * cutoff / rate)
        gain = 1 / (1 + np.minimum(ratio, 10 ** (100 / order)) ** (2 * order))
        spectrum = scipy.fft.rfft(np.pad(even.T, widths, mode="reflect"))
        return scipy.fft.irfft(spectrum * gain, size)[..., spare : spare + n].T

    return on_even_grid(t, values, apply)


def bandpass(t: ArrayLike, values: ArrayLike, low: float, high: float, *, order: int = 2) -> Array:
    """Keep what lies between `low` and `high` Hz, without delay."""
    if not low < high:
        raise InputError(f"A band runs from low to high; got {low} to {high} Hz.")
    smooth = lowpass(t, values, high, order=order)
    return smooth - lowpass(t, smooth, low, order=order)


def moving_mean(t: ArrayLike, values: ArrayLike, window: float) -> Array:
    """Mean of `values` (n,) or (n, k) over `window` seconds centred on each sample."""
    from scipy.ndimage import uniform_filter1d

    def apply(even: Array, rate: float) -> Array:
        return uniform_filter1d(even, 2 * round(window * rate / 2) + 1, axis=0)

    return on_even_grid(t, values, apply)


def integrate(t: ArrayLike, values: ArrayLike) -> Array:
    """Running trapezoid integral of `values` (n,) or (n, k) from 0; a gap adds nothing."""
    t, values = np.asarray(t, dtype=float), np.asarray(values, dtype=float)
    dt = np.where(gap_after(t), 0.0, np.diff(t))
    areas = ((values[1:] + values[:-1]).T * dt / 2).T
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(areas, axis=0)])
