"""Ellipses that hold the truth, and notes where the filter may have been misled."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import pdrkit
from pdrkit import Plan, Steps, bench, datasets, fusion, sim, view, walk
from pdrkit.core import metrics
from pdrkit.core._track import Errors, initial_covariance, path_covariance, propagate_covariance
from tests.fusion import coverage
from tests.fusion.walks import made, says

ERRORS = Errors(heading=0.05, scale=0.04, drift=0.001, turn=0.005, slip=0.1)


def winding(count=80):
    rng = np.random.default_rng(0)
    return np.arange(count) * 0.55, np.r_[
        0, 0.7 * np.exp(1j * rng.normal(0, 0.3, count - 1).cumsum())
    ]


def as_xy(z):
    return np.stack([z.real, z.imag], axis=-1)


def test_the_sums_agree_with_the_recursion():
    t, moves = winding()
    P = initial_covariance(ERRORS)
    for move in moves[1:]:
        P = propagate_covariance(P, move.real, move.imag, 0.55, ERRORS)
    assert path_covariance(t, as_xy(moves.cumsum()), ERRORS)[-1] == pytest.approx(P[:2, :2])


def test_the_covariance_is_that_of_many_walks_with_such_errors():
    (t, moves), rng, n = winding(), np.random.default_rng(1), 20_000
    turned = rng.normal(0, ERRORS.heading, (n, 1)) + rng.normal(0, ERRORS.drift, (n, 1)) * t[:-1]
    turned[:, 1:] += rng.normal(0, ERRORS.turn, (n, len(t) - 2)).cumsum(axis=1)
    ends = as_xy(np.sum(moves[1:] * rng.normal(1, ERRORS.scale, (n, 1)) * np.exp(1j * turned), 1))
    ends += rng.normal(0, ERRORS.slip * np.sqrt(len(t) - 1), ends.shape)
    at_end = path_covariance(t, as_xy(moves.cumsum()), ERRORS)[-1]
    assert at_end == pytest.approx(np.cov(ends.T), abs=0.3)


def test_a_gap_widens_a_phones_ellipse_and_the_map_draws_it():
    rec = sim.simulate(sim.Route().pause(1).walk(20), rate=50).rec
    whole, cut = (pdrkit.estimate_track(replace(rec, t=rec.t + s * (rec.t > 8))) for s in (0, 10))
    assert cut.covariance[-1, 0, 0] - whole.covariance[-1, 0, 0] == pytest.approx(49, rel=0.1)
    (rings,) = (trace for trace in view.plot_track(whole).data if trace.name == "95% ellipse")
    last = np.column_stack([rings.x, rings.y])[-42:-1]
    assert metrics.nees(whole, np.full(41, whole.t[-1]), last) == pytest.approx(5.99, abs=0.02)


def straight(metres):
    count = round(metres / 0.7)
    track = walk.dead_reckon(
        Steps(0.55 * np.arange(1, count + 1), np.full(count, 0.7)), np.zeros(count), (2, 1.5)
    )
    covariance = np.zeros((len(track), 3, 3))
    covariance[:, :2, :2] = path_covariance(track.t, track.xy, Errors(0.1, 0.1, 0, 0.01, 0.25))
    return replace(track, covariance=covariance)


def test_jumps_of_the_estimate_are_not_distance():
    ring = Plan(shapely.box(0, 0, 40, 24).difference(shapely.box(3, 3, 37, 21)))
    track = replace(straight(13), relative=True)
    fused = fusion.fuse(track, plan=ring, known_start=False, particles=1000)
    assert fused.distance == pytest.approx(track.distance, rel=0.1)
    assert "several places" in " ".join(fused.notes)


def test_a_plan_that_lacks_a_door_does_not_hold_the_walker_back():
    corridor = Plan(shapely.union(shapely.box(0, 0, 15, 3), shapely.box(20, 0, 70, 3)))
    track = straight(60)
    fused = fusion.fuse(track, plan=corridor, particles=1000)
    assert fused.xy[-1] == pytest.approx(track.xy[-1], abs=6) and fused.notes


def too_sure(walked):
    """The track of a made-up walk, with the ellipses of a good compass and fitted steps."""
    track = walked.track
    covariance = np.zeros((len(track), 3, 3))
    covariance[:, :2, :2] = path_covariance(track.t, track.xy, ERRORS)
    return replace(track, covariance=covariance)


@pytest.mark.parametrize("beyond", ["rooms", "nothing"])
def test_a_route_that_fits_is_not_given_up_for_one_through_the_wall(beyond):
    if beyond == "rooms":
        plan = Plan(shapely.box(0, 0, 80, 50), walls=shapely.LineString([(0, 2.4), (80, 2.4)]))
        walked = made([(1, 1.2), (70, 1.2)], bias=0.3)
    else:
        plan = Plan(shapely.box(0, 0, 25, 3))
        walked = made([(2, 1.5), (62, 1.5)])
    for seed in range(3):
        fused = fusion.fuse(too_sure(walked), plan=plan, particles=1000, seed=seed)
        assert not says(fused, "through some walls")


def test_a_compass_that_points_backwards_is_overruled_without_a_false_warning():
    walked = made([(1, 1.2), (38.8, 1.2), (38.8, 15)], bias=3.1)
    plan = Plan(shapely.box(0, 0, 40, 2.4) | shapely.box(37.6, 0, 40, 20))
    runs = [fusion.fuse(too_sure(walked), plan=plan, particles=1000, seed=s) for s in range(6)]
    assert any(walked.errors(run).mean() < 1 and not says(run, "Warning") for run in runs)


def test_the_smoothers_spread_does_not_collapse_with_its_ancestors():
    walked = datasets.load("office-floor")["walk"]
    track = pdrkit.estimate_track(walked.rec, start=walked.truth.xyz[0, :2])
    walls = replace(fusion.map_source(walked.plan), name="walls")
    fused = fusion.fuse(track, sources=[walls], particles=40)
    assert np.linalg.eigvalsh(fused.covariance[:, :2, :2]).min() > 0.03**2


def test_a_source_adds_to_the_plan_in_the_pipeline_and_on_the_bench():
    walked = datasets.load("office-floor")["walk"]
    options = {"start": walked.truth.xyz[0, :2], "plan": walked.plan}
    silent = pdrkit.estimate_track(walked.rec, sources=[lambda cloud, i: None], **options)
    short = pdrkit.estimate_track(
        walked.rec, sources=[lambda cloud, i: -5.0 * cloud.scale], **options
    )
    both = [fusion.map_source(walked.plan), lambda cloud, i: None]
    reckoned = pdrkit.estimate_track(walked.rec, start=options["start"])
    assert np.array_equal(silent.xy, fusion.fuse(reckoned, plan=walked.plan, sources=both).xy)
    assert walked.plan.contains(silent.xy).all() and short.distance < silent.distance
    for stage in ("source", "likelihood"):
        scores = bench.compare(stage, {"silent": lambda cloud, i: None}, on=walked).scores
        errors = scores[scores["measure"] == "position error"].set_index("method")["error"]
        assert (errors["silent"] == errors["default"]) == (stage == "source")


def test_the_bench_sees_a_wrong_height_and_a_small_ellipse():
    def boastful(rec, mount):
        track = pdrkit.estimate_track(rec, mount)
        return replace(track, xyz=track.xyz * [1, 1, 10], covariance=track.covariance / 1e4)

    climb = sim.simulate(sim.Route().pause(2).walk(8).stairs("I").walk(8), rate=50)
    errors = bench.compare("tracker", boastful, on=climb).scores.set_index(["measure", "method"])[
        "error"
    ]
    assert errors["height error", "boastful"] > 10 * errors["height error", "default"]
    assert errors["coverage error", "boastful"] > 50 > errors["coverage error", "default"]


@pytest.mark.parametrize("with_plan", [False, True])
def test_real_waypoints_lie_in_the_ellipses(real_data, with_plan):
    real_data("ilc2020-mall")
    walks = datasets.load("ilc2020-mall").values()
    found = coverage.summary([coverage.in_a_mall(each, with_plan) for each in walks])
    assert 88 <= found["inside (%)"] <= 99 and found["median radius (m)"] < 3 * found["median (m)"]


def test_real_footprints_lie_in_the_ellipses(real_data):
    real_data("foot-llio-strides")
    walks = datasets.load("foot-llio-strides").values()
    found = coverage.summary([coverage.at_footprints(each) for each in walks])
    assert 88 <= found["inside (%)"] <= 99 and found["median radius (m)"] < 4 * found["median (m)"]
