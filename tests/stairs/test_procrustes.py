"""The Procrustes distance against scipy, a search over rotations, and its invariances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial import procrustes
from scipy.spatial.transform import Rotation

from pdrkit import InputError
from pdrkit.stairs import align, preshape, procrustes_distance

seeds = st.integers(0, 2**32 - 1)
FLAG = np.array([[0, 0], [0, 1], [0, 3], [2, 2.5], [0.2, 2.0]])


def turned(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


@given(seeds, st.sampled_from([2, 3]), st.floats(1e-3, 1e3))
def test_shift_scale_and_rotation_leave_the_distance_alone(seed, dimensions, scale):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, 8, dimensions))
    rotation = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    rotation = turned(rng.uniform(0, 7)) if dimensions == 2 else rotation
    moved = scale * a @ rotation + rng.normal(0, 100, dimensions)
    assert procrustes_distance(a, moved) == pytest.approx(0, abs=1e-8)
    assert procrustes_distance(moved, b) == pytest.approx(procrustes_distance(a, b))
    assert align(moved, a) == pytest.approx(a, abs=1e-7)


@given(seeds)
def test_it_is_a_distance(seed):
    a, b, c = np.random.default_rng(seed).normal(size=(3, 6, 2))
    assert 0 < procrustes_distance(a, b) <= 1
    assert procrustes_distance(a, b) == pytest.approx(procrustes_distance(b, a))
    assert procrustes_distance(a, c) <= procrustes_distance(a, b) + procrustes_distance(b, c)


def test_a_mirror_image_is_another_shape():
    assert procrustes_distance(FLAG, FLAG * [-1, 1]) > 0.5
    assert procrustes(FLAG, FLAG * [-1, 1])[2] == pytest.approx(0)  # scipy allows mirrors


@given(seeds, st.sampled_from([2, 3]))
def test_scipy_agrees_with_the_nearer_hand(seed, dimensions):
    a, b = np.random.default_rng(seed).normal(size=(2, 7, dimensions))
    mirrored = np.column_stack([-a[:, 0], a[:, 1:]])
    nearer = min(procrustes_distance(a, b), procrustes_distance(mirrored, b))
    assert nearer**2 == pytest.approx(procrustes(a, b)[2])


@pytest.mark.parametrize("other", [FLAG * [-1, 1], FLAG[::-1], FLAG**2])
def test_no_rotation_does_better(other):
    a, b = preshape(FLAG), preshape(other)

    def misfit(angle):
        return -np.sum(a @ turned(angle) * b)

    start = min(np.linspace(0, 2 * np.pi, 37), key=misfit)
    best = minimize_scalar(misfit, bounds=(start - 0.2, start + 0.2), method="bounded").fun
    assert procrustes_distance(FLAG, other) == pytest.approx(np.sqrt(1 - best**2))
    left = np.linalg.norm(align(FLAG, other) - other) / np.linalg.norm(other - other.mean(axis=0))
    assert left == pytest.approx(procrustes_distance(FLAG, other))


@pytest.mark.parametrize("bad", [np.ones((5, 2)), FLAG[:3], FLAG * np.nan, [], [1, 2], "flag"])
def test_bad_landmarks_are_refused(bad):
    with pytest.raises(InputError):
        procrustes_distance(FLAG, bad)
