"""Parsing tables in text, however an app or a spreadsheet wrote them.

`read_table` finds the layout from the first lines, and `parse_rows` turns the rest into a `Table`.
It copes with decimal commas, blank and broken rows and a cut last line. After these come the
search for the layout, text encodings, the wording of notes, and the limits on size.
"""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core import WARNING, Array, InputError
from ._names import is_unit, key, split_unit, words

if TYPE_CHECKING:
    import pandas as pd

BLANK_ROW = re.compile(rb'\n(?:[ \t,;]|"")*+(?=\n)')
TOTALS = re.compile(r"total|sum|mean|average", re.IGNORECASE)
# A point or comma is surely a decimal mark after a lone 0, or unless exactly three digits follow.
DECIMAL_MARK = re.compile(r"(?:^[-+]?0|\d(?![.,]\d{3}$))([.,])\d+(?:e[-+]?\d+)?$", re.IGNORECASE)
SPREADSHEET_DAMAGE = (
    "A spreadsheet has taken the decimal point for a thousands separator and saved the file "
    "again, which cannot be undone. Use the app's original export."
)


def read_table(
    name: str, text: bytes, notes: list[str], verbatim: bool = False, layout: Layout | None = None
) -> Table:
    """Parse the UTF-8 `text` of the file `name`. `verbatim` keeps cells such as 007 as text."""
    layout = layout or find_layout(text[:SAMPLE_BYTES].decode(errors="replace"))
    if layout is None:
        raise InputError(f"{name} holds no table of numbers. Export the recording again.")
    text = b"".join(text.split(b"\n", layout.first_line)[layout.first_line :])
    return parse_rows(name, text, layout.separator, layout.header, notes, verbatim)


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
    return {
        tag: parse_rows(tag, b"".join(lines[tag]), separator, [], notes, False) for tag in lines
    }


def parse_rows(
    name: str, text: bytes, separator: str, header: list[str], notes: list[str], verbatim: bool
) -> Table:
    """Parse the rows below a header. Those that had to be left out are reported in `notes`."""
    import pandas as pd

    check_samples(text.count(b"\n"))
    # An empty row would turn whole numbers into floats, which round nanoseconds.
    text = BLANK_ROW.sub(b"", b"\n" + text)[1:]
    lines = text.count(b"\n")
    sample = text[:SAMPLE_BYTES].decode(errors="replace").split("\n")
    rows = [split_line(line, separator) for line in sample[:SAMPLE_LINES] if line.strip()]
    width = max([len(header), 1, *map(len, rows)])
    check_limit(width, MAX_COLUMNS, "columns", "Write one sample a line.", name)
    marks = [found[1] for row in rows for cell in row if (found := DECIMAL_MARK.search(cell[:40]))]
    decimal = max(".,", key=marks.count) if marks else None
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
            decimal="," if decimal == "," != separator else ".",
            names=range(width),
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
        # Beyond the last named column, words are remarks, but numbers show a row that has shifted.
        extra = cells.iloc[:, len(header) :].apply(pd.to_numeric, errors="coerce")
        beyond = extra.notna().any(axis=1)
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
    table = Table(name, header, cells, decimal)
    if not verbatim and table.drop_totals():
        notes.append(f"The row of totals under {name} was left out.")
    return table


def _last_line_is_cut(tail: bytes, separator: str) -> bool:
    """Many whole files lack the last line end, so the line must also differ from those above."""
    lines = [line for line in tail.decode(errors="replace").split("\n")[-12:] if line.strip()]
    if len(lines) < 3:
        return False
    *above, last = (split_line(line, separator) for line in lines[1:])
    if len(last) < min(map(len, above)):
        return any(map(is_number, last))
    # Look for a lost exponent too: 9.4E-2 cut to 9.4 still parses, and is a hundred times larger.
    exponents = all(is_number(row[-1]) and "E" in row[-1].upper() for row in above)
    return lines[-1].count('"') % 2 == 1 or (exponents and "E" not in last[-1].upper())


@dataclass
class Table:
    """Columns of cells. A column is given by its position, or by its name in any spelling."""

    name: str
    header: list[str]
    cells: pd.DataFrame
    decimal: str | None = None  # the decimal mark, where the numbers leave no doubt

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
        cells = self.cells[self.index(column)]
        if cells.dtype.kind not in "iuf":
            cells = self._from_text(self.texts(column))
        return cells.to_numpy(dtype=np.int64 if cells.dtype.kind == "i" else float)

    def stack(self, columns: Iterable[str | int]) -> Array:
        """Several columns as (n, k) floats."""
        return np.column_stack([self.numbers(column) for column in columns]).astype(float)

    def optional(self, *names: str) -> Array | None:
        """The numbers in the first of these columns that exists."""
        return next((self.numbers(name) for name in names if name in self), None)

    def drop_totals(self) -> bool:
        """Remove the last row if it is labelled as a total, and say whether it was."""
        found = len(self) > 0 and TOTALS.fullmatch(str(self.cells.iloc[-1, 0]).strip(" \t:"))
        if found:
            self.cells = self.cells.iloc[:-1]
        return bool(found)

    def _from_text(self, texts: pd.Series) -> pd.Series:
        """The slow way, for a column in which pandas met something other than plain numbers."""
        import pandas as pd

        written, first = texts, texts.head(2000)
        if first.str.contains(r"['\x80-\uffff]|\d \d").any():
            texts = texts.str.normalize("NFKC").str.replace("[ ']", "", regex=True)
        if self.decimal is not None:
            other = "," if self.decimal == "." else "."
            marked = texts[texts.str.contains(other, regex=False)].head(2000)
            grouped = rf"[-+]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{self.decimal}]\d*)?"
            if marked.str.fullmatch(grouped).all():
                texts = texts.str.replace(other, "")
        numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")

        # Many unreadable cells are refused: dropping, say, every negative number would bias it all.
        failed = written[numbers.isna()]
        failed = failed[failed.str.contains(r"\d")]
        if len(failed) > max(3, 0.05 * len(texts)):
            example = failed.iloc[0][:40]
            damaged = re.fullmatch(r"[-+]?\d+([.,]\d{3}){2,}", example)
            cure = SPREADSHEET_DAMAGE if damaged else "Write plain numbers, as in -1234.5."
            raise InputError(f"{self.name} has {len(failed)} cells like {example!r}. {cure}")
        return numbers


# --------------------------------------------------------------------------------------------------
# Finding how a table is written from its first lines: separator, titles and header.


SAMPLE_BYTES, SAMPLE_LINES = 65_536, 120
NUMBER = re.compile(r"'?[-+]?(\d([\d.,']| (?=\d{3}))*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian keyboards
OTHER_UNITS = ("-", "m", "°", "deg", "rad")  # in a row of units, besides those of sensors
TYPED_UNIT = re.compile(r"[(\[].{1,8}[)\]]|-|s|ms|min|[mck]?m|ft")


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
    labels = [
        0 if count else max(sum(map(bool, row)), row[0].count(",") + 1)
        for row, count in zip(rows, numbers, strict=True)
    ]
    units = [bool(i and labels[i - 1] and _is_units(row)) for i, row in enumerate(rows)] + [False]
    usual = np.median([count for count in numbers if count] or [0])
    # Of the rows of words just above numbers, the one with most words is the header.
    candidates = [
        i
        for i in range(len(rows))
        if labels[i] and not units[i] and (units[i + 1] or all(numbers[i + 1 : i + 2]))
    ]
    row = max(candidates, key=lambda i: (labels[i], usual in numbers[i + 1 : i + 2]), default=None)
    if row is None or labels[row] < max(2, usual / 2):
        start = next((i for i, count in enumerate(numbers) if count >= max(1, usual / 2)), None)
        return None if start is None else Layout(separator, [], filled[start][0])

    header = _spaced_header(filled[row][1], _usual_width(rows)) if separator == " " else rows[row]
    if separator != "," and filled[row][1].count(",") + 1 == _usual_width(rows):
        header = split_line(filled[row][1], ",")  # the names have commas, and the rows do not
    if row and labels[row - 1] == labels[row] > len(set(header) - {""}):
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


def find_named_layout(text: bytes, column: str) -> Layout | None:
    """The layout of a typed table, whose header is the first line that names `column`.

    Such a table may hold no numbers at all, and `find_layout` goes by those.
    """
    lines = [line.decode(errors="replace") for line in text.split(b"\n")[: SAMPLE_LINES + 2]]
    for row, line in enumerate(lines[:SAMPLE_LINES]):
        # A unit in brackets belongs to the name before it, even where spaces part the names.
        names = re.sub(r" +(?=[(\[])", "", line).lstrip("# ")
        for separator in "\t;,| ":
            header = split_line(names, separator)
            while header and not header[-1]:
                header.pop()
            named = [words(cell) for cell in header if words(cell)[0] == column]
            prose = separator == " " and re.search(r"[\t;,|]", "".join(lines[row + 1 : row + 3]))
            if named and max(map(len, named)) < 3 and len(header) > 1 and not prose:
                below = split_line("".join(lines[row + 1 : row + 2]), separator)
                if any(below) and all(TYPED_UNIT.fullmatch(cell) for cell in below if cell):
                    header = [" ".join(pair) for pair in zip_longest(header, below, fillvalue="")]
                    row += 1
                return Layout(separator, header, row + 1)
    return None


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
    # Commas and spaces also occur inside numbers, so tabs and semicolons are tried first.
    fits = {mark: _regularity([split_line(line, mark) for line in lines]) for mark in "\t;"}
    if max(fits.values()) < 0.7:
        fits |= {mark: _regularity([split_line(line, mark) for line in lines]) for mark in ",| "}
        if fits[" "] < 0.7 and any(fits[mark] for mark in "\t;,|"):
            del fits[" "]  # spaces between words, as in "iPhone 13 Pro"
    return max(fits, key=lambda mark: fits[mark])


def _regularity(rows: list[list[str]]) -> float:
    """How much the rows look like a table: equally many cells, and numbers in them."""
    width = _usual_width(rows)
    cells = [cell for row in rows[-20:] for cell in row if cell]
    if width < 2 or not cells:
        return 0.0
    regular = sum(abs(len(row) - width) <= 1 and len(row) > 1 for row in rows) / len(rows)
    return regular**3 * (0.2 + sum(map(is_number, cells)) / len(cells))


def _usual_width(rows: list[list[str]]) -> int:
    """The most common number of cells. Narrow rows count less, as they may be a long preamble."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: counts[width] * min(width, 4))


def _spaced_header(line: str, width: int) -> list[str]:
    """Split a header into `width` names, which may hold spaces although spaces separate them."""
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


# --------------------------------------------------------------------------------------------------
# From bytes in any usual encoding to UTF-8 with plain line ends.


LEGACY = "cp1252"
RESPELLED = {"\ufeff": "", "\u2212": "-", "\u00a0": " ", "\u202f": " "}


def find_encoding(data: bytes) -> str:
    """The encoding that `data` marks or fits. Its last character may be cut off."""
    # UTF-32 comes first because its little-endian mark begins with that of UTF-16.
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16 every second byte of digits and Latin letters is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    try:
        if not data.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def to_utf8(data: bytes) -> bytes:
    """Text as UTF-8 whose lines end in a line feed. It stays bytes, which pandas reads fastest."""
    encoding = find_encoding(data)
    if encoding != "utf-8" or not data.isascii():
        data = data.decode(encoding, errors="replace").encode()
        for odd, plain in RESPELLED.items():
            data = data.replace(odd.encode(), plain.encode())
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A logger that loses power leaves zeros at the end; DOS left a Ctrl-Z.
    return data.rstrip(b"\0\x1a")


# --------------------------------------------------------------------------------------------------
# Wording the notes of a recording.


def count(number: int, one: str, many: str | None = None) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {one if number == 1 else many or one + 's'}"


def tidy(notes: list[str]) -> tuple[str, ...]:
    """Say each thing once, naming all the sensors that it holds for. Warnings come last."""
    sensors: dict[str, dict[str, None]] = {}
    for note in sorted(notes, key=lambda note: note.startswith(WARNING)):
        sensor, colon, text = note.partition(": ")
        if colon and sensor.isidentifier() and sensor.islower():
            sensors.setdefault(text, {})[sensor] = None
        else:
            sensors.setdefault(note, {})
    return tuple(
        f"{', '.join(names)}: {text}" if names else text for text, names in sensors.items()
    )


# --------------------------------------------------------------------------------------------------
# Limits far above real use, so that a wrong or hostile file cannot exhaust the machine.


MAX_BYTES = 4_000_000_000  # unpacked; ten hours of five sensors at 100 Hz are about 1.5 GB
MAX_PACKING = 200  # unpacked size over packed size; sensor text packs 3 to 20 times
PACKING_MATTERS_FROM = 100_000_000  # bytes
MAX_SAMPLES = 20_000_000  # rows of one sensor: 55 hours at 100 Hz
MAX_COLUMNS = 1_000


def check_limit(amount: float, limit: int, unit: str, cure: str, name: str = "it") -> None:
    """Refuse an `amount` above the `limit`, both in `unit`."""
    if amount > limit:
        raise InputError(f"{name} is too large, above the limit of {limit:,} {unit}. {cure}")


def check_size(unpacked: int, packed: int) -> None:
    """Refuse content of `unpacked` bytes that takes `packed` bytes on disk, if past a limit."""
    check_limit(unpacked / 1e9, MAX_BYTES // 10**9, "GB", "Export a shorter recording.")
    if unpacked > max(PACKING_MATTERS_FROM, MAX_PACKING * packed):
        raise InputError(
            f"it unpacks to more than the limit of {MAX_PACKING} times its size, which no "
            "recording does. If you trust it, unpack it yourself and read the result."
        )


def check_samples(count: int) -> None:
    """Refuse a table or stream of too many rows."""
    check_limit(count, MAX_SAMPLES, "samples of one sensor", "Split it into shorter recordings.")
