"""Figures of disparity images, of a city in 3D and of the study's errors."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from ..core import Array, InputError, as_array, import_extra
from ..fusion import WINDOW_SIZE, CityModel, Windows
from ._explore import Panel, as_list
from ._figures import COLORS, beside, figure, line, stack

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 400  # of an image; more make a slider lag
MIDDLEBURY = "Real data: Middlebury 2014, by Scharstein et al., as it comes with scikit-image."
# From slate to sand. The stops crowd together at small disparities, where the walls are.
FAR_TO_NEAR = [
    (0.0, "#1B2436"),
    (0.04, "#3F5A78"),
    (0.16, "#7698AA"),
    (0.36, "#A5BCB8"),
    (0.64, "#CBD0B9"),
    (1.0, "#E8DFC2"),
]


def plot_disparity(
    image: ArrayLike,
    windows: Windows | None = None,
    frame: int = 0,
    *,
    most: float = 8.0,
    title: str = "",
) -> go.Figure:
    """Draw a disparity image, light for near and dark for far, with its holes in white.

    Parameters
    ----------
    image : array_like, shape (rows, columns)
        Disparities in px, and NaN where nothing matched. A wide image is thinned for drawing.
    windows : Windows, optional
        The result of `fusion.stereo_windows`. The windows of one frame are outlined, with a
        solid line if they were kept and a dotted one if they were rejected.
    frame : int
        The number of that frame in `windows`.
    most : float
        The disparity in px that gets the lightest colour. Anything nearer looks the same.
    title : str
        Text above the figure.

    Returns
    -------
    plotly.graph_objects.Figure

    Notes
    -----
    Chapter 14 explains disparity and the windows.
    """
    bar = {"title": {"text": "disparity (px)", "side": "right"}, "thickness": 12}
    traces = [_heatmap(image, colorscale=FAR_TO_NEAR, zmin=0, zmax=most, colorbar=bar)]
    if windows is not None:
        corners = windows.left[frame] + 1j * windows.top[frame]
        square = np.array([0, 1, 1 + 1j, 1j, 0, np.nan + 1j * np.nan])  # NaN breaks the line
        outlines = corners[:, None] + WINDOW_SIZE * square
        kept = windows.kept[frame]
        for name, xy, color, dash in (
            ("kept", outlines[kept].ravel(), "raw", "solid"),
            ("rejected", outlines[~kept].ravel(), "purple", "dot"),
        ):
            traces.append(line(xy.real, xy.imag, name, color, dash=dash, width=3))
    return _as_image(traces, title)


def on_real_pair(draw: Callable[[Array, Array, Array], Any]) -> Panel:
    """Show what a function makes of the real stereo pair that comes with scikit-image.

    Parameters
    ----------
    draw : callable
        Called as `draw(left, right, true_disparity)`, with three arrays of shape (rows, columns).
        The photographs are grey, from 0 to 1. The disparity is in px, and NaN where it is
        unknown. It returns a figure, text or a table, or a list of them.

    Returns
    -------
    Panel
        A widget with the two photographs, the result and the credit. No picture of it is stored
        in the notebook. Without scikit-image it shows the command that installs it.

    Notes
    -----
    The pair is from the Middlebury 2014 set of Scharstein et al. Chapter 14 uses it.
    """
    panel = Panel("Real data (a stereo pair)", still=False)
    try:
        skimage = import_extra("skimage")
    except InputError as error:
        panel.show(str(error))
        return panel
    left, right, truth = skimage.data.stereo_motorcycle()
    left, right = skimage.color.rgb2gray(left), skimage.color.rgb2gray(right)
    photographs = [
        _as_image([_heatmap(image, colorscale="gray", showscale=False)], f"{side} camera")
        for image, side in ((left, "left"), (right, "right"))
    ]
    results = as_list(draw(left, right, np.where(np.isfinite(truth), truth, np.nan)))
    panel.show([beside(*photographs).update_layout(height=330), *results, MIDDLEBURY])
    return panel


def plot_city(model: CityModel, *traces: go.Scatter3d, title: str = "") -> go.Figure:
    """Draw a city's walls, trees and lamp posts in 3D.

    Parameters
    ----------
    model : CityModel
        The city, in m east, north and up. Trees and lamp posts are drawn as dots.
    *traces : plotly.graph_objects.Scatter3d
        Anything else to draw, such as the `line3d` of a walk.
    title : str
        Text above the figure.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    x0, y0, x1, y1, top = model.walls.T
    corners = np.array([[x0, x1, x1, x0], [y0, y1, y1, y0], [0 * top, 0 * top, top, top]])
    triangles = 4 * np.arange(len(top))[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])
    mesh = dict(zip("xyz", corners.transpose(0, 2, 1).reshape(3, -1), strict=True))
    mesh |= dict(zip("ijk", triangles.reshape(-1, 3).T, strict=True))
    shown = [go.Mesh3d(**mesh, color="#BBBBBB", flatshading=True, hoverinfo="skip")]
    raised = model.cylinders[:, 3] > 0
    for name, rows, color, size in (("trees", raised, "green", 3), ("lamps", ~raised, "raw", 1.5)):
        x, y, _, bottom, top = model.cylinders[rows].T
        look = {"color": COLORS[color], "size": size}
        shown.append(
            go.Scatter3d(x=x, y=y, z=(bottom + top) / 2, mode="markers", marker=look, name=name)
        )
    city = figure(*shown, *traces, x="east (m)", y="north (m)", z="up (m)", title=title, height=520)
    eye = {"x": 0.6, "y": -3.0, "z": 2.6}
    return city.update_scenes(camera={"eye": eye, "center": {"z": -0.5}}, zaxis_tickvals=[25])


def plot_error_histograms(study: pd.DataFrame, method: str = "paper") -> go.Figure:
    """Draw how one method's errors are spread in each setup of a study, over all its seeds.

    Parameters
    ----------
    study : pandas.DataFrame
        The result of `course.run_study` or `course.stored_study`.
    method : {"paper", "ours"}
        Whose errors to draw.

    Returns
    -------
    plotly.graph_objects.Figure
        One panel a setup, with the percentage of the cross-track errors and of the position
        errors in each bin, on a logarithmic axis in m.

    Notes
    -----
    Chapter 14 describes the setups and the two kinds of error.
    """
    edges, panels = np.array(study.attrs["edges"]), []
    for setup, rows in study[study["method"] == method].groupby("setup"):
        traces = []
        for kind, color in (("cross-track", "estimate"), ("position", "red")):
            counts = np.sum(rows.loc[rows["error"] == kind, "histogram"].tolist(), axis=0)
            shares = np.r_[0, np.repeat(100 * counts / counts.sum(), 2), 0]
            traces.append(line(np.repeat(edges, 2), shares, f"{kind} error", color))
        panel = figure(*traces, x="error (m)", y=f"setup {setup} (%)", log="x", height=150)
        panels.append(panel.update_xaxes(exponentformat="none"))
    chart, count = stack(*panels), len(panels)
    # One x axis serves all, which leaves the panels more room.
    for row, axis in enumerate(chart.select_yaxes()):
        axis.domain = np.array([0, 0.85]) / count + (count - 1 - row) / count
    for axis in list(chart.select_xaxes())[:-1]:
        axis.update(title=None, showticklabels=False)
    return chart


def _heatmap(image: ArrayLike, **look: Any) -> go.Heatmap:
    image = as_array("image", image, None, None)
    step = max(1, -(-image.shape[1] // MOST_COLUMNS))
    thinned = image[::step, ::step].astype(np.float32)
    return go.Heatmap(z=thinned, dx=step, dy=step, showlegend=False, **look)


def _as_image(traces: list[Any], title: str) -> go.Figure:
    image = figure(*traces, x="column (px)", y="row (px)", title=title, equal=True, height=440)
    bare = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    return image.update_xaxes(**bare).update_yaxes(autorange="reversed", **bare)
