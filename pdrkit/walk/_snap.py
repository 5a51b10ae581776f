"""Corridors are straight: finding the turns, and snapping what lies between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Plan, frames
from ..core._arrays import Array, as_array, runs

STRIDE = 1.1  # s; the sway of the body repeats in this time, so a turn rate over it has none
SETTLING = 2.0  # s at each end of a straight stretch that give its heading there
FOUR_DIRECTIONS = (0.0, np.pi / 2, np.pi, 3 * np.pi / 2)
SAME_DIRECTION = np.radians(3)  # walls this close to parallel share a direction
PIECE = 8  # steps that count as one measurement of a corridor's direction ...
PIECE_SPREAD = np.radians(4)  # ... which is this good
DRIFT_SPREAD = np.radians(0.3)  # rad/s, of a gyroscope that drifts ...
DRIFTING = 0.2  # ... as this share of them do
STEADY_FOR = 300.0  # s over which the drift keeps its rate
SQUARE_ODDS = 20.0  # against a square building, before the walk has shown one


class Turn(NamedTuple):
    """From `t_start` to `t_end` (s) the walker turned by `angle` (rad, positive to the left)."""

    t_start: float
    t_end: float
    angle: float


def find_turns(
    t: ArrayLike, headings: ArrayLike, *, least_rate: float = 0.15, least_angle: float = 0.35
) -> list[Turn]:
    """The turns in `headings` (rad), given for each step or each sample at the times `t` (s).

    A turn lasts while the heading changes one way at over `least_rate` rad/s, and counts if it
    adds up to `least_angle` rad. Anything slower is taken for drift, a gentle curve too.
    """
    t, headings = _checked(t, headings)
    if len(t) < 2:
        return []
    # Waiting counts as one stride, however long it lasts, so that a turn on the spot is seen.
    clock = np.cumsum(np.minimum(np.diff(t, prepend=t[0]), STRIDE))
    before, after = (np.interp(clock + side * STRIDE / 2, clock, headings) for side in (-1, 1))
    rate = (after - before) / STRIDE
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
    """Lay each straight stretch along one of `directions` (rad); returns unwrapped headings.

    A stretch takes the direction nearest to that of the last one plus the turn between them, so
    drift is forgotten at every corner. Steps within a turn keep their curve.

    tolerance: rad. A stretch further than this from every direction is left as it was measured.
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
        if times[-1] - times[0] < STRIDE and not straight.all():
            continue  # too short to be a corridor
        entry = measured[times <= times[0] + SETTLING].mean() + correction
        misses = frames.wrap(directions - entry)
        miss = misses[np.argmin(np.abs(misses))]
        if abs(miss) > tolerance:
            corrections[first:stop] = correction
        else:
            corrections[first:stop] = entry + miss - measured
            correction = entry + miss - measured[times >= times[-1] - SETTLING].mean()
    known = np.isfinite(corrections)
    return headings + np.interp(t, t[known], corrections[known]) if known.any() else headings


def square_drift(t: Array, headings: Array) -> Array:
    """The gyroscope's drift (k,) in rad at each step, as far as a building's right angles show it.

    Each steady rate of drift is tried: after taking it out, how well do the straight pieces of the
    walk line up with some pair of square axes? Where none stands out, the result is close to 0.
    """
    pieces = headings[: len(t) // PIECE * PIECE].reshape(-1, PIECE)
    times = t[: pieces.size].reshape(-1, PIECE).mean(axis=1)
    strides = (pieces[:, 1:] + pieces[:, :-1]) / 2
    straight = np.ptp(strides, axis=1) < 3 * PIECE_SPREAD
    # The pieces of one corridor share its direction, so together they count as one.
    corridor = np.cumsum(np.abs(np.diff(strides.mean(axis=1), prepend=0)) > 3 * PIECE_SPREAD)
    shares = straight / np.bincount(corridor, straight)[corridor].clip(1)
    rates, axes = np.linspace(-1, 1, 101) * np.radians(1), np.radians(np.arange(0, 90, 2))
    prior = np.exp(-0.5 * (rates / DRIFT_SPREAD) ** 2)
    prior *= DRIFTING / prior.sum()
    prior[len(rates) // 2] += 1 - DRIFTING
    rate_at = np.zeros(len(t))
    for span in np.array_split(np.arange(len(t)), 1 + np.ptp(t) // STEADY_FOR):
        used = straight & (times >= t[span].min(initial=np.inf)) & (times <= t[span].max(initial=0))
        left = pieces[used].mean(axis=1) - rates[:, None, None] * times[used] - axes[:, None]
        miss = frames.wrap(4 * left) / 4
        square = (
            np.pi
            / 2
            * np.exp(-0.5 * (miss / PIECE_SPREAD) ** 2)
            / (np.sqrt(2 * np.pi) * PIECE_SPREAD)
        )
        fit = np.log(0.3 + 0.7 * square) @ shares[used]  # three corridors in ten follow no wall
        posterior = prior * np.exp(fit).mean(axis=1)
        # The building may not be square at all, and then the drift is as unknown as before.
        rate_at[span] = rates @ posterior / (posterior.sum() + SQUARE_ODDS)
    return np.cumsum(rate_at * np.diff(t, prepend=t[0]))


def dominant_directions(plan: Plan, *, least_share: float = 0.1) -> Array:
    """The headings (rad, rising from 0 to 2π) along which the plan's walls mostly run.

    A direction counts, both ways, if it holds `least_share` of the walls' length. The commonest
    always does.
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
    t = as_array("t", t, None)
    headings = as_array("headings", headings, len(t))
    if not np.isfinite([t, headings]).all() or np.any(np.diff(t) < 0):
        raise InputError("Times and headings must be finite, and the times in rising order.")
    return t, np.unwrap(headings)
