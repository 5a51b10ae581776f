"""A whole calibration from one recording, by the best method that its poses allow."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..core import InputError, Recording
from ..core._arrays import Array
from ..core._calibration import Calibration, SensorModel
from ..core._health import WARNING
from ..core.frames import GRAVITY
from ._ellipsoid import UNKNOWNS, check_strength, different_poses, fit_any_pose, fit_magnetometer
from ._poses import StillPoses, find_still_poses
from ._six_position import FACES, face_readings, fit_six_position
from ._turns import find_whole_turns, fit_known_turns, fit_moves

MOST_GRAVITY_ERROR = 0.03  # m/s² RMS after the fit; a good session leaves a tenth of it
MOST_CROOKED = np.radians(0.5)  # beyond it, crooked poses outweigh a phone's own skew


def calibrate(rec: Recording, *, gravity: float = GRAVITY) -> Calibration:
    """Calibrate every sensor from a recording of the device resting in one pose after another.

    Rest it for three seconds or more on each of its six faces, and better also leaning in six
    other directions. `gravity` is the local value in m/s². The result's notes say which method
    served each sensor. Poses that cannot calibrate the accelerometer raise an InputError; for the
    other sensors, a note says what is missing.
    """
    check_strength("gravity", gravity, "m/s², such as 9.81")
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
        # Only a crookedness that differs between opposite faces shows; the rest passes for skew.
        crooked = np.abs(model.correct(face_readings(readings)) / gravity - FACES).max()
        if crooked > MOST_CROOKED:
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
    if after > MOST_GRAVITY_ERROR:
        warnings.append("the poses disagree. Prop the device up instead of holding it.")
    if np.abs(model.scale).max() > 0.2:
        warnings.append("acc's scale is off by over 20%. Check its unit, and that of gravity.")
    note = (
        f"acc: {method} fit to {len(readings)} rests; "
        f"error of gravity in them {before:.3f} → {after:.3f} m/s² RMS."
    )
    return model, [note, *(WARNING + warning for warning in warnings)]


def _gyroscope(rec: Recording, poses: StillPoses) -> tuple[SensorModel, str]:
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
