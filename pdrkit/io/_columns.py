"""From a table whose columns have telling names to streams."""

from collections.abc import Mapping

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ._clock import read_times
from ._guess import is_counter
from ._log import FIX_FIELDS, Log, Options, Stream, fixes
from ._names import UNITS, known_unit, meaning
from ._table import Table

AXES = dict.fromkeys(("acc", "linear_acc", "gravity", "gyro", "mag"), "xyz") | {
    "orientation": "xyzw"
}
OTHER_FIX_UNITS = {"ft": 0.3048, "feet": 0.3048, "rad": 180 / np.pi}  # to m and degrees
SENSORS = (*AXES, "pressure")


def find_columns(header: list[str]) -> dict[str, list[int]]:
    """The positions of each quantity's columns, in the order x, y, z, for the complete ones."""
    places: dict[tuple[str, str], int] = {}
    for position, name in enumerate(header):
        if found := meaning(name):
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
            fields = {
                name: table.numbers(columns[name][0]) for name in FIX_FIELDS if name in columns
            }
            if "speed" in fields and table.unit(columns["speed"][0]):
                speed_unit = unit_of("speed", columns["speed"][0])
                fields["speed"] = fields["speed"] * UNITS["speed"][speed_unit]
            for name in fields:
                written = (table.unit(columns[name][0]) or "").lower()
                fields[name] = fields[name] * OTHER_FIX_UNITS.get(written, 1)
            streams.append(fixes(t, time_unit, **fields))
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
