"""One module a chapter, each with a list EXERCISES in the order of its sheet.

Here are the few helpers that several chapters need.
"""

import numpy as np

from ...core import Array


def xy_of(points: Array) -> Array:
    """Complex numbers as rows of x and y."""
    return np.column_stack([points.real, points.imag])


def path_of(lengths: Array | float, headings: Array) -> Array:
    """The k + 1 positions of a walk of k steps from (0, 0)."""
    return xy_of(np.r_[0, np.cumsum(lengths * np.exp(1j * headings))])


def headings_of(xy: Array) -> Array:
    """The direction of each move along a path, between -π and π."""
    return np.angle(np.diff(xy @ [1, 1j]))


def random_covariance(rng: np.random.Generator, size: int) -> Array:
    """A covariance matrix with correlations, and far from singular."""
    root = rng.normal(size=(size, size))
    return root @ root.T + 0.2 * np.eye(size)
