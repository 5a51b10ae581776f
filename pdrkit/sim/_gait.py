"""From a route and a walker to footfalls: where and when each foot lands.

Steps are laid out first, by chance and by the room that the route leaves. The body's motion
follows from them, so no step length ever comes from a sensor signal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..core._arrays import Array, interpolate
from ._curves import smooth, to_world
from ._legs import STOPS, Leg, trace
from ._route import Route
from ._walker import Walker, habit, usual_step

SETTLE = 0.6  # s of standing at an end of the route that has no stop of its own
LEAD, TAIL = 1.1, 0.5  # step durations before a bout's first footfall, and after its last
# Turning uses up steps as if it were distance (m/rad): little in passing, more on the spot.
CORNER_COST, PIVOT_COST = 0.12, 0.45


@dataclass(frozen=True)
class Gait:
    """A walk as k footfalls; the even ones are the right foot's. Places are relative to the start.

    t, period: (k,) s, when the foot lands and how long that step took.
    foot: (k, 4) x, y, z and heading of the footprint. Lifts are left out of z.
    trunk: (k, 4) the same for the body, which is then midway between the feet.
    length: (k,) m that the body advanced, seen from above.
    stairs: (k,) 1 for a step up a stair, -1 for one down, otherwise 0.
    bouts: (b, 2) the first and the last footfall of each stretch between stops.
    leg_times: (legs, 2) s, when each leg of the route begins and ends.
    """

    t: Array
    period: Array
    foot: Array
    trunk: Array
    length: Array
    stairs: Array
    bouts: Array
    leg_times: Array
    duration: float
    route: Route

    def stops(self, *kinds: str) -> list[tuple[float, float, Leg]]:
        """The start and end (s) of each stop of these kinds, with its leg."""
        timed = zip(self.leg_times.tolist(), self.route._legs, strict=True)
        return [(start, end, leg) for (start, end), leg in timed if leg.kind in kinds]

    def per_step(self, t: Array, values: Array, sigma: float = 0.1) -> Array:
        """A smooth curve at `t` that follows one value a step, and is 0 while the walker stands."""
        return smooth(self._curve(t, values, np.zeros(self.bouts.shape), 0.0), sigma)

    def phase(self, t: Array) -> Array:
        """Steps counted continuously: footfall k happens at phase k."""
        phase = self._curve(t, np.arange(len(self.t)), self.bouts + [TAIL - 1, TAIL], 0.0)
        return smooth(phase, 0.06)

    def path(self, t: Array) -> Array:
        """x, y, z and heading (n, 4) of the body, without its bounce and sway or any lift."""
        start = np.array([0, 0, 0, self.route.heading])
        rests = np.vstack([start, self.trunk[self.bouts[:, 1]]])
        ends = np.stack([rests[:-1], rests[1:]], axis=1)
        columns = [self._curve(t, self.trunk[:, i], ends[:, :, i], start[i]) for i in range(4)]
        return smooth(np.column_stack(columns), 0.16)

    def _curve(self, t: Array, values: Array, ends: Array, default: float) -> Array:
        """Straight lines through `values` at the footfalls and `ends` (b, 2) around each bout."""
        if len(self.t) == 0:
            return np.full(len(t), default)
        edges = self.t[self.bouts] + self.period[self.bouts] * [-LEAD, TAIL]
        times = np.concatenate([self.t, edges.ravel()])
        order = np.argsort(times, kind="stable")
        return np.interp(t, times[order], np.concatenate([values, ends.ravel()])[order])


def plan_gait(route: Route, walker: Walker, rng: np.random.Generator) -> Gait:
    """Lay the walker's steps along the route."""
    legs = route._legs
    poses = trace([leg._replace(rise=0) if leg.kind == "lift" else leg for leg in legs], 0.0)
    poses[:, :3] = to_world(np.array(route.heading), poses[:, :3])
    poses[:, 3] += route.heading
    whims = _whims(walker, rng)
    clock = 0.0 if legs[0].kind in STOPS else SETTLE
    rows, bouts, leg_times = [np.empty((0, 12))], [], []
    count = 0
    for standing, group in groupby(range(len(legs)), lambda i: legs[i].kind in STOPS):
        indices = list(group)
        first, stop = indices[0], indices[-1] + 1
        if standing:
            edges = clock + np.cumsum([0, *(leg.duration for leg in legs[first:stop])])
        else:
            bout, edges = _bout(legs[first:stop], poses[first : stop + 1], walker, whims, count)
            bout[:, 0] += clock
            edges += clock
            rows.append(bout)
            bouts.append((count, count + len(bout) - 1))
            count += len(bout)
        leg_times.append(np.column_stack([edges[:-1], edges[1:]]))
        clock = edges[-1]
    steps = np.vstack(rows)
    return Gait(
        t=steps[:, 0],
        period=steps[:, 1],
        length=steps[:, 2],
        stairs=steps[:, 3],
        foot=steps[:, 4:8],
        trunk=steps[:, 8:12],
        bouts=np.array(bouts, dtype=int).reshape(-1, 2),
        leg_times=np.vstack(leg_times),
        duration=float(clock + (0.0 if legs[-1].kind in STOPS else SETTLE)),
        route=route,
    )


def _whims(walker: Walker, rng: np.random.Generator) -> Iterator[Array]:
    """For each step: factors on its length and duration, and how far (m) it lands to the left."""
    memory = 0.95  # a mood lasts some twenty steps
    mood = rng.normal(size=4)
    while True:
        mood = memory * mood + np.sqrt(1 - memory**2) * rng.normal(size=4)
        hurry, reach, rhythm, drift = mood
        chance = rng.normal(size=3)
        # Hurry makes steps both longer and quicker; the other moods change only one of the two.
        length = 0.5 * hurry + 0.6 * reach + 0.62 * chance[0]
        period = -0.5 * hurry + 0.3 * rhythm + 0.55 * chance[1]
        factors = np.exp(walker.variation * np.array([length, period]))
        yield np.array([*factors, walker.variation * (1.2 * drift + 0.55 * chance[2])])


def _bout(
    legs: tuple[Leg, ...], poses: Array, walker: Walker, whims: Iterator[Array], count: int
) -> tuple[Array, Array]:
    """The steps from one standstill to the next, and the times at which the legs meet."""
    parts: list[Array] = []
    for on_stairs, group in groupby(range(len(legs)), lambda i: legs[i].kind == "tread"):
        indices = list(group)
        first, stop = indices[0], indices[-1] + 1
        taken = count + sum(len(part) for part in parts)
        lay = _on_treads if on_stairs else _on_the_flat
        part = lay(legs[first:stop], poses[first : stop + 1], walker, whims, taken)
        part[:, 0] += first
        parts.append(part)
    steps = np.vstack(parts)
    steps = np.vstack([steps, steps[-1]])  # the trailing foot is brought alongside
    progress, period, aside, stairs = steps[:, :4].T
    foot = steps[:, 4:]

    aside[-2:] = 0  # the walker stops on the very spot
    foot[:, :3] += to_world(foot[:, 3], np.outer(aside, [0, 1, 0]))
    trunk = (np.vstack([poses[0], foot[:-1]]) + foot) / 2
    length = np.hypot(*np.diff(np.vstack([poses[0], trunk])[:, :2], axis=0).T)
    side = (-1.0) ** (count + np.arange(len(steps)))
    period = period * (1 + walker.asymmetry * side)
    period[[0, -1]] *= 1.1  # starting and stopping take longer
    t = np.cumsum(period) + (LEAD - 1) * period[0]

    edges = np.interp(np.arange(len(legs) + 1), np.r_[0, progress[:-1]], np.r_[0, t[:-1]])
    edges[-1] = t[-1] + TAIL * period[-1]
    return np.column_stack([t, period, length, stairs, foot, trunk]), edges


# Both ways of laying steps return a row a step: legs done (a fraction), duration, sideways miss,
# up or down a stair, and the footprint's x, y, z and heading.


def _on_treads(
    legs: tuple[Leg, ...], poses: Array, walker: Walker, whims: Iterator[Array], taken: int
) -> Array:
    rows = []
    for done, leg in enumerate(legs, start=1):
        _, slowness, aside = next(whims)
        cadence = walker.cadence * np.sqrt(leg.pace) * (0.86 if leg.rise > 0 else 0.95)
        rows.append([done, slowness / cadence, aside, np.sign(leg.rise), *poses[done]])
    return np.array(rows)


def _on_the_flat(
    legs: tuple[Leg, ...], poses: Array, walker: Walker, whims: Iterator[Array], taken: int
) -> Array:
    cost = np.array([leg.length + CORNER_COST * abs(leg.turn) for leg in legs])
    for i, leg in enumerate(legs):
        if i in (0, len(legs) - 1) or abs(leg.turn) > 2.2:
            cost[i] = leg.length + PIVOT_COST * abs(leg.turn)
    edges = np.r_[0, np.cumsum(cost)]

    # To go faster, some people mostly lengthen their steps and others mostly quicken them.
    share = 0.55 * habit(walker, "lengthening", 0.15)
    step, pace, covered = usual_step(walker), legs[0].pace, 0.0
    rows: list[list[float]] = []
    while True:
        leg = legs[min(int(np.searchsorted(edges, covered, side="right")), len(legs)) - 1]
        pace += 0.6 * (leg.pace - pace)  # a new pace takes a few steps
        slope = leg.rise / leg.length if leg.length else 0.0
        reach, slowness, aside = next(whims)
        side = (-1) ** (taken + len(rows))
        length = step * pace**share * reach * (1 + walker.asymmetry * side) * (1 - abs(slope) / 2)
        if rows and covered + length / 2 > edges[-1]:
            break
        covered += length
        period = slowness / (walker.cadence * pace ** (1 - share)) * (1 + slope / 2)
        rows.append([covered, period, aside, 0.0])
    steps = np.array(rows)
    along = steps[:, 0] * edges[-1] / covered  # stretched a little, to end where the route does
    steps[:, 0] = np.interp(along, edges, np.arange(len(edges)))
    return np.hstack([steps, _rounded(along, edges, poses)])


def _rounded(along: Array, edges: Array, poses: Array) -> Array:
    """Poses at `along` (m) on a line through `poses` at `edges`, with its corners rounded."""
    offsets = np.linspace(-0.6, 0.6, 13)
    weights = np.cos(offsets / 0.7 * np.pi / 2) ** 2
    # The window narrows towards the ends, which therefore stay where they are.
    room = np.clip(np.minimum(along, edges[-1] - along) / 0.6, 0, 1)
    nearby = interpolate(along[:, None] + np.outer(room, offsets), edges, poses)
    return np.average(nearby, axis=1, weights=weights)
