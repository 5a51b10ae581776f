"""The commands that read a recording: pdrkit track and pdrkit info.

After them come the options and the printing that they share, and `as_flags`, which rewords the
library's advice for a terminal.
"""

import argparse
import ast
import json
import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import floor_changes, io
from ..core import Calibration, FloorChange, InputError, Recording, Track, write_file
from ..pipeline import MOUNTS, NO_PATH, estimate_track, has_steps_alone, without_a_path

# --------------------------------------------------------------------------------------------------
# pdrkit track: from a recording to a path.


PAGES = (".html", ".htm")
OUTPUT_SIGNATURES = (b"track_format", b"<!doctype html>", b'creator="pdrkit')
ENDINGS = (*io.WRITERS, *PAGES)


def track_parser(commands: Any) -> argparse.ArgumentParser:
    about = "estimate the path of a walk"
    parser = commands.add_parser("track", help=about, description=about)
    add_reading_options(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="write .csv, .html, .gpx or .geojson")
    add("--force", action="store_true", help="replace OUT if it exists")
    add("--mount", choices=MOUNTS, help="where the sensor was (default: told from the file)")
    start = "in m (default: 0 0; with --plan or --radio, searched for)"
    add("--start", type=float, nargs=2, metavar=("X", "Y"), help=start)
    add("--heading", type=float, metavar="DEGREES", help="of the first steps: 0 east, 90 north")
    add("--plan", help="a floor plan: GeoJSON, OSM, an image or a mall floor's folder")
    add("--scale", type=float, metavar="M", help="metres to a pixel or unit of the plan")
    add("--floor-height", type=float, metavar="M", help="metres from one floor to the next")
    add("--calibration", metavar="FILE", help="a calibration file, as chapter 02 makes")
    add("--velocity-model", metavar="FILE", help="a learned model, as chapter 18 makes")
    add("--radio", metavar="FILE", help="a Wi-Fi radio map, as chapter 16 makes")
    add("--no-gps", action="store_true", help="ignore the recording's GPS fixes")
    add("--seed", type=int, default=0, help="of the particle filter (default: 0)")
    return parser


def run_track(options: argparse.Namespace) -> None:
    if (output := options.output) is not None:
        _check_output(output, options)
    rec = read_recording(options)
    calibration = io.read_calibration(options.calibration) if options.calibration else None
    model = io.read_velocity_model(options.velocity_model) if options.velocity_model else None
    if has_steps_alone(rec, gps=not options.no_gps):
        return _report_steps(rec, calibration, options)
    heading = None if options.heading is None else math.radians(options.heading)
    plan = io.read_plan(options.plan, scale=options.scale) if options.plan else None
    track = estimate_track(
        rec,
        options.mount,
        options.start,
        heading,
        plan,
        options.seed,
        calibration=calibration,
        gps=not options.no_gps,
        velocity_model=model,
        radio=io.read_radio_map(options.radio) if options.radio else None,
    )
    if output and output.suffix.lower() in PAGES:
        from ..view._plots import track_page

        write_file(output, track_page(rec, track, plan).encode(), options.force)
    elif output:
        io.write_track(track, output, overwrite=options.force)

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
    ]
    print_report(options, facts, lines)


def _report_steps(
    rec: Recording, calibration: Calibration | None, options: argparse.Namespace
) -> None:
    steps, cadence, lines, notes = without_a_path(rec, calibration)
    if (output := options.output) is not None:
        if output.suffix.lower() not in PAGES:
            raise InputError(f"{rec.name}: {NO_PATH} The steps can be drawn with -o steps.html.")
        from ..view._plots import steps_page

        write_file(output, steps_page(rec, steps, lines + notes).encode(), options.force)
    facts = {
        "file": rec.name,
        "steps": len(steps),
        "cadence": cadence,
        "distance": 0.0 if steps.length is None else float(steps.length.sum()),
        "end": None,
        "output": output and str(output),
        "notes": [*rec.notes, *notes],
    }
    print_report(options, facts, lines)


def _describe(change: FloorChange) -> str:
    way = "up" if change.direction > 0 else "down"
    means = f"stairs of shape {change.shape}" if change.shape else "a lift, or an unclear shape"
    advice = ". The number of floors is ambiguous: give --floor-height" * change.ambiguous
    return f"One floor {way} from {change.t_start:.1f} s to {change.t_end:.1f} s: {means}{advice}"


def _count_steps(track: Track) -> int:
    if track.strides is not None:  # a stride, from one footprint to the next, is two steps
        return 2 * max(0, len(track.strides) - 1)
    return len(track.steps or ())


def _check_output(output: Path, options: argparse.Namespace) -> None:
    if output.suffix.lower() not in ENDINGS:
        raise InputError(f"{output}: the ending chooses the format. Use {', '.join(ENDINGS)}.")
    inputs = {"recording": options.file, "plan": options.plan, "calibration": options.calibration}
    inputs |= {"velocity model": options.velocity_model, "radio map": options.radio}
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
    return not any(mark in start for mark in OUTPUT_SIGNATURES)


# --------------------------------------------------------------------------------------------------
# pdrkit info: what a recording holds.


def info_parser(commands: Any) -> argparse.ArgumentParser:
    about = "say what a recording holds and what was converted"
    parser = commands.add_parser("info", help=about, description=about)
    add_reading_options(parser)
    return parser


def run_info(options: argparse.Namespace) -> None:
    rec = read_recording(options)
    facts = {
        "file": rec.name,
        "format": rec.source,
        "samples": len(rec),
        "duration": rec.duration,
        "rate": rec.rate,
        "sensors": list(rec.sensors),
        "rates": dict(rec.rates),
        "gaps": rec.gaps.tolist(),
        "annotations": [mark._asdict() for mark in rec.annotations],
        "notes": list(rec.notes),
    }
    lines = [
        f"{rec.name}: {rec.source}",
        f"Duration: {rec.duration:.1f} s, {len(rec)} samples at {rec.rate:.1f} Hz",
        "Sensors:",
        *(f"  {name:<12}{rec.rates.get(name, rec.rate):7.1f} Hz" for name in rec.sensors),
        *(f"Annotation at {mark.t:.1f} s: {mark.text}" for mark in rec.annotations),
    ]
    print_report(options, facts, lines)


# --------------------------------------------------------------------------------------------------
# What the commands that read a recording share.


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
    return io.read(options.file, **told)


def print_report(options: argparse.Namespace, facts: dict[str, Any], lines: list[str]) -> None:
    """Print the facts as JSON if asked, or else the lines, the file written and the notes."""
    if options.json:
        print(json.dumps(facts, indent=2))
        return
    print_lines(*lines)
    if facts.get("output"):
        print_lines(f"Wrote {facts['output']}")
    if facts["notes"]:
        print_lines("Notes:", *(f"  - {as_flags(note)}" for note in facts["notes"]))


def print_lines(*lines: object) -> None:
    """Print without control characters, with which a file or a phone could drive the terminal."""
    for line in lines:
        print("".join(c if c.isprintable() else " " for c in str(line)), flush=True)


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


# --------------------------------------------------------------------------------------------------
# The library advises Python calls. In a terminal the same advice must name flags.


KEYWORDS = "columns|units|rate|sign|scale"
TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
VALUE = rf"\{{[^}}]*\}}|\[[^\]]*\]|{TEXT}|\d+(?:\.\d+)?(?:e[-+]?\d+)?"
ARGUMENT = re.compile(rf"\b({KEYWORDS})=({VALUE})?")
CALL = re.compile(rf"pdrkit\.read\({TEXT}((?:, \w+=(?:{VALUE}))*)\)")


def as_flags(advice: str) -> str:
    """`advice` with `rate=100` as `--rate 100`, and so on."""
    advice = CALL.sub(lambda call: " ".join(map(_flag, ARGUMENT.finditer(call[1]))), advice)
    advice = re.sub(r'the mount "(\w+)"', r"--mount \1", advice)
    return ARGUMENT.sub(_flag, advice).replace("the call is --", "add --")


def _flag(found: re.Match[str]) -> str:
    if found[2] is None:
        return f"--{found[1]}"
    try:
        value = ast.literal_eval(found[2].replace("...", "'NAME'"))
    except (ValueError, SyntaxError):  # not our advice, but text that was quoted from a file
        return found[0]
    if isinstance(value, dict):
        text = ",".join(f"{name}={_joined(part, ':')}" for name, part in value.items())
    else:
        text = _joined(value, ",")
    # Double quotation marks work in every system's terminal.
    return f'--{found[1]} "{text}"' if re.search(r"[^\w,=:./-]", text) else f"--{found[1]} {text}"


def _joined(value: Any, mark: str) -> str:
    parts = value if isinstance(value, list) else [value]
    return mark.join("" if part is None else str(part) for part in parts)
