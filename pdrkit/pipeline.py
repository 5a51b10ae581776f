"""From a recording to a track: the stages, wired together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from .core import (
    RELATIVE_NOTE,
    WARNING,
    Calibration,
    InputError,
    Plan,
    RadioMap,
    Recording,
    Steps,
    Track,
    VelocityModel,
    Wifi,
    as_array,
    check_attitude,
    check_choice,
    check_is_recording,
    check_type,
    finite_array,
    number,
)
from .foot import detect_stance, is_on_foot, track_foot
from .fusion import Source, fuse, gps_track, wifi_source
from .learn import why_unusable, with_velocity_model
from .sensors import estimate_attitude, knows_north
from .stairs import with_barometric_height
from .walk import (
    ON_A_FOOT,
    carry_notes,
    dead_reckon,
    detect_steps,
    find_carries,
    headings_of,
    main_mount,
    phone_errors,
    scaled,
    square_drift,
    step_features,
    step_lengths,
    step_notes,
    with_covariance,
)

__all__ = ["estimate_track"]

MOUNTS = ("hand", "pocket", "bag", "foot")
LEAST_DRIFT = np.radians(3)  # a smaller correction of the whole walk is not worth a note
NO_PATH = (
    "There is no path, because an accelerometer alone cannot tell turns. To get one, record again "
    "with the gyroscope switched on."
)

Detector = Callable[[Recording], Steps | ArrayLike]
LengthModel = Callable[[Recording, Steps], ArrayLike]
AttitudeFilter = Callable[[Recording], Rotation]
HeadingModel = Callable[[Recording, Steps, Rotation], ArrayLike]


def estimate_track(
    rec: Recording,
    mount: str | None = None,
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
    sources: Sequence[Source | Callable[..., ArrayLike | None]] = (),
    velocity_model: VelocityModel | None = None,
    radio: RadioMap | None = None,
) -> Track:
    """Estimate where the walker went, by the best method for the mount.

    A phone's steps are found, given a length and a heading, and added up (chapters 03 to 06). A
    foot is followed by a zero-velocity EKF (chapter 09). Where there is a plan, GPS or Wi-Fi, a
    particle filter then corrects the track (chapters 12, 13 and 16).

    Parameters
    ----------
    rec : Recording
        From `pdrkit.read` or `Recording.from_arrays`.
    mount : {"hand", "pocket", "bag", "foot"}, optional
        Where the sensor was carried. None tells that from the recording, and follows a phone from
        one place to another; see `track.mount` and the notes.
    start : (2,) array or None
        x and y in m at the first sample. With a plan, GPS or a radio map, None searches for it.
    heading : float, optional
        The direction of the first steps, in rad anticlockwise from east. None takes north from the
        orientation or the magnetometer. Failing those, the track starts along +y and is `relative`.
    plan : Plan, optional
        The track is kept out of its walls.
    seed : int
        Of the particle filter.
    calibration : Calibration, optional
        It corrects the sensors, and gives the walker's step length if it holds one.
    gps : bool
        Whether to use the recording's fixes, if it has any.
    detector : callable, optional
        `detector(rec)` replaces the step detector. It gives `Steps`, or step times in s.
    length_model : callable, optional
        `length_model(rec, steps)` gives a length in m for each step, or one for all.
    attitude_filter : callable, optional
        `attitude_filter(rec)` gives a Rotation for each `rec.t`.
    heading_model : callable, optional
        `heading_model(rec, steps, attitude)` gives a heading in rad for each step.
    stance_detector : callable, optional
        For a foot, `stance_detector(rec)` gives True or False for each `rec.t`.
    sources : list of fusion.Source
        Evidence of your own for the particle filter, which adds to the plan and the fixes.
    velocity_model : VelocityModel, optional
        From `learn.fit_velocity`. Its velocities are fused with the steps (chapter 18).
    radio : RadioMap, optional
        From `fusion.radio_map`. The recording's Wi-Fi scans are matched against it.

    Returns
    -------
    Track
        With the covariance of each position. Read its `notes`: they say what was assumed.

    Examples
    --------
    >>> import pdrkit
    >>> walk = pdrkit.sim.simulate(pdrkit.sim.Route().pause(1).walk(20).pause(1))
    >>> track = pdrkit.estimate_track(walk.rec, heading=0)
    >>> track.mount, bool(17 < track.xy[-1, 0] < 23)
    ('hand', True)
    """
    check_is_recording(rec)
    check_choice("mount", mount, (None, *MOUNTS))
    check_type("plan", plan, Plan | None, "one from pdrkit.read_plan")
    check_type("calibration", calibration, Calibration | None, "one from pdrkit.read_calibration")
    makers = "one from pdrkit.learn.fit_velocity or pdrkit.read_velocity_model"
    check_type("velocity_model", velocity_model, VelocityModel | None, makers)
    first = finite_array("start", (0, 0) if start is None else start, 2)
    heading = None if heading is None else number("heading", heading, "rad")
    phone_stages = (detector, length_model, attitude_filter, heading_model)
    notes = [note for note in rec.notes if note.startswith(WARNING)]
    if len(gaps := rec.gaps):
        notes.append(
            f"{WARNING}nothing was recorded for {np.diff(gaps).sum():.1f} s, first at "
            f"{gaps[0, 0]:.1f} s. Whatever was walked in a gap is missing from the track."
        )
    seems_on_foot = mount != "foot" and is_on_foot(rec)
    if mount is None and not any(phone_stages) and (stance_detector or seems_on_foot):
        mount = "foot"
        notes.append(f"The {ON_A_FOOT}.")
    elif seems_on_foot:
        notes.append(
            f'Warning: the {ON_A_FOOT}, but it was tracked as a phone. Choose the mount "foot".'
        )
    if heading is not None and abs(heading) > 2 * np.pi:
        notes.append(
            f"Warning: heading is {heading:g} rad, over a whole turn. If you meant degrees, pass "
            f"np.radians({heading:g})."
        )
    if any(phone_stages) if mount == "foot" else stance_detector:
        raise InputError(
            f"A stage was passed that mount={mount!r} does not use. A foot takes stance_detector "
            "alone, and a phone takes the other four."
        )
    if calibration is not None:
        rec = calibration.apply(rec)
    fixes = rec.gps if gps else None
    if velocity_model and (unusable := why_unusable(rec, mount == "foot" or seems_on_foot)):
        velocity_model = None
        notes.append(unusable)

    can_turn = shows_turns(rec) or attitude_filter is not None
    if fixes and not (can_turn and {"acc", "linear_acc"} & set(rec.sensors)):
        track = gps_track(fixes, start=first, origin=plan.origin if plan else None)
        return replace(track, start_time=rec.start_time, notes=(*notes, *track.notes))
    if mount == "foot":
        stance = stance_detector or detect_stance
        track = track_foot(rec, start=first, heading=heading, stance_detector=stance)
    else:
        found = (detector or detect_steps)(rec)
        steps = found if isinstance(found, Steps) else Steps(as_array("step times", found, None))
        attitude = (attitude_filter or estimate_attitude)(rec)
        check_attitude("What attitude_filter returns", attitude, len(rec))
        person = calibration.step_model if calibration and not length_model else None
        length_model = partial(step_lengths, model=person) if person else length_model
        track = _track_phone(
            rec,
            mount,
            steps,
            attitude,
            length_model,
            heading_model,
            first,
            heading,
            bool(person),
            velocity_model,
        )
    track = replace(track, start_time=rec.start_time, notes=(*notes, *track.notes))
    if radio is not None:
        if fixes and plan is None:
            fixes = None
            note = "A radio map has no latitude and longitude, so GPS was not used."
            track = replace(track, notes=(*track.notes, note))
        sources = [*sources, wifi_source(rec.wifi or Wifi(*np.empty((3, 0))), radio)]
    if plan is not None or fixes or sources:
        known = start is not None
        track = fuse(track, plan=plan, gps=fixes, sources=sources, known_start=known, seed=seed)
    if mount != "foot" and rec.pressure is not None:
        track = with_barometric_height(track, rec)
    return track


def shows_turns(rec: Recording) -> bool:
    """Whether any sensor can tell which way the steps went."""
    return bool({"gyro", "mag", "orientation"} & set(rec.sensors))


def has_steps_alone(rec: Recording, gps: bool = True) -> bool:
    """Whether steps can be found in a recording, but nothing tells where they led."""
    placed = shows_turns(rec) or (gps and rec.gps is not None)
    return not placed and bool({"acc", "linear_acc"} & set(rec.sensors))


def without_a_path(
    rec: Recording, calibration: Calibration | None = None
) -> tuple[Steps, float, list[str], list[str]]:
    """What an accelerometer alone gives: steps with lengths, the cadence (Hz), lines and notes."""
    if is_on_foot(rec):
        raise InputError(
            f"{rec.name}: a sensor on a foot needs its gyroscope. Record again with it switched on."
        )
    rec = calibration.apply(rec) if calibration else rec
    steps = detect_steps(rec)
    person = calibration.step_model if calibration else None
    lengths = step_lengths(rec, steps, model=person)
    steps = replace(steps, length=lengths)
    cadence = float(np.median(step_features(rec, steps).cadence)) if len(steps) else 0.0
    lines = [
        f"Steps: {len(steps)}",
        f"Cadence: {cadence:.2f} steps a second",
        f"Distance: {lengths.sum():.1f} m",
    ]
    return steps, cadence, lines, [*step_notes(rec, steps), NO_PATH]


def _track_phone(
    rec: Recording,
    mount: str | None,
    steps: Steps,
    attitude: Rotation,
    length_model: LengthModel | None,
    heading_model: HeadingModel | None,
    start: ArrayLike,
    heading: float | None,
    fitted: bool,
    velocity_model: VelocityModel | None,
) -> Track:
    """Give each step a length and a heading, and add them up."""
    if length_model is None:
        lengths = step_lengths(rec, steps)
        carries = find_carries(rec, steps, attitude, mount, lengths)
        lengths = scaled(lengths, carries)
    else:
        lengths = np.asarray(length_model(rec, steps))
        carries = [] if heading_model else find_carries(rec, steps, attitude, mount)
    steps = replace(steps, length=np.full(len(steps), lengths) if lengths.ndim == 0 else lengths)

    north, notes = knows_north(rec), step_notes(rec, steps)
    if heading_model is not None:
        headings = as_array("headings", heading_model(rec, steps, attitude), len(steps))
        sensed = headings
    else:
        sensed = headings = headings_of(carries, steps)
        notes += carry_notes(carries, steps, mount)
        if not north and len(steps):
            drift = square_drift(steps.t, headings)
            headings = headings - drift
            if abs(drift[-1]) > LEAST_DRIFT:
                notes.append(
                    f"The gyroscope seems to have drifted by {np.degrees(abs(drift[-1])):.0f}°. "
                    "That was taken out, supposing that straight stretches are parallel or square."
                )

    relative = heading is None and not north
    first = np.pi / 2 if relative else heading
    if first is not None:  # a left and a right step together, as the body sways
        headings = headings + first - np.angle(np.exp(1j * headings[:2]).sum())
    caveats = {
        RELATIVE_NOTE: relative,
        "No gravity was recorded, so the phone is taken to be held screen up. Record the "
        "accelerometer with gravity.": rec.acc is None and rec.orientation is None,
        "There is no gyroscope, so headings come from the compass alone and bend near iron.": (
            rec.gyro is None and rec.orientation is None
        ),
    }
    notes = [note for note, applies in caveats.items() if applies] + notes
    errors = phone_errors(north, heading is not None, fitted)
    track = with_covariance(dead_reckon(steps, headings, start), rec, errors, carries)
    track = replace(
        track, mount=mount or main_mount(carries), relative=relative, notes=tuple(notes)
    )
    if velocity_model is None:
        return track
    turn = headings - sensed
    return with_velocity_model(track, rec, attitude, velocity_model, turn, first, errors, carries)
