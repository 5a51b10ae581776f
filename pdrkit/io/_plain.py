"""Any other table: read by its column names, or as `columns=`, `units=` and `rate=` say."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ..core._health import steady_part, turns_too_fast
from ._clock import read_times
from ._columns import AXES, axes_named, check_axes, find_columns, sensors_in, table_streams
from ._container import File
from ._layout import find_layout
from ._log import FIX_FIELDS, Columns, Log, Options, only_one
from ._names import OUR_UNITS, UNITS, key, meaning
from ._table import Table

QUANTITIES = ("t", *AXES, "pressure", *FIX_FIELDS)
OTHER_KINDS: dict[bytes | tuple[bytes, ...], str] = {
    b"SQLite format": "an SQLite database",
    (b"Rar!", b"7z\xbc\xaf", b"BZh", b"\xfd7zXZ"): "an archive other than zip or gz",
    (b"\x89PNG", b"\xff\xd8\xff", b"%PDF"): "a picture or a document",
    b"<phyphox": "a phyphox experiment or saved state, not an export of its data",
    (b"<!DOCTYPE html", b"<!doctype html", b"<html"): "a web page, perhaps of a failed download",
    b"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}
UNIX_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
# Where the usual size of a quantity lies, in our units, if the unit was right.
USUAL = {"acc": (4, 40), "gravity": (4, 40), "mag": (5, 2000), "pressure": (3e4, 1.2e5)}
SLOWEST_MOTION = 0.5  # s between samples


def parse(files: list[File], options: Options, place: str) -> Log:
    """The streams of one table, or of one table a sensor. `place` is quoted in advice."""
    tables = [file for file in files if _is_table(file)]
    if not tables:
        kinds = (kind for start, kind in OTHER_KINDS.items() if files[0].start.startswith(start))
        raise InputError(
            f"it is {next(kinds, 'neither an export that pdrkit knows nor a table of numbers')}. "
            "Export the recording as CSV, zipped or not; docs/formats.md lists the formats."
        )
    named = [file for file in tables if sensors_in(_by_name(file, file.header))]
    if options.columns is not None or not named:
        named = [only_one(tables, "tables")]

    log = Log("plain table")
    by_sensor: dict[str, list[File]] = {}
    for file in named:
        table = file.table(log.notes)
        if not len(table):
            raise InputError(f"{file.name} has a header but no rows. Export the recording again.")
        if options.columns is None:
            columns = _by_name(file, table.header)
        else:
            table, columns = _as_told(table, options.columns)
        if options.rate is not None:
            columns.pop("t", None)
            log.notes.append(f"Times were made from the given rate of {options.rate:g} Hz.")
        _check_complete(table, columns, options, place)
        units = _unnamed_units(table, columns, options, place, log)
        for stream in table_streams(table, columns, options, log, units):
            log.streams.append(replace(stream, north=None))
            by_sensor.setdefault(stream.sensor, []).append(file)
    for sources in by_sensor.values():
        only_one(sources)
    first = log.streams[0]
    seconds = _usual(first.t) * UNITS["t"][first.time_unit]
    if UNIX_SECONDS[0] < seconds < UNIX_SECONDS[1]:
        log.unix_offset = 0.0
    return log


def _is_table(file: File) -> bool:
    prose = file.name.lower().endswith((".md", ".json", ".html", ".py", ".ipynb"))
    prose |= file.head.lstrip().startswith(("<", "{", "[{"))
    if prose or file.stem in ("license", "licence") or not find_layout(file.head):
        return False
    return any(map(str.isdigit, file.head)) or bool(find_columns(file.header))


def _by_name(file: File, header: list[str]) -> dict[str, list[int]]:
    """Columns called just x, y and z belong to the sensor that the file is named after."""
    if "secondselapsed" in file.keys and "x" in file.keys:
        return {}  # Sensor Logger's, whose Accelerometer is not what its name says
    return find_columns(
        [f"{file.stem} {name}" if key(name) in ("x", "y", "z") else name for name in header]
    )


def _as_told(table: Table, told: Columns) -> tuple[Table, dict[str, list[int]]]:
    """The columns that the caller names, and those of other quantities that the header names."""
    if not isinstance(told, Mapping):
        width = table.cells.shape[1]
        if isinstance(told, str) or not isinstance(told, Sequence) or len(told) > width:
            raise InputError(
                f"columns must be a dict, or a list of at most {width} names; got {told!r}."
            )
        header = [str(name or "") for name in told]
        # A unit in the file's own header still counts where the new name has none.
        for i, name in enumerate(header):
            if name and not name.endswith((")", "]")) and table.unit(i):
                header[i] = f"{name} ({table.unit(i)})"
        return replace(table, header=header), find_columns(header)

    columns: dict[str, list[int]] = {}
    by_axis = [""] * table.cells.shape[1]
    for name, where in told.items():
        places: Any = [where] if isinstance(where, str | Integral) else where
        quantity, axis = (name, "") if name in QUANTITIES else meaning(str(name)) or ("", "")
        count = 1 if axis else len(AXES.get(quantity, " "))
        if not quantity:
            raise InputError(f"columns has the key {name!r}. Use some of {', '.join(QUANTITIES)}.")
        fits = isinstance(places, Sequence | np.ndarray) and len(places) == count
        if not fits or not all(isinstance(place, str | Integral) for place in places):
            raise InputError(
                f"columns[{name!r}] must be {count} column name(s) or position(s); got {where!r}."
            )
        if axis:
            by_axis[table.index(places[0])] = name
        else:
            columns[quantity] = [table.index(place) for place in places]
    columns |= find_columns(by_axis)
    taken = {place for places in columns.values() for place in places}
    rest = ["" if i in taken else name for i, name in enumerate(table.header)]
    return table, find_columns(rest) | columns


def _check_complete(
    table: Table, columns: dict[str, list[int]], options: Options, place: str
) -> None:
    """Refuse a table that does not say what or when, with a call that would."""
    if options.columns is None:
        check_axes(table.header)
    for sensor in ("acc", "gyro"):
        axes = axes_named(table.header, sensor)
        if len(axes) > len(set(axes)) == 3 and options.columns is None:
            example = {sensor: columns[sensor]}
            raise InputError(
                f"it has several sets of {sensor} columns. Choose one by position, as in "
                f"{_call(place, options, columns=example)}."
            )
    if not sensors_in(columns) and "seconds_elapsed" in table and "x" in table:
        raise InputError(
            "it is one table of a Sensor Logger export, and only its name tells which sensor it "
            "holds. Give it back the app's name, such as Gyroscope.csv, or read the whole export."
        )
    if not sensors_in(columns):
        width = table.cells.shape[1]
        if table.header:
            has = f"none of its columns ({', '.join(table.header)[:200]}) names a sensor's axis"
        else:
            first = ", ".join(table.texts(i).iloc[len(table) // 2] for i in range(min(width, 12)))
            has = f"its {width} columns have no names (one row is {first})"
        guess = _guess_columns(table)
        if not sensors_in({name: [0] for name in guess}):
            raise InputError(f"{has}, and a sensor takes three columns. Export all the data.")
        told: dict[str, Any] = {
            "columns": guess,
            "units": _likely_units(*_as_told(table, guess), options),
        }
        if "t" not in guess and options.rate is None:
            has, told["rate"] = f"{has}, and it has no times, so give the true rate", 100
        raise InputError(
            f"{has}. Say what the columns hold, by name or by position from 0. If this guess "
            "is right, "
            f"the call is {_call(place, options, **told)}."
        )
    if "t" not in columns and options.rate is None:
        units = _likely_units(table, columns, options)
        raise InputError(
            "it has no time column. Give the true samples a second in place of 100 in "
            f"{_call(place, options, rate=100, units=units)}, or name the time column with "
            "columns={'t': ...}."
        )


def _guess_columns(table: Table) -> dict[str, Any]:
    """Only ever shown as advice: the first device's named axes, else the usual order."""
    endings = [" ".join(name.split()[1:]) for name in table.header]
    if sensors_in(found := find_columns(endings)):
        return {name: [table.header[i] for i in places] for name, places in found.items()}
    numbers = {}
    for i in range(min(table.cells.shape[1], 16)):
        with suppress(InputError):  # a column of text
            numbers[i] = read_times(table, i)[0][:2000]
    numeric = [i for i, column in numbers.items() if np.isfinite(column).mean() > 0.9]
    rising = [i for i in numeric if np.mean(np.append(np.diff(numbers[i]), 1) > 0) > 0.9]
    rest = [i for i in numeric if i not in rising]
    if {"x", "y", "z"} <= set(keys := [key(name) for name in table.header]):
        rest = [keys.index(axis) for axis in "xyz"]
    guess: dict[str, Any] = {"t": rising[0]} if rising else {}
    for sensor, places in (("acc", rest[:3]), ("gyro", rest[3:6])):
        if len(places) == 3 and all(np.any(numbers.get(i, 0) % 1 > 0) for i in places):
            guess[sensor] = places
    return guess


def _unnamed_units(
    table: Table, columns: dict[str, list[int]], options: Options, place: str, log: Log
) -> dict[str, str]:
    """Our own units where none is named, unless the numbers rule that out: then ask."""
    likely = _likely_units(table, columns, options)
    units = dict(OUR_UNITS)
    if "t" in likely:
        size = _usual(table.numbers(columns["t"][0])) * UNITS["t"][likely["t"]]
        if UNIX_SECONDS[0] < size < UNIX_SECONDS[1]:  # only one unit makes it a date
            units["t"] = likely["t"]
    if doubtful := [name for name, unit in likely.items() if unit != units[name]]:
        raise InputError(
            f"it names no unit for {' and '.join(doubtful)}, and the numbers are not in "
            f"{' and '.join(units[name] for name in doubtful)}. If these likely units are right, "
            f"the call is {_call(place, options, units=likely)}."
        )
    if likely:
        taken = ", ".join(f"{name} in {unit}" for name, unit in likely.items())
        log.notes.append(f"The file names no unit, so pdrkit took {taken}. units= changes that.")
    return units


def _likely_units(table: Table, columns: dict[str, list[int]], options: Options) -> dict[str, str]:
    """For each quantity without a named unit, the first unit in which its size makes sense."""
    likely = {}
    for name, places in columns.items():
        if name not in UNITS or name in options.units or any(map(table.unit, places)):
            continue
        if name == "t":
            t, is_text, _ = read_times(table, places[0])
            if not is_text:
                likely[name] = _likely_time_unit(t, slow=not set(AXES) & set(columns))
        elif name == "gyro":
            likely[name] = "deg/s" if turns_too_fast(table.stack(places)) else "rad/s"
        elif name != "speed":
            low, high = USUAL.get(name, (0, np.inf))
            values = table.stack(places)
            size = _usual(np.linalg.norm(values, axis=1))
            if name == "acc" and steady_part(values, 100) < 0.3 * size:
                size = 0.0  # without gravity in it, its size tells nothing
            fitting = (unit for unit, factor in UNITS[name].items() if low <= size * factor <= high)
            likely[name] = next(fitting, OUR_UNITS[name])
    if "linear_acc" in likely:
        likely["linear_acc"] = options.units.get("acc", likely.get("acc", "m/s^2"))
    return likely


def _likely_time_unit(t: Array, slow: bool) -> str:
    rows = max(1, min(200, len(t) // 4))  # across many rows, as coarse stamps repeat
    size, step = _usual(t), _usual(np.abs(t[rows:] - t[:-rows])) / rows
    scales = {unit: UNITS["t"][unit] for unit in ("s", "ms", "us", "ns")}
    dated = (unit for unit, scale in scales.items() if 1e9 < size * scale < UNIX_SECONDS[1])
    longest = 60.0 if slow else SLOWEST_MOTION
    paced = [unit for unit, scale in scales.items() if step * scale <= longest]
    # Nanoseconds since boot can be as large as Unix milliseconds, so the pace must fit too.
    fitting = (unit for unit in dated if unit in paced or (unit == "s" and step < 600))
    return next(fitting, paced[0] if paced else "s")


def _usual(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def _call(place: str, options: Options, **more: Any) -> str:
    """The call that was made, with `more` arguments."""
    given = {"columns": options.columns, "rate": options.rate, "sign": options.sign}
    arguments = given | more | {"units": {**options.units, **more.get("units", {})}}
    listed = "".join(f", {name}={value!r}" for name, value in arguments.items() if value)
    return f"pdrkit.read({place!r}{listed})"
