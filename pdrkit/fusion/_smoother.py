"""Smoothing by ancestry: in hindsight, a particle weighs as much as its descendants together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core._arrays import Array
from ._filter import Generation
from ._motion import Particles

MOST_KEPT = 15_000_000  # particles, of 28 bytes each


@dataclass
class _Kept:
    particles: Particles
    parents: Array | None  # in the generation before; None where there was no resampling
    step: int
    early_weights: Array | float = 0.0
    early_share: float = 0.0


class Smoother:
    """Keeps recent generations of particles, and hands them back with hindsight's weights.

    Far enough back all particles have one ancestor, whose random errors nothing averages out.
    So hindsight is limited: every `lag` steps it looks back, and each generation blends two such
    looks, one from `lag` to 2 `lag` steps later and the next. Blending leaves no seams. Standing
    does not count, or the estimate would creep while the walker stands.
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
        elif self._size > MOST_KEPT:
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
