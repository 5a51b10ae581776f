"""A probability map and building heights from OpenStreetMap's tags. See docs/fusion.md."""

import re
from typing import Any

import shapely

from ..core import Building, InputError, Plan
from ._notes import count
from ._osm import Feature, read_extract
from ._plan_shapes import area_of, pieces

CREDIT = "© OpenStreetMap contributors"
USUAL_HEIGHT, STOREY = 10.0, 3.0  # m
PASSAGE = 3.0  # m, the gap that a path or a gate makes in whatever it leads through
DOOR = 1.2  # m
INDOOR_FLOORS = ("room", "corridor", "area")
FOOT = 0.3048  # m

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
    features, bounds, origin = read_extract(name, content)
    features = [f for f in features if bounds.intersects(f.area or f.shape)]
    ground = [f for f in features if not _underground(f.tags) and _on_ground_floor(f.tags)]
    ways = [f for f in ground if _width(f.tags) and not _closed(f.tags)]
    # A way on a lower layer passes under fences, and one on a higher over them unless it is a
    # bridge, which walkers reach from the ground.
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
    # Where a way is drawn through a building, over water or across a fence, there is a way.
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
            f"levels, and got {USUAL_HEIGHT:g} m."
        )
    if broken := len(houses) - len(whole):
        notes.append(f"Left out {count(broken, 'building')} with part of the outline missing.")
    preferred = area_of([area_of(paved).intersection(walkable)])
    return Plan(
        walkable,
        walls=shapely.MultiLineString(walls) if walls else None,
        preferred=None if preferred.is_empty else preferred,
        buildings=tuple(
            Building(f.area, h or USUAL_HEIGHT) for f, h in zip(whole, heights, strict=True)
        ),
        origin=origin,
        name=name,
        credit=CREDIT,
        notes=tuple(notes),
    )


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
        return max(stated or PATHS[kind], PASSAGE)  # the line is not drawn to the centimetre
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
