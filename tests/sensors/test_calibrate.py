"""Calibration against imucal, held-out real poses, and simulated devices with known errors."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from benchmarks.calibration import imucal_terms, left_out_errors
from pdrkit import InputError, Recording, datasets, sensors, sim, view
from pdrkit.core import signals
from pdrkit.core.frames import GRAVITY
from pdrkit.core.metrics import rms

FACES = np.vstack([np.eye(3), -np.eye(3)])
SIX = Rotation.concatenate([Rotation.align_vectors([0, 0, 1], up)[0] for up in FACES])
PHONE = sim.SensorErrors.phone(1, acc_bias=[0.3, -0.2, 0.4], hard_iron=[150, -60, 300])
seeds = st.integers(0, 2**32)


def session(poses="six", **options):
    return sim.calibration_session(poses, **{"errors": PHONE} | options)


def directions(count):
    """Unit vectors spread evenly over the sphere."""
    z, angle = np.linspace(-0.95, 0.95, count), 2.4 * np.arange(count)
    return np.column_stack([*(np.sqrt(1 - z**2) * [np.cos(angle), np.sin(angle)]), z])


def ring(count, z=0.0):
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack(
        [*(np.sqrt(1 - z**2) * np.array([np.cos(angle), np.sin(angle)])), 0 * angle + z]
    )


def fumbled(seconds, after):
    """Sixteen poses, with the device turned this way and that in the hand after some of them."""
    steady, rng = session(16, turns=False).truth, np.random.default_rng(1)
    t = np.arange(100 * seconds) / 100
    fade = np.sin(np.pi / 2 * np.minimum(np.minimum(t, seconds - t), 1))[:, None] ** 2
    ends = [0, *np.searchsorted(steady.t, steady.extras["still_times"][after, 1])]
    parts = []
    for first, stop in pairwise(ends):
        sway = signals.lowpass(t, rng.normal(size=(len(t), 3)), 1.0)
        turning = Rotation.from_rotvec(0.5 * fade * sway / sway.std())
        parts += [steady.attitude[first:stop], steady.attitude[stop - 1] * turning]
    attitude = Rotation.concatenate([*parts, steady.attitude[ends[-1] :]])
    n = len(attitude)
    return sim.measure(np.arange(n) / 100, attitude, np.zeros((n, 3)), errors=PHONE)


@pytest.fixture(scope="module")
def six():
    return session()


@pytest.fixture(scope="module")
def ferraris(real_data):
    real_data("calib-imucal")
    pytest.importorskip("imucal")
    walk = datasets.load("calib-imucal")["ferraris"]
    return walk, imucal_terms(walk)


def test_agrees_with_imucal_on_its_labelled_sections(ferraris):
    walk, theirs = ferraris
    rows, times = walk.truth.extras["section_rows"], walk.truth.extras["sections"]
    rests = [slice(*span) for part, span in rows.items() if "rot" not in part]
    acc = sensors.fit_six_position([walk.rec.acc[r].mean(axis=0) for r in rests], gravity=9.81)
    assert np.allclose(acc.matrix, theirs["acc matrix"], rtol=0, atol=1e-12)
    assert np.allclose(acc.bias, theirs["acc bias"], rtol=0, atol=5e-4)
    turns = [times[f"{axis}_rot"] for axis in "xyz"]
    gyro = sensors.fit_known_turns(walk.rec, turns, -2 * np.pi * np.eye(3), theirs["gyro bias"])
    assert np.allclose(gyro.matrix, theirs["gyro matrix"], rtol=0, atol=5e-4)


def test_agrees_with_imucal_without_the_labels(ferraris):
    walk, theirs = ferraris
    ours = sensors.calibrate(walk.rec, gravity=9.81)
    assert np.allclose(ours.acc.bias, theirs["acc bias"], rtol=0, atol=2e-3)
    # We also use the rests around the turns, where a face was put down up to 0.25° differently.
    assert np.allclose(ours.acc.matrix, theirs["acc matrix"], rtol=0, atol=np.radians(0.25))
    same_rests = sensors.calibrate(walk.rec.between(4, 60), gravity=9.81)
    assert np.allclose(same_rests.acc.matrix, theirs["acc matrix"], rtol=0, atol=2e-4)
    assert np.allclose(ours.gyro.bias, theirs["gyro bias"], rtol=0, atol=1e-4)
    assert np.allclose(ours.gyro.scale, np.linalg.norm(theirs["gyro matrix"], axis=1) - 1, 0, 5e-4)
    assert np.allclose(ours.gyro.matrix, theirs["gyro matrix"], rtol=0, atol=4e-3)
    assert "Warning" not in repr(ours)


def test_real_poses_left_out_of_the_fit_measure_gravity(real_data):
    real_data("calib-imutk")
    walk = datasets.load("calib-imutk")["xsens"]
    readings, gravity = sensors.find_still_poses(walk.rec).acc, walk.truth.extras["gravity"]
    assert len(readings) > 30 and rms(np.linalg.norm(readings, axis=1) - gravity) > 0.5
    assert rms(left_out_errors(readings, gravity)) < 0.01
    # The three gyroscopes are of one make, and nothing tells the fit so.
    assert np.ptp(sensors.calibrate(walk.rec, gravity=gravity).gyro.scale) < 0.005


@given(seeds)
def test_exact_readings_give_the_exact_terms(seed):
    rng = np.random.default_rng(seed)
    error, bias = rng.uniform(-0.03, 0.03, (3, 3)), rng.uniform(-0.7, 0.7, 3)
    for fit, matrix, true, strength in (
        (sensors.fit_six_position, error, rng.permutation(FACES), {"gravity": 9.79}),
        (sensors.fit_any_pose, np.tril(error), directions(12), {"gravity": 9.83}),
        (sensors.fit_magnetometer, 3 * (error + error.T), directions(40), {"field": 48}),
    ):
        readings = max(strength.values()) * true @ (np.eye(3) + matrix).T + bias
        model = fit(readings, **strength)
        assert np.allclose(model.matrix, np.eye(3) + matrix, atol=1e-6)
        assert np.allclose(model.bias, bias, atol=1e-5)


def test_finds_every_rest_and_no_turn(six):
    poses, true = sensors.find_still_poses(six.rec), six.truth.extras["still_times"]
    assert poses.times.shape == true.shape == poses.to_frame().values[:, :2].shape
    assert np.abs(poses.times - true).max() < 0.6
    assert len(view.plot_poses(six.rec, poses).layout.shapes) == len(true)


@pytest.mark.parametrize(
    ("poses", "turns", "rate", "methods"),
    [
        ("six", True, 100, ("six-position", "3 whole turns")),
        ("six", True, 25, ("six-position", "3 whole turns")),
        (16, False, 100, ("any-pose", "moves")),
        (16, True, 400, ("any-pose", "3 whole turns")),
    ],
)
def test_recovers_a_simulated_phone(poses, turns, rate, methods):
    found = sensors.calibrate(session(poses, turns=turns, rate=rate).rec)
    assert all(method in note for method, note in zip(methods, found.notes, strict=False))
    assert "Warning" not in repr(found)
    assert np.allclose(found.acc.bias, PHONE.acc_bias, atol=0.005)
    assert np.allclose(found.acc.matrix, PHONE.acc_matrix, atol=0.001)
    assert np.allclose(found.gyro.bias, PHONE.gyro_bias, atol=2e-4)
    assert np.allclose(found.gyro.matrix, PHONE.gyro_matrix, atol=0.001)
    assert np.allclose(found.mag.bias, PHONE.hard_iron, atol=0.5)
    shape = PHONE.soft_iron / np.cbrt(np.linalg.det(PHONE.soft_iron))
    assert np.allclose(found.mag.matrix, shape, atol=0.01)


def test_each_sensor_gets_what_the_recording_allows(six):
    alone = sensors.calibrate(replace(six.rec, gyro=None, mag=None))
    assert alone.gyro is alone.mag is None
    assert np.allclose(alone.acc.bias, PHONE.acc_bias, atol=0.005)
    rec = session(turns=False).rec
    found = sensors.calibrate(replace(rec, mag=rec.mag + 40 * (rec.t[:, None] > 15)))
    assert np.array_equal(found.gyro.matrix, np.eye(3)) and "bias only" in found.notes[1]
    assert found.mag is None and found.notes[2].startswith("Warning: mag is not calibrated")


def test_a_turn_with_a_gap_is_not_used(six):
    start, end = six.truth.extras["turn_times"][0]
    keep = np.abs(six.rec.t - start - 0.4) > 0.4
    rec = Recording.from_arrays(six.rec.t[keep], six.rec.acc[keep], six.rec.gyro[keep])
    assert "whole turns" not in sensors.calibrate(rec).notes[1]
    with pytest.raises(InputError, match="not recorded whole"):
        sensors.fit_known_turns(rec, [[start - 1, end]] * 3, np.eye(3), np.zeros(3))


@pytest.mark.parametrize("fault", ["rocks", "ends leaning"])
def test_a_turn_that_leaves_the_table_is_not_taken_for_a_whole_turn(six, fault):
    true = six.truth
    start, end = true.extras["turn_times"][0]
    if fault == "rocks":
        tilt = np.interp(true.t, [start, (start + end) / 2, end], [0, 0.3, 0])
    else:  # on its cable, until it is next picked up
        tilt = np.interp(true.t, end + np.array([-1, -0.2, 4.2, 6]), [0, 0.1, 0.1, 0])
    attitude = true.attitude * Rotation.from_rotvec(np.outer(tilt, [0, 1, 0]))
    found = sensors.calibrate(sim.measure(true.t, attitude, true.xyz, errors=PHONE))
    assert np.allclose(found.gyro.matrix, PHONE.gyro_matrix, atol=0.003)


def test_a_long_steady_turn_is_not_taken_for_the_bias():
    rec = sim.still(30, errors=PHONE).rec
    turntable = replace(rec, gyro=rec.gyro + np.outer(rec.t > 8, [0, 0, 0.6]))
    assert np.allclose(sensors.find_still_poses(turntable).gyro_bias, PHONE.gyro_bias, atol=1e-3)


@pytest.mark.parametrize(("seconds", "after"), [(8, [*range(16)]), (60, [3, 7, 11])])
def test_long_moves_do_not_spoil_the_gyroscope(seconds, after):
    found = sensors.calibrate(fumbled(seconds, after))
    assert np.allclose(found.gyro.matrix, PHONE.gyro_matrix, atol=0.002)


def test_a_gyroscope_with_an_axis_reversed_is_mended():
    rec, mirror = session(16, turns=False).rec, np.diag([1, 1, -1])
    found = sensors.calibrate(replace(rec, gyro=rec.gyro @ mirror))
    assert np.allclose(found.gyro.matrix, mirror @ PHONE.gyro_matrix, atol=0.001)


def test_moves_that_saturate_the_gyroscope_are_told_their_cure():
    rec = session(16, turns=False).rec
    limit = np.abs(rec.gyro).max() / 2
    note = sensors.calibrate(replace(rec, gyro=rec.gyro.clip(-limit, limit))).notes[1]
    assert "bias only" in note and "Move more gently" in note


def test_crooked_faces_spare_the_bias_and_get_a_warning():
    crooked = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.02, (6, 3))) * SIX
    found = sensors.calibrate(session(crooked, turns=False).rec)
    assert np.allclose(found.acc.bias, PHONE.acc_bias, atol=0.01)
    assert np.allclose(found.acc.scale, PHONE.acc_scale, atol=0.002) and not found.acc.skew.any()
    assert "Warning: the poses were crooked" in repr(found)


def test_a_phone_held_in_a_trembling_hand():
    rng, steady = np.random.default_rng(0), session(16, hold=5, turns=False).truth
    t = np.arange(len(steady.t)) / 100
    sway = signals.lowpass(t, rng.normal(size=(len(t), 6)), 1.0)
    sway /= sway.std()
    attitude = Rotation.from_rotvec(0.005 * sway[:, :3]) * steady.attitude
    rec = sim.measure(t, attitude, steady.xyz + 5e-4 * sway[:, 3:], errors=PHONE)
    found = sensors.calibrate(rec)
    # A sway may split a rest in two, but none may be lost.
    middles = sensors.find_still_poses(rec).times.mean(axis=1)
    assert all(np.any((a < middles) & (middles < b)) for a, b in steady.extras["still_times"])
    assert "any-pose" in found.notes[0]
    assert np.allclose(found.acc.bias, PHONE.acc_bias, atol=0.01)


def test_a_wrong_unit_of_gravity_gets_a_warning(six):
    assert "Check its unit" in repr(sensors.calibrate(six.rec, gravity=1))


def test_a_spike_and_a_long_rest_do_not_move_the_ellipsoid():
    readings = np.vstack([48 * directions(1000), np.tile([0, 0, 49], (5000, 1)), [[900, 0, 0]]])
    assert np.allclose(sensors.fit_magnetometer(readings + 20).bias, 20, atol=0.1)


@pytest.mark.parametrize(
    ("poses", "message"),
    [
        (SIX[:1], "Too few poses.* 1 of its six"),
        (SIX[:5], r"Too few poses.*pointing up: -z \(back\)\.$"),
        (SIX[[0, 1, 3, 4]], r"coplanar.*\+z \(screen\), -z"),
        (Rotation.from_rotvec(np.outer(np.arange(12) / 2, [1, 0, 0])), "coplanar"),
    ],
)
def test_too_few_or_coplanar_poses(poses, message):
    with pytest.raises(InputError, match=f"simulated calibration: .*{message}"):
        sensors.calibrate(session(poses, turns=False).rec)


@pytest.mark.parametrize(
    ("up", "message"),
    [
        (np.empty((0, 3)), "Too few"),
        (directions(8), "Too few"),
        (np.tile(FACES, (3, 1)), "Too few"),
        (ring(20), "coplanar"),
        (ring(20, 0.6), "coplanar"),
        (np.vstack([ring(20, 0.5), ring(20, -0.5)]), "too few directions"),
        (np.vstack([ring(20), ring(20)[:, ::-1]]), "too few directions"),
        (np.full((12, 3), np.nan), "NaN"),
        (np.ones((12, 2)), "shape"),
    ],
)
def test_readings_that_fix_no_ellipsoid(up, message):
    noise = np.random.default_rng(0).normal(0, 0.002, up.shape)
    with pytest.raises(InputError, match=message):
        sensors.fit_any_pose(GRAVITY * up + noise)
    with pytest.raises(InputError, match=message):
        sensors.fit_magnetometer(48 * up + noise * (message != "Too few"))


def test_recordings_that_are_no_calibration():
    walk = sim.simulate(sim.Route().walk(20)).rec
    for rec in (walk, walk.between(0, 0.05), sim.still(10).rec):
        with pytest.raises(InputError, match="Too few poses"):
            sensors.calibrate(rec)
        with pytest.raises(InputError, match="Turn the device slowly"):
            sensors.fit_magnetometer(rec.mag)
    with pytest.raises(InputError, match="needs the accelerometer"):
        sensors.calibrate(replace(walk, acc=None))
    with pytest.raises(InputError, match="gravity must be a positive.*-9.8"):
        sensors.calibrate(walk, gravity=-9.8)


def test_turns_about_two_axes_are_refused(six):
    times = six.truth.extras["turn_times"]
    for count, angles in ((2, np.eye(3)[:2]), (3, [[1, 0, 0], [0, 1, 0], [1, 1, 0]])):
        with pytest.raises(InputError, match="Too few turns, or their axes are coplanar"):
            sensors.fit_known_turns(six.rec, times[:count], angles, np.zeros(3))


def test_the_drawn_phone_stands_up():
    drawn = view.plot_phone(Rotation.from_rotvec([np.pi / 2, 0, 0]), {"<b>": [0, 5, 0]})
    labels = {
        t.text[0]: np.r_[t.x, t.y, t.z] for t in drawn.data if t["type"] != "mesh3d" and t.text
    }
    assert np.allclose(labels["y"], [0, 0, 1.15]) and np.allclose(labels["z"], [0, -1.15, 0])
    assert "&lt;b&gt;" in labels
