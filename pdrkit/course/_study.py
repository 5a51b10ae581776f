"""Baranski and Strumillo's seven setups on the simulated campus. See docs/stereo.md.

A `CampusTrial` tracks one walk in any setup. `run_study` does so for all setups and several seeds,
and `stored_study` opens its stored result.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import datasets, fusion, sensors, sim, walk
from ..core import Array, InputError, Steps, Track, check_choice, interpolate, with_progress
from ..core.metrics import cross_track_errors, error_summary, position_errors

if TYPE_CHECKING:
    import pandas as pd

SETUPS = {
    1: ("gps",),
    2: ("gps", "inertial"),
    3: ("gps", "inertial", "map"),
    4: ("gps", "inertial", "map", "stereo"),
    5: ("inertial", "map", "stereo"),
    6: ("inertial", "map"),
    7: ("inertial",),
}
METHODS = ("paper", "ours")
SEEDS = range(5)
VERSION = 1
BIN_EDGES = np.logspace(-2, 3, 26)  # m; the first and last bin also take what lies beyond them

# The paper prints none of these. They were chosen on the seeds from 100, which are not reported.
PAPER_MOTION = fusion.Motion(
    heading_spread=0,
    heading_walk=0.02,
    slip_rate=0,
    scale_spread=0,
    length_noise=0.2,
    position_noise=0,
)
PAPER_BETA = 30.0  # m for each unit of HDOP
LAWN_WEIGHT = 0.97  # for each step off the paths; much less would keep particles out of parks
OUR_STEREO_FLOOR = 0.5  # the least likelihood that the camera gives; the paper's is 0.95
OUR_MOTION = fusion.Motion(heading_walk=0.016, drift_spread=0.0005, slip_rate=0.002)


class CampusTrial:
    """One simulated walk round the campus with all its sensors, ready to be tracked in any setup.

    The filter learns two things from the truth, as the paper's did: the start and the first
    heading. `SETUPS` lists the sources of each of the paper's seven setups.

    Parameters
    ----------
    seed : int
        Picks the steps, the device, the satellites and the traffic.

    Attributes
    ----------
    walk : Walk
        The recording, the plan and the truth.
    city : City
        The campus, from `pdrkit.sim.campus`.
    model : CityModel
        The 3D model that the camera's depths are compared with.

    References
    ----------
    Baranski and Strumillo, Sensors 12(6), 2012. Chapter 14 teaches the study.
    """

    SETUPS = SETUPS

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        self.walk = sim.campus_walk(seed)
        self.city = sim.campus()
        self.model = fusion.CityModel(self.city.plan, self.city.trees, self.city.lamp_posts)

    @cached_property
    def film(self) -> sim.Film:
        """The camera's disparity images, from `pdrkit.sim.film`."""
        return sim.film(self.walk.truth, self.city, seed=self.seed)

    @cached_property
    def windows(self) -> fusion.Windows:
        """The windows of those images that the stereo source compares with `model`."""
        return fusion.stereo_windows(self.film.t, self.film, seed=self.seed)

    @cached_property
    def heading(self) -> Array:
        """Where the sensor points at each `rec.t` (rad), by the gyroscope alone."""
        return np.asarray(self.walk.truth.heading)[0] + sensors.gyro_heading(self.walk.rec)

    @cached_property
    def reckoned(self) -> Track:
        """The track from steps and gyroscope alone, whose steps move the particles."""
        rec = self.walk.rec
        # The walker's own factor in Weinberg's rule comes from another walk, of a known 100 m.
        measured = sim.Route().pause(2).pace(1.1).walk(100).pause(2)
        practice = sim.simulate(measured, rate=round(rec.rate), seed=self.seed).rec
        rule = walk.fit_step_model(practice, 100, "weinberg")
        steps = walk.detect_steps(rec)
        steps = Steps(steps.t, walk.step_lengths(rec, steps, model=rule))
        # A step's direction is the mean over its time, not that at its end.
        headings = np.interp(steps.t - 0.25, rec.t, self.heading)
        return walk.dead_reckon(steps, headings, np.asarray(self.walk.truth.xyz)[0, :2])

    def stereo(self, **settings: float) -> fusion.Source:
        """Make the camera's source of evidence.

        Parameters
        ----------
        **settings
            Passed to `pdrkit.fusion.stereo_source`.

        Returns
        -------
        pdrkit.fusion.Source
        """
        looking = np.interp(self.windows.t, self.walk.rec.t, self.heading)
        return fusion.stereo_source(self.windows, self.model, heading=looking, **settings)

    def track(self, *sources: str | fusion.Source, method: str = "ours", **settings: Any) -> Track:
        """Track the walk with some of its sensors.

        Parameters
        ----------
        *sources : str or pdrkit.fusion.Source
            Some of "gps", "inertial", "map" and "stereo", and any source of your own.
        method : {"ours", "paper"}
            Both use 500 particles and the same steps, headings and windows.
        **settings
            Passed to `pdrkit.fusion.fuse`, where they replace the method's own.

        Returns
        -------
        Track
        """
        own = [source for source in sources if isinstance(source, fusion.Source)]
        names = {source for source in sources if not isinstance(source, fusion.Source)}
        check_choice("method", method, METHODS)
        for name in names:
            check_choice("source", name, SETUPS[4])
        plan, gps = self.city.plan, self.walk.rec.gps
        assert gps is not None and plan.origin is not None
        if names == {"gps"} and not own:
            return fusion.gps_track(gps, origin=plan.origin)
        if "inertial" not in names:
            raise InputError("Only steps move the particles. Use inertial too, or GPS alone.")
        if names == {"inertial"} and not own:
            return self.reckoned

        usual: dict[str, Any] = {"particles": 500, "origin": plan.origin, "seed": self.seed}
        if method == "paper":
            usual |= {"motion": PAPER_MOTION, "resampling": "multinomial", "lag": 0}
            fixes = fusion.half_normal_source(gps, plan.origin, beta=PAPER_BETA)
        else:
            usual |= {"motion": OUR_MOTION, "plan": plan if "map" in names else None}
            # If the camera and GPS disagree for long, the cause is multipath, so keep gating GPS.
            strict = {"gate": 2.5, "patience": np.inf} if "stereo" in names else {}
            fixes = fusion.gps_source(gps, plan.origin, **strict)
        evidence = [*own, fixes] if "gps" in names else own
        if "map" in names:
            walls = method == "ours"
            evidence.append(
                fusion.map_source(plan, probable=LAWN_WEIGHT, thin_walls=walls, steering=0)
            )
        if "stereo" in names:
            evidence.append(
                self.stereo(floor=OUR_STEREO_FLOOR) if method == "ours" else self.stereo()
            )
        return fusion.fuse(self.reckoned, sources=evidence, **usual | settings)

    def errors(self, track: Track) -> dict[str, Array]:
        """Score a track of this walk, row by row.

        Parameters
        ----------
        track : Track
            Such as `track` returns.

        Returns
        -------
        dict of str to ndarray
            The "position" error and the "cross-track" error, in m. The latter is the distance to
            the straight leg being walked or to either of its neighbours, so a track that strays
            on to some other part of the route gains nothing by it.
        """
        truth = self.walk.truth
        t, xyz, corners = (np.asarray(part) for part in (truth.t, truth.xyz, truth.waypoints))
        legs = np.searchsorted(corners[1:-1, 0], track.t)
        across = np.empty(len(track))
        for leg in np.unique(legs):
            nearby = corners[max(leg - 1, 0) : leg + 3, 1:]
            across[legs == leg] = cross_track_errors(track.xy[legs == leg], nearby)
        true_xy = interpolate(track.t, t, xyz)
        return {"cross-track": across, "position": position_errors(track, track.t, true_xy)}

    def __repr__(self) -> str:
        return f"CampusTrial(seed={self.seed})"


def run_study(seeds: Iterable[int] = SEEDS, *, progress: bool = True) -> pd.DataFrame:
    """Track each seed's walk in all seven setups by both methods. It takes some 20 s a seed.

    Parameters
    ----------
    seeds : iterable of int
        One `CampusTrial` for each.
    progress : bool
        Whether to show a bar.

    Returns
    -------
    DataFrame
        One row for each seed, setup, method and kind of error, with the columns of the paper's
        Table 1 in m, and a `histogram`: the counts between the edges in `.attrs["edges"]`.
    """
    seeds, rows = list(seeds), []
    for seed in with_progress(seeds, progress, total=len(seeds), unit="seed", desc="Study"):
        trial = CampusTrial(seed)
        for (setup, sources), method in product(SETUPS.items(), METHODS):
            track = trial.track(*sources, method=method, progress=False)
            for kind, errors in trial.errors(track).items():
                counts, _ = np.histogram(errors.clip(*BIN_EDGES[[0, -1]]), BIN_EDGES)
                row = {"seed": seed, "setup": setup, "method": method, "error": kind}
                rows.append(row | error_summary(errors) | {"histogram": counts.tolist()})
    return _table(rows, BIN_EDGES)


def stored_study() -> pd.DataFrame:
    """Open what `run_study()` gave when pdrkit was released, without the wait.

    Returns
    -------
    DataFrame
        As `run_study` returns it.

    Examples
    --------
    >>> from pdrkit.course import stored_study
    >>> stored_study()["setup"].unique().tolist()
    [1, 2, 3, 4, 5, 6, 7]
    """
    return from_json((datasets.folder("campus") / "study.json").read_text(encoding="utf-8"))


def to_json(study: pd.DataFrame) -> str:
    """A study's table, to the millimetre, with a line for each row."""
    rows = ",\n".join(json.dumps(row) for row in study.round(3).to_dict("records"))
    edges = json.dumps(np.round(study.attrs["edges"], 6).tolist())
    return f'{{"version": {VERSION}, "edges": {edges}, "rows": [\n{rows}\n]}}\n'


def from_json(text: str) -> pd.DataFrame:
    """The table that `to_json` wrote."""
    stored = json.loads(text)
    if stored["version"] > VERSION:
        raise InputError(f"The stored study has version {stored['version']}. Upgrade pdrkit.")
    return _table(stored["rows"], stored["edges"])


def _table(rows: list[dict[str, Any]], edges: Iterable[float]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(rows)
    table.attrs["edges"] = tuple(edges)
    return table
