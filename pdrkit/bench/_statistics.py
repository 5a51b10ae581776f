"""How far to trust a mean over a few walks."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import as_array

RESAMPLES = 4000


def interval(values: ArrayLike, groups: ArrayLike | None = None) -> tuple[float, float]:
    """A 95% bootstrap interval for the mean of `values` (n,). It is NaN for a single group.

    groups: a label for each value, such as who walked. Values with one label are not independent,
        so they are drawn together.

    The plain bootstrap is too sure of itself on few values, so its percentiles are moved outwards
    by as much as Student's t is wider than the normal distribution.
    """
    from scipy.special import ndtr, stdtrit

    values = as_array("values", values, None)
    labels = np.arange(len(values)) if groups is None else np.asarray(groups, dtype=str)
    if labels.shape != values.shape:
        raise InputError(f"groups has shape {labels.shape}; give one label for each of the values.")
    if not np.isfinite(values).all():
        raise InputError(
            "Some values are NaN or infinite. See why those runs failed, or drop them."
        )
    _, owner, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if (n := len(sizes)) < 2:
        return np.nan, np.nan
    sums, rng = np.bincount(owner, values), np.random.default_rng(0)
    # In batches, so that a long Monte Carlo study needs little memory.
    draws = (rng.integers(n, size=(50, n)) for _ in range(RESAMPLES // 50))
    means = np.concatenate([sums[drawn].sum(axis=1) / sizes[drawn].sum(axis=1) for drawn in draws])
    tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, 0.025))
    low, high = np.quantile(means, [tail, 1 - tail])
    return float(low), float(high)
