"""Simulated signals beside real ones."""

import numpy as np
import pytest

from pdrkit import sim
from tests.sim import likeness


@pytest.mark.parametrize("mount", likeness.REAL_SETS)
def test_the_simulated_median_lies_within_the_real_range(real_data, mount):
    for name in likeness.REAL_SETS[mount]:
        real_data(name)
    table = likeness.compare(mount)
    assert len(table) >= 9
    assert list(table.index[table["median within real range"] != "yes"]) == []


@pytest.mark.parametrize("walker", [sim.Walker.strolling(), sim.Walker(), sim.Walker.brisk()])
def test_weinbergs_k_comes_out_as_on_real_phones(walker):
    walk = sim.simulate(sim.Route().pause(2).walk(80).pause(2), walker)
    assert 0.375 < likeness.weinberg_k(walk) < 0.484


@pytest.mark.parametrize("kind", likeness.HARD)
def test_the_hard_walks_have_no_clearer_a_rhythm_than_real_ones(real_data, kind):
    for name in likeness.HARD_SETS:
        real_data(name)
    table = likeness.compare_hard(kind, people=3)
    clarity = table.loc[["its power at the cadence (%)", "likeness of successive strides"]]
    assert np.all(clarity["simulated"] < 1.1 * clarity["most"])
