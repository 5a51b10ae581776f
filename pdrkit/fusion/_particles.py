"""The particle filter and its smoother. Chapter 12 builds the same loop in a notebook.

`Filter.run` is the loop: predict, weigh, resample. Below it come what it is made of: the sources
that weigh the particles, resampling, the motion model that predicts, and last the smoother.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from math import exp, hypot, sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, InputError, Track, check_choice, freeze_fields, number

if TYPE_CHECKING:
    import shapely


RESAMPLE_BELOW = 0.5  # the effective sample size, as a share of the particles
RESCUE_SPREADS = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)  # m, tried in turn when every particle dies
RESCUED = 0.1  # the share that must survive for a rescue to count
SEARCH_CELL = 2.0  # m
CELLS_FOUND = 25  # a cloud in no more cells than this has found the walker


class Reading(NamedTuple):
    """Reading `i` of a source, at time `t`, with the dead-reckoned `heading` of that moment."""

    t: float
    heading: float
    source: Source
    i: int


class Step(NamedTuple):
    """A dead-reckoned move (m) between two times (s), and the readings taken meanwhile."""

    east: float
    north: float
    start: float
    end: float
    readings: list[Reading]


class Generation(NamedTuple):
    """The cloud at the end of a step.

    parents: each particle's index in the generation before; None if that is its own.
    survived: the share of the weight that no source ruled out in this step.
    event: "", "rescue", "lost" (not even a rescue helped) or "restart".
    """

    particles: Particles
    weights: Array
    parents: Array | None
    share: float
    survived: float
    event: str


def schedule(steps: Track, sources: Sequence[Source]) -> Iterator[Step]:
    """The step that leads to each row of `steps`, with its readings in order of time."""
    moves, t = np.diff(steps.xy, axis=0, prepend=steps.xy[:1]), steps.t.tolist()
    moved, heading = np.flatnonzero(moves.any(axis=1)), np.unwrap(steps.heading)
    readings: list[list[Reading]] = [[] for _ in t]
    for source in sources:
        times = steps.t[moved] if source.t is None else source.t
        rows = moved if source.t is None else np.searchsorted(t, times)
        columns = (rows.tolist(), times.tolist(), np.interp(times, t, heading).tolist())
        for i, (row, time, angle) in enumerate(zip(*columns, strict=True)):
            if t[0] <= time <= t[-1]:
                readings[row].append(Reading(time, angle, source, i))
    in_order = [sorted(row, key=lambda reading: reading.t) for row in readings]
    return map(Step, *moves.T.tolist(), t[:1] + t, t, in_order)


@dataclass(frozen=True)
class Filter:
    """The settings of a run. More than `count` particles are kept only during a search."""

    motion: Motion
    count: int
    resampling: str
    noise: Noise

    def run(
        self, particles: Particles, steps: Track, sources: Sequence[Source]
    ) -> Iterator[Generation]:
        """Yield a generation for each row of the dead-reckoned `steps`."""
        log_weights = np.zeros(len(particles.bias))
        memory: dict[str, Any] = {}
        parents, event, weights = None, "", np.full(len(log_weights), 1 / len(log_weights))
        for step in schedule(steps, sources):
            after, log_weights, cloud = self._advance(particles, log_weights, memory, step)
            alive = log_weights > -np.inf
            survived = 1.0 if alive.all() else float(weights @ alive)
            if not alive.any():
                survivors = resample(weights, self.noise.rng)
                parents = survivors if parents is None else parents[survivors]
                particles, memory = particles.take(survivors), _take(memory, survivors)
                after, log_weights, cloud, event = self._rescue(particles, memory, step)
            particles, memory = after, cloud.memory
            # Logarithms, shifted so that the best is 0, cannot all underflow.
            log_weights = log_weights - log_weights.max()
            weights = np.exp(log_weights)
            weights /= weights.sum()
            share = 1 / (len(weights) * float(weights @ weights))
            yield Generation(particles, weights, parents, share, survived, event)

            parents, event = None, ""
            if place := _asks_restart(step.readings, cloud, weights):
                parents, event = resample(weights, self.noise.rng), "restart"
                particles, memory = self._restart(particles.take(parents), *place), {}
            elif share < RESAMPLE_BELOW:
                count = self._count_needed(particles, weights)
                parents = resample(weights, self.noise.rng, method=self.resampling, count=count)
                particles, memory = particles.take(parents), _take(memory, parents)
            if parents is not None:
                log_weights = np.zeros(len(parents))
                weights = np.full(len(parents), 1 / len(parents))

    def _advance(
        self, before: Particles, log_weights: Array, memory: dict[str, Any], step: Step
    ) -> tuple[Particles, Array, Cloud]:
        """Predict, then let each reading weigh the particles where they were at its time."""
        duration, walking = step.end - step.start, bool(step.east or step.north)
        after = predict(before, step, self.motion, self.noise)
        start, end = before.position.T, after.position.T
        memory = dict(memory)  # a rescue must find the old one unchanged
        for t, heading, source, i in step.readings:
            xy = end if t == step.end else start + (t - step.start) / duration * (end - start)
            cloud = Cloud(t, xy, start, after.bias, after.scale, heading, walking, memory)
            if (found := source.log_likelihood(cloud, i)) is not None:
                log_weights = log_weights + _checked(np.asarray(found), source, cloud)
        cloud = Cloud(step.end, end, start, after.bias, after.scale, 0.0, walking, memory)
        return after, log_weights, cloud

    def _rescue(
        self, before: Particles, memory: dict[str, Any], step: Step
    ) -> tuple[Particles, Array, Cloud, str]:
        """Every particle died. Take the step again from ever wider scatters round the cloud."""
        even = np.zeros(len(before.bias))
        for spread in RESCUE_SPREADS:
            moved = self._roughen(before, before.position + self.noise.scatter(spread, len(even)))
            after, log_weights, cloud = self._advance(moved, even, memory, step)
            if np.isfinite(log_weights).mean() >= RESCUED:
                break
        if np.isfinite(log_weights).any():
            return after, log_weights, cloud, "rescue"
        after, _, cloud = self._advance(before, even, memory, step)
        return after, even, cloud, "lost"

    def _restart(self, particles: Particles, x: float, y: float, spread: float) -> Particles:
        position = np.array([[x], [y]]) + self.noise.scatter(spread, len(particles.bias))
        particles = self._roughen(particles, position)
        # Whatever led the filter astray may have turned it by any angle.
        turned = particles.bias[::4]
        turned += self.noise.rng.uniform(-np.pi, np.pi, len(turned))
        return particles

    def _roughen(self, particles: Particles, position: Array) -> Particles:
        """Move the particles, and add noise to the heading and scale that led to a dead end."""
        fresh = create(position, LOOSE, False, self.noise)
        scale = fresh.scale if self.motion.scale_spread else particles.scale
        return Particles(position, particles.bias + fresh.bias, scale, particles.drift)

    def _count_needed(self, particles: Particles, weights: Array) -> int:
        """Adapt the number of particles to the cells that they occupy, as KLD sampling does."""
        if len(weights) <= self.count:
            return self.count
        likely = particles.position[:, resample(weights, self.noise.rng, count=self.count)]
        cells = cell_numbers(likely.T, SEARCH_CELL).max() + 1
        return int(np.clip(self.count * cells / CELLS_FOUND, self.count, len(weights)))


def _asks_restart(
    readings: list[Reading], cloud: Cloud, weights: Array
) -> tuple[float, float, float] | None:
    latest = {reading.source.restart: reading for reading in readings}
    for restart, reading in latest.items():
        if restart is not None:
            place = restart(replace(cloud, reckoned_heading=reading.heading), weights, reading.i)
            if place is not None:
                return place
    return None


def _take(memory: dict[str, Any], indices: Array) -> dict[str, Any]:
    return {name: kept.take(indices, 0) if np.ndim(kept) else kept for name, kept in memory.items()}


def _checked(values: Array, source: Source, cloud: Cloud) -> Array:
    if values.shape != (len(cloud),) or values.dtype.kind not in "fiu":
        raise InputError(
            f"{source.name} returned {values.dtype} of shape {values.shape}. Return one "
            f"log-likelihood for each particle: numbers of shape ({len(cloud)},)."
        )
    if not values.max() < np.inf:
        raise InputError(
            f"{source.name} returned NaN or +inf at {cloud.t:.1f} s. Return -inf for an impossible "
            "particle, and None for a reading that says nothing."
        )
    return values


# --------------------------------------------------------------------------------------------------
# A cloud of particles, the sources that weigh it, and resampling.


RESAMPLING = ("systematic", "multinomial")


@dataclass(frozen=True, eq=False, repr=False)
class Cloud:
    """The N particles at the moment of a reading, as a source sees them. Do not write to them.

    Attributes
    ----------
    t : float
        Seconds on the recording's clock.
    xy : (N, 2) array
        Metres east and north. During a step, the particles are part of the way along it.
    previous_xy : (N, 2) array
        Where each particle began this step.
    heading_bias : (N,) array
        What each particle adds to the dead-reckoned heading, in rad.
    scale : (N,) array
        What each particle multiplies the dead-reckoned step length by.
    reckoned_heading : float
        The dead-reckoned heading at `t`, in rad.
    walking : bool
        Whether the walker is taking a step, or standing.
    memory : dict
        For a source to keep numbers in, or arrays with a row a particle, which follow their
        particles through resampling. A restart empties it. Replace an array rather than change it.
    """

    t: float
    xy: Array
    previous_xy: Array
    heading_bias: Array
    scale: Array
    reckoned_heading: float = 0.0
    walking: bool = True
    memory: dict[str, Any] = field(default_factory=dict)

    @property
    def heading(self) -> Array:
        """Each particle's walking direction, (N,) rad anticlockwise from east, not wrapped."""
        return self.reckoned_heading + self.heading_bias

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        return f"Cloud({len(self)} particles at {self.t:.1f} s)"


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """Evidence about where the walker is: a measurement model for the particle filter.

    Attributes
    ----------
    log_likelihood : callable
        `log_likelihood(cloud, i)` says how well each particle explains reading i, (N,), up to a
        constant. Minus infinity rules a particle out, and None passes the reading over.
    t : (m,) array, optional
        The time of each reading in s. None means once after each step, and i counts the steps.
    name : str
        "map" and "gps" take the place of the sources that `fuse` makes for its plan and fixes.
    restart : callable, optional
        `restart(cloud, weights, i)` is asked after a step that held readings, with the last of
        them. It returns None, or x, y and a spread (m) at which the filter is to begin afresh.
    area : shapely.Geometry, optional
        Where this source can find a walker by itself. Without a plan, an unknown start is sought
        there. `fuse` also tries the readings away from the track, so they must not rely on
        `cloud.memory`. They are taken to be coarser than walls, so a plan may still mislead.
    notes : tuple of str
        For the fused track.

    Examples
    --------
    >>> from pdrkit import fusion
    >>> at_the_door = lambda cloud, i: -0.5 * ((cloud.xy - (12, 3)) ** 2).sum(axis=1)
    >>> fusion.Source(at_the_door, t=[41.0], name="door")
    Source('door': 1 readings)
    """

    log_likelihood: Callable[[Cloud, int], ArrayLike | None]
    t: Array | None = None
    _: KW_ONLY
    name: str = "source"
    restart: Callable[[Cloud, Array, int], tuple[float, float, float] | None] | None = None
    area: shapely.Geometry | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,))
        if not callable(self.log_likelihood):
            raise InputError("A source needs a function: log_likelihood(cloud, i).")
        if self.t is not None and not np.isfinite(self.t).all():
            raise InputError(f"{self.name}: some times are not finite. Drop those readings.")

    def __repr__(self) -> str:
        when = "at every step" if self.t is None else f"{len(self.t)} readings"
        return f"Source({self.name!r}: {when})"


def effective_share(weights: ArrayLike) -> float:
    """The effective sample size as a share of the N particles: 1 / (N Σw²), where Σw = 1.

    Parameters
    ----------
    weights : (N,) array
        They need not add up to one.

    Returns
    -------
    float
        1 if all are equal, and 1 / N if one has all. See chapter 12.

    Examples
    --------
    >>> from pdrkit import fusion
    >>> fusion.effective_share([1, 1, 0, 0])
    0.5
    """
    weights = np.asarray(weights, dtype=float)
    return float(weights.sum() ** 2 / (len(weights) * (weights @ weights)))


def resample(
    weights: ArrayLike,
    rng: np.random.Generator,
    *,
    method: str = "systematic",
    count: int | None = None,
) -> Array:
    """Draw particles in proportion to their weights. See chapter 12.

    Parameters
    ----------
    weights : (N,) array
        They need not add up to one.
    rng : numpy.random.Generator
        The random numbers.
    method : {"systematic", "multinomial"}
        "multinomial" draws each on its own. "systematic" draws one number and spaces the others
        evenly after it, so a particle's copies differ from their expected number by less than one.
    count : int, optional
        How many to draw, by default N.

    Returns
    -------
    (count,) array of int
        The indices of the drawn particles, rising.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import fusion
    >>> fusion.resample([0.5, 0, 0.25, 0.25], np.random.default_rng(0)).tolist()
    [0, 0, 2, 3]
    """
    check_choice("resampling", method, RESAMPLING)
    weights = checked_weights(weights)
    count = len(weights) if count is None else count
    edges = np.cumsum(weights)
    if method == "multinomial":
        return np.repeat(np.arange(len(weights)), rng.multinomial(count, weights / edges[-1]))
    # The number of evenly spaced pointers below each edge; no search is needed.
    below = np.ceil(edges / edges[-1] * count - rng.random()).astype(np.intp)
    return np.cumsum(np.bincount(below, minlength=count + 1)[:count])


def checked_weights(weights: ArrayLike) -> Array:
    """The weights as an array, if they can be scaled to add up to one."""
    weights = np.asarray(weights, dtype=float)
    if not (0 < weights.sum() < np.inf and weights.min() >= 0):
        raise InputError("Weights must be finite and not negative, and at least one above zero.")
    return weights


# --------------------------------------------------------------------------------------------------
# Prediction: each particle takes the dead-reckoned step, with errors of its own.


DRIFT_TIME = 300.0  # s over which a gyroscope's bias changes
SCALE_DISTANCE = 1000.0  # m over which a walker's gait changes
UNUSUAL_GAIT = 4.0  # times the usual spread of the scale, for one walker in ten
BATCH = 32_768  # pairs of random numbers that are drawn at once
SLIP = 1.0  # rad, the spread of a sudden heading error


@dataclass(frozen=True, kw_only=True)
class Motion:
    """The motion model: how wrong dead reckoning may be. See chapter 12.

    Spreads are standard deviations, and 0 switches an error off.

    Attributes
    ----------
    start_spread : float
        Of a known start, in m along each axis.
    heading_spread : float
        Of the heading bias at the start, in rad. A `relative` track tries every heading.
    heading_walk : float
        The random walk of the heading bias, in rad/√s.
    drift_spread : float
        Of a slowly changing gyroscope bias, in rad/s.
    slip_rate : float
        Sudden heading errors per m, as when the phone turns in the hand.
    scale_spread : float
        Of the slowly changing factor on all step lengths.
    length_noise : float
        The error of a single step's length, as a share of it.
    position_noise : float
        In m/√m along each axis, for sidesteps and whatever else the model leaves out.
    """

    start_spread: float = 0.5
    heading_spread: float = 0.08
    heading_walk: float = 0.008
    drift_spread: float = 0.0
    slip_rate: float = 0.0
    scale_spread: float = 0.03
    length_noise: float = 0.15
    position_noise: float = 0.12

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, number(name, value, "", low=0))


# Fixes hold a wide cloud together, whereas on a plan alone it would find gaps that fit by chance.
WITH_GPS = Motion(heading_spread=0.16, heading_walk=0.016)
# For a walk that refutes the defaults, as when the phone is not held the way it was said to be.
LOOSE = Motion(
    heading_spread=0.3, heading_walk=0.04, slip_rate=0.01, scale_spread=0.12, position_noise=0.3
)


class Particles(NamedTuple):
    """position: (2, N) m. bias: (N,) rad. scale: (N,). drift: (N,) rad/s.

    East and north each lie together in memory, and all but positions are single precision:
    numpy is several times faster that way.
    """

    position: Array
    bias: Array
    scale: Array
    drift: Array

    def take(self, indices: Array) -> Particles:
        return Particles(*(values.take(indices, axis=-1) for values in self))


class Noise:
    """Normal numbers in single precision, drawn in batches: the filter's largest single cost."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self._stock = np.empty(0, np.float32)

    def normal(self, spread: float, count: int) -> Array:
        """(count,) numbers with the standard deviation `spread`."""
        if len(self._stock) < count:
            # Box and Muller's formula is faster than numpy's own sampler.
            radius, angle = self.rng.random((2, max(count // 2 + 1, BATCH)), np.float32)
            radius, angle = np.sqrt(-2 * np.log(1 - radius)), 2 * np.pi * angle
            self._stock = np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
        drawn, self._stock = self._stock[:count], self._stock[count:]
        return float(spread) * drawn

    def scatter(self, spread: float, count: int) -> Array:
        """Offsets east and north, (2, count)."""
        return self.normal(spread, 2 * count).reshape(2, count)


def create(position: Array, motion: Motion, any_heading: bool, noise: Noise) -> Particles:
    """Particles at `position` (2, N), each with its own guess at the errors."""
    count = position.shape[1]
    if any_heading:
        bias = np.asarray(noise.rng.uniform(-np.pi, np.pi, count), np.float32)
    else:
        bias = noise.normal(motion.heading_spread, count)
        # A compass beside steel can be far out: give the start as many slips as 20 m of walking.
        _slip(bias, 20 * motion.slip_rate, noise)
    scale = noise.normal(motion.scale_spread, count)
    scale[::10] *= UNUSUAL_GAIT
    return Particles(position, bias, np.exp(scale), noise.normal(motion.drift_spread, count))


def turned(particles: Particles, east: Array | float, north: Array | float) -> Array:
    """A dead-reckoned move (m) as each particle believes it, (2, N)."""
    cos, sin = np.cos(particles.bias), np.sin(particles.bias)
    return np.array([east * cos - north * sin, east * sin + north * cos]) * particles.scale


def predict(particles: Particles, step: Step, motion: Motion, noise: Noise) -> Particles:
    """The particles after a dead-reckoned step."""
    position, bias, scale, drift = particles
    count, length, dt = len(bias), hypot(step.east, step.north), step.end - step.start
    bias = bias + noise.normal(motion.heading_walk * sqrt(dt), count)
    if motion.drift_spread:
        drift = _gauss_markov(drift, motion.drift_spread, dt / DRIFT_TIME, noise)
        bias += drift * dt
    if not length:
        return Particles(position, bias, scale, drift)

    _slip(bias, motion.slip_rate * length, noise)
    if motion.scale_spread:
        scale = 1 + _gauss_markov(scale - 1, motion.scale_spread, length / SCALE_DISTANCE, noise)
    move = turned(Particles(position, bias, scale, drift), step.east, step.north)
    if motion.length_noise:
        move *= 1 + noise.normal(motion.length_noise, count)
    if motion.position_noise:
        move += noise.scatter(motion.position_noise * sqrt(length), count)
    return Particles(position + move, bias, scale, drift)


def _gauss_markov(values: Array, spread: float, elapsed: float, noise: Noise) -> Array:
    """A first-order Gauss-Markov process with this `spread`, `elapsed` time constants later."""
    kept = exp(-elapsed)
    return kept * values + noise.normal(spread * sqrt(1 - kept**2), len(values))


def _slip(bias: Array, chance: float, noise: Noise) -> None:
    if chance:
        slipped = noise.rng.integers(len(bias), size=noise.rng.binomial(len(bias), min(chance, 1)))
        bias[slipped] += noise.rng.normal(0, SLIP, len(slipped))


# --------------------------------------------------------------------------------------------------
# The fixed-lag smoother. A particle's smoothed weight is the sum of its descendants' weights.


MAX_KEPT = 15_000_000  # particles, of 28 bytes each


@dataclass
class _Kept:
    particles: Particles
    parents: Array | None  # in the generation before; None where there was no resampling
    step: int
    early_weights: Array | float = 0.0
    early_share: float = 0.0


class Smoother:
    """Keeps recent generations of particles, and hands them back with their smoothed weights.

    Far enough back all particles have one ancestor, which is called path degeneracy. So the lag is
    limited. Every `lag` steps the smoother looks back, and each generation blends two such looks,
    so that the path has no jumps between them. Standing does not count towards the lag, or the
    estimate would creep while the walker stands.
    """

    def __init__(self, lag: int) -> None:
        self._lag = lag
        self._kept: list[_Kept] = []
        self._size = self._looked_at = 0

    def add(
        self, generation: Generation, step: int, *, last: bool, wait: bool
    ) -> Iterator[tuple[Particles, Array]]:
        """Take the generation after `step` steps, and yield those now final, oldest first.

        `wait` puts that off while memory lasts, for a cloud that has not found the walker yet.
        """
        self._kept.append(_Kept(generation.particles, generation.parents, step))
        weights = generation.weights
        self._size += len(weights)
        if last or self._lag == 0:
            yield from self._look_back(weights, 0)
        elif self._size > MAX_KEPT:
            span = step - self._kept[len(self._kept) // 3].step
            yield from self._look_back(weights, min(self._lag, span // 2))
        elif step - self._looked_at >= self._lag and not wait:
            yield from self._look_back(weights, self._lag)

    def _look_back(self, weights: Array, lag: int) -> Iterator[tuple[Particles, Array]]:
        final, now = [], self._kept[-1].step
        for i, kept in reversed(list(enumerate(self._kept))):
            age = now - kept.step
            if age >= 2 * lag:
                blend = kept.early_weights + (1 - kept.early_share) * weights
                final.append((kept.particles, blend))
                self._size -= len(weights)
            elif age > lag:
                kept.early_share = age / lag - 1
                kept.early_weights = kept.early_share * weights
            if kept.parents is not None and i:
                weights = np.bincount(kept.parents, weights, len(self._kept[i - 1].particles.bias))
        del self._kept[: len(final)]
        self._looked_at = now
        return reversed(final)


def cell_numbers(xy: Array, size: float) -> Array:
    """For each position (n, 2), the number of its square of `size` m, among those occupied."""
    column, row = (xy // size).astype(np.int64).T
    return np.unique(column * 2**32 + row, return_inverse=True)[1]


def squared_distance(xy: Array, point: Array) -> Array:
    """From each position (n, 2) to one point, in m²."""
    return (xy[:, 0] - point[0]) ** 2 + (xy[:, 1] - point[1]) ** 2
