"""From a recording to a track: the stages, wired together."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from .core import InputError, Plan, Recording, Steps, Track
from .core._arrays import as_array
from .sensors import estimate_attitude, knows_north
from .walk import dead_reckon, detect_steps, step_headings, step_lengths

__all__ = ["estimate_track"]

MOUNTS = ("hand", "pocket")


def estimate_track(
    rec: Recording,
    mount: str = "hand",
    start: ArrayLike = (0, 0),
    heading: float | None = None,
    plan: Plan | None = None,
    seed: int = 0,
    *,
    detector: Callable[[Recording], Steps | ArrayLike] = detect_steps,
    length_model: Callable[[Recording, Steps], ArrayLike] | None = None,
    attitude_filter: Callable[[Recording], Rotation] = estimate_attitude,
    heading_model: Callable[[Recording, Steps, Rotation], ArrayLike] | None = None,
) -> Track:
    """Estimate where the walker went, by the best method for the mount.

    mount: where the sensor was carried.
    start: x and y (m) at the first sample.
    heading: direction of the first steps, rad anticlockwise from east. None takes north from the
        recording's orientation or magnetometer; failing that the track starts along +y and is
        marked `relative`.

    Any stage can be replaced by a plain function:
    detector(rec) gives Steps, or step times in s;
    length_model(rec, steps) gives a length in m for each step, or one for all;
    attitude_filter(rec) gives a Rotation for each `rec.t`;
    heading_model(rec, steps, attitude) gives a heading in rad for each step.
    """
    _check_arguments(rec, mount, start, heading, plan)
    found = detector(rec)
    steps = found if isinstance(found, Steps) else Steps(as_array("step times", found, None))
    lengths = length_model(rec, steps) if length_model else step_lengths(rec, steps, mount)
    steps = replace(
        steps, length=np.full(len(steps), lengths) if np.ndim(lengths) == 0 else lengths
    )

    attitude = attitude_filter(rec)
    if not isinstance(attitude, Rotation) or attitude.as_quat().shape != (len(rec), 4):
        raise InputError(f"attitude_filter must return one Rotation of {len(rec)} rotations.")
    headings = as_array(
        "headings",
        heading_model(rec, steps, attitude)
        if heading_model
        else step_headings(rec, steps, attitude, mount),
        len(steps),
    )

    notes = []
    relative = heading is None and not knows_north(rec)
    if relative:
        heading = np.pi / 2
        notes.append("The track is relative: north is unknown, so it starts along +y.")
    if heading is not None and len(steps):
        headings = headings + heading - np.angle(np.exp(1j * headings[:2]).sum())
    if not len(steps):
        notes.append("No steps were found. Walk for ten steps or more while recording.")
    track = dead_reckon(steps, headings, start)
    return replace(
        track, mount=mount, relative=relative, start_time=rec.start_time, notes=tuple(notes)
    )


def _check_arguments(
    rec: Recording, mount: str, start: ArrayLike | None, heading: float | None, plan: Plan | None
) -> None:
    if not isinstance(rec, Recording):
        raise InputError(f"rec is a {type(rec).__name__}. Open a recording with pdrkit.read.")
    if not isinstance(plan, Plan | None):
        raise InputError(f"plan is a {type(plan).__name__}. Open a plan with pdrkit.read_plan.")
    if mount not in MOUNTS:
        raise InputError(f"There is no mount called {mount!r}. Choose from {', '.join(MOUNTS)}.")
    if heading is not None and not np.isfinite(as_array("heading", heading)):
        raise InputError(f"heading must be a finite angle or None; got {heading}.")
    if start is not None and not np.isfinite(as_array("start", start, 2)).all():
        raise InputError(f"start must be a finite x and y, in m; got {start}.")
