"""The frame of every widget: controls above, and below them whatever a function returned."""

import base64
import gzip
import html
import json
import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import ipywidgets
import plotly.graph_objects as go
import traitlets
from plotly.offline import get_plotlyjs

from ..core import InputError

STILL_TYPE = "application/vnd.pdrkit.still+json"
HIDDEN = {"display": "none"}


@cache
def _loader() -> ipywidgets.HTML:
    """One hidden widget, shared by all canvases, that brings plotly.js and _canvas.js to the page.

    A browser runs no <script> that arrives in a widget, but it does run an image's error handler.
    """
    script = html.escape(Path(__file__).with_name("_canvas.js").read_text(encoding="utf-8"))
    plotly = base64.b64encode(gzip.compress(get_plotlyjs().encode(), compresslevel=1)).decode()
    value = f'<img src="data:," onerror="{script}"><script type="text/plain">{plotly}</script>'
    return ipywidgets.HTML(value, layout=HIDDEN)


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


class Panel(ipywidgets.VBox):
    """Controls and a result. `label` stands for the widget where it cannot run.

    With `still=False` no picture of it is stored in the notebook.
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
        parts = result if isinstance(result, list | tuple) else [result]
        canvases, texts = iter(self._canvases[:]), iter(self._texts[:])
        shown = []
        # Widgets are used again, so that a redraw neither flickers nor loses the zoom.
        for part in parts:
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
            self._fail(str(error))
        except Exception as error:
            # Jupyter hides a callback's traceback in its log, so say here that it failed.
            self._fail(f"{type(error).__name__}: {error}")
            raise
        else:
            self._status.value = ""

    def _fail(self, message: str) -> None:
        style = "border-left: 4px solid #D55E00; padding: 4px 10px; white-space: pre-wrap"
        self._status.value = f'<div role="alert" style="{style}">{html.escape(message)}</div>'
        self._result.children = []

    def __repr__(self) -> str:
        return f"[{self._label}: run this cell to use it]"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
        bundle = {"text/plain": repr(self), "application/vnd.jupyter.widget-view+json": view}
        if os.environ.get("PDRKIT_STILLS") and self._still and self._canvases:
            bundle[STILL_TYPE] = json.loads(self._canvases[0].figure)
        return bundle


def _as_html(value: Any) -> str:
    if hasattr(value, "_repr_html_"):
        return f'<div class="jp-RenderedHTMLCommon">{value._repr_html_()}</div>'
    return f'<div style="white-space: pre-wrap; line-height: 1.5">{html.escape(str(value))}</div>'
