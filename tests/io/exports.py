"""One known motion, written as each app would export it. Every writer returns {name: bytes}."""

import csv
import io
import json
import re
import zipfile
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
from scipy.spatial.transform import Rotation

from pdrkit import read

G = 9.80665
T = np.arange(200) / 50
FIX_TIMES = np.arange(4.0)
UNIX = 1_700_000_000
FIELD = np.array([0.0, 20.0, -40.0])


def attitude(t):
    """A tilted phone that turns left at 0.3 rad/s."""
    turn = Rotation.from_rotvec(np.outer(1.0 + 0.3 * t, [0, 0, 1]))
    return turn * Rotation.from_euler("XY", [0.5, -0.2])


def gravity(t):
    return attitude(t).apply([0, 0, G], inverse=True)


def linear(t):
    world = np.column_stack([0.5 * np.cos(2 * np.pi * t), 0 * t, 2 * np.sin(4 * np.pi * t)])
    return attitude(t).apply(world, inverse=True)


def acc(t):
    return gravity(t) + linear(t)


def gyro(t):
    return attitude(t).apply([0, 0, 0.3], inverse=True) + 0.01 * np.sin(np.outer(t + 1, [1, 2, 3]))


def mag(t):
    return attitude(t).apply(FIELD, inverse=True)


def pressure(t):
    return 100_000 - 3 * t


def latitude(t):
    return 48.0 + 1e-5 * t


def longitude(t):
    return -11.0 - 2e-5 * t


def apple_quaternions(t):
    """x, y, z, w into a world whose x is north and whose y is west."""
    north_west_up = Rotation.from_matrix([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    return (north_west_up * attitude(t)).as_quat()


def android_angles(t):
    """Azimuth, pitch and roll in degrees, by the formulas in Android's documentation."""
    m = attitude(t).as_matrix()
    azimuth = np.arctan2(m[:, 0, 1], m[:, 1, 1])
    return np.degrees([azimuth, np.arcsin(-m[:, 2, 1]), np.arctan2(-m[:, 2, 0], m[:, 2, 2])]).T


def lines(*columns, separator=",", style=".9g"):
    """Rows from arrays (n,) or (n, k), lists of text, and single values that every row repeats."""
    n = max(len(column) for column in columns if np.ndim(column))
    parts = [np.reshape(c, (n, -1)).tolist() if np.ndim(c) else [[c]] * n for c in columns]
    return [
        separator.join(f"{x:{style}}" if isinstance(x, float) else str(x) for x in sum(row, []))
        for row in zip(*parts, strict=True)
    ]


def table(header, *columns, **how):
    return "\n".join([header, *lines(*columns, **how), ""]).encode()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def plain(t=T):
    header = (
        "time (s),acc_x (m/s^2),acc_y (m/s^2),acc_z (m/s^2),"
        "gyro_x (rad/s),gyro_y (rad/s),gyro_z (rad/s),mag_x (µT),mag_y (µT),mag_z (µT)"
    )
    return {"walk.csv": table(header, t, acc(t), gyro(t), mag(t))}


def phyphox(ios=False, events=(("START", 0.0, UNIX), ("PAUSE", 4.0, UNIX + 4))):
    def vector(label, unit, values):
        names = [axis.upper() if ios else f"{label} {axis}" for axis in "xyz"]
        header = ",".join(['"Time (s)"', *(f'"{name} ({unit})"' for name in names)])
        return table(header, T, values, style=".9E")

    t = FIX_TIMES
    return {
        "Accelerometer.csv": vector("Acceleration", "m/s^2", acc(T)),
        "Gravity.csv": vector("Acceleration", "m/s^2", gravity(T)),
        f"Linear {'Accelerometer' if ios else 'Acceleration'}.csv": vector(
            "Linear Acceleration", "m/s^2", linear(T)
        ),
        "Gyroscope.csv": vector("Gyroscope", "rad/s", gyro(T)),
        "Magnetometer.csv": vector("Magnetic field", "µT", mag(T)),
        "Barometer.csv" if ios else "Pressure.csv": table(
            f'"Time (s)","{"X" if ios else "Pressure"} (hPa)"', T[::10], pressure(T[::10]) / 100
        ),
        "Location.csv": table(
            '"Time (s)","Latitude (°)","Longitude (°)","Height (m)","Velocity (m/s)",'
            '"Direction (°)","Horizontal Accuracy (m)","Vertical Accuracy (°)"',
            *(t, latitude(t), longitude(t), 500.0, 1.5, 90.0, 4.0, 9.0),
            style=".9E",
        ),
        "meta/device.csv": b'"property","value"\n"version","1.1.16"\n"deviceModel","Phone14,4"\n',
        "meta/time.csv": table(
            '"event","experiment time","system time","system time text"',
            *map(list, zip(*events, strict=True)),
            '"2023-11-14 22:13:20.000 UTC+00:00"',
            style=".3f",
        ),
    }


def sensor_logger(platform="android", standardised=False):
    def timed(names, t, *columns):
        stamps = UNIX * 10**9 + np.round(t * 1e9).astype(np.int64)
        return table(f"time,seconds_elapsed,{names}", stamps, t, *columns, style=".10g")

    apple = platform == "ios" and not standardised
    sign, t = -1 if apple else 1, FIX_TIMES
    vectors = {
        "Accelerometer": sign * linear(T),
        "Gravity": sign * gravity(T),
        "AccelerometerUncalibrated": -acc(T) / G if apple else acc(T),
        "Gyroscope": gyro(T),
        "Magnetometer": mag(T),
        "MagnetometerUncalibrated": mag(T) + 80,
    } | ({"TotalAcceleration": acc(T)} if platform == "android" else {})
    quaternions = apple_quaternions(T) if apple else attitude(T).as_quat()
    return {f"{name}.csv": timed("z,y,x", T, v[:, ::-1]) for name, v in vectors.items()} | {
        "Orientation.csv": timed("qz,qy,qx,qw", T, quaternions[:, [2, 1, 0, 3]]),
        "Barometer.csv": timed("relativeAltitude,pressure", T[::10], 0, pressure(T[::10]) / 100),
        "Location.csv": timed(
            "altitude,latitude,bearing,horizontalAccuracy,longitude,speed",
            *(t, 500.0, latitude(t), 90.0, 4.0, longitude(t), 1.5),
        ),
        "Annotation.csv": b"",
        "Metadata.csv": (
            "version,device name,recording time,platform,appVersion,sensors,sampleRateMs,"
            f"standardisation\n3,Phone 17 Pro,2023-11-14_22-13-20,{platform},1.60,"
            f"{'|'.join(vectors)},{'|'.join(['10'] * 12)},{str(standardised).lower()}"
        ).encode(),
    }


def sensor_logger_json():
    records = []
    for name, content in sensor_logger("ios").items():
        header, *rows = [line.split(",") for line in content.decode().splitlines()] or [[]]
        records += [{"sensor": name[:-4], **dict(zip(header, row, strict=True))} for row in rows]
    return {"walk.json": json.dumps(records).encode()}


def clock_text(t, pattern):
    return [datetime.fromtimestamp(UNIX + moment, UTC).strftime(pattern)[:-3] for moment in t]


def physics_toolbox(ios=False):
    """On Android each reading fills three rows, and the gyroscope starts with zeros."""
    if ios:
        times = [f"{text}0" for text in clock_text(T, "%Y-%m-%d %H:%M:%S.%f")]
        header = "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz"
        return {"sensor.csv": table(header, times, -acc(T) / G, linear(T), gyro(T))}
    held = np.repeat(T, 3)[:-2]
    rates = gyro(held) * (held > 0)[:, None]
    header = "\ntime,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,Bx,By,Bz,"
    t = np.arange(len(held)) / 150
    return {"sensor.csv": table(header, t, acc(held) / G, linear(held), rates, mag(held), "")}


def sensorlog(frame="XTrueNorthZVertical"):
    def named(prefix, unit, axes="XYZ"):
        return ",".join(f"{prefix}{axis}({unit})" for axis in axes)

    fix, slow = np.floor(T), np.floor(T * 5 + 1e-9) / 5
    header = ",".join(
        [
            "loggingTime(txt),locationTimestamp_since1970(s),locationLatitude(WGS84)",
            "locationLongitude(WGS84),locationAltitude(m),locationSpeed(m/s),locationCourse(°)",
            "locationHorizontalAccuracy(m),accelerometerTimestamp_sinceReboot(s)",
            named("accelerometerAcceleration", "G"),
            "magnetometerTimestamp_sinceReboot(s)",
            named("magnetometer", "µT"),
            "motionTimestamp_sinceReboot(s)",
            named("motionRotationRate", "rad/s"),
            named("motionMagneticField", "µT"),
            "motionAttitudeReferenceFrame(txt)",
            named("motionQuaternion", "R", "XYZW"),
            "altimeterTimestamp_sinceReboot(s),altimeterPressure(kPa)",
        ]
    )
    logged = [f"{text}+02:00" for text in clock_text(T + 7200, "%Y-%m-%dT%H:%M:%S.%f")]
    location = (UNIX + fix, latitude(fix), longitude(fix), 500.0, 1.5, 90.0, 4.0)
    motion = (900 + T, gyro(T), mag(T), frame, apple_quaternions(T))
    raw = (900 + T, -acc(T) / G, 900 + T, mag(T) + 80)
    altimeter = (900 + slow, pressure(slow) / 1000)
    return {"log.csv": table(header, logged, *location, *raw, *motion, *altimeter, style=".12g")}


def androsensor():
    vectors = (("ACCELEROMETER", "m/s²"), ("GYROSCOPE", "rad/s"), ("MAGNETIC FIELD", "μT"))
    header = "sep=;\n" + "".join(f"{n} {axis} ({unit});" for n, unit in vectors for axis in "XYZ")
    header += (
        "ATMOSPHERIC PRESSURE (hPa);LOCATION Latitude : ;LOCATION Longitude : ;"
        "LOCATION Altitude ( m);LOCATION Speed ( Kmh);LOCATION Accuracy ( m);"
        "LOCATION ORIENTATION (°);Time since start in ms ;YYYY-MO-DD HH-MI-SS_SSS"
    )
    fix = np.floor(T)
    columns = (acc(T), gyro(T), mag(T), pressure(T) / 100, latitude(fix), longitude(fix), 500.0)
    times = (np.round(T * 1000).astype(int), clock_text(T, "%Y-%m-%d %H:%M:%S:%f"))
    return {"record.csv": table(header, *columns, 5.4, 4.0, 90.0, *times, separator=";")}


def text(*blocks):
    return "\n".join([line for block in blocks for line in block] + [""]).encode()


def rotation_vector(t):
    return attitude(t).as_quat(canonical=True)[:, :3]


def mall():
    ms = UNIX * 1000 + np.round(T * 1000).astype(int)
    types = {
        "ACCELEROMETER_UNCALIBRATED": acc(T) + 5,
        **{"ACCELEROMETER": acc(T), "GYROSCOPE": gyro(T), "MAGNETIC_FIELD": mag(T)},
        "ROTATION_VECTOR": rotation_vector(T),
    }
    top = ["#\tSiteName:商场", f"{ms[0]}\tTYPE_WAYPOINT\t1.0\t2.0", f'{ms[0]}\tTYPE_WIFI\t"net']
    blocks = [lines(ms, f"TYPE_{name}", v, 3, separator="\t") for name, v in types.items()]
    return {"trace.txt": text(top, *zip(*blocks, strict=True))}


def getsensordata():
    """Readings arrive in bunches, up to 60 ms late; each fix is written twice."""
    arrival, t = 2 + np.ceil(T * 12.5 - 1e-9) / 12.5, np.repeat(FIX_TIMES, 2)
    types = {"ACCE": acc(T), "GYRO": gyro(T), "MAGN": mag(T), "PRES": pressure(T) / 100}
    types["AHRS"] = np.column_stack([android_angles(T), rotation_vector(T)])
    blocks = [lines(tag, arrival, 7000 + T, v, 3, separator=";") for tag, v in types.items()]
    fix = (latitude(t), longitude(t), 500.0, 90.0, 4.0, 1.5, 9, 8)
    fixes = lines("GNSS", 2 + t + [0, 0.01] * 4, UNIX + t, *fix, separator=";", style=".12g")
    top = ["% LogFile created by the 'GetSensorData' App for Android.", "POSI;2.5;1;0.0;0.0;0;0"]
    return {"logfile.txt": text(top, *zip(*blocks, strict=True), fixes)}


def gnsslogger():
    def clocks(t):
        return UNIX * 1000 + np.round(t * 1000).astype(int), np.round((5e3 + t) * 1e9).astype(int)

    top, blocks, t = ["# Version: v3.0.6.4"], [], FIX_TIMES
    for tag, bias, unit, values in (
        ("UncalAccel", "Bias", "Mps2", acc(T)),
        ("UncalGyro", "Drift", "RadPerSec", gyro(T)),
        ("UncalMag", "Bias", "MicroT", mag(T)),
    ):
        names = [f"{prefix}{axis}{unit}" for prefix in (tag, bias) for axis in "XYZ"]
        top.append(f"# {tag},utcTimeMillis,elapsedRealtimeNanos,{','.join(names)}")
        blocks.append(lines(tag, *clocks(T), values + [1, 2, 3], 1, 2, 3))
    top.append("# OrientationDeg,utcTimeMillis,elapsedRealtimeNanos,yawDeg,rollDeg,pitchDeg")
    blocks.append(lines("OrientationDeg", *clocks(T), android_angles(T)[:, [0, 2, 1]]))
    top.append(
        "# Fix,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,SpeedMps,AccuracyMeters,"
        "BearingDegrees,UnixTimeMillis"
    )
    fixes = [
        lines("Fix", provider, latitude(t) + off, longitude(t), 500.0, 1.5, 4.0, 90.0, clocks(t)[0])
        for provider, off in (("NLP", 0.01), ("GPS", 0.0))
    ]
    return {"gnss_log.txt": text(top, *zip(*blocks, strict=True), *zip(*fixes, strict=True))}


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def nmea(start=UNIX):
    sentences = []
    for t in FIX_TIMES:
        moment = datetime.fromtimestamp(start + t, UTC)
        place = f"48{latitude(t) % 1 * 60:09.6f},N,011{-longitude(t) % 1 * 60:09.6f},W"
        sentences += [
            sentence(f"GPGGA,{moment:%H%M%S}.00,{place},1,09,0.8,500.0,M,47.0,M,,"),
            sentence(f"GNRMC,{moment:%H%M%S}.00,A,{place},2.915767,90.0,{moment:%d%m%y},,,A"),
        ]
    return {"track.nmea": text(sentences)}


def gpx(version="1/1", times=FIX_TIMES):
    points = "".join(
        f'<trkpt lat="{latitude(t)}" lon="{longitude(t)}"><ele>500</ele><hdop>0.8</hdop>'
        f"<time>{datetime.fromtimestamp(UNIX + t, UTC):%Y-%m-%dT%H:%M:%SZ}</time></trkpt>\n"
        for t in times
    )
    return {
        "track.gpx": (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<gpx xmlns="http://www.topografix.com/GPX/{version}"><wpt lat="1" lon="2"/>'
            f"<trk><name>Côte</name><trkseg/><trkseg>{points}</trkseg></trk></gpx>"
        ).encode()
    }


def matlab(folder):
    """Written by mat-io, which needs a real path."""
    import matio
    import pandas as pd

    def timetable(t, values, names="XYZ"):
        stamps = pd.to_datetime(UNIX * 1000 + np.round(t * 1000).astype(int), unit="ms")
        return pd.DataFrame(values, stamps.as_unit("ns").rename("Timestamp"), list(names))

    t = FIX_TIMES
    position = np.column_stack([latitude(t), longitude(t), np.tile([500, 1.5, 90, 4], (4, 1))])
    tables = {
        "Acceleration": timetable(T, acc(T)),
        "AngularVelocity": timetable(T, gyro(T)),
        "MagneticField": timetable(T, mag(T)),
        "Orientation": timetable(T, android_angles(T)),
        "Position": timetable(
            t, position, ("latitude", "longitude", "altitude", "speed", "course", "hacc")
        ),
    }
    matio.save_to_mat(str(folder / "made.mat"), tables, version="v7")
    return {"sensorlog.mat": (folder / "made.mat").read_bytes()}


def workbook(kind):
    """The phyphox export as sheets of an .xls or .xlsx file."""
    import openpyxl
    import xlwt

    titles = {"meta/device": "Metadata Device", "meta/time": "Metadata Time"}
    book = xlwt.Workbook() if kind == "xls" else openpyxl.Workbook()
    for name, content in phyphox().items():
        title = titles.get(name[:-4], name[:-4])
        sheet = book.add_sheet(title) if kind == "xls" else book.create_sheet(title)
        for i, row in enumerate(csv.reader(content.decode().splitlines())):
            for j, cell in enumerate(row):
                value = float(cell) if re.fullmatch(r"-?\d+(\.\d+)?(E.\d+)?", cell) else cell
                if kind == "xls":
                    sheet.write(i, j, value)
                else:
                    sheet.cell(i + 1, j + 1, value)
    stream = io.BytesIO()
    book.save(stream)
    return {f"walk.{kind}": stream.getvalue()}


ALL = "acc gyro mag pressure orientation gps"
# Each export in text, with its source and the sensors that it holds.
TEXT_EXPORTS = {
    "plain": (plain(), "plain table", "acc gyro mag"),
    "phyphox-android": (phyphox(), "phyphox", "acc gyro mag pressure gps"),
    "phyphox-ios": (phyphox(ios=True), "phyphox", "acc gyro mag pressure gps"),
    "sensor-logger-android": (sensor_logger(), "Sensor Logger (Android)", ALL),
    "sensor-logger-ios": (sensor_logger("ios"), "Sensor Logger (iOS)", ALL),
    "sensor-logger-standard": (sensor_logger("ios", True), "Sensor Logger (iOS)", ALL),
    "sensor-logger-json": (sensor_logger_json(), "Sensor Logger (iOS)", ALL),
    "physics-toolbox-android": (physics_toolbox(), "Physics Toolbox", "acc gyro mag"),
    "physics-toolbox-ios": (physics_toolbox(ios=True), "Physics Toolbox", "acc gyro"),
    "sensorlog": (sensorlog(), "SensorLog", ALL),
    "androsensor": (androsensor(), "AndroSensor", "acc gyro mag pressure gps"),
    "mall": (mall(), "Indoor Location Competition 2.0", "acc gyro mag orientation"),
    "getsensordata": (getsensordata(), "GetSensorData", ALL),
    "gnsslogger": (gnsslogger(), "GnssLogger", "acc gyro mag orientation gps"),
    "nmea": (nmea(), "NMEA", "gps"),
    "gpx-1.0": (gpx("1/0"), "GPX", "gps"),
    "gpx-1.1": (gpx(), "GPX", "gps"),
}


def read_files(files, **options):
    """Read one file as it is, and several as a zip."""
    if len(files) == 1:
        [(name, content)] = files.items()
        return read(content, name=name, **options)
    return read(zipped(files), name="walk.zip", **options)


def noted(rec, words):
    return any(words in note for note in rec.notes)


def assert_is_the_motion(rec, sensors):
    assert rec.sensors == tuple(sensors.split())
    if rec.acc is not None:
        np.testing.assert_allclose(rec.t, T, atol=1e-6)
    for name, truth, tolerance in (
        *(("acc", acc, 1e-4), ("gyro", gyro, 1e-3)),
        *(("mag", mag, 1e-3), ("pressure", pressure, 0.6)),
    ):
        if name in rec.sensors:
            np.testing.assert_allclose(getattr(rec, name), truth(T), atol=tolerance, err_msg=name)
    if rec.orientation is not None:
        assert rec.has_north
        assert (rec.orientation * attitude(T).inv()).magnitude().max() < 1e-5
    if rec.gps is not None:
        np.testing.assert_allclose(rec.gps.t, FIX_TIMES, atol=2e-3)
        np.testing.assert_allclose(np.degrees(rec.gps.latitude), latitude(FIX_TIMES), rtol=1e-9)
        np.testing.assert_allclose(np.degrees(rec.gps.longitude), longitude(FIX_TIMES), rtol=1e-8)
        np.testing.assert_allclose(rec.gps.altitude, 500)
        if rec.source != "GPX":
            np.testing.assert_allclose(rec.gps.speed, 1.5, rtol=1e-6)
            np.testing.assert_allclose(rec.gps.heading, 0, atol=1e-9)  # a bearing of 90° is east
        if rec.source in ("GPX", "NMEA"):
            np.testing.assert_allclose(rec.gps.hdop, 0.8)
        else:
            np.testing.assert_allclose(rec.gps.accuracy, 4)
