"""The commands that run the course: pdrkit lab, pdrkit mark and pdrkit doctor."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .. import datasets
from ..core import EXTRAS, PIP, InputError, write_file
from ..course import FIRST_CHAPTER, copy_course, handed_in, mark_sheet, marks_as_csv

# --------------------------------------------------------------------------------------------------
# pdrkit lab: copy the course to a folder and open it in JupyterLab.


def lab_parser(commands: Any) -> argparse.ArgumentParser:
    about = "copy the course to a folder and open it in JupyterLab"
    parser = commands.add_parser(
        "lab",
        help=about,
        description=f"{about}. No existing file is replaced.",
        epilog="Other options, written like --port=8890 or --no-browser, go to JupyterLab.",
        allow_abbrev=False,
    )
    where = "default: the current folder if it holds the course, else pdrkit-course"
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help=where)
    parser.add_argument("--solutions", action="store_true", help="copy the worked solutions too")
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    return parser


def run_lab(options: argparse.Namespace) -> None:
    default = Path("." if Path(FIRST_CHAPTER).exists() else "pdrkit-course")
    folder = (options.folder or default).expanduser().resolve()
    added, kept = copy_course(folder, solutions=options.solutions)
    if added:
        print(f"Copied {len(added)} files to {folder}.")
    if kept:
        print(f"Kept your version of {len(kept)} file(s). To get pdrkit's, rename yours and rerun.")
    if not options.copy_only:
        _open(folder, options.passed_on)


def _open(folder: Path, passed_on: list[str]) -> None:
    from jupyterlab.labapp import LabApp

    arguments = [
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{FIRST_CHAPTER}",
        # An upload travels as one message, and by default one over 10 MB vanishes without a word.
        f"--ServerApp.tornado_settings={ {'websocket_max_message_size': 2**29} }",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        arguments.append("--allow-root")
    # numba's cache fills while the learner reads, so that no widget has to wait for it.
    compiler = subprocess.Popen(
        [sys.executable, "-m", "pdrkit.course._warm_up"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        LabApp.launch_instance([*arguments, *passed_on])
    finally:
        compiler.terminate()


# --------------------------------------------------------------------------------------------------
# pdrkit mark: check a folder of handed-in exercise sheets.


MARK_WARNING = (
    "This runs the students' code as you. Use an account or a container with nothing to lose."
)


def mark_parser(commands: Any) -> argparse.ArgumentParser:
    about = "run the checks on handed-in sheets and write a CSV of marks"
    parser = commands.add_parser("mark", help=about, description=f"{about}. {MARK_WARNING}")
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="searched for .ipynb files, sub-folders too")
    add("-o", "--output", type=Path, default=Path("marks.csv"), help="default: marks.csv")
    add("--force", action="store_true", help="replace the output if it exists")
    add("--time-limit", type=float, default=120, metavar="S", help="for each run (default: 120)")
    return parser


def run_mark(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    if not 0 < options.time_limit < 1e6:
        raise InputError("--time-limit is in seconds and must be above 0, as in --time-limit 120.")
    if options.output.exists() and not options.force:  # checked before the long run, not after it
        raise InputError(f"{options.output} already exists. Choose another name, or add --force.")
    sheets = handed_in(options.folder)
    print(MARK_WARNING)
    marks = [
        mark_sheet(path, path.relative_to(options.folder).as_posix(), options.time_limit)
        for path in tqdm(sheets, unit="sheet", disable=None)
    ]
    write_file(options.output, marks_as_csv(marks), options.force)
    print(f"Wrote the marks of {len(marks)} sheet(s) to {options.output}.")


# --------------------------------------------------------------------------------------------------
# pdrkit doctor: check the installation, and say how to mend it.


Finding = tuple[bool, str]
EXTENSIONS = {
    "@jupyter-widgets/jupyterlab-manager": "jupyterlab_widgets",
    "jupyterlab-plotly": "plotly",
}


def doctor_parser(commands: Any) -> argparse.ArgumentParser:
    about = "check versions, widgets and data, and say how to mend what is wrong"
    return commands.add_parser("doctor", help=about, description=f"{about} (exit status 1)")


def run_doctor(options: argparse.Namespace) -> int:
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

    listed = map(Requirement, metadata.requires("pdrkit") or ())
    needs, problems = [need for need in listed if not need.marker], []
    for need in needs:
        try:
            found = metadata.version(need.name)
            if not need.specifier.contains(found, prereleases=True):
                problems.append((False, f'{need.name} {found} does not fit. Run: {PIP} "{need}"'))
        except metadata.PackageNotFoundError:
            problems.append((False, f'{need.name} is missing. Run: {PIP} "{need}"'))
    yield from problems or [(True, f"All {len(needs)} libraries are there, in versions that fit.")]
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
