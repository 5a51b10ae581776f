"""Sensor Logger (Kelvin Choi): one CSV file a sensor, or one JSON list of records."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core import Annotation, Array, InputError
from .._agreement import from_north_west_up, sign_by_orientation
from .._columns import find_columns, table_fixes
from .._container import File
from .._log import ADDRESS, Log, Options, Stream, only_one, scans
from .._names import key
from .._tables import LEGACY, Table, find_encoding

# The app's "Accelerometer" has gravity removed.
VECTORS = {
    "totalacceleration": "acc",
    "accelerometer": "linear_acc",
    "gravity": "gravity",
    "gyroscope": "gyro",
    "magnetometer": "mag",
    "accelerometeruncalibrated": "acc",
    "gyroscopeuncalibrated": "gyro",
    "magnetometeruncalibrated": "mag",
}
WORDS = ("annotation", "metadata")
SETS = (*VECTORS, "barometer", "orientation", "location", "wifi", *WORDS)
JSON_START = re.compile(r'\s*\[\s*\{[^{}]*"sensor"\s*:', re.IGNORECASE)
UNIX_NANOSECONDS = re.compile(r'^[ "]*\d{19}\b', re.MULTILINE)


def matches(file: File) -> bool:
    """The JSON list, the metadata, or a table with the app's name and times."""
    if JSON_START.match(file.head) or _is_combined(file):
        return True
    if _set_name(file) == "metadata":
        return {"devicename", "platform"} <= file.keys
    # Other loggers also write Accelerometer.csv with Unix times, but not from z to x.
    old = [key(name) for name in file.header] == ["time", "z", "y", "x"]
    timed = "secondselapsed" in file.keys or (old and bool(UNIX_NANOSECONDS.search(file.head)))
    return timed and _set_name(file) is not None


def parse(files: list[File], options: Options) -> Log:
    """The streams, on the Unix clock."""
    log = Log("Sensor Logger", unix_offset=0.0)
    tables = _tables(files, log.notes)
    facts = _facts(tables.pop("metadata", None))
    times = _times(tables, facts, log)

    standardised = facts.get("standardisation") in ("true", "1", "1.0")
    platform = facts.get("platform") or ("android" if "totalacceleration" in tables else None)
    if platform in ("android", "ios"):
        log.source += " (iOS)" if platform == "ios" else " (Android)"
        ios_sign = platform == "ios" and not standardised
    else:
        ios_sign = _sign_without_metadata(tables, times, options, log)

    for name, sensor in VECTORS.items():
        if table := tables.get(name):
            t, values, calibrated = times[name], table.stack("xyz"), "uncalibrated" not in name
            unit = "g" if ios_sign and sensor == "acc" else None
            log.streams.append(Stream(sensor, t, values, unit, "ns", ios_sign, calibrated))
    if table := tables.get("orientation"):
        quaternions = table.stack(["qx", "qy", "qz", "qw"])
        if ios_sign or (platform == "ios" and _version(facts) < (1, 51)):
            quaternions = from_north_west_up(quaternions)
        # An Android export of schema 2 was seen 106° off north, so there a compass must agree.
        newer_android = platform == "android" and facts.get("version") not in ("1", "2", "2.0")
        north = True if newer_android or (platform == "ios" and ios_sign) else None
        log.streams.append(
            Stream("orientation", times["orientation"], quaternions, None, "ns", north=north)
        )
    if table := tables.get("barometer"):
        pressure = table.stack(["pressure"])
        log.streams.append(Stream("pressure", times["barometer"], pressure, "hPa", "ns"))
    if table := tables.get("location"):
        columns = find_columns(table.header)
        log.streams.append(table_fixes(table, columns, options, times["location"], "ns"))
    if (table := tables.get("wifi")) and "bssid" in table and "level" in table:
        # A network's name can shift a row's cells, so only true addresses and numbers are taken.
        addresses = table.texts("bssid").str.extract(f"(?i)^({ADDRESS.decode()})$")[0].fillna("")
        rssi = table.texts("level").str.extract(r"^(-\d+)(?:[.,]\d*)?$")[0].to_numpy(dtype=float)
        log.wifi = scans(log.notes, times["wifi"] / 1e9, addresses.tolist(), rssi)
    if (table := tables.get("annotation")) and "text" in table:
        marks = zip(times["annotation"] / 1e9, table.texts("text"), strict=True)
        log.annotations = [Annotation(t, text) for t, text in marks]
    return log


def _set_name(file: File) -> str | None:
    """Which of SETS a file is, even as 'Gravity (1).csv' or 'walk_Gravity.csv'."""
    if re.search("watch|wrist|headphone", file.stem):  # another device's sensors
        return None
    return max((name for name in SETS if name in file.stem), key=len, default=None)


def _is_combined(file: File) -> bool:
    return "secondselapsed" in file.keys and any(f"{name}x" in file.keys for name in VECTORS)


def _tables(files: list[File], notes: list[str]) -> dict[str, Table]:
    """The tables that have rows, by their names in SETS."""
    if lists := [file for file in files if JSON_START.match(file.head)]:
        return _json_tables(only_one(lists), notes)
    named = defaultdict(list)
    for file in files:
        if (name := _set_name(file)) and (file.header or not file.start.strip()):
            named[name].append(file)
    tables = {}
    for name, candidates in named.items():
        file = only_one([file for file in candidates if file.stem == name] or candidates)
        if file.header and len(table := file.table(notes, name in WORDS)):
            tables[name] = table
            if name == "annotation" and find_encoding(file.read()) == LEGACY:
                notes.append(f"{file.name} is not UTF-8; its text was read as Windows-1252.")
        elif name not in ("annotation", "wifi"):
            notes.append(f"{file.name} is empty.")
    if combined := [file for file in files if _is_combined(file)]:
        table = only_one(combined).table(notes)
        for name in SETS:
            parts = [column.rpartition("_") for column in table.header]
            if any(key(before) == name for before, _, _ in parts):
                header = [
                    after if key(before) == name else before + after for before, _, after in parts
                ]
                tables.setdefault(name, replace(table, header=header))
    return tables


def _json_tables(file: File, notes: list[str]) -> dict[str, Table]:
    import pandas as pd

    text = file.text()
    try:
        try:
            records = json.loads(text)
        except ValueError:
            records = json.loads(text[: text.rfind(b"}") + 1] + b"]")
            notes.append(f"{file.name} was cut short; its whole records were read.")
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is damaged ({error}). Export the recording again.") from None
    groups = defaultdict(list)
    for record in records:
        if isinstance(record, dict):
            groups[str(record.get("sensor", record.get("Sensor"))).lower()].append(record)
    tables = {}
    for name in groups.keys() & SETS:
        cells = pd.DataFrame(groups[name], dtype=object)
        header = list(cells.columns)
        for column in header if name not in WORDS else ():
            # The numbers are strings. If this quick way fails, the table takes the careful one.
            with suppress(ValueError, TypeError, OverflowError):
                kind = np.int64 if column == "time" else float
                cells[column] = cells[column].to_numpy().astype(kind)
        tables[name] = Table(name, header, cells.set_axis(range(len(header)), axis=1))
    return tables


def _facts(metadata: Table | None) -> dict[str, str]:
    if metadata is None:
        return {}
    return {key(name): metadata.texts(name).iloc[0].lower() for name in metadata.header}


def _version(facts: dict[str, str]) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d{1,4}", facts.get("appversion", ""))[:2])


def _times(tables: dict[str, Table], facts: dict[str, str], log: Log) -> dict[str, Array]:
    """Each table's Unix nanoseconds, rebuilt where a spreadsheet has rounded them to 1.77E+18."""
    times, rounded = {}, []
    for name, table in tables.items():
        times[name] = table.numbers("time") if "time" in table else np.zeros(len(table))
        if "seconds_elapsed" in table:
            drift = times[name] / 1e9 - table.numbers("seconds_elapsed")
            drift = drift[np.isfinite(drift)]
            blurred = not np.any(times[name] % 1e12 > 1e4) or np.all(times[name] == times[name][0])
            if len(drift) > 1 and blurred and np.ptp(drift) > 1e-3:
                rounded.append(table.name)
    if not rounded:
        return times
    log.notes.append(f"The times in {', '.join(rounded)} were rounded; seconds_elapsed was used.")
    epoch = facts.get("recordingepochtime", "")
    log.unix_offset = int(epoch) / 1000 if re.fullmatch(r"[0-9]{13}", epoch) else None
    return {name: table.numbers("seconds_elapsed") * 1e9 for name, table in tables.items()}


def _sign_without_metadata(
    tables: dict[str, Table], times: dict[str, Array], options: Options, log: Log
) -> bool:
    """Whether the acceleration has the iOS sign. Only an orientation can reveal it."""
    if options.sign is not None:
        return options.sign == "ios"
    heavy = next((name for name in ("gravity", "accelerometeruncalibrated") if name in tables), "")
    if heavy and "orientation" in tables:
        quaternions = tables["orientation"].stack(["qx", "qy", "qz", "qw"])
        gravity = tables[heavy].stack("xyz")
        if sign := sign_by_orientation(times[heavy], gravity, times["orientation"], quaternions):
            log.notes.append("Metadata.csv is missing; the orientation told which way is up.")
            return sign == "ios"
    if heavy or {"accelerometer", "orientation"} <= tables.keys():
        raise InputError(
            "Metadata.csv is missing or names no platform, and only it tells whether the "
            "acceleration has the iOS sign. Read the whole export, or add sign='ios' for an iPhone "
            "and sign='android' for Android or an export with standardised units."
        )
    if "accelerometer" in tables:
        log.notes.append(
            "Warning: without Metadata.csv the sign of the acceleration is unknown. "
            "For an iPhone add sign='ios'."
        )
    return False
