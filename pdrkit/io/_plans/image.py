"""A plan from a picture, in which dark is wall.

`read_image` thresholds the picture, removes specks, traces the outline of the light pixels, and
straightens the staircases that pixels make of slanting walls.
"""

import io
import warnings

import numpy as np
import shapely

from ...core import Array, InputError, Plan, runs

FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")
MAX_PIXELS = 64_000_000  # an A1 sheet at 280 dpi
MAX_EDGES = 400_000  # a photograph or a dithered scan has more, and is no plan
SMALLEST_WALL = 0.01  # m²; a smaller dark speck is noise
SMALLEST_ROOM = 0.1  # m²; nobody stands in a smaller light speck
LEAST_CONTRAST = 0.15  # of the range from black to white; less is paper grain or JPEG noise


def is_image(content: bytes) -> bool:
    """Whether a file starts as one of the `FORMATS` does."""
    starts = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"BM", b"GIF8")
    return content.startswith(starts) or content[8:12] == b"WEBP"


def read_image(name: str, content: bytes, scale: float | None) -> Plan:
    """The plan in a picture with `scale` m per pixel. Its bottom left corner is x = y = 0."""
    brightness = _brightness(name, content)
    if scale is None:
        raise InputError(
            f"{name} is a picture, which does not say how large a pixel is. Pass scale= in "
            f"metres per pixel: its {brightness.shape[1]} pixels across a 50 m building would be "
            f"scale={50 / brightness.shape[1]:.3g}."
        )
    darkest, lightest = brightness.min(), brightness.max()
    has_contrast = lightest - darkest > LEAST_CONTRAST
    wall = brightness < ((darkest + lightest) / 2 if has_contrast else 0.5)
    wall = _seal_diagonals(_without_specks(wall, SMALLEST_WALL / scale**2, diagonal=True))
    free = _without_specks(~wall, SMALLEST_ROOM / scale**2, diagonal=False)
    if not free.any():
        raise InputError(
            f"{name} has no light area large enough to walk in at {scale:g} m per pixel. "
            "Draw walls dark and the floor light, and check the scale."
        )
    outline = _outline(name, free[::-1])  # row 0 is the top of a picture, but y points up
    outline = _straightened(outline)
    note = f"Dark pixels, {1 - free.mean():.0%} of the picture, are walls. A pixel is {scale:g} m."
    return Plan(
        shapely.transform(outline, lambda xy: xy * scale),
        name=name.partition(".")[0],
        notes=(note,),
    )


def _brightness(name: str, content: bytes) -> Array:
    """Each pixel from 0 (black) to 1 (white), as a viewer shows it on a white page."""
    from PIL import Image, ImageOps

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=FORMATS) as stored,
        ):
            if stored.width * stored.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(stored)
            if image.mode.startswith(("I", "F")):  # Pillow's own conversion would clip at 255
                grey = np.nan_to_num(np.asarray(image, dtype=np.float32))
                return grey / max(grey.max(), 1)
            if image.has_transparency_data:
                page = Image.new("RGBA", image.size, "white")
                image = Image.alpha_composite(page, image.convert("RGBA"))
            return np.asarray(image.convert("L"), dtype=np.float32) / 255
    except Image.DecompressionBombError:  # Pillow's own limit is higher than ours
        raise InputError(
            f"{name} has more than {MAX_PIXELS:,} pixels. Shrink it: 5 cm a pixel is plenty."
        ) from None
    except (OSError, ValueError, SyntaxError, TypeError) as error:
        raise InputError(f"{name} is a damaged picture ({error}). Save it again as PNG.") from None


def _without_specks(mask: Array, least_pixels: float, *, diagonal: bool) -> Array:
    from scipy import ndimage

    patches, _ = ndimage.label(mask, np.ones((3, 3)) if diagonal else None)
    return mask & (np.bincount(patches.ravel()) >= least_pixels)[patches]


def _seal_diagonals(wall: Array) -> Array:
    """Thicken walls whose pixels touch only by a corner, so that they stay one piece."""
    a, b, c, d = wall[:-1, :-1], wall[:-1, 1:], wall[1:, :-1], wall[1:, 1:]
    corner_only = (a == d) & (b == c) & (a != b)
    sealed = wall.copy()
    sealed[:-1, :-1] |= corner_only
    sealed[:-1, 1:] |= corner_only
    return sealed


def _outline(name: str, free: Array) -> shapely.Geometry:
    """The True pixels as polygons; pixel [row, column] starts at x = column, y = row."""
    edges = np.concatenate([_level_edges(name, free), _level_edges(name, free.T)[..., ::-1]])
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(edges)))
    column, row = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return shapely.multipolygons(faces[free[row, column]])


def _straightened(outline: shapely.Geometry) -> shapely.Geometry:
    """Turn the pixel stairs of slanting walls into lines. Square corners stay where they are."""

    def through_risers(ring: shapely.Geometry) -> Array:
        corners = shapely.get_coordinates(ring)
        edge = np.diff(corners, axis=0)
        carries_on = np.sum(np.roll(edge, 1, axis=0) * np.roll(edge, -1, axis=0), axis=1) > 0
        riser = carries_on & (np.abs(edge).sum(axis=1) == 1)
        # A riser is a step one pixel high in a slanting wall. Its midpoint replaces both its ends.
        return (corners[:-1] + riser[:, None] * edge / 2)[riser | ~np.roll(riser, 1)]

    smooth = shapely.MultiPolygon(
        [
            (through_risers(room.exterior), [through_risers(hole) for hole in room.interiors])
            for room in outline.geoms
        ]
    )
    # Keeping the topology keeps every wall closed.
    return shapely.simplify(smooth if smooth.is_valid else outline, 0.75, preserve_topology=True)


def _level_edges(name: str, free: Array) -> Array:
    """Each straight border between two rows of pixels, (k, 2, 2): edge, end, x and y."""
    # The extra column stops a run at the end of its row.
    change = np.diff(np.pad(free, ((1, 1), (0, 1))).astype(np.int8), axis=0)
    ends = np.concatenate([runs(change.ravel() == side) for side in (1, -1)])
    if 2 * len(ends) > MAX_EDGES:
        raise InputError(
            f"{name} has too much detail for a plan (over {MAX_EDGES:,} wall edges). "
            "Use a clean drawing without shading, or a smaller picture."
        )
    y, x = np.divmod(ends, change.shape[1])
    return np.stack([x, y], axis=-1)
