"""The figures of a `bench.Comparison`: of its table, of a sweep, and of one walk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..bench import _measures
from ..bench._stages import Estimate
from ..core import Truth, Walk, metrics
from ._figures import COLORS, TEMPLATE, figure, line, plain, points, stack
from ._plots import plot_steps, plot_track

if TYPE_CHECKING:
    import pandas as pd

ROW, ABOVE, BELOW = 22, 34, 58  # pixels: for a method, and for a panel's title and its axis


def plot_comparison(table: pd.DataFrame, own: Sequence[str], baseline: str) -> go.Figure:
    """For each set, the errors on the left and the paired differences on the right."""
    blocks = list(table.groupby(_measures.BLOCK, sort=False))
    heights = [ROW * len(block) for _, block in blocks]
    height = sum(heights) + (ABOVE + BELOW) * len(blocks)
    margin = {"t": ABOVE, "b": BELOW, "l": min(300, 30 + 7 * max(map(len, table["method"])))}
    drawn = make_subplots(
        rows=len(blocks),
        cols=2,
        shared_yaxes=True,
        row_heights=heights,
        horizontal_spacing=0.06,
        vertical_spacing=min(1, (ABOVE + BELOW) / (height - ABOVE - BELOW)),  # plotly's limit
        figure=go.Figure(layout={"template": TEMPLATE, "height": height, "margin": margin}),
    )
    for row, ((name, kind, measure, unit), block) in enumerate(blocks, 1):
        labels = [
            plain(method) + " (failed)" * bool(problem)
            for method, problem in zip(block["method"], block["problem"], strict=True)
        ]
        sides = {
            f"{measure} ({unit})": block.loc[:, "error":"high"],
            f"difference from {baseline} ({unit})": block.loc[:, "difference":"difference_high"],
        }
        for column, (label, numbers) in enumerate(sides.items(), 1):
            drawn.update_xaxes(title_text=plain(label), row=row, col=column)
            for y, method in enumerate(block["method"]):
                mean, low, high = numbers.iloc[y].astype(float)
                color = "estimate" if method in own else "red" if method == baseline else "grey"
                dot = points(mean, y, color=color, size=9)
                dot.update(error_x=_bars([mean], [low], [high], COLORS[color]), hoverinfo="x")
                drawn.add_trace(dot, row, column)
        ticks = {"tickvals": list(range(len(block))), "ticktext": labels, "ticklabelstandoff": 6}
        drawn.update_yaxes(ticks, range=[len(block) - 0.5, -0.5], zeroline=False, row=row)
        corner = {"x": 0, "y": 1, "xref": "x domain", "yref": "y domain", "yanchor": "bottom"}
        title = f"<b>{plain(name)}</b> ({kind})"
        drawn.add_annotation(corner, text=title, xanchor="left", showarrow=False, row=row, col=1)
    return drawn.update_xaxes(rangemode="tozero", zerolinecolor="#222222")


def _bars(mean: Any, low: Any, high: Any, color: str) -> dict[str, Any]:
    above, below = (np.nan_to_num(np.subtract(*pair)) for pair in ((high, mean), (mean, low)))
    return {"array": above, "arrayminus": below, "color": color, "thickness": 1.5, "width": 3}


def plot_sweep(
    table: pd.DataFrame, settings: Mapping[str, Mapping[str, Any]], baseline: str
) -> go.Figure:
    """For each set, the error against the first keyword: a line for each value of the others."""
    first, *others = next(iter(settings.values()))
    values = [setting[first] for setting in settings.values()]
    numeric = all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
    wide = numeric and min(values) > 0 and max(values) >= 100 * min(values)
    lines: dict[str, dict[str, Any]] = {}
    for method, setting in settings.items():
        label = ", ".join(f"{name}={setting[name]}" for name in others) or "yours"
        lines.setdefault(label, {})[method] = setting[first] if numeric else plain(setting[first])
    palette = [COLORS["estimate"], *TEMPLATE.layout.colorway[1:]]

    panels = []
    for (name, kind, measure, unit), block in table.groupby(_measures.BLOCK, sort=False):
        rows, traces = block.set_index("method"), []
        for index, (label, places) in enumerate(lines.items()):
            order = sorted(places, key=places.__getitem__) if numeric else list(places)
            x, color = [places[method] for method in order], palette[index % len(palette)]
            # A mean over the walks that happened not to fail would mislead: leave a break.
            shown = rows.loc[order]
            mean, low, high = (
                shown[["error", "low", "high"]].where(shown["problem"] == "").to_numpy().T
            )
            trace = line(x, mean, label, color).update(mode="lines+markers", marker_color=color)
            traces.append(trace.update(error_y=_bars(mean, low, high, color)))
        traces.append(
            line([x[0], x[-1]], [rows["error"][baseline]] * 2, baseline, "red", dash="dash")
        )
        y, title = f"{measure} ({unit})", f"{name} ({kind})"
        panels.append(figure(*traces, x=first, y=y, title=title, log="x" * wide, height=380))
    return panels[0] if len(panels) == 1 else stack(*panels)


def plot_attempts(found: Mapping[str, Estimate], walk: Walk, measure: str, title: str) -> go.Figure:
    """What one or two methods made of a walk, drawn so as to show what `measure` scores."""
    truth = walk.truth
    colors = dict(zip(found, ("estimate", "red"), strict=False))
    if measure in ("count error", "step error"):
        mine, *others = found
        drawn = plot_steps(walk.rec, found[mine].steps, truth=truth)
        for name in others:
            t, level = found[name].steps.t, np.nanmax(drawn.data[0].y)
            drawn.add_trace(points(t, np.full(len(t), level), name, "red", symbol="line-ns-open"))
    elif measure in ("position error", "shape error", "loop gap", "coverage error"):
        tracks = {name: each.track for name, each in found.items()}
        if measure == "shape error":
            tracks = {name: _measures.turned_to_fit(each, truth) for name, each in tracks.items()}
        drawn = plot_track(tracks, truth=truth, plan=walk.plan)
        for name, color in colors.items():
            drawn.update_traces(line_color=COLORS[color], selector={"name": plain(name)})
    else:
        traces = []
        for name, each in found.items():
            label, curve, true_lines = _curves(each, truth, measure)
            traces.append(line(*curve, name, colors[name]))
        drawn = figure(*true_lines, *traces, x="time (s)", y=label)
    height = drawn.layout.height + 30
    return drawn.update_layout(title_text=plain(title), margin_t=75, height=height)


def _curves(found: Estimate, truth: Truth, measure: str) -> tuple[str, tuple[Any, Any], list[Any]]:
    """A label, the estimate's times and values, and a line for the truth if there is one."""
    if measure in ("tilt error", "heading error"):
        t, *pair = _measures.attitudes(found, truth)
        errors = metrics.tilt_errors if measure == "tilt error" else metrics.heading_errors
        return f"{measure} (°)", (t, np.degrees(errors(*pair))), []
    if measure == "direction error":
        t, angles = _measures.direction_errors(found, truth)
        return "direction error (°)", (t, np.degrees(angles)), []
    if measure == "stance error":
        true = [line(np.asarray(truth.t), np.asarray(truth.stance, dtype=float), "truth")]
        return "stance (1 is on the ground)", (found.rec.t, found.stance.astype(float)), true
    if measure == "height error":
        return "height (m)", (found.track.t, found.track.xyz[:, 2]), []
    if measure == "stairs misnamed":
        changes = truth.floor_changes
        true = [line(*_stairs(changes), "truth", width=6)] if changes else []
        return "shape", _stairs(found.floor_changes), true
    if found.mount != "foot" and "track" not in vars(found):
        times, lengths = np.asarray(truth.step_times), truth.step_lengths
        true = [] if lengths is None else [line(times, lengths, "truth")]
        return "step length (m)", (found.steps.t, found.lengths), true
    rows = slice(None) if found.track.strides is None else found.track.strides
    moves = np.linalg.norm(np.diff(found.track.xy[rows], axis=0), axis=1)
    true = [line(found.rec.t[[0, -1]], [_measures.true_distance(truth)] * 2, "truth")]
    return "distance walked (m)", (found.track.t[rows], np.r_[0, np.cumsum(moves)]), true


def _stairs(changes: Any) -> tuple[Any, Any]:
    """A level dash for each floor change, at the name of its shape."""
    t = [time for change in changes for time in (change.t_start, change.t_end, np.nan)]
    return t, [change.shape or "none" for change in changes for _ in range(3)]
