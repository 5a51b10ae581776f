"""A sensor's random errors: the Allan deviation of a still recording, and the terms behind it.

`allan_deviation` measures how much the mean of the readings changes from one stretch of τ seconds
to the next. Each kind of noise gives that curve its own slope, so `fit_noise` can tell them apart.
Chapter 01 teaches both.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, InputError, as_array, finite_array, signals

if TYPE_CHECKING:
    import pandas as pd

TAUS_PER_DECADE = 8
FLICKER = 2 * np.log(2) / np.pi  # Allan variance of a unit bias instability: 0.664²
MODEL_ERROR = 0.02  # no real sensor follows three terms more closely, however long it is watched


@dataclass(frozen=True, eq=False, repr=False)
class AllanCurve:
    """How much the mean of a signal changes from one stretch of `tau` seconds to the next.

    Attributes
    ----------
    tau : ndarray, shape (k,)
        The averaging times in s.
    deviation : ndarray, shape (k,) or (k, axes)
        The Allan deviation, in the signal's unit.
    pairs : ndarray, shape (k,)
        How many pairs of stretches the recording holds end to end. Few mean a rough value.
    """

    tau: Array
    deviation: Array
    pairs: Array

    def to_frame(self) -> pd.DataFrame:
        """The curve as a `pandas.DataFrame`, with one row for each tau."""
        import pandas as pd

        columns = {"tau": self.tau, "pairs": self.pairs}
        if self.deviation.ndim == 1:
            return pd.DataFrame(columns | {"deviation": self.deviation})
        return pd.DataFrame(columns | {f"deviation_{i}": d for i, d in enumerate(self.deviation.T)})

    def __repr__(self) -> str:
        return f"AllanCurve({len(self.tau)} taus, {self.tau.min():.3g} to {self.tau.max():.3g} s)"


@dataclass(frozen=True, eq=False, repr=False)
class NoiseTerms:
    """Three kinds of noise, each a number or one for each axis. u is the signal's unit.

    Attributes
    ----------
    white : float or ndarray
        The noise density N, in u/√Hz. Its Allan deviation is N / √τ.
    instability : float or ndarray
        The bias instability B (flicker noise), in u. Its Allan deviation is 0.664 B.
    random_walk : float or ndarray
        K, in u/√s. Its Allan deviation is K √(τ / 3).

    Examples
    --------
    >>> from pdrkit import sensors
    >>> sensors.NoiseTerms(0.2, 0, 0).deviation([1, 4]).round(2).tolist()
    [0.2, 0.1]
    """

    white: Any
    instability: Any
    random_walk: Any

    def deviation(self, tau: ArrayLike) -> Array:
        """The Allan deviation of the three terms together.

        Parameters
        ----------
        tau : array_like, shape (k,)
            Averaging times in s.

        Returns
        -------
        ndarray, shape (k,) or (k, axes)
            In the signal's unit.
        """
        terms = np.broadcast_arrays(self.white, self.instability, self.random_walk)
        return np.sqrt(_unit_variances(np.asarray(tau, dtype=float)) @ np.square(terms))

    def to_frame(self) -> pd.DataFrame:
        """The terms as a `pandas.DataFrame`, with one row for each axis."""
        import pandas as pd

        return pd.DataFrame({name: np.atleast_1d(term) for name, term in vars(self).items()})

    def __repr__(self) -> str:
        short: Any = {"float": "{:.3g}".format}
        terms = (
            f"{name}={np.array2string(np.asarray(term, dtype=float), formatter=short)}"
            for name, term in vars(self).items()
        )
        return f"NoiseTerms({', '.join(terms)})"


def allan_deviation(
    t: ArrayLike, values: ArrayLike, taus: ArrayLike | None = None, *, overlapping: bool = True
) -> AllanCurve:
    """The Allan deviation of readings taken at rest.

    With m[j] the mean of the j-th stretch of τ seconds::

        deviation(τ)² = mean((m[j + 1] - m[j])²) / 2

    The samples count as evenly spaced, because resampling would smooth away the noise that is to be
    measured. No pair of stretches spans a gap.

    Parameters
    ----------
    t : array_like, shape (n,)
        Rising times in s.
    values : array_like, shape (n,) or (n, axes)
        The readings, in any unit.
    taus : array_like, optional
        Averaging times in s, each rounded to a whole number of samples. By default they run from
        one sample to a fifth of the recording.
    overlapping : bool
        Whether a stretch starts at every sample, or only where the last one ended.

    Returns
    -------
    AllanCurve
        The deviation at each averaging time.

    Notes
    -----
    Baranski and Strumillo (2012) use it in section 3.1.1. Chapter 01 teaches it.

    Examples
    --------
    White noise averages out with the root of the number of samples.

    >>> import numpy as np
    >>> from pdrkit import sensors
    >>> t, noise = np.arange(50_000) / 100, np.random.default_rng(0).normal(0, 1, 50_000)
    >>> sensors.allan_deviation(t, noise, [0.01, 1]).deviation.round(1).tolist()
    [1.0, 0.1]
    """
    t = finite_array("t", t, None)
    values = finite_array("values", values, *([len(t), None] if np.ndim(values) > 1 else [len(t)]))
    if len(t) < 10 or np.any(np.diff(t) <= 0):
        raise InputError("An Allan deviation needs ten or more samples at rising times.")
    rate = signals.sample_rate(t)
    parts = [values[part] - values[part].mean(axis=0) for part in signals.segments(t)]
    sizes = _stretch_sizes(taus, rate, max(map(len, parts)))
    # With running sums, the sum of any stretch is one subtraction.
    sums = [np.cumsum(np.insert(part, 0, 0.0, axis=0), axis=0) for part in parts]

    variances, pairs = [], []
    for m in sizes:
        squares, count = 0.0, 0
        for total in sums:
            change = (total[2 * m :] - total[m:-m]) - (total[m:-m] - total[: -2 * m])
            change = change if overlapping else change[::m]
            squares += np.einsum("i...,i...->...", change, change)
            count += len(change)
        variances.append(squares / (2 * m**2 * count))
        pairs.append(sum(max(0, len(part) // m - 1) for part in parts))
    return AllanCurve(sizes / rate, np.sqrt(variances), np.array(pairs))


def fit_noise(curve: AllanCurve, *, shortest: float = 0.5) -> NoiseTerms:
    """Fit white noise, bias instability and a random walk to an Allan curve.

    Their variances add, so this is non-negative least squares on::

        deviation(τ)² = N² / τ + (0.664 B)² + K² τ / 3

    Parameters
    ----------
    curve : AllanCurve
        From `allan_deviation`.
    shortest : float
        In s. Shorter taus are left out, as there the curve shows the sensor's own low-pass filter.

    Returns
    -------
    NoiseTerms
        N, B and K for each axis.

    Notes
    -----
    A term is only as good as the part of the curve that it dominates, and may come out as 0 where
    it dominates none: minutes tell `white`, hours `instability`, and days `random_walk`. Chapter 01
    teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import sensors
    >>> t, noise = np.arange(50_000) / 100, np.random.default_rng(0).normal(0, 1, 50_000)
    >>> round(float(sensors.fit_noise(sensors.allan_deviation(t, noise)).white), 2)  # 1 / √100 Hz
    0.1
    """
    used = curve.tau >= 0.999 * shortest
    if len(np.unique(curve.tau[used])) < 4:
        raise InputError(
            f"Fitting three noise terms needs four or more taus from {shortest:g} s up, and the "
            f"curve ends at {curve.tau.max():.2g} s. Record for longer, or pass more taus."
        )
    design = _unit_variances(curve.tau[used])
    # A variance from p pairs is uncertain by about √(2 / p) of itself.
    uncertainty = np.sqrt(2 / curve.pairs[used] + MODEL_ERROR**2)
    terms = np.apply_along_axis(_fit_axis, 0, curve.deviation[used] ** 2, design, uncertainty)
    return NoiseTerms(*terms)


def _stretch_sizes(taus: ArrayLike | None, rate: float, samples: int) -> Array:
    if taus is None:
        most = max(1, samples // 5)
        steps = np.arange(int(TAUS_PER_DECADE * np.log10(most)) + 1)
        return np.unique(np.round(10 ** (steps / TAUS_PER_DECADE)).astype(int))
    sizes = np.round(as_array("taus", np.atleast_1d(taus), None) * rate)
    if not len(sizes) or not np.all((sizes >= 1) & (sizes <= samples // 2)):
        raise InputError(
            f"taus must lie between one sample ({1 / rate:.3g} s) and half of the longest unbroken "
            f"stretch ({samples // 2 / rate:.6g} s). Change them, or record for longer."
        )
    return sizes.astype(int)


def _unit_variances(tau: Array) -> Array:
    """The Allan variance (k, 3) of each term alone, if its size were 1."""
    return np.stack([1 / tau, np.full_like(tau, FLICKER), tau / 3], axis=-1)


def _fit_axis(variance: Array, design: Array, uncertainty: Array) -> Array:
    from scipy.optimize import nnls

    size = variance.max()
    if size == 0:
        return np.zeros(3)
    variance = variance / size
    # Weights from the measured curve would favour the points that happen to lie low, so each
    # round takes them from the last round's fit.
    expected = np.ones_like(variance)
    for _ in range(8):
        spread = expected * uncertainty
        squares = nnls(design / spread[:, None], variance / spread)[0]
        expected = design @ squares
    return np.sqrt(size * squares)
