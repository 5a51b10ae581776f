"""The stored form of a Recording. The layout is described in docs/formats.md."""

from collections.abc import Mapping
from pathlib import Path
from tokenize import TokenError
from typing import Any

from scipy.spatial.transform import Rotation

from ._archive import pack, unpack
from ._errors import InputError
from ._files import write_file
from ._gps import Gps
from ._recording import VECTORS, Annotation, Recording

KIND = "pdrkit-recording"
VERSION = 1
FACTS = ("name", "source", "notes", "annotations", "has_north", "clock_offset", "start_time")
# What damaged JSON and .npy headers raise; a header can also claim more memory than exists.
DAMAGE = (
    *(ValueError, TypeError, KeyError, AttributeError, IndexError, EOFError, SyntaxError),
    *(TokenError, OverflowError, MemoryError, RecursionError),
)


def save_recording(rec: Recording, path: str | Path, overwrite: bool) -> Path:
    """Write `rec` to `path`."""
    facts = {name: getattr(rec, name) for name in FACTS} | {
        "rates": {sensor: float(rate) for sensor, rate in rec.rates.items()},
        "has_north": bool(rec.has_north),  # JSON does not know numpy's own types
    }
    arrays = {name: getattr(rec, name) for name in ("t", *VECTORS, "pressure")}
    if rec.orientation is not None:
        arrays["orientation"] = rec.orientation.as_quat()
    if rec.gps is not None:
        arrays |= {f"gps_{name}": values for name, values in vars(rec.gps).items()}
    present = {name: values for name, values in arrays.items() if values is not None}
    return write_file(path, pack(KIND, VERSION, facts, present), overwrite)


def load_recording(name: str, members: Mapping[str, bytes]) -> Recording:
    """Rebuild the recording from the members of the saved zip called `name`."""
    try:
        facts, arrays = unpack(name, members, KIND, VERSION)
        fixes = {key[4:]: arrays.pop(key) for key in list(arrays) if key.startswith("gps_")}
        fields: dict[str, Any] = {**facts, **arrays}
        fields["annotations"] = tuple(Annotation(*mark) for mark in facts["annotations"])
        if "orientation" in arrays:
            fields["orientation"] = Rotation(arrays["orientation"], normalize=False)
        return Recording(**fields, gps=Gps(**fixes) if fixes else None)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{name} is damaged ({error!r}). Save the recording again.") from None
