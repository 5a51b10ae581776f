"""Steps and step lengths

Every detector runs with its default settings on every walk. Steps are paired with the truth
within 0.25 s. The peer is a 0.5 to 3 Hz band-pass followed by `scipy.signal.find_peaks`.

The constants of the default detector and of the unfitted length were chosen with all of these real
sets in view, one set of values for all walks, so those figures are not held out; the section on
carries has some that are. Fitted lengths are scored only on other walks.

The heel pads of Oxford's swinging-arm walk chatter: 15 of its 270 landings come within 0.4 s of the
same foot's last one. It is scored against the published 270, and again against the other 255.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

import pdrkit
from benchmarks._report import show
from pdrkit import Recording, Steps, datasets, sim, walk
from pdrkit.core import metrics, signals
from pdrkit.datasets import Dataset
from pdrkit.datasets._download import own_copy
from tests import local_sets
from tests.walk import step_truth

SWINGING_ARM = "optimisation/Pixel_Jamie_Hard_SwingingArm_2"
RULES = ("bounce", "weinberg", "frequency_variance", "constant", "cadence_table")


def peer(rec: Recording) -> Steps:
    acc = rec.linear_acc if rec.acc is None else rec.acc
    wave = signals.bandpass(rec.t, np.linalg.norm(acc, axis=1), 0.5, 3.0, order=4)
    return Steps(rec.t[find_peaks(wave, height=0.5, distance=0.3 * rec.rate)[0]])


DETECTORS = {
    "default": walk.detect_steps,
    "peer": peer,
    **{
        f"Ilkovičová, {name}": partial(walk.threshold_steps, signal=name)
        for name in ("norm", "norm_residual", "acc_residual", "velocity")
    },
    "Baranski": walk.filtered_steps,
    "mean peak": walk.mean_peak_steps,
}


def oxford_scores(detect: Callable[[Recording], Steps], oxford: Dataset) -> np.ndarray:
    """Precision, recall and count error in percent, one row a walk."""
    scores = [metrics.score_steps(detect(w.rec).t, w.truth.step_times) for w in oxford.values()]
    return 100 * np.array(scores)


def detectors(oxford: Dataset, gestures: list[Recording], counted: list[Recording]) -> pd.DataFrame:
    rows = {}
    for name, detect in DETECTORS.items():
        precision, recall, errors = oxford_scores(detect, oxford).T
        rows[name] = {
            "mean count error (%)": np.abs(errors).mean(),
            "worst (%)": np.abs(errors).max(),
            "precision (%)": precision.mean(),
            "recall (%)": recall.mean(),
            "steps in gestures": str(sum(len(detect(rec)) for rec in gestures)),
            "walks of 27 and 28 steps": ", ".join(str(len(detect(rec))) for rec in counted),
        }
    return pd.DataFrame(rows.values(), index=list(rows))


def each_oxford_walk(oxford: Dataset) -> pd.DataFrame:
    counts = {name: real.truth.step_count for name, real in oxford.items()}
    cleaned = step_truth.count_without_chatter(datasets.folder("oxford-steps"), SWINGING_ARM)
    rows = []
    for name, true in [*counts.items(), (SWINGING_ARM, cleaned)]:
        rec = oxford[name].rec
        rows_at_10_hz = np.unique(np.searchsorted(rec.t, np.arange(0, rec.t[-1], 0.1)))
        found = len(walk.detect_steps(rec))
        slow = len(walk.detect_steps(Recording(rec.t[rows_at_10_hz], rec.acc[rows_at_10_hz])))
        label = name.split("/")[1].rsplit("_", 1)[0] + ", no chatter" * (true != counts[name])
        rows.append((label, true, found, 100 * (found / true - 1), slow))
    return pd.DataFrame(rows, columns=["walk", "true", "found", "error (%)", "found at 10 Hz"])


def fitted_lengths() -> pd.DataFrame:
    ict = local_sets.load("ict-stride-length")
    steps = {name: walk.detect_steps(real.rec) for name, real in ict.items()}
    rows = {}
    for rule in RULES:
        errors = {}
        for name, real in ict.items():
            model = walk.fit_step_model(real.rec, real.truth.distance, rule)
            errors[name] = 100 * np.abs(
                [step_truth.distance_error(ict[n], steps[n], model) for n in ict if n != name]
            )
        on_long = errors[step_truth.LONG_ICT_WALK]
        rows[rule] = (on_long.mean(), on_long.max(), np.mean(list(errors.values())))
    columns = ["fitted on the 406 m walk: mean", "worst", "fitted on each in turn: mean"]
    return pd.DataFrame(rows.values(), index=list(rows), columns=columns)


def unfitted_lengths() -> pd.DataFrame:
    tyrex = datasets.load("tyrex-mocap")
    groups = {
        "ict-stride-length": local_sets.load("ict-stride-length").values(),
        "ilc2020-mall": datasets.load("ilc2020-mall").values(),
        **{f"tyrex-mocap, {name}": [real] for name, real in tyrex.items()},
    }
    rows = {}
    for name, walks in groups.items():
        errors = 100 * np.array(
            [step_truth.distance_error(real, walk.detect_steps(real.rec)) for real in walks]
        )
        rows[name] = (errors.mean(), np.abs(errors).mean(), np.abs(errors).max())
    return pd.DataFrame(rows.values(), index=list(rows), columns=["signed mean", "mean", "worst"])


def speed() -> pd.DataFrame:
    minute = sim.simulate(sim.Route().walk(80)).rec
    shape = (360_000, 3)
    hour = Recording(
        np.arange(shape[0]) / 100, np.resize(minute.acc, shape), np.resize(minute.gyro, shape)
    )
    steps = walk.detect_steps(hour)
    jobs = {
        "peer": peer,
        "detect_steps": walk.detect_steps,
        "step_lengths": lambda rec: walk.step_lengths(rec, steps),
        "swing_steps, sample by sample": walk.swing_steps,
    }
    seconds = {}
    for name, job in jobs.items():
        start = time.process_time()
        job(hour)
        seconds[name] = time.process_time() - start
    table = pd.DataFrame({"CPU time (s)": seconds})
    return table.assign(**{"times the peer's": table["CPU time (s)"] / seconds["peer"]})


def run() -> dict[str, pd.DataFrame]:
    oxford, exports = datasets.load("oxford-steps"), own_copy("phone-exports")
    gestures = [pdrkit.read(exports / name) for name in step_truth.NOT_WALKS]
    counted = [pdrkit.read(exports / name) for name in step_truth.COUNTED_WALKS]
    return {
        "Detectors on oxford-steps and phone exports (real)": detectors(oxford, gestures, counted),
        "The default detector on each Oxford walk (real)": each_oxford_walk(oxford),
        "Distance error in % on the other walks of ict-stride-length (real)": fitted_lengths(),
        "Distance error in % with nothing fitted (real)": unfitted_lengths(),
        "An hour at 100 Hz (simulated)": speed(),
    }


if __name__ == "__main__":
    show(run())
