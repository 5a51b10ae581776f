"""Tables in text, however they were saved: any separator, decimal commas, titles, blank rows."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ._limits import MAX_COLUMNS, check_samples
from ._names import is_unit, key, split_unit
from ._notes import count

if TYPE_CHECKING:
    import pandas as pd

SEPARATORS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE)
GROUPED_DIGITS = r"[-+]?\d{1,3}([.,]\d{3}){2,}"
BLANK_ROW = re.compile(rb'\n(?:[ \t,;]|"")*+(?=\n)')
SAMPLE_BYTES, SAMPLE_LINES = 65_536, 120
SPREADSHEET_DAMAGE = (
    "A spreadsheet has taken the decimal point for a thousands separator and saved the file "
    "again, which cannot be undone. Use the app's original export."
)


class Layout(NamedTuple):
    """How a table is written."""

    separator: str
    header: list[str]  # empty where the columns have no names
    first_line: int  # of the data, counted from 0


@dataclass
class Table:
    """Columns of cells. A column is given by its position, or by its name in any spelling."""

    name: str
    header: list[str]
    cells: pd.DataFrame

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, name: str) -> bool:
        return key(name) in map(key, self.header)

    def index(self, column: str | int) -> int:
        """The position of a column."""
        if not isinstance(column, str):
            if -self.cells.shape[1] <= column < self.cells.shape[1]:
                return column % self.cells.shape[1]
        elif column in self.header:
            return self.header.index(column)
        elif column in self:
            return [key(name) for name in self.header].index(key(column))
        has = ", ".join(self.header) or f"{self.cells.shape[1]}, counted from 0"
        raise InputError(
            f"{self.name} has no column {column!r} (it has {has}). "
            "Correct the name, or export the recording again."
        )

    def unit(self, column: str | int) -> str | None:
        """The unit in a column's name."""
        position = self.index(column)
        return split_unit(self.header[position])[1] if position < len(self.header) else None

    def texts(self, column: str | int) -> pd.Series:
        """A column as text without surrounding spaces."""
        return self.cells[self.index(column)].astype(object).fillna("").astype(str).str.strip()

    def numbers(self, column: str | int) -> Array:
        """A column as (n,) numbers, NaN where a cell is none. Whole numbers keep all 64 bits."""
        import pandas as pd

        cells = self.cells[self.index(column)]
        if cells.dtype.kind not in "iuf":
            texts = self.texts(column).str.lstrip("'")
            if texts.head(1000).str.fullmatch(GROUPED_DIGITS).sum() > 2:
                example = texts[texts.str.fullmatch(GROUPED_DIGITS)].iloc[0]
                raise InputError(f"{self.name} holds numbers like {example}. {SPREADSHEET_DAMAGE}")
            cells = pd.to_numeric(_with_decimal_points(texts), errors="coerce")
        return cells.to_numpy(dtype=np.int64 if cells.dtype.kind == "i" else float)

    def stack(self, columns: Iterable[str | int]) -> Array:
        """Several columns as (n, k) floats."""
        return np.column_stack([self.numbers(column) for column in columns]).astype(float)

    def optional(self, *names: str) -> Array | None:
        """The numbers in the first of these columns that exists."""
        return next((self.numbers(name) for name in names if name in self), None)


def find_layout(head: str) -> Layout | None:
    """The layout of the table that begins with the text `head`; None if it is no table."""
    lines = head.split("\n")
    filled = [(i, line) for i, line in enumerate(lines) if line.strip(' \t,;"')][:SAMPLE_LINES]
    if not filled:
        return None
    separator = max(SEPARATORS, key=lambda mark: _fit([_split(line, mark) for _, line in filled]))
    rows = [_split(line, separator) for _, line in filled]
    if not 1 < _usual_width(rows) <= MAX_COLUMNS:
        return None

    numbers = [sum(map(_is_number, row)) for row in rows]
    words = [0 if count else sum(map(bool, row)) for row, count in zip(rows, numbers, strict=True)]
    usual = float(np.median([count for count in numbers if count] or [0]))
    # The header is the fullest row of words that numbers follow; anything above is a title.
    above_data = [i for i in range(len(rows)) if words[i] and all(numbers[i + 1 : i + 2])]
    row = max(above_data, key=lambda i: words[i], default=None)
    if row is None or words[row] < max(2, usual / 2):
        start = next((i for i, count in enumerate(numbers) if count >= max(1, usual / 2)), None)
        return None if start is None else Layout(separator, [], filled[start][0])

    header = rows[row]
    if separator == " ":
        header = _spaced_header(filled[row][1], _usual_width(rows))
    if row and words[row - 1] == words[row]:
        header = _join_header_rows(rows[row - 1], header)
    while not header[-1]:
        header.pop()
    return Layout(separator, [header[0].lstrip("#%/ "), *header[1:]], filled[row][0] + 1)


def read_table(name: str, text: bytes, notes: list[str], verbatim: bool = False) -> Table:
    """Parse the UTF-8 `text` of the file `name`. `verbatim` keeps cells such as 007 as text."""
    layout = find_layout(text[:SAMPLE_BYTES].decode(errors="replace"))
    if layout is None:
        raise InputError(f"{name} holds no table of numbers. Export the recording again.")
    start = 0
    for _ in range(layout.first_line):
        start = text.find(b"\n", start) + 1 or len(text)
    text = text[start:]
    return _parse(name, text, layout.separator, layout.header, notes, verbatim)


def read_records(
    text: bytes, separator: str, position: int, tags: Iterable[str], notes: list[str]
) -> dict[str, Table]:
    """One table for each of `tags` found in a log whose lines name their type at `position`."""
    mark = None if separator == " " else separator.encode()
    wanted = {tag.upper().encode(): tag for tag in tags}
    lines = defaultdict(list)
    for line in io.BytesIO(text):
        cells = line.split(mark, position + 1)
        if len(cells) > position and (tag := wanted.get(cells[position].strip(b' "').upper())):
            lines[tag].append(line)
    return {tag: _parse(tag, b"".join(lines[tag]), separator, [], notes, False) for tag in lines}


def _parse(
    name: str, text: bytes, separator: str, header: list[str], notes: list[str], verbatim: bool
) -> Table:
    import pandas as pd

    check_samples(text.count(b"\n"))
    # An empty row would turn whole numbers into floats, which round nanoseconds.
    text = BLANK_ROW.sub(b"", b"\n" + text)[1:]
    lines = text.count(b"\n")
    sample = text[:SAMPLE_BYTES].decode(errors="replace").split("\n")
    rows = [_split(line, separator) for line in sample[:SAMPLE_LINES] if line.strip()]
    width = max([len(header), 1, *map(len, rows)])
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS} columns. Write one sample a line.")
    commas = sum(bool(DECIMAL_COMMA.fullmatch(cell)) for row in rows for cell in row)
    if text and not text.endswith(b"\n"):
        if _last_line_is_cut(text[-SAMPLE_BYTES:], separator):
            text = text[: text.rfind(b"\n") + 1]
            notes.append(f"The last line of {name} was cut short and left out.")
        else:
            lines += 1

    try:
        # In parts, because pandas needs several times the text's size while it parses.
        with pd.read_csv(
            io.BytesIO(text),
            dtype=str if verbatim else None,
            sep=r"\s+" if separator == " " else separator,
            decimal="," if commas > len(rows) / 2 and separator != "," else ".",
            names=range(width),
            header=None,
            skipinitialspace=True,
            skip_blank_lines=False,
            on_bad_lines="skip",
            keep_default_na=False,
            na_values=[""] if verbatim else ["", "NaN", "nan"],
            encoding_errors="replace",
            low_memory=False,
            chunksize=100_000,
        ) as parts:
            cells = pd.concat(parts, ignore_index=True)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{name} cannot be read as a table ({str(error).strip()}). Look for a stray "
            "quotation mark, or export the recording again."
        ) from None

    broken = 0 if verbatim else max(lines - len(cells), 0)  # text may hold line breaks
    cells = cells.dropna(how="all")
    if header and width > len(header):
        beyond = cells.iloc[:, len(header) :].notna().any(axis=1)
        if beyond.mean() > 0.5:
            raise InputError(
                f"the rows of {name} have more cells than its {len(header)} column names. If "
                "commas both separate cells and mark decimals, export again with decimal points; "
                "otherwise give every column a name."
            )
        broken += int(beyond.sum())
        cells = cells.loc[~beyond].iloc[:, : len(header)]
    if broken:
        notes.append(f"Left out {count(broken, 'line')} of {name} with too many cells.")
    return Table(name, header, cells)


def _with_decimal_points(texts: pd.Series) -> pd.Series:
    if texts.head(1000).str.contains(r",\d{3}\.|\.\d{3},|\d[ ']\d{3}").any():
        # Of two different marks in a number, the first one groups thousands.
        texts = texts.str.replace(r",(?=\d{3}\.)|\.(?=\d{3},)|[ '](?=\d{3})", "", regex=True)
    return texts.str.replace(",", ".")


def _last_line_is_cut(tail: bytes, separator: str) -> bool:
    """Many whole files lack the last line end, so the line must also differ from those above."""
    lines = [line for line in tail.decode(errors="replace").split("\n")[-12:] if line.strip()]
    if len(lines) < 3:
        return False
    *above, last = (_split(line, separator) for line in lines[1:])
    if len(last) < min(map(len, above)):
        return any(map(_is_number, last))
    # 9.4E-2 cut to 9.4 still parses, a hundred times too large.
    exponents = all(_is_number(row[-1]) and "E" in row[-1].upper() for row in above)
    return lines[-1].count('"') % 2 == 1 or (exponents and "E" not in last[-1].upper())


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells] or [""]


def _is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell.lstrip("'")) is not None


def _usual_width(rows: list[list[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: counts[width] * min(width, 4))


def _fit(rows: list[list[str]]) -> float:
    """How much the rows look like a table: equally many cells, and numbers in them."""
    width = _usual_width(rows)
    cells = [cell for row in rows[-20:] for cell in row if cell]
    if width < 2 or not cells:
        return 0.0
    regular = sum(abs(len(row) - width) <= 1 and len(row) > 1 for row in rows) / len(rows)
    return regular * (0.2 + sum(map(_is_number, cells)) / len(cells))


def _spaced_header(line: str, width: int) -> list[str]:
    """Names may hold spaces even where spaces separate the numbers."""
    line = line.strip("#% \t:")
    ways = (r"\s+(?![\s(\[])", r":\s+", r"\s{2,}")
    tried = [[name.strip('"') for name in re.split(way, line)] for way in ways]
    names = next((names for names in tried if len(names) == width), tried[0])
    return names if any(names) else ["?"]


def _join_header_rows(upper: list[str], lower: list[str]) -> list[str]:
    """A second header row gives units, or axes under the name of each device."""
    pairs = list(zip(upper, lower, strict=False))
    named = [cell for cell in lower if cell]
    if not any(below for _, below in pairs):
        return lower
    if sum(is_unit(cell.strip("()[]")) for cell in named) > len(named) / 2:
        return [f"{above} ({below.strip('()[]')})" if below else above for above, below in pairs]
    if len(set(named)) < len(named):
        return [f"{above} {below}".strip() for above, below in pairs]
    return lower
