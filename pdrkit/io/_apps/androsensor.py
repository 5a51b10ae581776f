"""AndroSensor: one table written on a timer, with the times in its last columns."""

from .._columns import find_columns, table_streams
from .._container import File
from .._log import Log, Options, only_one
from .._names import OUR_UNITS

TIME = "timesincestartinms"


def matches(file: File) -> bool:
    """The app's name for the elapsed time."""
    return TIME in file.keys


def parse(files: list[File], options: Options) -> Log:
    """The streams, on the time since the start."""
    log = Log("AndroSensor")
    table = only_one([file for file in files if matches(file)]).table(log.notes)
    columns = find_columns(table.header, "^location") | {"t": [table.index(TIME)]}
    if "LOCATION ORIENTATION" in table:
        columns["bearing"] = [table.index("LOCATION ORIENTATION")]
    if "ORIENTATION Z" in table:
        log.notes.append("The orientation angles were left out: their convention is not known.")
    units = OUR_UNITS | {"t": "ms", "pressure": "hPa"}
    log.streams = table_streams(table, columns, options, log, units)
    return log
