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
from ..io._plan import read_plan

KIND = "pdrkit-truth"
VERSION = 1
LONG = 1000  # rows from which an array of floats is stored rounded
BITS = 20  # the rounding step is about a millionth of the array's range


def pack_truth(walk: Walk, plan_file: str | None) -> bytes:
    """The bytes of a .truth file. `plan_file` names the walk's plan, in the same folder."""
    arrays: dict[str, Array] = {}
    known = {name: value for name, value in vars(walk.truth).items() if value is not None}
    if np.array_equal(known.get("t", []), walk.rec.t):
        known["t"] = "recording"
    truth = {name: _encode(name, value, arrays) for name, value in known.items()}
    return pack(KIND, VERSION, {"mount": walk.mount, "plan": plan_file, "truth": truth}, arrays)


def read_walk(path: Path) -> Walk:
    """The walk whose .truth file is `path`."""
    recording = path.with_suffix(".pdr")
    try:
        rec = load_recording(recording.name, read_members(recording))
        facts, arrays = unpack(path.name, read_members(path), KIND, VERSION)
        known = {name: _decode(value, arrays) for name, value in facts["truth"].items()}
        if facts["truth"].get("t") == "recording":
            known["t"] = rec.t
        truth = Truth(**known)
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
        return _encode_array(name, value, arrays)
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


def _encode_array(name: str, values: Array, arrays: dict[str, Array]) -> dict[str, Any]:
    is_signal = values.dtype.kind == "f" and len(values) >= LONG and np.isfinite(values).all()
    if name == "t" or not is_signal or np.ptp(values) == 0:
        arrays[name] = values
        return {"array": name}
    # The second differences of a smooth signal are small integers, which compress to a tenth.
    step = 2.0 ** (np.ceil(np.log2(np.ptp(values))) - BITS)
    start = np.round(values.min() / step) * step
    counts = np.round((values - start) / step)
    padded = np.concatenate([np.zeros_like(counts[:2]), counts])
    arrays[name] = np.diff(padded, 2, axis=0).astype(np.int32)
    return {"rounded": [name, float(start), float(step)]}


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "array":
            return np.array(arrays[content], order="C")
        case "rounded":
            name, start, step = content
            counts = arrays[name].astype(float, order="C").cumsum(axis=0).cumsum(axis=0)
            return start + step * counts
        case "rotation":
            return Rotation.from_quat(_decode(content, arrays))
        case "floor_change":
            return FloorChange(*_decode(content, arrays))
        case "dict":
            return {key: _decode(item, arrays) for key, item in content.items()}
    items = [_decode(item, arrays) for item in content]
    return items if kind == "list" else tuple(items)
