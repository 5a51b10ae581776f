"""Which way the device is turned: the default attitude filter.

1. Integrate the gyroscope. That gives a frame that almost stands still, the "gyroscope's frame".
2. Find gravity in that frame with a Kalman filter, which takes one step for each block of a second.
   How gravity drifts there shows the gyroscope's bias about the horizontal axes.
3. Find the bias about the vertical from the moments at which the phone hardly turns.
4. Integrate again without the bias, and level the result.
5. Turn it to the north, if the recording knows north (see `_north.py`).

`_tilt.py` has the simpler filters that chapter 05 builds.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import (
    Array,
    InputError,
    Recording,
    check_is_recording,
    frames,
    import_extra,
    interpolate,
    metrics,
    signals,
)
from . import _quaternions as quaternions
from ._north import (
    ANGLE_WALK,
    BIAS_WALK,
    MAX_GYRO_BIAS,
    check_declination,
    compass_attitude,
    looks_calibrated,
    north_offsets,
    to_true_north,
)
from ._quaternions import UP, unit

MIN_SAMPLE_RATE = 5.0  # Hz; between slower samples a turn is lost


def estimate_attitude(rec: Recording, *, declination: float = 0.0) -> Rotation:
    """Estimate the device's attitude at each sample, from whichever sensors there are.

    The gyroscope gives the turns and gravity the tilt. Where `knows_north(rec)`, the whole
    recording's magnetometer (or else the phone's own orientation) gives north and takes out the
    gyroscope's drift. Otherwise the zero of heading is arbitrary, and carries on across gaps.

    Parameters
    ----------
    rec : Recording
        It needs a gyroscope, a magnetometer or the phone's own orientation.
    declination : float
        The angle by which magnetic north lies east of true north, in rad. 0 keeps north magnetic.

    Returns
    -------
    Rotation
        One rotation from device to world for each `rec.t`.

    Notes
    -----
    Chapter 05 compares it with simpler filters.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import sensors, sim
    >>> route = sim.Route().pause(2).walk(20).turn(np.pi / 2).walk(20)
    >>> rec = sim.simulate(route).rec
    >>> attitude = sensors.estimate_attitude(rec)
    >>> turn = (attitude[-1] * attitude[0].inv()).as_rotvec()
    >>> round(float(turn[2] / (np.pi / 2)), 1)  # in right angles, about the vertical
    1.0
    """
    check_is_recording(rec)
    check_declination(declination)
    if rec.gyro is None and rec.orientation is None:
        if rec.mag is None:
            raise InputError(
                f"{rec.name}: turns cannot be told from {', '.join(rec.sensors) or 'no sensor'} "
                "alone. Record again with the gyroscope switched on, and the magnetometer too."
            )
        if not looks_calibrated(rec.mag):
            raise InputError(
                f"{rec.name}: the magnetometer is uncalibrated or near iron, and nothing else "
                "tells the turns. Record again with the gyroscope switched on."
            )
        return compass_attitude(rec, declination=declination)
    if rec.orientation is not None and rec.has_north and (rec.gyro is None or rec.acc is None):
        return to_true_north(rec.orientation, declination)
    attitude = _without_north(rec)
    offsets = north_offsets(rec, attitude)
    return attitude if offsets is None else to_true_north(attitude, declination - offsets)


def knows_north(rec: Recording) -> bool:
    """Whether a recording can tell where north is.

    A magnetometer that reads far from the Earth's strength counts only if the walk turns enough to
    show its offset.

    Parameters
    ----------
    rec : Recording
        The recording.

    Returns
    -------
    bool
        True if it has a usable magnetometer, or an orientation that refers to north.

    Examples
    --------
    >>> from pdrkit import Recording, sensors, sim
    >>> rec = sim.simulate(sim.Route().walk(5)).rec
    >>> sensors.knows_north(rec), sensors.knows_north(Recording(rec.t, rec.acc, rec.gyro))
    (True, False)
    """
    if rec.orientation is not None and rec.has_north:
        return True
    if rec.mag is None:
        return False
    if rec.gyro is None and rec.orientation is None:
        return looks_calibrated(rec.mag)
    return looks_calibrated(rec.mag) or north_offsets(rec, _without_north(rec)) is not None


def _without_north(rec: Recording) -> Rotation:
    """The attitude from tilt and turns alone, with an arbitrary zero of heading."""
    if rec.orientation is not None and (rec.gyro is None or rec.acc is None):
        return rec.orientation
    if rec.acc is None and rec.linear_acc is not None:
        rec = replace(rec, acc=rec.linear_acc + frames.GRAVITY * _up_from_bounce(rec))
    gyro, acc = np.hsplit(gyro_and_acc(rec), 2)
    parts = [tilt_and_turns(rec.t[part], gyro[part], acc[part]) for part in signals.segments(rec.t)]
    return parts[0] if len(parts) == 1 else join_gaps(rec.t, Rotation.concatenate(parts))


# --------------------------------------------------------------------------------------------------
# Tilt and turns, for a whole walk or as it happens.
#
# In this section samples run along the last axis, which is the quick way for numpy.


BLOCK_TIME = 1.0  # s; about a stride, so that its to and fro cancels
GYRO_DELAY = 0.002  # s by which a gyroscope's own filter holds its readings back


def tilt_and_turns(t: Array, gyro: Array, acc: Array) -> Rotation:
    """The attitude for samples without a gap: t (n,) s, gyro (n, 3) rad/s and acc (n, 3) m/s²."""
    t, gyro, acc = t - t[0], np.ascontiguousarray(gyro.T), np.ascontiguousarray(acc.T)
    drifting = _integrate_gyro(t, gyro)
    starts = np.flatnonzero(np.diff(t // BLOCK_TIME, prepend=-1))
    blocks, _ = _summarise(t, gyro, acc, drifting, starts)
    states = rts_smooth(blocks)
    before = accumulate_information(blocks.information)
    after = accumulate_information(blocks.information[::-1])[::-1]
    bias = _bias(blocks, states, before + after - blocks.information)
    steady = _integrate_gyro(t, gyro - interpolate(t, blocks.t, bias.T).T)

    middles = np.searchsorted(t, blocks.t).clip(max=len(t) - 1)
    up = _transfer_up(states[:, GRAVITY].T, drifting[:, middles], steady[:, middles])
    # Each block adds the smallest rotation that levels it, so that none disturbs the heading.
    levelling = quaternions.accumulate(quaternions.between(up, np.hstack([UP, up[:, :-1]])))
    levelling = interpolate(t, blocks.t, levelling.T).T
    return quaternions.to_rotation(quaternions.multiply(levelling, steady))


class LiveAttitude:
    """`tilt_and_turns` from the past alone. How the samples are batched makes no difference."""

    def __init__(self) -> None:
        self._rows = np.empty((7, 0))  # time, gyro and acc of the block that is being filled
        self._filter: GravityFilter | None = None
        # As they stood at that block's first sample:
        self._drifting = self._attitude = quaternions.IDENTITY
        self._total, self._bias, self._information = np.zeros((3, 1)), np.zeros((3, 1)), np.zeros(4)

    def update(self, t: Array, gyro: Array, acc: Array) -> Rotation:
        """The attitude at one or more new samples: t (n,) s, gyro and acc (n, 3).

        No time may be left out: after a gap, carry `t` on as if there had been none.
        """
        known = self._rows.shape[1]
        rows = np.hstack([self._rows, np.vstack([t, gyro.T, acc.T])])
        parts = []
        while (last := np.searchsorted(rows[0], rows[0, 0] + BLOCK_TIME - 1e-6)) < rows.shape[1]:
            # A block's last sample is also the first of the next.
            attitude = self._propagate(rows[:, : last + 1])
            self._correct(rows[:, : last + 1], attitude[:, -1:])
            parts.append(attitude[:, :-1])
            rows = rows[:, last:]
        self._rows = rows
        return quaternions.to_rotation(np.hstack([*parts, self._propagate(rows)])[:, known:])

    def _propagate(self, rows: Array) -> Array:
        """The attitude (2, n) within a block, by the gyroscope."""
        turns = _integrate_gyro(rows[0], rows[1:4] - self._bias)
        attitude = quaternions.multiply(self._attitude, turns)
        if self._filter is not None:
            return attitude
        # In the first block, up is the mean of all that the accelerometer has read so far.
        force = np.einsum("ijn,jn->in", quaternions.to_matrices(attitude), rows[4:])
        return quaternions.multiply(quaternions.between(unit(force.cumsum(axis=1)), UP), attitude)

    def _correct(self, rows: Array, attitude: Array) -> None:
        """Take a whole block, and level the `attitude` (2, 1) with which it ended."""
        t, gyro, acc = rows[0], rows[1:4], rows[4:]
        drifting = quaternions.multiply(self._drifting, _integrate_gyro(t, gyro))
        block, self._total = _summarise(t, gyro, acc, drifting, np.array([0]), self._total)
        self._filter = self._filter or GravityFilter(block)
        states = self._filter.run(block)[3]
        (self._information,) = accumulate_information(block.information, self._information)
        self._bias = _bias(block, states, self._information[None])
        self._drifting = drifting[:, -1:]

        # The filter's state holds for the block's middle, and gravity has drifted since.
        gravity, drift = states[0, GRAVITY], block.pose[0] @ states[0, BIAS]
        gravity = gravity + np.cross(drift, gravity) * (t[-1] - block.t[0])
        up = _transfer_up(gravity[:, None], self._drifting, attitude)
        self._attitude = quaternions.multiply(quaternions.between(up, UP), attitude)


class Blocks(NamedTuple):
    """Means over each of k blocks of samples. Vectors are in the gyroscope's frame."""

    t: Array  # (k,) s
    force: Array  # (k, 3) m/s², the accelerometer
    total: Array  # (k, 3) m/s, its integral
    pose: Array  # (k, 3, 3), the rotation matrix from the device
    information: Array  # (k, 4) about the bias, from `bias_information`


def _integrate_gyro(t: Array, gyro: Array) -> Array:
    """The rotation (2, n) since the first sample, as quaternions."""
    half_step = np.diff(t) / 2
    angles = np.zeros_like(gyro)
    angles[:, 1:] = gyro[:, 1:] * (half_step + GYRO_DELAY) + gyro[:, :-1] * (half_step - GYRO_DELAY)
    return quaternions.accumulate(quaternions.from_rotvec(angles))


def _summarise(
    t: Array, gyro: Array, acc: Array, frame: Array, starts: Array, before: Array | float = 0.0
) -> tuple[Blocks, Array]:
    """The blocks that begin at the rows `starts`, and the accelerometer's last integral (3, 1).

    `frame` (2, n) turns from the device to the gyroscope's frame. The integral starts at `before`.
    """
    counts = np.diff(starts, append=len(t))

    def mean(values: Array) -> Array:
        return np.add.reduceat(values, starts, axis=-1) / counts

    def scatter(values: Array) -> Array:
        squares = mean(np.einsum("in,in->n", values, values)) - np.sum(mean(values) ** 2, axis=0)
        return np.sqrt(squares.clip(0))

    poses = quaternions.to_matrices(frame)
    force = np.einsum("ijn,jn->in", poses, acc)
    total = before + signals.integrate(t, force.T).T

    rate = mean(gyro)
    wobble = scatter(np.cumsum(gyro - rate.repeat(counts, axis=1), axis=1)) * BLOCK_TIME / counts
    wobble[t[starts + counts - 1] - t[starts] < 0.7 * BLOCK_TIME] = np.inf  # too short to show one
    info = bias_information(rate.T, wobble, scatter(force))
    pose = np.moveaxis(mean(poses), -1, 0)
    return Blocks(mean(t), mean(force).T, mean(total).T, pose, info), total[:, -1:]


def _bias(blocks: Blocks, states: Array, information: Array) -> Array:
    """The bias (3, k) to take out: about level axes from gravity, about up from standstills.

    Gravity shows the part about up only faintly, as the phone rocks, and on real walks what it
    shows is mostly the gyroscope's other errors.
    """
    up = unit(np.einsum("kij,ki->jk", blocks.pose, states[:, GRAVITY]))
    from_gravity, from_rest = states[:, BIAS].T, posterior_bias(information).T
    return from_gravity + up * np.sum(up * (from_rest - from_gravity), axis=0)


def _transfer_up(gravity: Array, old: Array, new: Array) -> Array:
    """Up (3, k) in the frames `new`, given gravity in the frames `old` at the same moments."""
    matrices = quaternions.to_matrices(old), quaternions.to_matrices(new)
    return unit(np.einsum("jin,lin,jn->ln", *matrices, gravity))


# --------------------------------------------------------------------------------------------------
# The Kalman filter that finds gravity.
#
# Integrated in the gyroscope's frame, the accelerometer gives gravity × time plus the walker's
# velocity. The first grows and the second cannot, so the slope of a smooth curve through that
# integral is gravity. The state is the integral (m/s), gravity (m/s²) and the bias (rad/s).


INTEGRAL, GRAVITY, BIAS = slice(0, 3), slice(3, 6), slice(6, 9)
SPEED_SPREAD = 0.5  # m/s by which the phone's velocity strays from its usual value
RAW_BIAS = np.radians(1.0)  # rad/s on each axis of a gyroscope that is not calibrated
INITIAL_SPREADS = (10.0, 2.0, RAW_BIAS)  # standard deviations of the state's three parts

_INTEGRATION = np.kron([[0, 1, 0], [0, 0, 0], [0, 0, 0]], np.eye(3))  # d(integral)/dt = gravity
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).mT  # _CROSS[i] @ v is v × (axis i)


class GravityFilter:
    """An extended Kalman filter. The first of `blocks` sets its state, and is then `run` too."""

    def __init__(self, blocks: Blocks) -> None:
        self._t, self._pose = blocks.t[0], blocks.pose[0]
        self._state = np.concatenate([blocks.total[0], blocks.force[0], np.zeros(3)])
        self._covariance = np.diag(np.repeat(INITIAL_SPREADS, 3) ** 2)

    def run(self, blocks: Blocks) -> tuple[Array, ...]:
        """Take the next k blocks, and return five arrays with a row for each.

        They are the transition, the predicted state and covariance, and the corrected ones.
        """
        dt = np.diff(blocks.t, prepend=self._t)[:, None, None]
        transitions = np.eye(9) + dt * _INTEGRATION
        noises = dt * np.diag(np.repeat([0, frames.GRAVITY * ANGLE_WALK, BIAS_WALK], 3) ** 2)
        # Gravity g drifts by (pose @ bias) × g a second, and the integral by that times dt / 2.
        poses = (blocks.pose + np.concatenate([[self._pose], blocks.pose[:-1]])) / 2
        drifts = np.moveaxis(_CROSS @ (poses * dt)[:, None], 1, -1)
        drifts = np.concatenate([drifts * dt[..., None] / 2, drifts], axis=1)

        x, P, R, history = self._state, self._covariance, SPEED_SPREAD**2 * np.eye(3), []
        for F, Q, drift, total in zip(transitions, noises, drifts, blocks.total, strict=True):
            F[:6, BIAS] = drift.dot(x[GRAVITY])
            x_prior, P_prior = F.dot(x), F.dot(P).dot(F.T) + Q
            gain = P_prior[:, INTEGRAL].dot(np.linalg.inv(P_prior[INTEGRAL, INTEGRAL] + R))
            x = x_prior + gain.dot(total - x_prior[INTEGRAL])
            P = P_prior - gain.dot(P_prior[INTEGRAL])
            history.append((x_prior, P_prior, x, P))
        self._t, self._pose, self._state, self._covariance = blocks.t[-1], blocks.pose[-1], x, P
        return transitions, *map(np.array, zip(*history, strict=True))


def rts_smooth(blocks: Blocks) -> Array:
    """States (k, 9) that use the later blocks too: Rauch, Tung and Striebel's backward pass."""
    transitions, x_prior, P_prior, x, P = GravityFilter(blocks).run(blocks)
    gains = np.linalg.solve(P_prior[1:], transitions[1:] @ P[:-1]).mT
    for k in reversed(range(len(gains))):
        x[k] += gains[k].dot(x[k + 1] - x_prior[k + 1])
    return x


# --------------------------------------------------------------------------------------------------
# The gyroscope's bias, from the moments at which the phone hardly turns.
#
# No threshold tells rest from motion. Each block's mean rate is a measurement of the bias, with a
# weight that is large on a table, smaller in a hand, and next to nothing on a walk.


MIN_RATE_ERROR = np.radians(0.02)  # rad/s; no second at rest shows the bias better than this
# A hand that wobbles by 0.1° also drifts, by about 0.35° a second. It keeps on one way for some
# four blocks, which therefore count as one: that doubles the error of each.
HAND_DRIFT = 2 * 3.5  # 1/s
MAX_SHAKING = 0.3  # m/s²; with more shaking than this, a block's weight falls steeply
CALIBRATED_BIAS = np.radians(0.03)  # rad/s that a phone's own calibration leaves
RAW_PRIOR = 0.01  # the prior odds that a gyroscope is not calibrated


def bias_information(rate: Array, wobble: Array, shaking: Array) -> Array:
    """What each block says of the bias, (k, 4): 1 / variance, then the mean `rate` times that.

    rate: (k, 3) rad/s. shaking: (k,) m/s² RMS of the acceleration.
    wobble: (k,) rad RMS by which the phone strayed from a steady turn. A hand trembles quickly but
    turns very little, so rest is judged by this angle and not by the rate.
    """
    motion = (shaking / MAX_SHAKING) ** 4 + (np.linalg.norm(rate, axis=1) / MAX_GYRO_BIAS) ** 8
    weight = (np.hypot(MIN_RATE_ERROR, HAND_DRIFT * wobble) * (1 + motion)) ** -2
    return weight[:, None] * np.column_stack([np.ones(len(rate)), rate])


def accumulate_information(information: Array, so_far: Array | None = None) -> Array:
    """The running sum (k, 4) over the blocks. Old ones fade, as the bias wanders."""
    weight, x, y, z = [0.0] * 4 if so_far is None else so_far.tolist()
    wander, sums = float(BIAS_WALK**2 * BLOCK_TIME), []
    for more, dx, dy, dz in information.tolist():
        kept = 1 / (1 + weight * wander)
        weight, x, y, z = kept * weight + more, kept * x + dx, kept * y + dy, kept * z + dz
        sums.append((weight, x, y, z))
    return np.array(sums)


def posterior_bias(sums: Array) -> Array:
    """The bias (k, 3) in rad/s, from accumulated information (k, 4).

    Most phones calibrate their gyroscopes, and to remove a bias that is not there bends the whole
    track. So the prior is a mixture of a calibrated gyroscope and an uncalibrated one.
    """
    weight, weighted = sums[:, :1], sums[:, 1:]

    def given_prior(spread: float) -> tuple[Array, Array]:
        """The posterior mean for a prior of this `spread`, and the log likelihood of that prior."""
        bias = weighted / (weight + spread**-2)
        fit = np.sum(bias * weighted, axis=1, keepdims=True)
        return bias, (fit - 3 * np.log1p(weight * spread**2)) / 2

    (small, for_small), (large, for_large) = given_prior(CALIBRATED_BIAS), given_prior(RAW_BIAS)
    chance = (1 + np.tanh((for_large - for_small + np.log(RAW_PRIOR)) / 2)) / 2
    return small + chance * (large - small)


# --------------------------------------------------------------------------------------------------
# VQF for comparison, and what all the filters need: gaps joined, a first north, checked input.


def vqf_attitude(rec: Recording, *, use_mag: bool = True) -> Rotation:
    """Run the VQF filter of Laidig and Seel with its own defaults, for comparison.

    It looks only backwards in time, and needs the `vqf` package.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the gyroscope.
    use_mag : bool
        With False it is told where north is at the start, and then left to the gyroscope.

    Returns
    -------
    Rotation
        One rotation from device to world for each `rec.t`.
    """
    vqf = import_extra("vqf")

    def run(readings: Array, rate: float) -> Array:
        sensors = np.hsplit(readings, readings.shape[1] // 3)
        result = vqf.VQF(1 / rate).updateBatch(*map(np.ascontiguousarray, sensors))
        return result["quat9D" if len(sensors) == 3 else "quat6D"]

    readings = gyro_and_acc(rec)
    if use_mag and rec.mag is not None:
        readings = np.hstack([readings, rec.mag])
    attitude = Rotation.from_quat(signals.on_even_grid(rec.t, readings, run), scalar_first=True)
    return attitude if readings.shape[1] == 9 else start_from_north(rec, join_gaps(rec.t, attitude))


def start_from_north(rec: Recording, attitude: Rotation) -> Rotation:
    """Give a filter that has no compass its first heading, if the recording knows north."""
    offsets = north_offsets(rec, attitude)
    return attitude if offsets is None else to_true_north(attitude, -offsets[0])


def join_gaps(t: Array, attitude: Rotation) -> Rotation:
    """Turn each stretch about the vertical so that it starts as the one before it ended."""
    last = np.flatnonzero(signals.gap_after(t))
    if not len(last):
        return attitude
    jumps = np.zeros(len(t))
    jumps[last + 1] = metrics.heading_errors(attitude[last], attitude[last + 1])
    return to_true_north(attitude, -np.cumsum(jumps))


def gyro_and_acc(rec: Recording) -> Array:
    """Both sensors side by side (n, 6), or an InputError that says what to record."""
    readings = [rec.require(name, "estimating the attitude") for name in ("gyro", "acc")]
    if len(rec) > 1:
        rec.require_rate("gyro", MIN_SAMPLE_RATE, "following turns")
    return np.hstack(readings)


def _up_from_bounce(rec: Recording) -> Array:
    """Up (3,) in the axes of a hand-held phone that recorded no gravity.

    A walker bounces along the vertical. Up is the end of that line which the screen faces.
    """
    bounce = signals.bandpass(rec.t, rec.require("linear_acc", "finding up"), 1.2, 3.0)
    power, axes = np.linalg.eigh(bounce.T @ bounce)
    facing = axes[:, 2] @ [0.0, 0.5, 0.87]  # a phone is read at about 30°
    if power[2] < 2 * power[1] or abs(facing) < 0.7:
        rec.require("acc", "telling up from down, unless the phone is held screen up on a walk,")
    return axes[:, 2] * np.sign(facing)
