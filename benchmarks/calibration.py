"""Noise and calibration

Real data: the Allan deviation beside Stable32's tables and allantools' figures; a six-position
session beside imucal, which is given the labelled sections while we find them ourselves; and an
any-pose session, scored on poses left out of the fit. That session returns to the same poses, so
each fold leaves out a pose together with every repeat of it.

Simulated data: noise terms fitted to a week at rest, and calibrations of ten phones.

Nothing is fitted to a score. The limits that refuse a poor session, and the choice of whole turns
before other moves for the gyroscope, were set with these two real sessions in view.
"""

import time

import numpy as np
import pandas as pd

from benchmarks._report import show
from pdrkit import datasets, sensors, sim
from pdrkit.core import Walk
from pdrkit.core.metrics import rms

ALLANTOOLS = {1: 0.04089991, 10: 0.01337189, 100: 0.00722444, 1000: 0.00520799}  # 2024.6, deg/s


def imucal_terms(walk: Walk) -> dict[str, np.ndarray]:
    """What imucal makes of the labelled sections, in our form and units."""
    import imucal

    regions = {
        f"{label}_{part}": values[slice(*rows)]
        for part, rows in walk.truth.extras["section_rows"].items()
        for label, values in (("acc", walk.rec.acc), ("gyr", np.degrees(walk.rec.gyro)))
    }
    found = imucal.FerrarisCalibration(grav=9.81).compute(
        imucal.FerrarisSignalRegions(**regions), walk.rec.rate, "m/s^2", "deg/s"
    )
    return {
        "acc bias": found.b_a,
        "acc matrix": found.K_a @ found.R_a,
        "gyro bias": np.radians(found.b_g),
        "gyro matrix": found.K_g @ found.R_g,
    }


def left_out_errors(readings: np.ndarray, gravity: float) -> np.ndarray:
    """Each pose's error of gravity, by a fit that saw no pose within about 10° of it."""
    errors = []
    for reading in readings:
        others = readings[np.linalg.norm(readings - reading, axis=1) > 1.7]
        model = sensors.fit_any_pose(others, gravity=gravity)
        errors.append(np.linalg.norm(model.correct(reading)) - gravity)
    return np.array(errors)


def allan() -> pd.DataFrame:
    rows = []
    folder = datasets.folder("allan-stable32-vector")
    rates = np.diff(np.loadtxt(folder / "PHASE.DAT"))
    for kind, overlapping in (("oadev", True), ("adev", False)):
        tau, sigma = np.loadtxt(folder / f"phase_dat_{kind}.txt", usecols=(1, 5)).T
        ours = sensors.allan_deviation(np.arange(1000), rates, tau, overlapping=overlapping)
        equal = sum(float(f"{a:.4e}") == b for a, b in zip(ours.deviation, sigma, strict=True))
        rows.append((f"Stable32 {kind}, five digits", len(tau), equal))
    rec = datasets.load("allan-adis16405")["at-rest"].rec
    ours = sensors.allan_deviation(rec.t, np.degrees(rec.gyro[:, 0]), list(ALLANTOOLS))
    equal = int(np.sum(ours.deviation.round(8) == list(ALLANTOOLS.values())))
    rows.append(("allantools, ADIS16405 gyroscope x, eight decimals", len(ALLANTOOLS), equal))
    return pd.DataFrame(rows, columns=["reference", "taus", "equal (target: all)"])


def noise_terms() -> pd.DataFrame:
    true = {"gyro_noise": 1.7e-4, "gyro_instability": 6e-5, "gyro_random_walk": 4e-6}
    rows = {}
    for label, hours in (("1 hour", 1), ("8 hours", 8), ("1 week (target: 10%)", 168)):
        errors = []
        for seed in range(5):
            rec = sim.still(3600 * hours, rate=1, errors=sim.SensorErrors(**true), seed=seed).rec
            found = sensors.fit_noise(sensors.allan_deviation(rec.t, rec.gyro)).to_frame()
            errors.append(100 * abs(found / list(true.values()) - 1))
        rows[label] = pd.concat(errors).max()
    return pd.DataFrame(rows).T.rename_axis("at rest for")


def beside_imucal() -> pd.DataFrame:
    walk = datasets.load("calib-imucal")["ferraris"]
    ours, theirs = sensors.calibrate(walk.rec, gravity=9.81), imucal_terms(walk)
    rows = []
    for name, unit in (("acc", "m/s²"), ("gyro", "rad/s")):
        model = getattr(ours, name)
        bias, matrix = theirs[f"{name} bias"], theirs[f"{name} matrix"]
        rows += [
            (f"{name} bias ({unit})", abs(bias).max(), abs(model.bias - bias).max()),
            (f"{name} matrix", abs(matrix - np.eye(3)).max(), abs(model.matrix - matrix).max()),
        ]
    return pd.DataFrame(rows, columns=["term", "largest error found", "largest difference"])


def any_pose() -> pd.DataFrame:
    walk = datasets.load("calib-imutk")["xsens"]
    readings, gravity = sensors.find_still_poses(walk.rec).acc, walk.truth.extras["gravity"]
    half = len(readings) // 2
    model = sensors.fit_any_pose(readings[:half], gravity=gravity)
    errors = {
        "uncalibrated": np.linalg.norm(readings, axis=1) - gravity,
        "each pose left out, with its repeats": left_out_errors(readings, gravity),
        "second half, fitted on the first": (
            np.linalg.norm(model.correct(readings[half:]), axis=1) - gravity
        ),
    }
    rows = [(name, len(error), rms(error)) for name, error in errors.items()]
    return pd.DataFrame(rows, columns=["poses", "count", "RMS (m/s²; target: under 0.01)"])


def simulated_phones() -> pd.DataFrame:
    rows = {}
    for label, poses in (("six faces and three turns", "six"), ("20 random poses", 20)):
        errors = []
        for seed in range(10):
            true = sim.SensorErrors.phone(seed, hard_iron=[20, -30, 10])
            walk = sim.calibration_session(poses, turns=poses == "six", errors=true, seed=seed)
            found = sensors.calibrate(walk.rec)
            errors.append(
                {
                    "acc bias (m/s²)": rms(found.acc.bias - true.acc_bias),
                    "acc matrix": rms(found.acc.matrix - true.acc_matrix),
                    "gyro bias (rad/s)": rms(found.gyro.bias - true.gyro_bias),
                    "gyro matrix": rms(found.gyro.matrix - true.gyro_matrix),
                    "hard iron (µT)": rms(found.mag.bias - true.hard_iron),
                }
            )
        rows[label] = pd.DataFrame(errors).mean()
    return pd.DataFrame(rows).T.rename_axis("session")


def speed() -> pd.DataFrame:
    walk = datasets.load("calib-imucal")["ferraris"]
    seconds = []
    for work in (lambda: sensors.calibrate(walk.rec), lambda: imucal_terms(walk)):
        work()
        start = time.process_time()
        for _ in range(20):
            work()
        seconds.append((time.process_time() - start) / 20)
    row = {"ours, finding the sections (ms)": 1e3 * seconds[0]}
    row |= {"imucal, given them (ms)": 1e3 * seconds[1], "ratio": seconds[0] / seconds[1]}
    return pd.DataFrame([row])


def run() -> dict[str, pd.DataFrame]:
    return {
        "Allan deviation beside its references (a test series and a real sensor)": allan(),
        "Worst error of a noise term in 15 gyroscope axes, % (simulated)": noise_terms(),
        "Six positions and three turns beside imucal (real)": beside_imucal(),
        "Error of gravity after an any-pose calibration (real)": any_pose(),
        "RMS error of the fitted terms, mean of ten phones (simulated)": simulated_phones(),
        "CPU time to calibrate a 101 s session (real)": speed(),
    }


if __name__ == "__main__":
    show(run())
