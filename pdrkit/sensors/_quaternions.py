"""Unit quaternions in bulk, several times as fast as scipy's `Rotation` composes them.

The quaternion w + xi + yj + zk is kept as two complex numbers, w + xi and y + zi, so that n of
them have the shape (2, n). Vectors have the shape (3, n).
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Array

IDENTITY = np.array([[1.0 + 0j], [0j]])
UP = np.array([[0.0], [0.0], [1.0]])


def from_rotvec(angles: Array) -> Array:
    """Turns about each of the vectors `angles`, by its length in rad."""
    size = np.sqrt(np.einsum("in,in->n", angles, angles)) + 1e-300
    return _pack(np.cos(size / 2), *(angles * (np.sin(size / 2) / size)))


def between(start: Array, end: Array) -> Array:
    """The shortest turns that take the unit vectors `start` to the unit vectors `end`."""
    halves = np.vstack([1 + np.sum(start * end, axis=0), np.cross(start, end, axis=0)])
    halves[1] += 1e-12  # straight down to straight up has no shortest way: go about x
    return _pack(*(halves / np.linalg.norm(halves, axis=0)))


def unit(vectors: Array) -> Array:
    """Each of `vectors` at length 1. A sensor that has not woken up reads 0, which gives UP."""
    vectors = vectors + 1e-12 * UP
    return vectors / np.linalg.norm(vectors, axis=0)


def multiply(p: Array, q: Array) -> Array:
    """The turn `q`, then the turn `p`."""
    return np.array([p[0] * q[0] - p[1] * q[1].conj(), p[0] * q[1] + p[1] * q[0].conj()])


def accumulate(turns: Array) -> Array:
    """The running product q0, q0 q1, q0 q1 q2, ..., without a loop over the samples.

    Multiplying neighbours in pairs leaves a problem of half the size, whose answer is every second
    product. One more multiplication fills in the others.
    """
    if turns.shape[1] < 2:
        return turns
    products = turns.copy()
    products[:, 1::2] = accumulate(multiply(turns[:, :-1:2], turns[:, 1::2]))
    products[:, 2::2] = multiply(products[:, 1:-1:2], turns[:, 2::2])
    return products


def to_matrices(q: Array) -> Array:
    """Rotation matrices, of shape (3, 3, n)."""
    aa, bb, ab, cross = q[0] * q[0], q[1] * q[1], 2 * q[0] * q[1], 2 * q[0].conj() * q[1]
    first = 1 - 2 * (q[1].real ** 2 + q[1].imag ** 2)
    return np.array(
        [
            [first, -cross.imag, cross.real],
            [ab.imag, aa.real + bb.real, bb.imag - aa.imag],
            [-ab.real, aa.imag + bb.imag, aa.real - bb.real],
        ]
    )


def to_rotation(q: Array) -> Rotation:
    """The same turns as scipy keeps them."""
    return Rotation.from_quat(np.ascontiguousarray(q.T).view(float), scalar_first=True)


def _pack(w: Array, x: Array, y: Array, z: Array) -> Array:
    return np.array([w + 1j * x, y + 1j * z])
