"""Tilt, heading, walking direction, and tracks without a map

Attitude is scored against optical motion capture, with no declination applied and no offset fitted
to the truth. Walking direction is scored against the phone's travel over the stride round each
step. Mall tracks start at the first waypoint and are scored at the others, all pooled.

The constants of the tilt filter were chosen on tilt-broad and the Tyrex walks. Those of the north
smoother are round physical values; the two for the magnetometer's offset were chosen for site1/F1,
the one floor where it is large. None of these figures is from strictly held-out data.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

import pdrkit
from benchmarks._report import show
from pdrkit import datasets, sensors, sim
from pdrkit.core import Plan, Recording, Steps, Walk
from tests.walk.heading_scores import attitude_errors, direction_errors, mall_errors

MALL_DECLINATION = np.radians(-5.6)  # Hangzhou in 2019, roughly; the default is not told


def without(*names: str) -> Callable:
    return lambda rec: pdrkit.estimate_attitude(replace(rec, **dict.fromkeys(names)))


FILTERS = {
    "default": pdrkit.estimate_attitude,
    "vqf": sensors.vqf_attitude,
    "complementary": sensors.complementary_filter,
    "compass": sensors.compass_attitude,
}


def attitude_table(walks: list[Walk], filters: dict[str, Callable], column: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: {walk.name: attitude_errors(walk, of(walk.rec))[column] for walk in walks}
            for name, of in filters.items()
        }
    )


def direction_table(walks: list[Walk]) -> pd.DataFrame:
    rows = {}
    for walk in walks:
        rows[walk.name] = {}
        for label, gone in {"default": (), "no gyroscope": ("gyro", "orientation")}.items():
            track = pdrkit.estimate_track(replace(walk.rec, **dict.fromkeys(gone)))
            rows[walk.name][label] = np.median(direction_errors(walk, track.t, track.heading))
    return pd.DataFrame.from_dict(rows, orient="index")


def snapped_to(plan: Plan) -> Callable:
    def heading_model(rec: Recording, steps: Steps, attitude: Rotation) -> np.ndarray:
        headings = pdrkit.walk.step_headings(rec, steps, attitude)
        return pdrkit.walk.snap_headings(steps.t, headings, pdrkit.walk.dominant_directions(plan))

    return heading_model


def mall_table(walks: list[Walk]) -> pd.DataFrame:
    filters = {
        "default": pdrkit.estimate_attitude,
        "default, told the declination": partial(
            pdrkit.estimate_attitude, declination=MALL_DECLINATION
        ),
        "default, without the magnetometer": without("mag"),
        "the phone's rotation vector": lambda rec: rec.orientation,
        "vqf": sensors.vqf_attitude,
        "compass alone": sensors.compass_attitude,
    }
    errors = {
        name: [mall_errors(walk, attitude_filter=of) for walk in walks]
        for name, of in filters.items()
    }
    errors["default, snapped to the plan's directions"] = [
        mall_errors(walk, heading_model=snapped_to(walk.plan)) for walk in walks
    ]
    floors = np.concatenate([[walk.plan.name] * (len(walk.truth.waypoints) - 1) for walk in walks])
    table = pd.DataFrame({name: np.concatenate(each) for name, each in errors.items()})
    return pd.concat([table.agg(["mean", "median"]), table.groupby(floors).mean()]).T


def cpu_seconds(work: Callable) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(3))


def speed_table() -> pd.DataFrame:
    import vqf

    rows = {}
    for mount in ("hand", "pocket"):
        # One lap of about a minute, repeated: simulating the whole hour takes far longer.
        lap = sim.Route.through([(0, 0), (20, 0), (20, 20), (0, 20), (0, 0), (1, 0)])
        rec = sim.simulate(lap, mount=mount).rec
        t = np.arange(360_000) / 100
        readings = (np.resize(values, (len(t), 3)) for values in (rec.acc, rec.gyro, rec.mag))
        hour = Recording(t, *readings)
        ours = cpu_seconds(partial(pdrkit.estimate_track, hour))
        peer = cpu_seconds(partial(vqf.offlineVQF, hour.gyro, hour.acc, hour.mag, 0.01))
        rows[mount] = {"estimate_track (s)": ours}
        rows[mount]["estimate_attitude (s)"] = cpu_seconds(partial(pdrkit.estimate_attitude, hour))
        rows[mount] |= {"offline vqf (s)": peer, "track / vqf": ours / peer}
    return pd.DataFrame(rows).T


def run() -> dict[str, pd.DataFrame]:
    broad, tyrex, mall = (
        list(datasets.load(name).values()) for name in ("tilt-broad", "tyrex-mocap", "ilc2020-mall")
    )
    more = {"default, no rotation vector": without("orientation")}
    more["the phone's own"] = lambda rec: rec.orientation
    return {
        "Tilt on tilt-broad, real (° RMS)": attitude_table(broad, FILTERS, 0),
        "Tilt on tyrex-mocap, real (° RMS)": attitude_table(tyrex, FILTERS, 0),
        "Heading on tilt-broad, real (° RMS)": attitude_table(broad, FILTERS, 1),
        "Heading on tyrex-mocap, real (° RMS)": attitude_table(tyrex, FILTERS | more, 1),
        "Walking direction on tyrex-mocap, real (median °)": direction_table(tyrex),
        "Error at waypoints on ilc2020-mall by source of heading, real (m)": mall_table(mall),
        "An hour at 100 Hz, simulated (CPU time, warm)": speed_table(),
    }


if __name__ == "__main__":
    show(run())
