"""Methods that learn from walks, and keeping them away from the walks that they are scored on."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np

from ..core import InputError, Recording, Walk
from ._parallel import describe


@dataclass(frozen=True)
class Fitted:
    """Made by `fitted`."""

    fit: Callable[..., Any]
    on: Any = None


@dataclass(frozen=True)
class Failure:
    """Stands in for a method that could not be fitted."""

    problem: str


def fitted(fit: Callable[[list[Walk]], Callable[..., Any]], *, on: Any = None) -> Fitted:
    """Mark a method that learns: `fit(walks)` sees their truth, and returns the function to score.

    `compare` splits each set into folds, and scores each fold with a function fitted on the rest.

    on: fit once on these walks instead, named as in `compare`: to learn on simulated walks and be
        scored on real ones, say. They must not be among those scored.
    """
    if not callable(fit):
        raise InputError("fitted takes a function of a list of walks: pass it without brackets.")
    return Fitted(fit, on)


def split(groups: Mapping[str, str], folds: int, seed: int) -> list[list[str]]:
    """The names of the walks in each fold. Walks of one group stay together."""
    labels = np.random.default_rng(seed).permutation(sorted(set(groups.values()))).tolist()
    dealt = (labels[first::folds] for first in range(min(folds, len(labels))))
    return [[name for name, label in groups.items() if label in hand] for hand in dealt]


def fingerprint(rec: Recording) -> str:
    """The same for the same readings, whatever the walk is called."""
    readings = (rec.t, rec.acc, rec.linear_acc, rec.gyro)
    return sha256(b"".join(each.tobytes() for each in readings if each is not None)).hexdigest()


def fit_on(fit: Callable[..., Any], walks: list[Walk]) -> Callable[..., Any] | Failure:
    """The function that `fit` makes of copies of these walks, or why it made none."""
    if not walks:
        return Failure("There are no other walks to fit on. Add walks, or of more people.")
    try:
        method = fit([replace(w, rec=deepcopy(w.rec), truth=deepcopy(w.truth)) for w in walks])
    except Exception as error:
        return Failure(f"While fitting: {describe(error)}")
    if not callable(method):
        return Failure(f"The fit must return a function to score, not {type(method).__name__}.")
    return method
