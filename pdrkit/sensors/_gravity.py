"""Finding gravity in a shaken phone: the Kalman filter inside the default attitude.

Adding up the gyroscope's turns gives a frame that almost stands still, the "gyroscope's frame".
Added up in that frame, the accelerometer gives gravity × time plus the walker's velocity. The first
grows and the second cannot, so the slope of a smooth curve through that sum is gravity. A bias of
the gyroscope makes gravity creep round the frame, and the filter learns that too.

Its state is the sum (m/s), gravity (m/s²) and the bias (rad/s). It takes one step a block.
"""

from typing import NamedTuple

import numpy as np

from ..core import frames
from ..core._arrays import Array
from ._standstill import BIAS_WANDER, RAW_BIAS

SUM, GRAVITY, BIAS = slice(0, 3), slice(3, 6), slice(6, 9)

SPEED_SPREAD = 0.5  # m/s by which the phone's velocity strays from its usual value
TILT_WANDER = np.radians(0.2)  # rad of random walk in a second, from the gyroscope's other errors
FIRST_SPREADS = (10.0, 2.0, RAW_BIAS)  # of the sum, gravity and the bias, before anything is seen

_SUM_GROWS = np.kron([[0, 1, 0], [0, 0, 0], [0, 0, 0]], np.eye(3))
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).mT  # _CROSS[i] @ v is v × (axis i)


class Blocks(NamedTuple):
    """Means over each of k blocks of samples. Vectors are in the gyroscope's frame."""

    t: Array  # (k,) s
    force: Array  # (k, 3) m/s², the accelerometer
    total: Array  # (k, 3) m/s, its running sum
    pose: Array  # (k, 3, 3), the rotation matrix from the device
    votes: Array  # (k, 4) on the bias, as `_standstill.votes` gives them


class GravityFilter:
    """An extended Kalman filter. It starts from the first of `blocks`, which it has yet to take."""

    def __init__(self, blocks: Blocks) -> None:
        self._t, self._pose = blocks.t[0], blocks.pose[0]
        self._state = np.concatenate([blocks.total[0], blocks.force[0], np.zeros(3)])
        self._covariance = np.diag(np.repeat(FIRST_SPREADS, 3) ** 2)

    def run(self, blocks: Blocks) -> tuple[Array, ...]:
        """Take the next k blocks, and return five arrays with a row for each.

        They are the transition, the predicted state and covariance, and the corrected ones.
        """
        dt = np.diff(blocks.t, prepend=self._t)[:, None, None]
        transitions = np.eye(9) + dt * _SUM_GROWS
        noises = dt * np.diag(np.repeat([0, frames.GRAVITY * TILT_WANDER, BIAS_WANDER], 3) ** 2)
        # Gravity g creeps by (pose @ bias) × g a second, and the sum by half as much times dt.
        poses = (blocks.pose + np.concatenate([[self._pose], blocks.pose[:-1]])) / 2
        creeps = np.moveaxis(_CROSS @ (poses * dt)[:, None], 1, -1)
        creeps = np.concatenate([creeps * dt[..., None] / 2, creeps], axis=1)

        x, P, R, history = self._state, self._covariance, SPEED_SPREAD**2 * np.eye(3), []
        for F, Q, creep, total in zip(transitions, noises, creeps, blocks.total, strict=True):
            F[:6, BIAS] = creep.dot(x[GRAVITY])
            x_ahead, P_ahead = F.dot(x), F.dot(P).dot(F.T) + Q
            gain = P_ahead[:, SUM].dot(np.linalg.inv(P_ahead[SUM, SUM] + R))
            x, P = x_ahead + gain.dot(total - x_ahead[SUM]), P_ahead - gain.dot(P_ahead[SUM])
            history.append((x_ahead, P_ahead, x, P))
        self._t, self._pose, self._state, self._covariance = blocks.t[-1], blocks.pose[-1], x, P
        return transitions, *map(np.array, zip(*history, strict=True))


def smooth(blocks: Blocks) -> Array:
    """States (k, 9) that use the later blocks too: Rauch, Tung and Striebel's backward pass."""
    transitions, x_ahead, P_ahead, x, P = GravityFilter(blocks).run(blocks)
    gains = np.linalg.solve(P_ahead[1:], transitions[1:] @ P[:-1]).mT
    for k in reversed(range(len(gains))):
        x[k] += gains[k].dot(x[k + 1] - x_ahead[k + 1])
    return x
