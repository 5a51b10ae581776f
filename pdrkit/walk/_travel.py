"""Checking the steps against the accelerometer, which feels every start, stop and turn.

Added up, the accelerometer gives the velocity, but for a drift that soon outgrows it. The steps
give a velocity too, but for an unknown scale and direction. With the slow part taken out of both,
least squares finds the one complex factor that turns and stretches the steps to fit.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import solveh_banded

from ..core import signals
from ..core._arrays import Array
from ..core.frames import GRAVITY
from ._bounce import block_means, level

RATE = 4.0  # Hz
DRIFT = 0.05  # Hz; slower changes of velocity are taken for drift
SMOOTHING = 0.8  # s either side, which takes out the to and fro of a stride
# What else is in the accelerometer's velocity, as standard deviations on each device axis:
ACC_BIAS = 0.05  # m/s²
GYRO_BIAS = 0.005  # rad/s
REACH = 0.2  # m from the body's axis to the phone, which therefore swings wide in a turn
SCALE_SPREAD = 0.2  # by which the step lengths may be wrong, as a share
DISAGREEMENT, STRAIGHTNESS = 2.5, 0.07  # how fast each of these spoils the measured scale


class Fit(NamedTuple):
    """How the steps compare with the accelerometer."""

    factor: complex = 0j  # by which to multiply the steps
    spread: float = np.inf  # its standard deviation
    scale: float = 1.0  # by which their lengths should be multiplied, all doubts considered


def fit_travel(t: Array, acc: Array, gyro: Array, matrices: Array, path: Array) -> Fit:
    """Compare `path` (n,), the steps' complex position in m at times `t` (n,), with the sensors.

    acc, gyro: (n, 3). matrices: (n, 3, 3), the attitude.
    """
    clock = signals.integrate(t, np.ones(len(t)))  # it stands still in a gap
    edges = np.arange(0, clock[-1], 1 / RATE)
    if len(edges) < 4 * RATE:
        return Fit()
    axes = level(matrices)
    force = np.sum(axes * acc, axis=1) + GRAVITY * _levelling(t, gyro, matrices)
    means = block_means(clock, np.column_stack([force, axes]), edges)[1]
    walked = np.diff(np.interp(edges, clock, path)) * RATE
    biases = _add_up(means[:, 1:])
    columns = [walked, 1j * walked, biases, 1j * GRAVITY * _add_up(biases)]
    columns += [np.gradient(means[:, 1:], axis=0) * RATE, _add_up(means[:, 0])]
    table = _without_drift(
        scipy.ndimage.gaussian_filter1d(np.column_stack(columns), SMOOTHING * RATE, axis=0)
    )
    X, y = table[:, :-1], table[:, -1]

    priors = np.repeat([10, ACC_BIAS, GYRO_BIAS, REACH], [2, 3, 3, 3])
    near_steps = scipy.ndimage.gaussian_filter1d(1.0 * (walked != 0), RATE) ** 2
    if near_steps.max() < 0.5:
        return Fit()
    weights = near_steps / 0.1**2
    for _ in range(4):
        # Samples are alike for about two seconds, and together they count as one.
        weighted = X.conj().T * weights / (2 * RATE)
        covariance = np.linalg.inv((weighted @ X).real + np.diag(priors**-2.0))
        found = covariance @ (weighted @ y).real
        # Where the fit is worse than usual, the phone was moved about or a sensor faltered.
        misfit = scipy.ndimage.gaussian_filter1d(np.abs(y - X @ found) ** 2 / 2, 3 * RATE) + 1e-4
        weights = near_steps / np.maximum(misfit, np.median(misfit[near_steps >= 0.5]))
    factor, spread = complex(*found[:2]), float(np.sqrt(covariance[0, 0]))
    felt, stepped = y - X[:, 2:] @ found[2:], X[:, 0]

    # The factor itself comes out too small where the steps are noisy; the ratio of sizes does not.
    ratio = np.sqrt(weights @ np.abs(felt) ** 2 / (weights @ np.abs(stepped) ** 2 + 1e-12)) + 1e-9
    disagreement = max(1 - (abs(factor) / ratio) ** 2, 0)
    # The fit sees only changes of velocity, which say little of a walk that is mostly straight.
    seen = np.sqrt(near_steps @ np.abs(stepped) ** 2 / (near_steps @ np.abs(walked) ** 2)) + 1e-9
    errors = [spread / ratio, DISAGREEMENT * disagreement**2, STRAIGHTNESS * (1 / seen - 1) ** 2]
    gain = SCALE_SPREAD**2 / (SCALE_SPREAD**2 + np.sum(np.square(errors)))
    return Fit(factor, spread, float(ratio**gain))


def _levelling(t: Array, gyro: Array, matrices: Array) -> Array:
    """The tilt (n,) in rad, as a level direction, that the attitude filter has added so far.

    The filter takes a lasting acceleration for a tilt, and so hides the very thing sought here.
    """
    up, pose = (matrices[1:, 2] + matrices[:-1, 2]) / 2, level(matrices[1:] + matrices[:-1]) / 2
    turned = np.cross(up, (gyro[1:] + gyro[:-1]) / 2) * np.diff(t)[:, None]
    added = np.sum(pose * (np.diff(matrices[:, 2], axis=0) - turned), axis=1)
    return np.cumsum(np.r_[0, np.where(signals.gap_after(t), 0, added)])


def _add_up(rates: Array) -> Array:
    return (np.cumsum(rates, axis=0) - rates / 2) / RATE


def _without_drift(values: Array) -> Array:
    """`values` (m, ...) less Whittaker's smooth curve through them, which holds up to the ends.

    That curve minimises the squared misfit plus a multiple of its own squared third difference.
    """
    third, stiffness = np.array([-1.0, 3, -3, 1]), (RATE / (2 * np.pi * DRIFT)) ** 6
    bands = np.zeros((4, len(values)))
    for k in range(4):
        bands[k, : len(values) - k] = np.convolve(
            np.ones(len(values) - 3), third[k:] * third[: 4 - k]
        )
    bands *= stiffness
    bands[0] += 1
    return values - solveh_banded(bands, values, lower=True)
