"""Truth for steps and their lengths on the real sets, shared by the tests and the benchmark."""

import numpy as np

from pdrkit import walk
from pdrkit.core import signals

# Hand gestures, violent shaking and a drop. The second file is described as hand movements, but
# its source asked for everyday movement, and it may hold some walking between two flips of the
# phone. It is the hardest case by far.
NOT_WALKS = (
    "androsensor/semicolon-gesture.csv",
    "physics-toolbox/android-multi-record.csv",
    "sensor-logger/ios-2022.json",
    "phyphox/linear-tab.csv",
)
COUNTED_WALKS = {
    "sensor-logger/android-2021-texting-27-steps.zip": 27,
    "sensor-logger/ios-2021-hand-28-steps.zip": 28,
}
LONG_ICT_WALK = "PDR_Raw_2018-10-24-07-37-35"


def count_without_chatter(folder, name):
    """An Oxford walk's count, less the landings within 0.4 s of the same foot's last one."""
    (path,) = (folder / name).glob("stepcounter.csv*")
    pads = np.loadtxt(path, delimiter=",", usecols=(0, 1, 2))
    landings = [pads[1:, 0][np.diff(pads[:, foot]) > 0] / 1e9 for foot in (1, 2)]
    return sum(int(np.sum(np.diff(times, prepend=-np.inf) > 0.4)) for times in landings)


def path_length(truth):
    """Metres along a reference track, with the sway of each stride smoothed away."""
    seen = np.isfinite(truth.xyz).all(axis=1)
    xy = signals.lowpass(truth.t[seen], truth.xyz[seen, :2], 0.4)
    return np.linalg.norm(np.diff(xy, axis=0), axis=1).sum()


def distance_error(real, steps, model=None):
    """The signed error in a walk's distance, as a share."""
    mount = "pocket" if real.mount == "pocket" else "hand"
    true = real.truth.distance or path_length(real.truth)
    return walk.step_lengths(real.rec, steps, mount, model).sum() / true - 1
