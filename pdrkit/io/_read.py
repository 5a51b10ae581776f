"""`read`: from any export to a `Recording`, in three stages.

1. _container.py opens the file, folder or archive as a flat list of files.
2. The module in _apps/ that knows the format parses them into raw streams.
3. _assemble.py converts the units, mends the clocks and puts all sensors on one time base.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np

from ..core import HEADER, InputError, Recording, check_choice, check_type, load_recording, number
from ._apps import formats, phyphox, plain
from ._assemble import assemble
from ._columns import find_columns
from ._container import File, open_bytes, open_path
from ._log import Columns, Log, Options, only_one
from ._names import known_unit
from ._tables import MAX_BYTES


def read(
    path: str | os.PathLike[str] | bytes | memoryview | IO[bytes],
    *,
    columns: Columns | None = None,
    units: Mapping[str, str] | None = None,
    rate: float | None = None,
    sign: str | None = None,
    name: str | None = None,
) -> Recording:
    """Read a recording from a file, folder, zip or gz, or from a file's bytes.

    The format is detected; docs/formats.md lists those that are known. The keywords are for files
    that do not say enough, and the error then shows the call to make.

    Parameters
    ----------
    path : str, path, bytes or open file
        What the app exported.
    columns : dict or list, optional
        Where a plain table keeps what, by name or by position from 0, as in
        `{"t": 0, "acc": [1, 2, 3]}`; or the header that it lacks, as in
        `["t", "acc_x", "acc_y", "acc_z", None]`.
    units : dict, optional
        Such as `{"t": "ms", "acc": "g", "gyro": "deg/s"}`. They overrule the file's.
    rate : float, optional
        Samples a second (Hz) of a plain table without times.
    sign : {"android", "ios"}, optional
        "android" if the device reads +1 g on z when lying face up, "ios" if -1 g.
    name : str, optional
        What to call the recording. For bytes give the file's name, which can tell the sensor.

    Returns
    -------
    Recording
        In SI units and Android's axes. Its `notes` list what was converted, repaired or dropped.

    Raises
    ------
    InputError
        If the file is damaged, or leaves its columns or units in doubt.

    Examples
    --------
    >>> import pdrkit
    >>> with open("walk.csv", "w") as file:
    ...     print("time (ms),acc_x (g),acc_y (g),acc_z (g)", file=file)
    ...     for ms in range(0, 1001, 10):
    ...         print(ms, 0, 0, 1, sep=",", file=file)
    >>> rec = pdrkit.read("walk.csv")
    >>> rec
    Recording('walk.csv': 1.0 s at 100 Hz; acc)
    >>> round(float(rec.acc[0, 2]), 2)  # in m/s²
    9.81
    """
    place = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    label = name or Path(place or str(getattr(path, "name", "recording"))).name or str(place)
    try:
        rate = None if rate is None else number("rate", rate, "samples a second", 1e-3, 1e6)
        sign = None if sign is None else str(sign).lower()
        check_choice("sign", sign, ("android", "ios", None))
        options = Options(label, place or label, columns, _check_units(units), rate, sign)
        if place is not None:
            files = open_path(Path(os.path.expanduser(place)))
        else:
            files = open_bytes(label, _content(path))
        saved = [file for file in files if file.name == HEADER]
        # If a folder holds both an app's export and a copy that pdrkit saved, read the export.
        if saved and not any(map(_is_export, files)):
            folder = only_one(saved).path.removesuffix(HEADER)
            inside = [file for file in files if file.path == folder + file.name]
            return load_recording("it", {file.name: file.read() for file in inside})
        # Damaged files hold infinities and absurd numbers, which are dropped and noted.
        with np.errstate(all="ignore"):
            return assemble(_parse(files, options), options)
    except InputError as error:
        cause = str(error).removeprefix(f"{label}: ")
        if cause.startswith(f"{label} "):
            cause = "it" + cause.removeprefix(label)
        raise InputError(f"{label}: {cause}") from None


def _is_export(file: File) -> bool:
    if file.name == HEADER or file.name.endswith(".npy"):
        return False
    return any(module.matches(file) for module in formats()) or "acc" in find_columns(file.header)


def _parse(files: list[File], options: Options) -> Log:
    if not any(file.start.strip() for file in files):
        raise InputError("it is empty. Copy or export the recording again.")
    # Beside a table that has every sensor by name, the other files are only derived from it.
    whole = [file for file in files if {"acc", "gyro"} <= find_columns(file.header).keys()]
    if len(whole) == 1 and not any(module.matches(whole[0]) for module in formats()):
        files = [file for file in files if not phyphox.is_unnamed_acceleration(file)]
        if not any("acc" in find_columns(file.header) for file in files if file is not whole[0]):
            return plain.parse(files, options)
    if options.columns is None and options.rate is None:
        for module in formats():
            if any(map(module.matches, files)):
                return module.parse(files, options)
    return plain.parse(files, options)


def _content(source: object) -> bytes:
    if hasattr(source, "read"):
        blocks: list[bytes] = []
        while sum(map(len, blocks)) <= MAX_BYTES and (block := source.read(1 << 24)):
            blocks.append(block.encode() if isinstance(block, str) else block)
        return b"".join(blocks)
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    raise InputError(
        f"read takes a path, bytes or an open file, not {type(source).__name__}. "
        "For arrays use Recording.from_arrays."
    )


def _check_units(units: Mapping[str, str] | None) -> dict[str, str]:
    units = {} if units is None else units
    check_type("units", units, Mapping, "a dict, as in units={'t': 'ms', 'acc': 'g'}")
    named = {"t" if quantity == "time" else quantity: unit for quantity, unit in units.items()}
    return {quantity: known_unit(quantity, str(unit)) for quantity, unit in named.items()}
