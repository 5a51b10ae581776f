"""How far a phone's track can be trusted: its covariance, and the notes that go with it.

The covariance is the sum of three parts: the errors of dead reckoning itself, a wrong idea of which
side of the phone faces forward, and whatever was walked without being seen, in a gap of the
recording or in motion that gave no steps.
"""

from dataclasses import replace

import numpy as np

from ..core import Array, Errors, Recording, Steps, Track, path_covariance, runs
from ..sensors import block_means
from ._direction import Carry

# Standard deviations:
SCALE_ERROR, FITTED_SCALE_ERROR = 0.10, 0.04  # share of the step length, before and after a fit
COMPASS_ERROR, GIVEN_HEADING_ERROR = np.radians(7), np.radians(4)  # of the whole track's direction
GYRO_DRIFT = np.radians(0.1)  # rad/s, where no compass corrects it
HEADING_NOISE = np.radians(0.8)  # rad added to the heading by each step
POSITION_NOISE = 0.25  # m added along each axis by each step
DIRECTION_ERROR = np.radians(8)  # of a forward direction found from the gait, at best
GAP_SPEED = 0.7  # m/s at which a walker may have gone along each axis during a gap
MISSED_MOTION = 0.3  # m along each axis in a second of motion without steps
MOTION_THRESHOLD = 0.25  # m/s² RMS; a phone in a resting hand stays under it


def phone_errors(north: bool, heading_given: bool, fitted: bool) -> Errors:
    """The errors to expect, given whether there is a compass, a first heading and a fitted step."""
    heading = COMPASS_ERROR if north and not heading_given else GIVEN_HEADING_ERROR
    scale = FITTED_SCALE_ERROR if fitted else SCALE_ERROR
    return Errors(heading, scale, 0.0 if north else GYRO_DRIFT, HEADING_NOISE, POSITION_NOISE)


def with_covariance(track: Track, rec: Recording, errors: Errors, carries: list[Carry]) -> Track:
    """The dead-reckoned `track` of `rec`, with the covariance of each position."""
    assert track.steps is not None
    horizontal = path_covariance(track.t, track.xy, errors)
    for carry in (carry for carry in carries if carry.kind != "hand"):
        # A wrong idea of which side is forward turns this stretch alone.
        first, last = track.steps.t[carry.steps][[0, -1]]
        moved = track.at(track.t.clip(first, last))[:, :2] - track.at(first)[:, :2]
        spread = np.hypot(DIRECTION_ERROR, 2 * (1 - carry.certainty))
        horizontal += path_covariance(track.t, moved, Errors(spread, spread**2 / 2, 0, 0, 0))
    lost = GAP_SPEED**2 * _so_far(track.t, rec.gaps[:, 1], np.diff(rec.gaps)[:, 0] ** 2)
    seconds, variance = _variance_by_second(rec)
    seconds = seconds[(variance > MOTION_THRESHOLD**2) & ~_stepping(seconds, track.steps)]
    lost += MISSED_MOTION**2 * _so_far(track.t, seconds, np.ones(len(seconds)))
    covariance = np.zeros((len(track), 3, 3))
    covariance[:, :2, :2] = horizontal + lost[:, None, None] * np.eye(2)
    return replace(track, covariance=covariance)


def _so_far(t: Array, times: Array, amounts: Array) -> Array:
    """The sum, at each of `t`, of the `amounts` whose `times` have passed."""
    return np.r_[0, np.cumsum(amounts)][np.searchsorted(times, t, side="right")]


def _variance_by_second(rec: Recording) -> tuple[Array, Array]:
    """The start of each second (m,), and the variance of the acceleration in it."""
    acc = rec.acc if rec.acc is not None else rec.linear_acc
    if acc is None:
        return np.empty(0), np.empty(0)
    starts = np.flatnonzero(np.diff(rec.t // 1, prepend=-np.inf))
    variance = block_means(acc**2, starts) - block_means(acc, starts) ** 2
    return rec.t[starts], variance.sum(axis=1)


def _stepping(seconds: Array, steps: Steps) -> Array:
    """Whether there is a step in or near each of the seconds that begin at `seconds`."""
    return np.searchsorted(steps.t, seconds + 2.5) > np.searchsorted(steps.t, seconds - 1.5)


# --------------------------------------------------------------------------------------------------
# The notes: how the track was made, and what may be missing from it.


PLACES = {
    "hand": "was held in front",
    "swinging": "swung on an arm",
    "pocket": "swung with a thigh, in a pocket,",
    "bag": "rode in a bag, at the ear or on the body",
}
MIN_CERTAINTY = 0.8  # a direction that is less certain than this is called a guess
MAX_MISSED_TIME = 10.0  # s of motion without steps that pass without a warning
ON_A_FOOT = "sensor seems to be on a foot, as it rests in each stride"


def carry_notes(carries: list[Carry], steps: Steps, mount: str | None) -> list[str]:
    """Where the phone seems to have been, unless that was known, and which directions are weak."""
    notes, counts = [], steps_by_kind(carries)
    if mount in (None, "hand") and set(counts) - {"hand"}:
        places = " and ".join(f"{PLACES[kind]} for {n} steps" for kind, n in counts.items())
        notes.append(
            f"It seems that the phone {places}. Where it did not point the way, the gait and the "
            "turns gave the direction."
        )
    if guessed := [steps.t[carry.steps] for carry in carries if carry.certainty < MIN_CERTAINTY]:
        notes.append(
            f"Warning: the direction of {sum(map(len, guessed))} steps, the first at "
            f"{guessed[0][0]:.0f} s, is a guess: nothing shows which side of the phone faced "
            "forward. Hold it in front of you, or walk further and round some corners."
        )
    return notes


def main_mount(carries: list[Carry]) -> str:
    """The mount with which most of the steps were taken."""
    counts = steps_by_kind(carries)
    return max(counts, key=lambda kind: counts[kind], default="hand").replace("swinging", "hand")


def steps_by_kind(carries: list[Carry]) -> dict[str, int]:
    """How many steps were taken with each kind of carry, in order of first use."""
    counts: dict[str, int] = {}
    for carry in carries:
        counts[carry.kind] = counts.get(carry.kind, 0) + carry.size
    return counts


def step_notes(rec: Recording, steps: Steps) -> list[str]:
    """Warnings of motion that gave no steps, and of steps that no walker takes."""
    notes = missed_motion_notes(*_variance_by_second(rec), steps)
    if not len(steps):
        return ["No steps were found. Walk for ten steps or more while recording.", *notes]
    if steps.length is not None and not 0 <= (usual := np.median(steps.length)) <= 3:
        notes.append(
            f"Warning: the usual step length is {usual:g} m. A length model must give metres, "
            "neither negative nor in centimetres."
        )
    return notes


def missed_motion_notes(seconds: Array, variance: Array, steps: Steps) -> list[str]:
    """A warning if the acceleration's `variance` (m,) was high in many `seconds` with no step."""
    stepping = _stepping(seconds, steps)
    missed = (variance > MOTION_THRESHOLD**2) & ~stepping
    if missed.sum() <= max(MAX_MISSED_TIME, stepping.sum() / 4):
        return []
    first, stop = max(runs(missed), key=np.ptp)
    return [
        f"Warning: for {missed.sum()} s the phone moved without a steady rhythm of steps (longest "
        f"from {seconds[first]:.0f} s to {seconds[stop - 1] + 1:.0f} s), as when it is handled or "
        "rides in a vehicle. If you walked then, very slowly or waving the phone about, that part "
        "is missing: take a step a second or more, and hold the phone steady."
    ]
