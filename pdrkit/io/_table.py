"""Parsing tables in text: decimal commas, blank and broken rows, a cut last line."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core import InputError
from ..core._arrays import Array
from ._layout import SAMPLE_BYTES, SAMPLE_LINES, find_layout, is_number, split_line
from ._limits import MAX_COLUMNS, check_samples
from ._names import key, split_unit
from ._notes import count

if TYPE_CHECKING:
    import pandas as pd

BLANK_ROW = re.compile(rb'\n(?:[ \t,;]|"")*+(?=\n)')
TOTALS = re.compile(r"total|sum|mean|average", re.IGNORECASE)
# Marks that cannot be grouping thousands: after a lone 0, or not before exactly three digits.
SURE_DECIMAL = re.compile(r"(?:^[-+]?0|\d(?![.,]\d{3}$))([.,])\d+(?:e[-+]?\d+)?$", re.IGNORECASE)
SPREADSHEET_DAMAGE = (
    "A spreadsheet has taken the decimal point for a thousands separator and saved the file "
    "again, which cannot be undone. Use the app's original export."
)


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

        # Dropping, say, all negative numbers for their spelling would bend the signal.
        failed = written[numbers.isna()]
        failed = failed[failed.str.contains(r"\d")]
        if len(failed) > max(3, 0.05 * len(texts)):
            example = failed.iloc[0][:40]
            damaged = re.fullmatch(r"[-+]?\d+([.,]\d{3}){2,}", example)
            cure = SPREADSHEET_DAMAGE if damaged else "Write plain numbers, as in -1234.5."
            raise InputError(f"{self.name} has {len(failed)} cells like {example!r}. {cure}")
        return numbers


def read_table(name: str, text: bytes, notes: list[str], verbatim: bool = False) -> Table:
    """Parse the UTF-8 `text` of the file `name`. `verbatim` keeps cells such as 007 as text."""
    layout = find_layout(text[:SAMPLE_BYTES].decode(errors="replace"))
    if layout is None:
        raise InputError(f"{name} holds no table of numbers. Export the recording again.")
    start = 0
    for _ in range(layout.first_line):
        start = text.find(b"\n", start) + 1 or len(text)
    text = text[start:]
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
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS} columns. Write one sample a line.")
    marks = [found[1] for row in rows for cell in row if (found := SURE_DECIMAL.search(cell[:40]))]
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
        # Words beside the data are someone's remarks. Only numbers there can have been pushed out.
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
    if len(cells) and not verbatim and TOTALS.fullmatch(str(cells.iloc[-1, 0]).strip(" :")):
        cells = cells.iloc[:-1]
        notes.append(f"The row of totals under {name} was left out.")
    return Table(name, header, cells, decimal)


def _last_line_is_cut(tail: bytes, separator: str) -> bool:
    """Many whole files lack the last line end, so the line must also differ from those above."""
    lines = [line for line in tail.decode(errors="replace").split("\n")[-12:] if line.strip()]
    if len(lines) < 3:
        return False
    *above, last = (split_line(line, separator) for line in lines[1:])
    if len(last) < min(map(len, above)):
        return any(map(is_number, last))
    # 9.4E-2 cut to 9.4 still parses, a hundred times too large.
    exponents = all(is_number(row[-1]) and "E" in row[-1].upper() for row in above)
    return lines[-1].count('"') % 2 == 1 or (exponents and "E" not in last[-1].upper())
