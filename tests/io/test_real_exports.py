"""Real exports against figures that were measured on the raw files by other means."""

import numpy as np
import pytest

from pdrkit import InputError, read
from tests.io.exports import noted
from tests.io.test_plain import follow_advice

ALL = "acc gyro mag pressure orientation gps"
# Samples (None where held rows go), duration in s, mean length of the acceleration, sensors.
FACTS = {
    "androsensor/semicolon-gesture.csv": (None, 1.640, 9.910, "acc gyro mag"),
    "getsensordata/library-walk.txt": (6891, 136.859, 10.007, ALL),
    "gnsslogger/pixel-v3.txt": (10, 508.664, 9.197, "acc gyro mag orientation gps"),
    "gpx/korita-zbevnica.gpx": (176 + 337, 13381, None, "gps"),
    "matlab-mobile/walk.mat": (7475, 74.564, 9.777, "acc gyro mag orientation"),
    "nmea/gnsslogger-wrapped.nmea": (48, 564, None, "gps"),
    "phyphox/android-stairs.zip": (15047, 29.986, 9.939, "acc gyro"),
    "phyphox/custom-experiment-walk.xls": (64, 12.646, 9.938, "acc gyro pressure gps"),
    "phyphox/gyroscope-only.xls": (1170, 11.653, None, "gyro"),
    "phyphox/ios-walk-paused.zip": (4501, 44.997 + 26.605, 13.730, "acc gyro mag pressure gps"),
    "phyphox/ios-walk.zip": (10577, 105.048, 9.845, "acc gyro mag gps"),
    "phyphox/linear-tab.csv": (76, 0.772, 6.841, "linear_acc"),
    "physics-toolbox/android-multi-record.csv": (None, 44.105, 10.190, "acc gyro"),
    "physics-toolbox/clock-time-gforce-pocket.csv": (6268, 120.907 - 58.09, 10.244, "acc"),
    "physics-toolbox/clock-time-linear-gyro-hand.csv": (7708, 76.702, 1.368, "linear_acc gyro"),
    "sensor-logger/android-2021-texting-27-steps.zip": (2150, 21.487, 9.854, ALL[:-4]),
    "sensor-logger/android-2026-walk": (489, 8.717, 9.807, "acc gyro"),
    "sensor-logger/ios-2021-hand-28-steps.zip": (
        1742,
        17.433,
        9.754,
        "acc gyro pressure orientation",
    ),
    "sensor-logger/ios-2022.json": (79, 7.828, None, "acc gyro pressure orientation gps"),
    "sensor-logger/ios-2025-all-sensors.zip": (2515, 24.964, 12.297, ALL),
    "sensor-logger/ios-2026-walk-no-gravity": (904, 9.074, 9.873, "acc gyro"),
    "sensorlog/ios-walk.csv": (600, 35.693, 10.930, ALL),
}
FACE_UP = ("2021", "2026", "library", "matlab", "phyphox/ios-walk.zip")


@pytest.mark.parametrize("name", FACTS)
def test_phone_export(real_data, name):
    rec = read(real_data("phone-exports") / name)
    samples, duration, length, sensors = FACTS[name]
    assert rec.sensors == tuple(sensors.split())
    assert samples in (None, len(rec))
    assert rec.duration == pytest.approx(duration, abs=0.002)
    if length:
        acceleration = getattr(rec, rec.sensors[0])
        assert np.linalg.norm(acceleration, axis=1).mean() == pytest.approx(length, rel=0.005)
    if any(word in name for word in FACE_UP):
        assert rec.acc[:, 2].mean() > 8
    if rec.pressure is not None:
        assert 9e4 < rec.pressure.mean() < 1.05e5
    if rec.orientation is not None:
        np.testing.assert_allclose(
            rec.orientation.apply(rec.acc).mean(axis=0), [0, 0, 9.8], atol=0.7
        )
        # These two have an arbitrary yaw: one says so, the other disagrees with its compass.
        assert rec.has_north != name.startswith(("sensorlog/", "sensor-logger/android-2021"))
        if rec.has_north and rec.mag is not None:
            east, north, _ = rec.orientation.apply(rec.mag).mean(axis=0)
            assert abs(np.degrees(np.arctan2(east, north))) < 20


def test_every_export_is_covered_and_the_damaged_one_is_refused(real_data):
    folder = real_data("phone-exports")
    [other] = {path.relative_to(folder).as_posix() for path in folder.glob("*/*")} - set(FACTS)
    with pytest.raises(InputError, match="spreadsheet.*thousands separator"):
        read(folder / other)


def test_hidden_pause(real_data):
    [[start, end]] = read(real_data("phone-exports") / "phyphox/ios-walk-paused.zip").gaps
    assert (start, end - start) == pytest.approx((21.381, 26.6), abs=0.05)


def test_mall_trace(real_data):
    rec = read(next((real_data("ilc2020-mall") / "site2/F1/path_data_files").glob("*a0d4*")))
    assert 49.5 < rec.rate < 50.7 and rec.has_north and not noted(rec, "Warning")
    assert 1.572e9 < rec.clock_offset == rec.start_time < 1.576e9  # November 2019


def test_xio_needs_no_help(real_data):
    rec = read(real_data("foot-xio-loop") / "short_walk.csv.gz")
    assert len(rec) == 16_539 - 205
    np.testing.assert_allclose(rec.acc[:100].mean(axis=0) / 9.81, [-0.49, 0.24, 0.83], atol=0.02)


@pytest.mark.parametrize(
    ("folder", "pattern", "rate"),
    [
        ("foot-gaitmap", "imu_sample.csv.gz", None),
        ("foot-llio-strides", "*_39.csv.gz", 200),
        ("foot-openshoe", "walk_44.txt.gz", None),
        ("ict-stride-length", "*11-33-56*", 100),
        ("oxford-steps", "validation/user1_hand*", 100),
        ("rtk-backyard-walk", "imu_1730.csv.gz", 100),  # a third of its rows are held values
        ("rtk-backyard-walk", "imu_1730_sf.csv.gz", 152),
        ("stairs-foot-multifloor", "trial1-1F*", None),
        ("stairs-foot-ximu", "spiral*", None),
    ],
)
def test_other_sets_read_by_the_advised_call(real_data, folder, pattern, rate):
    path = next(real_data(folder).glob(pattern))
    rec = read(path) if folder == "foot-llio-strides" else follow_advice(path)
    assert 9.3 < np.median(np.linalg.norm(rec.acc[:200], axis=1)) < 11
    assert rec.gyro is None or 1 < np.abs(rec.gyro).max() < 35
    assert rec.rate == pytest.approx(rate or 100, rel=0.04)
