"""Exercises of chapter 16: decibels, path loss, kernels, and fingerprints from another phone."""

from functools import partial
from typing import Any

import numpy as np

from ... import fusion
from ...core import Array, metrics
from .._sheet import Answer, Cases, Exercise, Wrong, array_of


def _strengths(rng: np.random.Generator) -> Cases:
    yield (np.array([-60.0, -60.0]),)
    yield (rng.uniform(-90, -40, 5),)


def _ranges(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 10.0, 100.0]), np.array([-40.0, -70.0, -100.0])
    distance = rng.uniform(2, 40, 30)
    yield distance, -35 - 22 * np.log10(distance) + rng.normal(0, 4, 30)


def _fit(distance: Array, rssi: Array, log: Answer = np.log10, factor: float = -0.1) -> Any:
    slope, r_0 = np.polyfit(log(distance), rssi, 1)
    return r_0, factor * slope


def _surveys(rng: np.random.Generator) -> Cases:
    yield np.array([[0.0, 0], [4, 0], [0, 6]]), np.array([-50.0, -60, -80]), 2.0
    yield rng.uniform(0, 20, (12, 2)), rng.uniform(-90, -40, 12), 3.5


def _rms_miss(places: Array, rssi: Array, h: float, own: float = 0, counted: float = 0) -> float:
    """The RMS of each reading less the others' mean.

    `own` and `counted` let the reading itself into that mean's two sums.
    """
    w = (1 + ((places[:, None] - places) ** 2).sum(axis=2) / (2 * h) ** 2) ** -2.0
    np.fill_diagonal(w, 0)
    return metrics.rms(rssi - (w @ rssi + own * rssi) / (w.sum(axis=1) + counted))


ANOTHER_PHONE = "Your method is misled by a phone that reads low."
MOVED = "Your method is misled by access points that have moved."
LOST = "Your method does not find even the survey's own phone."
ALLOWED = 3.0  # m


def _judge(answer: Answer, _: np.random.Generator) -> str:
    rng = np.random.default_rng(16)
    transmitters, walk = rng.uniform(0, 40, (16, 2)), rng.uniform(2, 38, (120, 2))
    places = np.stack(np.meshgrid(*[np.arange(0.0, 41, 2)] * 2), axis=-1).reshape(-1, 2)

    def heard(xy: Array) -> Array:
        distance = np.hypot(np.linalg.norm(xy[:, None] - transmitters, axis=2), 1.5)
        return -35 - 25 * np.log10(distance) + rng.normal(0, 1.5, distance.shape)

    surveyed, usual = heard(places), heard(walk)
    moved = usual.copy()
    for scan in moved:  # two of the far access points now hang beside the walker
        scan[rng.choice(np.argsort(scan)[:8], 2, replace=False)] = -38
    wanted = "one place, an x and a y in m"
    errors = []
    for scans, complaint in ((usual, LOST), (usual - 14, ANOTHER_PHONE), (moved - 6, MOVED)):
        found = [array_of(answer(scan, surveyed, places), (2,), wanted) for scan in scans]
        errors.append(np.linalg.norm(found - walk, axis=1).mean())
        if not errors[-1] < ALLOWED:
            raise Wrong(f"{complaint} Its mean error is {errors[-1]:.1f} m; aim at {ALLOWED:g} m.")
    return f"The mean error is at most {max(errors):.1f} m in all three trials."


EXERCISES = [
    Exercise(
        title="adding powers",
        solution=lambda rssi: 10 * np.log10(np.sum(10 ** (rssi / 10))),
        cases=_strengths,
        hints=(
            "Powers add, but their logarithms do not. Go to milliwatts first.",
            "A strength of r dBm is 10 ** (r / 10) milliwatts.",
        ),
        mistakes={
            "You added the dBm themselves, which multiplies the powers.": np.sum,
            "That is the total in milliwatts. Turn it back into dBm.": (
                lambda rssi: np.sum(10 ** (rssi / 10))
            ),
            "A factor of 20 belongs to amplitudes. For powers it is 10.": (
                lambda rssi: 20 * np.log10(np.sum(10 ** (rssi / 20)))
            ),
        },
    ),
    Exercise(
        title="the path-loss exponent",
        solution=_fit,
        cases=_ranges,
        tolerance=1e-4,
        hints=(
            "The model is a straight line, if you plot the strength against log10(distance).",
            "np.polyfit gives the slope first. The slope is -10 n.",
        ),
        mistakes={
            "np.log is the natural logarithm. Decibels use np.log10.": partial(_fit, log=np.log),
            "You returned the slope, which is -10 n.": partial(_fit, factor=1),
            "The sign of n is wrong: the model already has the minus.": partial(_fit, factor=0.1),
        },
    ),
    Exercise(
        title="leave one out",
        solution=_rms_miss,
        cases=_surveys,
        forbidden=(fusion.expected_rssi,),
        hints=(
            "Build the (n, n) matrix of weights between all pairs of places.",
            "np.fill_diagonal(w, 0) takes each reading out of its own prediction.",
        ),
        mistakes={
            "Each reading still helps to predict itself, so a tiny bandwidth would always win.": (
                partial(_rms_miss, own=1, counted=1)
            ),
            "You left the reading out of the sum, but its weight is still in the divisor.": (
                partial(_rms_miss, counted=1)
            ),
            "That is the mean square. Take its root.": lambda *survey: _rms_miss(*survey) ** 2,
        },
    ),
    Exercise(
        title="any phone, any day",
        judge=_judge,
        hints=(
            "At the right place, scan - fingerprint is the same number for most access points.",
            "Take each row's median off the differences, and then add their sizes, not squares.",
        ),
    ),
]
