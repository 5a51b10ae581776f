"""Height from air pressure, for a phone, whose steps say nothing of up and down."""

from dataclasses import replace

import numpy as np

from ..core import InputError, Recording, Track, signals
from ..core._arrays import Array, interpolate, running_percentile
from ..core._uncertainty import Errors, along

SCALE_HEIGHT = 8434.0  # m in which air at 15 °C thins by a factor of e
SPIKE_WINDOW = 5.0  # s; a median over this removes slammed doors and thumbs on a sealed phone
NOISE_WINDOW = 1.5  # s
FILTER_RATE = 10.0  # Hz; height changes slowly, and a median is slow to compute
NOISE, WEATHER = 0.25, 0.05  # m, and m/√s by which the air's own pressure wanders
STAIR_SLOPE = 0.12
ROW_INTERVAL = 0.5  # s between the rows added while the walker stands


def barometric_height(rec: Recording) -> Array:
    """Metres above the start at each `rec.t`, from the smoothed pressure.

    Weather and ventilation are in it too: expect it to wander by a metre in a few minutes.
    """
    pressure = rec.require("pressure", "barometric height")
    valid = pressure > 0  # some apps write zeros until the sensor first reports
    if not valid.any():
        raise InputError(f"{rec.name}: no pressure is above 0 Pa. Record the barometer again.")
    raw = -SCALE_HEIGHT * np.log(np.interp(rec.t, rec.t[valid], pressure[valid]))
    height = signals.on_even_grid(rec.t, raw - raw[0], _smooth)
    return height - height[0]


def with_barometric_height(track: Track, rec: Recording) -> Track:
    """`track` with the barometer's height as its z, which starts where it did.

    A phone's track has no rows while nobody steps, as in a lift. It gets two a second there, up
    to the end of the recording but not in its gaps. A barometer that read nothing leaves a note.
    """
    if not (rec.require("pressure", "barometric height") > 0).any():
        return replace(track, notes=(*track.notes, "The barometer read 0, so height is unknown."))
    if track.strides is None and track.stance is None:
        track = _with_standing_rows(track, rec.t)
    height = np.interp(track.t, rec.t, barometric_height(rec))
    xyz, covariance = np.column_stack([track.xy, track.xyz[0, 2] + height - height[0]]), None
    if track.covariance is not None:
        covariance = track.covariance * np.outer([1, 1, 0], [1, 1, 0])
        if "filter" not in track.details:  # a step on stairs is about half as long as it seems
            moves = np.diff(xyz, axis=0, prepend=xyz[:1])
            steep = np.abs(moves[:, 2:]) > STAIR_SLOPE * np.hypot(moves[:, :1], moves[:, 1:2])
            on_stairs = np.cumsum(moves[:, :2] * steep, axis=0)
            covariance[:, :2, :2] += along(track.t, on_stairs, Errors(0, 0.4, 0, 0, 0))
        covariance[:, 2, 2] = NOISE**2 + WEATHER**2 * (track.t - track.t[0])
    return replace(track, xyz=xyz, covariance=covariance)


def _smooth(height: Array, rate: float) -> Array:
    from scipy.ndimage import uniform_filter1d

    every = max(1, round(rate / FILTER_RATE))
    coarse = uniform_filter1d(height, every, mode="mirror")[::every]
    # A median leaves a steady climb as it is, where a mean would smear a spike over it.
    for apply, window in ((running_percentile, SPIKE_WINDOW), (uniform_filter1d, NOISE_WINDOW)):
        reach = min(round(window * rate / every / 2), len(coarse) - 1)
        coarse = apply(coarse, 2 * reach + 1, mode="mirror")
    return np.interp(np.arange(len(height)), every * np.arange(len(coarse)), coarse)


def _with_standing_rows(track: Track, recorded: Array) -> Track:
    pieces = [recorded[part][[0, -1]] for part in signals.segments(recorded)]
    ticks = np.concatenate([np.r_[np.arange(a, b, ROW_INTERVAL), b] for a, b in pieces])
    ticks = ticks[(ticks > track.t[0]) & ~np.isin(ticks, track.t)]
    before = np.searchsorted(track.t, ticks) - 1
    wait = np.diff(track.t, append=np.inf)[before]
    ticks, before = ticks[wait > 2 * ROW_INTERVAL], before[wait > 2 * ROW_INTERVAL]

    rows = np.insert(np.arange(len(track)), before + 1, before)
    return replace(
        track,
        t=np.insert(track.t, before + 1, ticks),
        xyz=np.insert(track.xyz, before + 1, interpolate(ticks, track.t, track.xyz), axis=0),
        heading=track.heading[rows],
        covariance=None if track.covariance is None else track.covariance[rows],
    )
