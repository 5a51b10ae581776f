"""Adding steps up to a track."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Steps, Track, frames
from ..core._arrays import as_array

LONGEST_STEP = 1.0  # s; after a longer wait the walker stood, and then took an ordinary step
USUAL_STEP = 0.5  # s


def dead_reckon(steps: Steps, headings: ArrayLike, start: ArrayLike = (0, 0)) -> Track:
    """Lay each step's length (m) along its heading (rad), from `start` (x, y) at time 0.

    This is the polar method. The walker stays put through pauses and gaps.
    """
    if steps.length is None:
        raise InputError("These steps have no lengths yet. Pass Steps(steps.t, lengths).")
    headings = as_array("headings", headings, len(steps))
    start = as_array("start", start, 2)
    for name, values in {"lengths": steps.length, "headings": headings, "start": start}.items():
        if not np.isfinite(values).all():
            raise InputError(f"There is NaN or infinity in the {name}; pass finite numbers.")
    moves = steps.length[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
    xy = start + np.vstack([[0, 0], np.cumsum(moves, axis=0)])
    t = np.concatenate([[np.min(steps.t, initial=0.0)], steps.t])
    headings = np.concatenate([headings[:1] if len(steps) else [np.pi / 2], headings])

    # A second row at the end of each wait keeps `track.at` from creeping through it.
    waits = np.flatnonzero(np.diff(t) > LONGEST_STEP)
    rows = np.insert(np.arange(len(t)), waits + 1, waits)
    t = np.insert(t, waits + 1, t[waits + 1] - USUAL_STEP)
    xyz = np.column_stack([xy[rows], np.zeros(len(rows))])
    return Track(t, xyz, frames.wrap(headings[rows]), steps=steps)
