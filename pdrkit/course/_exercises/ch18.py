"""Exercises of chapter 18: a new example, a yaw, a network, a gain, and a sense of the strange."""

import numpy as np

from ... import learn
from ...core import Array
from .._sheet import Answer, Cases, Exercise, Wrong, scored
from . import xy_of


def _examples(rng: np.random.Generator) -> Cases:
    for _ in range(3):
        yield rng.normal(size=(30, 6)), rng.normal(size=2)


def _mirror(*signs: int, label: int = -1) -> Answer:
    return lambda window, velocity: (window * signs, velocity * [1, label])


def _two_frames(rng: np.random.Generator) -> Cases:
    for angle in (0.5, -2.0, 3.0):
        drawn = rng.normal(size=(200, 2)) @ [1, 1j] * rng.exponential(1, 200)
        felt = drawn * np.exp(1j * angle) + rng.normal(0, 0.2, (200, 2)) @ [1, 1j]
        yield xy_of(felt), xy_of(drawn)


def _products(felt: Array, drawn: Array) -> Array:
    return (felt @ [1, 1j]) * (drawn @ [1, -1j])


AVERAGED = (
    "A mean of angles fails where they wrap round. Add up the products, and take one angle "
    "at the end."
)


def _judge_yaw(answer: Answer, rng: np.random.Generator) -> str:
    cases = list(_two_frames(rng))
    found = np.array([float(answer(felt, drawn)) for felt, drawn in cases])
    wanted = np.array([np.angle(_products(*case).sum()) for case in cases])

    def near(angles: Array) -> Array:
        return np.abs(np.angle(np.exp(1j * (angles - wanted)))) < 0.05

    if near(found).all():
        return "All three angles are right to within 3°."
    if near(-found).all():
        raise Wrong("That angle turns the sensor's frame into the path's. We want the other way.")
    if near(np.radians(found)).all():
        raise Wrong("That is in degrees. Return radians.")
    if np.allclose(found, [np.angle(_products(*case)).mean() for case in cases], atol=0.2):
        raise Wrong(AVERAGED)
    raise Wrong(f"Your angles are {found.round(2)} rad, and should be {wanted.round(2)}.")


def _networks(rng: np.random.Generator) -> Cases:
    for sizes in ((4, 5, 2), (6, 8, 7, 3, 2)):
        weights = [rng.normal(size=pair) for pair in zip(sizes, sizes[1:], strict=False)]
        yield rng.normal(size=(9, sizes[0])), weights, [rng.normal(size=n) for n in sizes[1:]]


def _perceptron(hidden: float = 0, last: float = -np.inf, bias: float = 1) -> Answer:
    """A forward pass whose hidden and last layers give no less than these floors."""

    def forward(x: Array, weights: list[Array], biases: list[Array]) -> Array:
        for W, b in zip(weights[:-1], biases[:-1], strict=True):
            x = np.maximum(hidden, x @ W + bias * b)
        return np.maximum(last, x @ weights[-1] + bias * biases[-1])

    return forward


def _opinions(rng: np.random.Generator) -> Cases:
    yield 1.3, 0.1, 1.1, 0.15, 1.0
    for trust in (0.0, 0.4, 0.9):
        yield rng.uniform(1, 2), rng.uniform(0.05, 0.3), rng.uniform(0, 1), 0.2, trust


def _blend(power: int = 2, trusting: bool = True) -> Answer:
    def fuse(v_s: float, sigma_s: float, v_n: float, sigma_n: float, trust: float) -> float:
        gain = sigma_s**power / (sigma_s**power + sigma_n**power)
        return v_s + (trust if trusting else 1) * gain * (v_n - v_s)

    return fuse


def _population(rng: np.random.Generator, count: int, gaits: list[tuple[float, float]]) -> Array:
    """Rows of cadence (Hz), bounce (m/s²) and swing (°/s), about each gait's cadence and swing."""
    cadence, swing = np.transpose(rng.choice(gaits, count))
    return np.column_stack([cadence, 0 * swing + 2, swing]) + rng.normal(
        0, [0.07, 0.3, 15], (count, 3)
    )


UNITS = "The swing's large numbers drown the cadence. Bring the columns to a common scale."
BETWEEN = "The training walks form two clusters, and what lies between them is new too."


def _judge_novelty(answer: Answer, rng: np.random.Generator) -> str:
    known = [(1.3, 40.0), (2.4, 320.0)]
    seen = _population(rng, 400, known)
    gaits = (known, [(3.5, 700.0)], [(2.0, 40.0)], [(1.85, 180.0)])
    new = np.vstack([_population(rng, 100, each) for each in gaits])
    order = rng.permutation(len(new))
    scores = np.asarray(answer(seen, new[order]), dtype=float)
    if scores.shape != (len(new),) or np.isnan(scores).any():
        raise Wrong("Return one number for each row of `new`, and no NaN.")
    familiar, *strange = scores[np.argsort(order)].reshape(4, -1)
    far, quick, between = (np.mean(each > np.percentile(familiar, 95)) for each in strange)
    shares = f"{far:.0%}, {quick:.0%} and {between:.0%}"
    score = f"With 5% false alarms, you catch {shares} of three strange gaits"
    if np.median(strange[0]) < np.median(familiar):
        raise Wrong("Your score is higher for familiar rows. It must be higher for strange ones.")
    advice = "Aim for 90% of each." if far < 0.9 else UNITS if quick < 0.9 else BETWEEN
    return scored(score, min(far, quick, between) >= 0.9, advice)


EXERCISES = [
    Exercise(
        title="A walk in the mirror",
        solution=_mirror(1, -1, 1, -1, 1, -1),
        cases=_examples,
        hints=(
            "An acceleration is an arrow like the velocity: only its northward part changes sign.",
            "A left turn becomes a right turn in the mirror. Which column holds that turn?",
            "A rate of turn about north carries east into up, and the mirror changes neither.",
        ),
        mistakes={
            "An angular rate is not mirrored like an arrow. In the mirror, a left turn about the "
            "upward axis becomes a right turn.": _mirror(1, -1, 1, 1, -1, 1),
            "The angular rates change too: a left turn becomes a right turn.": _mirror(
                1, -1, 1, 1, 1, 1
            ),
            "The turn about up is right. But a roll about east tips north upwards, so the mirror "
            "reverses it too.": _mirror(1, -1, 1, 1, 1, -1),
            "The window is right, but the label must be mirrored with it.": _mirror(
                1, -1, 1, -1, 1, -1, label=1
            ),
        },
    ),
    Exercise(
        title="The angle between two frames",
        judge=_judge_yaw,
        forbidden=(learn.examples,),
        hints=(
            "`felt @ [1, 1j]` makes complex numbers of the rows.",
            "One complex number times the conjugate of another has the angle between the two.",
            "Add those products up, and take `np.angle` of the sum.",
        ),
    ),
    Exercise(
        title="A network of any depth",
        solution=_perceptron(),
        cases=_networks,
        hints=(
            "Each layer computes `x @ W + b`, and hands the result to the next.",
            "`np.maximum(0, x)` is the rectifier. Every layer has it but one.",
        ),
        mistakes={
            "The last layer has no rectifier, or nobody could walk west.": _perceptron(last=0),
            "The hidden layers need the rectifier, or all is one matrix.": _perceptron(-np.inf),
            "Add each layer's biases before the rectifier.": _perceptron(bias=0),
        },
    ),
    Exercise(
        title="A gain with trust",
        solution=_blend(),
        cases=_opinions,
        hints=(
            "The gain is the steps' share of the two variances.",
            "Multiply the gain by the trust, and move that far from the steps to the network.",
        ),
        mistakes={
            "The gain is made of variances. Square the spreads.": _blend(power=1),
            "You have weighted the less certain estimate more.": _blend(power=-2),
            "With no trust the answer must be the steps'. Scale the gain by it.": _blend(2, False),
        },
    ),
    Exercise(
        title="Have we seen this before?",
        judge=_judge_novelty,
        hints=(
            "The rows that were seen form more than one cluster, so their mean is no guide.",
            "How far is each new row from the nearest row that was seen?",
            "Divide each column by its standard deviation in `seen` before measuring distances.",
        ),
    ),
]
