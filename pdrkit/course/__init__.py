"""The checks and hints behind the exercise sheets."""

from ._sheet import Sheet

__all__ = ["Sheet"]
