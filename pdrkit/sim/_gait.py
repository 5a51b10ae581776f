"""Who walks, and where and when each of their feet lands.

A `Walker` holds a person's build and habits. `plan_gait` lays that person's steps along a route
and returns a `Gait`. The last part has the smooth curves from which _motion.py builds the motion.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, generator, interpolate, number, whole
from ..core.frames import GRAVITY
from ._route import STOPS, Leg, Route, trace


@dataclass(frozen=True)
class Walker:
    """A person's build and gait. The default is an average adult at a comfortable pace.

    The presets, such as `Walker.brisk()`, take any of these as keywords too.

    Parameters
    ----------
    height : float
        In m.
    cadence : float
        Steps a second at the usual pace.
    step_length : float, optional
        In m at the usual pace. By default it follows from the person's legs and habit.
    asymmetry : float
        The share by which right steps are longer, slower and harder than the mean.
    variation : float
        The standard deviation of step lengths, as a share. Durations vary a little less.
    person : int
        Picks the habits that no estimator is told, such as how much the body bounces and how
        hard the heel lands. They stay the same from walk to walk. Person 0 is average in all.
    halting : float
        From 0 for a flowing gait to 1 for one that nearly stops on each foot, as slow ones do.
    arm_swing : float, optional
        In rad each way, for the mount "swinging". By default it is the person's habit.

    Examples
    --------
    >>> from pdrkit.sim import Walker
    >>> tall_and_quick = Walker.brisk(height=1.9)
    >>> round(tall_and_quick.cadence * tall_and_quick.step_length, 1)  # m/s
    1.8
    """

    height: float = 1.75
    cadence: float = 1.8
    step_length: float | None = None
    _: KW_ONLY
    asymmetry: float = 0.02
    variation: float = 0.03
    person: int = 0
    halting: float = 0.0
    arm_swing: float | None = None

    def __post_init__(self) -> None:
        def keep(name: str, unit: str, low: float, high: float) -> None:
            object.__setattr__(self, name, number(name, getattr(self, name), unit, low, high))

        keep("height", "m", 0.8, 2.5)
        keep("cadence", "steps a second", 0.5, 4)
        if self.step_length is not None:
            keep("step_length", "m", 0.15, 2)
        keep("asymmetry", "", -0.3, 0.3)
        keep("variation", "", 0, 0.15)
        whole("person", self.person, 0)
        keep("halting", "", 0, 1)
        if self.arm_swing is not None:
            keep("arm_swing", "rad, not degrees", 0, 1)

    @classmethod
    def slow(cls, **changes: Any) -> Walker:
        """Halting, irregular steps at 0.5 m/s, as of someone who reads while walking."""
        return replace(cls(cadence=1.0, step_length=0.5, variation=0.1, halting=1.0), **changes)

    @classmethod
    def elderly(cls, **changes: Any) -> Walker:
        """Short, uneven steps at 0.7 m/s. Keywords replace the preset's values."""
        usual = cls(1.62, cadence=1.5, step_length=0.47, asymmetry=0.06, variation=0.06)
        return replace(usual, **changes)

    @classmethod
    def strolling(cls, **changes: Any) -> Walker:
        """An adult in no hurry, at 1.0 m/s."""
        return replace(cls(cadence=1.6, step_length=0.63, variation=0.04), **changes)

    @classmethod
    def brisk(cls, **changes: Any) -> Walker:
        """A fast walk, at 1.8 m/s."""
        return replace(cls(cadence=2.1, step_length=0.86), **changes)

    @classmethod
    def running(cls, **changes: Any) -> Walker:
        """An easy run, at 3.0 m/s."""
        return replace(cls(cadence=2.7, step_length=1.11), **changes)


def leg_length(walker: Walker) -> float:
    """From the ground to the hip, in m."""
    return 0.53 * walker.height


def habit(walker: Walker, name: str, spread: float) -> float:
    """A factor near 1 that is this person's own, with the relative `spread` between people."""
    if walker.person == 0:
        return 1.0
    return float(np.exp(spread * np.clip(generator(walker.person, name).normal(), -2, 2)))


def usual_step(walker: Walker) -> float:
    """The mean step length at the usual pace, in m."""
    if walker.step_length is not None:
        return walker.step_length
    # Comfortable speed grows with the root of the leg's length (a Froude number of 0.18).
    speed = np.sqrt(0.18 * GRAVITY * leg_length(walker))
    return float(speed / Walker.cadence * habit(walker, "reach", 0.07))


# --------------------------------------------------------------------------------------------------
# From a route and a walker to footfalls: where and when each foot lands.
#
# Steps are drawn at random first, and stretched to fit the route. The body's motion follows from
# them, so no true step length comes from a sensor signal or from an estimator's formula.


SETTLE = 0.6  # s of standing at an end of the route that has no stop of its own
LEAD, TAIL = 1.1, 0.5  # step durations before a bout's first footfall, and after its last
# A turn takes as many steps as this distance would (m/rad): at a corner, and on the spot.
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

    def path(self, t: Array) -> tuple[Array, Array]:
        """Position (n, 3) and heading of the body, without its bounce and sway or any lift."""
        start = np.array([0, 0, 0, self.route.heading])
        rests = np.vstack([start, self.trunk[self.bouts[:, 1]]])
        ends = np.stack([rests[:-1], rests[1:]], axis=1)
        *xyz, heading = (self._curve(t, self.trunk[:, i], ends[..., i], start[i]) for i in range(4))
        return smooth(np.column_stack(xyz), 0.16), smooth(heading, 0.16)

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
    variations = _step_variations(walker, rng)
    clock = 0.0 if legs[0].kind in STOPS else SETTLE
    rows, bouts, leg_times = [np.empty((0, 12))], [], []
    count = 0
    for standing, group in groupby(range(len(legs)), lambda i: legs[i].kind in STOPS):
        indices = list(group)
        first, stop = indices[0], indices[-1] + 1
        if standing:
            edges = clock + np.cumsum([0, *(leg.duration for leg in legs[first:stop])])
        else:
            bout, edges = _bout(
                legs[first:stop], poses[first : stop + 1], walker, variations, count
            )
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


def _step_variations(walker: Walker, rng: np.random.Generator) -> Iterator[Array]:
    """For each step: factors on its length and duration, and how far (m) it lands to the left."""
    # Each has a slow part, which is a first-order autoregressive process, and a fresh one.
    memory = 0.95  # the slow part lasts some twenty steps
    slow = rng.normal(size=4)
    while True:
        slow = memory * slow + np.sqrt(1 - memory**2) * rng.normal(size=4)
        hurry, reach, rhythm, drift = slow
        fast = rng.normal(size=3)
        # Hurry makes steps both longer and quicker; reach and rhythm change only one of the two.
        length = 0.5 * hurry + 0.6 * reach + 0.62 * fast[0]
        period = -0.5 * hurry + 0.3 * rhythm + 0.55 * fast[1]
        factors = np.exp(walker.variation * np.array([length, period]))
        yield np.array([*factors, walker.variation * (1.2 * drift + 0.55 * fast[2])])


def _bout(
    legs: tuple[Leg, ...], poses: Array, walker: Walker, variations: Iterator[Array], count: int
) -> tuple[Array, Array]:
    """The steps from one standstill to the next, and the times at which the legs meet."""
    parts: list[Array] = []
    for on_stairs, group in groupby(range(len(legs)), lambda i: legs[i].kind == "tread"):
        indices = list(group)
        first, stop = indices[0], indices[-1] + 1
        taken = count + sum(len(part) for part in parts)
        lay = _on_treads if on_stairs else _on_the_flat
        part = lay(legs[first:stop], poses[first : stop + 1], walker, variations, taken)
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
    legs: tuple[Leg, ...], poses: Array, walker: Walker, variations: Iterator[Array], taken: int
) -> Array:
    rows = []
    for done, leg in enumerate(legs, start=1):
        _, slowness, aside = next(variations)
        cadence = walker.cadence * np.sqrt(leg.pace) * (0.86 if leg.rise > 0 else 0.95)
        rows.append([done, slowness / cadence, aside, np.sign(leg.rise), *poses[done]])
    return np.array(rows)


def _on_the_flat(
    legs: tuple[Leg, ...], poses: Array, walker: Walker, variations: Iterator[Array], taken: int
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
        reach, slowness, aside = next(variations)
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
    return np.hstack([steps, _round_corners(along, edges, poses)])


def _round_corners(along: Array, edges: Array, poses: Array) -> Array:
    """Poses at `along` (m) on a line through `poses` at `edges`, with its corners rounded."""
    offsets = np.linspace(-0.6, 0.6, 13)
    weights = np.cos(offsets / 0.7 * np.pi / 2) ** 2
    # The window narrows towards the ends, which therefore stay where they are.
    room = np.clip(np.minimum(along, edges[-1] - along) / 0.6, 0, 1)
    nearby = interpolate(along[:, None] + np.outer(room, offsets), edges, poses)
    return np.average(nearby, axis=1, weights=weights)


# --------------------------------------------------------------------------------------------------
# Smooth curves on the even time grid on which every motion is drawn.


GRID_RATE = 200.0  # Hz; fixed, so that the motion does not depend on the sensor's rate
LONGEST = 6 * 3600  # s; a longer grid would fill a laptop's memory


def grid(duration: float) -> Array:
    """Times from 0 that cover `duration` seconds."""
    number("The simulated motion's duration", round(duration), "s", 0, LONGEST)
    return np.arange(max(int(duration * GRID_RATE) + 2, 6)) / GRID_RATE


def smooth(values: Array, sigma: float, rate: float = GRID_RATE) -> Array:
    """Smooth along the first axis, as a Gaussian of `sigma` s would; the ends are held."""
    from scipy.ndimage import uniform_filter1d

    # Four box filters in a row are nearly a Gaussian. Their reach is finite, so rests stay at rest.
    width = 2 * max(1, round(sigma * rate * np.sqrt(3) / 2)) + 1
    for _ in range(4):
        values = uniform_filter1d(values, width, axis=0, mode="nearest")
    return values


def ease(t: Array, times: ArrayLike, values: ArrayLike, *, gentle: bool = True) -> Array:
    """Move from rest to rest through `values` (k,) or (k, m) at the rising `times` (k,).

    A `gentle` move has the minimum-jerk profile. Otherwise it is half a cosine, which is flatter.
    """
    values = np.asarray(values, dtype=float)
    place = np.interp(t, np.asarray(times, dtype=float), np.arange(len(values)))
    before = place.astype(int)
    after = np.minimum(before + 1, len(values) - 1)
    x = place - before
    share = x**3 * (10 - 15 * x + 6 * x**2) if gentle else (1 - np.cos(np.pi * x)) / 2
    return values[before] + ((values[after] - values[before]).T * share).T


def wander(rng: np.random.Generator, t: Array, frequency: float) -> Array:
    """Three smooth random curves (n, 3) of unit spread, with little above `frequency` Hz."""
    from scipy.interpolate import BSpline

    spacing = 1 / (2.5 * frequency)
    count = int(t[-1] / spacing) + 7
    knots = (np.arange(count + 6) - 5) * spacing
    # The spline averages its coefficients, which leaves 0.63 of their spread.
    return BSpline(knots, rng.normal(size=(count, 3)) / 0.63, 5)(t)


def jolts(t: Array, times: Array, sizes: Array, frequencies: Array) -> Array:
    """The displacement (n, 3) of something that is struck at `times` (k,) and rings briefly.

    Each blow's acceleration peaks near `sizes` (k, 3) and rings at `frequencies` (k,) Hz.
    """
    result = np.zeros((len(t), 3))
    for time, size, frequency in zip(times, sizes, frequencies, strict=True):
        part = slice(*np.searchsorted(t, [time, time + 6 / frequency]))
        cycles = (t[part] - time) * frequency
        envelope = (cycles / 0.8) ** 3 * np.exp(3 * (1 - cycles / 0.8))
        ring = -envelope * np.cos(2 * np.pi * (cycles - 0.7)) / (2 * np.pi * frequency) ** 2
        result[part] += np.outer(ring, size)
    return result


def to_world(heading: Array, vectors: Array) -> Array:
    """Turn (n, 3) vectors given as forward, left and up into east, north and up."""
    forward, left, up = vectors.T
    cos, sin = np.cos(heading), np.sin(heading)
    return np.column_stack([forward * cos - left * sin, forward * sin + left * cos, up])
