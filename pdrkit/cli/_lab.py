"""pdrkit lab: copy the course to a folder and open it in JupyterLab."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from ..course._folder import FIRST_CHAPTER, copy_course


def add_parser(commands: Any) -> argparse.ArgumentParser:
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


def run(options: argparse.Namespace) -> None:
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
