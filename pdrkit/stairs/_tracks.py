"""The floors of a whole track, a foot's or a phone's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core import FloorChange, InputError, Track
from ..core._arrays import Array
from ._climb import Building, Classifier
from ._counter import FloorCounter

STRIDE_TIME = 1.2  # s between the samples taken where there are no strides
LONGEST_STRIDE = 3.0  # s; in a longer wait the walker stood


def floor_changes(
    track: Track,
    *,
    classifier: Classifier | None = None,
    least_rise: float = 2.0,
    tallest_storey: float = 6.5,
    storey: float | None = None,
) -> list[FloorChange]:
    """One change for each floor that the track climbs or descends, in order of time.

    A foot's track has its own height; a phone's has one if the barometer was recorded.
    The keywords are those of `FloorCounter`. Unlike it, this function has hindsight: stairs late
    in a walk tell how many floors an earlier lift passed, and climbs of one height count the same.
    """
    if not isinstance(track, Track):
        raise InputError("floor_changes needs a Track: pass pdrkit.estimate_track(rec).")
    t, xyz = _footprints(track)

    def count(classifier: Classifier | None, hindsight: Building | None) -> FloorCounter:
        bounds = {"least_rise": least_rise, "tallest_storey": tallest_storey}
        counter = FloorCounter(0, classifier=classifier, storey=storey, **bounds)
        counter._hindsight = hindsight
        for footprint in zip(t, xyz, strict=True):
            counter.update(*footprint)
        counter.finish()
        return counter

    building = replace(count(None, None)._building(), barometric=track.steps is not None)
    return count(classifier, building).changes


def floor_numbers(times: ArrayLike, changes: Sequence[FloorChange], first: int = 0) -> Array:
    """The floor at each of `times` (s), starting on `first`. Stairs belong to the floor left."""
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
        if end - start > LONGEST_STRIDE
        else [start]
        for start, end in zip(edges[:-1], edges[1:], strict=True)
    ]
    times = np.concatenate([*pieces, edges[-1:]])
    if track.strides is not None:
        return times, xyz[np.searchsorted(t, times, side="right") - 1]
    return times, np.column_stack([np.interp(times, t, axis) for axis in xyz.T])
