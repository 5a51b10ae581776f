"""The stored form of a Recording. The layout is described in docs/formats.md."""

from collections.abc import Mapping
from pathlib import Path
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


def save_recording(rec: Recording, path: str | Path, overwrite: bool) -> Path:
    """Write `rec` to `path`."""
    facts = {name: getattr(rec, name) for name in FACTS} | {"rates": dict(rec.rates)}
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
    except (ValueError, TypeError, KeyError, AttributeError, EOFError) as error:
        raise InputError(f"{name} is damaged ({error!r}). Save the recording again.") from None
