"""Tracks on the Earth, as GPX 1.1 and GeoJSON. The layouts are described in docs/fusion.md."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..core import InputError, Track
from ..core._arrays import Array
from ..core._files import write_file

VERSION = 1
NAMESPACES = {"xmlns": "http://www.topografix.com/GPX/1/1", "xmlns:pdrkit": "urn:pdrkit:track"}
NO_DATE = "The recording has no date, so times count from 1970."
NO_NORTH = "Warning: north is unknown, so the track may be turned by any angle."


def write_gpx(track: Track, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write a track that has an `origin` as GPX. z is not an altitude, so it is an extension."""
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
    text = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return write_file(path, text + b"\n", overwrite)


def write_geojson(track: Track, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write a track that has an `origin` as one GeoJSON line, with times and z as properties."""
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
    return write_file(path, json.dumps(document).encode() + b"\n", overwrite)


def _on_earth(track: Track) -> Array:
    """Rows of time (s), longitude and latitude (degrees) and z (m); for a foot, one a footprint."""
    import pymap3d

    if track.origin is None:
        raise InputError(
            "The track has no place on the Earth, which GPX and GeoJSON need. Record the location "
            "(GPS) as well, or use a plan in latitude and longitude, or write a .csv file."
        )
    rows = np.arange(len(track))
    if track.strides is not None:
        rows = np.unique(np.r_[0, track.strides, len(track) - 1].astype(int))
    x, y, z = track.xyz[rows].T
    latitude, longitude, _ = pymap3d.enu2geodetic(x, y, 0, *np.degrees(track.origin), 0)
    return np.column_stack([track.t[rows], longitude, latitude, z.round(3) + 0.0])


def _notes(track: Track) -> list[str]:
    return [*track.notes, *[NO_NORTH] * track.relative]


def _iso(unix_time: float) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=round(unix_time * 1e3))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
