"""The values that every stage passes around, with frames, filters and scores."""

from . import frames, metrics, signals
from ._calibration import Calibration, SensorModel
from ._errors import InputError
from ._gps import Gps
from ._plan import Building, Plan
from ._recording import Annotation, Recording
from ._step_model import StepModel
from ._steps import Steps
from ._track import FloorChange, Track
from ._truth import Truth
from ._walk import Walk

__all__ = [
    "Annotation",
    "Building",
    "Calibration",
    "FloorChange",
    "Gps",
    "InputError",
    "Plan",
    "Recording",
    "SensorModel",
    "StepModel",
    "Steps",
    "Track",
    "Truth",
    "Walk",
    "frames",
    "metrics",
    "signals",
]
