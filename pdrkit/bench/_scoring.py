"""Running methods on one walk and scoring them. This is the work that each worker gets."""

import time
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import InputError, Walk
from ._estimate import Estimate, Task
from ._fitting import Failure
from ._measures import MEASURES, marks
from ._parallel import describe
from ._stages import STAGES, Stage, mount_of


def measures_for(stage: Stage, walk: Walk, asked: Sequence[str]) -> list[str]:
    """What this walk is scored by: none if the stage or the measures do not suit it."""
    if mount_of(walk) in stage.mounts:
        for group in [asked] if asked else stage.measures:
            if fitting := [name for name in group if MEASURES[name].fits(walk)]:
                also = () if asked else stage.also
                return fitting + [name for name in also if MEASURES[name].fits(walk)]
    return []


def defaults_on(walk: Walk, seed: int) -> Estimate:
    """The default estimate. Of the truth it is told the start, and nothing else."""
    known = marks(walk.truth)
    t, x, y = known[0].tolist() if len(known) else (0.0, 0.0, 0.0)
    return Estimate(Task(walk.rec, mount_of(walk), walk.plan, (x, y), t, seed))


def attempt(stage: Stage, method: Any, usual: Estimate) -> tuple[Estimate, float]:
    """The estimate with `method` in the stage's place, and the CPU time that it took, in s."""
    if isinstance(method, Failure):
        raise InputError(method.problem)
    earlier = {name: getattr(usual, name) for name in stage.needs}
    # Copies, so that a method that writes to its arguments spoils nothing for the others.
    known = Estimate(replace(usual.task, rec=deepcopy(usual.rec)), **deepcopy(earlier))
    began = time.process_time()
    results = stage.call(method, known)
    seconds = time.process_time() - began
    return Estimate(usual.task, **earlier | results), seconds


def score_walk(
    stage: str, methods: Mapping[str, Any], walk: Walk, measures: Sequence[str], seed: int
) -> list[dict[str, Any]]:
    """A row for each method and measure. Whatever a method raises goes into its rows."""
    usual, rows = defaults_on(walk, seed), []
    minutes = max(walk.rec.duration, 1e-3) / 60
    for name, method in methods.items():
        found, seconds, problem = None, np.nan, ""
        try:
            found, seconds = attempt(STAGES[stage], method, usual)
        except (Exception, SystemExit) as error:
            problem = describe(error)
        for measure in measures:
            value, why = (np.nan, problem) if found is None else _error(measure, found, walk)
            row = {"measure": measure, "unit": MEASURES[measure].unit, "method": name}
            rows.append(row | {"error": value, "ms_per_minute": 1e3 * seconds / minutes})
            rows[-1]["problem"] = why
    return rows


def _error(measure: str, found: Estimate, walk: Walk) -> tuple[float, str]:
    try:
        value = float(MEASURES[measure].error(found, walk.truth))
    except Exception as error:  # the later stages could not go on from the method's result
        return np.nan, describe(error)
    return (value, "") if np.isfinite(value) else (np.nan, "The result left nothing to score.")
