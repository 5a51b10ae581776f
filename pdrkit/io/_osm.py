"""OpenStreetMap XML and Overpass JSON as shapes with tags. _osm_plan.py says what the tags mean."""

import io
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import shapely

from ..core import InputError
from ..core._arrays import Array
from ._plan_shapes import area_of, degrees_to_metres

ROOT = re.compile(rb"<(\w+:)?osm[\s>/]")
WIDEST = 50_000.0  # m
SIDES = ("minlon", "minlat", "maxlon", "maxlat")


class Feature(NamedTuple):
    """A tagged node, way or multipolygon, in m. `area` is None unless its outline is whole."""

    tags: dict[str, str]
    shape: shapely.Geometry
    area: shapely.Geometry | None


class Extract(NamedTuple):
    """`origin` (rad) is the south-west corner of `bounds`, the area that the file covers."""

    features: list[Feature]
    bounds: shapely.Geometry
    origin: tuple[float, float]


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
    except (KeyError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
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


def read_extract(name: str, content: bytes | dict[str, Any]) -> Extract:
    """The features of an XML text, or of an Overpass answer in JSON."""
    elements = list(_from_xml(name, content)) if isinstance(content, bytes) else content["elements"]
    if isinstance(content, dict) and isinstance(content.get("bounds"), dict):
        elements = [content["bounds"] | {"type": "bounds"}, *elements]
    try:
        return _extract(name, elements)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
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


def _extract(name: str, elements: list[dict[str, Any]]) -> Extract:
    def of_type(kind: str) -> list[dict[str, Any]]:
        return [element for element in elements if element["type"] == kind]

    # Overpass may list an element twice, once without its tags.
    tagged_last = sorted(elements, key=lambda element: bool(element.get("tags")))
    placed = (
        node for node in tagged_last if node["type"] == "node" and node.get("lat") is not None
    )
    nodes = {str(node["id"]): node for node in placed}
    listed = {str(way["id"]): way for way in tagged_last if way["type"] == "way"}
    ways = {number: _line(way, nodes) for number, way in listed.items()}
    found: list[tuple[dict[str, Any], list[shapely.Geometry], list[shapely.Geometry]]] = [
        *((node, [shapely.Point(_place(node))], []) for node in nodes.values() if node.get("tags")),
        *((way, [ways[str(way["id"])]], []) for way in listed.values() if way.get("tags")),
    ]
    for relation in of_type("relation"):
        if relation.get("tags", {}).get("type") == "multipolygon":
            rings: dict[bool, list[shapely.Geometry]] = {False: [], True: []}
            for member in relation.get("members", ()):
                if member["type"] == "way":
                    line = ways.get(str(member["ref"])) or _line(member, nodes)
                    rings[member.get("role") == "inner"].append(line)
            found.append((relation, rings[False], rings[True]))

    corners = [[float(box[side]) for side in SIDES] for box in of_type("bounds")]
    everything = [*ways.values(), *(shape for _, shapes, _ in found for shape in shapes)]
    bounds, origin = _bounds(
        name, np.reshape(corners or shapely.get_coordinates(everything), (-1, 2))
    )

    def in_metres(shapes: list[shapely.Geometry | None]) -> Array:
        return shapely.transform(shapes, lambda lon_lat: degrees_to_metres(lon_lat, origin))

    outlines = [each[0] if len(each) == 1 else shapely.union_all(each) for _, each, _ in found]
    areas = [_enclosed(outer, inner) for _, outer, inner in found]
    tags = [{k: str(v).strip() for k, v in element["tags"].items()} for element, _, _ in found]
    features = map(Feature, tags, in_metres(outlines), in_metres(areas)) if found else ()
    return Extract(list(features), bounds, origin)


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
