"""Prediction: each particle takes the dead-reckoned step, with errors of its own."""

from dataclasses import dataclass, fields
from math import exp, hypot, isfinite, sqrt
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..core import InputError
from ..core._arrays import Array

DRIFT_MEMORY = 300.0  # s over which a gyroscope's bias changes
SCALE_MEMORY = 1000.0  # m over which a walker's gait changes
UNUSUAL_GAIT = 4.0  # times the usual spread of the scale, for one walker in ten
BATCH = 32_768
SLIP = 1.0  # rad, the spread of a sudden heading error


@dataclass(frozen=True, kw_only=True)
class Motion:
    """How wrong dead reckoning may be. Spreads are standard deviations; 0 switches one off.

    start_spread: m, of a known start, along each axis.
    heading_spread: rad, of the heading bias at the start. A `relative` track tries every heading.
    heading_walk: rad/√s, the random walk of the heading bias.
    drift_spread: rad/s, of a slowly changing gyroscope bias.
    slip_rate: sudden heading errors per m, as when the phone turns in the hand.
    scale_spread: of the slowly changing factor on all step lengths.
    length_noise: the error of a single step's length, as a share of it.
    position_noise: m/√m along each axis, for sidesteps and whatever else the model leaves out.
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
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and isfinite(value) and not value < 0):
                raise InputError(f"{name} is {value!r}; pass a finite number of at least 0.")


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

    def take(self, indices: Array) -> "Particles":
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


def predict(
    particles: Particles,
    east: float,
    north: float,
    dt: float,
    motion: Motion,
    noise: Noise,
) -> Particles:
    """The particles after a dead-reckoned move (m) that took `dt` s."""
    position, bias, scale, drift = particles
    count, length = len(bias), hypot(east, north)
    bias = bias + noise.normal(motion.heading_walk * sqrt(dt), count)
    if motion.drift_spread:
        drift = _wander(drift, motion.drift_spread, dt / DRIFT_MEMORY, noise)
        bias += drift * dt
    if not length:
        return Particles(position, bias, scale, drift)

    _slip(bias, motion.slip_rate * length, noise)
    if motion.scale_spread:
        scale = 1 + _wander(scale - 1, motion.scale_spread, length / SCALE_MEMORY, noise)
    move = turned(Particles(position, bias, scale, drift), east, north)
    if motion.length_noise:
        move *= 1 + noise.normal(motion.length_noise, count)
    if motion.position_noise:
        move += noise.scatter(motion.position_noise * sqrt(length), count)
    return Particles(position + move, bias, scale, drift)


def _wander(values: Array, spread: float, elapsed: float, noise: Noise) -> Array:
    """Values that keep their `spread` but forget themselves, after `elapsed` time constants."""
    kept = exp(-elapsed)
    return kept * values + noise.normal(spread * sqrt(1 - kept**2), len(values))


def _slip(bias: Array, chance: float, noise: Noise) -> None:
    if chance:
        unlucky = noise.rng.integers(len(bias), size=noise.rng.binomial(len(bias), min(chance, 1)))
        bias[unlucky] += noise.rng.normal(0, SLIP, len(unlucky))
