"""Files whose names say too little, or the wrong thing, against the walk that was written."""

import numpy as np
import pytest

from pdrkit import InputError, estimate_track, read, sim
from pdrkit.sensors import estimate_attitude
from tests.io.exports import G, noted, table, zipped
from tests.io.test_plain import follow_advice

ROUTE = sim.Route().pause(2).walk(12).turn(np.pi / 2).walk(12).turn(-np.pi).walk(12).pause(1)
WALK = sim.simulate(ROUTE, errors=sim.SensorErrors()).rec
T, ACC, GYRO, MAG = WALK.t, WALK.acc, WALK.gyro, WALK.mag
RANDOM = np.random.default_rng(0)


def xyz(*patterns):
    return ",".join(pattern.format(axis) for pattern in patterns for axis in "xyz")


def assert_is_the_walk(rec, *sensors):
    np.testing.assert_allclose(rec.t, T, atol=1e-3)
    for sensor in ("acc", "gyro", *sensors):
        np.testing.assert_allclose(getattr(rec, sensor), getattr(WALK, sensor), atol=2e-3)


def test_chip_names_in_the_order_acc_mag_gyro():
    names = xyz("k6ds3_accelerometer.{}", "yas537_magnetic.{}", "k6ds3_gyroscope.{}")
    assert_is_the_walk(read(table(f"time,{names}", T, ACC, MAG, GYRO)), "mag")


def test_gravity_and_user_acceleration_share_their_unit():
    gravity = np.tile(ACC[:100].mean(axis=0), (len(T), 1))
    names = xyz("rotation_rate_{}", "gravity_{}", "user_acc_{}")
    content = table(f"timestamp,{names}", T, GYRO, -gravity / G, (gravity - ACC) / G)
    assert_is_the_walk(read(content))


def test_no_header_and_housekeeping_before_the_sensors(tmp_path):
    housekeeping = [3.7, 1003.0, 24.0] + RANDOM.normal(0, [0.001, 0.05, 0.01], (len(T), 3))
    content = table("", np.round(T * 1000) + 5000, housekeeping, ACC, np.degrees(GYRO), MAG)
    (path := tmp_path / "log.csv").write_bytes(content)
    try:
        rec = read(path)
    except InputError:
        rec = follow_advice(path)
    assert_is_the_walk(rec, "mag")


def test_a_folder_of_tables_named_after_their_sensors():
    stamps = np.round(T * 1e9).astype(np.int64) + 10**14
    header = "arrival_ts,event_ts,val_x,val_y,val_z"
    files = {
        f"{name}.csv": table(header, stamps + 10**6, stamps, values)
        for name, values in (("Accelerometer", ACC), ("Gyroscope", GYRO))
    }
    assert_is_the_walk(read(zipped(files), name="walk.zip"))


def test_a_rate_stated_above_the_header():
    content = b"// Sample rate: 100.0Hz\n" + table(xyz("Acc_{}", "Gyr_{}"), ACC, GYRO)
    assert_is_the_walk(read(content))


def test_commas_in_the_header_and_spaces_in_the_rows():
    rows = table("", T, ACC, GYRO).replace(b",", b" ")
    assert_is_the_walk(read(f"time,{xyz('acc_{}', 'gyro_{}')}".encode() + rows))


def test_rows_that_hold_only_a_time_are_named_as_the_cause():
    with pytest.raises(InputError, match="only a time"):
        read(table(f"time,{xyz('acc_{}', 'gyro_{}')}", T))


def test_one_sensor_in_uptime_and_the_other_in_unix_time():
    files = {
        "acc.csv": table(f"time,{xyz('acc_{}')}", T + 5000, ACC),
        "gyro.csv": table(f"time,{xyz('gyro_{}')}", T + 1.7e9, GYRO, style=".14g"),
    }
    rec = read(zipped(files), name="walk.zip")
    assert_is_the_walk(rec)
    assert noted(rec, "different clocks")


def test_the_magnetometer_of_an_mpu_9250():
    names = xyz("acc_{}", "gyro_{}", "mag_{}")
    rec = read(table(f"time,{names}", T, ACC, GYRO, MAG[:, [1, 0, 2]] * [1, 1, -1]))
    assert_is_the_walk(rec, "mag")


def test_a_gyroscope_that_falls_silent_costs_no_steps():
    half = len(T) // 2
    files = {
        "acc.csv": table(f"time,{xyz('acc_{}')}", T, ACC),
        "gyro.csv": table(f"time,{xyz('gyro_{}')}", T[:half], GYRO[:half]),
    }
    track = estimate_track(read(zipped(files), name="walk.zip"))
    assert len(track.steps) == pytest.approx(len(estimate_track(WALK).steps), abs=1)
    assert noted(track, "gyroscope was silent")


def test_a_gap_reaches_the_tracks_notes():
    kept = (T < 10) | (T > 14)
    rec = read(table(f"time,{xyz('acc_{}', 'gyro_{}')}", T[kept], ACC[kept], GYRO[kept]))
    assert noted(estimate_track(rec), "nothing was recorded for 4.0 s")


def test_raw_counts_are_refused():
    with pytest.raises(InputError, match="raw counts"):
        read(table(f"time,{xyz('acc_{}')}", T, np.round(ACC / G * 16384)))


def test_bare_axes_without_gravity_are_offered_as_such(tmp_path):
    linear = ACC - estimate_attitude(WALK).apply([0, 0, G], inverse=True)
    (path := tmp_path / "walk.csv").write_bytes(table("time,x,y,z", T, linear))
    rec = follow_advice(path)
    assert rec.acc is None
    np.testing.assert_allclose(rec.linear_acc, linear, atol=1e-6)


def test_numbered_sensors_after_a_column_of_words():
    names = "time,Activity,AccelX_5,AccelY_5,AccelZ_5,GyroX_5,GyroY_5,GyroZ_5"
    assert_is_the_walk(read(table(names, T, "walk", ACC, GYRO)))
