"""Small sets for the bench's tests."""

from functools import cache

import numpy as np

from pdrkit import Recording, bench, sim
from pdrkit.core import Truth, Walk
from pdrkit.datasets import Dataset


def counted(counts, people=None):
    """Walks of 20 s whose only truth is a count. The number of each is hidden in its readings."""
    t = np.arange(0, 20, 0.05)
    walks = []
    for number, count in enumerate(counts):
        rec = Recording(t, np.tile([1e-3 * number, 0, 9.8], (len(t), 1)))
        extras = {} if people is None else {"person": people[number]}
        walks.append(Walk(rec, Truth(step_count=count, extras=extras), name=f"w{number}"))
    return Dataset("counted", walks)


def number_of(rec):
    return round(1e3 * rec.acc[0, 0])


def finds(count):
    """A detector that finds `count` steps, whatever it is given."""
    return lambda rec: np.linspace(1, 19, count)


def row(result, method, measure=None):
    table = result.table
    rows = table[(table["method"] == method) & (table["measure"] == (measure or table["measure"]))]
    assert len(rows) == 1, table
    return rows.iloc[0]


@cache
def one(kind):
    if kind in ("office", "stairs"):
        return bench.simulated(kind, people=1)["person-1/walk-1"]
    route = sim.Route((3, 4), heading=0.5).pause(2).walk(12).turn(np.pi / 2).walk(8).pause(2)
    return sim.simulate(route, mount=kind, rate=100 if kind == "foot" else 50)
