"""The shape of a staircase and the count of floors, after Song (2022). See docs/stairs.md."""

from ._barometer import barometric_height, with_barometric_height
from ._classify import classify, landmarks, shape_distances
from ._counter import FloorCounter
from ._procrustes import align, preshape, procrustes_distance
from ._shapes import SHAPES, possible_shapes, template, walking_directions
from ._study import confusion, trial_signals
from ._tracks import floor_changes, floor_numbers

__all__ = [
    "SHAPES",
    "FloorCounter",
    "align",
    "barometric_height",
    "classify",
    "confusion",
    "floor_changes",
    "floor_numbers",
    "landmarks",
    "possible_shapes",
    "preshape",
    "procrustes_distance",
    "shape_distances",
    "template",
    "trial_signals",
    "walking_directions",
    "with_barometric_height",
]
