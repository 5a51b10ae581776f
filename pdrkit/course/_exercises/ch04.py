"""Exercises of chapter 04: rules for a step's length, and what becomes of their errors."""

from functools import partial
from typing import Any

import numpy as np

from ...core import Array
from .._sheet import Answer, Cases, Exercise, Wrong, scored


def _sections(rng: np.random.Generator) -> Cases:
    yield np.array([10.0, 30.0]), np.array([12.0, 29.0])
    true = rng.uniform(2, 60, 11)
    yield true, true + rng.normal(0, 1, 11)


def _both_errors(true: Array, estimated: Array) -> tuple[float, float]:
    errors = 100 * (estimated - true) / true.sum()
    return errors.sum(), np.abs(errors).sum()


def _vaults(rng: np.random.Generator) -> Cases:
    yield np.array([0.2]), 1.0
    yield rng.uniform(0.02, 0.09, 10), 0.9


def _vault_length(rises: Array, leg: float) -> Array:
    return 2 * np.sqrt(leg**2 - (leg - rises) ** 2)


def _two_walks(rng: np.random.Generator) -> Cases:
    yield [np.array([1.0, 16.0]), np.array([16.0, 16.0, 81.0])], [1.2, 3.8]
    yield [rng.uniform(1, 4, 15), rng.uniform(4, 9, 140)], [10.0, 100.0]


def _pooled_k(walks: list[Array], distances: list[float], power: float = 0.25) -> float:
    return sum(distances) / np.sum(np.concatenate(walks) ** power)


def _journeys(rng: np.random.Generator) -> Cases:
    yield 100, 0.7, 0.05, 0.01
    for count in (9, 2500):
        yield count, rng.uniform(0.5, 0.9), rng.uniform(0.02, 0.1), rng.uniform(0.01, 0.05)


def _walk(
    rng: np.random.Generator, habit: Array, cadence: float, bounce: float
) -> tuple[Array, Any]:
    """Rows of cadence and bounce, and the distance of someone whose steps follow a power law."""
    steps = rng.lognormal(np.log([cadence, bounce]), [0.03, 0.1], (rng.integers(30, 120), 2))
    return steps, np.sum(habit[0] * np.prod((steps / [1.8, 5]) ** habit[1:], axis=1))


ONE_STEP = "That looks like the length of one step. Return the distance of the whole new walk."
NO_PACE = "That is one length for every step. Let it depend on the cadence and the bounce."
ONE_CLUE = "These people differ in how much each clue matters. Fit the effect of both."


def _judge_rule(answer: Answer, rng: np.random.Generator) -> str:
    errors, mean_steps = [], []
    for _ in range(12):
        habit = rng.uniform([0.6, -0.7, 0.15], [0.8, 0.3, 0.45])
        paces = [(1.4, 2.5), (1.5, 5), (1.8, 3.5), (1.8, 6), (2.1, 5.5), (2.1, 9)]
        walks, distances = zip(*(_walk(rng, habit, *pace) for pace in paces), strict=True)
        for pace in [(1.45, 4.5), (2.0, 4.5), (1.9, 8)]:
            new, true = _walk(rng, habit, *pace)
            found = answer(list(walks), np.array(distances), new)
            if np.size(found) != 1 or (found := np.asarray(found).item()) < 3:
                raise Wrong(ONE_STEP)
            errors.append(abs(found / true - 1))
            mean_steps.append(found / len(new))
    score = f"On new walks by twelve people the mean error is {np.mean(errors):.1%}"
    advice = NO_PACE if np.allclose(mean_steps[:3], mean_steps[0]) else ONE_CLUE
    return scored(score, np.mean(errors) < 0.02, advice, aim="2%")


EXERCISES = [
    Exercise(
        title="two ways to add up errors",
        solution=_both_errors,
        cases=_sections,
        hints=(
            "Sections of 10 m and 30 m, estimated as 12 m and 29 m, give +2.5% and 7.5%.",
            "Subtract first. Sum once with the signs and once after np.abs; divide by true.sum().",
        ),
        mistakes={
            "The sign is the paper's. Here an estimate that is too long has a positive error.": (
                lambda true, estimated: np.multiply(_both_errors(true, estimated), [-1, 1])
            ),
            "The errors cancelled before their sign was dropped: take np.abs first, then sum.": (
                lambda true, estimated: (net := _both_errors(true, estimated)[0], abs(net))
            ),
            "Those are metres. Give percentages of the whole true distance.": (
                lambda true, estimated: np.multiply(_both_errors(true, estimated), true.sum() / 100)
            ),
        },
    ),
    Exercise(
        title="the length of a vault",
        solution=_vault_length,
        cases=_vaults,
        hints=(
            "At the lowest point the hip is leg - rise above the ground, and the leg is slanted.",
            "Pythagoras gives the distance from under the hip to one foot. There are two feet.",
        ),
        mistakes={
            "That reaches from under the hip to one foot, which is half of the step.": (
                lambda rises, leg: _vault_length(rises, leg) / 2
            ),
            "That is the chapter's approximation for short steps. Use the triangle itself.": (
                lambda rises, leg: np.sqrt(8 * leg * rises)
            ),
            "That is a stride, which is two steps.": lambda rises, leg: (
                2 * _vault_length(rises, leg)
            ),
        },
    ),
    Exercise(
        title="one K from several walks",
        solution=_pooled_k,
        cases=_two_walks,
        hints=(
            "Treat the walks as one long walk: all the distance over all the fourth roots.",
            "np.concatenate(walks) ** 0.25 has the root of every step.",
        ),
        mistakes={
            "A mean of each walk's K lets a short walk count as much as a long one.": (
                lambda walks, distances: np.mean(
                    [_pooled_k([one], [d]) for one, d in zip(walks, distances, strict=True)]
                )
            ),
            "That is the square root; Weinberg takes the fourth.": partial(_pooled_k, power=0.5),
            "Take each step's root first, then add: the root of a sum is something else.": (
                lambda walks, distances: sum(distances) / np.concatenate(walks).sum() ** 0.25
            ),
        },
    ),
    Exercise(
        title="how the error grows",
        solution=lambda n, length, scatter, misfit: np.hypot(
            np.sqrt(n) * scatter, n * length * misfit
        ),
        cases=_journeys,
        hints=(
            "Independent errors add as variances. An error shared by all steps simply adds up.",
            "The scatter gives √n · scatter and the misfit n · length · misfit. Add their squares.",
        ),
        mistakes={
            "The two parts are independent: add their squares, and take the root.": (
                lambda n, length, scatter, misfit: np.sqrt(n) * scatter + n * length * misfit
            ),
            "The misfit is the same in every step, so it grows with n and not with √n.": (
                lambda n, length, scatter, misfit: np.sqrt(n) * np.hypot(scatter, length * misfit)
            ),
            "The scatter partly cancels, so it grows with √n and not with n.": (
                lambda n, length, scatter, misfit: n * np.hypot(scatter, length * misfit)
            ),
        },
    ),
    Exercise(
        title="a rule of your own",
        judge=_judge_rule,
        hints=(
            "Each walk gives one equation: its mean step, from its mean cadence and bounce.",
            "Try np.linalg.lstsq on rows of (1, cadence, bounce), or on their logarithms.",
        ),
    ),
]
