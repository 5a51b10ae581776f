"""The pose graph, against GTSAM, a closed form, and simulated and real walks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import pdrkit
from pdrkit import InputError, Track, bench, datasets, fusion, sim
from tests.fusion.radio_scores import errors_between_ends
from tests.fusion.walks import changed, made

MOTION = fusion.Motion(
    start_spread=0.3,
    heading_spread=0.1,
    heading_walk=0.03,
    drift_spread=0.004,
    scale_spread=0.06,
    length_noise=0,
    position_noise=0.2,
)


def wandering(seed, n=25):
    """Steps of 1 m and 1 s round a rough circle."""
    heading = np.cumsum(np.random.default_rng(seed).normal(0.25, 0.1, n))
    xy = np.cumsum(np.r_[0, np.exp(1j * heading[1:])])
    return Track(np.arange(n, dtype=float), np.c_[xy.real, xy.imag, np.zeros(n)], heading)


@pytest.fixture(scope="module")
def laps():
    walk = datasets.load("hall-laps")["walk"]
    return walk, pdrkit.estimate_track(walk.rec)


def error(track, truth):
    return np.linalg.norm(track.at(truth.t)[:, :2] - truth.xyz[:, :2], axis=1).mean()


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_a_general_solver(seed):
    track = wandering(seed)
    moves, n = np.diff(track.xy, axis=0), len(track)
    point = track.xy[12] + (1, -1)

    def residuals(flat):
        x, y, turn, log_scale, drift = flat.reshape(5, n)
        cos, sin, scale = np.cos(turn[1:]), np.sin(turn[1:]), np.exp(log_scale[1:])
        return np.r_[
            (np.diff(x) - scale * (cos * moves[:, 0] - sin * moves[:, 1])) / 0.2,
            (np.diff(y) - scale * (sin * moves[:, 0] + cos * moves[:, 1])) / 0.2,
            (np.diff(turn) - drift[:-1]) / 0.03,
            np.diff(log_scale) / (0.06 * np.sqrt(2 / 1000)),
            np.diff(drift) / (0.004 * np.sqrt(2 / 300)),
            [x[0] / 0.3, y[0] / 0.3, turn[0] / 0.1, log_scale[0] / 0.06, drift[0] / 0.004],
            (np.array([x[12], y[12]]) - point) / 0.5,
            np.array([x[24] - x[0], y[24] - y[0]]) / 0.4,
            np.array([(x[22] + x[23]) / 2 - x[2], (y[22] + y[23]) / 2 - y[2]]) / 2,
        ]

    best = least_squares(residuals, np.r_[track.xy.T.ravel(), np.zeros(3 * n)], method="lm")
    loops = [(0, 24, 0.4), (2, 22.5, 2)]
    ours = fusion.optimize_track(
        track, points=[(12, *point)], loops=loops, robust=False, motion=MOTION
    )
    assert np.abs(ours.xy - best.x[: 2 * n].reshape(2, n).T).max() < 0.003
    whole = np.linalg.inv(best.jac.T @ best.jac)
    theirs = [whole[np.ix_([k, n + k], [k, n + k])] for k in range(n)]
    assert np.allclose(ours.covariance[:, :2, :2], theirs, atol=0.002)


def test_it_agrees_with_gtsam():
    gtsam = pytest.importorskip("gtsam")
    # Each linearises a step at another of its ends, so the covariances agree only if the gap that
    # is closed is small beside the loop. Here it is 1 m in 24.
    heading = np.arange(25) * np.pi / 12 * 0.96
    xy = np.cumsum(np.r_[0, np.exp(1j * heading[1:])])
    track = Track(np.arange(25.0), np.c_[xy.real, xy.imag, np.zeros(25)], heading)
    sigmas = gtsam.noiseModel.Diagonal.Sigmas
    moves = np.vstack([np.diff(track.xy, axis=0), (0, 0)])
    graph, guess = gtsam.NonlinearFactorGraph(), gtsam.Values()
    # GTSAM's pose k has the heading of the step that leaves it, which is our pose k + 1's.
    start = sigmas(np.array([0.3, 0.3, np.hypot(0.1, 0.01)]))
    graph.add(gtsam.PriorFactorPose2(0, gtsam.Pose2(0, 0, 0), start))
    for k, xy in enumerate(track.xy):
        guess.insert(k, gtsam.Pose2(*xy, 0))
        if k:
            step = gtsam.Pose2(*moves[k - 1], 0)
            graph.add(gtsam.BetweenFactorPose2(k - 1, k, step, sigmas(np.array([0.2, 0.2, 0.01]))))
    graph.add(gtsam.BetweenFactorPose2(0, 24, gtsam.Pose2(), sigmas(np.array([0.4, 0.4, 1e4]))))
    theirs = gtsam.LevenbergMarquardtOptimizer(graph, guess).optimize()
    motion = replace(MOTION, heading_walk=0.01, drift_spread=0, scale_spread=0)
    ours = fusion.optimize_track(track, loops=[(0, 24, 0.4)], robust=False, motion=motion)
    assert np.abs(ours.xy - track.xy).max() > 0.5
    assert np.abs(ours.xy - [theirs.atPose2(k).translation() for k in range(25)]).max() < 0.02
    spread = gtsam.Marginals(graph, theirs).marginalCovariance(12)[:2, :2]
    assert np.trace(ours.covariance[12]) == pytest.approx(np.trace(spread), rel=0.02)


def test_without_heading_errors_it_is_a_brownian_bridge():
    k = np.arange(41.0)
    track = Track(k, np.c_[k, 0 * k, 0 * k], 0 * k)
    motion = fusion.Motion(**dict.fromkeys(vars(MOTION), 0) | {"position_noise": 0.5})
    ours = fusion.optimize_track(track, points=[(40, 40, 4, 1e-4)], motion=motion)
    assert np.allclose(ours.xy[:, 1], k / 10, atol=1e-3)
    assert np.allclose(ours.covariance[:, 1, 1], 0.25 * k * (40 - k) / 40, atol=1e-3)


def test_tags_and_scans_each_close_the_laps(laps):
    walk, track = laps
    for loops, share in (
        (fusion.tag_loops(walk.rec.annotations), 0.5),
        (fusion.wifi_loops(walk.rec.wifi), 0.75),
    ):
        closed = fusion.optimize_track(track, loops=loops)
        assert error(closed, walk.truth) < share * error(track, walk.truth)
        assert closed.relative and not any("Warning" in note for note in closed.notes)


def test_a_false_closure_is_dropped_and_without_the_robust_loss_is_pointed_out(laps):
    walk, track = laps
    loops = fusion.tag_loops(walk.rec.annotations)
    with_false = np.vstack([loops, (20, 150, 1)])
    mended = fusion.optimize_track(track, loops=with_false)
    assert np.abs(mended.xy - fusion.optimize_track(track, loops=loops).xy).max() < 0.05
    assert "between 20 s and 150 s" in mended.notes[-1]
    assert "bend the path" in fusion.optimize_track(track, loops=with_false, robust=False).notes[-1]


@pytest.mark.parametrize("turn", [0.5, 2.0, np.pi])
def test_two_points_place_and_turn_a_relative_track(laps, turn):
    walk, track = laps
    true = (walk.truth.xyz[:, :2] @ [1, 1j]) * np.exp(1j * turn) + (5e5 + 4e6j)
    truth = replace(walk.truth, xyz=np.c_[true.real, true.imag, 0 * true.real])
    points = np.c_[truth.t, truth.xyz[:, :2]][200::1000]
    placed = fusion.optimize_track(track, points=points, known_start=False)
    assert error(placed, truth) < 1.5 and not placed.relative
    assert not any("north is unknown" in note for note in placed.notes)


def test_two_points_turn_a_straight_walk_right_round():
    walk = changed(made([(0, 0), (100, 0)], bias=np.pi), relative=True)
    placed = fusion.optimize_track(walk.track, points=[(walk.truth.t[-1], *walk.truth.xyz[-1, :2])])
    assert walk.errors(placed).max() < 0.1


def test_a_point_beside_the_start_does_not_tell_north():
    walk = changed(made([(0, 0), (30, 0), (30, 30), (0, 30), (0, 0)]), relative=True)
    placed = fusion.optimize_track(walk.track, points=[(walk.track.t[-1], 0.3, -0.6)])
    assert placed.relative and walk.errors(placed).max() < 2


def test_closures_take_out_the_drift_of_a_gyroscope(laps):
    walk, track = laps
    loops = fusion.wifi_loops(walk.rec.wifi)
    with_north = fusion.optimize_track(replace(track, relative=False), loops=loops)
    closed = fusion.optimize_track(track, loops=loops)
    assert error(closed, walk.truth) < 0.9 * error(with_north, walk.truth)
    assert np.diff(loops[:, 1]).min() >= 10


def test_what_was_missed_in_a_gap_is_put_into_the_gap():
    rec = sim.simulate(sim.Route().pause(1).walk(60), rate=50).rec
    kept = (rec.t < 12) | (rec.t > 27)
    cut = pdrkit.Recording.from_arrays(rec.t[kept], rec.acc[kept], rec.gyro[kept], rec.mag[kept])
    whole, track = pdrkit.estimate_track(rec), pdrkit.estimate_track(cut)
    mended = fusion.optimize_track(track, points=[(whole.t[-1], *whole.xy[-1])])
    assert np.linalg.norm(mended.at([11, 29]) - whole.at([11, 29]), axis=1).max() < 3


def test_a_foot_keeps_its_swings_and_heights():
    route = sim.Route.through([(0, 0), (8, 0), (8, 8), (0, 8), (0, 0)])
    track = pdrkit.estimate_track(sim.simulate(route, mount="foot", seed=2).rec)
    closed = fusion.optimize_track(track, points=[(track.t[-1], *track.xy[-1] + 0.2, 0.01)])
    assert np.allclose(closed.xy[-1], track.xy[-1] + 0.2, atol=0.01)
    assert np.array_equal(closed.xyz[:, 2], track.xyz[:, 2])
    assert np.abs(np.diff(closed.xy - track.xy, axis=0)).max() < 0.005


@pytest.mark.parametrize("n", [1, 2, 25])
def test_with_no_constraint_nothing_moves(n):
    track = wandering(0, n)
    assert np.allclose(fusion.optimize_track(track).xy, track.xy)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"loops": (0, 24)}, "rows of two times"),
        ({"loops": [(0, 1.7e9)]}, "Count seconds"),
        ({"points": [(3, 1)]}, "t, x and y"),
        ({"points": [(3, 1, np.nan)]}, "finite"),
        ({"points": [(3, 1, 1, 0)]}, "above 0"),
        ({"known_start": False}, "known point"),
    ],
)
def test_bad_constraints_name_their_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        fusion.optimize_track(wandering(0), **given)


def test_a_point_in_millimetres_gets_a_warning():
    bent = fusion.optimize_track(wandering(0), points=[(12, 150_000, 90_000)])
    assert "in metres" in bent.notes[-1]


def test_a_walk_that_never_returns_has_no_wifi_closures():
    walk = datasets.load("wifi-floor")["walk"]
    assert fusion.wifi_loops(walk.rec.wifi).shape == fusion.wifi_loops(None).shape == (0, 3)


def test_it_is_on_the_bench():
    errors = bench.compare("loop_closure", on="hall-laps").scores.set_index("method")["error"]
    assert errors["pose graph"] < errors["default"] / 2


def test_real_walks_between_two_known_points(real_data):
    real_data("ilc2020-survey")
    errors = errors_between_ends(["site2/F5"]).groupby("method")["error"].mean()
    assert errors["pose graph"] < errors["gap spread evenly"] < errors["dead reckoning"]
