"""The targets on real recordings."""

import pytest

from pdrkit import floor_changes
from tests.stairs.real_walks import FOOT_SETS, PHONE_SETS, cases


@pytest.fixture
def counted(real_data):
    def count(name):
        real_data(name)
        return {key: (case, floor_changes(case.track)) for key, case in cases(name).items()}

    return count


def directions(changes):
    return [change.direction for change in changes]


def test_all_multifloor_walks(counted):
    walks = counted("stairs-foot-multifloor")
    assert len(walks) == 18
    for name, (case, changes) in walks.items():
        assert directions(changes) == case.directions, name
    shapes = [change.shape for _, changes in walks.values() for change in changes]
    assert shapes.count("C") >= 0.9 * len(shapes)


@pytest.mark.parametrize(
    ("data", "name", "shape"),
    [
        ("stairs-foot-ximu", "spiralStairs", "Spiral"),
        ("stairs-foot-ximu", "stairsAndCorridor", "C"),
        ("foot-gaitmap", "stairs-left", "I"),
        ("foot-gaitmap", "stairs-right", "I"),
    ],
)
def test_single_staircases(counted, data, name, shape):
    _, changes = counted(data)[name]
    assert [(change.direction, change.shape) for change in changes] == [(1, shape)]


def test_all_advio_walks(counted):
    walks = counted("stairs-phone-advio")
    assert len(walks) == 5
    for name, (case, changes) in walks.items():
        assert directions(changes) == case.directions, name
        for found, true in zip(changes, case.truth.floor_changes, strict=True):
            assert found.t_start < true.t_end and true.t_start < found.t_end, name
            assert true.shape or found.shape is None, name


def test_only_half_of_advios_stairs_get_their_shape_as_the_phone_turns_aside(counted):
    shapes = [
        (found.shape, true.shape)
        for case, changes in counted("stairs-phone-advio").values()
        for found, true in zip(changes, case.truth.floor_changes, strict=True)
        if true.shape
    ]
    right = sum(found == true for found, true in shapes)
    wrong = sum(found not in (true, None) for found, true in shapes)
    assert len(shapes) == 8 and right >= 4 and wrong <= 2


def test_ipin_trips_of_two_floor_numbers_are_found_but_count_as_one(counted):
    _, changes = counted("ipin2023-stairs")["TrainingTrial52_repetition01"]
    assert directions(changes) == [-1, 1, -1, 1]


@pytest.mark.parametrize("data", [*FOOT_SETS, *PHONE_SETS, "phone-exports"])
def test_no_change_on_any_level_walk(counted, data):
    level = {name: changes for name, (case, changes) in counted(data).items() if case.truth.level}
    assert level and not any(level.values()), level


def test_a_real_barometer_stays_within_two_sigma_on_a_level_walk(real_data):
    real_data("phone-exports")
    for track, _ in cases("phone-exports").values():
        assert (track.xyz[:, 2] ** 2 <= 4 * track.covariance[:, 2, 2]).mean() > 0.95
