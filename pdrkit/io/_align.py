"""Putting streams of different rates and lengths on one time base."""

import numpy as np

from ..core import Gps
from ..core._arrays import Array, interpolate
from ..core.frames import bearing_to_heading
from ..core.signals import MAX_GAP, gap_after, lowpass, sample_rate
from ._log import FIX_FIELDS, Stream
from ._notes import count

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
