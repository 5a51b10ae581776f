"""A track in three dimensions, coloured by floor."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from ..core import FloorChange, Track, Truth
from ..core._arrays import runs
from ..stairs import floor_changes, floor_numbers
from ._figures import figure, line3d

FLOOR_COLORS = ("estimate", "red", "green", "purple", "sky", "#332288", "#8C6D31")


def plot_floors(
    track: Track,
    changes: Sequence[FloorChange] | None = None,
    *,
    first: int = 0,
    truth: Truth | None = None,
    title: str | None = None,
) -> go.Figure:
    """The track with one colour a floor, and its climbs in grey, each labelled with its shape.

    changes: by default `floor_changes(track)`. first: the number of the floor at the start.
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

    # True to scale from above; a long, low walk is stretched upwards until its floors part.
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
