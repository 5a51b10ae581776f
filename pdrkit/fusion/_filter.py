"""The particle filter's loop: predict, weigh, estimate, resample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core import InputError, Track
from ..core._arrays import Array
from ._cloud import Cloud, Source, resample
from ._estimate import cell_numbers
from ._motion import LOOSE, Motion, Noise, Particles, create, predict

RESAMPLE_BELOW = 0.5  # effective share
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


def schedule(steps: Track, sources: Sequence[Source]) -> list[list[Reading]]:
    """For each row of `steps`, the readings since the row before, in order of time."""
    readings: list[list[Reading]] = [[] for _ in steps.t]
    moved = np.flatnonzero(np.diff(steps.xy, axis=0).any(axis=1)) + 1
    heading = np.unwrap(steps.heading)
    for source in sources:
        t = steps.t[moved] if source.t is None else source.t
        rows = moved if source.t is None else np.searchsorted(steps.t, t)
        columns = (rows.tolist(), t.tolist(), np.interp(t, steps.t, heading).tolist())
        for i, (row, time, angle) in enumerate(zip(*columns, strict=True)):
            if row < len(steps) and time >= steps.t[0]:
                readings[row].append(Reading(time, angle, source, i))
    return [sorted(row, key=lambda reading: reading.t) for row in readings]


class _Step(NamedTuple):
    east: float
    north: float
    start: float
    end: float
    readings: list[Reading]


class _Weighed(NamedTuple):
    particles: Particles
    log_weights: Array
    cloud: Cloud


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
        moves = np.diff(steps.xy, axis=0, prepend=steps.xy[:1]).T.tolist()
        t = steps.t.tolist()
        log_weights = np.zeros(len(particles.bias))
        memory: dict[str, Any] = {}
        parents, event, weights = None, "", np.full(len(log_weights), 1 / len(log_weights))
        for step in map(_Step, *moves, t[:1] + t, t, schedule(steps, sources)):
            weighed = self._advance(particles, log_weights, memory, step)
            alive = weighed.log_weights > -np.inf
            survived = 1.0 if alive.all() else float(weights @ alive)
            if (best := weighed.log_weights.max()) == -np.inf:
                weighed, survivors, event = self._rescue(particles, log_weights, memory, step)
                parents = survivors if parents is None else parents[survivors]
                best = weighed.log_weights.max()
            particles, memory = weighed.particles, weighed.cloud.memory
            # Logarithms, shifted so that the best is 0, cannot all underflow.
            log_weights = weighed.log_weights - best
            weights = np.exp(log_weights)
            weights /= weights.sum()
            share = 1 / (len(weights) * float(weights @ weights))
            yield Generation(particles, weights, parents, share, survived, event)

            parents, event = None, ""
            if place := _asks_restart(step.readings, weighed.cloud, weights):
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
        self, before: Particles, log_weights: Array, memory: dict[str, Any], step: _Step
    ) -> _Weighed:
        """Predict, then let each reading weigh the particles where they were at its time."""
        duration, walking = step.end - step.start, bool(step.east or step.north)
        after = predict(before, step.east, step.north, duration, self.motion, self.noise)
        start, end = before.position.T, after.position.T
        memory = dict(memory)  # a rescue must find the old one unchanged
        for t, heading, source, i in step.readings:
            xy = end if t == step.end else start + (t - step.start) / duration * (end - start)
            cloud = Cloud(t, xy, start, after.bias, after.scale, heading, walking, memory)
            if (found := source.log_likelihood(cloud, i)) is not None:
                log_weights = log_weights + _checked(np.asarray(found), source, cloud)
        cloud = Cloud(step.end, end, start, after.bias, after.scale, 0.0, walking, memory)
        return _Weighed(after, log_weights, cloud)

    def _rescue(
        self, before: Particles, log_weights: Array, memory: dict[str, Any], step: _Step
    ) -> tuple[_Weighed, Array, str]:
        """Every particle died. Take the step again from ever wider scatters round the cloud."""
        parents = resample(np.exp(log_weights), self.noise.rng)
        before, memory = before.take(parents), _take(memory, parents)
        even = np.zeros(len(parents))
        for spread in RESCUE_SPREADS:
            position = before.position + self.noise.scatter(spread, len(parents))
            weighed = self._advance(self._doubt(before, position), even, memory, step)
            if np.isfinite(weighed.log_weights).mean() >= RESCUED:
                return weighed, parents, "rescue"
        if np.isfinite(weighed.log_weights).any():
            return weighed, parents, "rescue"
        return self._advance(before, even, memory, step)._replace(log_weights=even), parents, "lost"

    def _restart(self, particles: Particles, x: float, y: float, spread: float) -> Particles:
        position = np.array([[x], [y]]) + self.noise.scatter(spread, len(particles.bias))
        particles = self._doubt(particles, position)
        # Whatever led the filter astray may have turned it by any angle.
        turned = particles.bias[::4]
        turned += self.noise.rng.uniform(-np.pi, np.pi, len(turned))
        return particles

    def _doubt(self, particles: Particles, position: Array) -> Particles:
        """Move the particles, and loosen the beliefs about errors that led to a dead end."""
        fresh = create(position, LOOSE, False, self.noise)
        scale = fresh.scale if self.motion.scale_spread else particles.scale
        return Particles(position, particles.bias + fresh.bias, scale, particles.drift)

    def _count_needed(self, particles: Particles, weights: Array) -> int:
        """A search sheds particles as fast as it rules out places."""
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
