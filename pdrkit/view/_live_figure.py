"""The picture of a live session: the last seconds of its signal beside its trace and items."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from ..core import Track, Truth
from ..live import Item, Session, Way
from ..live._recent import SHOWN
from ._figures import beside, figure, line, points, x_and_y
from ._plots import _truth_traces, ellipse_traces, plan_traces
from ._style import plain

CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 37))
RELATIVE = ("x (m); north is unknown", "y (m)")
LEAST_MAP = 5.0  # m to each side of the start, so that the first steps do not fill the map


def plot_items(
    session: Session, way: Way | None = None, *, truth: Truth | None = None, title: str = ""
) -> go.Figure:
    """A map of a session: its trace, each item in its 95% circle and, if given, a way back."""
    traces = [] if session.plan is None else plan_traces(session.plan)
    traces += [] if truth is None else _truth_traces(truth)
    traces += _map_traces(session.track, list(session.items.values()), way)
    x, y = RELATIVE if session.track.relative else ("east (m)", "north (m)")
    drawn = figure(*traces, x=x, y=y, equal=True, title=title)
    return drawn.update_layout(xaxis=_map_axis(session), yaxis=_map_axis(session))


class LiveFigure:
    """Draws a session many times a second, by building only the traces that move."""

    def __init__(self, session: Session) -> None:
        self._session = session
        frame = points(*(session.tracker.position + np.array([[-1], [1]]) * LEAST_MAP).T, opacity=0)
        ground = plan_traces(session.plan) if session.plan else [frame.update(hoverinfo="skip")]
        signal = figure(x="time (s)", y="step signal (m/s²)")
        both = beside(signal, figure(*ground, x="east (m)", y="north (m)", equal=True, height=430))
        both.update_layout(xaxis_domain=[0, 0.36], xaxis2_domain=[0.46, 1], showlegend=True)
        both.update_layout(xaxis2=_map_axis(session), yaxis2=_map_axis(session))
        self._fixed = both.update_layout(margin_t=15).to_plotly_json()

    def to_json(self, way: Way | None) -> str:
        """The figure as it stands."""
        session = self._session
        with session._lock:
            track, items = session.track, list(session.items.values())
            (t, wave), held = session.tracker.signal.T, np.array(session.tracker.held)
        end = max(SHOWN, t[-1] if len(t) else 0.0)
        steps = track.steps.t[track.steps.t > end - SHOWN] if track.steps else np.empty(0)

        def marks(times: Any, name: str, symbol: str) -> go.Scatter:
            heights = np.interp(times, t, wave) if len(t) else times
            return points(times, heights, name, "estimate", symbol=symbol, size=8)

        left = [line(t, wave, "signal", "raw"), marks(steps, "steps", "circle")]
        left.append(marks(held, "steps?", "circle-open"))
        data = [*self._fixed["data"], *(trace.to_plotly_json() for trace in left)]
        on_map = {"xaxis": "x2", "yaxis": "y2"}
        data += [trace.to_plotly_json() | on_map for trace in _map_traces(track, items, way)]

        layout = dict(self._fixed["layout"])
        reach = max(2.0, float(np.ceil(np.nanmax(np.abs(wave), initial=0) + 0.3)))
        layout["xaxis"] = layout["xaxis"] | {"range": [end - SHOWN, end], "fixedrange": True}
        layout["yaxis"] = layout["yaxis"] | {"range": [-reach, reach], "fixedrange": True}
        if track.relative:
            layout["xaxis2"] = layout["xaxis2"] | {"title": {"text": RELATIVE[0]}}
            layout["yaxis2"] = layout["yaxis2"] | {"title": {"text": RELATIVE[1]}}
        return to_json_plotly({"data": data, "layout": layout})


def _map_axis(session: Session) -> dict[str, bool]:
    return {"zeroline": False, "showgrid": session.plan is None}  # a grid looks like walls


def _map_traces(track: Track, items: list[Item], way: Way | None) -> list[go.Scatter]:
    traces = [line(*x_and_y(track.xy), "estimate"), *ellipse_traces(track, np.array([-1]))]
    if way is not None:
        traces.append(line(*x_and_y(way.points), "way back", "green", width=4))
    if items:
        rings = np.concatenate(
            [[*(complex(i.x, i.y) + i.radius * CIRCLE), np.nan + 1j * np.nan] for i in items]
        )
        traces.append(line(rings.real, rings.imag, "95% circle", "purple", width=1))
        x, y = [item.x for item in items], [item.y for item in items]
        names = {"text": [plain(item.name) for item in items], "textposition": "top center"}
        stars = points(x, y, "", "purple", symbol="star", size=14)
        traces.append(stars.update(mode="markers+text", **names))
    return [*traces, points(*x_and_y(track.xy[-1]), "you", "red", size=11)]
