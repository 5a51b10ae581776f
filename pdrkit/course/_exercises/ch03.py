"""Exercises of chapter 03: timing steps, scoring them, and telling them from fidgeting."""

from typing import Any

import numpy as np

from ...core import Array, metrics
from .._sheet import Answer, Cases, Exercise, flags_of, scored


def _counts(rng: np.random.Generator) -> Cases:
    yield np.array([50, 100]), np.array([55, 95])
    true = rng.integers(45, 100, 12)
    yield true, true + rng.integers(-6, 7, 12)


def _cutoff(factor: float, rate: float) -> float:
    return -np.log(1 - factor) * rate / (2 * np.pi)


def _swings(rng: np.random.Generator) -> Cases:
    yield np.array([0.0, 1.0, 2.0, 3.0]), np.array([1.0, -3.0, -1.0, 1.0])
    t = np.cumsum(rng.uniform(0.01, 0.04, 200))
    yield t, np.sin(5.5 * t + 0.3)


def _before_crossings(rates: Array) -> Array:
    return np.flatnonzero(rates[:-1] * rates[1:] < 0)


def _crossings(t: Array, rates: Array) -> Array:
    k = _before_crossings(rates)
    return t[k] + (t[k + 1] - t[k]) * rates[k] / (rates[k] - rates[k + 1])


def _found_and_true(rng: np.random.Generator) -> Cases:
    yield np.array([0.9, 1.1, 2.0, 5.0]), np.array([1.0, 2.0, 3.0]), 0.2
    true = np.cumsum(rng.uniform(0.55, 0.7, 40))
    found = np.concatenate([true[:32], true[5:9] + 0.1, [40, 41]]) + rng.normal(0, 0.02, 38)
    yield np.sort(found), true, 0.25


def _scores(found: Array, true: Array, tolerance: float) -> tuple[float, float]:
    return metrics.score_steps(found, true, tolerance=tolerance)[:2]


def _scores_with_shared_partners(found: Array, true: Array, tolerance: float) -> tuple[Any, Any]:
    close = np.abs(found[:, None] - true) <= tolerance
    return close.any(axis=1).mean(), close.any(axis=0).mean()


def _afternoon(rng: np.random.Generator) -> tuple[Array, Array]:
    """Peak times from bouts of walking and spells of fidgeting, and which of them are steps."""
    intervals, is_step = [], []
    for period in rng.permutation(np.linspace(0.35, 0.9, 30)):
        steps = period * rng.lognormal(0, 0.03, rng.integers(7, 16))
        fidgets = rng.uniform(0.3, 1.5, rng.integers(6, 14))
        steps[0] += 1.5  # a wait before the first
        intervals += [*steps, *fidgets]
        is_step += [True] * len(steps) + [False] * len(fidgets)
    return np.cumsum(intervals), np.array(is_step)


ONE_PACE = "Slow or fast walkers are lost. Compare intervals with each other, not with a constant."
ENDS_LOST = "The first and last steps of each bout are lost: keep every step of a regular run."


def _as_mask(result: Any, times: Array) -> Array:
    """Which times an answer keeps, whether it gives a flag for each, their indices or the times."""
    values = np.asarray(result, dtype=float).ravel()
    for names in (times, np.arange(len(times))):
        if np.isin(values, names).all() and len(np.unique(values)) == len(values):
            return np.isin(names, values)
    return flags_of(values, len(times), "times, or the times kept")


def _judge_rhythm(answer: Answer, rng: np.random.Generator) -> str:
    times, is_step = _afternoon(rng)
    keep = _as_mask(answer(times), times)
    precision, recall = is_step[keep].sum() / max(keep.sum(), 1), keep[is_step].mean()
    deep_in_a_bout = np.convolve(is_step, np.ones(7), mode="same") == 7
    advice = ENDS_LOST if keep[deep_in_a_bout].mean() > 0.95 else ONE_PACE
    if precision < recall:
        advice = "Too much fidgeting gets through: ask for a rhythm that lasts several steps."
    score = f"Precision {precision:.0%}, recall {recall:.0%}"
    return scored(score, min(precision, recall) >= 0.9, advice)


EXERCISES = [
    Exercise(
        title="the accuracy of a count",
        solution=lambda true, found: 100 - 100 * np.mean(np.abs(found - true) / true),
        cases=_counts,
        hints=(
            "55 found for 50 taken is 10% wrong, and 95 for 100 is 5% wrong: 92.5 on average.",
            "Take np.abs of the differences, divide by the true counts, and only then average.",
        ),
        mistakes={
            "That is the thesis's slip: divide by the true count, not by the one found.": (
                lambda true, found: 100 - 100 * np.mean(np.abs(found - true) / found)
            ),
            "One walker's extra steps cancel another's missing ones: drop the signs.": (
                lambda true, found: 100 - 100 * np.mean((found - true) / true)
            ),
            "That pools all the steps. Work out each walker's share first, then average.": (
                lambda true, found: 100 - 100 * np.abs(found - true).sum() / true.sum()
            ),
            "That is a share of 1; the answer is in percent.": (
                lambda true, found: 1 - np.mean(np.abs(found - true) / true)
            ),
        },
    ),
    Exercise(
        title="the cutoff of a live filter",
        solution=_cutoff,
        cases=lambda rng: [(0.2, 50.0), (0.1, 100.0), (rng.uniform(0.02, 0.3), 200.0)],
        tolerance=0.015,  # admits the exact formula for a sampled filter as well
        hints=(
            "Solve ε = 1 - exp(-Δt/τ) for τ, with Δt = 1 / rate.",
            "τ = -Δt / np.log(1 - ε), and the cutoff is 1 / (2π τ).",
        ),
        mistakes={
            "That gives the thesis's 5 Hz, but the factor is not a share of half the rate.": (
                lambda factor, rate: factor * rate / 2
            ),
            "That is in rad/s. Divide by 2π for Hz.": (
                lambda factor, rate: 2 * np.pi * _cutoff(factor, rate)
            ),
            "The factor weighs the new sample, so it is 1 - factor that decays.": (
                lambda factor, rate: _cutoff(1 - factor, rate)
            ),
            "ε ≈ Δt/τ holds only for a tiny factor. Use the logarithm.": (
                lambda factor, rate: factor * rate / (2 * np.pi)
            ),
        },
    ),
    Exercise(
        title="crossing zero between two samples",
        solution=_crossings,
        cases=_swings,
        hints=(
            "Neighbours lie on opposite sides of zero where rates[:-1] * rates[1:] < 0.",
            "From 1 to -3, a straight line reaches zero after 1 / (1 + 3) of the interval.",
        ),
        mistakes={
            "That is one crossing a stride. The thigh reverses both ways, once each step.": (
                lambda t, rates: _crossings(t, rates)[rates[_before_crossings(rates)] < 0]
            ),
            "Those are the samples before the crossings. Go on to where the line meets zero.": (
                lambda t, rates: t[_before_crossings(rates)]
            ),
            "Those are the samples after the crossings. Go back to where the line meets zero.": (
                lambda t, rates: t[_before_crossings(rates) + 1]
            ),
            "Half-way is right only if both samples are equally far from zero.": (
                lambda t, rates: ((t[:-1] + t[1:]) / 2)[_before_crossings(rates)]
            ),
        },
    ),
    Exercise(
        title="precision and recall",
        solution=_scores,
        cases=_found_and_true,
        forbidden=(metrics.score_steps,),
        hints=(
            "Count the pairs. Precision divides them by len(found), and recall by len(true).",
            "Go along both lists at once. If the two times at hand are close, count a pair and "
            "move on in both; otherwise move on in the list whose time is earlier.",
        ),
        mistakes={
            "They are swapped: precision is a share of the steps found.": (
                lambda *case: _scores(*case)[::-1]
            ),
            "A step counted twice scores twice. Each true step may have only one partner.": (
                _scores_with_shared_partners
            ),
            "Those are percentages; return shares from 0 to 1.": (
                lambda *case: 100 * np.array(_scores(*case))
            ),
        },
    ),
    Exercise(
        title="keep what has a rhythm",
        judge=_judge_rhythm,
        hints=(
            "A walker's intervals differ by a few percent. Fidgeting seldom manages that for long.",
            "Slide a window over five times. If its longest interval is under 1.2 times its "
            "shortest, keep all five.",
        ),
    ),
]
