"""Excel workbooks, turned into text so that one table reader serves sheets and CSV files."""

import json
import re
import subprocess
import sys
import zipfile

from ..core import InputError
from ._limits import MAX_BYTES, check_cells

# This runs in a process of its own. On some damaged workbooks calamine's Rust code asks for
# absurd amounts of memory and aborts, which would take a notebook's kernel with it.
CONVERT = f"""
import csv, io, json, sys
from python_calamine import CalamineWorkbook

if sys.platform == "linux":
    import resource
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, ({MAX_BYTES}, {MAX_BYTES}))
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
sheets = dict()
for name in book.sheet_names:
    text = io.StringIO()
    csv.writer(text, dialect="excel-tab").writerows(book.get_sheet_by_name(name).to_python())
    sheets[name] = text.getvalue()
sys.stdout.write(json.dumps(sheets))
"""


def sheets_as_text(content: bytes) -> dict[str, str]:
    """Each sheet of an .xls or .xlsx file as tab-separated text."""
    done = subprocess.run([sys.executable, "-P", "-c", CONVERT], input=content, capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = said[-1][:200] if said and done.returncode == 1 else "it is damaged"
        raise InputError(
            f"the workbook cannot be opened ({cause}). Export it again, as CSV if possible."
        )
    return json.loads(done.stdout.splitlines()[-1])


def check_sheet_areas(workbook: zipfile.ZipFile) -> None:
    """Calamine sets aside memory for every cell up to the furthest one, however empty."""
    for name in workbook.namelist():
        if name.startswith("xl/") and "sheet" in name and name.endswith(".xml"):
            xml = workbook.read(name)
            columns = {found[1] for found in re.finditer(rb" r=[\"']([A-Z]+)", xml)}
            rows = (int(found[1]) for found in re.finditer(rb" r=[\"'][A-Z]*(\d{1,12})", xml))
            width = max(map(_column_number, columns), default=0)
            check_cells(width * max(rows, default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1][:8]))
