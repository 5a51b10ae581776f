"""A walk as one HTML page that needs no network."""

import html

import plotly.graph_objects as go

from ..core import Plan, Recording, Steps, Track
from ..stairs import floor_changes
from ._floors import plot_floors
from ._plots import plot_steps, plot_track

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{name}</title>
<body style="font-family: sans-serif; max-width: 60em; margin: 1em auto">
<h1>{name}</h1>
{figures}
<ul>{notes}</ul>
</body>
</html>
"""


def track_page(rec: Recording, track: Track, plan: Plan | None = None) -> str:
    """The track, the steps behind it and all notes."""
    figures = [plot_track(track, plan=plan).update_layout(height=620)]
    if changes := floor_changes(track):
        figures.append(plot_floors(track, changes))
    if track.steps is not None:
        figures.append(plot_steps(rec, track.steps))
    return _page(rec, figures, [*rec.notes, *track.notes])


def steps_page(rec: Recording, steps: Steps, summary: list[str]) -> str:
    """The steps of a recording that gives no track."""
    return _page(rec, [plot_steps(rec, steps)], [*summary, *rec.notes])


def _page(rec: Recording, figures: list[go.Figure], notes: list[str]) -> str:
    return PAGE.format(
        name=html.escape(rec.name),
        figures="\n".join(
            figure.to_html(
                full_html=False,
                include_plotlyjs=index == 0,
                div_id=f"figure-{index}",
                config={"displaylogo": False},
            )
            for index, figure in enumerate(figures)
        ),
        notes="".join(f"<li>{html.escape(note)}</li>" for note in dict.fromkeys(notes)),
    )
