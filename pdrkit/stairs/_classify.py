"""Naming a staircase: the template nearest to its heading signal in Procrustes distance."""

from collections.abc import Iterable
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, as_array
from ._shapes import CORNER_DEGREES, FLIGHTS, SHAPES, SPIRAL_TURN, known_shape, template

FEWEST_STRIDES = 3
MOST_STRIDES = 24  # longer signals are thinned: the ways to cut a Square grow with the cube
OTHER_SPIRALS = np.radians(np.arange(240, 721, 15))
# Among the many uneven templates, one will fit a noisy signal by luck. So they must fit better.
UNEVEN_HANDICAP = 1.5
BATCH = 500  # signals at a time, so that the products stay in the processor's cache


def landmarks(headings: ArrayLike) -> Array:
    """The configuration matrix (2k, 2) of k headings in rad.

    Each stride is a compass needle on a common pivot, and its two ends are landmarks: first all
    the tips, then all the tails. Turning the whole walk turns this figure and leaves its shape
    alone. Every corner may add an error, so the needles shrink from 2 to 1 along the way.
    """
    tips = _needles(as_array("headings", headings, None))
    ends = np.concatenate([tips, -tips])
    return np.column_stack([ends.real, ends.imag])


def shape_distances(headings: ArrayLike) -> Array:
    """How far headings (k,) in rad are from each of `SHAPES`: (7,), from 0 to 1.

    Each is the least Procrustes distance to that shape's templates: both hands, every way to cut
    the strides into flights, and spirals of 240° to 720°. The distance to a template with unequal
    flights, or to a spiral other than 330°, counts one and a half times.
    Many signals (n, k) give (n, 7).
    """
    many = np.iterable(headings) and np.iterable(next(iter(headings), None))
    signals = as_array("headings", headings, *((None, None) if many else (None,)))
    strides = signals.shape[-1]
    if strides == 0 or not np.isfinite(signals).all():
        raise InputError("Headings must be finite angles in rad, one for each stride.")
    kept = np.linspace(0, strides - 1, min(strides, MOST_STRIDES)).round().astype(int)
    needles = _unit(_needles(np.atleast_2d(signals)[:, kept]))

    distances = np.ones((len(needles), len(SHAPES)))
    for column, templates, handicap in _template_bank(len(kept)):
        for first in range(0, len(needles), BATCH):
            # In the plane, with landmarks as complex numbers, d² = 1 - |z₁ · conj(z₂)|².
            match = needles[first : first + BATCH] @ templates
            best = (match.real**2 + match.imag**2).max(axis=1)
            least = distances[first : first + BATCH, column]
            np.minimum(least, handicap * np.sqrt(np.maximum(1 - best, 0)), out=least)
    return distances if many else distances[0]


def classify(
    headings: ArrayLike, *, among: Iterable[str] = SHAPES, limit: float = 0.5, margin: float = 0.0
) -> str | None:
    """The shape of the staircase on which these headings (k,) in rad were walked, or None.

    None means "not sure": there are under three strides, the nearest of the shapes in `among` is
    further than `limit`, or the runner-up is within `margin` (0.1 is a tenth) of its distance.
    """
    headings = as_array("headings", headings, None)
    candidates = {known_shape(shape) for shape in ([among] if isinstance(among, str) else among)}
    if len(headings) < FEWEST_STRIDES or not candidates:
        return None
    distances = np.where(np.isin(SHAPES, list(candidates)), shape_distances(headings), np.inf)
    best, second = np.sort(distances)[:2]
    sure = best <= limit and second >= (1 + margin) * best
    return SHAPES[distances.argmin()] if sure else None


def _needles(headings: Array) -> Array:
    return np.linspace(2, 1, headings.shape[-1]) * np.exp(1j * headings)


def _unit(needles: Array) -> Array:
    # The tails mirror the tips, so the figure is centred already and the tips say everything.
    return needles / np.linalg.norm(needles, axis=-1, keepdims=True)


@cache
def _template_bank(strides: int) -> list[tuple[int, Array, float]]:
    """Groups of templates: the index of their shape, conjugate needles (strides, n), handicap."""
    bank = []
    for column, shape in enumerate(SHAPES):
        for signals, handicap in zip(_variants(shape, strides), (1, UNEVEN_HANDICAP), strict=True):
            if len(signals):
                both_hands = np.vstack([signals, -signals])
                bank.append((column, _unit(_needles(both_hands)).conj().T, handicap))
    return bank


def _variants(shape: str, strides: int) -> tuple[Array, Array]:
    """A shape's left-handed heading signals (n, strides): the even ones, and the others."""
    if shape == "Spiral":
        usual = template(shape, strides)
        # Nobody turns a right angle with every stride: that would be a Square.
        totals = OTHER_SPIRALS[np.pi / 3 * (strides - 1) >= OTHER_SPIRALS]
        return usual[None], np.outer(totals / SPIRAL_TURN, usual)
    corners = list(combinations(range(1, strides), FLIGHTS[shape] - 1))
    if not corners:
        return np.empty(0), np.empty(0)
    cuts = np.array(corners, dtype=int)
    flight = (np.arange(strides) >= cuts[:, :, None]).sum(axis=1)
    signals = np.radians(CORNER_DEGREES[shape]) * flight
    even = np.ptp(np.diff(cuts, prepend=0, append=strides), axis=1) <= 1
    return signals[even], signals[~even]
