"""The derived matrices against finite differences, the thesis and control theory."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pdrkit import InputError, Recording, foot

transition = foot.error_model(15).transition_function()


def stepped(error, R, acc, gyro, dt):
    """Position, velocity and attitude after one step of the kernel, started with this error."""
    rec = Recording([0, dt], [acc - error[9:12]] * 2, [gyro - error[12:]] * 2)
    path = foot.strapdown(rec, attitude=Rotation.from_rotvec(error[6:9]) * R)
    # The kernel starts at rest at the origin; a first position and velocity simply add.
    return (
        path.xyz[1] + error[:3] + error[3:6] * dt,
        path.velocity[1] + error[3:6],
        path.attitude[1],
    )


@given(st.integers(0, 10_000))
def test_the_transition_matrix_matches_finite_differences_of_the_kernel(seed):
    rng, dt, nudge = np.random.default_rng(seed), 1e-4, 1e-4
    R, acc, gyro = Rotation.random(rng=rng), rng.normal(0, 10, 3), rng.normal(0, 3, 3)
    p, v, attitude = stepped(np.zeros(15), R, acc, gyro, dt)
    columns = []
    for error in nudge * np.eye(15):
        p2, v2, attitude2 = stepped(error, R, acc, gyro, dt)
        columns.append(
            [*(p2 - p), *(v2 - v), *(attitude2 * attitude.inv()).as_rotvec(), *error[9:]]
        )
    found = np.transpose(columns) / nudge
    F = transition(R.as_matrix(), R.apply(acc), dt)
    # Compared as rates, so that the ones on the diagonal cannot hide a wrong block.
    np.testing.assert_allclose((found - np.eye(15)) / dt, (F - np.eye(15)) / dt, atol=0.02)


def test_eleven_states_have_the_blocks_of_songs_equations():
    model = foot.error_model(11)
    (x, y, z), dt, one, zero = model.f, model.dt, sp.eye, sp.zeros
    two_columns = sp.Matrix([[0, -z], [z, 0], [-y, x]])
    blocks = [
        [one(3), one(3) * dt, zero(3, 2), zero(3)],
        [zero(3), one(3), -two_columns * dt, -model.R * dt],
        [zero(2, 3), zero(2, 3), one(2), zero(2, 3)],
        [zero(3), zero(3), zero(3, 2), one(3)],
    ]
    assert model.transition == sp.Matrix(sp.BlockMatrix(blocks))
    assert model.zero_velocity == sp.Matrix.hstack(zero(3), one(3), zero(3, 5))


def test_position_and_heading_are_unobservable_and_zero_rate_reveals_the_bias():
    model = foot.error_model(15)
    A = model.dynamics.subs(dict(zip([*model.R, *model.f], [*sp.eye(3), 0, 0, 10], strict=True)))

    def unseen(H):
        rows = sp.Matrix.vstack(*(H * A**power for power in range(5)))
        return [i for i in range(15) if rows[:, i].is_zero_matrix]

    assert unseen(model.zero_velocity) == [0, 1, 2, 8, 14]
    assert unseen(model.zero_velocity.col_join(model.zero_rate)) == [0, 1, 2, 8]


def test_only_three_sizes_exist():
    assert [foot.error_model(n).transition.shape for n in (9, 15)] == [(9, 9), (15, 15)]
    with pytest.raises(InputError, match="choose 9, 11"):
        foot.error_model(12)
