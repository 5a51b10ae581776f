"""How quickly widgets answer

Each chapter's code is run in this process, and each slider of its simulated widgets is moved five
times; a slider's figure is the median of the Python time of those moves, drawing included. Sliders
marked as slow act on release and say that they are working, and are counted apart. The redraw is
measured in JupyterLab in headless Chromium, from a click on a slider to the plot's new data, with
software graphics. Targets: at most 50 ms of Python, and a median of at most 300 ms to the redraw.
"""

import contextlib
import io
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import ipywidgets
import nbformat
import numpy as np
import pandas as pd

from benchmarks._report import show
from pdrkit import view
from tests.browser import lab

SLIDERS = (ipywidgets.IntSlider, ipywidgets.FloatSlider, ipywidgets.FloatLogSlider)
IN_THE_BROWSER = ("00-first-walk", "03-steps", "10-stair-shapes")
# Runs in the page, so that the test tool's own delays are not counted.
STOPWATCH = """el => { window.redrawn = new Promise(done => {
    let began;
    el.addEventListener('mousedown', () => began = performance.now(), {once: true, capture: true});
    el.querySelector('.js-plotly-plot').once('plotly_react', () => done(performance.now() - began));
})}"""


def sliders_in(widget: object) -> list[ipywidgets.Widget]:
    own = [widget] if isinstance(widget, SLIDERS) else []
    return own + [found for child in getattr(widget, "children", ()) for found in sliders_in(child)]


def run_chapter(path: Path) -> list[ipywidgets.Widget]:
    """The sliders of the widgets that a chapter's cells show."""
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell.instance()
    shell.reset()
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    with contextlib.redirect_stdout(io.StringIO()), mock.patch.object(view, "on_real_data"):
        results = [shell.run_cell(cell) for cell in cells]
    for result in results:
        result.raise_error()
    return [slider for result in results for slider in sliders_in(result.result)]


def python_ms(slider: ipywidgets.Widget) -> float:
    first, times = slider.value, []
    for place in np.linspace(slider.min, slider.max, 7)[1:-1]:
        place = slider.min + round((place - slider.min) / slider.step) * slider.step
        value = 10**place if isinstance(slider, ipywidgets.FloatLogSlider) else place
        before, began = slider.value, time.perf_counter()
        slider.value = type(first)(value)
        if slider.value != before:
            times.append(1000 * (time.perf_counter() - began))
    slider.value = first
    return statistics.median(times)


def python_times() -> pd.DataFrame:
    rows = {}
    for path in sorted(lab.ROOT.glob("notebooks/*.ipynb")):
        sliders = run_chapter(path)
        quick = {each.description: python_ms(each) for each in sliders if each.continuous_update}
        rows[path.stem] = {
            "sliders": len(sliders),
            "on release": sum(not each.continuous_update for each in sliders),
            "slowest of the others (ms)": max(quick.values(), default=np.nan),
            "which": max(quick, key=quick.get, default=""),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("chapter")


def redraw_ms(notebook: lab.Notebook) -> Iterator[float]:
    notebook.run_all()
    notebook.plots()
    for panel in notebook.panels():
        for slider in panel.locator(".widget-slider").all() * 2:
            panel.evaluate(STOPWATCH)
            with notebook.change_in(panel):
                lab.move(slider)
            yield notebook.page.evaluate("window.redrawn")
    notebook.close()


def redraw_times() -> pd.DataFrame:
    with (
        tempfile.TemporaryDirectory() as scratch,
        lab.jupyterlab(Path(scratch)) as server,
        lab.chromium() as browser,
    ):
        times = {
            name: list(redraw_ms(lab.Notebook(browser, server, f"notebooks/{name}.ipynb")))
            for name in IN_THE_BROWSER
        }
    times["all three"] = np.concatenate(list(times.values()))
    rows = [(name, len(ms), np.median(ms), max(ms)) for name, ms in times.items()]
    return pd.DataFrame(rows, columns=["chapter", "moves", "median (ms)", "slowest (ms)"])


def run() -> dict[str, pd.DataFrame]:
    return {
        "From click to redraw (simulated walks)": redraw_times(),
        "Python time of a slider move (simulated walks)": python_times(),
    }


if __name__ == "__main__":
    show(run())
