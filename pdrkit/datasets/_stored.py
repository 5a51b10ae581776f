"""The stored form of a Walk: name.pdr, name.truth and perhaps a plan. See docs/datasets.md."""

import zipfile
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import FloorChange, InputError, Truth, Walk
from ..core._archive import pack, unpack
from ..core._arrays import Array
from ..core._stored import load_recording

KIND = "pdrkit-truth"
VERSION = 1


def pack_truth(walk: Walk, plan_file: str | None) -> bytes:
    """The bytes of a .truth file. `plan_file` names the walk's plan, in the same folder."""
    arrays: dict[str, Array] = {}
    known = {name: value for name, value in vars(walk.truth).items() if value is not None}
    truth = {name: _encode(name, value, arrays) for name, value in known.items()}
    return pack(KIND, VERSION, {"mount": walk.mount, "plan": plan_file, "truth": truth}, arrays)


def read_walk(path: Path) -> Walk:
    """The walk whose .truth file is `path`."""
    from ..io._plan import read_plan

    recording = path.with_suffix(".pdr")
    try:
        rec = load_recording(recording.name, read_members(recording))
        facts, arrays = unpack(path.name, read_members(path), KIND, VERSION)
        truth = Truth(**{name: _decode(value, arrays) for name, value in facts["truth"].items()})
    except InputError:
        raise
    except (OSError, zipfile.BadZipFile, ValueError, KeyError) as error:
        raise InputError(
            f"The bundled walk {path.with_suffix('')} is damaged ({error}). Install pdrkit again."
        ) from None
    plan = read_plan(path.with_name(facts["plan"])) if facts["plan"] else None
    return Walk(rec, truth, plan=plan, mount=facts["mount"], name=path.stem)


def read_members(path: Path) -> dict[str, bytes]:
    """The members of one of our own archives."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _encode(name: str, value: Any, arrays: dict[str, Array]) -> Any:
    """`value` as JSON. All but plain values become {kind: content}, and arrays go to `arrays`."""
    if isinstance(value, Rotation):
        return {"rotation": _encode(name, value.as_quat(), arrays)}
    if isinstance(value, np.ndarray) and value.ndim and value.dtype != object:
        arrays[name] = value
        return {"array": name}
    if isinstance(value, FloorChange):
        return {"floor_change": _encode(name, astuple(value), arrays)}
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encode(f"{name}.{key}", value[key], arrays) for key in value}}
    if isinstance(value, list | tuple):
        items = [_encode(f"{name}.{i}", item, arrays) for i, item in enumerate(value)]
        return {"list" if isinstance(value, list) else "tuple": items}
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"truth.{name} is a {type(value).__name__}, which cannot be stored. Use numbers, text, "
        "arrays, rotations, and lists or dicts (with text keys) of these."
    )


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "array":
            return np.array(arrays[content], order="C")
        case "rotation":
            return Rotation.from_quat(_decode(content, arrays))
        case "floor_change":
            return FloorChange(*_decode(content, arrays))
        case "dict":
            return {key: _decode(item, arrays) for key, item in content.items()}
    items = [_decode(item, arrays) for item in content]
    return items if kind == "list" else tuple(items)
