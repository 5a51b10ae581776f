"""How long each step is."""

import numpy as np

from ..core import Recording, Steps, signals
from ..core._arrays import Array


def step_lengths(rec: Recording, steps: Steps, mount: str = "hand") -> Array:
    """The length (m) of each step, by Weinberg's rule: a longer step bounces harder."""
    size = signals.lowpass(rec.t, np.linalg.norm(rec.require("acc", "step length"), axis=1), 3.0)
    starts, stops = np.searchsorted(rec.t, [steps.t - 0.3, steps.t + 0.3])
    bounce = np.array([np.ptp(size[a:b]) for a, b in zip(starts, stops, strict=True)])
    return 0.42 * bounce**0.25
