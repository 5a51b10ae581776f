"""Dead reckoning: adding steps up to a track, and correcting it with what is known of the route.

`dead_reckon` does the adding. Its errors only grow, so the rest of the file brings in knowledge
from outside: that corridors are straight and meet at right angles, that a checkpoint was passed, or
that the walk ended where it began. Chapter 06 teaches all of it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    Array,
    InputError,
    Plan,
    Steps,
    Track,
    as_array,
    finite_array,
    frames,
    interpolate,
    running_percentile,
    runs,
)

MIN_STOP = 1.2  # s; steps that are closer together have no stop between them
MAX_STEP_TIME = 2.5  # s; steps that are further apart always have
STOP_RATIO = 1.6  # between those limits, a stop is a wait this many times as long as its neighbours
DEFAULT_PERIOD = 0.55  # s, for a step with no neighbour


def dead_reckon(steps: Steps, headings: ArrayLike, start: ArrayLike = (0, 0)) -> Track:
    """Add steps up to a track, by the polar method.

    Each step's length is laid along its heading::

        x[k] = x[k - 1] + length[k] cos(heading[k])
        y[k] = y[k - 1] + length[k] sin(heading[k])

    Parameters
    ----------
    steps : Steps
        k steps, with their lengths in m.
    headings : array_like, shape (k,)
        In rad, anticlockwise from east.
    start : array_like, shape (2,)
        x and y in m at time 0.

    Returns
    -------
    Track
        A row for the start and for each step. The walker stays put through pauses and gaps.

    Notes
    -----
    From Ilkovičová et al., section 5. Chapters 00 and 06 teach it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Steps, walk
    >>> steps = Steps([0.5, 1.0, 1.5], length=[0.7, 0.7, 0.7])
    >>> walk.dead_reckon(steps, [0, 0, np.pi / 2]).xy[-1].round(2).tolist()
    [1.4, 0.7]
    """
    if steps.length is None:
        raise InputError("These steps have no lengths yet. Pass Steps(steps.t, lengths).")
    lengths, start = finite_array("lengths", steps.length, None), finite_array("start", start, 2)
    headings = finite_array("headings", headings, len(steps))
    moves = lengths[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
    xy = start + np.vstack([[0, 0], np.cumsum(moves, axis=0)])
    t = np.concatenate([[np.min(steps.t, initial=0.0)], steps.t])
    headings = np.concatenate([headings[:1] if len(steps) else [np.pi / 2], headings])

    # A second row at the end of each wait keeps `track.at` from interpolating across it.
    began = steps.t - step_periods(steps)
    waits = np.flatnonzero(began > t[:-1] + 1e-6)
    rows = np.insert(np.arange(len(t)), waits + 1, waits)
    t = np.insert(t, waits + 1, began[waits])
    xyz = np.column_stack([xy[rows], np.zeros(len(rows))])
    return Track(t, xyz, frames.wrap(headings[rows]), steps=steps)


def step_periods(steps: Steps) -> Array:
    """How long each step took, (k,) s. The first of a bout borrows the time of the second."""
    if len(steps) < 2:
        return np.full(len(steps), DEFAULT_PERIOD)
    waits = np.diff(steps.t)
    if waits.max() >= MIN_STOP:
        usual = running_percentile(waits, 7, mode="mirror")
        waits[waits >= np.clip(STOP_RATIO * usual, MIN_STOP, MAX_STEP_TIME)] = np.inf
    before, after = np.append(np.inf, waits), np.append(waits, np.inf)
    return np.where(before < np.inf, before, np.where(after < np.inf, after, DEFAULT_PERIOD))


# --------------------------------------------------------------------------------------------------
# Straight corridors: finding the turns, and snapping what lies between them.


STRIDE_TIME = 1.1  # s; the sway of the body repeats in this time, so a turn rate over it has none
END_TIME = 2.0  # s at each end of a straight stretch that give its heading there
FOUR_DIRECTIONS = (0.0, np.pi / 2, np.pi, 3 * np.pi / 2)
SAME_DIRECTION = np.radians(3)  # walls this close to parallel share a direction


class Turn(NamedTuple):
    """One turn of a walk.

    Attributes
    ----------
    t_start, t_end : float
        When it began and ended, in s.
    angle : float
        In rad, positive to the left.
    """

    t_start: float
    t_end: float
    angle: float


def find_turns(
    t: ArrayLike, headings: ArrayLike, *, least_rate: float = 0.15, least_angle: float = 0.35
) -> list[Turn]:
    """Find the turns in a series of headings.

    A turn lasts while the heading, averaged over a stride, changes one way fast enough. Anything
    slower is taken for drift, a gentle curve too.

    Parameters
    ----------
    t : array_like, shape (n,)
        Rising times in s, of steps or of samples.
    headings : array_like, shape (n,)
        In rad.
    least_rate : float
        The slowest turn rate that counts, in rad/s.
    least_angle : float
        The smallest whole turn that counts, in rad.

    Returns
    -------
    list of Turn
        In order of time.

    Notes
    -----
    After Ilkovičová et al., section 5. Chapter 06 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import walk
    >>> headings = np.radians([0] * 10 + [30, 60] + [90] * 10)
    >>> [round(np.degrees(turn.angle)) for turn in walk.find_turns(np.arange(22) / 2, headings)]
    [90]
    """
    t, headings = _checked(t, headings)
    if len(t) < 2:
        return []
    # Waiting counts as one stride, however long it lasts, so that a turn on the spot is seen.
    clock = np.cumsum(np.minimum(np.diff(t, prepend=t[0]), STRIDE_TIME))
    before, after = (np.interp(clock + side * STRIDE_TIME / 2, clock, headings) for side in (-1, 1))
    rate = (after - before) / STRIDE_TIME
    spans = np.vstack([runs(rate > least_rate), runs(rate < -least_rate)]) - [0, 1]
    turns = [Turn(float(t[i]), float(t[j]), float(after[j] - before[i])) for i, j in spans]
    return sorted(turn for turn in turns if abs(turn.angle) >= least_angle)


def snap_headings(
    t: ArrayLike,
    headings: ArrayLike,
    directions: ArrayLike = FOUR_DIRECTIONS,
    *,
    tolerance: float = np.pi,
) -> Array:
    """Lay each straight stretch of a walk along one of a building's directions.

    A stretch takes the direction nearest to that of the last one plus the turn between them, so
    drift is forgotten at every corner. Steps within a turn keep their curve.

    Parameters
    ----------
    t : array_like, shape (n,)
        Rising times in s.
    headings : array_like, shape (n,)
        In rad.
    directions : array_like, shape (m,)
        In rad, as from `dominant_directions`. The default is east, north, west and south.
    tolerance : float
        In rad. A stretch further than this from every direction is left as it was measured.

    Returns
    -------
    ndarray, shape (n,)
        The corrected headings in rad, unwrapped.

    Notes
    -----
    After Ilkovičová et al., section 5. Chapter 06 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import walk
    >>> snapped = walk.snap_headings(np.arange(20) / 2, np.radians([95] * 10 + [188] * 10))
    >>> np.degrees(snapped[[0, -1]]).round().tolist()
    [90.0, 180.0]
    """
    t, headings = _checked(t, headings)
    directions = as_array("directions", directions, None)
    if not len(directions) or not np.all(np.abs(directions) <= 4 * np.pi):
        raise InputError("directions needs at least one angle, in rad: use np.radians on degrees.")
    straight = np.ones(len(t), dtype=bool)
    for turn in find_turns(t, headings):
        straight[(t >= turn.t_start) & (t <= turn.t_end)] = False

    corrections, correction = np.full(len(t), np.nan), 0.0
    for first, stop in runs(straight):
        times, measured = t[first:stop], headings[first:stop]
        if times[-1] - times[0] < STRIDE_TIME and not straight.all():
            continue  # too short to be a corridor
        entry = measured[times <= times[0] + END_TIME].mean() + correction
        misses = frames.wrap(directions - entry)
        miss = misses[np.argmin(np.abs(misses))]
        if abs(miss) > tolerance:
            corrections[first:stop] = correction
        else:
            corrections[first:stop] = entry + miss - measured
            correction = entry + miss - measured[times >= times[-1] - END_TIME].mean()
    known = np.isfinite(corrections)
    return headings + np.interp(t, t[known], corrections[known]) if known.any() else headings


def dominant_directions(plan: Plan, *, least_share: float = 0.1) -> Array:
    """The headings along which a plan's walls mostly run.

    Parameters
    ----------
    plan : Plan
        The floor plan.
    least_share : float
        Of the walls' length, which a direction must hold to count. The commonest always does.

    Returns
    -------
    ndarray, shape (m,)
        In rad, rising from 0 to 2π. Each direction is there both ways.

    Notes
    -----
    Chapter 06 passes them to `snap_headings`.

    Examples
    --------
    >>> import numpy as np
    >>> import shapely
    >>> from pdrkit import Plan, walk
    >>> np.degrees(walk.dominant_directions(Plan(shapely.box(0, 0, 20, 10)))).round().tolist()
    [0.0, 90.0, 180.0, 270.0]
    """
    edges = np.diff(plan.barriers, axis=1)[:, 0] @ [1, 1j]
    # A wall has no front or back: doubling the angles makes its two ways one.
    lengths, doubled = np.abs(edges), np.exp(2j * np.angle(edges))
    candidates = np.exp(2j * np.radians(np.arange(180)))
    near = (candidates[:, None] * doubled.conj()).real > np.cos(2 * SAME_DIRECTION)
    found: list[float] = []
    left = lengths.copy()
    while left.any():
        members = near[np.argmax(near @ left)]
        if found and left[members].sum() < least_share * lengths.sum():
            break
        mean = np.sum(left[members] * doubled[members])
        found.append(float(np.round(np.angle(mean) / 2, 12)) % np.pi)
        left[members | (np.abs(np.angle(doubled * mean.conj())) < 6 * SAME_DIRECTION)] = 0
    return np.sort(np.r_[found, np.add(found, np.pi)])


def _checked(t: ArrayLike, headings: ArrayLike) -> tuple[Array, Array]:
    t = finite_array("t", t, None)
    if np.any(np.diff(t) < 0):
        raise InputError("The times must be in rising order.")
    return t, np.unwrap(finite_array("headings", headings, len(t)))


# --------------------------------------------------------------------------------------------------
# Right angles without a plan: estimating the gyroscope's drift where there is no compass.


PIECE_STEPS = 8  # steps that count as one measurement of a corridor's direction
PIECE_SPREAD = np.radians(4)  # the standard deviation of that measurement
DRIFT_CHANCE = 0.2  # the share of gyroscopes that drift
DRIFT_SPREAD = np.radians(0.3)  # rad/s, the standard deviation of their drift
DRIFT_TIME = 300.0  # s over which the drift keeps its rate
SQUARE_ODDS = 20.0  # the prior odds against a square building


def square_drift(t: Array, headings: Array) -> Array:
    """The gyroscope's drift (k,) in rad at each step, as far as a building's right angles show it.

    Each steady rate of drift is tried: after taking it out, how well do the straight pieces of the
    walk line up with some pair of square axes? Where none stands out, the result is close to 0.
    """
    pieces = headings[: len(t) // PIECE_STEPS * PIECE_STEPS].reshape(-1, PIECE_STEPS)
    times = t[: pieces.size].reshape(-1, PIECE_STEPS).mean(axis=1)
    strides = (pieces[:, 1:] + pieces[:, :-1]) / 2
    straight = np.ptp(strides, axis=1) < 3 * PIECE_SPREAD
    # The pieces of one corridor share its direction, so together they count as one.
    corridor = np.cumsum(np.abs(np.diff(strides.mean(axis=1), prepend=0)) > 3 * PIECE_SPREAD)
    shares = straight / np.bincount(corridor, straight)[corridor].clip(1)
    rates, axes = np.linspace(-1, 1, 101) * np.radians(1), np.radians(np.arange(0, 90, 2))
    prior = np.exp(-0.5 * (rates / DRIFT_SPREAD) ** 2)
    prior *= DRIFT_CHANCE / prior.sum()
    prior[len(rates) // 2] += 1 - DRIFT_CHANCE
    rate_at = np.zeros(len(t))
    for span in np.array_split(np.arange(len(t)), 1 + np.ptp(t) // DRIFT_TIME):
        used = straight & (times >= t[span].min(initial=np.inf)) & (times <= t[span].max(initial=0))
        left = pieces[used].mean(axis=1) - rates[:, None, None] * times[used] - axes[:, None]
        miss = frames.wrap(4 * left) / 4
        # The likelihood of each piece's direction in a square building, over that in any other.
        square = np.sqrt(np.pi / 8) / PIECE_SPREAD * np.exp(-0.5 * (miss / PIECE_SPREAD) ** 2)
        fit = np.log(0.3 + 0.7 * square) @ shares[used]  # three corridors in ten follow no wall
        posterior = prior * np.exp(fit).mean(axis=1)
        # The building may not be square at all, and then the drift is as unknown as before.
        rate_at[span] = rates @ posterior / (posterior.sum() + SQUARE_ODDS)
    return np.cumsum(rate_at * np.diff(t, prepend=t[0]))


# --------------------------------------------------------------------------------------------------
# Known positions: checkpoints, and a return to the start.


def apply_checkpoints(track: Track, checkpoints: ArrayLike, *, spread: bool = True) -> Track:
    """Move a track onto known positions, such as those of scanned codes.

    The start counts as known, and heights are left alone.

    Parameters
    ----------
    track : Track
        The track to correct.
    checkpoints : array_like, shape (m, 3)
        Rows of time in s, and x and y in m.
    spread : bool
        True shares the error found at a checkpoint over the way from the one before, in proportion
        to the distance walked. With False the track jumps there, as it must while the walk is still
        going on.

    Returns
    -------
    Track
        The corrected track, without a covariance.

    Notes
    -----
    Ilkovičová et al. propose it in section 7. Chapter 06 teaches it.

    Examples
    --------
    >>> from pdrkit import Steps, walk
    >>> track = walk.dead_reckon(Steps([0.5, 1.0], length=[1, 1]), [0, 0])
    >>> walk.apply_checkpoints(track, [[1.0, 3, 0]]).xy[:, 0].tolist()
    [0.0, 1.5, 3.0]
    """
    if not np.size(checkpoints):
        return track
    known = finite_array("checkpoints", checkpoints, None, 3)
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

    Parameters
    ----------
    track : Track
        Of a walk that is known to end at its start.

    Returns
    -------
    Track
        The corrected track, without a covariance.

    Notes
    -----
    This is the surveyor's compass (Bowditch) rule. It cannot see an error that leaves no gap, such
    as steps that are all too long. It can make worse a track that a gyroscope's bias has bent, for
    which `fusion.optimize_track` is the cure. Chapter 06 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Steps, walk
    >>> track = walk.dead_reckon(Steps([0.5, 1.0], length=[1.0, 0.6]), [0, np.pi])
    >>> walk.close_loop(track).xy[:, 0].round(2).tolist()
    [0.0, 0.75, 0.0]
    """
    walked = _walked(track)
    shifts = np.outer(walked / (walked[-1] or 1.0), track.xy[0] - track.xy[-1])
    return _shifted(track, shifts, "The loop was closed: the end is the start by assumption.")


def _walked(track: Track) -> Array:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(track.xy, axis=0), axis=1))]


def _shifted(track: Track, shifts: Array, note: str) -> Track:
    # The old covariance does not describe the corrected positions, so it is dropped.
    xyz = track.xyz + np.pad(shifts, ((0, 0), (0, 1)))
    return replace(track, xyz=xyz, covariance=None, notes=(*track.notes, note))
