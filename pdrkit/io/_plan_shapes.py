"""Geometry that the readers of plans share."""

from collections.abc import Iterable

import numpy as np
import shapely

from ..core._arrays import Array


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
