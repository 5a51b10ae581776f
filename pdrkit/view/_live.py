"""The widget of a live session: start and stop, the picture, tags and the way back."""

from __future__ import annotations

import html
import threading
import time
from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np
import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from ..core import InputError, Track, Truth, check_type
from ..live import SIGNAL_TIME, Item, SensorLogger, Session, Way, way_back
from ._explore import Canvas, Panel, _as_html, alert, choice
from ._figures import beside, figure, line, plain, points, x_and_y
from ._plots import background_traces, ellipse_traces, map_labels, plan_traces

REST = 0.1  # s between two pictures, which leaves the kernel time for other cells
WAYS = {"shortcut": "shortcut", "retrace my steps": "retrace", "round the walls": "plan"}

_newest: dict[type, LiveView] = {}  # for each kind of source


def follow(session: Session) -> LiveView:
    """Show a live session, with buttons to start and stop it, tag items and find them again.

    The kernel stays free. The directions to an item follow the walker: they are worked out again
    after every step. A view stops and replaces the last one with the same kind of source, so that
    running a cell again leaves no port or thread behind.

    Parameters
    ----------
    session : pdrkit.live.Session
        The session to show, whether it has been started or not.

    Returns
    -------
    LiveView
        A widget. Make it the last line of a cell to see it. Its `close` stops the session.

    Notes
    -----
    Chapter 07 uses it with a replay and with a phone.
    """
    check_type("session", session, Session, "a live.Session")
    if (old := _newest.pop(type(session.source), None)) is not None:
        old._retire(stop=old.session is not session)
    _newest[type(session.source)] = view = LiveView(session)
    return view


class LiveView(Panel):
    """The widget that `follow` returns.

    Attributes
    ----------
    session : pdrkit.live.Session
        The session that it shows.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self._figure = LiveFigure(session)
        self._way: Way | None = None
        self._item: str | None = None  # the name of the item that the answer is about
        self._way_method: str | None = None  # how to lead back to it, if that was asked
        self._answered: object = None  # the facts from which the answer was worked out
        self._retired = False
        self._painter: threading.Thread | None = None
        self._drawing = threading.RLock()

        self._start = self._button("Start", "play", session.start)
        self._stop = self._button("Stop", "stop", self._halt)
        self._name = ipywidgets.Combobox(
            placeholder="item, such as keys",
            layout={"width": "170px", "margin": "2px 2px 2px 16px"},
        )
        tag = self._button("Put down", "map-marker", self._tag)
        find = self._button("Where is it?", "search", self._find)
        ways = {label: way for label, way in WAYS.items() if way != "plan" or session.plan}
        self._method = choice("way back:", ways)
        self._method.observe(lambda _: self._attempt(self._find), "value")
        self._controls = [self._start, self._stop, self._name, tag, find, self._method]
        super().__init__("Live view", self._controls, still=session.duration > 0)

        self._canvases.append(Canvas())
        self._address, self._summary, self._answer = (ipywidgets.HTML() for _ in range(3))
        self._result.children = [self._address, self._summary, self._canvases[0], self._answer]
        session._on_start = self._begin_painting
        self._begin_painting()

    def close(self) -> None:
        """Stop the session and take the widget away."""
        # Widgets also close when they are collected, which must not stop a newer view's session.
        if not getattr(self, "_retired", True):
            self._retire(stop=True)
        super().close()

    def _button(self, label: str, icon: str, action: Callable[[], object]) -> ipywidgets.Button:
        button = ipywidgets.Button(description=label, icon=icon, layout={"width": "auto"})
        button.on_click(lambda _: self._attempt(action))
        return button

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
            self._status.value = ""
        except InputError as error:
            self._status.value = alert(str(error))
        self._draw()

    def _halt(self) -> None:
        self.session.stop()
        self._wait_for_painter()

    def _tag(self) -> None:
        self._ask(self.session.tag(self._name.value).name)

    def _find(self) -> None:
        self._ask(None)
        # With the box empty, the last thing put down is meant.
        last = max(self.session.items.values(), key=lambda item: item.t, default=None)
        if last is None:
            raise InputError("Nothing has been put down yet. Type a name and press Put down.")
        item = self.session.where(self._name.value.strip() or last.name)
        self._ask(item.name, self._method.value)

    def _ask(self, item: str | None, way_method: str | None = None) -> None:
        """Choose what the answer is about. The next drawing works it out."""
        with self._drawing:
            self._item, self._way_method, self._answered = item, way_method, None

    def _update_answer(self) -> None:
        """Work the answer out again if the walker or the item has moved since the last time."""
        with self.session._lock:
            track = self.session.track
            items = {name.casefold(): item for name, item in self.session.items.items()}
        item = None if self._item is None else items.get(self._item.casefold())
        if item is None:
            self._way, self._answer.value = None, ""
            return
        facts = (item, len(track.xy), *track.xy[-1], track.heading[-1])
        if facts == self._answered:
            return
        self._answered, self._way, text = facts, None, str(item)
        if self._way_method is not None:
            try:
                self._way = way = way_back(track, item.t, self._way_method, self.session.plan)
                text += f"\nThe way back from here is {way.length:.0f} m:\n{way}"
            except InputError as error:
                text += f"\n{error}"
        self._answer.value = _as_html(text)

    def _begin_painting(self) -> None:
        self._ask(None)
        self._draw()
        with self._drawing:
            if self.session.running and self._painter is None:
                self._painter = threading.Thread(
                    target=self._paint, name="pdrkit view", daemon=True
                )
                self._painter.start()

    def _paint(self) -> None:
        while True:
            self.session._changed.wait(0.3)  # a lost connection changes nothing but the clock
            self.session._changed.clear()
            with self._drawing:
                going = self.session.running and not self._retired
                self._draw()
                if not going:
                    self._painter = None
                    return
            time.sleep(REST)

    def _wait_for_painter(self) -> None:
        if (painter := self._painter) is not None:
            self.session._changed.set()
            painter.join()

    def _retire(self, stop: bool) -> None:
        if stop:
            self.session.stop()
        self._retired = True
        self._wait_for_painter()
        for control in self._controls:
            control.disabled = True
        self._address.value = ""
        self._status.value = "<em>A newer view has taken over from this one.</em>"

    def _draw(self) -> None:
        with self._drawing:
            session, running = self.session, self.session.running
            if self._retired:
                return
            self._update_answer()
            self._canvases[0].figure = self._figure.to_json(self._way)
            self._start.disabled, self._stop.disabled = running, not running
            self._name.options = names = tuple(session.items)
            self._method.layout.display = None if names else "none"
            self._summary.value = _summary(session)
            self._address.value = _address(session)


def _summary(session: Session) -> str:
    facts = [session.source.name] if session.source else []
    facts.append(str(session.counts))
    if refused := getattr(session.source, "refused", 0):
        facts.append(f"{refused} requests refused")
    if session.log:
        facts.append(f"log: {session.log}")
    lines = [f"<b>{html.escape(str(session))}</b> ({html.escape('; '.join(facts))})"]
    lines += [html.escape(note) for note in session.notes]
    return f'<div role="status" style="line-height: 1.5">{"<br>".join(lines)}</div>'


def _address(session: Session) -> str:
    import segno

    source = session.source
    if not isinstance(source, SensorLogger) or session.state not in ("waiting", "connection lost"):
        return ""
    first, *others = source.addresses
    picture = segno.make(first, micro=False).png_data_uri(scale=5)
    lines = ["In Sensor Logger, switch on HTTP Push and enter this Push URL:"]
    lines.append(f'<code style="font-size: 1.2em; user-select: all">{first}</code>')
    if others:
        lines.append("If the phone cannot reach it, try " + " or ".join(others))
    if not source.network:
        lines.append("Only this computer can reach it. A phone needs SensorLogger(network=True).")
    return (
        '<div style="display: flex; gap: 16px; align-items: center">'
        f'<img src="{picture}" alt="the address as a QR code"><div>{"<br>".join(lines)}</div></div>'
    )


# --------------------------------------------------------------------------------------------------
# The picture of a live session: the last seconds of its signal beside its trace and items.


CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 37))
LEAST_MAP = 5.0  # m to each side of the start, so that the first steps do not fill the map


def plot_items(
    session: Session, way: Way | None = None, *, truth: Truth | None = None, title: str = ""
) -> go.Figure:
    """Draw a map of a session: its trace, each item in its 95% circle, and a way back.

    Parameters
    ----------
    session : pdrkit.live.Session
        The session as it stands. Its plan is drawn too, if it has one.
    way : pdrkit.live.Way, optional
        A way to draw, such as `session.way_back("keys")`.
    truth : pdrkit.core.Truth, optional
        The true path or waypoints, to draw for comparison.
    title : str, optional
        The text above the map.

    Returns
    -------
    plotly.graph_objects.Figure
        The map, in metres and with one scale on both axes.

    Notes
    -----
    Chapter 07 explains the circles and the three kinds of way back.

    Examples
    --------
    >>> from pdrkit import live, sim, view
    >>> rec = sim.simulate(sim.Route().pause(1).walk(6), rate=50, seed=0).rec
    >>> session = live.Session(live.Replay(rec, speed=float("inf"))).run()
    >>> keys = session.tag("keys", t=2.0)
    >>> figure = view.plot_items(session, session.way_back("keys"))
    >>> "way back" in [trace.name for trace in figure.data]
    True
    """
    track, items = session.track, list(session.items.values())
    traces = background_traces(session.plan, truth) + _map_traces(track, items, way)
    x, y = map_labels(track)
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
        end = max(SIGNAL_TIME, t[-1] if len(t) else 0.0)
        steps = track.steps.t[track.steps.t > end - SIGNAL_TIME] if track.steps else np.empty(0)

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
        layout["xaxis"] = layout["xaxis"] | {"range": [end - SIGNAL_TIME, end], "fixedrange": True}
        layout["yaxis"] = layout["yaxis"] | {"range": [-reach, reach], "fixedrange": True}
        for axis, label in zip(("xaxis2", "yaxis2"), map_labels(track), strict=True):
            layout[axis] = layout[axis] | {"title": {"text": label}}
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
