"""The accelerometer from six known poses: each axis pointing up, and each pointing down."""

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array
from ..core._calibration import SensorModel
from ..core.frames import GRAVITY
from ._ellipsoid import check_not_coplanar, check_strength, pose_readings

FACES = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]], dtype=float)
FACE_NAMES = (
    "+x (right edge)",
    "-x (left edge)",
    "+y (top edge)",
    "-y (bottom edge)",
    "+z (screen)",
    "-z (back)",
)
MOST_TILT = np.radians(15)  # from a face; a large bias alone can look like 10°
# A pose that is crooked by ε spoils a level axis by g ε, but the upright one by only g ε² / 2.
LEVEL_WEIGHT = 0.01


def fit_six_position(readings: ArrayLike, *, gravity: float = GRAVITY) -> SensorModel:
    """Fit an accelerometer to its mean `readings` (k, 3) in m/s², one for each still pose.

    The poses may come in any order and repeat; one that rests on no face is left out. `gravity`
    is the local value in m/s². The corrected readings are in the axes of the device's case.
    """
    check_strength("gravity", gravity, "m/s², such as 9.81")
    measured = face_readings(pose_readings(readings))
    design = np.column_stack([gravity * FACES, np.ones(6)])
    rows = []
    for axis in range(3):
        root_weight = np.sqrt(np.where(FACES[:, axis] != 0, 1, LEVEL_WEIGHT))
        weighted = design * root_weight[:, None], measured[:, axis] * root_weight
        rows.append(np.linalg.lstsq(*weighted)[0])
    solution = np.array(rows)
    return SensorModel(solution[:, :3], solution[:, 3])


def face_readings(readings: Array) -> Array:
    """One reading for each of FACES, (6, 3): the median of the poses that rest on it."""
    on_face = readings @ FACES.T > np.cos(MOST_TILT) * np.linalg.norm(readings, axis=1)[:, None]
    missing = [name for name, seen in zip(FACE_NAMES, on_face.any(axis=0), strict=True) if not seen]
    if missing:
        cure = f"Add a rest of 3 s or more with each of these pointing up: {', '.join(missing)}."
        check_not_coplanar(readings, "poses", cure)
        raise InputError(
            f"Too few poses: the device rested on {6 - len(missing)} of its six faces. {cure}"
        )
    return np.array([np.median(readings[poses], axis=0) for poses in on_face.T])
