"""The leaderboard

What `pdrkit bench` prints: each stage's built-in methods with their default settings, the other
stages left at their defaults. [bench.md](bench.md) defines the measures. An error is the mean over
walks, each counting once, so it differs a little from the pooled figures of the other sections.
Brackets hold 95% bootstrap intervals, and differences are taken from the default walk by walk.

The methods marked "fitted" are scored by five-fold cross-validation within each set: by person in
the simulated sets, and by walk in the real ones, where one person may be on both sides. The
defaults were chosen with these real sets in view, and the other methods were not, which favours
the defaults. Real sets that are not on this computer are left out.
"""

import pandas as pd

from benchmarks._report import show
from pdrkit import bench
from pdrkit.bench._result import BLOCK, readable


def stage_table(rows: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for (name, kind, measure, unit), block in rows.groupby(BLOCK, sort=False):
        ((_, text, _),) = readable(block)
        about = {"set": f"{name} ({kind})", "measure": f"{measure} ({unit})"}
        columns = [*about, "walks", *text.columns.drop("worst walk")]
        parts.append(text.assign(**about, walks=block["walks"])[columns])
    return pd.concat(parts, ignore_index=True)


def run() -> dict[str, pd.DataFrame]:
    return {
        f"`{stage}` ({' and '.join(rows['kind'].unique())})": stage_table(rows)
        for stage, rows in bench.leaderboard().groupby("stage", sort=False)
    }


if __name__ == "__main__":
    show(run())
