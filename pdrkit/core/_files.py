"""Writing a file without destroying one."""

import os
from pathlib import Path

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
