"""Wording the notes of a recording."""

from ..core._health import WARNING


def count(number: int, one: str, many: str | None = None) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {one if number == 1 else many or one + 's'}"


def tidy(notes: list[str]) -> tuple[str, ...]:
    """Say each thing once, naming all the sensors that it holds for. Warnings come last."""
    sensors: dict[str, dict[str, None]] = {}
    for note in sorted(notes, key=lambda note: note.startswith(WARNING)):
        sensor, colon, text = note.partition(": ")
        if colon and sensor.isidentifier() and sensor.islower():
            sensors.setdefault(text, {})[sensor] = None
        else:
            sensors.setdefault(note, {})
    return tuple(
        f"{', '.join(names)}: {text}" if names else text for text, names in sensors.items()
    )
