from dataclasses import replace

import numpy as np
import pytest

import pdrkit
from pdrkit import InputError, Recording, datasets, sim
from pdrkit.core import metrics


@pytest.fixture(scope="module")
def walk():
    """15 m east, then 10 m north."""
    return sim.simulate(sim.Route().pause(3).walk(15).turn(np.pi / 2).walk(10).pause(2))


@pytest.fixture(scope="module")
def without_north(walk):
    return Recording.from_arrays(walk.rec.t, acc=walk.rec.acc, gyro=walk.rec.gyro)


def test_north_comes_from_the_magnetometer(walk):
    track = pdrkit.estimate_track(walk.rec, start=(100, 200))
    assert not track.relative
    assert track.at([-1, 0, 1])[:, :2].tolist() == [[100, 200]] * 3
    assert track.xy[-1] == pytest.approx([115, 210], abs=4)


def test_without_north_the_track_starts_along_y_and_says_so(without_north):
    track = pdrkit.estimate_track(without_north)
    assert track.relative and "relative" in " ".join(track.notes)
    assert track.xy[-1] == pytest.approx([-10, 15], abs=4)


def test_a_given_heading_turns_the_whole_track(walk, without_north):
    for rec in (walk.rec, without_north):
        track = pdrkit.estimate_track(rec, heading=np.pi)
        assert not track.relative
        assert track.xy[-1] == pytest.approx([-15, -10], abs=4)


def test_a_plain_function_fits_every_stage(walk):
    track = pdrkit.estimate_track(
        walk.rec,
        detector=lambda rec: [4.0, 4.5, 5.0],
        length_model=lambda rec, steps: 2,
        attitude_filter=lambda rec: walk.truth.attitude,
        heading_model=lambda rec, steps, attitude: [0, 0, np.pi / 2],
    )
    assert track.at([4, 4.5, 5])[:, :2] == pytest.approx(np.array([[2, 0], [4, 0], [4, 2]]))


def test_a_gap_is_not_walked_across(walk):
    rec = walk.rec
    paused = replace(rec, t=rec.t + 60 * (rec.t > 9))
    track = pdrkit.estimate_track(paused)
    assert track.at(9.1)[0, :2] == pytest.approx(track.at(68)[0, :2])
    assert track.distance == pytest.approx(pdrkit.estimate_track(rec).distance, abs=1.5)


@pytest.mark.parametrize("mount", ["hand", "pocket"])
@pytest.mark.parametrize("duration", [0.025, 2])
def test_standing_still_goes_nowhere(walk, mount, duration):
    track = pdrkit.estimate_track(walk.rec.between(0, duration), mount)
    assert track.distance == 0 and "No steps" in " ".join(track.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mount": "hat"}, "Choose from hand"),
        ({"start": (1,)}, "start"),
        ({"start": (0, np.nan)}, "start"),
        ({"heading": "north"}, "heading"),
        ({"length_model": lambda rec, steps: [1, 2]}, "shape"),
        ({"length_model": lambda rec, steps: np.nan}, "length"),
        ({"attitude_filter": lambda rec: rec.acc}, "Rotation"),
        ({"plan": "floor.png"}, "read_plan"),
    ],
)
def test_bad_arguments_are_named(walk, options, cause):
    with pytest.raises(InputError, match=cause):
        pdrkit.estimate_track(walk.rec, **options)


def test_a_file_name_is_not_a_recording():
    with pytest.raises(InputError, match="pdrkit.read"):
        pdrkit.estimate_track("walk.zip")


def test_a_missing_sensor_says_what_to_record(walk):
    with pytest.raises(InputError, match="Record again with the gyroscope"):
        pdrkit.estimate_track(Recording.from_arrays(walk.rec.t, acc=walk.rec.acc))


def test_mean_error_at_the_malls_waypoints_without_a_map(real_data):
    real_data("ilc2020-mall")
    errors = []
    for walk in datasets.load("ilc2020-mall").values():
        track = pdrkit.estimate_track(walk.rec, start=walk.truth.waypoints[0, 1:])
        errors.append(metrics.waypoint_errors(track, walk.truth.waypoints))
    assert len(errors) >= 24 and np.concatenate(errors).mean() <= 5.6
