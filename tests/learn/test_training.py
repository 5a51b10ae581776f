"""Windows, labels and the fit, against the simulator's truth."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pdrkit import InputError, Recording, bench, learn, sim
from pdrkit.core import metrics


def true_velocity(path, t):
    place = path[:, 1:] @ [1, 1j]
    return np.interp(t + 0.5, path[:, 0], place) - np.interp(t - 0.5, path[:, 0], place)


def turn_path(path, angle):
    place = path[:, 1:] @ [1, 1j] * np.exp(1j * angle)
    return np.column_stack([path[:, 0], place.real, place.imag])


def with_gap(rec, start, stop):
    keep = (rec.t < start) | (rec.t > stop)
    return Recording.from_arrays(rec.t[keep], rec.acc[keep], rec.gyro[keep], rec.mag[keep])


def test_turning_the_windows_is_turning_the_attitude(strangers):
    walk = strangers[0]
    windows = learn.motion_windows(walk.rec, walk.truth.attitude)[1]
    other = Rotation.from_euler("z", 1.0) * walk.truth.attitude
    assert np.allclose(
        learn.turned(windows, 1), learn.motion_windows(walk.rec, other)[1], atol=1e-5
    )
    assert abs(windows[..., 2].mean()) < 0.3  # gravity is gone


def test_the_windows_do_not_depend_on_the_rate():
    route, perfect = sim.Route().pause(2).walk(10), sim.SensorErrors.perfect()
    walks = [sim.simulate(route, errors=perfect, rate=rate) for rate in (40, 200)]
    slow, fast = (learn.motion_windows(w.rec, w.truth.attitude)[1][:50] for w in walks)
    assert metrics.rms(slow - fast) < 0.1 * metrics.rms(fast)


def test_no_window_spans_a_gap(pairs):
    t = learn.motion_windows(with_gap(pairs[0][0], 20, 24))[0]
    assert not np.any((t > 18.5) & (t < 25.5)) and t.max() > 30


@pytest.mark.parametrize("yaw", [0, 2.0, -3.0])
def test_a_path_of_any_yaw_is_turned_into_the_sensors_frame(pairs, yaw):
    rec, path = pairs[0]  # it has a compass, so its frame is nearly the truth's
    t, _, velocity = learn.examples(rec, turn_path(path, yaw))
    assert metrics.rms(abs(velocity @ [1, 1j] - true_velocity(path, t))) < 0.15


def test_the_labels_follow_a_drifting_yaw():
    route = sim.Route.through([(0, 0), *[(9, 0), (9, 6), (0, 6), (0, 0)] * 5])
    walk = sim.simulate(route, rate=50, errors=sim.SensorErrors.perfect())
    t, velocity = walk.truth.t, np.gradient(walk.truth.xyz[:, :2] @ [1, 1j])
    bent = np.cumsum(velocity * np.exp(1j * np.radians(0.7) * t))  # 80° over the walk
    times, _, found = learn.examples(walk.rec, np.column_stack([t, bent.real, bent.imag]))
    true = true_velocity(np.column_stack([t, walk.truth.xyz[:, :2]]), times)
    assert np.degrees(np.median(abs(np.angle(found @ [1, 1j] * true.conj())))) < 5


def test_an_uneven_unsorted_path_with_holes_and_a_jump_teaches_nothing_false(pairs):
    rec, path = pairs[0]
    rough = path[np.random.default_rng(0).permutation(len(path))[: len(path) // 8]]
    rough[rough[:, 0] > 30, 1] += 25
    rough[(rough[:, 0] > 10) & (rough[:, 0] < 14), 1:] = np.nan
    t, _, velocity = learn.examples(rec, np.vstack([rough, rough[:5]]))
    assert not np.any((t > 9.6) & (t < 14.4)) and not np.any(abs(t - 30) < 0.4)
    assert np.max(abs(velocity @ [1, 1j] - true_velocity(path, t))) < 0.35


def label_errors(rec, path):
    """In degrees, where the walker moves. The path's own frame must be the sensor's."""
    t, _, velocity = learn.examples(rec, path)
    true = true_velocity(path, t)
    return np.degrees(abs(np.angle(velocity @ [1, 1j] * true.conj())))[abs(true) > 0.5]


def shaky(path, metres):
    return path + np.random.default_rng(0).normal(0, metres, path.shape) * [0, 1, 1]


def test_a_path_that_jitters_has_not_jumped(pairs):
    rec, path = pairs[0]
    assert len(label_errors(rec, shaky(path, 0.06))) > 0.9 * len(label_errors(rec, path))


def test_the_ends_of_a_hole_do_not_count_as_a_turn(strangers):
    rec, truth = strangers[0].rec, strangers[0].truth
    path = np.column_stack([truth.t, truth.xyz[:, :2]])
    assert label_errors(rec, path[path[:, 0] % 12 <= 8]).mean() < 4


def test_the_yaw_holds_along_a_long_straight():
    route = sim.Route().pause(2).walk(8).turn(1.5).walk(10).turn(1.5).walk(300).turn(1.5).walk(8)
    walk = sim.simulate(route.pause(2), rate=25)
    path = np.column_stack([walk.truth.t, walk.truth.xyz[:, :2]])
    assert label_errors(walk.rec, shaky(path[::5], 0.08)).max() < 20


def test_a_straight_path_is_not_its_own_mirror_image():
    walk = sim.simulate(sim.Route().pause(2).walk(8).pause(2).walk(8).pause(2), rate=50, seed=1)
    for side in (1, -1):
        path = np.column_stack([walk.truth.t, walk.truth.xyz[:, :2] * [1, side]])
        assert len(learn.examples(walk.rec, path)[0]) > 100


def test_each_piece_of_a_recording_has_its_own_yaw_and_a_scrap_has_none(pairs):
    rec, path = pairs[0]
    rec = with_gap(with_gap(rec, 3.06, 6), 30, 33)
    turned = np.where(path[:, :1] > 31, turn_path(path, 1.0), path)
    velocity, other = (learn.examples(rec, each)[2] for each in (path, turned))
    assert np.allclose(velocity, other, atol=0.01)


def test_a_row_a_second_is_enough(pairs):
    rec, path = pairs[0]
    t, _, velocity = learn.examples(rec, path[::50])
    assert metrics.rms(abs(velocity @ [1, 1j] - true_velocity(path, t))) < 0.2


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path[:, 1:], "shape"),
        (lambda path: "path.csv", "array of numbers"),
        (lambda path: path[:0], "less than 5 s"),
        (lambda path: path[::500], "a row a second"),
        (lambda path: path + [1.7e9, 0, 0], "recording's clock"),
        (lambda path: path * [1, 100, 100], "in m"),
        (lambda path: path * [1, 3.28, 3.28], "in m"),
        (lambda path: path[:, [0, 2, 1]], "mirror"),
        (lambda path: path * [1, 0, 0], "not the recording's"),
    ],
)
def test_a_bad_path_is_refused_with_its_walk_and_cause(pairs, spoil, words):
    rec, path = pairs[0]
    with pytest.raises(InputError, match=f"walk 1 .*{words}"):
        learn.fit_velocity([(rec, spoil(path))])


def test_other_bad_input_is_refused(pairs):
    (rec, path), foot = pairs[0], bench.simulated("foot", people=1)["person-1/walk-1"].rec
    slow = Recording.from_arrays(rec.t[::5], rec.acc[::5], rec.gyro[::5])
    for walks, options, words in [
        ([], {}, "list of pairs"),
        ((rec, path), {}, "list of pairs"),
        (rec, {}, "list of pairs"),
        ([(path, rec)], {}, "pdrkit.read"),
        ([(replace(rec, gyro=None), path)], {}, "gyroscope"),
        ([(foot, path)], {}, "foot"),
        ([(slow, path)], {}, "15 samples a second"),
        ([(rec.between(0, 25), path)], {}, "needs 30 s"),
        (pairs, {"people": "ab"}, "one for each walk"),
        (pairs, {"passes": 0}, "passes"),
        (pairs, {"seed": -1}, "seed"),
    ]:
        with pytest.raises(InputError, match=words):
            learn.fit_velocity(walks, **options)


def test_the_path_of_another_walk_is_left_out_with_a_note(pairs):
    model = learn.fit_velocity([*pairs[:2], (pairs[2][0], pairs[3][1])], passes=1)
    assert [note[:15] for note in model.notes[1:]] == ["Warning: walk 3"]


def test_one_person_is_not_taken_for_many(pairs):
    for walks, people in ((pairs[:2], ["a", "a"]), (pairs[:1] * 2, None)):
        assert "one person only" in learn.fit_velocity(walks, people=people, passes=1).notes[1]


def test_the_seed_settles_the_model(pairs):
    a, b, c = (learn.fit_velocity(pairs[:2], seed, passes=1).weights[0] for seed in (0, 0, 1))
    assert np.array_equal(a, b) and not np.allclose(a, c)


def test_the_forward_pass_agrees_with_scikit_learn(pairs, model):
    from sklearn.neural_network import MLPRegressor

    windows = learn.motion_windows(pairs[0][0])[1]
    peer = MLPRegressor(hidden_layer_sizes=(2, 2)).partial_fit(np.eye(180), np.zeros((180, 2)))
    answers = []
    for k in range(3):
        peer.coefs_, peer.intercepts_ = [w[k] for w in model.weights], [b[k] for b in model.biases]
        for angle in np.radians(np.arange(0, 360, 45)):
            inputs = (learn.turned(windows, angle) / [2, 2, 2, 1, 1, 1]).reshape(-1, 180)
            answers.append(peer.predict(inputs) @ [1, 1j] * np.exp(-1j * angle))
    ours = learn.predict_velocity(pairs[0][0], model).velocity @ [1, 1j]
    assert np.allclose(ours, np.mean(answers, axis=0), atol=1e-4)


def test_strangers_get_a_good_velocity_and_an_honest_spread(model, strangers):
    misses, spreads = [], []
    for walk in strangers:
        found = learn.predict_velocity(walk.rec, model, attitude=walk.truth.attitude)
        true = true_velocity(np.column_stack([walk.truth.t, walk.truth.xyz[:, :2]]), found.t)
        misses += list(abs(found.velocity @ [1, 1j] - true))
        spreads += list(found.spread)
    assert metrics.rms(misses) < 0.3  # they walk at about 1.2 m/s
    assert 0.85 < np.mean(np.square(misses) < 5.991 * np.square(spreads)) < 0.995


def test_predicting_needs_no_scikit_learn(model, tmp_path):
    code = (
        "import sys, pdrkit; from pdrkit import sim; rec = sim.simulate(sim.Route().walk(8)).rec; "
        "pdrkit.estimate_track(rec, velocity_model=pdrkit.read_velocity_model(sys.argv[1])); "
        "sys.exit('sklearn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, model.save(tmp_path / "m.pdrmodel")], check=True)


def test_the_bench_fits_it_with_people_left_out_but_only_when_asked():
    result = bench.compare("odometry", on=bench.simulated(people=4), folds=2)
    scores = result.scores.query("measure == 'position error'")
    errors = scores.pivot(index="walk", columns="method", values="error")
    assert not scores["problem"].any() and scores["group"].nunique() == 4
    assert 0 < (errors["velocity model, fitted"] - errors["default"]).abs().max() < 3
    assert "odometry" not in bench.USUAL_STAGES
