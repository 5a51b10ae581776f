"""Any other table: read by its column names, or as `columns=`, `units=` and `rate=` say.

`parse` picks the tables and `_streams` reads each. The columns come from the caller, the header or
the numbers, in that order. A table that still leaves a doubt is refused, with the call to make.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...core import Array, InputError
from ...core.frames import GRAVITY
from .._columns import (
    AXES,
    UNIX_SECONDS,
    axes_named,
    check_axes,
    find_columns,
    guess_columns,
    guess_units,
    is_raw,
    sensors_in,
    table_streams,
)
from .._container import File, in_memory
from .._log import FIX_FIELDS, Columns, Log, Options, Stream, only_one
from .._names import OUR_UNITS, UNITS, key, meaning, sensor_named
from .._tables import Table, find_layout

QUANTITIES = ("t", *AXES, "pressure", *FIX_FIELDS)
OTHER_KINDS: dict[bytes | tuple[bytes, ...], str] = {
    b"SQLite format": "an SQLite database",
    (b"Rar!", b"7z\xbc\xaf", b"BZh", b"\xfd7zXZ"): "an archive other than zip or gz",
    (b"\x89PNG", b"\xff\xd8\xff", b"%PDF"): "a picture or a document",
    b"<phyphox": "a phyphox experiment or saved state, not an export of its data",
    (b"<!DOCTYPE html", b"<!doctype html", b"<html"): "a web page, perhaps of a failed download",
    b"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}
RATE_IN_TITLE = re.compile(
    r"(?:sampl\w*|update)[ _]*(?:rate|freq\w*)\W{0,4}(\d+(?:\.\d+)?) ?Hz", re.I
)


def parse(files: list[File], options: Options) -> Log:
    """The streams of one table, or of one table a sensor."""
    tables = [file for file in files if _is_table(file)]
    if not tables:
        kinds = (kind for start, kind in OTHER_KINDS.items() if files[0].start.startswith(start))
        raise InputError(
            f"it is {next(kinds, 'neither an export that pdrkit knows nor a table of numbers')}. "
            "Export the recording as CSV, zipped or not; docs/formats.md lists the formats."
        )
    named = [file for file in tables if sensors_in(_by_names(file, file.header))]
    if options.columns is not None or not named:
        named = [only_one(tables, "tables")]

    log = Log("plain table")
    for file in (part for whole in named for part in _split_stacked(whole)):
        for stream in _streams(file, options, log):
            log.add(replace(stream, north=None), file)
    if all(np.isnan(stream.values).all() for stream in log.streams):
        raise InputError(
            "its rows hold only a time, and no readings. Check that the sensors were switched on "
            "and allowed, and record again."
        )
    first = log.streams[0]
    seconds = np.nanmedian(first.t) * UNITS["t"][first.time_unit]
    if UNIX_SECONDS[0] < seconds < UNIX_SECONDS[1]:
        log.unix_offset = 0.0
    return log


def _streams(file: File, options: Options, log: Log) -> list[Stream]:
    table = file.table(log.notes)
    if not len(table):
        raise InputError(f"{file.name} has a header but no rows. Export the recording again.")
    if options.columns is not None:
        table, columns = _columns_given(table, options.columns)
    elif not sensors_in(columns := _by_names(file, table.header)):
        columns = _by_values(table, columns, log)
    stated = RATE_IN_TITLE.search(file.head[:4000]) if "t" not in columns else None
    if options.rate is not None or (stated and float(stated[1])):
        columns.pop("t", None)
        source = "given rate" if options.rate else "file's stated rate"
        options = replace(options, rate=options.rate or float(stated[1] if stated else 0))
        log.notes.append(f"Times were made from the {source} of {options.rate:g} Hz.")
    _check_complete(table, columns, options)
    units = _unnamed_units(table, columns, options, log)
    streams = table_streams(table, columns, options, log, units)
    if "free_acc" in columns and "acc" not in columns:
        streams.append(_from_world_axes(table.stack(columns["free_acc"]), streams, log))
    if {"linear_acc", "gravity"} <= columns.keys() and any("useracc" in name for name in file.keys):
        streams = [replace(stream, ios_sign=True) for stream in streams]  # those are Apple's names
    return streams


def _split_stacked(file: File) -> list[File]:
    """Each table of a file in which one sensor's lies below another's, under its own header."""
    first = set(sensors_in(find_columns(file.header)))
    if not first or {"acc", "gyro"} <= first:
        return [file]
    text, starts = file.text(), [0]
    for line in re.finditer(rb"\n(?=[\"# ]*[A-Za-z][^\n]{10,2000}\n)", text):
        words = text[line.end() : text.index(b"\n", line.end())].decode(errors="replace")
        if not re.search(r"\d[.,]\d", words):
            others = set(sensors_in(find_columns(re.split(r"[,;\t]", words.replace('"', "")))))
            if others and not others & first:
                starts.append(line.end())
                first |= others
    parts = [text[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
    return [in_memory(file.path, part) for part in parts] if starts[1:] else [file]


def _by_values(table: Table, columns: dict[str, list[int]], log: Log) -> dict[str, list[int]]:
    """The columns that the numbers leave no doubt of; otherwise just the `columns` given."""
    guess, settled = guess_columns(table)
    if not settled:
        return columns
    log.notes.append(
        f"The columns were told by their numbers, counted from 0: {guess}. columns= changes that."
    )
    return {name: np.atleast_1d(places).tolist() for name, places in guess.items()} | columns


def _from_world_axes(free: Array, streams: list[Stream], log: Log) -> Stream:
    """The accelerometer's own readings, from acceleration in world axes and the orientation."""
    turned = next((stream for stream in streams if stream.sensor == "orientation"), None)
    if turned is None:
        raise InputError(
            "its free acceleration is in the world's axes, and there is no quaternion to turn it "
            "back. Export Acc_X, Acc_Y and Acc_Z."
        )
    acc, known = np.full(free.shape, np.nan), np.linalg.norm(turned.values, axis=1) > 0.5
    attitude = Rotation.from_quat(turned.values[known])
    acc[known] = attitude.apply(free[known] + [0, 0, GRAVITY], inverse=True)
    log.notes.append("acc: rebuilt from the free acceleration, which is in the world's axes.")
    return replace(turned, sensor="acc", values=acc, unit=None)


def _is_table(file: File) -> bool:
    prose = file.name.lower().endswith((".md", ".json", ".html", ".py", ".ipynb"))
    prose |= file.head.lstrip().startswith(("<", "{", "[{"))
    if prose or file.stem in ("license", "licence") or not find_layout(file.head):
        return False
    return any(map(str.isdigit, file.head)) or bool(find_columns(file.header))


def _by_names(file: File, header: list[str]) -> dict[str, list[int]]:
    """Columns called just x, y and z belong to the sensor that the file is named after."""
    if "secondselapsed" in file.keys and "x" in file.keys:
        return {}  # it is Sensor Logger's, whose Accelerometer.csv has gravity removed
    sensor = file.stem if meaning(f"{file.stem} x") else sensor_named(file.stem) or ""
    if "uncal" in file.stem:
        return find_columns(header)
    bare = [re.sub(r"(?i)^val(ue)?s?[ _.]?(?=[xyz]\b)", "", name) for name in header]
    return find_columns(
        [f"{sensor} {name}" if key(name) in tuple("xyz") else name for name in bare]
    )


def _columns_given(table: Table, told: Columns) -> tuple[Table, dict[str, list[int]]]:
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


def _check_complete(table: Table, columns: dict[str, list[int]], options: Options) -> None:
    """Refuse a table that does not say what or when, with a call that would."""
    if options.columns is None:
        check_axes(table.header)
    for sensor in ("acc", "gyro"):
        axes = axes_named(table.header, sensor)
        if len(axes) > len(set(axes)) == 3 and options.columns is None:
            example = {sensor: columns[sensor]}
            raise InputError(
                f"it has several sets of {sensor} columns. Choose one by position, as in "
                f"{_call(options, columns=example)}."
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
        guess = guess_columns(table).value
        if not sensors_in({name: [0] for name in guess}):
            raise InputError(
                f"{has}, and no three columns have the size of gravity in any unit. A sensor takes "
                "three columns: export all the data, or say what they hold with columns=."
            )
        told: dict[str, Any] = {
            "columns": guess,
            "units": guess_units(*_columns_given(table, guess), dict(options.units)).value,
        }
        if "t" not in guess and options.rate is None:
            has, told["rate"] = f"{has}, and it has no times, so give the true rate", 100
        raise InputError(
            f"{has}. Say what the columns hold, by name or by position from 0. If this guess "
            f"is right, the call is {_call(options, **told)}."
        )
    if "acc" in columns and "acc" not in options.units and is_raw(table.stack(columns["acc"])):
        raise InputError(
            "its readings are whole numbers in no known unit: raw counts from the chip. Divide "
            "each sensor by the sensitivity in its data sheet, and name the units in the header."
        )
    if "t" not in columns and options.rate is None:
        units = guess_units(table, columns, dict(options.units)).value
        raise InputError(
            "it has no time column. Give the true samples a second in place of 100 in "
            f"{_call(options, rate=100, units=units)}, or name the time column with "
            "columns={'t': ...}."
        )


def _unnamed_units(
    table: Table, columns: dict[str, list[int]], options: Options, log: Log
) -> dict[str, str]:
    """The units that the numbers show where none is named. If they leave a doubt, ask."""
    likely, settled = guess_units(table, columns, dict(options.units))
    if not settled:
        doubtful = [name for name, unit in likely.items() if unit != OUR_UNITS[name]]
        raise InputError(
            f"it names no unit for {' and '.join(doubtful)}, and the numbers are not in "
            f"{' and '.join(OUR_UNITS[name] for name in doubtful)}. If these likely units are "
            f"right, the call is {_call(options, units=likely)}."
        )
    if likely:
        taken = ", ".join(f"{name} in {unit}" for name, unit in likely.items())
        log.notes.append(f"The file names no unit, so pdrkit took {taken}. units= changes that.")
    return OUR_UNITS | likely


def _call(options: Options, **more: Any) -> str:
    """The call that was made, with `more` arguments."""
    given = {"columns": options.columns, "rate": options.rate, "sign": options.sign}
    arguments = given | more | {"units": {**options.units, **more.get("units", {})}}
    listed = "".join(f", {name}={value!r}" for name, value in arguments.items() if value)
    return f"pdrkit.read({options.place!r}{listed})"
