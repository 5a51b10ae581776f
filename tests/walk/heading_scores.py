"""Scores of attitude, direction and track on real walks, for the tests and the benchmark."""

import numpy as np

import pdrkit
from pdrkit.core import frames, metrics
from pdrkit.core._arrays import interpolate

HALF_STRIDE = 0.65  # s, at the slow pace of the motion-capture walks
SLOWEST = 0.25  # m/s; anything slower has no direction to speak of


def attitude_errors(walk, attitude):
    """RMS tilt and heading error in degrees, where the cameras saw the sensor (and it moved)."""
    truth = walk.truth
    scored = truth.extras["seen"] & truth.extras.get("movement", True)
    rows = np.searchsorted(walk.rec.t, truth.t[scored] - 1e-6).clip(max=len(walk.rec) - 1)
    pair = attitude[rows], truth.attitude[scored]
    return [
        np.degrees(metrics.rms(f(*pair))) for f in (metrics.tilt_errors, metrics.heading_errors)
    ]


def direction_errors(walk, times, headings):
    """Degrees between each heading and the way that the phone travelled over a stride round it."""
    t, xyz = (values[walk.truth.extras["seen"]] for values in (walk.truth.t, walk.truth.xyz))
    move = interpolate(times + HALF_STRIDE, t, xyz) - interpolate(times - HALF_STRIDE, t, xyz)
    move = move[:, 0] + 1j * move[:, 1]
    scored = (times > t[0] + HALF_STRIDE) & (times < t[-1] - HALF_STRIDE)
    scored &= np.abs(move) > SLOWEST * 2 * HALF_STRIDE
    return np.degrees(np.abs(frames.wrap(headings - np.angle(move))))[scored]


def mall_errors(walk, **stages):
    """Metres at each waypoint, from the true start and with no map."""
    waypoints = walk.truth.waypoints
    track = pdrkit.estimate_track(walk.rec, start=waypoints[0, 1:], **stages)
    return metrics.waypoint_errors(track, waypoints)
