"""Exercises of chapter 15: a score, its doubt, a fair split, and a model that earns its verdict."""

from collections.abc import Callable

import numpy as np

from ... import bench
from ...core import Array
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored

TARGET = 3.0  # % of the distance


def _distances(rng: np.random.Generator) -> Cases:
    yield np.array([11.0, 90.0]), np.array([10.0, 100.0])
    true = rng.uniform(20, 200, 15)
    yield true * rng.normal(1, 0.08, 15), true


def _two_methods(rng: np.random.Generator) -> Cases:
    yield np.array([1.0, 4.0, 7.0]), np.array([2.0, 6.0, 10.0])
    difficulty = rng.uniform(1, 10, 12)
    yield difficulty + rng.normal(-0.5, 0.3, 12), difficulty


def _standard_error(values: Array, ddof: int = 1) -> float:
    return float(values.std(ddof=ddof) / np.sqrt(len(values)))


def _paired(mine: Array, theirs: Array) -> tuple[float, float]:
    return (mine - theirs).mean(), _standard_error(mine - theirs)


NO_WIDTH = "The interval has no width. Draw with replacement, or every sample is the same."
OF_VALUES = "That range holds 95% of the values. We want the range of the resampled means."
NARROW = "The interval is too narrow. 95% leaves 2.5% outside at each end."
NOT_DRAWN = "Your interval does not depend on rng. Find it by resampling, with numbers from rng."
WIDE = "The interval is too wide. Each resample must be as long as the data."


def _judge_bootstrap(answer: Answer, rng: np.random.Generator) -> str:
    widths = []
    for values in (rng.normal(5, 2, 100), rng.exponential(3, 150), rng.uniform(-9, 0, 80)):
        ends = answer(values, np.random.default_rng(1))
        low, high = array_of(ends, (2,), "two numbers, the low end and the high end")
        if abs(high - low) < 1e-9:
            raise Wrong(NO_WIDTH)
        if not low < values.mean() < high:
            raise Wrong("The interval must hold the mean of the values, with its low end first.")
        widths.append((high - low) / (2 * 1.96 * _standard_error(values)))
    if not 0.92 <= (width := float(np.mean(widths))) <= 1.1:
        raise Wrong(NARROW if width < 1 else OF_VALUES if width > 5 else WIDE)
    values = rng.normal(size=50)
    one, other = (answer(values, np.random.default_rng(seed)) for seed in (1, 2))
    if np.array_equal(one, other):
        raise Wrong(NOT_DRAWN)
    return "On three sets of values, your interval agrees with the textbook's formula."


def _people(rng: np.random.Generator) -> Cases:
    yield np.array([0.6, 0.62, 0.7, 0.8]), np.array([1, 1, 2, 3])
    yield rng.uniform(0.5, 0.9, 20), rng.choice([3, 7, 8, 12], 20)


def _means_of(chosen: Callable[[Array, int], Array]) -> Answer:
    """For each walk i, the mean over the walks that `chosen(people, i)` picks."""
    return lambda lengths, people: np.array(
        [lengths[chosen(people, i)].mean() for i in range(len(people))]
    )


NOT_A_FUNCTION = "Return a function of (rec, steps), without calling it: the bench will call it."
FAR_OFF = "That is far off. Return the length of each step in m: not a stride's, nor the walk's."
NOT_YET = "This walker's steps grow with the pace: use something that shows the pace."


def _judge_learner(answer: Answer, _: np.random.Generator) -> str:
    walks = list(bench.simulated(people=1, walks_each=14, seed=17).values())
    model = answer(walks[:8])
    if not callable(model):
        raise Wrong(NOT_A_FUNCTION)
    result = bench.compare(
        "length_model", {"yours": model}, walks[8:], built_in=False, progress=False
    )
    yours = result.table.set_index("method").loc["yours"]
    if yours["problem"]:
        raise Wrong(yours["problem"])
    score = f"On six walks that it had not seen, your model is {yours['error']:.1f}% off"
    advice = FAR_OFF if yours["error"] > 40 else f"Aim for {TARGET:g}%. {NOT_YET}"
    return scored(score, yours["error"] < TARGET, advice)


EXERCISES = [
    Exercise(
        title="a score that cannot cancel",
        solution=lambda found, true: 100 * np.abs(found / true - 1).mean(),
        cases=_distances,
        hints=(
            "11 m for 10 m and 90 m for 100 m are both 10% off, so the answer is 10.",
            "Divide each walk's error by its true distance, take np.abs, and only then the mean.",
        ),
        mistakes={
            "Too long cancels too short. Take each error's size before the mean.": (
                lambda found, true: 100 * (found / true - 1).mean()
            ),
            "The errors have cancelled before np.abs sees them. Take it first, then the mean.": (
                lambda found, true: 100 * abs((found / true - 1).mean())
            ),
            "Divide by the true distance, or a method can improve its score by overestimating.": (
                lambda found, true: 100 * np.abs(true / found - 1).mean()
            ),
            "That lets the long walks outvote the short. Here each walk counts once.": (
                lambda found, true: 100 * np.abs(found - true).sum() / true.sum()
            ),
            "That is a share; the answer is in percent.": (
                lambda found, true: np.abs(found / true - 1).mean()
            ),
        },
    ),
    Exercise(
        title="a paired difference",
        solution=_paired,
        cases=_two_methods,
        hints=(
            "Subtract first, walk by walk. After that there is only one list of numbers.",
            "The standard error of its mean is d.std(ddof=1) / np.sqrt(len(d)).",
        ),
        mistakes={
            "That treats the two lists as different walks. Take the spread of the differences.": (
                lambda a, b: ((a - b).mean(), np.hypot(_standard_error(a), _standard_error(b)))
            ),
            "The sign is reversed: mine less theirs, so that below zero is better.": (
                lambda a, b: _paired(b, a)
            ),
            "That is the spread of single walks. A mean of n is surer, by the root of n.": (
                lambda a, b: ((a - b).mean(), (a - b).std(ddof=1))
            ),
            "Off by one: numpy's std divides by n unless you pass ddof=1.": (
                lambda a, b: ((a - b).mean(), _standard_error(a - b, ddof=0))
            ),
        },
    ),
    Exercise(
        title="the bootstrap",
        judge=_judge_bootstrap,
        forbidden=(bench.interval,),
        hints=(
            "rng.choice(values, len(values)) is one resample. Keep the mean of each of 2,000.",
            "np.percentile(means, [2.5, 97.5]) cuts off both tails.",
        ),
    ),
    Exercise(
        title="leave one person out",
        solution=_means_of(lambda people, i: people != people[i]),
        cases=_people,
        hints=(
            "Two walks by one person get the same answer: the mean of everyone else's walks.",
            "lengths[people != person] picks those walks.",
        ),
        mistakes={
            "Each walk has helped to predict itself. Leave its walker out.": (
                _means_of(lambda people, i: people == people)
            ),
            "That leaves out the walk but keeps its walker's other walks, which give it away.": (
                _means_of(lambda people, i: np.arange(len(people)) != i)
            ),
            "That learns from the very person to be left out. Turn the comparison round.": (
                _means_of(lambda people, i: people == people[i])
            ),
        },
    ),
    Exercise(
        title="learn one walker",
        judge=_judge_learner,
        hints=(
            "Each walk teaches one thing: its mean step, walk.truth.distance / len(steps).",
            "Set that against the walk's mean cadence. np.polyfit(x, y, 1) fits a line.",
            "End with `return lambda rec, steps: ...`, which applies the line to each step.",
        ),
    ),
]
