"""What the commands that read a recording share."""

import argparse
import json
from typing import Any

from ..core import Recording
from ..io import read


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the file, the options that describe a bare table, and --json."""
    parser.add_argument("file", metavar="FILE", help="a recording: file, folder, zip or gz")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    table = parser.add_argument_group("for a table that does not say what it holds")
    table.add_argument("--columns", metavar="NAMES", help="in order, as in time,acc_x,acc_y,acc_z")
    table.add_argument("--units", type=_units, help="as in time=ms,acc=g,gyro=deg/s")
    table.add_argument("--rate", type=float, metavar="HZ", help="where there is no time column")
    table.add_argument("--sign", choices=("android", "ios"), help="face up reads +1 g or -1 g")


def read_recording(options: argparse.Namespace) -> Recording:
    """Read the file that the command line names."""
    columns = options.columns and [name.strip() or None for name in options.columns.split(",")]
    return read(
        options.file, columns=columns, units=options.units, rate=options.rate, sign=options.sign
    )


def print_report(options: argparse.Namespace, facts: dict[str, Any], lines: list[str]) -> None:
    """Print the facts as JSON if asked, or else the lines and the notes among the facts."""
    if options.json:
        print(json.dumps(facts, indent=2))
        return
    if facts["notes"]:
        lines = [*lines, "Notes:", *(f"  - {note}" for note in facts["notes"])]
    for line in lines:  # a file's own text must not steer the terminal
        print("".join(letter if letter.isprintable() else " " for letter in line))


def _units(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(unit for _, _, unit in pairs):
        raise argparse.ArgumentTypeError("write units as in time=ms,acc=g")
    return {name.strip(): unit.strip() for name, _, unit in pairs}
