"""Exercises of chapter 14: depth, windows, rays, the paper's error measure and a likelihood."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ... import fusion
from ...core import Array
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored
from .ch12 import check_logarithm

FOCAL, BF = 279.0, 279 * 0.12  # px, and px·m


def _disparities(rng: np.random.Generator) -> Cases:
    yield 2.0, 0.25
    for _ in range(4):
        yield rng.uniform(1, 10), rng.uniform(0.1, 0.5)


def _window_range(
    pixels: Array,
    offset: float,
    depth: Callable[[Array], Any] = lambda pixels: np.mean(BF / pixels),
    power: int = 1,
) -> float:
    if not (pixels.min() > 0 and pixels.min() / pixels.max() > 0.8):
        return np.nan
    return depth(pixels) * np.hypot(1, offset / FOCAL) ** power


def _windows(rng: np.random.Generator) -> Cases:
    yield np.full((24, 24), 3.348), 279.0
    for least, greatest in ((2, 2.4), (1, 1.5), (5, 6), (0.5, 2), (3.9, 5), (4.1, 5)):
        yield rng.uniform(least, greatest, (24, 24)), rng.uniform(-300, 300)


def _to_circle(
    xy: Array, heading: Array, centre: Array, radius: float, side: int = -1, behind: bool = False
) -> Array:
    seen = ((centre - xy) @ [1, 1j]) * np.exp(-1j * heading)
    inside = radius**2 - seen.imag**2
    hit = (inside >= 0) & ((seen.real > 0) | behind)
    return np.where(hit, seen.real + side * np.sqrt(np.abs(inside)), np.inf)


def _rays(rng: np.random.Generator) -> Cases:
    yield np.zeros((3, 2)), np.array([0, np.pi / 2, np.pi]), np.array([10.0, 0]), 3.0
    yield rng.uniform(-2, 2, (60, 2)), rng.uniform(-np.pi, np.pi, 60), np.array([5.0, 6.0]), 4.0


def _split(estimate: Array, truth: Array, heading: Array) -> tuple[Array, Array]:
    error = ((estimate - truth) @ [1, 1j]) * np.exp(-1j * heading)
    return error.real, error.imag


def _positions(rng: np.random.Generator) -> Cases:
    yield np.array([[1.0, 20.0]]), np.zeros((1, 2)), np.array([np.pi / 2])
    yield rng.normal(0, 5, (20, 2)), rng.normal(0, 5, (20, 2)), rng.uniform(-np.pi, np.pi, 20)


PULLED = "The vans make the wall seem too near. Limit what one window can cost a particle."
TIMID = "Sixty windows hardly move your weights. Lower the floor, or narrow the bell."
SIGN = "A particle that expects just what was measured must score best. Check your sign."
NOT_FINITE = "Some results are not finite. One strange window must not rule a particle out."


def _judge_likelihood(answer: Answer, rng: np.random.Generator) -> str:
    expected = np.array([1.0, 3.0, 5.0])
    trial = array_of(answer(3.0, expected), (3,), "one number for each expected disparity")
    if not trial[1] > max(trial[0], trial[2]):
        raise Wrong(SIGN)
    check_logarithm(lambda miss: answer(6.0, 6 - miss), 0.15)
    candidates, errors = np.linspace(2, 30, 561), []
    for wall in rng.uniform(8, 16, 20):
        seen = np.where(rng.random(60) < 0.35, rng.uniform(2, 7, 60), wall)
        total = np.zeros(len(candidates))
        for measured in BF / seen + rng.normal(0, 0.15, 60):
            total += np.asarray(answer(float(measured), BF / candidates), dtype=float)
        if not np.isfinite(total).all():
            raise Wrong(NOT_FINITE)
        weights = np.exp(total - total.max())
        errors.append(weights @ candidates / weights.sum() - wall)
    error = np.abs(errors).mean()
    score = f"The mean error for twenty walls is {error:.2f} m"
    lean = np.mean(errors)  # weights that stay even leave the mean at 16 m, beyond every wall
    advice = PULLED if lean < -0.2 else TIMID if lean > 0.2 else ""
    return scored(score, error < 0.2, advice, aim="0.2 m")


EXERCISES = [
    Exercise(
        title="how near, how far",
        solution=lambda d, error: (BF / (d + error), BF / (d - error)),
        cases=_disparities,
        forbidden=(fusion.disparity_to_depth,),
        hints=(
            "z = B f / d. Put in the largest disparity that is possible, and then the smallest.",
            "The larger disparity, d + error, is the nearer depth.",
        ),
        mistakes={
            "Near and far are swapped: more disparity means nearer.": (
                lambda d, error: (BF / (d - error), BF / (d + error))
            ),
            "That is the linear rule, which is symmetric. The true interval is not.": (
                lambda d, error: (BF / d - BF * error / d**2, BF / d + BF * error / d**2)
            ),
            "The error is in pixels: add it to the disparity, not to the depth.": (
                lambda d, error: (BF / d - error, BF / d + error)
            ),
        },
    ),
    Exercise(
        title="from a window to a range",
        solution=_window_range,
        cases=_windows,
        forbidden=(fusion.stereo_windows,),
        hints=(
            "Test first: pixels.min() / pixels.max() must be above 0.8, or return np.nan.",
            "The bearing is arctan(offset / f). Divide the mean of the depths by its cosine.",
        ),
        mistakes={
            "That is the depth, along the camera's axis. Divide by the cosine of the bearing.": (
                partial(_window_range, power=0)
            ),
            "The range is longer than the depth: divide by the cosine, do not multiply.": (
                partial(_window_range, power=-1)
            ),
            "Average the depths, not the disparities: the mean of 1/d is not 1 over the mean.": (
                partial(_window_range, depth=lambda d: BF / d.mean())
            ),
            "Every window passes your test. It is the least disparity over the greatest.": (
                lambda pixels, offset: np.mean(BF / pixels) * np.hypot(1, offset / FOCAL)
            ),
        },
    ),
    Exercise(
        title="a ray meets a tree",
        solution=_to_circle,
        cases=_rays,
        forbidden=(fusion.CityModel.cast,),
        hints=(
            "Split centre - xy into a part along the ray and a part across it.",
            "The ray hits if |across| ≤ radius, at along - √(radius² - across²), if that is ahead.",
        ),
        mistakes={
            "That is where the ray leaves the crown. The camera sees the near side.": (
                partial(_to_circle, side=1)
            ),
            "That is how far ahead the centre is. The leaves are nearer.": (
                partial(_to_circle, side=0)
            ),
            "Some ranges are negative: a tree behind the camera is a miss.": (
                partial(_to_circle, behind=True)
            ),
        },
    ),
    Exercise(
        title="the error that Table 1 leaves out",
        solution=_split,
        cases=_positions,
        hints=(
            "Ahead is the unit vector (cos ψ, sin ψ), and to the left is (-sin ψ, cos ψ).",
            "Take the dot product of estimate - truth with each, row by row.",
        ),
        mistakes={
            "Both signs are wrong: the error is the estimate less the truth.": (
                lambda estimate, truth, heading: _split(truth, estimate, heading)
            ),
            "Those are the errors east and north. Turn them into the walker's frame.": (
                lambda estimate, truth, heading: _split(estimate, truth, 0 * heading)
            ),
            "You turned the error by the heading. To enter the walker's frame, turn it back.": (
                lambda estimate, truth, heading: _split(estimate, truth, -heading)
            ),
        },
    ),
    Exercise(
        title="a likelihood that survives vans",
        judge=_judge_likelihood,
        hints=(
            "A third of the windows do not show the wall at all. What should they cost a particle?",
            "Add a constant to the bell before you take the logarithm, as the paper's a does.",
            "The paper's a of 0.95 suits thousands of windows. With sixty, each must count more.",
        ),
    ),
]
