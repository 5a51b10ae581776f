"""The shape of a staircase, told from the headings of the strides on it.

1. Each of seven kinds of staircase has a template: the headings that an ideal walker would have.
2. `landmarks` turns a series of headings into a figure of points.
3. The Procrustes distance compares two figures, whatever their place, size and rotation.
4. `classify` names the nearest template.

The file ends with Song's Monte Carlo study of that classifier. Chapter 10 teaches it all.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, InputError, as_array, check_choice, finite_array, number, whole

if TYPE_CHECKING:
    import pandas as pd

SHAPES = ("I", "L", "C", "U", "Square", "Delta", "Spiral")
FLIGHTS = {"I": 1, "L": 2, "C": 3, "U": 2, "Square": 4, "Delta": 3, "Spiral": 1}
CORNER_DEGREES = {"I": 0, "L": 90, "C": 90, "U": 180, "Square": 90, "Delta": 120}
SPIRAL_TURN = np.radians(330)


def walking_directions(footprints: ArrayLike) -> Array:
    """The heading of each stride between footprints, counted from that of the first.

    Parameters
    ----------
    footprints : array_like, shape (k + 1, 2)
        x and y in m.

    Returns
    -------
    ndarray, shape (k,)
        In rad, unwrapped, so three left turns read 3π/2. A stride on the spot has no direction and
        takes that of its neighbours.

    Notes
    -----
    This is the heading signal of Song (2022), section 4.1. Chapter 10 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import stairs
    >>> np.degrees(stairs.walking_directions([[0, 0], [0, 1], [-1, 1], [-1, 0]])).round().tolist()
    [0.0, 90.0, 180.0]
    """
    moves = np.diff(finite_array("footprints", footprints, None, 2), axis=0)
    moved = np.flatnonzero(moves.any(axis=1))
    if not len(moved):
        return np.zeros(len(moves))
    headings = np.unwrap(np.arctan2(moves[moved, 1], moves[moved, 0]))
    return np.interp(np.arange(len(moves)), moved, headings - headings[0])


def template(
    shape: str, strides: int = 12, *, turn: str = "left", flights: Sequence[float] | None = None
) -> Array:
    """The heading of each stride on an ideal staircase.

    Parameters
    ----------
    shape : str
        One of `SHAPES`.
    strides : int
        How many strides the staircase takes.
    turn : {"left", "right"}
        As the walker meets the corners.
    flights : sequence of float, optional
        The lengths of the flights, in any unit (treads, say); equal by default.

    Returns
    -------
    ndarray, shape (strides,)
        In rad, the first 0.

    Notes
    -----
    From Song (2022), section 4.1. Chapter 10 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import stairs
    >>> np.degrees(stairs.template("C", 6)).round().tolist()
    [0.0, 0.0, 90.0, 90.0, 180.0, 180.0]
    """
    check_choice("stair shape", shape, SHAPES)
    check_choice("turn", turn, ("left", "right"))
    count = FLIGHTS[shape]
    whole(f"strides for {shape} stairs", strides, count)
    lengths = np.ones(count) if flights is None else finite_array("flights", flights, None)
    if len(lengths) != count or lengths.min() <= 0:
        raise InputError(f"{shape} stairs have {count} flight(s): give each a length above 0.")
    side = 1 if turn == "left" else -1
    if shape == "Spiral":
        return side * np.linspace(0, SPIRAL_TURN, strides)
    flight = flight_of_each_stride(lengths, strides)
    return side * np.radians(CORNER_DEGREES[shape]) * flight


def flight_of_each_stride(lengths: Array, strides: int) -> Array:
    """Share out the strides in proportion to `lengths`, one at least to a flight: (strides,)."""
    counts = np.ones(len(lengths), dtype=int)
    fair = strides * lengths / lengths.sum()
    for _ in range(strides - len(lengths)):
        counts[np.argmax(fair - counts)] += 1
    return np.repeat(np.arange(len(lengths)), counts)


def possible_shapes(landings: int) -> tuple[str, ...]:
    """The shapes that a staircase may still have after a number of landings.

    Parameters
    ----------
    landings : int
        The floor at the end counts as one, so n landings take n flights or more.

    Returns
    -------
    tuple of str
        Those of `SHAPES` that have enough flights.

    Notes
    -----
    This is Table 4.1 of Song (2022). Chapter 11 teaches it.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> stairs.possible_shapes(3)
    ('C', 'Square', 'Delta')
    """
    return tuple(shape for shape in SHAPES if FLIGHTS[shape] >= landings)


# --------------------------------------------------------------------------------------------------
# Shape: what is left of a set of landmarks once place, size and rotation are taken away.


def landmarks(headings: ArrayLike) -> Array:
    """Turn a series of headings into a figure of points, whose shape can be compared.

    Each stride is a compass needle on a common pivot, and its two ends are landmarks. Turning the
    whole walk turns this figure and leaves its shape alone. Every corner may add an error, so the
    needles shrink from 2 to 1 along the way.

    Parameters
    ----------
    headings : array_like, shape (k,)
        In rad.

    Returns
    -------
    ndarray, shape (2k, 2)
        The configuration matrix: first all the tips, then all the tails.

    Notes
    -----
    Song (2022) does not say which points make up a configuration. Chapter 10 explains this choice.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> stairs.landmarks([0, 0, 0])[:, 0].tolist()
    [2.0, 1.5, 1.0, -2.0, -1.5, -1.0]
    """
    tips = _needles(as_array("headings", headings, None))
    ends = np.concatenate([tips, -tips])
    return np.column_stack([ends.real, ends.imag])


def _needles(headings: Array) -> Array:
    return np.linspace(2, 1, headings.shape[-1]) * np.exp(1j * headings)


def preshape(points: ArrayLike) -> Array:
    """Take the place and the size out of a set of landmarks.

    With H the Helmert submatrix, whose rows are orthonormal and sum to zero::

        preshape = H points / |H points|

    Parameters
    ----------
    points : array_like, shape (k, m)
        k landmarks in m dimensions.

    Returns
    -------
    ndarray, shape (k - 1, m)
        A matrix of norm 1.

    Notes
    -----
    From Song (2022), section 3.2. Chapter 10 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import stairs
    >>> triangle = np.array([[0, 0], [4, 0], [0, 3]])
    >>> np.allclose(stairs.preshape(triangle), stairs.preshape(2 * triangle + 5))
    True
    """
    from scipy.linalg import helmert

    points = finite_array("landmarks", points, None, None)
    if (points == points[:1]).all():
        raise InputError("A shape needs at least two different landmarks.")
    # Taking the mean off first changes nothing but the rounding error of far-away points.
    contrasts = helmert(len(points)) @ (points - points.mean(axis=0))
    return contrasts / np.linalg.norm(contrasts)


def procrustes_distance(first: ArrayLike, second: ArrayLike) -> float:
    """The full Procrustes distance between two sets of landmarks.

    It ignores shift, scale and rotation. With Z₁ and Z₂ the pre-shapes::

        distance = the least |Z₂ - s Z₁ R| over all scales s and rotations R

    Parameters
    ----------
    first, second : array_like, shape (k, m)
        The same k landmarks of each figure.

    Returns
    -------
    float
        From 0 for the same shape to 1. A mirror image is a different shape.

    Notes
    -----
    From Song (2022), section 3.2. Chapter 10 teaches it.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> triangle, turned = [[0, 0], [4, 0], [0, 3]], [[0, 0], [0, 8], [-6, 0]]
    >>> round(stairs.procrustes_distance(triangle, turned), 2)
    0.0
    >>> round(stairs.procrustes_distance(triangle, [[0, 0], [4, 0], [0, -3]]), 2)  # mirrored
    0.83
    """
    moved, target, rotation, scale = _procrustes_fit(first, second)
    # This equals sqrt(1 - scale²), and keeps its digits when the shapes are nearly equal.
    return float(np.linalg.norm(target - scale * moved @ rotation))


def align(points: ArrayLike, target: ArrayLike) -> Array:
    """Shift, scale and turn a set of landmarks to lie as near to another as they can.

    Parameters
    ----------
    points, target : array_like, shape (k, m)
        The landmarks to move, and those to move them onto.

    Returns
    -------
    ndarray, shape (k, m)
        The moved `points`.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> stairs.align([[0, 0], [4, 0], [0, 3]], [[9, 1], [9, 9], [3, 1]]).round(2).tolist()
    [[9.0, 1.0], [9.0, 9.0], [3.0, 1.0]]
    """
    _, _, rotation, scale = _procrustes_fit(points, target)
    points, target = np.asarray(points, dtype=float), np.asarray(target, dtype=float)
    centred, centre = points - points.mean(axis=0), target.mean(axis=0)
    sizes = np.linalg.norm(target - centre) / np.linalg.norm(centred)
    return centre + scale * sizes * centred @ rotation


def _procrustes_fit(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array, Array, float]:
    """Both pre-shapes, and the rotation and scale that take the first nearest to the second."""
    moved, target = preshape(first), preshape(second)
    if moved.shape != target.shape:
        raise InputError(
            f"Shapes are compared landmark by landmark, but these arrays are {np.shape(first)} "
            f"and {np.shape(second)}. Give both the same landmarks."
        )
    u, singular, vt = np.linalg.svd(moved.T @ target)
    if np.linalg.det(u @ vt) < 0:  # a reflection: the best rotation gives up the weakest axis
        u[:, -1] *= -1
        singular[-1] *= -1
    return moved, target, u @ vt, max(0.0, float(singular.sum()))


# --------------------------------------------------------------------------------------------------
# Naming a staircase: the template nearest to its headings.


MIN_STRIDES = 3
MAX_STRIDES = 24  # longer signals are thinned: the ways to cut a Square grow with the cube
OTHER_SPIRALS = np.radians(np.arange(240, 721, 15))
# Among the many uneven templates, one will fit a noisy signal by luck. So they must fit better.
UNEVEN_PENALTY = 1.5
BATCH = 500  # signals at a time, so that the products stay in the processor's cache


def classify(
    headings: ArrayLike, *, among: Iterable[str] = SHAPES, limit: float = 0.5, margin: float = 0.0
) -> str | None:
    """Name the staircase on which a series of headings was walked, by the nearest template.

    Parameters
    ----------
    headings : array_like, shape (k,)
        In rad, one for each stride.
    among : iterable of str
        The shapes to choose from.
    limit : float
        The greatest distance at which the nearest shape is accepted.
    margin : float
        How much further the runner-up must be, as a share: 0.1 is a tenth.

    Returns
    -------
    str or None
        One of `SHAPES`. None means "not sure": there are under three strides, or `limit` or
        `margin` is not met.

    Notes
    -----
    After Song (2022), section 4.2. Chapter 10 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import stairs
    >>> stairs.classify(np.radians([2, -3, 1, 0, 176, 183, 181, 178]))
    'U'
    """
    headings = as_array("headings", headings, None)
    candidates = [among] if isinstance(among, str) else list(among)
    for shape in candidates:
        check_choice("stair shape", shape, SHAPES)
    if len(headings) < MIN_STRIDES or not candidates:
        return None
    distances = np.where(np.isin(SHAPES, candidates), shape_distances(headings), np.inf)
    best, second = np.sort(distances)[:2]
    sure = best <= limit and second >= (1 + margin) * best
    return SHAPES[distances.argmin()] if sure else None


def shape_distances(headings: ArrayLike) -> Array:
    """How far a series of headings is from each of the seven `SHAPES`.

    Each is the least Procrustes distance to that shape's templates: left- and right-handed, every
    way to cut the strides into flights, and spirals of 240° to 720°. The distance to a template
    with unequal flights, or to a spiral other than 330°, counts one and a half times.

    Parameters
    ----------
    headings : array_like, shape (k,) or (n, k)
        One series or n of them, in rad, with a heading for each stride.

    Returns
    -------
    ndarray, shape (7,) or (n, 7)
        From 0 to 1, in the order of `SHAPES`.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> stairs.SHAPES[stairs.shape_distances(stairs.template("Delta")).argmin()]
    'Delta'
    """
    many = np.iterable(headings) and np.iterable(next(iter(headings), None))
    signals = as_array("headings", headings, *((None, None) if many else (None,)))
    strides = signals.shape[-1]
    if strides == 0 or not np.isfinite(signals).all():
        raise InputError("Headings must be finite angles in rad, one for each stride.")
    kept = np.linspace(0, strides - 1, min(strides, MAX_STRIDES)).round().astype(int)
    needles = _unit(_needles(np.atleast_2d(signals)[:, kept]))

    distances = np.ones((len(needles), len(SHAPES)))
    for column, templates, penalty in _template_bank(len(kept)):
        for first in range(0, len(needles), BATCH):
            # In the plane, with landmarks as complex numbers, d² = 1 - |z₁ · conj(z₂)|².
            match = needles[first : first + BATCH] @ templates
            best = (match.real**2 + match.imag**2).max(axis=1)
            least = distances[first : first + BATCH, column]
            np.minimum(least, penalty * np.sqrt(np.maximum(1 - best, 0)), out=least)
    return distances if many else distances[0]


def _unit(needles: Array) -> Array:
    # The tails mirror the tips, so the figure is centred already and the tips say everything.
    return needles / np.linalg.norm(needles, axis=-1, keepdims=True)


@cache
def _template_bank(strides: int) -> list[tuple[int, Array, float]]:
    """Groups of templates: the index of their shape, conjugate needles (strides, n), a penalty."""
    bank = []
    for column, shape in enumerate(SHAPES):
        for signals, penalty in zip(_variants(shape, strides), (1, UNEVEN_PENALTY), strict=True):
            if len(signals):
                both_hands = np.vstack([signals, -signals])
                bank.append((column, _unit(_needles(both_hands)).conj().T, penalty))
    return bank


def _variants(shape: str, strides: int) -> tuple[Array, Array]:
    """A shape's left-handed heading signals (n, strides): the even ones, and the others."""
    if shape == "Spiral":
        usual = template(shape, strides)
        return usual[None], np.outer(OTHER_SPIRALS / SPIRAL_TURN, usual)
    corners = list(combinations(range(1, strides), FLIGHTS[shape] - 1))
    if not corners:
        return np.empty(0), np.empty(0)
    cuts = np.array(corners, dtype=int)
    flight = (np.arange(strides) >= cuts[:, :, None]).sum(axis=1)
    signals = np.radians(CORNER_DEGREES[shape]) * flight
    even = np.ptp(np.diff(cuts, prepend=0, append=strides), axis=1) <= 1
    return signals[even], signals[~even]


# --------------------------------------------------------------------------------------------------
# Song's Monte Carlo study: noisy headings, and how often each is named rightly.


TABLE_NOISE = float(np.radians(2.5))  # Table 5.1


def trial_signals(
    shape: str,
    trials: int,
    *,
    noise: float = TABLE_NOISE,
    offset: float = 0.0,
    strides: int = 12,
    seed: int = 0,
) -> Array:
    """Draw noisy headings on left-handed stairs with equal flights.

    Parameters
    ----------
    shape : str
        One of `SHAPES`.
    trials : int
        How many series to draw.
    noise : float
        The standard deviation of each stride's error, in rad.
    offset : float
        That of the error which a whole flight shares, in rad. The first flight has none.
    strides : int
        In each series.
    seed : int
        Of the random numbers.

    Returns
    -------
    ndarray, shape (trials, strides)
        In rad.

    Notes
    -----
    After Song (2022), section 5.1. Chapter 10 teaches it.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> [stairs.classify(headings) for headings in stairs.trial_signals("L", 3)]
    ['L', 'L', 'L']
    """
    ideal = template(shape, strides)
    whole("trials", trials, 1)
    noise = number("noise", noise, "rad", 0, np.pi)
    offset = number("offset", offset, "rad", 0, np.pi)
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    flight = flight_of_each_stride(np.ones(FLIGHTS[shape]), strides)
    offsets = rng.normal(0, offset, (trials, FLIGHTS[shape]))
    offsets[:, 0] = 0
    return ideal + offsets[:, flight] + rng.normal(0, noise, (trials, strides))


def confusion(
    trials: int = 10_000,
    *,
    noise: float = TABLE_NOISE,
    offset: float = 0.0,
    strides: int = 12,
    seed: int = 0,
) -> pd.DataFrame:
    """Count how often noisy headings of each shape are nearest to each shape.

    Parameters
    ----------
    trials : int
        For each true shape.
    noise, offset, strides, seed
        As in `trial_signals`.

    Returns
    -------
    pandas.DataFrame
        The confusion matrix, with a row for each true shape. As in the thesis, every trial gets an
        answer.

    Notes
    -----
    This is the study of Song (2022), section 5.1. Chapter 10 teaches it.

    Examples
    --------
    >>> from pdrkit import stairs
    >>> stairs.confusion(100).loc["U"].tolist()
    [0, 0, 0, 100, 0, 0, 0]
    """
    import pandas as pd

    counts = []
    for shape in SHAPES:
        signals = trial_signals(
            shape, trials, noise=noise, offset=offset, strides=strides, seed=seed
        )
        counts.append(np.bincount(shape_distances(signals).argmin(axis=1), minlength=len(SHAPES)))
    return pd.DataFrame(counts, index=pd.Index(SHAPES, name="true"), columns=list(SHAPES))
