"""Plain tables: by their names, by what the caller says, and the advice when neither is enough."""

import re

import numpy as np
import pytest

import pdrkit
from pdrkit import InputError, read
from tests.io import exports
from tests.io.exports import UNIX, G, T, acc, assert_is_the_motion, gyro, mag, noted, table

MS = np.round(T * 1000).astype(int)


def follow_advice(path):
    """Make the call that the error message shows."""
    with pytest.raises(InputError) as refusal:
        read(path)
    call = re.search(r"pdrkit\.read\(.*\)", str(refusal.value))[0]
    return eval(call, {"pdrkit": pdrkit})


@pytest.mark.parametrize(
    ("time", "times", "name", "factor"),
    [
        ("Time (s)", T, "Accelerometer {} (g)", 1 / G),
        ("timestamp_ms", MS, "acc_{}_g", 1 / G),
        ("t [µs]", MS * 1000, "a{} [m/s²]", 1),
        ("#timestamp [ns]", MS * 10**6, "imu-7:scaledAccel{} [m s^-2]", 1),
        ("time/min", T / 60, "{}-axis acceleration (mg)", 1000 / G),
        ("Timestamp", UNIX * 1000 + MS, "Acc{}", 1),
        ("datetime", exports.clock_text(T + 6398, "%d/%m/%Y %H:%M:%S.%f"), "acc {}", 1),
    ],
)
def test_names_and_units(time, times, name, factor):
    header = ",".join([time, "label", *map(name.format, "ZXY")])
    content = table(header, times, "walk", factor * acc(T)[:, [2, 0, 1]])
    assert_is_the_motion(read(content), "acc")


def test_every_unit_is_converted_and_noted():
    vectors = (("acc", "g"), ("gyro", "°/s"), ("mag", "G"))
    names = [f"{sensor}_{axis} ({unit})" for sensor, unit in vectors for axis in "xyz"]
    columns = (acc(T) / G, np.degrees(gyro(T)), mag(T) / 100, exports.pressure(T) / 1000)
    rec = read(table(",".join(["time (ms)", *names, "pressure (kPa)"]), MS, *columns))
    assert_is_the_motion(rec, "acc gyro mag pressure")
    assert all(noted(rec, f"from {unit} to") for unit in ("ms", "g", "deg/s", "gauss", "kPa"))


def test_our_own_frame_reads_back():
    frame = exports.read_files(exports.sensor_logger()).to_frame()
    assert_is_the_motion(read(frame.to_csv().encode()), "acc gyro mag pressure orientation")


def test_acceleration_without_gravity_does_not_pass_for_g():
    rec = read(table("t,acc_x,acc_y,acc_z", T, exports.linear(T)))
    assert noted(rec, "took t in s, acc in m/s^2") and noted(rec, "gravity removed")


def test_fixes_minutes_apart_in_unix_seconds():
    t = 120 * np.arange(20)
    rec = read(table("time,lat,lon", UNIX + t, exports.latitude(t), 11.0))
    np.testing.assert_allclose(rec.gps.t, t)


def test_a_preamble_longer_than_the_rows_that_are_sampled():
    assert_is_the_motion(read(b"# remark\n" * 75 + exports.plain()["walk.csv"]), "acc gyro mag")


def test_nanoseconds_since_boot_do_not_pass_for_a_date():
    content = table("time,acc_x,acc_y,acc_z", 2 * 10**15 + MS * 10**6, acc(T))
    rec = read(content)
    np.testing.assert_allclose(rec.t, T, atol=1e-9)
    assert noted(rec, "took t in ns") and rec.start_time is None


@pytest.mark.parametrize(
    "options",
    [
        {"columns": {"t": 1, "acc": [2, 3, 4]}, "units": {"t": "ms", "acc": "g"}},
        {"columns": {"acc_x": -3, "acc_y": -2, "acc_z": -1}, "units": {"acc": "g"}, "rate": 50},
        {"columns": [None, "t (ms)", "acc_x (g)", "acc_y", "acc_z"]},
    ],
)
def test_columns_units_and_rate(options):
    content = exports.text(exports.lines("tag", MS, -acc(T) / G, separator="  "))
    assert_is_the_motion(read(content, sign="ios", **options), "acc")


def test_columns_by_name_keep_the_headers_units_and_other_sensors():
    header = "Zeit (ms),vor (g),quer (g),hoch (g),gyro_x (rad/s),gyro_y (rad/s),gyro_z (rad/s)"
    content = table(header, MS, acc(T) / G, gyro(T))
    rec = read(content, columns={"t": "Zeit", "acc": ["vor (g)", "QUER", 3]})
    assert_is_the_motion(rec, "acc gyro")


def test_units_overrule_the_file():
    rec = exports.read_files(exports.phyphox(), units={"gyro": "deg/s"})
    np.testing.assert_allclose(rec.gyro, np.radians(gyro(T)), atol=1e-8)


@pytest.mark.parametrize("name", ["speed", "speed (mph)"])
def test_units_hold_for_the_speed_of_fixes(name):
    content = table(f"t (s),lat,lon,{name}", exports.FIX_TIMES, 48.0, 11.0, 5.4)
    np.testing.assert_allclose(read(content, units={"speed": "km/h"}).gps.speed, 1.5)


FINE = np.arange(400) / 100
AXES = "AccX,AccY,AccZ,GyrX,GyrY,GyrZ"
TWO_FEET = "left," * 6 + "right," * 5 + "right\n" + AXES + "," + AXES


@pytest.mark.parametrize(
    "content",
    [
        table(AXES, acc(FINE), gyro(FINE)),
        table("time," + AXES, np.arange(400) * 10, acc(FINE) / G, np.degrees(gyro(FINE))),
        table("", np.arange(400) * 10**7, acc(FINE) / G, gyro(FINE)),
        table(TWO_FEET, acc(FINE), gyro(FINE), -acc(FINE), -gyro(FINE)),
    ],
    ids=["no times", "no units", "no header", "two devices"],
)
def test_the_advised_call_works(tmp_path, content):
    (path := tmp_path / "it's a walk.csv").write_bytes(content)
    rec = follow_advice(path)
    np.testing.assert_allclose(rec.t, FINE, atol=1e-9)
    np.testing.assert_allclose(rec.acc, acc(FINE), atol=1e-6)
    np.testing.assert_allclose(rec.gyro, gyro(FINE), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"acc": [1, 2]}}, "3 column"),
        ({"columns": {"acc": [1, 2, 99]}}, "no column 99"),
        ({"columns": {"t": "when"}}, "no column 'when'"),
        ({"columns": {"speedo": 1}}, "key 'speedo'"),
        ({"columns": "t,acc"}, "dict, or a list"),
        ({"units": {"acc": "rad/s"}}, "not a unit of acc"),
        ({"units": "g"}, "units is a str.*a dict"),
        ({"rate": 0}, "rate is 0"),
        ({"rate": "fast"}, "rate is 'fast'"),
        ({"sign": -1}, "no sign called.*android, ios"),
    ],
)
def test_wrong_arguments(options, cause):
    with pytest.raises(InputError, match=cause):
        exports.read_files(exports.plain(), **options)
