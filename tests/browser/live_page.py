"""The live widget in a real JupyterLab, fed by a stand-in phone on loopback."""

import re
import time

import nbformat

from pdrkit.live import SensorLogger, Session
from tests.browser.lab import Notebook
from tests.live.phones import post

CELL = """from pdrkit import live, view
view.follow(live.Session(live.SensorLogger(), heading=0))"""
# Notes when the page paints a new last step: that step's time, and the clock in ms.
WATCH = """() => {
    window.painted = [];
    const look = () => {
        const traces = document.querySelectorAll('.subplot.xy .scatterlayer .trace');
        const drawn = [...traces].find(trace => trace.__data__[0].trace.name == 'steps');
        const last = drawn ? [...drawn.querySelectorAll('.point')].at(-1)?.__data__.x : undefined;
        if (last !== undefined && last !== painted.at(-1)?.[0]) painted.push([last, Date.now()]);
        requestAnimationFrame(look);
    };
    look();
}"""


def open_live_view(browser, server, course):
    """Run a notebook that has one live view; `course` is the folder that JupyterLab serves."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(CELL)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), course / "live.ipynb")
    notebook = Notebook(browser, server, "live.ipynb")
    notebook.run_all()
    return notebook


def start(notebook):
    """Press Start, and return the address that the view shows."""
    view = notebook.page.locator(".jp-OutputArea")
    view.get_by_role("button", name="Start").click()
    return re.search(r"http://\S+", view.locator("code").inner_text())[0]


def drawing_delays(notebook, address, messages, period):
    """Post a message every `period` s. For each new step drawn, the seconds since its post."""
    notebook.page.evaluate(WATCH)
    newest, posted = [], []
    with Session(SensorLogger(), heading=0, log=False) as twin:  # tells which post held which step
        for message in messages:
            post(twin.source.address, message)
            newest.append(max(twin.track.steps.t, default=-1.0))
    for message in messages:
        posted.append(time.time())
        assert post(address, message).status_code == 200
        notebook.page.wait_for_timeout(1000 * max(0, posted[-1] + period - time.time()))
    notebook.page.wait_for_function("t => painted.at(-1)?.[0] > t - 0.01", arg=newest[-1])
    painted = notebook.page.evaluate("painted")
    return [
        next(ms for t, ms in painted if t > step - 0.01) / 1000 - sent
        for step, before, sent in zip(newest, [-1.0, *newest], posted, strict=False)
        if step > before
    ]
