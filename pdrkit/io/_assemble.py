"""The stage that every format shares: from raw streams to a Recording, with notes."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Annotation, Array, Gps, InputError, Recording, Wifi, health_notes, interpolate
from ..core.frames import GRAVITY, bearing_to_heading
from ..core.signals import MAX_GAP, gap_after, lowpass, sample_rate
from . import _clock
from ._agreement import MOST_TILT, faces_down, points_north, reconcile, tilt_error
from ._clock import keep_rows
from ._log import ACCELERATIONS, FIX_FIELDS, Log, Options, Stream
from ._names import OUR_UNITS, UNITS, known_unit
from ._tables import SPREADSHEET_DAMAGE, check_samples, count, tidy

# The first of these that is present gives the time base.
RANK = ("acc", "linear_acc", "gyro", "mag", "orientation", "gravity", "pressure", "gps")
MOTION = (*ACCELERATIONS, "gyro")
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
        wifi=_scans(log.wifi, zero, t[-1] - t[0], notes),
        name=options.name,
        source=log.source,
        rates={sensor: rate for sensor, rate in rates.items() if fields.get(sensor) is not None},
        clock_offset=zero,
        start_time=None if log.unix_offset is None else zero + log.unix_offset,
    )
    if not rec.sensors:
        raise InputError(
            "it holds only the gravity sensor, which does not feel steps. "
            "Export the accelerometer with it."
        )
    raw = {sensor: stream.values for sensor, stream in kept.items()}
    return replace(rec, notes=tidy([*notes, *health_notes(rec, raw)]))


def _scans(wifi: Wifi | None, zero: float, duration: float, notes: list[str]) -> Wifi | None:
    """The scans that belong to a recording which begins at `zero` (s) on their clock."""
    if not wifi:
        return None
    inside = (wifi.t > zero - FIX_MARGIN) & (wifi.t < zero + duration + FIX_MARGIN)
    if not inside.all():
        outside = count(len(wifi[~inside].times), "scan")
        notes.append(f"wifi: left out {outside} from before or after the recording.")
    return replace(wifi, t=wifi.t - zero)[inside] or None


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


# --------------------------------------------------------------------------------------------------
# Repairs of each stream by itself: units, sign, missing numbers, held values.


# No sensor reports more, in any unit that we know. Lost decimal points give about 1e9.
LARGEST_READING = 1e7
LATEST_TIME = 1e11  # s
# Shorter vectors are no readings of a sensor that always feels something.
SILENT = {"acc": 0.01, "gravity": 0.01, "mag": 0.0}
HELD_SHARE = {"pressure": 0.6}  # fewer repeats than this happen by chance
USUAL_SHARE = 0.25
LONGEST_HOLD = {"pressure": 2.5}  # s; a longer run of one value is a steady signal
USUAL_HOLD = 0.4


def in_seconds(stream: Stream, origin: int) -> Stream:
    """The stream with times in s after `origin` (s), subtracted before digits can be lost."""
    per_second = 1 / UNITS["t"][stream.time_unit]
    ticks = origin * round(per_second)
    if per_second < 1:
        t = stream.t / per_second - origin
    else:
        exact = stream.t.dtype.kind == "i" and abs(ticks) < 2**62
        t = (stream.t - (ticks if exact else float(ticks))) / round(per_second)
    return replace(stream, t=np.where(np.abs(t) < LATEST_TIME, t, np.nan), time_unit="s")


def convert(stream: Stream, notes: list[str]) -> Stream:
    """The stream in our units and sign, with NaN for numbers that no sensor gives."""
    check_samples(len(stream.t))
    sensor, values = stream.sensor, stream.values
    huge = np.abs(values) > LARGEST_READING
    lost_points = huge & (np.abs(values) < 1e20)
    if lost_points.any(axis=1).sum() > max(2, 0.02 * len(values)):
        example = values[lost_points][0]
        raise InputError(f"{sensor} holds values like {example:.3g}. {SPREADSHEET_DAMAGE}")
    values = np.where(huge, np.nan, values)
    if stream.unit is not None:
        unit = known_unit(sensor, stream.unit)
        if (factor := UNITS[sensor][unit]) != 1:
            values *= factor
            notes.append(f"{sensor}: converted from {unit} to {OUR_UNITS[sensor]}.")
    if stream.ios_sign and sensor in ACCELERATIONS:
        values *= -1
        notes.append(f"{sensor}: the iOS sign was reversed, so that face up reads +g on z.")
    return replace(stream, values=values, ios_sign=False)


def drop_missing(stream: Stream, notes: list[str]) -> Stream:
    """Keep the rows that hold a reading."""
    sensor, values = stream.sensor, stream.values
    known = np.asarray(np.isfinite(values[:, :2] if sensor == "gps" else values).all(axis=1))
    if sensor == "gps":  # receivers without a fix report 0, 0 or a negative accuracy
        latitude, longitude, _, accuracy = values.T[:4]
        known &= (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & ~(accuracy < 0)
        known &= (latitude != 0) | (longitude != 0)
    elif sensor == "pressure":
        known &= values[:, 0] > 0
    elif sensor == "orientation":
        known &= np.abs(np.linalg.norm(values, axis=1) - 1) < 0.1
    # Rows without a time either are only the padding of a short column.
    if known.any() and (missing := int(np.sum(~known & np.isfinite(stream.t)))):
        what = "a valid fix" if sensor == "gps" else "a valid reading (empty, NaN or text)"
        notes.append(f"{sensor}: left out {count(missing, 'row')} without {what}.")
    stream = keep_rows(stream, known) if not known.all() else stream

    if len(stream.t) and (sensor in SILENT or (stream.zero_until_ready and sensor != "gps")):
        awake = np.linalg.norm(stream.values, axis=1) > SILENT.get(sensor, 0.0)
        if first := int(np.argmax(awake)) if awake.any() else len(awake):
            notes.append(f"{sensor}: left out {count(first, 'row')} of zeros at the start.")
            stream = keep_rows(stream, slice(first, None))
    return stream


def drop_held(stream: Stream, notes: list[str]) -> Stream:
    """Keep only new readings where the app wrote each one again until the next came."""
    t, values = stream.t, stream.values
    same = (values[1:] == values[:-1]) | np.isnan(values[1:])
    new = np.append(True, ~same.all(axis=1))
    starts = np.flatnonzero(new)
    if stream.sensor == "gps":
        # A receiver at rest does repeat itself, but not several times a second.
        held = ~new & np.append(False, np.diff(t) < 0.9)
    else:
        lasts = np.diff(np.append(t[starts], t[-1]))
        brief = lasts <= LONGEST_HOLD.get(stream.sensor, USUAL_HOLD)
        held = ~new & brief[np.cumsum(new) - 1]
        held[-1] = False  # the recording keeps its length
    if held.mean() < HELD_SHARE.get(stream.sensor, USUAL_SHARE) or (
        len(starts) < 2 and stream.sensor != "gps"
    ):
        return stream
    notes.append(
        f"{stream.sensor}: left out {held.sum()} of {len(t)} rows, which held the reading before."
    )
    return keep_rows(stream, ~held)


# --------------------------------------------------------------------------------------------------
# Putting streams of different rates and lengths on one time base.


FIX_MARGIN = 2.0  # s; a fix from further outside the recording is a cached one
PRESSURE_REACH = 5.0  # s; barometers report late and seldom


def covered(t: Array, stream: Stream) -> Array:
    """Which of the times `t` the stream can speak for: not in its gaps, nor far off its ends."""
    own = stream.t
    rate = sample_rate(own)
    reach = max(PRESSURE_REACH if stream.sensor == "pressure" else MAX_GAP, 2 / (rate or np.inf))
    gap = np.append(gap_after(own) & (np.diff(own) > reach), False)
    last = np.searchsorted(own, t, side="right") - 1  # -1 picks the False appended above
    in_gap = gap[last] & (t > own[last])
    if in_gap.any():
        # At a pause of all sensors, each stops and starts a moment apart. That is no new gap.
        near = np.minimum(t - own[last], own[np.minimum(last + 1, len(own) - 1)] - t) < reach
        paused = np.full(len(own), stream.sensor == "pressure")  # which changes slowly anyway
        pauses = np.flatnonzero(gap_after(t))
        paused[np.searchsorted(own, (t[pauses] + t[pauses + 1]) / 2) - 1] = True
        in_gap &= ~(near & paused[last])
    return ~in_gap & (t >= own[0] - reach) & (t <= own[-1] + reach)


def resample(t: Array, stream: Stream, notes: list[str]) -> Array:
    """The stream's values at the times `t`, shape (n, k)."""
    own, values = stream.t, stream.values
    if np.array_equal(t, own):
        return values
    rate, own_rate = sample_rate(t), sample_rate(own)
    how = "interpolated"
    if stream.sensor == "orientation":
        # q and -q are one rotation; neighbours must agree before they are averaged.
        flips = np.einsum("ij,ij->i", values[1:], values[:-1]) < 0
        values = values * np.append(1, np.cumprod(np.where(flips, -1, 1)))[:, None]
    elif own_rate > 1.2 * rate > 0 and own_rate > 1 / MAX_GAP:
        # Without this, what shakes faster than half the new rate would pose as slow motion.
        values = lowpass(own, values, 0.4 * rate, order=8)
        how = f"low-passed at {0.4 * rate:.3g} Hz and interpolated"
    if own_rate and abs(own_rate - rate) > 0.05 * rate:
        notes.append(f"{stream.sensor}: {how} from {own_rate:.3g} Hz to {rate:.3g} Hz.")
    return interpolate(t, own, values)


def to_gps(stream: Stream, t: Array, notes: list[str]) -> Gps | None:
    """The fixes that belong to a recording with the times `t`, which count from t[0]."""
    rate = sample_rate(t)
    margin = max(FIX_MARGIN, 2 / rate if rate else 0.0)
    inside = (stream.t >= t[0] - margin) & (stream.t <= t[-1] + margin)
    if not inside.all():
        outside = count(np.sum(~inside), "stale fix", "stale fixes")
        notes.append(f"gps: left out {outside} from before or after the recording.")
    if not inside.any():
        return None
    fields = dict(zip(FIX_FIELDS, stream.values[inside].T, strict=True))
    for name in ("accuracy", "hdop"):  # apps write 0 or -1 for "unknown"
        fields[name] = np.where(fields[name] > 0, fields[name], np.nan)
    for name in ("speed", "bearing"):
        fields[name] = np.where(fields[name] >= 0, fields[name], np.nan)
    fields["heading"] = bearing_to_heading(fields.pop("bearing"))
    for name in ("latitude", "longitude"):
        fields[name] = np.radians(fields[name])
    known = {name: values for name, values in fields.items() if np.isfinite(values).any()}
    return Gps(stream.t[inside] - t[0], **known)
