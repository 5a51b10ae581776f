"""The sets that come with pdrkit: one folder each, found by looking."""

import ast
import re
from functools import partial
from pathlib import Path

from ._dataset import Dataset
from ._files import find
from ._stored import read_walk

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
