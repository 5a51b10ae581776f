"""From a recording to a track: the stages, wired together."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from .core import Calibration, InputError, Plan, Recording, StepModel, Steps, Track
from .core._arrays import Array, as_array
from .foot import detect_stance, track_foot
from .fusion import fuse, gps_track
from .sensors import estimate_attitude, knows_north
from .stairs import with_barometric_height
from .walk import dead_reckon, detect_steps, step_lengths
from .walk._direction import headings_and_loose

__all__ = ["estimate_track"]

MOUNTS = ("hand", "pocket", "foot")

Detector = Callable[[Recording], Steps | ArrayLike]
LengthModel = Callable[[Recording, Steps], ArrayLike]
AttitudeFilter = Callable[[Recording], Rotation]
HeadingModel = Callable[[Recording, Steps, Rotation], ArrayLike]


def estimate_track(
    rec: Recording,
    mount: str = "hand",
    start: ArrayLike | None = (0, 0),
    heading: float | None = None,
    plan: Plan | None = None,
    seed: int = 0,
    *,
    calibration: Calibration | None = None,
    gps: bool = True,
    detector: Detector | None = None,
    length_model: LengthModel | None = None,
    attitude_filter: AttitudeFilter | None = None,
    heading_model: HeadingModel | None = None,
    stance_detector: Callable[[Recording], ArrayLike] | None = None,
) -> Track:
    """Estimate where the walker went, by the best method for the mount.

    mount: where the sensor was carried: "hand", "pocket" or "foot".
    start: x and y (m) at the first sample. With a plan, None searches for the start.
    heading: direction of the first steps, rad anticlockwise from east. None takes north from the
        recording's orientation or magnetometer; failing that the track starts along +y and is
        marked `relative`.
    plan: a particle filter keeps the track out of its walls; `seed` seeds that filter.
    calibration: corrects the sensors, and gives the walker's step length if it holds one.
    gps: whether to use the recording's fixes, if it has any.

    Any stage can be replaced by a plain function. For a phone:
    detector(rec) gives Steps, or step times in s;
    length_model(rec, steps) gives a length in m for each step, or one for all;
    attitude_filter(rec) gives a Rotation for each `rec.t`;
    heading_model(rec, steps, attitude) gives a heading in rad for each step.
    For a foot, stance_detector(rec) gives True or False for each `rec.t`.
    """
    _check_arguments(rec, mount, start, heading, plan, calibration)
    phone_stages = (detector, length_model, attitude_filter, heading_model)
    if any(phone_stages) if mount == "foot" else stance_detector:
        raise InputError(
            f"A stage was passed that mount={mount!r} does not use. A foot takes stance_detector "
            "alone, and a phone takes the other four."
        )
    if calibration is not None:
        rec = calibration.apply(rec)
    first = (0, 0) if start is None else start
    fixes = rec.gps if gps else None

    if fixes and rec.acc is None and rec.linear_acc is None:
        track = gps_track(fixes, start=first, origin=plan.origin if plan else None)
        return replace(track, start_time=rec.start_time)
    if mount == "foot":
        stance = stance_detector or detect_stance
        track = track_foot(rec, start=first, heading=heading, stance_detector=stance)
    else:
        person = calibration.step_model if calibration else None
        steps = _steps(rec, mount, detector or detect_steps, length_model, person)
        attitude = _attitude(rec, attitude_filter or estimate_attitude)
        headings, notes = _headings(rec, mount, steps, attitude, heading_model)
        track = _reckon(rec, steps, headings, first, heading)
        track = replace(track, notes=(*track.notes, *notes))
    track = replace(track, mount=mount, start_time=rec.start_time)
    if plan is not None or fixes:
        track = fuse(track, plan=plan, gps=fixes, known_start=start is not None, seed=seed)
    if mount != "foot" and rec.pressure is not None:
        track = with_barometric_height(track, rec)
    return track


def _steps(
    rec: Recording,
    mount: str,
    detector: Detector,
    model: LengthModel | None,
    person: StepModel | None,
) -> Steps:
    found = detector(rec)
    steps = found if isinstance(found, Steps) else Steps(as_array("step times", found, None))
    if model is not None:
        lengths = np.asarray(model(rec, steps))
    else:
        lengths = step_lengths(rec, steps, mount, person)
    return replace(steps, length=np.full(len(steps), lengths) if lengths.ndim == 0 else lengths)


def _attitude(rec: Recording, attitude_filter: AttitudeFilter) -> Rotation:
    attitude = attitude_filter(rec)
    if not isinstance(attitude, Rotation) or attitude.as_quat().shape != (len(rec), 4):
        raise InputError(f"attitude_filter must return one Rotation of {len(rec)} rotations.")
    return attitude


def _headings(
    rec: Recording, mount: str, steps: Steps, attitude: Rotation, model: HeadingModel | None
) -> tuple[Array, list[str]]:
    if model is not None:
        return as_array("headings", model(rec, steps, attitude), len(steps)), []
    headings, loose = headings_and_loose(rec, steps, attitude, mount)
    note = (
        f"For {loose.sum()} of {len(steps)} steps the phone swung, as on an arm or in a pocket, so "
        'the gait gave their direction. If it did so throughout, choose the mount "pocket".'
    )
    return headings, [note] if loose.any() else []


def _reckon(
    rec: Recording, steps: Steps, headings: Array, start: ArrayLike, heading: float | None
) -> Track:
    relative = heading is None and not knows_north(rec)
    first = np.pi / 2 if relative else heading
    if first is not None:  # a left and a right step together, as the body sways
        headings = headings + first - np.angle(np.exp(1j * headings[:2]).sum())
    caveats = {
        "The track is relative: north is unknown, so it starts along +y.": relative,
        "No steps were found. Walk for ten steps or more while recording.": not len(steps),
        "No gravity was recorded, so the phone is taken to be held screen up. Record the "
        "accelerometer with gravity.": rec.acc is None and rec.orientation is None,
        "There is no gyroscope, so headings come from the compass alone and bend near iron.": (
            rec.gyro is None and rec.orientation is None
        ),
    }
    notes = tuple(note for note, applies in caveats.items() if applies)
    return replace(dead_reckon(steps, headings, start), relative=relative, notes=notes)


def _check_arguments(
    rec: Recording,
    mount: str,
    start: ArrayLike | None,
    heading: float | None,
    plan: Plan | None,
    calibration: Calibration | None,
) -> None:
    if not isinstance(rec, Recording):
        raise InputError(f"rec is a {type(rec).__name__}. Open a recording with pdrkit.read.")
    for name, value, kind in (("plan", plan, Plan), ("calibration", calibration, Calibration)):
        if value is not None and not isinstance(value, kind):
            raise InputError(
                f"{name} is a {type(value).__name__}. Open one with pdrkit.read_{name}."
            )
    if mount not in MOUNTS:
        raise InputError(f"There is no mount called {mount!r}. Choose from {', '.join(MOUNTS)}.")
    if heading is not None and not np.isfinite(as_array("heading", heading)):
        raise InputError(f"heading must be a finite angle or None; got {heading}.")
    if start is not None and not np.isfinite(as_array("start", start, 2)).all():
        raise InputError(f"start must be a finite x and y, in m; got {start}.")
