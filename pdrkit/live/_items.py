"""Where things were put down."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..core import Annotation, InputError
from ._tracker import Tracker

ARM = 0.7  # m from the walker to what they put down


@dataclass(frozen=True)
class Item:
    """Something put down at the time `t` (s) at `x`, `y` (m).

    radius: m; nineteen times in twenty it should lie this near, given that the start is right.
    """

    name: str
    t: float
    x: float
    y: float
    radius: float

    def __str__(self) -> str:
        x, y = np.round([self.x, self.y], 1) + 0.0  # adding zero turns -0.0 into 0.0
        return (
            f"{self.name}: put down {clock(self.t)} into the walk, "
            f"within {self.radius:.1f} m of x = {x} m, y = {y} m"
        )


def clock(seconds: float) -> str:
    """Minutes and seconds, as in 2:05."""
    return "{}:{:02d}".format(*divmod(max(0, int(seconds)), 60))


def place_items(tracker: Tracker, tags: Iterable[Annotation]) -> dict[str, Item]:
    """Each item where it was last tagged. Names that differ only in case are one item."""
    items, track = {}, tracker.track
    for t, name in sorted(tags):
        x, y, _ = track.at(t)[0].tolist()
        items[name.casefold()] = Item(name, t, x, y, float(np.hypot(tracker.radius(t), ARM)))
    return {item.name: item for item in items.values()}


def find_item(items: Mapping[str, Item], name: str) -> Item:
    """The item of that name, in any case."""
    for item in items.values():
        if item.name.casefold() == str(name).strip().casefold():
            return item
    known = f"Tagged so far: {', '.join(items)}." if items else "Tag it when you put it down."
    raise InputError(f"Nothing called {name!r} has been tagged. {known}")
