"""Notebooks must read well on a repository page, where nothing runs."""

from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[2]
CHAPTERS = sorted(ROOT.glob("notebooks/*.ipynb"))
NOTEBOOKS = CHAPTERS + sorted(ROOT.glob("solutions/*.ipynb"))


def name(path):
    return f"{path.parent.name}/{path.stem}"


def shown(path):
    cells = nbformat.read(path, as_version=4).cells
    return [out.data for cell in cells for out in cell.get("outputs", ()) if "data" in out]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_is_small_and_fully_run(path):
    notebook = nbformat.read(path, as_version=4)
    assert path.stat().st_size < 500_000
    assert "widgets" not in notebook.metadata
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not [out for cell in code for out in cell.outputs if out.get("name") == "stderr"]


@pytest.mark.parametrize("path", CHAPTERS, ids=name)
def test_has_widgets_with_stills_and_none_of_real_data(path):
    labelled = [(data.get("text/plain", ""), "image/png" in data) for data in shown(path)]
    assert sum(label.startswith("[Interactive") and still for label, still in labelled) >= 2
    assert not any(label.startswith("[Real data") and still for label, still in labelled)
