"""Exercise sheets.

`Sheet` is what the learner calls. Below it, `Exercise` describes one task, and `mark` tries an
answer to it. Last come the helpers for judges. The exercises themselves are in _exercises/, one
module a chapter.
"""

from __future__ import annotations

import copy
import importlib
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import Array, InputError
from . import _exercises

SIGNS = {"passed": "✓", "wrong": "✗", "to do": "○"}


class Sheet:
    """The exercises of one chapter, numbered from 1. It remembers results and opened hints.

    Parameters
    ----------
    chapter : int or str
        The chapter's number, or "A" for the primer.

    Examples
    --------
    >>> from pdrkit.course import Sheet
    >>> Sheet(0).results[1]
    'to do'
    """

    def __init__(self, chapter: int | str) -> None:
        self.chapter = chapter
        self._exercises = dict(enumerate(exercises_of(chapter), start=1))
        self._status = dict.fromkeys(self._exercises, "to do")
        self._hints_open = dict.fromkeys(self._exercises, 0)

    def check(self, number: int, answer: Answer) -> None:
        """Try your function on inputs that you have not seen, and print how it did.

        Parameters
        ----------
        number : int
            The exercise.
        answer : callable
            Your function itself, without brackets after its name.
        """
        exercise = self._exercise(number)
        status, message = mark(exercise, answer)
        self._status[number] = status
        print(f"{SIGNS[status]} Exercise {number}, {exercise.title}: {message}")
        if status != "passed":
            print(f"  For a hint, run sheet.hint({number}).")

    def hint(self, number: int) -> None:
        """Open one more hint, and print those opened so far.

        Parameters
        ----------
        number : int
            The exercise.
        """
        hints = self._exercise(number).hints
        opened = self._hints_open[number] = min(self._hints_open[number] + 1, len(hints))
        for place, hint in enumerate(hints[:opened], start=1):
            print(f"Hint {place} of {len(hints)}: {hint}")

    def progress(self) -> None:
        """Print how many exercises have passed, and which are left."""
        left = [number for number, status in self._status.items() if status != "passed"]
        print(f"{len(self._status) - len(left)} of {len(self._status)} exercises passed.")
        for number in left:
            title = self._exercises[number].title
            print(f"{SIGNS[self._status[number]]} Left to do: {number}, {title}")

    @property
    def results(self) -> dict[int, str]:
        """Each exercise's latest result: "passed", "wrong" or "to do"."""
        return dict(self._status)

    def __repr__(self) -> str:
        return f"Sheet({self.chapter!r})"

    def _exercise(self, number: int) -> Exercise:
        if not isinstance(number, int) or number not in self._exercises:
            raise InputError(
                f"Sheet {self.chapter} has exercises 1 to {len(self._exercises)}. "
                "Give the number first, as in sheet.check(1, my_function)."
            )
        return self._exercises[number]


def chapters() -> list[int | str]:
    """The chapters that have a sheet: numbers, and "A" for the primer."""
    names = sorted(module.name[2:] for module in pkgutil.iter_modules(_exercises.__path__))
    return [int(name) if name.isdigit() else name for name in names]


def exercises_of(chapter: int | str) -> list[Exercise]:
    """A chapter's exercises, in order."""
    if chapter not in chapters():
        raise InputError(f"There is no sheet {chapter!r}. Choose from {chapters()}.")
    name = chapter if isinstance(chapter, str) else f"{chapter:02d}"
    return importlib.import_module(f"{_exercises.__name__}.ch{name}").EXERCISES


# --------------------------------------------------------------------------------------------------
# What an exercise is, and how an answer to it is marked.


Answer = Callable[..., Any]
Cases = Iterable[tuple[Any, ...]]


@dataclass(frozen=True, kw_only=True)
class Exercise:
    """A function for the learner to write.

    An exercise with one right result has these:
    cases: given a random generator, the argument tuples on which answers must match `solution`.
    solution: a right answer.
    mistakes: for each usual mistake, what to tell the learner and a function that makes it.
        An answer that matches a mistake on all the cases gets that mistake's message.

    An open-ended exercise has this instead:
    judge: given the answer and a random generator, tries the answer. It returns what to tell the
        learner if the answer is good enough, and raises `Wrong` if not.

    Either kind may have:
    forbidden: the library functions that the learner is meant to rebuild, and so may not call.
        The name of a package forbids all of it.
    """

    title: str
    hints: tuple[str, ...]
    cases: Callable[[np.random.Generator], Cases] | None = None
    solution: Answer | None = None
    mistakes: Mapping[str, Answer] = field(default_factory=dict)
    tolerance: float = 1e-6
    judge: Callable[[Answer, np.random.Generator], str] | None = None
    forbidden: tuple[Answer | str, ...] = ()


class Wrong(Exception):
    """An answer is wrong, or breaks a rule of the sheet. The message is for the learner."""


class Verdict(NamedTuple):
    """`status` is "passed", "wrong" or "to do"."""

    status: str
    message: str


def mark(exercise: Exercise, answer: Answer) -> Verdict:
    """Try an answer. Whatever it raises becomes part of the verdict."""
    if not callable(answer):
        return Verdict("wrong", "Pass the function itself, without brackets after its name.")
    guarded, rng = _guarded(answer, exercise.forbidden), np.random.default_rng(0)
    try:
        if exercise.judge is not None:
            return Verdict("passed", exercise.judge(guarded, rng))
        return Verdict("passed", _compare(exercise, guarded, rng))
    except NotImplementedError:
        return Verdict("to do", "Replace the line `raise NotImplementedError` with your code.")
    except Wrong as wrong:
        return Verdict("wrong", str(wrong))
    except Exception as error:
        return Verdict("wrong", _describe_failure(error, answer))


def _guarded(answer: Answer, forbidden: tuple[Answer | str, ...]) -> Answer:
    """Wrap an answer, to refuse it if it returns nothing or calls anything `forbidden`.

    The answer gets copies of its arguments, so it is free to change them.
    """
    names = {inspect.unwrap(f).__code__: f.__qualname__ for f in forbidden if callable(f)}
    packages = tuple(name for name in forbidden if isinstance(name, str))
    called = []

    # Python tells a profiler of every call, under whatever name the function was imported.
    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and frame.f_code in names:
            called.append(f"the library's {names[frame.f_code]}")
        elif event == "call" and packages:
            module = str(frame.f_globals.get("__name__"))
            called.extend(filter(module.startswith, packages))

    def guarded(*arguments: Any) -> Any:
        copies, profiler = copy.deepcopy(arguments), sys.getprofile()
        sys.setprofile(watch if forbidden else profiler)
        try:
            result = answer(*copies)
        finally:
            sys.setprofile(profiler)
        if called:
            raise Wrong(f"Your answer calls {called[0]}. Build it yourself.")
        if result is None:
            raise Wrong("Your function returned nothing. Is a `return` missing?")
        return result

    return guarded


def _compare(exercise: Exercise, answer: Answer, rng: np.random.Generator) -> str:
    """The judge of an exercise that has one right result."""
    assert exercise.cases and exercise.solution, "an exercise needs these, or a judge"
    cases = list(exercise.cases(rng))
    found = [answer(*case) for case in cases]
    wanted = [exercise.solution(*case) for case in cases]
    if _same(found, wanted, exercise.tolerance):
        return f"Right on all {len(cases)} test inputs."
    for message, mistake in exercise.mistakes.items():
        if _same(found, [mistake(*case) for case in cases], exercise.tolerance):
            raise Wrong(message)
    case, got, right = next(
        row
        for row in zip(cases, found, wanted, strict=True)
        if not _same(row[1], row[2], exercise.tolerance)
    )
    if isinstance(right, np.ndarray) and isinstance(got, np.ndarray) and got.shape != right.shape:
        problem = f"your result has shape {got.shape}; it should have shape {right.shape}"
    else:
        problem = f"your function gave\n  {_brief(got)}\nbut the right answer is\n  {_brief(right)}"
    raise Wrong(f"For the input\n  {_brief(case)}\n{problem}")


def _same(found: Any, wanted: Any, tolerance: float) -> bool:
    if isinstance(wanted, Rotation):
        return isinstance(found, Rotation) and _same(
            found.as_matrix(), wanted.as_matrix(), tolerance
        )
    if isinstance(wanted, list | tuple):
        sized = isinstance(found, list | tuple) or (
            isinstance(found, np.ndarray) and found.ndim > 0
        )
        return (
            sized
            and len(found) == len(wanted)
            and all(_same(a, b, tolerance) for a, b in zip(found, wanted, strict=True))
        )
    try:
        found, wanted = np.asarray(found, dtype=complex), np.asarray(wanted, dtype=complex)
    except (TypeError, ValueError):
        return False
    # Relative to the largest value, so that tiny right answers are not all "close to zero".
    scale = np.max(np.abs(wanted), initial=0, where=np.isfinite(wanted))
    return found.shape == wanted.shape and bool(
        np.allclose(found, wanted, rtol=0, atol=tolerance * scale + 1e-12, equal_nan=True)
    )


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_brief, value))
    with np.printoptions(precision=4, threshold=12, edgeitems=2, suppress=True, legacy="1.25"):
        return " ".join(repr(value).split())[:300]


def _describe_failure(error: Exception, answer: Answer) -> str:
    own_file = getattr(getattr(answer, "__code__", None), "co_filename", None)
    own = [at for at in traceback.extract_tb(error.__traceback__) if at.filename == own_file]
    what = f"{type(error).__name__}: {error}"
    if not own:
        return f"The check could not use your function ({what}). Compare it with its docstring."
    return f"Your function raised {what}" + (f"\n  in: {own[-1].line}" if own[-1].line else "")


# --------------------------------------------------------------------------------------------------
# What judges have in common.


def array_of(result: Any, shape: tuple[int, ...], what: str) -> Array:
    """An answer's result as floats. If it has another shape, ask the learner for `what`."""
    found = np.asarray(result, dtype=float)
    if found.shape != shape:
        raise Wrong(f"Return {what}: shape {shape}, not {found.shape}.")
    return found


def flags_of(result: Any, count: int, things: str) -> Array:
    """An answer's result as `count` booleans. Ones and zeros will do as well."""
    found = np.asarray(result)
    if found.shape != (count,) or not np.isin(found, (0, 1)).all():
        raise Wrong(f"Return True or False for each of the {count} {things}.")
    return found.astype(bool)


def scored(score: str, good: bool | np.bool, advice: str, aim: str = "") -> str:
    """A judge's last word: the score, and if it is not good enough, the aim and some advice."""
    if good:
        return f"{score}."
    raise Wrong(f"{score}; aim for {aim}. {advice}".rstrip() if aim else f"{score}. {advice}")
