"""Calibration: the bias, scale and skew of each sensor, from rests in several poses.

Every sensor gets the same model::

    reading = matrix @ true value + bias

`calibrate` finds the rests, and then uses the best fit that they allow. The accelerometer is fitted
to six known poses, or as an ellipsoid to any nine. The magnetometer is fitted as an ellipsoid too.
The gyroscope is fitted to whole turns, or to the tilts between rests. The checks that the poses can
determine the model come last. Chapter 02 teaches it all.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import (
    WARNING,
    Array,
    Calibration,
    InputError,
    Recording,
    SensorModel,
    as_array,
    finite_array,
    interpolate,
    positive,
    runs,
    signals,
)
from ..core.frames import GRAVITY
from ._tilt import unit

if TYPE_CHECKING:
    import pandas as pd

MAX_GRAVITY_ERROR = 0.03  # m/s² RMS after the fit; a good session leaves a tenth of it
MAX_POSE_ERROR = np.radians(0.5)  # beyond it, crooked poses outweigh a phone's own skew


def calibrate(rec: Recording, *, gravity: float = GRAVITY) -> Calibration:
    """Calibrate every sensor from a recording of the device resting in one pose after another.

    Parameters
    ----------
    rec : Recording
        Rest the device for three seconds or more on each of its six faces, and better also leaning
        in six other directions.
    gravity : float
        The local strength of gravity, in m/s².

    Returns
    -------
    Calibration
        Its notes say which method served each sensor, and what is missing for a gyroscope or
        magnetometer that could not be fitted.

    Raises
    ------
    InputError
        If the poses cannot calibrate the accelerometer.

    Notes
    -----
    Chapter 02 teaches it.

    Examples
    --------
    >>> from pdrkit import sensors, sim
    >>> errors = sim.SensorErrors.perfect(acc_bias=(0.2, -0.1, 0.3))
    >>> sensors.calibrate(sim.calibration_session(errors=errors).rec).acc.bias.round(2).tolist()
    [0.2, -0.1, 0.3]
    """
    positive("gravity", gravity, "m/s², such as 9.81")
    poses = find_still_poses(rec)
    try:
        acc, notes = _accelerometer(poses.acc, gravity)
    except InputError as error:
        raise InputError(f"{rec.name}: {error}") from None
    gyro = mag = None
    if rec.gyro is not None:
        gyro, note = _gyroscope(replace(rec, acc=acc.correct(np.asarray(rec.acc))), poses)
        notes.append(note)
    if rec.mag is not None:
        mag, note = _magnetometer(rec.mag)
        notes.append(note)
    return Calibration(acc=acc, gyro=gyro, mag=mag, notes=tuple(notes))


def _accelerometer(readings: Array, gravity: float) -> tuple[SensorModel, list[str]]:
    """The any-pose fit, or failing that the six-position fit, and its notes."""
    warnings = []
    try:
        model, method = fit_any_pose(readings, gravity=gravity), "any-pose"
    except InputError as any_pose_error:
        try:
            model, method = fit_six_position(readings, gravity=gravity), "six-position"
        except InputError:
            if len(different_poses(readings)) >= UNKNOWNS:
                raise any_pose_error from None
            raise
        # A tilt shows only where it differs between opposite faces. Otherwise it looks like skew.
        crooked = np.abs(model.correct(face_readings(readings)) / gravity - FACES).max()
        if crooked > MAX_POSE_ERROR:
            # A tilt turns a column of the matrix but keeps its length, so the gains still hold.
            model = SensorModel(np.diag(np.linalg.norm(model.matrix, axis=0)), model.bias)
            warnings.append(
                f"the poses were crooked by {np.degrees(crooked):.1f}° or more, so acc's skew is "
                "left out. Add six leaning poses: then none needs to be square."
            )
    before, after = (
        np.sqrt(np.mean((np.linalg.norm(values, axis=1) - gravity) ** 2))
        for values in (readings, model.correct(readings))
    )
    if after > MAX_GRAVITY_ERROR:
        warnings.append("the poses disagree. Prop the device up instead of holding it.")
    if np.abs(model.scale).max() > 0.2:
        warnings.append("acc's scale is off by over 20%. Check its unit, and that of gravity.")
    note = (
        f"acc: {method} fit to {len(readings)} rests; "
        f"error of gravity in them {before:.3f} → {after:.3f} m/s² RMS."
    )
    return model, [note, *(WARNING + warning for warning in warnings)]


def _gyroscope(rec: Recording, poses: StillPoses) -> tuple[SensorModel, str]:
    """The fit to whole turns, or else to any moves, or else the bias alone, and its note."""
    bias = np.asarray(poses.gyro_bias)
    times, angles = find_whole_turns(rec, poses)
    with suppress(InputError):
        return fit_known_turns(rec, times, angles, bias), f"gyro: fit to {len(times)} whole turns."
    try:
        model, miss = fit_moves(rec, poses)
    except InputError as error:
        return SensorModel(np.eye(3), bias), f"gyro: bias only. {error}"
    return model, f"gyro: moves between rests; tilt missed by {np.degrees(miss):.2f}° (median)."


def _magnetometer(readings: Array) -> tuple[SensorModel | None, str]:
    """The ellipsoid fit, if there is one, and its note."""
    try:
        model = fit_magnetometer(readings)
    except InputError as error:
        return None, f"{WARNING}mag is not calibrated. {error}"
    before, after = (
        np.linalg.norm(values, axis=1) for values in (readings, model.correct(readings))
    )
    return model, (
        f"mag: ellipsoid fit; field {after.mean():.0f} µT, "
        f"spread {before.std():.1f} → {after.std():.1f} µT."
    )


# --------------------------------------------------------------------------------------------------
# Finding the rests.


REST_WINDOW = 0.5  # s
REST_MARGIN = 0.2  # s left out at each end of a rest: a gentle move begins before it shows
MAX_REST_NOISE = 0.3  # m/s²; a recording that never gets quieter than this has no rest in it
MAX_GYRO_BIAS = 0.35  # rad/s, the 20°/s that the cheapest gyroscopes are allowed


@dataclass(frozen=True, eq=False, repr=False)
class StillPoses:
    """The k rests of a recording of n samples.

    Attributes
    ----------
    times : ndarray, shape (k, 2)
        The start and end of each, in s.
    acc : ndarray, shape (k, 3)
        The accelerometer's mean reading in each, in m/s².
    gyro_bias : ndarray, shape (3,), or None
        The gyroscope's mean reading at rest, in rad/s. None without a gyroscope or a rest.
    shake : ndarray, shape (n,)
        The standard deviation of the acceleration around each sample, in m/s².
    threshold : float
        What `shake` stays under at rest.
    """

    times: Array
    acc: Array
    gyro_bias: Array | None
    shake: Array
    threshold: float

    def to_frame(self) -> pd.DataFrame:
        """The rests as a `pandas.DataFrame`, with one row for each."""
        import pandas as pd

        columns = ["t_start", "t_end", "acc_x", "acc_y", "acc_z"]
        return pd.DataFrame(np.hstack([self.times, self.acc]), columns=columns)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"StillPoses({len(self)} poses, {np.diff(self.times).sum():.0f} s at rest)"


def find_still_poses(
    rec: Recording, *, shortest: float = 1.0, max_shake: float = 0.12, max_turn_rate: float = 0.05
) -> StillPoses:
    """Find the stretches of a recording in which the device was at rest.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer.
    shortest : float
        How long a rest must last once its ends are trimmed, in s.
    max_shake : float
        The greatest standard deviation of the acceleration at rest, in m/s². It is raised for a
        noisy sensor.
    max_turn_rate : float
        How far the gyroscope, if there is one, may be from its bias at rest, in rad/s.

    Returns
    -------
    StillPoses
        The times and mean readings of the rests.

    Notes
    -----
    Chapter 02 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, sensors
    >>> acc = np.repeat([[0, 0, 9.8], [9.8, 0, 0]], 300, axis=0)  # on its back, then on its side
    >>> sensors.find_still_poses(Recording(np.arange(600) / 100, acc)).acc.round(1).tolist()
    [[0.0, 0.0, 9.8], [9.8, 0.0, 0.0]]
    """
    acc = rec.require("acc", "finding still poses")
    rec.require_rate("acc", 5, "finding still poses")
    mean = signals.moving_mean(rec.t, acc, REST_WINDOW)
    variance = signals.moving_mean(rec.t, acc**2, REST_WINDOW) - mean**2
    shake = np.sqrt(np.maximum(variance.sum(axis=1), 0))
    threshold = max(max_shake, min(2 * float(np.percentile(shake, 10)), MAX_REST_NOISE))
    still = shake < threshold

    if rec.gyro is not None and still.any():
        # A smooth turn on a table leaves the accelerometer's reading as it is.
        rate = signals.moving_mean(rec.t, rec.gyro, REST_WINDOW)
        still &= np.linalg.norm(rate, axis=1) < MAX_GYRO_BIAS
        if still.any():
            still &= np.linalg.norm(rate - np.median(rate[still], axis=0), axis=1) < max_turn_rate

    rests = []
    for part in signals.segments(rec.t):
        for start, stop in part.start + runs(still[part]):
            trimmed = rec.t[start] + REST_MARGIN, rec.t[stop - 1] - REST_MARGIN
            first, last = np.searchsorted(rec.t, trimmed)
            if last > first and rec.t[last] - rec.t[first] >= shortest:
                rests.append(slice(first, last + 1))
    return StillPoses(
        times=np.reshape([rec.t[rest][[0, -1]] for rest in rests], (-1, 2)),
        acc=np.reshape([acc[rest].mean(axis=0) for rest in rests], (-1, 3)),
        gyro_bias=_bias([rec.gyro[rest] for rest in rests]) if rec.gyro is not None else None,
        shake=shake,
        threshold=threshold,
    )


def _bias(rests: list[Array]) -> Array | None:
    if not rests:
        return None
    # Each mean counts by its precision, so that a rest on a table outweighs one in a hand.
    weights = [len(rest) / (rest.var(axis=0).sum() + 1e-8) for rest in rests]
    return np.average([rest.mean(axis=0) for rest in rests], axis=0, weights=weights)


# --------------------------------------------------------------------------------------------------
# The accelerometer from six known poses.


FACES = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]], dtype=float)
FACE_NAMES = (
    "+x (right edge)",
    "-x (left edge)",
    "+y (top edge)",
    "-y (bottom edge)",
    "+z (screen)",
    "-z (back)",
)
MAX_FACE_TILT = np.radians(15)  # from a face; a large bias alone can look like 10°
# A pose that is crooked by ε spoils a level axis by g ε, but the upright one by only g ε² / 2.
LEVEL_WEIGHT = 0.01


def fit_six_position(readings: ArrayLike, *, gravity: float = GRAVITY) -> SensorModel:
    """Fit an accelerometer to six known poses: each axis pointing up, and each pointing down.

    The true value in each pose is known, so the matrix and the bias follow by linear least squares.
    The corrected readings are in the axes of the device's case.

    Parameters
    ----------
    readings : array_like, shape (k, 3)
        The mean reading in each still pose, in m/s². The poses may come in any order and repeat;
        one that rests on no face is left out.
    gravity : float
        The local strength of gravity, in m/s².

    Returns
    -------
    SensorModel
        The matrix (3, 3), and the bias (3,) in m/s².

    Notes
    -----
    From Ilkovičová et al., section 3. Chapter 02 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import sensors
    >>> readings = 1.02 * 9.81 * np.vstack([np.eye(3), -np.eye(3)]) + [0.1, -0.2, 0.3]
    >>> model = sensors.fit_six_position(readings, gravity=9.81)
    >>> model.bias.round(2).tolist(), model.matrix.diagonal().round(2).tolist()
    ([0.1, -0.2, 0.3], [1.02, 1.02, 1.02])
    """
    positive("gravity", gravity, "m/s², such as 9.81")
    measured = face_readings(finite_array("readings", readings, None, 3))
    design = np.column_stack([gravity * FACES, np.ones(6)])
    rows = []
    for axis in range(3):
        root_weight = np.sqrt(np.where(FACES[:, axis] != 0, 1, LEVEL_WEIGHT))
        weighted = design * root_weight[:, None], measured[:, axis] * root_weight
        rows.append(np.linalg.lstsq(*weighted)[0])
    solution = np.array(rows)
    return SensorModel(solution[:, :3], solution[:, 3])


def face_readings(readings: Array) -> Array:
    """One reading for each of FACES, (6, 3): the median of the poses that rest on it."""
    on_face = readings @ FACES.T > np.cos(MAX_FACE_TILT) * np.linalg.norm(readings, axis=1)[:, None]
    missing = [name for name, seen in zip(FACE_NAMES, on_face.any(axis=0), strict=True) if not seen]
    if missing:
        cure = f"Add a rest of 3 s or more with each of these pointing up: {', '.join(missing)}."
        check_not_coplanar(readings, "poses", cure)
        raise InputError(
            f"Too few poses: the device rested on {6 - len(missing)} of its six faces. {cure}"
        )
    return np.array([np.median(readings[poses], axis=0) for poses in on_face.T])


# --------------------------------------------------------------------------------------------------
# The accelerometer and the magnetometer from unknown poses.
#
# Gravity and the Earth's field keep their strength however the device is turned, so perfect
# readings lie on a sphere and real ones on an ellipsoid. The calibration maps one to the other.


UNKNOWNS = 9  # three biases, and the six entries of a triangular or symmetric matrix
LOWER = np.tril_indices(3)
MAX_SCATTER = 0.04  # of the radius; a magnetometer's noise alone gives 0.01
MAX_STRETCH = 2.0  # the longest axis over the shortest
CELLS = 12  # across the cloud of magnetic readings


def fit_any_pose(readings: ArrayLike, *, gravity: float = GRAVITY) -> SensorModel:
    """Fit an accelerometer to nine or more unknown poses.

    The fit is the one that gives every corrected reading the magnitude of gravity. Magnitudes
    cannot tell how the sensor sits in its case, so the corrected x axis is the sensor's own, and y
    lies in the plane of its x and y.

    Parameters
    ----------
    readings : array_like, shape (k, 3)
        The mean reading in each still pose, in m/s².
    gravity : float
        The local strength of gravity, in m/s².

    Returns
    -------
    SensorModel
        The matrix (3, 3), and the bias (3,) in m/s².

    Notes
    -----
    Chapter 02 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import sensors
    >>> up = np.random.default_rng(0).normal(size=(20, 3))
    >>> up /= np.linalg.norm(up, axis=1, keepdims=True)
    >>> sensors.fit_any_pose(1.02 * 9.81 * up + [0.1, -0.2, 0.3]).bias.round(2).tolist()
    [0.1, -0.2, 0.3]
    """
    positive("gravity", gravity, "m/s², such as 9.81")
    readings = finite_array("readings", readings, None, 3)
    different = different_poses(readings)
    cure = "Rest the device on each of its six faces, and leaning in six other directions."
    if len(different) < UNKNOWNS:
        raise InputError(
            f"Too few poses: {len(different)} different ones for {UNKNOWNS} unknowns. {cure}"
        )
    _check_spread(different, MIN_POSE_COVERAGE, "poses", cure)
    failure = f"The poses lie on no ellipsoid: some of them were not at rest. {cure}"
    return _fit_ellipsoid(readings, gravity, failure, symmetric=False)


def fit_magnetometer(readings: ArrayLike, *, field: float | None = None) -> SensorModel:
    """Fit hard and soft iron: the centre and the shape of the ellipsoid that the readings lie on.

    Parameters
    ----------
    readings : array_like, shape (n, 3)
        In µT, taken while turning the device every way in one spot.
    field : float, optional
        The local strength in µT. Without it the ellipsoid keeps its volume, which is all that a
        compass needs.

    Returns
    -------
    SensorModel
        The hard iron as its bias, in µT. Its matrix is symmetric: it stretches, and does not turn.

    Notes
    -----
    Chapter 02 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import sensors
    >>> field = np.random.default_rng(0).normal(size=(500, 3))
    >>> field *= 48 / np.linalg.norm(field, axis=1, keepdims=True)
    >>> sensors.fit_magnetometer(field * [1.1, 1, 0.9] + [30, -10, 5]).bias.round().tolist()
    [30.0, -10.0, 5.0]
    """
    if field is not None:
        positive("field", field, "µT, such as 48")
    readings = finite_array("readings", readings, None, 3)
    cure = "Turn the device slowly through every direction, in one spot, away from iron."
    points = _cell_means(readings) if len(readings) else readings
    if len(points) < UNKNOWNS:
        raise InputError(f"Too few different magnetic readings for {UNKNOWNS} unknowns. {cure}")
    _check_spread(points, MIN_FIELD_COVERAGE, "magnetic readings", cure)
    failure = (
        "The magnetic readings lie on no ellipsoid: the field changed, the device adjusted its "
        f"own compass meanwhile, or it hardly turned. {cure}"
    )
    model = _fit_ellipsoid(points, 1.0, failure, symmetric=True)
    return SensorModel(model.matrix / (field or np.cbrt(np.linalg.det(model.matrix))), model.bias)


def _fit_ellipsoid(points: Array, strength: float, failure: str, symmetric: bool) -> SensorModel:
    """The model that gives all `points` one length. If no sensible one does, it raises `failure`.

    Its matrix is either `symmetric` or lower triangular.
    """
    from scipy.optimize import least_squares

    centre, radius = _sphere(points)
    scaled = (points - centre) / radius

    def correction(unknowns: Array) -> Array:
        lower = np.zeros((3, 3))
        lower[LOWER] = unknowns[:6]
        return lower + np.tril(lower, -1).T if symmetric else lower

    def residuals(unknowns: Array) -> Array:
        return np.linalg.norm((scaled - unknowns[6:]) @ correction(unknowns).T, axis=1) - 1

    best = least_squares(residuals, np.r_[np.eye(3)[LOWER], 0, 0, 0], gtol=1e-12, max_nfev=50).x
    # Any cloud lies close to some huge, flat ellipsoid, and a fit to bad data runs off to it.
    ran_off = not np.linalg.cond(correction(best)) < MAX_STRETCH
    if ran_off or np.sqrt(np.mean(residuals(best) ** 2)) > MAX_SCATTER:
        raise InputError(failure)
    matrix = np.linalg.inv(correction(best)) * radius / strength
    return SensorModel(matrix, centre + radius * best[6:])


def _sphere(points: Array) -> tuple[Array, float]:
    """The centre c and radius of the best sphere: |p|² = 2 p·c + constant is linear in c."""
    middle = points.mean(axis=0)
    design = np.column_stack([2 * (points - middle), np.ones(len(points))])
    centre = middle + np.linalg.lstsq(design, np.sum((points - middle) ** 2, axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _cell_means(readings: Array) -> Array:
    """One point for each cell of a coarse grid, so that a long rest counts no more than a pass."""
    low, high = np.percentile(readings, [0.2, 99.8], axis=0)
    size = (high - low).max() / CELLS or 1.0
    # A spike, as from a passing magnet, would get a cell to itself and count too much.
    near = np.all((readings > low - 2 * size) & (readings < high + 2 * size), axis=1)
    readings = readings[near]
    _, cell = np.unique(np.floor((readings - low) / size), axis=0, return_inverse=True)
    sums = np.column_stack([np.bincount(cell.ravel(), axis) for axis in readings.T])
    return sums / np.bincount(cell.ravel())[:, None]


# --------------------------------------------------------------------------------------------------
# The gyroscope from turns: whole ones on a table, or any moves whose tilt gravity can measure.


MAX_MOVE_TIME = 20.0  # s; over a longer one the bias wanders too far
GRAVITY_WINDOW = 0.5  # s at the end of a rest over which the direction of gravity is averaged
WHOLE_TURN_TOLERANCE = 0.06  # of a turn: a gyroscope's scale error, and no more
MAX_WOBBLE = 0.15  # turning about other axes, as a share of a whole turn's own
USEFUL_PRECISION = 0.002  # a matrix that is known this well improves even a phone's gyroscope
MAX_TILT_ERROR = np.radians(2)  # between the tilt by gyroscope and by gravity, after the fit


def fit_known_turns(
    rec: Recording, times: ArrayLike, angles: ArrayLike, bias: ArrayLike
) -> SensorModel:
    """Fit a gyroscope to three or more known turns, each about one fixed axis.

    Over each turn, the integral of the readings less the bias is the matrix times the true angle,
    so the matrix follows by linear least squares.

    Parameters
    ----------
    rec : Recording
        It needs the gyroscope.
    times : array_like, shape (k, 2)
        The start and end of each turn, in s.
    angles : array_like, shape (k, 3)
        Each turn's axis in the device's frame times its anticlockwise angle, in rad.
    bias : array_like, shape (3,)
        The reading at rest in rad/s, such as `find_still_poses(rec).gyro_bias`.

    Returns
    -------
    SensorModel
        The fitted matrix (3, 3), with that bias.

    Notes
    -----
    Chapter 02 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Recording, sensors
    >>> gyro = 1.05 * np.repeat(np.eye(3), 200, axis=0)  # 1 rad/s about each axis, read 5% high
    >>> rec, times = Recording(np.arange(600) / 100, gyro=gyro), [[0, 1], [2, 3], [4, 5]]
    >>> model = sensors.fit_known_turns(rec, times, np.eye(3), bias=[0, 0, 0])
    >>> model.matrix.diagonal().round(2).tolist()
    [1.05, 1.05, 1.05]
    """
    gyro = rec.require("gyro", "calibrating the gyroscope")
    times = as_array("times", times, None, 2)
    angles, bias = finite_array("angles", angles, len(times), 3), finite_array("bias", bias, 3)
    for start, end in times:
        if not rec.t[0] <= start < end <= rec.t[-1] or _spans_gap(rec, start, end):
            raise InputError(
                f"{rec.name}: the turn from {start:g} s to {end:g} s was not recorded whole. "
                f"Choose rising times from 0 to {rec.duration:.1f} s with no gap between them."
            )
    if len(angles) < 3 or np.linalg.matrix_rank(angles, rtol=0.05) < 3:
        raise InputError(
            f"Too few turns, or their axes are coplanar ({len(angles)} given). "
            "Turn the device about each of x, y and z."
        )
    total = interpolate(times, rec.t, signals.integrate(rec.t, gyro - bias))
    return SensorModel(np.linalg.lstsq(angles, total[:, 1] - total[:, 0])[0].T, bias)


def find_whole_turns(rec: Recording, poses: StillPoses) -> tuple[Array, Array]:
    """Times (k, 2) and angles (k, 3) of the moves that were whole turns about the vertical.

    The vertical comes from `rec.acc`, which should be calibrated already.
    """
    rate = np.asarray(rec.gyro) - np.asarray(poses.gyro_bias)
    times, angles = [], []
    for (start, end), before, after in zip(*_moves(rec, poses), strict=True):
        up = (before + after) / np.linalg.norm(before + after + 1e-12)
        during = slice(*np.searchsorted(rec.t, [start, end]))
        t, turning = rec.t[during], rate[during]
        count = signals.integrate(t, turning @ up)[-1] / (2 * np.pi)
        whole = round(count)
        wobble = np.linalg.norm(np.cross(signals.integrate(t, turning), up), axis=1).max()
        if (
            abs(count - whole) < WHOLE_TURN_TOLERANCE * abs(whole)
            and before @ after > np.cos(np.radians(2))
            and wobble < MAX_WOBBLE * np.pi * abs(whole)
        ):
            times.append([start, end])
            angles.append(2 * np.pi * whole * up)
    return np.reshape(times, (-1, 2)), np.reshape(angles, (-1, 3))


def fit_moves(rec: Recording, poses: StillPoses) -> tuple[SensorModel, float]:
    """Fit a gyroscope so that it carries gravity from each pose to where the next one finds it.

    `rec.acc` should be calibrated already. Returns the model and its median miss in rad.
    """
    from scipy.optimize import least_squares

    times, before, after = _moves(rec, poses)
    cure = "Rest the device in a dozen poses, tipping it about each of its axes in between."
    if len(times) < 6:
        raise InputError(f"Too few moves from rest to rest ({len(times)}). {cure}")
    bias = np.asarray(poses.gyro_bias)
    total = signals.integrate(rec.t, rec.gyro - bias)
    # Each move as 128 small turns, or more if it is long.
    count = 2 ** int(np.ceil(np.log2(max(128, 30 * np.diff(times).max()))))
    grid = np.linspace(times[:, 0], times[:, 1], count + 1, axis=1)
    small = np.diff(interpolate(grid, rec.t, total), axis=1)

    def residuals(correction: Array) -> Array:
        turns = Rotation.from_rotvec(small.reshape(-1, 3) @ correction.reshape(3, 3).T)
        matrices = turns.as_matrix().reshape(len(times), count, 3, 3)
        while matrices.shape[1] > 1:  # multiply neighbours until one rotation a move is left
            matrices = matrices[:, 0::2] @ matrices[:, 1::2]
        return (np.einsum("kij,kj->ki", matrices[:, 0], after) - before).ravel()

    # The robust loss keeps a move that saturated the gyroscope from spoiling the rest.
    rough = least_squares(residuals, np.eye(3).ravel(), ftol=1e-2, max_nfev=20)
    fit = least_squares(residuals, rough.x, loss="soft_l1", f_scale=0.005, ftol=1e-4, max_nfev=20)
    miss = float(np.median(np.linalg.norm(fit.fun.reshape(-1, 3), axis=1)))
    if miss > MAX_TILT_ERROR:
        raise InputError(
            f"The gyroscope and gravity disagree by {np.degrees(miss):.0f}° a move. "
            "Move more gently, and record at 100 Hz."
        )
    # The least tilt (rad) that a unit change of the matrix causes. It is 0 if the moves leave an
    # axis out. The fit is of use if it is precise, or finds an error far beyond its own.
    sensitivity = np.linalg.svd(rough.jac, compute_uv=False)[-1]
    if miss >= sensitivity * max(USEFUL_PRECISION, np.abs(fit.x - np.eye(3).ravel()).max() / 5):
        raise InputError(f"The moves are too rough, or too alike, to improve on its scale. {cure}")
    return SensorModel(np.linalg.inv(fit.x.reshape(3, 3)), bias), miss


def _moves(rec: Recording, poses: StillPoses) -> tuple[Array, Array, Array]:
    """Times (k, 2) of the moves between rests, and the up direction (k, 3) before and after."""
    ends, starts = poses.times[:-1, 1], poses.times[1:, 0]
    times = np.column_stack([ends - GRAVITY_WINDOW / 2, starts + GRAVITY_WINDOW / 2])
    usable = [
        end - start < MAX_MOVE_TIME and not _spans_gap(rec, start, end) for start, end in times
    ]
    times = times[np.array(usable, dtype=bool)]
    gravity = signals.moving_mean(rec.t, np.asarray(rec.acc), GRAVITY_WINDOW)
    up = unit(interpolate(times, rec.t, gravity))
    return times, up[:, 0], up[:, 1]


def _spans_gap(rec: Recording, start: float, end: float) -> bool:
    gaps = rec.gaps
    return bool(np.any((gaps[:, 0] < end) & (gaps[:, 1] > start)))


# --------------------------------------------------------------------------------------------------
# Checking that the readings can determine the model.


SAME_POSE = 1.0  # m/s² between two readings, or about 6°
MIN_THICKNESS = 0.08  # a cloud's thickness over its width, below which it counts as a plane
MIN_POSE_COVERAGE, MIN_FIELD_COVERAGE = 0.015, 0.03  # a magnetometer is noisier, so it needs more


def different_poses(readings: Array) -> Array:
    """The accelerometer `readings` (k, 3) without those that repeat an earlier pose."""
    kept = readings[:1]
    for reading in readings[1:]:
        if np.linalg.norm(kept - reading, axis=1).min() > SAME_POSE:
            kept = np.vstack([kept, reading])
    return kept


def check_not_coplanar(points: Array, what: str, cure: str) -> None:
    """Raise an InputError if four or more `points` (k, 3) spread out in one plane only."""
    if len(points) < 4:
        return
    width, depth, thickness = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if thickness < MIN_THICKNESS * width < depth and width > 3 * SAME_POSE:
        raise InputError(
            f"The {what} are coplanar: the device was turned about one axis only, so that axis's "
            f"bias cannot be told from its scale. {cure}"
        )


def _check_spread(points: Array, least: float, what: str, cure: str) -> None:
    """Raise an InputError unless the directions of `points` (k, 3) fix all nine unknowns."""
    check_not_coplanar(points, what, cure)
    # The coverage is the least that a unit change of the unknowns can change the lengths (RMS). It
    # is 0.26 for directions all over the sphere, and 0 if some change goes unseen.
    u = unit(points - _sphere(points)[0])
    slopes = np.column_stack([u[:, LOWER[0]] * u[:, LOWER[1]], u])
    coverage = np.linalg.svd(slopes, compute_uv=False)[-1] / np.sqrt(len(u))
    if not coverage > least:
        raise InputError(
            f"The {what} cover too few directions: many ellipsoids pass through them. {cure}"
        )
