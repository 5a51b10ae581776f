"""Bounds far above real use, so that a wrong or hostile file cannot exhaust the machine."""

from ..core import InputError

MAX_BYTES = 4_000_000_000  # unpacked; ten hours of five sensors at 100 Hz are about 1.5 GB
MAX_PACKING = 200  # unpacked size over packed size; sensor text packs 3 to 20 times
PACKING_MATTERS_FROM = 100_000_000  # bytes
MAX_MEMBERS = 10_000  # files in a zip or folder; an export has a few dozen, and its photos
MAX_SAMPLES = 20_000_000  # rows of one sensor: 55 hours at 100 Hz
MAX_COLUMNS = 1_000
MAX_CELLS = 50_000_000  # of one sheet in a workbook, empty ones included


def check_size(unpacked: int, packed: int) -> None:
    """Refuse content of `unpacked` bytes that takes `packed` bytes on disk, if past a limit."""
    if unpacked > MAX_BYTES:
        raise InputError(
            f"it holds more than the limit of {MAX_BYTES / 1e9:g} GB. Export a shorter recording."
        )
    if unpacked > max(PACKING_MATTERS_FROM, MAX_PACKING * packed):
        raise InputError(
            f"it unpacks to more than the limit of {MAX_PACKING} times its size, which no "
            "recording does. If you trust it, unpack it yourself and read the result."
        )


def check_members(count: int) -> None:
    """Refuse a zip or folder of too many files."""
    if count > MAX_MEMBERS:
        raise InputError(
            f"it holds more than the limit of {MAX_MEMBERS:,} files. Choose one recording."
        )


def check_cells(count: int) -> None:
    """Refuse a sheet that spans too many cells."""
    if count > MAX_CELLS:
        raise InputError(
            f"one of its sheets spans more than the limit of {MAX_CELLS:,} cells. "
            "Delete stray cells far from the data, or export as CSV."
        )


def check_samples(count: int) -> None:
    """Refuse a table or stream of too many rows."""
    if count > MAX_SAMPLES:
        raise InputError(
            f"it has more than the limit of {MAX_SAMPLES:,} samples of one sensor. "
            "Split it into shorter recordings."
        )
