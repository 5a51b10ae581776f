"""Every chapter in JupyterLab. It is slow, so it runs on request: python3 start.py test -m tour"""

import pytest

from tests.browser.lab import ROOT, Notebook


@pytest.mark.tour
@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("notebooks/*.ipynb")))
def test_every_figure_draws_and_every_control_changes_something(browser, server, name):
    notebook = Notebook(browser, server, f"notebooks/{name}")
    try:
        notebook.run_all()
        assert notebook.errors() == []
        assert notebook.plots() >= 4
        assert notebook.move_every_control() == []
        assert notebook.plots() >= 4
        assert notebook.errors() == []
    finally:
        notebook.close()
