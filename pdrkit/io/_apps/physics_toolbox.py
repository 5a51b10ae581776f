"""Physics Toolbox Sensor Suite: one table without metadata, a row for each update of any sensor."""

import re
from dataclasses import replace

import numpy as np

from ...core import steady_part
from ...core.frames import GRAVITY
from .._columns import find_columns, table_streams
from .._container import File
from .._log import Log, Options, Stream, only_one
from .._names import OUR_UNITS
from .._tables import Table

# The app's "a" has gravity removed; its "gF" (g-force) has not.
VECTORS = {"gf": "acc", "a": "linear_acc", "w": "gyro", "b": "mag"}
UNITS = OUR_UNITS | {"acc": "g", "pressure": "hPa"}
OWN_NAME = re.compile(
    r"time|[awb]([xyzt]|total)|p|i|azimuth|pitch|roll|latitude|longitude|speed|altitude|gain|"
)
IOS_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d?:\d\d:\d\d[.,]\d{4}")


def matches(file: File) -> bool:
    """A g-force column, or a bare `time` followed by the app's short names alone."""
    if "time" not in file.keys:
        return False
    if file.keys & {"gfx", "at"}:
        return True
    short = all(OWN_NAME.fullmatch(name) for name in file.keys)
    return short and "time" in map(str.lower, file.header) and bool(file.keys & {"ax", "wx", "bx"})


def parse(files: list[File], options: Options) -> Log:
    """The streams, on the elapsed time or the time of day."""
    log = Log("Physics Toolbox")
    table = only_one([file for file in files if matches(file)]).table(log.notes)
    columns = {name: places for name, places in find_columns(table.header).items() if name != "acc"}
    for prefix, sensor in VECTORS.items():
        if any(prefix + axis in table for axis in "xyz"):
            columns[sensor] = [table.index(prefix + axis) for axis in "xyz"]
    if "p" in table:
        columns["pressure"] = [table.index("p")]
    if "azimuth" in table:
        log.notes.append("Azimuth, pitch and roll were left out: their convention is not known.")
    streams = {
        stream.sensor: replace(stream, zero_until_ready=True)
        for stream in table_streams(table, columns, options, log, UNITS)
    }

    if "acc" in streams:
        if options.sign is None:
            streams["acc"] = replace(streams["acc"], ios_sign=_has_ios_sign(table, streams, log))
    elif "linear_acc" in streams and steady_part(streams["linear_acc"].values, 100) > 0.7 * GRAVITY:
        # Many loggers call their columns ax, ay, az, and mean acceleration with gravity.
        streams["acc"] = replace(streams.pop("linear_acc"), sensor="acc")
        log.source = "plain table"
        log.notes.append("ax, ay, az hold gravity, so this is no Physics Toolbox export.")
    log.streams = list(streams.values())
    return log


def _has_ios_sign(table: Table, streams: dict[str, Stream], log: Log) -> bool:
    """Whether `gF` has the iPhone's sign, judged by `a`, which always has Android's."""
    if "linear_acc" in streams:
        force, linear = GRAVITY * streams["acc"].values, streams["linear_acc"].values
        known = np.isfinite(force + linear).all(axis=1)
        if known.any():
            # With the right sign, taking `a` away leaves gravity, whose length is constant.
            same, opposite = (
                np.mean(np.abs(np.linalg.norm(force - sign * linear, axis=1)[known] - GRAVITY))
                for sign in (1, -1)
            )
            if max(same, opposite) > 1.5 * min(same, opposite):
                return bool(opposite < same)
    ios = any(IOS_TIME.fullmatch(str(cell)) for cell in table.cells[table.index("time")].head(20))
    phone, other = ("an iPhone", "android") if ios else ("Android", "ios")
    log.notes.append(
        f"Warning: the file does not give the sign of gF. Its times look like those of {phone}, "
        f"whose sign was taken. If that is wrong, add sign='{other}'."
    )
    return ios
