"""Opening a file, folder, zip, gzip or workbook as a flat list of files."""

import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO

from ..core import InputError
from ._layout import SAMPLE_BYTES, find_layout
from ._limits import check_members, check_size
from ._names import key
from ._table import Table, read_table
from ._text import to_utf8
from ._workbook import check_sheet_areas, sheets_as_text

ZIP, GZIP, XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
EMPTY_ZIP = b"PK\x05\x06"
MAX_NESTING = 3  # a workbook in a zip in a folder
SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini")
UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    OverflowError,
    ValueError,
)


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
        with _explained(self.name), self.open() as stream:
            return stream.read(size)

    def text(self) -> bytes:
        """The whole text, as UTF-8."""
        return to_utf8(self.read())

    def table(self, notes: list[str], verbatim: bool = False) -> Table:
        """The whole table. Lines that had to be left out are reported in `notes`."""
        return read_table(self.name, self.text(), notes, verbatim)


def open_path(path: Path) -> list[File]:
    """The files in a folder, or what one file holds."""
    with _explained(path.name):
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
    return _Unpacker(len(data)).unpack([_in_memory(name, data)])


class _Unpacker:
    """Unpacks containers, with one budget for all of them together."""

    def __init__(self, packed: int) -> None:
        self.packed, self.size, self.members = packed, 0, 0
        check_size(packed, packed)

    def unpack(self, files: list[File], depth: int = 0) -> list[File]:
        unpacked = []
        for file in files:
            if not file.start.startswith((ZIP, EMPTY_ZIP, GZIP, XLS)):
                unpacked.append(file)
                continue
            if depth == MAX_NESTING:
                raise InputError("it holds archives inside archives. Unpack it, and read one.")
            with _explained(file.name):
                if file.start.startswith(GZIP):
                    inner = [self._gunzip(file)]
                else:
                    inner = _sheets(file) if file.start.startswith(XLS) else self._unzip(file)
            unpacked += self.unpack(inner, depth + 1)
        return unpacked

    def _spend(self, size: int, members: int = 0) -> None:
        self.size += size
        self.members += members
        check_members(self.members)
        check_size(self.size, self.packed)

    def _gunzip(self, file: File) -> File:
        content = io.BytesIO()
        with file.open() as packed, gzip.GzipFile(fileobj=packed) as stream:
            while block := stream.read(1 << 22):  # gzip's own size field cannot be trusted
                self._spend(len(block))
                content.write(block)
        path = file.path[:-3] if file.path.lower().endswith(".gz") else file.path
        return _in_memory(path, content.getvalue())

    def _unzip(self, file: File) -> list[File]:
        archive = zipfile.ZipFile(io.BytesIO(file.read()))
        entries = archive.infolist()
        self._spend(sum(entry.file_size for entry in entries), len(entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError("it is locked by a password. Unpack it, and read the folder.")
        if "xl/workbook.xml" in archive.namelist():
            check_sheet_areas(archive)
            return _sheets(file)
        paths = ((entry.filename.replace("\\", "/"), entry) for entry in entries)
        return [
            File(f"{file.path}/{path}", partial(archive.open, entry))
            for path, entry in paths
            if not path.endswith("/") and not any(map(_is_clutter, path.split("/")))
        ]


def _sheets(file: File) -> list[File]:
    sheets = sheets_as_text(file.read())
    return [_in_memory(f"{file.path}/{name}.sheet", text.encode()) for name, text in sheets.items()]


def _walk(folder: Path) -> dict[str, Path]:
    found = {}
    entries = 0
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_clutter(name))
        entries += len(folders) + len(names)
        check_members(entries)
        for name in sorted(names):
            if not _is_clutter(name) and (place := Path(parent, name)).is_file():
                found[place.relative_to(folder).as_posix()] = place
    return found


def _is_clutter(name: str) -> bool:
    hidden = name.startswith((".", "~$")) and name not in (".", "..")
    return hidden or name.lower() in SYSTEM_FILES


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def _in_memory(path: str, data: bytes) -> File:
    return File(path, partial(io.BytesIO, data))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"{name} cannot be unpacked: it is damaged or was copied only in part ({error}). "
            "Copy or export it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{name} cannot be opened ({error.strerror or error}). "
            "Close other programs that use it, or copy it again."
        ) from None
