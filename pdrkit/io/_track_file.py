"""Tracks as files.

`write_track` and `read_track` come first. Then each format has a function that gives a file's
bytes: CSV (see docs/commands.md), and GeoJSON and GPX 1.1 (see docs/fusion.md).
"""

import json
from pathlib import Path

import numpy as np

from ..core import Array, InputError, Track, step_rows, write_file
from ._container import open_path
from ._log import only_one

VERSION = 1
COLUMNS = ("t", "x", "y", "z", "heading_deg")


def write_track(track: Track, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write a track to a file.

    Parameters
    ----------
    track : Track
        For GPX and GeoJSON it needs an `origin`, which GPS or a plan in degrees gives it.
    path : str or Path
        Its ending chooses the format: .csv, which `read_track` opens, .gpx or .geojson.
    overwrite : bool
        Whether to replace a different file of that name.

    Returns
    -------
    Path
        The file that was written.
    """
    ending = Path(path).suffix.lower()
    if ending not in WRITERS:
        raise InputError(f"{path}: the ending chooses the format. Use {', '.join(WRITERS)}.")
    return write_file(path, WRITERS[ending](track), overwrite)


def read_track(path: str | Path) -> Track:
    """Open a track's CSV file.

    Parameters
    ----------
    path : str or Path
        A file that `write_track` or the command `pdrkit track` wrote.

    Returns
    -------
    Track
        With times, positions and headings. The file holds neither steps nor covariance.

    Examples
    --------
    >>> import pdrkit
    >>> track = pdrkit.Track([0, 4], [(0, 0, 0), (3, 4, 0)], heading=[0.93, 0.93])
    >>> pdrkit.read_track(pdrkit.write_track(track, "track.csv"))
    Track(5.0 m, ending at (3.0, 4.0, 0.0) m)
    """
    path, notes = Path(path).expanduser(), list[str]()
    files = [file for file in open_path(path) if "trackformat" in file.keys]
    if not files:
        raise InputError(
            f"{path.name} is not a stored track: it has no column track_format. "
            "Open a recording with pdrkit.read."
        )
    table = only_one(files, "tracks").table(notes)
    on_foot = "footprint" in table
    names = [*COLUMNS, "relative", "track_format", *(["footprint"] if on_foot else [])]
    if not len(rows := table.stack(names)):
        raise InputError(f"{path.name} has no rows under its column names. Write the track again.")
    if len(damaged := np.argwhere(~np.isfinite(rows))):
        row, column = damaged[0]
        raise InputError(
            f"{path.name}: {names[column]} in row {row + 1} under the column names is not a "
            "number. Mend that cell, or write the track again."
        )
    if (version := rows[:, 6].max()) > VERSION:
        raise InputError(f"{path.name} has track format {version:g}. Upgrade pdrkit to read it.")
    return Track(
        rows[:, 0],
        rows[:, 1:4],
        np.radians(rows[:, 4]),
        strides=np.flatnonzero(rows[:, 7]) if on_foot else None,
        mount="foot" if on_foot else "hand",
        relative=bool(rows[0, 5]),
        notes=tuple(notes),
    )


# --------------------------------------------------------------------------------------------------
# The formats.


NAMESPACES = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:pdrkit": "urn:pdrkit:track"}
NO_DATE = "The recording has no date, so times count from 1970."
NO_NORTH = "Warning: north is unknown, so the track may be turned by any angle."


def _to_csv(track: Track) -> bytes:
    table = track.to_frame().rename(columns={"heading": "heading_deg"})
    table["heading_deg"] = np.degrees(track.heading)
    table = table.round(6) + 0.0  # adding zero turns -0.0 into 0.0
    if track.strides is not None:
        table["footprint"] = table.index.isin(track.strides).astype(int)
    table["relative"], table["track_format"] = int(track.relative), VERSION
    return table.to_csv(index=False, lineterminator="\n").encode()


def _to_geojson(track: Track) -> bytes:
    """One line, with times and z as its properties."""
    rows = _on_earth(track)
    if len(rows) == 1:  # a line needs two points
        rows = rows[[0, 0]]
    properties = {
        "t": rows[:, 0].round(3).tolist(),
        "z": rows[:, 3].tolist(),
        "start_time": None if track.start_time is None else _iso(track.start_time),
        "distance": round(track.distance, 3),
        "notes": _notes(track),
    }
    line = {"type": "LineString", "coordinates": rows[:, 1:3].round(9).tolist()}
    document = {
        "type": "FeatureCollection",
        "pdrkit_track": {"version": VERSION},
        "features": [{"type": "Feature", "properties": properties, "geometry": line}],
    }
    return json.dumps(document).encode() + b"\n"


def _to_gpx(track: Track) -> bytes:
    """One track segment. z is not an altitude, so it goes into an extension."""
    from xml.etree import ElementTree

    t, longitude, latitude, z = _on_earth(track).T
    add = ElementTree.SubElement
    root = ElementTree.Element("gpx", {"version": "1.1", "creator": "pdrkit"} | NAMESPACES)
    trk = add(root, "trk")
    if notes := _notes(track) + [NO_DATE] * (track.start_time is None):
        add(trk, "desc").text = "".join(filter(str.isprintable, " ".join(notes)))
    add(add(trk, "extensions"), "pdrkit:version").text = str(VERSION)
    segment = add(trk, "trkseg")
    for i in range(len(t)):
        point = add(segment, "trkpt", lat=f"{latitude[i]:.9f}", lon=f"{longitude[i]:.9f}")
        add(point, "time").text = _iso((track.start_time or 0.0) + t[i])
        add(add(point, "extensions"), "pdrkit:z").text = f"{z[i]:.3f}"
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


WRITERS = {".csv": _to_csv, ".gpx": _to_gpx, ".geojson": _to_geojson}


def _on_earth(track: Track) -> Array:
    """Rows of time (s), longitude and latitude (degrees) and z (m); for a foot, one a footprint."""
    import pymap3d

    if track.origin is None:
        raise InputError(
            "The track has no place on the Earth, which GPX and GeoJSON need. Record the location "
            "(GPS) as well, or use a plan in latitude and longitude, or write a .csv file."
        )
    rows = step_rows(track)
    x, y, z = track.xyz[rows].T
    latitude, longitude, _ = pymap3d.enu2geodetic(x, y, 0, *np.degrees(track.origin), 0)
    return np.column_stack([track.t[rows], longitude, latitude, z.round(3) + 0.0])


def _notes(track: Track) -> list[str]:
    return [*track.notes, *[NO_NORTH] * track.relative]


def _iso(unix_time: float) -> str:
    return f"{np.datetime64(round(unix_time * 1e3), 'ms')}Z"
