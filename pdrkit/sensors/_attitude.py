"""Which way the device is turned: the default filter, and vqf as it comes."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording, frames, metrics, signals
from ..core._arrays import Array
from ..core._extras import import_extra
from ..core._recording import check_is_recording
from ._compass import check_declination, compass_attitude, to_true_north
from ._inertial import tilt_and_turns
from ._north import looks_calibrated, north_offsets

LEAST_RATE = 5.0  # Hz; between slower samples a turn is lost


def estimate_attitude(rec: Recording, *, declination: float = 0.0) -> Rotation:
    """A rotation from device to world for each `rec.t`, from whichever sensors there are.

    The gyroscope gives the turns and gravity the tilt. Where `knows_north(rec)`, the whole
    recording's magnetometer (or else the phone's own orientation) gives north and takes out the
    gyroscope's drift; otherwise the zero of heading is arbitrary, and carries on across gaps.

    declination: rad by which magnetic north lies east of true north; 0 keeps north magnetic.
    """
    check_is_recording(rec)
    check_declination(declination)
    if rec.gyro is None or (rec.acc is None and rec.orientation is not None):
        if rec.orientation is not None and rec.has_north:
            return to_true_north(rec.orientation, declination)
        if rec.orientation is None and rec.mag is None:
            raise InputError(
                f"{rec.name}: turns cannot be told from {', '.join(rec.sensors) or 'no sensor'} "
                "alone. Record again with the gyroscope switched on, and the magnetometer too."
            )
        if rec.orientation is None:
            if not knows_north(rec):
                raise InputError(
                    f"{rec.name}: the magnetometer is uncalibrated or near iron, and nothing else "
                    "tells the turns. Record again with the gyroscope switched on."
                )
            return compass_attitude(rec, declination=declination)
    attitude = _without_north(rec)
    offsets = north_offsets(rec, attitude)
    if offsets is None:
        return attitude
    return to_true_north(attitude, declination - offsets)


def knows_north(rec: Recording) -> bool:
    """Whether the recording can tell where north is.

    A magnetometer that reads far from the Earth's strength counts only if the walk turns enough
    to show its offset.
    """
    if rec.orientation is not None and rec.has_north:
        return True
    if rec.mag is None:
        return False
    if rec.gyro is None and rec.orientation is None:
        return looks_calibrated(rec.mag)
    return looks_calibrated(rec.mag) or north_offsets(rec, _without_north(rec)) is not None


def vqf_attitude(rec: Recording, *, use_mag: bool = True) -> Rotation:
    """The VQF filter (Laidig and Seel) with its own defaults, looking only backwards in time.

    Without `use_mag` it is told where north is at the start, and then left to the gyroscope.
    """
    vqf = import_extra("vqf")

    def run(readings: Array, rate: float) -> Array:
        result = vqf.VQF(1 / rate).updateBatch(*_triples(readings))
        return result["quat9D" if readings.shape[1] == 9 else "quat6D"]

    readings = gyro_and_acc(rec)
    if use_mag and rec.mag is not None:
        return _rotations(signals.on_even_grid(rec.t, np.hstack([readings, rec.mag]), run))
    attitude = _rotations(signals.on_even_grid(rec.t, readings, run))
    return start_from_north(rec, join_gaps(rec.t, attitude))


def start_from_north(rec: Recording, attitude: Rotation) -> Rotation:
    """Give a filter that has no compass its first heading, if the recording knows north."""
    offsets = north_offsets(rec, attitude)
    return attitude if offsets is None else to_true_north(attitude, -offsets[0])


def join_gaps(t: Array, attitude: Rotation) -> Rotation:
    """Turn each stretch about the vertical so that it starts as the one before it ended."""
    last = np.flatnonzero(signals.gap_after(t))
    if not len(last):
        return attitude
    jumps = np.zeros(len(t))
    jumps[last + 1] = metrics.heading_errors(attitude[last], attitude[last + 1])
    return to_true_north(attitude, -np.cumsum(jumps))


def _without_north(rec: Recording) -> Rotation:
    """Tilt and turns alone."""
    if rec.orientation is not None and (rec.gyro is None or rec.acc is None):
        return rec.orientation
    if rec.acc is None and rec.linear_acc is not None:
        rec = replace(rec, acc=rec.linear_acc + frames.GRAVITY * _up_from_bounce(rec))
    gyro, acc = np.hsplit(gyro_and_acc(rec), 2)
    parts = [tilt_and_turns(rec.t[part], gyro[part], acc[part]) for part in signals.segments(rec.t)]
    return parts[0] if len(parts) == 1 else join_gaps(rec.t, Rotation.concatenate(parts))


def _up_from_bounce(rec: Recording) -> Array:
    """Up (3,) in the axes of a hand-held phone that recorded no gravity.

    A walker bounces along the vertical, and of that line's two ends the screen faces the upper.
    """
    bounce = signals.bandpass(rec.t, rec.require("linear_acc", "finding up"), 1.2, 3.0)
    power, axes = np.linalg.eigh(bounce.T @ bounce)
    facing = axes[:, 2] @ [0.0, 0.5, 0.87]  # a phone is read at about 30°
    if power[2] < 2 * power[1] or abs(facing) < 0.7:
        rec.require("acc", "telling up from down, unless the phone is held screen up on a walk,")
    return axes[:, 2] * np.sign(facing)


def gyro_and_acc(rec: Recording) -> Array:
    """Both sensors side by side (n, 6), or an InputError that says what to record."""
    readings = [rec.require(name, "estimating the attitude") for name in ("gyro", "acc")]
    if len(rec) > 1:
        rec.require_rate("gyro", LEAST_RATE, "following turns")
    return np.hstack(readings)


def _triples(readings: Array) -> list[Array]:
    return [np.ascontiguousarray(part) for part in np.hsplit(readings, readings.shape[1] // 3)]


def _rotations(quaternions: Array) -> Rotation:
    return Rotation.from_quat(quaternions, scalar_first=True)
