"""Smooth curves on the even time grid on which every motion is drawn."""

import numpy as np
from numpy.typing import ArrayLike

from ..core._arrays import Array
from ._checks import number

GRID_RATE = 200.0  # Hz; fixed, so that the motion does not depend on the sensor's rate
LONGEST = 6 * 3600  # s; a longer grid would fill a laptop's memory


def grid(duration: float) -> Array:
    """Times from 0 that cover `duration` seconds."""
    number("The simulated motion's duration", round(duration), "s", 0, LONGEST)
    return np.arange(max(int(duration * GRID_RATE) + 2, 6)) / GRID_RATE


def smooth(values: Array, sigma: float, rate: float = GRID_RATE) -> Array:
    """Blur along the first axis by a bell of width `sigma`; the ends are held."""
    from scipy.ndimage import uniform_filter1d

    # Four boxes in a row are nearly a Gaussian, but reach only so far: what is still stays still.
    width = 2 * max(1, round(sigma * rate * np.sqrt(3) / 2)) + 1
    for _ in range(4):
        values = uniform_filter1d(values, width, axis=0, mode="nearest")
    return values


def ease(t: Array, times: ArrayLike, values: ArrayLike, *, gentle: bool = True) -> Array:
    """Move from rest to rest through `values` (k,) or (k, m) at the rising `times` (k,).

    A gentle move has the least jerk; the other kind is half a cosine, with a lower top speed.
    """
    values = np.asarray(values, dtype=float)
    place = np.interp(t, np.asarray(times, dtype=float), np.arange(len(values)))
    before = place.astype(int)
    after = np.minimum(before + 1, len(values) - 1)
    x = place - before
    share = x**3 * (10 - 15 * x + 6 * x**2) if gentle else (1 - np.cos(np.pi * x)) / 2
    return values[before] + ((values[after] - values[before]).T * share).T


def wander(rng: np.random.Generator, t: Array, frequency: float) -> Array:
    """Three smooth random curves (n, 3) of unit spread, with little above `frequency` Hz."""
    from scipy.interpolate import BSpline

    spacing = 1 / (2.5 * frequency)
    count = int(t[-1] / spacing) + 7
    knots = (np.arange(count + 6) - 5) * spacing
    # The spline averages its coefficients, which leaves 0.63 of their spread.
    return BSpline(knots, rng.normal(size=(count, 3)) / 0.63, 5)(t)


def jolts(t: Array, times: Array, sizes: Array, frequencies: Array) -> Array:
    """The displacement (n, 3) of something that is struck at `times` (k,) and rings briefly.

    Each blow's acceleration peaks near `sizes` (k, 3) and rings at `frequencies` (k,) Hz.
    """
    result = np.zeros((len(t), 3))
    for time, size, frequency in zip(times, sizes, frequencies, strict=True):
        part = slice(*np.searchsorted(t, [time, time + 6 / frequency]))
        cycles = (t[part] - time) * frequency
        envelope = (cycles / 0.8) ** 3 * np.exp(3 * (1 - cycles / 0.8))
        ring = -envelope * np.cos(2 * np.pi * (cycles - 0.7)) / (2 * np.pi * frequency) ** 2
        result[part] += np.outer(ring, size)
    return result


def to_world(heading: Array, vectors: Array) -> Array:
    """Turn (n, 3) vectors given as forward, left and up into east, north and up."""
    forward, left, up = vectors.T
    cos, sin = np.cos(heading), np.sin(heading)
    return np.column_stack([forward * cos - left * sin, forward * sin + left * cos, up])
