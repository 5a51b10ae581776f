"""What the sensors said during one walk."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arrays import Array, freeze_fields
from ._errors import InputError
from ._gps import Gps
from ._health import health_notes
from ._repair import repair_arrays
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
}


class Annotation(NamedTuple):
    """Text that the walker attached to the moment `t` (s)."""

    t: float
    text: str


def check_is_recording(rec: object) -> None:
    """Refuse a table, a path or anything else where a Recording belongs."""
    if not isinstance(rec, Recording):
        raise InputError(
            f"rec is a {type(rec).__name__}. Open a recording with pdrkit.read, or make one with "
            "Recording.from_arrays."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Sensor readings on one time base, in device axes. An absent sensor is None.

    Get one from `pdrkit.read` or `Recording.from_arrays`.

    t: (n,) s from 0, rising, not always evenly; a pause shows as a jump (see `gaps`).
    acc: (n, 3) m/s², gravity included.
    gyro: (n, 3) rad/s.
    mag: (n, 3) µT.
    pressure: (n,) Pa.
    orientation: the device's own n rotations, device to east-north-up.
    gps: fixes, at their own times.
    notes: what was converted, repaired or dropped; those that need action begin with "Warning".
    linear_acc: (n, 3) m/s² without gravity, kept only where `acc` could not be rebuilt.
    has_north: False where `orientation` is level but its yaw has an arbitrary zero.
    name, source: the file's name, and the app or format that wrote it.
    rates: each sensor's own rate in Hz, before it was put on `t`.
    clock_offset: what the file's own clock showed at t = 0, in s.
    start_time: Unix time at t = 0, in s, where the file tells.
    """

    t: Array
    acc: Array | None = None
    gyro: Array | None = None
    mag: Array | None = None
    pressure: Array | None = None
    orientation: Rotation | None = None
    _: KW_ONLY
    gps: Gps | None = None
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
        if self.orientation is not None and self.orientation.as_quat().shape != (n, 4):
            raise InputError(f"{self.name}: orientation needs one rotation for each of {n} times.")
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
        name: str = "recording",
    ) -> Recording:
        """Build a recording from arrays as long as `t` (s), in the units of the class.

        `t` may start anywhere and be uneven; `gps.t` is on the same clock. `orientation` is a
        Rotation or (n, 4) quaternions x, y, z, w. Repeated times and NaN are repaired and noted.
        """
        sensors = {"acc": acc, "gyro": gyro, "mag": mag, "pressure": pressure}
        times, repaired, notes = repair_arrays(name, t, sensors, orientation)
        rec = cls(times, **repaired, gps=gps, name=name)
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
        """The names of the sensors present."""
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
        return replace(
            self,
            t=self.t[keep],
            **sampled,
            gps=gps or None,
            annotations=tuple(mark for mark in self.annotations if t0 <= mark.t <= t1),
            notes=(*self.notes, f"Cut to the part from {t0:g} s to {t1:g} s."),
        )._from_zero()

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write a file (by custom `.pdr`) that `pdrkit.read` opens without loss."""
        from ._stored import save_recording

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
        sensors = ", ".join(self.sensors)
        rate = f"{self.rate:.0f}" if self.rate >= 1 else f"{self.rate:.2g}"
        return f"Recording({self.name!r}: {self.duration:.1f} s at {rate} Hz; {sensors})"

    def _repr_html_(self) -> str:
        from ._card import health_card

        return health_card(self)

    def _from_zero(self) -> Recording:
        zero = float(self.t[0])
        return replace(
            self,
            t=self.t - zero,
            gps=replace(self.gps, t=self.gps.t - zero) if self.gps else None,
            annotations=tuple(Annotation(t - zero, text) for t, text in self.annotations),
            clock_offset=self.clock_offset + zero,
            start_time=None if self.start_time is None else self.start_time + zero,
        )
