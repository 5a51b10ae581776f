"""Google's GnssLogger: lines of many types, whose columns are listed in comments at the top."""

import re
from dataclasses import replace

import numpy as np

from ...core import Array, InputError
from .._agreement import from_android_angles
from .._columns import find_columns, table_fixes
from .._container import File
from .._log import Log, Options, Stream, offset_between, only_one
from .._tables import Table, read_records

# The sensor, and the names of its readings and of the bias that is still in them.
VECTORS = {
    "Accel": ("acc", "Accel{}Mps2", None),
    "Gyro": ("gyro", "Gyro{}RadPerSec", None),
    "Mag": ("mag", "Mag{}MicroT", None),
    "UncalAccel": ("acc", "UncalAccel{}Mps2", "Bias{}Mps2"),
    "UncalGyro": ("gyro", "UncalGyro{}RadPerSec", "Drift{}RadPerSec"),
    "UncalMag": ("mag", "UncalMag{}MicroT", "Bias{}MicroT"),
}
TAGS = (*VECTORS, "Pressure", "OrientationDeg", "Fix")
DESCRIPTION = re.compile(
    rf'^[ "]*# *({"|".join(TAGS)})[ "]*([,;\t])([ "]*(?:utcTime|elapsed|Provider).*)',
    re.MULTILINE | re.IGNORECASE,
)
RECORD = re.compile(r"^(?:Uncal(?:Accel|Gyro|Mag)|Fix|Raw)([,;\t])(?:\d{13}|GPS|FLP|NLP)\1", re.M)
PROVIDERS = (("GPS", "GNSS"), ("FLP", "FUSED"), ("NLP", "NETWORK"))  # best first


def matches(file: File) -> bool:
    """A comment that describes one of the app's line types, or such a line."""
    return bool(DESCRIPTION.search(file.head) or RECORD.search(file.head))


def parse(files: list[File], options: Options) -> Log:
    """The streams, on the time since the phone started if the log has it, else on Unix time."""
    log = Log("GnssLogger")
    tables = _tables(only_one([file for file in files if matches(file)]), log)
    if "Fix" in tables:
        tables["Fix"] = _one_provider(tables["Fix"], log)
    times = _times(tables, log)

    for tag, (sensor, readings, bias) in VECTORS.items():
        if (table := tables.get(tag)) and not any(s.sensor == sensor for s in log.streams):
            values = table.stack(map(readings.format, "XYZ"))
            calibrated = bias is None or bias.format("X") in table
            if bias and calibrated:
                values -= np.nan_to_num(table.stack(map(bias.format, "XYZ")))
                log.notes.append(f"{sensor}: the phone's estimate of the bias was taken off.")
            log.streams.append(Stream(sensor, times[tag], values, None, "ns", False, calibrated))
    if table := tables.get("OrientationDeg"):
        quaternions = from_android_angles(*table.stack(["yawDeg", "pitchDeg", "rollDeg"]).T)
        log.streams.append(Stream("orientation", times["OrientationDeg"], quaternions, None, "ns"))
    if (table := tables.get("Pressure")) and "PressurehPa" in table:
        pressure = table.stack(["PressurehPa"])
        log.streams.append(Stream("pressure", times["Pressure"], pressure, "hPa", "ns"))
    if table := tables.get("Fix"):
        # Newer versions end each name with its unit.
        columns = find_columns(table.header, r"(Degrees|Meters|Mps)\W*$")
        log.streams.append(table_fixes(table, columns, options, times["Fix"], "ns"))
    return log


def _tables(file: File, log: Log) -> dict[str, Table]:
    described = DESCRIPTION.findall(file.head)
    if not described:
        raise InputError(
            "it is a GnssLogger log without the '#' lines that name its columns. "
            "Use the app's original file."
        )
    separator = [*RECORD.findall(file.head), described[0][1]][0]
    headers = {tag.lower(): [tag, *names.split(mark)] for tag, mark, names in described}
    tables = {}
    for tag, table in read_records(file.text(), separator, 0, TAGS, log.notes).items():
        if header := headers.get(tag.lower()):
            tables[tag] = replace(table, header=header[: table.cells.shape[1]])
        else:
            log.notes.append(f"Warning: {tag} was left out, as no '#' line names its columns.")
    return tables


def _one_provider(table: Table, log: Log) -> Table:
    """Satellite, fused and network fixes disagree, so mixing them would draw zigzags."""
    providers = table.texts("Provider").str.upper()
    for names in PROVIDERS:
        if (chosen := providers.isin(names)).any():
            if not chosen.all():
                log.notes.append(
                    f"gps: the {chosen.sum()} fixes of provider {names[0]} were kept, "
                    f"and {(~chosen).sum()} of others left out."
                )
            return replace(table, cells=table.cells[chosen])
    return table


def _times(tables: dict[str, Table], log: Log) -> dict[str, Array]:
    """Each table's times in ns. Older versions give fixes the Unix time only."""
    unix, since_boot = {}, {}
    for tag, table in tables.items():
        milliseconds = table.optional("utcTimeMillis", "UnixTimeMillis", "TimeInMs")
        unix[tag] = np.full(len(table), np.nan) if milliseconds is None else milliseconds / 1e3
        elapsed = table.optional("elapsedRealtimeNanos")
        if elapsed is not None and np.mean(elapsed > 0) > 0.5:
            since_boot[tag] = elapsed
    best = next((tag for tag in TAGS if tag in since_boot), None)
    log.unix_offset = offset_between(unix[best], since_boot[best] / 1e9) if best else 0.0
    return {tag: since_boot.get(tag, (unix[tag] - (log.unix_offset or 0)) * 1e9) for tag in tables}
