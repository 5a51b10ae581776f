"""The real walks by which floor counting is judged, for the tests and the benchmark."""

from functools import cache
from typing import NamedTuple

import pdrkit
from pdrkit.datasets._download import own_copy
from tests.local_sets import load

FOOT_SETS = ("foot-gaitmap", "foot-xio-loop", "foot-openshoe", "foot-llio-strides")
# The other phone sets have no barometer, so their tracks have no height.
PHONE_SETS = ("ipin2023-stairs", "ipin2023-gnss-walks")
# Every export with a barometer and a usable rate. None has a truth; by its source and its pressure
# each is level. The library walk has spikes of up to 3.5 m that last a second or two.
LEVEL_EXPORTS = (
    "getsensordata/library-walk.txt",
    "phyphox/ios-walk-paused.zip",
    "sensor-logger/android-2021-texting-27-steps.zip",
    "sensor-logger/ios-2021-hand-28-steps.zip",
    "sensor-logger/ios-2022.json",
    "sensor-logger/ios-2025-all-sensors.zip",
    "sensorlog/ios-walk.csv",
)


class Case(NamedTuple):
    track: pdrkit.Track
    truth: pdrkit.core.Truth

    @property
    def directions(self):
        """The true sequence of ups (1) and downs (-1)."""
        extras = self.truth.extras
        if self.truth.level:
            return []
        if self.truth.floor_changes:
            return [change.direction for change in self.truth.floor_changes]
        if "floors" in extras:
            return [1] * extras["floors"] + [-1] * extras["floors"]
        if "waypoint_floors" in extras:
            floors = extras["waypoint_floors"].tolist()
            pairs = zip(floors[:-1], floors[1:], strict=True)
            return [1 if b > a else -1 for a, b in pairs for _ in range(abs(b - a))]
        return [extras["direction"]]


@cache
def cases(name):
    """A set's walks by name, tracked."""
    if name == "phone-exports":
        recordings = {path: pdrkit.read(own_copy(name) / path) for path in LEVEL_EXPORTS}
        level = pdrkit.core.Truth(level=True)
        return {path: Case(_track(rec, "hand"), level) for path, rec in recordings.items()}
    return {key: Case(_track(walk.rec, walk.mount), walk.truth) for key, walk in load(name).items()}


def _track(rec, mount):
    return pdrkit.estimate_track(rec, mount, gps=False)
