"""Telling walking from handling the phone.

A walker repeats each stride: step k + 2 feels like step k on all three axes, comes on time, and
finds the phone tilted as before. Each such pair is evidence, and a bout needs enough of it.
"""

from collections.abc import Iterator

import numpy as np

from ..core._arrays import Array, interpolate, runs
from ._bounce import unit

LONGEST_WAIT = 1.7  # step periods; after a longer one a new bout begins
CHANCE_LIKENESS = 0.45  # the correlation between two steps that speaks neither for nor against
TILT_COST = 0.6  # evidence lost for each rad that the phone tilts within a stride
VERTICAL_GAIN = 0.3  # evidence gained from purely level to purely vertical motion
LEAST_VERTICAL = 0.05  # share of the motion; with less the phone is being waved about
DOUBT = 0.6  # evidence that a pair may lack and still belong to the bout around it
ENOUGH = 0.5  # evidence that proves a bout with a steady phone: four or five clean steps
ENOUGH_PER_RAD = 1.0  # and how much more when the phone is turned over around that time ...
AROUND = 3.0  # ... which is within this many s
NEAR = 30.0  # s; this soon before or after other walking ...
NEAR_SHARE = 0.25  # ... this share of the evidence will do


def is_walking(t: Array, acc: Array, times: Array, periods: Array) -> Array:
    """Which candidate steps, at `times` (k,) and lasting `periods` (k,) s, belong to a walk.

    `acc` (n, 3) is the smoothed acceleration at the even times `t`.
    """
    from scipy.ndimage import gaussian_filter1d

    walking = np.zeros(len(times), dtype=bool)
    if len(times) < 3:
        return walking
    up = unit(gaussian_filter1d(acc, 0.6 / (t[1] - t[0]), axis=0))  # a stride's swing averages out
    evidence = _evidence(t, acc, interpolate(times, t, up), times, periods)
    in_time = np.diff(times) < LONGEST_WAIT * (periods[1:] + periods[:-1]) / 2

    bouts = []  # first candidate, last candidate, and the evidence as a share of what is needed
    for chain_start, chain_stop in runs(in_time[1:] & in_time[:-1]):
        for start, stop in _good_stretches(evidence + DOUBT, chain_start, chain_stop):
            first, last = start, stop + 1  # pair i joins the candidates i and i + 2
            span = slice(*np.searchsorted(t, [times[first] - AROUND, times[last] + AROUND]))
            needed = ENOUGH + ENOUGH_PER_RAD * _widest_angle(up[span])
            proof = evidence[start:stop][slice(*_best_stretch(evidence[start:stop]))].sum()
            if proof > NEAR_SHARE * needed:
                bouts.append((first, last, proof / needed))
    if not bouts:
        return walking

    firsts, lasts, proofs = np.array(sorted(bouts)).T
    firsts, lasts = firsts.astype(int), lasts.astype(int)
    outing = np.cumsum(np.r_[0, times[firsts[1:]] - times[lasts[:-1]] > NEAR])
    proven = np.isin(outing, outing[proofs >= 1])
    for first, last in zip(firsts[proven], lasts[proven], strict=True):
        walking[first : last + 1] = True
    return walking


def _evidence(t: Array, acc: Array, up: Array, times: Array, periods: Array) -> Array:
    """How much each candidate and the next but one look like a stride, (k - 2,); at best 0.7."""
    phases = np.linspace(-0.5, 0.5, 12, endpoint=False)
    shapes = interpolate(times[:, None] + periods[:, None] * phases, t, acc)  # (k, 12, 3)
    shapes -= shapes.mean(axis=1, keepdims=True)
    energy = np.sum(shapes**2, axis=(1, 2)) + 1e-12
    vertical = np.sum(np.einsum("kpi,ki->kp", shapes, up) ** 2, axis=1) / energy
    vertical = (vertical[2:] + vertical[:-2]) / 2

    likeness = np.sum(shapes[2:] * shapes[:-2], axis=(1, 2)) / np.sqrt(energy[2:] * energy[:-2])
    lateness = np.abs(np.log((times[2:] - times[:-2]) / (2 * periods[1:-1])))
    tilt = np.arccos(np.clip(np.sum(up[2:] * up[:-2], axis=1), -1, 1))
    evidence = likeness - CHANCE_LIKENESS - lateness - TILT_COST * tilt
    evidence += VERTICAL_GAIN * (vertical - 0.5)
    return np.where(vertical < LEAST_VERTICAL, np.minimum(evidence, -2 * DOUBT), evidence)


def _best_stretch(scores: Array) -> tuple[int, int]:
    """Start and stop of the stretch with the greatest sum; it is empty if no score is positive."""
    total = np.concatenate([[0.0], np.cumsum(scores)])
    stop = int(np.argmax(total - np.minimum.accumulate(total)))
    return int(np.argmin(total[: stop + 1])), stop


def _good_stretches(scores: Array, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """The best stretch of `scores[start:stop]`, then the best of what is left, and so on."""
    left = [(start, stop)]
    while left:
        start, stop = left.pop()
        begin, end = _best_stretch(scores[start:stop])
        if end > begin:
            yield start + begin, start + end
            left += [(start, start + begin), (start + end, stop)]


def _widest_angle(directions: Array) -> float:
    """About the widest angle (rad) between any two unit vectors (n, 3)."""
    outermost = directions[np.argmin(directions @ directions.mean(axis=0))]
    return float(np.arccos(np.clip(np.min(directions @ outermost), -1, 1)))
