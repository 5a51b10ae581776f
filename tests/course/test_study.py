"""The study of chapter 14: its targets, and its stored results against a fresh run."""

import numpy as np
import pandas as pd
import pytest

from pdrkit import course, datasets, fusion, view
from pdrkit.core import InputError, Track
from pdrkit.course._study import from_json, to_json

STORED = course.stored_study()
ACROSS = STORED[STORED["error"] == "cross-track"]
PAPER = pd.read_csv(datasets.folder("baranski-tables") / "table-1.csv", index_col="setup")
MEASURES = list(PAPER.columns[1:])
MEANS = ACROSS.groupby(["method", "setup"])[MEASURES].mean()


@pytest.fixture(scope="module")
def trial():
    return course.CampusTrial(0)


def test_the_stored_results_are_those_of_a_fresh_run():
    fresh, stored = course.run_study([0], progress=False), STORED[STORED["seed"] == 0]
    labels, cure = ["seed", "setup", "method", "error"], "Run: python data/campus/study.py"
    assert fresh[labels].equals(stored[labels]), cure
    unfiltered = fresh["setup"].isin([1, 7])
    assert np.allclose(fresh[MEASURES][unfiltered], stored[MEASURES][unfiltered], 0.002), cure
    # Another processor's rounding sends a particle filter down another random path.
    ratios = np.log(fresh["CEP50"] / stored["CEP50"])
    assert ratios.abs().max() < 0.4 and abs(ratios.mean()) < 0.08, cure
    everything = fresh.query("setup == 4 and error == 'cross-track'").set_index("method")
    assert everything.loc["paper", "CEP90"] <= 2 and everything.loc["ours", "CEP99"] <= 3


def test_the_targets_hold_over_five_seeds():
    assert (ACROSS.groupby(["method", "setup"])["seed"].nunique() == 5).sum() == 14
    assert MEANS.loc[("paper", 4), "CEP90"] <= 2 and MEANS.loc[("ours", 4), "CEP99"] <= 3


@pytest.mark.parametrize("setup", [1, 7])
def test_each_source_alone_resembles_the_papers(setup):
    ratios = MEANS.loc[("paper", setup)] / PAPER.loc[setup, MEASURES].astype(float)
    assert ratios.between(0.6, 1.6).all()


def test_the_setups_are_the_papers():
    assert {n: " ".join(s) for n, s in course.CampusTrial.SETUPS.items()} == dict(PAPER["sources"])


def test_lateness_is_a_position_error_but_no_cross_track_error(trial):
    truth = trial.walk.truth
    t, xyz = truth.t[::25], truth.xyz[::25]
    late = trial.errors(Track(t + 3, xyz, 0 * t))
    assert np.median(late["cross-track"]) < 0.1 and np.median(late["position"]) > 3.5
    elsewhere = trial.errors(Track(t, np.roll(xyz, 600, axis=0), 0 * t))
    assert np.median(elsewhere["cross-track"]) > 100


def test_a_source_of_ones_own_is_used(trial):
    seen = []
    trial.track("inertial", fusion.Source(lambda cloud, i: seen.append(i), [5, 9]), particles=2)
    assert seen == [0, 1]


@pytest.mark.parametrize(
    ("sources", "method", "message"),
    [(["map"], "ours", "inertial"), (["wifi"], "ours", "wifi"), (["gps"], "best", "method")],
)
def test_bad_input_is_named(trial, sources, method, message):
    with pytest.raises(InputError, match=message):
        trial.track(*sources, method=method)


def test_version_1_opens_and_a_newer_one_says_so():
    text = '{"version": 1, "edges": [1, 2], "rows": [\n{"seed": 0, "histogram": [7]}\n]}\n'
    assert to_json(from_json(text)) == text
    with pytest.raises(InputError, match="Upgrade"):
        from_json(text.replace('"version": 1', '"version": 2'))


def test_each_histogram_holds_all_the_errors():
    traces = view.plot_error_histograms(STORED).data
    assert [sum(trace.y) / 2 for trace in traces] == pytest.approx([100] * 14)


def test_the_button_counts_presses_for_a_widget():
    seen, button = [], view.button("Again")
    view.explore(lambda presses: seen.append(presses), presses=button)
    button.click()
    assert seen == [0, 1]
