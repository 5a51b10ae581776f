"""pdrkit track: from a recording to a path."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import floor_changes, read_calibration, read_plan, write_track
from ..core import FloorChange, InputError, Plan, Recording, Track
from ..core._files import write_file
from ..io._track_file import WRITERS
from ..pipeline import MOUNTS, estimate_track, has_steps_alone, without_a_path
from ._reading import add_reading_options, print_report, read_recording

PAGES = (".html", ".htm")
OUR_MARKS = (b"track_format", b"<!doctype html>", b'creator="pdrkit')
ENDINGS = (*WRITERS, *PAGES)


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "estimate the path of a walk"
    parser = commands.add_parser("track", help=about, description=about)
    add_reading_options(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="write .csv, .html, .gpx or .geojson")
    add("--force", action="store_true", help="replace OUT if it exists")
    add("--mount", choices=MOUNTS, help="where the sensor was (default: told from the file)")
    start = "in m (default: 0 0; with --plan, searched for)"
    add("--start", type=float, nargs=2, metavar=("X", "Y"), help=start)
    add("--heading", type=float, metavar="DEGREES", help="of the first steps: 0 east, 90 north")
    add("--plan", help="a floor plan: GeoJSON, OSM, an image or a mall floor's folder")
    add("--scale", type=float, metavar="M", help="metres to a pixel or unit of the plan")
    add("--floor-height", type=float, metavar="M", help="metres from one floor to the next")
    add("--calibration", metavar="FILE", help="a calibration file, as chapter 02 makes")
    add("--no-gps", action="store_true", help="ignore the recording's GPS fixes")
    add("--seed", type=int, default=0, help="of the particle filter (default: 0)")
    return parser


def run(options: argparse.Namespace) -> None:
    output = options.output
    if output is not None:
        _check_output(output, options)
    rec = read_recording(options)
    if has_steps_alone(rec, gps=not options.no_gps):
        return _report_steps(rec, options)
    heading = None if options.heading is None else math.radians(options.heading)
    plan = read_plan(options.plan, scale=options.scale) if options.plan else None
    track = estimate_track(
        rec,
        options.mount,
        options.start,
        heading,
        plan,
        options.seed,
        calibration=read_calibration(options.calibration) if options.calibration else None,
        gps=not options.no_gps,
    )
    if output is not None:
        _write(rec, track, plan, output, options.force)

    x, y, z = track.xyz[-1].tolist()
    changes = floor_changes(track, storey=options.floor_height)
    facts = {
        "file": rec.name,
        "mount": track.mount,
        "steps": _count_steps(track),
        "distance": track.distance,
        "end": [x, y, z],
        "relative": track.relative,
        "floor_changes": [asdict(change) for change in changes],
        "output": output and str(output),
        "notes": [*dict.fromkeys([*rec.notes, *(plan.notes if plan else ()), *track.notes])],
    }
    lines = [
        f"Mount: {track.mount}",
        f"Steps: {facts['steps']}",
        f"Distance: {track.distance:.1f} m",
        f"End point: x = {x:.1f} m, y = {y:.1f} m, z = {z:.1f} m",
        *map(_describe, changes),
        *([f"Wrote {output}"] if output else []),
    ]
    print_report(options, facts, lines)


def _report_steps(rec: Recording, options: argparse.Namespace) -> None:
    calibration = read_calibration(options.calibration) if options.calibration else None
    steps, cadence, lines = without_a_path(rec, calibration)
    if (output := options.output) is not None:
        if output.suffix.lower() not in PAGES:
            raise InputError(f"{rec.name}: {lines[-1]} The steps can be drawn with -o steps.html.")
        from ..view._page import steps_page

        write_file(output, steps_page(rec, steps, lines).encode(), options.force)
    facts = {
        "file": rec.name,
        "steps": len(steps),
        "cadence": cadence,
        "distance": float(np.sum(steps.length if steps.length is not None else 0)),
        "end": None,
        "output": output and str(output),
        "notes": [*rec.notes, *lines[3:]],
    }
    print_report(options, facts, [*lines[:3], *([f"Wrote {output}"] if output else [])])


def _describe(change: FloorChange) -> str:
    way = "up" if change.direction > 0 else "down"
    means = f"stairs of shape {change.shape}" if change.shape else "a lift, or an unclear shape"
    doubt = ". The number of floors is ambiguous: give --floor-height" * change.ambiguous
    return f"One floor {way} from {change.t_start:.1f} s to {change.t_end:.1f} s: {means}{doubt}"


def _count_steps(track: Track) -> int:
    if track.strides is not None:  # between two prints of one foot, both feet step
        return 2 * max(0, len(track.strides) - 1)
    return len(track.steps or ())


def _check_output(output: Path, options: argparse.Namespace) -> None:
    if output.suffix.lower() not in ENDINGS:
        raise InputError(f"{output}: the ending chooses the format. Use {', '.join(ENDINGS)}.")
    inputs = {"recording": options.file, "plan": options.plan, "calibration": options.calibration}
    for what, name in inputs.items():
        if name and output.is_file() and _is_part_of(output, Path(name).expanduser()):
            raise InputError(
                f"{output} is the {what} itself, or a part of it. Choose another name for the "
                "track."
            )


def _is_part_of(output: Path, source: Path) -> bool:
    """Whether `output` is that file, or any file in that folder but an earlier result."""
    if not source.is_dir():
        return source.exists() and output.samefile(source)
    if not any(output.samefile(member) for member in source.rglob("*") if member.is_file()):
        return False
    with output.open("rb") as file:
        start = file.read(2000)
    return not any(mark in start for mark in OUR_MARKS)


def _write(rec: Recording, track: Track, plan: Plan | None, output: Path, force: bool) -> None:
    if output.suffix.lower() in PAGES:
        from ..view._page import track_page

        write_file(output, track_page(rec, track, plan).encode(), force)
    else:
        write_track(track, output, overwrite=force)
