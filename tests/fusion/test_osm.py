"""Reading OpenStreetMap, from a small village that is drawn here in metres."""

import gzip
import json
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
import shapely

from pdrkit import InputError, fusion, read_plan
from tests.fusion.walks import ORIGIN


def square(x, y, size=10):
    return [(x, y), (x + size, y), (x + size, y + size), (x, y + size), (x, y)]


def degrees(xy):
    latitude, longitude = np.degrees(fusion.local_to_geodetic(xy, ORIGIN)).round(8).tolist()
    return {"lat": latitude, "lon": longitude}


WAYS = [
    (square(10, 10), {"building": "yes", "height": "12,5 m", "name": "Café <Süd>"}),
    (square(30, 10), {"building": "house", "building:levels": "3 + attic"}),
    (square(50, 10), {"building": "yes", "height": "40 ft"}),
    (square(70, 10), {"building": "yes", "height": "tall"}),
    (square(10, 30), {"building": "roof"}),
    (square(30, 30), {"natural": "water"}),
    (square(50, 30), {"highway": "pedestrian", "area": "yes"}),
    (square(70, 30, 12), {"highway": "footway"}),
    ([(75, 5), (75, 25)], {"highway": "footway", "tunnel": "building_passage"}),
    ([(0, 50), (150, 50)], {"barrier": "fence"}),
    ([(20, 45), (20, 55)], {"highway": "path"}),
    ([(90, 0), (90, 45)], {"highway": "motorway"}),
    (square(10, 60, 30)[:3], {}),  # with the next two, a house round a courtyard
    (square(10, 60, 30)[2:], {}),
    (square(20, 70), {}),
]
GATE = (60, 50)
MEMBERS = [(12, "outer"), (13, "outer"), (14, "inner"), (999, "inner")]


def elements():
    places = list(dict.fromkeys([GATE, *(xy for line, _ in WAYS for xy in line)]))
    nodes = [{"type": "node", "id": i, **degrees(xy)} for i, xy in enumerate(places)]
    nodes[0]["tags"] = {"barrier": "gate"}
    ways = [
        {"type": "way", "id": i, "nodes": [places.index(xy) for xy in line], "tags": tags}
        for i, (line, tags) in enumerate(WAYS)
    ]
    cut = {"type": "way", "id": 50, "nodes": [1, 2, 777, 4, 1], "tags": {"building": "yes"}}
    members = [{"type": "way", "ref": number, "role": role} for number, role in MEMBERS]
    tags = {"type": "multipolygon", "building": "yes"}
    return [*nodes, *ways, cut, {"type": "relation", "id": 1, "members": members, "tags": tags}]


def box():
    low, high = degrees((0, 0)), degrees((100, 100))
    return {f"{end}{axis}": at[axis] for end, at in (("min", low), ("max", high)) for axis in at}


def as_xml():
    def tag(name, values, inside=""):
        plain = {k: v for k, v in values.items() if not isinstance(v, list | dict)}
        attributes = " ".join(f"{k}={quoteattr(str(v))}" for k, v in plain.items())
        return f"<{name} {attributes}>{inside}</{name}>"

    rows = [tag("bounds", box())]
    for element in elements():
        inside = [tag("nd", {"ref": number}) for number in element.get("nodes", ())]
        inside += [tag("member", member) for member in element.get("members", ())]
        inside += [tag("tag", {"k": k, "v": v}) for k, v in element.get("tags", {}).items()]
        rows.append(tag(element.pop("type"), element, "".join(inside)))
    return "\n".join(
        ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *rows, "</osm>"]
    )


def read(tmp_path, content, **options):
    (tmp_path / "map").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_plan(tmp_path / "map", **options)


FORMS = {
    "xml": as_xml,
    "gzip": lambda: gzip.compress(as_xml().encode()),
    "utf-16": lambda: as_xml().replace("UTF-8", "UTF-16").replace("\n", "\r\n").encode("utf-16"),
    "overpass": lambda: json.dumps({"bounds": box(), "elements": elements()}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_village(tmp_path, form):
    plan = read(tmp_path, FORMS[form]())
    assert plan.bounds == pytest.approx((0, 0, 100, 100), abs=0.01)
    assert plan.origin == pytest.approx(ORIGIN) and "OpenStreetMap contributors" in plan.credit
    assert [b.height for b in plan.buildings] == pytest.approx([12.5, 9, 12.192, 10, 10])
    assert [b.footprint.area for b in plan.buildings] == pytest.approx([100] * 4 + [800], abs=0.2)
    assert "2 of 5 buildings" in plan.notes[0] and "1 building" in plan.notes[1]

    house, pond, beside_passage, wing = (15, 15), (35, 35), (72, 15), (15, 75)
    assert not plan.contains([house, pond, beside_passage, wing]).any()
    under_roof, courtyard, inside_loop, motorway = (15, 35), (25, 75), (76, 36), (90, 20)
    probable = [under_roof, courtyard, inside_loop, motorway]
    assert plan.contains(probable).all() and not shapely.contains_xy(plan.preferred, probable).any()
    assert shapely.contains_xy(plan.preferred, [(55, 35), (75, 15), (70, 36), (20, 50)]).all()
    # The fence ends at the map's edge, and is open at the gate and where the path crosses.
    assert plan.walls.length == pytest.approx(94, abs=0.05)
    assert plan.walls.distance(shapely.MultiPoint([GATE, (20, 50)])) > 1.4


def test_ways_with_their_own_geometry_and_no_bounds(tmp_path):
    lines = [(square(0, 0), {"building": "yes"}), ([(0, 20), (30, 20)], {"highway": "path"})]
    ways = [
        {"type": "way", "id": i, "geometry": list(map(degrees, line)), "tags": tags}
        for i, (line, tags) in enumerate(lines)
    ]
    plan = read(tmp_path, json.dumps({"elements": ways}))
    assert plan.walkable.area == pytest.approx(30 * 20 - 100, abs=0.5)


def test_overpass_turbos_geojson_is_read_by_its_tags(tmp_path):
    def line(points):
        return [(place["lon"], place["lat"]) for place in map(degrees, points)]

    drawn = {
        "relation/1": ("Polygon", [line(square(0, 0, 30)), line(square(10, 10))], "building=yes"),
        "way/2": ("LineString", line([(40, 0), (40, 30)]), "barrier=fence"),
        "node/3": ("Point", line([(40, 15)])[0], "barrier=gate"),
        "way/4": ("LineString", line([(50, 0), (50, 30)]), "highway=path"),
    }
    features = [
        {"id": name, "geometry": {"type": kind, "coordinates": xy}, "properties": {key: value}}
        for name, (kind, xy, tag) in drawn.items()
        for key, value in [tag.split("=")]
    ]
    plan = read(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}))
    assert plan.walkable.area == pytest.approx(50 * 30 - 800, abs=0.5)
    assert plan.walls.length == pytest.approx(27, abs=0.05)


def test_what_an_editor_deleted_is_gone(tmp_path):
    plan = read(tmp_path, as_xml().replace('<way id="0"', '<way action="delete" id="0"'))
    assert plan.contains((15, 15))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_xml()[:2000], "damaged XML"),
        (as_xml().replace(' lat="48.3', ' lat="x', 1), "damaged element"),
        (as_xml().replace('maxlat="48', 'maxlat="50'), "50 km"),
        ("<osm/>", "no places"),
        ('<osm><bounds minlat="1" minlon="1" maxlat="1.001" maxlon="1.001"/></osm>', "no building"),
        ('<osm><node id="1" lat="1" lon="1"/></osm>', "no places"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>', "entities"),
        ('{"elements": [3]}', "damaged element"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader", "not PBF"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_bad_maps_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_scale_is_refused(tmp_path):
    with pytest.raises(InputError, match="Leave out scale"):
        read(tmp_path, as_xml(), scale=1)


def house_crossed_by(tmp_path, tags, house=None):
    """A house from (10, 10) to (20, 20), and a footway that runs north through its middle."""
    lines = [square(10, 10), [(15, 0), (15, 0), (15, 30)]]
    places = list(dict.fromkeys(xy for line in lines for xy in line))
    nodes = [{"type": "node", "id": i, **degrees(xy)} for i, xy in enumerate(places)]
    all_tags = [house or {"building": "yes"}, {"highway": "footway", **tags}]
    ways = [
        {"type": "way", "id": i, "nodes": [places.index(xy) for xy in line], "tags": all_tags[i]}
        for i, line in enumerate(lines)
    ]
    return read(tmp_path, json.dumps({"elements": nodes + ways, "bounds": box()}))


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ({"tunnel": "building_passage"}, True),
        ({"level": "0;1"}, True),
        ({"tunnel": "yes", "layer": "-1"}, False),
        ({"level": "2"}, False),
        ({"layer": "1"}, False),
        ({"foot": "no"}, False),
        ({"access": "no", "foot": "yes"}, True),
    ],
)
def test_only_a_way_on_the_ground_opens_a_building(tmp_path, tags, is_open):
    plan = house_crossed_by(tmp_path, tags)
    middle = np.mean(plan.buildings[0].footprint.exterior.coords[:4], axis=0)
    assert bool(plan.contains(middle)) == is_open
