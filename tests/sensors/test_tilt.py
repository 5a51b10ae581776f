"""The taught heading and tilt methods, against closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pdrkit import InputError, Recording, sensors
from pdrkit.core import frames, metrics

T = np.arange(0, 60, 0.02)


def quarter_turn(tilt):
    t = T[T <= 3]
    up = Rotation.from_euler("x", tilt, degrees=True).inv().apply([0, 0, 1])
    return Recording(
        t, np.tile(frames.GRAVITY * up, (len(t), 1)), np.tile(np.pi / 6 * up, (len(t), 1))
    )


def test_a_25_degree_tilt_shrinks_a_right_angle_by_its_cosine():
    rec = quarter_turn(25)
    assert np.degrees(sensors.gyro_heading(rec, use_tilt=False)[-1]) == pytest.approx(
        81.57, abs=0.01
    )
    assert np.degrees(sensors.gyro_heading(rec)[-1]) == pytest.approx(90)
    attitude = sensors.tilt_ekf(rec)
    assert np.degrees(metrics.heading_errors(attitude[-1], attitude[0])) == pytest.approx(90)


def test_the_ekf_follows_a_rocking_turning_sensor_by_its_gyroscope():
    t = np.arange(0, 12, 0.005)  # the paper samples at 205 Hz
    rocking = np.clip(t - 1, 0, 1)[:, None] * np.sin(np.outer(t, [0.9, 2.0, 1.3])) * [1, 0.4, 0.3]
    true = Rotation.from_euler("ZXY", rocking)
    gyro = np.zeros((len(t), 3))
    gyro[1:-1] = (true[:-2].inv() * true[2:]).as_rotvec() / 0.01
    rec = Recording(t, true.inv().apply([0, 0, frames.GRAVITY]), gyro)
    assert np.degrees(metrics.tilt_errors(sensors.tilt_ekf(rec, acc_noise=1e3), true).max()) < 1


def test_the_ekf_refuses_an_upright_phone():
    with pytest.raises(InputError, match="estimate_attitude"):
        sensors.tilt_ekf(quarter_turn(85))


def test_a_bias_tilts_the_complementary_filter_by_bias_times_time_constant():
    rec = Recording(
        T, np.tile([0, 0, frames.GRAVITY], (len(T), 1)), np.tile([0.01, 0, 0], (len(T), 1))
    )
    assert sensors.complementary_filter(rec, tilt_time=4)[-1].magnitude() == pytest.approx(
        0.04, 0.02
    )


@pytest.mark.parametrize("between, turned", [((0, 10), 0), ((0, 99), 2 * np.pi)])
def test_drift_is_measured_between_known_headings(between, turned):
    true = 2 * np.pi * np.clip((T - 10) / 40, 0, 1)
    assert np.allclose(sensors.remove_drift(T, true + 0.01 * T, between, turned=turned), true)


def test_nothing_drifts_during_a_gap():
    t = np.r_[T, T + 100]
    assert np.allclose(sensors.remove_drift(t, 0.01 * np.r_[T, T + T[-1]], (0, 10)), 0)
    for between in [(5, 5), (70, 90), (200, 300)]:
        with pytest.raises(InputError, match="choose"):
            sensors.remove_drift(t, 0 * t, between)


def test_a_blend_follows_a_step_exponentially_and_the_short_way_round():
    compass = np.where(T < 10, 3.0, -3.0)
    blend = sensors.blend_headings(T, 0 * T, compass, time_constant=5)
    share = (np.interp(15, T, blend) - 3) / (2 * np.pi - 6)
    assert share == pytest.approx(1 - 1 / np.e, abs=0.005)
    assert np.allclose(sensors.blend_headings(T, 0 * T, compass, disturbed=T > 5), 3)


def test_a_disturbance_is_told_from_a_turn():
    turn, bump = np.clip(T - 10, 0, 4), np.exp(-(((T - 40) / 2) ** 2))
    disturbed = sensors.compass_disturbed(T, frames.wrap(turn + bump + 2), turn + 0.005 * T)
    assert disturbed[bump > 0.3].all() and not disturbed[np.abs(T - 40) > 8].any()


@pytest.mark.parametrize(
    "call",
    [
        lambda: sensors.blend_headings(T, T, T, time_constant=0),
        lambda: sensors.blend_headings(T, T, T[1:]),
        lambda: sensors.compass_disturbed(T, T, T, window=0),
        lambda: sensors.complementary_filter(quarter_turn(0), tilt_time=-1),
        lambda: sensors.tilt_ekf(quarter_turn(0), acc_noise=np.nan),
        lambda: sensors.estimate_attitude(quarter_turn(0), declination=np.nan),
        lambda: sensors.estimate_attitude(quarter_turn(0), declination=12),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
