"""A sensor on the foot: accuracy and speed.

Every walk is real and is tracked by `track_foot` with its defaults. The defaults were chosen with
all of these walks in view, so none is held out. Closure is the horizontal distance from the end to
the start, as a share of the tracked distance. Footprints are compared after fitting one rotation
about the start. The survey of `walk_31` and its recording seem to differ by one footprint near
the end, which sets that walk's worst error.

Speed is CPU time on the same walks, best of five, with compilation left out. The peer is
gaitmap's `RtsKalman` (with `level_walking=False`), which always smooths. It runs in an environment
of its own, made in the user's cache on first use; that needs the network and a few minutes.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._peers import peer_python
from benchmarks._report import show
from pdrkit import InputError, Recording, foot
from pdrkit.core import Walk, metrics
from tests.foot.walks import PEAK_HEIGHTS, footprint_errors
from tests.local_sets import load

LEVEL_LOOPS = ("foot-xio-loop", "foot-openshoe")
SETS = (*LEVEL_LOOPS, "foot-llio-strides", "foot-gaitmap", "stairs-foot-multifloor")
PEER = "gaitmap==2.6.0"
REPEATS = 5

# Answers each line of input, a file of readings, with the CPU time that it took.
PEER_SCRIPT = """
import sys, time, warnings
import numpy as np, pandas as pd
from scipy.spatial.transform import Rotation
from gaitmap.trajectory_reconstruction import RtsKalman
warnings.simplefilter("ignore")
for line in sys.stdin:
    walk = np.load(line.strip())
    columns = [f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in "xyz"]
    data = pd.DataFrame(np.hstack([walk["acc"], np.degrees(walk["gyro"])]), columns=columns)
    level = Rotation.align_vectors([[0, 0, 1]], [walk["acc"][:100].mean(axis=0)])[0]
    began = time.process_time()
    peer = RtsKalman(initial_orientation=level, level_walking=False)
    peer.estimate(data, sampling_rate_hz=float(walk["rate"]))
    print(time.process_time() - began, flush=True)
"""
COMPILE_SCRIPT = """
import time
from pdrkit.foot._track import warm_up
began = time.process_time()
warm_up()
print(time.process_time() - began)
"""
MEMORY_SCRIPT = """
import resource, sys
import numpy as np
from pdrkit import Recording, foot
from tests.foot.walks import clockwork_foot
rec = clockwork_foot(3)[0]
acc, gyro = (np.tile(readings[:400], (1800, 1)) for readings in (rec.acc, rec.gyro))
foot.track_foot(Recording(np.arange(720_000) / 200, acc, gyro))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def run() -> dict[str, pd.DataFrame]:
    try:
        walks = {name: dict(load(name)) for name in SETS}
    except InputError as error:
        print(f"The real walks are left out: {error}", file=sys.stderr)
        return {"Foot: first call and memory (simulated)": resources()}
    tracked = {
        name: {key: (foot.track_foot(walk.rec), walk.truth) for key, walk in each.items()}
        for name, each in walks.items()
    }
    timed = [walks["foot-openshoe"]["walk_2"].rec, walks["foot-llio-strides"]["walk_39"].rec]
    return {
        "Foot: accuracy (real)": accuracy(tracked, walks["stairs-foot-multifloor"].values()),
        "Foot: footprints against a ruler (real)": footprints(tracked["foot-llio-strides"]),
        "Foot: speed (real)": speed(timed),
        "Foot: speed where a lag is found, which takes three passes (real)": speed(
            [walks["stairs-foot-multifloor"]["trial1-3F"].rec]
        ),
        "Foot: first call and memory (simulated)": resources(),
    }


def accuracy(tracked: dict, late: Iterable[Walk]) -> pd.DataFrame:
    loops = [track for name in LEVEL_LOOPS for track, _ in tracked[name].values()]
    stairs = list(tracked["stairs-foot-multifloor"].values())
    level = [track for each in tracked.values() for track, truth in each.values() if truth.level]
    ((xio, _),) = tracked["foot-xio-loop"].values()
    rows = []
    climbs = [track for track, _ in stairs]
    groups = {
        "loops": loops + climbs,
        "level loops": loops,
        "stair loops": climbs,
        "stair loops, the lag left in": [foot.track_foot(w.rec, remove_lag=False) for w in late],
    }
    for name, tracks in groups.items():
        drifts = [100 * metrics.drift(track) for track in tracks]
        rows.append((f"{len(tracks)} {name}: median closure (%)", np.median(drifts), "≤ 0.25"))
        rows.append((f"{len(tracks)} {name}: worst closure (%)", max(drifts), "≤ 1"))
    heights = [abs(track.xyz[-1, 2]) for track in level]
    rows += [
        (f"{len(level)} level walks: median height error (m)", np.median(heights), "≤ 0.1"),
        (f"{len(level)} level walks: worst height error (m)", max(heights), ""),
        ("x-io's loop: 3-D closure (m)", np.linalg.norm(xio.xyz[-1]), "≤ 0.082, x-io's own"),
    ]
    for floors, wanted in PEAK_HEIGHTS.items():
        peaks = [t.xyz[:, 2].max() for t, truth in stairs if truth.extras["floors"] == floors]
        worst = max(peaks, key=lambda peak: abs(peak - wanted))
        rows.append((f"up {floors} of 3 floors: worst peak height (m)", worst, f"{wanted} ± 10%"))
    return pd.DataFrame(rows, columns=["measure", "pdrkit", "target"])


def footprints(walks: dict) -> pd.DataFrame:
    rows = []
    for name, (track, truth) in walks.items():
        errors = 100 * footprint_errors(track, truth.footprints) / truth.distance
        rows.append((name, truth.distance, metrics.rms(errors), "≤ 1.5", errors.max()))
    return pd.DataFrame(rows, columns=["walk", "path (m)", "RMS (%)", "target", "worst (%)"])


def speed(recordings: list) -> pd.DataFrame:
    ours = {
        "track_foot, filtering": (lambda rec: foot.track_foot(rec, smooth=False), "≥ 20"),
        "track_foot, smoothing": (foot.track_foot, "≥ 10"),
        "detector and bare filter": (
            lambda rec: foot.zupt_filter(rec, foot.detect_stance(rec)),
            "",
        ),
    }
    best = {name: np.full(len(recordings), np.inf) for name in [*ours, "gaitmap RtsKalman"]}
    python = peer_python(PEER)
    # Without the peer, a stand-in answers "nan", so that there is one way through.
    script = PEER_SCRIPT if python else "import sys\nfor _ in sys.stdin: print('nan', flush=True)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([python or sys.executable, "-c", script], **pipes) as peer,
    ):
        for i, rec in enumerate(recordings):
            file = Path(folder) / f"{i}.npz"
            np.savez(file, acc=rec.acc, gyro=rec.gyro, rate=rec.rate)
            for _ in range(REPEATS):  # in turns, so that a busy spell slows both alike
                print(file, file=peer.stdin, flush=True)
                seconds = {"gaitmap RtsKalman": float(peer.stdout.readline())}
                seconds |= {name: cpu_time(method, rec) for name, (method, _) in ours.items()}
                for name, taken in seconds.items():
                    best[name][i] = np.minimum(best[name][i], taken)
    samples, peer_time = sum(map(len, recordings)), best["gaitmap RtsKalman"].sum()
    rows = [
        (name, samples / times.sum(), peer_time / times.sum(), ours.get(name, ("", ""))[1])
        for name, times in best.items()
    ]
    if not python:
        rows[-1] = ("gaitmap RtsKalman (could not be installed)", np.nan, np.nan, "")
    return pd.DataFrame(rows, columns=["method", "samples a second", "× gaitmap", "target"])


def cpu_time(method: Callable, rec: Recording, calls: int = 10) -> float:
    """Seconds a call, over about as long as one call of the peer, and above the clock's tick."""
    began = time.process_time()
    for _ in range(calls):
        method(rec)
    return (time.process_time() - began) / calls


def resources() -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as empty:
        cold = os.environ | {"NUMBA_CACHE_DIR": empty}
        rows = [
            ("first call, compiling (s of CPU)", printed_by(COMPILE_SCRIPT, cold), "< 10"),
            ("first call, cached (s of CPU)", printed_by(COMPILE_SCRIPT, cold), ""),
            (
                "an hour at 200 Hz, smoothed: peak memory (MB)",
                printed_by(MEMORY_SCRIPT, cold),
                "< 1,000",
            ),
        ]
    return pd.DataFrame(rows, columns=["measure", "pdrkit", "target"])


def printed_by(script: str, environment: dict) -> float:
    """The number that a fresh Python prints; NaN if it cannot (Windows has no `resource`)."""
    root = Path(__file__).resolve().parents[1]
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=environment, cwd=root
    )
    return float(done.stdout) if done.returncode == 0 else np.nan


if __name__ == "__main__":
    show(run())
