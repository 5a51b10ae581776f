"""Scoring an estimate against whatever truth a walk has. Each measure is an error: lower is better.

The table `MEASURES` at the end names each one, and says which walks have the truth that it needs.
docs/bench.md defines them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Array, Track, Truth, Walk, frames, interpolate, metrics, signals
from ..sensors import knows_north
from ._stages import Estimate

BLOCK = ["set", "kind", "measure", "unit"]  # the columns that scores must share to be compared
HALF_STRIDE = 0.65  # s, at a slow pace
SLOWEST = 0.25  # m/s; the direction of anything slower is mostly noise
SWAY_CUTOFF = 0.4  # Hz; a path smoothed to this has lost the sway of each stride
MARK_EVERY = 1.0  # s between the points at which a continuous reference path is compared


class Measure(NamedTuple):
    """`fits(walk)` says whether the walk has the truth that `error(estimate, truth)` needs."""

    unit: str
    fits: Callable[[Walk], bool]
    error: Callable[[Estimate, Truth], float]


# --------------------------------------------------------------------------------------------------
# Steps and distance.


def _count_error(found: Estimate, truth: Truth) -> float:
    true = truth.step_count or 0
    return 100 * abs(len(found.steps) - true) / max(true, 1)


def _step_error(found: Estimate, truth: Truth) -> float:
    true = np.asarray(truth.step_times)
    precision, recall, _ = metrics.score_steps(found.steps.t, true)
    return 100 * (1 - recall + (1 - precision) * len(found.steps) / max(len(true), 1))


def true_distance(truth: Truth) -> float:
    """Metres walked, as stated or along a level reference path; 0 where unknown."""
    if truth.distance is not None or truth.xyz is None or not truth.level:
        return truth.distance or 0.0
    smooth = signals.lowpass(*seen_path(truth), SWAY_CUTOFF)
    return float(np.linalg.norm(np.diff(smooth, axis=0), axis=1).sum())


# --------------------------------------------------------------------------------------------------
# Attitude, walking direction and stance.


def attitudes(found: Estimate, truth: Truth) -> tuple[Array, Rotation, Rotation]:
    """The times at which the reference saw the sensor (and it moved), and both attitudes then."""
    assert truth.t is not None and truth.attitude is not None
    scored = np.ones(len(truth.t), bool) & truth.extras.get("seen", True)
    scored &= truth.extras.get("movement", True)
    rows = np.searchsorted(found.rec.t, truth.t[scored] - 1e-6).clip(max=len(found.rec) - 1)
    return truth.t[scored], found.attitude[rows], truth.attitude[scored]


def _rms_degrees(errors: Callable[[Rotation, Rotation], Array]) -> Callable[..., float]:
    return lambda found, truth: np.degrees(metrics.rms(errors(*attitudes(found, truth)[1:])))


def direction_errors(found: Estimate, truth: Truth) -> tuple[Array, Array]:
    """The times of the steps that have a true direction, and their headings' errors in rad."""
    times = found.steps.t
    if truth.heading is not None:
        true = np.interp(times, np.asarray(truth.t), np.unwrap(truth.heading))
        return times, frames.wrap(found.headings - true)
    t, xy = seen_path(truth)
    before, after = (interpolate(times + side * HALF_STRIDE, t, xy) for side in (-1, 1))
    move = (after - before) @ [1, 1j]
    scored = (times > t[0] + HALF_STRIDE) & (times < t[-1] - HALF_STRIDE)
    scored &= np.abs(move) > SLOWEST * 2 * HALF_STRIDE
    return times[scored], frames.wrap(found.headings - np.angle(move))[scored]


def _stance_error(found: Estimate, truth: Truth) -> float:
    rows = np.searchsorted(found.rec.t, np.asarray(truth.t) - 1e-6).clip(max=len(found.rec) - 1)
    return 100 * float(np.mean(found.stance[rows] != np.asarray(truth.stance, dtype=bool)))


# --------------------------------------------------------------------------------------------------
# Tracks.


def marks(truth: Truth) -> Array:
    """Where the walker is known to have been: rows of time (s), x and y (m), perhaps none."""
    if truth.t is not None and truth.xyz is not None:
        t, xy = seen_path(truth)
        rows = np.unique(np.r_[np.searchsorted(t, np.arange(t[0], t[-1], MARK_EVERY)), len(t) - 1])
        return np.column_stack([t[rows], xy[rows]])
    return np.empty((0, 3)) if truth.waypoints is None else truth.waypoints


def seen_path(truth: Truth) -> tuple[Array, Array]:
    """The times (n,) and places (n, 2) at which a dense reference path saw the sensor."""
    t, xy = np.asarray(truth.t), np.asarray(truth.xyz)[:, :2]
    seen = np.isfinite(xy).all(axis=1)
    return t[seen], xy[seen]


def _has_path(walk: Walk) -> bool:
    return walk.mount != "bench" and len(marks(walk.truth)) > 1


def _shares_north(walk: Walk) -> bool:
    """Whether the recording and the truth can agree on directions without being turned."""
    return bool(walk.truth.extras.get("north", True)) and knows_north(walk.rec)


def _paired_points(track: Track, truth: Truth) -> tuple[Array, Array]:
    """Places (n, 2) on the track and the true places that they should be: by time, or in order."""
    if len(known := marks(truth)) > 1:
        return track.at(known[:, 0])[:, :2], known[:, 1:]
    true = np.asarray(truth.footprints)
    found = track.xy if track.strides is None else track.xy[track.strides]
    if len(found) == len(true):
        return found, true
    # A missed footprint would shift all later pairs, so pair by the share of the way walked.
    return interpolate(_share_walked(true), _share_walked(found), found), true


def _share_walked(xy: Array) -> Array:
    walked = np.r_[0, np.cumsum(np.linalg.norm(np.diff(xy, axis=0), axis=1))]
    return walked / (walked[-1] or 1)


def _shape_error(found: Estimate, truth: Truth) -> float:
    xy, true = _paired_points(found.track, truth)
    return float(np.linalg.norm(metrics.fit_turn(xy, true) - true, axis=1)[1:].mean())


def turned_to_fit(track: Track, truth: Truth) -> Track:
    """The whole track, moved and turned as for its shape error."""
    xy, true = _paired_points(track, truth)
    before, after = xy @ [1, 1j], metrics.fit_turn(xy, true) @ [1, 1j]
    turn = np.angle(np.vdot(before - before[0], after - after[0]))
    moved = after[0] + (track.xy @ [1, 1j] - before[0]) * np.exp(1j * turn)
    xyz = np.column_stack([moved.real, moved.imag, track.xyz[:, 2]])
    return replace(track, xyz=xyz, heading=track.heading + turn, covariance=None)


def _has_height(walk: Walk) -> bool:
    truth = walk.truth
    known = truth.xyz is not None or bool(truth.level or truth.closed_loop)
    return known and (walk.mount == "foot" or walk.rec.pressure is not None)


def _height_error(found: Estimate, truth: Truth) -> float:
    track = found.track
    rows = np.arange(len(track)) if track.strides is None else track.strides
    t, z = track.t[rows], track.xyz[rows, 2]
    if truth.t is not None and truth.xyz is not None:
        seen = np.isfinite(truth.xyz[:, 2])
        z = z - np.interp(t, truth.t[seen], truth.xyz[seen, 2])
    elif not truth.level:  # a loop ends as high as it began
        return float(abs(z[-1] - z[0]))
    return float(np.abs(z - z[0]).mean())


def _coverage_error(found: Estimate, truth: Truth) -> float:
    known = marks(truth)[1:]
    return abs(95 - 100 * metrics.coverage(found.track, known[:, 0], known[:, 1:]))


# --------------------------------------------------------------------------------------------------
# Stairs.


def _has_stairs(walk: Walk) -> bool:
    named = any(change.shape for change in walk.truth.floor_changes or ())
    return named or "shape" in walk.truth.extras


def _wrong_shapes(found: Estimate, truth: Truth) -> float:
    changes = found.floor_changes
    if not truth.floor_changes:  # one shape is known for the whole walk, but no times
        wrong = [change.shape != truth.extras["shape"] for change in changes] or [True]
        return 100 * float(np.mean(wrong))
    wrong = []
    for true in (change for change in truth.floor_changes if change.shape):
        shared = [min(c.t_end, true.t_end) - max(c.t_start, true.t_start) for c in changes]
        missed = max(shared, default=0) <= 0
        wrong.append(missed or changes[int(np.argmax(shared))].shape != true.shape)
    return 100 * float(np.mean(wrong))


# --------------------------------------------------------------------------------------------------
# All the measures.


MEASURES = {
    "count error": Measure("%", lambda walk: walk.truth.step_count is not None, _count_error),
    "step error": Measure("%", lambda walk: walk.truth.step_times is not None, _step_error),
    "distance error": Measure(
        "%",
        lambda walk: true_distance(walk.truth) > 0,
        lambda found, truth: 100 * abs(found.distance / true_distance(truth) - 1),
    ),
    "tilt error": Measure(
        "°", lambda walk: walk.truth.attitude is not None, _rms_degrees(metrics.tilt_errors)
    ),
    "heading error": Measure(
        "°",
        lambda walk: walk.truth.attitude is not None and _shares_north(walk),
        _rms_degrees(metrics.heading_errors),
    ),
    "direction error": Measure(
        "°",
        lambda walk: walk.truth.xyz is not None and _has_path(walk) and _shares_north(walk),
        lambda found, truth: np.degrees(np.abs(direction_errors(found, truth)[1]).mean()),
    ),
    "stance error": Measure("%", lambda walk: walk.truth.stance is not None, _stance_error),
    "position error": Measure(
        "m",
        lambda walk: _has_path(walk) and _shares_north(walk),
        lambda found, truth: metrics.waypoint_errors(found.track, marks(truth)).mean(),
    ),
    "shape error": Measure(
        "m", lambda walk: _has_path(walk) or walk.truth.footprints is not None, _shape_error
    ),
    # As a share of the track's own length, or a tracker that hardly moves would win.
    "loop gap": Measure(
        "%",
        lambda walk: bool(walk.truth.closed_loop),
        lambda found, truth: 100 * metrics.drift(found.track),
    ),
    "height error": Measure("m", _has_height, _height_error),
    "coverage error": Measure(
        "points", lambda walk: _has_path(walk) and _shares_north(walk), _coverage_error
    ),
    "stairs misnamed": Measure("%", _has_stairs, _wrong_shapes),
}
