"""The speed test's model in the `particles` package. It runs in an environment of its own.

Reads the model as JSON from standard input, and prints CPU seconds and the filtered means.
"""

import json
import sys
import time

import numpy as np
import particles
from particles import collectors, distributions, state_space_models

MODEL = json.load(sys.stdin)
LENGTH, HEADING, FIXES = (np.array(MODEL[name]) for name in ("length", "heading", "fixes"))
SIZES = list(zip(MODEL["counts"], MODEL["repeats"], strict=True))
TURN, SIDESTEP, GPS = MODEL["turn"], MODEL["sidestep"], MODEL["gps"]


class Walker(state_space_models.StateSpaceModel):
    """The package's usual way: the model as distributions."""

    def PX0(self) -> distributions.ProbDist:
        return self.PX(0, {"bias": 0.0, "x": 0.0, "y": 0.0})

    def PX(self, t: int, xp: np.ndarray) -> distributions.ProbDist:
        def along(axis: str, part: np.ufunc) -> distributions.ProbDist:
            return distributions.Cond(
                lambda now: distributions.Normal(
                    xp[axis] + LENGTH[t] * part(HEADING[t] + now["bias"]), SIDESTEP
                )
            )

        bias = distributions.Normal(xp["bias"], TURN)
        laws = {"bias": bias, "x": along("x", np.cos), "y": along("y", np.sin)}
        return distributions.StructDist(laws)

    def PY(self, t: int, xp: np.ndarray, x: np.ndarray) -> distributions.ProbDist:
        return distributions.IndepProd(*(distributions.Normal(x[axis], GPS) for axis in "xy"))


class ByHand(particles.FeynmanKac):
    """Its low-level way: the same model in plain numpy, with only the loop left to the package."""

    def M0(self, count: int) -> np.ndarray:
        return self.M(0, np.zeros((count, 3)))

    def M(self, t: int, xp: np.ndarray) -> np.ndarray:
        x = xp + RNG.standard_normal(xp.shape) * [SIDESTEP, SIDESTEP, TURN]
        x[:, 0] += LENGTH[t] * np.cos(HEADING[t] + x[:, 2])
        x[:, 1] += LENGTH[t] * np.sin(HEADING[t] + x[:, 2])
        return x

    def logG(self, t: int, xp: np.ndarray, x: np.ndarray) -> np.ndarray:
        return ((x[:, 0] - FIXES[t, 0]) ** 2 + (x[:, 1] - FIXES[t, 1]) ** 2) / (-2 * GPS**2)


def mean(weights: np.ndarray, x: np.ndarray) -> list[float]:
    return [weights @ axis for axis in ((x["x"], x["y"]) if x.dtype.names else x.T[:2])]


def timed(model: particles.FeynmanKac, count: int) -> tuple[float, list[list[float]]]:
    run = particles.SMC(model, N=count, collect=[collectors.Moments(mom_func=mean)])
    began = time.process_time()
    run.run()
    return time.process_time() - began, run.summaries.moments


RNG = np.random.default_rng(0)
np.random.seed(0)  # noqa: NPY002  (the package draws from the global generator)
MODELS = {
    "usual": state_space_models.Bootstrap(ssm=Walker(), data=FIXES[:, None]),
    "by hand": ByHand(len(FIXES)),
}
timed(MODELS["by hand"], 100)  # compiles its resampling
results = {
    name: [min(timed(model, count) for _ in range(repeats)) for count, repeats in SIZES]
    for name, model in MODELS.items()
}
print(json.dumps(results))
