"""The outcome of a comparison.

`Comparison` holds the scores, and makes a table and figures of them. After it come the bootstrap
`interval` behind each verdict, and the table as text.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, as_array
from ..datasets import Dataset
from ._measures import BLOCK
from ._methods import attempt, defaults_on
from ._stages import STAGES

if TYPE_CHECKING:
    import pandas as pd

FEWEST_GROUPS = 5  # with four, one method wins them all by pure chance one time in eight
# JupyterLab's style sheet lets every cell wrap, and would break an interval or a walk's name.
CELL_STYLE = 'style="white-space:nowrap;text-align:left;font-size:12px"'
COLUMNS = [
    *BLOCK,
    *("method", "walks", "error", "low", "high"),
    *("difference", "difference_low", "difference_high", "verdict"),
    *("ms_per_minute", "worst_walk", "problem"),
]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` and `sweep` return. In a notebook it shows its table and its figure.

    Attributes
    ----------
    stage : str
        The stage that was compared.
    scores : DataFrame
        One row for each walk, measure and method.
    sets : mapping of str to Dataset
        The data sets by name, so `sets[name][walk]` opens a walk.
    notes : tuple of str
        Which walks had to be left out.
    baseline : str
        The method that differences are taken from.
    """

    stage: str
    scores: pd.DataFrame
    sets: Mapping[str, Dataset]
    notes: tuple[str, ...]
    baseline: str
    _own: tuple[str, ...]
    _methods: Mapping[tuple[str, str], Mapping[str, Any]]  # for each walk, as fitted for it
    _seed: int
    _settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each set, measure and method, the best first and any that failed last.

        error, low, high
            The mean over the `walks` scored, and its 95% interval.
        difference, difference_low, difference_high
            The same for each walk's error less the baseline's on that walk. Below zero is better.
        verdict
            "better" or "worse" if that interval leaves out zero; else "unclear", "same",
            "too few" (under five walks or people), "failed" (on any walk) or "baseline".
        ms_per_minute
            CPU time for a minute of recording, the median over the walks.
        worst_walk, problem
            Where it did worst, and the first error that it raised.
        """
        import pandas as pd

        rows = []
        for about, block in self.scores.groupby(BLOCK, sort=False):
            methods = {
                name: own.set_index("walk") for name, own in block.groupby("method", sort=False)
            }
            found = [
                dict(zip(BLOCK, about, strict=True))
                | {"method": name, **self._settings.get(name, {})}
                | _summary(own, methods[self.baseline], name == self.baseline)
                for name, own in methods.items()
            ]
            rows += sorted(found, key=lambda row: (bool(row["problem"]), row["error"]))
        keywords = list(next(iter(self._settings.values()), ()))
        return pd.DataFrame(rows, columns=[*COLUMNS[:5], *keywords, *COLUMNS[5:]])

    @property
    def figure(self) -> Any:
        """A plotly figure of the errors and the differences, with their intervals."""
        if self._settings:
            return _drawing().plot_sweep(self.table, self._settings, self.baseline)
        return _drawing().plot_comparison(self.table, self._own, self.baseline)

    def against(self, method: str) -> Comparison:
        """Take the differences from another method. Nothing is run again.

        Parameters
        ----------
        method : str
            The new baseline.

        Returns
        -------
        Comparison
        """
        return replace(self, baseline=self._known(method))

    def worst(self, method: str | None = None, count: int = 3) -> pd.DataFrame:
        """List the walks of each set on which a method did worst.

        Parameters
        ----------
        method : str, optional
            By default your first one.
        count : int
            How many walks of each set and measure.

        Returns
        -------
        DataFrame
            With the method's error and the baseline's. Walks on which it failed come first.
        """
        import pandas as pd

        keys = ["set", "walk", "measure"]
        rows_of = self.scores.groupby("method").get_group
        own, base = rows_of(self._known(method)), rows_of(self.baseline)
        table = own.merge(base[[*keys, "error"]].rename(columns={"error": "baseline"}), on=keys)
        worst = [
            block.sort_values("error", ascending=False, na_position="first", kind="stable")[:count]
            for _, block in table.groupby(BLOCK, sort=False)
        ]
        return pd.concat(worst, ignore_index=True)[[*keys, "unit", "error", "baseline", "problem"]]

    def inspect(self, walk: str | None = None, method: str | None = None) -> Any:
        """Draw what a method and the baseline made of one walk.

        The method runs again, so an error that it raised on this walk is raised here, with its
        traceback.

        Parameters
        ----------
        walk : str, optional
            A name, or "set/name". By default the first of `worst`.
        method : str, optional
            By default your first one.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        method = self._known(method)
        rows = self.worst(method, len(self.scores))
        if walk is not None:
            rows = rows[(rows["walk"] == walk) | (rows["set"] + "/" + rows["walk"] == walk)]
            if rows.empty:
                raise InputError(f"No walk called {walk!r} was scored. Take a name from worst().")
            if rows["set"].nunique() > 1:
                raise InputError(
                    f"Several sets have that walk. Ask for {rows['set'].iloc[0]}/{walk}."
                )
        owner, name, measure, unit, error, baseline, _ = rows.iloc[0]
        chosen = self.sets[owner][name]
        errors = {method: error} | ({self.baseline: baseline} if np.isfinite(baseline) else {})
        usual, methods = defaults_on(chosen, self._seed), self._methods[owner, name]
        found = {each: attempt(STAGES[self.stage], methods[each], usual)[0] for each in errors}
        scores = ", ".join(f"{each} {value:.3g} {unit}" for each, value in errors.items())
        return _drawing().plot_attempts(found, chosen, measure, f"{name}\n{measure}: {scores}")

    def _known(self, method: str | None) -> str:
        names = self.scores["method"].unique().tolist()
        if method is not None and method not in names:
            raise InputError(
                f"There is no method {method!r} here. Choose from: {'; '.join(names)}."
            )
        return names[0] if method is None else method

    def __repr__(self) -> str:
        # Without the run times, so that the same comparison always prints the same.
        return "\n".join([as_text(self.table, times=False), *self.notes])

    def _repr_html_(self) -> str:
        parts = []
        for title, rows, problems in readable(self.table):
            html = re.sub("<(th|td)>", rf"<\1 {CELL_STYLE}>", rows.to_html(index=False, border=0))
            parts += [f"<b>{escape(title)}</b>", html]
            parts += [f"<p>{escape(problem)}</p>" for problem in problems]
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        # The class keeps Jupyter from typesetting text between dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display({"text/html": self._repr_html_(), "text/plain": repr(self)}, raw=True)
        display(self.figure)


def _drawing() -> Any:
    # Only pdrkit.view draws, and it stands above the bench. Looking it up when a figure is asked
    # for keeps plotly out of scripts and workers, which need the scores alone.
    return import_module("pdrkit.view._bench")


def _summary(own: pd.DataFrame, base: pd.DataFrame, is_baseline: bool) -> dict[str, Any]:
    """One method's figures, from its rows and the baseline's, each indexed by walk."""
    errors, differences = own["error"].dropna(), (own["error"] - base["error"]).dropna()
    failed = own["problem"][own["problem"] != ""]
    row = {"walks": len(errors), "error": errors.mean(), "problem": ""}
    row["low"], row["high"] = interval(errors, own["group"][errors.index])
    if not is_baseline:
        groups = own["group"][differences.index]
        low, high = row["difference_low"], row["difference_high"] = interval(differences, groups)
        row["difference"] = differences.mean()

    if len(failed):
        row["problem"] = f"Failed on {len(failed)} of {len(own)} walks. {failed.iloc[0]}"
        verdict = "failed"
    elif is_baseline:
        verdict = "baseline"
    elif len(differences) and np.allclose(differences, 0, atol=1e-9):
        verdict = "same"
    elif groups.nunique() < FEWEST_GROUPS:
        verdict = "too few"
    else:
        verdict = "better" if high < 0 else "worse" if low > 0 else "unclear"
    worst = failed.index[0] if len(failed) else errors.idxmax()
    time = own["ms_per_minute"].dropna().median()
    return row | {"verdict": verdict, "ms_per_minute": time, "worst_walk": worst}


# --------------------------------------------------------------------------------------------------
# How far to trust a mean over a few walks.


RESAMPLES = 4000


def interval(values: ArrayLike, groups: ArrayLike | None = None) -> tuple[float, float]:
    """Compute a 95% bootstrap confidence interval for a mean.

    The values are resampled with replacement 4,000 times. The plain percentile interval is too
    narrow on few values, so its percentiles are moved outwards by as much as Student's t is wider
    than the normal distribution.

    Parameters
    ----------
    values : array_like, shape (n,)
        Such as one error for each walk.
    groups : array_like, shape (n,), optional
        A label for each value, such as who walked. Values with one label are not independent,
        so they are drawn together (a cluster bootstrap).

    Returns
    -------
    low, high : float
        Both are NaN for a single group.

    Examples
    --------
    >>> from pdrkit import bench
    >>> low, high = bench.interval([1.2, 0.8, 1.5, 0.9, 1.1, 1.4, 0.7, 1.2])
    >>> round(low, 1), round(high, 1)
    (0.9, 1.3)
    """
    from scipy.special import ndtr, stdtrit

    values = as_array("values", values, None)
    labels = np.arange(len(values)) if groups is None else np.asarray(groups, dtype=str)
    if labels.shape != values.shape:
        raise InputError(f"groups has shape {labels.shape}; give one label for each of the values.")
    if not np.isfinite(values).all():
        raise InputError(
            "Some values are NaN or infinite. See why those runs failed, or drop them."
        )
    _, owner, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if (n := len(sizes)) < 2:
        return np.nan, np.nan
    sums, rng = np.bincount(owner, values), np.random.default_rng(0)
    # In batches, so that a long Monte Carlo study needs little memory.
    draws = (rng.integers(n, size=(50, n)) for _ in range(RESAMPLES // 50))
    means = np.concatenate([sums[drawn].sum(axis=1) / sizes[drawn].sum(axis=1) for drawn in draws])
    tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, 0.025))
    low, high = np.quantile(means, [tail, 1 - tail])
    return float(low), float(high)


# --------------------------------------------------------------------------------------------------
# The table as text.


def readable(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, list[str]]]:
    """For each set and measure: a title, its rows as text, and what went wrong."""
    import pandas as pd

    blocks = []
    for (name, kind, measure, unit), block in table.groupby(BLOCK, sort=False):
        columns = {
            "method": block["method"],
            "error (95%)": _with_interval(block[["error", "low", "high"]], ""),
            "difference (95%)": _with_interval(block.loc[:, "difference":"difference_high"], "+"),
            "verdict": block["verdict"],
            "ms a minute": [f"{ms:,.1f}" if ms >= 0 else "" for ms in block["ms_per_minute"]],
            "worst walk": block["worst_walk"],
        }
        count = block["walks"].max()
        title = f"{name} ({kind}, {count} walk{'s' * int(count != 1)}): {measure} in {unit}"
        problems = [
            f"{m}: {p}" for m, p in zip(block["method"], block["problem"], strict=True) if p
        ]
        blocks.append((title, pd.DataFrame(columns), problems))
    return blocks


def as_text(table: pd.DataFrame, *, times: bool = True) -> str:
    """A comparison's table for a terminal."""
    parts = []
    for title, rows, problems in readable(table):
        rows = rows if times else rows.drop(columns="ms a minute")
        cells = [list(rows.columns), *rows.to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
        parts.append("\n  ".join([title, *lines, *problems]))
    return "\n\n".join(parts)


def _with_interval(numbers: pd.DataFrame, sign: str) -> list[str]:
    texts = []
    for row in numbers.to_numpy(dtype=float):
        mean, low, high = (f"{round(value, 2) + 0.0:{sign}.2f}" for value in row)
        texts.append(
            "" if np.isnan(row[0]) else mean if np.isnan(row[1]) else f"{mean} ({low} to {high})"
        )
    return texts
