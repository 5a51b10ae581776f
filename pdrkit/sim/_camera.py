"""A stereo camera carried through a city: disparity images, with their faults.

`film` sets the scene up and returns a `Film`, which has _render.py cast the rays of any pixel
that is asked for.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core import Array, InputError, Truth, check_type, generator, interpolate, number
from ._city import FACADE_ERROR, City, facades, parked_cars, passers_by, street_furniture

ROWS, COLUMNS = 480, 640
FOCAL, BASELINE, EYE = 279.0, 0.12, 1.5  # px, m and m above the ground
PATTERN = 512  # px along each side of the textures of errors; each frame starts elsewhere in them
TILT_ERROR = np.radians(0.5)  # what is left after levelling the image
SUN_HEADING, SUN_ELEVATION = np.radians(200), np.radians(22)
GLARE_RADIUS = 110.0  # px
CAR_SPACING, PERSON_INTERVAL = 20.0, 8.0  # m of the walk and s, on average


def film(
    truth: Truth,
    city: City,
    *,
    rate: float = 10.0,
    noise: float = 0.1,
    glare: bool = True,
    traffic: float = 1.0,
    seed: int = 0,
) -> Film:
    """Simulate what a stereo camera sees along a walk (chapter 14).

    The camera is level and 1.5 m up. It looks where the top edge of a phone in the hand points or,
    where the truth has no attitude, along `truth.heading`. A point at the depth Z has::

        disparity = f * B / Z,    with f = 279 px and B = 0.12 m

    Parameters
    ----------
    truth : Truth
        With `t`, `xyz`, and `attitude` or `heading`.
    city : City
        What there is to see.
    rate : float
        Frames a second.
    noise : float
        In px of disparity. It comes with holes, false matches, steps of a quarter pixel and
        façades that are not quite as mapped; 0 switches all these off.
    glare : bool
        Whether a low sun spoils the image round it.
    traffic : float
        How many parked cars and passers-by there are, as a multiple of the usual.
    seed : int
        Picks the traffic and the errors.

    Returns
    -------
    Film

    Examples
    --------
    >>> from pdrkit import sim
    >>> walk = sim.simulate(sim.Route(start=(30, 30)).walk(5))
    >>> sim.film(walk.truth, sim.campus()).shape[1:]
    (480, 640)
    """
    check_type("city", city, City, "a City, such as sim.campus() or City(plan)")
    poses = _poses(truth, number("rate", rate, "Hz", 0.01, 100))
    noise, traffic = number("noise", noise, "px", 0, 10), number("traffic", traffic, "", 0, 100)
    faulty, rng = float(noise > 0), generator(seed, "camera")
    walls = [facades(city, faulty * FACADE_ERROR, generator(seed, "facades"))]
    quadrics = [street_furniture(city, generator(seed, "trees"))]
    if traffic:
        walls.append(parked_cars(poses, CAR_SPACING / traffic, generator(seed, "cars")))
        quadrics.append(passers_by(poses, PERSON_INTERVAL / traffic, generator(seed, "people")))

    shifts = rng.normal(0, [faulty * FOCAL * TILT_ERROR, noise], (len(poses), 2))
    shifts[:, 1] += rng.normal(0, noise / 2)  # the calibration's error, which never averages out
    offsets = rng.integers(PATTERN, size=(len(poses), 2), dtype=np.int64)
    sun = np.array([SUN_HEADING, SUN_ELEVATION, GLARE_RADIUS * bool(glare)])
    optics = np.array([FOCAL, BASELINE, EYE, (ROWS - 1) / 2, (COLUMNS - 1) / 2, 0.25 * faulty])
    things = np.vstack(walls), np.vstack(quadrics)
    return Film(
        poses[:, 0], Scene(poses, *things, shifts, offsets, _patterns(noise, rng), sun, optics)
    )


@dataclass(frozen=True, eq=False, repr=False)
class Film:
    """The disparity images of a walk, as `film` returns them.

    Half an hour of them would fill 20 GB, so pixels are rendered when asked for, and always come
    out the same. `film[i]` is an image of shape (480, 640), and `film[frames, rows, columns]` takes
    three arrays of indices, as a numpy array does. Values are in px, and NaN where nothing matched.

    Attributes
    ----------
    t : ndarray, shape (m,)
        The time of each frame, in s.
    """

    t: Array
    _scene: Scene

    @property
    def shape(self) -> tuple[int, int, int]:
        """Frames, rows and columns."""
        return len(self.t), ROWS, COLUMNS

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, key: Any) -> Array:
        from ._render import render  # numba is slow to import

        if not isinstance(key, tuple) and np.ndim(key) == 0:
            return self[key, np.arange(ROWS), np.arange(COLUMNS)[:, None]].T
        indices = [np.asarray(part) for part in key] if isinstance(key, tuple) else []
        if len(indices) != 3 or any(part.dtype.kind not in "iu" for part in indices):
            raise InputError("Ask for film[i], or film[frames, rows, columns] with whole numbers.")
        # Looking them up in a range wraps negative indices, and refuses those beyond the end.
        frames, rows, columns = (
            np.arange(size, dtype=np.int32)[part]
            for size, part in zip(self.shape, indices, strict=True)
        )
        shape = np.broadcast_shapes(frames.shape, rows.shape, columns.shape)
        if 0 in shape:
            return np.empty(shape, np.float32)
        # Pixels one above the other share a ray over the ground, which is then cast only once.
        stacked = np.broadcast_shapes(frames.shape, columns.shape)[-1:] == (1,)
        strips = (*shape[:-1], 1) if stacked else shape
        frames, columns = (np.broadcast_to(part, strips).flatten() for part in (frames, columns))
        rows = np.broadcast_to(rows, shape).flatten().reshape(len(frames), -1)
        return render(frames, rows, columns, self._scene).reshape(shape)

    def __repr__(self) -> str:
        return f"Film({len(self)} disparity images of {COLUMNS} by {ROWS} px)"


class Scene(NamedTuple):
    """What the renderer needs.

    poses: (m, 4) time, x, y and heading. walls, quadrics: see _city.py.
    shifts: (m, 2) px by which each frame's horizon and all its disparities are out.
    offsets: (m, 2) where each frame begins in the `patterns`: noise, mismatches, leaves and glare.
    sun: its heading and elevation (rad), and the radius of its glare (px).
    optics: focal length (px), baseline (m), height (m), the middle row and column, and the step
        between two disparities (px).
    """

    poses: Array
    walls: Array
    quadrics: Array
    shifts: Array
    offsets: Array
    patterns: Array
    sun: Array
    optics: Array


def _poses(truth: Truth, rate: float) -> Array:
    known = isinstance(truth, Truth) and (truth.attitude is not None or truth.heading is not None)
    if not known or truth.t is None or truth.xyz is None:
        raise InputError("A film needs a Truth with t, xyz and heading, such as walk.truth.")
    heading = truth.heading
    if truth.attitude is not None:
        heading = np.angle(truth.attitude.apply([0, 1, 0])[:, :2] @ [1, 1j])
    poses = np.column_stack([truth.xyz[:, :2], np.asarray(heading)])
    seen = np.isfinite(poses).all(axis=1)
    poses = poses[seen]
    poses[:, 2] = np.unwrap(poses[:, 2])
    t = np.arange(truth.t[0], truth.t[-1] + 1e-9, 1 / rate)
    return np.column_stack([t, interpolate(t, truth.t[seen], poses)])


def _patterns(noise: float, rng: np.random.Generator) -> Array:
    """Noise (px), mismatches (px added; NaN for a hole), the depth of leaves (m) and glare (px)."""
    from scipy.ndimage import gaussian_filter

    def blotches(size: float) -> Array:
        values = gaussian_filter(rng.normal(size=(PATTERN, PATTERN)), size, mode="wrap")
        return values / values.std()

    # Block matching gives neighbouring pixels nearly the same error, so errors come in patches.
    faults = blotches(7)
    mismatches = np.select([faults > 2.3, faults < -2.6], [np.nan, 4 * np.abs(blotches(9))])
    # Glare is smooth enough in places to pass for a wall.
    glare = np.maximum(2 + 2 * blotches(22), 0)
    layers = [noise * blotches(7), np.where(noise, mismatches, 0), 0.35 * blotches(4), glare]
    return np.array(layers, np.float32)
