"""MATLAB Mobile: a MAT file of one timetable a sensor."""

import struct
import tempfile
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, import_extra
from .._agreement import from_android_angles
from .._container import File
from .._log import Log, Options, Stream, only_one
from .._tables import check_size

SENSORS = {"Acceleration": "acc", "AngularVelocity": "gyro", "MagneticField": "mag"}
SENSORS |= {"Orientation": "orientation", "Position": "gps"}
# The app's names for FIX_FIELDS, in that order. It records no hdop, which so stays NaN.
FIX_COLUMNS = ["latitude", "longitude", "altitude", "hacc", "hdop", "speed", "course"]
HEADER_BYTES, COMPRESSED = 128, 15  # of the MAT format, version 5


def matches(file: File) -> bool:
    """Every MAT file begins with these words."""
    return file.start.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"))


def parse(files: list[File], options: Options) -> Log:
    """The streams. Their dates carry no zone, so the Unix time stays unknown."""
    import pandas as pd

    log = Log("MATLAB Mobile")
    variables = _load(only_one([file for file in files if matches(file)]).read())
    for name, sensor in SENSORS.items():
        table = variables.get(name)
        if not isinstance(table, pd.DataFrame) or table.index.dtype.kind not in "mM":
            continue
        ticks = table.index.to_numpy()
        t = ticks.astype(f"{ticks.dtype.kind}8[ns]").astype(np.int64)
        t = np.where(np.isnat(ticks), np.nan, t) if np.isnat(ticks).any() else t
        names = FIX_COLUMNS if sensor == "gps" else ["X", "Y", "Z"]
        numbers = table.reindex(columns=names).apply(pd.to_numeric, errors="coerce")
        values = numbers.to_numpy(dtype=float)
        if sensor == "orientation":  # azimuth, pitch, roll
            values = from_android_angles(*values.T)
        log.streams.append(Stream(sensor, t, values, time_unit="ns"))
    if not log.streams:
        held = ", ".join(name for name in variables if not name.startswith("__")) or "nothing"
        raise InputError(
            f"it is a MAT file, but holds {held} in place of MATLAB Mobile's timetables. Load it "
            "with scipy.io.loadmat, and pass the arrays to Recording.from_arrays."
        )
    return log


def _load(data: bytes) -> dict[str, Any]:
    import pandas as pd

    try:
        if data.startswith(b"MATLAB 5.0"):
            _check_compressed_parts(data)
        with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
            warnings.simplefilter("ignore")  # about display formats, which do not matter here
            # Importing mat-io sets this option for the whole program; the context sets it back.
            with pd.option_context("future.infer_string", False):
                matio = import_extra("matio")
            path = Path(folder, "log.mat")  # mat-io opens paths only
            path.write_bytes(data)
            return matio.load_from_mat(str(path))
    except InputError:
        raise
    except Exception as error:  # mat-io raises whatever the damage happens to cause
        raise InputError(
            f"the MAT file cannot be decoded ({error}). Copy it again from MATLAB Drive."
        ) from None


def _check_compressed_parts(data: bytes) -> None:
    """Unpack once without keeping anything: the decoder checks neither size nor checksum first."""
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    position, total = HEADER_BYTES, 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, position = position + 8, position + 8 + size
        if position > len(data):
            raise EOFError("it ends too early")
        if kind == COMPRESSED:
            unpacker = zlib.decompressobj()
            for block in range(start, position, 1 << 14):
                total += len(unpacker.decompress(data[block : min(block + (1 << 14), position)]))
                check_size(total, len(data))
