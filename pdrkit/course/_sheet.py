"""The learner's side of an exercise sheet."""

import importlib
import pkgutil

from ..core import InputError
from . import _exercises
from ._exercise import Answer, Exercise, mark

SIGNS = {"passed": "✓", "wrong": "✗", "to do": "○"}


def chapters() -> list[int]:
    """The chapters that have a sheet."""
    return sorted(int(module.name[2:]) for module in pkgutil.iter_modules(_exercises.__path__))


def exercises_of(chapter: int) -> list[Exercise]:
    """A chapter's exercises, in order."""
    if chapter not in chapters():
        raise InputError(f"There is no sheet {chapter!r}. Choose from {chapters()}.")
    return importlib.import_module(f"{_exercises.__name__}.ch{chapter:02d}").EXERCISES


class Sheet:
    """The exercises of one chapter, numbered from 1. It remembers results and opened hints."""

    def __init__(self, chapter: int) -> None:
        self.chapter = chapter
        self._exercises = dict(enumerate(exercises_of(chapter), start=1))
        self._status = dict.fromkeys(self._exercises, "to do")
        self._hints_open = dict.fromkeys(self._exercises, 0)

    def check(self, number: int, answer: Answer) -> None:
        """Try your function on inputs you have not seen, and print how it did."""
        exercise = self._exercise(number)
        status, message = mark(exercise, answer)
        self._status[number] = status
        print(f"{SIGNS[status]} Exercise {number}, {exercise.title}: {message}")
        if status != "passed":
            print(f"  For a hint, run sheet.hint({number}).")

    def hint(self, number: int) -> None:
        """Open one more hint, and print those opened so far."""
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
        return f"Sheet({self.chapter})"

    def _exercise(self, number: int) -> Exercise:
        if not isinstance(number, int) or number not in self._exercises:
            raise InputError(
                f"Sheet {self.chapter} has exercises 1 to {len(self._exercises)}. "
                "Give the number first, as in sheet.check(1, my_function)."
            )
        return self._exercises[number]
