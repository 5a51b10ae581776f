"""Every app's export of one known motion gives that motion back; then each app's own traps."""

import gpxpy
import numpy as np
import pytest

from pdrkit import InputError, read
from tests.io import exports
from tests.io.exports import ALL, TEXT_EXPORTS, UNIX, T, assert_is_the_motion, noted, read_files


def without(files, *names):
    return {name: content for name, content in files.items() if name[:-4] not in names}


@pytest.mark.parametrize("app", TEXT_EXPORTS)
def test_export_gives_the_motion_back(app):
    files, source, sensors = TEXT_EXPORTS[app]
    rec = read_files(files)
    assert rec.source == source
    assert_is_the_motion(rec, sensors)
    assert not noted(rec, "Warning")
    if not app.startswith(("plain", "physics", "andro")):
        assert rec.start_time == pytest.approx(UNIX, abs=2e-3)


@pytest.mark.parametrize("kind", ["xls", "xlsx"])
def test_phyphox_workbook(kind):
    rec = read_files(exports.workbook(kind))
    assert_is_the_motion(rec, "acc gyro mag pressure gps")
    assert rec.start_time == UNIX


@pytest.mark.filterwarnings("ignore")
def test_matlab_mobile(tmp_path):
    rec = read_files(exports.matlab(tmp_path))
    assert_is_the_motion(rec, "acc gyro mag orientation gps")
    assert rec.start_time is None


def test_another_mat_file_says_what_it_holds(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "a.mat", {"imu": np.eye(3)})
    with pytest.raises(InputError, match="holds imu.*from_arrays"):
        read_files({"a.mat": (tmp_path / "a.mat").read_bytes()})


def test_phyphox_pause_becomes_a_gap_in_every_stream():
    events = [("START", 0.0, UNIX), ("PAUSE", 1.51, UNIX + 1.51), ("START", 1.51, UNIX + 31.51)]
    rec = read_files(exports.phyphox(events=events))
    np.testing.assert_allclose(rec.gaps, [[1.5, 31.52]])
    np.testing.assert_allclose(rec.gyro, exports.gyro(T), atol=1e-6)
    np.testing.assert_allclose(rec.gps.t, [0, 1, 32, 33])
    assert noted(rec, "pause of 30.0 s")


@pytest.mark.parametrize(
    "restart", [("START", "n/a", UNIX + 31), ("START", 1.5, 1e3 * UNIX), ("?", 1.5, UNIX + 31)]
)
def test_phyphox_pause_that_cannot_be_read_is_not_lost_in_silence(restart):
    events = [("START", 0.0, UNIX), ("PAUSE", 1.5, UNIX + 1.5), restart]
    assert noted(read_files(exports.phyphox(events=events)), "a pause may be hidden")


@pytest.mark.parametrize("ios", [False, True])
def test_phyphox_rebuilds_gravity_and_never_takes_it_for_the_accelerometer(ios):
    files = without(exports.phyphox(ios), "Accelerometer")
    np.testing.assert_allclose(read_files(files).acc, exports.acc(T), atol=1e-6)
    rec = read_files(without(files, "Gravity"))
    assert rec.acc is None and noted(rec, "without gravity")
    np.testing.assert_allclose(rec.linear_acc, exports.linear(T), atol=1e-6)
    with pytest.raises(InputError, match="accelerometer with gravity"):
        rec.require("acc", "a track")


def test_renamed_phyphox_table_from_ios():
    files = exports.phyphox(ios=True)
    assert read_files({"a.csv": files["Gyroscope.csv"]}).sensors == ("gyro",)
    assert noted(read_files({"a.csv": files["Accelerometer.csv"]}), "taken to include gravity")
    for name in ("a.csv", "Magnus.csv"):  # the second only seems to name a sensor
        with pytest.raises(InputError, match="whether gravity is included"):
            read_files({name: files["Linear Accelerometer.csv"]})


def test_phyphox_orientation_has_north_only_if_the_compass_agrees():
    quaternions = exports.attitude(T).as_quat(scalar_first=True)
    files = exports.phyphox() | {
        "Orientation.csv": exports.table("Time (s),w,x,y,z", T, quaternions)
    }
    assert_is_the_motion(read_files(files), ALL)
    assert not read_files(without(files, "Magnetometer")).has_north


@pytest.mark.parametrize(
    ("platform", "missing", "note"),
    [
        ("android", ["TotalAcceleration"], "adding the gravity stream"),
        ("ios", ["Gravity"], "uncalibrated readings"),
        ("ios", ["Gravity", "AccelerometerUncalibrated"], "own orientation"),
        ("ios", ["Metadata"], "which way is up"),
    ],
)
def test_sensor_logger_finds_gravity_wherever_it_is(platform, missing, note):
    rec = read_files(without(exports.sensor_logger(platform), *missing))
    assert_is_the_motion(rec, ALL)
    assert noted(rec, note)


def test_uncalibrated_magnetometer_is_a_last_resort_and_no_judge_of_north():
    rec = read_files(without(exports.sensor_logger(), "Magnetometer"))
    assert rec.has_north and noted(rec, "Warning: only the uncalibrated magnetometer")


def test_renamed_sensor_logger_table_is_not_guessed():
    with pytest.raises(InputError, match="only its name tells"):
        read_files({"walk.csv": exports.sensor_logger()["Accelerometer.csv"]})


def test_sensor_logger_asks_for_the_sign_that_nothing_tells():
    files = without(exports.sensor_logger("ios"), "Metadata", "Orientation", "Gravity")
    with pytest.raises(InputError, match="Metadata.csv is missing.*sign='ios'"):
        read_files(files)
    np.testing.assert_allclose(read_files(files, sign="ios").acc, exports.acc(T), atol=1e-6)


def test_sensor_logger_annotations_stay_text():
    marks = (
        "time,seconds_elapsed,text,millisecond_press_duration\n"
        f'{UNIX + 2}000000000,2,"café; <b>,\nleft",80\n{UNIX + 1}500000000,1.5,007,90\n'
    )
    for encoding in ("utf-8", "cp1252"):
        rec = read_files(exports.sensor_logger() | {"Annotation.csv": marks.encode(encoding)})
        assert rec.annotations == ((1.5, "007"), (2.0, "café; <b>,\nleft"))
        assert noted(rec, "Windows-1252") == (encoding == "cp1252")


def test_sensor_logger_times_rounded_by_a_spreadsheet():
    files = exports.sensor_logger()
    header, *rows = files["Gyroscope.csv"].splitlines(keepends=True)
    files["Gyroscope.csv"] = header + b"".join(b"1.70000E+18" + row[19:] for row in rows)
    rec = read_files(files)
    assert_is_the_motion(rec, ALL)
    assert noted(rec, "seconds_elapsed was used")


def test_sensor_logger_ignores_a_watch_and_reports_an_empty_member():
    files = exports.sensor_logger()
    others = {"WatchMagnetometer.csv": files["Gravity.csv"], "StudyMetadata.csv": b"id,name\n1,a\n"}
    rec = read_files(files | others | {"Gyroscope.csv": b""})
    assert_is_the_motion(rec, ALL.replace("gyro ", ""))
    assert noted(rec, "Gyroscope.csv is empty")


def test_sensor_logger_combined_table_does_not_pass_for_a_plain_one():
    names = [f"{sensor}_{axis}" for sensor in ("accelerometer", "gravity") for axis in "xyz"]
    stamps = UNIX * 10**9 + np.round(T * 1e9).astype(np.int64)
    header = ",".join(["time,seconds_elapsed", *names])
    content = exports.table(header, stamps, T, exports.linear(T), exports.gravity(T))
    assert_is_the_motion(read_files({"all.csv": content}, sign="android"), "acc")


def test_json_cut_short_keeps_its_whole_records():
    [content] = exports.sensor_logger_json().values()
    rec = read_files({"walk.json": content[: content.index(b'"Gravity"')]})
    assert len(rec.linear_acc) == len(T) and noted(rec, "cut short")


def test_physics_toolbox_alone_warns_that_its_sign_is_a_guess():
    times = [f"{text}0" for text in exports.clock_text(T, "%Y-%m-%d %H:%M:%S.%f")]
    files = {"a.csv": exports.table("time,gFx,gFy,gFz", times, -exports.acc(T) / exports.G)}
    rec = read_files(files)
    assert_is_the_motion(rec, "acc")
    assert noted(rec, "sign='android'")
    np.testing.assert_allclose(read_files(files, sign="android").acc, -rec.acc)


def test_ax_is_gravity_free_unless_it_plainly_is_not():
    for motion, sensor in ((exports.linear, "linear_acc"), (exports.acc, "acc")):
        rec = read_files({"a.csv": exports.table("time,ax,ay,az", T, motion(T))})
        assert rec.sensors == (sensor,)


def test_sensorlog_arbitrary_frame_has_no_north():
    assert not read_files(exports.sensorlog("XArbitraryZVertical")).has_north


def test_clock_offset_lines_up_the_files_truth():
    assert read_files(exports.mall()).clock_offset == UNIX
    assert read_files(exports.getsensordata()).clock_offset == pytest.approx(2, abs=1e-6)


def test_nmea_runs_through_midnight_and_drops_bad_sentences():
    midnight = UNIX // 86_400 * 86_400
    [content] = exports.nmea(midnight - 2).values()
    no_fix = exports.sentence("GPGGA,000005.00,4800.0,N,01100.0,W,0,00,,,M,,M,,")
    wrong_sum = "$GPGGA,000006.00,4800.0,N,01100.0,W,1,09,0.8,500.0,M,47.0,M,,*00"
    rec = read_files({"a.nmea": content + f"{no_fix}\n{wrong_sum}\n{wrong_sum[:30]}".encode()})
    assert_is_the_motion(rec, "gps")
    assert rec.start_time == midnight - 2
    assert noted(rec, "2 damaged") and noted(rec, "1 sentence without a fix")


def test_nmea_from_any_talker_with_nul_bytes_and_an_estimated_fix():
    lines = exports.nmea()["track.nmea"].decode().split()
    lines = ["\0\0" + exports.sentence("IN" + line[3:-3]) for line in lines]
    lines.append(exports.sentence(lines[-2][3:-3].replace(",1,09,", ",6,00,").replace("48", "47")))
    assert_is_the_motion(read_files({"a.nmea": exports.text(lines)}), "gps")


def test_nmea_wrapped_by_gnsslogger_takes_its_date_from_the_wrapper():
    sentences = exports.nmea()["track.nmea"].decode().split()[::2]
    wrapped = [f"NMEA,{line},{UNIX + i}400" for i, line in enumerate(sentences)]
    assert read_files({"a.nmea": exports.text(wrapped)}).start_time == UNIX


def test_gpx_agrees_with_gpxpy_and_keeps_segments_apart():
    [content] = exports.gpx(times=[0, 1, 2, 3, 600, 601, 602]).values()
    rows = content.split(b"\n")
    rows.insert(5, b'</trkseg><trkseg><trkpt lat="5" lon="5"/>')
    content = b"\n".join(rows)
    rec = read_files({"a.gpx": content})
    points = [point for point, *_ in gpxpy.parse(content.decode()).walk() if point.time]
    np.testing.assert_allclose(rec.start_time + rec.gps.t, [p.time.timestamp() for p in points])
    np.testing.assert_allclose(np.degrees(rec.gps.latitude), [p.latitude for p in points])
    assert rec.gaps.tolist() == [[3, 600]]
    assert noted(rec, "2 separate segments") and noted(rec, "1 point without a time")


def test_gpx_without_times_is_a_plan():
    route = b'<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>'
    with pytest.raises(InputError, match="no times"):
        read_files({"a.gpx": route})


def test_gnsslogger_lines_without_their_description_are_not_lost_in_silence():
    [content] = exports.gnsslogger().values()
    rec = read(content.replace(b"# UncalGyro", b"# Gyro?"))
    assert_is_the_motion(rec, "acc mag orientation gps")
    assert noted(rec, "Warning: UncalGyro was left out")


@pytest.mark.parametrize(("zone", "hours"), [("GMT", 0), ("GMT+01:00", 1), ("GMT-05:30", -5.5)])
def test_getsensordata_without_fixes_is_dated_by_its_preamble(zone, hours):
    [content] = exports.getsensordata().values()
    preamble = f"% Date of creation: Tue Nov 14 22:13:20 {zone} 2023\n"
    rec = read(preamble.encode() + content[: content.index(b"GNSS")])
    assert rec.start_time == pytest.approx(UNIX - 3600 * hours + 2, abs=1e-3)


def test_gnssloggers_gyro_lines_are_not_taken_for_getsensordatas():
    kinds = {"Accel": ("Mps2", "0.1,0.2,9.8"), "Gyro": ("RadPerSec", "0.01,0.02,0.03")}
    lines = [
        f"# {tag},utcTimeMillis,elapsedRealtimeNanos," + ",".join(tag + a + unit for a in "XYZ")
        for tag, (unit, _) in kinds.items()
    ]
    for ms in range(0, 2000, 20):
        clocks = f"{1_700_000_000_000 + ms},{(5000 + ms) * 10**6}"
        lines += [f"{tag},{clocks},{values}{ms % 7}" for tag, (_, values) in kinds.items()]
    rec = read("\n".join([*lines, ""]).encode())
    assert rec.source == "GnssLogger" and rec.sensors == ("acc", "gyro")
