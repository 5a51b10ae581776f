"""Sliders and other controls, tied to a function that draws.

`explore` comes first, then its controls, and then the `Panel` and `Canvas` that show the result.
"""

from __future__ import annotations

import base64
import gzip
import html
import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from math import floor, log10
from pathlib import Path
from typing import Any

import ipywidgets
import plotly.graph_objects as go
import traitlets
from plotly.offline import get_plotlyjs

from ..core import InputError


def explore(
    draw: Callable[..., Any], /, *, slow: bool = False, **controls: ipywidgets.Widget
) -> Panel:
    """Make a widget that redraws whenever one of its controls changes.

    Parameters
    ----------
    draw : callable
        It gets each control's value as a keyword, and returns a figure, or a list of figures,
        text and tables.
    slow : bool
        Pass True if `draw` takes over some 50 ms. The widget then waits until a slider is let
        go, and says that it is working.
    **controls
        From `slider`, `choice`, `checkbox`, `button` or `player`, named as `draw`'s parameters.

    Returns
    -------
    Panel
        It shows when it is the last value of a cell.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import view
    >>> t = np.linspace(0, 2, 200)
    >>> def draw(f):
    ...     return view.figure(view.line(t, np.sin(2 * np.pi * f * t)), x="time (s)", y="signal")
    >>> view.explore(draw, f=view.slider("frequency (Hz)", 0.5, 3.0, 1.8))
    [Interactive figure: run this cell to use it]
    """
    panel = Panel("Interactive figure", list(controls.values()))

    def drawn() -> Any:
        return draw(**{name: _value_of(control) for name, control in controls.items()})

    for control in controls.values():
        if slow and control.has_trait("continuous_update"):
            control.continuous_update = False
        control.observe(lambda _: panel.run(drawn, "Working ..." if slow else ""), "value")
    panel.show(drawn())  # not through `run`: a broken first drawing should fail its cell
    return panel


def _value_of(control: ipywidgets.Widget) -> Any:
    if isinstance(control, ipywidgets.IntSlider):  # a typed number may lie between two stops
        return control.value - (control.value - control.min) % control.step
    return control.value


# --------------------------------------------------------------------------------------------------
# The controls.


def slider(
    label: str,
    low: float,
    high: float,
    value: float,
    step: float | None = None,
    *,
    log: bool = False,
) -> ipywidgets.Widget:
    """Make a slider for `explore`. It gives whole numbers if all four numbers are ints.

    Parameters
    ----------
    label : str
        Put the unit in it.
    low, high, value : float
        Its two ends, and where it starts.
    step : float, optional
        By default 1 for whole numbers, and otherwise a hundredth of the range.
    log : bool
        Whether it moves by equal factors. `step` is then in decades, by default 0.1.
    """
    look = _look(label) | {"layout": {"width": "400px"}}
    if log:
        span = {"min": log10(low), "max": log10(high), "step": step or 0.1}
        return ipywidgets.FloatLogSlider(value, readout_format=",.3r", **span, **look)
    if all(isinstance(number, int) for number in (low, high, value, step or 1)):
        return ipywidgets.IntSlider(value, min=low, max=high, step=step or 1, **look)
    step = step or (high - low) / 100
    decimals = len(f"{step:.12f}".rstrip("0").partition(".")[2])
    readout = f".{min(decimals, max(0, 2 - floor(log10(step))))}f"
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, readout_format=readout, **look
    )


def choice(label: str, options: Sequence[Any] | Mapping[str, Any]) -> ipywidgets.Widget:
    """Make a drop-down list for `explore`. It starts on its first option.

    Parameters
    ----------
    label : str
        Shown beside it.
    options : sequence or mapping
        The values to choose from. A mapping gives each value a label.
    """
    listed = list(options.items()) if isinstance(options, Mapping) else list(options)
    return ipywidgets.Dropdown(options=listed, equals=_same, **_look(label))


def _same(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except ValueError:  # arrays and tables compare cell by cell, which gives no single answer
        return False


def checkbox(label: str, value: bool = False) -> ipywidgets.Widget:
    """Make a box to tick for `explore`.

    Parameters
    ----------
    label : str
        Shown beside it.
    value : bool
        Whether it starts ticked.
    """
    return ipywidgets.Checkbox(value, indent=False, **_look(label))


def button(label: str) -> ipywidgets.Widget:
    """Make a button for `explore`. Its value is the number of times that it has been pressed.

    Parameters
    ----------
    label : str
        Shown on it.
    """
    return _Button(label)


class _Button(ipywidgets.Button, ipywidgets.ValueWidget):
    def __init__(self, label: str) -> None:
        super().__init__(description=label, value=0, layout={"width": "auto"})
        self.add_class("pdrkit-control")
        self.on_click(lambda _: setattr(self, "value", self.value + 1))


def player(label: str, last: float, step: float, *, speed: float = 1.0) -> ipywidgets.Widget:
    """Make a slider with a play button for `explore`.

    Parameters
    ----------
    label : str
        Put the unit in it.
    last, step : float
        It runs from 0 to `last` in steps of `step`.
    speed : float
        By how much it advances in a second of playing.
    """
    return _Player(label, last, step, speed)


class _Player(ipywidgets.HBox, ipywidgets.ValueWidget):
    def __init__(self, label: str, last: float, step: float, speed: float) -> None:
        frames = max(1, -int(-last // step))
        scrub = slider(label, 0 * step, frames * step, 0 * step, step)
        button = ipywidgets.Play(max=frames, interval=round(1000 * step / speed), show_repeat=False)
        super().__init__([button, scrub], value=scrub.value)

        def scrubbed(change: Any) -> None:
            # While it plays, the button drives the slider. Setting it here would make it jump back.
            if not getattr(button, "playing" if button.has_trait("playing") else "_playing"):
                button.value = round(change.new / step)
            self.value = change.new

        scrub.observe(scrubbed, "value")
        button.observe(lambda change: setattr(scrub, "value", change.new * step), "value")


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "style": {"description_width": "initial"},
        "layout": {"width": "auto", "margin": "2px 16px 2px 2px"},
    }


# --------------------------------------------------------------------------------------------------
# The frame of every widget: controls above, and below them whatever a function returned.


STILL_TYPE = "application/vnd.pdrkit.still+json"
HIDDEN = {"display": "none"}


class Panel(ipywidgets.VBox):
    """A widget with controls above a result, as `explore` returns it.

    Parameters
    ----------
    label : str
        What stands for the widget where it cannot run.
    controls : sequence of ipywidgets.Widget
        Shown in a row.
    still : bool
        Whether a picture of it may be stored in the notebook.
    """

    def __init__(
        self, label: str, controls: Sequence[ipywidgets.Widget] = (), *, still: bool = True
    ) -> None:
        self._label, self._still = label, still
        self._canvases: list[Canvas] = []
        self._texts: list[ipywidgets.HTML] = []
        self._status = ipywidgets.HTML()
        self._result = ipywidgets.VBox()
        row = ipywidgets.Box(list(controls), layout={"flex_flow": "row wrap"})
        super().__init__([row, self._status, self._result])

    def show(self, result: Any) -> None:
        """Show a figure, text, a table or any value with a notebook repr, or a list of them."""
        canvases, texts = iter(self._canvases[:]), iter(self._texts[:])
        shown = []
        # Widgets are used again, so that a redraw neither flickers nor loses the zoom.
        for part in as_list(result):
            if isinstance(part, go.Figure):
                if (widget := next(canvases, None)) is None:
                    self._canvases.append(widget := Canvas(figure=part.to_json()))
                else:
                    widget.figure = part.to_json()
                shown.append(widget)
            elif isinstance(part, ipywidgets.Widget):
                shown.append(part)
            elif part is not None:
                if (text := next(texts, None)) is None:
                    self._texts.append(text := ipywidgets.HTML())
                text.value = _as_html(part)
                shown.append(text)
        self._result.children = shown

    def run(self, make: Callable[[], Any], busy: str = "") -> None:
        """Show what `make()` returns, with `busy` meanwhile. An InputError shows in its place."""
        self._status.value = f"<em>{html.escape(busy)}</em>" if busy else ""
        try:
            self.show(make())
        except InputError as error:
            self._status.value, self._result.children = alert(str(error)), []
        except Exception as error:
            # Jupyter hides a callback's traceback in its log, so say here that it failed.
            self._status.value = alert(f"{type(error).__name__}: {error}")
            self._result.children = []
            raise
        else:
            self._status.value = ""

    def __repr__(self) -> str:
        return f"[{self._label}: run this cell to use it]"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
        bundle = {"text/plain": repr(self), "application/vnd.jupyter.widget-view+json": view}
        if os.environ.get("PDRKIT_STILLS") and self._still and self._canvases:
            bundle[STILL_TYPE] = json.loads(self._canvases[0].figure)
        return bundle


def as_list(result: Any) -> list[Any]:
    """The parts of what a drawing function returned."""
    return list(result) if isinstance(result, list | tuple) else [result]


def alert(message: str) -> str:
    """The HTML of an error message."""
    style = "border-left: 4px solid #D55E00; padding: 4px 10px; white-space: pre-wrap"
    return f'<div role="alert" style="{style}">{html.escape(message)}</div>'


def _as_html(value: Any) -> str:
    if hasattr(value, "_repr_html_"):
        return f'<div class="jp-RenderedHTMLCommon">{value._repr_html_()}</div>'
    return f'<div style="white-space: pre-wrap; line-height: 1.5">{html.escape(str(value))}</div>'


class Canvas(ipywidgets.VBox):
    """Shows a plotly figure, given as JSON in `figure`.

    It is made of plain HTML widgets, which every notebook program has. Widgets with code of their
    own, such as plotly's, stop listening for good if a busy machine takes over 2 s to load them.
    The whole figure is sent each time, which leaves nothing to fall out of step.
    """

    figure = traitlets.Unicode()

    def __init__(self, figure: str = "{}") -> None:
        if _loader().comm is None:  # someone has closed all widgets
            _loader.cache_clear()
        self._data = ipywidgets.HTML(layout=HIDDEN)
        plot = '<pdrkit-plot style="display: block"><div class="pdrkit-plot"></div></pdrkit-plot>'
        super().__init__([ipywidgets.HTML(plot), self._data, _loader()], figure=figure)
        self.add_class("pdrkit-canvas")

    @traitlets.observe("figure")
    def _show_figure(self, _: Any) -> None:
        text = self.figure.replace("<", "\\u003c")  # the same JSON, but it cannot end the element
        script = f'<script type="application/json">{text}</script>'
        self._data.value = f"<pdrkit-figure>{script}</pdrkit-figure>"


@cache
def _loader() -> ipywidgets.HTML:
    """One hidden widget, shared by all canvases, that brings plotly.js and _canvas.js to the page.

    A browser runs no <script> that arrives in a widget, but it does run an image's error handler.
    """
    script = html.escape(Path(__file__).with_name("_canvas.js").read_text(encoding="utf-8"))
    plotly = base64.b64encode(gzip.compress(get_plotlyjs().encode(), compresslevel=1)).decode()
    value = f'<img src="data:," onerror="{script}"><script type="text/plain">{plotly}</script>'
    return ipywidgets.HTML(value, layout=HIDDEN)
