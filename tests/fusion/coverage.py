"""How often the true position lies in the 95% ellipse, for the tests and the benchmark."""

import numpy as np
import pandas as pd

import pdrkit
from pdrkit.core import metrics

WAYPOINT_SPREAD, RULER_SPREAD = 1.0, 0.03  # m along each axis, allowed for the truth's own error


def scores(track, t, xy, spread):
    """A row for each true position: the error, whether it is inside, and the ellipse's radius."""
    own = track.covariance[np.searchsorted(track.t, t).clip(max=len(track) - 1), :2, :2]
    return pd.DataFrame(
        {
            "error": metrics.position_errors(track, t, xy),
            "inside": metrics.nees(track, t, xy, spread) <= 5.991,
            "radius": np.sqrt(5.991 * np.sqrt(np.linalg.det(own).clip(0))),
        }
    )


def in_a_mall(walk, with_plan):
    known = walk.truth.waypoints
    track = pdrkit.estimate_track(
        walk.rec, start=known[0, 1:], plan=walk.plan if with_plan else None
    )
    return scores(track, known[1:, 0], known[1:, 1:], WAYPOINT_SPREAD)


def at_footprints(walk):
    """Against footprints measured with a ruler. The first 5 m settle the unknown heading."""
    track, true = pdrkit.estimate_track(walk.rec), walk.truth.footprints[:, :2] @ [1, 1j]
    ours, true = track.xy[track.strides] @ [1, 1j], true - true[0]
    early = np.argmax(np.abs(true) > 5) + 1
    true = ours[0] + true * np.exp(1j * np.angle(np.vdot(true[:early], ours[:early] - ours[0])))
    later = np.column_stack([true.real, true.imag])[early:]
    return scores(track, track.t[track.strides[early:]], later, RULER_SPREAD)


def summary(parts):
    rows = pd.concat(parts)
    return {
        "mean error (m)": rows["error"].mean(),
        "median (m)": rows["error"].median(),
        "worst walk (m)": max(part["error"].mean() for part in parts),
        "inside (%)": 100 * rows["inside"].mean(),
        "median radius (m)": rows["radius"].median(),
    }
