"""How the real walks are scored, for the tests and the benchmark alike."""

import numpy as np

import pdrkit
from pdrkit import fusion
from pdrkit.core import metrics

SEEDS = (0, 1, 2)


def reckoned(walk):
    return pdrkit.estimate_track(walk.rec, start=walk.truth.waypoints[0, 1:], gps=False)


def map_errors(walks, tracks, fuse):
    """For each walk, the waypoint errors of `fuse(track, plan, seed)` over all seeds."""
    return [
        np.concatenate(
            [
                metrics.waypoint_errors(fuse(track, walk.plan, seed), walk.truth.waypoints)
                for seed in SEEDS
            ]
        )
        for walk, track in zip(walks, tracks, strict=True)
    ]


def map_score(errors, without_map):
    """Pooled mean and median, and the number of walks that the map made worse."""
    pooled = np.concatenate(errors)
    worse = sum(a.mean() > b.mean() for a, b in zip(errors, without_map, strict=True))
    return pooled.mean(), np.median(pooled), int(worse)


def gps_errors(walk):
    """Errors at the fixes between the first and last waypoint: of the fixes, and of the fusion."""
    times, *places = walk.truth.waypoints.T
    gps, origin = walk.rec.gps, walk.truth.extras["origin"][:2]
    scored = gps[(gps.t >= times[0]) & (gps.t <= times[-1])]
    true = np.column_stack([np.interp(scored.t, times, axis) for axis in places])

    def missed_by(latitude, longitude):
        xy = fusion.geodetic_to_local(latitude, longitude, origin)[:, :2]
        return np.linalg.norm(xy - true, axis=1)

    track = reckoned(walk)
    fused = [fusion.fuse(track, gps=gps, seed=seed) for seed in SEEDS]
    return {
        "GNSS alone": missed_by(scored.latitude, scored.longitude),
        "on the Earth": np.concatenate(
            [missed_by(*fusion.local_to_geodetic(f.at(scored.t), f.origin)) for f in fused]
        ),
        "from the start": np.concatenate(
            [metrics.position_errors(f, scored.t, true) for f in fused]
        ),
    }
