"""GetSensorData, the logger of the IPIN competitions. Its POSI marks are truth and stay out."""

import re

import numpy as np

from ...core import Array
from .._agreement import from_rotation_vector
from .._container import File
from .._log import Log, Options, Stream, offset_between, only_one, scans, wifi_records
from .._tables import Table, read_records

RECORD = re.compile(
    r'^[ "]*(?:ACCE|GYRO|MAGN|PRES|AHRS|GNSS)"?([;,\t])[ "]*-?\d', re.MULTILINE | re.IGNORECASE
)
CREATED = re.compile(r"Date of creation: \w+ (\w+ \d+ [\d:]+) GMT([-+][\d:]+|) (\d{4})")
# The sensor, its unit and its columns. Column 1 is the app's time and 2 the sensor's.
SENSORS = {
    "ACCE": ("acc", "m/s^2", [3, 4, 5]),
    "GYRO": ("gyro", "rad/s", [3, 4, 5]),
    "MAGN": ("mag", "uT", [3, 4, 5]),
    "AHRS": ("orientation", None, [6, 7, 8]),
    "PRES": ("pressure", "hPa", [3]),
}
SAME_CLOCK = 1.0  # s; sensors whose clocks agree this well share one


def matches(file: File) -> bool:
    """Each line begins with a four-letter type."""
    return RECORD.search(file.head) is not None


def parse(files: list[File], options: Options) -> Log:
    """The streams with the sensors' own intervals, moved onto the app's clock."""
    file = only_one([file for file in files if matches(file)])
    log = Log("GetSensorData", unix_offset=_creation_time(file.head))
    separator = RECORD.findall(file.head)[0]
    text = file.text()
    tables = read_records(text, separator, 0, [*SENSORS, "GNSS"], log.notes)

    shared = None
    for tag, (sensor, unit, columns) in SENSORS.items():
        if tag not in tables:
            continue
        arrival, measured = tables[tag].stack([1, 2]).T
        shift = _least_delay(arrival, measured)
        shared = shift if shared is None else shared
        if shift is None or shared is None:
            t = arrival
        else:
            t = measured + (shared if abs(shift - shared) < SAME_CLOCK else shift)
        values = tables[tag].stack(columns)
        values = from_rotation_vector(values) if tag == "AHRS" else values
        log.streams.append(Stream(sensor, t, values, unit))
    if "GNSS" in tables:
        _add_fixes(log, tables["GNSS"])
    mark = b"." if separator == "," else b".,"
    number = rb"(\d+(?:[" + mark + rb"]\d+)?(?:e[-+]?\d+)?)"
    addresses, numbers = wifi_records(text, rb'[ "]*WIFI' + (rb'["\t,; ]+' + number) * 2)
    # The strength is the last number. Newer versions of the app put the frequency before it.
    rssi = np.where(numbers[:, 2] < 0, numbers[:, 2], numbers[:, 3])
    log.wifi = scans(log.notes, numbers[:, 0], addresses, rssi)
    return log


def _least_delay(arrival: Array, measured: Array) -> float | None:
    """App time minus sensor time. Readings arrive late but never early, so take a low value."""
    known = np.isfinite(arrival - measured)
    if not known.any() or np.ptp(measured[known]) == 0:
        return None
    return float(np.percentile((arrival - measured)[known], 5))


def _add_fixes(log: Log, table: Table) -> None:
    arrival, unix = table.stack([1, 2]).T
    # Older logs give a fix no time of its own, and have the latitude in that column.
    start = 2 if np.mean(np.abs(unix) <= 90) > 0.5 and table.cells.shape[1] != 11 else 3
    latitude, longitude, altitude, bearing, accuracy, speed = table.stack(range(start, start + 6)).T
    if np.mean(unix > 1e9) > 0.5:
        # Both copies of a fix get the first one's arrival, and so are seen to be one.
        _, first, which = np.unique(unix, return_index=True, return_inverse=True)
        arrival = arrival[first][which]
        log.unix_offset = offset_between(unix, arrival)
    bearing = np.where((bearing == 0) & (speed < 0.2), np.nan, bearing)  # 0 stands for "unknown"
    altitude = np.where(altitude == 0, np.nan, altitude)
    hdop = np.full(len(table), np.nan)  # the app does not log it
    values = np.column_stack([latitude, longitude, altitude, accuracy, hdop, speed, bearing])
    log.streams.append(Stream("gps", arrival, values))


def _creation_time(head: str) -> float | None:
    """The Unix time in the preamble. Unlike strptime, pandas reads English in any locale."""
    import pandas as pd

    found = CREATED.search(head)
    written = found.expand(r"\1 \3 \2") if found else ""
    moment = pd.to_datetime(written, utc=True, errors="coerce")
    return None if pd.isna(moment) else moment.timestamp()
