"""Mending a track with what is known from outside: checkpoints, and a return to the start."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Track
from ..core._arrays import Array, as_array, interpolate


def apply_checkpoints(track: Track, checkpoints: ArrayLike, *, spread: bool = True) -> Track:
    """Move a track onto known positions: rows of time (s), x and y (m), such as scanned codes.

    With `spread`, the error found at a checkpoint is shared over the way from the one before, in
    proportion to the distance walked. Without it the track jumps there, as it must while the
    walk is still going on. The start counts as known, and heights are left alone.
    """
    if not np.size(checkpoints):
        return track
    known = as_array("checkpoints", checkpoints, None, 3)
    if not np.isfinite(known).all():
        raise InputError("checkpoints holds NaN or infinity; pass rows of time, x and y.")
    known = known[np.argsort(known[:, 0], kind="stable")]
    times, errors = known[:, 0], known[:, 1:] - track.at(known[:, 0])[:, :2]
    errors = np.vstack([[0, 0], errors])
    if spread:
        walked = _walked(track)
        shifts = interpolate(walked, np.r_[0, np.interp(times, track.t, walked)], errors)
    else:
        rows = np.maximum(np.searchsorted(track.t, times, "right") - 1, 0)
        shifts = errors[np.searchsorted(rows, np.arange(len(track)), "right")]
    return _shifted(track, shifts, f"Corrected at checkpoints ({len(known)}).")


def close_loop(track: Track) -> Track:
    """End a track where it began, sharing the gap out in proportion to the distance walked.

    This is the surveyor's compass (Bowditch) rule. It cannot see an error that leaves no gap, such
    as steps that are all too long.
    """
    walked = _walked(track)
    shifts = np.outer(walked / (walked[-1] or 1.0), track.xy[0] - track.xy[-1])
    return _shifted(track, shifts, "The loop was closed: the end is the start by assumption.")


def _walked(track: Track) -> Array:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(track.xy, axis=0), axis=1))]


def _shifted(track: Track, shifts: Array, note: str) -> Track:
    # The covariance described the positions as they were.
    xyz = track.xyz + np.pad(shifts, ((0, 0), (0, 1)))
    return replace(track, xyz=xyz, covariance=None, notes=(*track.notes, note))
