"""Two small integrators, written apart from the simulator, that turn readings back into a path."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from pdrkit.core import signals
from pdrkit.core._arrays import runs
from pdrkit.core.frames import GRAVITY


def attitudes(rec, first):
    """Integrate the gyroscope from the attitude `first`, by a fourth-order Magnus step."""
    rate = make_interp_spline(rec.t, rec.gyro, k=7)
    dt = np.diff(rec.t)[:, None]
    early, late = (rate(rec.t[:-1] + dt[:, 0] * (0.5 + side / 12**0.5)) for side in (-1, 1))
    turns = np.diff(rate.antiderivative()(rec.t), axis=0) + dt**2 * np.cross(early, late) / 48**0.5
    matrices = [first.as_matrix()]
    for turn in Rotation.from_rotvec(turns).as_matrix():
        matrices.append(matrices[-1] @ turn)
    return Rotation.from_matrix(np.array(matrices))


def free_path(walk):
    """Positions from the readings, given only the true pose and velocity at the start."""
    rec, truth = walk.rec, walk.truth
    acc = attitudes(rec, truth.attitude[0]).apply(rec.acc) - [0, 0, GRAVITY]
    velocity = make_interp_spline(rec.t[:12], truth.xyz[:12], k=5)(0, 1)
    moved = make_interp_spline(rec.t, acc, k=7).antiderivative(2)(rec.t)
    return truth.xyz[0] + np.outer(rec.t, velocity) + moved


def zupt_path(walk):
    """A foot's positions, with its speed set to zero in the middle of each stance it finds."""
    rec = walk.rec
    acc = attitudes(rec, walk.truth.attitude[0]).apply(rec.acc) - [0, 0, GRAVITY]
    velocity = signals.integrate(rec.t, acc)
    calm = signals.moving_mean(rec.t, np.linalg.norm(rec.gyro, axis=1), 0.05) < 0.7
    calm &= np.abs(signals.moving_mean(rec.t, np.linalg.norm(acc, axis=1), 0.05)) < 2
    rests = np.concatenate([np.array_split(np.arange(*run), 3)[1] for run in runs(calm)])
    drift = np.column_stack([np.interp(rec.t, rec.t[rests], axis[rests]) for axis in velocity.T])
    return walk.truth.xyz[0] + signals.integrate(rec.t, velocity - drift)
