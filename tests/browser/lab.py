"""A real JupyterLab on loopback, driven in Chromium.

To look at a notebook as a student would, moving every control on the way:

    python -m tests.browser.lab notebooks/00-first-walk.ipynb FOLDER_FOR_SCREENSHOTS
"""

import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 120_000  # ms; generous, because the machine may be busy
SETTINGS = {
    # Draw all cells, not only those in view, and ask no server for news.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
# What a widget shows. Where it has plots they alone count, so that a frozen one cannot hide behind
# text that changes. A refusal takes their place.
SHOWN = """el => {
    const plots = [...el.querySelectorAll('.js-plotly-plot')];
    if (plots.length) return JSON.stringify(plots.map(plot => [plot.data, plot.layout?.title]));
    return JSON.stringify([...el.querySelectorAll('.widget-html-content')]
        .map(text => text.textContent).filter(text => text && !text.endsWith(' ...')))}"""
MARKS = ".scatterlayer .trace, .barlayer .trace, .heatmaplayer image, .imagelayer image, "
MARKS += ".boxlayer .trace, .contourlayer .contour, .violinlayer .trace, .gl-container canvas"


def find_chromium():
    names = (os.environ.get("PDRKIT_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET + WEBGL)
        try:
            yield browser
        finally:
            browser.close()


@contextlib.contextmanager
def jupyterlab(scratch):
    """Start `pdrkit lab` on a copy of the course in `scratch`; yield its address and token."""
    for name in ("notebooks", "exercises", "solutions"):
        shutil.copytree(ROOT / name, scratch / "course" / name)
    for name, values in SETTINGS.items():
        path = scratch / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex(16)
    folders = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "JUPYTER_RUNTIME_DIR": "runtime",
    }
    python = os.environ.get("PDRKIT_LAB_PYTHON", sys.executable)  # to try other versions
    command = [python, "-m", "pdrkit", "lab", scratch / "course", "--no-browser"]
    command += ["--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    command += ["--LabApp.extension_manager=readonly"]
    env = os.environ | {key: str(scratch / name) for key, name in folders.items()}
    with open(scratch / "server.log", "w") as log:
        server = subprocess.Popen(
            command, env=env | {"JUPYTER_TOKEN": token}, stdout=log, stderr=log
        )
    try:
        yield f"http://127.0.0.1:{_port(server, scratch)}", token
    finally:
        server.terminate()
        server.wait(60)


def _port(server, scratch):
    deadline = time.monotonic() + PATIENCE / 1000
    while server.poll() is None and time.monotonic() < deadline:
        for path in (scratch / "runtime").glob("jpserver-*.json"):
            with contextlib.suppress(ValueError):  # half written
                return json.loads(path.read_text())["port"]
        time.sleep(0.2)
    raise RuntimeError((scratch / "server.log").read_text())


class Notebook:
    """One notebook open in a tab; with no `name`, whichever JupyterLab opens by itself."""

    def __init__(self, browser, server, name=None, script=None):
        address, token = server
        self.page = browser.new_page(viewport={"width": 1250, "height": 1400})
        self.page.set_default_timeout(PATIENCE)
        self.page_errors = []
        self.page.on("pageerror", lambda error: self.page_errors.append(str(error)))
        if script:
            self.page.add_init_script(script)
        place = f"/lab/workspaces/{secrets.token_hex(4)}/tree/{name}" if name else "/"
        self.page.goto(f"{address}{place}?token={token}")
        self.wait_until_idle()

    def wait_until_idle(self):
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        self.page.wait_for_function(f"{kernel}?.status == 'idle'", polling=100)

    def run_all(self):
        self.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        self.wait_until_idle()
        # A widget's place holder gives way once its code has loaded.
        self.page.wait_for_function(
            """() => ![...document.querySelectorAll('.jp-OutputArea-output')].some(
                output => /Loading widget|run this cell to use it/.test(output.textContent))""",
            polling=200,
        )

    def close(self):
        self.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        self.page.close()

    def errors(self):
        """Errors in the page, in cells, in widgets and in Jupyter's log."""
        shown = '[data-mime-type="application/vnd.jupyter.stderr"], .jp-Cell [role=alert]'
        logged = self.page.locator(".jp-LogConsoleStatusItem:visible").all_inner_texts()
        return self.page_errors + self.page.locator(shown).all_inner_texts() + logged

    def panels(self):
        """The outputs that hold a widget."""
        widget = self.page.locator(".jupyter-widgets")
        return self.page.locator(".jp-OutputArea-child").filter(has=widget).all()

    def plots(self):
        """Wait until every plot has drawn something, and return how many there are."""
        plots = self.page.locator(".js-plotly-plot, .pdrkit-plot").all()
        for plot in plots:
            plot.scroll_into_view_if_needed()
            plot.locator(MARKS).first.wait_for(state="attached")
        return len(plots)

    @contextlib.contextmanager
    def change_in(self, panel, patience=PATIENCE):
        """Wait, after the block, until what the panel shows differs from before."""
        panel.scroll_into_view_if_needed()
        before = panel.evaluate(SHOWN)
        yield
        self.page.wait_for_function(
            f"([el, before]) => ({SHOWN})(el) != before",
            arg=[panel.element_handle(), before],
            polling=20,
            timeout=patience,
        )
        self.wait_until_idle()

    def move_every_control(self, patience=30_000):
        """Use each control; return the labels of those that changed nothing."""
        idle = []
        for panel in self.panels():
            if panel.locator(".widget-upload").count():
                continue  # its controls wait for a file
            kinds = ".widget-slider:visible, .widget-dropdown:visible, .widget-checkbox:visible"
            kinds += ", .pdrkit-control"
            for control in panel.locator(kinds).all():
                try:
                    with self.change_in(panel, patience):
                        move(control)
                    # Some sets of ticks are refused with a message; undoing the last must mend it.
                    if (
                        control.get_by_role("checkbox").count()
                        and panel.get_by_role("alert").count()
                    ):
                        with self.change_in(panel, patience):
                            move(control)
                except BrowserTimeout:
                    idle.append(control.inner_text())
        return idle

    def screenshots(self, folder):
        """Save the notebook a screenful at a time."""
        scroller = self.page.locator(".jp-WindowedPanel-outer:visible").first
        total, screen = scroller.evaluate("el => [el.scrollHeight, el.clientHeight]")
        for number, top in enumerate(range(0, total, screen - 60)):
            scroller.evaluate("(el, top) => { el.scrollTop = top }", top)
            self.page.wait_for_timeout(400)
            scroller.screenshot(path=Path(folder) / f"{number:02d}.png")


def move(control):
    """Move a slider far from where it is, pick a list's next entry, or click."""
    if (track := control.locator(".noUi-base")).count():
        control.scroll_into_view_if_needed()
        bar, handle = track.bounding_box(), control.locator(".noUi-handle").first.bounding_box()
        share = 0.8 if handle["x"] < bar["x"] + bar["width"] / 2 else 0.2
        control.page.mouse.click(bar["x"] + share * bar["width"], bar["y"] + bar["height"] / 2)
    elif (menu := control.locator("select")).count():
        menu.select_option(index=menu.evaluate("el => (el.selectedIndex + 1) % el.length"))
    elif (box := control.locator("input")).count():
        box.click()
    else:
        control.click()


def look(name, folder):
    with (
        tempfile.TemporaryDirectory() as scratch,
        jupyterlab(Path(scratch)) as server,
        chromium() as browser,
    ):
        notebook = Notebook(browser, server, name)
        notebook.run_all()
        print("plots drawn:", notebook.plots())
        print("controls that changed nothing:", notebook.move_every_control())
        print("errors:", notebook.errors())
        notebook.screenshots(folder)


if __name__ == "__main__":
    look(*sys.argv[1:])
