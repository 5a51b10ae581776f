"""A gyroscope that is late: the lag is known here, as the tests put it there."""

from functools import cache

import numpy as np
import pytest

from pdrkit import foot, sim
from tests.foot.walks import corner_walk, rebuilt
from tests.local_sets import load


@cache
def long_walk():
    route = sim.Route(heading=0).pause(2).walk(30).turn(np.pi / 2).walk(20).pause(1)
    return sim.simulate(route, mount="foot", rate=400, seed=1)


def late_by(samples):
    """Whole samples at 400 Hz, so that no interpolation is shared with the library."""
    rec = long_walk().rec
    return rebuilt(rec, slice(None, None, 2), gyro=np.roll(rec.gyro, samples, axis=0))


@pytest.mark.parametrize("samples", [-4, 2, 6])
def test_a_lag_or_a_lead_is_measured_and_told(samples):
    track = foot.track_foot(late_by(samples))
    assert track.details["gyro_lag"] == pytest.approx(samples / 400, abs=0.0015)
    assert any(("behind" if samples > 0 else "ahead of") in note for note in track.notes)


def test_removing_the_lag_gives_back_the_track_of_a_punctual_sensor():
    def path(samples, **options):
        return foot.track_foot(late_by(samples), heading=0, level_floor=False, **options).xyz

    mended, left = (np.abs(path(6, remove_lag=on) - path(0)).max() for on in (True, False))
    assert mended < 0.03 and left > 5 * mended


@pytest.mark.parametrize("rate", [50, 100, 400])
def test_a_punctual_sensor_is_left_alone(rate):
    track = foot.track_foot(corner_walk(rate).rec)
    assert track.details["gyro_lag"] == 0 and not any("ms" in note for note in track.notes)


@pytest.mark.parametrize("gain", [0.98, 1.02])
def test_an_uncalibrated_accelerometer_is_not_called_a_lag(gain):
    rec = long_walk().rec
    assert foot.track_foot(rebuilt(rec, acc=gain * rec.acc)).details["gyro_lag"] == 0


def test_a_few_strides_are_too_few_to_tell():
    assert foot.track_foot(late_by(6).between(0, 8)).details["gyro_lag"] == 0


def test_a_gap_in_mid_swing_does_not_hide_the_lag():
    rec = late_by(4)
    swing = rec.t[~foot.detect_stance(rec) & (rec.t > 20)][0]
    track = foot.track_foot(rebuilt(rec, (rec.t < swing + 0.1) | (rec.t > swing + 0.4)))
    assert track.details["gyro_lag"] == pytest.approx(0.01, abs=0.002)


def test_one_real_sensor_shows_one_lag_on_all_its_walks_and_a_further_sample_adds(real_data):
    real_data("stairs-foot-multifloor")
    for walk in load("stairs-foot-multifloor").values():
        rec = walk.rec
        own = foot.track_foot(rec).details["gyro_lag"]
        more = foot.track_foot(rebuilt(rec, gyro=np.roll(rec.gyro, 1, axis=0))).details["gyro_lag"]
        assert own == pytest.approx(0.0055, abs=0.002)
        assert more - own == pytest.approx(0.01, abs=0.001)
