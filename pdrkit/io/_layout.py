"""Finding how a table is written from its first lines: separator, titles, header."""

import csv
import re
from collections import Counter
from statistics import median
from typing import NamedTuple

from ._limits import MAX_COLUMNS
from ._names import is_unit, split_unit

SAMPLE_BYTES, SAMPLE_LINES = 65_536, 120
NUMBER = re.compile(r"'?[-+]?(\d([\d.,']| (?=\d{3}))*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian keyboards
OTHER_UNITS = ("-", "m", "°", "deg", "rad")


class Layout(NamedTuple):
    """How a table is written."""

    separator: str  # a space stands for any run of white space
    header: list[str]  # empty where the columns have no names
    first_line: int  # of the data, counted from 0


def find_layout(head: str) -> Layout | None:
    """The layout of the table that begins with the text `head`; None if it is no table."""
    lines = head.split("\n")
    filled = [(i, line) for i, line in enumerate(lines) if line.strip(' \t,;"')][:SAMPLE_LINES]
    if not filled:
        return None
    separator = _find_separator([line for _, line in filled])
    rows = [split_line(line, separator) for _, line in filled]
    if _usual_width(rows) == 1 and rows[1:] and all(is_number(row[0]) for row in rows[1:]):
        for mark in ",;\t":  # a header over rows that lost all but their first cell
            if len(names := split_line(filled[0][1], mark)) > 3:
                return Layout(mark, names, filled[0][0] + 1)
    if not 1 < _usual_width(rows) <= MAX_COLUMNS:
        return None

    numbers = [sum(map(is_number, row)) for row in rows]
    words = [
        0 if count else max(sum(map(bool, row)), row[0].count(",") + 1)
        for row, count in zip(rows, numbers, strict=True)
    ]
    units = [bool(i and words[i - 1] and _is_units(row)) for i, row in enumerate(rows)] + [False]
    usual = median([count for count in numbers if count] or [0])
    # The header is the fullest row of words that numbers follow; anything above is a title.
    candidates = [
        i
        for i in range(len(rows))
        if words[i] and not units[i] and (units[i + 1] or all(numbers[i + 1 : i + 2]))
    ]
    row = max(candidates, key=lambda i: (words[i], usual in numbers[i + 1 : i + 2]), default=None)
    if row is None or words[row] < max(2, usual / 2):
        start = next((i for i, count in enumerate(numbers) if count >= max(1, usual / 2)), None)
        return None if start is None else Layout(separator, [], filled[start][0])

    header = _spaced_header(filled[row][1], _usual_width(rows)) if separator == " " else rows[row]
    if separator != "," and filled[row][1].count(",") + 1 == _usual_width(rows):
        header = split_line(filled[row][1], ",")  # the names have commas, and the rows do not
    if row and words[row - 1] == words[row] > len(set(header) - {""}):
        # Repeated names are told apart by a row of devices above them.
        header = [" ".join(pair).strip() for pair in zip(rows[row - 1], header, strict=False)]
    if units[row + 1]:
        row += 1
        header = list(map(_with_unit, header, rows[row] + [""] * len(header)))
    header = [name.translate(FULL_WIDTH) for name in header]
    while header and not header[-1]:
        header.pop()
    header[:1] = [name.lstrip("#%/ ") for name in header[:1]]
    return Layout(separator, header, filled[row][0] + 1)


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line, without quotation marks and surrounding spaces."""
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells] or [""]


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return NUMBER.fullmatch(cell) is not None


def _find_separator(lines: list[str]) -> str:
    # Commas and spaces also occur inside numbers, so tabs and semicolons have the first word.
    fits = {mark: _fit([split_line(line, mark) for line in lines]) for mark in "\t;"}
    if max(fits.values()) < 0.7:
        fits |= {mark: _fit([split_line(line, mark) for line in lines]) for mark in ",| "}
        if fits[" "] < 0.7 and any(fits[mark] for mark in "\t;,|"):
            del fits[" "]  # spaces between words, as in "iPhone 13 Pro"
    return max(fits, key=lambda mark: fits[mark])


def _fit(rows: list[list[str]]) -> float:
    """How much the rows look like a table: equally many cells, and numbers in them."""
    width = _usual_width(rows)
    cells = [cell for row in rows[-20:] for cell in row if cell]
    if width < 2 or not cells:
        return 0.0
    regular = sum(abs(len(row) - width) <= 1 and len(row) > 1 for row in rows) / len(rows)
    return regular**3 * (0.2 + sum(map(is_number, cells)) / len(cells))


def _usual_width(rows: list[list[str]]) -> int:
    """Weighted, so that a long preamble of single cells does not outvote the data."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: counts[width] * min(width, 4))


def _spaced_header(line: str, width: int) -> list[str]:
    """Names may hold spaces even where spaces separate the numbers."""
    line = line.strip("#% \t:")
    ways = (r"\s++(?![(\[])", r":\s+", r"\s{2,}")
    tried = [[name.strip('"') for name in re.split(way, line)] for way in ways]
    return next((names for names in tried if len(names) == width), tried[0])


def _is_units(row: list[str]) -> bool:
    cells = [cell.strip("()[]") for cell in row if cell]
    units = sum(cell in OTHER_UNITS or is_unit(cell) for cell in cells)
    return units > len(cells) / 2 and not any(map(is_number, cells))


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[]")
    return name if unit in ("", "-") or split_unit(name)[1] else f"{name} ({unit})"
