"""What real sensors need before the filter: clipped peaks rebuilt, and the bias found at rest."""

from typing import NamedTuple

import numpy as np

from ..core._arrays import Array, runs
from ._stance import Windows, squares

SMALLEST_RANGE = 4.0  # rad/s; no gyroscope clips below 250 deg/s
PLATEAU = 0.975  # calibration and filtering make a clipped top wobble a little
EDGE = 0.015  # s, over which the slopes beside a plateau are measured
PEAK_DOUBT = 1.5  # a rebuilt peak is a guess: its doubt, as a multiple of what was added

REST_WINDOW = 0.5  # s
REST_WOBBLE = 0.025  # rad/s; a foot that sways more is not at rest
LARGEST_BIAS = 0.1  # rad/s
USUAL_BIAS = 0.005  # rad/s


class Rest(NamedTuple):
    """Where the foot rests (n,), and the gyroscope's bias (3,) with its standard deviation.

    mean (n, 3) and wobble (n,): the turn rate's mean and spread over REST_WINDOW. All in rad/s.
    """

    mask: Array
    bias: Array
    doubt: float
    mean: Array
    wobble: Array


def rebuild_peaks(t: Array, gyro: Array, rate: float) -> tuple[Array, Array]:
    """Bridge each flat top at the end of the gyroscope's range by a cubic with the edges' slopes.

    Returns the new readings and the squared noise density that they add, both (n, 3). A peak that
    was round to begin with is hardly changed.
    """
    gyro, noise = gyro.copy(), np.zeros(gyro.shape)
    edge = max(1, round(EDGE * rate))
    for axis, reading in enumerate(gyro.T):
        size = np.abs(reading)
        if (limit := size.max()) < SMALLEST_RANGE:
            continue
        for first, stop in runs(size > PLATEAU * limit).tolist():
            before = first - 1
            if stop - first < 3 or before < edge or stop + edge >= len(t):
                continue
            if (length := t[stop] - t[before]) > 0.5:  # a gap, or no foot
                continue
            rising = (size[before] - size[before - edge]) / (t[before] - t[before - edge])
            falling = (size[stop] - size[stop + edge]) / (t[stop + edge] - t[stop])
            u = (t[first:stop] - t[before]) / length
            cubic = size[before] + (size[stop] - size[before]) * u * u * (3 - 2 * u)
            cubic += length * u * (1 - u) * (rising * (1 - u) + falling * u)
            added = np.clip(cubic - size[first:stop], 0, limit)
            reading[first:stop] += added * np.sign(reading[first:stop])
            noise[first:stop, axis] = (PEAK_DOUBT * added.mean()) ** 2 * length
    return gyro, noise


def find_rest(windows: Windows, gyro: Array, stance: Array) -> Rest:
    """Find where the foot does not even turn, and read the gyroscope's bias there.

    A standing person sways, so the calmest moments count most, wherever in the walk they are.
    """
    mean = windows.mean(gyro, REST_WINDOW)
    turning = squares(mean)
    wobble = np.sqrt(np.maximum(windows.mean(squares(gyro), REST_WINDOW) - turning, 0.0))
    mask = stance & (wobble < REST_WOBBLE) & (turning < LARGEST_BIAS**2)
    if not mask.any():
        return Rest(mask, np.zeros(3), USUAL_BIAS, mean, wobble)
    weights = 1 / (wobble[mask] ** 2 + 1e-6) ** 2
    bias = np.average(mean[mask], axis=0, weights=weights)
    looks = max(1.0, weights.sum() / weights.max() / (REST_WINDOW * windows.rate))
    doubt = 0.3 * np.average(wobble[mask], weights=weights) / np.sqrt(looks)
    # A reading no larger than its own doubt is more likely sway than bias.
    trust = max(0.0, 1 - 3 * doubt**2 / max(bias @ bias, 1e-18))
    return Rest(mask, trust * bias, float(doubt), mean, wobble)
