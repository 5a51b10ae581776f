"""A learner's own copy of the course."""

from pathlib import Path
from typing import NamedTuple

from ..core import InputError
from ..core._files import write_file
from ..datasets._bundled import COURSE

FIRST_CHAPTER = "notebooks/00-first-walk.ipynb"
PARTS = ("notebooks", "exercises", "data", "docs")


class Copied(NamedTuple):
    """Files that were `added`, and files `kept` although they differ from pdrkit's."""

    added: list[Path]
    kept: list[Path]


def copy_course(folder: Path, *, solutions: bool = False) -> Copied:
    """Add to `folder` the course's files that it lacks. No existing file is ever touched."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, new or old, for the course.")
    copied = Copied([], [])
    for part in (*PARTS, "solutions") if solutions else PARTS:
        for source in sorted((COURSE / part).rglob("*")):
            name = source.relative_to(COURSE)
            if source.is_dir() or any(piece.startswith((".", "__")) for piece in name.parts):
                continue
            target = folder / name
            if not (target.exists() or target.is_symlink()):
                write_file(target, source.read_bytes())
                copied.added.append(name)
            elif not target.is_file() or target.read_bytes() != source.read_bytes():
                copied.kept.append(name)
    return copied
