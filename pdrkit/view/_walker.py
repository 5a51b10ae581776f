"""A walker who moves along a track."""

import numpy as np
import plotly.graph_objects as go

from ..core import Plan, Track, Truth
from ._explore import explore, player
from ._figures import line, points, x_and_y
from ._panel import Panel
from ._plots import plot_track


def play(track: Track, *, truth: Truth | None = None, plan: Plan | None = None) -> Panel:
    """A map with a play button and a time slider that move the walker along the track."""
    return explore(
        lambda now: _walker_at(now, track, truth, plan),
        now=player("time (s)", float(track.t[-1]), 0.5, speed=4.0),
    )


def _walker_at(now: float, track: Track, truth: Truth | None, plan: Plan | None) -> go.Figure:
    now = min(now, track.t[-1])
    x, y, _ = track.at(now)[0]
    so_far = np.vstack([track.xy[track.t < now], [x, y]])
    title = f"t = {now:.1f} s    x = {x:.1f} m    y = {y:.1f} m"
    drawing = plot_track(track, truth=truth, plan=plan, title=title)
    return drawing.add_traces(
        [line(*x_and_y(so_far), "", "estimate", width=5), points(x, y, "walker", "purple", size=16)]
    )
