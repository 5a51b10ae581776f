"""The checks and hints behind the exercise sheets, and the study of chapter 14."""

from ._sheet import Sheet
from ._study import CampusTrial, run_study, stored_study

__all__ = ["CampusTrial", "Sheet", "run_study", "stored_study"]
