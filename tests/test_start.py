"""start.py's decisions, with the commands that it would run written down instead."""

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
        working = start.run
        offline.setattr(start, "run", lambda *command: working(*command) or "pip" in command)
        with pytest.raises(SystemExit, match="network"):
            start.main([])
    start.main([])
    assert tools(commands) == ["venv", "pip", "pip", "pdrkit"]


def test_an_unknown_task_installs_nothing(commands):
    assert start.main(["tset"]) == 2 and not commands
