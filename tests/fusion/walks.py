"""Small made-up walks whose dead reckoning has exactly the errors that a test asks for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from pdrkit import Plan, Steps, Track, fusion, sim
from pdrkit.core import Truth, metrics
from pdrkit.walk import dead_reckon

ORIGIN = (np.radians(48.3), np.radians(14.3))
# A corridor 2.4 m wide round a block, and once round it.
RING = Plan(shapely.box(0, 0, 40, 22).difference(shapely.box(2.4, 2.4, 37.6, 19.6)))
ROUND = [(1.2, 1.2), (38.8, 1.2), (38.8, 20.8), (1.2, 20.8), (1.2, 5)]
STREETS = [(0, 0), (100, 0), (100, 60), (20, 60)]


class Made(NamedTuple):
    track: Track
    truth: Truth

    def errors(self, fused):
        return metrics.position_errors(fused, self.truth.t, self.truth.xyz)

    def fixes(self, **options):
        return sim.gps_fixes(self.truth, ORIGIN, **options)

    def errors_on_earth(self, fused):
        place = fusion.local_to_geodetic(fused.at(self.truth.t), fused.origin)
        xy = fusion.geodetic_to_local(*place, ORIGIN)[:, :2]
        return np.linalg.norm(xy - self.truth.xyz[:, :2], axis=1)


def made(corners, *, bias=0.0, scale=1.0, turned_at=0.0):
    """Steps of 0.7 m, two a second; from `turned_at` s the headings are `bias` rad out."""
    line = shapely.LineString(corners)
    xy = shapely.get_coordinates(line.interpolate(np.arange(0, line.length, 0.7)))
    moves, t = np.diff(xy @ [1, 1j]), 0.5 * np.arange(len(xy))
    headings = np.angle(moves) + bias * (t[1:] > turned_at)
    track = dead_reckon(Steps(t[1:], scale * np.abs(moves)), headings, xy[0])
    return Made(track, Truth(t=t, xyz=np.column_stack([xy, np.zeros(len(t))])))


def paused(walk, at, seconds):
    """The walk, with a stop of so many `seconds` after its step at `at` s."""
    rows = np.sort(np.r_[np.arange(len(walk.track)), np.searchsorted(walk.track.t, at)])
    t = walk.track.t[rows] + seconds * (np.arange(len(rows)) > np.searchsorted(walk.track.t, at))
    track = Track(t, walk.track.xyz[rows], walk.track.heading[rows])
    return Made(track, Truth(t=t, xyz=walk.truth.xyz[rows]))


def changed(walk, *, shift=(0, 0), **fields):
    """The walk, with its dead reckoning moved by `shift` m, and other `fields` of it replaced."""
    return Made(replace(walk.track, xyz=walk.track.xyz + np.r_[shift, 0], **fields), walk.truth)


def says(track, words):
    return any(words in note for note in track.notes)


def motion(**spreads):
    """A Motion with only the named errors."""
    return fusion.Motion(**dict.fromkeys(vars(fusion.Motion()), 0.0) | spreads)
