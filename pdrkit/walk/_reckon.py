"""Adding steps up to a track."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Steps, Track, frames
from ..core._arrays import Array, as_array, running_percentile

SHORTEST_STOP = 1.2  # s; steps that are closer together have no stop between them
LONGEST_STEP = 2.5  # s; steps that are further apart always have
STOP_RATIO = 1.6  # between those limits, a stop is a wait this many times as long as its neighbours
USUAL_PERIOD = 0.55  # s, for a step with no neighbour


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
    began = steps.t - step_periods(steps)
    waits = np.flatnonzero(began > t[:-1] + 1e-6)
    rows = np.insert(np.arange(len(t)), waits + 1, waits)
    t = np.insert(t, waits + 1, began[waits])
    xyz = np.column_stack([xy[rows], np.zeros(len(rows))])
    return Track(t, xyz, frames.wrap(headings[rows]), steps=steps)


def step_periods(steps: Steps) -> Array:
    """How long each step took, (k,) s. The first of a bout borrows the time of the second."""
    if len(steps) < 2:
        return np.full(len(steps), USUAL_PERIOD)
    waits = np.diff(steps.t)
    longest = np.clip(
        STOP_RATIO * running_percentile(waits, 7, mode="mirror"),
        SHORTEST_STOP,
        LONGEST_STEP,
    )
    waits = np.concatenate([[np.inf], np.where(waits < longest, waits, np.inf), [np.inf]])
    before, after = waits[:-1], waits[1:]
    return np.select([before < np.inf, after < np.inf], [before, after], USUAL_PERIOD)
