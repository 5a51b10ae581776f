"""read_plan on GeoJSON and on a mall floor's folder."""

import gzip
import json
from contextlib import suppress

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Point, Polygon, box

from pdrkit.core import Building, InputError, Plan
from pdrkit.io import _plans
from pdrkit.io._plans import read_plan
from pdrkit.io._plans.geojson import to_geojson

FLOOR = box(0, 0, 20, 10)
VERSION_1 = """{"type": "FeatureCollection",
"pdrkit": {"version": 1, "name": "hall", "origin": [0.8, 0.2], "credit": "ours"}, "features": [
{"type":"Feature","properties":{"role":"walkable"},
 "geometry":{"type":"Polygon","coordinates":[[[0,0],[0.4,0],[0.4,0.25],[0,0.25],[0,0]]]}}]}"""


def collection(*features, **members):
    pairs = [item if isinstance(item, tuple) else (item, None) for item in features]
    rows = [{"type": "Feature", "geometry": g.__geo_interface__, "properties": p} for g, p in pairs]
    return {"type": "FeatureCollection", "features": rows, **members}


@pytest.fixture
def read(tmp_path):
    def write_and_read(document, **options):
        path = tmp_path / "étage 1.geojson"
        path.write_bytes(document if isinstance(document, bytes) else json.dumps(document).encode())
        return read_plan(path, **options)

    return write_and_read


def in_degrees(shape, latitude=48.0, longitude=14.0):
    projection = pyproj.Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, ellps="WGS84")
    return shapely.transform(shape, lambda xy: np.column_stack(projection(*xy.T, inverse=True)))


def test_holes_are_not_walkable_and_lines_are_thin_walls(read):
    wall = LineString([(10, 0), (10, 8)])
    plan = read(collection(FLOOR - box(2, 2, 4, 4), wall, Point(1, 1)))
    assert plan.walkable.area == 196
    assert plan.contains([(1, 1), (3, 3), (21, 1)]).tolist() == [True, False, False]
    assert plan.walls.equals(wall) and len(plan.barriers) == 9
    assert plan.origin is None and plan.name == "étage 1"
    assert "metres" in plan.notes[0] and "1 points" in plan.notes[1]


def test_a_bare_geometry_or_feature_with_heights_is_a_plan(read):
    geometry = shapely.force_3d(FLOOR, 7).__geo_interface__
    assert read(geometry).walkable.equals(FLOOR)
    assert read({"type": "Feature", "geometry": geometry}).walkable.equals(FLOOR)
    assert read(shapely.GeometryCollection([FLOOR, Point(0, 0)]).__geo_interface__).bounds[2] == 20


def test_roles(read):
    plan = read(
        collection(
            (FLOOR, {"role": "walkable"}),
            (box(0, 0, 1, 1), {"Role": "Obstacle "}),
            (box(2, 0, 3, 1), {"type": "walls"}),
            (box(4, 0, 5, 1), {"walkable": False}),
            (box(6, 0, 7, 1), {"building": "yes", "height": "7,5 m"}),
            (LineString([(0, 5), (20, 5)]).buffer(1, cap_style="flat"), {"role": "preferred"}),
        )
    )
    assert (plan.walkable.area, plan.preferred.area) == (196, 40)
    assert [(b.footprint.area, b.height) for b in plan.buildings] == [(1, 7.5)]


@pytest.mark.parametrize(("height", "metres"), [(40, 40), ("40 ft", 12.192), ("tall", 10)])
def test_a_buildings_height_is_in_metres(read, height, metres):
    plan = read(collection(FLOOR, (box(6, 0, 7, 1), {"building": "yes", "height": height})))
    assert plan.buildings[0].height == pytest.approx(metres)


def test_a_misspelt_role_is_not_taken_for_floor(read):
    with pytest.raises(InputError, match="Write 'obstacle'"):
        read(collection(FLOOR, (box(18, 0, 25, 1), {"role": "obstacel"})))


def test_unmarked_polygons_join_unless_one_lies_inside_another(read):
    plan = read(collection(box(2, 2, 4, 4), FLOOR, FLOOR, box(19, 0, 30, 2)))
    assert plan.walkable.area == 200 - 4 + 20
    assert any("obstacles" in note for note in plan.notes)


def test_walls_alone_stand_on_their_rectangle(read):
    plan = read(collection(FLOOR.exterior.difference(box(4, -1, 5, 1))))
    assert plan.walkable.equals(FLOOR) and plan.walls.length == 59


def test_a_bow_tie_is_mended(read):
    plan = read(collection(Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])))
    assert plan.walkable.is_valid and plan.walkable.area == 50
    assert any("mended" in note for note in plan.notes)


@pytest.mark.parametrize(("latitude", "longitude"), [(48, 14), (-34, -70), (0, 0), (69, 170)])
def test_degrees_become_the_metres_of_pyproj(read, latitude, longitude):
    triangle = Polygon([(0, 0), (200, 0), (0, 100)])
    plan = read(collection(in_degrees(triangle, latitude, longitude)))
    assert plan.walkable.hausdorff_distance(triangle) < 0.02
    assert np.degrees(plan.origin) == pytest.approx([latitude, longitude], abs=1e-6)
    assert "longitude" in plan.notes[0]


def test_web_mercator_is_shrunk_to_true_metres(read):
    project = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    shape = shapely.transform(in_degrees(FLOOR), project, interleaved=False)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert read(collection(shape, crs=crs)).walkable.hausdorff_distance(FLOOR) < 0.01


@pytest.mark.parametrize(
    "shape",
    [
        box(0, 0, 1, 1),
        box(0, 0, 20_000, 10_000),
        shapely.MultiPolygon([in_degrees(FLOOR), box(0, 0, 1e-5, 1e-5)]),
    ],
    ids=["tiny", "millimetres", "degrees with a stray"],
)
def test_doubtful_units_are_asked_for(read, shape):
    with pytest.raises(InputError, match="scale="):
        read(collection(shape))
    assert read(collection(shape), scale=0.001).walkable.area == pytest.approx(shape.area / 1e6)


def test_latitude_first_is_named(read):
    with pytest.raises(InputError, match="longitude first"):
        read(collection(box(30, 120, 30.001, 120.001)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    text = json.dumps(collection((FLOOR, {"name": "Café"})), ensure_ascii=False, indent=1)
    assert read(text.replace("\n", "\r\n").encode(encoding)).walkable.equals(FLOOR)


def test_gzip_within_the_limit(read, monkeypatch):
    content = gzip.compress(json.dumps(collection(FLOOR)).encode() + b" " * 10_000)
    assert read(content).walkable.equals(FLOOR)
    monkeypatch.setattr(_plans, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="MB"):
        read(content)


def test_a_stored_plan_comes_back_whole(read):
    plan = Plan(
        shapely.MultiPolygon([FLOOR - box(1, 1, 2, 2), box(30, 0, 31, 1)]),
        walls=shapely.MultiLineString([[(5, 0), (5, 4)], [(5, 5), (5, 10)]]),
        preferred=box(6, 0, 8, 10),
        buildings=(Building(box(0, 0, 5, 5), 12.0),),
        origin=(0.84, 0.25),
        name="Hauptgebäude",
        credit="© us",
    )
    back = read(to_geojson(plan))
    for part in ("walkable", "walls", "preferred"):
        assert getattr(back, part).equals(getattr(plan, part))
    for part in ("buildings", "origin", "name", "credit"):
        assert getattr(back, part) == getattr(plan, part)


def test_version_1_still_opens_and_a_later_one_is_refused(read):
    plan = read(VERSION_1.encode())
    assert (plan.name, plan.origin, plan.bounds) == ("hall", (0.8, 0.2), (0, 0, 0.4, 0.25))
    with pytest.raises(InputError, match="Upgrade"):
        read(VERSION_1.replace('"version": 1', '"version": 99').encode())


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (b"", "not a plan"),
        (b"%PDF-1.7", "PDF"),
        (b'{"type": "Feat', "not valid JSON"),
        ('{"name": "地図表"}'.encode("shift_jis"), "Save it as UTF-8"),
        ({"rooms": []}, "not GeoJSON"),
        (collection(Point(0, 0)), "no polygon"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, "x"], [5, 5]]]}, "feature 1"),
        ({"type": "LineString", "coordinates": [[0, 0], [float("nan"), 5]]}, "feature 1"),
        (collection(LineString([(0, 0), (9, 0)])), "no walkable area"),
    ],
)
def test_bad_files_name_the_cause(read, document, cause):
    with pytest.raises(InputError, match=cause):
        read(document)


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf"), "0.1"])
def test_bad_scales(read, scale):
    with pytest.raises(InputError, match="scale"):
        read(collection(FLOOR), scale=scale)


def test_a_missing_file_and_a_wrong_folder(tmp_path):
    with pytest.raises(InputError, match="nothing.json"):
        read_plan(tmp_path / "nothing.json")
    with pytest.raises(InputError, match="geojson_map.json"):
        read_plan(tmp_path)


POINTS = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=7)
JUNK = st.recursive(st.none() | st.floats() | st.text(max_size=2), st.lists, max_leaves=8)
GEOMETRIES = st.fixed_dictionaries(
    {
        "type": st.sampled_from(["Polygon", "MultiLineString", "MultiPolygon", "LineString"]),
        "coordinates": st.lists(POINTS, max_size=3) | POINTS | JUNK,
    }
)
ROLES = st.sampled_from([None, "wall", "walkable", "preferred", "building"])


@given(st.lists(st.tuples(GEOMETRIES, ROLES), max_size=3))
def test_any_drawing_gives_a_valid_plan_or_an_input_error(tmp_path_factory, drawing):
    path = tmp_path_factory.getbasetemp() / "drawing.json"
    features = [{"geometry": shape, "properties": {"role": role}} for shape, role in drawing]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with suppress(InputError):
        plan = read_plan(path)
        assert plan.walkable.is_valid and np.isfinite(plan.barriers).all()


def test_a_mall_floor_is_stretched_to_its_stated_size(tmp_path):
    outline, shop = box(120, 30, 120.002, 30.001), box(120, 30, 120.001, 30.0005)
    (tmp_path / "geojson_map.json").write_text(json.dumps(collection(outline, shop)))
    (tmp_path / "floor_info.json").write_text('{"map_info": {"width": 200, "height": 100}}')
    for path in (tmp_path, tmp_path / "geojson_map.json"):
        plan = read_plan(path)
        assert plan.bounds == pytest.approx((0, 0, 200, 100))
        assert plan.walkable.area == pytest.approx(15_000)
        assert plan.contains([(50, 25), (50, 75)]).tolist() == [False, True]
    (tmp_path / "floor_info.json").write_text("{}")
    with pytest.raises(InputError, match="width and height"):
        read_plan(tmp_path)


def test_a_real_mall_map_alone_agrees_with_its_folder(real_data, tmp_path):
    floor = real_data("ilc2020-mall") / "site1/F1"
    (tmp_path / "map.json").write_bytes((floor / "geojson_map.json").read_bytes())
    alone, stated = read_plan(tmp_path / "map.json"), read_plan(floor)
    assert alone.walkable.area == pytest.approx(stated.walkable.area, rel=0.02)
