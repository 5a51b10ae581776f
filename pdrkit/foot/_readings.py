"""What real sensors need before the filter: peaks rebuilt, holes allowed for, the bias found."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..core._arrays import Array, runs
from ._stance import Windows, squares

SMALLEST_RANGE = 4.0  # rad/s; no gyroscope clips below 250 deg/s
PLATEAU = 0.96  # calibration and filtering make a clipped top wobble a little
PILE = 0.98
EDGE = 0.01  # s, over which the slopes beside a plateau are measured
PEAK_DOUBT = 1.5  # a rebuilt peak is a guess: its doubt, as a multiple of what was added

LOST, SHORTEST_HOLE = 2.5, 0.02  # samples and s; a longer wait for the next one is a hole
HEEL_STRIKE = 0.04  # s

REST_WINDOW = 0.5  # s
SWAY_WINDOW = 0.1  # s; a mean over this keeps the sway and removes the sensor's noise
SWAY = 0.6  # how much of that wobble is left in the mean over REST_WINDOW
CALMEST = 1e-3  # rad/s; less wobble than this earns no more weight
REST_WOBBLE = 0.025  # rad/s; a foot that sways more is not at rest
LARGEST_BIAS = 0.1  # rad/s
USUAL_BIAS = 0.01  # rad/s


class Rest(NamedTuple):
    """The k samples at which the foot rests, and the gyroscope's bias (3,) that they show.

    mean (k, 3) and doubt (k,): the turn rate over REST_WINDOW, and how much of it may be sway.
    """

    rows: Array
    mean: Array
    doubt: Array
    bias: Array


def rebuild_peaks(t: Array, gyro: Array, rate: float) -> tuple[Array, Array]:
    """Bridge each flat top at the end of the gyroscope's range by a cubic with the edges' slopes.

    Returns the new readings (n, 3), and the noise (n, 4) that they add, as in `Samples`. A peak
    that was round to begin with is hardly changed.
    """
    axes, gyro, noise = gyro.T.copy(), gyro.copy(), np.zeros((len(t), 4))
    edge = max(1, round(EDGE * rate))
    for axis, sign in product(range(3), (1, -1)):  # a bias makes the two limits differ
        size = sign * axes[axis]
        if (limit := size.max()) < SMALLEST_RANGE:
            continue
        high = size > PLATEAU * limit
        if np.count_nonzero(size > PILE * limit) < np.count_nonzero(high) / 2:
            continue  # free peaks thin out towards the top, clipped ones pile up
        for first, stop in runs(high).tolist():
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


def allow_for_lost_samples(t: Array, acc: Array, gyro: Array, noise: Array) -> Array:
    """Add to `noise` (n, 4) what may have happened where samples are missing; returns those rows.

    A straight line across a hole misses by about as much as the readings vary around it, once the
    hole is long enough to hide a heel strike.
    """
    dt = np.diff(t, prepend=t[0])
    usual = np.median(dt[:: len(dt) // 1000 + 1])
    rows = np.flatnonzero(dt > max(LOST * usual, SHORTEST_HOLE))
    if not len(rows):
        return rows
    near = (rows[:, None] + np.arange(-10, 10)).clip(0, len(t) - 1)
    hidden = dt[rows] * np.minimum((dt[rows] - usual) / HEEL_STRIKE, 1) ** 2
    noise[rows, :3] += hidden[:, None] * gyro[near].var(axis=1)
    noise[rows, 3] += hidden * acc[near].var(axis=1).sum(axis=1)
    return rows


def find_rest(t: Array, gyro: Array, stance: Array, rate: float) -> Rest:
    """Find where the foot does not even turn, and read the gyroscope's bias there.

    A standing person sways, so the calmest moments count most, wherever in the walk they are.
    """
    # Only a long stance can hold a rest, so only those are looked at, with a window's margin.
    width, near = round(REST_WINDOW * rate), np.zeros(len(t), dtype=bool)
    stances = runs(stance)
    for first, stop in stances[np.diff(stances)[:, 0] > 0.8 * width].tolist():
        near[max(0, first - width) : stop + width] = True
    rows = np.flatnonzero(near)
    if not len(rows):
        return Rest(rows, np.zeros((0, 3)), np.zeros(0), np.zeros(3))
    windows, gyro = Windows(t[rows]), gyro[rows]
    mean = windows.mean(gyro, REST_WINDOW)
    slow = windows.mean(squares(windows.mean(gyro, SWAY_WINDOW)), REST_WINDOW)
    wobble = np.sqrt(np.maximum(slow - squares(mean), 0.0))
    calm = stance[rows] & (wobble < REST_WOBBLE) & (squares(mean) < LARGEST_BIAS**2)
    rows, mean, wobble = rows[calm], mean[calm], wobble[calm]
    if not len(rows):
        return Rest(rows, mean, wobble, np.zeros(3))

    weights = 1 / (wobble**2 + CALMEST**2) ** 2
    looks = max(1.0, weights.sum() / weights.max() / width)
    weights /= weights.sum()
    doubt = SWAY * (weights @ wobble) / np.sqrt(looks)
    trust = USUAL_BIAS**2 / (USUAL_BIAS**2 + doubt**2)  # a brief, restless rest is half believed
    return Rest(rows, mean, SWAY * wobble, trust * (weights @ mean))
