"""Ready-made views of a recording, its steps and its track.

The flat figures come first, then the track in three dimensions, two animations, and the HTML page
that `pdrkit track` writes.
"""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go
import shapely

from ..core import (
    TO_95,
    Array,
    FloorChange,
    InputError,
    Plan,
    Recording,
    Steps,
    Track,
    Truth,
    check_choice,
    interpolate,
    runs,
    signals,
)
from ..stairs import floor_changes, floor_numbers
from ._explore import Panel, explore, player
from ._figures import AXIS_COLORS, COLORS, figure, line, line3d, plain, points, stack, x_and_y

LABELS = {
    "acc": "acceleration (m/s²)",
    "linear_acc": "acc. less gravity (m/s²)",
    "gyro": "turn rate (rad/s)",
    "mag": "magnetic field (µT)",
    "pressure": "pressure (Pa)",
}


def plot_recording(rec: Recording, *sensors: str) -> go.Figure:
    """Plot a recording's sensors against time, one above the other.

    Parameters
    ----------
    rec : Recording
        What to plot. Lines break at its gaps.
    *sensors : str
        Some of "acc", "linear_acc", "gyro", "mag" and "pressure". By default all that it has.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    panels = []
    for sensor in sensors or [name for name in LABELS if name in rec.sensors] or ["acc"]:
        check_choice("plot", sensor, LABELS)
        values = rec.require(sensor, "this plot")
        if values.ndim == 1:
            traces = [_broken_at_gaps(rec.t, values, sensor, "raw")]
        else:
            axes = zip(values.T, AXIS_COLORS, AXIS_COLORS.values(), strict=True)
            traces = [_broken_at_gaps(rec.t, *axis) for axis in axes]
        panels.append(figure(*traces, x="time (s)", y=LABELS[sensor], height=300))
    return stack(*panels, title=rec.name)


def plot_steps(rec: Recording, steps: Steps, *, truth: Truth | None = None) -> go.Figure:
    """Plot the signal that a step detector looked at, with the steps that it found.

    Parameters
    ----------
    rec : Recording
        In which the steps were found.
    steps : Steps
        If they carry no signal, the norm of the acceleration is drawn.
    truth : Truth, optional
        Its step times are marked too.

    Returns
    -------
    plotly.graph_objects.Figure
    """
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
    """Draw a map of one track or of several.

    Parameters
    ----------
    track : Track or mapping of str to Track
        Several are told apart by name.
    truth : Truth, optional
        Its path, waypoints or footprints are drawn too.
    plan : Plan, optional
        Drawn underneath.
    title : str, optional
        By default the distance walked.
    ellipses : int
        At how many places a single track shows the ellipse that should hold the true position
        nineteen times in twenty.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> from pdrkit import Track, view
    >>> track = Track([0, 4], [(0, 0, 0), (3, 4, 0)], heading=[0.93, 0.93])
    >>> view.plot_track(track).layout.title.text
    '5.0 m walked'
    """
    tracks = {"estimate": track} if isinstance(track, Track) else track
    first = next(iter(tracks.values()))
    traces = background_traces(plan, truth)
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
    x, y = map_labels(first)
    return figure(*traces, x=x, y=y, title=title, equal=True)


def map_labels(track: Track) -> tuple[str, str]:
    """What to call the two axes of a track's map."""
    return ("x (m); north is unknown", "y (m)") if track.relative else ("east (m)", "north (m)")


def ellipse_traces(track: Track, rows: Array) -> list[go.Scatter]:
    """A trace with the 95% ellipses of these `rows` of a track, or none if it has no covariance."""
    if track.covariance is None or not len(rows):
        return []
    variances, axes = np.linalg.eigh(np.nan_to_num(track.covariance[rows, :2, :2]))
    angles = np.append(np.linspace(0, 2 * np.pi, 41), np.nan)  # NaN breaks the line
    circle = TO_95 * np.array([np.cos(angles), np.sin(angles)])
    rings = track.xy[rows, :, None] + (axes * np.sqrt(variances.clip(0))[:, None]) @ circle
    x, y = np.hstack(list(rings))
    return [line(x, y, "95% ellipse", "sky", width=1)]


def plan_traces(plan: Plan) -> list[go.Scatter]:
    """Make the traces that draw a plan: forbidden areas grey, preferred ones green, walls dark.

    Parameters
    ----------
    plan : Plan
        Its credit is printed below it.

    Returns
    -------
    list of plotly.graph_objects.Scatter
        To put first in a `figure`.
    """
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


def background_traces(plan: Plan | None, truth: Truth | None) -> list[go.Scatter]:
    """What lies under a track: the plan, and the true path, waypoints or footprints."""
    traces = [] if plan is None else plan_traces(plan)
    if truth is None:
        return traces
    if truth.xyz is not None:
        traces.append(line(*x_and_y(truth.xyz), "truth"))
    elif truth.waypoints is not None:
        traces.append(line(*x_and_y(truth.waypoints[:, 1:]), "truth").update(mode="lines+markers"))
    elif truth.footprints is not None:
        traces.append(points(*x_and_y(truth.footprints), "truth", size=5))
    return traces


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


# --------------------------------------------------------------------------------------------------
# A track in three dimensions, coloured by floor.


FLOOR_COLORS = ("estimate", "red", "green", "purple", "sky", "#332288", "#8C6D31")


def plot_floors(
    track: Track,
    changes: Sequence[FloorChange] | None = None,
    *,
    first: int = 0,
    truth: Truth | None = None,
    title: str | None = None,
) -> go.Figure:
    """Draw a track in 3D with one colour a floor, and each climb in grey with its shape's name.

    Parameters
    ----------
    track : Track
        With heights, from a foot or a barometer.
    changes : sequence of FloorChange, optional
        By default `floor_changes(track)`.
    first : int
        The number of the floor at the start.
    truth : Truth, optional
        Its path is drawn too.
    title : str, optional
        By default the floors visited.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    changes = floor_changes(track) if changes is None else changes
    floors = floor_numbers(track.t, changes, first)
    between = np.zeros(len(track), dtype=bool)
    for change in changes:
        between |= (track.t > change.t_start) & (track.t < change.t_end)

    traces = [] if truth is None or truth.xyz is None else [line3d(truth.xyz, "truth", dash="dot")]
    for floor in np.unique(floors[~between]):
        color = FLOOR_COLORS[(floor - first) % len(FLOOR_COLORS)]
        traces.append(_pieces(track, (floors == floor) & ~between, f"floor {floor}", color))
    if changes:
        traces += [_pieces(track, between, "between floors", "grey"), _labels(track, changes)]
    if title is None:
        visited = first + np.cumsum([0, *(change.direction for change in changes)])
        title = f"floors {' → '.join(map(str, visited))}" if changes else "no change of floor"
        title = title if len(changes) <= 12 else f"{len(changes)} changes of floor"
    x, y = ("x (m)", "y (m)") if track.relative else ("east (m)", "north (m)")
    drawn = figure(*traces, x=x, y=y, z="height (m)", title=title)

    # x and y share one scale. The height of a long, low walk is stretched to show its floors apart.
    spans = np.maximum(np.ptp(np.nan_to_num(track.xyz), axis=0), 3.0)
    spans[:2] = np.maximum(spans[:2], spans[2] / 2)  # a lift shaft needs some room round it
    ratio = np.maximum(1.4 * spans / spans.max(), [0, 0, 0.6 if changes else 0.15])
    ratio /= max(1.0, ratio[2], np.hypot(*ratio[:2]) / 1.5)  # or an edge would be cut off
    low = np.nanmin(track.xyz, axis=0) / 2 + np.nanmax(track.xyz, axis=0) / 2 - 0.55 * spans
    ranges = {
        f"{axis}axis": {"range": [start, start + 1.1 * span], "nticks": 2 + round(4 * drawn_length)}
        for axis, start, span, drawn_length in zip("xyz", low, spans, ratio, strict=True)
    }
    return drawn.update_scenes(
        ranges, aspectmode="manual", aspectratio=dict(zip("xyz", ratio, strict=True))
    ).update_layout(
        scene_camera_eye={"x": 0.9, "y": -1.5, "z": 0.6},
        scene_camera_center={"z": -0.15},
        margin={"l": 0, "r": 0},
    )


def _pieces(track: Track, chosen: np.ndarray, name: str, color: str) -> go.Scatter3d:
    """The chosen rows as one line with breaks. Each piece reaches on to the next row."""
    pieces = [np.vstack([track.xyz[a : b + 1], np.full(3, np.nan)]) for a, b in runs(chosen)]
    return line3d(np.vstack([np.empty((0, 3)), *pieces]), name, color, width=5)


def _labels(track: Track, changes: Sequence[FloorChange]) -> go.Scatter3d:
    x, y, z = track.at([(change.t_start + change.t_end) / 2 for change in changes]).T
    text = [f"{'↑' if each.direction > 0 else '↓'} {each.shape or ''}".strip() for each in changes]
    return go.Scatter3d(
        x=x, y=y, z=z, text=text, mode="text", textposition="top right", showlegend=False
    )


# --------------------------------------------------------------------------------------------------
# Animations: a walker on a track, and a particle filter's cloud.


def play(track: Track, *, truth: Truth | None = None, plan: Plan | None = None) -> Panel:
    """Animate a walker along a track, with a play button and a time slider.

    Parameters
    ----------
    track : Track
        What to play.
    truth : Truth, optional
        Its path is drawn too.
    plan : Plan, optional
        Drawn underneath.

    Returns
    -------
    Panel
    """

    def draw(now: float) -> go.Figure:
        now = min(now, track.t[-1])
        x, y, _ = track.at(now)[0]
        so_far = np.vstack([track.xy[track.t < now], [x, y]])
        trail = line(*x_and_y(so_far), "", "estimate", width=5)
        title = f"t = {now:.1f} s    x = {x:.1f} m    y = {y:.1f} m"
        drawing = plot_track(track, truth=truth, plan=plan, title=title)
        return drawing.add_traces([trail, points(x, y, "walker", "purple", size=16)])

    return explore(draw, now=player("time (s)", float(track.t[-1]), 0.5, speed=4.0))


LONGEST_MOVE = 3.0  # m; a longer one is a jump of the estimate, and is not drawn as a path


def play_cloud(
    track: Track, *, truth: Truth | None = None, plan: Plan | None = None, first: int = 0
) -> Panel:
    """Animate a particle filter's cloud, step by step (chapter 12).

    Parameters
    ----------
    track : Track
        From a filter that kept its particles, as in `fusion.fuse(..., keep=300)`.
    truth : Truth, optional
        The true position is marked, and the error shown.
    plan : Plan, optional
        Drawn underneath.
    first : int
        The step to show at first.

    Returns
    -------
    Panel
    """
    details = track.details.get("filter", {})
    if "clouds" not in details:
        raise InputError("This track kept no particles. Make it with fusion.fuse(..., keep=300).")
    clouds, times = details["clouds"].round(2), details["t"]
    background = background_traces(plan, truth)
    # Two invisible points keep the axes from rescaling while the cloud moves.
    corners = np.percentile(clouds.reshape(-1, 2), [0.1, 99.9], axis=0)
    background.append(points(*corners.T, opacity=0).update(hoverinfo="skip"))
    background = [trace.to_plotly_json() for trace in background]

    def draw(step: int) -> go.Figure:
        step = min(step, len(times) - 1)
        now = times[step]
        x, y, _ = track.at(now)[0]
        trail = np.vstack([track.xy[track.t < now], (x, y)])
        jumps = np.flatnonzero(np.linalg.norm(np.diff(trail, axis=0), axis=1) > LONGEST_MOVE) + 1
        (east, north), trail = clouds[step].T, np.insert(trail, jumps, np.nan, axis=0)
        traces = [
            points(east, north, "particles", "purple", size=4, opacity=0.6),
            line(trail[:, 0], trail[:, 1], "estimate"),
            points(x, y, "", "estimate", size=11),
        ]
        title = f"t = {now:.0f} s; effective share {details['effective_share'][step]:.2f}"
        if truth is not None and truth.t is not None and truth.xyz is not None:
            true = interpolate(now, truth.t, truth.xyz[:, :2])
            traces.append(points(true[0], true[1], "", "truth", size=11, symbol="x"))
            title += f"; error {np.linalg.norm(true - (x, y)):.1f} m"
        return figure(*background, *traces, x="east (m)", y="north (m)", title=title, equal=True)

    control = player("step", max(1, len(times) - 1), 1, speed=8.0)
    control.children[1].value = first
    return explore(draw, step=control)


# --------------------------------------------------------------------------------------------------
# A walk as one HTML page that needs no network.


PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{name}</title>
<body style="font-family: sans-serif; max-width: 60em; margin: 1em auto">
<h1>{name}</h1>
{figures}
<ul>{notes}</ul>
</body>
</html>
"""


def track_page(rec: Recording, track: Track, plan: Plan | None = None) -> str:
    """The track, the steps behind it and all notes."""
    figures = [plot_track(track, plan=plan).update_layout(height=620)]
    if changes := floor_changes(track):
        figures.append(plot_floors(track, changes))
    if track.steps is not None:
        figures.append(plot_steps(rec, track.steps))
    return _page(rec, figures, [*rec.notes, *track.notes])


def steps_page(rec: Recording, steps: Steps, summary: list[str]) -> str:
    """The steps of a recording that gives no track."""
    return _page(rec, [plot_steps(rec, steps)], [*summary, *rec.notes])


def _page(rec: Recording, figures: list[go.Figure], notes: list[str]) -> str:
    return PAGE.format(
        name=html.escape(rec.name),
        figures="\n".join(
            figure.to_html(
                full_html=False,
                include_plotlyjs=index == 0,
                div_id=f"figure-{index}",
                config={"displaylogo": False},
            )
            for index, figure in enumerate(figures)
        ),
        notes="".join(f"<li>{html.escape(note)}</li>" for note in dict.fromkeys(notes)),
    )
