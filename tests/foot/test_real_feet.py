"""The targets, on real feet, with one set of parameters."""

from functools import cache

import numpy as np
import pytest

from pdrkit import InputError, estimate_track, foot
from pdrkit.core import metrics
from tests.foot.walks import PEAK_HEIGHTS, footprint_errors
from tests.local_sets import load


@cache
def _tracked(name):
    return [(foot.track_foot(walk.rec), walk.truth) for walk in load(name).values()]


@pytest.fixture
def tracked(real_data):
    return lambda *names: [pair for name in names if real_data(name) for pair in _tracked(name)]


def test_level_loops_close(tracked):
    drifts = [metrics.drift(track) for track, _ in tracked("foot-xio-loop", "foot-openshoe")]
    assert len(drifts) == 5 and np.median(drifts) <= 0.0025 and max(drifts) <= 0.01


def test_xios_loop_closes_as_well_as_by_its_own_method(tracked):
    ((track, _),) = tracked("foot-xio-loop")
    assert np.linalg.norm(track.xyz[-1] - track.xyz[0]) <= 0.082


def test_level_walks_stay_level(tracked):
    walks = tracked("foot-xio-loop", "foot-openshoe", "foot-llio-strides", "foot-gaitmap")
    heights = [abs(track.xyz[-1, 2]) for track, truth in walks if truth.level]
    assert len(heights) == 12 and np.median(heights) <= 0.1 and max(heights) <= 0.25


def test_stairs_survive(tracked):
    walks = tracked("stairs-foot-multifloor")
    assert len(walks) == 18
    for track, truth in walks:
        peak = track.xyz[track.strides, 2].max()
        assert peak == pytest.approx(PEAK_HEIGHTS[truth.extras["floors"]], rel=0.1)


def test_the_median_of_all_loops_meets_the_target(tracked):
    walks = tracked("foot-xio-loop", "foot-openshoe", "stairs-foot-multifloor")
    assert len(walks) == 23 and np.median([metrics.drift(track) for track, _ in walks]) <= 0.0025


def test_the_worst_stair_loop_closes_to_1_2_percent_which_misses_the_target(tracked):
    drifts = [metrics.drift(track) for track, _ in tracked("stairs-foot-multifloor")]
    assert np.median(drifts) <= 0.004 and max(drifts) <= 0.012


def test_footprints_match_the_ruler_the_fast_walk_included(tracked):
    walks = tracked("foot-llio-strides")
    assert len(walks) == 5
    for track, truth in walks:
        assert metrics.rms(footprint_errors(track, truth.footprints)) <= 0.015 * truth.distance


def test_footprints_match_motion_capture(tracked):
    for track, truth in tracked("foot-gaitmap"):
        if truth.level:
            found = track.at(truth.extras["footprint_times"])
            errors = np.linalg.norm(
                metrics.fit_turn(found, truth.footprints) - truth.footprints, axis=1
            )
            assert errors.max() <= 0.015 * truth.distance


def test_a_quiet_moment_in_mid_swing_does_not_make_a_foot_a_phone(real_data):
    real_data("ipol-gait")
    rec = load("ipol-gait")["7-1/left"].rec.between(0, 8)
    assert estimate_track(rec).mount == "foot"


def test_a_start_in_the_last_moment_of_a_stance_keeps_the_height_within_a_metre(real_data):
    real_data("ipol-gait")
    track = foot.track_foot(load("ipol-gait")["3-1/left"].rec.between(8.625, 28.3))
    assert abs(track.xyz[-1, 2]) < 1  # gravity read in that moment alone would give 3.5 m


def test_real_phones_are_refused(real_data):
    real_data("tyrex-mocap")
    for walk in load("tyrex-mocap").values():
        with pytest.raises(InputError, match="never still"):
            foot.track_foot(walk.rec)
