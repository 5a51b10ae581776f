"""The `pdrkit` command. Each subcommand is a module with `add_parser` and `run`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from ..core import InputError
from . import _bench, _data, _doctor, _info, _lab, _live, _mark, _track
from ._flags import as_flags

__all__ = ["main"]

COMMANDS = (_lab, _info, _track, _data, _live, _bench, _mark, _doctor)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status: 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show µ or ²
            stream.reconfigure(errors="replace")
    parser = argparse.ArgumentParser(prog="pdrkit", description="Pedestrian dead reckoning.")
    parser.add_argument("--version", action="version", version=f"pdrkit {version('pdrkit')}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command in COMMANDS:
        command.add_parser(commands).set_defaults(run=command.run)

    options, unknown = parser.parse_known_args(arguments)
    if unknown and options.run is not _lab.run:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    options.passed_on = unknown
    try:
        return options.run(options) or 0
    except InputError as error:
        print(f"pdrkit: {as_flags(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader of our output, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
