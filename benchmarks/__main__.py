"""Run the benchmarks and write their tables into docs/results.md.

python -m benchmarks [TOPIC ...]      by default all; the other topics' sections stay as they are
"""

import importlib
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
RESULTS = HERE.parent / "docs" / "results.md"
TOPICS = (
    "steps",
    "heading",
    "carries",
    "foot",
    "stairs",
    "fusion",
    "uncertainty",
    "stereo",
    "live",
    "leaderboard",
    "calibration",
    "simulator",
    "reading",
    "widgets",
)
INTRODUCTION = """# Results

Every current accuracy and speed figure. Each table says whether it is real or simulated; a
simulated result does not beat a paper's field trial. `python -m benchmarks` rewrites this page. It
needs the development tools, Chromium, and `PDRKIT_DATA` set to a folder of the real sets, some of
which have no licence to be passed on (see [datasets.md](datasets.md)).
"""


def section(topic: str) -> str:
    """A topic's title, method, command and tables. Its own process keeps timings apart."""
    title, _, method = importlib.import_module(f"benchmarks.{topic}").__doc__.partition("\n")
    command = [sys.executable, "-X", "utf8", "-m", f"benchmarks.{topic}"]
    tables = subprocess.check_output(command, cwd=HERE.parent, encoding="utf-8")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    how = f"`python -m benchmarks.{topic}`, on {platform.system()}, {machine}."
    return f"\n## {title.rstrip('.')}\n\n{method.strip()}\n\n{how}\n\n{tables.strip()}\n"


def main(topics: list[str]) -> None:
    if unknown := set(topics) - set(TOPICS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(TOPICS)}.")
    stored = RESULTS.read_text(encoding="utf-8") if RESULTS.exists() else ""
    sections = {
        named[1]: text
        for text in re.split(r"(?=\n## )", stored)
        if (named := re.search(r"^`python -m benchmarks\.(\w+)`, on", text, re.MULTILINE))
    }
    for topic in topics or TOPICS:
        print(f"{topic} ...", flush=True)
        sections[topic] = section(topic)
        page = INTRODUCTION + "".join(sections.get(name, "") for name in TOPICS)
        RESULTS.write_text(page, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
