"""Which way each step goes, which is not always the way the phone points.

1. Split the walk into carries: stretches in which the phone stayed in one place. Within a carry,
   one fixed line of the phone points forward.
2. Gather the cues to that line which the gait gives in each step.
3. Fit the steps to the accelerometer's record of the starts, stops and turns. That gives one more
   cue, and also a correction of the step lengths.
4. Combine the cues by Bayes' rule on the circle of directions.

Horizontal directions are complex numbers here: east + i north, so that times i is a left turn.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded
from scipy.spatial.transform import Rotation
from scipy.special import i0e

from ..core import Array, Recording, Steps, check_attitude, check_choice, runs, signals
from ..core.frames import GRAVITY
from ..sensors import normal_bands, unit
from ._length import DEFAULT_PARAMETERS, bounce_length
from ._reckon import step_periods
from ._steps import bin_means, horizontal

MOUNTS = ("hand", "pocket", "bag")


def step_headings(
    rec: Recording, steps: Steps, attitude: Rotation, mount: str | None = None
) -> Array:
    """The direction in which each step went, however the phone is carried.

    If the walker looks at the screen (flat, raised or upright, in portrait or landscape), its top
    edge gives the direction. Otherwise the gait does, and the accelerometer's record of the starts,
    stops and turns. The phone may be moved from one place to another in mid-walk.

    Parameters
    ----------
    rec : Recording
        The walk.
    steps : Steps
        Its k steps.
    attitude : Rotation
        One for each `rec.t`, as from `estimate_attitude`.
    mount : {"hand", "pocket", "bag", None}
        "hand" makes it likelier that the screen is being read, and "pocket" or "bag" rules that
        out. None tells it from the recording.

    Returns
    -------
    ndarray, shape (k,)
        Headings in rad, anticlockwise from the x axis of the attitude's world, unwrapped.

    Notes
    -----
    Chapter 05 teaches it.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import estimate_attitude, sim, walk
    >>> route = sim.Route().pause(1).walk(10).turn(np.pi / 2).walk(10)
    >>> rec = sim.simulate(route, mount="pocket").rec
    >>> headings = walk.step_headings(rec, walk.detect_steps(rec), estimate_attitude(rec))
    >>> round(float((headings[-4:].mean() - headings[2:6].mean()) / (np.pi / 2)), 1)  # right angles
    1.0
    """
    return headings_of(find_carries(rec, steps, attitude, mount), steps)


class Carry(NamedTuple):
    """A stretch of the walk in which the phone stayed in one place."""

    steps: slice
    kind: str  # "hand" (held in front), "swinging", "pocket", or "bag" for anywhere else
    forward: Array  # (k,) the horizontal direction of each of its steps
    certainty: float  # the chance that this is right to 30°
    travel: TravelFit

    @property
    def size(self) -> int:
        """How many steps it has."""
        return int(self.steps.stop - self.steps.start)


def find_carries(
    rec: Recording,
    steps: Steps,
    attitude: Rotation,
    mount: str | None,
    lengths: Array | None = None,
) -> list[Carry]:
    """Split the walk where the phone was moved, and find the way forward in each stretch.

    lengths: (k,) m, with which the accelerometer is compared. None takes the default rule's.
    """
    check_choice("phone mount", mount, (None, *MOUNTS))
    check_attitude("attitude", attitude, len(rec))
    if not len(steps):
        return []
    if mount in ("pocket", "bag") and rec.orientation is None:
        rec.require("acc", f"finding the walking direction in a {mount}")
    matrices = attitude.as_matrix()
    cues = gather_cues(rec, steps, matrices)
    inertial = rec.acc is not None and rec.gyro is not None and len(steps) >= MIN_CARRY_STEPS
    if inertial and lengths is None:
        lengths = bounce_length(rec, steps, **DEFAULT_PARAMETERS)
    carries = []
    for samples, part in _split_into_carries(rec, steps, matrices[:, 2], swings(cues.poses)):
        own = Cues(*(cue[part] for cue in cues))
        line, travel = reference_line(own.poses), TravelFit()
        if lengths is not None and rec.acc is not None and rec.gyro is not None:
            path = path_of(rec.t[samples], Steps(steps.t[part]), lengths[part] * line)
            t, acc, gyro = rec.t[samples], rec.acc[samples], rec.gyro[samples]
            travel = fit_travel(t, acc, gyro, matrices[samples], path)
        carries.append(Carry(part, *weigh_cues(own, line, travel, mount), travel))
    return carries


def headings_of(carries: list[Carry], steps: Steps) -> Array:
    """The heading of each step. While the phone is being moved, the walker is taken to go on."""
    if not carries:
        return np.zeros(len(steps))
    times = np.concatenate([steps.t[carry.steps] for carry in carries])
    known = np.unwrap(np.angle(np.concatenate([carry.forward for carry in carries])))
    return np.interp(steps.t, times, known)


def scaled(lengths: Array, carries: list[Carry]) -> Array:
    """The `lengths` (k,) given to `find_carries`, times the scale fitted in each carry."""
    lengths = lengths.copy()
    for carry in carries:
        lengths[carry.steps] *= carry.travel.scale
    return lengths


# --------------------------------------------------------------------------------------------------
# 1. Splitting the walk where the phone was moved.


NEW_CARRY_TILT = np.radians(40)  # a greater change of tilt means that the phone was put elsewhere
NEW_CARRY_SWING = 2.2  # so does a swing that grows or shrinks by this factor
MIN_CARRY_STEPS = 6  # with fewer, the phone is on its way from one place to another
LIMB_SWING = np.radians(8)  # RMS tilt within a stride; a phone that is read stays well under it


def _split_into_carries(
    rec: Recording, steps: Steps, up: Array, swing: Array
) -> list[tuple[slice, slice]]:
    """The samples and the steps of each stretch in which `up` (n, 3) and `swing` (k,) hold."""
    seconds = np.flatnonzero(np.diff(rec.t // 1, prepend=-np.inf))
    # Over three seconds even a slow arm's swing averages out.
    ups = unit(scipy.ndimage.uniform_filter1d(np.add.reduceat(up, seconds), 3, axis=0))
    starts, usual = [0], ups[0]
    for first, now in zip(seconds, ups, strict=True):
        if was_moved(now, usual):
            starts.append(int(first))
            usual = np.zeros(3)
        usual = usual + now
    # A phone can stand as upright at the ear as in a pocket, but there it stops swinging.
    span = 2 * MIN_CARRY_STEPS
    if len(swing) > 2 * span:
        usual = np.median(sliding_window_view(swing, span), axis=1)
        less, more = np.sort([usual[:-span], usual[span:]], axis=0)
        for first, stop in runs((more > NEW_CARRY_SWING * less) & (more > LIMB_SWING / 1.5)):
            starts.append(int(np.searchsorted(rec.t, steps.t[(first + stop) // 2 + span])))
    starts = sorted({start for start in starts if start < len(rec)})
    samples = [*starts, len(rec)]
    firsts = [0, *np.searchsorted(steps.t, rec.t[starts[1:]]), len(steps)]
    fewest = min(MIN_CARRY_STEPS, np.diff(firsts).max())
    return [
        (slice(*samples[i : i + 2]), slice(*firsts[i : i + 2]))
        for i in np.flatnonzero(np.diff(firsts) >= fewest)
    ]


def was_moved(up: Array, usual: Array) -> bool:
    """Whether `up` (3,) lies so far from its `usual` direction that a new carry has begun."""
    return bool(up @ usual < np.cos(NEW_CARRY_TILT) * np.sqrt((up @ up) * (usual @ usual)))


def swings(poses: Array) -> Array:
    """How much (k,) a limb seems to swing the phone: the RMS tilt within each stride, in rad."""
    # The mean of unit vectors that are spread over an angle is as long as that angle's cosine.
    tilt = np.arccos(np.minimum(np.linalg.norm(poses[:, 2], axis=1), 1))
    # No arm or thigh carries a phone face up. One that rocks in that pose is being handled.
    return tilt * (1 - np.clip(poses[:, 2, 2], 0, 1) ** 4)


# --------------------------------------------------------------------------------------------------
# 2. The cues in the gait.


STEP_BAND = np.array([0.55, 1.4])  # times the cadence
SWING_BAND = np.array([0.17, 2.2])  # a stride, and the overtones that make its halves differ


class Cues(NamedTuple):
    """What each of k steps shows, over the stride around it. A cue's modulus is at most 1."""

    poses: Array  # (k, 3, 3), the mean attitude matrix
    surge: Array  # (k,) points forward if the phone moves with the trunk
    thigh: Array  # (k,) points forward if it swings with a thigh
    axis: Array  # (k,) the square of the direction along which it swings


def gather_cues(rec: Recording, steps: Steps, matrices: Array) -> Cues:
    """The cues of each step, given the attitude `matrices` (n, 3, 3) at `rec.t`."""
    means = stride_means(rec, steps)
    cadence = 1 / np.median(step_periods(steps))
    surge = thigh = axis = np.zeros(len(steps), dtype=complex)
    acc = rec.acc if rec.acc is not None else rec.linear_acc
    if acc is not None and len(rec) > 1:
        # The body vaults over the standing leg: it speeds up as it falls and slows as it climbs.
        # So the forward acceleration keeps time with the rate of change of the vertical one.
        world = signals.bandpass(rec.t, _to_world(matrices, acc), *(cadence * STEP_BAND))
        product = horizontal(world) * np.gradient(world[:, 2], rec.t)
        surge = means(product) / (means(np.abs(product)) + 0.05)
    if rec.gyro is not None:
        # A limb that swings forward turns about the walker's right. A thigh swings forward faster
        # than back, so cubing the rate lets the forward swing win.
        rates = _to_world(matrices, rec.gyro)[:, :2]
        swing = 1j * horizontal(signals.bandpass(rec.t, rates, *(cadence * SWING_BAND)))
        size = np.abs(swing)
        thigh = means(swing * size**2) / (means(size**3) + 1e-3)
        axis = means(swing**2) / (means(size**2) + 1e-3)
    return Cues(means(matrices), surge, thigh, axis)


def stride_means(rec: Recording, steps: Steps) -> Callable[[Array], Array]:
    """A function that averages values (n, ...) over the stride around each footfall."""
    period = step_periods(steps)
    # The window stays inside the unbroken stretch in which the foot landed.
    edges = np.array([(part.start, part.stop) for part in signals.segments(rec.t)])
    start, stop = edges[np.maximum(np.searchsorted(rec.t[edges[:, 0]], steps.t, "right") - 1, 0)].T
    first = np.searchsorted(rec.t, steps.t - period).clip(start, stop - 1)
    last = np.searchsorted(rec.t, steps.t + period).clip(first + 1, stop)

    def means(values: Array) -> Array:
        sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
        return ((sums[last] - sums[first]).T / (last - first)).T

    return means


def reference_line(poses: Array) -> Array:
    """The direction (k,) of an arbitrary line of the phone that is horizontal in its usual pose."""
    up = poses[:, 2].mean(axis=0)
    ahead = np.cross(up, np.eye(3)[np.argmin(np.abs(up))])
    # The line to its right, turned left, points the same way. Their sum is defined in any tilt.
    line = horizontal(poses) @ (ahead + 1j * np.cross(ahead, unit(up)))
    return np.exp(1j * np.angle(line))


def _to_world(matrices: Array, vectors: Array) -> Array:
    """Turn each of the device `vectors` (n, 3) by its attitude matrix."""
    return np.einsum("nij,nj->ni", matrices, vectors)


# --------------------------------------------------------------------------------------------------
# 3. Fitting the steps to the accelerometer.
#
# Integrating the accelerometer gives the velocity, plus a drift that soon outgrows it. The steps
# give a velocity too, with an unknown scale and direction. With the slow part taken out of both,
# least squares finds the one complex factor that turns and stretches the steps to fit.


FIT_RATE = 4.0  # Hz
DRIFT_CUTOFF = 0.05  # Hz; slower changes of velocity are taken for drift
SMOOTHING = 0.8  # s either side, which takes out the to and fro of a stride
# The priors of the other unknowns, as standard deviations on each device axis:
ACC_BIAS = 0.05  # m/s²
GYRO_BIAS = 0.005  # rad/s
LEVER_ARM = 0.2  # m from the body's axis to the phone, which therefore swings wide in a turn
SCALE_SPREAD = 0.2  # by which the step lengths may be wrong, as a share
# How fast the fitted scale loses trust as the two velocities disagree, and as the walk straightens.
DISAGREEMENT, STRAIGHTNESS = 2.5, 0.07


class TravelFit(NamedTuple):
    """How the steps compare with the accelerometer."""

    factor: complex = 0j  # by which to multiply the steps
    spread: float = np.inf  # its standard deviation
    scale: float = 1.0  # by which their lengths should be multiplied, shrunk towards 1 if unsure


def fit_travel(t: Array, acc: Array, gyro: Array, matrices: Array, path: Array) -> TravelFit:
    """Compare `path` (n,), the steps' complex position in m at times `t` (n,), with the sensors.

    acc, gyro: (n, 3). matrices: (n, 3, 3), the attitude.
    """
    clock = signals.integrate(t, np.ones(len(t)))  # it stands still in a gap
    edges = np.arange(0, clock[-1], 1 / FIT_RATE)
    if len(edges) < 4 * FIT_RATE:
        return TravelFit()
    axes = horizontal(matrices)
    force = np.sum(axes * acc, axis=1) + GRAVITY * _levelling(t, gyro, matrices)
    means = bin_means(clock, np.column_stack([force, axes]), edges)[1]
    walked = np.diff(np.interp(edges, clock, path)) * FIT_RATE
    biases = _integrate(means[:, 1:])
    # The unknowns are the factor's two parts, the accelerometer's bias, the gyroscope's bias and
    # the lever arm. The last column is what they must explain: the integrated acceleration.
    columns = [walked, 1j * walked, biases, 1j * GRAVITY * _integrate(biases)]
    columns += [np.gradient(means[:, 1:], axis=0) * FIT_RATE, _integrate(means[:, 0])]
    table = _detrend(
        scipy.ndimage.gaussian_filter1d(np.column_stack(columns), SMOOTHING * FIT_RATE, axis=0)
    )
    X, y = table[:, :-1], table[:, -1]

    priors = np.repeat([10, ACC_BIAS, GYRO_BIAS, LEVER_ARM], [2, 3, 3, 3])
    near_steps = scipy.ndimage.gaussian_filter1d(1.0 * (walked != 0), FIT_RATE) ** 2
    if near_steps.max() < 0.5:
        return TravelFit()
    weights = near_steps / 0.1**2
    for _ in range(4):  # iteratively reweighted least squares
        # Errors are correlated over about two seconds, so the samples in that time count as one.
        weighted = X.conj().T * weights / (2 * FIT_RATE)
        covariance = np.linalg.inv((weighted @ X).real + np.diag(priors**-2.0))
        found = covariance @ (weighted @ y).real
        # Where the fit is worse than usual, the phone was moved about or a sensor faltered.
        squares = np.abs(y - X @ found) ** 2 / 2
        misfit = scipy.ndimage.gaussian_filter1d(squares, 3 * FIT_RATE) + 1e-4
        weights = near_steps / np.maximum(misfit, np.median(misfit[near_steps >= 0.5]))
    factor, spread = complex(*found[:2]), float(np.sqrt(covariance[0, 0]))
    inertial_velocity, step_velocity = y - X[:, 2:] @ found[2:], X[:, 0]

    # Noise in the steps biases the factor towards 0, so the scale is a ratio of RMS speeds instead.
    step_power = np.abs(step_velocity) ** 2
    inertial_power = weights @ np.abs(inertial_velocity) ** 2
    ratio = np.sqrt(inertial_power / (weights @ step_power + 1e-12)) + 1e-9
    disagreement = max(1 - (abs(factor) / ratio) ** 2, 0)
    # The fit sees only changes of velocity, which say little of a walk that is mostly straight.
    seen = np.sqrt(near_steps @ step_power / (near_steps @ np.abs(walked) ** 2)) + 1e-9
    errors = [spread / ratio, DISAGREEMENT * disagreement**2, STRAIGHTNESS * (1 / seen - 1) ** 2]
    gain = SCALE_SPREAD**2 / (SCALE_SPREAD**2 + np.sum(np.square(errors)))
    return TravelFit(factor, spread, float(ratio**gain))


def path_of(t: Array, steps: Steps, moves: Array) -> Array:
    """The position at times `t`, if each of the `moves` (k,) is spread around its footfall."""
    half, ends = step_periods(steps) / 2, np.cumsum(moves)
    begins = np.r_[0, ends[:-1]]  # not ends - moves, whose rounding would creep through a pause
    times = np.maximum.accumulate(np.column_stack([steps.t - half, steps.t + half]).ravel())
    return np.interp(t, times, np.column_stack([begins, ends]).ravel())


def _levelling(t: Array, gyro: Array, matrices: Array) -> Array:
    """The tilt (n,) in rad, as a horizontal direction, that the attitude filter has added so far.

    The filter takes a lasting acceleration for a tilt, which would hide it from the fit.
    """
    up = (matrices[1:, 2] + matrices[:-1, 2]) / 2
    pose = horizontal(matrices[1:] + matrices[:-1]) / 2
    turned = np.cross(up, (gyro[1:] + gyro[:-1]) / 2) * np.diff(t)[:, None]
    added = np.sum(pose * (np.diff(matrices[:, 2], axis=0) - turned), axis=1)
    return np.cumsum(np.r_[0, np.where(signals.gap_after(t), 0, added)])


def _integrate(rates: Array) -> Array:
    return (np.cumsum(rates, axis=0) - rates / 2) / FIT_RATE


def _detrend(values: Array) -> Array:
    """`values` (m, ...) less their trend, by a Whittaker smoother, which behaves well at the ends.

    The trend minimises the squared misfit plus a multiple of its own squared third difference.
    """
    stiffness = (FIT_RATE / (2 * np.pi * DRIFT_CUTOFF)) ** 6
    third = np.array([-1.0, 3, -3, 1])
    bands = normal_bands(stiffness * np.outer(third, third), len(values), 1)
    bands[0] += 1
    return values - solveh_banded(bands, values, lower=True)


# --------------------------------------------------------------------------------------------------
# 4. Combining the cues.


DIRECTIONS = np.exp(1j * np.radians(np.arange(360)))
SURGE_WEIGHT, THIGH_WEIGHT, AXIS_WEIGHT = 25.0, 50.0, 5.0  # 1 / rad², for a cue of full strength
TRAVEL_SPREAD = np.radians(5)  # the accelerometer shows the direction no better than this
GRIP_SPREAD = np.radians(15)  # between the top edge of a phone that is read, and the way ahead
OUTLIER_CHANCE = 0.05  # the chance that a cue points in a random direction
THIGH_CUE = 0.22  # the thigh's cue is seldom stronger than this outside a pocket
PORTRAIT_BIAS = 0.25  # the evidence, on a scale of 0 to 1, that landscape must win by


def weigh_cues(
    cues: Cues, line: Array, travel: TravelFit, mount: str | None
) -> tuple[str, Array, float]:
    """A stretch's `kind`, `forward` and `certainty`, as in Carry. Angles count from `line` (k,)."""
    n = len(line) + 5  # this shrinks the means of a short carry, so that they count for less
    surge, thigh = np.sum(cues.surge / line) / n, np.sum(cues.thigh / line) / n
    axis = np.sum(cues.axis / line**2) / n
    up, swing = cues.poses[:, 2], np.median(swings(cues.poses))
    on_a_limb = 1 - 1 / (1 + (swing / LIMB_SWING) ** 4)
    on_a_thigh = 1 - 1 / (1 + (abs(thigh) / THIGH_CUE) ** 8)

    travel_variance = (travel.spread / (abs(travel.factor) + 1e-9)) ** 2 + TRAVEL_SPREAD**2
    likelihood = (
        _von_mises(DIRECTIONS, surge, SURGE_WEIGHT * abs(surge) ** 2)
        * _von_mises(DIRECTIONS, thigh, THIGH_WEIGHT * abs(thigh) ** 2)
        * _von_mises(DIRECTIONS**2, axis, AXIS_WEIGHT * abs(axis) ** 2 * on_a_limb)
        * _von_mises(DIRECTIONS, travel.factor, 1 / travel_variance)
    )
    # The prior: a phone that faces up and hardly swings is probably being read.
    grip = _top_edge_direction(cues)
    read = np.interp(np.median(up[:, 2]), [-0.4, 0.2, 0.6], [0, 0.5, 0.98])
    read = {None: read, "hand": read**0.5}.get(mount, 0.0) * (1 - on_a_limb) * (1 - on_a_thigh)
    if_read = read * likelihood * _von_mises(DIRECTIONS, np.sum(grip / line), GRIP_SPREAD**-2, 0)
    posterior = if_read + (1 - read) * likelihood
    best = DIRECTIONS[np.argmax(posterior)]
    certainty = posterior[np.abs(np.angle(DIRECTIONS / best)) < np.pi / 6].sum() / posterior.sum()
    if if_read.sum() > posterior.sum() / 2:
        return "hand", grip, certainty
    kind = "pocket" if on_a_thigh > 0.2 else "swinging" if on_a_limb > 0.8 else "bag"
    return kind, best * line, certainty


def _von_mises(
    at: Array, mean: complex, weight: float, outlier_chance: float = OUTLIER_CHANCE
) -> Array:
    """A von Mises density with outliers, scaled to a mean of 1. `weight` is in 1/rad²."""
    bell = np.exp(weight * ((at * np.exp(-1j * np.angle(mean))).real - 1)) / i0e(weight)
    return outlier_chance + (1 - outlier_chance) * bell


def _top_edge_direction(cues: Cues) -> Array:
    """The direction (k,) of the edge of the screen that the walker sees as its top."""
    axes, up = horizontal(cues.poses), cues.poses[:, 2]
    # The top edge is the raised one; on a flat phone, it is the one that the body surges towards.
    surge = (axes * cues.surge.conj()[:, None]).real
    top = surge.sum(axis=0) / (len(up) + 10) + 2 * np.mean(up * np.abs(up), axis=0)
    landscape = abs(top[0]) > abs(top[1]) + PORTRAIT_BIAS
    quarter_turn = -1j * np.sign(top[0]) if landscape else -1 if up[:, 1].mean() < -0.7 else 1
    # Add the top edge and the right edge turned left: either may point straight up, but not both.
    return (1j * axes[:, 0] + axes[:, 1]) * quarter_turn
