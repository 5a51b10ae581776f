"""What the commands that read a recording share."""

import argparse
import json
from typing import Any

from ..core import Recording
from ..io import read
from ._flags import as_flags


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the file, the options that describe a bare table, and --json."""
    parser.add_argument("file", metavar="FILE", help="a recording: file, folder, zip or gz")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    table = parser.add_argument_group("for a table that does not say what it holds")
    columns = "in order, as in time,acc_x,acc_y,acc_z, or by position from 0, as in t=0,acc=1:2:3"
    table.add_argument("--columns", type=_columns, metavar="NAMES", help=columns)
    table.add_argument("--units", type=_units, help="as in time=ms,acc=g,gyro=deg/s")
    table.add_argument("--rate", type=float, metavar="HZ", help="where there is no time column")
    table.add_argument("--sign", choices=("android", "ios"), help="face up reads +1 g or -1 g")


def read_recording(options: argparse.Namespace) -> Recording:
    """Read the file that the command line names."""
    told = {name: getattr(options, name) for name in ("columns", "units", "rate", "sign")}
    return read(options.file, **told)


def print_report(options: argparse.Namespace, facts: dict[str, Any], lines: list[str]) -> None:
    """Print the facts as JSON if asked, or else the lines and the notes among the facts."""
    if options.json:
        print(json.dumps(facts, indent=2))
        return
    if facts["notes"]:
        lines = [*lines, "Notes:", *(f"  - {as_flags(note)}" for note in facts["notes"])]
    for line in lines:  # a file's own text must not steer the terminal
        print("".join(letter if letter.isprintable() else " " for letter in line))


def _columns(text: str) -> list[str | None] | dict[str, list[int | str]] | None:
    items = [item.strip() for item in text.split(",")]
    if not all("=" in item for item in items):
        return [item or None for item in items] if text else None
    pairs = (item.split("=", 1) for item in items)
    return {
        name.strip(): [int(place) if place.isdecimal() else place for place in places.split(":")]
        for name, places in pairs
    }


def _units(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(unit for _, _, unit in pairs):
        raise argparse.ArgumentTypeError("write units as in time=ms,acc=g")
    return {name.strip(): unit.strip() for name, _, unit in pairs}
