"""pdrkit data: list and download data sets."""

import argparse
import textwrap
from typing import Any

from .. import datasets


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "list the data sets, or download real ones"
    parser = commands.add_parser("data", help=about, description=about)
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list", help="every set, with its licence and whether it is here")
    fetch = actions.add_parser("fetch", help="download sets and check their hashes")
    fetch.add_argument("names", nargs="+", metavar="NAME", help="as `pdrkit data list` shows it")
    return parser


def run(options: argparse.Namespace) -> None:
    sets = datasets.catalogue().set_index("name")
    if options.action == "list":
        for name, entry in sets.iterrows():
            print(_describe(name, entry))
        return
    for name in options.names:
        folder = datasets.fetch(name)
        print(f"{name} is in {folder}\n{_terms(sets.loc[name])}")


def _describe(name: str, entry: Any) -> str:
    place = "here" if entry["here"] else "not downloaded"
    head = f"{name} ({entry['kind']}, {entry['size_mb']:g} MB, {place})"
    return "\n".join([head, _indented(f"{entry['purpose']}."), _terms(entry)])


def _terms(entry: Any) -> str:
    return _indented(f"Licence: {entry['licence']}. Credit: {entry['credit']}")


def _indented(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")
