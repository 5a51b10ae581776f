"""The virtual camera against closed forms, and the campus against its description."""

import numpy as np
import pytest
import shapely

from pdrkit import datasets, sim
from pdrkit.core import Building, InputError, Plan, Truth

BF = 0.12 * 279
GROUND = shapely.box(-200, -200, 200, 200)
CITY = sim.City(Plan(GROUND, buildings=(Building(shapely.box(10, 0, 30, 100), 6.5),)))
CLEAN = {"noise": 0, "glare": False, "traffic": 0}


def walking(heading=0.0, speed=0.0):
    t = np.arange(61.0)
    xyz = np.outer(speed * t, [np.cos(heading), np.sin(heading), 0])
    return Truth(t=t, xyz=xyz, heading=np.full(len(t), heading))


def test_a_clean_image_is_the_projection_of_wall_ground_and_sky():
    film = sim.film(walking(), CITY, **CLEAN)
    rows, columns = np.indices((480, 640))
    expected = np.maximum(0.12 * (rows - 239.5) / 1.5, 0)
    wall = (columns < 319.5) & (239.5 - rows <= 279 * 5 / 10)
    expected[wall] = np.maximum(expected[wall], BF / 10)
    assert film.shape == (601, 480, 640)
    np.testing.assert_allclose(film[0], expected, atol=1e-4)


def test_pixels_are_the_same_however_they_are_asked_for():
    film, rng = sim.film(walking(np.pi / 2, 1.3), CITY), np.random.default_rng(0)
    whole = np.array([film[0], film[1], film[2]])
    index = tuple(rng.integers(-size, size, 500) for size in whole.shape[1:])
    frames = rng.integers(3, size=500)
    np.testing.assert_array_equal(film[frames, *index], whole[frames, *index])
    assert film[-1, 5, 7] == film[600][5, 7]
    with pytest.raises(IndexError):
        film[601]


def test_noise_comes_in_quarter_pixels_with_holes():
    film = sim.film(walking(), CITY, glare=False, traffic=0)
    wall = np.array([film[i][120:230, :250] for i in range(40)])
    known = wall[np.isfinite(wall)]
    assert 0.002 < np.isnan(wall).mean() < 0.05 and not np.any(known % 0.25)
    assert np.median(known) == pytest.approx(BF / 10, abs=0.3)
    assert 0.1 < known[np.abs(known - BF / 10) < 0.7].std() < 0.25


def test_glare_needs_the_sun_in_view():
    def spoilt(heading):
        images = [sim.film(walking(heading), CITY, **CLEAN | {"glare": g})[0] for g in (0, 1)]
        return np.mean(images[0] != images[1])

    assert spoilt(np.radians(200)) > 0.08 and spoilt(np.radians(20)) == 0


def test_traffic_stands_in_front_of_what_the_map_holds():
    empty, busy = (
        sim.film(walking(np.pi / 2, 1.3), CITY, **CLEAN | {"traffic": n}) for n in (0, 3)
    )
    nearer = np.array([busy[i][:240] - empty[i][:240] for i in range(0, 600, 20)])
    assert nearer.min() == 0 and 0.003 < np.mean(nearer > 0.5) < 0.5


def test_a_tree_and_a_lamp_post_are_where_the_map_says():
    image = sim.film(walking(), sim.City(Plan(GROUND), [(15, 6)], [(5, -2)]), **CLEAN)[0]
    assert 10 < BF / image[150, 208] < 15
    assert BF / image[200, 431] == pytest.approx(4.9, abs=0.03)


def test_the_campus_walk_is_the_papers_size_and_stays_outdoors():
    walk = datasets.load("campus")["walk"]
    assert walk.plan.bounds == (0, 0, 500, 500) and walk.plan.contains(walk.truth.xyz[:, :2]).all()
    assert walk.truth.distance == pytest.approx(2600, abs=50)
    assert len(walk.rec.gps) == pytest.approx(1900, abs=100) and walk.rec.mag is None


def test_bad_input_is_named():
    with pytest.raises(InputError, match="City"):
        sim.film(walking(), CITY.plan)
    with pytest.raises(InputError, match="heading"):
        sim.film(Truth(), CITY)
    with pytest.raises(InputError, match="whole numbers"):
        sim.film(walking(), CITY)[:2]
    with pytest.raises(InputError, match="trees"):
        sim.City(CITY.plan, [1, 2, 3])
