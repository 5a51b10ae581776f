"""A plan with building heights from OpenStreetMap. See docs/fusion.md.

`read_osm` decides from the tags where a walker can be. The second half of the file parses XML and
Overpass JSON into the tagged shapes that it works on.
"""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import shapely

from ...core import Array, Building, InputError, Plan
from .._tables import count
from .geojson import BUILDING_HEIGHT, FOOT, MALFORMED, area_of, degrees_to_metres, pieces

CREDIT = "© OpenStreetMap contributors"
STOREY = 3.0  # m
PASSAGE = 3.0  # m, the gap that a path or a gate makes in whatever it leads through
DOOR = 1.2  # m
INDOOR_FLOORS = ("room", "corridor", "area")

# Usual widths in m. Those of roads include the pavements, which are seldom drawn.
PATHS = dict.fromkeys(("footway", "path", "steps", "cycleway", "bridleway", "corridor"), 3.0)
PATHS |= {"track": 4.0, "platform": 4.0, "pedestrian": 8.0}
ROADS = {"service": 6.0, "living_street": 8.0, "residential": 10.0, "unclassified": 10.0}
ROADS |= {"road": 10.0, "tertiary": 12.0, "secondary": 14.0, "primary": 16.0}
PAVEMENTS = 4.0  # m, added to a road's stated width
RIVERS = {"river": 10.0, "canal": 6.0}

WATER = {"natural": {"water"}, "waterway": {"riverbank", "dock"}, "landuse": {"reservoir"}}
WATER |= {"leisure": {"swimming_pool"}, "amenity": {"fountain", "swimming_pool"}}
SQUARES = {"amenity": {"parking", "marketplace"}, "place": {"square"}}
WALLS = {"barrier": {"fence", "wall", "hedge", "retaining_wall", "city_wall"}, "indoor": {"wall"}}
GATES = {"barrier": {"gate", "entrance", "kissing_gate", "stile", "turnstile", "lift_gate"}}
OPEN_SIDED = {"building": {"no", "roof", "carport", "bridge"}}


def read_osm(name: str, content: bytes | dict[str, Any], scale: float | None) -> Plan:
    """Buildings and water are forbidden, fences are walls, and paths and streets are preferred."""
    if scale is not None:
        raise InputError(f"{name} is in latitude and longitude already. Leave out scale=.")
    features, bounds, origin = _read_features(name, content)
    features = [f for f in features if bounds.intersects(f.area or f.shape)]
    ground = [f for f in features if not _underground(f.tags) and _on_ground_floor(f.tags)]
    ways = [f for f in ground if _width(f.tags) and not _closed(f.tags)]
    # A way on another layer passes under or over things, and opens no gap in them. Bridges and
    # covered passages do open one, since walkers reach them from the ground.
    crossing = [f for f in ways if _passes_through(f.tags)]
    indoors = [f for f in ground if f.area and f.tags.get("indoor") in INDOOR_FLOORS]
    houses = [f for f in ground if _is_building(f.tags) and f.shape.length]
    whole = [f for f in houses if f.area]
    heights = [_height(f.tags) for f in whole]

    water = [f.area for f in ground if f.area and _has(f.tags, WATER)]
    water += [
        _strip(f, _metres(f.tags.get("width")) or RIVERS[f.tags["waterway"]])
        for f in ground
        if f.tags.get("waterway") in RIVERS
    ]
    # A way that is drawn through a building, over water or across a fence opens a gap in it.
    gaps = area_of(
        [
            *(_strip(f, _width(f.tags) if _flag(f.tags, "bridge") else PASSAGE) for f in crossing),
            *(
                f.shape.buffer(PASSAGE / 2)
                for f in ground
                if _has(f.tags, GATES) and not f.shape.length and not _closed(f.tags)
            ),
            *(f.shape.buffer(DOOR / 2) for f in ground if _is_door(f.tags) and indoors),
        ]
    )
    forbidden = area_of([*(f.area for f in whole), *water]).difference(gaps)
    forbidden = forbidden.difference(area_of([f.area for f in indoors]))
    walkable = area_of([bounds.difference(forbidden)])
    paved = [_strip(f, _width(f.tags)) for f in ways]
    paved += [f.area for f in ways if f.area and _is_area(f.tags)]
    paved += [f.area for f in ground if f.area and _has(f.tags, SQUARES)]
    rooms = [f.area.boundary for f in indoors if f.area and f.tags["indoor"] == "room"]
    fences = shapely.union_all([*rooms, *(f.shape for f in ground if _has(f.tags, WALLS))])
    walls = [w for w in pieces(fences.difference(gaps).intersection(walkable)) if w.length]
    if not (whole or paved or water or walls):
        raise InputError(
            f"{name} has no building, path, water or fence. Export the map with its ways and tags."
        )

    notes = []
    if indoors:
        notes.append(
            "Indoor areas on level 0 are walkable. Rooms are entered by their doors alone."
        )
    if unknown := heights.count(None):
        notes.append(
            f"{unknown} of {count(len(whole), 'building')} had neither a height nor a number of "
            f"levels, and got {BUILDING_HEIGHT:g} m."
        )
    if broken := len(houses) - len(whole):
        notes.append(f"Left out {count(broken, 'building')} with part of the outline missing.")
    preferred = area_of([area_of(paved).intersection(walkable)])
    return Plan(
        walkable,
        walls=shapely.MultiLineString(walls) if walls else None,
        preferred=None if preferred.is_empty else preferred,
        buildings=tuple(
            Building(f.area, h or BUILDING_HEIGHT) for f, h in zip(whole, heights, strict=True)
        ),
        origin=origin,
        name=name,
        credit=CREDIT,
        notes=tuple(notes),
    )


# --------------------------------------------------------------------------------------------------
# What the tags mean.


def _has(tags: dict[str, str], wanted: dict[str, set[str]]) -> bool:
    return any(tags.get(key) in values for key, values in wanted.items())


def _flag(tags: dict[str, str], key: str) -> bool:
    return tags.get(key, "no") != "no"


def _is_area(tags: dict[str, str]) -> bool:
    return _flag(tags, "area") or tags.get("type") == "multipolygon"


def _underground(tags: dict[str, str]) -> bool:
    tunnel = _flag(tags, "tunnel") and tags["tunnel"] != "building_passage"
    return tunnel or "underground" in (tags.get("location"), tags.get("parking"))


def _on_ground_floor(tags: dict[str, str]) -> bool:
    """Whether its `level`, which may be a list or a range such as "-1-2", includes 0."""
    spans = re.findall(r"(-?\d+(?:\.\d+)?)(?:-(-?\d+))?", tags.get("level", ""))
    return not spans or any(float(low) <= 0 <= float(high or low) for low, high in spans)


def _passes_through(tags: dict[str, str]) -> bool:
    through = _flag(tags, "bridge") or _flag(tags, "tunnel") or _flag(tags, "covered")
    return through or not re.fullmatch(r"[-+]?[1-9]\d*", tags.get("layer", ""))


def _closed(tags: dict[str, str]) -> bool:
    """Whether walkers are barred. A private way stays open: the walker may well belong there."""
    return tags.get("foot", tags.get("access")) == "no"


def _is_door(tags: dict[str, str]) -> bool:
    return "door" in tags or _flag(tags, "entrance")


def _is_building(tags: dict[str, str]) -> bool:
    """One that stands in a walker's way: not a bare roof, and not raised above the ground."""
    raised = _metres(tags.get("building:min_level")) or (_metres(tags.get("min_height")) or 0) > 2
    return "building" in tags and not _has(tags, OPEN_SIDED) and not raised


def _width(tags: dict[str, str]) -> float:
    """The width (m) of a way that people walk on, or 0."""
    kind, stated = tags.get("highway", "").removesuffix("_link"), _metres(tags.get("width"))
    if kind in PATHS:
        return max(stated or PATHS[kind], PASSAGE)  # a mapped line may be a metre out
    if kind in ROADS:
        return stated + PAVEMENTS if stated else ROADS[kind]
    return 0.0


def _height(tags: dict[str, str]) -> float | None:
    levels = re.match(r"[1-9]\d{0,2}(\.\d+)?", tags.get("building:levels", ""))  # "3 + attic"
    return _metres(tags.get("height")) or (float(levels[0]) * STOREY if levels else None)


def _metres(text: str | None) -> float | None:
    """The length in "12", "12.5 m", "12,5", "40 ft" or 7'4"; None for anything else."""
    number = r"(\d{1,3}(?:[.,]\d+)?)"
    pattern = rf"{number}\s*(?:m|met(?:re|er)s?|(ft|feet|')\s*(?:{number}\")?)?"
    found = re.fullmatch(pattern, (text or "").partition(";")[0].strip().lower())
    if not found:
        return None
    value, inches = (float((part or "0").replace(",", ".")) for part in found.group(1, 3))
    return (value + inches / 12) * FOOT if found[2] else value


def _strip(feature: Feature, width: float) -> shapely.Geometry:
    if not feature.shape.length:
        return shapely.Polygon()
    return feature.shape.buffer(width / 2, quad_segs=2, cap_style="flat")


# --------------------------------------------------------------------------------------------------
# Parsing OpenStreetMap XML and Overpass JSON into shapes with tags.


ROOT = re.compile(rb"<(\w+:)?osm[\s>/]")
WIDEST = 50_000.0  # m
SIDES = ("minlon", "minlat", "maxlon", "maxlat")


class Feature(NamedTuple):
    """A tagged node, way or multipolygon, in m. `area` is None unless its outline is whole."""

    tags: dict[str, str]
    shape: shapely.Geometry
    area: shapely.Geometry | None


# The features, the area that the file covers, and its south-west corner in rad.
Extract = tuple[list[Feature], shapely.Geometry, tuple[float, float]]


def is_osm_xml(text: bytes) -> bool:
    """XML whose root is osm."""
    return text.lstrip().startswith(b"<") and ROOT.search(text[:4000]) is not None


def is_overpass(document: Any) -> bool:
    """JSON with a list of elements."""
    return isinstance(document, dict) and isinstance(document.get("elements"), list)


def from_geojson(document: Any) -> dict[str, Any] | None:
    """overpass turbo's or osmtogeojson's GeoJSON as an Overpass answer; None for any other file."""
    try:
        features = document["features"]
        tags = [each["properties"].get("tags") or each["properties"] for each in features]
        names = [str(each.get("id") or each["properties"].get("@id")) for each in features]
        if not features or not all(re.match(r"(node|way|relation)/\d", name) for name in names):
            return None
        shapes = [shapely.geometry.shape(each["geometry"]) for each in features]
    except MALFORMED:
        return None

    def way(line: shapely.Geometry, role: str) -> dict[str, Any]:
        points = [{"lon": x, "lat": y} for x, y in shapely.get_coordinates(line)]
        return {"type": "way", "ref": None, "role": role, "geometry": points}

    elements: list[dict[str, Any]] = []
    for number, (shape, own) in enumerate(zip(shapes, tags, strict=True)):
        for part, piece in enumerate(shapely.get_parts(shape)):
            element = {"id": f"{number}.{part}", "tags": own}
            if piece.geom_type == "Point":
                elements.append(element | {"type": "node", "lon": piece.x, "lat": piece.y})
            elif piece.geom_type == "Polygon":
                rings = [way(piece.exterior, "outer"), *(way(r, "inner") for r in piece.interiors)]
                element["tags"] = own | {"type": "multipolygon"}
                elements.append(element | {"type": "relation", "members": rings})
            else:
                elements.append(element | way(piece, ""))
    return {"elements": elements}


def _read_features(name: str, content: bytes | dict[str, Any]) -> Extract:
    """The features of an XML text, or of an Overpass answer in JSON."""
    elements = list(_from_xml(name, content)) if isinstance(content, bytes) else content["elements"]
    if isinstance(content, dict) and isinstance(content.get("bounds"), dict):
        elements = [content["bounds"] | {"type": "bounds"}, *elements]
    try:
        return _features(name, elements)
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(
            f"{name} has a damaged element ({type(error).__name__}: {error}). Export the map again."
        ) from None


def _from_xml(name: str, text: bytes) -> Iterator[dict[str, Any]]:
    """Elements in the layout of Overpass JSON. Editors' names are not kept."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    # The text is UTF-8 by now, whatever its declaration says.
    text = re.sub(rb"^<\?xml[^>]*\?>", b"", text.lstrip())
    depth = 0
    try:
        for event, element in iterparse(io.BytesIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            if event == "end" and depth == 1:
                # An editor's file keeps what was deleted in it.
                if element.get("action") != "delete" and element.get("visible") != "false":
                    yield _as_json(element)
                element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which a map never needs. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{name} is damaged XML ({error}). Export the map again.") from None


def _as_json(element: Element) -> dict[str, Any]:
    found: dict[str, Any] = {"type": element.tag.rpartition("}")[2]}
    found |= {key: element.get(key) for key in ("id", "lat", "lon", *SIDES, "ref", "role")}
    if len(element):
        points = element.findall("{*}nd")
        found["tags"] = {tag.get("k", ""): tag.get("v", "") for tag in element.findall("{*}tag")}
        found["nodes"] = [point.get("ref") for point in points]
        found["geometry"] = [dict(point.attrib) if point.get("lat") else None for point in points]
        found["members"] = [
            _as_json(member) | {"type": member.get("type")}
            for member in element.findall("{*}member")
        ]
    return found


def _features(name: str, elements: list[dict[str, Any]]) -> Extract:
    of_type = defaultdict(list)
    # Overpass may list an element twice, once without its tags. The one with them must come last.
    for element in sorted(elements, key=lambda element: bool(element.get("tags"))):
        of_type[element["type"]].append(element)
    nodes = {str(node["id"]): node for node in of_type["node"] if node.get("lat") is not None}
    listed = {str(way["id"]): way for way in of_type["way"]}
    ways = {number: _line(way, nodes) for number, way in listed.items()}
    found: list[tuple[dict[str, Any], list[shapely.Geometry], list[shapely.Geometry]]] = [
        *((node, [shapely.Point(_place(node))], []) for node in nodes.values() if node.get("tags")),
        *((way, [ways[str(way["id"])]], []) for way in listed.values() if way.get("tags")),
    ]
    for relation in of_type["relation"]:
        if relation.get("tags", {}).get("type") == "multipolygon":
            rings: dict[bool, list[shapely.Geometry]] = {False: [], True: []}
            for member in relation.get("members", ()):
                if member["type"] == "way":
                    line = ways.get(str(member["ref"])) or _line(member, nodes)
                    rings[member.get("role") == "inner"].append(line)
            found.append((relation, rings[False], rings[True]))

    corners = [[float(box[side]) for side in SIDES] for box in of_type["bounds"]]
    everything = [*ways.values(), *(shape for _, shapes, _ in found for shape in shapes)]
    lon_lat = np.reshape(corners or shapely.get_coordinates(everything), (-1, 2))
    bounds, origin = _bounds(name, lon_lat)

    def in_metres(shapes: list[shapely.Geometry | None]) -> Array:
        return shapely.transform(shapes, lambda lon_lat: degrees_to_metres(lon_lat, origin))

    outlines = [each[0] if len(each) == 1 else shapely.union_all(each) for _, each, _ in found]
    areas = [_enclosed(outer, inner) for _, outer, inner in found]
    tags = [{k: str(v).strip() for k, v in element["tags"].items()} for element, _, _ in found]
    features = map(Feature, tags, in_metres(outlines), in_metres(areas)) if found else ()
    return list(features), bounds, origin


def _place(node: dict[str, Any]) -> tuple[float, float]:
    longitude, latitude = float(node["lon"]), float(node["lat"])
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        raise ValueError(f"latitude {latitude:g}, longitude {longitude:g} is not on the Earth")
    return longitude, latitude


def _line(way: dict[str, Any], nodes: dict[str, dict[str, Any]]) -> shapely.Geometry:
    """A way's line, broken where the file lacks its nodes."""
    points = way.get("geometry") or ()
    if not any(points):
        points = [nodes.get(str(number)) for number in way.get("nodes", ())]
    runs = [list(map(_place, run)) for known, run in groupby(points, bool) if known]
    return shapely.MultiLineString([run for run in runs if len(run) > 1])


def _enclosed(
    outer: list[shapely.Geometry], inner: list[shapely.Geometry]
) -> shapely.Geometry | None:
    """The area inside the outer rings and outside the inner. A ring may be made of several ways."""

    def inside(lines: list[shapely.Geometry]) -> shapely.Geometry:
        parts = [part for part in shapely.get_parts(lines) if part.geom_type == "LineString"]
        rings = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts)))
        return area_of(shapely.Polygon(r) for r in rings if r.is_closed and len(r.coords) > 3)

    area = inside(outer)
    return None if area.is_empty else area.difference(inside(inner)) if inner else area


def _bounds(name: str, lon_lat: Array) -> tuple[shapely.Geometry, tuple[float, float]]:
    if not len(lon_lat):
        raise InputError(
            f"{name} holds no places. Export an area with its nodes (in Overpass: out geom)."
        )
    (west, south), (east, north) = (
        _place({"lon": lon, "lat": lat}) for lon, lat in (lon_lat.min(0), lon_lat.max(0))
    )
    origin = float(np.radians(south)), float(np.radians(west))
    corners = np.array([(west, south), (east, south), (east, north), (west, north)])
    degree = 111_320.0  # m
    if degree * max(north - south, (east - west) * np.cos(origin[0])) > WIDEST:
        raise InputError(f"{name} is over {WIDEST / 1e3:g} km across. Cut it to the walk's area.")
    return shapely.Polygon(degrees_to_metres(corners, origin)), origin
