"""Exercises of chapter 13: coordinates, satellite geometry, and errors that last."""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from ... import fusion
from ...core import Array
from .._sheet import Answer, Cases, Exercise, flags_of, scored
from . import xy_of

RADIUS = 6_371_000.0  # m


def _places(rng: np.random.Generator) -> Cases:
    yield np.array([60.001]), np.array([10.001]), 60.0, 10.0
    for origin in ((-33.9, 151.2), (51.8, -19.5)):
        yield *(origin + rng.uniform(-0.003, 0.003, (5, 2))).T, *origin


def _flat(latitude: Array, longitude: Array, lat0: float, lon0: float) -> Array:
    east = np.radians(longitude - lon0) * np.cos(np.radians(lat0))
    return RADIUS * np.column_stack([east, np.radians(latitude - lat0)])


def _skies(rng: np.random.Generator) -> Cases:
    yield np.radians([0, 120, 240, 0]), np.radians([10, 10, 10, 90])
    for count in (5, 9):
        yield rng.uniform(0, 2 * np.pi, count), rng.uniform(0.2, 1.4, count)


def _dilutions(azimuth: Array, elevation: Array, *, unknowns: int = 4) -> Array:
    level = np.cos(elevation)
    columns = [level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation), level**0]
    geometry = np.column_stack(columns[:unknowns])
    return np.diag(np.linalg.inv(geometry.T @ geometry))


def _ranges(rng: np.random.Generator) -> Cases:
    for distance in (100.0, *rng.uniform(0, 500, 2)):
        delay = rng.uniform(2, 9)
        yield distance + delay, distance + delay * (1575.42 / 1227.60) ** 2


def _without_ionosphere(l1: float, l2: float, power: int = 2) -> float:
    f1, f2 = 1575.42**power, 1227.60**power
    return (f1 * l1 - f2 * l2) / (f1 - f2)


def _noise(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 0.0, 0.0]), 0.5, 2.0
    yield rng.normal(size=30), 0.86, 3.0


def _series(kicks: Array, rho: float, first: float, later: float) -> Array:
    """Each error is `rho` times the one before, plus its own kick, scaled."""
    return lfilter([1], [1, -rho], np.r_[first * kicks[0], later * kicks[1:]])


def _town_walk(rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Fixes, a drifting dead-reckoned path, and which fixes suffer from multipath."""
    heading = np.repeat(rng.uniform(-np.pi, np.pi, 4), 50)
    true = np.cumsum(1.3 * np.exp(1j * heading))
    reckoned = true * rng.uniform(0.9, 1.1) * np.exp(1j * rng.choice([-0.2, 0.2]))
    wander = [_series(rng.normal(size=200), 0.86, 2, 2 * np.sqrt(1 - 0.86**2)) for _ in "xy"]
    first = rng.integers(20, 150)
    bad = (np.arange(200) >= first) & (np.arange(200) < first + 30)
    fixes = true + wander[0] + 1j * wander[1] + bad * 25 * np.exp(2j * np.pi * rng.random())
    return xy_of(fixes), xy_of(reckoned), bad


EDGES_ONLY = "You find where the multipath begins and ends, but not the fixes in between."
DRIFT = "Many good fixes are flagged. Dead reckoning drifts, so a large gap alone proves nothing."


def _judge_multipath(answer: Answer, rng: np.random.Generator) -> str:
    flags, truth = [], []
    for fixes, reckoned, bad in (_town_walk(rng) for _ in range(10)):
        flags.append(flags_of(answer(fixes, reckoned), len(bad), "fixes"))
        truth.append(bad)
    flagged, bad = np.concatenate(flags), np.concatenate(truth)
    found, false = flagged[bad].mean(), flagged[~bad].mean()
    score = f"You flag {found:.0%} of the bad fixes and {false:.0%} of the good ones"
    missed = EDGES_ONLY if 0 < found < 0.2 else "Aim for 90% of the bad."
    return scored(score, false <= 0.05 and found >= 0.9, DRIFT if false > 0.05 else missed)


EXERCISES = [
    Exercise(
        title="a flat Earth",
        solution=_flat,
        cases=_places,
        tolerance=2e-4,
        forbidden=(fusion.geodetic_to_local,),
        hints=(
            "An arc is the radius times the angle in radians.",
            "A circle of latitude has the radius R cos(latitude), so east shrinks by that factor.",
        ),
        mistakes={
            "Lines of longitude close up towards the poles: east needs cos(latitude).": (
                lambda *given: _flat(*given) / [np.cos(np.radians(given[2])), 1]
            ),
            "np.cos wants radians, and the latitude is in degrees.": (
                lambda *given: _flat(*given) * [np.cos(given[2]) / np.cos(np.radians(given[2])), 1]
            ),
            "The differences are still in degrees.": lambda *given: np.degrees(_flat(*given)),
            "The columns are swapped: east, from the longitude, comes first.": (
                lambda *given: _flat(*given)[:, ::-1]
            ),
        },
    ),
    Exercise(
        title="HDOP from the sky",
        solution=lambda *sky: np.sqrt(_dilutions(*sky)[:2].sum()),
        cases=_skies,
        hints=(
            "A row of G is cos(el) sin(az), cos(el) cos(az), sin(el), 1.",
            "Invert G.T @ G, add its first two diagonal elements, and take the root.",
        ),
        mistakes={
            "That is a variance: take the root.": lambda *sky: _dilutions(*sky)[:2].sum(),
            "That includes the height. HDOP is east and north only.": (
                lambda *sky: np.sqrt(_dilutions(*sky)[:3].sum())
            ),
            "The receiver's clock is unknown too: G needs a column of ones.": (
                lambda *sky: np.sqrt(_dilutions(*sky, unknowns=3)[:2].sum())
            ),
        },
    ),
    Exercise(
        title="the paper's two frequencies",
        solution=_without_ionosphere,
        cases=_ranges,
        tolerance=2e-4,  # Frequencies in whole MHz are good enough.
        hints=(
            "Each range is the distance plus I / f². Multiply each by its own f², and subtract.",
            "A delay only ever lengthens a range, so the answer is shorter than both. Is yours?",
        ),
        mistakes={
            "You have the paper's slip: L1 is at 1575.42 MHz and L2C at 1227.60 MHz.": (
                lambda l1, l2: _without_ionosphere(l2, l1)
            ),
            "The delay goes with the square of the frequency.": (
                partial(_without_ionosphere, power=1)
            ),
            "Both ranges are too long, and so is their mean.": lambda l1, l2: (l1 + l2) / 2,
        },
    ),
    Exercise(
        title="an error that wanders",
        solution=lambda kicks, rho, sigma: _series(kicks, rho, sigma, sigma * np.sqrt(1 - rho**2)),
        cases=_noise,
        hints=(
            "Variances add: σ² = ρ² σ² + c² gives the factor c on each later kick.",
            "The first error has no past, so it is simply sigma * kicks[0].",
        ),
        mistakes={
            "Your errors grow beyond sigma: the later kicks must be scaled down.": (
                lambda kicks, rho, sigma: _series(kicks, rho, sigma, sigma)
            ),
            "A factor of 1 - rho makes the errors too small. It is the variances that add.": (
                lambda kicks, rho, sigma: _series(kicks, rho, sigma, sigma * (1 - rho))
            ),
            "The first error is too small: it has no past, and needs the whole of sigma.": (
                lambda kicks, rho, sigma: _series(kicks, rho, *[sigma * np.sqrt(1 - rho**2)] * 2)
            ),
        },
    ),
    Exercise(
        title="find the multipath",
        judge=_judge_multipath,
        hints=(
            "Plot fixes - reckoned against time. What does drift look like, and what multipath?",
            "Drift is slow and multipath begins and ends with a jump. Flag what lies between two.",
        ),
    ),
]
