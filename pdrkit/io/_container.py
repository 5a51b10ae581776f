"""Opening a file, folder, zip, gzip or workbook as a flat list of files.

`open_path` and `open_bytes` unpack whatever they are given into `File` objects. After them come
Excel workbooks, and the small tables that people type.
"""

from __future__ import annotations

import gzip
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO

from ..core import InputError
from ._names import key
from ._tables import (
    MAX_BYTES,
    SAMPLE_BYTES,
    Table,
    check_limit,
    check_size,
    find_layout,
    find_named_layout,
    read_table,
    to_utf8,
)

ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # how a zip begins, and an empty one
GZIP, XLS = b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
MAX_MEMBERS = 10_000  # files in a zip or folder; an export has a few dozen, and its photos
MAX_NESTING = 3  # a workbook in a zip in a folder
SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini")


def open_path(path: Path) -> list[File]:
    """The files in a folder, or what one file holds."""
    with _as_input_error(path.name):
        if path.is_dir():
            found = _walk(path)
        elif path.is_file():
            found = {path.name: path}
        else:
            raise InputError(
                f"there is no such file or folder (looked for {path.absolute()}). "
                "Check the spelling and the folder."
            )
        size = sum(place.stat().st_size for place in found.values())
    files = [File(name, partial(_open_binary, place)) for name, place in found.items()]
    return _Unpacker(size).unpack(files)


def open_bytes(name: str, data: bytes) -> list[File]:
    """What a file in memory holds."""
    return _Unpacker(len(data)).unpack([in_memory(name, data)])


@dataclass
class File:
    """One file or sheet. Only its beginning is read until more is asked for."""

    path: str  # inside the container, with forward slashes
    open: Callable[[], IO[bytes]]

    @property
    def name(self) -> str:
        """The file's name without folders."""
        return PurePosixPath(self.path).name

    @property
    def stem(self) -> str:
        """The name without extension, in lower-case letters and digits."""
        return key(PurePosixPath(self.path).stem)

    @cached_property
    def start(self) -> bytes:
        """The first bytes."""
        return self.read(SAMPLE_BYTES)

    @cached_property
    def head(self) -> str:
        """The first lines; empty for a file that is not text."""
        text = to_utf8(self.start).decode(errors="replace")
        # A serial logger leaves zeros between its lines, and a binary file has them anywhere.
        text = re.sub(r"(?m)^\0+", "", text)
        return "" if text[:2000].count("\0") > 2 else text

    @cached_property
    def header(self) -> list[str]:
        """The names of the columns, if this is a table that has them."""
        layout = find_layout(self.head)
        return layout.header if layout else []

    @cached_property
    def keys(self) -> set[str]:
        """The names of the columns in lower-case letters and digits, without units."""
        return {key(name) for name in self.header}

    def read(self, size: int = -1) -> bytes:
        """The bytes as stored."""
        with _as_input_error(self.name), self.open() as stream:
            return stream.read(size)

    def text(self) -> bytes:
        """The whole text, as UTF-8."""
        return to_utf8(self.read())

    def table(self, notes: list[str], verbatim: bool = False) -> Table:
        """The whole table. Lines that had to be left out are reported in `notes`."""
        return read_table(self.name, self.text(), notes, verbatim)


class _Unpacker:
    """Unpacks nested containers, holding them all together to the limits on size and files."""

    def __init__(self, packed: int) -> None:
        self.packed, self.size, self.members = packed, 0, 0
        check_size(packed, packed)

    def unpack(self, files: list[File], depth: int = 0) -> list[File]:
        unpacked = []
        for file in files:
            if not file.start.startswith((*ZIP, GZIP, XLS)):
                unpacked.append(file)
                continue
            if depth == MAX_NESTING:
                raise InputError("it holds archives inside archives. Unpack it, and read one.")
            with _as_input_error(file.name):
                if file.start.startswith(GZIP):
                    inner = [self._gunzip(file)]
                else:
                    inner = _sheets(file) if file.start.startswith(XLS) else self._unzip(file)
            unpacked += self.unpack(inner, depth + 1)
        return unpacked

    def _count(self, size: int, members: int = 0) -> None:
        self.size += size
        self.members += members
        check_limit(self.members, MAX_MEMBERS, "files", "Choose one recording.")
        check_size(self.size, self.packed)

    def _gunzip(self, file: File) -> File:
        content = io.BytesIO()
        with file.open() as packed, gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read(1 << 22):  # gzip's own size field cannot be trusted
                self._count(len(block))
                content.write(block)
        path = file.path[:-3] if file.path.lower().endswith(".gz") else file.path
        return in_memory(path, content.getvalue())

    def _unzip(self, file: File) -> list[File]:
        archive = zipfile.ZipFile(io.BytesIO(file.read()))
        entries = archive.infolist()
        self._count(sum(entry.file_size for entry in entries), len(entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError("it is locked by a password. Unpack it, and read the folder.")
        if "xl/workbook.xml" in archive.namelist():
            _check_sheet_areas(archive)
            return _sheets(file)
        paths = ((entry.filename.replace("\\", "/"), entry) for entry in entries)
        return [
            File(f"{file.path}/{path}", partial(archive.open, entry))
            for path, entry in paths
            if not path.endswith("/") and not any(map(_is_clutter, path.split("/")))
        ]


def _walk(folder: Path) -> dict[str, Path]:
    found = {}
    entries = 0
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_clutter(name))
        entries += len(folders) + len(names)
        check_limit(entries, MAX_MEMBERS, "files", "Choose one recording.")
        for name in sorted(names):
            if not _is_clutter(name) and (place := Path(parent, name)).is_file():
                found[place.relative_to(folder).as_posix()] = place
    return found


def _is_clutter(name: str) -> bool:
    hidden = name.startswith((".", "~$")) and name not in (".", "..")
    return hidden or name.lower() in SYSTEM_FILES


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def in_memory(path: str, data: bytes) -> File:
    """A file that holds `data`."""
    return File(path, partial(io.BytesIO, data))


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each way of packing has its own errors for damage
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{name} cannot be opened ({error.strerror}). "
                "Close other programs that use it, or copy it again."
            ) from None
        raise InputError(
            f"{name} cannot be unpacked: it is damaged or was copied only in part ({error}). "
            "Copy or export it again."
        ) from None


# --------------------------------------------------------------------------------------------------
# Excel workbooks, turned into text so that one table reader serves sheets and CSV files.


MAX_CELLS = 50_000_000  # of one sheet, empty ones included
# This runs in a process of its own. On some damaged workbooks calamine's Rust code asks for
# absurd amounts of memory and aborts, which would take a notebook's kernel with it.
CONVERT = f"""
import csv, io, json, sys
from python_calamine import CalamineWorkbook

if sys.platform == "linux":
    import resource
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, ({MAX_BYTES}, {MAX_BYTES}))
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
sheets = dict()
for name in book.sheet_names:
    text = io.StringIO()
    csv.writer(text, dialect="excel-tab").writerows(book.get_sheet_by_name(name).to_python())
    sheets[name] = text.getvalue()
sys.stdout.write(json.dumps(sheets))
"""


def _sheets(file: File) -> list[File]:
    """Each sheet of an .xls or .xlsx file as tab-separated text."""
    content = file.read()
    done = subprocess.run([sys.executable, "-P", "-c", CONVERT], input=content, capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = said[-1][:200] if said and done.returncode == 1 else "it is damaged"
        raise InputError(
            f"the workbook cannot be opened ({cause}). Export it again, as CSV if possible."
        )
    sheets = json.loads(done.stdout.splitlines()[-1])
    return [in_memory(f"{file.path}/{name}.sheet", text.encode()) for name, text in sheets.items()]


def _check_sheet_areas(workbook: zipfile.ZipFile) -> None:
    """Refuse a vast sheet: calamine sets memory aside up to the furthest cell, however empty."""
    for name in workbook.namelist():
        if name.startswith("xl/") and "sheet" in name and name.endswith(".xml"):
            xml = workbook.read(name)
            columns = {found[1] for found in re.finditer(rb" r=[\"']([A-Z]+)", xml)}
            rows = (int(found[1]) for found in re.finditer(rb" r=[\"'][A-Z]*(\d{1,12})", xml))
            width = max(map(_column_number, columns), default=0)
            cure = "Delete stray cells far from the data, or export as CSV."
            check_limit(width * max(rows, default=0), MAX_CELLS, "cells", cure, "a sheet")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1][:8]))


# --------------------------------------------------------------------------------------------------
# Tables that people type, such as lists of waypoints or of a class's walks.


LARGEST_SMALL_TABLE = 50  # MB
FENCE = re.compile(rb"(?m)^```.*")  # round a table that was copied from Markdown


def read_small_table(path: Path, column: str) -> Table:
    """The table whose header names `column`, or else one without a header. Cells stay text.

    Every row counts in such a table, so one that cannot be read is refused and not left out.
    """
    if not path.is_file():
        raise InputError(f"{path} cannot be opened: there is no such file. Check the path.")
    size = path.stat().st_size / 1e6
    check_limit(size, LARGEST_SMALL_TABLE, "MB", "Check that it is the right file.", path.name)
    texts = [FENCE.sub(b"", file.text()).rstrip(b"\n") + b"\n" for file in open_path(path)]
    left_out: list[str] = []
    for text in texts:
        if layout := find_named_layout(text, column):
            table = read_table(path.name, text, left_out, verbatim=True, layout=layout)
            table.drop_totals()
            break
    else:
        table = read_table(path.name, b"".join(texts[:1]), left_out)
    if left_out:
        raise InputError(
            f"{path.name} has a row with more cells than it has columns. Put quotation marks "
            "round any cell that holds a comma."
        )
    return table
