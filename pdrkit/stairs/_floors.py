"""Counting floors along a track, from the height that a foot or a barometer gives.

The count goes by staircases and not by metres, so storeys may be of any height:

1. Take one position a stride.
2. Find the flat floors, where three strides in a row stay level and lead somewhere.
3. Hand what lies between two flat floors to `_climb.py`, which finds its floors and their shapes.

A phone's height comes from its barometer, at the end of the file. Chapter 11 teaches it all.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    Array,
    Errors,
    FloorChange,
    InputError,
    Recording,
    Track,
    check_type,
    finite_array,
    interpolate,
    number,
    path_covariance,
    running_percentile,
    signals,
)
from ._climb import MIN_STRIDE, Classifier, Climb, Storeys, Stride

STRIDE_TIME = 1.2  # s between the samples taken where there are no strides
MAX_STRIDE_TIME = 3.0  # s; in a longer wait the walker stood


def floor_changes(
    track: Track,
    *,
    classifier: Classifier | None = None,
    least_rise: float = 2.0,
    tallest_storey: float = 6.5,
    storey: float | None = None,
) -> list[FloorChange]:
    """Find each floor that a track climbs or descends.

    This runs a `FloorCounter` over the walk twice, so that the second pass knows the storeys. Thus
    stairs late in a walk tell how many floors an earlier lift passed, and climbs of one height
    count the same.

    Parameters
    ----------
    track : Track
        A foot's track has its own height; a phone's has one if the barometer was recorded.
    classifier, least_rise, tallest_storey, storey
        As in `FloorCounter`.

    Returns
    -------
    list of FloorChange
        One for each floor, in order of time.

    Notes
    -----
    After Song (2022), section 4.3. Chapter 11 teaches it.

    Examples
    --------
    >>> import pdrkit
    >>> from pdrkit import sim, stairs
    >>> route = sim.Route().pause(3).walk(6).stairs("U", rise=3.5).walk(6).pause(3)
    >>> track = pdrkit.estimate_track(sim.simulate(route, mount="foot").rec)
    >>> [(change.direction, change.shape) for change in stairs.floor_changes(track)]
    [(1, 'U')]
    """
    check_type("track", track, Track, "a Track, from pdrkit.estimate_track(rec)")
    t, xyz = _footprints(track)
    storeys = None
    for namer in (None, classifier):  # the first pass only learns, so it needs no names
        counter = FloorCounter(
            classifier=namer, least_rise=least_rise, tallest_storey=tallest_storey, storey=storey
        )
        counter._storeys = storeys or counter._storeys
        for footprint in zip(t, xyz, strict=True):
            counter.update(*footprint)
        counter.finish()
        storeys = replace(counter._storeys, final=True)
    return counter.changes


def floor_numbers(times: ArrayLike, changes: Sequence[FloorChange], first: int = 0) -> Array:
    """The number of the floor at each of some times. Stairs belong to the floor that was left.

    Parameters
    ----------
    times : array_like
        In s.
    changes : sequence of FloorChange
        From `floor_changes`.
    first : int
        The number of the floor at the start.

    Returns
    -------
    ndarray of int
        In the shape of `times`.

    Examples
    --------
    >>> from pdrkit import core, stairs
    >>> stairs.floor_numbers([5, 15, 25], [core.FloorChange(10, 20, +1, "U")], first=2).tolist()
    [2, 2, 3]
    """
    floors = first + np.cumsum([0, *(change.direction for change in changes)])
    return floors[np.searchsorted([change.t_end for change in changes], times, side="right")]


def _footprints(track: Track) -> tuple[Array, Array]:
    """Times (k,) and positions (k, 3), a stride apart; while standing, STRIDE_TIME apart."""
    known = np.isfinite(track.xyz).all(axis=1)
    if track.stance is not None and track.strides is not None:
        # A wait may end with a swing, which must not be sampled.
        on_ground = np.array(track.stance, dtype=bool)
        on_ground[track.strides] = True
        known &= on_ground
    t, xyz = track.t[known], track.xyz[known]
    if len(t) < 2:
        return t, xyz

    if track.strides is not None:
        footfalls = track.t[track.strides]
    elif track.steps is not None:
        footfalls = track.steps.t[1::2]  # two steps make a stride, and their sways cancel
    else:  # made by hand: each row is a footprint, unless they are too close for that
        footfalls = t if np.median(np.diff(t)) > 0.75 else t[:0]
    edges = np.unique(np.r_[t[0], footfalls.clip(t[0], t[-1]), t[-1]])
    pieces = [
        np.linspace(start, end, round((end - start) / STRIDE_TIME), endpoint=False)
        if end - start > MAX_STRIDE_TIME
        else [start]
        for start, end in zip(edges[:-1], edges[1:], strict=True)
    ]
    times = np.concatenate([*pieces, edges[-1:]])
    if track.strides is not None:
        return times, xyz[np.searchsorted(t, times, side="right") - 1]
    return times, interpolate(times, t, xyz)


# --------------------------------------------------------------------------------------------------
# Counting stride by stride.


FLAT_STRIDES = 3
FLAT_LENGTH = 3.0  # m as the crow flies; turning on a landing can take three strides too
FLAT_SLOPE = 1 / 15  # gentler than any ramp: a sloping street, or a tracker's drift
FLAT_RANGE = (0.15, 0.35)  # m, bounds on the tolerance: a tread, and two thirds of three treads
NOISE_FACTOR = 4.0  # the tolerance, in medians of the height range over three level strides
MAX_REST = 60.0  # s of standing after which a climb is over
MIN_CLIMB = 0.5  # m
MIN_RIDE = 1.0  # m gained while standing; a barometer's lag after the last stair is less
RETURN_SHARE = 0.8  # of the last climb; so much the other way undoes it
MAX_LANDING = 10.0  # m of level walking after which half a floor is forgotten


class FloorCounter:
    """Song's floor algorithm, fed one footprint at a time.

    A climb ends where the floor is flat again, and is then split into floors at its landings.

    Parameters
    ----------
    floor : int
        The number of the floor at the start.
    classifier : callable, optional
        From the headings on one staircase, (k,) in rad with the first 0, to a shape or None. It
        names the changes and has no effect on their count. By default it is `classify`, among the
        shapes that the number of landings allows.
    least_rise : float
        In m. A smaller climb is a few steps within a floor.
    tallest_storey : float
        In m. A taller climb is several floors, if it has landings or is a lift's.
    storey : float, optional
        The usual floor height in m, if known; each climb then counts as the nearest whole number of
        storeys. Otherwise it is learnt on the way, and serves only where the path tells nothing: in
        a lift, on a taller climb, and on turning round on stairs.

    Notes
    -----
    After Song (2022), section 4.3. Chapter 11 teaches it.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> counter, x, z = stairs.FloorCounter(), 0.0, 0.0
    >>> for t, (ahead, up) in enumerate([(1.4, 0)] * 5 + [(0.6, 0.34)] * 10 + [(1.4, 0)] * 5):
    ...     x, z = x + ahead, z + up
    ...     counter.update(t, (x, 0, z))
    >>> counter.floor, [change.shape for change in counter.finish()]
    (1, ['I'])
    """

    def __init__(
        self,
        floor: int = 0,
        *,
        classifier: Classifier | None = None,
        least_rise: float = 2.0,
        tallest_storey: float = 6.5,
        storey: float | None = None,
    ) -> None:
        if not MIN_CLIMB <= least_rise < tallest_storey:
            raise InputError(
                f"least_rise must be {MIN_CLIMB} m or more, and below tallest_storey; "
                f"got {least_rise} and {tallest_storey}."
            )
        if storey is not None and not least_rise <= storey < math.inf:
            raise InputError(f"storey is {storey} m; give least_rise or more, or None.")
        if classifier is not None and not callable(classifier):
            raise InputError("classifier must be a function: pass its name, without brackets.")
        self._first_floor, self._classifier = floor, classifier
        self._storeys = Storeys(least_rise, tallest_storey, storey)
        self._last: tuple[float, Array] | None = None
        self._window: deque[Stride] = deque(maxlen=FLAT_STRIDES)
        self._level_ranges: deque[float] = deque(maxlen=60)
        # Since when it has been flat, and the metres moved since (east + i north).
        self._flat: tuple[float, complex] | None = None
        self._open: list[Stride] = []  # since the last flat floor
        self._rested = 0  # how many of them lie before the last rest on stairs
        self._unfinished: list[Stride] = []  # a climb of less than a floor
        self._since_unfinished = 0.0  # m walked on the level
        self._settled: list[FloorChange] = []
        self._last_rise = 0.0  # m, of the last climb that changed the floor

    @property
    def changes(self) -> list[FloorChange]:
        """The changes so far. Those of a climb that is still under way may yet be revised."""
        return self._settled + self._changes_in(self._open)[:-1]

    @property
    def floor(self) -> int:
        """The number of the last floor reached."""
        return self._first_floor + sum(change.direction for change in self.changes)

    @property
    def storey(self) -> float | None:
        """The usual floor height in m: as given, or as the walk has shown it, or None."""
        return self._storeys.storey

    def update(self, t: float, xyz: ArrayLike) -> None:
        """Take the next footprint of one foot.

        While the walker stands, as in a lift, pass the position about once a second.

        Parameters
        ----------
        t : float
            Its time in s.
        xyz : array_like, shape (3,)
            Its position in m.
        """
        t, xyz = number("t", t, "s"), finite_array("xyz", xyz, 3)
        if self._last is not None:
            if t <= self._last[0]:
                raise InputError(f"Footprints must come in order, but {t} s is not the latest.")
            x, y, rise = (xyz - self._last[1]).tolist()
            self._take(Stride(self._last[0], t, rise, math.hypot(x, y), math.atan2(y, x)))
        self._last = (t, xyz)

    def finish(self) -> list[FloorChange]:
        """End the walk here, as if on a flat floor.

        Returns
        -------
        list of FloorChange
            All the changes of the walk.
        """
        self._close(len(self._open))
        return self.changes

    def _take(self, stride: Stride) -> None:
        self._open.append(stride)
        self._window.append(stride)
        if self._on_flat_floor():
            # The last strides stay, as they may be the gentle start of the next climb.
            self._close(len(self._open) - (FLAT_STRIDES - 1))
        elif self._flat is not None and stride.length <= MIN_STRIDE:
            self._rested = len(self._open)
        elif self._rested and abs(_ridden(self._open[self._rested :])) > MIN_RIDE:
            self._close(self._rested)  # the rest was a wait for a lift, so the stairs ended there

    def _on_flat_floor(self) -> bool:
        """The three-step test, and whether that level stretch is a floor rather than a landing."""
        heights = list(accumulate((stride.rise for stride in self._window), initial=0.0))
        spread, length = max(heights) - min(heights), sum(each.length for each in self._window)
        low, high = FLAT_RANGE
        noise = median(self._level_ranges) if self._level_ranges else 0.0
        tolerance = max(min(max(NOISE_FACTOR * noise, low), high), FLAT_SLOPE * length)
        if len(self._window) < FLAT_STRIDES or spread >= tolerance:
            self._flat = None
            return False

        self._level_ranges.append(spread)
        since, moved = self._flat or (self._window[0].t_start, 0j)
        new = [self._window[-1]] if self._flat else self._window
        moved += sum(cmath.rect(each.length, each.heading) for each in new)
        self._flat = (since, moved)
        if abs(moved) >= FLAT_LENGTH or self._window[-1].t_end - since > MAX_REST:
            return True
        # Standing still ends a ride, but after a climb on foot it is only a rest on the stairs.
        return abs(_rise(self._open) - _ridden(self._open)) < MIN_CLIMB

    def _close(self, count: int) -> None:
        """Settle the first `count` open strides."""
        strides, self._open = self._open[:count], self._open[count:]
        self._rested = 0
        if sum(abs(stride.rise) for stride in strides) < MIN_CLIMB:
            self._since_unfinished += sum(stride.length for stride in strides)
            if self._since_unfinished > MAX_LANDING:
                self._unfinished = []
            return
        changes = self._changes_in(strides)
        if not changes and self._unfinished:  # the flat floor may have been a long landing
            strides = self._unfinished + strides
            changes = self._changes_in(strides)
        self._settled += changes
        if changes:
            self._last_rise = _rise(strides)
        if len({change.direction for change in changes}) == 1 and not self._storeys.final:
            self._storeys.learn(Climb(strides), len(changes))
        unfinished = not changes and abs(_rise(strides)) >= MIN_CLIMB
        self._unfinished, self._since_unfinished = strides if unfinished else [], 0.0

    def _changes_in(self, strides: list[Stride]) -> list[FloorChange]:
        storeys = self._storeys
        # A climb that only just counted must count on the way back, or the floor stays wrong.
        way_back = RETURN_SHARE * abs(self._last_rise)
        if _rise(strides) * self._last_rise < 0 and MIN_RIDE < way_back < storeys.least_rise:
            storeys = replace(storeys, least_rise=way_back)
        climbs = _climbs(strides, storeys)
        return [change for climb in climbs for change in climb.floors(storeys, self._classifier)]


def _rise(strides: list[Stride]) -> float:
    return sum(stride.rise for stride in strides)


def _ridden(strides: list[Stride]) -> float:
    """Metres gained while standing."""
    return sum(stride.rise for stride in strides if stride.length <= MIN_STRIDE)


def _climbs(strides: list[Stride], storeys: Storeys) -> list[Climb]:
    """Cut the strides between two flat floors where the walker turned round on another floor."""
    height = np.r_[0, np.cumsum([stride.rise for stride in strides])]
    edges = [0]
    while True:
        gained = height[edges[-1] :] - height[edges[-1]]
        far = np.flatnonzero(np.abs(gained) >= storeys.turning_rise)
        if not len(far):
            break
        onward = np.sign(gained[far[0]]) * gained[far[0] :]
        back = np.flatnonzero(np.maximum.accumulate(onward) - onward >= storeys.least_rise)
        if not len(back):
            break
        edges.append(edges[-1] + far[0] + onward[: back[0]].argmax())
    return [
        Climb(strides[first:stop])
        for first, stop in zip(edges, [*edges[1:], len(strides)], strict=True)
        if abs(height[stop] - height[first]) >= storeys.least_rise
    ]


# --------------------------------------------------------------------------------------------------
# Height from air pressure, for a phone, whose steps say nothing of up and down.


SCALE_HEIGHT = 8434.0  # m in which air at 15 °C thins by a factor of e
SPIKE_WINDOW = 5.0  # s; a median over this removes slammed doors and thumbs on a sealed phone
NOISE_WINDOW = 1.5  # s, of the mean that follows it
HEIGHT_NOISE = 0.25  # m, the standard deviation of the smoothed height
WEATHER_WALK = 0.05  # m/√s, the random walk that the air's own pressure adds
STAIR_SLOPE = 0.12  # a steeper step is taken to be on stairs
ROW_INTERVAL = 0.5  # s between the rows added while the walker stands


def barometric_height(rec: Recording) -> Array:
    """The height above the start, from the smoothed air pressure.

    By the barometric formula, with the scale height H = 8434 m of air at 15 °C::

        height = H ln(first pressure / pressure)

    Parameters
    ----------
    rec : Recording
        It needs the barometer.

    Returns
    -------
    ndarray, shape (n,)
        In m, for each `rec.t`. Weather and ventilation are in it too: expect it to wander by a
        metre in a few minutes.

    Notes
    -----
    Chapter 11 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, stairs
    >>> rec = Recording(np.arange(200) / 10, pressure=np.repeat([101_325, 101_289], 100))
    >>> round(float(stairs.barometric_height(rec)[-1]), 1)
    3.0
    """
    pressure = rec.require("pressure", "barometric height")
    valid = pressure > 0  # some apps write zeros until the sensor first reports
    if not valid.any():
        raise InputError(f"{rec.name}: no pressure is above 0 Pa. Record the barometer again.")
    raw = -SCALE_HEIGHT * np.log(np.interp(rec.t, rec.t[valid], pressure[valid]))
    height = signals.on_even_grid(rec.t, raw - raw[0], _smooth_height)
    return height - height[0]


def _smooth_height(height: Array, rate: float) -> Array:
    from scipy.ndimage import uniform_filter1d

    # A median leaves a steady climb as it is, where a mean would smear a spike over it.
    for apply, window in ((running_percentile, SPIKE_WINDOW), (uniform_filter1d, NOISE_WINDOW)):
        reach = min(round(window * rate / 2), len(height) - 1)
        height = apply(height, 2 * reach + 1, mode="mirror")
    return height


def with_barometric_height(track: Track, rec: Recording) -> Track:
    """Give a track the barometer's height as its z, which starts where it did.

    A phone's track has no rows while nobody steps, as in a lift. It gets two a second there, up to
    the end of the recording but not in its gaps.

    Parameters
    ----------
    track : Track
        Made from `rec`.
    rec : Recording
        It needs the barometer. One that read nothing leaves a note.

    Returns
    -------
    Track
        With the new heights, and their variance if it had a covariance.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, Steps, stairs, walk
    >>> rec = Recording(np.arange(200) / 10, pressure=np.repeat([101_325, 101_289], 100))
    >>> track = walk.dead_reckon(Steps([0.5, 1.0], length=[0.7, 0.7]), [0, 0])
    >>> stairs.with_barometric_height(track, rec).xyz[-1].round(1).tolist()
    [1.4, 0.0, 3.0]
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
            covariance[:, :2, :2] += path_covariance(track.t, on_stairs, Errors(0, 0.4, 0, 0, 0))
        covariance[:, 2, 2] = HEIGHT_NOISE**2 + WEATHER_WALK**2 * (track.t - track.t[0])
    return replace(track, xyz=xyz, covariance=covariance)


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
