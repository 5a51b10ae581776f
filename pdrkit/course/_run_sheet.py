"""The process in which one handed-in sheet runs. Its job comes as JSON on standard input."""

import json
import sys
from pathlib import Path
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from ._exercise import mark
from ._sheet import Sheet, exercises_of


def run_sheet(chapter: int, cells: list[str], answers: dict[str, str], log: str) -> None:
    """Run the cells, going on after errors, and log each result as soon as it is known."""
    exercises = exercises_of(chapter)
    shell = InteractiveShell.instance(ipython_dir=str(Path.cwd()))
    marked: dict[int, Any] = {}

    def check(_: Any, number: int, answer: Any) -> None:
        marked[number] = answer
        with open(log, "a") as file:
            file.write(f"{number} {mark(exercises[number - 1], answer).status}\n")

    Sheet.check = check  # type: ignore[method-assign, assignment]
    for cell in cells:
        shell.run_cell(cell, silent=True)
    for number, name in answers.items():
        if marked.get(int(number)) is None and name in shell.user_ns:
            check(None, int(number), shell.user_ns[name])


if __name__ == "__main__":
    run_sheet(**json.load(sys.stdin))
