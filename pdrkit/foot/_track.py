"""From a foot's recording to a track, whatever the mounting, the start and the gaps."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording, Track, metrics
from ..core._arrays import Array, as_array
from ..core.frames import GRAVITY
from . import _filter, _footprints
from ._aided import Measurement
from ._filter import FootNoise, Navigation, Samples
from ._lag import advanced, find_lag
from ._pieces import (
    LONGEST_SILENCE,
    Piece,
    admit_lasting_errors,
    follow,
    follow_aided,
    join,
    moved,
    unbroken_spans,
)
from ._readings import REST_WINDOW, allow_for_lost_samples, find_rest, rebuild_peaks
from ._stance import detect_stance, never_still, readings, squares

STEADY_FIELD = 0.3  # the least agreement (0 to 1) among the footprints on where north is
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
    """Follow an IMU that is strapped to a shoe, at any angle. The track has a row for each sample.

    start: x and y (m) at the first sample.
    heading: direction of the first strides, rad anticlockwise from east. None takes north from
        the recording's orientation or magnetometer, which turns the track but never bends it;
        failing that the track starts along +y and is marked `relative`.
    stance_detector(rec): True or False for each sample.
    smooth: let later samples correct earlier positions, which removes the jump at each footfall.
    zero_rate: read the gyroscope's bias wherever the foot rests.
    level_floor: hold the height over strides that are neither stairs nor a ramp.
    remove_lag: find out whether the gyroscope is behind the accelerometer, and make up for it.
    states: 9, 11 or 15, as in `zupt_filter`.
    measurements: your own. Each is `function(t, state)`, called at every sample, or a pair
        `(times, function)`. It gets a `State` in the track's frame, and returns None or three
        things: the residual (m,), measured less predicted; the Jacobian (m, 15) of the prediction
        by the state's errors; and the noise, as one variance, m of them or (m, m). They take the
        place of the level floor, and the filter then runs in numpy, which is far slower.
    full_covariance: also run that filter, and keep (n, 15, 15) in `details["full_covariance"]`.

    `details` holds the filter's "velocity", "attitude", "acc_bias" and "gyro_bias" at each
    sample, and two masks: "rest", and "level" at each footprint that the level-floor update held.
    Its "gyro_lag" is the lag that was removed, in s.
    """
    acc, gyro, windows = readings(rec)
    origin = as_array("start", start, 2)
    if not np.isfinite([*origin, as_array("heading", 0 if heading is None else heading)]).all():
        raise InputError("start and heading must be finite: x and y in m, and an angle in rad.")
    noise = noise or FootNoise()
    alive = squares(acc) > 0  # some loggers write zeros until the sensor has woken
    stance = _filter.as_mask("stance", stance_detector(rec), len(rec)) & alive
    if not stance.any():
        raise never_still(rec)

    gyro, peak_noise = rebuild_peaks(rec.t, gyro, windows.rate)
    holes = allow_for_lost_samples(rec.t, acc, gyro, peak_noise)
    rest = find_rest(rec.t, gyro, stance & bool(zero_rate), windows.rate)
    samples = _filter.with_stance(rec.t, acc, gyro, stance, windows.rate, noise)
    samples = samples._replace(rest_rate=np.empty_like(gyro), peak_noise=peak_noise)
    looks = slice(None, None, round(REST_WINDOW * windows.rate))  # use no reading twice
    samples.rest_rate[rest.rows[looks]] = rest.mean[looks]
    samples.variances[rest.rows[looks], 1] = noise.rest**2 + rest.doubt[looks] ** 2
    resting = np.zeros(len(rec), dtype=bool)
    resting[rest.rows] = True

    spans = unbroken_spans(rec.t, stance, alive)

    def follow_all(samples: Samples, smooth: bool = False) -> Piece:
        n, options = len(samples.t), (rest.bias, noise, states, smooth, level_floor)
        within = [slice(span.start, min(span.stop, n)) for span in spans if span.start < n]
        return join(samples.t, within, [follow(samples.part(span), *options) for span in within])

    path, middles, level = follow_all(samples, smooth)
    lag = find_lag(samples, path, windows.rate, follow_all) if remove_lag else 0.0
    if lag:
        del path  # a long recording needs the room
        samples = advanced(samples, lag)
        path, middles, level = follow_all(samples, smooth)
    aided = samples if measurements or full_covariance else None
    del samples, gyro, peak_noise
    strides = _footprints.distinct(middles, path.xyz)

    notes = _notes(rec, spans, len(strides), no_rest=zero_rate and not resting.any())
    if len(holes := holes[~stance[holes] & (rec.t[holes] - rec.t[holes - 1] <= LONGEST_SILENCE)]):
        notes.append(
            f"Warning: samples were lost {len(holes)} time(s) while the foot swung, first at "
            f"{rec.t[holes[0]]:.1f} s. Those strides are less sure, above all in height."
        )
    if lag:
        notes.append(
            f"The gyroscope is {1e3 * abs(lag):.0f} ms {'behind' if lag > 0 else 'ahead of'} the "
            "accelerometer, which was made up for."
        )
    first = np.pi / 2 if heading is None else float(heading)
    turn = _north(rec, path, middles, notes) if heading is None else None
    relative = heading is None and turn is None
    if relative:
        notes.append("The track is relative: north is unknown, so it starts along +y.")
    if turn is None:
        turn = first - _footprints.first_direction(path.xyz[strides])
    path = moved(path, turn, [*origin, 0.0])
    lasting = noise if resting.any() else replace(noise, drift=max(noise.drift, UNSEEN_BIAS))
    if aided is None:
        admit_lasting_errors(path, strides, lasting)
    else:
        path = follow_aided(aided, spans, path, measurements, noise, states, smooth)
        level[:] = False
    details = {name: getattr(path, name) for name in DETAILS}
    details |= {"full_covariance": path.full_covariance} if full_covariance else {}
    return Track(
        rec.t,
        path.xyz,
        _footprints.walking_direction(path.xyz, strides, first),
        strides=strides,
        stance=stance,
        covariance=path.covariance,
        mount="foot",
        relative=relative,
        start_time=rec.start_time,
        notes=tuple(notes),
        details={**details, "rest": resting, "level": level, "gyro_lag": lag},
    )


def warm_up() -> None:
    """Compile the filter and the smoother, or load them from numba's cache."""
    acc = np.tile([0.0, 0.0, GRAVITY], (10, 1))
    rec = Recording(np.arange(10) / 100, acc, np.zeros((10, 3)))
    _filter.zupt_filter(rec, np.ones(10), smooth=True)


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
    votes = np.exp(1j * np.angle(field)) * (field != 0)
    if abs(votes.mean()) < STEADY_FIELD:
        notes.append("The magnetometer points a different way at each footprint and was ignored.")
        return None
    notes.append("North is from the magnetometer, which the steel in a floor can mislead.")
    return float(np.angle(votes.mean()))


def _notes(rec: Recording, spans: list[slice], footprints: int, no_rest: bool) -> list[str]:
    notes = []
    followed = sum(rec.t[span.stop - 1] - rec.t[span.start] for span in spans)
    if (lost := rec.duration - followed) > LONGEST_SILENCE:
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
    return notes
