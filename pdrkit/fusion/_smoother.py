"""Smoothing by ancestry: in hindsight, a particle weighs as much as its descendants together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core._arrays import Array
from ._motion import Particles

MOST_KEPT = 15_000_000  # particles, of 28 bytes each


@dataclass
class _Generation:
    particles: Particles
    parents: Array | None  # in the generation before; None where there was no resampling
    early_weights: Array | float = 0.0
    early_share: float = 0.0


class Smoother:
    """Keeps recent generations of particles, and hands them back with hindsight's weights.

    Far enough back all particles have one ancestor, whose random errors nothing averages out.
    So hindsight is limited: every `lag` generations it looks back, and each generation blends
    two such looks, one from `lag` to 2 `lag` later and the next. Blending leaves no seams.
    """

    def __init__(self, lag: int) -> None:
        self._lag = lag
        self._kept: list[_Generation] = []
        self._size = self._unseen = 0

    def add(
        self, particles: Particles, weights: Array, parents: Array | None, *, last: bool, wait: bool
    ) -> Iterator[tuple[Particles, Array]]:
        """Take a generation, and yield those that are now final, oldest first.

        `wait` puts that off while memory lasts, for a cloud that has not found the walker yet.
        """
        self._kept.append(_Generation(particles, parents))
        self._size += len(weights)
        self._unseen += 1
        if last or self._lag == 0:
            yield from self._look_back(weights, 0)
        elif self._size > MOST_KEPT:
            yield from self._look_back(weights, min(self._lag, len(self._kept) // 3))
        elif self._unseen >= self._lag and not wait:
            yield from self._look_back(weights, self._lag)

    def _look_back(self, weights: Array, lag: int) -> Iterator[tuple[Particles, Array]]:
        final = []
        for age, generation in enumerate(reversed(self._kept)):
            if age >= 2 * lag:
                blend = generation.early_weights + (1 - generation.early_share) * weights
                final.append((generation.particles, blend))
                self._size -= len(weights)
            elif age > lag:
                generation.early_share = age / lag - 1
                generation.early_weights = generation.early_share * weights
            if generation.parents is not None and age + 1 < len(self._kept):
                elders = len(self._kept[-age - 2].particles.bias)
                weights = np.bincount(generation.parents, weights, elders)
        del self._kept[: len(final)]
        self._unseen = 0
        return reversed(final)
