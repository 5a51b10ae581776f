"""Checking the numbers that tune a detector or a length rule."""

import math
from numbers import Real

from ..core import InputError


def within(name: str, value: float, unit: str, low: float = -1e9, high: float = 1e9) -> float:
    """Return `value`, or raise an InputError if it is not a number from `low` to `high`."""
    if isinstance(value, Real) and math.isfinite(value) and low <= value <= high:
        return float(value)
    limits = f" from {low:g} to {high:g}" if high < 1e9 else f" from {low:g} up" * (low > -1e9)
    raise InputError(f"{name} is {value}; give a number{limits}{f', in {unit}' * bool(unit)}.")
