"""Many IMUs smooth the gyroscope more than the accelerometer, which makes it a little late.

A foot turns so fast that a few milliseconds matter. With an attitude that is `lag` old, each
force is laid down in a direction that is off by lag × ω. Over a swing that leaves a velocity of
-lag ∫ R (ω × a) dt, which shows on landing, where the true one is zero.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ..core._arrays import Array, runs
from ._filter import Navigation, Samples
from ._footprints import SHORTEST_SWING
from ._pieces import LONGEST_UNAIDED, Piece

FEWEST_SWINGS = 10
ENOUGH_SWINGS = 24  # to suspect a lag; looking at more would slow every recording down
MOST_SWINGS = 200  # to measure it, so that the trial stays short however long the recording is
LEAST_SHARE = 0.15  # of the landing velocities' power; any flaw can mimic a lag a little
LEAST_LAG, MOST_LAG = 3e-3, 0.03  # s; scale errors can pass for less, and more is another fault
TRIAL_LAG = 5e-3  # s


def find_lag(
    samples: Samples, path: Navigation, rate: float, rerun: Callable[[Samples], Piece]
) -> float:
    """How many seconds the gyroscope is behind the accelerometer; 0 unless the landings agree.

    path: what the filter made of `samples`. rerun: runs that filter on their first part, changed.
    """
    swings = _swings(samples)
    if len(swings) < FEWEST_SWINGS or not _looks_late(samples, path, swings, rate):
        return 0.0
    # The filter hides half of a lag in its tilt and biases, so the formula would find too little.
    # The filter is all but linear in the lag, though, and one trial gives the true slope.
    landings = swings[:MOST_SWINGS, 1] - 1
    trial = advanced(samples.part(slice(landings[-1] + 2)), TRIAL_LAG)  # up to the next stance
    left = path.velocity[landings]
    slope = (rerun(trial).path.velocity[landings] - left) / TRIAL_LAG
    lag = float(-np.vdot(slope, left) / np.vdot(slope, slope))
    return lag if LEAST_LAG < abs(lag) < MOST_LAG else 0.0


def advanced(samples: Samples, lag: float) -> Samples:
    """The samples with the gyroscope's readings of `lag` seconds later."""
    from scipy.interpolate import CubicSpline  # straight lines would blunt the peaks

    t = samples.t
    return samples._replace(gyro=CubicSpline(t, samples.gyro)(np.clip(t + lag, t[0], t[-1])))


def _swings(samples: Samples) -> Array:
    """The first and the stop row (k, 2) of each whole, unclipped swing between two stances."""
    swings = runs(samples.variances[:, 0] == np.inf)
    swings = swings[(swings[:, 0] > 0) & (swings[:, 1] < len(samples.t))]
    seconds = np.diff(samples.t[swings])[:, 0]
    swings = swings[(seconds > SHORTEST_SWING) & (seconds < LONGEST_UNAIDED)]
    # A clipped peak, however well rebuilt, or a lost packet leaves much the same velocity as a lag.
    clipped = np.flatnonzero(samples.peak_noise.ravel() > 0) // 4
    return swings[np.diff(np.searchsorted(clipped, swings))[:, 0] == 0]


def _looks_late(samples: Samples, path: Navigation, swings: Array, rate: float) -> bool:
    """Whether the landing velocities have the pattern that a lag, or a lead, would leave."""
    swings = swings[np.linspace(0, len(swings) - 1, min(len(swings), ENOUGH_SWINGS)).astype(int)]
    every = max(1, round(rate / 100))  # a pattern needs no more than 100 Hz
    each = [np.arange(first, stop, every) for first, stop in swings.tolist()]
    rows, starts = np.concatenate(each), np.cumsum([0, *map(len, each[:-1])])
    attitude = Rotation(path.quaternions[rows], normalize=False, copy=False)
    tipped = attitude.apply(np.cross(samples.gyro[rows], samples.acc[rows]))
    pattern, left = np.add.reduceat(tipped, starts), path.velocity[swings[:, 1] - 1]
    power = np.vdot(pattern, pattern) * np.vdot(left, left)
    return bool(np.vdot(pattern, left) ** 2 > LEAST_SHARE * power)
