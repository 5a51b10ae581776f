"""The methods that an idea is set beside. The one called "default" is what pdrkit uses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from .. import foot, fusion, sensors, stairs, walk
from ..core import Plan, Recording, Steps, Track, Walk
from ..core._arrays import Array
from ..pipeline import estimate_track
from ._fitting import fingerprint, fitted
from ._measures import true_distance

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
}
