"""What a format's module hands to the shared stage: streams just as the file has them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core import Annotation, Array, InputError, Wifi
from ._container import File

Column = str | int
Columns = Mapping[str, Column | Sequence[Column]] | Sequence[str | None]
FIX_FIELDS = ("latitude", "longitude", "altitude", "accuracy", "hdop", "speed", "bearing")
ACCELERATIONS = ("acc", "linear_acc", "gravity")  # the sensors whose sign iOS reverses
ADDRESS = rb"[0-9a-f]{2}(?:[:-][0-9a-f]{2}){5}"
SCAN_GAP = 0.3  # s; no phone scans faster than this


@dataclass(frozen=True)
class Options:
    """What the caller of `read` said about the file. `place` is its path, as advice quotes it."""

    name: str
    place: str
    columns: Columns | None
    units: Mapping[str, str]
    rate: float | None
    sign: str | None


@dataclass(frozen=True)
class Stream:
    """One sensor's rows, in file order, faults and all.

    sensor: acc, linear_acc, gravity, gyro, mag (3 columns), pressure (1), orientation
        (quaternions x, y, z, w from device to east-north-up) or gps (FIX_FIELDS, in degrees, m and
        m/s, with NaN for what is unknown).
    t: (n,) in `time_unit`, on the clock that all streams of the log share.
    values: (n, k) in `unit`, which is None for our own.
    ios_sign: a phone lying face up reads -1 g.
    zero_until_ready: rows of zeros stand in until the sensor first reports.
    north: whether an orientation's yaw counts from north; None leaves it to the magnetometer.
    """

    sensor: str
    t: Array
    values: Array
    unit: str | None = None
    time_unit: str = "s"
    ios_sign: bool = False
    calibrated: bool = True
    zero_until_ready: bool = False
    north: bool | None = True


@dataclass
class Log:
    """All that a file holds. Of two streams of one sensor, the first that has readings is used.

    unix_offset: Unix time minus the streams' clock, in s, where known.
    pauses: each moment at which the streams' clock stood still, and for how long, in s.
    wifi: scans, with times in s on the streams' clock.
    files: where each sensor that `add` was given came from.
    """

    source: str
    streams: list[Stream] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    annotations: list[Annotation] = field(default_factory=list)
    pauses: list[tuple[float, float]] = field(default_factory=list)
    unix_offset: float | None = None
    wifi: Wifi | None = None
    files: dict[str, File] = field(default_factory=dict)

    def add(self, stream: Stream, file: File) -> None:
        """Add a stream of an export with one table a sensor. A second such table is refused."""
        earlier = [self.files[stream.sensor]] if stream.sensor in self.files else []
        self.files[stream.sensor] = only_one([*earlier, file])
        self.streams.append(stream)


def wifi_records(text: bytes, start: bytes) -> tuple[list[str], Array]:
    """The addresses in a log's Wi-Fi lines, and the numbers (n, 5) around them; NaN for none.

    `start` is the pattern of such a line's beginning, with two groups for its numbers. Three
    more may follow the address. The name between them may hold anything, and is never read.
    """
    cell = rb'(?:"?[\t,; ]+"?(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)(?![^"\s,;]))?'
    rest = rb"(?:.*(" + ADDRESS + rb")" + cell * 3 + rb")?"
    found = re.findall(rb"(?im)^" + start + rest, text)
    numbers = [[cell.replace(b",", b".") or b"nan" for cell in (*r[:2], *r[3:])] for r in found]
    return [row[2].decode() for row in found], np.array(numbers, dtype=float).reshape(-1, 5)


def scans(
    notes: list[str], t: Array, addresses: Sequence[str], rssi: Array, heard: Array | None = None
) -> Wifi:
    """Scans from rows that were reported at `t` and last `heard` (s), each reading only once."""
    names, which = np.unique(np.array(addresses, dtype=str), return_inverse=True)
    heard = t if heard is None else np.fmin(heard, t)
    rows = np.flatnonzero(np.isfinite(t) & (rssi < 0) & (rssi > -128) & (names != "")[which])
    if broken := len(t) - len(rows):
        notes.append(f"wifi: left out {broken} of {len(t)} rows with no address or no dBm.")
    rows = rows[np.argsort(t[rows], kind="stable")]
    # A phone repeats a network in scan after scan for a while after it last heard it.
    first = np.unique(np.column_stack([which, heard])[rows], axis=0, return_index=True)[1]
    rows = rows[np.sort(first)]
    # Apps stamp the rows of one scan as they write them, a few milliseconds apart.
    begins = np.diff(t[rows], prepend=-np.inf) > SCAN_GAP
    reported = t[rows][begins][np.cumsum(begins) - 1]
    age = np.maximum(reported - heard[rows], 0)
    return Wifi(reported, Wifi.hashed(names)[which[rows]], rssi[rows], age)


def offset_between(later: Array, earlier: Array) -> float | None:
    """The usual difference between two clocks that were read together; None if they never were."""
    differences = (later - earlier)[np.isfinite(later - earlier)]
    return float(np.median(differences)) if len(differences) else None


def only_one(files: Sequence[File], kind: str = "recordings") -> File:
    """The one file of a list in which more would mean several recordings."""
    if len(files) > 1:
        listed = ", ".join(file.path for file in files[:3]) + (", ..." if len(files) > 3 else "")
        raise InputError(f"it holds several {kind} ({listed}). Read one of them at a time.")
    return files[0]
