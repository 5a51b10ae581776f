"""Step-and-heading dead reckoning: when each step falls, how long it is, which way it goes.

A phone's track is made by `detect_steps`, `step_lengths`, `step_headings` and `dead_reckon`, in
that order. The other functions are the published alternatives, and corrections from a floor plan.
Chapters 03 to 06 teach them.
"""

from ._detectors import (
    SwingDetector,
    filtered_steps,
    mean_peak_steps,
    step_signal,
    swing_steps,
    threshold_steps,
)
from ._direction import step_headings
from ._length import (
    StepFeatures,
    bounce_length,
    cadence_table_length,
    constant_length,
    frequency_variance_length,
    height_length,
    step_features,
    weinberg_length,
)
from ._reckon import (
    Turn,
    apply_checkpoints,
    close_loop,
    dead_reckon,
    dominant_directions,
    find_turns,
    snap_headings,
)
from ._step_model import fit_step_model, step_lengths
from ._steps import detect_steps, vertical_acceleration

# isort: split
# The inner surface: what pdrkit's other packages use. It is not public, and may change.
from ._direction import (
    MIN_CARRY_STEPS,
    MOUNTS,
    Carry,
    TravelFit,
    find_carries,
    headings_of,
    scaled,
    stride_means,
    was_moved,
)
from ._reckon import square_drift, step_periods
from ._steps import (
    GRID_RATE,
    MAX_BOUT_GAP,
    MAX_STEP_GAP,
    Candidates,
    acceleration,
    bin_means,
    find_candidates,
    horizontal,
    is_walking,
    step_times,
    stride_evidence,
)
from ._uncertainty import (
    GAP_SPEED,
    ON_A_FOOT,
    carry_notes,
    main_mount,
    missed_motion_notes,
    phone_errors,
    step_notes,
    with_covariance,
)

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
