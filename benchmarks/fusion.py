"""Maps and GPS in the particle filter.

Maps: the 24 real walks of `ilc2020-mall`, from their first waypoint, with three seeds; errors at
the later waypoints are pooled. The filter's spreads and the map's `steering` were tuned on every
second walk. The others are not untouched: leaving out sudden heading slips, the lean towards dead
reckoning and the threshold for a second attempt were each decided with both halves in view. The
plain filter has the paper's motion model and the same walls. The search knows north but not the
start, on floors of 5,000 to 8,000 m², with one seed.

GPS: the five real walks of `ipin2023-gnss-walks`, scored at every fix between the first and the
last waypoint, against waypoints interpolated in time. "On the Earth" knows no start; "from the
start" lays the track's first point on the first waypoint. The GPS model was chosen with all five
in view, and the three walks of `ipin2023-stairs`, so no walk here is held out.

Speed: CPU time for one simulated model (position and heading bias, a Gaussian fix at each of 200
steps, systematic resampling, the mean at each step), the best of a few runs. `particles` pins an
older numpy, so it is installed in an environment of its own, in the user's cache. It is run both
with the model written as its distributions and with one written by hand in numpy.
"""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pdrkit
from benchmarks._peers import peer_python
from benchmarks._report import show
from pdrkit import fusion
from pdrkit.core import Gps, Steps, Track, metrics
from tests import local_sets
from tests.fusion import scoring

PLAIN = fusion.Motion(heading_spread=0, heading_walk=0.03, scale_spread=0, position_noise=0)
COUNTS, REPEATS = (1000, 10_000, 100_000), (7, 3, 1)
STEPS, LENGTH, PERIOD = 200, 0.7, 0.5


def maps() -> pd.DataFrame:
    walks = list(local_sets.load("ilc2020-mall").values())
    tracks = [scoring.reckoned(walk) for walk in walks]
    before = scoring.map_errors(walks, tracks, lambda track, plan, seed: track)

    def plain(track: Track, plan: pdrkit.Plan, seed: int) -> Track:
        walls = [fusion.map_source(plan, steering=0)]
        return fusion.fuse(track, sources=walls, motion=PLAIN, particles=2000, lag=0, seed=seed)

    def with_options(steering: float | None = None, **options: int) -> list[np.ndarray]:
        def fuse(track: Track, plan: pdrkit.Plan, seed: int) -> Track:
            own = [] if steering is None else [fusion.map_source(plan, steering=steering)]
            return fusion.fuse(track, plan=plan, sources=own, seed=seed, **options)

        return scoring.map_errors(walks, tracks, fuse)

    def row(errors: list[np.ndarray], part: slice = slice(None)) -> list[object]:
        mean, median, worse = scoring.map_score(errors[part], before[part])
        return [mean, median, f"{worse} of {len(errors[part])}"]

    default = with_options()
    rows = {
        "no map": [*row(before)[:2], ""],
        "plain filter": row(scoring.map_errors(walks, tracks, plain)),
        "ours without the smoother": row(with_options(lag=0)),
        "ours without steering": row(with_options(steering=0)),
        "ours": row(default),
        "ours, the walks tuned on": row(default, slice(0, None, 2)),
        "ours, the other walks": row(default, slice(1, None, 2)),
    }
    columns = ["mean (m)", "median (m)", "worse than no map"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def search() -> pd.DataFrame:
    rows = []
    for walk in local_sets.load("ilc2020-mall").values():
        track = fusion.fuse(
            scoring.reckoned(walk), plan=walk.plan, known_start=False, progress=False
        )
        waypoints = walk.truth.waypoints
        error = metrics.position_errors(track, waypoints[:, 0], waypoints[:, 1:]).mean()
        warned = any("several places" in note for note in track.notes)
        rows.append(("a warning" if warned else "no warning", error < 10, error >= 10))
    table = pd.DataFrame(rows, columns=["", "mean error under 10 m", "in the wrong place"])
    return table.groupby("").sum()


def gps() -> pd.DataFrame:
    walks = {name: [walk] for name, walk in local_sets.load("ipin2023-gnss-walks").items()}
    walks["all five"] = [walk for (walk,) in walks.values()]
    stairs = local_sets.load("ipin2023-stairs")
    walks |= {f"{name} (stairs)": [walk] for name, walk in stairs.items()}
    known = {id(walk): scoring.gps_errors(walk) for group in walks.values() for walk in group[:1]}
    rows = {}
    for name, group in walks.items():
        errors = [known[id(walk)] for walk in group]
        rows[name.replace("TrainingTrial", "").replace("_repetition", "/")] = {
            f"{kind}, {label} (m)": np.percentile(np.concatenate([e[kind] for e in errors]), share)
            for kind in errors[0]
            for label, share in (("median", 50), ("90%", 90))
        }
    alone = [value for label, value in rows["all five"].items() if label.startswith("GNSS")]
    fused = [label for label in rows["all five"] if not label.startswith("GNSS")]
    rows["target for all five"] = dict(zip(fused, 0.75 * np.tile(alone, 2), strict=True))
    return pd.DataFrame(rows).T


def speed() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    t, heading = PERIOD * np.arange(1, STEPS + 1), np.cumsum(rng.normal(0, 0.1, STEPS))
    steps = Steps(t, np.full(STEPS, LENGTH))
    track = pdrkit.walk.dead_reckon(steps, heading)
    true = pdrkit.walk.dead_reckon(steps, heading + np.cumsum(rng.normal(0, 0.02, STEPS)))
    fixes = true.at(t)[:, :2] + rng.normal(0, 3, (STEPS, 2))
    origin = (0.9, 0.2)
    receiver = Gps(t, *fusion.local_to_geodetic(fixes, origin), hdop=np.ones(STEPS))
    motion = fusion.Motion(
        start_spread=0,
        heading_spread=0,
        heading_walk=0.02 / np.sqrt(PERIOD),
        scale_spread=0,
        length_noise=0,
        position_noise=0.1 / np.sqrt(LENGTH),
    )

    def timed(count: int) -> tuple[float, Track]:
        began = time.process_time()
        sources = [fusion.half_normal_source(receiver, origin, beta=3)]
        fused = fusion.fuse(
            track, sources=sources, motion=motion, particles=count, lag=0, progress=False
        )
        return time.process_time() - began, fused

    timed(100)
    ours = [
        min((timed(count) for _ in range(repeats)), key=lambda run: run[0])
        for count, repeats in zip(COUNTS, REPEATS, strict=True)
    ]
    seconds = np.array([run[0] for run in ours])
    table = {
        "particles": COUNTS,
        "ours (million particle-steps/s)": STEPS * np.array(COUNTS) / seconds / 1e6,
        "cost a particle, 1 at 10,000": seconds / COUNTS / (seconds[1] / COUNTS[1]),
    }
    model = {"length": steps.length.tolist(), "heading": heading.tolist(), "fixes": fixes.tolist()}
    peer = _peer(
        model | {"turn": 0.02, "sidestep": 0.1, "gps": 3.0, "counts": COUNTS, "repeats": REPEATS}
    )
    if not peer:
        return pd.DataFrame(table | {"times particles (target 3)": "particles is not installed"})
    table["times particles (target 3)"] = [run[0] for run in peer["usual"]] / seconds
    table["times particles, model by hand"] = [run[0] for run in peer["by hand"]] / seconds
    table["RMS gap between the means (m)"] = [
        np.sqrt(np.mean((mine.at(t)[:, :2] - theirs) ** 2))
        for (_, mine), (_, theirs) in zip(ours, peer["usual"], strict=True)
    ]
    return pd.DataFrame(table)


def _peer(model: dict[str, object]) -> dict[str, list] | None:
    python = peer_python("particles==0.4")
    if python is None:
        return None
    command = [python, "-I", Path(__file__).with_name("_particles_peer.py")]
    done = subprocess.run(
        command, input=json.dumps(model), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout)


def run() -> dict[str, pd.DataFrame]:
    return {
        "Error with a floor plan on ilc2020-mall (real)": maps(),
        "Walks of ilc2020-mall whose start is searched for (real)": search(),
        "Error with GPS on the IPIN 2023 walks (real)": gps(),
        "Speed of the filter beside the particles package (simulated)": speed(),
    }


if __name__ == "__main__":
    show(run())
