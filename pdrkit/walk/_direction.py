"""Which way each step goes."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Recording, Steps
from ..core._arrays import Array


def step_headings(rec: Recording, steps: Steps, attitude: Rotation, mount: str = "hand") -> Array:
    """The heading (rad) of each step: square to the phone's x axis, however far it is raised."""
    right = attitude.apply([1.0, 0.0, 0.0])
    forward = np.unwrap(np.arctan2(right[:, 1], right[:, 0])) + np.pi / 2
    return np.interp(steps.t, rec.t, forward)
