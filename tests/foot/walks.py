"""Simulated walks and scores shared by the foot's tests and benchmark."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from pdrkit import Recording, sim
from pdrkit.core import metrics

PEAK_HEIGHTS = {1: 3.1, 2: 6.0, 3: 8.8}  # m, for so many floors of stairs-foot-multifloor


@cache
def corner_walk(rate=100):
    """12 m east and 8 m north, with a rest at each end."""
    route = sim.Route(heading=0).pause(2).walk(12).turn(np.pi / 2).walk(8).pause(1.5)
    return sim.simulate(route, mount="foot", rate=rate, seed=4)


def rebuilt(rec, rows=slice(None), **changes):
    """The accelerometer and gyroscope alone, in some rows, with any arrays replaced or added."""
    arrays = {"acc": rec.acc, "gyro": rec.gyro} | changes
    return Recording.from_arrays(rec.t[rows], **{name: a[rows] for name, a in arrays.items()})


def clockwork_foot(seconds=6.4, rate=200, strides=1.4):
    """Perfect readings of a foot that is exactly still for 0.4 s of each second; xyz; stance.

    strides: in m, as east + i north; one for all, or one for each second.
    """
    t = np.arange(0, seconds, 1 / rate)
    swing = np.clip((t % 1 - 0.4) / 0.6, 0, 1)
    wave, hump = np.sin(2 * np.pi * swing), np.sin(np.pi * swing) ** 2
    moves, k = np.resize(strides, int(seconds) + 1), t.astype(int)
    place = np.cumsum(moves)[k] + moves[k] * (swing - wave / (2 * np.pi) - 1)
    xyz = np.column_stack([place.real, place.imag, 0.1 * hump**2])
    attitude = Rotation.from_rotvec(np.outer(wave * hump, [0.2, 1, 0.1]))
    return sim.measure(t, attitude, xyz, errors=sim.SensorErrors.perfect()), xyz, swing == 0


def footprint_errors(track, true):
    """Distances (m) from the track's footprints to the true ones, after fitting one rotation."""
    found = track.xy[track.strides]
    assert len(found) == len(true), f"{len(found)} footprints were found, of {len(true)}"
    return np.linalg.norm(metrics.fit_turn(found, true) - true, axis=1)
