"""Plans as GeoJSON. The rules are in docs/plans.md.

`read_geojson` and `read_mall_floor` read a plan, and `to_geojson` stores one. Their helpers find
the features, the unit and each feature's role. The geometry at the end serves osm.py too.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from ...core import Array, Building, InputError, Plan
from .._names import as_flag

VERSION = 1
ROLES = ("walkable", "obstacle", "wall", "preferred", "building")
PATH_WIDTH = 2.0  # m, of a line that is marked as walkable or preferred
BUILDING_HEIGHT = 10.0  # m, where the file gives none
FOOT = 0.3048  # m
MERCATOR_RADIUS = 6378137.0  # m
# A plan spans at most about 50 km and at least 2 m, so its extent tells degrees from metres.
MOST_DEGREES = 0.5
LEAST_METRES, MOST_METRES = 2.0, 5000.0
# What Python and shapely raise on a document that does not have the expected form.
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, ShapelyError)


def read_geojson(name: str, document: Any, scale: float | None) -> Plan:
    """The plan in a parsed GeoJSON file. `scale` is metres per unit, if the caller knows it."""
    shapes, properties, notes = _shapes(name, document)
    own = _own_facts(name, document)
    scale = scale or (1.0 if own else None)
    xy, origin, how = _in_metres(name, document, shapely.get_coordinates(shapes), scale)
    shapes = shapely.set_coordinates(shapes, xy)
    notes.insert(0, how)

    areas: dict[str | None, list[shapely.Geometry]] = {role: [] for role in (*ROLES, None)}
    walls, buildings = [], []
    for geometry, tags in zip(shapes, properties, strict=True):
        role = _role(name, tags)
        lines = [piece for piece in pieces(geometry) if piece.geom_type == "LineString"]
        if role in ("walkable", "preferred"):
            areas[role] += [line.buffer(PATH_WIDTH / 2, quad_segs=2) for line in lines]
        else:
            walls += lines
        if not (area := area_of([geometry])).is_empty:
            areas[role].append(area)
            if role == "building":
                buildings.append(Building(area, _height(tags)))

    floors, inner = _split_nested(areas[None])
    if inner:
        notes.append(
            f"{len(inner)} polygons without a role lie inside another: they are obstacles."
        )
    if not (floors := floors + areas["walkable"]):
        floors = [shapely.box(*shapely.total_bounds(shapes))]
        notes.append("No polygon is walkable, so the rectangle round the drawing is.")
    blocked = [*inner, *areas["obstacle"], *areas["wall"]]
    if not own:  # our own files hold the finished walkable area
        floors, blocked = floors + areas["preferred"], blocked + areas["building"]
    walkable = area_of([area_of(floors).difference(area_of(blocked))] if blocked else floors)
    preferred = area_of(areas["preferred"])
    if not own:
        preferred = area_of([preferred.intersection(walkable)])
    return Plan(
        walkable,
        walls=shapely.MultiLineString(walls) if walls else None,
        preferred=None if preferred.is_empty else preferred,
        buildings=tuple(buildings),
        origin=own.get("origin", origin),
        name=str(own.get("name", name.partition(".")[0] or name)),
        credit=str(own.get("credit", "")),
        notes=() if own else tuple(notes),
    )


def read_mall_floor(name: str, document: Any, info: Any) -> Plan:
    """A floor of the Indoor Location Competition 2.0, in the frame of its waypoints."""
    shapes, _, notes = _shapes(name, document)
    west, south, east, north = shapes[0].bounds
    try:
        size = np.array([info["map_info"]["width"], info["map_info"]["height"]], dtype=float)
    except MALFORMED:
        size = np.zeros(2)
    if not (np.all((size > 0) & (size < np.inf)) and east > west and north > south):
        raise InputError(
            f"{name}: floor_info.json must give map_info's width and height in metres, and the "
            "map must start with the floor's outline. Copy the floor's folder again."
        )
    stretch = size / [east - west, north - south]
    outline, *shops = shapely.transform(shapes, lambda xy: (xy - [west, south]) * stretch)
    walkable = area_of([area_of([outline]).difference(area_of(shops))])
    origin = (float(np.radians(south)), float(np.radians(west)))
    return Plan(walkable, origin=origin, name=name, notes=tuple(notes))


def to_geojson(plan: Plan) -> bytes:
    """GeoJSON in metres, to a micrometre, from which `read_plan` gives `plan` back."""
    parts: list[tuple[shapely.Geometry | None, dict[str, Any]]] = [
        (plan.walkable, {"role": "walkable"}),
        (plan.walls, {"role": "wall"}),
        (plan.preferred, {"role": "preferred"}),
        *((shape, {"role": "building", "height": float(h)}) for shape, h in plan.buildings),
    ]
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": shapely.transform(shape, lambda xy: xy.round(6) + 0.0).__geo_interface__,
        }
        for shape, properties in parts
        if shape is not None and not shape.is_empty
    ]
    facts = {"version": VERSION, "name": plan.name, "origin": plan.origin, "credit": plan.credit}
    rows = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    head = f'{{"type": "FeatureCollection", "pdrkit": {json.dumps(facts)}, "features": ['
    return f"{head}\n{rows}\n]}}\n".encode()


# --------------------------------------------------------------------------------------------------
# The features of a file, their unit and their roles.


def _shapes(name: str, document: Any) -> tuple[Array, list[dict[str, Any]], list[str]]:
    """The geometry and the properties of each feature that holds a line or a polygon, and notes."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        features = document["features"]
    elif kind == "Feature":
        features = [document]
    elif kind and ("coordinates" in document or "geometries" in document):
        features = [{"geometry": document}]
    else:
        raise InputError(f"{name} is JSON, but not GeoJSON. Export the plan as GeoJSON.")

    shapes, properties = [], []
    for number, feature in enumerate(features, start=1):
        try:
            if not feature["geometry"]:
                continue
            with np.errstate(invalid="ignore"):
                geometry = shapely.force_2d(shapely.geometry.shape(feature["geometry"]))
            if not np.all(np.abs(shapely.get_coordinates(geometry)) < 1e9):
                raise ValueError("a coordinate is missing or absurd")
            tags = {key.lower(): v for key, v in (feature.get("properties") or {}).items()}
        except MALFORMED as error:
            raise InputError(
                f"{name}: feature {number} is not valid GeoJSON ({error}). Redraw or delete it."
            ) from None
        if shapely.get_dimensions(geometry) > 0 and not geometry.is_empty:
            shapes.append(geometry)
            properties.append(tags)
    if not shapes:
        raise InputError(f"{name} holds no polygon and no line. Draw the floor as a polygon.")

    notes = []
    if skipped := len(features) - len(shapes):
        notes.append(f"{skipped} points or empty features were left out.")
    if invalid := sum(not shape.is_valid for shape in shapes):
        notes.append(f"{invalid} shapes crossed themselves or had collapsed, and were mended.")
    return np.array(shapes), properties, notes


def _own_facts(name: str, document: dict[str, Any]) -> dict[str, Any]:
    """What `to_geojson` stored beside the features; nothing for anyone else's file."""
    if (facts := document.get("pdrkit")) is None:
        return {}
    try:
        is_newer = facts["version"] > VERSION
        if facts.get("origin") is not None:
            latitude, longitude = map(float, facts["origin"])
            facts = {**facts, "origin": (latitude, longitude)}
    except MALFORMED:
        raise InputError(f'{name}: its "pdrkit" member is damaged. Delete that member.') from None
    if is_newer:
        raise InputError(
            f"{name} has format version {facts['version']}; this pdrkit reads up to {VERSION}. "
            "Upgrade pdrkit."
        )
    return facts


def _in_metres(
    name: str, document: dict[str, Any], xy: Array, scale: float | None
) -> tuple[Array, tuple[float, float] | None, str]:
    """The file's coordinates `xy` (n, 2) in metres, the origin, and a note on their unit."""
    extent = float(np.ptp(xy, axis=0).max())
    if scale is not None:
        return xy * scale, None, f"One unit of the coordinates is {scale:g} m."

    # One unit of Web Mercator is only cos(latitude) metres, so convert by way of degrees.
    if re.search(r"\b(3857|900913)\b", str(document.get("crs"))):
        x, y = xy.T / MERCATOR_RADIUS
        how = "The file declares Web Mercator; x and y are metres from its south-west corner."
        return *_from_degrees(np.degrees(np.column_stack([x, np.arctan(np.sinh(y))]))), how

    on_earth = np.all(np.abs(xy) <= [180, 90])
    if extent <= MOST_DEGREES and on_earth:
        how = (
            f"The coordinates span {extent:.2g}, too little for metres, so they are longitude "
            "and latitude; x and y are metres from the south-west corner."
        )
        return *_from_degrees(xy), how
    if extent <= MOST_DEGREES and np.all(np.abs(xy) <= [90, 180]):
        raise InputError(f"{name} has latitude before longitude. GeoJSON wants longitude first.")
    # One stray point can make a plan in degrees look wide enough for metres. Its edges stay tiny.
    edges = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    if LEAST_METRES <= extent <= MOST_METRES and np.median(edges[edges > 0]) > 0.005:
        reason = "span too much for a plan in" if on_earth else "lie outside the range of"
        how = f"The coordinates {reason} degrees, so they are metres ({extent:.0f} m across)."
        return xy, None, how
    raise InputError(
        f"{name}: the coordinates span {extent:g}, which does not tell their unit. Pass scale= in "
        "metres per unit (1 for metres, 0.001 for millimetres). If they are longitude and "
        "latitude, delete what lies far from the walk."
    )


def _from_degrees(lon_lat: Array) -> tuple[Array, tuple[float, float]]:
    """Metres from the south-west corner, and that corner as a `Plan.origin`."""
    west, south = np.radians(lon_lat.min(axis=0)).tolist()
    return degrees_to_metres(lon_lat, (south, west)), (south, west)


def _role(name: str, properties: dict[str, Any]) -> str | None:
    for key in ("role", "type", "kind"):
        word = str(properties.get(key)).strip().lower()
        if word.removesuffix("s") in ROLES:
            return word.removesuffix("s")
        # Other programs have roles of their own, but a misspelt obstacle must not become floor.
        if key == "role" and (meant := get_close_matches(word, ROLES, cutoff=0.8)):
            raise InputError(f"{name} has the unknown role {word!r}. Write {meant[0]!r}.")
    if properties.get("walkable") not in (None, ""):
        if (walkable := as_flag(properties["walkable"])) is None:
            raise InputError(
                f"{name} has walkable = {properties['walkable']!r}. Write true or false."
            )
        return "walkable" if walkable else "obstacle"
    return None if properties.get("building") in (None, False, "", "no") else "building"


def _height(properties: dict[str, Any]) -> float:
    found = re.match(r"\s*(\d+(?:[.,]\d+)?)\s*(ft|feet|')?", str(properties.get("height")).lower())
    if not found:
        return BUILDING_HEIGHT
    return float(found[1].replace(",", ".")) * (FOOT if found[2] else 1)


def _split_nested(
    polygons: list[shapely.Geometry],
) -> tuple[list[shapely.Geometry], list[shapely.Geometry]]:
    """Split polygons into floors and obstacles. An obstacle is one that lies inside another."""
    shapes = np.array(polygons, dtype=object)
    area = shapely.area(shapes)
    small, large = shapely.STRtree(shapes).query(shapes)
    smaller = area[small] < 0.99 * area[large]
    small, large = small[smaller], large[smaller]
    # Shops drawn by hand overlap the outer wall a little.
    inside = shapely.area(shapely.intersection(shapes[small], shapes[large])) > 0.9 * area[small]
    nested = np.isin(np.arange(len(shapes)), small[inside])
    return list(shapes[~nested]), list(shapes[nested])


# --------------------------------------------------------------------------------------------------
# Geometry that the readers of plans share.


def pieces(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    """The single points, lines and polygons in a geometry, however deeply it is nested."""
    if hasattr(geometry, "geoms"):
        return [piece for part in geometry.geoms for piece in pieces(part)]
    return [] if geometry.is_empty else [geometry]


def area_of(geometries: Iterable[shapely.Geometry]) -> shapely.Geometry:
    """The union of the polygons among `geometries`, those that cross themselves mended."""
    polygons = [
        piece for shape in geometries for piece in pieces(shape) if piece.geom_type == "Polygon"
    ]
    mended = [
        polygon
        if polygon.is_valid
        else shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        for polygon in polygons
    ]
    return shapely.union_all(mended) if mended else shapely.Polygon()


def degrees_to_metres(lon_lat: Array, origin: tuple[float, float]) -> Array:
    """Longitude and latitude (n, 2) in degrees to m east and north of a `Plan.origin`."""
    import pymap3d

    longitude, latitude = np.radians(lon_lat).T
    east, north, _ = pymap3d.geodetic2enu(latitude, longitude, 0, *origin, 0, deg=False)
    return np.column_stack([east, north])
