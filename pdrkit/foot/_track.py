"""From a foot's recording to a track, whatever the mounting, the start and the gaps.

`track_foot` wraps the filter of `_ekf.py` in what real sensors need:

1. Find the stances (`_stance.py`).
2. Prepare the readings: rebuild clipped peaks, allow for lost samples, and read the gyroscope's
   bias where the foot rests.
3. Filter each unbroken piece, and join the pieces (`_strides.py`).
4. If the gyroscope lags behind the accelerometer, shift it and filter again.
5. Turn the track to the north or to the given heading, and complete its covariance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import RELATIVE_NOTE, Array, Recording, Track, finite_array, metrics, number, runs
from ..core.frames import GRAVITY
from . import _ekf, _strides
from ._ekf import FootNoise, Measurement, Navigation, Samples
from ._stance import Windows, detect_stance, never_still, readings, squared_norms
from ._strides import MAX_SAMPLE_GAP, Piece

MIN_NORTH_AGREEMENT = 0.3  # among the footprints, from 0 to 1
UNSEEN_BIAS = 0.005  # rad/s about the vertical, where no rest shows it
DETAILS = ("velocity", "attitude", "acc_bias", "gyro_bias")


def track_foot(
    rec: Recording,
    *,
    start: ArrayLike = (0, 0),
    heading: float | None = None,
    stance_detector: Callable[[Recording], ArrayLike] = detect_stance,
    smooth: bool = True,
    zero_rate: bool = True,
    level_floor: bool = True,
    remove_lag: bool = True,
    states: int = 15,
    noise: FootNoise | None = None,
    measurements: Sequence[Measurement] = (),
    full_covariance: bool = False,
) -> Track:
    """Follow an IMU that is strapped to a shoe, at any angle.

    This is `zupt_filter` with what real walks need: it handles gaps, clipped peaks, a lagging
    gyroscope, and a start in mid-stride.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer and the gyroscope, at 20 Hz or more.
    start : array_like, shape (2,)
        x and y in m at the first sample.
    heading : float, optional
        The direction of the first strides, in rad anticlockwise from east. None takes north from
        the recording's orientation or magnetometer, which turns the track but never bends it;
        failing that the track starts along +y and is marked `relative`.
    stance_detector : callable
        `stance_detector(rec)` gives True or False for each sample.
    smooth : bool
        Let later samples correct earlier positions, which removes the jump at each footfall.
    zero_rate : bool
        Read the gyroscope's bias wherever the foot rests.
    level_floor : bool
        Hold the height over strides that are neither stairs nor a ramp.
    remove_lag : bool
        Find out whether the gyroscope is behind the accelerometer, and make up for it.
    states : {9, 11, 15}
        As in `zupt_filter`.
    noise : FootNoise, optional
        The errors to assume.
    measurements : sequence
        Your own. Each is `function(t, state)`, called at every sample, or a pair
        `(times, function)`. It gets a `State` in the track's frame, and returns None or three
        things: the residual (m,), measured less predicted; the Jacobian (m, 15) of the prediction
        by the state's errors; and the noise, as one variance, m of them or (m, m). They take the
        place of the level floor, and the filter then runs in numpy, which is far slower.
    full_covariance : bool
        Also run that filter, and keep (n, 15, 15) in `details["full_covariance"]`.

    Returns
    -------
    Track
        A row for each sample. `details` holds the filter's "velocity", "attitude", "acc_bias" and
        "gyro_bias" at each, and two masks: "rest", and "level" at each footprint that the
        level-floor update held. Its "gyro_lag" is the lag that was removed, in s.

    Notes
    -----
    Chapter 09 teaches it.

    Examples
    --------
    >>> from pdrkit import foot, sim
    >>> made = sim.simulate(sim.Route().pause(2).walk(10).pause(2), mount="foot")
    >>> round(foot.track_foot(made.rec).distance)
    10
    """
    acc, gyro, windows = readings(rec)
    origin = finite_array("start", start, 2)
    first = np.pi / 2 if heading is None else number("heading", heading, "rad")
    noise = noise or FootNoise()
    alive = squared_norms(acc) > 0  # some loggers write zeros until the sensor has woken
    stance = _ekf.as_mask("stance", stance_detector(rec), len(rec)) & alive
    if not stance.any():
        raise never_still(rec)

    samples = _ekf.with_stance(rec.t, acc, gyro.copy(), stance, windows.rate, noise)
    rebuild_clipped_peaks(samples)
    holes = allow_for_lost_samples(samples)
    resting, gyro_bias = measure_rests(samples, stance & bool(zero_rate), windows.rate, noise)
    spans = _strides.unbroken_spans(rec.t, stance, alive)

    def follow_all(samples: Samples, smooth: bool = False, level_floor: bool = False) -> Piece:
        n, options = len(samples.t), (gyro_bias, noise, states, smooth, level_floor)
        within = [slice(span.start, min(span.stop, n)) for span in spans if span.start < n]
        pieces = [_strides.follow(samples.part(span), *options) for span in within]
        return _strides.join(samples.t, within, pieces)

    path, middles, held = follow_all(samples, smooth, level_floor)
    lag = remove_gyro_lag(samples, path, windows.rate, follow_all) if remove_lag else 0.0
    if lag:
        del path  # a long recording needs the room
        path, middles, held = follow_all(samples, smooth, level_floor)
    aided = samples if measurements or full_covariance else None
    del samples
    strides = _strides.distinct_footprints(middles, path.xyz)
    notes = _notes(rec, spans, len(strides), zero_rate and not resting.any(), holes, lag)

    turn = _north(rec, path, middles, notes) if heading is None else None
    relative = heading is None and turn is None
    if relative:
        notes.append(RELATIVE_NOTE)
    if turn is None:
        turn = first - _strides.first_direction(path.xyz[strides])
    path = _strides.moved(path, turn, [*origin, 0.0])
    level = np.zeros(len(rec), dtype=bool)
    if aided is None:
        drift = noise.drift if resting.any() else max(noise.drift, UNSEEN_BIAS)
        _strides.add_systematic_errors(path, strides, replace(noise, drift=drift))
        level[middles] = held
    else:
        path = _strides.follow_aided(aided, spans, path, measurements, noise, states, smooth)
    details = {name: getattr(path, name) for name in DETAILS}
    details |= {"full_covariance": path.full_covariance} if full_covariance else {}
    return Track(
        rec.t,
        path.xyz,
        _strides.walking_direction(path.xyz, strides, first),
        strides=strides,
        stance=stance,
        covariance=path.covariance,
        mount="foot",
        relative=relative,
        start_time=rec.start_time,
        notes=tuple(notes),
        details={**details, "rest": resting, "level": level, "gyro_lag": lag},
    )


def _north(rec: Recording, path: Navigation, rows: Array, notes: list[str]) -> float | None:
    """The one turn (rad) that points the track north, agreed among the footprints at `rows`."""
    attitudes = Rotation.from_quat(path.quaternions[rows])
    if rec.orientation is not None and rec.has_north:
        turns = metrics.heading_errors(rec.orientation[rows], attitudes)
        return float(np.angle(np.exp(1j * turns).sum()))
    if rec.mag is None:
        return None
    # Steel in the floor, and magnets that turn with the shoe, point every way and tend to cancel.
    field = attitudes.apply(rec.mag[rows]) @ [1j, 1, 0]
    norths = np.exp(1j * np.angle(field)) * (field != 0)
    if abs(norths.mean()) < MIN_NORTH_AGREEMENT:
        notes.append("The magnetometer points a different way at each footprint and was ignored.")
        return None
    notes.append("North is from the magnetometer, which the steel in a floor can mislead.")
    return float(np.angle(norths.mean()))


def _notes(
    rec: Recording, spans: list[slice], footprints: int, no_rest: bool, holes: Array, lag: float
) -> list[str]:
    notes = []
    followed = sum(rec.t[span.stop - 1] - rec.t[span.start] for span in spans)
    if (lost := rec.duration - followed) > MAX_SAMPLE_GAP:
        notes.append(
            f"The foot was not followed for {lost:.1f} s, in gaps or far from any stance. The "
            "track stands still there, and goes on with the foot pointing as it did before."
        )
    if no_rest:
        notes.append(
            "The foot never rests, so the gyroscope's bias is unknown and the heading may drift. "
            "Stand still for two seconds before walking."
        )
    if footprints < 2:
        notes.append("No strides were found. Walk for ten steps or more while recording.")
    if len(holes):
        notes.append(
            f"Warning: samples were lost {len(holes)} time(s) while the foot swung, first at "
            f"{rec.t[holes[0]]:.1f} s. Those strides are less sure, above all in height."
        )
    if lag:
        notes.append(
            f"The gyroscope is {1e3 * abs(lag):.0f} ms {'behind' if lag > 0 else 'ahead of'} the "
            "accelerometer, which was made up for."
        )
    return notes


def warm_up() -> None:
    """Compile the filter and the smoother, or load them from numba's cache."""
    acc = np.tile([0.0, 0.0, GRAVITY], (10, 1))
    rec = Recording(np.arange(10) / 100, acc, np.zeros((10, 3)))
    _ekf.zupt_filter(rec, np.ones(10), smooth=True)


# --------------------------------------------------------------------------------------------------
# Clipped peaks and lost samples.


PLATEAU = 0.96  # of the highest reading; calibration and filtering make a clipped top uneven
PLATEAU_TOP = 0.98  # of the highest reading; half of a clipped plateau lies above it
PEAK_ERROR = 1.5  # the standard deviation of a rebuilt peak, as a multiple of what was added
HOLE_SAMPLES, MIN_HOLE = 2.5, 0.02  # samples and s; a longer wait for the next one is a hole
HEEL_STRIKE = 0.04  # s that it lasts


def rebuild_clipped_peaks(samples: Samples) -> None:
    """Bridge each flat top at the end of the gyroscope's range by a cubic with the edges' slopes.

    This changes the readings in `samples`, and sets the noise that it adds to them. A peak that was
    round to begin with is hardly changed.
    """
    t, gyro, noise = samples.t, samples.gyro, samples.peak_noise
    for axis, sign in product(range(3), (1, -1)):  # a bias makes the two limits differ
        size = sign * gyro[:, axis]
        limit = size.max()
        high = size > PLATEAU * limit
        if np.count_nonzero(size > PLATEAU_TOP * limit) < np.count_nonzero(high) / 2:
            continue  # clipping would put most of the high samples at the very top
        for first, stop in runs(high).tolist():
            before = first - 1
            if before < 1 or stop + 1 >= len(t):  # the recording ends too soon to show a slope
                continue
            length = t[stop] - t[before]
            rising = (size[before] - size[before - 1]) / (t[before] - t[before - 1])
            falling = (size[stop] - size[stop + 1]) / (t[stop + 1] - t[stop])
            u = (t[first:stop] - t[before]) / length
            cubic = size[before] + (size[stop] - size[before]) * u * u * (3 - 2 * u)
            cubic += length * u * (1 - u) * (rising * (1 - u) + falling * u)
            added = np.clip(cubic - size[first:stop], 0, limit)
            gyro[first:stop, axis] += sign * added
            noise[first:stop, axis] = (PEAK_ERROR * added.mean()) ** 2 * length


def allow_for_lost_samples(samples: Samples) -> Array:
    """Add to the noise in `samples` what a hole may hide. Returns the rows after those in swings.

    A straight line across a hole misses by about as much as the readings vary around it, once the
    hole is long enough to hide a heel strike.
    """
    t, acc, gyro, variances, _, noise = samples
    dt = np.diff(t, prepend=t[0])
    usual = np.median(dt[:: len(dt) // 1000 + 1])
    rows = np.flatnonzero(dt > max(HOLE_SAMPLES * usual, MIN_HOLE))
    if not len(rows):
        return rows
    near = (rows[:, None] + np.arange(-10, 10)).clip(0, len(t) - 1)
    hidden = dt[rows] * np.minimum((dt[rows] - usual) / HEEL_STRIKE, 1) ** 2
    noise[rows, :3] += hidden[:, None] * gyro[near].var(axis=1)
    noise[rows, 3] += hidden * acc[near].var(axis=1).sum(axis=1)
    return rows[(variances[rows, 0] == np.inf) & (dt[rows] <= MAX_SAMPLE_GAP)]


# --------------------------------------------------------------------------------------------------
# The gyroscope's bias, read where the foot rests.


REST_WINDOW = 0.5  # s
SWAY_WINDOW = 0.1  # s; a mean over this keeps the sway and removes the sensor's noise
SWAY_SHARE = 0.6  # of the wobble that is left in the mean over REST_WINDOW
MIN_WOBBLE = 1e-3  # rad/s; less wobble than this earns no more weight
MAX_WOBBLE = 0.025  # rad/s; a foot that sways more is not at rest
MAX_BIAS = 0.1  # rad/s; a faster steady rate is a turn
USUAL_BIAS = 0.01  # rad/s, the prior's standard deviation


def measure_rests(
    samples: Samples, stance: Array, rate: float, noise: FootNoise
) -> tuple[Array, Array]:
    """Give `samples` a zero-rate measurement where the foot does not even turn.

    Returns a mask (n,) of those rests, and the gyroscope's bias (3,) that they show together. A
    standing person sways, so the calmest moments count most, wherever in the walk they are.
    """
    # Only a long stance can hold a rest, so only those are looked at, with a window's margin.
    width, resting = round(REST_WINDOW * rate), np.zeros_like(stance)
    stances = runs(stance)
    for first, stop in stances[np.diff(stances)[:, 0] > 0.8 * width].tolist():
        resting[max(0, first - width) : stop + width] = True
    rows = np.flatnonzero(resting)
    if not len(rows):
        return resting, np.zeros(3)
    windows, gyro = Windows(samples.t[rows]), samples.gyro[rows]
    mean = windows.mean(gyro, REST_WINDOW)
    slow = windows.mean(squared_norms(windows.mean(gyro, SWAY_WINDOW)), REST_WINDOW)
    wobble = np.sqrt(np.maximum(slow - squared_norms(mean), 0.0))
    calm = stance[rows] & (wobble < MAX_WOBBLE) & (squared_norms(mean) < MAX_BIAS**2)
    resting[rows] = calm
    rows, mean, wobble = rows[calm], mean[calm], wobble[calm]
    if not len(rows):
        return resting, np.zeros(3)

    # One measurement a window, so that no reading is used twice.
    samples.rest_rate[rows[::width]] = mean[::width]
    samples.variances[rows[::width], 1] = noise.rest**2 + (SWAY_SHARE * wobble[::width]) ** 2
    weights = 1 / (wobble**2 + MIN_WOBBLE**2) ** 2
    independent = max(1.0, weights.sum() / weights.max() / width)
    weights /= weights.sum()
    spread = SWAY_SHARE * (weights @ wobble) / np.sqrt(independent)
    gain = USUAL_BIAS**2 / (USUAL_BIAS**2 + spread**2)  # a short or swaying rest counts for less
    return resting, gain * (weights @ mean)


# --------------------------------------------------------------------------------------------------
# The gyroscope's lag. Many IMUs smooth it more than the accelerometer, which makes it late.
#
# A foot turns so fast that a few milliseconds matter. With an attitude that is `lag` old, each
# force is laid down in a direction that is off by lag × ω. Over a swing that leaves a velocity of
# -lag ∫ R (ω × a) dt, which shows on landing, where the true one is zero.


MIN_SWINGS = 10
TEST_SWINGS = 24  # in the test for a lag; looking at more would slow every recording down
MAX_SWINGS = 200  # in the trial that measures it, which thus stays short on a long recording
MIN_EXPLAINED = 0.15  # of the landing velocities' power; any flaw can mimic a lag a little
MIN_LAG, MAX_LAG = 3e-3, 0.03  # s; scale errors can pass for less, and more is another fault
TRIAL_LAG = 5e-3  # s


def remove_gyro_lag(
    samples: Samples, path: Navigation, rate: float, rerun: Callable[[Samples], Piece]
) -> float:
    """Take the lag out of `samples`, and return it in s. It is 0 unless the landings agree on one.

    `path` is what the filter made of `samples`, and `rerun` runs that filter on others.
    """
    swings = _swings(samples)
    if len(swings) < MIN_SWINGS or not _looks_late(samples, path, swings, rate):
        return 0.0
    from scipy.interpolate import CubicSpline  # straight lines would blunt the peaks

    spline = CubicSpline(samples.t, samples.gyro)
    # The filter absorbs half of a lag in its tilt and biases, so the formula would find too little.
    # But its result is nearly linear in the lag, and one trial run gives the true slope.
    landings = swings[:MAX_SWINGS, 1] - 1
    trial = samples.part(slice(landings[-1] + 2))  # up to the next stance
    trial = trial._replace(gyro=spline(np.minimum(trial.t + TRIAL_LAG, trial.t[-1])))
    left = path.velocity[landings]
    slope = (rerun(trial).path.velocity[landings] - left) / TRIAL_LAG
    lag = float(-np.vdot(slope, left) / np.vdot(slope, slope))
    if not MIN_LAG < abs(lag) < MAX_LAG:
        return 0.0
    samples.gyro[:] = spline(np.clip(samples.t + lag, samples.t[0], samples.t[-1]))
    return lag


def _swings(samples: Samples) -> Array:
    """The first and the stop row (k, 2) of each whole, unclipped swing between two stances."""
    swings = runs(samples.variances[:, 0] == np.inf)
    swings = swings[(swings[:, 0] > 0) & (swings[:, 1] < len(samples.t))]
    # A clipped peak, however well rebuilt, or a lost packet leaves much the same velocity as a lag.
    clipped = np.flatnonzero(samples.peak_noise.ravel() > 0) // 4
    return swings[np.diff(np.searchsorted(clipped, swings))[:, 0] == 0]


def _looks_late(samples: Samples, path: Navigation, swings: Array, rate: float) -> bool:
    """Whether the landing velocities have the pattern that a lag, or a lead, would leave."""
    swings = swings[np.linspace(0, len(swings) - 1, min(len(swings), TEST_SWINGS)).astype(int)]
    every = max(1, round(rate / 100))  # a pattern needs no more than 100 Hz
    each = [np.arange(first, stop, every) for first, stop in swings.tolist()]
    rows, starts = np.concatenate(each), np.cumsum([0, *map(len, each[:-1])])
    attitude = Rotation.from_quat(path.quaternions[rows])
    tipped = attitude.apply(np.cross(samples.gyro[rows], samples.acc[rows]))
    pattern, left = np.add.reduceat(tipped, starts), path.velocity[swings[:, 1] - 1]
    power = np.vdot(pattern, pattern) * np.vdot(left, left)
    return bool(np.vdot(pattern, left) ** 2 > MIN_EXPLAINED * power)
