"""pdrkit lab: open the course in JupyterLab."""

import argparse
import os
from pathlib import Path
from typing import Any

from ..core import InputError

FIRST_CHAPTER = "notebooks/00-first-walk.ipynb"


def add_parser(commands: Any) -> argparse.ArgumentParser:
    about = "open the course in JupyterLab"
    parser = commands.add_parser(
        "lab", help=about, description=f"{about}; other options, such as --port=8890, go to it"
    )
    parser.add_argument("folder", nargs="?", default=".", type=Path, metavar="FOLDER")
    return parser


def run(options: argparse.Namespace) -> None:
    from jupyterlab.labapp import LabApp

    folder = options.folder.resolve()
    if not (folder / FIRST_CHAPTER).exists():
        raise InputError(f"{folder} holds no course. Name the folder that has notebooks/ in it.")
    arguments = [
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{FIRST_CHAPTER}",
    ]
    # An upload travels as one message, and by default one over 10 MB vanishes without a word.
    arguments.append(f"--ServerApp.tornado_settings={ {'websocket_max_message_size': 2**29} }")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        arguments.append("--allow-root")
    LabApp.launch_instance([*arguments, *options.passed_on])
