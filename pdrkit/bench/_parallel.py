"""Running many independent jobs, on this computer or on a cluster.

`monte_carlo` repeats a trial with many seeds. It and `compare` both hand their work to `run_all`.
"""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from numbers import Integral
from pathlib import Path
from pickle import PicklingError
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import InputError, check_type, whole, with_progress

if TYPE_CHECKING:
    import pandas as pd

LONGEST_MESSAGE = 400  # characters
Grid = Mapping[str, Iterable[Any]]


def monte_carlo(
    trial: Callable[..., float | Mapping[str, Any]],
    runs: int,
    grid: Grid | None = None,
    *,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Repeat a random trial with different seeds, and tabulate the results.

    Parameters
    ----------
    trial : callable
        `trial(seed)` returns a number (the column "value") or a dict of results. It must draw
        all its randomness from its seed, a whole number. The table is then the same for any `jobs`.
    runs : int
        How many seeds to try.
    grid : dict, optional
        Values to try for keywords of `trial`. Each combination gets the same seeds, so that its
        rows pair up with those of the others.
    seed : int
        From which the trials' seeds are drawn.
    jobs, progress
        As in `compare`.

    Returns
    -------
    DataFrame
        One row for each call. A call that raises has its message in the column "problem", and
        the others go on.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import bench
    >>> def random_walk(seed, steps):
    ...     return np.random.default_rng(seed).normal(size=steps).sum()
    >>> table = bench.monte_carlo(random_walk, 200, {"steps": [4, 25]})
    >>> table.groupby("steps")["value"].std().round().tolist()
    [2.0, 5.0]
    """
    import pandas as pd

    check_type("trial", trial, Callable, "a function of a seed, without brackets")
    # The first seeds do not depend on `runs`, so a longer study extends a shorter one.
    seeds = np.random.SeedSequence(whole("seed", seed, 0)).generate_state(whole("runs", runs, 1))
    settings = [{}] if grid is None else combinations(grid, taken=("seed", "problem"))
    calls = [(trial, int(each), setting) for setting in settings for each in seeds]
    table = pd.DataFrame(run_all(_one_trial, calls, "Monte Carlo", jobs, progress))
    return table[[*table.columns.drop("problem"), "problem"]]


def _one_trial(trial: Callable[..., Any], seed: int, setting: dict[str, Any]) -> dict[str, Any]:
    row = {**setting, "seed": seed, "problem": ""}
    try:
        result = trial(seed, **setting)
        if not isinstance(result, Mapping):
            if result is None or np.ndim(result):
                raise InputError("The trial must return one number, or a dict of results.")
            result = {"value": float(result)}
        if clash := sorted(row.keys() & result.keys()):
            raise InputError(f"The table has a column {clash[0]!r} already. Rename that result.")
        return row | dict(result)
    except Exception as error:
        return row | {"problem": describe(error)}


def run_all(
    work: Callable[..., Any],
    calls: Sequence[tuple[Any, ...]],
    label: str,
    jobs: int | None,
    progress: bool,
) -> list[Any]:
    """`work(*call)` for each call, in order, on whichever backend joblib is set to use."""
    from joblib import Parallel, delayed

    if jobs is not None and not (isinstance(jobs, Integral) and jobs != 0):
        raise InputError(f"jobs is {jobs!r}; pass a number of workers, or -1 for one on each core.")
    try:
        # By default joblib gives workers large arrays read-only, so results could depend on `jobs`.
        pool = Parallel(jobs, return_as="generator", max_nbytes=None)
        results = pool(delayed(work)(*call) for call in calls)
        return list(with_progress(results, progress, total=len(calls), unit="run", desc=label))
    except PicklingError as error:
        raise InputError(
            "A function cannot be sent to the workers. It may use an open file, a widget or a "
            "lock from outside itself. Make that inside the function, or pass jobs=1."
        ) from error


def combinations(grid: Grid, taken: Iterable[str]) -> list[dict[str, Any]]:
    """Every combination of a grid's values. No keyword may be one of the `taken` columns."""
    cure = 'Pass a dict from each keyword to its values, such as {"k": [0.4, 0.5]}.'
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(f"The grid is {grid!r}. {cure}")
    values = {}
    for name, given in grid.items():
        listed = isinstance(given, Iterable) and not isinstance(given, str)
        values[name] = [_plain(value) for value in given] if listed else []
        if not isinstance(name, str) or not values[name]:
            raise InputError(f"The grid has no list of values for {name!r}. {cure}")
        if name in taken:
            raise InputError(f"The table has a column {name!r} already. Rename that keyword.")
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def describe(error: BaseException) -> str:
    """An error in one line, with the place in the caller's own code if it passed through any."""
    what = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    libraries = (str(Path(__file__).parents[1]) + os.sep, str(Path(np.__file__).parents[1]))
    frames = traceback.extract_tb(error.__traceback__)
    own = [at for at in frames if not at.filename.startswith(libraries)]
    place = f" (in {own[-1].name}, line {own[-1].lineno})" if own else ""
    return " ".join(what.split())[:LONGEST_MESSAGE] + place
