"""Figures that describe a walk's signals, measured alike on real and simulated recordings."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import signal

from pdrkit import sim
from pdrkit.core import signals
from pdrkit.core._arrays import interpolate, runs
from tests import local_sets

RATE = 100.0  # Hz, to which every recording is brought
WINDOW = 800  # samples
REAL_SETS = {
    "hand": ("ict-stride-length", "oxford-steps", "tyrex-mocap", "ilc2020-mall"),
    "pocket": ("oxford-steps", "tyrex-mocap"),
    "foot": ("foot-gaitmap", "foot-llio-strides", "foot-openshoe", "foot-xio-loop"),
}
# Harder kinds of walk: a pattern for the real ones' names, and the simulated mount and walker.
HARD_SETS = ("tyrex-carry", "tyrex-mocap", "oxiod", "oxford-steps", "ict-stride-length")
HARD = {
    "slow": ("_AR|Texting|2018-10-25", "hand", sim.Walker.slow(cadence=1.2)),
    "swinging": ("Swinging", "swinging", sim.Walker(cadence=1.3, step_length=0.55)),
    "ear": ("Phoning", "ear", sim.Walker.slow(cadence=1.4, step_length=0.45, halting=0.3)),
    "bag": ("bag", "bag", sim.Walker.strolling()),
    "running, hand": ("RunningHand|running/", "swinging", sim.Walker.running()),
    "running, pocket": ("RunningPocket", "pocket", sim.Walker.running(step_length=0.9)),
}


def real_walks(mount):
    """The real level walks with the sensor at this mount."""
    walks = [walk for name in REAL_SETS[mount] for walk in local_sets.load(name).values()]
    return [walk for walk in walks if walk.mount == mount and walk.truth.level is not False]


def simulated_walks(mount, count=12):
    """Different people, from a stroll to a brisk walk, on three laps of 74 m."""
    # The real recordings begin and end with about this many seconds of handling the phone.
    handling = 3.0 if mount == "pocket" else 1.5
    route = sim.Route().handle(handling)
    for _ in range(3):
        route = route.to(25, 0).to(25, 12).to(0, 12).to(0, 0).pause(1)
    route = route.handle(handling)
    paces, heights = np.linspace(0.75, 1.2, count), np.resize([1.75, 1.6, 1.85, 1.68], count)
    walks = []
    for person, (pace, height) in enumerate(zip(paces, heights, strict=True), start=1):
        step = 0.72 * np.sqrt(pace * height / 1.75)
        walker = sim.Walker(height, 1.8 * np.sqrt(pace), step, person=person)
        walks.append(sim.simulate(route, walker, mount, seed=person))
    return walks


def describe(walks):
    """One row a walk. Each figure is the median over its 8 s windows of unbroken walking."""
    rows = []
    for walk in walks:
        windows = [_window(acc, gyro, walk.mount) for acc, gyro in _walking(walk.rec)]
        if windows:
            rows.append(pd.DataFrame(windows).median().to_dict() | _against_truth(walk))
    return pd.DataFrame(rows)


def compare(mount):
    """For each figure, the real walks' range beside that of the simulated ones."""
    real, simulated = describe(real_walks(mount)), describe(simulated_walks(mount))
    table = pd.DataFrame({"real walks": real.count()})
    for source, figures in (("real", real), ("simulated", simulated)):
        for name, share in (("least", 0), ("median", 0.5), ("most", 1)):
            table[f"{source} {name}"] = figures.quantile(share)
    inside = table["simulated median"].between(table["real least"], table["real most"])
    table["median within real range"] = inside.map({True: "yes", False: "no"})
    return table.loc[real.columns]


def compare_hard(kind, people=5):
    """For one of the HARD kinds, each figure's real range and its simulated median."""
    pattern, mount, walker = HARD[kind]
    sets = [local_sets.load(name) for name in HARD_SETS]
    real = [walks[name] for walks in sets for name in walks if re.search(pattern, name)]
    # Most of the real walks are laps of a small room.
    route = sim.Route.through(np.tile([(0, 0), (5, 0), (5, 3), (0, 3)], (3, 1)), pause=0)
    walkers = [replace(walker, person=person + 1) for person in range(people)]
    simulated = [sim.simulate(route, each, mount, seed=each.person) for each in walkers]
    real, simulated = (
        pd.DataFrame([_rhythm(walk.rec, walker.cadence) for walk in walks])
        for walks in (real, simulated)
    )
    return pd.DataFrame({"least": real.min(), "most": real.max(), "simulated": simulated.median()})


def _rhythm(rec, usual_cadence):
    """How strong and how clean the steps are: medians over the windows with no standstill."""
    # A stride is sought within a factor of 1.4 of the usual one, which tells it from a step.
    lags = np.arange(2 * RATE / usual_cadence / 1.4, 2 * RATE / usual_cadence * 1.4).astype(int)
    rows = []
    for acc, gyro in _walking(rec, least=0.1):
        norm, alike = np.linalg.norm(acc, axis=1), _autocorrelation(acc, lags)
        frequency, power = signal.periodogram(norm, RATE, "hann")
        at_cadence = np.abs(frequency - 2 * RATE / lags[np.argmax(alike)]) < 0.3
        rows.append(
            {
                "spread of |acc| (m/s²)": norm.std(),
                "its power at the cadence (%)": 100 * power[at_cadence].sum() / power.sum(),
                "likeness of successive strides": alike.max(),
                "RMS angular rate (rad/s)": np.nan
                if gyro is None
                else np.sqrt(3 * np.mean(gyro**2)),
            }
        )
    return pd.DataFrame(rows).median()


def _autocorrelation(acc, lags):
    centred = acc - acc.mean(axis=0)
    return np.array([np.mean(centred[lag:] * centred[:-lag]) for lag in lags]) / centred.var()


def plain_steps(rec):
    """Step times by the plainest detector: peaks of the band-passed acceleration norm."""
    norm = signals.bandpass(rec.t, np.linalg.norm(rec.acc, axis=1), 0.5, 3.0)
    return rec.t[signal.find_peaks(norm, height=0.4, distance=0.3 * rec.rate)[0]]


def weinberg_k(walk):
    """Distance over the sum of each step's range of vertical acceleration to the power 1/4."""
    rec = walk.rec
    up = signals.lowpass(rec.t, rec.acc, 0.3)
    vertical = signals.lowpass(rec.t, np.sum(rec.acc * up, axis=1) / np.linalg.norm(up, axis=1), 3)
    ranges = [np.ptp(vertical[np.abs(rec.t - t) < 0.35]) for t in plain_steps(rec)]
    return walk.truth.distance / np.sum(np.power(ranges, 0.25))


def _against_truth(walk):
    figures = {}
    if walk.mount != "foot" and walk.truth.step_count:
        error = len(plain_steps(walk.rec)) / walk.truth.step_count - 1
        figures["plain detector's count error (%)"] = 100 * abs(error)
    if walk.mount == "hand" and walk.truth.distance:
        figures["Weinberg's K"] = weinberg_k(walk)
    return figures


def _walking(rec, least=0.3):
    t = np.arange(0, rec.duration, 1 / RATE)
    # Faster recordings lose what a 100 Hz sensor would not have kept.
    acc, gyro = (
        None if values is None else interpolate(t, rec.t, signals.lowpass(rec.t, values, 40))
        for values in (rec.acc, rec.gyro)
    )
    for start in range(0, len(t) - WINDOW, WINDOW // 2):
        part = slice(start, start + WINDOW)
        seconds = np.linalg.norm(acc[part], axis=1).reshape(8, -1).std(axis=1)
        if seconds.min() > max(least, 0.3 * seconds.max()):
            yield acc[part], None if gyro is None else gyro[part]


def _window(acc, gyro, mount):
    norm = np.linalg.norm(acc, axis=1)
    centred = acc - acc.mean(axis=0)
    lags = np.arange(70, 165)  # a stride of two steps
    alike = _autocorrelation(acc, lags)
    best = np.argmax(alike - 0.002 * lags)  # of two equal peaks, the earlier
    if mount == "hand":  # left and right steps look alike here, so ask the spectrum
        frequency, power = signal.periodogram(norm, RATE, "hann", nfft=8 * WINDOW)
        cadence = frequency[np.argmax(power * (frequency > 1.2) * (frequency < 2.5))]
        best = np.argmax(np.where(np.abs(lags - 2 * RATE / cadence) < 10, alike, -1))
    frequency, power = signal.welch(centred, RATE, nperseg=WINDOW // 2, axis=0)
    share = 100 * power.sum(axis=1) / power.sum()
    figures = {
        "cadence (steps/s)": 2 * RATE / lags[best],
        "spread of acceleration norm (m/s²)": norm.std(),
        "peak acceleration (m/s²)": norm.max(),
        "power from 3 to 8 Hz (%)": share[(frequency >= 3) & (frequency < 8)].sum(),
        "power above 8 Hz (%)": share[frequency >= 8].sum(),
        "likeness of successive strides": alike[best],
    }
    if mount != "foot":
        peaks = signal.find_peaks(norm, prominence=norm.std())[0]
        figures["unfiltered peaks a step"] = len(peaks) / (2 * WINDOW / lags[best])
    if gyro is not None:
        rate = np.linalg.norm(gyro, axis=1)
        figures["RMS angular rate (rad/s)"] = np.sqrt(np.mean(rate**2))
    if mount == "foot":
        figures["peak angular rate (rad/s)"] = rate.max()
        figures["stance share (%, below 0.6 rad/s)"] = 100 * np.mean(rate < 0.6)
        stillest = rate <= np.percentile(rate, 20)
        figures["angular rate in stance (rad/s)"] = rate[stillest].mean()
        figures["acceleration spread in stance (m/s²)"] = norm[stillest].std()
        figures["plain detector's stances a stride"] = len(runs(rate < 0.6)) * lags[best] / WINDOW
    return figures
