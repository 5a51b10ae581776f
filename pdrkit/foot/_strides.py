"""From the filter's path to footprints and strides, across the gaps of a recording.

A swing cannot be integrated across a gap, so a recording is cut into unbroken pieces. Each is
filtered from its first stance, its height is held where the floor is level, and the pieces are
joined end to end.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Array, Errors, metrics, path_covariance, running_percentile
from ..core.frames import GRAVITY, turn_about_up, wrap
from . import _ekf
from ._ekf import YAW, FootNoise, Measurement, Navigation, Samples

MAX_SAMPLE_GAP = 0.12  # s; a swing cannot be interpolated over more
MAX_UNAIDED_TIME = 2.0  # s from the nearest stance; beyond that the integrals are worthless
GAP_SPEED = 1.0  # m/s; the standard deviation of the position grows so fast in a break
FOOT_WOBBLE = 0.15  # rad, how far a swinging foot points away from its footprints
SCALE_SPAN = 20.0  # m over which a random walk is made to match an error of scale


class Piece(NamedTuple):
    """A path from the origin, the middle rows of its stances, and which end a level stride."""

    path: Navigation
    middles: Array
    level: Array


def unbroken_spans(t: Array, stance: Array, alive: Array) -> list[slice]:
    """The stretches that can be integrated: each holds a stance, and has no gap or dead sensor."""
    usable = alive.copy()
    known = np.r_[-np.inf, t[stance], np.inf]
    for i in np.flatnonzero(np.diff(known) > 2 * MAX_UNAIDED_TIME):
        first, stop = np.searchsorted(t, known[i : i + 2] + [MAX_UNAIDED_TIME, -MAX_UNAIDED_TIME])
        usable[first:stop] = False
    joined = usable[1:] & usable[:-1] & (np.diff(t) <= MAX_SAMPLE_GAP)
    firsts = np.flatnonzero(np.r_[True, ~joined])
    stops, stands = np.r_[firsts[1:], len(t)], np.logical_or.reduceat(stance, firsts)
    return [slice(*ends) for ends in zip(firsts[stands], stops[stands], strict=True)]


def follow(
    samples: Samples,
    gyro_bias: Array,
    noise: FootNoise,
    states: int,
    smooth: bool,
    level_floor: bool,
) -> Piece:
    """Filter one piece from its first stance, and integrate back from there to its start."""
    stance = np.isfinite(samples.variances[:, 0])
    middles = stance_middles(samples.t, stance)
    first = int(np.argmax(stance))
    early = slice(first, np.searchsorted(samples.t, samples.t[first] + 0.5))
    attitude = _ekf.levelled(samples.acc[early][stance[early]])
    up = attitude.apply([0, 0, 1.0], inverse=True)
    # An uncalibrated accelerometer shows in the length of gravity. That is read in all the stances,
    # as the first may be only a moment, in which the foot still moves.
    gravity = np.median(np.linalg.norm(samples.acc[stance], axis=1))
    biases = np.array([up * (gravity - GRAVITY), gyro_bias])
    path = _ekf.run(samples.part(slice(first, None)), attitude, biases, noise, states, smooth)
    if first:
        # Run backwards in time, a body feels the same forces and turns the other way.
        back = samples.part(slice(first, None, -1))
        back = back._replace(t=-back.t, gyro=-back.gyro, variances=back.variances + np.inf)
        lead = _ekf.run(back, attitude, biases * [[1], [-1]], noise, states, smooth=False)
        lead = replace(lead, velocity=-lead.velocity, gyro_bias=-lead.gyro_bias)
        order = np.r_[first:0:-1, first + 1 : len(stance) + 1]
        path = _gather(samples.t, [lead, path], order)
        path.covariance[first:] += path.covariance[0]
        path.covariance[:first] = np.linspace(0, 1, first)[:, None, None] * path.covariance[first]
        path.xyz[:] -= path.xyz[0].copy()
    level = np.zeros(len(middles), dtype=bool)
    if level_floor and len(middles) > 1:
        level[1:] = level_strides(path.xyz[middles], path.covariance[middles, 2, 2])
        hold_level(path.xyz, path.covariance, stance, middles, level[1:], noise.level)
    return Piece(path, middles, level)


def join(t: Array, spans: list[slice], pieces: list[Piece]) -> Piece:
    """One path for all of `t`. It holds still in a break, and the foot keeps its direction."""
    paths = [pieces[0].path]
    for before, (path, middles, _) in zip(pieces, pieces[1:], strict=False):
        last = paths[-1]
        # The footprints on either side give the turn more precisely, unless the foot really turned
        # between one of them and the break.
        before_break = Rotation.from_quat(last.quaternions[[before.middles[-1], -1]])
        after_break = Rotation.from_quat(path.quaternions[[middles[0], 0]])
        by_footprints, by_edges = metrics.heading_errors(before_break, after_break)
        turn = by_footprints if abs(wrap(by_edges - by_footprints)) < FOOT_WOBBLE else by_edges
        path = moved(path, turn, last.xyz[-1])
        unseen = GAP_SPEED * (path.t[0] - last.t[-1]) * np.array([1, 1, 0.2])
        path.covariance[:] += last.covariance[-1] + np.diag(unseen**2)
        paths.append(path)
    middles = np.concatenate([s.start + p.middles for s, p in zip(spans, pieces, strict=True)])
    return Piece(_held(t, spans, paths), middles, np.concatenate([p.level for p in pieces]))


def moved(path: Navigation, turn: float, shift: Iterable[float]) -> Navigation:
    """The path turned (rad) about the vertical, then shifted (m). It takes over `path`'s arrays."""
    # Seen as one complex number, a pair of columns turns by one product, in place.
    for pair, angle in [
        (path.xyz[:, :2], turn),
        (path.velocity[:, :2], turn),
        (path.quaternions[:, :2], turn / 2),
        (path.quaternions[:, 2:], -turn / 2),
    ]:
        pair.view(complex)[:, 0] *= np.exp(1j * angle)
    for axis, metres in enumerate(shift):
        path.xyz[:, axis] += metres
    R = turn_about_up(turn).as_matrix()
    covariance = path.covariance.reshape(-1, 9) @ np.kron(R, R).T  # R P Rᵀ for every row at once
    return replace(path, covariance=covariance.reshape(-1, 3, 3))


def _gather(t: Array, paths: list[Navigation], rows: Array) -> Navigation:
    """The given rows of several paths, laid end to end."""
    names = [name for name, array in vars(paths[0]).items() if name != "t" and array is not None]
    arrays = {name: np.concatenate([getattr(p, name) for p in paths])[rows] for name in names}
    return Navigation(t, **arrays)


def _held(t: Array, spans: list[slice], paths: list[Navigation]) -> Navigation:
    """The paths of the `spans` as one for all of `t`, which holds still between them."""
    followed = np.zeros(len(t), dtype=bool)
    for span in spans:
        followed[span] = True
    if len(paths) == 1 and followed.all():
        return paths[0]
    path = _gather(t, paths, np.maximum(np.cumsum(followed) - 1, 0))
    path.velocity[~followed] = 0.0
    return path


def add_systematic_errors(path: Navigation, rows: Array, noise: FootNoise) -> None:
    """Add to the covariance the errors that persist from one footprint, at `rows`, to the next.

    They are not states of the filter, because zero-velocity updates hardly observe them: such
    states would only absorb the faults of the filter's model.
    """
    errors = Errors(noise.heading, noise.scale, noise.drift, noise.turn, noise.slip)
    at_footprints = np.zeros((len(rows), 3, 3))  # whole matrices are much quicker to add
    at_footprints[:, :2, :2] = path_covariance(path.t[rows], path.xyz[rows, :2], errors)
    # Each swing already has the covariance of the footprint in which it ends.
    counts = np.diff(rows[:-1] + 1, prepend=0, append=len(path.t))
    path.covariance[:] += np.repeat(at_footprints, counts, axis=0)


def follow_aided(
    samples: Samples,
    spans: list[slice],
    guide: Navigation,
    measurements: Sequence[Measurement],
    noise: FootNoise,
    states: int,
    smooth: bool,
) -> Navigation:
    """Follow the pieces again, with `measurements`, each starting as it does in the `guide`.

    Those measurements can show the heading and the scale, so the filter is told of their errors.
    """
    due, (variances, Q) = _ekf.schedule(samples.t, measurements), _ekf.first_errors(noise, states)
    variances[YAW], Q[YAW] = noise.heading**2, Q[YAW] + noise.turn**2  # a stride takes about 1 s
    slip = noise.slip**2 + noise.scale**2 * SCALE_SPAN
    paths, P, shift, last = [], np.diag(variances), np.zeros(3), 0
    for span in spans:
        k = span.start
        x = np.r_[
            guide.xyz[k] + shift, guide.velocity[k], 0, 0, 0, guide.acc_bias[k], guide.gyro_bias[k]
        ]
        P[:3, :3] += np.eye(3) * (GAP_SPEED * (samples.t[k] - samples.t[last])) ** 2
        R = guide.attitude[k].as_matrix()
        paths.append(_ekf.run_aided(samples.part(span), due[span], x, R, P, Q, slip, smooth))
        last, P = span.stop - 1, np.asarray(paths[-1].full_covariance)[-1].copy()
        shift = paths[-1].xyz[-1] - guide.xyz[last]
    return _held(samples.t, spans, paths)


# --------------------------------------------------------------------------------------------------
# Footprints, and the strides between them.


MIN_SWING_TIME = 0.25  # s; a foot that is back sooner has only rocked
MIN_STRIDE = 0.12  # m; less is a pivot or a shuffle on one footprint
MIN_HEADING_STRIDE = 0.25  # m; the direction of a shorter stride means little


def stance_middles(t: Array, stance: Array) -> Array:
    """The middle sample of each spell on the ground; spells with no swing between are one."""
    standing = np.flatnonzero(stance)
    edges = np.r_[0, np.flatnonzero(np.diff(t[standing]) > MIN_SWING_TIME) + 1, len(standing)]
    return standing[(edges[:-1] + edges[1:]) // 2]


def distinct_footprints(rows: Array, xyz: Array) -> Array:
    """Those of `rows` at which the foot is somewhere new; of the last footprint, the last row."""
    kept, last = [rows[0]], xyz[rows[0]].tolist()
    for row, place in zip(rows[1:].tolist(), xyz[rows[1:]].tolist(), strict=True):
        if math.dist(place, last) > MIN_STRIDE:
            kept.append(row)
            last = place
    if len(kept) > 1:
        kept[-1] = rows[-1]
    return np.array(kept)


def walking_direction(xyz: Array, rows: Array, otherwise: float) -> Array:
    """For each sample, the direction (rad) of the stride under way or of the last clear one."""
    strides = np.diff(xyz[rows, :2] @ [1, 1j])
    clear = np.abs(strides) > MIN_HEADING_STRIDE
    if not clear.any():
        return np.full(len(xyz), otherwise)
    changes = np.r_[0, rows[:-1][clear][1:] + 1, len(xyz)]
    return np.repeat(np.angle(strides[clear]), np.diff(changes))


def first_direction(footprints: Array) -> float:
    """The direction (rad) from the first footprint to the first that is a metre away."""
    offsets = (footprints[:, :2] - footprints[0, :2]) @ [1, 1j]
    return float(np.angle(offsets[np.argmax(np.minimum(np.abs(offsets), 1.0))]))


# --------------------------------------------------------------------------------------------------
# The level-floor update, which keeps the height from drifting.


MAX_LEVEL_SLOPE = 0.025  # drift fakes slopes of up to 2%, and ramps are built at 5% or more
MIN_RISER = 0.12  # m, the height of a low stair
USUAL_SCATTER = 0.015  # m, of the rise of a level stride


def level_strides(footprints: Array, variances: Array) -> Array:
    """Which of the k - 1 strides between footprints (k, 3) stayed on a level floor.

    One stride cannot tell a ramp from noise, but the median slope of five can. Both limits grow
    with this sensor's scatter, and the step's with the `variances` (k,) of the filter's heights.
    """
    strides = np.diff(footprints, axis=0)
    rise, length = strides[:, 2], np.maximum(np.hypot(*strides[:, :2].T), 0.5)
    # Differences between neighbours show the noise and hide a steady slope.
    changes = np.abs(np.diff(rise[np.abs(rise) < MIN_RISER]))
    scatter = float(np.median(changes)) if len(changes) >= 5 else USUAL_SCATTER
    spread = np.sqrt(np.maximum(np.diff(variances), 0.0))
    no_step = np.abs(rise) < min(MIN_RISER / 2 + 2 * scatter, MIN_RISER) + 2 * spread
    slope = running_percentile(rise / length, 5, mode="mirror")
    no_ramp = np.abs(slope) < MAX_LEVEL_SLOPE + scatter / length
    landing = np.abs(rise / length) < MAX_LEVEL_SLOPE
    return landing | (no_step & no_ramp)


def hold_level(
    xyz: Array, covariance: Array, stance: Array, rows: Array, level: Array, spread: float
) -> None:
    """The level-floor update, in place, for those strides between `rows` that are `level`.

    Each stride's rise has an error of its own, whose variance is what the height's gained in it.
    Measuring that rise as zero, give or take `spread` (m), is then a scalar Kalman update.
    """
    gained = np.maximum(np.diff(covariance[rows, 2, 2]), 0.0)
    # The filter does not model the shocks behind most of the rise, so its variance can be too
    # small. The rise's own square is then taken in its place.
    rise = np.diff(xyz[rows, 2])
    variance = np.maximum(gained, rise**2)
    gain = level * variance / (variance + spread**2)
    swung = np.cumsum(~stance + 1e-3)  # the error builds up in the air, so it is taken out there
    # One interpolation serves both: the height as the real part, its variance as the imaginary.
    removed = np.interp(swung, swung[rows], np.r_[0, np.cumsum(gain * (rise + 1j * gained))])
    xyz[:, 2] -= removed.real
    before = np.maximum(covariance[:, 2, 2], spread**2)
    shrink = np.sqrt(np.maximum(before - removed.imag, spread**2) / before)
    covariance[:, 2, 2] *= shrink**2
    for axis in range(2):
        covariance[:, 2, axis] = covariance[:, axis, 2] = covariance[:, 2, axis] * shrink
