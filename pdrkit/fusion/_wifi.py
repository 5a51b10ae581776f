"""Wi-Fi fingerprints: a smooth radio map from a survey, and scans as evidence. See chapter 16.

The map gives a mean and a spread for each access point's strength at any place. A scan's
likelihood compares what was heard with that, and allows that the scan may fit no surveyed place.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import scipy
import shapely
from numpy.typing import ArrayLike

from ..core import (
    Array,
    InputError,
    RadioMap,
    Recording,
    Wifi,
    as_array,
    check_is_recording,
    check_type,
    interpolate,
    number,
)
from ._particles import Cloud, Source, cell_numbers

FAINT = -110.0  # dBm, too faint to hear: expected of an access point that was not heard nearby
FAINT_SHARE = 5e-5  # of the readings nearby; an access point that is heard as seldom is half faint
BANDWIDTH = 2.0  # m over which the survey's readings are averaged
FADING = 4.0  # dB by which a reading differs from the survey's at the very same place
GRADIENT = 2.0  # dB of further spread for each metre from the nearest surveyed place
CELL = 1.5  # m; readings within one such square are added up in advance
MAX_AGE = 4.0  # s; an older reading was taken somewhere else
PATH_MARGIN = 1.0  # s beyond either end of a path in which its end is still near enough


def radio_map(survey: Iterable[tuple[Recording, ArrayLike]]) -> RadioMap:
    """Make a radio map from walks whose paths are known.

    Parameters
    ----------
    survey : list of (Recording, (n, 3) array)
        Each recording with its path: rows of t (s, on the recording's clock), x and y (m, in the
        plan's frame). The walker is taken to go straight and steadily from row to row, so mark
        every corner and stop. Walks without scans are passed over.

    Returns
    -------
    RadioMap
        For `estimate_track(rec, radio=...)`. One map serves one floor.

    Examples
    --------
    >>> from pdrkit import Recording, core, fusion
    >>> scans = core.Wifi(t=[0, 5, 10], access_point=[7, 7, 7], rssi=[-40, -60, -80])
    >>> rec = Recording.from_arrays([0, 10], wifi=scans)
    >>> radio = fusion.radio_map([(rec, [(0, 0, 0), (10, 20, 0)])])
    >>> mean, spread = fusion.expected_rssi(radio, [(10, 0), (10, 15)], [7])
    >>> round(float(mean[0, 0])), bool(spread[1, 0] > 3 * spread[0, 0])
    (-60, True)
    """
    xy, used = [], []
    for rec, path in _known_paths(survey):
        if rec.wifi:
            heard = rec.wifi.t - rec.wifi.age
            rows = (heard >= path[0, 0] - PATH_MARGIN) & (heard <= path[-1, 0] + PATH_MARGIN)
            rows &= rec.wifi.age < MAX_AGE
            xy.append(interpolate(heard[rows], path[:, 0], path[:, 1:]))
            used.append(rec.wifi[rows])
    if not sum(map(len, used)):
        raise InputError(
            "The survey has no Wi-Fi scan within the times of its paths. Record with Wi-Fi on (an "
            "iPhone cannot), and count a path's times in seconds from the start of its recording."
        )
    access_point = np.concatenate([wifi.access_point for wifi in used])
    return RadioMap(np.vstack(xy), access_point, np.concatenate([wifi.rssi for wifi in used]))


def expected_rssi(radio: RadioMap, xy: ArrayLike, access_points: ArrayLike) -> tuple[Array, Array]:
    """The strengths to expect, by kernel regression on the survey.

    Parameters
    ----------
    radio : RadioMap
        The survey.
    xy : (n, 2) array
        Places in m.
    access_points : (k,) array of int
        The transmitters. One that the survey never heard is expected to be faint.

    Returns
    -------
    mean, spread : (n, k) arrays
        In dBm and dB. The spread grows with the distance from the survey.
    """
    check_type("radio", radio, RadioMap, "a radio map, such as fusion.radio_map makes")
    places, known, sums, totals = _cells(radio)
    xy, wanted = as_array("xy", xy, None, 2), np.ravel(access_points)
    columns = np.searchsorted(known, wanted).clip(max=len(known) - 1)
    squared = scipy.spatial.distance.cdist(xy, places, "sqeuclidean").astype(np.float32)
    # Unlike a Gaussian, this kernel still tells near from far where all of the survey is far.
    kernel = (1 + squared / (2 * BANDWIDTH) ** 2) ** -2
    kernel /= (kernel @ totals)[:, None]
    count, first, second = (
        kernel @ (each[:, columns].toarray() * (known[columns] == wanted)) for each in sums
    )
    mean = first / (count + FAINT_SHARE)
    scatter = np.maximum(second - mean * first, 0) / (count + FAINT_SHARE)
    variance = FADING**2 + scatter + GRADIENT**2 * squared.min(axis=1, keepdims=True)
    return FAINT + mean, np.sqrt(variance)


@lru_cache(maxsize=4)
def _cells(radio: RadioMap) -> tuple[Array, Array, list[scipy.sparse.csc_array], Array]:
    """The surveyed places, the access points, their sums of strengths to the powers 0, 1 and
    2, and the number of readings at each place."""
    cell = _squares(radio.xy, CELL)[1]
    known, column = np.unique(radio.access_point, return_inverse=True)
    totals = np.bincount(cell)
    places = np.column_stack([np.bincount(cell, axis) / totals for axis in radio.xy.T])
    above = (radio.rssi - FAINT).astype(np.float32)
    sums = [scipy.sparse.csc_array((above**power, (cell, column))) for power in range(3)]
    return places, known, sums, totals.astype(np.float32)


def _known_paths(survey: Iterable[tuple[Recording, ArrayLike]]) -> list[tuple[Recording, Array]]:
    """The pairs, checked, and each path in order of time and without unknown rows."""
    pairs = []
    for pair in survey if isinstance(survey, Iterable) else [survey]:
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError("A survey is a list of pairs: [(rec, path), ...].")
        check_is_recording(rec := pair[0])
        path = as_array(f"The path of {rec.name} (rows of t, x and y)", pair[1], None, 3)
        path = path[np.isfinite(path).all(axis=1)]
        if not len(path) or path[:, 0].min() > rec.t[-1] + MAX_AGE or path[:, 0].max() < -MAX_AGE:
            raise InputError(
                f"The path of {rec.name} has no row within its {rec.duration:.0f} s. Count the "
                "times in seconds from the start of the recording."
            )
        pairs.append((rec, path[np.argsort(path[:, 0], kind="stable")]))
    return pairs


# --------------------------------------------------------------------------------------------------
# Scans as evidence for the particle filter.


FREEDOM = 4  # degrees of freedom of Student's t, whose tails forgive a moved access point
INDEPENDENT = 8  # readings that a scan is worth at most, as its errors are shared among them
POOR_FIT = -3.1  # mean log-likelihood of a reading at which a scan may as well be off the map
# The share of a scan's access points that the survey must have heard. The map expects all others
# to be faint, so a faint scan from another building would match everywhere.
MIN_KNOWN = 0.25
CORRELATION_TIME = 12.0  # s for which scans repeat the same error of the map
GRID = 1.0  # m between the places at which a cloud's likelihood is worked out
MAX_PLACES = 500  # at which one scan is compared with the map
OFFSETS = np.arange(-16, 17, 2.0)  # dB by which one phone may read higher than another
CLEAR_MATCH = 5.5  # log ratio; a worse match may be to the wrong place, and says nothing of that
OFFSET_SPREAD = 6.0  # dB


def wifi_source(wifi: Wifi, radio: RadioMap, *, offset: float | None = None) -> Source:
    """Wi-Fi scans as evidence for `fuse`.

    Each reading has a Student's t likelihood around the map's mean. The scan's likelihood is
    mixed with a constant, which stands for a place that the survey missed. So a poor match pulls
    the particles nowhere, and a scan that matches no surveyed place is ignored, with a note.

    Parameters
    ----------
    wifi : Wifi
        The scans of the walk, `rec.wifi`.
    radio : RadioMap
        The survey of its floor.
    offset : float, optional
        How many dB this phone reads higher than the survey's. By default the scans tell.

    Returns
    -------
    Source
        With it, `fuse` can find an unknown start even without a plan.
    """
    check_type("wifi", wifi, Wifi, "the scans of a recording, rec.wifi")
    check_type("radio", radio, RadioMap, "a radio map, such as fusion.radio_map makes")
    wifi = wifi[wifi.age < MAX_AGE]
    surveyed, known, *_ = _cells(radio)
    places = surveyed[np.unique(_squares(surveyed, 2 * CELL)[1], return_index=True)[1]]
    scans = [wifi[wifi.t == t] for t in wifi.times]
    scans = [scan for scan in scans if np.isin(scan.access_point, known).mean() >= MIN_KNOWN]
    # One prediction for all the walk's access points costs far less than one for each scan.
    heard = np.unique(wifi.access_point)
    mean, spread = expected_rssi(radio, places, heard)
    columns = [np.searchsorted(heard, scan.access_point) for scan in scans]

    def evidence(i: int, offset: float) -> Array:
        return _log_ratio(scans[i].rssi - offset, mean[:, columns[i]], spread[:, columns[i]])

    notes = []
    if offset is None:
        some = range(0, len(scans), len(scans) // 10 + 1)
        fits = [sum(max(evidence(i, each).max(), CLEAR_MATCH) for i in some) for each in OFFSETS]
        offset = float(OFFSETS[np.argmax(np.array(fits) - (OFFSETS / OFFSET_SPREAD) ** 2)])
        if abs(offset) > OFFSET_SPREAD / 2:
            side = "higher" if offset > 0 else "lower"
            notes.append(
                f"This phone seems to read Wi-Fi {abs(offset):.0f} dB {side} than the map."
            )
    shift = number("offset", offset, "dB")
    fit = [evidence(i, shift) for i in range(len(scans))]
    matched = [i for i in range(len(scans)) if fit[i].max() > 0]
    if not wifi:
        notes = ["Warning: the recording has no Wi-Fi scans, so the radio map was not used."]
    elif not matched:
        notes = [
            "Warning: no Wi-Fi scan matches the radio map, so Wi-Fi was not used. Check that it is "
            "the map of this floor, and that the survey covers the walk."
        ]
    elif ignored := len(wifi.times) - len(matched):
        notes.append(
            f"{ignored} of {len(wifi.times)} Wi-Fi scans matched nothing in the radio map, and "
            "were ignored."
        )
    t = np.array([scans[i].t[0] for i in matched])
    weight = np.clip(np.diff(t, prepend=-np.inf) / CORRELATION_TIME, 0, 1)

    tree = scipy.spatial.KDTree(places)

    def log_likelihood(cloud: Cloud, k: int) -> Array:
        scan, (centres, square) = scans[matched[k]], _squares(cloud.xy, GRID)
        if len(centres) <= MAX_PLACES:
            ratio = _log_ratio(scan.rssi - shift, *expected_rssi(radio, centres, scan.access_point))
        else:  # a search covers so much ground that the nearest surveyed place has to do
            distance, nearest = tree.query(centres, distance_upper_bound=5 * BANDWIDTH)
            ratio = np.append(fit[matched[k]], 0)[nearest] - (distance / BANDWIDTH) ** 2 / 4
        return weight[k] * np.logaddexp(ratio, 0)[square]

    area = shapely.MultiPoint(places).buffer(5 * BANDWIDTH, quad_segs=2) if matched else None
    return Source(log_likelihood, t, name="wifi", area=area, notes=tuple(notes))


def _log_ratio(rssi: Array, mean: Array, spread: Array) -> Array:
    """How much better (n,) each place explains a scan (k,) than being off the map does."""
    squared = ((rssi.astype(np.float32) - mean) / spread) ** 2
    each = -(FREEDOM + 1) / 2 * np.log1p(squared / FREEDOM) - np.log(spread)
    return min(len(rssi), INDEPENDENT) * (each.mean(axis=1, dtype=float) - POOR_FIT)


def _squares(xy: Array, size: float) -> tuple[Array, Array]:
    """The centres of the squares that hold the positions `xy`, and which holds each."""
    indices = np.round(xy / size)
    which = cell_numbers(indices, 1)
    centres = np.empty((which.max() + 1, 2))
    centres[which] = size * indices
    return centres, which
