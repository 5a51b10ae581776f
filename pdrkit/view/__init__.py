"""Figures and widgets. Every figure is a plotly Figure, to change as you like."""

from ._explore import checkbox, choice, explore, player, slider
from ._figures import beside, figure, line, line3d, points, stack
from ._own_walk import upload
from ._plots import plan_traces, plot_recording, plot_steps, plot_track
from ._real_data import on_real_data
from ._style import COLORS
from ._walker import play

__all__ = [
    "COLORS",
    "beside",
    "checkbox",
    "choice",
    "explore",
    "figure",
    "line",
    "line3d",
    "on_real_data",
    "plan_traces",
    "play",
    "player",
    "plot_recording",
    "plot_steps",
    "plot_track",
    "points",
    "slider",
    "stack",
    "upload",
]
