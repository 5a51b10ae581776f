"""The stage that every format shares: from raw streams to a Recording, with notes."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Annotation, InputError, Recording
from ..core._arrays import Array
from ..core._health import health_notes
from ..core.frames import GRAVITY
from ..core.signals import MAX_GAP, gap_after, sample_rate
from . import _clock
from ._agreement import faces_down, reconcile
from ._align import covered, resample, to_gps
from ._clean import ACCELERATIONS, LATEST_TIME, convert, drop_held, drop_missing, in_seconds
from ._log import Log, Options, Stream
from ._names import UNITS
from ._notes import count, tidy
from ._orientation import MOST_TILT, points_north, tilt_error

# The first of these that is present gives the time base.
RANK = ("acc", "linear_acc", "gyro", "mag", "orientation", "gravity", "pressure", "gps")
MOTION = ("acc", "linear_acc", "gravity", "gyro")
LONGEST_SILENCE = 5.0  # s of a gyroscope, beyond which losing the steps is worse than the turns
LONGEST_BRIDGE = 2.0  # s; an orientation that is silent for longer misses whole turns


def assemble(log: Log, options: Options) -> Recording:
    """Repair and align the streams of `log`."""
    notes = list(log.notes)
    origin = _origin(log.streams)
    streams = _choose(log, options, origin, notes)
    pauses = [(moment - origin, length) for moment, length in log.pauses]
    streams = _repair_clocks(streams, pauses, notes)
    t, kept = _time_base(streams, notes)

    fields = _sample(t, kept, notes)
    reconcile(t, fields, notes, trust_unit="gyro" in options.units)
    unsigned = log.source == "plain table" and options.sign is None and not log.streams[0].ios_sign
    if unsigned and "acc" in fields and "orientation" not in fields and faces_down(fields["acc"]):
        notes.append(
            "Warning: the device would have faced down throughout. If it was an iPhone held face "
            'up, its sign is the opposite and the track a mirror image: read it with sign="ios".'
        )
    if "gps" in kept:
        fields["gps"] = to_gps(kept["gps"], t, notes)
    rates = {sensor: sample_rate(stream.t) for sensor, stream in kept.items()}
    if "acc" in fields and "acc" not in rates:
        rates["acc"] = rates["linear_acc"]
    if (gaps := gap_after(t)).any():
        notes.append(
            f"{count(gaps.sum(), 'gap')} of {np.diff(t)[gaps].sum():.1f} s in all, the first at "
            f"{t[np.argmax(gaps)] - t[0]:.1f} s. No method walks across a gap."
        )

    zero = origin + float(t[0])
    marks = [Annotation(float(moment - zero), text) for moment, text in log.annotations]
    rec = Recording(
        t - t[0],
        **fields,
        annotations=tuple(sorted(mark for mark in marks if np.isfinite(mark.t))),
        name=options.name,
        source=log.source,
        rates={sensor: rate for sensor, rate in rates.items() if fields.get(sensor) is not None},
        clock_offset=zero + log.clock_shift,
        start_time=None if log.unix_offset is None else zero + log.unix_offset,
    )
    if not rec.sensors:
        raise InputError(
            "it holds only the gravity sensor, which does not feel steps. "
            "Export the accelerometer with it."
        )
    raw = {sensor: stream.values for sensor, stream in kept.items()}
    return replace(rec, notes=tidy([*notes, *health_notes(rec, raw)]))


def _origin(streams: list[Stream]) -> int:
    """A whole second near the data: Unix times as floats would blur the intervals."""
    for stream in streams:
        seconds = stream.t[:1000] * UNITS["t"][stream.time_unit]
        if len(seconds := seconds[np.abs(seconds) < LATEST_TIME]):
            return int(middle) if abs(middle := np.median(seconds)) > 1e6 else 0
    return 0


def _choose(log: Log, options: Options, origin: int, notes: list[str]) -> list[Stream]:
    """One stream a sensor, in our units and with rows that hold readings; the best one first."""
    chosen: dict[str, Stream] = {}
    repairs: dict[str, list[str]] = {}
    for stream in sorted(log.streams, key=lambda s: (not s.calibrated, RANK.index(s.sensor))):
        sensor = stream.sensor
        has_gravity = "acc" in chosen or {"linear_acc", "gravity"} <= chosen.keys()
        if sensor in chosen or (sensor in ACCELERATIONS and has_gravity):
            continue
        stream = replace(stream, unit=options.units.get(sensor, stream.unit))
        if options.sign is not None:
            stream = replace(stream, ios_sign=options.sign == "ios")
        said: list[str] = []
        if stream.time_unit != "s":
            said.append(f"Times were converted from {stream.time_unit} to s.")
        stream = drop_missing(convert(in_seconds(stream, origin), said), said)
        stream = _clock.mend_stamps(stream, said)
        if len(stream.t) < (1 if sensor in _clock.SLOW else 2):
            repairs[sensor] = [f"{sensor}: left out, for want of complete readings."]
            continue
        if not stream.calibrated and sensor == "mag":
            said.append(
                "Warning: only the uncalibrated magnetometer was recorded, so north is off."
            )
        elif not stream.calibrated:
            said.append(f"{sensor}: the uncalibrated readings were used, for want of others.")
        chosen[sensor], repairs[sensor] = stream, said
    if "acc" in chosen:
        chosen.pop("linear_acc", None)
    if "linear_acc" not in chosen and "gravity" in chosen and len(chosen) > 1:
        del chosen["gravity"]
        repairs["gravity"] = ["gravity: left out, as it does not feel steps by itself."]
    if not chosen:
        which = f" of {' or '.join(repairs)}" if repairs else ""
        raise InputError(
            f"it holds no readings{which} with all their numbers and a time (format: "
            f"{log.source}). Record for a few seconds with the accelerometer on, and export again."
        )
    for sensor in RANK:
        if sensor in chosen or sensor not in ACCELERATIONS or "acc" not in chosen:
            notes += repairs.get(sensor, [])
    return [chosen[sensor] for sensor in RANK if sensor in chosen]


def _repair_clocks(
    streams: list[Stream], pauses: list[tuple[float, float]], notes: list[str]
) -> list[Stream]:
    repaired = []
    for stream in _clock.join_restarts(streams, notes):
        stream = _clock.drop_stale_ends(_clock.make_rising(stream, notes), notes)
        stream = drop_held(stream, notes)
        repaired.append(replace(stream, t=_clock.insert_pauses(stream.t, pauses)))
    for moment, length in pauses:
        if streams[0].t.min() < moment < streams[0].t.max():
            notes.append(
                f"A pause of {length:.1f} s, hidden at {moment:.1f} s on the app's clock, "
                "was put back as a gap."
            )
    return repaired


def _time_base(streams: list[Stream], notes: list[str]) -> tuple[Array, dict[str, Stream]]:
    """The first stream's times, less those that a motion sensor missed; and the streams to use."""
    base, *others = streams
    t, kept = base.t, {base.sensor: base}
    for stream in others:
        sensor = stream.sensor
        stream = _on_one_clock(stream, base, notes)
        inside = covered(t, stream) if sensor != "gps" else np.ones(len(t), dtype=bool)
        missed = float(np.sum(~inside) / (sample_rate(t) or 1.0))
        if inside.mean() < (0.25 if sensor == "gyro" else 0.5) or (
            sensor == "orientation" and missed > LONGEST_BRIDGE
        ):
            notes.append(
                f"Warning: {sensor} covers only {inside.mean():.0%} of the recording "
                "and was left out."
            )
            continue
        kept[sensor] = stream
        longest = np.diff(np.r_[t[0], t[inside], t[-1]]).max()
        if sensor == "gyro" and longest > LONGEST_SILENCE:  # the steps of that time still count
            kept[sensor] = Stream(sensor, t, resample(t, stream, notes) * inside[:, None])
            notes.append(
                f"Warning: the gyroscope was silent for {missed:.0f} s, first at "
                f"{t[np.argmin(inside)] - t[0]:.0f} s. Turns made then are missing from the track."
            )
        elif missed and sensor in MOTION:
            t = t[inside]
            notes.append(f"{missed:.1f} s in which {sensor} was silent were left out.")
        elif missed > MAX_GAP:
            notes.append(f"{sensor}: {missed:.1f} s without readings were filled in from nearby.")
    if len(t) < 2 and base.sensor != "gps":
        raise InputError("it holds only one sample. Record for a few seconds, and export again.")
    return t, kept


def _on_one_clock(stream: Stream, base: Stream, notes: list[str]) -> Stream:
    """A stream that lasts as long as `base`, but years away, is moved to start with it."""
    apart, lasts = stream.t[0] - base.t[0], np.ptp(base.t)
    if abs(apart) < 1e8 or abs(np.ptp(stream.t) - lasts) > 0.05 * lasts + 1:
        return stream
    notes.append(
        f"Warning: {stream.sensor} and {base.sensor} are on different clocks, such as Unix time "
        "and uptime. They last equally long, and were taken to start together."
    )
    return replace(stream, t=stream.t - apart)


def _sample(t: Array, streams: dict[str, Stream], notes: list[str]) -> dict[str, Any]:
    """The Recording's fields at the times `t`, with gravity put back where that can be done."""
    fields: dict[str, Any] = {
        sensor: resample(t, stream, notes) for sensor, stream in streams.items() if sensor != "gps"
    }
    if "pressure" in fields:
        fields["pressure"] = fields["pressure"][:, 0]
    gravity = fields.pop("gravity", None)
    if gravity is not None and "linear_acc" in fields:
        fields["acc"] = fields.pop("linear_acc") + gravity
        notes.append("acc: rebuilt by adding the gravity stream to the acceleration without it.")

    if "orientation" in fields:
        orientation = Rotation.from_quat(fields.pop("orientation"))
        if "acc" in fields and (error := tilt_error(orientation, fields["acc"])) > MOST_TILT:
            notes.append(
                f"Warning: the orientation puts gravity {error:.0f}° from the vertical and was "
                "left out. Either its convention or the accelerometer's sign is not as expected."
            )
        else:
            mag = fields["mag"] if "mag" in fields and streams["mag"].calibrated else None
            fields["orientation"] = orientation
            fields["has_north"] = points_north(
                orientation, streams["orientation"].north, mag, notes
            )
            if "linear_acc" in fields:
                up = orientation.apply([0.0, 0.0, GRAVITY], inverse=True)
                fields["acc"] = fields.pop("linear_acc") + up
                notes.append("acc: rebuilt by adding gravity along the phone's own orientation.")
    if "linear_acc" in fields:
        notes.append(
            "Warning: the acceleration was recorded without gravity, which cannot be rebuilt, so "
            "it is in linear_acc. For a track, record the accelerometer with gravity."
        )
    return fields
