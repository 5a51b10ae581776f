"""What can be measured of each step, for the length rules to work from."""

from typing import NamedTuple

import numpy as np

from ..core import InputError, Recording, Steps, signals
from ..core._arrays import Array
from ._bounce import acceleration, slow_part, unit
from ._reckon import step_periods

CUTOFF = 3.0  # Hz, as in Baranski and Strumillo


class StepFeatures(NamedTuple):
    """One value (k,) for each step.

    cadence: steps a second, from the time since the step before.
    bounce: m/s², the range of the acceleration's length, low-passed at 3 Hz, within the step.
    variance: m²/s⁴, of the same signal.
    turn: rad turned in a step, left or right; 0 without a gyroscope.
    """

    cadence: Array
    bounce: Array
    variance: Array
    turn: Array


def step_features(rec: Recording, steps: Steps) -> StepFeatures:
    """Measure each step, over the time since the one before."""
    acc = acceleration(rec, "step length")
    size = signals.lowpass(rec.t, np.linalg.norm(acc, axis=1), CUTOFF)
    periods = step_periods(steps)
    mean, mean_square = (_reduce(np.add, rec, steps, values) for values in (size, size**2))
    count = _reduce(np.add, rec, steps, np.ones(len(rec)))
    variance = np.maximum(mean_square / count - (mean / count) ** 2, 0)

    turn = np.zeros(len(steps))
    if rec.gyro is not None:
        yaw = signals.integrate(rec.t, np.sum(rec.gyro * unit(slow_part(rec.t, acc)), axis=1))
        # Over a whole stride, so that the sway of the hips cancels.
        before, after = np.interp([steps.t - 1.5 * periods, steps.t + periods / 2], rec.t, yaw)
        turn = np.abs(after - before) / 2
    return StepFeatures(1 / periods, range_in_steps(rec, steps, size), variance, turn)


def range_in_steps(rec: Recording, steps: Steps, values: Array) -> Array:
    """The greatest less the least of `values` (n,) within each step."""
    return _reduce(np.maximum, rec, steps, values) - _reduce(np.minimum, rec, steps, values)


def _reduce(operation: np.ufunc, rec: Recording, steps: Steps, values: Array) -> Array:
    """Combine the samples of each step: from the step before to just past its own peak."""
    if len(steps) and not (rec.t[0] - 1 <= steps.t[0] and steps.t[-1] <= rec.t[-1] + 1):
        raise InputError(
            f"{rec.name} runs from {rec.t[0]:.1f} s to {rec.t[-1]:.1f} s, but the steps from "
            f"{steps.t[0]:.1f} s to {steps.t[-1]:.1f} s. Give this recording's steps, as times in "
            "seconds and not as sample numbers."
        )
    periods = step_periods(steps)
    starts = np.minimum(np.searchsorted(rec.t, steps.t - periods), len(rec) - 1)
    stops = np.maximum(np.searchsorted(rec.t, steps.t + 0.1 * periods), starts + 1)
    # reduceat combines from each index to the next, so every second result is a step's.
    edges = np.column_stack([starts, stops]).ravel()
    return operation.reduceat(np.append(values, 0.0), edges)[::2]
