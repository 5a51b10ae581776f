"""start.py's decisions, with the commands that it would run written down instead."""

import subprocess
import sys

import pytest

import start


@pytest.fixture
def commands(tmp_path, monkeypatch):
    ran = []
    python = tmp_path / ".venv" / "python"

    def run(*command):
        ran.append(" ".join(map(str, command[2:])))
        python.parent.mkdir(exist_ok=True)
        python.touch()
        return 0

    (tmp_path / "pyproject.toml").write_text("one")
    changes = {"ROOT": tmp_path, "VENV": python.parent, "PYTHON": python, "run": run}
    changes["install"] = lambda extras: run("", "", "pip", f".{extras}") or ""
    for name, value in (changes | {"works": lambda *_: python.exists()}).items():
        monkeypatch.setattr(start, name, value)
    return ran


def tools(commands):
    return [command.split()[0] for command in commands]


def test_only_the_first_run_installs_until_the_dependencies_change(commands):
    start.main([])
    start.main([])
    assert tools(commands) == ["venv", "pip", "pdrkit", "pdrkit"]
    (start.ROOT / "pyproject.toml").write_text("two")
    start.main([])
    assert tools(commands)[4:] == ["pip", "pdrkit"]


def test_the_tests_install_their_tools_and_take_options(commands):
    start.main(["test", "-k", "steps"])
    start.main([])
    assert tools(commands) == ["venv", "pip", "pytest", "pdrkit"]
    assert commands[1].endswith(".[dev]") and commands[2].endswith("-k steps")


def test_the_book_installs_its_own_tools_once(commands):
    start.main(["book"])
    start.main(["book"])
    assert tools(commands) == ["venv", "pip", "tools.book", "tools.book"]
    assert commands[1].endswith(".[book]")


def test_a_failed_install_is_tried_again(commands, monkeypatch):
    with monkeypatch.context() as offline:
        working = start.install
        offline.setattr(start, "install", lambda extras: working(extras) + "NewConnectionError")
        with pytest.raises(SystemExit, match="network"):
            start.main([])
    start.main([])
    assert tools(commands) == ["venv", "pip", "pip", "pdrkit"]


def test_an_unknown_task_installs_nothing(commands):
    assert start.main(["tset"]) == 2 and not commands


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("this system does not have Windows Long Path support enabled", "longer than Windows"),
        ("NewConnectionError(...)\nERROR: No matching distribution found for numpy", "network"),
        ("ERROR: No matching distribution found for numba", "no ready-made build"),
        ("ERROR: something new", "pip said:\nERROR: something new"),
    ],
)
def test_a_failed_install_names_its_cause(log, cause):
    assert cause in start.explain(log)


def test_pips_own_words_for_a_missing_wheel_are_understood_and_logged(tmp_path, monkeypatch):
    (tmp_path / "pyproject.toml").write_text('[build-system]\nrequires = ["nothing-of-the-kind"]')
    for name, value in {"ROOT": tmp_path, "VENV": tmp_path, "PYTHON": sys.executable}.items():
        monkeypatch.setattr(start, name, value)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    assert "no ready-made build" in start.explain(start.install(""))
    assert "nothing-of-the-kind" in (tmp_path / "install.log").read_text()


def test_importing_and_tracking_a_phone_load_nothing_heavy():
    program = (
        "import sys, pdrkit; pdrkit.estimate_track(pdrkit.read('data/first-walk/walk.pdr')); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=start.ROOT, text=True)
    heavy = {"numba", "pandas", "plotly", "sympy", "vqf", "scipy.signal", "scipy.stats"}
    assert not heavy & set(loaded.split())


def test_a_foot_and_a_plan_work_without_numba():
    program = """
import sys
sys.modules["numba"] = None
import pdrkit, shapely
walk = pdrkit.sim.simulate(pdrkit.sim.Route((1, 1)).pause(1).walk(4), mount="foot", rate=50)
track = pdrkit.estimate_track(walk.rec, "foot", (1, 1), 0)
print(pdrkit.fusion.fuse(track, plan=pdrkit.Plan(shapely.box(0, 0, 9, 2)), particles=50).xy[-1, 0])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(5, abs=0.6) and "Without numba" in done.stderr
