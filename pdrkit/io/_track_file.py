"""Tracks as CSV files. The layout is described in docs/commands.md."""

from pathlib import Path

import numpy as np

from ..core import Track
from ..core._files import write_file

VERSION = 1
HEADER = "t,x,y,z,heading_deg,track_format"


def write_track(track: Track, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write one row a position: time (s), x, y, z (m), heading (degrees) and the format version."""
    rows = np.column_stack([track.t, track.xyz, np.degrees(track.heading)]).round(6) + 0.0
    lines = [HEADER, *(",".join([*map(repr, row), str(VERSION)]) for row in rows.tolist())]
    return write_file(path, "\n".join([*lines, ""]).encode(), overwrite)
