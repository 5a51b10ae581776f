"""Walks to score on besides the data sets.

`own_walk` and `own_walks` pair your recordings with what you measured. `simulated` makes a crowd
of simulated walkers from a seed.
"""

from __future__ import annotations

import re
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .. import sim
from ..core import Array, InputError, Plan, Recording, Truth, Walk, as_array, check_choice, whole
from ..datasets import Dataset
from ..io import Table, as_flag, read, read_plan, read_small_table, words
from ..pipeline import MOUNTS
from ..stairs import SHAPES

File = str | PathLike[str]
KEYWORDS = ["recording", "steps", "distance", "waypoints", "closed_loop", "north", "mount"]
KEYWORDS += ["person", "plan", "name"]
TIMES = ("time", "timestamp", "seconds")
SCALES = {"ms": 1e-3, "min": 60.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048}  # to s and m
EMPTY = ("", "-", "na", "n/a", "nan", "none")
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
    """Pair a recording of your own with what you measured, ready for `compare`.

    Give at least one of `steps`, `distance`, `waypoints` and `closed_loop`. NaN counts as not
    given, so the rows of a table with empty cells can be passed as keywords.

    Parameters
    ----------
    recording : Recording, str or path
        Anything that `pdrkit.read` opens.
    steps : int, optional
        How many you counted, of both feet.
    distance : float, optional
        Of the whole walk, in m.
    waypoints : array_like, str or path, optional
        Rows of time (s from the start of the recording), x and y (m), or a CSV file of them.
        The first is where you started. Rows of x and y alone are matched, in order, with the
        recording's annotations.
    closed_loop : bool, optional
        True if you ended where you began.
    north : bool, optional
        Whether the waypoints' x is east and their y north. By default that is so only with a
        plan. Otherwise tracks are turned to fit the waypoints before they are scored.
    mount : str
        Where the sensor was, such as "hand", "pocket" or "foot".
    person : str or int, optional
        Who walked. A fitted method is then scored on people that it has not met.
    plan : Plan, str or path, optional
        The floor plan, in the waypoints' frame.
    name : str, optional
        By default the recording's.

    Returns
    -------
    Walk

    Examples
    --------
    >>> from pdrkit import bench, datasets
    >>> rec = datasets.load("first-walk")["walk"].rec
    >>> bench.own_walk(rec, closed_loop=True, distance=60).truth
    Truth(distance, closed_loop, north)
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
    count = as_array("steps", 0 if steps is None else steps)
    if not (0 <= count < 1e9 and count % 1 == 0):
        raise InputError(f"{name}: steps is {steps!r}; pass the number that you counted.")
    if distance is not None and not 0 < as_array("distance", distance) < np.inf:
        raise InputError(f"{name}: distance is {distance!r}; pass the metres walked, above zero.")

    extras: dict[str, Any] = {"north": plan is not None if north is None else bool(north)}
    truth = Truth(
        step_count=None if steps is None else int(count),
        distance=None if distance is None else float(distance),
        waypoints=None if waypoints is None else _waypoints(waypoints, rec, name),
        closed_loop=None if closed_loop is None else bool(closed_loop),
        extras=extras | ({} if person is None else {"person": person}),
    )
    plan = plan if plan is None or isinstance(plan, Plan) else read_plan(plan)
    return Walk(rec, truth, plan=plan, mount=mount, name=name)


def own_walks(table: File, name: str | None = None) -> Dataset:
    """Read a set of your own walks from a table, ready for `compare`.

    Parameters
    ----------
    table : str or path
        A CSV file or a workbook with one row a walk. It has a column `recording`, and one for
        each keyword of `own_walk` that you need. Cells may be empty, and other columns are
        ignored. Files are looked for beside the table.
    name : str, optional
        What to call the set. By default the table's name.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> from pdrkit import bench, datasets
    >>> path = datasets.load("first-walk")["walk"].rec.save("hall.pdr")
    >>> with open("class.csv", "w") as file:
    ...     print("recording,name,steps", "hall.pdr,hall,84", sep="\\n", file=file)
    >>> bench.own_walks("class.csv")["hall"].truth.step_count
    84
    """
    path = Path(table).expanduser()
    rows = read_small_table(path, "recording")
    names = ["_".join(words(re.split(r"[(\[]", name)[0])) for name in rows.header]
    names = [re.sub(r"^distance_.*", "distance", name) for name in names]  # its unit may follow
    if "recording" not in names or not len(rows):
        raise InputError(f"{path.name} needs a column called recording, and a row for each walk.")
    for column in (column for column in names if column not in KEYWORDS):
        if meant := get_close_matches(column, KEYWORDS, cutoff=0.8):
            raise InputError(f"{path.name} has a column {column!r}. Call it {meant[0]!r}.")
    columns = {key: _cells(rows, names.index(key), key, path) for key in KEYWORDS if key in names}
    walks = []
    for row in range(len(rows)):
        given = {key: cells[row] for key, cells in columns.items()}
        if given["recording"] is None:
            raise InputError(f"{path.name}: walk {row + 1} has no recording. Name its file.")
        walks.append(own_walk(**given))
    return Dataset(name or path.stem, walks)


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


def _read_rows(path: Path) -> Array:
    """Rows of t, x and y, or of x and y. A heading may have more columns, in any order."""
    table = read_small_table(path, "x")
    if not table.header:
        return table.stack(range(table.cells.dropna(axis=1, how="all").shape[1]))
    named = [words(name) for name in table.header]
    first = ["t" if name[0] in TIMES else name[0] for name in named]
    if "x" not in first or "y" not in first:
        raise InputError(f"{path}: name the columns t, x and y, or leave the heading out.")
    columns = [first.index(word) for word in "txy" if word in first]
    scales = [SCALES.get(named[i][-1], 1.0) for i in columns]
    return table.stack(columns) * scales


def _cells(table: Table, column: int, keyword: str, path: Path) -> list[Any]:
    """A column as values for a keyword of `own_walk`, with None for an empty cell."""
    texts = table.texts(column).tolist()
    values: list[Any] = [text.lower() for text in texts] if keyword == "mount" else texts
    if keyword in ("recording", "waypoints", "plan"):
        values = [path.parent / Path(text.replace("\\", "/")).expanduser() for text in texts]
    elif keyword in ("closed_loop", "north"):
        values = [text if as_flag(text) is None else as_flag(text) for text in texts]
    elif keyword in ("steps", "distance"):
        # What is no number is passed on as text, for `own_walk` to refuse.
        numbers = table.numbers(column) * SCALES.get(words(table.header[column])[-1], 1.0)
        values = [text if np.isnan(x) else x for text, x in zip(texts, numbers, strict=True)]
    pairs = zip(texts, values, strict=True)
    return [None if text.lower() in EMPTY else value for text, value in pairs]


# --------------------------------------------------------------------------------------------------
# Crowds of simulated walkers, made from a seed whenever they are needed.


ABOUT = {
    "hand": "Level walks with corners, a stop and changes of pace; the phone is in the hand",
    "pocket": "The same walks with the phone in a trouser pocket",
    "foot": "The same walks with an IMU on the foot",
    "stairs": "Three staircases a walk, of any shape and either hand, with an IMU on the foot",
    "office": "The level walks along corridors, with their plans; the phone is in the hand",
}
NAMES = {f"simulated-{kind}": kind for kind in ABOUT}
CORRIDOR_WIDTH = 2.4  # m


def simulated(kind: str = "hand", people: int = 12, walks_each: int = 1, seed: int = 0) -> Dataset:
    """Make a set of walks of 40 to 80 m by simulated people of different build and habits.

    Parameters
    ----------
    kind : {"hand", "pocket", "foot", "stairs", "office"}
        "stairs" is on the foot, and "office" is in the hand, with a plan.
    people : int
        How many walkers. Each keeps one gait and one device.
    walks_each : int
        How many routes each of them walks.
    seed : int
        Another seed gives other people, so it makes a set that nothing was tuned on.

    Returns
    -------
    Dataset
        `truth.extras["person"]` says who walked.

    Examples
    --------
    >>> from pdrkit import bench
    >>> bench.simulated("pocket", people=3, walks_each=2)
    Dataset('simulated-pocket': 6 simulated walks)
    """
    check_choice("kind of walk", kind, ABOUT)
    seed = whole("seed", seed, 0)
    walks = {
        _name(person, number): partial(_walk, kind, seed, person, number)
        for person in range(whole("people", people, 1))
        for number in range(whole("walks_each", walks_each, 1))
    }
    return Dataset(
        f"simulated-{kind}" + (f"-{seed}" if seed else ""),
        walks,
        description=ABOUT[kind],
        licence="MIT",
        credit="Simulated with pdrkit.sim",
        simulated=True,
    )


def _name(person: int, number: int) -> str:
    return f"person-{person + 1}/walk-{number + 1}"


@lru_cache(maxsize=128)  # about 1 MB each
def _walk(kind: str, seed: int, person: int, number: int) -> Walk:
    who, rng = (np.random.default_rng([seed, person, part]) for part in (0, number + 1))
    habits = int(who.integers(1, 2**31))
    walker = sim.Walker(who.uniform(1.55, 1.95), who.uniform(1.6, 2.0), person=habits)
    mount = {"stairs": "foot", "office": "hand"}.get(kind, kind)
    device = sim.SensorErrors.foot_imu if mount == "foot" else sim.SensorErrors.phone
    rate = 100 if mount == "foot" else 50
    route = _stairs(rng) if kind == "stairs" else _corridors(rng)
    walk = sim.simulate(
        route, walker, mount, errors=device(habits), rate=rate, seed=int(rng.integers(2**31))
    )
    plan = None
    if kind == "office":
        middle = shapely.LineString(route.points[:, :2])
        corridors = middle.buffer(CORRIDOR_WIDTH / 2, cap_style="square", join_style="mitre")
        plan = Plan(corridors, name="corridors")
    name = _name(person, number)
    truth = replace(walk.truth, extras={**walk.truth.extras, "person": person + 1})
    return Walk(replace(walk.rec, name=name), truth, plan=plan, mount=mount, name=name)


def _corridors(rng: np.random.Generator) -> sim.Route:
    route = sim.Route(heading=rng.uniform(-np.pi, np.pi)).pause(2)
    pace, legs = rng.uniform(0.8, 1.2), int(rng.integers(2, 7))
    # If all routes were equally long, a fitted model could get the step length from the step count.
    lengths = rng.uniform(1, 2, legs)
    for leg, length in enumerate(lengths * rng.uniform(40, 80) / lengths.sum()):
        if leg:
            route = route.turn(rng.choice([-1, 1]) * np.pi / 2)
        route = route.pace(pace * rng.uniform(0.9, 1.1)).walk(length)
        if leg == 0:
            route = route.pause(2)
    return route.pause(2)


def _stairs(rng: np.random.Generator) -> sim.Route:
    route, direction = sim.Route().pause(2).walk(6), rng.choice([-1, 1])
    for shape in rng.choice(SHAPES, 3, replace=False).tolist():
        rise, turn = direction * rng.uniform(3, 4), str(rng.choice(["left", "right"]))
        route = route.stairs(shape, rise=rise, turn=turn).walk(8)
    return route.pause(2)
