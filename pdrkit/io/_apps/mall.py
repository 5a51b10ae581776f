"""Traces of the Indoor Location Competition 2.0. Their waypoints are truth and stay out."""

import re

from .._agreement import from_rotation_vector
from .._container import File
from .._log import Log, Options, Stream, only_one, scans, wifi_records
from .._tables import read_records

RECORD = re.compile(r'^[ "]*\d+"?([\t,; ]) *"?TYPE_[A-Z]', re.MULTILINE | re.IGNORECASE)
WIFI = rb'[ "]*(\d+(?:\.\d+)?(?:e\+?\d+)?)()["\t,; ]+TYPE_WIFI'
SENSORS = {
    "TYPE_ACCELEROMETER": "acc",
    "TYPE_GYROSCOPE": "gyro",
    "TYPE_MAGNETIC_FIELD": "mag",
    "TYPE_ROTATION_VECTOR": "orientation",
}


def matches(file: File) -> bool:
    """Each line is a time, a type and values."""
    return RECORD.search(file.head) is not None


def parse(files: list[File], options: Options) -> Log:
    """The streams, on the Unix clock."""
    file = only_one([file for file in files if matches(file)])
    log = Log("Indoor Location Competition 2.0", unix_offset=0.0)
    separator = RECORD.findall(file.head)[0]
    text = file.text()
    for tag, table in read_records(text, separator, 1, SENSORS, log.notes).items():
        values = table.stack([2, 3, 4])
        if SENSORS[tag] == "orientation":
            values = from_rotation_vector(values)
        log.streams.append(Stream(SENSORS[tag], table.numbers(0), values, time_unit="ms"))
    addresses, numbers = wifi_records(text, WIFI)
    t, _, rssi, _, heard = numbers.T
    log.wifi = scans(log.notes, t / 1000, addresses, rssi, heard / 1000)
    return log
