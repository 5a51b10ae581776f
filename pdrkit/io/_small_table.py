"""Tables that people type by hand, such as waypoints, read as the tables of recordings are."""

import re
from itertools import zip_longest
from pathlib import Path

from ..core import InputError
from ._container import open_path
from ._layout import SAMPLE_LINES, split_line
from ._table import Table, parse_rows, read_table

MAX_BYTES = 50_000_000
UNIT = re.compile(r"[(\[].{1,8}[)\]]|-|s|ms|min|[mck]?m|ft")
FENCE = re.compile(rb"(?m)^```.*")  # round a table that was copied from Markdown


def words(name: str) -> list[str]:
    """The words of a column's name in lower case: "x" and "m" for "X (m)"."""
    return re.findall(r"[a-z]+", name.lower()) or [""]


def read_small_table(path: Path, column: str) -> Table:
    """The table whose header names `column`, or else one without a header. Cells stay text.

    Every row counts in such a table, so one that cannot be read is refused and not left out.
    """
    if not path.is_file():
        raise InputError(f"{path} cannot be opened: there is no such file. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name} is too large: the limit for such a table is {MAX_BYTES // 10**6} MB. "
            "Check that it is the right file."
        )
    texts = [FENCE.sub(b"", file.text()).rstrip(b"\n") + b"\n" for file in open_path(path)]
    left_out: list[str] = []
    found = (_under_header(path.name, text, column, left_out) for text in texts)
    table = next((table for table in found if table is not None), None)
    if table is None:
        table = read_table(path.name, b"".join(texts[:1]), left_out)
    if left_out:
        raise InputError(
            f"{path.name} has a row with more cells than it has columns. Put quotation marks "
            "round any cell that holds a comma."
        )
    return table


def _under_header(name: str, text: bytes, column: str, left_out: list[str]) -> Table | None:
    lines = text.split(b"\n", SAMPLE_LINES)
    for row, line in enumerate(lines[:SAMPLE_LINES]):
        for separator in "\t;,| ":
            # A unit in brackets belongs to the name before it, even where spaces part the names.
            names = re.sub(r" +(?=[(\[])", "", line.decode(errors="replace")).lstrip("# ")
            header = split_line(names, separator)
            while header and not header[-1]:
                header.pop()
            short = all(len(words(cell)) < 3 for cell in header if words(cell)[0] == column)
            named = short and column in (words(cell)[0] for cell in header)
            prose = separator == " " and re.search(rb"[\t;,|]", b"".join(lines[row + 1 : row + 3]))
            if named and len(header) > 1 and not prose:
                below = split_line(b"".join(lines[row + 1 : row + 2]).decode("latin-1"), separator)
                if any(below) and all(UNIT.fullmatch(cell) for cell in below if cell):
                    header = [" ".join(pair) for pair in zip_longest(header, below, fillvalue="")]
                    row += 1
                rows = b"\n".join(lines[row + 1 :])
                return parse_rows(name, rows, separator, header, left_out, verbatim=True)
    return None
