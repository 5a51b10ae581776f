"""Loaders of the real walks with an IMU on the foot."""

from functools import partial
from pathlib import Path

import numpy as np

from ..core import Recording, Truth, Walk
from ..core._arrays import runs
from ..core.frames import GRAVITY
from ._dataset import WalkReaders
from ._files import each_file, find, read_frame, read_mat, read_numbers
from ._streams import MICROTESLA_PER_GAUSS, path_length

GAITMAP_RATE = 204.8  # Hz
MARKER_RATE = 100.0  # Hz
RESTING_SPEED = 0.15  # m/s; markers on a planted foot move slower than this
SHORTEST_REST = 0.1  # s
SHORTEST_STRIDE = 0.1  # m


def _xio_walk(path: Path, name: str) -> Walk:
    table = read_numbers(path, skiprows=1)
    acc, gyro = table[:, 4:7] * GRAVITY, np.radians(table[:, 1:4])
    rec = Recording.from_arrays(table[:, 0], acc, gyro, name=name)
    return Walk(rec, Truth(closed_loop=True, level=True), mount="foot", name=name)


def _openshoe_walk(path: Path, name: str) -> Walk:
    # The counter, column 7, is missing from a line that was cut short.
    columns = [1, 2, 3, 4, 5, 6, 7, 14, 15, 16]
    table = read_numbers(path, sep=r"\s+", skiprows=4, usecols=columns, na_values=["+nan"])
    table = table[np.isfinite(table[:, 6])]
    t = np.arange(len(table)) / 250  # the logged times are the computer's, and jitter
    acc, mag = table[:, :3] * GRAVITY, table[:, 7:] * MICROTESLA_PER_GAUSS
    rec = Recording.from_arrays(t, acc, table[:, 3:6], mag, name=name)
    return Walk(rec, Truth(closed_loop=True, level=True), mount="foot", name=name)


def _llio_walk(path: Path, name: str) -> Walk:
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


xio = each_file("*.csv", _xio_walk)
openshoe = each_file("walk_*.txt", _openshoe_walk)
llio = each_file("*.csv", _llio_walk, lambda path: path.stem.replace("SensorConnectData", "walk"))


def gaitmap(folder: Path) -> WalkReaders:
    """Two walks, each as seen by both feet: level-left, level-right, stairs-left, stairs-right."""
    kinds = {
        "level": ("imu_sample.csv", _gaitmap_level),
        "stairs": ("imu_sample_healthy_stair_up.csv", _gaitmap_stairs),
    }
    return {
        f"{kind}-{foot}": partial(read, path, f"{kind}-{foot}", foot)
        for kind, (file, read) in kinds.items()
        for path in find(folder, file)
        for foot in ("left", "right")
    }


def _gaitmap_recording(path: Path, name: str, foot: str) -> Recording:
    table = read_frame(path, header=[0, 1], index_col=0)[f"{foot}_sensor"]
    acc, gyro = (table[[f"{kind}_{axis}" for axis in "xyz"]].to_numpy() for kind in ("acc", "gyr"))
    t = np.arange(len(table)) / GAITMAP_RATE
    return Recording.from_arrays(t, acc, np.radians(gyro), name=name)


def _gaitmap_stairs(path: Path, name: str, foot: str) -> Walk:
    # The shape is model-labelled.
    truth = Truth(closed_loop=False, level=False, extras={"shape": "I", "direction": 1})
    return Walk(_gaitmap_recording(path, name, foot), truth, mount="foot", name=name)


def _gaitmap_level(path: Path, name: str, foot: str) -> Walk:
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

    def times(file: str, columns: str | list[str]) -> np.ndarray:
        table = read_frame(path.with_name(file), header=0)
        return table.loc[table["foot"] == foot, columns].to_numpy() / GAITMAP_RATE

    truth = Truth(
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
    return Walk(_gaitmap_recording(path, name, foot), truth, mount="foot", name=name)
