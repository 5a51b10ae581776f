"""The gyroscope from turns: whole ones on a table, or any whose tilt gravity can vouch for."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording, signals
from ..core._arrays import Array, as_array, interpolate
from ..core._calibration import SensorModel
from ._poses import StillPoses

LONGEST_MOVE = 20.0  # s; over a longer one the bias wanders too far
GLANCE = 0.5  # s at the end of a rest over which the direction of gravity is averaged
WHOLE_TURN_TOLERANCE = 0.06  # of a turn: a gyroscope's scale error, and no more
MOST_WOBBLE = 0.15  # turning about other axes, as a share of a whole turn's own
LEAST_LEVERAGE = 0.15  # rad of tilt that a unit change of the matrix must cause
GOOD_ENOUGH = 0.002  # uncertainty of the matrix at which even a phone's gyroscope gains
MOST_MISS = np.radians(2)  # between the tilt by gyroscope and by gravity, after the fit


def fit_known_turns(
    rec: Recording, times: ArrayLike, angles: ArrayLike, bias: ArrayLike
) -> SensorModel:
    """Fit a gyroscope to three or more known turns, each about one fixed axis.

    times: (k, 2) s, the start and end of each turn.
    angles: (k, 3) rad, each turn's axis in the device's frame times its anticlockwise angle.
    bias: (3,) rad/s, the reading at rest, such as `find_still_poses(rec).gyro_bias`.
    """
    gyro = rec.require("gyro", "calibrating the gyroscope")
    times = as_array("times", times, None, 2)
    angles, bias = as_array("angles", angles, len(times), 3), as_array("bias", bias, 3)
    if not (np.isfinite(angles).all() and np.isfinite(bias).all()):
        raise InputError("angles or bias holds NaN or infinity. Pass finite numbers.")
    for start, end in times:
        if not rec.t[0] <= start < end <= rec.t[-1] or _spans_gap(rec, start, end):
            raise InputError(
                f"{rec.name}: the turn from {start:g} s to {end:g} s was not recorded whole. "
                f"Choose rising times from 0 to {rec.duration:.1f} s with no gap between them."
            )
    spread = np.linalg.svd(angles, compute_uv=False) if len(angles) >= 3 else np.zeros(3)
    if spread[2] <= 0.05 * spread[0]:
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
            and wobble < MOST_WOBBLE * np.pi * abs(whole)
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

    def misses(correction: Array) -> Array:
        turns = Rotation.from_rotvec(small.reshape(-1, 3) @ correction.reshape(3, 3).T)
        matrices = turns.as_matrix().reshape(len(times), count, 3, 3)
        while matrices.shape[1] > 1:  # multiply neighbours until one rotation a move is left
            matrices = matrices[:, 0::2] @ matrices[:, 1::2]
        return (np.einsum("kij,kj->ki", matrices[:, 0], after) - before).ravel()

    # The robust loss keeps a move that saturated the gyroscope from spoiling the rest.
    rough = least_squares(misses, np.eye(3).ravel(), ftol=1e-2, max_nfev=20)
    fit = least_squares(misses, rough.x, loss="soft_l1", f_scale=0.005, ftol=1e-4, max_nfev=20)
    miss = float(np.median(np.linalg.norm(fit.fun.reshape(-1, 3), axis=1)))
    leverage = np.linalg.svd(rough.jac, compute_uv=False)[-1]
    if leverage < LEAST_LEVERAGE:
        raise InputError(f"The moves did not tip the device about every axis. {cure}")
    if miss > MOST_MISS:
        raise InputError(
            f"The gyroscope and gravity disagree by {np.degrees(miss):.0f}° a move. "
            "Move more gently, and record at 100 Hz."
        )
    if miss / leverage > max(GOOD_ENOUGH, np.abs(fit.x - np.eye(3).ravel()).max() / 5):
        raise InputError(f"The moves are too rough a measure to improve on its scale. {cure}")
    return SensorModel(np.linalg.inv(fit.x.reshape(3, 3)), bias), miss


def _moves(rec: Recording, poses: StillPoses) -> tuple[Array, Array, Array]:
    """Times (k, 2) of the moves between rests, and the up direction (k, 3) before and after."""
    times = np.column_stack([poses.times[:-1, 1] - GLANCE / 2, poses.times[1:, 0] + GLANCE / 2])
    usable = [
        end - start < LONGEST_MOVE and not _spans_gap(rec, start, end) for start, end in times
    ]
    times = times[np.array(usable, dtype=bool)]
    up = interpolate(times, rec.t, signals.moving_mean(rec.t, np.asarray(rec.acc), GLANCE))
    up /= np.linalg.norm(up, axis=2, keepdims=True)
    return times, up[:, 0], up[:, 1]


def _spans_gap(rec: Recording, start: float, end: float) -> bool:
    gaps = rec.gaps
    return bool(np.any((gaps[:, 0] < end) & (gaps[:, 1] > start)))
