"""Warnings about readings that are well formed but will mislead. Nothing here changes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ._arrays import Array
from .frames import GRAVITY

if TYPE_CHECKING:
    from ._recording import Recording

WARNING = "Warning: "
LOW_RATE = 20.0  # Hz; ten samples a step
# The smallest ranges that sensors are built with, less a margin: 2 g and 250 deg/s.
SMALLEST_RANGE = {"acc": 0.95 * 2 * GRAVITY, "gyro": 0.95 * np.radians(250)}
FASTEST_TURN = (8.0, 40.0)  # rad/s, usually and at most: a runner's foot, a gyroscope's range
EARTH_FIELD = (18.0, 75.0)  # µT; 22 to 67 outdoors, and a little more either way in buildings
AIR_PRESSURE = (30e3, 120e3)  # Pa


def health_notes(rec: Recording, raw: Mapping[str, Array] | None = None) -> list[str]:
    """One note for each sign of trouble, each beginning with WARNING.

    `raw` gives sensors' readings from before resampling, which rounds off clipped peaks.
    """
    with np.errstate(all="ignore"):
        found = [*_low_rates(rec), *_saturation(rec, raw or {}), *_odd_sizes(rec), *_odd_field(rec)]
    return [WARNING + text for text in found]


def steady_part(acc: Array, rows: int) -> float:
    """The usual length of the mean over `rows` samples: gravity if `acc` has it, else near 0.

    The mean of the lengths cannot tell, as a brisk walk alone reaches 9.8 m/s².
    """
    acc = acc[np.isfinite(acc).all(axis=1)]
    if not len(acc):
        return 0.0
    rows = max(1, min(len(acc), rows))
    means = acc[: len(acc) // rows * rows].reshape(-1, rows, 3).mean(axis=1)
    return float(np.median(np.linalg.norm(means, axis=1)))


def turns_too_fast(gyro: Array) -> bool:
    """Whether these (n, 3) readings are more than a walker gives in rad/s."""
    rates = np.abs(gyro[np.isfinite(gyro).all(axis=1)]).max(axis=1)
    return bool(len(rates) and np.any(np.percentile(rates, [50, 99.5]) > FASTEST_TURN))


def _low_rates(rec: Recording) -> list[str]:
    motion = [name for name in ("acc", "linear_acc", "gyro") if name in rec.sensors]
    rates = {name: min(rec.rate, rec.rates.get(name, np.inf)) for name in motion}
    slow = [f"{name} {rate:.3g} Hz" for name, rate in rates.items() if rate < 0.98 * LOW_RATE]
    if not slow:
        return []
    return [
        f"the rate is low ({', '.join(slow)}). Steps and turns are unreliable below "
        f"{LOW_RATE:g} Hz; set the app's rate to 100 Hz."
    ]


def _saturation(rec: Recording, raw: Mapping[str, Array]) -> list[str]:
    found = []
    for name, smallest in SMALLEST_RANGE.items():
        values = raw.get(name, getattr(rec, name))
        if values is not None and (count := _clipped(values, smallest)):
            found.append(
                f"{name} is saturated in {count} samples, which stop at the end of the sensor's "
                "range. Choose a wider range or move more gently."
            )
    return found


def _clipped(values: Array, smallest: float) -> int:
    """How many samples pile up at an axis's extreme, where a free signal thins out."""
    clipped = np.zeros(len(values), dtype=bool)
    for axis in (*values.T, *-values.T):
        if (top := axis.max()) >= smallest:
            at_top = axis >= 0.998 * top
            just_below = np.sum(axis >= 0.97 * top) - at_top.sum()
            flat = np.any(at_top[1:] & at_top[:-1])
            if flat and at_top.sum() >= max(4, just_below) and not at_top.all():
                clipped |= at_top
    return int(clipped.sum())


def _odd_sizes(rec: Recording) -> list[str]:
    found = []
    if rec.acc is not None:
        steady = steady_part(rec.acc, round(1.5 * rec.rate))
        if not 0.4 * GRAVITY < steady < 4 * GRAVITY:
            found.append(
                f"acc averages {steady:.3g} m/s² where gravity alone gives 9.8. "
                "It may be in another unit, such as g, or have gravity removed."
            )
    if rec.gyro is not None and turns_too_fast(rec.gyro):
        found.append(f"gyro reaches {np.abs(rec.gyro).max():.0f} rad/s. It may be in deg/s.")
    if rec.pressure is not None:
        pressure = np.median(rec.pressure)
        if not AIR_PRESSURE[0] < pressure < AIR_PRESSURE[1]:
            found.append(
                f"pressure is about {pressure:.4g} Pa where air gives 100,000. "
                "It may be in hPa or kPa."
            )
    return found


def _odd_field(rec: Recording) -> list[str]:
    if rec.mag is None:
        return []
    low, usual, high = np.percentile(np.linalg.norm(rec.mag, axis=1), [10, 50, 90])
    if not 2 < usual < 5000:
        return [f"mag is about {usual:.3g} µT, the Earth's 25 to 65. It may be in another unit."]
    if EARTH_FIELD[0] < usual < EARTH_FIELD[1] and high - low < 0.8 * usual:
        return []
    return [
        f"mag measures {low:.0f} to {high:.0f} µT where the Earth gives a steady 25 to 65. The "
        "magnetometer is uncalibrated or near iron, so north is unreliable. Wave the phone in a "
        "figure of eight before recording."
    ]
