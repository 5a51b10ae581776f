"""Comparing methods, sweeping a parameter, and the leaderboard.

`compare` fits the methods that learn, scores every method on every walk, and returns a
`Comparison`. `sweep` and `leaderboard` call it. Their helpers name the methods, open the sets,
and split the walks for cross-validation.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import datasets
from ..core import InputError, Walk, check_choice, check_type, whole
from ..datasets import Dataset
from ._methods import BUILT_IN, DEFAULT, Fitted, fingerprint, fit_on, measures_for, score_walk
from ._parallel import Grid, combinations, run_all
from ._result import COLUMNS, Comparison
from ._stages import STAGES, USUAL_STAGES, Method, stage_called
from ._walks import NAMES, simulated

if TYPE_CHECKING:
    import pandas as pd

Sets = str | Dataset | Walk | Iterable[str | Dataset | Walk]
Candidate = Method | Fitted
Key = tuple[str, str]  # the names of a set and of a walk in it


def compare(
    stage: str,
    methods: Candidate | Iterable[Candidate] | Mapping[str, Candidate] = (),
    on: Sets | None = None,
    *,
    built_in: bool = True,
    measure: str | Sequence[str] = (),
    folds: int = 5,
    group: Callable[[Walk], Any] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Score your functions for one stage beside the built-in ones, walk by walk.

    Every other stage keeps its default, so a difference in score is due to this stage alone.

    Parameters
    ----------
    stage : str
        Which stage to replace. The notes list the stages and their functions.
    methods : callable, list or dict
        A function, a list of them, or a dict by name. Wrap one that learns in `fitted`.
    on : str, Dataset, Walk or list, optional
        The walks to score on. By default, the stage's simulated sets and those of its real ones
        that are on this computer.
    built_in : bool
        False runs only the default beside yours.
    measure : str or list of str, optional
        What to score by. By default, the best that each walk's truth allows.
    folds : int
        Into how many parts each set is split, to cross-validate the fitted methods.
    group : callable, optional
        Gives a walk's label. Walks with one label share a fold and are resampled together. By
        default it is `truth.extras["person"]`; without that, each walk stands alone.
    seed : int
        For the folds, the particle filter and any function that takes one.
    jobs : int, optional
        How many processes; -1 is one for each core. None is one, or whatever a surrounding
        `joblib.parallel_config` says. The scores do not depend on it.
    progress : bool
        Whether a run of more than a few seconds shows a bar.

    Returns
    -------
    Comparison

    Notes
    -----
    Each stage takes one kind of function::

        "detector"          f(rec) gives Steps, or step times in s
        "length_model"      f(rec, steps) gives a length in m for each step, or one for all
        "attitude_filter"   f(rec) gives a Rotation for each rec.t
        "heading_model"     f(rec, steps, attitude) gives a heading in rad for each step
        "stance_detector"   f(rec) gives True or False for each rec.t
        "likelihood"        f(cloud, i) gives each particle's log-likelihood, in the map's place
        "stair_classifier"  f(headings) gives a shape or None
        "tracker"           f(rec) gives a Track, or rows of t, x and y

    A function with a parameter called `mount` or `seed` is given it. So are `plan` (heading model,
    likelihood, tracker), `rec` (likelihood) and `start` (tracker). Chapter 15 teaches the bench.

    Examples
    --------
    A detector that finds nothing misses 100% of the steps.

    >>> from pdrkit import bench
    >>> walks = bench.simulated(people=2)
    >>> result = bench.compare("detector", {"blind": lambda rec: []}, walks, measure="count error",
    ...                        built_in=False)
    >>> result.worst("blind")["error"].tolist()
    [100.0, 100.0]
    """
    import pandas as pd

    known = stage_called(stage).all_measures
    asked = list(dict.fromkeys(measure)) if isinstance(measure, list | tuple) else [str(measure)]
    for name in asked:
        check_choice(f"measure of the stage {stage}", name, known)
    folds, seed = whole("folds", folds, 2), whole("seed", seed, 0)
    check_type("group", group, Callable | None, "a function, such as lambda walk: walk.mount")
    own = _by_name(methods)
    ours = BUILT_IN[stage] if built_in else {DEFAULT: BUILT_IN[stage][DEFAULT]}
    # A built-in method whose name the caller has taken gets ", built in" after it.
    renamed = {name + ", built in" * (name in own): method for name, method in ours.items()}
    all_methods: dict[str, Any] = own | renamed
    sets = _open(_usual_sets(stage) if on is None else on)
    walks = {(name, key): walk for name, each in sets.items() for key, walk in each.items()}
    measures = {key: measures_for(STAGES[stage], walk, asked) for key, walk in walks.items()}
    notes = _left_out(stage, asked, sets, measures)
    walks = {key: walk for key, walk in walks.items() if measures[key]}
    groups = {key: _group_of(key[1], walk, group) for key, walk in walks.items()}

    tasks = _cross_validation(all_methods, walks, groups, folds, seed)
    fits = [(all_methods[name].fit, training) for name, training, _ in tasks]
    ready = {key: dict(all_methods) for key in walks}
    trained = run_all(fit_on, fits, "Fitting", jobs, progress)
    for (name, _, scored), method in zip(tasks, trained, strict=True):
        for key in scored:
            ready[key][name] = method

    calls = [(stage, ready[key], walk, measures[key], seed) for key, walk in walks.items()]
    rows = []
    for key, found in zip(walks, run_all(score_walk, calls, stage, jobs, progress), strict=True):
        kind = "simulated" if sets[key[0]].simulated else "real"
        about = {"set": key[0], "kind": kind, "walk": key[1], "group": groups[key]}
        rows += [about | row for row in found]
    return Comparison(stage, pd.DataFrame(rows), sets, notes, DEFAULT, tuple(own), ready, seed)


def sweep(
    stage: str, method: Candidate, grid: Grid, on: Sets | None = None, **options: Any
) -> Comparison:
    """Score a method with every combination of some settings, beside the default.

    The best row was chosen on these walks, so its score flatters it: confirm it on others.

    Parameters
    ----------
    stage : str
        As in `compare`.
    method : callable
        It gets the settings as keywords. A `fitted` method gets them when it is fitted.
    grid : dict
        The values to try for each keyword.
    on : str, Dataset, Walk or list, optional
        As in `compare`.
    **options
        Passed to `compare`.

    Returns
    -------
    Comparison
        Its table has a column for each keyword, and its figure draws the error against the first.

    Examples
    --------
    >>> from pdrkit import bench
    >>> def constant(rec, steps, length):
    ...     return length
    >>> grid = {"length": [0.3, 0.7, 1.2]}
    >>> table = bench.sweep("length_model", constant, grid, bench.simulated(people=2)).table
    >>> table["length"].dropna().tolist()[0]  # the best comes first
    0.7
    """
    check_type("method", method, Callable | Fitted, "one function, without brackets")
    settings = {_setting_label(each): each for each in combinations(grid, taken=COLUMNS)}
    methods: dict[str, Candidate] = {
        name: Fitted(partial(method.fit, **setting), method.on)
        if isinstance(method, Fitted)
        else partial(method, **setting)
        for name, setting in settings.items()
    }
    options.setdefault("built_in", False)
    return replace(compare(stage, methods, on, **options), _settings=settings)


def leaderboard(*stages: str, real: bool = True, **options: Any) -> pd.DataFrame:
    """Score the built-in methods, as the command `pdrkit bench` does.

    Parameters
    ----------
    *stages : str
        By default all but the three that take minutes.
    real : bool
        Whether to add the real sets that are on this computer to the simulated ones.
    **options
        Passed to `compare`.

    Returns
    -------
    DataFrame
        Each stage's `Comparison.table`, one below the other, with a column "stage".
    """
    import pandas as pd

    names = stages or USUAL_STAGES
    chosen = {stage: {"on": _usual_sets(stage, real), **options} for stage in names}
    tables = {stage: compare(stage, **keywords).table for stage, keywords in chosen.items()}
    return pd.concat(tables, names=["stage"]).reset_index("stage").reset_index(drop=True)


# --------------------------------------------------------------------------------------------------
# Naming the methods.


def _name(method: Any, otherwise: str = "mine") -> str:
    inner = method.fit if isinstance(method, Fitted) else method
    name = getattr(getattr(inner, "func", inner), "__name__", otherwise)
    return otherwise if name == "<lambda>" else name


def _by_name(methods: Any) -> dict[str, Candidate]:
    if isinstance(methods, Mapping):
        pairs = [(str(name), method) for name, method in methods.items()]
    else:
        listed = isinstance(methods, Iterable) and not isinstance(methods, str)
        pairs = [(_name(method), method) for method in (methods if listed else [methods])]
    named: dict[str, Candidate] = {}
    for name, method in pairs:
        cure = "a function's name, without brackets; the sets go after it, as on="
        check_type("A method", method, Callable | Fitted, cure)
        named[_unused(name, [DEFAULT, *named])] = method
    return named


def _unused(name: str, taken: Collection[str]) -> str:
    """`name`, with the lowest number after it that is needed to tell it from those `taken`."""
    candidates = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 3)))
    return next(each for each in candidates if each not in taken)


def _setting_label(setting: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        return f"{value:.10g}" if isinstance(value, float) else _name(value, str(value))

    return ", ".join(f"{name}={text(value)}" for name, value in setting.items())


# --------------------------------------------------------------------------------------------------
# Opening the sets, and finding what can be scored on them.


def _usual_sets(stage: str, real: bool = True) -> list[str]:
    suitable = stage_called(stage).sets
    return [name for name in suitable if name in NAMES or (real and datasets.available(name))]


def _open(on: Sets) -> dict[str, Dataset]:
    single = isinstance(on, str | Dataset | Walk) or not isinstance(on, Iterable)
    entries: list[Any] = [on] if single else list(on.values() if isinstance(on, Mapping) else on)  # type: ignore[arg-type]
    sets: dict[str, Dataset] = {}
    for entry in entries:
        if isinstance(entry, str):
            entry = _load(entry)
        if isinstance(entry, Dataset):
            if entry.name in sets:
                raise InputError(f"Two sets are called {entry.name!r}. Give each its own name.")
            sets[entry.name] = entry
        elif not isinstance(entry, Walk):
            raise InputError(
                f"There is a {type(entry).__name__} among the sets. Pass names of sets, Datasets "
                "or walks; bench.own_walk makes a walk of a recording and its truth."
            )
    for is_simulated, name in ((False, "own walks"), (True, "own simulated walks")):
        loose: dict[str, Walk] = {}
        for walk in entries:
            if isinstance(walk, Walk) and (walk.rec.source == "simulator") == is_simulated:
                loose[_unused(walk.name, loose)] = walk
        if loose:
            name = _unused(name, sets)
            sets[name] = Dataset(name, loose, simulated=is_simulated)
    if not any(sets.values()):
        raise InputError("There are no walks to score on. Name a set, or leave out on=.")
    return sets


def _load(name: str) -> Dataset:
    if name in NAMES:
        return simulated(NAMES[name])
    try:
        datasets.available(name)
    except InputError as error:
        raise InputError(
            f"{str(error).rstrip('.')}, {', '.join(NAMES)}. For a file, use bench.own_walk."
        ) from None
    return datasets.load(name)


def _left_out(
    stage: str, asked: list[str], sets: dict[str, Dataset], measures: dict[Key, list[str]]
) -> tuple[str, ...]:
    """A note for each set that has walks which cannot be scored."""
    needs = (
        f"The stage {stage} needs the mount {' or '.join(STAGES[stage].mounts)}, and the truth for "
        f"one of: {', '.join(asked or STAGES[stage].all_measures)}."
    )
    if not any(measures.values()):
        raise InputError(f"No walk of {', '.join(sets)} can be scored. {needs}")
    counts = {name: sum(not measures[name, key] for key in each) for name, each in sets.items()}
    return tuple(
        f"{name}: {count} of {len(sets[name])} walks left out. {needs}"
        for name, count in counts.items()
        if count
    )


# --------------------------------------------------------------------------------------------------
# Cross-validation: no method is scored on a walk that it was fitted on.


def _group_of(name: str, walk: Walk, group: Callable[[Walk], Any] | None) -> str:
    return str(walk.truth.extras.get("person", name) if group is None else group(walk))


def _cross_validation(
    methods: dict[str, Any], walks: dict[Key, Walk], groups: dict[Key, str], folds: int, seed: int
) -> list[tuple[str, list[Walk], list[Key]]]:
    """Each fit to make: the method, the walks to learn from, and the walks it is scored on."""
    learners = {name: method for name, method in methods.items() if isinstance(method, Fitted)}
    fingerprints = {key: fingerprint(walk.rec) for key, walk in walks.items()} if learners else {}
    tasks = []
    for name, method in learners.items():
        if method.on is None:
            for others, fold in _folds(groups, folds, seed):
                # Going by content keeps a recording that is listed twice out of its own training.
                held_out = {fingerprints[key] for key in fold}
                training = [walks[key] for key in others if fingerprints[key] not in held_out]
                tasks.append((name, training, fold))
        else:
            training = [walk for each in _open(method.on).values() for walk in each.values()]
            for walk in training:
                if fingerprint(walk.rec) in fingerprints.values():
                    raise InputError(
                        f"{name} would be scored on {walk.name}, a walk that it is fitted on. Fit "
                        "it on other walks, or leave out fitted's on= to have each set split into "
                        "folds."
                    )
            tasks.append((name, training, list(walks)))
    return tasks


def _folds(groups: dict[Key, str], folds: int, seed: int) -> Iterator[tuple[list[Key], list[Key]]]:
    """For each fold of each set, the set's other walks and its own. A group stays together."""
    for owner in dict.fromkeys(owner for owner, _ in groups):
        keys = [key for key in groups if key[0] == owner]
        labels = np.random.default_rng(seed).permutation(sorted({groups[key] for key in keys}))
        for first in range(min(folds, len(labels))):
            fold = [key for key in keys if groups[key] in labels[first::folds]]
            yield [key for key in keys if key not in fold], fold
