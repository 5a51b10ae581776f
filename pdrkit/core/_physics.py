"""What any recording must obey, whatever its columns are called.

Gravity and the Earth's field stand still, so in the phone's axes each turns as dv/dt = v × ω. How
well the gyroscope explains that tells whether units and axes are right.
"""

from itertools import permutations, product

import numpy as np

from ._arrays import Array
from .signals import MAX_GAP

WINDOW = 0.5  # s over which a turn is compared
LONGEST = 600.0  # s of a recording that are looked at
EXPLAINED, UNEXPLAINED = 0.6, 0.15  # shares of the change: a clear yes, and a clear no
MPU_9250 = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])  # that chip's compass, against its others
# Every way of ordering and reversing three axes, up to reversing all of them, which no turn shows.
AXIS_ORDERS = [
    np.eye(3)[list(order)] * [1, *signs]
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=2)
]


def explained(t: Array, gyro: Array, vector: Array, offset: float = 0.0) -> float:
    """The share, at most 1, of the changes of `vector` (n, 3) that `gyro` (n, 3) accounts for.

    offset: the size of a constant error that the vector may have, such as a compass's hard iron.
    """
    usable = np.isfinite(gyro + vector).all(axis=1) & (t < t[0] + LONGEST)
    t, gyro, vector = t[usable], gyro[usable], vector[usable]
    starts = np.flatnonzero(np.diff(t // WINDOW, prepend=-np.inf))
    if len(starts) < 10:
        return 0.0
    dt, counts = np.diff(t, prepend=t[0]).clip(0, MAX_GAP)[:, None], np.diff(starts, append=len(t))
    # Means over a window average out both the noise and the steps.
    sums = np.hstack([vector, np.cumsum(np.cross(vector, gyro) * dt, 0), np.cumsum(gyro * dt, 0)])
    seen, due, turns = np.hsplit(
        np.diff(np.add.reduceat(sums, starts) / counts[:, None], axis=0), 3
    )
    misfit = (seen - due).ravel()
    if offset:
        effect = np.cross(np.eye(3), turns[:, None]).mT.reshape(-1, 3)
        ridge = np.mean(seen**2) / offset**2 * len(seen) / 20 + 1e-12
        misfit -= effect @ np.linalg.solve(effect.T @ effect + ridge * np.eye(3), effect.T @ misfit)
    return float(1 - misfit @ misfit / (np.sum(seen**2) + 1e-12))


def gyro_factor(t: Array, gyro: Array, vector: Array, offset: float = 0.0) -> float | None:
    """What to multiply `gyro` by: 1, or a factor between degrees and rad; None if unclear."""
    factors = (1.0, np.pi / 180, 180 / np.pi)
    fits = [explained(t, factor * gyro, vector, offset) for factor in factors]
    second, best = sorted(fits)[-2:]
    return factors[int(np.argmax(fits))] if best > 2 * max(second, UNEXPLAINED) else None


def spikes(values: Array, least: float) -> Array:
    """The rows of `values` (n, 3) that alone leap by over `least` from a calm signal and back."""
    leap = np.linalg.norm(values[1:-1] - (values[2:] + values[:-2]) / 2, axis=1)
    rows = np.flatnonzero(leap > least) + 1
    near = values[(rows[:, None] + np.r_[-5:0, 1:6]).clip(0, len(values) - 1)]
    return rows[leap[rows - 1] > 10 * np.linalg.norm(near.std(axis=1), axis=1)]
