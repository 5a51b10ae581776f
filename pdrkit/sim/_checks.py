"""Checks of the simulator's arguments."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from ..core import InputError


def number(
    name: str, value: Any, unit: str, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return `value` as a float if it is finite and lies from `low` to `high`."""
    try:
        result = float(value)
    except (TypeError, ValueError):
        result = math.nan
    if not (math.isfinite(result) and low <= result <= high):
        span = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        span = span if low > -math.inf else ""
        raise InputError(f"{name} is {value!r}; pass a finite number{span} ({unit}).")
    return result


def whole(name: str, value: Any, low: int) -> int:
    """Return `value` as an int if it is a whole number of at least `low`."""
    if not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} is {value!r}; pass a whole number of at least {low}.")
    return int(value)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose, so that changing one part leaves the others as they were."""
    return np.random.default_rng([whole("seed", seed, 0), *purpose.encode()])
