"""Marking handed-in sheets. This runs the students' code, with the rights of whoever calls it."""

import contextlib
import csv
import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..core import InputError
from ..datasets._bundled import COURSE
from ._sheet import exercises_of


class Marks(NamedTuple):
    """One sheet's result for each exercise by number, and what went wrong with the run, if any."""

    file: str
    chapter: int | None
    results: dict[int, str]
    remark: str


def handed_in(folder: Path) -> list[Path]:
    """The notebooks in a folder and its sub-folders."""
    sheets = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() == ".ipynb"
        and not any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
    ]
    if not sheets:
        raise InputError(f"{folder} holds no .ipynb files. Name the folder of handed-in sheets.")
    return sheets


def mark_sheet(path: Path, name: str, time_limit: float) -> Marks:
    """Run one sheet in a process and an empty folder of its own, for at most `time_limit` s."""
    try:
        cells = _code_cells(path)
    except (OSError, ValueError, KeyError, TypeError):
        return Marks(name, None, {}, "not a readable notebook")
    found = re.search(r"\bSheet\((\d{1,2})\)", "\n".join(cells))
    blank = found and next(COURSE.glob(f"exercises/{int(found[1]):02d}-*.ipynb"), None)
    if not found or not blank:
        return Marks(name, None, {}, "not an exercise sheet: it has no line like sheet = Sheet(3)")
    chapter = int(found[1])
    # The blank sheet says which function answers which exercise, even if a check was deleted.
    answers = re.findall(r"^sheet\.check\((\d+), (\w+)\)", "\n".join(_code_cells(blank)), re.M)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        log = Path(scratch, "results.txt")
        log.touch()
        job = {"chapter": chapter, "cells": cells, "answers": dict(answers), "log": str(log)}
        remark = _run(job, scratch, time_limit)
        logged = dict(re.findall(r"^(\d+) (passed|wrong|to do)$", log.read_text(), re.M))
    numbers = range(1, len(exercises_of(chapter)) + 1)
    return Marks(name, chapter, {n: logged.get(str(n), "not reached") for n in numbers}, remark)


def marks_as_csv(marks: Iterable[Marks]) -> bytes:
    """A table for a spreadsheet: one row a sheet, one column an exercise."""
    marks = list(marks)
    numbers = range(1, max(len(each.results) for each in marks) + 1)
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(
        ["file", "chapter", "passed", "of", *(f"exercise {n}" for n in numbers), "remark"]
    )
    for file, chapter, results, remark in marks:
        # A spreadsheet would run a student's file name that starts like a formula.
        file = re.sub(r"^(?=\s*[=+\-@])", "'", file)
        score = list(results.values()).count("passed"), len(results)
        table.writerow([file, chapter, *score, *(results.get(n, "") for n in numbers), remark])
    return text.getvalue().encode(
        "utf-8-sig", errors="replace"
    )  # the mark tells Excel the encoding


def _code_cells(path: Path) -> list[str]:
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def _run(job: dict[str, object], folder: str, time_limit: float) -> str:
    with subprocess.Popen(
        [sys.executable, "-m", "pdrkit.course._run_sheet"],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            process.communicate(json.dumps(job).encode(), timeout=time_limit)
            return "the sheet ended its own process" if process.returncode else ""
        except subprocess.TimeoutExpired:
            return f"stopped after {time_limit:g} s"
        finally:
            process.kill()
            if hasattr(os, "killpg"):  # and whatever the sheet started
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
