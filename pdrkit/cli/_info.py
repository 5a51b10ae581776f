"""pdrkit info: what a recording holds."""

import argparse
from typing import Any

from ._reading import add_reading_options, print_report, read_recording


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "say what a recording holds and what was converted"
    parser = commands.add_parser("info", help=about, description=about)
    add_reading_options(parser)
    return parser


def run(options: argparse.Namespace) -> None:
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
