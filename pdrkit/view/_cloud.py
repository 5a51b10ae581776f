"""A particle filter's cloud, step by step."""

import numpy as np
import plotly.graph_objects as go

from ..core import InputError, Plan, Track, Truth
from ..core._arrays import interpolate
from ._explore import explore, player
from ._figures import figure, line, points
from ._panel import Panel
from ._plots import _truth_traces, plan_traces

HOP = 3.0  # m; the filter changed its mind, and nobody walked there


def play_cloud(
    track: Track, *, truth: Truth | None = None, plan: Plan | None = None, first: int = 0
) -> Panel:
    """Play and scrub through the particles of `fusion.fuse(..., keep=300)`, from step `first`."""
    details = track.details.get("filter", {})
    if "clouds" not in details:
        raise InputError("This track kept no particles. Make it with fusion.fuse(..., keep=300).")
    clouds, times = details["clouds"].round(2), details["t"]
    background = [] if plan is None else plan_traces(plan)
    background += [] if truth is None else _truth_traces(truth)
    # Unseen corners hold the axes still while the cloud moves.
    corners = np.percentile(clouds.reshape(-1, 2), [0.1, 99.9], axis=0)
    background.append(points(*corners.T, opacity=0).update(hoverinfo="skip"))
    background = [trace.to_plotly_json() for trace in background]

    def draw(step: int) -> go.Figure:
        step = min(step, len(times) - 1)
        now = times[step]
        x, y, _ = track.at(now)[0]
        trail = np.vstack([track.xy[track.t < now], (x, y)])
        hops = np.flatnonzero(np.linalg.norm(np.diff(trail, axis=0), axis=1) > HOP) + 1
        (east, north), trail = clouds[step].T, np.insert(trail, hops, np.nan, axis=0)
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
