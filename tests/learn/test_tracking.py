"""The model beside the steps: where it helps, and where it must step aside."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import pdrkit
from pdrkit import InputError, Recording, bench, datasets, learn, sim
from pdrkit.core import metrics
from tests import local_sets
from tests.walk.carry_scores import path_scores


def both(rec, model, **options):
    return [pdrkit.estimate_track(rec, velocity_model=each, **options) for each in (None, model)]


def says(track, words):
    return any(words in note for note in track.notes)


def test_fusing_beats_steps_on_strangers_with_an_honest_ellipse(model, strangers):
    errors, inside = [], []
    for walk in strangers:
        tracks = both(walk.rec, model)
        errors.append([path_scores(track, walk.truth)["ATE"] for track in tracks])
        inside.append(metrics.coverage(tracks[1], walk.truth.t[200::50], walk.truth.xyz[200::50]))
    steps, fused = np.mean(errors, axis=0)
    assert fused < steps and np.mean(inside) > 0.88
    assert np.trace(tracks[1].covariance[-1]) < np.trace(tracks[0].covariance[-1])
    assert tracks[1].steps.length.sum() == pytest.approx(tracks[1].distance, rel=0.02)


@pytest.mark.parametrize("mount", ["pocket", "swinging", "bag"])
def test_an_unfamiliar_carry_is_noticed_and_left_to_the_steps(model, mount):
    walk = sim.simulate(sim.Route.through([(0, 0), (20, 0), (20, 12)]), mount=mount, rate=50)
    steps, fused = both(walk.rec, model)
    assert says(fused, "unfamiliar")
    assert np.abs(fused.at(steps.t) - steps.xyz).max() < 0.2
    assert np.allclose(fused.covariance[-1], steps.covariance[-1], rtol=0.1, atol=0.1)


def test_only_the_unfamiliar_part_falls_back(model):
    route = sim.Route().pause(2).walk(25).carry("pocket").walk(25).pause(2)
    walk = sim.simulate(route, rate=50)
    found = pdrkit.estimate_track(walk.rec, velocity_model=model).details["learned"]
    moved = walk.truth.extras["carry_times"][0, 0]
    assert np.median(found["gain"][found["t"] < moved - 5]) > 0.03
    assert found["gain"][found["t"] > moved + 5].max() < 0.01


def test_a_model_that_is_sure_and_wrong_is_overruled(model, strangers):
    backwards = replace(
        model,
        weights=(*model.weights[:-1], -model.weights[-1]),
        biases=(*model.biases[:-1], -model.biases[-1]),
    )
    steps, fused = both(strangers[0].rec, backwards)
    assert says(fused, "unfamiliar") and np.abs(fused.at(steps.t) - steps.xyz).max() < 0.2


def test_what_it_cannot_read_is_tracked_without_it(model, strangers):
    rec, foot = strangers[0].rec, bench.simulated("foot", people=1)["person-1/walk-1"].rec
    slow = Recording.from_arrays(rec.t[::4], rec.acc[::4], rec.gyro[::4])
    cases = {"gyroscope": replace(rec, gyro=None), "foot": foot, "15 samples": slow}
    for words, each in (cases | {"3 s": rec.between(5, 7)}).items():
        steps, fused = both(each, model)
        assert np.array_equal(steps.xyz, fused.xyz)
        assert any("was not used" in note and words in note for note in fused.notes)


def test_a_phone_on_a_table_goes_nowhere(model):
    track = pdrkit.estimate_track(sim.still(20).rec, heading=1.0, velocity_model=model)
    assert track.distance == 0 and np.isfinite(track.covariance).all()


def test_motion_without_steps_is_followed(model, strangers):
    walk = strangers[0]
    track = pdrkit.estimate_track(walk.rec, detector=lambda rec: [], velocity_model=model)
    assert 0.5 < track.distance / walk.truth.distance < 1.1


def without_steps(rec, model, **options):
    return pdrkit.estimate_track(rec, detector=lambda rec: [], velocity_model=model, **options)


def test_motion_without_steps_keeps_the_first_heading(model, strangers):
    track = without_steps(replace(strangers[0].rec, mag=None), model, heading=-2.0)
    assert np.angle((track.xy[7] - track.xy[0]) @ [1, 1j]) == pytest.approx(-2, abs=0.15)


def test_standing_is_not_unfamiliar_motion(model):
    walk = sim.simulate(sim.Route().pause(2).walk(15).pause(60).walk(10).pause(2), rate=50)
    assert not says(without_steps(replace(walk.rec, pressure=None), model), "unfamiliar")


def test_unfamiliar_motion_is_pointed_out_without_steps_and_in_a_short_recording(model):
    rec = sim.simulate(sim.Route().walk(20), mount="pocket", rate=50).rec
    track = without_steps(rec, model)
    assert says(track, "unfamiliar") and track.distance < 0.5
    assert says(pdrkit.estimate_track(rec.between(5, 11), velocity_model=model), "unfamiliar")


def test_the_ellipse_narrows_only_once_the_model_has_helped(model):
    route = sim.Route().pause(2).carry("pocket").walk(30).carry("hand").walk(60)
    steps, fused = both(sim.simulate(route, rate=50).rec, model)
    early = [track.covariance[np.searchsorted(track.t, 18)].trace() for track in (steps, fused)]
    assert early[1] == pytest.approx(early[0], rel=0.1)


def test_a_gap_adds_doubt_and_no_distance(model, strangers):
    rec = strangers[0].rec
    keep = (rec.t < 15) | (rec.t > 25)
    cut = Recording.from_arrays(rec.t[keep], rec.acc[keep], rec.gyro[keep], rec.mag[keep])
    track = pdrkit.estimate_track(cut, velocity_model=model)
    assert np.ptp(track.at([15.5, 24]), axis=0).max() < 0.01
    assert np.linalg.eigvalsh(track.covariance[-1, :2, :2]).min() > 6**2


def test_the_start_and_the_first_heading_are_kept(model, strangers):
    rec = replace(strangers[0].rec, mag=None)
    for heading, wanted in ((None, np.pi / 2), (-2.0, -2.0)):
        track = pdrkit.estimate_track(rec, start=(3, 4), heading=heading, velocity_model=model)
        assert track.xy[0] == pytest.approx([3, 4]) and track.relative == (heading is None)
        assert np.angle((track.xy[7] - track.xy[0]) @ [1, 1j]) == pytest.approx(wanted, abs=0.1)
        assert track.details["learned"]["gain"].mean() > 0.03


def test_it_goes_with_a_plan(model):
    walk = bench.simulated("office", people=1, seed=1)["person-1/walk-1"]
    track = pdrkit.estimate_track(walk.rec, plan=walk.plan, velocity_model=model)
    assert shapely.contains_xy(walk.plan.walkable.buffer(0.1), *track.xy.T).all()
    assert {"learned", "filter"} <= set(track.details)


def test_a_file_name_is_not_a_model(strangers):
    with pytest.raises(InputError, match="read_velocity_model"):
        pdrkit.estimate_track(strangers[0].rec, velocity_model="mine.pdrmodel")
    with pytest.raises(InputError, match="read_velocity_model"):
        learn.predict_velocity(strangers[0].rec, "mine.pdrmodel")


def test_on_real_walks_it_helps_and_on_another_phone_it_does_no_harm(real_data):
    real_data("oxiod"), real_data("tyrex-carry")
    walks = list(local_sets.load("oxiod").values())
    pairs = [(w.rec, np.column_stack([w.truth.t, w.truth.xyz[:, :2]])) for w in walks[::2]]
    model = learn.fit_velocity(pairs, passes=40)

    def scores(walk):
        tracks = both(walk.rec, model)
        return [*(path_scores(t, walk.truth)["ATE"] for t in tracks), says(tracks[1], "unfamiliar")]

    steps, fused, warned = np.mean([scores(walk) for walk in walks[1::2]], axis=0)
    assert fused < steps and warned <= 0.3
    others = list(datasets.load("tyrex-carry").values())
    steps, fused, warned = np.mean([scores(walk) for walk in others], axis=0)
    assert fused < 1.1 * steps and warned > 0.7
