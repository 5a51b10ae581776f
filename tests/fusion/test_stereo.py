"""Depth, block matching, windows, rays and the likelihood, each against something independent."""

import subprocess
import sys
from functools import cache

import cv2
import numpy as np
import pytest
import shapely
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, ndimage, stats
from skimage import color, data

from pdrkit import fusion, sim
from pdrkit.core import Building, InputError, Plan, Track, Truth

BF = 0.12 * 279
GROUND = shapely.box(-200, -200, 200, 200)
WALL = Plan(GROUND, buildings=(Building(shapely.box(10, -100, 30, 100), 40),))


def cloud_at(xy, heading=0.0):
    xy = np.array(xy, dtype=float)
    return fusion.Cloud(0.0, xy, xy, np.zeros(len(xy)), np.ones(len(xy)), heading)


def test_depth_is_the_papers():
    depth = fusion.disparity_to_depth([2, 0, -0.0, -1, np.nan])
    assert depth == pytest.approx([16.74, np.inf, np.inf, np.inf, np.nan], nan_ok=True)


def test_the_error_density_is_that_of_drawn_errors_and_is_skewed():
    exact = fusion.depth_error_density()
    density = sympy.lambdify(exact.variables, exact.expr)
    drawn = BF / (BF / 20 + np.random.default_rng(0).normal(0, 0.3, 400_000)) - 20
    for low, high in ((-19, -4), (-4, 0), (0, 4), (4, 60)):
        share = integrate.quad(density, low, high, (20, 0.3, 0.12, 279))[0]
        assert share == pytest.approx(np.mean((drawn > low) & (drawn < high)), abs=0.003)
    assert density(8, 20, 0.3, 0.12, 279) > 5 * density(-8, 20, 0.3, 0.12, 279)
    whole = integrate.quad(density, -20, np.inf, (20, 1.5, 0.12, 279))[0]
    assert whole == pytest.approx(stats.norm.cdf(BF / 20 / 1.5), abs=1e-4)


@pytest.mark.parametrize("shift", [0, 4.3, 9.5])
def test_blocks_find_a_fraction_of_a_pixel_whatever_the_exposure(shift):
    left = ndimage.gaussian_filter(np.random.default_rng(0).random((30, 90)), 1)
    right = ndimage.shift(left, (0, -shift), mode="grid-wrap") + 0.3
    found = fusion.match_blocks(left, right, disparities=16)[:, 20:-5]  # whole blocks only
    assert np.isfinite(found).mean() > 0.99 and np.nanmedian(np.abs(found - shift)) < 0.1


def test_blocks_do_as_well_as_opencvs_on_the_real_pair():
    left, right, true = data.stereo_motorcycle()
    left, right = (np.round(255 * color.rgb2gray(side)).astype(np.uint8) for side in (left, right))
    ours = fusion.match_blocks(left, right)
    theirs = cv2.StereoBM.create(64, 7).compute(left, right) / 16
    good = [np.mean(np.abs(found - true)[:, 64:] <= 2) for found in (ours, theirs)]
    assert good[0] > 0.98 * good[1] > 0.65
    assert np.mean(np.abs(ours - true)[np.isfinite(ours + true)] <= 2) > 0.9


def test_windows_lie_in_the_upper_half_and_in_their_fifths():
    windows = fusion.stereo_windows(np.arange(450), np.full((450, 60, 150), 2.0), focal=100)
    assert windows.kept.all() and (windows.top.min(), windows.top.max()) == (0, 6)
    assert np.array_equal(windows.left.min(axis=0), 30 * np.arange(5))
    assert np.array_equal(windows.left.max(axis=0), 30 * np.arange(5) + 6)
    assert windows.range == pytest.approx(np.hypot(6, 6 * (windows.left + 12 - 75) / 100))
    assert (windows.bearing[:, 0] > 0).all() and len(windows.to_frame()) == 2250


def test_the_artefact_test():
    image = np.full((48, 120), 4.0)
    image[3, [3, 27, 51, 75]] = 3.3, 3.1, np.nan, 0
    windows = fusion.stereo_windows([0], [image])
    assert windows.kept[0].tolist() == [True, False, False, False, True]
    assert windows.ratio[0] == pytest.approx([0.825, 0.775, 0, 0, 1])
    assert np.array_equal(np.isfinite(windows.range), windows.kept)


@cache
def campus_outlines():
    city = sim.campus()
    posts = shapely.buffer(shapely.points(city.lamp_posts), 0.5, quad_segs=64)
    outlines = shapely.boundary([*(outline for outline, _ in city.plan.buildings), *posts])
    return fusion.CityModel(city.plan, lamp_posts=city.lamp_posts), shapely.STRtree(outlines)


@given(st.integers(0, 10_000), st.sampled_from([0.0, 3.0, 200.0]), st.sampled_from([0, 0.3, 4]))
def test_rays_agree_with_shapely_however_wide_the_beam(seed, scatter, fan):
    rng, city = np.random.default_rng(seed), sim.campus()
    model, outlines = campus_outlines()
    xy = rng.uniform(0, 500, 2) + rng.normal(0, scatter, (8, 2))
    heading = rng.uniform(-7, 7) + rng.normal(0, fan, 8)
    ends = xy + 150 * np.column_stack([np.cos(heading), np.sin(heading)])
    for start, end, found in zip(xy, ends, model.cast(xy, heading), strict=True):
        if np.linalg.norm(city.lamp_posts - start, axis=1).min() > 0.5:
            ray = shapely.LineString([start, end])
            hits = shapely.intersection(ray, outlines.geometries[outlines.query(ray, "intersects")])
            ranges = np.linalg.norm(shapely.get_coordinates(hits) - start, axis=1)
            assert found == pytest.approx(ranges.min(initial=np.inf), abs=0.02)


def test_rays_pass_over_roofs_and_under_crowns():
    low, high = Building(shapely.box(20, -5, 25, 5), 5), Building(shapely.box(40, -5, 45, 5), 30)
    model = fusion.CityModel(Plan(GROUND, buildings=(low, high)), trees=[(0, 10)])
    assert [model.cast((0, 0), 0, np.arctan(s))[0] for s in (0.1, 0.3, 1)] == [20, 40, np.inf]
    crown = [model.cast((0, 0), np.pi / 2, np.arctan(s))[0] for s in (0, 0.15, 0.5, 2)]
    assert crown == pytest.approx([np.inf, 10, 7, np.inf])


def test_rays_are_cast_without_numba():
    program = """
import sys
sys.modules["numba"] = None
import pdrkit, shapely
plan = pdrkit.Plan(shapely.box(-20, -20, 20, 20))
print(pdrkit.fusion.CityModel(plan, lamp_posts=[(10, 0)]).cast((0, 0), 0)[0])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "9.5", done.stderr


def test_the_likelihood_is_the_papers_formula():
    images = np.full((2, 48, 120), BF / 10)
    images[1] = np.nan
    source = fusion.stereo_source(fusion.stereo_windows([0, 1], images), fusion.CityModel(WALL))
    x = np.array([0, 0.5, -1, 6])
    factor = 0.95 + 0.05 * np.exp(-((BF / 10 - BF / (10 - x)) ** 2) / (2 * 0.3**2))
    cloud = cloud_at(np.column_stack([x, x]))
    assert source.log_likelihood(cloud, 0) == pytest.approx(5 * np.log(factor), abs=1e-6)
    assert source.log_likelihood(cloud, 1) is None


def test_a_wall_corrects_a_drifting_track_despite_traffic():
    t = np.arange(0, 60.1, 0.5)
    xyz = np.column_stack([np.full(len(t), 4), 1.3 * t - 50, 0 * t])
    north = np.full(len(t), np.pi / 2)
    film = sim.film(Truth(t=t, xyz=xyz, heading=north), sim.City(WALL), traffic=2)
    source = fusion.stereo_source(fusion.stereo_windows(film.t, film), fusion.CityModel(WALL))
    drifted = Track(t, xyz + np.outer(1.3 * t, [-0.08, 0, 0]), north + 0.08)
    fused = fusion.fuse(drifted, sources=[source], particles=500)
    assert abs(drifted.xy[-1, 0] - 4) > 6 and np.abs(fused.xy[:, 0] - 4).max() < 0.7


WINDOWS = fusion.stereo_windows([0], np.ones((1, 48, 120)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fusion.disparity_to_depth(1, baseline=0), "baseline"),
        (lambda: fusion.match_blocks(np.ones((9, 9, 3)), np.ones((9, 9, 3))), "grey"),
        (lambda: fusion.match_blocks(np.ones((9, 9)), np.ones((9, 9)), block=4), "odd"),
        (lambda: fusion.stereo_windows([0, 1], np.ones((1, 48, 120))), "shape"),
        (lambda: fusion.stereo_windows([0], np.ones((1, 40, 40))), "no room"),
        (lambda: fusion.CityModel(Plan(GROUND)), "no buildings"),
        (lambda: fusion.CityModel(WALL).cast(np.ones((3, 2)), [0, 1]), "pair"),
        (lambda: fusion.stereo_source(WINDOWS, WALL), "CityModel"),
        (lambda: fusion.stereo_source(WINDOWS, fusion.CityModel(WALL), floor=2), "floor"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
