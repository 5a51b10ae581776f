"""Menus over a preview, for a table that does not say what its columns or units are."""

import html
from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np

from ..io._columns import find_columns
from ..io._guess import guess_columns, guess_units
from ..io._names import UNITS
from ..io._table import Table

SENSORS = ("acc", "gyro", "mag", "linear_acc", "gravity")
UNUSED, OWN_UNIT = "(not used)", "find out"
MEANINGS = (UNUSED, "t", *(f"{sensor}_{axis}" for sensor in SENSORS for axis in "xyz"), "pressure")
PREVIEW_ROWS, MOST_COLUMNS = 5, 64
NARROW = {"width": "112px", "flex": "none"}


def column_menus(table: Table, chosen: Callable[[dict[str, Any]], None]) -> ipywidgets.VBox:
    """A menu above each column, set to a guess. Read passes `read`'s keywords to `chosen`."""
    guessed = {name: np.atleast_1d(at).tolist() for name, at in guess_columns(table).value.items()}
    named = find_columns(table.header)
    columns = guessed | named if "acc" in named else named | guessed
    meaning = {
        place: f"{name}_{axis}" if name in SENSORS else name
        for name, places in columns.items()
        for place, axis in zip(places, "xyz", strict=False)
        if name in (*SENSORS, "t", "pressure")
    }
    menus = [
        ipywidgets.Dropdown(
            options=MEANINGS, value=meaning.get(i, UNUSED), layout={"width": "auto"}
        )
        for i in range(min(table.cells.shape[1], MOST_COLUMNS))
    ]
    likely = guess_units(table, columns, {}).value
    units = {
        name: ipywidgets.Dropdown(
            options=(OWN_UNIT, *UNITS[name]),
            value=likely.get(name, OWN_UNIT),
            description=f"{name} in",
            layout={"width": "190px"},
        )
        for name in ("t", "acc", "gyro", "mag")
    }
    rate = ipywidgets.Text(placeholder="samples a second, if no column is t")
    button = ipywidgets.Button(description="Read", button_style="primary")

    def read(_: Any) -> None:
        given = {name: menu.value for name, menu in units.items() if menu.value != OWN_UNIT}
        if "acc" in given:
            given |= dict.fromkeys(("linear_acc", "gravity"), given["acc"])
        header = [None if menu.value == UNUSED else menu.value for menu in menus]
        hertz = None if "t" in header else _number(rate)
        chosen({"columns": header, "units": given, "rate": hertz})

    button.on_click(read)
    previews = [
        ipywidgets.VBox([m, _preview(table, i)], layout=NARROW) for i, m in enumerate(menus)
    ]
    return ipywidgets.VBox(
        [
            ipywidgets.HTML("Check what each column holds, and its unit. Then press <b>Read</b>."),
            ipywidgets.HBox(previews, layout={"overflow": "auto"}),
            ipywidgets.Box([*units.values(), rate, button], layout={"flex_flow": "row wrap"}),
        ]
    )


def _number(box: ipywidgets.Text) -> float | str | None:
    try:
        return float(box.value.lower().removesuffix("hz").replace(",", "."))
    except ValueError:
        return box.value.strip() or None  # `read` explains what a rate is


def _preview(table: Table, column: int) -> ipywidgets.HTML:
    name = table.header[column] if column < len(table.header) else f"column {column}"
    cells = "<br>".join(html.escape(cell[:14]) for cell in table.texts(column).head(PREVIEW_ROWS))
    style = "line-height: 1.4; font-size: 12px; overflow-wrap: anywhere"
    return ipywidgets.HTML(f'<div style="{style}"><b>{html.escape(name)}</b><br>{cells}</div>')
