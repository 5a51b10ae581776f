"""A program written against any release keeps working. Lines of public_api.txt may only grow."""

from itertools import takewhile
from pathlib import Path

import pytest

from tools.public_api import public_api

LINES = Path(__file__).with_name("public_api.txt").read_text().splitlines()
PROMISED = {name: parameters for name, *parameters in map(str.split, LINES)}


def still_fits(old, new):
    def in_order(parameters):
        return [name.rstrip("=") for name in takewhile("*".__ne__, parameters)]

    kept = all(name in new or f"{name}=" in new for name in old if name != "*")
    no_new_demand = all(name in old or name.endswith("=") for name in new if name != "*")
    return kept and no_new_demand and in_order(new)[: len(in_order(old))] == in_order(old)


def test_every_promised_call_still_works():
    now = public_api()
    assert [name for name in PROMISED if name not in now] == []
    assert [name for name, old in PROMISED.items() if not still_fits(old, now[name])] == []


def test_new_names_are_written_down():
    assert public_api() == PROMISED, "run: python -m tools.public_api > tests/public_api.txt"


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a b= d= * c= e=", True),
        ("a= b= c=", True),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b= * c= e", False),
        ("a b=", False),
    ],
)
def test_what_counts_as_a_break(new, fits):
    assert still_fits(["a", "b=", "*", "c="], new.split()) == fits
