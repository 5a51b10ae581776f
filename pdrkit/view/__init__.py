"""Figures and widgets. Every figure is a plotly Figure, to change as you like."""

from ._cloud import play_cloud
from ._explore import button, checkbox, choice, explore, player, slider
from ._figures import beside, figure, line, line3d, points, stack
from ._floors import plot_floors
from ._live import follow
from ._live_figure import plot_items
from ._own_walk import upload
from ._plots import plan_traces, plot_recording, plot_steps, plot_track
from ._real_data import on_real_data
from ._sensors import plot_allan, plot_phone, plot_poses
from ._stereo import on_real_pair, plot_city, plot_disparity, plot_error_histograms
from ._style import COLORS
from ._walker import play

__all__ = [
    "COLORS",
    "beside",
    "button",
    "checkbox",
    "choice",
    "explore",
    "figure",
    "follow",
    "line",
    "line3d",
    "on_real_data",
    "on_real_pair",
    "plan_traces",
    "play",
    "play_cloud",
    "player",
    "plot_allan",
    "plot_city",
    "plot_disparity",
    "plot_error_histograms",
    "plot_floors",
    "plot_items",
    "plot_phone",
    "plot_poses",
    "plot_recording",
    "plot_steps",
    "plot_track",
    "points",
    "slider",
    "stack",
    "upload",
]
