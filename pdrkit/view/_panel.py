"""The frame of every widget: controls above, and below them whatever a function returned."""

import gzip
import html
import json
import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import plotly.graph_objects as go
import traitlets
from plotly.offline import get_plotlyjs

from ..core import InputError

STILL_TYPE = "application/vnd.pdrkit.still+json"


@cache
def _gzipped_plotly() -> bytes:
    return gzip.compress(get_plotlyjs().encode(), compresslevel=1)


class Canvas(anywidget.AnyWidget):
    """Shows a plotly figure given as JSON.

    Plotly's own FigureWidget syncs by differences, cannot swap one figure for another, and now
    and then stays blank. Sending the whole figure leaves nothing to fall out of step.
    """

    _esm = Path(__file__).with_name("_canvas.js").read_text(encoding="utf-8")
    figure = traitlets.Unicode("{}").tag(sync=True)
    plotly = traitlets.Bytes().tag(sync=True)

    def __init__(self, figure: str = "{}") -> None:
        super().__init__(figure=figure, plotly=_gzipped_plotly())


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
        bundle = super()._repr_mimebundle_(**options) | {"text/plain": repr(self)}
        if os.environ.get("PDRKIT_STILLS") and self._still and self._canvases:
            bundle[STILL_TYPE] = json.loads(self._canvases[0].figure)
        return bundle


def _as_html(value: Any) -> str:
    if hasattr(value, "_repr_html_"):
        return f'<div class="jp-RenderedHTMLCommon">{value._repr_html_()}</div>'
    return f'<div style="white-space: pre-wrap; line-height: 1.5">{html.escape(str(value))}</div>'
