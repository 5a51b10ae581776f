"""Exercises of chapter 11: pressure, the fixed-height method, a threshold and a floor counter."""

import numpy as np

from ...core import Array
from ...stairs import SCALE_HEIGHT, FloorCounter, barometric_height
from .._sheet import Answer, Cases, Exercise, Wrong, scored


def _height(pressure: Array) -> Array:
    return SCALE_HEIGHT * np.log(pressure[0] / pressure)


def _pressures(rng: np.random.Generator) -> Cases:
    yield (np.array([100_000.0, 99_988.0, 99_952.0]),)
    yield (85_000 + rng.normal(0, 40, 30).cumsum(),)


def _working_range(storeys: Array) -> tuple[float, float]:
    levels, floors = np.cumsum(storeys), np.arange(1, len(storeys) + 1)
    return np.max(levels / (floors + 0.5)), np.min(levels / (floors - 0.5))


def _top_floor_only(storeys: Array) -> tuple[float, float]:
    return storeys.sum() / (len(storeys) + 0.5), storeys.sum() / (len(storeys) - 0.5)


def _buildings(rng: np.random.Generator) -> Cases:
    yield (np.array([5.1, 4.4, 4.4]),)
    yield (np.array([6.0, 3.0, 3.0, 3.0, 3.0, 3.0]),)
    yield (rng.uniform(2.8, 4.5, 8),)


DOWNSTAIRS = "The threshold must be above 0, on the way down too: work with the sizes of the rises."
TOO_HIGH = "The threshold is too high for some walkers: their stair strides pass as level."


def _judge_threshold(answer: Answer, rng: np.random.Generator) -> str:
    # Rise of a stair stride (m), noise (m) and the share of the strides that are on stairs.
    walks = [(0.34, 0.01, 0.3), (-0.34, 0.02, 0.5), (0.12, 0.008, 0.7), (0.6, 0.07, 0.1)]
    for rise, noise, share in walks:
        on_stairs = rng.random(300) < share
        rises = rise * on_stairs + rng.normal(0, noise, 300)
        threshold = float(answer(rises))
        if not threshold > 0:
            raise Wrong(DOWNSTAIRS)
        called = np.abs(rises) >= threshold
        if np.mean(~called[on_stairs]) > 0.03:
            raise Wrong(TOO_HIGH)
        if np.mean(called[~on_stairs]) > 0.03:
            raise Wrong("The threshold is too low on some walks: level strides pass as stairs.")
    return f"It parts stairs from level ground on all {len(walks)} walks."


def _barometer_walk(rng: np.random.Generator) -> tuple[Array, list[int]]:
    """Heights once a second, with noise, weather and slammed doors; and the true changes."""
    directions = rng.choice([1, -1], rng.integers(2, 6)).tolist()
    pieces = [np.zeros(60)]
    for direction in directions:
        storey = rng.uniform(2.8, 5.8)
        seconds = round(storey / 0.3)
        pieces += [np.full(seconds, direction * storey / seconds), np.zeros(rng.integers(30, 200))]
    height = np.concatenate(pieces).cumsum()
    height += rng.choice([-0.008, 0.008]) * np.arange(len(height))
    height[rng.integers(10, 50)] += 3
    return height + rng.normal(0, 0.08, len(height)), directions


TOO_MANY = "It finds too many changes. Is it fooled by a door, the noise or the weather?"


def _judge_counter(answer: Answer, rng: np.random.Generator) -> str:
    walks = [_barometer_walk(rng) for _ in range(20)]
    pairs = [([int(each) for each in answer(height)], true) for height, true in walks]
    right = sum(found == true for found, true in pairs)
    if sum([-each for each in found] == true for found, true in pairs) > 10:
        raise Wrong("Up and down are swapped: these are heights, not pressures.")
    extra = sum(len(found) - len(true) for found, true in pairs)
    advice = TOO_MANY if extra > 0 else "Some climbs are missed: a storey may be only 2.8 m."
    return scored(f"The sequence is right on {right} of 20 walks", right >= 19, advice, aim="19")


EXERCISES = [
    Exercise(
        title="height from pressure",
        solution=_height,
        cases=_pressures,
        forbidden=(barometric_height,),
        tolerance=1e-4,
        hints=("Solve p = p0 exp(-h / 8434) for h.", "p0 is pressure[0]; np.log is ln."),
        mistakes={
            "The sign is wrong: the pressure falls as you climb.": lambda p: -_height(p),
            "That is the logarithm to base 10. Use np.log.": lambda p: _height(p) / np.log(10),
            "That is the height above sea level on a standard day. Start from pressure[0].": (
                lambda p: SCALE_HEIGHT * np.log(101_325 / p)
            ),
            "12 Pa a metre holds only near sea level. Use the logarithm.": (
                lambda p: (p[0] - p) / 12
            ),
        },
    ),
    Exercise(
        title="which floor heights would work?",
        solution=_working_range,
        cases=_buildings,
        hints=(
            "Floor n at the height h is right if n - 0.5 < h / H < n + 0.5. Solve that for H.",
            "np.cumsum gives each floor's h. H must be above all the lower bounds, and below "
            "all the upper ones.",
        ),
        mistakes={
            "That gets the top floor right, but a lower one can still be wrong.": _top_floor_only,
            "The two bounds are swapped: a larger H gives a smaller floor number.": (
                lambda storeys: _working_range(storeys)[::-1]
            ),
        },
    ),
    Exercise(
        title="a threshold from the walk itself",
        judge=_judge_threshold,
        hints=(
            "The sizes of the rises form two clusters. The threshold belongs between them.",
            "Guess a threshold, take the mean of each side, move it half-way between those, and "
            "repeat.",
        ),
    ),
    Exercise(
        title="floors from a barometer alone",
        judge=_judge_counter,
        forbidden=(FloorCounter.update,),
        hints=(
            "A door is fast and brief, weather is slow and lasting, and stairs lie between.",
            "Take a running median, then the height gained in the last six seconds. Each long "
            "run in which that is large is one climb.",
        ),
    ),
]
