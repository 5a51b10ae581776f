"""pdrkit bench: the leaderboard of the built-in methods."""

import argparse
from typing import Any

from .. import bench
from ..bench._result import as_text
from ..bench._stages import STAGES, stage_called

LEGEND = """\
Lower is better. Each error is a mean over walks, with its 95% bootstrap interval. A difference is
taken from the default on the same walks. "ms a minute" is CPU time for a minute of recording."""
NO_REAL_SETS = "All of these walks are simulated. `pdrkit data list` shows the real sets to fetch."


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "score the built-in methods on simulated walks and on the real sets that are here"
    parser = commands.add_parser("bench", help=about, description=about)
    parser.add_argument(
        "stages", nargs="*", metavar="STAGE", help=f"by default all of: {', '.join(STAGES)}"
    )
    parser.add_argument("--simulated", action="store_true", help="leave out the real sets")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="how many processes; -1 is one for each core"
    )
    return parser


def run(options: argparse.Namespace) -> None:
    stages = {name: stage_called(name) for name in options.stages} or STAGES
    kinds = set()
    for name in stages:  # one at a time, so that there is something to read meanwhile
        table = bench.leaderboard(name, real=not options.simulated, jobs=options.jobs)
        print(f"{name}\n{'=' * len(name)}\n{as_text(table)}\n", flush=True)
        kinds.update(table["kind"])
    print(LEGEND)
    if "real" not in kinds and not options.simulated:
        print(NO_REAL_SETS)
