"""One loader for each real data set: phones first, then feet, then sensors alone.

Most read one file into a walk in our units and frames; _sources.py says which files of which set.
Where that is not enough, the loader takes the set's folder and returns a function for each walk.
"""

import io
import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Array, FloorChange, Plan, Recording, Truth, Walk, import_extra, runs
from ..core.frames import GRAVITY
from ..io import read as read_recording
from ..io import read_plan
from ._dataset import (
    MICROTESLA_PER_GAUSS,
    WalkReaders,
    each_file,
    east_north_up,
    find,
    from_streams,
    on_disk,
    path_length,
    read_bytes,
    read_frame,
    read_mat,
    read_numbers,
    rotations_at,
)

# --------------------------------------------------------------------------------------------------
# Loaders of the real walks with a phone or another hand-held device.


MALL_CREDIT = "XYZ10, Inc. and the Microsoft Indoor Location Competition 2.0"
# The first of these words in a walk's name tells where the phone was.
MOUNTS = {"pocket": "pocket", "swinging": "swinging", "armband": "armband", "bag": "bag"}
MOUNTS |= {"purse": "bag", "neckpouch": "neck", "phoning": "ear"}


def _mount(name: str) -> str:
    return next((mount for word, mount in MOUNTS.items() if word in name.lower()), "hand")


def mall(folder: Path) -> WalkReaders:
    """Walks named site/floor/trace. Those of one floor share its plan."""

    @cache
    def plan_of(floor: Path) -> Plan:
        name = f"{floor.parent.name}/{floor.name}"
        return replace(read_plan(floor), name=name, credit=MALL_CREDIT)

    def read(path: Path, name: str) -> Walk:
        rec, lines = read_recording(on_disk(path)), read_bytes(path).splitlines()
        rows = [line.split() for line in lines if b"\tTYPE_WAYPOINT\t" in line]
        marks = sorted((int(row[0]) / 1e3, float(row[2]), float(row[3])) for row in rows)
        waypoints = np.array(marks) - [rec.clock_offset, 0, 0]
        truth = Truth(waypoints=waypoints, distance=path_length(waypoints[:, 1:]), level=True)
        return Walk(rec, truth, plan=plan_of(path.parents[1]), name=name)

    def name(path: Path) -> str:
        return f"{path.parents[2].name}/{path.parents[1].name}/{path.stem}"

    return each_file("*/*/path_data_files/*.txt", read, name)(folder)


def oxford(folder: Path) -> WalkReaders:
    """Walks named after the source's two groups, validation/... and optimisation/..."""
    counted = each_file("validation/*.csv", _oxford_counted, lambda p: f"validation/{p.stem}")
    contacts = each_file(
        "optimisation/*/accelerometer.csv",
        _oxford_contacts,
        lambda p: f"optimisation/{p.parent.name}",
    )
    return counted(folder) | contacts(folder)


def _oxford_counted(path: Path, name: str) -> Walk:
    table = read_numbers(path)
    rec = Recording.from_arrays(table[:, 0] / 1e9, table[:, 1:4], name=name)
    # The sixth column is the running count of the heel pads; the fifth is an algorithm's.
    counted = np.maximum.accumulate(table[:, 5])
    times = np.repeat(table[:, 0] / 1e9, np.diff(counted, prepend=0).astype(int))
    return _oxford_walk(rec, times, person=path.stem.split("_")[0])


def _oxford_contacts(path: Path, name: str) -> Walk:
    table, pads = read_numbers(path), read_numbers(path.with_name("stepcounter.csv"))
    rec = Recording.from_arrays(table[:, 0] / 1e9, table[:, 2:5], name=name)
    landings, _ = np.nonzero(np.diff(pads[:, 1:3], axis=0) > 0)
    times = pads[landings + 1, 0] / 1e9
    return _oxford_walk(rec, times, person=path.parent.name.split("_")[1])


def _oxford_walk(rec: Recording, step_times: Array, person: str) -> Walk:
    truth = Truth(step_times=step_times - rec.clock_offset, extras={"person": person})
    return Walk(rec, truth, mount=_mount(rec.name), name=rec.name)


def tyrex_walk(path: Path, name: str) -> Walk:
    def table(stem: str) -> Array:
        return read_numbers(path.with_name(f"{stem}.txt"), sep=r"\s+")

    streams = {"gyro": table("gyroscope-calibrated"), "mag": table("magnetometer-calibrated")}
    if on_disk(path.with_name("rotation-vector.txt")).exists():
        streams["orientation"] = table("rotation-vector")
    rec = from_streams(name, table("accelerometer"), **streams)
    person, *_, carry = name.split("_")
    capture = next(value for value in read_mat(path).values() if isinstance(value, dict))
    xyz = capture["RigidBodies"]["Positions"].T / 1e3
    matrices = capture["RigidBodies"]["Rotations"].T.reshape(-1, 3, 3).mT  # stored by column
    t = np.arange(len(xyz)) / 60 - table("timeAlignment").item() - rec.clock_offset
    during = (t >= 0) & (t <= rec.duration)
    t, xyz, matrices = t[during], xyz[during], matrices[during]
    seen = np.isfinite(xyz).all(axis=1) & np.isfinite(matrices).all(axis=(1, 2))
    extras = {"disturbed": "_Dist_" in name, "person": person, "carry": carry}
    truth = _captured(t, xyz, Rotation.from_matrix(matrices[seen]), seen, extras)
    return Walk(rec, replace(truth, level=True), mount=_mount(name), name=name)


def _captured(t: Array, xyz: Array, measured: Rotation, seen: Array, extras: dict) -> Truth:
    """The truth from motion capture, which `measured` the attitude only where `seen`."""
    xyz = np.where(seen[:, None], xyz, np.nan)
    attitude = rotations_at(t, t[seen], measured)
    return Truth(t=t, xyz=xyz, attitude=attitude, extras={"seen": seen, **extras})


# The end of a walk's name, with that of its file and its mount.
IPOL_SENSORS = {"back": ("lb", "back"), "left": ("lf", "foot"), "right": ("rf", "foot")}


def ipol(folder: Path) -> WalkReaders:
    """Three walks for each trial, named person-trial/back, /left and /right."""
    return {
        f"{path.stem}/{sensor}": partial(_ipol_walk, path, sensor)
        for path in find(folder, "*-*.json")
        for sensor in IPOL_SENSORS
    }


def _ipol_walk(path: Path, sensor: str) -> Walk:
    name, (ending, mount) = f"{path.stem}/{sensor}", IPOL_SENSORS[sensor]
    table = read_numbers(path.with_name(f"{path.stem}_{ending}.txt"), sep="\t", skiprows=2)
    # Packets get lost, so the time comes from their counter. The magnetometer has no unit.
    rec = Recording.from_arrays(table[:, 0] / 100, table[:, 1:4], table[:, 4:7], name=name)
    marks = json.loads(read_bytes(path))

    def times(key: str) -> Array:
        return np.array(marks[key]) / 100 - rec.clock_offset

    left, right = times("LeftFootEvents"), times("RightFootEvents")
    extras = {"person": marks["Subject"], "age": marks["Age"], "height": marks["Height"] / 100}
    extras |= {"left_swings": left, "right_swings": right, "turn": times("UTurnBoundaries")}
    truth = Truth(step_times=np.sort(np.r_[left[:, 1], right[:, 1]]), level=True, extras=extras)
    return Walk(rec, truth, mount=mount, name=name)


# s by which the reference track is late, found by matching its bounce to the accelerometer's.
ADVIO_DELAY = 0.31
# Start (s), end (s), direction and shape (None: a lift). The times are read from the reference
# track, and the shapes are model-labelled. The first flight of advio-17 could also be an L.
ADVIO_FLOOR_CHANGES: dict[str, list[tuple[float, float, int, str | None]]] = {
    "advio-07": [
        (17, 26, 1, None),
        (36.5, 41.5, 1, None),
        (50.5, 57.5, 1, None),
        (66, 73.5, 1, None),
        (81.5, 86.5, 1, None),
    ],
    "advio-13": [(48, 62, 1, "I"), (126, 141, -1, "I")],
    "advio-14": [(19, 28, 1, None), (28, 36, 1, None), (58, 71, -1, "U"), (79, 89, -1, "U")],
    "advio-16": [(72, 82, -1, "I"), (96, 109, -1, "I")],
    "advio-17": [(112, 127, 1, "I"), (138, 147, 1, "I")],
}


def advio_walk(path: Path, name: str) -> Walk:
    def table(stem: str) -> Array:
        return read_numbers(path.with_name(f"{stem}.csv"))

    pressure = table("barometer")[:, :2] * [1, 1e3]
    rec = from_streams(name, table("accelerometer"), gyro=table("gyro"), pressure=pressure)
    pose, fixes, zero = table("pose"), table("fixpoints"), rec.clock_offset + ADVIO_DELAY
    # A floor number holds from one fix point to the next only if both have it.
    after = np.searchsorted(fixes[:, 0], pose[:, 0]).clip(0, len(fixes) - 1)
    floor_before, floor_after = fixes[np.maximum(after - 1, 0), -1], fixes[after, -1]
    changes = tuple(
        FloorChange(start - zero, end - zero, direction, shape)
        for start, end, direction, shape in ADVIO_FLOOR_CHANGES.get(name, [])
    )
    # The track's quaternions jump, and fit the gyroscope in no convention, so they are left out.
    truth = Truth(
        t=pose[:, 0] - zero,
        xyz=pose[:, [3, 1, 2]],  # from y up to the frame of the fix points
        floor=np.where(floor_before == floor_after, floor_after, np.nan),
        waypoints=fixes[:, :3] - [zero, 0, 0],
        level=bool(np.ptp(fixes[:, 3]) == 0),
        floor_changes=changes or None,
        extras={"waypoint_heights": fixes[:, 3], "waypoint_floors": fixes[:, -1]},
    )
    return Walk(rec, truth, name=name)


def backyard_walk(path: Path, name: str) -> Walk:
    import pandas as pd

    # The raw file has its first and last line cut, and only the filtered one has absolute times.
    raw = read_numbers(path.with_name("imu_1730.csv"), skiprows=1)[:-1]
    t = read_numbers(path.with_name("imu_1730_sf.csv"), usecols=[0])[:, 0]
    rec = Recording.from_arrays(t, raw[:, :3] * GRAVITY, np.radians(raw[:, 3:6]), name=name)
    fixes = read_frame(path, sep=r"\s+", comment="%")
    times = (pd.to_datetime(fixes[0] + " " + fixes[1]) - pd.Timestamp(0)).dt.total_seconds()
    xyz, origin = east_north_up(*fixes[[2, 3, 4]].to_numpy().T)
    truth = Truth(
        t=times.to_numpy() - rec.clock_offset,
        xyz=xyz,
        distance=path_length(xyz[:, :2]),
        extras={"origin": origin, "rtk_fixed": fixes[5].to_numpy() == 1},
    )
    return Walk(rec, truth, name=name)


# --------------------------------------------------------------------------------------------------
# Loaders of the real walks with an IMU on the foot.


GAITMAP_RATE = 204.8  # Hz
MARKER_RATE = 100.0  # Hz
RESTING_SPEED = 0.15  # m/s; markers on a planted foot move slower than this
SHORTEST_REST = 0.1  # s
SHORTEST_STRIDE = 0.1  # m


def xio_walk(path: Path, name: str) -> Walk:
    table = read_numbers(path, skiprows=1)
    acc, gyro = table[:, 4:7] * GRAVITY, np.radians(table[:, 1:4])
    rec = Recording.from_arrays(table[:, 0], acc, gyro, name=name)
    return Walk(rec, Truth(closed_loop=True, level=True), mount="foot", name=name)


def openshoe_walk(path: Path, name: str) -> Walk:
    # The counter, column 7, is missing from a line that was cut short.
    columns = [1, 2, 3, 4, 5, 6, 7, 14, 15, 16]
    table = read_numbers(path, sep=r"\s+", skiprows=4, usecols=columns, na_values=["+nan"])
    table = table[np.isfinite(table[:, 6])]
    t = np.arange(len(table)) / 250  # the logged times are the computer's, and jitter
    acc, mag = table[:, :3] * GRAVITY, table[:, 7:] * MICROTESLA_PER_GAUSS
    rec = Recording.from_arrays(t, acc, table[:, 3:6], mag, name=name)
    return Walk(rec, Truth(closed_loop=True, level=True), mount="foot", name=name)


def llio_walk(path: Path, name: str) -> Walk:
    table, survey = read_numbers(path, skiprows=1), read_mat(path.with_suffix(".mat"))
    acc, mag = table[:, 1:4] * GRAVITY, table[:, 7:10] * MICROTESLA_PER_GAUSS
    rec = Recording.from_arrays(table[:, 0], acc, table[:, 4:7], mag, name=name)
    truth = Truth(
        footprints=survey["GCP_meters"],
        distance=path_length(survey["GCP_meters"]),
        closed_loop=False,
        level=True,
        extras={"stride_count": int(survey["numberOfStrides"])},
    )
    return Walk(rec, truth, mount="foot", name=name)


def gaitmap(folder: Path) -> WalkReaders:
    """Two walks, each as seen by both feet: level-left, level-right, stairs-left, stairs-right."""
    files = {"level": "imu_sample.csv", "stairs": "imu_sample_healthy_stair_up.csv"}
    return {
        f"{kind}-{foot}": partial(_gaitmap_walk, path, kind, foot)
        for kind, file in files.items()
        for path in find(folder, file)
        for foot in ("left", "right")
    }


def _gaitmap_walk(path: Path, kind: str, foot: str) -> Walk:
    table = read_frame(path, header=[0, 1], index_col=0)[f"{foot}_sensor"]
    acc, gyro = (table[[f"{part}_{axis}" for axis in "xyz"]].to_numpy() for part in ("acc", "gyr"))
    t, name = np.arange(len(table)) / GAITMAP_RATE, f"{kind}-{foot}"
    rec = Recording.from_arrays(t, acc, np.radians(gyro), name=name)
    # The shape is model-labelled.
    stairs = Truth(closed_loop=False, level=False, extras={"shape": "I", "direction": 1})
    truth = _gaitmap_markers(path, foot) if kind == "level" else stairs
    return Walk(rec, truth, mount="foot", name=name)


def _gaitmap_markers(path: Path, foot: str) -> Truth:
    markers = read_frame(path.with_name("mocap_sample.csv"), header=[0, 1], index_col=0)
    heel, toe, side = (
        markers[f"{foot[0].upper()}_{marker}"][["x", "y", "z"]].to_numpy() / 1e3
        for marker in ("FCC", "TOE", "FM5")
    )
    xyz = (heel + toe + side) / 3  # no marker is on the IMU, so take the middle of the foot
    t = np.arange(len(xyz)) / MARKER_RATE
    rests = runs(np.linalg.norm(np.gradient(xyz, t, axis=0), axis=1) < RESTING_SPEED)
    rests = rests[rests[:, 1] - rests[:, 0] >= SHORTEST_REST * MARKER_RATE]
    stance = np.zeros(len(t), dtype=bool)
    for start, stop in rests:
        stance[start:stop] = True
    middles = rests.sum(axis=1) // 2
    # A foot that rocks or pivots rests twice on one footprint.
    moved = np.linalg.norm(np.diff(xyz[middles], axis=0), axis=1) > SHORTEST_STRIDE
    middles = middles[np.append(True, moved)]

    def times(file: str, columns: str | list[str]) -> Array:
        table = read_frame(path.with_name(file), header=0)
        return table.loc[table["foot"] == foot, columns].to_numpy() / GAITMAP_RATE

    return Truth(
        t=t,
        xyz=xyz,
        stance=stance,
        footprints=xyz[middles, :2],
        distance=path_length(xyz[middles, :2]),
        closed_loop=False,
        level=True,
        extras={
            "footprint_times": t[middles],
            "heel": heel,
            "toe": toe,
            "stride_borders": times("stride_borders_sample.csv", ["start", "end"]),
            "heel_strikes": times("stride_events_sample.csv", "ic"),
            "toe_offs": times("stride_events_sample.csv", "tc"),
            "mid_stances": times("stride_events_sample.csv", "min_vel"),
        },
    )


# --------------------------------------------------------------------------------------------------
# Loaders of the real recordings of a sensor alone: attitude, calibration and noise.


IMUCAL_RATE = 102.4  # Hz
# Nominal conversions of the Xsens's counts. What they leave wrong is for a calibration to find.
XSENS_ZERO = 32768
XSENS_COUNTS_PER_G = 4096
XSENS_COUNTS_PER_RAD_S = 6258


def broad_trial(path: Path, name: str) -> Walk:
    data = read_mat(path)
    t = np.arange(len(data["imu_acc"])) / float(data["sampling_rate"])
    rec = Recording.from_arrays(t, data["imu_acc"], data["imu_gyr"], data["imu_mag"], name=name)
    seen = np.isfinite(data["opt_quat"]).all(axis=1)
    measured = Rotation.from_quat(data["opt_quat"][seen].astype(float), scalar_first=True)
    truth = _captured(t, data["opt_pos"], measured, seen, {"movement": data["movement"] == 1})
    return Walk(rec, truth, mount="bench", name=name)


def imucal_session(path: Path, name: str) -> Walk:
    table = read_numbers(path, skiprows=1)
    t = np.arange(len(table)) / IMUCAL_RATE
    rec = Recording.from_arrays(t, table[:, 4:7], np.radians(table[:, 1:4]), name=name)
    parts = json.loads(read_bytes(path.with_name(f"{path.stem}_list.json")))
    rows = {part: (span["start"], span["end"]) for part, span in parts.items()}
    times = {part: (start / IMUCAL_RATE, end / IMUCAL_RATE) for part, (start, end) in rows.items()}
    truth = Truth(extras={"sections": times, "section_rows": rows, "turn_angle": -2 * np.pi})
    return Walk(rec, truth, mount="bench", name=name)


def imutk_session(path: Path, name: str) -> Walk:
    # These are text files, whatever their names say.
    acc = read_numbers(path, sep=r"\s+")
    gyro = read_numbers(path.with_name("xsens_gyro.mat"), sep=r"\s+")
    rec = Recording.from_arrays(
        acc[:, 0],
        (acc[:, 1:] - XSENS_ZERO) / XSENS_COUNTS_PER_G * GRAVITY,
        (gyro[:, 1:] - XSENS_ZERO) / XSENS_COUNTS_PER_RAD_S,
        name=name,
    )
    return Walk(rec, Truth(extras={"gravity": 9.81744}), mount="bench", name=name)


def adis_rest(path: Path, name: str) -> Walk:
    rdata = import_extra("rdata")
    # The matrix's R class means nothing here, so its constructor returns the bare numbers.
    parsed = rdata.parser.parse_file(io.BytesIO(read_bytes(path)))
    (matrix,) = rdata.conversion.convert(parsed, {"imu": lambda values, _: values}).values()
    table = np.asarray(matrix, dtype=float)
    t = np.arange(len(table)) / 100
    rec = Recording.from_arrays(t, table[:, 3:] * GRAVITY, np.radians(table[:, :3]), name=name)
    return Walk(rec, Truth(step_count=0, distance=0.0), mount="bench", name=name)
