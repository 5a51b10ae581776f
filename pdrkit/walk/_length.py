"""The rules for the length of a step, from the simplest to the default.

Each rule is `rule(rec, steps, **parameters)` and gives (k,) lengths in m. The first three need only
the walker's height or the times of the steps. The others use what `step_features`, at the end of
the file, measures in each step. `_step_model.py` fits the parameters to a person. Chapter 04
teaches them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import Array, InputError, Recording, Steps, number, running_percentile, signals
from ..sensors import low_passed_gravity, unit
from ._reckon import step_periods
from ._steps import acceleration, vertical_acceleration

STEP_TO_HEIGHT = {"female": 0.413, "male": 0.415, None: 0.414}
# Zhao's table, as Daum gives it: steps in two seconds at which a row begins, and its share of
# the walker's height.
TABLE_ROWS = (2, 3, 4, 5, 6, 8)
TABLE_SHARES = np.array([1 / 5, 1 / 4, 1 / 3, 1 / 2, 1 / 1.2, 1, 1.2])
CUTOFF = 3.0  # Hz, of the low-pass on the acceleration, as in Baranski and Strumillo


def constant_length(rec: Recording, steps: Steps, *, length: float = 0.7) -> Array:
    """Give every step the same length.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    length : float
        In m: a known distance over its count of steps.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    From Ilkovičová et al., section 5. Chapter 04 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.constant_length(rec, walk.filtered_steps(rec), length=0.75).sum()), 1)
    15.0
    """
    return np.full(len(steps), number("length", length, "m", 0.05, 3))


def height_length(
    rec: Recording, steps: Steps, *, height: float = 1.7, sex: str | None = None
) -> Array:
    """Give every step a fixed share of the walker's height.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    height : float
        In m.
    sex : {"female", "male", None}
        Sets the share: 0.413, 0.415 or 0.414.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    From Daum (2015), section 4.5.4. Chapter 04 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.height_length(rec, walk.filtered_steps(rec), height=1.8)[0]), 3)
    0.745
    """
    if sex not in STEP_TO_HEIGHT:
        raise InputError(f"sex is {sex!r}; the rule knows 'female', 'male' and None.")
    return np.full(len(steps), STEP_TO_HEIGHT[sex] * number("height", height, "m", 0.3, 4))


def cadence_table_length(rec: Recording, steps: Steps, *, height: float = 1.7) -> Array:
    """Look up each step's length, as a share of the height, in a table of cadences.

    The share rises in jumps, from 1/5 below one step a second to 1.2 from four steps a second.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    height : float
        The walker's, in m.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    Zhao's table, as Daum (2015) gives it in section 3.2.4. Chapter 04 teaches it.

    Examples
    --------
    >>> from pdrkit import Steps, sim, walk
    >>> steps = Steps([0.6, 1.2, 1.65])  # the last one is quicker
    >>> walk.cadence_table_length(sim.still(2).rec, steps, height=1.8).round(2).tolist()
    [0.6, 0.6, 0.9]
    """
    rows = np.digitize(2 / step_periods(steps), TABLE_ROWS)
    return TABLE_SHARES[rows] * number("height", height, "m", 0.3, 4)


def weinberg_length(rec: Recording, steps: Steps, *, k: float = 0.43) -> Array:
    """Weinberg's rule: a step's length grows with the fourth root of its bounce.

    With the extremes of the vertical acceleration within the step, in m/s²::

        length = k (a_max - a_min)^(1/4)

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    k : float
        The walker's constant, in m/(m/s²)^¼.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    The acceleration is low-passed at 3 Hz first, as in Baranski and Strumillo (2012), section 3.2.
    Chapter 04 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.weinberg_length(rec, walk.filtered_steps(rec))[10]), 2)
    0.6
    """
    vertical = signals.lowpass(rec.t, vertical_acceleration(rec), CUTOFF)
    bounce = _range(vertical, _step_edges(rec, steps))
    return number("k", k, "m/(m/s²)^¼", 0.02, 3) * bounce**0.25


def frequency_variance_length(
    rec: Recording, steps: Steps, *, alpha: float = 0.12, beta: float = 0.005, gamma: float = 0.42
) -> Array:
    """Make a step's length linear in its cadence and in the variance of its acceleration.

    With the two as `step_features` measures them::

        length = max(alpha cadence + beta variance + gamma, 0)

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    alpha, beta, gamma : float
        In m·s, m/(m/s²)² and m.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    From Ilkovičová et al., section 6. The paper prints no values. These are round ones for an
    average adult: fit your own with `fit_step_model`. Chapter 04 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.frequency_variance_length(rec, walk.filtered_steps(rec))[10]), 2)
    0.67
    """
    cadence, _, variance, _ = step_features(rec, steps)
    lengths = number("alpha", alpha, "m·s") * cadence + number("beta", beta, "s⁴/m") * variance
    return np.maximum(lengths + number("gamma", gamma, "m"), 0)


# --------------------------------------------------------------------------------------------------
# The default rule.


REFERENCE_BOUNCE = 5.0  # m/s², at which `scale` is the length of a step
NEIGHBOURS = 21  # steps that show how this walker is going at present
WEAK_STEP_POWER = 0.6  # a weak step's length falls with this power of its bounce
TURN_COST = 0.25  # log of the length lost for each rad turned in this step
WINDING_COST = 0.6  # the same for each rad of the median turn of its neighbours
RUNNING_CADENCE = 2.2  # steps a second
# These serve when nothing was fitted. Between people, a hard bounce is partly habit, so the power
# is lower than the 1/4 that holds for one person.
DEFAULT_PARAMETERS = {"scale": 0.71, "power": 0.15}


def bounce_length(rec: Recording, steps: Steps, *, scale: float, power: float = 0.25) -> Array:
    """The default rule: Weinberg's, with corrections for starts, stops, turns and running.

    A straight step with the same bounce as its neighbours has::

        length = scale (bounce / 5 m/s²)^power

    A step that is weaker than its neighbours, or turns, is shorter. A running step is longer.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    scale : float
        The length in m of a step with a bounce of 5 m/s².
    power : float
        From 0 to 1. Weinberg's is 1/4.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    Chapter 04 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> round(float(walk.bounce_length(rec, walk.filtered_steps(rec), scale=0.75)[10]), 2)
    0.7
    """
    scale, power = number("scale", scale, "m", 0.05, 3), number("power", power, "", 0, 1)
    cadence, bounce, _, turn = step_features(rec, steps)
    usual = np.maximum(running_percentile(bounce, NEIGHBOURS, 75), 1e-9)
    lengths = scale * (usual / REFERENCE_BOUNCE) ** power
    # A step much weaker than its neighbours is a first, a last or a shuffle.
    lengths *= np.minimum(bounce / usual, 1) ** WEAK_STEP_POWER
    # A walker who keeps turning is short of room, and takes shorter steps throughout.
    lengths *= np.exp(-TURN_COST * turn - WINDING_COST * running_percentile(turn, NEIGHBOURS))
    # A runner also covers ground in the air, which the bounce does not show.
    return lengths * np.clip(running_percentile(cadence, NEIGHBOURS) / RUNNING_CADENCE, 1, 1.4)


# --------------------------------------------------------------------------------------------------
# What can be measured of each step.


class StepFeatures(NamedTuple):
    """What `step_features` measures: one value for each of k steps.

    Attributes
    ----------
    cadence : ndarray, shape (k,)
        Steps a second, from the time since the step before.
    bounce : ndarray, shape (k,)
        The range within the step of the acceleration's magnitude, low-passed at 3 Hz, in m/s².
    variance : ndarray, shape (k,)
        Of the same signal, in m²/s⁴.
    turn : ndarray, shape (k,)
        The angle turned in the step, left or right, in rad; 0 without a gyroscope.
    """

    cadence: Array
    bounce: Array
    variance: Array
    turn: Array


def step_features(rec: Recording, steps: Steps) -> StepFeatures:
    """Measure each step, over the time since the one before.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.

    Returns
    -------
    StepFeatures
        The cadence, bounce, variance and turn of each step.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, walk
    >>> t = np.arange(0, 10, 0.01)
    >>> bounce = -2 * np.cos(2 * np.pi * 2 * t)  # two steps a second
    >>> rec = Recording.from_arrays(t, acc=np.outer(9.81 + bounce, [0, 0, 1]))
    >>> features = walk.step_features(rec, walk.filtered_steps(rec))
    >>> round(float(features.cadence[10]), 1), round(float(features.bounce[10]), 1)
    (2.0, 3.9)
    """
    acc = acceleration(rec, "step length")
    size = signals.lowpass(rec.t, np.linalg.norm(acc, axis=1), CUTOFF)
    periods = step_periods(steps)
    edges = _step_edges(rec, steps)
    count = edges[1::2] - edges[::2]
    mean, mean_square = (_reduce(np.add, values, edges) / count for values in (size, size**2))
    variance = np.maximum(mean_square - mean**2, 0)

    turn = np.zeros(len(steps))
    if rec.gyro is not None:
        up = unit(low_passed_gravity(rec.t, acc))
        yaw = signals.integrate(rec.t, np.sum(rec.gyro * up, axis=1))
        # The turn is measured over a whole stride, so that the sway of the hips cancels.
        before, after = np.interp([steps.t - 1.5 * periods, steps.t + periods / 2], rec.t, yaw)
        turn = np.abs(after - before) / 2
    return StepFeatures(1 / periods, _range(size, edges), variance, turn)


def _step_edges(rec: Recording, steps: Steps) -> Array:
    """Each step's start and stop row in turn, (2k,): from the step before to just past its peak."""
    if len(steps) and not (rec.t[0] - 1 <= steps.t[0] and steps.t[-1] <= rec.t[-1] + 1):
        raise InputError(
            f"{rec.name} runs from {rec.t[0]:.1f} s to {rec.t[-1]:.1f} s, but the steps from "
            f"{steps.t[0]:.1f} s to {steps.t[-1]:.1f} s. Give this recording's steps, as times in "
            "seconds and not as sample numbers."
        )
    periods = step_periods(steps)
    starts = np.minimum(np.searchsorted(rec.t, steps.t - periods), len(rec) - 1)
    stops = np.maximum(np.searchsorted(rec.t, steps.t + 0.1 * periods), starts + 1)
    return np.column_stack([starts, stops]).ravel()


def _range(values: Array, edges: Array) -> Array:
    """The greatest less the least of `values` (n,) within each step."""
    return _reduce(np.maximum, values, edges) - _reduce(np.minimum, values, edges)


def _reduce(operation: np.ufunc, values: Array, edges: Array) -> Array:
    # reduceat combines from each index to the next, so every second result is a step's.
    return operation.reduceat(np.append(values, 0.0), edges)[::2]
