"""Step-and-heading dead reckoning: when each step falls, how long it is, which way it goes."""

from ._bounce import vertical_acceleration
from ._correct import apply_checkpoints, close_loop
from ._direction import step_headings
from ._length import fit_step_model, step_lengths
from ._length_rules import (
    bounce_length,
    cadence_table_length,
    constant_length,
    frequency_variance_length,
    height_length,
    weinberg_length,
)
from ._peak_steps import filtered_steps, mean_peak_steps, step_signal, threshold_steps
from ._reckon import dead_reckon
from ._snap import Turn, dominant_directions, find_turns, snap_headings
from ._step_features import StepFeatures, step_features
from ._steps import detect_steps
from ._swing_steps import SwingDetector, swing_steps

__all__ = [
    "StepFeatures",
    "SwingDetector",
    "Turn",
    "apply_checkpoints",
    "bounce_length",
    "cadence_table_length",
    "close_loop",
    "constant_length",
    "dead_reckon",
    "detect_steps",
    "dominant_directions",
    "filtered_steps",
    "find_turns",
    "fit_step_model",
    "frequency_variance_length",
    "height_length",
    "mean_peak_steps",
    "snap_headings",
    "step_features",
    "step_headings",
    "step_lengths",
    "step_signal",
    "swing_steps",
    "threshold_steps",
    "vertical_acceleration",
    "weinberg_length",
]
