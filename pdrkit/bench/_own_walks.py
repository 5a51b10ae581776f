"""A walk from a recording of your own and whatever you measured."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Plan, Recording, Truth, Walk
from ..core._arrays import Array, as_array
from ..io import read
from ..io._plan import read_plan
from ..pipeline import MOUNTS

File = str | PathLike[str]
CLOCK_SLACK = 5.0  # s by which a stopwatch may run past either end of the recording


def own_walk(
    recording: File | Recording,
    *,
    steps: int | None = None,
    distance: float | None = None,
    waypoints: File | ArrayLike | None = None,
    closed_loop: bool | None = None,
    north: bool | None = None,
    mount: str = "hand",
    person: str | int | None = None,
    plan: File | Plan | None = None,
    name: str | None = None,
) -> Walk:
    """A recording (or anything that `pdrkit.read` opens) with its truth, ready for `compare`.

    Give at least one of:
    steps: how many you counted, of both feet.
    distance: m, the whole walk.
    waypoints: rows of time (s from the start of the recording), x and y (m), or a CSV file of
        them. The first is where you started. Rows of x and y alone are matched, in order, with
        the recording's annotations.
    closed_loop: True if you ended where you began.

    north: whether the waypoints' x is east and their y north. By default that is so only with a
        plan; otherwise tracks are turned to fit the waypoints before they are scored.
    person: who walked. A fitted method is then scored on people that it has not met.

    NaN counts as not given, so the rows of a table with empty cells can be passed as keywords.
    """
    rec = recording if isinstance(recording, Recording) else read(recording)
    steps, distance, waypoints, closed_loop, north, person, plan = map(
        _given, (steps, distance, waypoints, closed_loop, north, person, plan)
    )
    name, mount = str(_given(name) or rec.name), _given(mount) or "hand"
    if mount not in MOUNTS:
        raise InputError(f"{name}: there is no mount {mount!r}. Choose from {', '.join(MOUNTS)}.")
    for label, flag in (("closed_loop", closed_loop), ("north", north)):
        if flag not in (None, True, False):
            raise InputError(f"{name}: {label} is {flag!r}; pass True or False.")
    if steps is None and distance is None and waypoints is None and not closed_loop:
        raise InputError(
            f"{name} has no truth to be scored by. Give steps=, distance=, waypoints= or "
            "closed_loop=True."
        )
    if steps is not None and not (
        0 <= (count := as_array("steps", steps)) < 1e9 and count % 1 == 0
    ):
        raise InputError(f"{name}: steps is {steps!r}; pass the number that you counted.")
    if distance is not None and not 0 < as_array("distance", distance) < np.inf:
        raise InputError(f"{name}: distance is {distance!r}; pass the metres walked, above zero.")

    extras: dict[str, Any] = {"north": plan is not None if north is None else bool(north)}
    truth = Truth(
        step_count=None if steps is None else int(float(steps)),
        distance=None if distance is None else float(distance),
        waypoints=None if waypoints is None else _waypoints(waypoints, rec, name),
        closed_loop=None if closed_loop is None else bool(closed_loop),
        extras=extras | ({} if person is None else {"person": person}),
    )
    plan = plan if plan is None or isinstance(plan, Plan) else read_plan(plan)
    return Walk(rec, truth, plan=plan, mount=mount, name=name)


def _given(value: Any) -> Any:
    import pandas as pd

    return None if pd.api.types.is_scalar(value) and pd.isna(value) else value


def _waypoints(given: Any, rec: Recording, name: str) -> Array:
    if isinstance(given, str | PathLike):
        given = _read_rows(Path(given).expanduser())
    rows = as_array(f"{name}: waypoints", given, None, None)
    if rows.shape[1] == 2:
        if len(rows) != len(rec.annotations):
            raise InputError(
                f"{name} has {len(rec.annotations)} annotations for {len(rows)} waypoints of x and "
                "y. Give each waypoint its time too, as rows of t, x and y."
            )
        rows = np.column_stack([[note.t for note in rec.annotations], rows])
    if rows.shape[1] != 3 or len(rows) < 2 or not np.isfinite(rows).all():
        raise InputError(f"{name}: waypoints must be two or more full rows of t, x and y.")
    t = rows[:, 0]
    if np.any(np.diff(t) <= 0) or t[0] < -CLOCK_SLACK or t[-1] > rec.t[-1] + CLOCK_SLACK:
        raise InputError(
            f"{name}: the waypoints' times, in the first column, must rise from 0 to at most "
            f"{rec.t[-1]:.0f} s, the end of the recording. These go from {t[0]:g} to {t[-1]:g}."
        )
    return rows


def _read_rows(path: Path) -> list[list[str]]:
    """A small table's cells. With semicolons or tabs between them, a comma is a decimal point."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace").replace('"', "").lower()
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
    separator = next((mark for mark in ";\t," if mark in text), None)
    lines = [line for line in text.splitlines() if line.strip(" ;\t,")]
    rows = [[cell.replace(",", ".") for cell in line.split(separator)] for line in lines]
    if not rows or re.match(r"\s*[-+.\d]", rows[0][0]):
        return rows
    # A heading such as "place, x (m), y (m), time (s)" may have more columns, in any order.
    words = [re.split(r"[^a-z]", cell.strip(" #"))[0].replace("time", "t") for cell in rows[0]]
    if "x" not in words or "y" not in words:
        raise InputError(f"{path}: name the columns t, x and y, or leave the heading out.")
    columns = [words.index(word) for word in "txy" if word in words]
    return [[row[i] for i in columns if i < len(row)] for row in rows[1:]]
