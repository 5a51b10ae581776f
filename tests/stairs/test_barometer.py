"""Height from pressure, and the rows that it adds to a phone's track."""

from dataclasses import replace

import numpy as np
import pytest

from pdrkit import InputError, Recording, Steps, Track, estimate_track, sim
from pdrkit.stairs import barometric_height, with_barometric_height
from pdrkit.walk import dead_reckon

T = np.arange(0, 60, 0.02)


def recording(height, t=T):
    # The standard atmosphere, which is not the formula under test.
    pressure = 101_325 * (1 - 2.25577e-5 * height) ** 5.25588
    return Recording(t, np.tile([0, 0, 9.8], (len(t), 1)), pressure=pressure)


def test_it_matches_the_standard_atmosphere():
    true = np.clip(T - 20, 0, 20) / 2
    assert barometric_height(recording(true)) == pytest.approx(true, abs=0.12)


def test_spikes_are_removed_even_at_the_start():
    spikes = 3.0 * ((T < 0.8) | (abs(T - 30) < 1))
    assert np.abs(barometric_height(recording(spikes))).max() < 0.05


def test_a_slow_noisy_barometer_shows_no_treads():
    t = np.arange(600.0)
    height = barometric_height(recording(np.random.default_rng(0).normal(0, 0.25, 600), t))
    assert np.abs(np.diff(height)).max() < 0.25  # a stride on stairs gains 0.34 m


def test_the_variance_allows_for_the_weather():
    t = np.arange(1800.0)
    weather = t / 600  # 0.7 hPa in an hour
    start = Track([0], [[0, 0, 0]], [0], covariance=np.zeros((1, 3, 3)))
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(0, 0.25, len(t))
        track = with_barometric_height(start, recording(weather + noise, t))
        assert np.all(track.xyz[:, 2] ** 2 <= 9 * track.covariance[:, 2, 2])


def test_the_ellipse_allows_for_the_short_steps_on_stairs():
    made = sim.simulate(sim.Route(heading=0).pause(2).walk(3).stairs("I", 5).walk(3).pause(2))
    flat = estimate_track(replace(made.rec, pressure=None), heading=0)
    track = with_barometric_height(flat, made.rec)
    too_far = track.xy[-1, 0] - np.ptp(made.truth.xyz[:, 0])
    assert 3 < too_far < 2 * track.covariance[-1, 0, 0] ** 0.5


@pytest.mark.parametrize("samples", [1, 2, 7])
def test_very_short_recordings(samples):
    assert barometric_height(recording(np.zeros(samples), T[:samples])).tolist() == [0] * samples


def test_a_lift_ride_shows_in_the_track():
    steps = Steps(np.r_[1:10:0.5, 40:50:0.5], np.full(38, 0.7))
    flat = dead_reckon(steps, np.linspace(0, 1, 38))
    track = with_barometric_height(flat, recording(np.clip(T - 20, 0, 7)))
    assert track.at([15, 23.5, 35])[:, 2] == pytest.approx([0, 3.5, 7], abs=0.05)
    assert track.at(T)[:, :2] == pytest.approx(flat.at(T)[:, :2])
    assert track.distance == pytest.approx(flat.distance)
    assert track.steps is steps and track.t[-1] == T[-1]


def test_a_gap_gets_no_rows_and_is_not_smoothed_over():
    t = T[(T < 20) | (T > 40)]
    start = Track([0], [[1, 2, 3]], [0], covariance=np.eye(3)[None])
    track = with_barometric_height(start, recording(4.0 * (t > 30), t))
    assert not ((track.t > 20) & (track.t < 40)).any()
    assert track.xyz[:, 2] == pytest.approx(3 + 4.0 * (track.t > 30), abs=0.01)
    assert track.covariance.shape == (len(track), 3, 3)


def test_a_silent_or_absent_barometer():
    start = Track([0], [[0, 0, 0]], [0])
    late = Recording(T, pressure=np.where(T < 10, 0, 1e5))
    assert not barometric_height(late).any()
    silent = Recording(T, pressure=0 * T)
    assert "barometer" in with_barometric_height(start, silent).notes[-1]
    for rec in (silent, Recording(T, np.ones((len(T), 3)))):
        with pytest.raises(InputError, match="barometer"):
            barometric_height(rec)
