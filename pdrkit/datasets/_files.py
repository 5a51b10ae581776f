"""Reading the files of a real data set, any of which may be gzipped."""

import gzip
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Walk
from ..core._arrays import Array
from ._dataset import WalkReaders


def on_disk(path: Path) -> Path:
    """`path`, or its gzipped twin if only that exists."""
    zipped = path.with_name(f"{path.name}.gz")
    return zipped if zipped.exists() and not path.exists() else path


def read_bytes(path: Path) -> bytes:
    """The uncompressed content of `path` or of its gzipped twin."""
    path = on_disk(path)
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def find(folder: Path, pattern: str) -> list[Path]:
    """The files that match `pattern`, gzipped or not, sorted and named without `.gz`."""
    zipped = {path.with_suffix("") for path in folder.glob(f"{pattern}.gz")}
    # macOS leaves a hidden "._" twin beside each file on a memory stick.
    paths = (path for path in zipped.union(folder.glob(pattern)) if path.name[0] != ".")
    return sorted(paths, key=Path.as_posix)


def each_file(
    pattern: str, read: Callable[[Path, str], Walk], name: Callable[[Path], str] = lambda p: p.stem
) -> Callable[[Path], WalkReaders]:
    """The loader of a set in which every file that matches `pattern` stands for one walk."""

    def readers(folder: Path) -> WalkReaders:
        return {name(path): partial(read, path, name(path)) for path in find(folder, pattern)}

    return readers


def read_frame(path: Path, **options: Any) -> Any:
    """A text table as a DataFrame; `options` go to pandas.read_csv."""
    import pandas as pd

    return pd.read_csv(io.BytesIO(read_bytes(path)), **{"header": None, **options})


def read_numbers(path: Path, **options: Any) -> Array:
    """A text table as floats, (rows, columns)."""
    return np.array(read_frame(path, **options), dtype=float)


def read_mat(path: Path) -> dict[str, Any]:
    """The variables of a MATLAB 5 file, with structs as dicts."""
    from scipy.io import loadmat

    return loadmat(io.BytesIO(read_bytes(path)), simplify_cells=True)
