"""Tracks as files. The CSV layout is described in docs/commands.md."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..core import InputError, Track
from ..core._files import write_file
from ._container import open_path
from ._log import only_one
from ._track_geo import write_geojson, write_gpx

VERSION = 1
COLUMNS = ("t", "x", "y", "z", "heading_deg")


def write_track(track: Track, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write .csv, which `read_track` opens; a track with an `origin` also as .gpx or .geojson."""
    ending = Path(path).suffix.lower()
    if ending not in WRITERS:
        raise InputError(f"{path}: the ending chooses the format. Use {', '.join(WRITERS)}.")
    return WRITERS[ending](track, path, overwrite=overwrite)


def _write_csv(track: Track, path: str | Path, *, overwrite: bool) -> Path:
    table = track.to_frame().rename(columns={"heading": "heading_deg"})
    table["heading_deg"] = np.degrees(track.heading)
    table = table.round(6) + 0.0  # adding zero turns -0.0 into 0.0
    if track.strides is not None:
        table["footprint"] = table.index.isin(track.strides).astype(int)
    table["relative"], table["track_format"] = int(track.relative), VERSION
    return write_file(path, table.to_csv(index=False, lineterminator="\n").encode(), overwrite)


WRITERS: dict[str, Callable[..., Path]] = {
    ".csv": _write_csv,
    ".gpx": write_gpx,
    ".geojson": write_geojson,
}


def read_track(path: str | Path) -> Track:
    """Open a CSV file that `write_track` or `pdrkit track` wrote."""
    path, notes = Path(path).expanduser(), list[str]()
    files = [file for file in open_path(path) if "trackformat" in file.keys]
    if not files:
        raise InputError(
            f"{path.name} is not a stored track: it has no column track_format. "
            "Open a recording with pdrkit.read."
        )
    table = only_one(files, "tracks").table(notes)
    names = [*COLUMNS, "relative", "track_format"]
    if not len(rows := table.stack(names)):
        raise InputError(f"{path.name} has no rows under its column names. Write the track again.")
    if len(damaged := np.argwhere(~np.isfinite(rows))):
        row, column = damaged[0]
        raise InputError(
            f"{path.name}: {names[column]} in row {row + 1} under the column names is not a "
            "number. Mend that cell, or write the track again."
        )
    if (version := rows[:, -1].max()) > VERSION:
        raise InputError(f"{path.name} has track format {version:g}. Upgrade pdrkit to read it.")
    footprint = table.optional("footprint")
    return Track(
        rows[:, 0],
        rows[:, 1:4],
        np.radians(rows[:, 4]),
        strides=None if footprint is None else np.flatnonzero(footprint),
        mount="hand" if footprint is None else "foot",
        relative=bool(rows[0, 5]),
        notes=tuple(notes),
    )
