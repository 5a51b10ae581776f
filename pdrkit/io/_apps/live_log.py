"""The log of a live session: one line of JSON for each batch. See docs/live.md for the layout.

`matches` and `parse` read it like any app's export, and `LogWriter` writes it.
"""

import json
import os
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Annotation, Array, InputError
from .._columns import UNIX_SECONDS
from .._container import File
from .._log import ACCELERATIONS, Log, Options, Stream, only_one
from .._tables import count

KIND = "pdrkit-live"
VERSION = 1
WIDTHS = {"acc": 3, "linear_acc": 3, "gravity": 3, "gyro": 3, "mag": 3, "pressure": 1}
WIDTHS |= {"orientation": 4}
SYNC_PERIOD = 1.0  # s of readings that a power cut may cost


def matches(file: File) -> bool:
    """The first line names the format."""
    return file.head.replace(" ", "").startswith(f'{{"format":"{KIND}"')


def parse(files: list[File], options: Options) -> Log:
    """Every whole line, in the order of its times."""
    first, *lines = only_one([file for file in files if matches(file)]).text().splitlines()
    header = _decode(first)
    if header is None:
        raise InputError("its first line is damaged. Use another copy of the log.")
    if header.get("version") != VERSION:
        raise InputError(
            f"it is a live log of version {header.get('version')}, and this pdrkit reads version "
            f"{VERSION}. Update pdrkit."
        )
    log = Log(f"pdrkit live ({header.get('source')})")
    decoded = [_decode(line) for line in lines if line.strip()]
    batches = [batch for batch in decoded if batch is not None]
    if damaged := len(decoded) - len(batches):
        log.notes.append(f"Left out {count(damaged, 'line')} of the log, cut short or damaged.")

    signs = (batch.get("sign") for batch in batches)
    sign = next((sign for sign in signs if sign is not None), options.sign)
    parts = defaultdict(list)
    for batch in batches:
        log.annotations += batch["tags"]
        for name in WIDTHS.keys() & batch.keys():
            other_sign = name in ACCELERATIONS and batch.get("sign") not in (None, sign)
            parts[name].append(batch[name] * ([1, -1, -1, -1] if other_sign else 1))
    if sign is None and parts.keys() & ACCELERATIONS:
        raise InputError(
            "the phone did not say which sign its acceleration has. Add sign='ios' for an iPhone, "
            "and sign='android' for Android or standardised units."
        )
    for name, part in parts.items():
        rows = np.vstack(part)
        rows = rows[np.unique(rows[:, 0], return_index=True)[1]]  # late batches slot in here
        stream = Stream(name, rows[:, 0], rows[:, 1:], ios_sign=sign == "ios", north=None)
        log.streams.append(stream)
        log.unix_offset = 0.0 if np.any(rows[:, 0] > UNIX_SECONDS[0]) else None
    return log


def _decode(line: bytes) -> dict[str, Any] | None:
    try:
        batch = json.loads(line)
        for name in WIDTHS.keys() & batch.keys():
            batch[name] = np.array(batch[name], dtype=float).reshape(-1, 1 + WIDTHS[name])
        batch["tags"] = [Annotation(float(t), str(text)) for t, text in batch.get("tags", ())]
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        return None
    return batch


class LogWriter:
    """Appends to a new file. If `path` is taken, walk.pdrlog becomes walk-2.pdrlog, and so on."""

    def __init__(self, path: str | Path, source: str) -> None:
        wanted = self.path = Path(path).expanduser().absolute()
        if wanted.is_dir():
            raise InputError(f"{wanted} is a folder. Give the name of a file for the log.")
        self._synced, self.lines, number = 0.0, 0, 1
        try:
            wanted.parent.mkdir(parents=True, exist_ok=True)
            while os.path.lexists(self.path):
                number += 1
                self.path = wanted.with_stem(f"{wanted.stem}-{number}")
            self._append({"format": KIND, "version": VERSION, "source": source}, "xb")
        except OSError as error:
            raise InputError(
                f"{wanted} cannot be written ({error.strerror}). Choose another place for the log."
            ) from None

    def write(
        self, streams: Mapping[str, Array], tags: Sequence[Annotation], sign: str | None
    ) -> None:
        """Hand one line to the operating system, where it outlives this process."""
        line: dict[str, Any] = {name: rows.round(6).tolist() for name, rows in streams.items()}
        line |= {"sign": sign} if streams else {}
        line |= {"tags": tags} if tags else {}
        if line:
            self._append(line, "ab")
            self.lines += 1

    def _append(self, line: dict[str, Any], mode: str) -> None:
        # The line break goes first, so that a line cut short never spoils the next one.
        text = ("\n" if mode == "ab" else "") + json.dumps(line, separators=(",", ":"))
        with self.path.open(mode) as file:
            file.write(text.encode())
            if "tags" in line or time.monotonic() - self._synced > SYNC_PERIOD:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()
