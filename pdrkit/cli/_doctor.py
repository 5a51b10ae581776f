"""pdrkit doctor: check the installation, and say how to mend it."""

import argparse
import os
import platform
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .. import datasets
from ..core._extras import EXTRAS, PIP

Finding = tuple[bool, str]
EXTENSIONS = {
    "@jupyter-widgets/jupyterlab-manager": "jupyterlab_widgets",
    "jupyterlab-plotly": "plotly",
}


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "check versions, widgets and data, and say how to mend what is wrong"
    return commands.add_parser("doctor", help=about, description=f"{about} (exit status 1)")


def run(options: argparse.Namespace) -> int:
    print(
        f"pdrkit {metadata.version('pdrkit')}, Python {platform.python_version()}, {sys.platform}"
    )
    healthy = True
    for check in (_versions, _widgets, _kernel, _bundled_data, _real_data):
        try:
            findings = list(check())
        except Exception as error:  # a broken installation can fail in any way
            cure = f"Reinstall pdrkit in a new environment ({type(error).__name__}: {error})."
            findings = [(False, f"The check of the {check.__name__[1:]} could not run. {cure}")]
        for good, message in findings:
            print(f"{'ok     ' if good else 'PROBLEM'} {message}")
            healthy &= good
    return 0 if healthy else 1


def _versions() -> Iterator[Finding]:
    from packaging.requirements import Requirement

    needs = [
        need for need in map(Requirement, metadata.requires("pdrkit") or ()) if not need.marker
    ]
    fitting = 0
    for need in needs:
        try:
            found = metadata.version(need.name)
        except metadata.PackageNotFoundError:
            yield False, f'{need.name} is missing. Run: {PIP} "{need}"'
            continue
        if need.specifier.contains(found, prereleases=True):
            fitting += 1
        else:
            yield False, f'{need.name} {found} does not fit. Run: {PIP} "{need}"'
    if fitting == len(needs):
        yield True, f"All {fitting} libraries are there, in versions that fit."
    for name, (package, purpose) in EXTRAS.items():
        if not find_spec(name):
            yield True, f"Only {purpose} needs {package}. For that, run: {PIP} {package}"


def _widgets() -> Iterator[Finding]:
    from jupyter_core.paths import jupyter_path

    folders = [Path(folder) for folder in jupyter_path("labextensions")]
    for name, package in EXTENSIONS.items():
        if any((folder / name / "package.json").is_file() for folder in folders):
            yield True, f"JupyterLab has the extension {name}."
        else:
            cure = f"Run: {PIP} --force-reinstall --no-deps {package}, then restart JupyterLab."
            yield False, f"JupyterLab lacks the extension {name}, so figures stay blank. {cure}"


def _kernel() -> Iterator[Finding]:
    from jupyter_client.kernelspec import KernelSpecManager

    command = KernelSpecManager().get_kernel_spec("python3").argv[0]
    # Jupyter takes a bare "python" to mean its own.
    own = command.startswith("python") and not os.path.dirname(command)
    if own or Path(shutil.which(command) or command).parent == Path(sys.executable).parent:
        yield True, "Notebooks run in this Python."
    else:
        cure = f'Run: "{sys.executable}" -m ipykernel install --sys-prefix'
        yield False, f"Notebooks would run in {command}, which may lack pdrkit. {cure}"


def _bundled_data() -> Iterator[Finding]:
    from .. import estimate_track, view

    names = datasets.catalogue().query("kind == 'simulated'")["name"]
    walks = [walk for name in names for walk in datasets.load(name).values()]
    yield True, f"The {len(walks)} bundled recordings open."
    view.plot_track(estimate_track(datasets.load("first-walk")["walk"].rec)).to_json()
    yield True, "The first walk can be tracked and drawn."


def _real_data() -> Iterator[Finding]:
    if (root := os.environ.get("PDRKIT_DATA")) and not Path(root).expanduser().is_dir():
        yield False, f"PDRKIT_DATA names {root}, which is not a folder. Correct it or unset it."
    absent = datasets.catalogue().query("not here")["name"]
    if len(absent):
        advice = "the chapters work without them. See: pdrkit data list"
        yield True, f"{len(absent)} real data set(s) are not downloaded; {advice}"
    else:
        yield True, "Every real data set is here."
