"""Learned odometry: a small network reads the walker's velocity off three seconds of motion.

`fit_velocity` trains it on recordings with a true path. `pdrkit.estimate_track` weighs what it
says against the steps, and falls back on those where the motion is unlike any that it has seen.
Chapter 18 builds the method. Inside this module a level vector is east + i north.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from .core import (
    WARNING,
    Array,
    Errors,
    InputError,
    Recording,
    Track,
    VelocityModel,
    as_array,
    check_attitude,
    check_is_recording,
    check_type,
    frames,
    generator,
    interpolate,
    signals,
    whole,
    with_progress,
)
from .foot import is_on_foot
from .sensors import estimate_attitude
from .walk import horizontal, with_covariance

__all__ = [
    "Prediction",
    "VelocityModel",
    "examples",
    "fit_velocity",
    "motion_windows",
    "predict_velocity",
    "turned",
]

# --------------------------------------------------------------------------------------------------
# Examples: windows of readings in a level frame, and the true velocity in the same frame.
# Stored models rely on RATE, WINDOW, SIZES, TURNS and the summaries staying as they are.


RATE, WINDOW = 10, 30  # readings a second, and readings in a window
LEAST_RATE = 15.0  # Hz; a slower recording has lost a part of each step
TURNING_BAND = (0.1, 0.4)  # Hz: turns, starts and stops, without the sway of each stride
YAW_SMOOTHING = 15.0  # s either side, over which the yaw between path and sensor is steady
LEAST_MATCH = 0.5  # the correlation that path and accelerometer must reach in that band
LONGEST_HOLE = 1.1  # s between two rows of a path that may be bridged by a straight line
FASTEST = 12.0  # m/s; a path that seems to go faster has jumped


def motion_windows(rec: Recording, attitude: Rotation | None = None) -> tuple[Array, Array]:
    """Cut a recording into overlapping windows of 3 s, in a frame whose z is up.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the gyroscope, at 15 Hz or more.
    attitude : Rotation, optional
        One for each `rec.t`. By default `pdrkit.estimate_attitude` finds it.

    Returns
    -------
    t : ndarray, shape (m,)
        The middle of each window, in s. There are ten a second, and none that spans a gap.
    windows : ndarray, shape (m, 30, 6)
        Means over 0.1 s of the acceleration without gravity (m/s²) and the angular rate (rad/s).
    """
    check_is_recording(rec)
    acc, gyro = (rec.require(name, "a velocity model") for name in ("acc", "gyro"))
    for name in ("acc", "gyro"):
        rec.require_rate(name, LEAST_RATE, "a velocity model")
    attitude = estimate_attitude(rec) if attitude is None else attitude
    check_attitude("attitude", attitude, len(rec))
    world = np.hstack([attitude.apply(acc) - [0, 0, frames.GRAVITY], attitude.apply(gyro)])
    times, windows = [np.empty(0)], [np.empty((0, WINDOW, 6), np.float32)]
    for part in signals.segments(rec.t):
        edges = np.arange(rec.t[part][0], rec.t[part][-1], 1 / RATE)
        if len(edges) > WINDOW:
            means = _means(rec.t[part], world[part], edges).astype(np.float32)
            first = np.arange(len(edges) - WINDOW)
            times.append(edges[first + WINDOW // 2])
            windows.append(means[first[:, None] + np.arange(WINDOW)])
    return np.concatenate(times), np.concatenate(windows)


def turned(windows: ArrayLike, angles: ArrayLike) -> Array:
    """The windows as they would be if the walk had been turned about the vertical.

    Parameters
    ----------
    windows : array_like, shape (m, 30, 6)
    angles : array_like, shape (m,), or one number
        Anticlockwise, in rad.

    Returns
    -------
    ndarray, shape (m, 30, 6)
    """
    result = np.array(windows, dtype=np.float32)
    if result.ndim != 3 or result.shape[2] != 6 or np.size(angles) not in (1, len(result)):
        raise InputError("turned takes windows of shape (m, 30, 6), and one angle or m of them.")
    turn = np.exp(1j * np.reshape(angles, (-1, 1, 1))).astype(np.complex64)
    east, north = result[..., 0::3].copy(), result[..., 1::3]
    result[..., 0::3] = turn.real * east - turn.imag * north
    result[..., 1::3] = turn.imag * east + turn.real * north
    return result


def examples(rec: Recording, path: ArrayLike) -> tuple[Array, Array, Array]:
    """Pair each window of a recording with the true velocity over its middle second.

    The path may have any yaw. It is turned into the frame of the windows, by the slowly changing
    angle at which its acceleration best matches the accelerometer's.

    Parameters
    ----------
    rec : Recording
    path : array_like, shape (n, 3)
        Rows of t (s, on the recording's clock), x and y (m, with y to the left of x), one a second
        or more. Windows that fall on a hole, on NaN or on a jump are left out.

    Returns
    -------
    t : ndarray, shape (m,)
    windows : ndarray, shape (m, 30, 6)
        As from `motion_windows`.
    velocity : ndarray, shape (m, 2)
        In m/s.
    """
    t, windows = motion_windows(rec)
    velocity = _path_velocity(path, t)
    known = np.isfinite(velocity)
    if known.sum() < 5 * RATE:
        raise InputError(
            "The path covers less than 5 s of the recording. Give it a row a second or more, "
            f"with times on the recording's clock, from {rec.t[0]:g} to {rec.t[-1]:.0f} s."
        )
    # The sensor's yaw may jump in a gap, so each piece of the recording is matched by itself.
    piece, problem = np.searchsorted(rec.gaps[:, 0], t), ""
    for rows in (np.flatnonzero(known & (piece == each)) for each in np.unique(piece[known])):
        try:
            velocity[rows] *= _yaw(windows[rows], velocity[rows], np.diff(t[rows]))
        except _Unmatched as error:
            known[rows], problem = False, str(error)
    if known.sum() < 5 * RATE:
        raise _Unmatched(problem)
    return t[known], windows[known], _pairs(velocity[known])


class _Unmatched(InputError):
    """A path that is well formed, but does not move as its recording does."""


def _path_velocity(path: ArrayLike, t: Array) -> Array:
    """The path's move in the second around each of `t`; NaN where it is not known."""
    rows = as_array("The path (rows of t, x and y)", path, None, 3)
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if len(rows) < 2:
        return np.full(len(t), np.nan + 0j)
    clock, place, dt = rows[:, 0], horizontal(rows[:, 1:]), np.diff(rows[:, 0])
    velocity = np.interp(t + 0.5, clock, place) - np.interp(t - 0.5, clock, place)
    if np.sum(np.abs(velocity) > FASTEST) > len(t) / 4:
        raise InputError("The path goes faster than anyone runs. Give it in s and in m.")
    broken = (dt > LONGEST_HOLE) | (np.abs(np.diff(place)) > 0.3 + FASTEST * dt)
    breaks = np.cumsum(np.r_[0, broken])
    before, after = (np.interp(t + side, clock, breaks, np.nan, np.nan) for side in (-0.5, 0.5))
    return np.where(before == after, velocity, np.nan)


def _yaw(windows: Array, velocity: Array, dt: Array) -> Array:
    """The turn (m,), a unit complex number, from the path's frame to the sensor's."""
    if len(windows) < 2 * RATE:
        raise _Unmatched("The recording has too many gaps for its path to be matched with it.")
    felt = windows[1:, RATE : 2 * RATE, :2].mean(axis=1)
    both = np.hstack([felt, _pairs(np.diff(velocity) * RATE)]) * (dt < 1.5 / RATE)[:, None]
    both = signals.bandpass(np.arange(len(both)) / RATE, both, *TURNING_BAND)
    felt, drawn = horizontal(both[:, :2]), horizontal(both[:, 2:])
    # The product's angle is that between the two, and its size says how much it should count.
    turn, mirrored = (_smooth(felt * each, YAW_SMOOTHING) for each in (drawn.conj(), drawn))
    sizes = np.sqrt(np.mean(np.abs([felt, drawn]) ** 2, axis=1)) + 1e-9
    match, mirror_match = np.abs([turn, mirrored]).mean(axis=1) / sizes.prod()
    if mirror_match > max(LEAST_MATCH, 1.2 * match):
        raise _Unmatched("The path is a mirror image of the walk. Swap its x and y.")
    if match < LEAST_MATCH:
        raise _Unmatched(
            f"The path's turns, starts and stops are not the recording's (correlation {match:.2f}"
            "). Check that it has some, is of this walk, and shares its clock to 0.2 s."
        )
    if not 0.4 < (ratio := sizes[1] / sizes[0]) < 2.5:
        raise _Unmatched(f"The path is {ratio:.2g} times as large as the walk felt. Give it in m.")
    turn += 0.1 * _smooth(turn, 4 * YAW_SMOOTHING)  # this bridges a long, straight stretch
    return np.exp(1j * np.angle(np.r_[turn[0], turn]))


def _means(t: Array, values: Array, edges: Array) -> Array:
    """The mean of `values` (n, k) between each two `edges`. Where there are none, 0 is counted."""
    sums = interpolate(edges, t, signals.integrate(t, values))
    return np.diff(sums, axis=0) / np.diff(edges)[:, None]


def _smooth(values: Array, seconds: float) -> Array:
    return scipy.ndimage.gaussian_filter1d(values, seconds * RATE, axis=0)


def _pairs(vectors: Array) -> Array:
    return np.column_stack([vectors.real, vectors.imag])


# --------------------------------------------------------------------------------------------------
# Training. Each network leaves a third of the people out, and its errors on them set the spread.


FOLDS, HIDDEN = 3, (192, 64)
SIZES = np.array([2, 2, 2, 1, 1, 1], np.float32)  # m/s² and rad/s, which scale the inputs
ROUND, MOST_ROUNDS = 10_000, 100  # examples that are drawn at a time, and how often at most
SHORTEST_TRAINING = 30.0  # s
MOST_SEEN = 2000  # training windows whose summaries are kept
USUAL = 80  # the percentile of the walks left out that counts as a novelty of 1


def fit_velocity(
    walks: Iterable[tuple[Recording, ArrayLike]],
    seed: int = 0,
    *,
    people: Sequence[Hashable] | None = None,
    passes: int = 100,
    progress: bool = True,
) -> VelocityModel:
    """Train networks that read the walker's velocity off a phone's motion.

    Three perceptrons learn from `examples`, each turned by a fresh random yaw. Each network is
    kept from a third of the walks. Its errors on those teach the model how far to trust itself.

    Parameters
    ----------
    walks : iterable of (Recording, array_like)
        Recordings of a phone, each with its true path as for `examples`. Ten minutes or more are
        useful. A path that does not move as its recording does is left out, with a note.
    seed : int
        For the folds, the first weights and the random turns.
    people : sequence, optional
        Who walked each walk. One person's walks are then left out together, so that the spread
        holds for strangers. Without it, the spread holds for new walks of the same people.
    passes : int
        How often a network sees each example, up to a million examples in all.
    progress : bool
        Whether a long fit shows a bar.

    Returns
    -------
    VelocityModel
        For `pdrkit.estimate_track` and `predict_velocity`. Its `notes` say how well it did.

    References
    ----------
    The level frame and the random turns are those of RoNIN (Yan, Herath and Furukawa, 2019,
    arXiv:1905.12853). Fusing by a predicted spread follows TLIO (Liu et al., 2020,
    arXiv:2007.01867). Chapter 18 teaches both.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import learn, sim
    >>> walk = sim.simulate(sim.Route.through([(0, 0), (15, 0), (15, 8), (0, 8), (0, 0)]))
    >>> path = np.column_stack([walk.truth.t, walk.truth.xyz[:, :2]])
    >>> model = learn.fit_velocity([(walk.rec, path)], passes=10)  # far too little, but quick
    >>> speed = np.hypot(*learn.predict_velocity(walk.rec, model).velocity.T)
    >>> round(float(np.median(speed)))
    1
    """
    rng, passes = generator(seed, "velocity"), whole("passes", passes, 1)
    windows, velocity, walk, person, notes = _gather(walks, people)
    groups, left_out = np.unique(person), "walks" if people is None else "people"
    if len(groups) > 1:
        fold = rng.permutation(len(groups))[np.searchsorted(groups, person)] % FOLDS
    else:
        fold, left_out = np.arange(len(walk)) * FOLDS // len(walk), "stretches"
        notes.append(
            f"{WARNING}the velocity model met one walk or one person only, so it cannot know how "
            "it does on others. Add walks of more people."
        )
    kept = rng.permutation(len(walk))[:MOST_SEEN]
    summary = _summaries(windows)
    networks, found = [], np.zeros_like(velocity)
    scatter, distance = np.zeros((2, len(walk)))
    for out in with_progress([fold == k for k in np.unique(fold)], progress, desc="Training"):
        networks.append(_train(windows, velocity, np.flatnonzero(~out), passes, rng))
        found[out], scatter[out] = _run(*networks[-1], windows[out])
        others = kept[~out[kept]]
        distance[out] = _distance(summary[out], summary[others if len(others) else kept])

    # Half of a squared Gaussian error has a gamma distribution, whose mean is the variance.
    from sklearn.linear_model import GammaRegressor

    squares = np.abs(found - velocity) ** 2
    law = GammaRegressor(alpha=1e-3).fit(_signs(found, scatter, distance), squares / 2 + 1e-6)
    # Over a whole walk, what is left of the errors is a wrong scale and a wrong direction.
    parts = [walk == each for each in np.unique(walk)]
    factors = [np.vdot(velocity[k], found[k]) / np.vdot(velocity[k], velocity[k]) for k in parts]
    lasting_error = np.median(np.abs(np.subtract(factors, 1)))
    error = np.sqrt(squares.mean())
    about = (
        f"Fitted to {len(walk) / RATE / 60:.1f} minutes of walking. On {left_out} left out, the "
        f"velocity was {error:.2f} m/s off (RMS)."
    )
    weights, biases = zip(*networks, strict=True)
    return VelocityModel(
        weights=tuple(np.stack(layer) for layer in zip(*weights, strict=True)),
        biases=tuple(np.stack(layer) for layer in zip(*biases, strict=True)),
        seen=summary[kept],
        usual=np.percentile(_strangeness(found, scatter, distance), USUAL, axis=0) + 1e-6,
        spread_terms=np.r_[law.intercept_, law.coef_],
        error=error,
        lasting_error=lasting_error,
        notes=(about, *notes),
    )


def _gather(
    walks: Iterable[tuple[Recording, ArrayLike]], people: Sequence[Hashable] | None
) -> tuple[Array, Array, Array, Array, list[str]]:
    """All windows, and for each its velocity, its walk's number and its person's; and notes."""
    pairs = list(walks) if isinstance(walks, Iterable) else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError("walks must be a list of pairs, as in [(rec, path), (rec, path)].")
    if people is not None and (np.array(people, dtype=object).shape != (len(pairs),)):
        raise InputError(f"people must be a list of {len(pairs)} names, one for each walk.")
    parts, notes = [], []
    numbers: dict[Hashable, int] = {}
    for walk, (rec, path) in enumerate(pairs):
        label = f"walk {walk + 1}" + (f" ({rec.name})" if isinstance(rec, Recording) else "")
        try:
            check_is_recording(rec)
            if is_on_foot(rec):
                raise InputError("The sensor seems to be on a foot. Train on phones only.")
            _, windows, velocity = examples(rec, path)
        except _Unmatched as error:
            notes.append(f"{WARNING}{label} was left out of the velocity model. {error}")
            continue
        except InputError as error:
            cause = str(error).removeprefix(f"{getattr(rec, 'name', '')}: ")
            raise InputError(f"In {label}: {cause}") from None
        # A recording that is listed twice must not be tested on what its twin has taught.
        identity = windows[:RATE].tobytes() if people is None else list(people)[walk]
        person = numbers.setdefault(identity, walk)
        parts.append((windows, horizontal(velocity), *np.tile([[walk], [person]], len(windows))))
    if (seconds := sum(len(part[0]) for part in parts) / RATE) < SHORTEST_TRAINING:
        why = notes[0].removeprefix(WARNING) if notes else "Add walks; ten minutes are a start."
        raise InputError(
            f"A velocity model needs {SHORTEST_TRAINING:g} s of examples, and has {seconds:.0f} s: "
            f"{why[0].lower()}{why[1:]}"
        )
    windows, velocity, walks_of, people_of = map(np.concatenate, zip(*parts, strict=True))
    return windows, velocity, walks_of, people_of, notes


def _train(
    windows: Array, velocity: Array, rows: Array, passes: int, rng: np.random.Generator
) -> tuple[list[Array], list[Array]]:
    """The weights and the biases of one network, fitted to these rows."""
    from sklearn.neural_network import MLPRegressor

    network = MLPRegressor(
        hidden_layer_sizes=HIDDEN,
        alpha=1e-3,
        batch_size=500,
        learning_rate_init=2e-3,
        shuffle=False,
        random_state=int(rng.integers(2**31)),
    )
    for _ in range(min(MOST_ROUNDS, -(-passes * len(rows) // ROUND))):
        drawn, angles = rng.choice(rows, ROUND), rng.uniform(0, 2 * np.pi, ROUND)
        wanted = _pairs(velocity[drawn] * np.exp(1j * angles)).astype(np.float32)
        network.partial_fit(_inputs(windows[drawn], angles), wanted)
    return network.coefs_, network.intercepts_


def _inputs(windows: Array, angles: ArrayLike) -> Array:
    return (turned(windows, angles) / SIZES).reshape(len(windows), 6 * WINDOW)


# --------------------------------------------------------------------------------------------------
# Predicting, in plain numpy, and noticing motion that is unlike the training walks.


TURNS = np.arange(8) * np.pi / 4  # each window is asked about in these directions
BANDS = [0, 2, 4, 8]  # where each band of a window's spectrum begins, in thirds of a Hz
NEIGHBOURS = 5
SETTLING = 2.5  # s either side over which novelty is averaged
HALF_TRUST = 1.4  # the novelty at which the networks keep half of their say


class Prediction(NamedTuple):
    """What a velocity model makes of each of a recording's m windows.

    Attributes
    ----------
    t : ndarray, shape (m,)
        In s.
    velocity : ndarray, shape (m, 2)
        In m/s, in the frame of the attitude.
    spread : ndarray, shape (m,)
        The standard deviation of either component, in m/s. It holds for familiar motion only.
    novelty : ndarray, shape (m,)
        How unlike the training walks the motion is. Four in five windows left out were under 1.
    trust : ndarray, shape (m,)
        From 1 for familiar motion, through 0.5 at a novelty of 1.4, to 0.
    """

    t: Array
    velocity: Array
    spread: Array
    novelty: Array
    trust: Array


def predict_velocity(
    rec: Recording, model: VelocityModel, *, attitude: Rotation | None = None
) -> Prediction:
    """The velocity that a model reads off each window, with its spread and its novelty.

    Each network sees the window turned in eight directions, and the answers are turned back and
    averaged. Motion is novel if its spectrum is far from those of the training windows, or if the
    eight answers disagree by more than is usual for the speed.

    Parameters
    ----------
    rec : Recording
    model : VelocityModel
    attitude : Rotation, optional
        As for `motion_windows`.

    Returns
    -------
    Prediction
    """
    makers = "one from pdrkit.learn.fit_velocity or pdrkit.read_velocity_model"
    check_type("model", model, VelocityModel, makers)
    t, windows = motion_windows(rec, attitude)
    velocity, scatter = (each.mean(axis=0) for each in _run(model.weights, model.biases, windows))
    distance = _distance(_summaries(windows), model.seen)
    intercept, *exponents = model.spread_terms
    log_variance = intercept + _signs(velocity, scatter, distance) @ exponents
    novelty = np.max(_strangeness(velocity, scatter, distance) / model.usual, axis=1)
    spread = np.exp(log_variance / 2)
    return Prediction(t, _pairs(velocity), spread, novelty, _fade(novelty / HALF_TRUST))


def _run(weights: Sequence[Array], biases: Sequence[Array], windows: Array) -> tuple[Array, Array]:
    """A network's mean answer (m,) over the turns, and the scatter of the answers about it.

    The stacked weights of k networks give (k, m) of each.
    """
    answers = []
    for angle in TURNS:
        values = _inputs(windows, angle)
        for matrix, bias in zip(weights[:-1], biases[:-1], strict=True):
            values = np.maximum(values @ matrix + bias[..., None, :], 0)
        values = values @ weights[-1] + biases[-1][..., None, :]
        answers.append(values @ [1, 1j] * np.exp(-1j * angle))
    return np.mean(answers, axis=0), np.std(answers, axis=0)


def _summaries(windows: Array) -> Array:
    """The logarithms (m, 16) of the level and the upright motion in four bands. Yaw is no part."""
    taper = np.hanning(WINDOW + 2)[1:-1, None].astype(np.float32)
    power = np.abs(scipy.fft.rfft(windows / SIZES * taper, axis=1)) ** 2 / (4 * WINDOW)
    power = np.add.reduceat(np.add.reduceat(power, BANDS, axis=1), [0, 2, 3, 5], axis=2)
    # The floor keeps one sensor's faint noise from looking unlike another's.
    return np.log(power.reshape(len(windows), 16) + 0.003) / 2


def _distance(summaries: Array, seen: Array) -> Array:
    """How far each summary is from its nearest neighbours among those `seen`."""
    nearest = np.arange(min(NEIGHBOURS, len(seen))) + 1
    return scipy.spatial.KDTree(seen).query(summaries, nearest)[0].mean(axis=1)


def _signs(velocity: Array, scatter: Array, distance: Array) -> Array:
    """What the variance is predicted from, (m, 3)."""
    return np.log(np.column_stack([np.abs(velocity) + 0.1, scatter + 0.01, distance + 0.1]))


def _strangeness(velocity: Array, scatter: Array, distance: Array) -> Array:
    """The two measures (m, 2) of novelty, each averaged over some seconds."""
    speed, scatter, distance = (_smooth(x, SETTLING) for x in (abs(velocity), scatter, distance))
    return np.column_stack([distance, scatter / (speed + 0.1)])


def _fade(ratio: Array) -> Array:
    """Nearly 1 up to a ratio of 0.7, a half at 1, and nearly 0 from 1.4 on."""
    return 1 / (1 + ratio**10)


# --------------------------------------------------------------------------------------------------
# Fusing with the steps: each move is the mean of two estimates, weighted by their variances.


STEP_SPREAD = 0.03  # the share of their speed by which steps are off on a straight
REACH = 0.3  # m; steps miss the phone's swing round a corner, by this times the rate of turn
SHUFFLE = 0.3  # m/s at which one may go along either axis without a step being found
MEMORY = 0.5  # s for which the fused velocity's error stays much the same
STEADIER = 0.5  # the share of the heading's usual wander that was found on familiar motion
MOST_SURPRISE = 2.0  # standard deviations between steps and networks at which trust is halved
TICK = 5  # windows between the rows that are added where no step was found


def why_unusable(rec: Recording, on_foot: bool) -> str:
    """A note that says why no velocity model can read this recording, or nothing."""
    rate = min(rec.rate, *(rec.rates.get(name, np.inf) for name in ("acc", "gyro")))
    if on_foot:
        cause = "it is made for a phone, not for a sensor on a foot"
    elif rec.acc is None or rec.gyro is None:
        cause = "it needs a gyroscope, and an accelerometer with gravity"
    elif rate < LEAST_RATE:
        cause = f"it needs {LEAST_RATE:g} samples a second"
    elif all(np.ptp(rec.t[part]) <= (WINDOW + 1) / RATE for part in signals.segments(rec.t)):
        cause = "it needs 3 s of recording without a gap"
    else:
        return ""
    return f"{WARNING}the velocity model was not used: {cause}."


def with_velocity_model(
    track: Track,
    rec: Recording,
    attitude: Rotation,
    model: VelocityModel,
    turn: Array,
    first: float | None,
    errors: Errors,
    carries: list[Any],
) -> Track:
    """The steps' `track`, fused with what the `model` predicts.

    `turn` (k,) leads from the attitude's frame to the track's at each step, and `first` is the
    first heading, if that was fixed. Both are in rad.
    """
    steps, prediction = track.steps, predict_velocity(rec, model, attitude=attitude)
    assert steps is not None
    # Well away from any step the walker may yet shuffle along, and then the track gets more rows.
    ticks, velocity = prediction.t[::TICK], prediction.velocity[::TICK]
    still = np.all(track.at(ticks - 1.5) == track.at(ticks + 1.5), axis=1)
    ticks = ticks[still & (np.hypot(*velocity.T) > SHUFFLE / 2)]
    t = np.union1d(track.t, ticks)
    dt, before = np.diff(t), np.searchsorted(track.t, t, side="right") - 1
    stepped = np.diff(horizontal(track.at(t))) / dt
    walking, shuffling = stepped != 0, np.isin(t[1:], ticks) & (dt < 1.5 * TICK / RATE)

    columns = [prediction.velocity, prediction.spread**2, prediction.trust, 1 + 0 * prediction.t]
    *means, covered = _means(prediction.t, np.column_stack(columns), t).T
    east, north, variance, trust = means / np.maximum(covered, 1e-9)
    yaw = np.interp(t[1:], steps.t, turn) if len(steps) else 0.0
    learned = (east + 1j * north) * np.exp(1j * yaw)
    # Steps count for less in a turn.
    turning = frames.wrap(np.diff(track.heading[before])) / dt
    step_variance = (STEP_SPREAD * abs(stepped)) ** 2 + (REACH * turning) ** 2
    step_variance = np.select([walking, shuffling], [step_variance, SHUFFLE**2], 0)
    total = step_variance + variance + 1e-12

    # A network can be wrong without knowing it. Then it quarrels with the steps for many seconds.
    counted = np.column_stack([abs(learned - stepped) ** 2 / (2 * total), 1 + 0 * dt])
    squares, count = _smooth(counted * (walking * covered)[:, None], 10 / RATE).T  # over 10 rows
    trust *= _fade(np.sqrt(squares / (count + 0.01)) / MOST_SURPRISE)
    gain = covered * trust * step_variance / total
    # Speed and direction are averaged apart, since the mean of two arrows is shorter than they are.
    # A network's answer is such a mean too, so its variance gives back the speed that it lost.
    speed = abs(stepped) + gain * (np.sqrt(abs(learned) ** 2 + 2 * variance) - abs(stepped))
    heading = np.angle(stepped) + gain * np.angle(learned * stepped.conj())
    velocity = np.where(walking, speed * np.exp(1j * heading), gain * learned)
    if first is not None and not len(steps):  # no step has turned the first 4 m that way
        early = np.cumsum(abs(velocity) * dt) - abs(velocity) * dt < 4
        velocity *= np.exp(1j * (first - np.angle(velocity[early] @ dt[early])))

    moving = (walking | shuffling) * dt
    notes = [f"The velocity model had {gain @ moving / (moving.sum() or 1):.0%} of the say."]
    strange = (moving * covered) @ (trust < 0.5)
    if strange > min(5, rec.duration / 4):
        notes.append(
            f"{WARNING}for {strange:.0f} s of {rec.duration:.0f} s the motion was unfamiliar to "
            "the velocity model, so the track falls back on steps there. Train the model on this "
            "phone, walker and carry too."
        )
    moves = np.r_[0, velocity * dt]
    fused = replace(
        track,
        t=t,
        xyz=track.xyz[0] + np.pad(_pairs(np.cumsum(moves)), ((0, 0), (0, 1))),
        heading=np.where(moves != 0, np.angle(moves), track.heading[before]),
        steps=replace(steps, length=abs(moves[np.searchsorted(t, steps.t)])),
        covariance=None,
        notes=(*track.notes, *notes, *(note for note in model.notes if note.startswith(WARNING))),
        details={"learned": {"prediction": prediction, "t": t[1:], "gain": gain}},
    )
    # The covariance is that of the steps alone for as much of the way as they were left alone.
    helped = moving * covered * trust
    slip = np.sqrt(helped @ (step_variance * variance / total * MEMORY * dt) / (helped.sum() or 1))
    say = helped @ (step_variance / total) / (helped.sum() or 1)
    scale = np.hypot((1 - say) * errors.scale, say * model.lasting_error)
    fewer = Errors(errors.heading, scale, STEADIER * errors.drift, STEADIER * errors.turn, slip)
    alone, both = (with_covariance(fused, rec, *each) for each in ((errors, carries), (fewer, [])))
    assert alone.covariance is not None and both.covariance is not None
    share = np.r_[0, np.cumsum(helped) / np.maximum(np.cumsum(moving), 1e-9)][:, None, None]
    return replace(fused, covariance=(1 - share) * alone.covariance + share * both.covariance)
