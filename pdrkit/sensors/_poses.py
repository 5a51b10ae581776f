"""Finding the stretches of a recording in which the device was at rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core import Recording, signals
from ..core._arrays import Array, runs

if TYPE_CHECKING:
    import pandas as pd

WINDOW = 0.5  # s
MARGIN = 0.2  # s left out at each end of a rest: a gentle move begins before it shows
NOISIEST = 0.3  # m/s²; a recording that never gets quieter than this has no rest in it
LARGEST_BIAS = 0.35  # rad/s, the 20°/s that the cheapest gyroscopes are allowed


@dataclass(frozen=True, eq=False, repr=False)
class StillPoses:
    """The k rests of a recording.

    times: (k, 2) s, the start and end of each. acc: (k, 3) m/s², the mean reading in each.
    gyro_bias: (3,) rad/s, the gyroscope's mean reading at rest; None without a gyroscope or a rest.
    shake: (n,) m/s², the spread of the acceleration around each sample, and the `threshold` on it.
    """

    times: Array
    acc: Array
    gyro_bias: Array | None
    shake: Array
    threshold: float

    def to_frame(self) -> pd.DataFrame:
        """One row a pose."""
        import pandas as pd

        columns = ["t_start", "t_end", "acc_x", "acc_y", "acc_z"]
        return pd.DataFrame(np.hstack([self.times, self.acc]), columns=columns)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"StillPoses({len(self)} poses, {np.diff(self.times).sum():.0f} s at rest)"


def find_still_poses(
    rec: Recording, *, shortest: float = 1.0, max_shake: float = 0.12, max_turn_rate: float = 0.05
) -> StillPoses:
    """Find each rest that lasts `shortest` seconds or more once its ends are trimmed.

    At rest the acceleration spreads by less than `max_shake` (m/s²; more for a noisy sensor), and
    the gyroscope, if there is one, is within `max_turn_rate` (rad/s) of its bias.
    """
    acc = rec.require("acc", "finding still poses")
    rec.require_rate("acc", 5, "finding still poses")
    mean = signals.moving_mean(rec.t, acc, WINDOW)
    variance = signals.moving_mean(rec.t, acc**2, WINDOW) - mean**2
    shake = np.sqrt(np.maximum(variance.sum(axis=1), 0))
    threshold = max(max_shake, min(2 * float(np.percentile(shake, 10)), NOISIEST))
    still = shake < threshold

    if rec.gyro is not None and still.any():
        # A smooth turn on a table leaves the accelerometer's reading as it is.
        rate = signals.moving_mean(rec.t, rec.gyro, WINDOW)
        still &= np.linalg.norm(rate, axis=1) < LARGEST_BIAS
        if still.any():
            still &= np.linalg.norm(rate - np.median(rate[still], axis=0), axis=1) < max_turn_rate

    rests = []
    for part in signals.segments(rec.t):
        for start, stop in part.start + runs(still[part]):
            first, last = np.searchsorted(rec.t, [rec.t[start] + MARGIN, rec.t[stop - 1] - MARGIN])
            if last > first and rec.t[last] - rec.t[first] >= shortest:
                rests.append(slice(first, last + 1))
    return StillPoses(
        times=np.reshape([rec.t[rest][[0, -1]] for rest in rests], (-1, 2)),
        acc=np.reshape([acc[rest].mean(axis=0) for rest in rests], (-1, 3)),
        gyro_bias=_bias([rec.gyro[rest] for rest in rests]) if rec.gyro is not None else None,
        shake=shake,
        threshold=threshold,
    )


def _bias(rests: list[Array]) -> Array | None:
    if not rests:
        return None
    # Each mean counts by its precision, so that a rest on a table outweighs one in a hand.
    weights = [len(rest) / (rest.var(axis=0).sum() + 1e-8) for rest in rests]
    return np.average([rest.mean(axis=0) for rest in rests], axis=0, weights=weights)
