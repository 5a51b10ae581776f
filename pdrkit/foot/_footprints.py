"""From stance to footprints, and what the strides between them say."""

import math

import numpy as np

from ..core._arrays import Array, running_percentile

SHORTEST_SWING = 0.25  # s; a foot that is back sooner has only rocked
SHORTEST_STRIDE = 0.12  # m; less is a pivot or a shuffle on one footprint
CLEAR_STRIDE = 0.25  # m; the direction of a shorter one means little
STEEPEST_LEVEL = 0.025  # drift fakes slopes of up to 2%, and ramps are built at 5% or more
LOWEST_STEP = 0.12  # m
USUAL_SCATTER = 0.015  # m, of the rise of a level stride


def stance_middles(t: Array, stance: Array) -> Array:
    """The middle sample of each spell on the ground; spells with no swing between are one."""
    standing = np.flatnonzero(stance)
    edges = np.r_[0, np.flatnonzero(np.diff(t[standing]) > SHORTEST_SWING) + 1, len(standing)]
    return standing[(edges[:-1] + edges[1:]) // 2]


def distinct(rows: Array, xyz: Array) -> Array:
    """Those of `rows` at which the foot is somewhere new; of the last footprint, the last row."""
    kept, last = [rows[0]], xyz[rows[0]].tolist()
    for row, place in zip(rows[1:].tolist(), xyz[rows[1:]].tolist(), strict=True):
        if math.dist(place, last) > SHORTEST_STRIDE:
            kept.append(row)
            last = place
    if len(kept) > 1:
        kept[-1] = rows[-1]
    return np.array(kept)


def level_strides(footprints: Array, variances: Array) -> Array:
    """Which of the k - 1 strides between footprints (k, 3) stayed on a level floor.

    One stride cannot tell a ramp from noise, but the median slope of five can. Both limits grow
    with this sensor's scatter, and the step's with the `variances` (k,) of the filter's heights.
    """
    strides = np.diff(footprints, axis=0)
    rise, length = strides[:, 2], np.maximum(np.hypot(*strides[:, :2].T), 0.5)
    # Differences between neighbours show the noise and hide a steady slope.
    changes = np.abs(np.diff(rise[np.abs(rise) < LOWEST_STEP]))
    scatter = float(np.median(changes)) if len(changes) >= 5 else USUAL_SCATTER
    doubt = np.sqrt(np.maximum(np.diff(variances), 0.0))
    no_step = np.abs(rise) < min(LOWEST_STEP / 2 + 2 * scatter, LOWEST_STEP) + 2 * doubt
    slope = running_percentile(rise / length, 5, mode="mirror")
    no_ramp = np.abs(slope) < STEEPEST_LEVEL + scatter / length
    landing = np.abs(rise / length) < STEEPEST_LEVEL
    return landing | (no_step & no_ramp)


def hold_level(
    xyz: Array, covariance: Array, stance: Array, rows: Array, level: Array, doubt: float
) -> None:
    """The level-floor update, in place, for those strides between `rows` that are `level`.

    Each stride's rise has an error of its own, whose variance is what the height's gained in it.
    Measuring that rise as zero, give or take `doubt` (m), is then a Kalman update of one number.
    """
    gained = np.maximum(np.diff(covariance[rows, 2, 2]), 0.0)
    # The filter knows nothing of the shocks behind most of the rise, so believe the rise itself.
    rise = np.diff(xyz[rows, 2])
    variance = np.maximum(gained, rise**2)
    gain = level * variance / (variance + doubt**2)
    swung = np.cumsum(~stance + 1e-3)  # the error builds up in the air, so it is taken out there
    # One interpolation serves both: the height as the real part, its variance as the imaginary.
    removed = np.interp(swung, swung[rows], np.r_[0, np.cumsum(gain * (rise + 1j * gained))])
    xyz[:, 2] -= removed.real
    before = np.maximum(covariance[:, 2, 2], doubt**2)
    shrink = np.sqrt(np.maximum(before - removed.imag, doubt**2) / before)
    covariance[:, 2, 2] *= shrink**2
    for axis in range(2):
        covariance[:, 2, axis] = covariance[:, axis, 2] = covariance[:, 2, axis] * shrink


def walking_direction(xyz: Array, rows: Array, otherwise: float) -> Array:
    """For each sample, the direction (rad) of the stride under way or of the last clear one."""
    strides = np.diff(xyz[rows, :2] @ [1, 1j])
    clear = np.abs(strides) > CLEAR_STRIDE
    if not clear.any():
        return np.full(len(xyz), otherwise)
    changes = np.r_[0, rows[:-1][clear][1:] + 1, len(xyz)]
    return np.repeat(np.angle(strides[clear]), np.diff(changes))


def first_direction(footprints: Array) -> float:
    """The direction (rad) from the first footprint to the first that is a metre away."""
    offsets = (footprints[:, :2] - footprints[0, :2]) @ [1, 1j]
    return float(np.angle(offsets[np.argmax(np.minimum(np.abs(offsets), 1.0))]))
