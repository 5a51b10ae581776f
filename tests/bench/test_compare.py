"""The table: means, pairing, verdicts, failures and held-out fits, on walks with known answers."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdrkit
from pdrkit import InputError, bench, datasets
from pdrkit.core import Truth, Walk
from tests.bench.walks import counted, finds, number_of, one, row

COUNTS = [20, 25, 40, 50, 30, 32]


def compare(methods, on=None, **options):
    return bench.compare("detector", methods, on or counted(COUNTS), built_in=False, **options)


def test_an_idea_is_scored_in_five_lines():
    def by_cadence(rec, steps):
        return 0.4 * pdrkit.walk.step_features(rec, steps).cadence

    result = bench.compare("length_model", by_cadence, on="first-walk")
    walk = datasets.load("first-walk")["walk"]
    distance = by_cadence(walk.rec, pdrkit.detect_steps(walk.rec)).sum()
    mine = row(result, "by_cadence")
    assert mine["error"] == pytest.approx(100 * abs(distance / walk.truth.distance - 1))
    assert (mine["kind"], mine["unit"], mine["verdict"]) == ("simulated", "%", "too few")
    assert mine["ms_per_minute"] >= 0
    assert {"default", "weinberg_length"} <= set(result.table["method"])
    assert "no other walks" in row(result, "bounce, fitted")["problem"]


def test_errors_are_means_over_walks_and_differences_are_paired():
    result = compare({"thirty": finds(30), "thirty-one": finds(31)})
    errors = {n: 100 * np.abs(n / np.array(COUNTS) - 1) for n in (30, 31)}
    mine = row(result, "thirty")
    assert mine["error"] == pytest.approx(errors[30].mean())
    assert mine["difference"] == pytest.approx(errors[30].mean() - 100)  # the default finds none
    assert (mine["verdict"], mine["worst_walk"], mine["kind"]) == ("better", "w0", "real")

    close = row(result.against("thirty"), "thirty-one")
    paired = bench.interval(errors[31] - errors[30])
    assert (close["difference_low"], close["difference_high"]) == pytest.approx(paired)
    assert paired[1] - paired[0] < (mine["high"] - mine["low"]) / 3
    assert close["verdict"] == "unclear"
    assert row(result.against("thirty"), "default")["verdict"] == "worse"
    assert result.table["error"].is_monotonic_increasing


def test_six_walks_of_two_people_give_no_verdict():
    result = compare({"thirty": finds(30), "none": finds(0)}, counted(COUNTS, "aaabbb"))
    assert row(result, "thirty")["verdict"] == "too few"
    assert row(result, "none")["verdict"] == "same"


def test_the_worst_walks_come_first():
    worst = compare(finds(30)).worst(count=2)
    assert worst["walk"].tolist() == ["w0", "w3"]
    assert worst[["error", "baseline"]].to_numpy().tolist() == [[50, 100], [40, 100]]


def test_a_failure_is_a_row_and_the_rest_goes_on():
    def fragile(rec):
        return finds(30)(rec) + 0 // (number_of(rec) - 2)

    methods = {"fragile": fragile, "sound": finds(30), "quits": lambda rec: sys.exit("bye")}
    result = compare(methods)
    failed = row(result, "fragile")
    assert (failed["verdict"], failed["walks"], failed["worst_walk"]) == ("failed", 5, "w2")
    assert "1 of 6 walks. ZeroDivisionError" in failed["problem"]
    assert "in fragile, line" in failed["problem"] and failed["problem"] in repr(result)
    assert result.table["method"].tolist()[:2] == ["sound", "default"]
    assert row(result, "quits")["walks"] == 0
    assert result.worst()["walk"][0] == "w2"
    with pytest.raises(ZeroDivisionError):
        result.inspect()


def test_a_method_that_writes_to_its_arguments_harms_no_other():
    def careless(rec, steps):
        rec.acc[:] = 0
        steps.t[:] = 0
        return 0.7

    walk = one("hand")
    before = walk.rec.acc.copy()
    alone, beside = (bench.compare("length_model", m, walk, built_in=False) for m in ([], careless))
    assert row(alone, "default")["error"] == row(beside, "default")["error"]
    assert np.array_equal(walk.rec.acc, before)


def test_names_never_collide():
    def default(rec):
        return []

    methods = [finds(1), finds(2), default, pdrkit.walk.filtered_steps]
    names = set(bench.compare("detector", methods, counted([20])).table["method"])
    assert {"mine", "mine (2)", "default", "default (2)", "filtered_steps, built in"} <= names


def spy():
    """A learner that notes, for each walk that it is scored on, which walks it has learnt from."""
    met = {}

    def fit(walks):
        def detector(rec):
            met[number_of(rec)] = {number_of(walk.rec) for walk in walks}
            return []

        return detector

    return fit, met


@pytest.mark.parametrize("folds", [2, 5, 50])
@pytest.mark.parametrize("people", [None, "aabbcc", "abcabd"])
def test_a_fitted_method_has_met_neither_the_walk_nor_the_person(people, folds):
    fit, met = spy()
    compare(bench.fitted(fit), counted(COUNTS, people), folds=folds)
    who = people or "abcdef"
    assert sorted(met) == list(range(6))
    for scored, taught in met.items():
        strangers = {n for n in range(6) if who[n] != who[scored]}
        assert taught and taught <= strangers
        assert taught == strangers or folds < len(set(who))


def test_group_overrides_the_person():
    fit, met = spy()
    compare(bench.fitted(fit), counted(COUNTS, "aaaaaa"), group=lambda walk: walk.name, folds=6)
    assert met[0] == {1, 2, 3, 4, 5}


def test_a_recording_listed_twice_does_not_teach_its_twin():
    fit, met = spy()
    walks = list(counted(COUNTS).values())
    compare(bench.fitted(fit), [*walks, replace(walks[0], name="copy")], folds=7)
    assert all(scored not in taught for scored, taught in met.items())


def test_fitting_on_another_set():
    fit, met = spy()
    walks = list(counted(COUNTS).values())
    compare(bench.fitted(fit, on=walks[:2]), walks[2:])
    assert met == dict.fromkeys(range(2, 6), {0, 1})
    with pytest.raises(InputError, match="a walk that it is fitted on"):
        compare(bench.fitted(fit, on=walks[:3]), walks[2:])


def test_a_fit_that_fails_gets_a_row():
    methods = {"raises": bench.fitted(lambda walks: walks[99]), "number": bench.fitted(len)}
    result = compare(methods)
    assert "While fitting: IndexError" in row(result, "raises")["problem"]
    assert "must return a function" in row(result, "number")["problem"]


def test_a_sweep_has_a_column_for_each_keyword():
    def detector(rec, count, extra=0):
        return finds(count + extra)(rec)

    grid = {"count": np.array([20, 30]), "extra": (0, 10)}
    table = bench.sweep("detector", detector, grid, counted([40, 40])).table
    assert table[["count", "extra", "error"]].to_numpy()[:4].tolist() == [
        [30, 10, 0],
        [20, 10, 25],
        [30, 0, 25],
        [20, 0, 50],
    ]
    assert table["method"].tolist()[::4] == ["count=30, extra=10", "default"]


def test_a_sweep_hands_its_keywords_to_the_fit():
    learner = bench.fitted(lambda walks, extra: finds(walks[0].truth.step_count + extra))
    result = bench.sweep("detector", learner, {"extra": [0, 4]}, counted([40, 40]))
    assert result.table["error"].tolist() == [0, 10, 100]


def test_walks_without_the_truth_are_left_out_with_a_note():
    walks = list(counted(COUNTS).values())
    result = compare(finds(30), [*walks, Walk(walks[0].rec, Truth())])
    assert row(result, "mine")["walks"] == 6
    assert "1 of 7 walks left out" in result.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bench.compare("steps"), "no stage called 'steps'"),
        (lambda: bench.compare(finds(3)), "Name the stage first"),
        (lambda: bench.compare("detector", "first-walk"), "the sets go after it"),
        (lambda: bench.compare("detector", np.zeros(3)), "Pass a function"),
        (lambda: bench.compare("detector", on="walk.zip"), "simulated-hand.*own_walk"),
        (lambda: bench.compare("detector", on=[]), "no walks"),
        (lambda: bench.compare("detector", on=one("hand").rec), "Recording among the sets"),
        (lambda: bench.compare("detector", on=["first-walk"] * 2), "Two sets"),
        (lambda: bench.compare("stance_detector", on="first-walk"), "needs the mount foot"),
        (lambda: compare([], measure="tilt error"), "no measure .* 'tilt error'"),
        (lambda: compare([], folds=1), "folds"),
        (lambda: compare([], jobs=0), "jobs"),
        (lambda: compare([], group="person"), "group is a str. Pass a function"),
        (lambda: compare([]).against("nobody"), "no method 'nobody'"),
        (lambda: compare([]).inspect("w9"), "No walk called 'w9'"),
        (lambda: bench.sweep("detector", finds(3), {"k": 3}), "no list of values"),
        (lambda: bench.sweep("detector", finds(3), {"error": [3]}), "has a column"),
        (lambda: bench.simulated("bag"), "Choose from"),
        (lambda: bench.interval([1, np.nan]), "NaN"),
        (lambda: bench.interval([1, 2], "a"), "one label for each"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("n", [8, 24])
def test_intervals_cover_the_true_mean_and_agree_with_student(n, monkeypatch):
    monkeypatch.setattr("pdrkit.bench._result.RESAMPLES", 1000)
    samples = np.random.default_rng(1).normal(3, 2, (300, n))
    low, high = np.array([bench.interval(sample) for sample in samples]).T
    assert 0.92 <= np.mean((low < 3) & (high > 3)) <= 0.98
    student = 2 * stats.t.ppf(0.975, n - 1) * stats.sem(samples, axis=1)
    assert np.median((high - low) / student) == pytest.approx(1, abs=0.08)


def test_repeating_each_persons_walk_does_not_narrow_the_interval():
    values = np.random.default_rng(0).normal(size=8)
    repeated = bench.interval(np.repeat(values, 5), np.repeat(np.arange(8), 5))
    assert repeated == pytest.approx(bench.interval(values))


def test_simulated_people_are_the_same_in_any_size_of_set():
    small, large = bench.simulated(people=1), bench.simulated(people=3, walks_each=2)
    name = "person-1/walk-1"
    assert np.array_equal(small[name].rec.acc, large[name].rec.acc)
    assert len(large) == 6 and large["person-1/walk-2"].truth.extras["person"] == 1
    assert bench.simulated(seed=1)[name].truth.distance != small[name].truth.distance


def test_the_leaderboard_needs_no_real_set(monkeypatch):
    monkeypatch.setattr(datasets, "available", lambda name: False)
    table = bench.leaderboard("stance_detector")
    assert isinstance(table, pd.DataFrame) and len(table) == 3
    assert set(table["kind"]) == {"simulated"} and set(table["stage"]) == {"stance_detector"}
    assert not table["problem"].any()


def test_scoring_does_not_load_plotly():
    script = (
        "import sys; from pdrkit import bench;"
        "print(bench.compare('detector', on='first-walk', built_in=False));"
        "assert 'plotly' not in sys.modules"
    )
    subprocess.run([sys.executable, "-X", "utf8", "-c", script], check=True, capture_output=True)
