"""Each stage's convention and measure: an oracle scores nothing, a known fault its own size."""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pdrkit
from pdrkit import Track, bench, datasets, fusion
from pdrkit.bench._stages import STAGES, USUAL_STAGES
from pdrkit.core import Truth, frames
from tests.bench.walks import counted, finds, one, row
from tests.foot.walks import footprint_errors
from tests.walk import heading_scores

KINDS = {"stance_detector": "foot", "likelihood": "office", "stair_classifier": "stairs"}


def scored(stage, method, walk=None, measure=None):
    walk = walk or one(KINDS.get(stage, "hand"))
    options = {"measure": measure} if measure else {}
    table = bench.compare(stage, {"mine": method}, walk, built_in=False, **options).table
    return table[table["method"] == "mine"].iloc[0]


def true_track(walk, turn=0.0, scale=1.0):
    xyz = scale * frames.turn_about_up(turn).apply(walk.truth.xyz) + [100, -50, 0]
    return Track(walk.truth.t, xyz, walk.truth.heading)


@pytest.mark.parametrize("stage", USUAL_STAGES)
def test_every_built_in_method_runs_and_every_measure_can_be_drawn(stage):
    walk = one(KINDS.get(stage, "hand"))
    others = list(bench.simulated(people=1).values()) if stage == "length_model" else []
    result = bench.compare(stage, on=[walk, *others])
    assert not result.table["problem"].any() and result.table["method"].nunique() >= 3
    assert len(result.figure.data) == 2 * len(result.table)

    loop = replace(walk, truth=replace(walk.truth, closed_loop=True))
    for measure in STAGES[stage].all_measures:
        drawn = bench.compare(stage, on=loop, built_in=False, measure=measure).inspect()
        assert measure in drawn.layout.title.text and len(drawn.data[0].x) > 1


def test_steps():
    times = one("hand").truth.step_times
    late = np.r_[times[:-3], times[-3:] + 0.27 * np.arange(6, 9)]  # three missed, three false
    assert scored("detector", lambda rec: late)["error"] == 0
    assert scored("detector", lambda rec: times, measure="step error")["error"] == 0
    found = scored("detector", lambda rec: late, measure="step error")["error"]
    assert found == pytest.approx(600 / len(times))


def test_attitude():
    true = one("hand").truth.attitude
    for axis, wrong, right in (("z", "heading error", "tilt error"), ("x", "tilt error", None)):
        turned = Rotation.from_euler(axis, 7, degrees=True) * true
        result = bench.compare("attitude_filter", lambda rec, r=turned: r, one("hand"))
        assert row(result, "mine", wrong)["error"] == pytest.approx(7)
        assert right is None or row(result, "mine", right)["error"] < 1e-6


def test_direction():
    truth = one("hand").truth

    def off(rec, steps, attitude):
        return np.interp(steps.t, truth.t, truth.heading) + np.radians(12) - 2 * np.pi

    assert scored("heading_model", off)["error"] == pytest.approx(12)


def test_stance():
    true = one("foot").truth.stance.astype(bool)
    assert scored("stance_detector", lambda rec: true, measure="stance error")["error"] == 0
    assert scored("stance_detector", lambda rec: ~true, measure="stance error")["error"] == 100
    assert scored("stance_detector", lambda rec: true)["error"] < 0.3


def test_a_track_is_moved_to_the_start_and_turned_only_where_north_is_unknown():
    walk = one("hand")
    assert scored("tracker", lambda rec: true_track(walk))["error"] < 1e-9
    rows = np.column_stack([walk.truth.t, walk.truth.xyz[:, :2]])
    assert scored("tracker", lambda rec: rows)["error"] < 1e-9
    assert scored("tracker", lambda rec: true_track(walk, turn=1))["error"] > 5
    blind = replace(walk, rec=replace(walk.rec, mag=None))
    turned = scored("tracker", lambda rec: true_track(walk, turn=1), blind)
    assert turned["measure"] == "shape error" and turned["error"] < 1e-9
    longer = scored("tracker", lambda rec: true_track(walk, scale=1.1), measure="distance error")
    assert longer["error"] == pytest.approx(
        100 * (1.1 * true_track(walk).distance / walk.truth.distance - 1)
    )


def test_a_tracker_that_stays_put_does_not_win_on_a_loop():
    loop = replace(one("hand"), truth=Truth(closed_loop=True))
    assert "never moves" in scored("tracker", lambda rec: [[0, 0, 0]], loop)["problem"]
    square = [[0, 0, 0], [1, 3, 0], [2, 3, 4]]
    assert scored("tracker", lambda rec: square, loop)["error"] == pytest.approx(500 / 7)


def test_a_missed_footprint_does_not_shift_the_later_ones():
    prints = np.column_stack([np.arange(11.0), np.zeros(11)])
    walk = replace(one("foot"), truth=Truth(footprints=prints))
    rows = np.delete(np.column_stack([np.arange(11), prints[:, ::-1]]), 3, axis=0)
    assert scored("tracker", lambda rec: rows, walk)["error"] < 1e-9


def test_a_likelihood_takes_the_maps_place_as_a_function_or_through_its_maker():
    walk = one("office")

    def beacon(cloud, i):
        true = walk.truth.xyz[np.searchsorted(walk.truth.t, cloud.t), :2]
        return -0.5 * np.sum((cloud.xy - true - 0.7) ** 2, axis=1) / 0.1**2

    def walls(cloud, i, plan):
        return fusion.map_source(plan).log_likelihood(cloud, i)

    result = bench.compare("likelihood", [beacon, walls, fusion.map_source], walk, built_in=False)
    assert row(result, "walls")["verdict"] == row(result, "map_source")["verdict"] == "same"
    assert row(result, "beacon")["error"] == pytest.approx(0.7 * 2**0.5, abs=0.25)


def test_a_likelihood_runs_beside_gps_without_a_plan():
    town = datasets.load("city-streets")["walk"]
    short = Truth(waypoints=town.truth.waypoints[:2])
    result = bench.compare("likelihood", on=replace(town, plan=None, truth=short), built_in=False)
    assert row(result, "default")["error"] < 10


def test_stairs():
    shape = one("stairs").truth.floor_changes[0].shape  # the other two have other shapes
    assert scored("stair_classifier", lambda headings: shape)["error"] == pytest.approx(200 / 3)
    assert scored("stair_classifier", lambda headings: None)["error"] == 100


def test_a_method_is_told_what_it_names_and_nothing_of_the_truth():
    told = {}

    def tracker(rec, mount, start, plan, seed, truth=None, walk=None, heading=None, **more):
        told.update(locals())
        return [[0, 0, 0], [1, 1, 1]]

    walk = one("office")
    bench.compare("tracker", partial(tracker, seed=7), walk, built_in=False, seed=3)
    assert (told["mount"], told["plan"], told["seed"]) == ("hand", walk.plan, 7)
    assert told["start"] == tuple(walk.truth.xyz[0, :2])
    assert (told["truth"], told["walk"], told["heading"], told["more"]) == (None, None, None, {})
    # To a detector, `start` means something else.
    assert scored("detector", lambda rec, start=2.0: [start])["problem"] == ""


@pytest.mark.parametrize(
    ("stage", "method", "message"),
    [
        ("detector", lambda rec: None, "`return` missing"),
        ("detector", lambda rec: np.arange(0, len(rec), 25), "not sample numbers"),
        ("detector", lambda rec: [3, 2], "rising"),
        ("detector", lambda rec: "steps", "array of numbers"),
        ("length_model", lambda rec, steps: np.ones(len(steps) - 1), "has shape"),
        ("length_model", lambda rec, steps: np.nan, "NaN"),
        ("length_model", lambda rec: 0.7, "takes 1 positional argument"),
        ("attitude_filter", lambda rec: Rotation.identity(), "for each rec.t"),
        ("heading_model", lambda rec, steps, attitude: rec.t, "has shape"),
        ("stance_detector", lambda rec: rec.t, "True or False"),
        ("stance_detector", lambda rec: rec.t < 0, "still"),
        ("likelihood", lambda cloud, i: cloud.xy, "shape"),
        ("stair_classifier", lambda headings: "Z", "answered 'Z'"),
        ("tracker", lambda rec: np.zeros((5, 2)), "rows of t, x and y"),
    ],
)
def test_a_wrong_result_gets_a_row_that_says_so(stage, method, message):
    found = scored(stage, method)
    assert found["verdict"] == "failed" and message in found["problem"]


def test_the_figure_shows_the_table_and_names_stay_text():
    name = "<b>$x$</b>"
    result = bench.compare("detector", {name: finds(30)}, counted([20, 40, 30]), built_in=False)
    dot, mine = result.figure.data[0], row(result, name)
    assert dot.x[0] == mine["error"]
    assert dot.x[0] + dot.error_x.array[0] == pytest.approx(mine["high"])
    for text in (json.dumps(json.loads(result.figure.to_json())), result._repr_html_()):
        assert name not in text and "&lt;b&gt;" in text


def test_no_cell_of_the_table_in_a_notebook_may_wrap():
    result = bench.compare("detector", finds(30), counted([20, 40, 30]), built_in=False)
    cells = re.findall(r"<t[hd]\b[^>]*>", result._repr_html_())
    assert len(cells) == 3 * 6 and all("white-space:nowrap" in cell for cell in cells)


def test_a_sweep_is_drawn_against_its_first_keyword():
    grid = {"count": [40, 20, 30], "extra": [0, 1]}
    result = bench.sweep(
        "detector", lambda rec, count, extra: finds(count + extra)(rec), grid, counted([40])
    )
    first, _, default = result.figure.data
    assert (list(first.x), list(first.y), first.name) == ([20, 30, 40], [50, 25, 0], "extra=0")
    assert list(default.y) == [100, 100]


def test_real_walks_score_as_in_the_benchmarks(real_data):
    for name in ("ilc2020-mall", "tyrex-mocap", "foot-llio-strides"):
        real_data(name)
    mall = next(iter(datasets.load("ilc2020-mall").values()))
    no_map = partial(pdrkit.estimate_track, plan=None)
    assert scored("tracker", no_map, mall)["error"] == pytest.approx(
        heading_scores.mall_errors(mall).mean()
    )
    mocap = datasets.load("tyrex-mocap")["Jakob_Nexus5_NoDist_Texting"]
    result = bench.compare("attitude_filter", on=mocap, built_in=False)
    found = [row(result, "default", f"{angle} error")["error"] for angle in ("tilt", "heading")]
    wanted = heading_scores.attitude_errors(mocap, pdrkit.estimate_attitude(mocap.rec))
    assert found == pytest.approx(wanted) and set(result.table["kind"]) == {"real"}
    shoe = datasets.load("foot-llio-strides")["walk_39"]
    errors = footprint_errors(pdrkit.estimate_track(shoe.rec, "foot"), shoe.truth.footprints)
    assert scored("stance_detector", pdrkit.foot.detect_stance, shoe)["error"] == pytest.approx(
        errors[1:].mean()
    )
