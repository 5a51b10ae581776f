"""Repairs of each stream by itself: units, sign, missing numbers, held values."""

from dataclasses import replace

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ._clock import keep_rows
from ._limits import check_samples
from ._log import Stream
from ._names import OUR_UNITS, UNITS, known_unit
from ._notes import count
from ._table import SPREADSHEET_DAMAGE

ACCELERATIONS = ("acc", "linear_acc", "gravity")
# No sensor reports more, in any unit that we know. Lost decimal points give about 1e9.
LARGEST_READING = 1e7
LATEST_TIME = 1e11  # s
# Shorter vectors are no readings of a sensor that always feels something.
SILENT = {"acc": 0.01, "gravity": 0.01, "mag": 0.0, "pressure": 0.0, "orientation": 0.5}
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
        known &= np.abs(_length(values) - 1) < 0.1
    # Rows without a time either are only the padding of a short column.
    if known.any() and (missing := int(np.sum(~known & np.isfinite(stream.t)))):
        what = "a valid fix" if sensor == "gps" else "a valid reading (empty, NaN or text)"
        notes.append(f"{sensor}: left out {count(missing, 'row')} without {what}.")
    stream = keep_rows(stream, known) if not known.all() else stream

    if len(stream.t) and (sensor in SILENT or (stream.zero_until_ready and sensor != "gps")):
        awake = _length(stream.values) > SILENT.get(sensor, 0.0)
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


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
