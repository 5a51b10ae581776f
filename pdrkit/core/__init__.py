"""The values that every stage passes around, with frames, filters and scores."""

from . import frames, metrics, signals
from ._calibration import Calibration, SensorModel, StepModel
from ._errors import InputError
from ._models import RadioMap, VelocityModel
from ._plan import Building, Plan
from ._recording import Annotation, Gps, Recording, Wifi
from ._track import FloorChange, Steps, Track
from ._truth import Truth, Walk

# isort: split
# The inner surface: what pdrkit's other packages use. It is not public, and may change.
from ._arrays import (
    Array,
    as_array,
    check_attitude,
    check_choice,
    check_type,
    finite_array,
    freeze_fields,
    generator,
    interpolate,
    number,
    positive,
    running_percentile,
    runs,
    whole,
)
from ._calibration import CALIBRATION_KIND, CALIBRATION_UNITS, CALIBRATION_VERSION
from ._errors import EXTRAS, PIP, WARNING, import_extra
from ._files import HEADER, pack, unpack, write_file
from ._models import load_radio_map, load_velocity_model
from ._progress import announce_compilation, njit, with_progress
from ._recording import (
    EARTH_FIELD,
    check_is_recording,
    health_notes,
    load_recording,
    steady_part,
    turns_too_fast,
)
from ._repair import spread_repeated_times
from ._track import (
    RELATIVE_NOTE,
    TO_95,
    Errors,
    initial_covariance,
    outer,
    path_covariance,
    propagate_covariance,
    radius_95,
    step_rows,
)

__all__ = [
    "Annotation",
    "Building",
    "Calibration",
    "FloorChange",
    "Gps",
    "InputError",
    "Plan",
    "RadioMap",
    "Recording",
    "SensorModel",
    "StepModel",
    "Steps",
    "Track",
    "Truth",
    "VelocityModel",
    "Walk",
    "Wifi",
    "frames",
    "metrics",
    "signals",
]
