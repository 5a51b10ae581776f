"""From the columns of a table to streams.

`find_columns` goes by the names in the header, and `table_streams` reads the columns that it found.
Where names or units are missing, `guess_columns` and `guess_units` go by the numbers themselves.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..core import EARTH_FIELD, Array, InputError, steady_part, turns_too_fast
from ..core.frames import GRAVITY
from ..core.signals import MAX_GAP
from ._agreement import UNEXPLAINED, explained_share, gyro_factor
from ._clock import read_times
from ._log import ACCELERATIONS, FIX_FIELDS, Log, Options, Stream
from ._names import OUR_UNITS, UNITS, key, known_unit, meaning, sensor_named
from ._tables import Table

AXES = dict.fromkeys((*ACCELERATIONS, "gyro", "mag"), "xyz") | {"orientation": "xyzw"}
OTHER_FIX_UNITS = {"ft": 0.3048, "feet": 0.3048, "rad": 180 / np.pi}  # to m and degrees
SENSORS = (*AXES, "pressure")


def find_columns(header: list[str], affix: str = "") -> dict[str, list[int]]:
    """The positions of each quantity's columns, in the order x, y, z, for the complete ones.

    `affix` is the pattern of what an app adds to the usual names.
    """
    places: dict[tuple[str, str], int] = {}
    for position, name in enumerate(header):
        if found := meaning(re.sub(affix, "", name, flags=re.IGNORECASE)):
            places.setdefault(found, position)
    columns = {}
    for quantity, _ in places:
        axes = "xyz" if quantity == "free_acc" else AXES.get(quantity, [""])
        wanted = [(quantity, axis) for axis in axes]
        if all(part in places for part in wanted):
            columns[quantity] = [places[part] for part in wanted]
    return columns


def axes_named(header: list[str], sensor: str) -> list[str]:
    """The axis of each column that belongs to `sensor`."""
    return [found[1] for found in map(meaning, header) if found and found[0] == sensor]


def check_axes(header: list[str]) -> None:
    """Refuse a motion sensor that has lost an axis, where reading on would hide the loss."""
    for sensor in ("acc", "linear_acc", "gyro"):
        if len(lacking := set("xyz") - set(axes_named(header, sensor))) == 1:
            raise InputError(f"{sensor} lacks its {lacking.pop()} column. Export all three axes.")


def sensors_in(columns: Mapping[str, list[int]]) -> list[str]:
    """The sensors among the quantities found."""
    gps = ["gps"] if "latitude" in columns and "longitude" in columns else []
    return [sensor for sensor in SENSORS if sensor in columns] + gps


def table_streams(
    table: Table,
    columns: Mapping[str, list[int]],
    options: Options,
    log: Log,
    unnamed_units: Mapping[str, str],
) -> list[Stream]:
    """A stream for each sensor in `columns`. `unnamed_units` serve where no one names a unit."""

    def unit_of(quantity: str, column: int) -> str:
        written = options.units.get(quantity) or table.unit(column) or unnamed_units[quantity]
        return known_unit(quantity, written)

    if "t" in columns:
        t, is_text, unix_offset = read_times(table, columns["t"][0])
        time_unit = "s" if is_text else unit_of("t", columns["t"][0])
        if is_text:
            log.unix_offset = unix_offset
    else:
        t, time_unit = _row_numbers(table, log) / (options.rate or 1.0), "s"

    streams = []
    for sensor in sensors_in(columns):
        if sensor == "gps":
            streams.append(table_fixes(table, columns, options, t, time_unit))
            continue
        values, unit = table.stack(columns[sensor]), None
        if sensor in UNITS:
            # Often only the first axis names the unit; rarely the axes differ.
            named = [column for column in columns[sensor] if table.unit(column)]
            unit = unit_of(sensor, (named or columns[sensor])[0])
            for column in named:
                factor = UNITS[sensor][unit_of(sensor, column)] / UNITS[sensor][unit]
                values[:, columns[sensor].index(column)] *= factor
        streams.append(Stream(sensor, t, values, unit, time_unit))
    return streams


def table_fixes(
    table: Table, columns: Mapping[str, list[int]], options: Options, t: Array, time_unit: str
) -> Stream:
    """The GPS stream in those of the `columns` that are FIX_FIELDS, at the times `t`."""
    values = np.full((len(t), len(FIX_FIELDS)), np.nan)
    for name in columns.keys() & FIX_FIELDS:
        unit = options.units.get(name) or table.unit(columns[name][0]) or ""
        factor = OTHER_FIX_UNITS.get(unit.lower(), 1.0)
        if name == "speed" and unit:
            factor = UNITS[name][known_unit(name, unit)]
        values[:, FIX_FIELDS.index(name)] = factor * table.numbers(columns[name][0])
    return Stream("gps", t, values, time_unit=time_unit)


def _row_numbers(table: Table, log: Log) -> Array:
    """The number of each sample, by the packet counter if there is one, which shows lost ones."""
    counter = table.optional("PacketCounter", "SampleCounter", "Counter")
    if counter is None or not np.isfinite(counter).all() or not is_counter(counter):
        return np.arange(len(table))
    steps = np.diff(counter)
    steps = np.where(steps < 0, steps % 2 ** np.ceil(np.log2(counter.max() + 1)), steps)  # it wraps
    if lost := int(np.sum(steps[steps > 1] - 1)):
        log.notes.append(f"The packet counter shows {lost} lost samples, and times follow it.")
    return np.r_[0, np.cumsum(steps)]


# --------------------------------------------------------------------------------------------------
# Which columns are which sensor, and in what unit, judged by the numbers themselves.
#
# Gravity has a known length, and so has the Earth's field. The gyroscope is whichever three columns
# explain how those two turn. Names only say which columns belong together.


UNIX_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
SENSOR_RATES = (15.0, 1300.0)  # Hz; a clock that gives another rate may well be in another unit
STEADY_TURN = 0.7  # rad/s, the most that a walker keeps up; gravity is larger, even in g
SAMPLE_ROWS = 20_000  # how many rows are looked at
# The median size of each quantity in our units: what is possible, then what confirms a unit.
PLAUSIBLE_SIZES = {"acc": (4, 40), "gravity": (4, 40), "mag": (5, 2000), "pressure": (3e4, 1.2e5)}
TYPICAL_SIZES = dict.fromkeys(("acc", "gravity"), (0.8 * GRAVITY, 1.2 * GRAVITY))
TYPICAL_SIZES |= {"mag": EARTH_FIELD, "pressure": (5e4, 1.1e5)}


class Guess(NamedTuple):
    """A value for `columns=` or `units=`, and whether the numbers leave no doubt of it."""

    value: dict[str, Any]
    settled: bool


def guess_columns(table: Table) -> Guess:
    """The time, and each sensor that passes its check."""
    numbers = {}
    for i in range(min(table.cells.shape[1], 64)):
        with suppress(InputError):  # a column of text
            column = read_times(table, i)[0][:SAMPLE_ROWS].astype(float)
            if np.isfinite(column).mean() > 0.9:
                numbers[i] = column
    steps = {i: np.diff(column) for i, column in numbers.items()}
    rising = [i for i in numbers if np.mean(np.append(steps[i], 1) > 0) > 0.9]
    clocks = [i for i in rising if not is_counter(numbers[i])]
    found: dict[str, Any] = {"t": clocks[0]} if clocks else {}
    t = np.arange(min(len(table), SAMPLE_ROWS)) / 100.0
    if clocks:
        t = numbers[clocks[0]] * UNITS["t"][time_unit(numbers[clocks[0]], slow=False)]

    groups = _triples(table.header, [i for i in numbers if i not in rising])
    values = {places: np.column_stack([numbers[i] for i in places]) for places in groups}
    # The three axes of one sensor vary about equally. Two axes and a battery's voltage would not.
    balanced = [g for g, v in values.items() if _spread(v).min() >= 0.02 * _spread(v).max()]

    def could_be(sensor: str) -> list[tuple[int, ...]]:
        fitting = [g for g in balanced if groups[g] in (sensor, None)]
        if sensor == "gyro":
            return [g for g in fitting if groups[g] or _could_be_turning(values[g])]
        return [g for g in fitting if groups[g] or _unit_by_size(sensor, values[g], TYPICAL_SIZES)]

    def fit(gyro: tuple[int, ...], vector: tuple[int, ...]) -> float:
        return max(explained_share(t, values[gyro] * k, values[vector]) for k in (1, np.pi / 180))

    pairs = [(a, g) for a in could_be("acc") for g in could_be("gyro") if not set(a) & set(g)]
    ranked = sorted(((fit(g, a), -a[0], -g[0], a, g) for a, g in pairs), reverse=True)
    named = [pair for pair in pairs if groups[pair[0]] and groups[pair[1]]]
    best, second = [*(rank[0] for rank in ranked), 0.0, 0.0][:2]
    if len(named) == 1:
        found |= {"acc": list(named[0][0]), "gyro": list(named[0][1])}
    elif best > UNEXPLAINED:
        found |= {"acc": list(ranked[0][3]), "gyro": list(ranked[0][4])}
    elif accs := could_be("acc"):
        # Nothing turns enough to tell, so go by the usual layout: whole triples, side by side.
        first = min(i for group in balanced for i in group)
        acc = min(accs, key=lambda a: ((a[0] - first) % 3, a[0]))
        beside = [g for a, g in pairs if a == acc and (g[0] - a[0]) % 3 == 0]
        found |= {"acc": list(acc)} | ({"gyro": list(beside[0])} if beside else {})
    elif len(balanced) == 1 and table.header and _turns_both_ways(values[balanced[0]]):
        found[groups[balanced[0]] or "linear_acc"] = list(balanced[0])
    taken = {i for places in found.values() for i in np.atleast_1d(places)}
    if "gyro" in found and (mags := [m for m in could_be("mag") if not taken & set(m)]):
        mag = max(mags, key=lambda m: fit(tuple(found["gyro"]), m))
        if groups[mag] or fit(tuple(found["gyro"]), mag) > UNEXPLAINED:
            found["mag"] = list(mag)
    settled = len(named) == 1 or (best > 2 * UNEXPLAINED and second < best - UNEXPLAINED)
    return Guess(found, settled and "t" in found)


def guess_units(table: Table, columns: dict[str, list[int]], given: dict[str, str]) -> Guess:
    """A unit for each quantity that has none, from its header or among those `given`."""
    units, unsure = {}, []
    wanted = [
        name
        for name, places in columns.items()
        if name in UNITS and name not in (*given, "speed") and not any(map(table.unit, places))
    ]
    t = None
    if "t" in columns:
        t, is_text, _ = read_times(table, columns["t"][0])
        name = key(table.header[columns["t"][0]]) if columns["t"][0] < len(table.header) else ""
        unit = "s" if is_text else time_unit(t, slow=AXES.keys().isdisjoint(columns))
        if name == "sampletimefine" and unit == "ms":  # Xsens's MT sensors count tenths of those
            unit = "100us"
        if "t" in wanted and not is_text:
            units["t"], scale = unit, UNITS["t"][unit]
            is_unix_time = UNIX_SECONDS[0] < _median(t) * scale < UNIX_SECONDS[1]
            interval = _sample_interval(t) * scale
            fits_rate = SENSOR_RATES[0] * interval < 1 < SENSOR_RATES[1] * interval
            if unit != "s" and not is_unix_time and (not fits_rate or is_counter(t)):
                unsure.append("t")
        t = t[:SAMPLE_ROWS] * UNITS["t"][unit]
    for name in (name for name in wanted if name in PLAUSIBLE_SIZES):
        values = table.stack(columns[name])
        sure = _unit_by_size(name, values, TYPICAL_SIZES)
        usual = _unit_by_size(name, values, PLAUSIBLE_SIZES) or OUR_UNITS[name]
        units[name] = usual if usual == OUR_UNITS[name] else sure or usual
        unsure += [name] * (units[name] not in (OUR_UNITS[name], sure))
    if "linear_acc" in wanted:  # its size tells nothing, so take the unit of acc or gravity
        known = units | given
        related = [
            known.get(name) or table.unit(columns[name][0])
            for name in ("acc", "gravity")
            if name in columns
        ]
        units["linear_acc"] = next(filter(None, related), "m/s^2")
    if "gyro" in wanted:
        gyro = table.stack(columns["gyro"])
        vectors = [
            table.stack(columns[n])[:SAMPLE_ROWS] for n in ("mag", "gravity", "acc") if n in columns
        ]
        factors = [gyro_factor(t, gyro[:SAMPLE_ROWS], v) for v in vectors] if t is not None else []
        factor = next((each for each in factors if each and each <= 1), None)
        units["gyro"] = "deg/s" if (factor < 1 if factor else turns_too_fast(gyro)) else "rad/s"
        unsure += ["gyro"] * (units["gyro"] == "deg/s" and not factor)
    return Guess({name: units[name] for name in wanted if name in units}, not unsure)


def time_unit(t: Array, slow: bool) -> str:
    """The likeliest unit of the times `t`. Those of a `slow` sensor may be a minute apart."""
    size, step = _median(t), _sample_interval(t)
    scales = {unit: UNITS["t"][unit] for unit in ("s", "ms", "us", "ns")}
    is_unix_time = (unit for unit, scale in scales.items() if 1e9 < size * scale < UNIX_SECONDS[1])
    longest = 60.0 if slow else MAX_GAP
    fits_rate = [unit for unit, scale in scales.items() if step * scale <= longest]
    # Nanoseconds since boot can be as large as Unix milliseconds, so the rate must fit too.
    fitting = (unit for unit in is_unix_time if unit in fits_rate or (unit == "s" and step < 600))
    return next(fitting, fits_rate[0] if fits_rate else "s")


def is_counter(column: Array) -> bool:
    """Whether a column counts rows or packets, which says nothing of how fast they came."""
    return len(column) > 2 and bool(np.mean(np.diff(column) == 1) > 0.9)


def is_raw(values: Array) -> bool:
    """Whether an accelerometer's readings are whole numbers, with gravity in no unit we know."""
    whole = np.all(values[np.isfinite(values)] % 1 == 0) and steady_part(values, 100) > 50
    return bool(whole) and not _unit_by_size("acc", values, TYPICAL_SIZES)


def _triples(header: list[str], free: list[int]) -> dict[tuple[int, ...], str | None]:
    """Columns that may be one sensor's x, y and z, and the sensor that their name suggests."""
    axes: dict[str, dict[str, int]] = {}
    for i in (i for i in free if i < len(header)):
        if found := re.fullmatch(r"(.*)([xyz])(\d*)", key(header[i])):
            axes.setdefault(found[1] + found[3], {}).setdefault(found[2], i)
    named = {
        tuple(by[a] for a in "xyz"): sensor_named(stem) for stem, by in axes.items() if len(by) == 3
    }
    return named or {(i, i + 1, i + 2): None for i in free if {i + 1, i + 2} <= set(free)}


def _unit_by_size(name: str, values: Array, sizes: dict[str, Any]) -> str | None:
    """The first unit in which the median length of `values` lies within `sizes[name]`."""
    size = _median(np.linalg.norm(values, axis=1))
    if name == "acc" and steady_part(values, 100) < 0.3 * size:
        return None  # without gravity in it, its size tells nothing
    low, high = sizes[name]
    units = (unit for unit, factor in UNITS[name].items() if low <= size * factor <= high)
    return next((unit for unit in units if unit != "ft/s^2" or sizes is PLAUSIBLE_SIZES), None)


def _turns_both_ways(values: Array) -> bool:
    return bool(np.linalg.norm(np.nanmedian(values, axis=0)) < np.linalg.norm(_spread(values)))


def _could_be_turning(values: Array) -> bool:
    steady = np.linalg.norm(np.nanmedian(values, axis=0))
    return _turns_both_ways(values) or bool(steady < STEADY_TURN)


def _spread(values: Array) -> Array:
    return np.nanstd(values, axis=0)


def _sample_interval(t: Array) -> float:
    rows = max(1, min(200, len(t) // 4))  # across many rows, as coarse stamps repeat
    return _median(np.abs(t[rows:] - t[:-rows])) / rows


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0
