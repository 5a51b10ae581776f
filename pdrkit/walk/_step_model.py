"""Choosing a rule for the step length: the default, or one fitted to a person.

A `StepModel` is the name of a rule in `_length.py` and its parameters. Most rules are proportional
to one parameter, so fitting them to a measured distance is one division.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import Array, InputError, Recording, StepModel, Steps, as_array, check_choice
from . import _length as rules
from ._direction import MOUNTS, find_carries, scaled
from ._length import step_features
from ._steps import detect_steps

# Each rule, and the parameter to which it is proportional, if there is one. Stored calibrations
# hold these names and their parameters' names, so neither may change.
RULES: dict[str, tuple[Callable[..., Array], str | None]] = {
    "bounce": (rules.bounce_length, "scale"),
    "constant": (rules.constant_length, "length"),
    "height": (rules.height_length, "height"),
    "cadence_table": (rules.cadence_table_length, "height"),
    "weinberg": (rules.weinberg_length, "k"),
    "frequency_variance": (rules.frequency_variance_length, None),
}
MIN_STEPS = 6  # in a walk to fit to
STEP_LENGTH_RANGE = (0.2, 2.0)  # m; a mean step outside this shows a wrong distance
PRIOR_MEAN = np.array([0.12, 0.005, 0.42])  # an average walker's alpha, beta and gamma
PRIOR_SPREAD = np.array([0.3, 0.05, 0.6])  # their standard deviations between people
WALK_ERROR = 0.005  # m, in the mean step of one measured walk


def step_lengths(
    rec: Recording,
    steps: Steps,
    mount: str | None = None,
    model: StepModel | None = None,
    *,
    attitude: Rotation | None = None,
) -> Array:
    """The length of each step on level ground, by the default rule or a fitted one.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    mount : {"hand", "pocket", "bag", None}
        Where the phone was, as in `step_headings`. It matters only with `attitude`.
    model : StepModel, optional
        From `fit_step_model`, for this person with the phone where it was then. Without one,
        `bounce_length` is used with values that suit most adults.
    attitude : Rotation, optional
        One for each `rec.t`. With it, and without a model, the lengths are scaled to the speed that
        the accelerometer shows in the turns, as `estimate_track` does.

    Returns
    -------
    ndarray, shape (k,)
        The length of each step, in m.

    Notes
    -----
    Chapter 04 teaches it.

    Examples
    --------
    >>> from pdrkit import sim, walk
    >>> made = sim.simulate(sim.Route().pause(1).walk(20).pause(1))
    >>> round(float(walk.step_lengths(made.rec, walk.detect_steps(made.rec)).sum()))  # of 20 m
    20
    """
    if model is None:
        check_choice("phone mount", mount, (None, *MOUNTS))
        lengths = rules.bounce_length(rec, steps, **rules.DEFAULT_PARAMETERS)
        if attitude is None:
            return lengths
        return scaled(lengths, find_carries(rec, steps, attitude, mount, lengths))
    check_choice("step model", model.name, RULES)
    rule, _ = RULES[model.name]
    try:
        inspect.signature(rule).bind(rec, steps, **model.parameters)
    except TypeError as error:
        raise InputError(
            f"The parameters do not fit the step model {model.name!r} ({error}). "
            "Make it with fit_step_model."
        ) from None
    return rule(rec, steps, **model.parameters)


def fit_step_model(
    recs: Recording | Iterable[Recording],
    distances: ArrayLike,
    name: str = "bounce",
    *,
    detector: Callable[[Recording], Steps | ArrayLike] = detect_steps,
) -> StepModel:
    """Fit a rule for the step length to one person, from walks over measured distances.

    Parameters
    ----------
    recs : Recording or iterable of Recording
        One walk or several.
    distances : float or array_like
        The length of each whole walk, in m.
    name : str
        "bounce" (the default rule), "constant", "height", "cadence_table", "weinberg" or
        "frequency_variance". The last needs walks at different paces to learn its slopes, and
        otherwise stays close to an average walker's. A fitted height is the one that makes the rule
        right, not the person's own.
    detector : callable
        The one that you will track with, since the fit makes up for steps that it misses.

    Returns
    -------
    StepModel
        Pass it to `step_lengths`, or keep it as `Calibration(step_model=...)`.

    Notes
    -----
    Chapter 04 teaches it.

    Examples
    --------
    >>> from pdrkit import sim, walk
    >>> made = sim.simulate(sim.Route().pause(1).walk(20).pause(1))
    >>> model = walk.fit_step_model(made.rec, 20)
    >>> other = sim.simulate(sim.Route().pause(1).walk(30).pause(1), seed=1).rec
    >>> round(float(walk.step_lengths(other, walk.detect_steps(other), model=model).sum()))
    29
    """
    check_choice("step model", name, RULES)
    rule, factor = RULES[name]
    recs = list(recs) if isinstance(recs, Iterable) else [recs]
    if not recs or not all(isinstance(rec, Recording) for rec in recs):
        raise InputError("Fitting a step model needs a Recording, or a list of them.")
    metres = as_array("distances", np.atleast_1d(np.asarray(distances, dtype=object)), len(recs))
    walks = [(rec, _checked_steps(rec, detector, d)) for rec, d in zip(recs, metres, strict=True)]
    if factor is None:
        return StepModel(name, _fit_frequency_variance(walks, metres))
    at_one = sum(rule(rec, steps, **{factor: 1.0}).sum() for rec, steps in walks)
    return StepModel(name, {factor: float(metres.sum() / at_one)})


def _checked_steps(
    rec: Recording, detector: Callable[[Recording], Steps | ArrayLike], distance: float
) -> Steps:
    """The steps of a walk, or an InputError if they are too few or do not match the distance."""
    found = detector(rec)
    steps = found if isinstance(found, Steps) else Steps(as_array("step times", found, None))
    if len(steps) < MIN_STEPS:
        raise InputError(
            f"{rec.name}: only {len(steps)} steps were found, too few to fit a step length. "
            "Record a straight walk of 20 m or more."
        )
    if not STEP_LENGTH_RANGE[0] <= distance / len(steps) <= STEP_LENGTH_RANGE[1]:
        raise InputError(
            f"{rec.name}: {distance:g} m in {len(steps)} steps is {distance / len(steps):.2f} m a "
            "step. Give the distance of the whole recording, in metres."
        )
    return steps


def _fit_frequency_variance(
    walks: list[tuple[Recording, Steps]], distances: Array
) -> dict[str, float]:
    """Least squares on each walk's mean step, with an average walker as the prior."""
    features = [step_features(rec, steps) for rec, steps in walks]
    means = np.array([[walk.cadence.mean(), walk.variance.mean(), 1] for walk in features])
    mean_steps = distances / [len(steps) for _, steps in walks]
    usual = PRIOR_MEAN * mean_steps.sum() / (means @ PRIOR_MEAN).sum()
    rows = np.vstack([means / WALK_ERROR, np.diag(1 / PRIOR_SPREAD)])
    wanted = np.concatenate([mean_steps / WALK_ERROR, usual / PRIOR_SPREAD])
    fitted = np.linalg.lstsq(rows, wanted)[0]
    return dict(zip(("alpha", "beta", "gamma"), fitted.tolist(), strict=True))
