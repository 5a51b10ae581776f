"""A step-length model fitted to one person."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class StepModel:
    """The `name` of a rule in `pdrkit.walk` and the values of its `parameters`.

    It is plain data, so that it can be stored with a calibration.
    """

    name: str
    parameters: Mapping[str, float]
