"""Loaders of the real walks with a phone or another hand-held device."""

import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import FloorChange, Plan, Recording, Truth, Walk
from ..core.frames import GRAVITY
from ..io import read as read_recording
from ..io._plan import read_plan
from ._dataset import WalkReaders
from ._files import each_file, find, on_disk, read_bytes, read_frame, read_mat, read_numbers
from ._streams import east_north_up, from_streams, path_length, rotations_at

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
        return replace(
            read_plan(floor), name=f"{floor.parent.name}/{floor.name}", credit=MALL_CREDIT
        )

    def read(path: Path, name: str) -> Walk:
        return _mall_walk(path, name, plan_of(path.parents[1]))

    def name(path: Path) -> str:
        return f"{path.parents[2].name}/{path.parents[1].name}/{path.stem}"

    return each_file("*/*/path_data_files/*.txt", read, name)(folder)


def _mall_walk(path: Path, name: str, plan: Plan) -> Walk:
    rec = read_recording(on_disk(path))
    rows = [line.split() for line in read_bytes(path).splitlines() if b"\tTYPE_WAYPOINT\t" in line]
    waypoints = np.array(
        sorted((int(row[0]) / 1e3 - rec.clock_offset, *map(float, row[2:4])) for row in rows)
    )
    truth = Truth(waypoints=waypoints, distance=path_length(waypoints[:, 1:]), level=True)
    return Walk(rec, truth, plan=plan, name=name)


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


def _oxford_walk(rec: Recording, step_times: np.ndarray, person: str) -> Walk:
    truth = Truth(step_times=step_times - rec.clock_offset, extras={"person": person})
    return Walk(rec, truth, mount=_mount(rec.name), name=rec.name)


def _tyrex_walk(path: Path, name: str) -> Walk:
    def table(stem: str) -> np.ndarray:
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
    truth = Truth(
        t=t,
        xyz=np.where(seen[:, None], xyz, np.nan),
        attitude=rotations_at(t, t[seen], Rotation.from_matrix(matrices[seen])),
        level=True,
        extras={"seen": seen, "disturbed": "_Dist_" in name, "person": person, "carry": carry},
    )
    return Walk(rec, truth, mount=_mount(name), name=name)


tyrex = each_file("*/*.mat", _tyrex_walk)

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

    def times(key: str) -> np.ndarray:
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


def _advio_walk(path: Path, name: str) -> Walk:
    def table(stem: str) -> np.ndarray:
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


advio = each_file("*/pose.csv", _advio_walk, lambda path: path.parent.name)


def _backyard_walk(path: Path, name: str) -> Walk:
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


backyard = each_file("gnss_1730_sf.pos", _backyard_walk, lambda _: "backyard")
