"""Build the book in build/book. No notebook is run: the book shows their stored outputs.

python -m tools.book [OPTIONS]      options go to sphinx-build

A warning, such as a broken link, fails the build.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from .pages import ROOT, gather

BOOK = ROOT / "build" / "book"


def main(options: list[str]) -> int:
    """Build from nothing, so that no page or warning of an earlier build is kept or missed."""
    shutil.rmtree(BOOK, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        gather(source)
        folders = ["-c", Path(__file__).parent, "-d", Path(scratch, "doctrees"), source, BOOK]
        print("Building the book ...", flush=True)
        status = build_main(["--quiet", "--fail-on-warning", *map(str, folders), *options])
    # myst-nb leaves a copy of each notebook beside the book.
    shutil.rmtree(BOOK.parent / "jupyter_execute", ignore_errors=True)
    if status:
        print("The book has the faults listed above. Mend them and build it again.")
    else:
        print(f"Open {(BOOK / 'index.html').as_uri()}")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
