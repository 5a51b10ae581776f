"""Step-and-heading dead reckoning: when each step falls, how long it is, which way it goes."""

from ._direction import step_headings
from ._length import step_lengths
from ._reckon import dead_reckon
from ._steps import detect_steps

__all__ = ["dead_reckon", "detect_steps", "step_headings", "step_lengths"]
