"""One contract for every attitude filter, then what the default must cope with."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pdrkit
from pdrkit import InputError, Recording, sensors, sim
from pdrkit.core import frames, metrics

FILTERS = {
    "default": sensors.estimate_attitude,
    "vqf": sensors.vqf_attitude,
    "vqf without compass": partial(sensors.vqf_attitude, use_mag=False),
    "complementary": sensors.complementary_filter,
    "tilt EKF": sensors.tilt_ekf,
    "compass": sensors.compass_attitude,
}
each_filter = pytest.mark.parametrize("attitude_of", FILTERS.values(), ids=FILTERS)
FIELD = np.array([0, 21.0, -44.0])


@cache
def corner_walk(**flaws):
    route = sim.Route(heading=2.0).pause(2).walk(12).turn(np.pi / 2).walk(8).turn(np.pi / 2).walk(8)
    return sim.simulate(route, errors=sim.SensorErrors.perfect(**flaws), rate=50, seed=1)


def at_rest(pose, t):
    readings = (pose.inv().apply(v) for v in ([0, 0, frames.GRAVITY], [0, 0, 0], FIELD))
    return Recording(t, *(np.tile(reading, (len(t), 1)) for reading in readings))


def only(rec, keep):
    return Recording(rec.t[keep], **{name: getattr(rec, name)[keep] for name in rec.sensors})


def heading_error(attitude, true):
    return np.degrees(metrics.rms(metrics.heading_errors(attitude, true)))


@each_filter
@pytest.mark.parametrize("count", [1, 2, 7, 300])
def test_a_phone_at_rest_gets_its_pose(attitude_of, count):
    pose = Rotation.from_euler("ZXY", [130, 35, -15], degrees=True)
    attitude = attitude_of(at_rest(pose, np.arange(count) / 50))
    assert len(attitude) == count
    assert np.degrees((attitude * pose.inv()).magnitude()).max() < 0.5


@each_filter
def test_a_walk_is_followed_through_uneven_times_and_a_gap(attitude_of):
    walk = corner_walk()
    t = walk.rec.t
    keep = (np.random.default_rng(0).random(len(t)) > 0.1) & ((t < 4) | (t > 6.2))
    attitude, true = attitude_of(only(walk.rec, keep)), walk.truth.attitude[keep]
    assert np.degrees(metrics.rms(metrics.tilt_errors(attitude, true))) < 4
    assert heading_error(attitude, true) < 8


@each_filter
def test_it_fits_the_pipeline(attitude_of):
    walk = corner_walk()
    track = pdrkit.estimate_track(walk.rec, attitude_filter=attitude_of)
    true = np.interp(track.t, walk.truth.t, walk.truth.heading)
    assert np.degrees(np.median(np.abs(frames.wrap(track.heading - true)))) < 10


@each_filter
def test_a_missing_sensor_is_named(attitude_of):
    with pytest.raises(InputError, match="Record again"):
        attitude_of(replace(corner_walk().rec, gyro=None, mag=None))


@pytest.mark.parametrize("name", [name for name in FILTERS if name != "compass"])
def test_without_north_the_heading_carries_on_across_a_gap(name):
    rec = replace(corner_walk().rec, mag=None)
    rec = only(rec, (rec.t < 14) | (rec.t > 20))
    attitude, last = FILTERS[name](rec), np.flatnonzero(rec.t < 14)[-1]
    assert not sensors.knows_north(rec)
    assert abs(metrics.heading_errors(attitude[last], attitude[last + 1])) < 0.05


def test_with_north_a_turn_within_a_gap_is_recovered():
    walk = corner_walk()
    keep = (walk.rec.t < 8) | (walk.rec.t > 14)
    assert (
        heading_error(pdrkit.estimate_attitude(only(walk.rec, keep)), walk.truth.attitude[keep]) < 2
    )


@pytest.mark.parametrize("name", ["default", "vqf", "complementary", "compass"])
@pytest.mark.parametrize("pitch", [90, 180, -120])
def test_upright_and_face_down_are_no_special_case(name, pitch):
    pose = Rotation.from_euler("ZX", [40, pitch], degrees=True)
    attitude = FILTERS[name](at_rest(pose, np.arange(100) / 50))
    assert np.degrees((attitude * pose.inv()).magnitude()).max() < 0.5


@pytest.mark.parametrize("name", ["default", "compass"])
def test_declination_turns_magnetic_north_into_true(name):
    walk = corner_walk(earth_field=(21 * np.sin(0.3), 21 * np.cos(0.3), -44))
    assert heading_error(FILTERS[name](walk.rec), walk.truth.attitude) > 15
    assert heading_error(FILTERS[name](walk.rec, declination=0.3), walk.truth.attitude) < 6


def test_a_phone_that_knows_true_north_keeps_it():
    walk = corner_walk(earth_field=(5.0, 20.0, -44.0))
    rec = replace(walk.rec, orientation=walk.truth.attitude)
    assert heading_error(pdrkit.estimate_attitude(rec), walk.truth.attitude) < 1


@pytest.mark.parametrize("gyro", [True, False])
def test_an_orientation_without_north_takes_it_from_the_magnetometer(gyro):
    walk = corner_walk()
    askew = frames.turn_about_up(2.0) * walk.truth.attitude
    rec = replace(
        walk.rec, orientation=askew, has_north=False, gyro=walk.rec.gyro if gyro else None
    )
    assert sensors.knows_north(rec) and not sensors.knows_north(replace(rec, mag=None))
    assert heading_error(pdrkit.estimate_attitude(rec), walk.truth.attitude) < 1


@pytest.mark.parametrize("hard_iron", [(10, -8, 5), (150, -300, 400)])
def test_turns_reveal_the_magnetometers_offset(hard_iron):
    walk = corner_walk(hard_iron=hard_iron)
    assert sensors.knows_north(walk.rec)
    assert heading_error(pdrkit.estimate_attitude(walk.rec), walk.truth.attitude) < 4


@pytest.mark.parametrize("reading", [(150, -300, 400), (0, 0, 0)])
def test_a_useless_magnetometer_gives_a_relative_track(reading):
    rec = corner_walk().rec.between(0, 9)
    rec = replace(rec, mag=rec.mag * any(reading) + reading)
    assert not sensors.knows_north(rec) and pdrkit.estimate_track(rec).relative


def test_an_uncalibrated_compass_alone_is_refused():
    rec = replace(corner_walk(hard_iron=(150, -300, 400)).rec, gyro=None)
    with pytest.raises(InputError, match="gyroscope"):
        pdrkit.estimate_attitude(rec)


def test_an_hour_of_changing_bias_does_not_drift():
    t, rng = np.arange(0, 3600, 0.1), np.random.default_rng(0)
    true = frames.turn_about_up(2 * np.sin(t / 20))
    rate = np.cos(t / 20) / 10 + np.radians(0.1 + 0.3 * t / 3600)
    field = FIELD + 3 * np.sin(np.outer(t, [0.31, 0.23, 0.41]))
    acc = rng.normal([0, 0, frames.GRAVITY], 0.5, (len(t), 3))
    rec = Recording(t, acc, np.outer(rate, [0, 0, 1]), true.inv().apply(field))
    errors = metrics.heading_errors(pdrkit.estimate_attitude(rec), true)
    assert np.degrees(np.abs(errors).max()) < 6


def test_without_gravity_a_hand_held_phone_still_turns_rightly():
    walk = corner_walk()
    gravity = walk.truth.attitude.inv().apply([0, 0, frames.GRAVITY])
    rec = replace(walk.rec, acc=None, mag=None, linear_acc=walk.rec.acc - gravity)
    errors = np.unwrap(metrics.heading_errors(pdrkit.estimate_attitude(rec), walk.truth.attitude))
    assert np.degrees(np.ptp(errors)) < 12
    with pytest.raises(InputError, match="accelerometer with gravity"):
        pdrkit.estimate_track(rec, "pocket")
    with pytest.raises(InputError, match="accelerometer with gravity"):
        pdrkit.estimate_attitude(replace(rec, linear_acc=rec.linear_acc[:, [2, 1, 0]]))


def test_a_very_slow_gyroscope_is_refused():
    with pytest.raises(InputError, match="samples a second"):
        pdrkit.estimate_attitude(at_rest(Rotation.identity(), np.arange(20.0)))
