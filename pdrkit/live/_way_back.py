"""Ways from the end of a track to an earlier point of it, as lines and as words.

A shortcut is Dijkstra's shortest path through the points of the trace. The way round a plan's walls
is A* through the corners that can see each other.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..core import Array, InputError, Plan, Track, check_choice
from ..core.frames import wrap

JOIN_DISTANCE = 1.0  # m within which two parts of the trace are taken to be one place
CLEARANCES = (0.3, 0.05)  # m to keep from walls; the second where the first finds no way
LEG_TOLERANCE = 0.6  # m by which a leg of the trace may stray from a straight line
MIN_LEG = 1.0  # m that is worth an instruction
# The greatest angle, in degrees, of each kind of turn.
TURNS = {20: "Go straight on", 55: "Bear {}", 125: "Turn {}", 155: "Turn sharp {}"}


@dataclass(frozen=True, eq=False)
class Way:
    """A way from the walker to an item.

    Attributes
    ----------
    points : ndarray, shape (n, 2)
        x and y in m, beginning at the walker.
    instructions : tuple of str
        The same way, turn by turn.
    """

    points: Array
    instructions: tuple[str, ...]

    @property
    def length(self) -> float:
        """Metres to walk."""
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    def __str__(self) -> str:
        return "\n".join(f"{n}. {line}" for n, line in enumerate(self.instructions, 1))

    def __repr__(self) -> str:
        return f"Way({self.length:.1f} m, {len(self.instructions)} instructions)"


def way_back(track: Track, t: float, method: str = "shortcut", plan: Plan | None = None) -> Way:
    """Find the way from the end of a track to where the walker was at an earlier time.

    Parameters
    ----------
    track : Track
        The walk so far.
    t : float
        The earlier time, in s.
    method : {"retrace", "shortcut", "plan"}
        "retrace" goes back along the trace. "shortcut" goes along any part of it, changing over
        where it comes within a metre of itself and no wall is between. "plan" is the shortest way
        round the walls, also where the walker has not been.
    plan : Plan, optional
        The walls. The method "plan" needs it.

    Returns
    -------
    Way
        Its points, and instructions that start from the direction of the last step.

    Notes
    -----
    Chapter 07 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import Steps, live, walk
    >>> steps = Steps(np.arange(1, 9) / 2, length=np.ones(8))
    >>> track = walk.dead_reckon(steps, np.radians([0] * 5 + [90] * 3))
    >>> print(live.way_back(track, 0))
    1. Turn round and walk 3 m.
    2. Turn right and walk 5 m.
    3. Look around: it should be here.
    """
    check_choice("way back", method, ("retrace", "shortcut", "plan"))
    if not np.isfinite(t):
        raise InputError(f"t must be the time, in s, at which the item was put down; got {t}.")
    goal = int(np.searchsorted(track.t, t))
    trace = np.insert(track.xy, goal, track.at(t)[0, :2], axis=0)
    if method == "plan":
        if plan is None:
            raise InputError("The way round the walls needs a plan. Give one, or use 'shortcut'.")
        points = corners = _round_walls(plan, trace[-1], trace[goal])
    else:
        points = trace[goal:][::-1] if method == "retrace" else _across_loops(trace, goal, plan)
        line = shapely.LineString([*points, points[-1]])
        corners = shapely.get_coordinates(line.simplify(LEG_TOLERANCE, preserve_topology=False))
    return Way(points, _instructions(corners, track.heading[-1]))


def _across_loops(trace: Array, goal: int, plan: Plan | None) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra
    from scipy.spatial import KDTree

    n = len(trace)
    near = KDTree(trace).query_pairs(JOIN_DISTANCE, output_type="ndarray")
    near = near[near[:, 1] - near[:, 0] > 1]
    if plan is not None and len(near):
        walls = shapely.STRtree(shapely.linestrings(plan.barriers))
        near = np.delete(near, walls.query(shapely.linestrings(trace[near]), "intersects")[0], 0)
    a, b = np.vstack([near, np.column_stack([np.arange(n - 1), np.arange(1, n)])]).T
    lengths = np.linalg.norm(trace[a] - trace[b], axis=1) + 1e-9  # a zero would mean no link
    graph = coo_array((lengths, (a, b)), shape=(n, n)).tocsr()
    _, nearer = dijkstra(graph, directed=False, indices=goal, return_predecessors=True)
    return trace[_path(nearer, n - 1, goal)]


def _path(leads_to: Array, first: int, last: int) -> list[int]:
    """The points from `first` to `last`, given the point to which each one leads."""
    path = [first]
    while path[-1] != last:
        path.append(leads_to[path[-1]])
    return path


def _round_walls(plan: Plan, here: Array, there: Array) -> Array:
    for clearance in CLEARANCES:
        free = plan.walkable.buffer(-clearance, join_style="mitre", mitre_limit=2)
        if plan.walls is not None:
            free -= plan.walls.buffer(clearance, cap_style="square", join_style="mitre")
        if free.is_empty:
            continue
        # A trace that has drifted into a wall means the nearest place where one can stand.
        ends = [shapely.shortest_line(free, shapely.Point(xy)).coords[0] for xy in (here, there)]
        for part in shapely.get_parts(free):
            if shapely.dwithin(part, shapely.points(ends), 1e-6).all():
                return _shortest_path(part, np.array(ends))
    raise InputError(
        f"On {plan.name} no way leads from here to the item: the trace may have drifted through "
        "a wall. Use the method 'shortcut' or 'retrace'."
    )


def _shortest_path(free: shapely.Polygon, ends: Array) -> Array:
    """A* from ends[0] to ends[1]. A shortest way bends only at corners that jut into `free`."""
    corners = [ends]
    for ring in shapely.get_rings(shapely.orient_polygons(free)):
        z = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
        jutting = z[((np.roll(z, -1) - z) * np.conj(z - np.roll(z, 1))).imag < 0]
        corners.append(np.column_stack([jutting.real, jutting.imag]))
    points = np.vstack(corners)
    free = free.buffer(1e-4, join_style="mitre")  # so that a way along an edge is inside
    shapely.prepare(free)

    to_go = np.linalg.norm(points - points[1], axis=1)
    walked, came_from = np.full(len(points), np.inf), np.zeros(len(points), dtype=int)
    walked[0], waiting = 0.0, {0}
    while (at := min(waiting, key=lambda corner: walked[corner] + to_go[corner])) != 1:
        waiting.remove(at)
        via = walked[at] + np.linalg.norm(points - points[at], axis=1)
        better = np.flatnonzero(via < walked)
        sights = np.stack(np.broadcast_arrays(points[at], points[better]), axis=1)
        better = better[shapely.contains_properly(free, shapely.linestrings(sights))]
        walked[better], came_from[better] = via[better], at
        waiting.update(better.tolist())
    return points[_path(came_from, 1, 0)[::-1]]


def _instructions(corners: Array, facing: float) -> tuple[str, ...]:
    """One line for each leg. Short legs, and those that hardly turn, join the one before."""
    legs: list[complex] = []
    for leg in np.diff(corners @ [1, 1j]):
        while legs and (
            abs(np.angle(leg * np.conj(legs[-1]), deg=True)) < min(TURNS)
            or min(abs(leg), abs(legs[-1])) < MIN_LEG
        ):
            leg += legs.pop()
        legs.append(leg)
    lines = []
    for leg in (leg for leg in legs if abs(leg) >= MIN_LEG):
        turn, facing = np.degrees(wrap(np.angle(leg) - facing)), np.angle(leg)
        words = next((words for most, words in TURNS.items() if abs(turn) < most), "Turn round")
        words = words.format("left" if turn > 0 else "right")
        lines.append(
            f"{words}{' for' if abs(turn) < min(TURNS) else ' and walk'} {abs(leg):.0f} m."
        )
    return (*lines, "Look around: it should be here.")
