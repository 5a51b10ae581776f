"""Reading what was fitted and saved: a velocity model, a radio map, or a calibration."""

from __future__ import annotations

import json
import math
import os
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import (
    CALIBRATION_KIND,
    CALIBRATION_UNITS,
    CALIBRATION_VERSION,
    HEADER,
    Calibration,
    InputError,
    RadioMap,
    SensorModel,
    StepModel,
    VelocityModel,
    check_type,
    load_radio_map,
    load_velocity_model,
)
from ._container import open_path
from ._tables import LEGACY, find_encoding, to_utf8


def read_velocity_model(path: str | os.PathLike[str]) -> VelocityModel:
    """Open a file that `VelocityModel.save` wrote. Nothing in it is run as code.

    Parameters
    ----------
    path : str or Path
        The file. It may since have been zipped, gzipped, or unpacked into a folder.

    Returns
    -------
    VelocityModel
        For the keyword `velocity_model` of `pdrkit.estimate_track`.

    Notes
    -----
    Chapter 18 makes such a model, and docs/learning.md describes the file.
    """
    return load_velocity_model(*_members(path, "velocity model"))


def read_radio_map(path: str | os.PathLike[str]) -> RadioMap:
    """Open a file that `RadioMap.save` wrote.

    Parameters
    ----------
    path : str or Path
        The file. It may since have been zipped, gzipped, or unpacked into a folder.

    Returns
    -------
    RadioMap
        For the keyword `radio` of `pdrkit.estimate_track`. See chapter 16 and docs/wifi.md.
    """
    return load_radio_map(*_members(path, "radio map"))


def _members(path: str | os.PathLike[str], what: str) -> tuple[str, dict[str, bytes]]:
    """The name of a stored archive, and its members by theirs."""
    check_type("path", path, str | os.PathLike, f"the name of a {what}'s file")
    path = Path(os.path.expanduser(path))
    name = path.name or str(path)
    try:
        files = open_path(path)
        headers = [file for file in files if file.name == HEADER]
        if len(headers) == 1:
            folder = headers[0].path.removesuffix(HEADER)
            return name, {f.name: f.read() for f in files if f.path == folder + f.name}
    except InputError as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'{name}: ')}") from None
    raise InputError(f"{name} is not one pdrkit {what}. Choose a file that its `save` wrote.")


# --------------------------------------------------------------------------------------------------
# A calibration is JSON, which people may edit. The layout is described in docs/calibration.md.


MAX_BYTES = 1_000_000  # a calibration takes about 2,000
NOT_OURS = "is not a pdrkit calibration. Choose a file that Calibration.save wrote."


def read_calibration(path: str | Path) -> Calibration:
    """Open a calibration file, also after it has been edited by hand.

    Parameters
    ----------
    path : str or Path
        A JSON file that `Calibration.save` wrote. docs/calibration.md describes it.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> import numpy as np
    >>> import pdrkit
    >>> gyro = pdrkit.core.SensorModel(np.eye(3), bias=[0.0, 0.0, 0.01])
    >>> path = pdrkit.Calibration(gyro=gyro).save("phone.json")
    >>> pdrkit.read_calibration(path).gyro.bias.tolist()
    [0.0, 0.0, 0.01]
    """
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the name.") from None
    text = to_utf8(content[:MAX_BYTES])
    if len(content) > MAX_BYTES or not text.lstrip().startswith(b"{"):
        raise InputError(f"{path.name} {NOT_OURS}")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid JSON ({error}). Mend it, or save the calibration again."
        ) from None
    if document.get("format") != CALIBRATION_KIND:
        raise InputError(f"{path.name} {NOT_OURS}")
    try:
        calibration = _calibration(document)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if find_encoding(content) == LEGACY:
        guess = "The file is not UTF-8 and was read as Windows-1252, so its notes may look wrong."
        return replace(calibration, notes=(*calibration.notes, guess))
    return calibration


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"{key!r} appears twice")
        found[key] = value
    return found


def _calibration(document: dict[str, Any]) -> Calibration:
    version = _number("version", document.get("version"))
    if version > CALIBRATION_VERSION:
        raise InputError(
            f"its format version is {version:g}; this pdrkit reads up to {CALIBRATION_VERSION}. "
            "Upgrade pdrkit."
        )
    if version != CALIBRATION_VERSION:
        raise InputError(f"there is no format version {version:g}. Save the calibration again.")
    _check_keys(
        "the file", document, ("format", "version"), (*CALIBRATION_UNITS, "step_model", "notes")
    )
    parts: dict[str, Any] = {
        name: _sensor(name, document[name])
        for name in CALIBRATION_UNITS
        if document.get(name) is not None
    }
    if document.get("step_model") is not None:
        parts["step_model"] = _step_model(document["step_model"])
    notes = document.get("notes") or []
    if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
        raise InputError('notes must be a list of texts, such as ["my phone"].')
    return Calibration(**parts, notes=tuple(notes))


def _sensor(name: str, entry: Any) -> SensorModel:
    _check_keys(name, entry, ("unit", "bias", "matrix"))
    if _spelling(entry["unit"]) != _spelling(CALIBRATION_UNITS[name]):
        raise InputError(
            f"the unit of {name} is {entry['unit']!r}. "
            f'Convert its bias and write "{CALIBRATION_UNITS[name]}".'
        )
    bias = [_number(f"{name} bias", value) for value in _three(f"{name} bias", entry["bias"])]
    label = f"{name} matrix"
    matrix = [
        [_number(label, value) for value in _three(f"each row of {label}", row)]
        for row in _three(label, entry["matrix"])
    ]
    try:
        return SensorModel(np.array(matrix), np.array(bias))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _spelling(unit: Any) -> str:
    """One form for "m/s²" and "m/s^2", or for "µT" and "uT"."""
    text = unicodedata.normalize("NFKC", str(unit)).lower()
    return text.replace("μ", "u").replace("^", "").strip(" .")


def _step_model(entry: Any) -> StepModel:
    _check_keys("step_model", entry, ("name", "parameters"))
    name, values = entry["name"], entry["parameters"]
    if not isinstance(name, str) or not isinstance(values, dict):
        raise InputError('write step_model as {"name": "...", "parameters": {"...": 0.5}}.')
    return StepModel(name, {key: _number(f"step_model {key!r}", values[key]) for key in values})


def _check_keys(
    label: str, entry: Any, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> None:
    """An unknown key is refused: a misspelt "gyro" would otherwise go uncorrected, unseen."""
    known = ", ".join(needed + optional)
    if not isinstance(entry, dict):
        raise InputError(f"{label} must be an object, in braces, with the keys {known}.")
    if unknown := [key for key in entry if key not in needed + optional]:
        raise InputError(f"{label} has the unknown key {unknown[0]!r}. Use only {known}.")
    if missing := [key for key in needed if key not in entry]:
        raise InputError(f"{label} has no {missing[0]!r}. Add it, or save the calibration again.")


def _three(label: str, values: Any) -> list[Any]:
    if not isinstance(values, list) or len(values) != 3:
        raise InputError(f"{label} must be a list of three. Write decimals with a point, as 0.5.")
    return values


def _number(label: str, value: Any) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise InputError(f"{label} holds {value!r:.40}. Write a finite number, without quotes.")
    return value
