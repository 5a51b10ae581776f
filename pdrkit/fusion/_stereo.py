"""A stereo camera as evidence: each particle compares the measured ranges with a 3D model's."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core import InputError, Plan
from ..core._arrays import Array, as_array
from ._cloud import Cloud, Source
from ._stereo_depth import require_positive
from ._stereo_windows import Windows

# Upright cylinders: radius, bottom and top in m. The radii are the paper's.
CROWN = (3.0, 3.0, 9.0)
LAMP_POST = (0.5, 0.0, 6.0)


class CityModel:
    """What a map says that a camera will see: a plan's buildings, trees and lamp posts.

    trees, lamp_posts: (n, 2) m. A map gives no sizes, so all crowns are alike, and all posts.

    walls: (k, 5) m, x and y of one end and of the other, and the height.
    cylinders: (j, 5) m, x, y, radius, bottom and top.
    """

    def __init__(self, plan: Plan, trees: ArrayLike = (), lamp_posts: ArrayLike = ()) -> None:
        if not isinstance(plan, Plan):
            raise InputError(f"plan is {plan!r}; pass a Plan with buildings.")
        walls = [np.empty((0, 5))]
        for footprint, height in plan.buildings:
            for ring in shapely.get_rings(shapely.get_parts(footprint)):
                xy = shapely.get_coordinates(ring)
                walls.append(np.column_stack([xy[:-1], xy[1:], np.full(len(xy) - 1, height)]))
        self.walls = np.vstack(walls)
        self.cylinders = np.vstack(
            [_cylinders("trees", trees, CROWN), _cylinders("lamp_posts", lamp_posts, LAMP_POST)]
        )
        if not len(self.walls) + len(self.cylinders):
            raise InputError(
                f"{plan.name} has no buildings, so a camera would see nothing. Use a plan with "
                "building heights, such as one read from OpenStreetMap."
            )

    def cast(
        self, xy: ArrayLike, heading: ArrayLike, elevation: float = 0.0, *, height: float = 1.5
    ) -> Array:
        """The range (n,) in m, seen from above, to the first thing that each ray meets.

        The rays leave `xy` (n, 2), or one place (2,), `height` m above the ground. They go along
        `heading` (n,) and rise by `elevation`, both in rad. Infinity means nothing within 150 m.
        """
        from ._stereo_rays import cast  # numba is slow to import

        xy = as_array("xy", np.atleast_2d(xy), None, 2)
        heading = as_array("heading", np.atleast_1d(heading), None)
        if 1 not in (len(xy), len(heading)) and len(xy) != len(heading):
            raise InputError(f"There are {len(xy)} places and {len(heading)} headings; pair them.")
        if not (np.isfinite(xy).all() and np.isfinite(heading).all() and 0 <= elevation < 1.57):
            raise InputError("Pass finite places and headings, and an elevation from 0 to π/2 rad.")
        x, y, heading = np.broadcast_arrays(*xy.T, heading)
        return cast(
            np.array([x, y]), heading, np.tan(elevation), height, self.walls, self.cylinders
        )

    def __repr__(self) -> str:
        return f"CityModel({len(self.walls)} walls, {len(self.cylinders)} trees and lamp posts)"


def stereo_source(
    windows: Windows,
    model: CityModel,
    *,
    heading: ArrayLike | None = None,
    floor: float = 0.95,
    spread: float = 0.3,
    height: float = 1.5,
) -> Source:
    """Baranski and Strumillo's likelihood: a factor a + (1 - a) exp(-Δd² / 2σ²) a kept window.

    Δd is the window's disparity less the one that the model shows from the particle.

    heading: (m,) rad, where the camera looked in each frame by dead reckoning; each particle adds
        its own bias. By default the camera looks along the track.
    floor: a, the least that one window can multiply a weight by. It allows for what the model
        lacks, and for ten frames a second that all repeat one mistake.
    spread: σ, in px. height: m from the ground to the camera.
    """
    from ._stereo_rays import warm_up, weigh

    if not (isinstance(windows, Windows) and isinstance(model, CityModel)):
        raise InputError("Pass the result of stereo_windows, and then a CityModel.")
    require_positive(floor=floor, spread=spread, height=height)
    if floor > 1:
        raise InputError(f"floor is {floor!r}; pass a number above 0 and at most 1.")
    looking = None if heading is None else as_array("heading", heading, len(windows))
    if looking is not None and not np.isfinite(looking).all():
        raise InputError("heading holds NaN or infinity. Drop those frames.")
    columns = (windows.bearing, np.tan(windows.elevation), windows.disparity, windows.range)
    sights = np.stack(columns, axis=-1)[windows.kept]
    first = np.r_[0, np.cumsum(windows.kept.sum(axis=1))].tolist()
    fixed = (model.walls, model.cylinders, float(height), float(floor), float(spread))
    warm_up()

    def log_likelihood(cloud: Cloud, i: int) -> Array | None:
        if first[i] == first[i + 1]:
            return None
        angle = cloud.heading if looking is None else cloud.heading_bias + float(looking[i])
        return weigh(cloud.xy.T, angle, sights[first[i] : first[i + 1]], *fixed)

    return Source(log_likelihood, windows.t, name="stereo")


def _cylinders(name: str, places: ArrayLike, size: tuple[float, float, float]) -> Array:
    xy = as_array(name, places, None, 2) if np.size(places) else np.empty((0, 2))
    if not np.isfinite(xy).all():
        raise InputError(f"{name} holds NaN or infinity; pass finite places.")
    return np.column_stack([xy, np.tile(size, (len(xy), 1))])
