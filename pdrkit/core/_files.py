"""Writing a file without destroying one, and the archive that holds a recording or a truth."""

import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InputError


def write_file(path: str | Path, content: bytes, overwrite: bool = False) -> Path:
    """Write `content` whole or not at all. Another file at `path` is kept unless `overwrite`."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if path.exists() and not overwrite and path.read_bytes() != content:
            raise InputError(
                f"{path} already exists. Choose another name, or replace it with "
                "overwrite=True (--force on the command line)."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another place."
        ) from None
    return path


# --------------------------------------------------------------------------------------------------
# The archive: a zip of one JSON header and .npy arrays. See docs/formats.md.


HEADER = "pdrkit.json"
# What damaged JSON and .npy headers raise; a header can also claim more memory than exists.
DAMAGE = (
    *(ValueError, TypeError, KeyError, AttributeError, IndexError, EOFError, SyntaxError),
    *(TokenError, OverflowError, MemoryError, RecursionError),
)


def pack(kind: str, version: int, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    """The bytes of an archive. Equal input gives equal bytes: no dates are stored."""
    members = {HEADER: json.dumps({"format": kind, "version": version, **facts}).encode()}
    for name, array in arrays.items():
        buffer = io.BytesIO()
        # Column by column, neighbouring values are alike and compress better.
        np.save(buffer, np.asfortranarray(array), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def unpack(
    name: str, members: Mapping[str, bytes], kind: str, version: int
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The facts and arrays in an archive's members, which must be a `kind` up to `version`."""
    with reporting_damage(name):
        facts = json.loads(members[HEADER])
        found_kind, found_version = facts.pop("format"), float(facts.pop("version"))
    if found_kind != kind:
        raise InputError(f"{name} is a {found_kind} file, not a {kind} file. Choose another file.")
    if found_version > version:
        raise InputError(
            f"{name} has format version {found_version:g}; this pdrkit reads up to {version}. "
            "Upgrade pdrkit."
        )
    with reporting_damage(name):
        return facts, {
            member.removesuffix(".npy"): np.load(io.BytesIO(content), allow_pickle=False)
            for member, content in members.items()
            if member.endswith(".npy")
        }


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Whatever fails inside this block is blamed on the archive called `name`."""
    try:
        yield
    except DAMAGE as error:
        raise InputError(f"{name} is damaged ({error!r}). Save it again.") from None
