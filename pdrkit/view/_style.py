"""One look for every figure: the Okabe-Ito palette, which colour-blind readers can tell apart."""

import html

import plotly.graph_objects as go

COLORS = {
    "truth": "#000000",
    "raw": "#E69F00",
    "estimate": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "grey": "#999999",
}
AXIS_COLORS = {"x": "red", "y": "green", "z": "purple"}

_AXIS = {"gridcolor": "#DADADA", "zerolinecolor": "#BBBBBB", "automargin": True}
_SCENE_AXIS = {"gridcolor": "#DDDDDD", "backgroundcolor": "#FAFAFA"}

TEMPLATE = go.layout.Template(
    layout={
        # Truth, raw and estimate keep their colours to themselves.
        "colorway": [COLORS[name] for name in ("red", "green", "purple", "sky", "grey")]
        + ["#332288", "#8C6D31"],
        "colorscale": {"sequential": "Cividis"},
        "font": {"size": 13, "color": "#222222"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS | {"title": {"standoff": 8}},
        "yaxis": _AXIS | {"title": {"standoff": 8}},
        "scene": dict.fromkeys(("xaxis", "yaxis", "zaxis"), _SCENE_AXIS),
        "title": {"x": 0.02, "font": {"size": 15}},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "margin": {"l": 60, "r": 20, "t": 45, "b": 50},
    }
)


def plain(text: object) -> str:
    """Text that plotly shows as it is, reading neither tags nor formulas in it."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("\n", "<br>")
