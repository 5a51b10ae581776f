"""Measurements of one's own, lost samples and gentle gaits."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pdrkit
from pdrkit import InputError, Recording, datasets, foot, sim
from pdrkit.core import metrics

ROUTE = sim.Route(heading=0).pause(2).walk(8).turn(1.5).walk(6).pause(1)
OF_XY = np.eye(15)[:2]


@cache
def short_walk():
    return sim.simulate(ROUTE, mount="foot", seed=1)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("states", [9, 15])
def test_the_numpy_filter_gives_what_the_kernel_gives(states, smooth):
    rec = short_walk().rec
    options = {"stance": foot.detect_stance(rec), "states": states, "smooth": smooth}
    fast, full = (foot.zupt_filter(rec, full_covariance=f, **options) for f in (False, True))
    assert full.xyz == pytest.approx(fast.xyz, abs=1e-5) and fast.full_covariance is None
    assert full.full_covariance[:, :3, :3] == pytest.approx(fast.covariance, abs=1e-6)


def test_a_known_position_turns_the_whole_track_onto_it():
    walk = short_walk()
    end, t = walk.truth.xyz[-1, :2] - walk.truth.xyz[0, :2], walk.rec.t[-1]
    options = {"heading": 0.1, "noise": foot.FootNoise(heading=0.15)}
    fix = ([t], lambda t, state: (end - state.xyz[:2], OF_XY, 0.01**2))
    free = foot.track_foot(walk.rec, **options)
    held = foot.track_foot(walk.rec, measurements=[fix], full_covariance=True, **options)
    true = walk.truth.xyz - walk.truth.xyz[0]
    before, after = (metrics.position_errors(k, walk.truth.t, true).max() for k in (free, held))
    assert before > 0.7 and after < 0.25
    assert held.details["full_covariance"][-1, 0, 0] == pytest.approx(0.01**2, rel=0.05)


def test_the_numpy_filter_allows_for_an_error_of_scale():
    rec = sim.simulate(sim.Route().pause(2).walk(20).pause(1), mount="foot", rate=50).rec
    track = foot.track_foot(rec, heading=0, full_covariance=True, noise=foot.FootNoise(scale=0.05))
    assert track.covariance[-1, 0, 0] ** 0.5 == pytest.approx(0.05 * 20, rel=0.2)


def test_a_function_is_called_at_its_times_also_across_a_gap():
    rec, calls = short_walk().rec, []
    kept = np.abs(rec.t - 6) > 0.4
    rec = Recording(rec.t[kept], rec.acc[kept], rec.gyro[kept])
    listen = ([-5, 1.0, 9.0, 99], lambda t, state: calls.append((t, state.stance)))
    track = foot.track_foot(rec, measurements=[listen])
    assert [t for t, _ in calls] == [1.0, 9.0] and calls[0][1]
    assert track.xy[-1] == pytest.approx(foot.track_foot(rec).xy[-1], abs=0.3)


@pytest.mark.parametrize(
    ("measurements", "words"),
    [
        (lambda t, state: None, "square brackets"),
        ([3], "pass function"),
        ([lambda t, state: 1.0], "must return a residual"),
        ([lambda t, state: (0.0, np.eye(3)[0], 1.0)], r"\(m, 15\)"),
        ([lambda t, state: (np.nan, np.eye(15)[0], 1.0)], "NaN"),
        ([lambda t, state: (0.0, np.eye(15)[0], 0.0)], "not above 0"),
    ],
)
def test_a_bad_measurement_is_explained(measurements, words):
    with pytest.raises(InputError, match=words):
        foot.track_foot(short_walk().rec, measurements=measurements)


def test_lost_packets_are_reported_and_leave_a_real_foot_on_its_floor(real_data):
    real_data("ipol-gait")
    track = foot.track_foot(datasets.load("ipol-gait")["7-1/left"].rec)
    assert np.abs(track.xyz[track.strides, 2]).max() < 0.2
    assert "samples were lost" in " ".join(track.notes)


def test_lost_samples_widen_the_covariance():
    rec = short_walk().rec
    kept = np.arange(len(rec)) % 40 > 5
    holed = foot.track_foot(Recording(rec.t[kept], rec.acc[kept], rec.gyro[kept]))
    whole = foot.track_foot(rec)
    assert np.trace(holed.covariance[-1]) > 1.5 * np.trace(whole.covariance[-1])
    assert "lost" not in " ".join(whole.notes)


def test_a_hole_too_short_to_hide_a_heel_strike_widens_it_less():
    rec = sim.simulate(sim.Route().pause(2).walk(30).pause(1), mount="foot").rec
    kept = np.arange(len(rec)) % 20 > 1
    holed = foot.track_foot(Recording(rec.t[kept], rec.acc[kept], rec.gyro[kept]), heading=0)
    whole = foot.track_foot(rec, heading=0)
    assert np.linalg.norm(holed.xy[-1] - whole.xy[-1]) < 0.5
    assert np.trace(holed.covariance[-1]) ** 0.5 < 2


def test_samples_that_are_stamped_in_bunches_are_not_called_lost():
    rec = sim.simulate(ROUTE, mount="foot", rate=400).rec
    early = 0.0015 * (np.arange(len(rec)) % 4)  # four to a packet, 1 ms apart
    assert "lost" not in " ".join(
        foot.track_foot(Recording(rec.t - early, rec.acc, rec.gyro)).notes
    )


@pytest.mark.parametrize("name", ["1-1/left", "11-2/left", "19-2/left"])
def test_a_real_foot_slowed_to_a_shuffle_goes_as_far(real_data, name):
    real_data("ipol-gait")
    rec = datasets.load("ipol-gait")[name].rec
    usual = foot.track_foot(rec)
    still = 9.807 * usual.details["attitude"].as_matrix()[:, 2] + usual.details["acc_bias"]
    noise = np.random.default_rng(0).normal(size=(2, *rec.acc.shape))
    acc, gyro = still + (rec.acc - still) / 9 + 0.1 * noise[0], rec.gyro / 3 + 0.04 * noise[1]
    slow = foot.track_foot(replace(rec, t=3 * rec.t, acc=acc, gyro=gyro, mag=None, rates={}))
    assert slow.distance == pytest.approx(usual.distance, rel=0.1)


def test_the_manuals_three_measurements_do_what_they_say(real_data):
    real_data("ipol-gait")
    page = (Path(__file__).parents[2] / "docs" / "foot.md").read_text(encoding="utf-8")
    barometer, position, feet = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1:]
    made = sim.simulate(sim.Route().pause(2).walk(3).stairs("I").walk(3.5).pause(20), mount="foot")
    names = {"np": np, "pdrkit": pdrkit, "foot": foot, "stairs": pdrkit.stairs, "rec": made.rec}
    exec(barometer, names)
    assert names["track"].xyz[-1, 2] == pytest.approx(3.5, abs=0.3)
    exec(position, names)
    assert names["track"].at(31.5)[0, :2] == pytest.approx([12, 0.8], abs=0.2)
    exec(feet, names)
    right, left = names["right"], names["left"]
    assert np.linalg.norm(right.xyz - left.at(right.t), axis=1)[right.strides].max() < 1.2
