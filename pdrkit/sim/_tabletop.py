"""Sensors that go nowhere: lying still, and being turned from pose to pose for calibration."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import InputError, Truth, Walk
from ..core.frames import GRAVITY, turn_about_up
from ._checks import generator, number, whole
from ._curves import ease, grid, wander
from ._errors import SensorErrors
from ._sensors import Motion, device, differentiate, record, sample_times

# With +x, -x, +y, -y, +z and -z pointing up.
SIX_POSITIONS = Rotation.from_rotvec(
    np.pi / 2 * np.array([[0, -1, 0], [0, 1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, 0], [2, 0, 0]])
)
MOVE_TIME, TURN_TIME = 2.0, 4.0  # s from one pose to the next, and for a full turn


def still(
    duration: float, *, errors: SensorErrors | None = None, rate: float = 100.0, seed: int = 0
) -> Walk:
    """A device that lies face up on a table for `duration` s, its top edge to the north.

    `errors` is by default `SensorErrors.phone(seed)`.
    """
    t = sample_times(number("duration", duration, "s", 0), rate)
    zeros = np.zeros((len(t), 3))
    motion = Motion(t, zeros, Rotation.identity(len(t)), zeros + [0, 0, GRAVITY], zeros)
    rec = record(motion, device(errors, seed), seed, "simulated still sensor")
    truth = Truth(t=rec.t, xyz=zeros, attitude=motion.attitude, step_times=np.empty(0), distance=0)
    return Walk(rec, truth, mount="table", name="still")


def calibration_session(
    poses: str | int | Rotation = "six",
    *,
    hold: float = 4.0,
    turns: bool = True,
    errors: SensorErrors | None = None,
    rate: float = 100.0,
    seed: int = 0,
) -> Walk:
    """A device put down in one pose after another, and moved by hand in between.

    poses: "six" for +x, -x, +y, -y, +z and -z up; a number of random poses; or your own rotations.
    hold: s at rest in each pose.
    turns: whether to end with one full anticlockwise turn on the table about each of x, y and z,
        with a rest before and after each.
    errors: by default `SensorErrors.phone(seed)`.

    `truth.extras` has `still_times` (k, 2) and `turn_times` (3, 2), each row a start and an end in
    s, and `turn_angles` (3, 3), each row a turn as a rotation vector in device axes.
    """
    hold = number("hold", hold, "s", 0.1)
    rng = generator(seed, "calibration")
    rests = _poses(poses, rng)
    spins = [False] * (len(rests) - 1)
    if turns:
        rests = Rotation.concatenate([rests, SIX_POSITIONS[[0, 0, 2, 2, 4, 4]]])
        spins += [False, True] * 3
    spinning = np.array([*spins, False])  # for the move after each rest; the last has none
    starts = np.r_[0, np.cumsum(hold + np.where(spins, TURN_TIME, MOVE_TIME))]
    still_times = np.column_stack([starts, starts + hold])
    times = sample_times(still_times[-1, 1], rate)

    t = grid(max(still_times[-1, 1], times[-1]))
    progress = ease(t, still_times.ravel(), np.repeat(np.arange(len(rests)), 2))
    last = progress.astype(int)
    share = progress - last
    following = rests[np.minimum(np.arange(len(rests)) + 1, len(rests) - 1)]
    moves = np.where(spinning[:, None], [0, 0, 2 * np.pi], (following * rests.inv()).as_rotvec())
    # A hand lifts the device and wobbles; a turn on the table does neither.
    held = ((4 * share * (1 - share)) ** 2 * ~spinning[last])[:, None]
    wobble = Rotation.from_rotvec(held * wander(rng, t, 2) * 0.05)
    attitude = wobble * Rotation.from_rotvec(moves[last] * share[:, None]) * rests[last]
    motion = differentiate(t, held * ([0, 0, 0.04] + wander(rng, t, 2) * 0.005), attitude, times)

    rec = record(motion, device(errors, seed), seed, "simulated calibration")
    turning = np.flatnonzero(spinning)
    extras = {
        "still_times": still_times,
        "turn_times": np.column_stack([still_times[turning, 1], still_times[turning + 1, 0]]),
        "turn_angles": 2 * np.pi * np.eye(3)[: len(turning)],
    }
    truth = Truth(t=rec.t, xyz=motion.xyz, attitude=motion.attitude, extras=extras)
    return Walk(rec, truth, mount="table", name="calibration")


def _poses(poses: str | int | Rotation, rng: np.random.Generator) -> Rotation:
    if isinstance(poses, Rotation) and poses.as_quat().size:
        return Rotation.from_quat(poses.as_quat().reshape(-1, 4))
    if not isinstance(poses, str):
        return Rotation.from_quat(rng.normal(size=(whole("poses", poses, 1), 4)))
    if poses != "six":
        raise InputError(f"poses is {poses!r}; pass 'six', a number of poses, or a Rotation.")
    # Nobody lines the device up with north.
    return turn_about_up(rng.uniform(-np.pi, np.pi, 6)) * SIX_POSITIONS
