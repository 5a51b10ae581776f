"""How often the 95% ellipse holds the truth

Mall walks of 40 m or more start at their first waypoint, and the others are scored, allowing 1 m
for the surveyors' own error. Measured footprints are scored after the first 5 m, which settle the
heading, with 3 cm allowed. The radius is that of a circle as large as the ellipse.

The sizes of a phone's errors were set on ilc2020-mall, so site2/F2 and site2/F5 are left out for
those. The particle filter's were set with all floors in view. A foot's are round figures that were
not fitted to the footprints. The campus is simulated, with seeds that nothing was chosen on.
"""

import pandas as pd

from benchmarks._report import show
from pdrkit import course, datasets
from tests.fusion import coverage


def malls() -> pd.DataFrame:
    walks = dict(datasets.load("ilc2020-mall")) | dict(datasets.load("ilc2020-survey"))
    walks = {name: walk for name, walk in walks.items() if walk.truth.distance >= 40}
    rows = {}
    for method, with_plan in (("no plan", False), ("plan", True)):
        found = {name: coverage.in_a_mall(walk, with_plan) for name, walk in walks.items()}
        for floor in [*sorted({name.rsplit("/", 1)[0] for name in walks}), ""]:
            parts = [part for name, part in found.items() if name.startswith(floor)]
            rows[f"{method}, {floor or 'all'}"] = {"walks": len(parts), **coverage.summary(parts)}
    return pd.DataFrame.from_dict(rows, orient="index")


def others() -> pd.DataFrame:
    feet = [coverage.at_footprints(walk) for walk in datasets.load("foot-llio-strides").values()]
    campus = []
    for trial in map(course.CampusTrial, range(3)):
        track, truth = trial.track(*trial.SETUPS[4], progress=False), trial.walk.truth
        campus.append(coverage.scores(track, truth.t[::100], truth.xyz[::100], 0.0))
    rows = {"foot-llio-strides (real)": feet, "campus, all sources (simulated)": campus}
    return pd.DataFrame({name: coverage.summary(parts) for name, parts in rows.items()}).T


def run() -> dict[str, pd.DataFrame]:
    return {"A phone in shopping malls (real)": malls(), "A foot, and a camera": others()}


if __name__ == "__main__":
    show(run())
