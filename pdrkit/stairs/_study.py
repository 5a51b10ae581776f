"""Song's Monte Carlo study: noisy heading signals, and how often each is named rightly."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ._classify import shape_distances
from ._shapes import FLIGHTS, SHAPES, flight_of_each_stride, template

if TYPE_CHECKING:
    import pandas as pd

TABLE_NOISE = float(np.radians(2.5))  # Table 5.1


def trial_signals(
    shape: str,
    trials: int,
    *,
    noise: float = TABLE_NOISE,
    offset: float = 0.0,
    strides: int = 12,
    seed: int = 0,
) -> Array:
    """Noisy headings (trials, strides) in rad on left-handed stairs with equal flights.

    noise: rad, the spread of each stride's error.
    offset: rad, the spread of the error that a whole flight shares; the first flight has none.
    """
    ideal = template(shape, strides)
    if not isinstance(trials, int | np.integer) or trials < 1:
        raise InputError(f"trials must be a whole number, 1 or more; got {trials!r}.")
    if not (0 <= noise <= np.pi and 0 <= offset <= np.pi):
        raise InputError(f"noise and offset are spreads of 0 to π rad; got {noise} and {offset}.")
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    flight = flight_of_each_stride(np.ones(FLIGHTS[shape]), strides)
    offsets = rng.normal(0, offset, (trials, FLIGHTS[shape]))
    offsets[:, 0] = 0
    return ideal + offsets[:, flight] + rng.normal(0, noise, (trials, strides))


def confusion(
    trials: int = 10_000,
    *,
    noise: float = TABLE_NOISE,
    offset: float = 0.0,
    strides: int = 12,
    seed: int = 0,
) -> pd.DataFrame:
    """How often each true shape (row) is nearest to each shape (column), in `trials` a row.

    The signals are those of `trial_signals`. As in the thesis, every trial gets an answer.
    """
    import pandas as pd

    counts = []
    for shape in SHAPES:
        signals = trial_signals(
            shape, trials, noise=noise, offset=offset, strides=strides, seed=seed
        )
        counts.append(np.bincount(shape_distances(signals).argmin(axis=1), minlength=len(SHAPES)))
    return pd.DataFrame(counts, index=pd.Index(SHAPES, name="true"), columns=list(SHAPES))
