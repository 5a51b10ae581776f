"""SensorLog for iOS (Bernd Thomas): one wide table that repeats each sensor's newest reading."""

from dataclasses import replace

import numpy as np

from ...core import Array
from .._agreement import from_north_west_up
from .._clock import read_times
from .._columns import find_columns, table_fixes
from .._container import File
from .._log import Log, Options, Stream, offset_between, only_one
from .._tables import Table

# Columns, whose timestamp they use, sensor, unit, and whether iOS has calibrated them.
VECTORS = (
    ("accelerometerAcceleration", "accelerometer", "acc", "g", True),
    ("motionUserAcceleration", "motion", "linear_acc", "g", True),
    ("motionGravity", "motion", "gravity", "g", True),
    ("motionRotationRate", "motion", "gyro", "rad/s", True),
    ("motionMagneticField", "motion", "mag", "uT", True),
    ("gyroRotation", "gyro", "gyro", "rad/s", False),
    ("magnetometer", "magnetometer", "mag", "uT", False),
)
MISSING = -9999


def matches(file: File) -> bool:
    """The app's own names for times."""
    return "loggingtime" in file.keys or any(
        name.endswith("timestampsincereboot") for name in file.keys
    )


def parse(files: list[File], options: Options) -> Log:
    """The streams, each with its own stamps, in seconds since the phone started."""
    log = Log("SensorLog")
    table = only_one([file for file in files if matches(file)]).table(log.notes)
    clocks = {
        group: _stamps(table.numbers(name))
        for group in ("accelerometer", "motion", "gyro", "magnetometer", "altimeter")
        if (name := f"{group}Timestamp_sinceReboot") in table
    }
    row_times = _row_times(table, clocks, log)

    for prefix, group, sensor, unit, calibrated in VECTORS:
        if f"{prefix}X" in table:
            values = table.stack(prefix + axis for axis in "XYZ")
            t = clocks.get(group, row_times)
            log.streams.append(Stream(sensor, t, values, unit, "s", True, calibrated))
    if "motionQuaternionX" in table:
        quaternions = from_north_west_up(table.stack(f"motionQuaternion{part}" for part in "XYZW"))
        frame = "motionAttitudeReferenceFrame"
        north = frame in table and bool(table.texts(frame).str.contains("(?i)north").any())
        t = clocks.get("motion", row_times)
        log.streams.append(Stream("orientation", t, quaternions, north=north))
    if "altimeterPressure" in table:
        t = clocks.get("altimeter", row_times)
        log.streams.append(Stream("pressure", t, table.stack(["altimeterPressure"]), "kPa"))
    if "locationLatitude" in table:
        unix = table.optional("locationTimestamp_since1970")
        t = row_times if unix is None or log.unix_offset is None else unix - log.unix_offset
        stream = table_fixes(table, find_columns(table.header, "^location"), options, t, "s")
        stream.values[stream.values == MISSING] = np.nan
        log.streams.append(stream)
    return log


def _stamps(seconds: Array) -> Array:
    """A sensor that has not reported yet has the time 0."""
    return np.where(seconds > 0, seconds, np.nan)


def _row_times(table: Table, clocks: dict[str, Array], log: Log) -> Array:
    """When each row was written, on the streams' clock. Also finds that clock's Unix offset."""
    own = next((t for t in clocks.values() if np.isfinite(t).any()), None)
    if own is None:
        t, _, log.unix_offset = read_times(table, "loggingTime")
        return t
    rows = np.flatnonzero(np.isfinite(own))[:200]
    if "loggingTime" in table:
        t, is_text, unix = read_times(replace(table, cells=table.cells.iloc[rows]), "loggingTime")
        if is_text and unix is not None:
            log.unix_offset = offset_between(t + unix, own[rows])
    return own
