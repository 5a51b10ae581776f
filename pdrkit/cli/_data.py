"""The commands that work on data sets: pdrkit data and pdrkit bench."""

import argparse
import textwrap
from typing import Any

from .. import bench, datasets
from ..bench import USUAL_STAGES, as_text, stage_called

# --------------------------------------------------------------------------------------------------
# pdrkit data: list and download data sets.


def data_parser(commands: Any) -> argparse.ArgumentParser:
    about = "list the data sets, or download real ones"
    parser = commands.add_parser("data", help=about, description=about)
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list", help="every set, with its licence and whether it is here")
    fetch = actions.add_parser("fetch", help="download sets and check their hashes")
    fetch.add_argument("names", nargs="+", metavar="NAME", help="as `pdrkit data list` shows it")
    return parser


def run_data(options: argparse.Namespace) -> None:
    sets = datasets.catalogue().set_index("name")
    if options.action == "list":
        for name, entry in sets.iterrows():
            place = "here" if entry["here"] else "not downloaded"
            print(f"{name} ({entry['kind']}, {entry['size_mb']:g} MB, {place})")
            print(_indented(f"{entry['purpose']}."), _terms(entry), sep="\n")
        return
    for name in options.names:
        folder = datasets.fetch(name)
        print(f"{name} is in {folder}\n{_terms(sets.loc[name])}")


def _terms(entry: Any) -> str:
    return _indented(f"Licence: {entry['licence']}. Credit: {entry['credit']}")


def _indented(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")


# --------------------------------------------------------------------------------------------------
# pdrkit bench: the leaderboard of the built-in methods.


LEGEND = """\
Lower is better. Each error is a mean over walks, with its 95% bootstrap interval. A difference is
taken from the default on the same walks. "ms a minute" is CPU time for a minute of recording."""
NO_REAL_SETS = "All of these walks are simulated. `pdrkit data list` shows the real sets to fetch."


def bench_parser(commands: Any) -> argparse.ArgumentParser:
    about = "score the built-in methods on simulated walks and on the real sets that are here"
    parser = commands.add_parser("bench", help=about, description=about)
    parser.add_argument(
        "stages", nargs="*", metavar="STAGE", help=f"by default all of: {', '.join(USUAL_STAGES)}"
    )
    parser.add_argument("--simulated", action="store_true", help="leave out the real sets")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="how many processes; -1 is one for each core"
    )
    return parser


def run_bench(options: argparse.Namespace) -> None:
    stages = {name: stage_called(name) for name in options.stages} or USUAL_STAGES
    kinds = set()
    for name in stages:  # one at a time, so that there is something to read meanwhile
        table = bench.leaderboard(name, real=not options.simulated, jobs=options.jobs)
        print(f"{name}\n{'=' * len(name)}\n{as_text(table)}\n", flush=True)
        kinds.update(table["kind"])
    print(LEGEND)
    if "real" not in kinds and not options.simulated:
        print(NO_REAL_SETS)
