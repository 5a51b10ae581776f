"""What a sensor's readings mean: their noise, their calibration, and the device's attitude.

Chapters 01, 02 and 05 teach them.
"""

from ._attitude import estimate_attitude, knows_north, vqf_attitude
from ._calibration import (
    StillPoses,
    calibrate,
    find_still_poses,
    fit_any_pose,
    fit_known_turns,
    fit_magnetometer,
    fit_six_position,
)
from ._noise import AllanCurve, NoiseTerms, allan_deviation, fit_noise
from ._north import compass_attitude, compass_disturbed
from ._tilt import blend_headings, complementary_filter, gyro_heading, remove_drift, tilt_ekf

# isort: split
# The inner surface: what pdrkit's other packages use. It is not public, and may change.
from ._attitude import LiveAttitude
from ._north import ANGLE_WALK, BIAS_WALK, USUAL_DRIFT, block_means, levelling, normal_bands
from ._tilt import low_passed_gravity, unit

__all__ = [
    "AllanCurve",
    "NoiseTerms",
    "StillPoses",
    "allan_deviation",
    "blend_headings",
    "calibrate",
    "compass_attitude",
    "compass_disturbed",
    "complementary_filter",
    "estimate_attitude",
    "find_still_poses",
    "fit_any_pose",
    "fit_known_turns",
    "fit_magnetometer",
    "fit_noise",
    "fit_six_position",
    "gyro_heading",
    "knows_north",
    "remove_drift",
    "tilt_ekf",
    "vqf_attitude",
]
