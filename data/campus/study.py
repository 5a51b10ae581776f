"""Rebuild study.json, in about two minutes: python data/campus/study.py"""

from pathlib import Path

from pdrkit.core._files import write_file
from pdrkit.course._study import run_study, to_json

if __name__ == "__main__":
    write_file(Path(__file__).with_suffix(".json"), to_json(run_study()).encode(), overwrite=True)
