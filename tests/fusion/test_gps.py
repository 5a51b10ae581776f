"""Local coordinates against PROJ, the two GPS likelihoods, and fusion that does no harm."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pdrkit
from pdrkit import InputError, Plan, Track, datasets, fusion
from pdrkit.core import Gps, metrics
from pdrkit.fusion._gps import origin_for
from tests.fusion.walks import ORIGIN, RING, ROUND, STREETS, changed, made, motion, paused, says

PLACES = st.tuples(st.floats(-89, 89), st.floats(-180, 180))


def fixes_at(t, xy, **columns):
    return Gps(t, *fusion.local_to_geodetic(xy, ORIGIN), **columns)


def on_a_line(errors, **options):
    """A perfect straight walk north, and a fix each second that is `errors` m east of it."""
    walk = made([(0, 0), (0, 1.4 * len(errors))])
    t = np.arange(len(errors))
    return walk, fixes_at(t, np.column_stack([errors, 1.4 * t]), **options)


@given(PLACES, st.integers(0, 999))
def test_local_coordinates_match_proj_to_a_millimetre(place, seed):
    latitude, longitude, height = np.random.default_rng(seed).uniform(-0.3, 0.3, (3, 20))
    latitude, longitude, height = place[0] + latitude, place[1] + longitude, 9000 * height
    proj = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
        f"+lat_0={place[0]:.15f} +lon_0={place[1]:.15f}"
    )
    ours = fusion.geodetic_to_local(*np.radians([latitude, longitude]), np.radians(place), height)
    assert np.abs(ours.T - proj.transform(longitude, latitude, height)).max() < 1e-3


@given(PLACES, st.tuples(st.floats(-2e4, 2e4), st.floats(-2e4, 2e4)))
def test_the_way_back_and_the_origin_for_a_place(place, xy):
    origin = np.radians(place)
    there = fusion.local_to_geodetic(xy, origin)
    assert fusion.geodetic_to_local(*there, origin)[:2] == pytest.approx(xy, abs=1e-3)
    near = np.array(xy) / 20
    found = origin_for(near, *origin)
    assert fusion.geodetic_to_local(*origin, found)[:2] == pytest.approx(near, abs=1e-3)


def test_degrees_are_refused():
    with pytest.raises(InputError, match="np.radians"):
        fusion.geodetic_to_local(48.3, 14.3, ORIGIN)


def cloud_at(xy, memory):
    return fusion.Cloud(0.0, xy, xy, np.zeros(len(xy)), np.ones(len(xy)), memory=memory)


def test_the_papers_likelihood_is_half_normal_in_the_distance():
    source = fusion.half_normal_source(fixes_at([0], [(3, 4)], hdop=[1.5]), ORIGIN, beta=2)
    found = source.log_likelihood(cloud_at(np.array([(3, 4), (0, 0), (3, 14.0)]), {}), 0)
    wanted = stats.halfnorm(scale=3).logpdf([0, 5, 10])
    assert found - found[0] == pytest.approx(wanted - wanted[0], abs=1e-6)


def test_the_bias_state_gives_the_joint_density_of_correlated_fixes():
    rng, t = np.random.default_rng(0), np.cumsum(np.tile([1.0, 3.0], 6))
    xy, paths = rng.normal(0, 3, (12, 2)), rng.normal(0, 3, (12, 5, 2))
    source = fusion.gps_source(fixes_at(t, xy, hdop=np.ones(12)), ORIGIN, bias_time=9, gate=np.inf)
    memory = {}
    found = sum(source.log_likelihood(cloud_at(paths[i], memory), i) for i in range(12))
    covariance = 9 * np.exp(-np.abs(np.subtract.outer(t, t)) / 9) + 0.6**2 * 9 * np.eye(12)
    joint = stats.multivariate_normal(cov=covariance)
    wanted = joint.logpdf((xy[:, None] - paths).T).sum(axis=0)
    assert found - found[0] == pytest.approx(wanted - wanted[0], abs=1e-6)


def test_white_noise_fusion_follows_multipath_and_ours_does_not():
    walk = made(STREETS, bias=0.1, scale=1.05)
    gps = walk.fixes(multipath=[(30, 30, 0, 40)])
    paper = fusion.fuse(walk.track, sources=[fusion.half_normal_source(gps, ORIGIN)], lag=0)
    ours = fusion.fuse(walk.track, gps=gps, origin=ORIGIN)
    assert walk.errors(paper).max() > 15 and walk.errors(ours).max() < 4


def test_wild_fixes_are_ignored_even_the_first():
    errors = np.random.default_rng(0).normal(0, 1, 80)
    errors[::9] = 400
    walk, gps = on_a_line(errors, accuracy=np.full(80, 4))
    assert walk.errors_on_earth(fusion.fuse(walk.track, gps=gps)).max() < 1.5


def test_the_filter_restarts_when_its_patience_runs_out():
    walk, gps = on_a_line(np.where(np.arange(90) < 20, 0.0, 60.0))
    options = {"motion": motion(start_spread=1, position_noise=0.1), "lag": 0, "particles": 500}
    for patience, east in ((10, 60), (np.inf, 0)):
        source = fusion.gps_source(gps, ORIGIN, patience=patience)
        fused = fusion.fuse(walk.track, sources=[source], **options)
        assert fused.xy[-1, 0] == pytest.approx(east, abs=3)
        restarts = fused.details["filter"]["restart_times"]
        assert restarts.tolist() == ([30.5] if east else [])


def test_steps_missed_in_a_gap_are_made_up():
    walk = made([(0, 0), (220, 0)])
    xyz = walk.track.xyz - np.outer(np.clip(walk.track.t - 40, 0, 30), [1.4, 0, 0])
    fused = fusion.fuse(replace(walk.track, xyz=xyz), gps=walk.fixes(), particles=1000)
    errors = walk.errors(fused)
    assert errors[walk.truth.t > 80].max() < 10 and errors.mean() < 6  # 42 m were missed


@pytest.mark.parametrize(("bias", "scale"), [(np.pi / 2, 1), (0, 0.75)])
def test_bad_dead_reckoning_does_not_spoil_good_gps(bias, scale):
    walk = made(STREETS, bias=bias, scale=scale, turned_at=30)
    gps = walk.fixes()
    alone = walk.errors(fusion.gps_track(gps, origin=ORIGIN)).mean()
    assert walk.errors_on_earth(fusion.fuse(walk.track, gps=gps)).mean() < alone


@pytest.mark.parametrize("relative", [False, True])
def test_without_a_plan_the_track_keeps_its_start_and_gains_an_origin(relative):
    walk = made(STREETS, bias=2.5 if relative else 0.15)
    track = replace(walk.track, xyz=walk.track.xyz + (300, -200, 0), relative=relative)
    fused = fusion.fuse(track, gps=walk.fixes(), particles=1000)
    assert fused.xy[0] == pytest.approx([300, -200]) and not fused.relative
    assert walk.errors_on_earth(fused).mean() < 1.8


def poor_fixes(walk):
    gps = walk.fixes()
    frozen = np.zeros(len(gps), int)
    return {
        "few": gps[:3],
        "stale": replace(gps[frozen], t=gps.t),
        "inaccurate": replace(walk.fixes(spread=40), accuracy=np.full(len(gps), 65.0)),
        "no fix yet": replace(gps, latitude=gps.t * np.nan),
        "none": gps[:0],
    }


@pytest.mark.parametrize("kind", ["few", "stale", "inaccurate", "no fix yet", "none"])
def test_poor_gps_leaves_the_track_alone(kind):
    walk = made(STREETS)
    fused = fusion.fuse(walk.track, gps=poor_fixes(walk)[kind])
    assert np.array_equal(fused.xyz, walk.track.xyz)
    assert (fused.origin is None) == (kind in ("no fix yet", "none"))


def test_a_walk_too_short_to_show_north_stays_relative():
    walk = made([(0, 0), (9, 0)], bias=2)
    fused = fusion.fuse(replace(walk.track, relative=True), gps=walk.fixes())
    assert fused.relative and np.array_equal(fused.xyz, walk.track.xyz)


def test_fixes_alone_make_a_track_and_so_does_a_ride_without_steps():
    gps = fixes_at([2, 0, 1, 3, 4], [(10, 5), (5, 5), (np.nan, 0), (10, 5), (10, 9)])
    track = fusion.gps_track(gps, start=(1, 1))
    assert track.xy == pytest.approx(np.array([(1, 1), (6, 1), (6, 1), (6, 5)]), abs=1e-3)
    assert track.heading == pytest.approx([0, 0, 0, np.pi / 2], abs=1e-3)
    ride = made(STREETS)
    fused = fusion.fuse(Track([0.0], [[0, 0, 0]], [0.0]), gps=ride.fixes())
    assert ride.errors_on_earth(fused).mean() < 3
    with pytest.raises(InputError, match="no GPS fix"):
        fusion.gps_track(gps[2:3])


def test_a_plan_without_an_origin_is_only_placed_by_gps():
    walk = made(ROUND, bias=0.1)
    fused = fusion.fuse(walk.track, plan=RING, gps=walk.fixes(), particles=500)
    assert np.array_equal(fused.xyz, fusion.fuse(walk.track, plan=RING, particles=500).xyz)
    assert walk.errors_on_earth(fused).mean() < 2


def test_fixes_from_another_town_are_not_used():
    walk = made(ROUND)
    plan = replace(RING, origin=(ORIGIN[0] + 0.001, ORIGIN[1]))
    fused = fusion.fuse(walk.track, plan=plan, gps=walk.fixes(), particles=500)
    assert walk.errors(fused).max() < 2 and fused.notes[-1].startswith("Warning: GPS was not used")


def test_a_walker_who_leaves_the_map_is_followed():
    walk = made([(10, 10), (200, 10)])
    plan = Plan(shapely.box(0, 0, 60, 20), origin=ORIGIN)
    fused = fusion.fuse(walk.track, plan=plan, gps=walk.fixes(), particles=500)
    assert walk.errors(fused).mean() < 4 and any("Warning" in note for note in fused.notes)


@pytest.mark.parametrize("start", [(10, 10), None, (70, 30), (160, 5)])
def test_the_town_walk_is_found_from_a_right_an_unknown_and_an_impossible_start(start):
    walk = datasets.load("city-streets")["walk"]
    fused = pdrkit.estimate_track(walk.rec, start=start, plan=walk.plan)
    errors = metrics.position_errors(fused, walk.truth.t, walk.truth.xyz)
    assert np.median(errors) < 2 and fused.origin == pytest.approx(walk.plan.origin)


def test_a_start_that_is_14_m_wrong_is_believed_at_first_and_then_overruled():
    walk = datasets.load("city-streets")["walk"]
    fused = pdrkit.estimate_track(walk.rec, start=(0, 0), plan=walk.plan)
    errors = metrics.position_errors(fused, walk.truth.t, walk.truth.xyz)
    assert errors[0] > 10 and errors[walk.truth.t > 100].max() < 5


def test_a_start_that_the_fixes_contradict_gives_way_to_them_with_a_note():
    walk = datasets.load("city-streets")["walk"]
    rec = walk.rec.between(0, 40)
    track = pdrkit.estimate_track(rec, start=(5000, 5000), plan=walk.plan)
    assert "The given start does not fit the plan and the fixes, so GPS placed it." in track.notes
    assert np.linalg.norm(track.xy[0] - walk.truth.xyz[0, :2]) < 15


def with_fixes(walk, gps, **options):
    return fusion.fuse(walk.track, gps=gps, **{"origin": ORIGIN, "particles": 1000} | options)


def mean_error(walk):
    """Over three sets of fixes."""
    fused = (with_fixes(walk, walk.fixes(seed=seed), seed=seed) for seed in range(3))
    return np.mean([walk.errors(each).mean() for each in fused])


def test_a_receiver_that_claims_centimetres_does_not_shrink_the_ellipse_to_them():
    walk = made(STREETS)
    gps = walk.fixes(spread=0.02)
    late = replace(gps, t=gps.t + 0.7, accuracy=np.full(len(gps), 0.02))
    assert metrics.coverage(with_fixes(walk, late), walk.truth.t, walk.truth.xyz) > 0.9


def test_an_echo_after_a_minute_indoors_is_not_followed():
    walk = made(STREETS, bias=0.1, scale=1.05)
    for seed in (0, 1, 3):
        gps = walk.fixes(multipath=[(85, 12, 0, 100)], seed=seed)
        fused = with_fixes(walk, gps[(gps.t < 30) | (gps.t > 90)], seed=seed)
        assert walk.errors(fused).mean() < 3.5


def test_fixes_mend_a_compass_that_is_20_degrees_out():
    assert mean_error(made(STREETS, bias=0.35)) < 1.2


def test_fixes_mend_steps_that_are_far_too_short():
    assert mean_error(made(STREETS, scale=0.6)) < 2.8


def test_one_restart_finds_a_walker_whose_phone_has_turned_round():
    walk = made([(0, 0), (200, 0)], bias=np.pi, turned_at=15)
    live = (with_fixes(walk, walk.fixes(seed=s), lag=0, particles=3000, seed=s) for s in range(3))
    assert np.mean([walk.errors(each)[140:].mean() for each in live]) < 4


def test_a_restart_does_not_go_to_one_wild_fix():
    errors = np.where(np.arange(90) < 20, 0.0, 60.0)
    errors[65] = 400
    walk, gps = on_a_line(errors)
    fused = with_fixes(walk, gps, lag=0)
    assert fused.details["filter"]["restart_times"].tolist() == [65.5]
    assert fused.xy[-1, 0] == pytest.approx(60, abs=4)


def test_a_long_stop_beside_a_wall_that_echoes_moves_neither_the_track_nor_its_origin():
    walk = paused(made(STREETS, bias=0.1, scale=1.05), 20, 400)
    gps = walk.fixes(multipath=[(20, 400, 0, 6)], seed=1)
    fused = with_fixes(walk, gps)
    assert walk.errors(fused).max() < 3.8
    assert np.linalg.norm(fused.at(21) - fused.at(419)) < 0.1
    assert walk.errors_on_earth(with_fixes(walk, gps, origin=None)).mean() < 1.6


def test_a_drive_after_the_walk_is_no_part_of_it():
    drive = paused(made([(0, 0), (60, 0), (60, 300)]), 42.5, 40)
    assert not with_fixes(made([(0, 0), (60, 0)]), drive.fixes()).notes


def test_a_ride_with_a_few_steps_follows_the_fixes():
    ride = made([(0, 0), (300, 0)])
    fused = fusion.fuse(made([(0, 0), (3, 0)]).track, gps=ride.fixes(), particles=300)
    assert not says(fused, "GPS was not used")


def test_a_wrong_start_gives_way_to_the_fixes_without_a_plan_too():
    walk = changed(made(STREETS), shift=(500, 0))
    assert walk.errors(with_fixes(walk, walk.fixes())).mean() < 2.5


def test_three_fixes_do_not_overrule_the_start():
    walk = made(STREETS)
    fused = with_fixes(walk, walk.fixes(multipath=[(-5, 20, 0, 60)])[:3])
    assert np.array_equal(fused.xyz, walk.track.xyz)


def test_a_first_fix_left_over_from_another_country_does_not_bend_the_frame():
    walk = made(STREETS)
    gps = walk.fixes()
    gps = replace(gps, latitude=gps.latitude + 0.3 * (gps.t == 0))
    assert walk.errors_on_earth(with_fixes(walk, gps, origin=None)).mean() < 2


def test_a_few_fixes_off_the_plan_do_not_open_it():
    walk = made(ROUND)
    gps = walk.fixes(multipath=[(20, 5, 200, 0)])
    assert not with_fixes(walk, gps, plan=RING, particles=300).notes


def test_what_a_receiver_writes_while_it_searches_is_not_drawn():
    gps = fixes_at(
        range(5), [(0, 0), (900, 0), (0, 0), (1, 0), (2, 0)], accuracy=[5, 900, 5, -1, 5]
    )
    found = gps.t > 0
    gps = replace(gps, latitude=gps.latitude * found, longitude=gps.longitude * found)
    track = fusion.gps_track(gps)
    assert track.distance == pytest.approx(2, abs=0.01) and track.covariance[1, 0, 0] == 4**2
