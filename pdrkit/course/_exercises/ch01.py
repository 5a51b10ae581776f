"""Exercises of chapter 01: frames, tilt, a data sheet's noise figures, and a messy recording."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...core import Array
from .._sheet import Answer, Cases, Exercise, Wrong

G = 9.81
UP = np.array([0, 0, G])


def _motions(rng: np.random.Generator) -> Cases:
    yield Rotation.from_rotvec([np.pi / 2, 0, 0]), np.zeros(3)
    for _ in range(3):
        yield Rotation.from_quat(rng.normal(size=4)), rng.normal(0, 2, 3)


def _pitch(acc: Array) -> float:
    return np.arctan2(acc[1], np.hypot(acc[0], acc[2]))


def _roll(acc: Array) -> float:
    return np.arctan2(-acc[0], acc[2])


def _rests(rng: np.random.Generator) -> Cases:
    for pitch, roll, length in ((30, 0, G), (-20, 40, 9.6), (50, 160, 10.1), (10, -110, G)):
        attitude = Rotation.from_euler("XY", [pitch, roll], degrees=True)
        yield (attitude.inv().apply([0, 0, length]),)


def _data_sheets(rng: np.random.Generator) -> Cases:
    yield 3.0, 4.0, 3600.0
    yield 2.0, 48.0, 60.0
    yield 0.6, 12.0, 5.0


def _spread(walk: float, instability: float, seconds: float) -> float:
    return np.hypot(walk * np.sqrt(seconds / 3600), instability * seconds / 3600)


def _messy(rng: np.random.Generator) -> tuple[Array, float, float]:
    """Five minutes from a gyroscope that warms up on a desk that is knocked: values, rate, N."""
    rate, density = float(rng.choice([50, 100, 200])), rng.uniform(1e-4, 4e-4)
    t = np.arange(300 * rate) / rate
    sigma = density * np.sqrt(rate)
    values = rng.normal(0.01, sigma, len(t)) + 30 * sigma * np.exp(-t / 150)
    for start in rng.uniform(0, 295, 6):
        knock = (t > start) & (t < start + 0.4)
        values[knock] += rng.normal(0, 30 * sigma, knock.sum())
    return values, rate, density


def _robust_density(values: Array, rate: float) -> float:
    return 1.4826 * np.median(np.abs(np.diff(values))) / np.sqrt(2 * rate)


WRONG_DENSITIES: dict[str, Answer] = {
    "That is the spread of one sample. The density is that divided by √rate.": (
        lambda values, rate: _robust_density(values, rate) * np.sqrt(rate)
    ),
    "The slow drift counts as noise. Differences between neighbours do not see it.": (
        lambda values, rate: values.std() / np.sqrt(rate)
    ),
    "The knocks count as noise: squares give them a huge vote, and a median would not.": (
        lambda values, rate: np.diff(values).std() / np.sqrt(2 * rate)
    ),
    "A difference of two samples has twice the variance of one: divide by √2.": (
        lambda values, rate: _robust_density(values, rate) * np.sqrt(2)
    ),
    "A median size is smaller than a standard deviation: multiply it by 1.4826.": (
        lambda values, rate: _robust_density(values, rate) / 1.4826
    ),
}


def _judge_density(answer: Answer, rng: np.random.Generator) -> str:
    recordings = [_messy(rng) for _ in range(6)]

    def ratios(estimate: Answer) -> Array:
        return np.array([float(estimate(x, rate)) / true for x, rate, true in recordings])

    found = ratios(answer)
    score = f"Your estimates are {found.min():.2f} to {found.max():.2f} times the truth"
    if np.all(np.abs(found - 1) < 0.1):
        return f"{score}."
    for message, mistake in WRONG_DENSITIES.items():
        if np.allclose(found, ratios(mistake), rtol=0.05):
            raise Wrong(f"{score}. {message}")
    raise Wrong(f"{score}; aim for 0.9 to 1.1.")


EXERCISES = [
    Exercise(
        title="be the accelerometer",
        solution=lambda attitude, acceleration: attitude.inv().apply(acceleration + UP),
        cases=_motions,
        tolerance=1e-3,  # admits the library's GRAVITY, 9.80665, as well
        hints=(
            "First find the push in world axes: the acceleration, plus 9.81 upwards.",
            "The attitude goes from device to world, and you need the other way: .inv().apply(...)",
        ),
        mistakes={
            "Wrong direction: the attitude turns device axes into world axes. Use its inverse.": (
                lambda attitude, acceleration: attitude.apply(acceleration + UP)
            ),
            "Gravity has the wrong sign: the sensor feels the push that holds it up.": (
                lambda attitude, acceleration: attitude.inv().apply(acceleration - UP)
            ),
            "Gravity is along the world's up, not the phone's z: add it before you rotate.": (
                lambda attitude, acceleration: attitude.inv().apply(acceleration) + UP
            ),
            "Gravity is missing: a phone at rest does not read zero.": (
                lambda attitude, acceleration: attitude.inv().apply(acceleration)
            ),
        },
    ),
    Exercise(
        title="a spirit level",
        solution=lambda acc: (_pitch(acc), _roll(acc)),
        cases=_rests,
        hints=(
            "At rest, acc is its length times (-cos(pitch) sin(roll), sin(pitch), "
            "cos(pitch) cos(roll)).",
            "Ratios get rid of the length. np.arctan2(sine, cosine) knows all four quadrants.",
        ),
        mistakes={
            "Those are degrees; return radians.": lambda acc: np.degrees([_pitch(acc), _roll(acc)]),
            "The roll has the wrong sign: a positive one lowers the right edge, so x falls.": (
                lambda acc: (_pitch(acc), -_roll(acc))
            ),
            "np.arctan cannot tell screen up from screen down. Use np.arctan2 for the roll.": (
                lambda acc: (_pitch(acc), np.arctan(-acc[0] / acc[2]))
            ),
            "That pitch holds only without roll. Compare y with the length of x and z together.": (
                lambda acc: (np.arctan2(acc[1], acc[2]), _roll(acc))
            ),
            "A real reading is not exactly 9.81 long. Divide by its own length.": (
                lambda acc: (np.arcsin(acc[1] / G), _roll(acc))
            ),
        },
    ),
    Exercise(
        title="read a data sheet",
        solution=_spread,
        cases=_data_sheets,
        hints=(
            "Work in hours. One error grows with the square root of time, the other with time.",
            "Independent errors add as squares: np.hypot(walk * √hours, instability * hours).",
        ),
        mistakes={
            "Independent errors add as squares, like the sides of a right triangle.": (
                lambda walk, instability, s: _spread(walk, 0, s) + _spread(0, instability, s)
            ),
            "White noise grows with the square root of time, as its unit °/√h says.": (
                lambda walk, instability, s: np.hypot(walk, instability) * s / 3600
            ),
            "Both figures are per hour, and the time is in seconds.": (
                lambda walk, instability, s: _spread(walk, instability, 3600 * s)
            ),
            "From per √h to per √s is a factor of 60, not 3600.": (
                lambda walk, instability, s: _spread(walk / 60, instability, s)
            ),
        },
    ),
    Exercise(
        title="noise on a busy desk",
        judge=_judge_density,
        hints=(
            "np.diff removes the bias and nearly all of the drift, and doubles the variance.",
            "The knocks spoil under 1% of the samples. Which kind of average ignores so few?",
            "For Gaussian noise around zero, σ is 1.4826 times the median of the absolute values.",
        ),
    ),
]
