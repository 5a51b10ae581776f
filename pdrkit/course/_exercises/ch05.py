"""Exercises of chapter 05: angles, tilt, the compass, the pocket, and a fusion of one's own."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ...core import Array, frames, metrics
from ...sensors import compass_attitude, gyro_heading
from .._sheet import Answer, Cases, Exercise, Wrong, array_of, scored


def _mean_heading(headings: Array) -> float:
    return float(np.angle(np.exp(1j * headings).sum()))


def _scattered(rng: np.random.Generator) -> Iterator[Array]:
    yield np.radians([170.0, -160.0])
    yield np.radians([175.0, -175.0, -170.0, -130.0])
    for middle in (0.2, 2.9, -2.0):
        yield frames.wrap(rng.normal(middle, 0.4, 30))


WRONG_MEANS: dict[str, Answer] = {
    "A plain mean fails where the angle wraps. Average arrows, not numbers.": np.mean,
    "Counting from 0 to 2π only moves the trouble from west to east. Average arrows.": (
        lambda h: frames.wrap(np.mean(h % (2 * np.pi)))
    ),
    "np.arctan cannot tell west from east: use np.arctan2.": (
        lambda h: np.arctan(np.sin(h).sum() / np.cos(h).sum())
    ),
    "np.arctan2 takes the sine first.": lambda h: np.arctan2(np.cos(h).sum(), np.sin(h).sum()),
    "That is in degrees; return radians.": lambda h: np.degrees(_mean_heading(h)),
}


def _judge_mean(answer: Answer, rng: np.random.Generator) -> str:
    cases = list(_scattered(rng))
    wanted = "one number, the mean direction in rad"
    found = np.array([array_of(answer(headings), (), wanted) for headings in cases])
    # The mean of the arrows and the mean of the unwrapped angles differ a little. Both are right.
    arrows = np.array([_mean_heading(headings) for headings in cases])
    unwrapped = np.array([np.unwrap(headings).mean() for headings in cases])
    right = np.abs(frames.wrap(found - [arrows, unwrapped])).min(axis=0) < np.radians(0.5)
    if right.all():
        return f"Right on all {len(cases)} test inputs."
    for message, mistake in WRONG_MEANS.items():
        if np.allclose(frames.wrap(found - [mistake(headings) for headings in cases]), 0):
            raise Wrong(message)
    first = int(np.argmin(right))
    raise Wrong(
        f"For {len(cases[first])} headings whose mean direction is {arrows[first]:.3f} rad, "
        f"your function gave {found[first]:.3f}."
    )


def _turn(t: Array, gyro: Array, axis: Array) -> float:
    return float(np.trapezoid(gyro @ axis, t))


def _tilted_turns(rng: np.random.Generator) -> Cases:
    for angles, duration in (([25, 0], 2.0), ([50, -20], 3.0), ([100, 10], 4.0)):
        up = Rotation.from_euler("xy", angles, degrees=True).apply([0, 0, 1.0], inverse=True)
        t = np.linspace(0, duration, 101)
        rate = rng.uniform(0.5, 2) * np.sin(np.pi * t / duration) ** 2
        nodding = np.outer(np.sin(np.pi * t / duration) ** 2, np.cross(up, [0.2, 0, 0]))
        yield t, np.outer(rate, up) + nodding, frames.GRAVITY * up


def _bearing(acc: Array, mag: Array, declination: float) -> float:
    east = np.cross(mag, acc)
    north = np.cross(acc / np.linalg.norm(acc), east)
    return float((np.degrees(np.arctan2(east[1], north[1])) + declination) % 360)


def _poses(rng: np.random.Generator) -> Cases:
    for bearing, declination in ((40, 5.0), (130, -12.0), (250, 23.0), (355, 10.0)):
        angles = [-bearing, rng.uniform(15, 50), rng.uniform(-20, 20)]
        pose = Rotation.from_euler("ZXY", angles, degrees=True).inv()
        yield pose.apply([0, 0, frames.GRAVITY]), pose.apply([0, 21.0, -44.0]), declination


def _swing(rng: np.random.Generator, forward: int, bias: float) -> Array:
    phase = np.linspace(0, 2 * np.pi * 12, 1200, endpoint=False) + rng.uniform(0, 6)
    rate = rng.uniform(1, 2) * (np.cos(phase) + rng.uniform(0.3, 0.5) * np.cos(2 * phase))
    return forward * rate + bias + rng.normal(0, 0.1, len(phase))


BIAS = "That follows the mean rate, which is only the bias: the thigh comes back to where it was."
BACKWARD = "That is backward, every time. Forward is the faster way, and so takes less of the time."
SAME = "That is the same answer every time. A square or an absolute value loses the sign."


def _judge_forward(answer: Answer, rng: np.random.Generator) -> str:
    # Each direction comes with each sign of the bias, so that the bias gives nothing away.
    forward, bias = rng.permutation([(1, 1), (1, -1), (-1, 1), (-1, -1)] * 6).T
    swings = [_swing(rng, way, 0.03 * sign) for way, sign in zip(forward, bias, strict=True)]
    found = np.array([answer(rate) for rate in swings], dtype=float)
    if found.shape != forward.shape or not np.isin(found, (1, -1)).all():
        raise Wrong("Return only the sign, +1 or -1.")
    if np.all(found == forward):
        return f"Right on all {len(swings)} test inputs."
    for message, pattern in ((BACKWARD, -forward), (BIAS, bias), (BIAS, -bias), (SAME, found[0])):
        if np.all(found == pattern):
            raise Wrong(message)
    right = np.sum(found == forward)
    raise Wrong(f"That is right on {right} of {len(swings)} walks. Which way is the faster?")


def _drifting_walk(rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
    """Times, the true heading, and what a gyroscope and a disturbed compass make of it."""
    t = np.arange(0, 240, 0.1)
    corners = np.arange(15, 240, 20) + rng.uniform(-4, 4, 12)
    true = rng.uniform(-3, 3) + np.clip(t[:, None] - corners, 0, 2) @ rng.choice([-0.8, 0.8], 12)
    gyro = true - true[0] + rng.choice([-1, 1]) * rng.uniform(0.003, 0.005) * t
    compass = true + rng.normal(0, 0.05, len(t))
    for middle in rng.uniform(20, 220, 4):
        compass += rng.uniform(0.8, 1.4) * np.exp(-(((t - middle) / 4) ** 2))
    return t, true, gyro, frames.wrap(compass)


NO_NORTH = "That is far from north. The gyroscope's zero is arbitrary: take it from the compass."
DRIFTS = "The error grows steadily: the gyroscope's drift is still there."
DISTURBED = "The disturbances get through. Find them, and give them less weight."


def _judge_fusion(answer: Answer, rng: np.random.Generator) -> str:
    errors = []
    for t, true, gyro, compass in (_drifting_walk(rng) for _ in range(6)):
        fused = np.asarray(answer(t, gyro, compass), dtype=float)
        if fused.shape != t.shape or not np.isfinite(fused).all():
            raise Wrong(f"Return a finite heading for each time: shape {t.shape}.")
        errors.append(np.degrees(frames.wrap(fused - true)))
    first, last = (metrics.rms(np.array(errors)[:, part]) for part in (np.s_[:50], np.s_[-50:]))
    score = f"The error on six walks is {metrics.rms(errors):.1f}° RMS"
    advice = NO_NORTH if first > 45 else DRIFTS if last > 15 else DISTURBED
    return scored(score, metrics.rms(errors) < 4, advice, aim="under 4°")


EXERCISES = [
    Exercise(
        title="the mean of some headings",
        judge=_judge_mean,
        hints=(
            "170° and -160° are both nearly west, yet their plain mean is nearly east.",
            "Average the cosines and the sines, then take np.arctan2(sine, cosine).",
        ),
    ),
    Exercise(
        title="a turn at a tilt",
        solution=lambda t, gyro, acc: _turn(t, gyro, acc / np.linalg.norm(acc)),
        cases=_tilted_turns,
        tolerance=1e-3,
        forbidden=(gyro_heading,),
        hints=(
            "At rest the accelerometer points up. Make it a unit vector.",
            "gyro @ up is the turn rate about the vertical; np.trapezoid(rate, t) adds it up.",
        ),
        mistakes={
            "That is the z axis alone, which sees only cos(tilt) of the turn.": (
                lambda t, gyro, acc: _turn(t, gyro, np.array([0, 0, 1]))
            ),
            "That is 9.8 times too much: divide acc by its length first.": _turn,
            "The size of the rate also counts the nodding. Take only the part along up.": (
                lambda t, gyro, acc: np.trapezoid(np.linalg.norm(gyro, axis=1), t)
            ),
            "Dividing by cos(tilt) magnifies the nodding too. Use the dot product with up.": (
                lambda t, gyro, acc: _turn(t, gyro, np.array([0, 0, frames.GRAVITY / acc[2]]))
            ),
            "That is a sum of rates. Each must be multiplied by its time step.": (
                lambda t, gyro, acc: np.sum(gyro @ acc) / np.linalg.norm(acc)
            ),
        },
    ),
    Exercise(
        title="a hiker's compass",
        solution=_bearing,
        cases=_poses,
        forbidden=(compass_attitude,),
        hints=(
            "east = mag × up and north = up × east, both in the phone's axes and of one length.",
            "A bearing is arctan2(east part, north part) of the y axis. Then add the declination.",
        ),
        mistakes={
            "The tilt is ignored, so the field's downward part leaks in.": (
                lambda acc, mag, d: _bearing(np.array([0, 0, 1.0]), mag, d)
            ),
            "The declination has the wrong sign: if the needle points east of north, add it.": (
                lambda acc, mag, d: _bearing(acc, mag, -d)
            ),
            "That is the magnetic bearing: add the declination.": (
                lambda acc, mag, d: _bearing(acc, mag, 0)
            ),
            "That is a heading, from east. A bearing runs clockwise from north.": (
                lambda acc, mag, d: (90 - _bearing(acc, mag, d)) % 360
            ),
            "A bearing runs from 0 to 360: finish with % 360.": (
                lambda acc, mag, d: (_bearing(acc, mag, 0) + 180) % 360 - 180 + d
            ),
            "East and west are swapped: east is mag × up, in that order.": (
                lambda acc, mag, d: (d - _bearing(acc, mag, 0)) % 360
            ),
        },
    ),
    Exercise(
        title="forward or backward?",
        judge=_judge_forward,
        hints=(
            "The thigh comes back to where it was, so the mean rate is only the bias.",
            "Find a mean in which fast samples count for more, and keep their sign.",
        ),
    ),
    Exercise(
        title="a better witness",
        judge=_judge_fusion,
        hints=(
            "Plot np.unwrap(compass - gyro_heading). What would it be with no disturbance?",
            "Fit a line to it, give little weight to the points far from the line, and fit again.",
        ),
    ),
]
