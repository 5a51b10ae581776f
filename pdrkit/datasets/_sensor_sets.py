"""Loaders of the real recordings of a sensor alone: attitude, calibration and noise."""

import io
import json
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Recording, Truth, Walk
from ..core._extras import import_extra
from ..core.frames import GRAVITY
from ._files import each_file, read_bytes, read_mat, read_numbers
from ._streams import rotations_at

IMUCAL_RATE = 102.4  # Hz
# Nominal conversions of the Xsens's counts. What they leave wrong is for a calibration to find.
XSENS_ZERO = 32768
XSENS_COUNTS_PER_G = 4096
XSENS_COUNTS_PER_RAD_S = 6258


def _broad_trial(path: Path, name: str) -> Walk:
    data = read_mat(path)
    t = np.arange(len(data["imu_acc"])) / float(data["sampling_rate"])
    rec = Recording.from_arrays(t, data["imu_acc"], data["imu_gyr"], data["imu_mag"], name=name)
    seen = np.isfinite(data["opt_quat"]).all(axis=1)
    measured = Rotation.from_quat(data["opt_quat"][seen].astype(float), scalar_first=True)
    truth = Truth(
        t=t,
        xyz=np.where(seen[:, None], data["opt_pos"], np.nan),
        attitude=rotations_at(t, t[seen], measured),
        extras={"seen": seen, "movement": data["movement"] == 1},
    )
    return Walk(rec, truth, mount="bench", name=name)


def _imucal_session(path: Path, name: str) -> Walk:
    table = read_numbers(path, skiprows=1)
    t = np.arange(len(table)) / IMUCAL_RATE
    rec = Recording.from_arrays(t, table[:, 4:7], np.radians(table[:, 1:4]), name=name)
    parts = json.loads(read_bytes(path.with_name(f"{path.stem}_list.json")))
    rows = {part: (span["start"], span["end"]) for part, span in parts.items()}
    times = {part: (start / IMUCAL_RATE, end / IMUCAL_RATE) for part, (start, end) in rows.items()}
    truth = Truth(extras={"sections": times, "section_rows": rows, "turn_angle": -2 * np.pi})
    return Walk(rec, truth, mount="bench", name=name)


def _imutk_session(path: Path, name: str) -> Walk:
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


def _adis_rest(path: Path, name: str) -> Walk:
    rdata = import_extra("rdata")
    # The matrix's R class means nothing here, so its constructor returns the bare numbers.
    parsed = rdata.parser.parse_file(io.BytesIO(read_bytes(path)))
    (matrix,) = rdata.conversion.convert(parsed, {"imu": lambda values, _: values}).values()
    table = np.asarray(matrix, dtype=float)
    t = np.arange(len(table)) / 100
    rec = Recording.from_arrays(t, table[:, 3:] * GRAVITY, np.radians(table[:, :3]), name=name)
    return Walk(rec, Truth(step_count=0, distance=0.0), mount="bench", name=name)


broad = each_file("*.mat", _broad_trial)
imucal = each_file("example_ferraris_session.csv", _imucal_session, lambda _: "ferraris")
imutk = each_file("xsens_acc.mat", _imutk_session, lambda _: "xsens")
adis = each_file("adis_16405_imu1.rda", _adis_rest, lambda _: "at-rest")
