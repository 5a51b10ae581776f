"""Reading recordings. The formats and what is repaired are in docs/formats.md."""

from ._read import read

__all__ = ["read"]
