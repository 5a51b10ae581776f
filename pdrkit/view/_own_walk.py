"""Running a chapter's code on the learner's own recording, or on a real data set.

`upload` and `on_real_data` come first. After them come the upload widget, and the menus that it
shows for a table whose columns or units are unclear.
"""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ipywidgets
import numpy as np

from .. import datasets
from ..core import InputError, Recording
from ..datasets import SOURCES
from ..io import UNITS, Table, find_columns, guess_columns, guess_units, open_bytes, open_path, read
from ..pipeline import MOUNTS, estimate_track, has_steps_alone, without_a_path
from ._explore import Panel, as_list, choice
from ._plots import plot_steps, plot_track


def upload(draw: Callable[[Recording], Any] | None = None) -> Upload:
    """Make a widget that takes a recording, by upload or by path, and draws it.

    Parameters
    ----------
    draw : callable, optional
        `draw(rec)` returns what to show, as for `explore`. By default, the steps and the track.

    Returns
    -------
    Upload
        Later cells find the recording in its `rec`. An uploaded file stays in memory.
    """
    return Upload(draw)


def on_real_data(name: str, draw: Callable[[Any], Any]) -> Panel:
    """Show a result on a real data set with its credit, or else a button that downloads the set.

    Nothing of the result is stored in the notebook, because the data belongs to other people.

    Parameters
    ----------
    name : str
        A real set in `pdrkit.datasets.catalogue`.
    draw : callable
        `draw(dataset)` returns what to show, as for `explore`. For a set that holds files and
        no walks, such as a map, it gets the folder.

    Returns
    -------
    Panel
    """
    entry = datasets.catalogue().set_index("name").loc[name]
    credit = f"Real data: {name}. {entry['credit'].rstrip('.')}. Licence: {entry['licence']}."

    def drawn() -> list[Any]:
        result = draw(datasets.load(name) if SOURCES[name].loader else datasets.folder(name))
        return [*as_list(result), credit]

    def downloaded() -> list[Any]:
        datasets.fetch(name)
        button.layout.display = "none"
        return drawn()

    label = f"Download {name} ({max(entry['size_mb'], 0.1):.1f} MB)"
    button = ipywidgets.Button(description=label, layout={"width": "auto"})
    here = datasets.available(name)
    panel = Panel(f"Real data ({name})", [] if here else [button], still=False)
    button.on_click(lambda _: panel.run(downloaded, "Downloading ..."))
    # `run` shows a refusal, such as that of a missing extra, and lets the chapter go on.
    panel.run(drawn if here else lambda: [credit, "The rest of the chapter works without it."])
    return panel


# --------------------------------------------------------------------------------------------------
# The upload widget.


AUTOMATIC = "find out"


class Upload(Panel):
    """The widget that `upload` returns. `rec` is the recording last read, or None."""

    rec: Recording | None = None
    children: Sequence[ipywidgets.Widget]

    def __init__(self, draw: Callable[[Recording], Any] | None) -> None:
        self._draw = draw or self._steps_and_track
        self._button = ipywidgets.FileUpload(description="Upload", layout={"width": "130px"})
        self._path = ipywidgets.Text(
            placeholder="or type a path and press Enter",
            continuous_update=False,
            layout={"width": "330px", "margin": "2px 16px"},
        )
        self._mount = choice("carried in", (AUTOMATIC, *MOUNTS))
        controls = [self._button, self._path, *([] if draw else [self._mount])]
        super().__init__("Upload your recording", controls, still=False)
        self._menus = ipywidgets.VBox()
        self.children = [*self.children[:2], self._menus, *self.children[2:]]
        self._button.observe(self._uploaded, "value")
        self._path.observe(self._typed, "value")
        self._mount.observe(self._mount_changed, "value")

    def _uploaded(self, change: Any) -> None:
        if change.new:
            if isinstance(change.new, dict):  # ipywidgets 7 keeps them by name
                name, file = [*change.new.items()][-1]
                file = file | {"name": name}
            else:
                file = change.new[-1]
            self._read(bytes(file["content"]), file["name"])

    def _typed(self, change: Any) -> None:
        # Windows' "Copy as path" puts quotes around it.
        if path := change.new.strip().strip("\"'"):
            self._read(path, None)

    def _read(self, source: str | bytes, name: str | None) -> None:
        def load(**told: Any) -> Recording:
            try:
                return read(source, name=name, **told)
            except InputError as error:
                if told or not (table := _unclear_table(source, name, error)):
                    raise
                menus = _column_menus(table, lambda told: self._open(lambda: load(**told)))
                self._menus.children = [menus]
                raise

        self._menus.children = []
        self._open(load)

    def _mount_changed(self, _: Any) -> None:
        if (rec := self.rec) is not None:
            self._open(lambda: rec)

    def _open(self, load: Callable[[], Recording]) -> None:
        def drawn() -> Any:
            self.rec = None  # a failed upload must not leave the previous walk in its place
            self.rec = load()
            return self._draw(self.rec)

        self.run(drawn, "Reading ...")

    def _steps_and_track(self, rec: Recording) -> list[Any]:
        if has_steps_alone(rec):
            found, _, lines, notes = without_a_path(rec)
            return ["\n".join(lines + notes), plot_steps(rec, found), rec]
        mount = None if self._mount.value == AUTOMATIC else self._mount.value
        try:
            track = estimate_track(rec, mount)
        except InputError as error:
            return [f"No track can be drawn. {error}", rec]
        steps = None if track.steps is None else plot_steps(rec, track.steps)
        return [plot_track(track), "\n".join(track.notes), steps, rec]


def _unclear_table(source: str | bytes, name: str | None, error: InputError) -> Table | None:
    """The one table in `source`, if `error` asks for its columns, units or rate."""
    if not re.search(r"\b(columns|units|rate)=", str(error)):
        return None
    if isinstance(source, str):
        files = open_path(Path(source).expanduser())
    else:
        files = open_bytes(name or "", source)
    return files[0].table([]) if len(files) == 1 else None


# --------------------------------------------------------------------------------------------------
# Menus over a preview, for a table that does not say what its columns or units are.


SENSORS = ("acc", "gyro", "mag", "linear_acc", "gravity")
UNUSED = "(not used)"
MEANINGS = (UNUSED, "t", *(f"{sensor}_{axis}" for sensor in SENSORS for axis in "xyz"), "pressure")
PREVIEW_ROWS, MOST_COLUMNS = 5, 64
NARROW = {"width": "112px", "flex": "none"}


def _column_menus(table: Table, chosen: Callable[[dict[str, Any]], None]) -> ipywidgets.VBox:
    """A menu above each column, set to a guess. A button passes `read`'s keywords to `chosen`."""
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
            options=(AUTOMATIC, *UNITS[name]),
            value=likely.get(name, AUTOMATIC),
            description=f"{name} in",
            layout={"width": "190px"},
        )
        for name in ("t", "acc", "gyro", "mag")
    }
    rate = ipywidgets.Text(placeholder="samples a second, if no column is t")
    button = ipywidgets.Button(description="Read", button_style="primary")

    def read(_: Any) -> None:
        given = {name: menu.value for name, menu in units.items() if menu.value != AUTOMATIC}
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
