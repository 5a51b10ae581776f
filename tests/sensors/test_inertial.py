"""The default attitude filter's parts, against scipy, vqf and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pdrkit import Recording, estimate_attitude, sim
from pdrkit.core import metrics
from pdrkit.sensors import _quaternions as quaternions
from pdrkit.sensors._attitude import LiveAttitude


@given(st.integers(0, 2**31), st.integers(1, 40))
def test_the_running_product_is_scipys(seed, count):
    angles = np.random.default_rng(seed).normal(size=(count, 3))
    ours = quaternions.accumulate(quaternions.from_rotvec(angles.T))
    theirs = Rotation.identity()
    for k, turn in enumerate(Rotation.from_rotvec(angles)):
        theirs = theirs * turn
        assert quaternions.to_matrices(ours)[..., k] == pytest.approx(theirs.as_matrix(), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_trembling_hand_at_rest_shows_the_bias(seed):
    rng, t = np.random.default_rng(seed), np.arange(0, 12, 0.01)
    tremor = sum(np.sin(2 * np.pi * f * t[:, None] + rng.uniform(0, 7, 3)) for f in (2.3, 4.1, 7.7))
    gyro = np.radians(0.8 * tremor + [0, 0, 1])
    attitude = estimate_attitude(Recording(t, rng.normal([0, 0, 9.8], 0.02, gyro.shape), gyro))
    assert np.degrees((attitude[-1] * attitude[0].inv()).magnitude()) < 1.5  # of the 12° of drift


@pytest.mark.parametrize(("seed", "pause"), [(5, 2), (21, 2), (31, 5)])
def test_a_hand_that_turns_slowly_at_rest_is_no_bias(seed, pause):
    """In these walks the resting hand happens to turn evenly, by enough to bend them 11° to 26°."""
    route = sim.Route().pause(pause).walk(12).turn(1.5).walk(8).pause(2)
    made = sim.simulate(route, sim.Walker(person=seed), rate=50, seed=seed)
    attitude = estimate_attitude(Recording(made.rec.t, made.rec.acc, made.rec.gyro))
    errors = np.unwrap(metrics.heading_errors(attitude, made.truth.attitude))
    assert np.degrees(abs(errors[-1] - errors[0])) < 6


def test_a_second_on_a_table_shows_the_bias():
    rng, t = np.random.default_rng(0), np.arange(0, 1.5, 0.01)
    gyro = rng.normal(np.radians([0, 0, 1]), 0.002, (len(t), 3))
    attitude = estimate_attitude(Recording(t, rng.normal([0, 0, 9.8], 0.02, gyro.shape), gyro))
    assert np.degrees((attitude[-1] * attitude[0].inv()).magnitude()) < 0.2  # of the 1.5° of drift


def test_the_live_filter_keeps_the_tilt_in_any_batches():
    made = sim.simulate(sim.Route().pause(2).walk(20).turn(2).walk(20), mount="pocket", rate=50)
    rec, runs = made.rec, []
    for size in (len(rec), 7):
        live, cuts = LiveAttitude(), np.split(np.arange(len(rec)), np.arange(size, len(rec), size))
        runs.append(
            Rotation.concatenate([live.update(rec.t[i], rec.gyro[i], rec.acc[i]) for i in cuts])
        )
    assert runs[0].approx_equal(runs[1], atol=1e-9).all()
    assert np.degrees(metrics.rms(metrics.tilt_errors(runs[0], made.truth.attitude))) < 3
