"""pdrkit track: from a recording to a path."""

import argparse
import math
from pathlib import Path
from typing import Any

from ..core import InputError, Recording, Track
from ..core._files import write_file
from ..io._track_file import write_track
from ..pipeline import MOUNTS, estimate_track
from ._reading import add_reading_options, print_report, read_recording

ENDINGS = (".csv", ".html", ".htm")


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "estimate the path of a walk"
    parser = commands.add_parser("track", help=about, description=about)
    add_reading_options(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="write a .csv table or an .html figure")
    add("--force", action="store_true", help="replace OUT if it exists")
    add("--mount", choices=MOUNTS, default="hand", help="where the sensor was (default: hand)")
    add("--start", type=float, nargs=2, default=(0, 0), metavar=("X", "Y"), help="in m")
    add("--heading", type=float, metavar="DEGREES", help="of the first steps: 0 east, 90 north")
    return parser


def run(options: argparse.Namespace) -> None:
    output = options.output
    if output is not None:
        _check_output(output, Path(options.file))
    rec = read_recording(options)
    heading = None if options.heading is None else math.radians(options.heading)
    track = estimate_track(rec, options.mount, options.start, heading)
    if output is not None:
        _write(rec, track, output, options.force)

    x, y, z = track.xyz[-1].tolist()
    facts = {
        "file": rec.name,
        "steps": len(track.steps or ()),
        "distance": track.distance,
        "end": [x, y, z],
        "relative": track.relative,
        "output": output and str(output),
        "notes": [*rec.notes, *track.notes],
    }
    lines = [
        f"Steps: {facts['steps']}",
        f"Distance: {track.distance:.1f} m",
        f"End point: x = {x:.1f} m, y = {y:.1f} m, z = {z:.1f} m",
        *([f"Wrote {output}"] if output else []),
    ]
    print_report(options, facts, lines)


def _check_output(output: Path, recording: Path) -> None:
    if output.suffix.lower() not in ENDINGS:
        raise InputError(f"{output}: the ending chooses the format. Use {', '.join(ENDINGS)}.")
    if output.exists() and recording.exists() and output.samefile(recording):
        raise InputError(f"{output} is the recording itself. Choose another name for the track.")


def _write(rec: Recording, track: Track, output: Path, force: bool) -> None:
    if output.suffix.lower() in (".html", ".htm"):
        from ..view._page import track_page

        write_file(output, track_page(rec, track).encode(), force)
    else:
        write_track(track, output, overwrite=force)
