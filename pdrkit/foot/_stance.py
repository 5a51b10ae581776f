"""When is the foot on the ground? Each detector gives one True or False for each sample."""

import numpy as np

from ..core import InputError, Recording
from ..core._arrays import Array
from ..core.signals import segments

PURPOSE = "finding when a foot stands"
LEAST_RATE = 20.0  # Hz


def detect_stance(
    rec: Recording,
    *,
    window: float = 0.04,
    span: float = 1.1,
    ratio: float = 1.5,
    floor: float = 0.3,
    peak_share: float = 0.17,
) -> Array:
    """Stance by `shoe_statistic`, under a threshold that follows the gait.

    No fixed threshold serves both slow stairs and running. This one is `ratio` times the
    statistic's least value over `span` seconds, about one stride. It is never below `floor`
    (rad/s), nor above `peak_share` of the greatest value: a lull in mid-swing is no stance.

    Raises an InputError if the sensor keeps moving without the swings and rests of a foot.
    """
    statistic = shoe_statistic(rec, window=window)
    least, most = (sliding(rec, statistic, span, kind) for kind in ("minimum", "maximum"))
    _require_gait(rec, least, most)
    return statistic < np.maximum(floor, np.minimum(ratio * least, peak_share * most))


def _require_gait(rec: Recording, least: Array, most: Array) -> None:
    """Within a stride a foot's statistic varies 20-fold or more; a phone's, about 6-fold."""
    walking = (most > 3.5) & (most > 12 * least)
    running = (most > 9) & (most > 6 * least)
    striding = walking | running
    carried = ~striding & (most > 0.6) & (least > 0.08)
    if carried.sum() > max(2 * striding.sum(), min(2 * rec.rate, len(rec) / 2)):
        raise never_still(rec)


def never_still(rec: Recording) -> InputError:
    """The error for a recording that does not come from a foot."""
    return InputError(
        f"{rec.name}: the sensor is never still for a stance as it moves, so it does not seem to "
        'be on a foot. For a phone use mount="hand" or "pocket". Otherwise strap the sensor '
        "firmly to a shoe, and check that acc is in m/s² and gyro in rad/s."
    )


def shoe_stance(rec: Recording, *, threshold: float = 0.6, window: float = 0.04) -> Array:
    """Stance wherever `shoe_statistic` is below a fixed `threshold` (rad/s)."""
    return shoe_statistic(rec, window=window) < threshold


def shoe_statistic(rec: Recording, *, window: float = 0.04, acc_weight: float = 0.3) -> Array:
    """How far the sensor is from rest, (n,) rad/s: the SHOE test of Skog et al. (2010).

    It is the RMS over `window` seconds of the turn rate and of the specific force's departure
    from gravity, of which 1 m/s² counts as `acc_weight` rad/s. The original is its square over
    the gyroscope's noise variance. Gravity is as the sensor reads it, so calibration is no matter.
    """
    acc, gyro = readings(rec)
    turning = sliding(rec, squares(gyro), window)
    steady = np.sqrt(squares(sliding(rec, acc, window)))
    shaking = sliding(rec, squares(acc), window) - steady**2
    calm = turning + acc_weight**2 * shaking
    gravity = np.median(steady[calm <= np.percentile(calm, 10)])
    return np.sqrt(np.maximum(calm + (acc_weight * (steady - gravity)) ** 2, 0.0))


def song_stance(
    rec: Recording,
    *,
    thresholds: tuple[float, float, float] = (0.3, 30.0, 0.5),
    window: float = 0.1,
    axes: tuple[int, int] = (1, 2),
) -> Array:
    """Stance wherever all three `song_variances` are below their `thresholds` (Song 2022).

    The thesis gives no values for the thresholds or the window; these suit an ordinary walk.
    """
    return np.all(song_variances(rec, window=window, axes=axes) < thresholds, axis=1)


def song_variances(rec: Recording, *, window: float = 0.1, axes: tuple[int, int] = (1, 2)) -> Array:
    """Variances (n, 3) of the energy, product and sum of two accelerometer axes.

    axes: the ones that point forward and up; by default y and z.
    window: s, ending at each sample. The units are (m/s²)², and (m/s²)⁴ for the product.
    """
    if len(axes) != 2 or len(set(axes) & {0, 1, 2}) != 2:
        raise InputError(f"axes is {axes!r}; pass two of 0, 1 and 2, such as (1, 2) for y and z.")
    forward, up = rec.require("acc", PURPOSE)[:, list(axes)].T
    signals = np.column_stack([np.hypot(forward, up), forward * up, forward + up])
    mean, mean_square = (sliding(rec, v, window, trailing=True) for v in (signals, signals**2))
    return np.maximum(mean_square - mean**2, 0.0)


def readings(rec: Recording) -> tuple[Array, Array]:
    """The accelerometer and the gyroscope, or an InputError if they cannot follow a foot."""
    acc, gyro = (rec.require(sensor, "following a foot") for sensor in ("acc", "gyro"))
    for sensor in ("acc", "gyro"):
        rec.require_rate(sensor, LEAST_RATE, "following a foot")
    return acc, gyro


def squares(vectors: Array) -> Array:
    """The squared length of each row."""
    return np.einsum("ij,ij->i", vectors, vectors)


def sliding(
    rec: Recording, values: Array, window: float, kind: str = "uniform", *, trailing: bool = False
) -> Array:
    """The mean ("uniform"), "minimum" or "maximum" over `window` seconds, never across a gap.

    Unlike `signals.moving_mean` it counts samples instead of resampling, which would take longer
    than the whole Kalman filter.
    """
    from scipy import ndimage

    if not 0 < window < np.inf:
        raise InputError(f"A window must last longer than 0 s; got {window}.")
    half = max(1, round(window * rec.rate / 2))
    apply = getattr(ndimage, f"{kind}_filter1d")
    result = np.empty_like(values)
    for part in segments(rec.t):
        apply(values[part], 2 * half + 1, 0, result[part], origin=half * trailing)
    return result
