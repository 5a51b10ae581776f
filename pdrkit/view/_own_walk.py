"""Drawing the learner's own recording, from an upload or a path."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ipywidgets

from ..core import InputError, Recording
from ..io import read
from ..io._container import open_bytes, open_path
from ..io._table import Table
from ..pipeline import MOUNTS, estimate_track, has_steps_alone, without_a_path
from ._column_menus import column_menus
from ._explore import choice
from ._panel import Panel
from ._plots import plot_steps, plot_track

ANYWHERE = "find out"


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
        self._mount = choice("carried in", (ANYWHERE, *MOUNTS))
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
                if told or not (table := _table_in_doubt(source, name, error)):
                    raise
                menus = column_menus(table, lambda told: self._open(lambda: load(**told)))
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
            found, _, summary = without_a_path(rec)
            return ["\n".join(summary), plot_steps(rec, found), rec]
        try:
            track = estimate_track(
                rec, None if self._mount.value == ANYWHERE else self._mount.value
            )
        except InputError as error:
            return [f"No track can be drawn. {error}", rec]
        steps = None if track.steps is None else plot_steps(rec, track.steps)
        return [plot_track(track), "\n".join(track.notes), steps, rec]


def _table_in_doubt(source: str | bytes, name: str | None, error: InputError) -> Table | None:
    """The one table in `source`, if `error` asks for its columns, units or rate."""
    if not re.search(r"\b(columns|units|rate)=", str(error)):
        return None
    if isinstance(source, str):
        files = open_path(Path(source).expanduser())
    else:
        files = open_bytes(name or "", source)
    return files[0].table([]) if len(files) == 1 else None


def upload(draw: Callable[[Recording], Any] | None = None) -> Upload:
    """Take a recording by upload or by path and show `draw(rec)`; by default, its track.

    An uploaded file stays in memory. Later cells find the recording in the widget's `rec`.
    """
    return Upload(draw)
