"""The simulator beside real recordings

Twelve simulated people, from 0.75 to 1.2 times a comfortable speed, walk three laps of 74 m with
each mount. The same code (tests/sim/likeness.py) measures them and the real level walks: the
hand-held ones of ict-stride-length, oxford-steps, tyrex-mocap and ilc2020-mall, the pocket ones of
oxford-steps and tyrex-mocap, and foot-gaitmap, foot-llio-strides, foot-openshoe and foot-xio-loop.
A walk's figure is the median over its 8 s windows of unbroken walking, at 100 Hz. The plain
detector takes the peaks of the acceleration norm between 0.5 and 3 Hz. For each harder kind of
walk, five people take laps of a small room, beside the real walks of that kind in the two Tyrex
sets, oxiod, oxford-steps and ict-stride-length.

The simulator's amplitudes were tuned on these same recordings, so the tables show a fit and not a
prediction. Speed is CPU time, after a first call has loaded the libraries.
"""

import time

import numpy as np
import pandas as pd

from benchmarks._report import show
from pdrkit import sim
from tests.sim import likeness
from tests.sim.strapdown import free_path

MOUNTS = ("hand", "pocket", "foot")


def integration_errors() -> pd.DataFrame:
    route = sim.Route().pause(1).walk(40).turn(np.pi / 2).walk(30).stairs("U").walk(23).pause(1)

    def worst(mount: str, rate: int) -> float:
        walk = sim.simulate(route, mount=mount, errors=sim.SensorErrors.perfect(), rate=rate)
        return 1000 * np.linalg.norm(free_path(walk) - walk.truth.xyz, axis=1).max()

    errors = {f"{rate} Hz": [worst(mount, rate) for mount in MOUNTS] for rate in (100, 200, 400)}
    return pd.DataFrame(errors, index=MOUNTS)


def speed() -> pd.DataFrame:
    route = sim.Route().walk(770)
    rows = {}
    for mount in MOUNTS:
        sim.simulate(sim.Route().walk(5), mount=mount)
        start = time.process_time()
        duration = sim.simulate(route, mount=mount).rec.duration
        spent = time.process_time() - start
        rows[mount] = {
            "s for ten minutes": spent * 600 / duration,
            "times real time": duration / spent,
        }
    return pd.DataFrame(rows).T


def run() -> dict[str, pd.DataFrame]:
    tables = {f"Real and simulated signals: {mount}": likeness.compare(mount) for mount in MOUNTS}
    hard = pd.concat({kind: likeness.compare_hard(kind) for kind in likeness.HARD})
    cells = hard.apply(
        lambda row: "{simulated:.3g} ({least:.3g} to {most:.3g})".format(**row), axis=1
    )
    return tables | {
        "Harder walks: the simulated median, with the real range in brackets": cells.unstack(),
        "Largest error (mm) of perfect readings integrated over 100 m (simulated)": (
            integration_errors()
        ),
        "Speed at 100 Hz (simulated)": speed(),
    }


if __name__ == "__main__":
    show(run())
