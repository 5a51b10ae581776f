"""One way to list, load and fetch the data sets.

The public functions come first, and then the bundled sets, which are found by looking in data/.
The real sets are listed in _sources.py.
"""

from __future__ import annotations

import ast
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..core import InputError, check_choice
from ._dataset import Dataset, find, read_walk
from ._download import download, locate
from ._sources import SOURCES, Source

if TYPE_CHECKING:
    import pandas as pd


def load(name: str) -> Dataset:
    """Open a set of walks. Nothing is downloaded, and each walk is read when it is first used.

    Parameters
    ----------
    name : str
        A name from `catalogue`.

    Returns
    -------
    Dataset
        The walks by name, each with `rec`, `truth` and perhaps `plan`.

    Raises
    ------
    InputError
        If the set is not on this computer. The message says how to fetch it.

    Examples
    --------
    >>> from pdrkit import datasets
    >>> walks = datasets.load("first-walk")
    >>> walks
    Dataset('first-walk': 1 simulated walk)
    >>> walks["walk"].mount
    'hand'
    """
    path = folder(name)
    dataset = open_bundled(path) if name in bundled_folders() else SOURCES[name].open(path)
    if not dataset:
        raise InputError(
            f'{name} holds files, not walks. Find them with pdrkit.datasets.folder("{name}").'
        )
    return dataset


def catalogue() -> pd.DataFrame:
    """List every data set, bundled or real.

    Returns
    -------
    DataFrame
        One row a set, with the columns name, kind ("simulated" or "real"), purpose, licence,
        credit, size_mb, and here (whether it is on this computer).
    """
    import pandas as pd

    rows = []
    for name, path in bundled_folders().items():
        bundled = open_bundled(path)
        kind = "simulated" if bundled.simulated else "real"
        purpose = bundled.description.partition("\n")[0].rstrip(".")
        size = sum(file.stat().st_size for file in path.iterdir() if file.is_file())
        rows.append((name, kind, purpose, bundled.licence, bundled.credit, size, True))
    for name, source in SOURCES.items():
        size = sum(file.size for file in source.files)
        here = available(name)
        rows.append((name, "real", source.purpose, source.licence, source.credit, size, here))
    columns = ["name", "kind", "purpose", "licence", "credit", "size_mb", "here"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(size_mb=(table["size_mb"] / 1e6).round(2).clip(lower=0.01))


def available(name: str) -> bool:
    """Tell whether a set is on this computer, so that it opens without `fetch`.

    Parameters
    ----------
    name : str
        A name from `catalogue`.

    Returns
    -------
    bool

    Examples
    --------
    >>> from pdrkit import datasets
    >>> datasets.available("first-walk")
    True
    """
    return name in bundled_folders() or locate(_source(name)) is not None


def fetch(name: str, *, progress: bool = True) -> Path:
    """Download a real set, checking each file's hash.

    Files that are already here are checked and kept, so a second call resumes or repairs.

    Parameters
    ----------
    name : str
        A name from `catalogue`, which also gives the size and the licence.
    progress : bool
        Whether to show a bar.

    Returns
    -------
    Path
        The set's folder.
    """
    return bundled_folders().get(name) or download(_source(name), progress)


def folder(name: str) -> Path:
    """Find a set's files. This is the way to the sets that hold a map or tables, not walks.

    Parameters
    ----------
    name : str
        A name from `catalogue`.

    Returns
    -------
    Path
        The set's folder.
    """
    if bundled := bundled_folders().get(name):
        return bundled
    source = _source(name)
    if found := locate(source):
        return found
    size = max(0.1, sum(file.size for file in source.files) / 1e6)
    raise InputError(
        f"The data set {name} is not on this computer. Download it ({size:.1f} MB, licence: "
        f'{source.licence}) with `pdrkit data fetch {name}` or pdrkit.datasets.fetch("{name}").'
    )


def _source(name: str) -> Source:
    check_choice("data set", name, [*bundled_folders(), *SOURCES])
    return SOURCES[name]


# --------------------------------------------------------------------------------------------------
# The sets that come with pdrkit: one folder each.


PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the course and its data inside the package; a checkout has them beside it.
COURSE = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
ROOT = COURSE / "data"


def bundled_folders() -> dict[str, Path]:
    """Each set's folder by name: simulated walks beside their recipe, or tables with a README."""
    marks = [*find(ROOT, "*/*.truth"), *find(ROOT, "*/README.md")]
    return {folder.name: folder for folder in sorted({mark.parent for mark in marks})}


def open_bundled(folder: Path) -> Dataset:
    """The set in `folder`. One of tables has no walks."""
    if (recipe := folder / "recipe.py").is_file():
        # Parsing, unlike importing, does not start the simulator.
        about = ast.get_docstring(ast.parse(recipe.read_text(encoding="utf-8"))) or ""
        return Dataset(
            folder.name,
            {path.stem: partial(read_walk, path) for path in find(folder, "*.truth")},
            description=about,
            licence="MIT",
            credit="Simulated with pdrkit.sim",
            source=f"data/{folder.name}/recipe.py",
            simulated=True,
        )
    about = (folder / "README.md").read_text(encoding="utf-8").lstrip("# ")
    return Dataset(
        folder.name,
        {},
        description=about,
        licence=_labelled(about, "Licence") or "Published figures: cite the source",
        credit=_labelled(about, "Credit") or _labelled(about, "Source") or "See its README.md",
        source=f"data/{folder.name}/README.md",
    )


def _labelled(text: str, label: str) -> str:
    """What follows "Label:" at the start of a line, up to the next label, list item or blank."""
    pattern = rf"^[-* ]*{label}:\**(.*?)(?=\n\s*\n|\n[-*] |\n\w+:|\Z)"
    found = re.search(pattern, text, re.MULTILINE | re.DOTALL)
    return " ".join(found[1].split()) if found else ""
