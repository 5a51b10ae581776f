"""Methods on the bench: the built-in ones, and how any method is fitted, run and scored."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from .. import foot, fusion, learn, sensors, stairs, walk
from ..core import Array, InputError, Plan, Recording, Steps, Track, Walk, check_type
from ..pipeline import estimate_track
from ._measures import MEASURES, marks, seen_path, true_distance
from ._parallel import describe
from ._stages import STAGES, Estimate, Stage, mount_of

# --------------------------------------------------------------------------------------------------
# Running methods on one walk and scoring them. This is the work that each worker gets.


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
    return Estimate(walk.rec, mount_of(walk), walk.plan, (x, y), t, seed)


def attempt(stage: Stage, method: Any, usual: Estimate) -> tuple[Estimate, float]:
    """The estimate with `method` in the stage's place, and the CPU time that it took, in s."""
    if isinstance(method, str):  # in its place stands the reason why it could not be fitted
        raise InputError(method)
    earlier = {name: getattr(usual, name) for name in stage.needs}
    # Copies, so that a method that writes to its arguments spoils nothing for the others.
    known = usual.given(rec=deepcopy(usual.rec), **deepcopy(earlier))
    began = time.process_time()
    results = stage.call(method, known)
    seconds = time.process_time() - began
    return usual.given(**earlier | results), seconds


def score_walk(
    stage: str, methods: Mapping[str, Any], walk: Walk, measures: Sequence[str], seed: int
) -> list[dict[str, Any]]:
    """A row for each method and measure. Whatever a method raises goes into its rows."""
    usual, rows = defaults_on(walk, seed), []
    minutes = max(walk.rec.duration, 1e-3) / 60
    for name, method in methods.items():
        try:
            found, seconds = attempt(STAGES[stage], method, usual)
            errors = [_error(measure, found, walk) for measure in measures]
        except (Exception, SystemExit) as error:
            seconds, errors = np.nan, [(np.nan, describe(error))] * len(measures)
        for measure, (value, problem) in zip(measures, errors, strict=True):
            row = {"measure": measure, "unit": MEASURES[measure].unit, "method": name}
            timing = {"ms_per_minute": 1e3 * seconds / minutes}
            rows.append(row | {"error": value, **timing, "problem": problem})
    return rows


def _error(measure: str, found: Estimate, walk: Walk) -> tuple[float, str]:
    try:
        value = float(MEASURES[measure].error(found, walk.truth))
    except Exception as error:  # the later stages could not go on from the method's result
        return np.nan, describe(error)
    return (value, "") if np.isfinite(value) else (np.nan, "The result left nothing to score.")


# --------------------------------------------------------------------------------------------------
# Methods that learn from walks, and keeping them away from the walks that they are scored on.


@dataclass(frozen=True)
class Fitted:
    """Made by `fitted`."""

    fit: Callable[..., Any]
    on: Any = None


def fitted(fit: Callable[[list[Walk]], Callable[..., Any]], *, on: Any = None) -> Fitted:
    """Mark a method that learns: `fit(walks)` sees their truth, and returns the function to score.

    `compare` splits each set into folds, and scores each fold with a function fitted on the rest.

    on: fit once on these walks instead, named as in `compare`: to learn on simulated walks and be
        scored on real ones, say. They must not be among those scored.
    """
    check_type("fit", fit, Callable, "a function of a list of walks, without brackets")
    return Fitted(fit, on)


def fingerprint(rec: Recording) -> str:
    """The same for the same readings, whatever the walk is called."""
    readings = (rec.t, rec.acc, rec.linear_acc, rec.gyro)
    return sha256(b"".join(each.tobytes() for each in readings if each is not None)).hexdigest()


def fit_on(fit: Callable[..., Any], walks: list[Walk]) -> Callable[..., Any] | str:
    """The function that `fit` makes of copies of these walks, or why it made none."""
    if not walks:
        return "There are no other walks to fit on. Add walks, or of more people."
    try:
        method = fit([replace(w, rec=deepcopy(w.rec), truth=deepcopy(w.truth)) for w in walks])
    except Exception as error:
        return f"While fitting: {describe(error)}"
    if not callable(method):
        return f"The fit must return a function to score, not {type(method).__name__}."
    return method


# --------------------------------------------------------------------------------------------------
# The methods that an idea is set beside. The one called "default" is what pdrkit uses.


DEFAULT = "default"
MOST_REMEMBERED = 2000
_step_times: dict[str, Array] = {}


def _remembered_steps(rec: Recording) -> Array:
    """The default's step times. Every fold of every fitted rule asks for them again."""
    if (times := _step_times.get(key := fingerprint(rec))) is None:
        if len(_step_times) >= MOST_REMEMBERED:
            _step_times.clear()
        times = _step_times[key] = walk.detect_steps(rec).t
    return times


def _fit_rule(walks: list[Walk], *, rule: str) -> Callable[..., Array]:
    measured = [each for each in walks if true_distance(each.truth)]
    distances = [true_distance(each.truth) for each in measured]
    recs = [each.rec for each in measured]
    model = walk.fit_step_model(recs, distances, rule, detector=_remembered_steps)
    return partial(walk.step_lengths, model=model)


def _top_edge(rec: Recording, steps: Steps, attitude: Rotation) -> Array:
    """The walker goes where the top of the phone points."""
    x, y, _ = attitude[np.searchsorted(rec.t, steps.t).clip(max=len(rec) - 1)].apply([0, 1, 0]).T
    return np.arctan2(y, x)


def _snapped(
    rec: Recording, steps: Steps, attitude: Rotation, mount: str, plan: Plan | None
) -> Array:
    """The default, laid along the plan's main directions, or else along the walk's own."""
    headings = walk.step_headings(rec, steps, attitude, mount)
    # Four times the angle is the same for all four directions of a square grid.
    own = np.angle(np.exp(4j * headings).sum()) / 4 + np.arange(4) * np.pi / 2
    directions = own if plan is None else walk.dominant_directions(plan)
    return walk.snap_headings(steps.t, headings, directions)


def _map(plan: Plan | None, **settings: Any) -> fusion.Source:
    return _no_evidence() if plan is None else fusion.map_source(plan, **settings)


def _off_walls(plan: Plan | None) -> fusion.Source:
    """People seldom brush along a wall."""
    if plan is None:
        return _no_evidence()
    roomy = replace(plan, preferred=plan.walkable.buffer(-0.4))
    return fusion.map_source(roomy, probable=0.8, thin_walls=False, steering=0)


def _no_evidence(rec: Recording | None = None) -> fusion.Source:
    return fusion.Source(lambda cloud, i: None)


def _whole_turn(headings: Array) -> str:
    """The shape whose whole turn is nearest. It cannot tell a C from a U."""
    turned = abs(np.unwrap(headings)[-1] - headings[0])
    return min(stairs.SHAPES, key=lambda shape: abs(abs(stairs.template(shape)[-1]) - turned))


def _textbook(rec: Recording, mount: str) -> Track:
    """The plainest method of each chapter, with no map."""
    if mount == "foot":
        plain: dict[str, Any] = {"smooth": False, "zero_rate": False, "level_floor": False}
        return foot.track_foot(rec, stance_detector=foot.shoe_stance, **plain)
    return estimate_track(
        rec,
        mount,
        gps=False,
        detector=walk.filtered_steps,
        length_model=walk.weinberg_length,
        attitude_filter=sensors.complementary_filter,
    )


def _fit_velocity(walks: list[Walk]) -> Callable[..., Track]:
    """Steps, fused with a velocity model of those walks that have a dense true path."""
    dense = [each for each in walks if each.truth.t is not None and each.truth.xyz is not None]
    if not dense:
        raise InputError("A velocity model needs walks with a dense path, truth.t and truth.xyz.")
    pairs = [(each.rec, np.column_stack(seen_path(each.truth))) for each in dense]
    people = [str(each.truth.extras.get("person", each.name)) for each in dense]
    model = learn.fit_velocity(pairs, people=people, passes=40, progress=False)
    return partial(estimate_track, plan=None, gps=False, velocity_model=model)


def _fit_radio(walks: list[Walk]) -> Callable[..., Track]:
    """The default, with a radio map of those walks that were made on the same plan."""
    floors = defaultdict(list)
    for each in walks:
        floors[each.plan.name if each.plan else ""].append((each.rec, marks(each.truth)))
    maps = {name: fusion.radio_map(survey) for name, survey in floors.items()}

    def with_wifi(rec: Recording, mount: str, plan: Plan | None, start: Any, seed: int) -> Track:
        radio = maps.get(plan.name if plan else "")
        return estimate_track(rec, mount, start, plan=plan, seed=seed, radio=radio)

    return with_wifi


def _closed(rec: Recording, mount: str) -> Track:
    """Dead reckoning, with the loops closed that tags and Wi-Fi scans show."""
    loops = np.vstack([fusion.tag_loops(rec.annotations), fusion.wifi_loops(rec.wifi)])
    return fusion.optimize_track(estimate_track(rec, mount, gps=False), loops=loops)


BUILT_IN: dict[str, dict[str, Any]] = {
    "detector": {
        DEFAULT: walk.detect_steps,
        "threshold_steps": walk.threshold_steps,
        "filtered_steps": walk.filtered_steps,
        "mean_peak_steps": walk.mean_peak_steps,
        "swing_steps": walk.swing_steps,
    },
    "length_model": {
        DEFAULT: walk.step_lengths,
        "constant_length": walk.constant_length,
        "cadence_table_length": walk.cadence_table_length,
        "weinberg_length": walk.weinberg_length,
        "frequency_variance_length": walk.frequency_variance_length,
        "weinberg, fitted": fitted(partial(_fit_rule, rule="weinberg")),
        "bounce, fitted": fitted(partial(_fit_rule, rule="bounce")),
    },
    "attitude_filter": {
        DEFAULT: sensors.estimate_attitude,
        **({"vqf_attitude": sensors.vqf_attitude} if find_spec("vqf") else {}),
        "complementary_filter": sensors.complementary_filter,
        "compass_attitude": sensors.compass_attitude,
    },
    "heading_model": {DEFAULT: walk.step_headings, "top edge": _top_edge, "snapped": _snapped},
    "stance_detector": {
        DEFAULT: foot.detect_stance,
        "shoe_stance": foot.shoe_stance,
        "song_stance": foot.song_stance,
    },
    "likelihood": {
        DEFAULT: _map,
        "areas only": partial(_map, thin_walls=False, steering=0),
        "no likelihood": _no_evidence,
    },
    "source": {DEFAULT: _no_evidence, "keep off walls": _off_walls, "steering twice": _map},
    # None leaves floor_changes to its own choice, which also counts the landings.
    "stair_classifier": {DEFAULT: None, "classify": stairs.classify, "whole turn": _whole_turn},
    "tracker": {
        DEFAULT: estimate_track,
        "no map or GPS": partial(estimate_track, plan=None, gps=False),
        "textbook": _textbook,
    },
    "wifi": {DEFAULT: estimate_track, "radio map, fitted": fitted(_fit_radio)},
    "loop_closure": {DEFAULT: partial(estimate_track, plan=None, gps=False), "pose graph": _closed},
    "odometry": {
        DEFAULT: partial(estimate_track, plan=None, gps=False),
        "velocity model, fitted": fitted(_fit_velocity),
    },
}
