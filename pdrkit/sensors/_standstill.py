"""The gyroscope's bias, from the moments at which the phone hardly turns.

No moment is declared still or moving. Each block of samples offers its mean rate as the bias, with
a weight that is large on a table, smaller in a hand, and next to nothing on a walk.
"""

import numpy as np

from ..core._arrays import Array

RAW_BIAS = np.radians(1.0)  # rad/s on each axis of a gyroscope that is not calibrated
CALIBRATED_BIAS = np.radians(0.03)  # rad/s that a phone's own calibration leaves
RAW_ODDS = 0.01  # that a gyroscope is not calibrated, before anything is seen of it
BIAS_WANDER = np.radians(0.003)  # rad/s by which the bias changes in a second

QUIETEST = np.radians(0.02)  # rad/s; no second at rest shows the bias better than this
HAND_DRIFT = 3.5  # 1/s; a hand that wobbles by 0.1° also drifts, by about 0.35° a second
STILL_FORCE = 0.3  # m/s²; more shaking than this is no standstill
LARGEST_BIAS = np.radians(3)  # rad/s; a faster steady rate is a turn


def votes(rate: Array, wobble: Array, shaking: Array) -> Array:
    """Each block's vote (k, 4): a weight in 1 / (rad/s)², then its mean `rate` (k, 3) times that.

    wobble: (k,) rad RMS by which the phone strayed from a steady turn. A hand trembles quickly but
        gets nowhere, so rest is judged by this angle and not by the rate.
    shaking: (k,) m/s² RMS of the acceleration.
    """
    unrest = (shaking / STILL_FORCE) ** 4 + (np.linalg.norm(rate, axis=1) / LARGEST_BIAS) ** 8
    weight = (np.hypot(QUIETEST, HAND_DRIFT * wobble) * (1 + unrest)) ** -2
    return weight[:, None] * np.column_stack([np.ones(len(rate)), rate])


def tally(votes: Array, dt: float, so_far: Array | None = None) -> Array:
    """The running sum (k, 4) of votes `dt` s apart. Old ones fade as the bias wanders."""
    weight, x, y, z = [0.0] * 4 if so_far is None else so_far.tolist()
    wander, sums = float(BIAS_WANDER**2 * dt), []
    for more, dx, dy, dz in votes.tolist():
        kept = 1 / (1 + weight * wander)
        weight, x, y, z = kept * weight + more, kept * x + dx, kept * y + dy, kept * z + dz
        sums.append((weight, x, y, z))
    return np.array(sums)


def believed_bias(sums: Array) -> Array:
    """The bias (k, 3) in rad/s, from tallied votes (k, 4).

    Most phones calibrate their gyroscopes, and to remove a bias that is not there bends the whole
    track. So the votes count in full only as far as they rule a calibrated gyroscope out.
    """
    weight, pull = sums[:, :1], sums[:, 1:]

    def supposing(spread: float) -> tuple[Array, Array]:
        """The best estimate of a bias of about this size, and the log likelihood of the votes."""
        bias = pull / (weight + spread**-2)
        fit = np.sum(bias * pull, axis=1, keepdims=True)
        return bias, (fit - 3 * np.log1p(weight * spread**2)) / 2

    (small, for_small), (large, for_large) = supposing(CALIBRATED_BIAS), supposing(RAW_BIAS)
    chance = (1 + np.tanh((for_large - for_small + np.log(RAW_ODDS)) / 2)) / 2
    return small + chance * (large - small)
