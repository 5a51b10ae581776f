"""Ready-made figures of a recording, its steps and its track."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import plotly.graph_objects as go
import shapely

from ..core import InputError, Plan, Recording, Steps, Track, Truth, signals
from ..core._arrays import Array
from ..core._uncertainty import TO_95
from ._figures import figure, line, points, stack, x_and_y
from ._style import AXIS_COLORS, COLORS, plain

LABELS = {
    "acc": "acceleration (m/s²)",
    "linear_acc": "acc. less gravity (m/s²)",
    "gyro": "turn rate (rad/s)",
    "mag": "magnetic field (µT)",
    "pressure": "pressure (Pa)",
}


def plot_recording(rec: Recording, *sensors: str) -> go.Figure:
    """The named sensors ("acc", "gyro", "mag", "pressure") against time; by default all."""
    panels = []
    for sensor in sensors or [name for name in LABELS if name in rec.sensors] or ["acc"]:
        if sensor not in LABELS:
            raise InputError(f"There is no plot of {sensor!r}. Choose from {', '.join(LABELS)}.")
        values = rec.require(sensor, "this plot")
        if values.ndim == 1:
            traces = [_broken_at_gaps(rec.t, values, sensor, "raw")]
        else:
            axes = zip(values.T, AXIS_COLORS, AXIS_COLORS.values(), strict=True)
            traces = [_broken_at_gaps(rec.t, *axis) for axis in axes]
        panels.append(figure(*traces, x="time (s)", y=LABELS[sensor], height=300))
    return stack(*panels, title=rec.name)


def plot_steps(rec: Recording, steps: Steps, *, truth: Truth | None = None) -> go.Figure:
    """The signal that the detector looked at, with the steps it found and, if given, the true."""
    signal = steps.signal
    if signal is None:
        signal = np.linalg.norm(rec.require("acc", "this plot"), axis=1)
    traces = [_broken_at_gaps(rec.t, signal, "signal", "raw")]
    if steps.threshold is not None:
        traces.append(_broken_at_gaps(rec.t, steps.threshold, "threshold", "grey"))
    traces.append(points(steps.t, np.interp(steps.t, rec.t, signal), "steps", "estimate"))
    title = f"{len(steps)} steps"
    if truth is not None and truth.step_times is not None:
        low = np.full(len(truth.step_times), signal.min())
        traces.append(points(truth.step_times, low, "true steps", "truth", symbol="line-ns-open"))
        title += f" found, {truth.step_count} taken"
    return figure(*traces, x="time (s)", y="step signal (m/s²)", title=title)


def plot_track(
    track: Track | Mapping[str, Track],
    *,
    truth: Truth | None = None,
    plan: Plan | None = None,
    title: str | None = None,
    ellipses: int = 6,
) -> go.Figure:
    """A map of one track, or of several by name, with the truth and the plan if given.

    ellipses: at how many places a single track shows the ellipse that should hold the true position
        nineteen times in twenty.
    """
    tracks = {"estimate": track} if isinstance(track, Track) else track
    first = next(iter(tracks.values()))
    traces = [] if plan is None else plan_traces(plan)
    if truth is not None:
        traces += _truth_traces(truth)
    others = cycle(("purple", "sky", "red", "green", "grey"))
    for name, each in tracks.items():
        traces.append(line(*x_and_y(each.xy), name, name if name in COLORS else next(others)))
    traces.append(points(*x_and_y(first.xy[0]), "start", "green", size=11))
    if len(tracks) == 1:
        traces.append(points(*x_and_y(first.xy[-1]), "end", "red", size=10, symbol="square"))
        walked = np.r_[0, np.cumsum(np.linalg.norm(np.diff(first.xy, axis=0), axis=1))]
        shares = np.arange(1, ellipses + 1) / max(ellipses, 1)
        traces += ellipse_traces(first, np.searchsorted(walked, shares * walked[-1]))
    if title is None:
        title = f"{first.distance:.1f} m walked" if len(tracks) == 1 else ""
    x, y = ("x (m); north is unknown", "y (m)") if first.relative else ("east (m)", "north (m)")
    return figure(*traces, x=x, y=y, title=title, equal=True)


def ellipse_traces(track: Track, rows: Array) -> list[go.Scatter]:
    """A trace with the 95% ellipses of these `rows` of a track, or none if it has no covariance."""
    if track.covariance is None or not len(rows):
        return []
    variances, axes = np.linalg.eigh(np.nan_to_num(track.covariance[rows, :2, :2]))
    angles = np.append(np.linspace(0, 2 * np.pi, 41), np.nan)  # NaN lifts the pen
    circle = TO_95 * np.array([np.cos(angles), np.sin(angles)])
    rings = track.xy[rows, :, None] + (axes * np.sqrt(variances.clip(0))[:, None]) @ circle
    x, y = np.hstack(list(rings))
    return [line(x, y, "95% ellipse", "sky", width=1)]


def plan_traces(plan: Plan) -> list[go.Scatter]:
    """Traces that draw a plan, to put first in a `figure`: forbidden areas grey, walls dark."""
    forbidden = shapely.box(*plan.bounds).difference(plan.walkable)
    traces = [_area(forbidden, "#E3E3E3")]
    if plan.preferred is not None:
        traces.append(_area(plan.preferred, "#DDF1EA"))
    edges = [plan.walkable.boundary, *([] if plan.walls is None else [plan.walls])]
    x, y = _joined(shapely.get_parts(edges)).T
    look = {"color": "#777777", "width": 1}
    traces.append(go.Scatter(x=x, y=y, mode="lines", line=look, hoverinfo="skip", showlegend=False))
    if plan.credit:
        west, south = plan.bounds[:2]
        credit = {"text": [plain(plan.credit)], "textposition": "bottom right", "mode": "text"}
        traces.append(go.Scatter(x=[west], y=[south], textfont_size=10, showlegend=False, **credit))
    return traces


def _truth_traces(truth: Truth) -> list[go.Scatter]:
    if truth.xyz is not None:
        return [line(*x_and_y(truth.xyz), "truth")]
    if truth.waypoints is not None:
        return [line(*x_and_y(truth.waypoints[:, 1:]), "truth").update(mode="lines+markers")]
    return [] if truth.footprints is None else [points(*x_and_y(truth.footprints), "truth", size=5)]


def _area(geometry: shapely.Geometry, color: str) -> go.Scatter:
    # Plotly fills by the even-odd rule, so a ring inside another is a hole.
    x, y = _joined(shapely.get_rings(shapely.get_parts(geometry))).T
    return go.Scatter(
        x=x, y=y, mode="none", fill="toself", fillcolor=color, hoverinfo="skip", showlegend=False
    )


def _joined(lines: Array) -> Array:
    """The points of many shapely lines, with a row of NaN between one and the next."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    return np.insert(xy, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0)


def _broken_at_gaps(t: Array, values: Array, name: str, color: str) -> go.Scatter:
    breaks = [part.start for part in signals.segments(t)[1:]]
    return line(
        np.insert(t, breaks, np.nan), np.insert(values, breaks, np.nan), name, color, width=1.3
    )
