"""The compiled filter against chapter 09's own numpy version, closed forms and chance."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from pdrkit import InputError, Recording, foot
from pdrkit.core.frames import GRAVITY
from tests.foot.walks import clockwork_foot, corner_walk, rebuilt

CHAPTER = Path(__file__).resolve().parents[2] / "notebooks" / "09-zupt-ekf.ipynb"


@cache
def chapter():
    """What the chapter's cells tagged "filter" define. Its F and H are the symbolic ones."""
    names = {}
    for cell in json.loads(CHAPTER.read_text(encoding="utf-8"))["cells"]:
        if "filter" in cell["metadata"].get("tags", ()):
            exec("".join(cell["source"]), names)
    return names


@pytest.mark.parametrize("states", [9, 11, 15])
def test_kernel_notebook_and_symbolic_matrices_agree(states):
    walk = corner_walk()
    uneven = np.flatnonzero(np.random.default_rng(0).random(900) > 0.15)
    rec, first = rebuilt(walk.rec, uneven), walk.truth.attitude[0]
    stance = walk.truth.stance[uneven]
    log = chapter()["ekf"](rec, stance, first, states)

    path = foot.zupt_filter(rec, stance, attitude=first, states=states)
    np.testing.assert_allclose(path.xyz, [row["xyz"] for row in log], atol=1e-9)
    np.testing.assert_allclose(path.covariance, [row["P"][:3, :3] for row in log], atol=1e-12)

    xyz, covariance = chapter()["rts"](log)
    smoothed = foot.zupt_filter(rec, stance, attitude=first, states=states, smooth=True)
    assert np.abs(smoothed.xyz - path.xyz).max() > 0.01
    np.testing.assert_allclose(smoothed.xyz, xyz, atol=1e-6)
    np.testing.assert_allclose(smoothed.covariance, covariance, atol=1e-7)


@pytest.mark.parametrize(
    ("acc_bias", "gyro_bias", "east"),
    [(0.05, 0, lambda t: 0.05 * t**2 / 2), (0, 1e-3, lambda t: GRAVITY * 1e-3 * t**3 / 6)],
)
def test_an_unaided_ins_drifts_as_the_closed_form_says(acc_bias, gyro_bias, east):
    t = np.arange(0, 20, 0.01)
    acc, gyro = (np.tile(row, (len(t), 1)) for row in ([acc_bias, 0, GRAVITY], [0, gyro_bias, 0]))
    path = foot.strapdown(Recording(t, acc, gyro), attitude=Rotation.identity())
    np.testing.assert_allclose(path.xyz[:, 0], east(t), rtol=1e-3, atol=1e-5)


def test_perfect_readings_integrate_back_to_the_motion():
    rec, xyz, _ = clockwork_foot(rate=800)
    assert np.abs(foot.strapdown(rec).xyz - xyz).max() < 0.02


@pytest.mark.parametrize("smooth", [False, True])
def test_the_nees_lies_within_its_chi_square_bounds(smooth):
    (clean, xyz, stance), runs, rng = clockwork_foot(), 150, np.random.default_rng(0)
    # The clockwork foot is perfectly still, and the filter is told so.
    noise = foot.FootNoise(stance=1e-3, velocity=1e-3)
    moments, scores = np.arange(150, len(clean), 37), []
    for _ in range(runs):
        white = rng.normal(size=(2, len(clean), 3)) * np.sqrt(clean.rate)
        acc = clean.acc + rng.normal(0, noise.acc_bias, 3) + noise.acc * white[0]
        gyro = clean.gyro + rng.normal(0, noise.gyro_bias, 3) + noise.gyro * white[1]
        tilt = Rotation.from_rotvec(rng.normal(0, [noise.tilt, noise.tilt, 0]))
        rec = Recording(clean.t, acc, gyro)
        path = foot.zupt_filter(rec, stance, attitude=tilt, noise=noise, smooth=smooth)
        e = (xyz - path.xyz)[moments]
        scores.append(np.einsum("ki,kij,kj->k", e, np.linalg.inv(path.covariance[moments]), e))
    low, high = chi2.ppf([0.025, 0.975], 3 * runs) / runs
    nees = np.mean(scores, axis=0)
    assert low < nees.mean() < high
    assert np.mean((low < nees) & (nees < high)) > 0.85


def test_the_filter_learns_an_accelerometer_bias():
    clean, xyz, stance = clockwork_foot(20.4)
    path = foot.zupt_filter(Recording(clean.t, clean.acc + [0, 0, 0.2], clean.gyro), stance)
    assert path.acc_bias[-1, 2] == pytest.approx(0.2, abs=0.01)
    assert np.linalg.norm(path.xyz[-1] - xyz[-1]) < 0.1


def test_bad_arguments_are_named():
    rec = corner_walk().rec
    with pytest.raises(InputError, match="cannot be integrated"):
        foot.strapdown(rebuilt(rec, (rec.t < 3) | (rec.t > 5)))
    with pytest.raises(InputError, match="one Rotation"):
        foot.strapdown(rec, attitude=corner_walk().truth.attitude)
    with pytest.raises(InputError, match="stance has shape"):
        foot.zupt_filter(rec, [True, False])
    with pytest.raises(InputError, match="True or False"):
        foot.zupt_filter(rec, foot.shoe_statistic(rec))
    with pytest.raises(InputError, match="acc is -1"):
        foot.FootNoise(acc=-1)
    with pytest.raises(InputError, match="no measurement is exact"):
        foot.FootNoise(stance=0)
