"""What an exercise is, and how an answer to it is marked."""

import copy
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

Answer = Callable[..., Any]


class Verdict(NamedTuple):
    """`status` is "passed", "wrong" or "to do"."""

    status: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Exercise:
    """A function for the learner to write.

    solution: a right answer.
    mistakes: for each usual mistake, what to tell the learner and a function that makes it.
    cases: given a random generator, the argument tuples on which answers must match `solution`.
        An answer that matches a mistake on all of them gets that mistake's message.
    judge: in place of `cases`, for an open-ended task: tries the answer, and returns whether it is
        good enough and a message. For each of `mistakes` the message must hold that mistake's text.
    """

    title: str
    solution: Answer
    hints: tuple[str, ...]
    mistakes: Mapping[str, Answer]
    cases: Callable[[np.random.Generator], Iterable[tuple[Any, ...]]] | None = None
    judge: Callable[[Answer], tuple[bool, str]] | None = None
    tolerance: float = 1e-6


def mark(exercise: Exercise, answer: Answer) -> Verdict:
    """Try an answer. Whatever it raises becomes part of the verdict."""
    if not callable(answer):
        return Verdict("wrong", "Pass the function itself, without brackets after its name.")
    try:
        if exercise.judge is not None:
            good, message = exercise.judge(_must_return(answer))
            return Verdict("passed" if good else "wrong", message)
        return _compare(exercise, _must_return(answer))
    except NotImplementedError:
        return Verdict("to do", "Replace the line `raise NotImplementedError` with your code.")
    except _NoResult:
        return Verdict("wrong", "Your function returned nothing. Is a `return` missing?")
    except Exception as error:
        return Verdict("wrong", _describe_failure(error, answer))


class _NoResult(Exception):
    pass


def _must_return(answer: Answer) -> Answer:
    def guarded(*arguments: Any, **options: Any) -> Any:
        if (result := answer(*arguments, **options)) is None:
            raise _NoResult
        return result

    return guarded


def _compare(exercise: Exercise, answer: Answer) -> Verdict:
    assert exercise.cases is not None, "an exercise needs cases or a judge"
    cases = list(exercise.cases(np.random.default_rng(0)))

    def results(function: Answer) -> list[Any]:
        # Copies, in case a function changes its arguments.
        return [function(*copy.deepcopy(case)) for case in cases]

    found, wanted = results(answer), results(exercise.solution)
    if _same(found, wanted, exercise.tolerance):
        return Verdict("passed", f"Right on all {len(cases)} test inputs.")
    for message, mistake in exercise.mistakes.items():
        if _same(found, results(mistake), exercise.tolerance):
            return Verdict("wrong", message)
    case, got, right = next(
        row
        for row in zip(cases, found, wanted, strict=True)
        if not _same(row[1], row[2], exercise.tolerance)
    )
    if isinstance(right, np.ndarray) and isinstance(got, np.ndarray) and got.shape != right.shape:
        problem = f"your result has shape {got.shape}; it should have shape {right.shape}"
    else:
        problem = f"your function gave\n  {_brief(got)}\nbut the right answer is\n  {_brief(right)}"
    return Verdict("wrong", f"For the input\n  {_brief(case)}\n{problem}")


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
    if wanted is None or isinstance(wanted, str):
        return isinstance(found, type(wanted)) and found == wanted
    try:
        kind = complex if np.iscomplexobj(wanted) or np.iscomplexobj(found) else float
        found, wanted = np.asarray(found, dtype=kind), np.asarray(wanted, dtype=kind)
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
