"""Closing loops: a whole path solved as one sparse least-squares problem. See chapter 17.

Each step is an edge between two poses. A pose has five unknowns: x and y, the correction to the
dead-reckoned heading, the logarithm of the factor on the step length, and the heading's drift.
Known points and loop closures are further edges. Gauss-Newton minimises the squared residuals.
"""

from __future__ import annotations

from collections.abc import Iterable, Sized
from dataclasses import replace
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core import Array, InputError, Track, Wifi, as_array, check_type, step_rows
from ._fuse import corrected, north_found
from ._particles import DRIFT_TIME, SCALE_DISTANCE, Motion

POSE = 5  # unknowns
PHONE = Motion(
    heading_spread=0.1,
    heading_walk=0.008,
    drift_spread=0.001,
    scale_spread=0.05,
    position_noise=0.35,
)
FOOT = replace(
    PHONE, heading_walk=0.004, scale_spread=0.015, length_noise=0.02, position_noise=0.03
)
NO_COMPASS = 0.002  # rad/s, the drift of a track that has no north
POINT_SPREAD, LOOP_SPREAD = 0.5, 1.0  # m along each axis, unless the caller says
UNKNOWN = 1e3  # m or rad; a spread so wide that it says nothing
MIN_BASELINE = 3.0  # m
CAUCHY = 2.0  # standard deviations at which the robust loss halves a closure's weight
REJECTED = 0.1  # a closure whose weight ends below this is dropped
MAX_ITERATIONS, CONVERGED = 50, 2e-3  # the latter in m, for the largest move of an iteration


def optimize_track(
    track: Track,
    *,
    points: ArrayLike = (),
    loops: ArrayLike = (),
    known_start: bool = True,
    robust: bool = True,
    motion: Motion | None = None,
) -> Track:
    """Bend a dead-reckoned track as little as possible so that it meets what is known of it.

    With the residuals r, each divided by its standard deviation, and their Jacobian J, every
    iteration moves the poses by the solution dx of::

        (J' J) dx = -J' r

    Parameters
    ----------
    track : Track
        Dead reckoning, of a phone or a foot. Heights are left alone.
    points : (m, 3) or (m, 4) array
        Known positions: rows of t (s), x and y (m), and optionally their spread (m, else 0.5).
    loops : (j, 2) or (j, 3) array
        Loop closures: rows of two times (s) at which the walker was at one place, and optionally
        the spread of that (m, else 1). See `tag_loops` and `wifi_loops`.
    known_start : bool
        Whether the track begins at the right place. If not, the points place it.
    robust : bool
        Whether closures get the Cauchy loss, so that a false one is dropped, with a note.
    motion : Motion, optional
        How wrong the dead reckoning may be. Its slips are not used.

    Returns
    -------
    Track
        With the same rows and the covariance of each. `details["graph"]` holds `t`, `heading_bias`
        and `scale` for each pose, `loop_weights` from 0 to 1, and `iterations`.

    References
    ----------
    Lu and Milios (1997), Globally consistent range scan alignment for environment mapping.

    Examples
    --------
    >>> from pdrkit import Track, fusion
    >>> corners = [(0, 0, 0), (20, 0, 0), (20, 20, 0), (0, 20, 0), (2, 1, 0)]
    >>> track = Track([0, 15, 30, 45, 60], corners, heading=[0, 0, 1.6, 3.1, -1.5])
    >>> closed = fusion.optimize_track(track, loops=[(0, 60, 0.1)])
    >>> bool(abs(closed.xy[-1] - closed.xy[0]).max() < 0.05)
    True
    """
    if not isinstance(track, Track) or not np.isfinite(track.xy).all():
        raise InputError("optimize_track takes a Track with finite positions, from estimate_track.")
    check_type("motion", motion, Motion | None, "a fusion.Motion")
    points = _constraints("points", points, "t, x and y", 3, POINT_SPREAD, track, 1)
    loops = _constraints("loops", loops, "two times", 2, LOOP_SPREAD, track, 2)
    if not known_start and not len(points):
        raise InputError("An unknown start needs at least one known point. Pass points=.")
    rows = step_rows(track)
    if motion is None:
        motion = FOOT if track.mount == "foot" else PHONE
        motion = replace(motion, drift_spread=NO_COMPASS) if track.relative else motion
    # Two known places that lie well apart show which way a relative track went.
    places = np.vstack([points[:, 1:3], track.xy[: int(known_start)]])
    finds_north = track.relative and np.ptp(places, axis=0).max() > MIN_BASELINE
    motion = replace(motion, heading_spread=UNKNOWN) if finds_north else motion
    graph = _graph(track, rows, points, loops, known_start, motion)

    poses = _first_guess(track, rows, points, known_start, finds_north)
    poses, weights, factors, iterations = gauss_newton(graph, poses, np.ones(len(loops)), robust)
    if (rejected := weights < REJECTED).any():
        poses, weights, factors, more = gauss_newton(graph, poses, 1.0 - rejected, robust)
        iterations += more
    blocks = np.empty((len(rows), POSE, POSE))
    blocks[graph.order] = marginals(factors)

    notes = [
        f"The path was fitted to {len(points)} known points and {np.sum(~rejected)} loop closures."
    ]
    if rejected.any():
        first, second = loops[rejected][0, :2]
        notes.append(
            f"Warning: {rejected.sum()} of {len(loops)} loop closures did not fit the steps and "
            f"were dropped, the first between {first:.0f} s and {second:.0f} s."
        )
    # If all is well, the squared residuals add up to about two for each constraint.
    if np.sum(residuals(graph, poses, weights)[0] ** 2) > 25 + 4 * (len(points) + len(loops)):
        notes.append(
            "Warning: the constraints bend the path further than the steps should be wrong. Check "
            "their times, and that their positions are in metres."
        )
    xy, bias, scale = poses[:, :2], poses[:, 2], np.exp(poses[:, 3])
    details = {"t": track.t[rows], "loop_weights": weights, "iterations": iterations}
    details |= {"heading_bias": bias, "scale": scale}
    at = np.interp(np.arange(len(track)), rows, np.arange(len(rows)))
    bent = corrected(track, at, track.xy[rows], xy, bias, scale, blocks[:, :2, :2])
    bent = replace(bent, notes=(*track.notes, *notes), details={**track.details, "graph": details})
    return north_found(bent) if finds_north else bent


class Graph(NamedTuple):
    """The edges among n poses. All but the steps are linear: `matrix` @ poses should be `wanted`.

    moves: (n - 1,) m, each dead-reckoned step as east + i north.
    spreads: (n - 1,) m, the standard deviation of each step along each axis.
    matrix, wanted: divided by the standard deviations. The last rows are two for each closure.
    order: the poses in an order of elimination that keeps the factors sparse.
    """

    moves: Array
    spreads: Array
    matrix: scipy.sparse.csr_array
    wanted: Array
    order: Array


def gauss_newton(
    graph: Graph, poses: Array, allowed: Array, robust: bool
) -> tuple[Array, Array, scipy.sparse.linalg.SuperLU, int]:
    """The best poses (n, 5), the closures' weights, the factors of J' J, and the iterations."""
    unknowns = (POSE * graph.order[:, None] + np.arange(POSE)).ravel()
    weights = allowed
    for iteration in count(1):
        if robust:
            # Least squares with these weights, again and again, minimises the Cauchy loss.
            gaps = (graph.matrix @ poses.ravel())[len(graph.wanted) - 2 * len(allowed) :]
            weights = allowed / (1 + np.sum(gaps.reshape(-1, 2) ** 2, axis=1) / CAUCHY**2)
        r, J = residuals(graph, poses, weights)
        J = J.tocsc()[:, unknowns]
        factors = _factorise(J.T @ J, "NATURAL")
        change = np.empty_like(poses)
        change[graph.order] = factors.solve(-J.T @ r).reshape(-1, POSE)
        # The linear model holds for small turns only, so a step with a large one is shortened.
        poses = poses + change / max(1, np.abs(change[:, 2:4]).max() / 0.5)
        if np.abs(change[:, :2]).max() < CONVERGED or iteration == MAX_ITERATIONS:
            break
    return poses, weights, factors, iteration


def residuals(graph: Graph, poses: Array, weights: Array) -> tuple[Array, scipy.sparse.csr_array]:
    """Every residual in standard deviations, and their Jacobian by the flattened `poses`."""
    # As complex numbers, a step is turned and scaled by one product.
    stepped = graph.moves * np.exp(poses[1:, 3] + 1j * poses[1:, 2])
    miss = (np.diff(poses[:, 0] + 1j * poses[:, 1]) - stepped) / graph.spreads
    one = np.ones(len(stepped))
    # The slopes by x and y of the pose before, and by the first four unknowns of the pose after.
    slopes = np.array([-one, -1j * one, one, 1j * one, -1j * stepped, -stepped]) / graph.spreads
    edge = np.broadcast_to(np.arange(len(stepped)), slopes.shape)
    where = edge.ravel(), (POSE * edge + np.r_[0, 1, POSE + np.arange(4)][:, None]).ravel()
    steps = scipy.sparse.csr_array((slopes.ravel(), where), shape=(len(stepped), poses.size))
    root = np.r_[np.ones(len(graph.wanted) - 2 * len(weights)), np.repeat(np.sqrt(weights), 2)]
    linear = root * (graph.matrix @ poses.ravel() - graph.wanted)
    J = scipy.sparse.vstack([steps.real, steps.imag, scipy.sparse.diags_array(root) @ graph.matrix])
    return np.r_[miss.real, miss.imag, linear], J


def marginals(factors: scipy.sparse.linalg.SuperLU) -> Array:
    """The diagonal blocks (n, 5, 5) of the inverse of a factorised matrix: each pose's covariance.

    The whole inverse is dense. Takahashi's recursion works out only the blocks at which the factor
    is not zero, from the last pose to the first. On a plain chain it is the RTS smoother's.
    """
    upper = scipy.sparse.bsr_array(factors.U, blocksize=(POSE, POSE))
    upper.sort_indices()
    starts, columns = upper.indptr.tolist(), upper.indices.tolist()
    pivots = upper.data[starts[:-1]]
    inverse = np.linalg.inv(pivots)
    own = inverse * np.diagonal(pivots, axis1=1, axis2=2)[:, None] @ inverse.mT
    gains = np.repeat(inverse, np.diff(starts), axis=0) @ upper.data
    across: dict[tuple[int, int], Array] = {}
    zero = np.zeros((POSE, POSE))
    for k in reversed(range(len(own))):
        later, gain = columns[starts[k] + 1 : starts[k + 1]], gains[starts[k] + 1 : starts[k + 1]]
        if later:
            among = np.array([[across.get((i, j), zero) for j in later] for i in later])
            row = -(gain[:, None] @ among).sum(axis=0)
            own[k] -= (row @ gain.mT).sum(axis=0)
            for j, block in zip(later, row, strict=True):
                across[k, j], across[j, k] = block, block.T
        across[k, k] = own[k]
    return own


# --------------------------------------------------------------------------------------------------
# Finding loop closures.


SMOOTHING = 3.0  # s either side over which scans are averaged, as a single one is noisy
SIMILAR_FOR = 6.0  # s of walking over which two scans still count as alike
MIN_LOOP_TIME = 30.0  # s; scans that are closer in time are alike anyway
WIFI_SPREAD = 4.0  # m between two places whose scans are alike
WIFI_INTERVAL = 10.0  # s between closures; more of them would repeat one error


def tag_loops(tags: Iterable[tuple[float, str]]) -> Array:
    """Loop closures from tags: the same words, said again, mean "I am back here".

    Parameters
    ----------
    tags : list of (t, text)
        Such as `rec.annotations`. Case does not matter, and empty tags are passed over.

    Returns
    -------
    (j, 3) array
        Rows of two times (s) and a spread (m), for `optimize_track`.

    Examples
    --------
    >>> from pdrkit import fusion
    >>> fusion.tag_loops([(3, "Door"), (20, "lift"), (71, "door")]).tolist()
    [[3.0, 71.0, 1.0]]
    """
    times: dict[str, list[float]] = {}
    try:
        for t, text in sorted((float(t), " ".join(text.casefold().split())) for t, text in tags):
            times.setdefault(text, []).append(t)
    except (TypeError, ValueError, AttributeError):
        raise InputError("tags must be pairs of a time and a text, as rec.annotations.") from None
    pairs = [pair for text, when in times.items() if text for pair in pairwise(when)]
    return np.array([(*pair, LOOP_SPREAD) for pair in sorted(pairs)]).reshape(-1, 3)


def wifi_loops(wifi: Wifi | None) -> Array:
    """Loop closures from scans that are as alike as scans taken a few steps apart.

    It needs no survey. Likeness is the cosine between two scans' vectors of strengths.

    Parameters
    ----------
    wifi : Wifi or None
        The scans of one walk, `rec.wifi`.

    Returns
    -------
    (j, 3) array
        Rows of two times (s) and a spread (m), for `optimize_track`.
    """
    check_type("wifi", wifi, Wifi | None, "the scans of a recording, rec.wifi")
    if not wifi or np.ptp(wifi.t) < MIN_LOOP_TIME:
        return np.empty((0, 3))
    t, scan = np.unique(wifi.t, return_inverse=True)
    transmitter = np.unique(wifi.access_point, return_inverse=True)[1]
    # Squaring lets the near access points, which say most about the place, outweigh the faint.
    strength = np.maximum(wifi.rssi + 100, 1) ** 2
    window = np.exp(-0.5 * ((t[:, None] - t) / SMOOTHING) ** 2)
    vectors = scipy.sparse.csr_array((strength, (scan, transmitter)))
    vectors = scipy.sparse.csr_array(window * (window > 0.01)) @ vectors
    products = (vectors @ vectors.T).toarray()
    likeness = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    soon = np.searchsorted(t, t + SIMILAR_FOR).clip(max=len(t) - 1)
    threshold = np.median(likeness[np.arange(len(t) - 1), soon[:-1]])
    likeness[t[:, None] - t < MIN_LOOP_TIME] = 0
    earlier, best = likeness.argmax(axis=1), likeness.max(axis=1)
    chosen: list[int] = []
    for i in np.argsort(-best, kind="stable")[: np.sum(best > threshold)]:
        if np.all(np.abs(t[chosen] - t[i]) >= WIFI_INTERVAL):
            chosen.append(i)
    return np.array([(t[earlier[i]], t[i], WIFI_SPREAD) for i in sorted(chosen)]).reshape(-1, 3)


# --------------------------------------------------------------------------------------------------
# From a track and its constraints to a graph.


MAX_STANDING = 300.0  # s before and after a track in which the walker may have stood at its ends
MIN_SPREAD = 1e-5  # in any unit; an edge with none would make the equations singular


def _constraints(
    name: str, given: ArrayLike, what: str, width: int, spread: float, track: Track, times: int
) -> Array:
    """Checked rows of `width` numbers and a spread, of which the first few are `times`."""
    if isinstance(given, Sized) and not len(given):
        return np.empty((0, width + 1))
    rows = as_array(f"{name} (rows of {what})", given, None, None)
    if rows.shape[1] == width:
        rows = np.column_stack([rows, np.full(len(rows), spread)])
    if rows.shape[1] != width + 1 or not np.isfinite(rows).all() or rows[:, -1].min() <= 0:
        raise InputError(f"{name} must be finite rows of {what}, and perhaps a spread above 0.")
    when = rows[:, :times]
    if when.min() < track.t[0] - MAX_STANDING or when.max() > track.t[-1] + MAX_STANDING:
        raise InputError(
            f"{name} has times from {when.min():g} to {when.max():g}, but the track ends at "
            f"{track.t[-1]:.0f} s. Count seconds from the start of the recording."
        )
    return rows


def _graph(
    track: Track, rows: Array, points: Array, loops: Array, known_start: bool, motion: Motion
) -> Graph:
    sparse, t, n = scipy.sparse, track.t[rows], len(rows)
    moves = np.diff(track.xy[rows] @ [1, 1j])
    lengths = np.abs(moves)
    variance = motion.position_noise**2 * lengths + (motion.length_noise * lengths) ** 2 / 2
    if track.covariance is not None:
        # Across a gap in the recording the track's own uncertainty jumps, in every direction.
        jumps = np.diff(np.linalg.eigvalsh(track.covariance[rows, :2, :2])[:, 0])
        variance += np.maximum(jumps - 1, 0)

    def at(times: Array) -> scipy.sparse.csr_array:
        """The matrix that interpolates the poses at these times."""
        index = np.interp(times, t, np.arange(n))
        before, row = index.astype(int), np.arange(len(times))
        where = np.r_[row, row], np.r_[before, np.minimum(before + 1, n - 1)]
        return sparse.csr_array((np.r_[1 - index % 1, index % 1], where), shape=(len(times), n))

    first = sparse.eye_array(1, n)
    difference = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    position, heading, scale, drift = np.split(np.eye(POSE), [2, 3, 4])
    dt, of = np.diff(t), sparse.kron  # of(poses, unknowns) picks those unknowns of those poses
    drifted = sparse.diags_array(dt, shape=(n - 1, n))
    # Each is a linear function of the poses, what it should be, and how exactly.
    edges: list[tuple[Any, Any, Any]] = [
        (of(first, position), track.xy[0], motion.start_spread if known_start else UNKNOWN**2),
        (of(first, heading), 0, motion.heading_spread),
        (of(first, scale), 0, motion.scale_spread),
        (of(first, drift), 0, motion.drift_spread),
        (of(difference, heading) - of(drifted, drift), 0, motion.heading_walk * np.sqrt(dt)),
        (of(difference, scale), 0, motion.scale_spread * np.sqrt(2 * lengths / SCALE_DISTANCE)),
        (of(difference, drift), 0, motion.drift_spread * np.sqrt(2 * dt / DRIFT_TIME)),
        (of(at(points[:, 0]), position), points[:, 1:3].ravel(), np.repeat(points[:, 3], 2)),
        (of(closures := at(loops[:, 1]) - at(loops[:, 0]), position), 0, np.repeat(loops[:, 2], 2)),
    ]
    matrices, wanted = [], []
    for matrix, value, spread in edges:
        weight = np.ones(matrix.shape[0]) / np.maximum(spread, MIN_SPREAD)
        matrices.append(sparse.csr_array(matrix).multiply(weight[:, None]))
        wanted.append(weight * value)
    links = abs(sparse.vstack([difference, closures]))
    order = np.argsort(_factorise(links.T @ links + sparse.eye_array(n), "MMD_AT_PLUS_A").perm_c)
    spreads = np.sqrt(variance + 1e-6)
    return Graph(moves, spreads, sparse.vstack(matrices, "csr"), np.concatenate(wanted), order)


def _factorise(matrix: scipy.sparse.sparray, order: str) -> scipy.sparse.linalg.SuperLU:
    """scipy has no sparse Cholesky factorisation, but LU without pivoting is the same thing."""
    symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return scipy.sparse.linalg.splu(matrix.tocsc(), order, **symmetric)


def _first_guess(
    track: Track, rows: Array, points: Array, known_start: bool, turned: bool
) -> Array:
    """The dead reckoning, shifted and turned onto the points where its start or north is open."""
    path, known = track.xy[rows] @ [1, 1j], points[:, 1:3] @ [1, 1j]
    reckoned = track.at(points[:, 0])[:, :2] @ [1, 1j]
    pivot, target = (path[0], path[0]) if known_start else (reckoned.mean(), known.mean())
    turn = np.angle(np.vdot(reckoned - pivot, known - target)) if turned else 0.0
    path = target + (path - pivot) * np.exp(1j * turn)
    poses = np.zeros((len(path), POSE))
    poses[:, 0], poses[:, 1], poses[:, 2] = path.real, path.imag, turn
    return poses
