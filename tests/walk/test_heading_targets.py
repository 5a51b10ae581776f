"""The default attitude and walking direction on real recordings."""

from dataclasses import replace

import numpy as np
import pytest

import pdrkit
from pdrkit import datasets, sensors
from tests import local_sets
from tests.walk.heading_scores import attitude_errors, direction_errors, mall_errors


@pytest.fixture(scope="module")
def tyrex(real_data):
    real_data("tyrex-mocap")
    return list(datasets.load("tyrex-mocap").values())


def test_tilt_is_no_worse_than_vqf(real_data):
    import vqf
    from scipy.spatial.transform import Rotation

    real_data("tilt-broad")
    for walk in datasets.load("tilt-broad").values():
        rec = walk.rec
        peer = vqf.VQF(1 / rec.rate).updateBatch(rec.gyro, rec.acc)["quat6D"]
        theirs = attitude_errors(walk, Rotation.from_quat(peer, scalar_first=True))[0]
        assert attitude_errors(walk, pdrkit.estimate_attitude(rec))[0] <= theirs


@pytest.mark.parametrize("without", [(), ("orientation",), ("mag",)], ids=str)
def test_heading_is_within_8_degrees_on_every_walk(tyrex, without):
    for walk in tyrex:
        attitude = pdrkit.estimate_attitude(replace(walk.rec, **dict.fromkeys(without)))
        assert attitude_errors(walk, attitude)[1] < 8, walk.name


def test_heading_survives_uncalibrated_sensors(tyrex):
    for walk in tyrex:
        mag, gyro = walk.rec.mag + [80, -120, 300], walk.rec.gyro + [0.01, -0.01, 0.02]
        rec = replace(walk.rec, orientation=None, mag=mag, gyro=gyro)
        assert attitude_errors(walk, pdrkit.estimate_attitude(rec))[1] < 8, walk.name


def test_rejection_rescues_the_complementary_filter_among_magnets(tyrex):
    (walk,) = (walk for walk in tyrex if walk.truth.extras["disturbed"])
    wary, trusting = (sensors.complementary_filter(walk.rec, reject=r) for r in (True, False))
    assert attitude_errors(walk, wary)[1] < 8 < 20 < attitude_errors(walk, trusting)[1]


@pytest.mark.parametrize("without", [(), ("orientation",), ("orientation", "gyro")], ids=str)
def test_pocket_direction_is_within_15_degrees(tyrex, without):
    pockets = [walk for walk in tyrex if walk.mount == "pocket"]
    assert len(pockets) >= 2
    for walk in pockets:
        track = pdrkit.estimate_track(replace(walk.rec, **dict.fromkeys(without)), "pocket")
        errors = direction_errors(walk, track.t, track.heading)
        assert len(errors) > 100 and np.median(errors) < 15, walk.name


def test_mall_without_a_map_is_within_4_metres(real_data):
    real_data("ilc2020-mall")
    errors = [mall_errors(walk) for walk in datasets.load("ilc2020-mall").values()]
    assert np.concatenate(errors).mean() <= 4.0


def test_the_default_mount_follows_a_swinging_arm_and_a_pocket(tyrex):
    for walk in tyrex:
        track = pdrkit.estimate_track(walk.rec)
        assert np.median(direction_errors(walk, track.t, track.heading)) < 17, walk.name
        assert any("swung" in note for note in track.notes) == ("Texting" not in walk.name)


def test_no_brisk_mall_walker_is_taken_to_swing_the_phone(real_data):
    real_data("ilc2020-mall")
    for walk in datasets.load("ilc2020-mall").values():
        assert not any("swung" in note for note in pdrkit.estimate_track(walk.rec).notes)


def test_spinning_the_phone_to_calibrate_its_compass_is_no_swing(real_data):
    real_data("ipin2023-stairs")
    for walk in local_sets.load("ipin2023-stairs").values():
        assert not any("swung" in note for note in pdrkit.estimate_track(walk.rec, gps=False).notes)
