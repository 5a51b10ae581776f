"""Plans as evidence, against shapely and against walks whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.affinity import translate

import pdrkit
from pdrkit import InputError, Plan, datasets, fusion, view
from pdrkit.core import metrics
from pdrkit.fusion._edges import Edges
from pdrkit.fusion._map import round_the_walls
from tests.fusion.walks import RING, ROUND, changed, made, motion, says

HALL = shapely.box(0, 0, 30, 10)


def crosses(plan, track):
    return shapely.LineString(track.xy).intersects(shapely.multilinestrings(plan.barriers))


def weights(source, start, end):
    start, end = np.array(start, float), np.array(end, float)
    cloud = fusion.Cloud(0.0, end, start, np.zeros(len(end)), np.ones(len(end)))
    return np.exp(source.log_likelihood(cloud, 0))


@given(st.integers(0, 10_000), st.sampled_from([0.0, 5e6]))
def test_the_grid_agrees_with_shapely(seed, offset):
    rng = np.random.default_rng(seed)
    holes = shapely.MultiPoint(offset + rng.integers(0, 20, (6, 2))).buffer(2, quad_segs=2)
    area = shapely.box(offset, offset, offset + 20, offset + 20).difference(holes)
    walls = shapely.multilinestrings(offset + rng.uniform(-3, 23, (4, 2, 2)))
    start = offset + rng.uniform(-10, 30, (300, 2))
    end = start + rng.normal(size=(300, 2)) * rng.choice([0.5, 10], (300, 1))
    edges, moves = Edges(area, walls), shapely.linestrings(np.stack([start, end], axis=1))
    assert np.array_equal(edges.contain(start), shapely.contains_xy(area, start))
    assert np.array_equal(
        edges.crossed(start, end), shapely.intersects(moves, area.boundary | walls)
    )


def test_the_three_kinds_of_area_and_a_thin_wall():
    wall = shapely.LineString([(20, 0), (20, 10)])
    plan = Plan(HALL, preferred=shapely.box(0, 0, 10, 10), walls=wall)
    start, end = [(5, 5), (15, 5), (15, 9.8), (19.8, 5)], [(6, 5), (16, 5), (15, 10.2), (20.2, 5)]
    paper = fusion.map_source(plan, probable=0.6, thin_walls=False, steering=0)
    assert weights(paper, start, end) == pytest.approx([1, 0.6, 0, 0.6])
    ours = fusion.map_source(plan, probable=0.6, steering=0)
    assert weights(ours, start, end) == pytest.approx([1, 0.6, 0, 0])


def test_steering_keeps_the_cloud_out_of_a_hall_beside_the_corridor():
    # A narrow passage and a wide hall lead away from one door, 17° apart.
    passage = shapely.box(-2, -0.7, 60, 0.7)
    hall = shapely.Polygon([(-2, 0), (5, 0), (8, 1.2), (60, 1.2), (60, 40), (-2, 3)])
    plan, walk = Plan(passage | hall), made([(0, 0), (55, 0)])
    errors = {}
    for steering in (0, 0.25):
        sources = [fusion.map_source(plan, steering=steering)]
        errors[steering] = walk.errors(fusion.fuse(walk.track, sources=sources, lag=0))[-1]
    assert errors[0.25] < 2 and errors[0] > 5


def test_corners_reveal_the_heading_bias_and_the_step_scale():
    walk = made(ROUND, bias=0.15, scale=1.12)
    fused = fusion.fuse(walk.track, plan=RING)
    assert walk.errors(fused).mean() < 0.7 and walk.errors(walk.track).mean() > 4
    assert np.median(fused.details["filter"]["heading_bias"]) == pytest.approx(-0.15, abs=0.02)
    assert np.median(fused.details["filter"]["scale"]) == pytest.approx(1 / 1.12, abs=0.02)
    assert fused.heading[20] == pytest.approx(0, abs=0.04) and not crosses(RING, fused)
    live = fusion.fuse(walk.track, plan=RING, lag=0)
    assert walk.errors(fused).mean() < 0.7 * walk.errors(live).mean()


@pytest.mark.parametrize("seed", range(3))
def test_neither_particles_nor_the_track_pass_a_thin_wall(seed):
    plan = Plan(HALL, walls=shapely.LineString([(0, 5), (30, 5)]))
    walk = made([(1, 4), (29, 4)], bias=0.12)
    assert crosses(plan, walk.track)
    fused = fusion.fuse(walk.track, plan=plan, keep=200, particles=1000, seed=seed)
    assert fused.details["filter"]["clouds"][..., 1].max() < 5 and not crosses(plan, fused)


def test_the_estimate_picks_a_side_of_a_pillar():
    plan = Plan(HALL.difference(shapely.box(10, 4, 20, 6)))
    xy = np.array([(15, 3.0), (15.4, 3.2), (15, 7.0), (15.4, 7.2)])
    assert not plan.contains(fusion.best_position(xy, [2, 2, 3, 3]))
    assert fusion.best_position(xy, [2, 2, 3, 3], plan) == pytest.approx([15.2, 7.1], abs=1.1)
    track = made([(1, 5), (29, 5)]).track
    live, smoothed = (fusion.fuse(track, plan=plan, lag=lag) for lag in (0, 100))
    assert plan.contains(live.xy).all() and not crosses(plan, smoothed)


def test_a_path_that_clips_a_corner_is_changed_only_there():
    edges = Edges(HALL, shapely.LineString([(5.5, 0), (5.5, 5.1)]))
    path = np.column_stack([np.arange(1.0, 12), np.full(11, 5.0)])
    mended = round_the_walls(path, path[:, None] + [(0, 0.3), (0, 2), (0, -1)], edges)
    assert not edges.crossed(mended[:-1], mended[1:]).any()
    assert np.abs(mended - path).sum() == pytest.approx(0.3)


def test_the_filter_recovers_when_every_particle_dies():
    walk = made(ROUND, scale=1.1)
    fused = fusion.fuse(walk.track, plan=RING, motion=motion(start_spread=0.1), particles=1000)
    assert len(fused.details["filter"]["rescue_times"]) and "particle died" in fused.notes[0]
    assert RING.contains(fused.xy).all() and walk.errors(fused).max() < 6


def test_a_phone_turned_in_the_hand_is_survived():
    walk = made(ROUND, bias=0.9, turned_at=12)
    assert (
        walk.errors(fusion.fuse(walk.track, plan=RING)).mean()
        < 0.2 * walk.errors(walk.track).mean()
    )


@pytest.fixture(scope="module")
def office():
    return datasets.load("office-floor")["walk"]


@pytest.mark.parametrize("known_start", [True, False])
@pytest.mark.parametrize("compass", [True, False])
def test_the_office_walk_is_found_with_or_without_a_start_and_north(office, known_start, compass):
    rec = office.rec if compass else replace(office.rec, mag=None)
    start = office.truth.xyz[0, :2] if known_start else None
    fused = pdrkit.estimate_track(rec, start=start, plan=office.plan)
    assert metrics.position_errors(fused, office.truth.t, office.truth.xyz).mean() < 1
    assert not fused.relative and not fused.notes and not crosses(office.plan, fused)


@pytest.mark.parametrize(("corners", "warned"), [([(5, 1.2), (15, 1.2)], True), (ROUND, False)])
def test_a_search_says_when_several_places_fit(corners, warned):
    fused = fusion.fuse(made(corners).track, plan=RING, known_start=False, particles=500)
    assert any("several places fit" in note for note in fused.notes) == warned


def test_an_open_hall_does_no_harm():
    walk = made([(100, 100), (140, 100), (140, 130)])
    plan = Plan(shapely.box(0, 0, 300, 300))
    assert walk.errors(fusion.fuse(walk.track, plan=plan)).max() < 0.6
    # Nothing there tells north, and the mean of all directions would stay at the start.
    lost = fusion.fuse(replace(walk.track, relative=True), plan=plan, particles=200)
    assert lost.relative and lost.notes[-1].startswith("Warning")


def test_a_start_just_inside_a_wall_is_moved_and_one_far_inside_refused():
    fused = fusion.fuse(made([(10, 2.9), (30, 2.9)]).track, plan=RING, particles=500)
    assert RING.contains(fused.xy).all() and "moved 0.8 m" in fused.notes[-1]
    for start in ((20, 11), (-50, 0)):
        with pytest.raises(InputError, match="not in the walkable area.*x = 0 to 40 m"):
            fusion.fuse(made([start, (30, 11)]).track, plan=RING)


def test_the_estimate_does_not_lie_between_two_clusters_in_the_open():
    xy = [(2, 5), (3, 5), (27, 5), (28, 5)]
    assert fusion.best_position(xy, [2, 2, 3, 3], Plan(HALL)) == pytest.approx([27.5, 5], abs=0.1)


def test_a_start_beside_a_wall_stays_on_its_side():
    plan = Plan(HALL, walls=shapely.LineString([(0, 5), (30, 5)]))
    fused = fusion.fuse(made([(1, 4.8), (9, 4.8)]).track, plan=plan, keep=200, particles=500)
    assert fused.details["filter"]["clouds"][..., 1].max() < 5


def test_a_walk_may_begin_in_a_cubicle_or_beside_a_narrow_passage():
    for area, start in ((shapely.box(0, 0, 1, 1.4), 0.5), (shapely.box(0, 0, 0.5, 9), 1.0)):
        track = made([(start, 0.5), (start, 1.3)]).track
        assert Plan(area).contains(fusion.fuse(track, plan=Plan(area), particles=300).xy).all()


@pytest.mark.parametrize("unknown", ["start", "north"])
def test_a_track_does_not_lean_towards_dead_reckoning_that_is_arbitrary(unknown):
    walk = changed(made(ROUND, bias=2), relative=True)
    walk = changed(made(ROUND), shift=(-70, 30)) if unknown == "start" else walk
    fused = fusion.fuse(walk.track, plan=RING, known_start=unknown != "start", particles=500)
    assert walk.errors(fused).mean() < 0.75


def test_a_search_grows_with_the_plan_and_a_vague_source_does_not_thin_it():
    halls = [shapely.box(x, y, x + 25, y + 25) for x in range(50, 170, 30) for y in (0, 30)]
    walk, plan = made(ROUND), Plan(shapely.union_all([RING.walkable, *halls]))
    westerly = fusion.Source(lambda cloud, i: -cloud.xy[:, 0] / 200, [5.0], area=plan.walkable)
    options = {"plan": plan, "sources": [westerly], "particles": 400}
    for seed in range(2):
        fused = fusion.fuse(walk.track, known_start=False, seed=seed, **options)
        assert walk.errors(fused).mean() < 3


def test_a_search_keeps_every_place_open_until_a_late_corner_decides():
    plan = Plan(shapely.box(0, 0, 200, 2.4) | shapely.box(120, 0, 122.4, 40))
    walk = made([(20, 1.2), (121.2, 1.2), (121.2, 30)])
    fused = fusion.fuse(walk.track, plan=plan, known_start=False, lag=40, particles=500)
    assert walk.errors(fused).mean() < 4 and np.median(fused.covariance[:, 0, 0]) < 8**2


def test_a_straight_walk_is_not_placed_by_its_length_alone():
    plan = Plan(shapely.box(0, 0, 31, 2.4) | shapely.box(0, 20, 39, 22.4))
    track = made([(2, 1.2), (30, 1.2)], scale=1.3).track  # it fits only the wrong corridor
    assert says(fusion.fuse(track, plan=plan, known_start=False, particles=500), "several places")


def test_a_live_search_that_stays_wide_says_so():
    track, plan = made([(5, 2), (10, 2), (10, 7)]).track, Plan(HALL)
    fused = fusion.fuse(track, plan=plan, known_start=False, lag=0, particles=300)
    assert says(fused, "several places")


def test_a_search_that_settles_on_one_of_many_like_wings_says_so():
    wings = Plan(shapely.union_all([translate(RING.walkable, 50 * k) for k in range(8)]))
    track = made(ROUND).track
    fused = [
        fusion.fuse(track, plan=wings, known_start=False, particles=40, seed=s)
        for s in (0, 2, 4, 6)
    ]
    assert sum(says(each, "several places") for each in fused) >= 3


def test_the_cloud_can_be_played():
    track = made(ROUND).track
    with pytest.raises(InputError, match="keep="):
        view.play_cloud(track)
    fused = fusion.fuse(track, plan=RING, particles=100, keep=50)
    panel = view.play_cloud(fused, plan=RING, truth=made(ROUND).truth, first=10)
    assert "t = 5 s" in panel._canvases[0].figure
    panel.children[0].children[0].children[1].value = 40
    assert "t = 20 s" in panel._canvases[0].figure
