"""Telling walking from handling the phone, and from riding in a car.

A walker repeats each stride: step k + 2 bounces and sways like step k, comes on time, and finds
the phone tilted as before. Each such pair is evidence, and a bout needs enough of it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..core._arrays import Array, runs

LONGEST_WAIT = 1.7  # step periods; after a longer one a new bout begins
CHANCE_BOUNCE, CHANCE_SWAY = 0.3, 0.1  # correlations that speak neither for nor against walking
FAINTEST_SWAY = 0.1  # m/s²; a fainter one is the sensor's noise, whose likeness means nothing
EVEN_HEIGHTS = 0.2  # log ratio within which seven peaks are too even to be a random bounce
FLAW_COST = 0.6  # evidence lost for each rad of tilt in a stride, and each log ratio of lateness
LEAST_VERTICAL = 0.04  # share of the motion; with less the phone is being waved about
LEAST_RADIUS = 0.09  # m; a phone that turns about a nearer axis is being twisted in the hand
STOOP_SHARE = 0.25  # of its neighbours' height; at a peak this faint, a tilt costs double
MOST_TURN = 2.5  # rad in a step; no limb turns so far, but a phone is spun to calibrate its compass
SLACK = 0.45  # evidence that a pair may lack and still belong to the bout around it
ENOUGH = 0.9  # evidence that proves a bout with a steady phone: four or five clean steps
ENOUGH_PER_RAD = 1.0  # and how much more when the phone is turned over around that time ...
AROUND = 3.0  # ... which is within this many s
NEAR = 30.0  # s; this soon before or after other walking, any evidence will do


class Candidates(NamedTuple):
    """The k peaks that could be steps, and what the sensors read at p phases of each."""

    t: Array  # (k,) s
    period: Array  # (k,) s
    height: Array  # (k,) m/s²
    up: Array  # (k, 3) in device axes
    acc: Array  # (k, p, 3) m/s²
    gyro: Array  # (k, p, 3) rad/s
    sway: Array  # (k, p, 6) m/s²


def is_walking(peaks: Candidates, least: float = 0.0, under_way: bool = False) -> Array:
    """Which of the candidates (k,) belong to a walk.

    least: the share of a proof that a bout needs even when it is NEAR a proven one.
    under_way: whether there was a proven one just before these candidates.
    """
    walking = np.zeros(len(peaks.t), dtype=bool)
    if len(walking) < 3:
        return walking
    times, evidence, timely = peaks.t, stride_evidence(peaks), in_time(peaks)
    bouts = []  # first candidate, last candidate, and the evidence as a share of what is needed
    for chain_start, chain_stop in runs(timely[1:] & timely[:-1]):
        for start, stop in _good_stretches(evidence + SLACK, chain_start, chain_stop):
            first, last = start, stop + 1  # pair i joins the candidates i and i + 2
            span = slice(*np.searchsorted(times, [times[first] - AROUND, times[last] + AROUND]))
            needed = ENOUGH + ENOUGH_PER_RAD * _widest_angle(peaks.up[span])
            proof = evidence[start:stop][slice(*_best_stretch(evidence[start:stop]))].sum()
            if proof > least * needed:
                bouts.append((first, last, proof / needed))
    if not bouts:
        return walking

    firsts, lasts, proofs = np.array(sorted(bouts)).T
    firsts, lasts = firsts.astype(int), lasts.astype(int)
    outing = np.cumsum(np.r_[0, times[firsts[1:]] - times[lasts[:-1]] > NEAR])
    proven = np.isin(outing, outing[proofs >= 1]) | under_way
    for first, last in zip(firsts[proven], lasts[proven], strict=True):
        walking[first : last + 1] = True
    return walking


def in_time(peaks: Candidates) -> Array:
    """Whether each candidate but the first (k - 1,) follows the one before without a stop."""
    return np.diff(peaks.t) < LONGEST_WAIT * (peaks.period[1:] + peaks.period[:-1]) / 2


def stride_evidence(peaks: Candidates) -> Array:
    """How much each candidate and the next but one look like a stride, (k - 2,); at best 0.6."""
    # A car's springs bounce in time as well, but it sways at random and its peaks are uneven.
    heights = np.log(peaks.height)
    unevenness = (
        scipy.ndimage.maximum_filter1d(heights, 7) - scipy.ndimage.minimum_filter1d(heights, 7)
    )[1:-1]
    sway = np.maximum(_likeness(peaks.sway, FAINTEST_SWAY), 1 - unevenness / EVEN_HEIGHTS)
    likeness = np.minimum(_likeness(peaks.acc, 1e-6) - CHANCE_BOUNCE, sway - CHANCE_SWAY)

    lateness = np.abs(np.log((peaks.t[2:] - peaks.t[:-2]) / (2 * peaks.period[1:-1])))
    tilt = np.arccos(np.clip(np.sum(peaks.up[2:] * peaks.up[:-2], axis=1), -1, 1))
    # Firm steps may go on while the phone is put elsewhere, but a tilt with faint peaks is a
    # stoop.
    tilt *= (
        1
        + (STOOP_SHARE * scipy.ndimage.maximum_filter1d(peaks.height, 9) / peaks.height)[1:-1] ** 4
    )
    evidence = likeness - FLAW_COST * (lateness + tilt)
    gesture = (_vertical_share(peaks) < LEAST_VERTICAL) | (_turning_radius(peaks) < LEAST_RADIUS)
    turned = np.linalg.norm(peaks.gyro, axis=2).mean(axis=1) * peaks.period
    evidence -= (_in_strides(turned) / 3 / MOST_TURN) ** 8
    return np.where(gesture, np.minimum(evidence, -CHANCE_BOUNCE), evidence)


def _likeness(shapes: Array, floor: float) -> Array:
    """The correlation (k - 2,) of each of `shapes` (k, p, m) with the next but one."""
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    power = _power(shapes) + floor**2
    return np.sum(shapes[2:] * shapes[:-2], axis=2).mean(axis=1) / np.sqrt(power[2:] * power[:-2])


def _vertical_share(peaks: Candidates) -> Array:
    """The share (k - 2,) of each stride's motion that lifts the phone or swings it on a limb."""
    acc, up = peaks.acc - peaks.acc.mean(axis=1, keepdims=True), peaks.up[:, None]
    lift = _power(np.sum(acc * up, axis=2, keepdims=True)) + _power(np.cross(peaks.gyro, up))
    return _in_strides(lift) / (_in_strides(_power(acc)) + 1e-12)


def _turning_radius(peaks: Candidates) -> Array:
    """How far (k - 2,) in m the sensor would be from a fixed axis, if it did nothing but turn.

    At the radius r it accelerates by r · α along its circle, and by r · ω² towards the axis.
    """
    dt = (peaks.period / peaks.acc.shape[1])[:, None, None]
    # Gravity turns the other way in the phone's axes, by -ω × acc a second. That is taken out.
    turned = np.cross(peaks.gyro, peaks.acc) * dt
    motion = peaks.acc + np.cumsum(turned, axis=1) - turned / 2
    motion -= motion.mean(axis=1, keepdims=True)
    at_one_metre = _power(np.gradient(peaks.gyro, axis=1) / dt) + _power(peaks.gyro) ** 2
    return np.sqrt(_in_strides(_power(motion)) / (_in_strides(at_one_metre) + 1e-9))


def _power(shapes: Array) -> Array:
    return np.sum(shapes**2, axis=2).mean(axis=1)


def _in_strides(values: Array) -> Array:
    return values[:-2] + values[1:-1] + values[2:]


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
