"""pdrkit mark: check a folder of handed-in exercise sheets."""

import argparse
from pathlib import Path
from typing import Any

from ..core import InputError
from ..core._files import write_file
from ..course._marking import handed_in, mark_sheet, marks_as_csv

WARNING = "This runs the students' code as you. Use an account or a container with nothing to lose."


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "run the checks on handed-in sheets and write a CSV of marks"
    parser = commands.add_parser("mark", help=about, description=f"{about}. {WARNING}")
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="searched for .ipynb files, sub-folders too")
    add("-o", "--output", type=Path, default=Path("marks.csv"), help="default: marks.csv")
    add("--force", action="store_true", help="replace the output if it exists")
    add("--time-limit", type=float, default=120, metavar="S", help="for each run (default: 120)")
    return parser


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    if not 0 < options.time_limit < 1e6:
        raise InputError("--time-limit is in seconds and must be above 0, as in --time-limit 120.")
    if options.output.exists() and not options.force:  # better said now than after the long run
        raise InputError(f"{options.output} already exists. Choose another name, or add --force.")
    sheets = handed_in(options.folder)
    print(WARNING)
    marks = [
        mark_sheet(path, path.relative_to(options.folder).as_posix(), options.time_limit)
        for path in tqdm(sheets, unit="sheet", disable=None)
    ]
    write_file(options.output, marks_as_csv(marks), options.force)
    print(f"Wrote the marks of {len(marks)} sheet(s) to {options.output}.")
