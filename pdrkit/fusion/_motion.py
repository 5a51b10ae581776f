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
UNUSUAL_GAIT = 3.0  # times the usual spread of the scale, for one walker in ten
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
    heading_spread: float = 0.1
    heading_walk: float = 0.01
    drift_spread: float = 0.0
    slip_rate: float = 0.0
    scale_spread: float = 0.04
    length_noise: float = 0.1
    position_noise: float = 0.12

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and isfinite(value) and not value < 0):
                raise InputError(f"{name} is {value!r}; pass a finite number of at least 0.")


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


def noise(rng: np.random.Generator, spread: float, count: int) -> Array:
    """Normal numbers, (count,). Box and Muller's formula is faster than numpy's own sampler."""
    if spread == 0:
        return np.zeros(count, np.float32)
    radius, angle = rng.random((2, (count + 1) // 2), np.float32)
    radius = np.sqrt(np.log(1 - radius) * np.float32(-2 * spread**2))
    angle *= 2 * np.pi
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[:count]


def scatter(rng: np.random.Generator, spread: float, count: int) -> Array:
    """Normal offsets east and north, (2, count)."""
    return noise(rng, spread, 2 * count).reshape(2, count)


def create(
    position: Array, motion: Motion, any_heading: bool, rng: np.random.Generator
) -> Particles:
    """Particles at `position` (2, N), each with its own guess at the errors."""
    count = position.shape[1]
    if any_heading:
        bias = rng.uniform(-np.pi, np.pi, count).astype(np.float32)
    else:
        bias = noise(rng, motion.heading_spread, count)
        # A compass beside steel can be far out: give the start as many slips as 20 m of walking.
        _slip(bias, 20 * motion.slip_rate, rng)
    scale = noise(rng, motion.scale_spread, count)
    scale[::10] *= UNUSUAL_GAIT
    return Particles(position, bias, np.exp(scale), noise(rng, motion.drift_spread, count))


def turned(particles: Particles, east: Array | float, north: Array | float) -> Array:
    """A dead-reckoned move (m) as each particle believes it, (2, N)."""
    cos, sin = np.cos(particles.bias), np.sin(particles.bias)
    move = np.array([east * cos - north * sin, east * sin + north * cos])
    move *= particles.scale
    return move


def predict(
    particles: Particles,
    east: float,
    north: float,
    dt: float,
    motion: Motion,
    rng: np.random.Generator,
) -> Particles:
    """The particles after a dead-reckoned move (m) that took `dt` s."""
    position, bias, scale, drift = particles
    count, length = len(bias), hypot(east, north)
    bias = bias + noise(rng, motion.heading_walk * sqrt(dt), count)
    if motion.drift_spread:
        drift = _wander(drift, motion.drift_spread, dt / DRIFT_MEMORY, rng)
        bias += drift * dt
    if not length:
        return Particles(position, bias, scale, drift)

    _slip(bias, motion.slip_rate * length, rng)
    if motion.scale_spread:
        scale = 1 + _wander(scale - 1, motion.scale_spread, length / SCALE_MEMORY, rng)
    move = turned(Particles(position, bias, scale, drift), east, north)
    if motion.length_noise:
        move *= 1 + noise(rng, motion.length_noise, count)
    if motion.position_noise:
        move += scatter(rng, motion.position_noise * sqrt(length), count)
    return Particles(position + move, bias, scale, drift)


def _wander(values: Array, spread: float, elapsed: float, rng: np.random.Generator) -> Array:
    """Values that keep their `spread` but forget themselves, after `elapsed` time constants."""
    kept = exp(-elapsed)
    return kept * values + noise(rng, spread * sqrt(1 - kept**2), len(values))


def _slip(bias: Array, chance: float, rng: np.random.Generator) -> None:
    if chance:
        unlucky = rng.integers(len(bias), size=rng.binomial(len(bias), min(chance, 1)))
        bias[unlucky] += rng.normal(0, SLIP, len(unlucky))
