"""What the sensors said during one walk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arrays import Array, check_attitude, check_type, freeze_fields
from ._card import health_card
from ._errors import WARNING, InputError
from ._files import pack, reporting_damage, unpack, write_file
from ._repair import repair_arrays
from .frames import GRAVITY
from .signals import gap_after, sample_rate

if TYPE_CHECKING:
    import pandas as pd


VECTORS = ("acc", "linear_acc", "gyro", "mag")
SAMPLED = (*VECTORS, "pressure", "orientation")
WHAT_TO_RECORD = {
    "acc": "the accelerometer with gravity (phyphox: Accelerometer; "
    "Sensor Logger: Accelerometer and Gravity)",
    "linear_acc": "the acceleration without gravity",
    "gyro": "the gyroscope",
    "mag": "the magnetometer",
    "pressure": "the barometer",
    "orientation": "the phone's orientation",
    "gps": "the location (GPS)",
    "wifi": "Wi-Fi scans (Sensor Logger on Android: WiFi)",
}


class Annotation(NamedTuple):
    """Text that the walker attached to the moment `t` (s)."""

    t: float
    text: str


def check_is_recording(rec: object) -> None:
    """Refuse a table, a path or anything else where a Recording belongs."""
    check_type("rec", rec, Recording, "a recording from pdrkit.read or Recording.from_arrays")


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Sensor readings on one time base, in device axes. An absent sensor is None.

    Get one from `pdrkit.read` or `Recording.from_arrays`.

    Attributes
    ----------
    t : (n,) array
        Seconds from 0, rising, not always evenly. A pause shows as a jump (see `gaps`).
    acc : (n, 3) array
        Specific force in m/s², gravity included.
    gyro : (n, 3) array
        Rate of turn in rad/s.
    mag : (n, 3) array
        Magnetic field in µT.
    pressure : (n,) array
        Air pressure in Pa.
    orientation : Rotation
        The device's own n rotations, from device to east-north-up.
    gps : Gps
        Satellite fixes, at their own times.
    wifi : Wifi
        Wi-Fi scans, at their own times.
    notes : tuple of str
        What was converted, repaired or dropped. Those that need action begin with "Warning".
    annotations : tuple of Annotation
        Text that the walker attached to moments.
    linear_acc : (n, 3) array
        Acceleration in m/s² without gravity, kept only where `acc` could not be rebuilt.
    has_north : bool
        False where `orientation` is level but its yaw has an arbitrary zero.
    name, source : str
        The file's name, and the app or format that wrote it.
    rates : mapping
        Each sensor's own rate in Hz, before it was put on `t`.
    clock_offset : float
        What the file's own clock showed at t = 0, in s.
    start_time : float
        Unix time at t = 0, in s, where the file tells.
    """

    t: Array
    acc: Array | None = None
    gyro: Array | None = None
    mag: Array | None = None
    pressure: Array | None = None
    orientation: Rotation | None = None
    _: KW_ONLY
    gps: Gps | None = None
    wifi: Wifi | None = None
    notes: tuple[str, ...] = ()
    annotations: tuple[Annotation, ...] = ()
    linear_acc: Array | None = None
    has_north: bool = True
    name: str = "recording"
    source: str = "arrays"
    rates: Mapping[str, float] = field(default_factory=dict)
    clock_offset: float = 0.0
    start_time: float | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,))
        n = len(self.t)
        freeze_fields(self, pressure=(n,), **dict.fromkeys(VECTORS, (n, 3)))
        if n == 0 or not np.isfinite(self.t).all() or np.any(np.diff(self.t) <= 0):
            raise InputError(
                f"{self.name}: times must be finite and rising. "
                "Recording.from_arrays repairs repeated ones."
            )
        if self.orientation is not None:
            check_attitude(f"{self.name}: orientation", self.orientation, n)
        object.__setattr__(self, "notes", tuple(self.notes))

    @classmethod
    def from_arrays(
        cls,
        t: ArrayLike,
        acc: ArrayLike | None = None,
        gyro: ArrayLike | None = None,
        mag: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
        orientation: Rotation | ArrayLike | None = None,
        *,
        gps: Gps | None = None,
        wifi: Wifi | None = None,
        name: str = "recording",
    ) -> Recording:
        """Build a recording from arrays. Repeated times and NaN are repaired and noted.

        Parameters
        ----------
        t : (n,) array
            Seconds, which may start anywhere and be uneven.
        acc, gyro, mag : (n, 3) array, optional
            In m/s² with gravity, rad/s and µT.
        pressure : (n,) array, optional
            In Pa.
        orientation : Rotation or (n, 4) array, optional
            Rotations from device to world, or their quaternions x, y, z, w.
        gps, wifi : Gps and Wifi, optional
            On the same clock as `t`.
        name : str
            What to call the recording in messages.

        Examples
        --------
        >>> from pdrkit import Recording
        >>> Recording.from_arrays([5.0, 5.01, 5.02], acc=[[0, 0, 9.8]] * 3, name="table")
        Recording('table': 0.0 s at 100 Hz; acc)
        """
        sensors = {"acc": acc, "gyro": gyro, "mag": mag, "pressure": pressure}
        times, repaired, notes = repair_arrays(name, t, sensors, orientation)
        rec = cls(times, **repaired, gps=gps, wifi=wifi, name=name)
        return replace(rec, notes=(*notes, *health_notes(rec)))._from_zero()

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the last, gaps included."""
        return float(self.t[-1] - self.t[0])

    @property
    def rate(self) -> float:
        """Mean samples per second outside gaps."""
        return sample_rate(self.t)

    @property
    def gaps(self) -> Array:
        """Start and end (s) of each stretch in which nothing was recorded, shape (k, 2)."""
        last = np.flatnonzero(gap_after(self.t))
        return np.column_stack([self.t[last], self.t[last + 1]])

    @property
    def sensors(self) -> tuple[str, ...]:
        """The names of the sensors present. Wi-Fi is not among them: look at `wifi`."""
        return tuple(name for name in (*SAMPLED, "gps") if getattr(self, name) is not None)

    def require(self, sensor: str, purpose: str) -> Any:
        """Return a sensor's readings, or raise an InputError that says what to record."""
        readings = getattr(self, sensor)
        if readings is None:
            raise InputError(
                f"{self.name}: {purpose} needs {WHAT_TO_RECORD[sensor]}, but the recording has "
                f"{', '.join(self.sensors) or 'no sensor'} only. Record again with it switched on."
            )
        return readings

    def require_rate(self, sensor: str, least: float, purpose: str) -> None:
        """Raise an InputError if a sensor was sampled at less than `least` Hz."""
        rate = min(self.rate, self.rates.get(sensor, np.inf))
        if rate < least:
            raise InputError(
                f"{self.name}: {purpose} needs at least {least:g} samples a second, but {sensor} "
                f"has {rate:.1f}. Set the app's rate to 100 Hz and record again."
            )

    def between(self, t0: float, t1: float) -> Recording:
        """The part from `t0` to `t1` (s), as a recording that starts at 0 again."""
        keep = (self.t >= t0) & (self.t <= t1)
        if keep.sum() < 2:
            raise InputError(
                f"{self.name}: fewer than two samples lie between {t0:g} s and {t1:g} s. "
                f"Choose rising times from 0 to {self.duration:.1f} s."
            )
        sampled = {name: getattr(self, name)[keep] for name in self.sensors if name != "gps"}
        gps = self.gps[(self.gps.t >= t0) & (self.gps.t <= t1)] if self.gps else None
        wifi = self.wifi[(self.wifi.t >= t0) & (self.wifi.t <= t1)] if self.wifi else None
        return replace(
            self,
            t=self.t[keep],
            **sampled,
            gps=gps or None,
            wifi=wifi or None,
            annotations=tuple(mark for mark in self.annotations if t0 <= mark.t <= t1),
            notes=(*self.notes, f"Cut to the part from {t0:g} s to {t1:g} s."),
        )._from_zero()

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write a file (by custom `.pdr`) that `pdrkit.read` opens without loss."""
        return save_recording(self, path, overwrite)

    def to_frame(self) -> pd.DataFrame:
        """One row a sample. GPS has its own times: see `rec.gps.to_frame()`."""
        import pandas as pd

        columns = {"t": self.t}
        for name in VECTORS:
            if (values := getattr(self, name)) is not None:
                columns |= {f"{name}_{axis}": values[:, i] for i, axis in enumerate("xyz")}
        if self.pressure is not None:
            columns["pressure"] = self.pressure
        if self.orientation is not None:
            quaternions = self.orientation.as_quat()
            columns |= {f"quat_{part}": quaternions[:, i] for i, part in enumerate("xyzw")}
        return pd.DataFrame(columns)

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        sensors = ", ".join(self.sensors) + ", wifi" * bool(self.wifi)
        rate = f"{self.rate:.0f}" if self.rate >= 1 else f"{self.rate:.2g}"
        return f"Recording({self.name!r}: {self.duration:.1f} s at {rate} Hz; {sensors})"

    def _repr_html_(self) -> str:
        return health_card(self)

    def _from_zero(self) -> Recording:
        zero = float(self.t[0])
        return replace(
            self,
            t=self.t - zero,
            gps=replace(self.gps, t=self.gps.t - zero) if self.gps else None,
            wifi=replace(self.wifi, t=self.wifi.t - zero) if self.wifi else None,
            annotations=tuple(Annotation(t - zero, text) for t, text in self.annotations),
            clock_offset=self.clock_offset + zero,
            start_time=None if self.start_time is None else self.start_time + zero,
        )


# --------------------------------------------------------------------------------------------------
# Satellite fixes, which keep their own times: interpolating them would invent evidence.


@dataclass(frozen=True, eq=False, repr=False)
class Gps:
    """Satellite fixes. An absent field is None, and an unknown value is NaN.

    Attributes
    ----------
    t : (m,) array
        Seconds on the recording's clock.
    latitude, longitude : (m,) array
        WGS84 and, like every angle in pdrkit, in rad.
    altitude, accuracy : (m,) array
        The height, and the horizontal accuracy that the receiver states, in m.
    hdop : (m,) array
        The horizontal dilution of precision.
    speed, heading : (m,) array
        In m/s, and in rad anticlockwise from east.
    """

    t: Array
    latitude: Array
    longitude: Array
    altitude: Array | None = None
    accuracy: Array | None = None
    hdop: Array | None = None
    speed: Array | None = None
    heading: Array | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, **{field.name: (len(self.t),) for field in fields(self)})

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, rows: slice | Array) -> Gps:
        """The fixes chosen by a slice, a mask or an array of indices."""
        return Gps(**{name: values[rows] for name, values in self._columns().items()})

    def __repr__(self) -> str:
        return f"Gps({len(self)} fixes)"

    def to_frame(self) -> pd.DataFrame:
        """One row a fix."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}


# --------------------------------------------------------------------------------------------------
# Wi-Fi scans. Networks belong to other people, so no name is kept, and an address only as a hash.


@dataclass(frozen=True, eq=False, repr=False)
class Wifi:
    """Wi-Fi scans, with one row for each access point that a scan heard.

    Attributes
    ----------
    t : (m,) array
        When the scan was reported, in s on the recording's clock. Rows of one scan share it.
    access_point : (m,) array of int
        A number for each transmitter. `Wifi.hashed` makes them from addresses.
    rssi : (m,) array
        The received signal strength in dBm, from about -90 (faint) to -30 (next to it).
    age : (m,) array, optional
        How many seconds before `t` the access point was heard. It is 0 where no app tells.

    Notes
    -----
    A hash is not anonymity: whoever knows an address can hash it and find it in a recording.
    """

    t: Array
    access_point: Array
    rssi: Array
    age: Array = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,))
        if not np.size(self.age):
            object.__setattr__(self, "age", np.zeros(len(self)))
        freeze_fields(self, rssi=(len(self),), age=(len(self),))
        numbers = np.asarray(self.access_point)
        if numbers.shape != self.t.shape or (len(self) and numbers.dtype.kind not in "iu"):
            raise InputError(
                f"access_point must hold {len(self)} whole numbers, one for each time. "
                "Turn addresses into numbers with Wifi.hashed."
            )
        object.__setattr__(self, "access_point", numbers.astype(np.int64))
        if not np.isfinite(self.t + self.rssi + self.age).all() or np.any(self.rssi > 0):
            raise InputError("Wi-Fi needs finite times, and strengths in dBm, such as -60.")

    @staticmethod
    def hashed(addresses: Iterable[str]) -> Array:
        """A 48-bit number for each address, the same in every app's spelling of it."""
        digits = ("".join(filter(str.isalnum, address.lower())) for address in addresses)
        hashes = (blake2b(each.encode(), digest_size=6).digest() for each in digits)
        return np.array([int.from_bytes(each) for each in hashes], dtype=np.int64)

    @property
    def times(self) -> Array:
        """The time (s) of each scan, rising."""
        return np.unique(self.t)

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, rows: slice | Array) -> Wifi:
        """The rows chosen by a slice, a mask or an array of indices."""
        return Wifi(**{name: values[rows] for name, values in vars(self).items()})

    def __repr__(self) -> str:
        return f"Wifi({len(self.times)} scans of {len(np.unique(self.access_point))} access points)"

    def to_frame(self) -> pd.DataFrame:
        """One row a reading."""
        import pandas as pd

        return pd.DataFrame(vars(self))


# --------------------------------------------------------------------------------------------------
# Warnings about readings that are well formed but will mislead. Nothing here changes them.


LOW_RATE = 20.0  # Hz; ten samples a step
# The smallest ranges that sensors are built with, less a margin: 2 g and 250 deg/s.
SMALLEST_RANGE = {"acc": 0.95 * 2 * GRAVITY, "gyro": 0.95 * np.radians(250)}
FASTEST_TURN = (8.0, 40.0)  # rad/s, usually and at most: a runner's foot, a gyroscope's range
EARTH_FIELD = (18.0, 75.0)  # µT; 22 to 67 outdoors, and a little more either way in buildings
AIR_PRESSURE = (30e3, 120e3)  # Pa


def health_notes(rec: Recording, raw: Mapping[str, Array] | None = None) -> list[str]:
    """One note for each sign of trouble, each beginning with WARNING.

    `raw` gives sensors' readings from before resampling, which rounds off clipped peaks.
    """
    with np.errstate(all="ignore"):
        found = [*_low_rates(rec), *_saturation(rec, raw or {}), *_odd_sizes(rec), *_odd_field(rec)]
    return [WARNING + text for text in found]


def steady_part(acc: Array, rows: int) -> float:
    """The usual length of the mean over `rows` samples: gravity if `acc` has it, else near 0.

    The mean of the lengths cannot tell, as a brisk walk alone reaches 9.8 m/s².
    """
    acc = acc[np.isfinite(acc).all(axis=1)]
    if not len(acc):
        return 0.0
    rows = max(1, min(len(acc), rows))
    means = acc[: len(acc) // rows * rows].reshape(-1, rows, 3).mean(axis=1)
    return float(np.median(np.linalg.norm(means, axis=1)))


def turns_too_fast(gyro: Array) -> bool:
    """Whether these (n, 3) readings are more than a walker gives in rad/s."""
    rates = np.abs(gyro[np.isfinite(gyro).all(axis=1)]).max(axis=1)
    return bool(len(rates) and np.any(np.percentile(rates, [50, 99.5]) > FASTEST_TURN))


def _low_rates(rec: Recording) -> list[str]:
    motion = [name for name in ("acc", "linear_acc", "gyro") if name in rec.sensors]
    rates = {name: min(rec.rate, rec.rates.get(name, np.inf)) for name in motion}
    slow = [f"{name} {rate:.3g} Hz" for name, rate in rates.items() if rate < 0.98 * LOW_RATE]
    if not slow:
        return []
    return [
        f"the rate is low ({', '.join(slow)}). Steps and turns are unreliable below "
        f"{LOW_RATE:g} Hz; set the app's rate to 100 Hz."
    ]


def _saturation(rec: Recording, raw: Mapping[str, Array]) -> list[str]:
    found = []
    for name, smallest in SMALLEST_RANGE.items():
        values = raw.get(name, getattr(rec, name))
        if values is not None and (count := _clipped(values, smallest)):
            found.append(
                f"{name} is saturated in {count} samples, which stop at the end of the sensor's "
                "range. Choose a wider range or move more gently."
            )
    return found


def _clipped(values: Array, smallest: float) -> int:
    """How many samples pile up at an axis's extreme, where a free signal thins out."""
    clipped = np.zeros(len(values), dtype=bool)
    for axis in (*values.T, *-values.T):
        if (top := axis.max()) >= smallest:
            at_top = axis >= 0.998 * top
            just_below = np.sum(axis >= 0.97 * top) - at_top.sum()
            flat = np.any(at_top[1:] & at_top[:-1])
            if flat and at_top.sum() >= max(4, just_below) and not at_top.all():
                clipped |= at_top
    return int(clipped.sum())


def _odd_sizes(rec: Recording) -> list[str]:
    found = []
    if rec.acc is not None:
        steady = steady_part(rec.acc, round(1.5 * rec.rate))
        if not 0.4 * GRAVITY < steady < 4 * GRAVITY:
            found.append(
                f"acc averages {steady:.3g} m/s² where gravity alone gives 9.8. "
                "It may be in another unit, such as g, or have gravity removed."
            )
    if rec.gyro is not None and turns_too_fast(rec.gyro):
        found.append(f"gyro reaches {np.abs(rec.gyro).max():.0f} rad/s. It may be in deg/s.")
    if rec.pressure is not None:
        pressure = np.median(rec.pressure)
        if not AIR_PRESSURE[0] < pressure < AIR_PRESSURE[1]:
            found.append(
                f"pressure is about {pressure:.4g} Pa where air gives 100,000. "
                "It may be in hPa or kPa."
            )
    return found


def _odd_field(rec: Recording) -> list[str]:
    if rec.mag is None:
        return []
    low, usual, high = np.percentile(np.linalg.norm(rec.mag, axis=1), [10, 50, 90])
    if not 2 < usual < 5000:
        return [f"mag is about {usual:.3g} µT, the Earth's 25 to 65. It may be in another unit."]
    if EARTH_FIELD[0] < usual < EARTH_FIELD[1] and high - low < 0.8 * usual:
        return []
    return [
        f"mag measures {low:.0f} to {high:.0f} µT where the Earth gives a steady 25 to 65. The "
        "magnetometer is uncalibrated or near iron, so north is unreliable. Wave the phone in a "
        "figure of eight before recording."
    ]


# --------------------------------------------------------------------------------------------------
# The stored form of a Recording. The layout is described in docs/formats.md.


KIND = "pdrkit-recording"
VERSION = 2  # it adds Wi-Fi scans; a recording without them is still written as version 1
FACTS = ("name", "source", "notes", "annotations", "has_north", "clock_offset", "start_time")


def save_recording(rec: Recording, path: str | Path, overwrite: bool) -> Path:
    """Write `rec` to `path`."""
    facts = {name: getattr(rec, name) for name in FACTS} | {
        "rates": {sensor: float(rate) for sensor, rate in rec.rates.items()},
        "has_north": bool(rec.has_north),  # JSON does not know numpy's own types
    }
    arrays = {name: getattr(rec, name) for name in ("t", *VECTORS, "pressure")}
    if rec.orientation is not None:
        arrays["orientation"] = rec.orientation.as_quat()
    for part in ("gps", "wifi"):
        if (table := getattr(rec, part)) is not None:
            arrays |= {f"{part}_{name}": values for name, values in vars(table).items()}
    present = {name: values for name, values in arrays.items() if values is not None}
    return write_file(
        path, pack(KIND, 1 if rec.wifi is None else VERSION, facts, present), overwrite
    )


def load_recording(name: str, members: Mapping[str, bytes]) -> Recording:
    """Rebuild the recording from the members of the saved zip called `name`."""
    facts, arrays = unpack(name, members, KIND, VERSION)
    with reporting_damage(name):
        fields: dict[str, Any] = {**facts, **arrays}
        for part, kind in (("gps", Gps), ("wifi", Wifi)):
            keys = [key for key in arrays if key.startswith(f"{part}_")]
            columns = {key.partition("_")[2]: fields.pop(key) for key in keys}
            fields[part] = kind(**columns) if columns else None
        fields["annotations"] = tuple(Annotation(*mark) for mark in facts["annotations"])
        if "orientation" in arrays:
            fields["orientation"] = Rotation(arrays["orientation"], normalize=False)
        return Recording(**fields)
