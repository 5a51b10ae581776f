"""The errors of step-and-heading dead reckoning, and the covariance that they give a track."""

from dataclasses import replace

import numpy as np

from ..core import Recording, Track
from ..core._arrays import Array
from ..core._uncertainty import Errors, along
from ._direction import Carry
from ._notes import unexplained_seconds

SCALE, FITTED_SCALE = 0.10, 0.04  # share of the step length, for a stranger and after a fit
COMPASS, GIVEN_HEADING = np.radians(7), np.radians(4)
DRIFT = np.radians(0.1)  # rad/s, of a gyroscope that no compass holds
TURN = np.radians(0.8)  # rad that the heading wanders in a step
SLIP = 0.25  # m in a step, either way
GAIT = np.radians(8)  # by which the gait's forward direction is off, at best
PACE = 0.7  # m/s at which a walker may have gone along either axis during a gap
CREEP = 0.3  # m that one may go along either axis in a second of motion without steps


def phone_errors(north: bool, heading_given: bool, fitted: bool) -> Errors:
    """The errors to expect, given whether there is a compass, a first heading and a fitted step."""
    heading = COMPASS if north and not heading_given else GIVEN_HEADING
    return Errors(heading, FITTED_SCALE if fitted else SCALE, 0.0 if north else DRIFT, TURN, SLIP)


def with_covariance(track: Track, rec: Recording, errors: Errors, carries: list[Carry]) -> Track:
    """The dead-reckoned `track` of `rec`, with the covariance of each position."""
    assert track.steps is not None
    level = along(track.t, track.xy, errors)
    for carry in (carry for carry in carries if carry.kind != "hand"):
        # A wrong idea of which side is forward turns this stretch alone.
        first, last = track.steps.t[carry.steps][[0, -1]]
        moved = track.at(track.t.clip(first, last))[:, :2] - track.at(first)[:, :2]
        spread = np.hypot(GAIT, 2 * (1 - carry.certainty))
        level += along(track.t, moved, Errors(spread, spread**2 / 2, 0, 0, 0))
    lost = PACE**2 * _so_far(track.t, rec.gaps[:, 1], np.diff(rec.gaps)[:, 0] ** 2)
    seconds = unexplained_seconds(rec, track.steps)
    lost += CREEP**2 * _so_far(track.t, seconds, np.ones(len(seconds)))
    covariance = np.zeros((len(track), 3, 3))
    covariance[:, :2, :2] = level + lost[:, None, None] * np.eye(2)
    return replace(track, covariance=covariance)


def _so_far(t: Array, times: Array, amounts: Array) -> Array:
    return np.r_[0, np.cumsum(amounts)][np.searchsorted(times, t, side="right")]
