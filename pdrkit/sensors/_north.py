"""North from the magnetometer: one moment at a time, and over a whole walk.

`compass_attitude` is the plain compass, and `compass_disturbed` tells when iron misleads it. The
default filter uses `north_offsets`, which trusts the gyroscope for minutes, so that north is one
slowly changing angle:

1. Estimate the magnetometer's own offset (hard iron) from the turns.
2. Weigh each reading by how much it looks like the Earth's field.
3. Fit the angle and its drift to all the readings, earlier and later, by robust least squares.
"""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import EARTH_FIELD, Array, InputError, Recording, as_array, frames, metrics, signals
from . import _quaternions as quaternions


def compass_attitude(rec: Recording, *, declination: float = 0.0, cutoff: float = 0.5) -> Rotation:
    """The tilt-compensated compass: up from the accelerometer and north from the magnetometer.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the magnetometer.
    declination : float
        The angle by which magnetic north lies east of true north, in rad. 0 keeps north magnetic.
    cutoff : float
        In Hz. Both sensors are low-passed at this, to keep the steps out of "up".

    Returns
    -------
    Rotation
        One rotation from device to world for each `rec.t`.

    Notes
    -----
    Daum (2015) takes his headings so, in section 4.5.4. Chapter 05 teaches it.

    Examples
    --------
    A phone lies flat, with north to its left. So its top edge points east.

    >>> import numpy as np
    >>> from pdrkit import Recording, sensors
    >>> acc, mag = np.tile([0, 0, 9.81], (50, 1)), np.tile([-20, 0, -44], (50, 1))
    >>> attitude = sensors.compass_attitude(Recording(np.arange(50) / 50, acc, mag=mag))
    >>> round(float(attitude[0].apply([0, 1, 0])[0]), 2)  # the top edge's eastward part
    1.0
    """
    check_declination(declination)
    readings = np.hstack([rec.require(name, "a compass") for name in ("acc", "mag")])
    up, mag = np.hsplit(signals.lowpass(rec.t, readings, cutoff, order=2), 2)
    tilt = levelling(up)
    field = tilt.apply(mag)
    return to_true_north(tilt, declination - np.arctan2(field[:, 0], field[:, 1]))


def compass_disturbed(
    t: ArrayLike,
    compass: ArrayLike,
    gyro_heading: ArrayLike,
    *,
    threshold: float = 0.1,
    window: float = 1.0,
    hold: float = 2.0,
) -> Array:
    """Find where the compass turns when the gyroscope does not, or the reverse.

    Parameters
    ----------
    t : array_like, shape (n,)
        Times in s.
    compass, gyro_heading : array_like, shape (n,)
        Headings in rad. Only their changes count.
    threshold : float
        By how much the two turn rates may differ, in rad/s.
    window : float
        The time over which the rates are averaged, in s, ending at each sample.
    hold : float
        How long the compass stays suspect afterwards, in s. At the height of a disturbance the
        rates agree for a moment, although the compass is at its worst.

    Returns
    -------
    ndarray of bool, shape (n,)
        True where the compass is not to be trusted.

    Notes
    -----
    After Daum (2015), section 3.2.3. Chapter 05 teaches it.

    Examples
    --------
    >>> from pdrkit import sensors
    >>> compass = [0, 0, 0, 0.5, 0.5, 0.5, 0.5, 0.5]  # it jumps at 3 s
    >>> sensors.compass_disturbed(range(8), compass, [0] * 8).astype(int).tolist()
    [0, 0, 0, 1, 1, 1, 0, 0]
    """
    t = as_array("t", t, None)
    if not window > 0:
        raise InputError(f"window is {window}; give a time above 0 s.")
    apart = as_array("compass", compass, len(t)) - as_array("gyro_heading", gyro_heading, len(t))
    disturbed = np.zeros(len(t), dtype=bool)
    for part in signals.segments(t) if len(t) else []:
        times, angle = t[part], np.unwrap(apart[part])
        alarm = np.abs(angle - np.interp(times - window, times, angle)) > threshold * window
        disturbed[part] = times - np.maximum.accumulate(np.where(alarm, times, -np.inf)) <= hold
    return disturbed


# --------------------------------------------------------------------------------------------------
# North over a whole walk, for an attitude whose turns are right and whose zero is arbitrary.


BLOCK_TIME = 0.5  # s; readings are averaged over about one step
FIELD_SPREAD = 5.0  # µT by which a building's field strays from its usual value
HORIZONTAL_FIELD = (4.0, 50.0)  # µT; the range of the Earth's, short of the poles
USUAL_HARD_IRON = 15.0  # µT that a phone's own calibration may leave on each axis
TURN_TIME = 1.0  # s; enough to turn a corner, and too little to walk into another field
CORRELATION_TIME = 8.0  # s for which a compass error lasts at walking pace
MIN_COMPASS_ERROR = np.radians(3)  # no compass is believed to be better than this

# The gyroscope's errors. The filters for the tilt and for live tracking assume the same.
USUAL_DRIFT = np.radians(0.06)  # rad/s; the bias that a calibrated gyroscope keeps
MAX_GYRO_BIAS = np.radians(3)  # rad/s, for an uncalibrated one; a faster steady rate is a turn
BIAS_WALK = np.radians(0.003)  # rad/s of random walk of the bias in a second
ANGLE_WALK = np.radians(0.2)  # rad of random walk in a second, mostly from scale errors in turns


def north_offsets(rec: Recording, attitude: Rotation) -> Array | None:
    """The turn about up (rad), for each `rec.t`, that points the y axis of `attitude` north.

    None if nothing in the recording tells where north is.
    """
    parts = signals.segments(rec.t)
    part_of = np.repeat(np.arange(len(parts)), [part.stop - part.start for part in parts])
    starts = np.flatnonzero(np.diff(rec.t // BLOCK_TIME + part_of, prepend=-np.inf))
    t = block_means(rec.t, starts)

    own = None
    if rec.orientation is not None and rec.has_north:
        own = metrics.heading_errors(rec.orientation[starts], attitude[starts])
    measured = _compass_angles(rec, attitude, starts, part_of[starts], own)
    if measured is None:
        if own is None:
            return None
        measured = own, np.ones(len(t))
    angles, weights = measured

    offsets = np.empty(len(rec))
    for part in parts:
        blocks = slice(*np.searchsorted(starts, [part.start, part.stop]))
        line = _fit_offset(angles[blocks], weights[blocks])
        offsets[part] = np.interp(rec.t[part], t[blocks], line)
    return offsets


def _compass_angles(
    rec: Recording, attitude: Rotation, starts: Array, part_of: Array, own: Array | None
) -> tuple[Array, Array] | None:
    """Where the magnetometer puts north in each block (rad), and how far to trust it (0 to 1)."""
    if rec.mag is None:
        return None
    calibrated = looks_calibrated(rec.mag)
    if own is not None and not calibrated:
        return None  # the phone's own north rests on a calibration that we were not given
    matrices = attitude.as_matrix()
    raw = block_means(np.einsum("nij,nj->ni", matrices, rec.mag), starts)
    matrices = block_means(matrices, starts)
    hard_iron, uncertainty = _hard_iron(raw, matrices, part_of, calibrated)
    field = raw - matrices @ hard_iron
    weights = _field_weights(field)
    if not weights.any() or (not calibrated and uncertainty > FIELD_SPREAD):
        return None
    if rec.acc is not None:
        # Readings from one spot all share one error, so standing counts for less than walking.
        size = np.linalg.norm(rec.acc, axis=1)
        variance = block_means(size**2, starts) - block_means(size, starts) ** 2
        weights = weights * np.where(variance < 0.2**2, 0.2, 1.0)

    angles = np.arctan2(field[:, 0], field[:, 1])
    if own is not None:
        # A phone that knows the declination differs steadily from its compass: keep its north.
        apart = np.exp(1j * (own - np.arctan2(raw[:, 0], raw[:, 1])))
        steady = np.average(apart, weights=weights)
        if abs(np.angle(steady)) > np.sqrt(2 * max(1 - abs(steady), 0.0)):
            angles = angles + np.angle(steady)
    return angles, weights


def _hard_iron(
    field: Array, matrices: Array, part_of: Array, calibrated: bool
) -> tuple[Array, float]:
    """The magnetometer's own offset (3,), and the standard deviation of its level part, in µT.

    In world axes the Earth's field stands still while the offset turns with the phone, so over a
    turn the field changes by (the change of the rotation matrix) @ offset.
    """
    lag = round(TURN_TIME / BLOCK_TIME)
    unbroken = part_of[lag:] == part_of[:-lag]
    turns = (matrices[lag:] - matrices[:-lag])[unbroken]
    changes = (field[lag:] - field[:-lag])[unbroken]
    prior = USUAL_HARD_IRON if calibrated else 1000.0
    weights = np.ones(len(turns))
    for _ in range(12):
        # Neighbouring pairs overlap, so each counts for a fraction.
        weighted = turns * (weights / (lag * FIELD_SPREAD**2))[:, None, None]
        covariance = np.linalg.inv(np.einsum("kij,kil->jl", weighted, turns) + np.eye(3) / prior**2)
        offset = covariance @ np.einsum("kij,ki->j", weighted, changes)
        misfit = np.linalg.norm(changes - turns @ offset, axis=1)
        weights = 1 / (1 + (misfit / FIELD_SPREAD) ** 2)
    level = matrices[:, :2]
    return offset, float(np.sqrt(np.median(np.einsum("kij,jl,kil->k", level, covariance, level))))


def _field_weights(field: Array) -> Array:
    """From 1, where the level and vertical parts are the recording's medians, down to 0."""
    level = np.hypot(field[:, 0], field[:, 1])
    shape = level + 1j * field[:, 2]
    possible = shape[(level > HORIZONTAL_FIELD[0]) & (level < HORIZONTAL_FIELD[1])]
    if not len(possible):
        return np.zeros(len(field))
    usual = np.median(possible.real) + 1j * np.median(possible.imag)
    return _robust_weight(np.abs(shape - usual), 2 * FIELD_SPREAD)


def _fit_offset(angles: Array, weights: Array) -> Array:
    """The slowly drifting angle (rad) that best fits the measured `angles`, BLOCK_TIME s apart."""
    measured = (weights + 1e-9) * np.exp(1j * angles)
    # A first guess counts the whole turns. It is the steady drift that lines the angles up best,
    # which is the peak of their spectrum.
    size = 8 * len(measured)
    rates = 2 * np.pi * np.fft.fftfreq(size, BLOCK_TIME)
    agreement = np.abs(np.fft.fft(measured, size)) * (np.abs(rates) < MAX_GYRO_BIAS)
    line = rates[np.argmax(agreement)] * BLOCK_TIME * np.arange(len(measured))
    rest = scipy.ndimage.gaussian_filter1d(
        measured * np.exp(-1j * line), 3 * CORRELATION_TIME / BLOCK_TIME, mode="constant"
    )
    line += np.unwrap(np.angle(rest))
    drift = 10 * USUAL_DRIFT
    for _ in range(6):
        misfit = frames.wrap(angles - line)
        spread = max(MIN_COMPASS_ERROR, 1.25 * np.average(np.abs(misfit), weights=np.abs(measured)))
        robust = np.abs(measured) * _robust_weight(misfit, 4 * spread)
        precision = robust * BLOCK_TIME / (CORRELATION_TIME * spread**2)
        line = _smooth(line + misfit, precision, drift)
        slope = (line[-1] - line[0]) / (len(line) * BLOCK_TIME)
        drift = np.hypot(USUAL_DRIFT, slope)  # an uncalibrated gyroscope shows itself
    return line


def _smooth(angles: Array, precision: Array, drift: float) -> Array:
    """Least squares for an angle and its rate in each block: a Kalman smoother, solved at once.

    `precision` is 1 / variance of each angle, and `drift` the rate (rad/s) to be expected.
    """
    # The unknowns alternate: angle 0, rate 0, angle 1, rate 1, ... Two equations link each block
    # with the next: the angle moves on by the rate, and the rate stays. Each is divided by its
    # standard deviation.
    links = np.array([[-1, -BLOCK_TIME, 1, 0], [0, -1, 0, 1]]) / [[ANGLE_WALK], [BIAS_WALK]]
    bands = normal_bands(links.T @ links / BLOCK_TIME, 2 * len(angles), 2)
    bands[0, ::2] += precision + 1e-6
    bands[0, 1] += 1 / drift**2
    right_side = np.zeros(2 * len(angles))
    right_side[::2] = (precision + 1e-6) * angles
    return scipy.linalg.solveh_banded(bands, right_side, lower=True)[::2]


def normal_bands(block: Array, size: int, stride: int) -> Array:
    """The sum of a symmetric `block` (m, m), laid along a matrix's diagonal at every `stride` rows.

    Least squares gives such a matrix when the same equations link each unknown to its neighbours.
    Row d of the result (m, size) is the d-th diagonal below the main one, for `solveh_banded`.
    """
    bands, last = np.zeros((len(block), size)), size - len(block)
    for i, j in zip(*np.tril_indices(len(block)), strict=True):
        bands[i - j, j : max(j + last + 1, 0) : stride] += block[i, j]
    return bands


def _robust_weight(distance: Array, scale: float) -> Array:
    return 1 / (1 + (distance / scale) ** 2) ** 2


def block_means(values: Array, starts: Array) -> Array:
    """The mean of `values` (n, ...) in each of the blocks that begin at the rows `starts`."""
    return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(values))).T


# --------------------------------------------------------------------------------------------------
# Rotations and checks that the other filters share.


def levelling(up: Array) -> Rotation:
    """The shortest rotations that bring the device vectors `up` (n, 3) to the vertical."""
    return quaternions.to_rotation(quaternions.between(quaternions.unit(up.T), quaternions.UP))


def to_true_north(attitude: Rotation, declination: ArrayLike) -> Rotation:
    """Correct for a "north" that lies `declination` rad (one, or (n,)) east of the true one."""
    # This is turn_about_up(-declination) * attitude, written out: scipy takes ten times as long.
    cos, sin = np.cos(np.divide(declination, -2)), np.sin(np.divide(declination, -2))
    x, y, z, w = attitude.as_quat().T
    turned = [cos * x - sin * y, cos * y + sin * x, cos * z + sin * w, cos * w - sin * z]
    return Rotation.from_quat(np.stack(turned, axis=-1))


def looks_calibrated(mag: Array) -> bool:
    """Whether a fair share of the readings (n, 3) have the strength of the Earth's field."""
    strength = np.linalg.norm(mag, axis=1)
    return bool(np.mean((strength > EARTH_FIELD[0]) & (strength < EARTH_FIELD[1])) > 0.25)


def check_declination(declination: float) -> None:
    """Refuse what cannot be a declination in radians."""
    if not abs(declination) <= np.pi / 2:
        raise InputError(
            f"declination is {declination}; give it in rad, positive to the east: np.radians(5)."
        )
