"""phyphox: one table a sensor, as CSV files or sheets, and a list of starts and pauses."""

import re
from dataclasses import replace

import numpy as np

from ...core import Array, InputError, steady_part
from ...core.frames import GRAVITY
from .._columns import check_axes, find_columns, sensors_in, table_streams
from .._container import File
from .._log import Log, Options
from .._names import OUR_UNITS, find_unit, key, split_unit
from .._tables import Table

# The first data column of each of the app's own tables, and of those that users define.
OWN_NAMES = {
    *("accelerationx", "linearaccelerationx", "gravityx", "gyroscopex", "magneticfieldx"),
    *("pressure", "latitude"),
}
SET_NAMES = {
    "linear_acc": r"lin(ear)?acc|withoutg",
    "acc": r"acc",
    "gravity": r"gravity\d*$",
    "gyro": r"gyr",
    "mag": r"magn",
    "pressure": r"baro|pressure",
}
# A user's experiment may leave the units out, but the app's sensors always give these.
OWN_UNITS = OUR_UNITS | {"pressure": "hPa"}
XLS_ROWS = 65_536


def matches(file: File) -> bool:
    """A table of one sensor under the app's names, or the list of events."""
    if _is_events(file):
        return True
    if not file.keys & {"time", "t"} or len(sensors_in(find_columns(file.header))) > 1:
        return False
    in_seconds = any(split_unit(name)[1] in ("s", "S") for name in file.header)
    return in_seconds and (bool(file.keys & OWN_NAMES) or _bare_sensor(file) is not None)


def parse(files: list[File], options: Options) -> Log:
    """The streams, on the experiment's clock. Both systems export the Android sign."""
    log = Log("phyphox")
    stems = {file.stem for file in files}
    for file in files:
        if "gps" in sensors_in(find_columns(file.header)) and "location" in stems - {file.stem}:
            log.notes.append(f"{file.name} was left out, as the app's own Location is there too.")
        elif _is_events(file):
            _read_events(log, file.table(log.notes))
        elif not file.start.strip():
            log.notes.append(f"{file.name} is empty.")
        elif "t" in (found := _find_columns(file)) and sensors_in(found):
            table = file.table(log.notes)
            if len(table) == XLS_ROWS - 1:
                log.notes.append(
                    f"Warning: {file.name} fills the {XLS_ROWS:,} rows of an .xls sheet and may "
                    "be cut short. Export as CSV."
                )
            for stream in table_streams(table, found, options, log, OWN_UNITS):
                if stream.sensor == "orientation":  # the app does not say where its north is
                    stream = replace(stream, north=None)
                if stream.sensor == "acc" and "x" in file.keys and _named_sensor(file) != "acc":
                    _check_has_gravity(file, stream.values, log)
                log.add(stream, file)
    return log


def is_unnamed_acceleration(file: File) -> bool:
    """Whether a table has X, Y and Z in a unit of acceleration, and a name that says no more."""
    return _bare_sensor(file) == "acc" and not _named_sensor(file)


def _find_columns(file: File) -> dict[str, list[int]]:
    """The columns. iOS calls them just X, Y and Z, and Android names gravity's as acceleration."""
    check_axes(file.header)
    keys = [key(name) for name in file.header]
    found = find_columns(file.header)
    if {"w", "x", "y", "z"} <= file.keys:
        found["orientation"] = [keys.index(part) for part in "xyzw"]
    elif sensor := _bare_sensor(file):
        found[sensor] = [keys.index(axis) for axis in ("x" if sensor == "pressure" else "xyz")]
    elif "acc" in found and _named_sensor(file) == "gravity":
        found["gravity"] = found.pop("acc")
    return found


def _named_sensor(file: File) -> str | None:
    return next((name for name, word in SET_NAMES.items() if re.search(word, file.stem)), None)


def _bare_sensor(file: File) -> str | None:
    """The sensor of a table whose columns are named by axis alone: its unit tells, or its name."""
    column = next((name for name in file.header if key(name) == "x"), None)
    if column is None:
        return None
    unit = split_unit(column)[1]
    possible = [sensor for sensor in SET_NAMES if unit and find_unit(sensor, unit)]
    sensor = _named_sensor(file)
    if unit and sensor not in possible:
        sensor = "acc" if "acc" in possible else next(iter(possible), None)
    return sensor if sensor == "pressure" or {"y", "z"} <= file.keys else None


def _check_has_gravity(file: File, values: Array, log: Log) -> None:
    """Refuse a renamed iOS table that lacks gravity: only its name told the two kinds apart."""
    if steady_part(values, 100) < 0.5 * GRAVITY:
        raise InputError(
            "neither its name nor its header says whether gravity is included, and it seems not "
            "to be. Give it back the app's name, 'Accelerometer.csv' or 'Linear Accelerometer.csv'."
        )
    log.notes.append(f"{file.name} does not name its sensor and was taken to include gravity.")


def _is_events(file: File) -> bool:
    return {"event", "experimenttime", "systemtime"} <= file.keys


def _read_events(log: Log, table: Table) -> None:
    """Find the pauses, in which the experiment's clock stops while the system's runs on."""
    events = table.texts("event").str.upper().to_numpy()
    times = table.stack(["experiment time", "system time"])
    starts = (events == "START") & (np.abs(times) < 1e10).all(axis=1)
    if np.isfinite(times[~starts & (events != "PAUSE")]).any():
        log.notes.append(
            f"Warning: {table.name} has events that cannot be read, so a pause may be hidden and "
            "the start time wrong. Use the app's original export."
        )
    experiment, system = times[starts].T
    if len(system):
        log.unix_offset = float(system[0] - experiment[0])
    waits = np.diff(system) - np.diff(experiment)
    # A spreadsheet may have rounded the system time; the pause is real all the same.
    log.pauses = [
        (float(moment), float(wait) if wait > 0 else 1.0)
        for moment, wait in zip(experiment[1:], waits, strict=True)
    ]
