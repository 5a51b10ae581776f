"""What real sensors need before the filter: clipped peaks rebuilt, and the bias found at rest."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..core._arrays import Array, runs
from ._stance import Windows, squares

SMALLEST_RANGE = 4.0  # rad/s; no gyroscope clips below 250 deg/s
PLATEAU = 0.96  # calibration and filtering make a clipped top wobble a little
EDGE = 0.01  # s, over which the slopes beside a plateau are measured
PEAK_DOUBT = 1.5  # a rebuilt peak is a guess: its doubt, as a multiple of what was added

REST_WINDOW = 0.5  # s
SWAY_WINDOW = 0.1  # s; a mean over this keeps the sway and removes the sensor's noise
SWAY = 0.6  # how much of that wobble is left in the mean over REST_WINDOW
CALMEST = 1e-3  # rad/s; less wobble than this earns no more weight
REST_WOBBLE = 0.025  # rad/s; a foot that sways more is not at rest
LARGEST_BIAS = 0.1  # rad/s
USUAL_BIAS = 0.01  # rad/s


class Rest(NamedTuple):
    """Where the foot rests (n,), and the gyroscope's bias (3,).

    mean (n, 3) and wobble (n,): the turn rate's mean and spread over REST_WINDOW. All in rad/s.
    """

    mask: Array
    bias: Array
    mean: Array
    wobble: Array


def rebuild_peaks(t: Array, gyro: Array, rate: float) -> tuple[Array, Array]:
    """Bridge each flat top at the end of the gyroscope's range by a cubic with the edges' slopes.

    Returns the new readings and the squared noise density that they add, both (n, 3). A peak that
    was round to begin with is hardly changed.
    """
    gyro, noise = gyro.copy(), np.zeros(gyro.shape)
    edge = max(1, round(EDGE * rate))
    for axis, sign in product(range(3), (1, -1)):  # a bias makes the two limits differ
        size = sign * gyro[:, axis]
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
            gyro[first:stop, axis] += sign * added
            noise[first:stop, axis] = (PEAK_DOUBT * added.mean()) ** 2 * length
    return gyro, noise


def find_rest(windows: Windows, gyro: Array, stance: Array) -> Rest:
    """Find where the foot does not even turn, and read the gyroscope's bias there.

    A standing person sways, so the calmest moments count most, wherever in the walk they are.
    """
    mean = windows.mean(gyro, REST_WINDOW)
    turning = squares(mean)
    slow = squares(windows.mean(gyro, SWAY_WINDOW))
    wobble = np.sqrt(np.maximum(windows.mean(slow, REST_WINDOW) - turning, 0.0))
    mask = stance & (wobble < REST_WOBBLE) & (turning < LARGEST_BIAS**2)
    if not mask.any():
        return Rest(mask, np.zeros(3), mean, wobble)
    weights = 1 / (wobble[mask] ** 2 + CALMEST**2) ** 2
    bias = np.average(mean[mask], axis=0, weights=weights)
    looks = max(1.0, weights.sum() / weights.max() / (REST_WINDOW * windows.rate))
    doubt = SWAY * np.average(wobble[mask], weights=weights) / np.sqrt(looks)
    trust = USUAL_BIAS**2 / (USUAL_BIAS**2 + doubt**2)  # a brief, restless rest is half believed
    return Rest(mask, trust * bias, mean, wobble)
