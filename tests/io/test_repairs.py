"""The shared stage: each kind of fault, in streams whose true values are known."""

import numpy as np
import pytest

from tests.io import exports
from tests.io.exports import T, acc, gyro, mag, noted, read_files, table

UNITS = {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"}
LONG = np.arange(1000) / 50


def read_streams(**streams):
    """Each sensor's (times, values) in a table of its own."""
    files = {}
    for name, (t, values) in streams.items():
        axes = [f"q{part}" for part in "xyzw"] if name == "orientation" else "xyz"
        unit = UNITS.get(name)
        header = ",".join(["t (s)", *(f"{name}_{a} ({unit})" if unit else a for a in axes)])
        files[f"{name}.csv"] = table(header, t, values)
    return read_files(files)


def test_a_faster_stream_is_not_aliased():
    fast = np.arange(10_000) / 500
    shake = np.sin(2 * np.pi * 49 * fast)[:, None]  # would appear as 1 Hz at 50 Hz
    rec = read_streams(acc=(LONG, acc(LONG)), gyro=(fast, gyro(fast) + shake))
    np.testing.assert_allclose(rec.gyro[25:-25], gyro(LONG)[25:-25], atol=1e-3)
    assert rec.rates == pytest.approx({"acc": 50, "gyro": 500})


def test_saturation_is_seen_before_filtering_hides_it():
    fast = np.arange(10_000) / 500
    clipped = np.clip(np.outer(np.sin(7.3 * fast), [9.5, 0, 0]), -8.7, 8.7) + gyro(fast) * [0, 1, 1]
    assert noted(read_streams(acc=(LONG, acc(LONG)), gyro=(fast, clipped)), "gyro is saturated")


def test_streams_are_aligned_by_time_and_not_by_row():
    late = np.arange(0.113, 20, 1 / 30)
    rec = read_streams(acc=(LONG, acc(LONG)), mag=(late, mag(late)))
    np.testing.assert_allclose(rec.mag[6:], mag(LONG)[6:], atol=0.01)


def test_a_gap_in_the_gyroscope_is_a_gap_in_the_recording():
    kept = (LONG <= 5) | ((LONG >= 8) & (LONG <= 17))
    rec = read_streams(acc=(LONG, acc(LONG)), gyro=(LONG[kept], gyro(LONG[kept])))
    np.testing.assert_allclose(rec.gaps, [[5, 8]])
    assert rec.duration == pytest.approx(17.5)
    np.testing.assert_allclose(rec.acc, acc(rec.t), atol=1e-6)


def test_an_aid_that_fails_does_not_cost_the_walk():
    kept = (LONG < 5) | (LONG > 8)
    quaternions = exports.attitude(LONG).as_quat()
    rec = read_streams(
        acc=(LONG, acc(LONG)),
        gyro=(T, gyro(T)),
        mag=(LONG[kept], mag(LONG[kept])),
        orientation=(LONG[kept], quaternions[kept]),
    )
    assert len(rec) == len(LONG) and rec.sensors == ("acc", "mag")
    assert noted(rec, "gyro covers only 2") and noted(rec, "mag: 3.0 s without readings")


def test_orientation_is_interpolated_across_a_change_of_sign():
    slow = LONG[::5]
    quaternions = exports.attitude(slow).as_quat() * (-1) ** np.arange(len(slow))[:, None]
    rec = read_streams(acc=(LONG, acc(LONG)), orientation=(slow, quaternions))
    assert (rec.orientation * exports.attitude(LONG).inv())[:-5].magnitude().max() < 1e-4


def test_orientation_that_contradicts_the_other_sensors():
    true = exports.attitude(T)
    rec = read_streams(acc=(T, acc(T)), orientation=(T, true.inv().as_quat()))
    assert rec.orientation is None and noted(rec, "from the vertical")
    rec = read_streams(
        acc=(T, acc(T)), mag=(T, mag(T)), orientation=(T, exports.apple_quaternions(T))
    )
    assert not rec.has_north and noted(rec, "90° from the magnetometer's")


@pytest.mark.parametrize("second_start", [0.0, 2.0, -500.0])
def test_a_clock_that_restarts(second_start):
    t = np.where(LONG < 10, LONG, LONG - 10 + second_start) + 600
    rec = read_streams(acc=(t, acc(LONG)), gyro=(t[::2] + 0.001, gyro(LONG[::2] + 0.001)))
    np.testing.assert_allclose(rec.gaps, [[9.98, 11.98]], atol=1e-6)
    np.testing.assert_allclose(rec.acc, acc(LONG), atol=1e-6)
    np.testing.assert_allclose(rec.gyro, gyro(LONG), atol=1e-3)
    assert noted(rec, "restarted 1 time")


ROWS = np.arange(len(LONG))
DISORDER = {
    "neighbours swapped": np.r_[:50, 51, 50, 52:1000],
    "a late batch": np.r_[:100, 200:300, 100:200, 300:1000],
    "a block written twice": np.r_[:300, 200:1000],
    "every row twice": np.repeat(ROWS, 2),
    "newest first": ROWS[::-1],
    "shuffled": np.random.default_rng(0).permutation(ROWS),
}


@pytest.mark.parametrize("case", DISORDER)
def test_rows_out_of_order_are_no_restart(case):
    t = LONG[DISORDER[case]]
    rec = read_streams(acc=(t, acc(t)))
    np.testing.assert_allclose(rec.t, LONG, atol=1e-6)
    np.testing.assert_allclose(rec.acc, acc(LONG), atol=1e-6)
    assert rec.notes


@pytest.mark.parametrize("stamp", [np.nan, 0.0, 9e5])
def test_one_wrong_stamp_is_mended(stamp):
    t = 100 + T
    t[70] = stamp
    rec = read_streams(acc=(t, acc(T)))
    np.testing.assert_allclose(rec.t, T, atol=1e-6)
    assert noted(rec, "timed 1 row")


def test_stale_first_row():
    t = np.r_[-3000, T[1:]]
    rec = read_streams(acc=(t, acc(T)))
    assert rec.duration == pytest.approx(T[-1] - T[1]) and noted(rec, "1 stale row")


def test_coarse_stamps_are_spread():
    rec = read_streams(acc=(np.floor(LONG + 1e-9), acc(LONG)))
    np.testing.assert_allclose(rec.t, LONG, atol=1e-6)


def test_held_values_are_thinned_but_a_steady_signal_is_kept():
    slow = np.repeat(LONG[::5], 5)
    turn = np.outer((LONG > 5) & (LONG < 8), [0, 0, 0.5])
    rec = read_streams(acc=(LONG, acc(LONG)), gyro=(LONG, turn), mag=(LONG, mag(slow)))
    np.testing.assert_array_equal(rec.gyro, turn)
    np.testing.assert_allclose(rec.mag[:-5], mag(LONG)[:-5], atol=0.01)
    assert rec.rates["mag"] == pytest.approx(10, rel=0.01)


def test_missing_numbers():
    rates = gyro(LONG)
    rates[100, 1], rates[200, 0], rates[500:600] = np.nan, np.inf, np.nan
    rec = read_streams(acc=(LONG, acc(LONG)), gyro=(LONG, rates), mag=(LONG, rates * np.nan))
    np.testing.assert_allclose(rec.gyro, gyro(rec.t), atol=1e-4)
    np.testing.assert_allclose(rec.gaps, [[9.98, 12]])
    assert noted(rec, "102 rows") and noted(rec, "mag: left out")


def test_invalid_repeated_and_stale_fixes():
    fixes = (
        "time (s),latitude,longitude,accuracy (m),speed (km/h),bearing\n"
        "-30,48,11,5,0,0\n0,0,0,5,0,0\n1,48,11,5,3.6,0\n1,48,11,5,3.6,0\n"
        "2,48,11,-1,0,0\n2.5,91,11,5,0,0\n3,48.1,11,7,-1,-1\n"
    )
    gps = read_files(exports.plain() | {"gps.csv": fixes.encode()}).gps
    np.testing.assert_allclose(
        [gps.t, gps.accuracy, gps.speed, gps.heading],
        [[1, 3], [5, 7], [1, np.nan], [np.pi / 2, np.nan]],
    )


def test_magnitudes_warn_but_do_not_overrule_a_named_unit():
    rec = read_streams(acc=(T, acc(T) / exports.G))
    np.testing.assert_allclose(rec.acc, acc(T) / exports.G, atol=1e-6)
    assert noted(rec, "Warning: acc averages")
