"""Small helpers that every package uses: checks of arguments, then operations on arrays."""

import math
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from ._errors import InputError

Array = NDArray[Any]


# --------------------------------------------------------------------------------------------------
# Checks that turn an argument into an array or a number, or say what is wrong with it.


def as_array(name: str, values: ArrayLike, *shape: int | None) -> Array:
    """Return a float copy of `values`; a None in `shape` allows any length.

    The copy stays writeable, because scipy's `Rotation.apply` refuses read-only arrays.
    """
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None
    fits = array.ndim == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    )
    if not fits:
        expected = str(shape).replace("None", "n")
        raise InputError(f"{name} has shape {array.shape}; pass an array of shape {expected}.")
    return array


def finite_array(name: str, values: ArrayLike, *shape: int | None) -> Array:
    """As `as_array`, for values among which there may be no NaN or infinity."""
    array = as_array(name, values, *shape)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; pass finite numbers only.")
    return array


def freeze_fields(value: Any, **shapes: tuple[int | None, ...]) -> None:
    """Replace the named fields of a frozen dataclass by checked arrays; None stays None."""
    for name, shape in shapes.items():
        field = getattr(value, name)
        if field is not None:
            object.__setattr__(value, name, as_array(name, field, *shape))


def number(
    name: str, value: Any, unit: str, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return `value` as a float if it is finite and lies from `low` to `high`."""
    with suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(float(value)) and low <= float(value) <= high:
            return float(value)
    span = f" from {low:g} to {high:g}" if high < math.inf else f" from {low:g} up"
    span = span if low > -math.inf else ""
    unit = f", in {unit}" if unit else ""
    shown = repr(value) if isinstance(value, str) else value
    raise InputError(f"{name} is {shown}; give a number{span}{unit}.")


def positive(name: str, value: Any, unit: str = "") -> float:
    """Return `value` as a float if it is finite and above zero."""
    with suppress(TypeError, ValueError, OverflowError):
        if 0 < value < math.inf:
            return float(value)
    unit = f", in {unit}" if unit else ""
    raise InputError(f"{name} must be a positive number{unit}; got {value!r}.")


def whole(name: str, value: Any, low: int) -> int:
    """Return `value` as an int if it is a whole number of at least `low`."""
    if not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} is {value!r}; pass a whole number of at least {low}.")
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a `value` that is not among `choices`. A None among them goes unmentioned."""
    with suppress(TypeError, ValueError):  # a list or an array cannot be looked up
        if value in choices:
            return
    listed = ", ".join(str(choice) for choice in choices if choice is not None)
    raise InputError(f"There is no {name} called {value!r}. Choose from {listed}.")


def check_type(name: str, value: Any, kind: Any, wanted: str) -> None:
    """Refuse a `value` that is not a `kind`. `wanted` says what to pass, and where to get it."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}. Pass {wanted}.")


def check_attitude(name: str, attitude: Any, count: int) -> None:
    """Refuse anything but one Rotation that holds `count` rotations."""
    if not isinstance(attitude, Rotation) or attitude.as_quat().shape != (count, 4):
        raise InputError(f"{name} must be one Rotation of {count} rotations, one for each rec.t.")


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A seed's random stream for one `purpose`, independent of its streams for other purposes."""
    return np.random.default_rng([whole("seed", seed, 0), *purpose.encode()])


# --------------------------------------------------------------------------------------------------
# Operations on arrays.


def interpolate(times: ArrayLike, t: Array, values: Array) -> Array:
    """Interpolate `values` (n,) or (n, k), known at `t`, linearly; the ends are held."""
    times = np.asarray(times, dtype=float)
    if values.ndim == 1:
        return np.interp(times, t, values)
    return np.stack([np.interp(times, t, column) for column in values.T], axis=-1)


def runs(mask: ArrayLike) -> Array:
    """Start and stop (exclusive) indices of each run of True, shape (k, 2)."""
    padded = np.concatenate([[False], np.asarray(mask, dtype=bool), [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def running_percentile(
    values: Array, size: int, percent: float = 50, mode: Any = "reflect"
) -> Array:
    """A percentile, by default the median, of the `size` values around each of `values` (n,)."""
    # scipy 1.16 wrongly returns zeros for a 1D array shorter than the window. In 2D it is right.
    if len(values) < size:
        return scipy.ndimage.percentile_filter(values[:, None], percent, (size, 1), mode=mode)[:, 0]
    return scipy.ndimage.percentile_filter(values, percent, size, mode=mode)
