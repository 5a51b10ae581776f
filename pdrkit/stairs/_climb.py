"""One climb, up or down: its landings, the floors that it passes and the shape of each.

`_floors.py` cuts a walk into climbs at the flat floors. `Climb.floors` then reads each one:

1. Tell stairs from a ramp, an escalator and a lift, by the slope and the speed.
2. Count the floors: by the turns in a stairwell, and otherwise by the height.
3. Cut the climb at the landings that are most likely to be those floors.
4. Classify the headings of each part (`_shapes.py`).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from ..core import Array, FloorChange, InputError, runs
from ._shapes import MIN_STRIDES, SHAPES, classify, possible_shapes

Classifier = Callable[[Array], str | None]

MIN_STRIDE = 0.1  # m; a shorter stride went nowhere and has no direction

# Shares of this climb's usual rise in a stride, which is two treads:
CLIMBING_SHARE = 0.4  # a stride that gains more, as one tread does, is climbing
LANDING_SHARE = 0.7  # a stride that gains less touches a landing, or is in a corridor

# Turns in a stride, beyond this climb's usual one, which on a spiral is not zero:
CORNER_TURN = np.radians(55)  # a corner
BEND_TURN = np.radians(22)  # twice in a row, a corner that is being rounded

# The kind of climb:
MAX_STRIDE_RISE = 0.9  # m; no legs gain more, even two treads at a time
MAX_RAMP_SLOPE = 1 / 6  # stairs are near 1 in 2, and seem 1 in 4 to a phone that overrates steps
MAX_ESCALATOR_SPEED = 0.42  # m/s upwards; 0.75 m/s at 30° is 0.375, and lifts are faster

# The count of floors. A stairwell takes one full turn a floor. The last floor lacks the turn on its
# landing, so one floor turns 360° at most and two turn 540° at least.
SECOND_FLOOR_TURN = np.radians(440)
CORRIDOR_LENGTH = 5.0  # m of level walking, more than any landing takes
USUAL_STOREY = 3.7  # m, assumed only if nothing else tells the floors apart
TURNING_SHARE = 0.8  # of a storey; a walker who turns back sooner has not reached a floor
SAME_RISE = 0.15  # climbs whose heights differ by less than this share pass as many floors
SHAPE_MARGIN = 0.1  # by which a shape must beat the runner-up


class Stride(NamedTuple):
    """The move from one footprint to the next or, while standing, from one moment to the next."""

    t_start: float
    t_end: float
    rise: float  # m
    length: float  # m, seen from above
    heading: float  # rad


@dataclass
class Storeys:
    """What is known of the storeys, in m: what the caller said, and what this walk has shown."""

    least_rise: float
    tallest_storey: float
    given: float | None  # a height that was given decides every count
    climbs: list[tuple[float, int]] = field(default_factory=list)  # on foot: the rise, the floors
    rides: list[float] = field(default_factory=list)  # by lift: the rise
    final: bool = False  # whether the whole walk has been seen, and nothing is left to learn

    @property
    def storey(self) -> float | None:
        """The usual height: as given, or else by the floors walked, or else by the lift."""
        walked = [rise / floors for rise, floors in self.climbs for _ in range(floors)]
        # The shortest rides are the ones that went a single floor.
        ridden = [ride for ride in self.rides if ride < 1.5 * min(self.rides)]
        return self.given or (median(walked or ridden) if walked or ridden else None)

    def learn(self, climb: "Climb", floors: int) -> None:
        """Note a climb that was taken for so many `floors`, if they are of a plausible height."""
        if climb.kind == "lift":
            if self.least_rise <= climb.total <= self.tallest_storey:
                self.rides.append(climb.total)
        elif self.least_rise <= climb.total / floors <= self.tallest_storey:
            self.climbs.append((climb.total, floors))

    def counts_like(self, rise: float) -> list[int]:
        """How many floors each known climb of about this `rise` (m) was taken for."""
        return [floors for other, floors in self.climbs if abs(other / rise - 1) < SAME_RISE]

    @property
    def lowest_storey(self) -> float:
        """The least rise that counts as a floor where no flat floor was seen."""
        return 1.2 * self.least_rise

    @property
    def turning_rise(self) -> float:
        """The least rise after which turning round shows that a floor was reached."""
        return max(self.lowest_storey, TURNING_SHARE * (self.storey or 0))


class Climb:
    """Strides that lead from one height to another, perhaps with landings and small detours."""

    def __init__(self, strides: Sequence[Stride]) -> None:
        self.t_start, self.t_end, rise, self.length, heading = np.array(strides).T
        self.direction = 1 if rise.sum() > 0 else -1
        self.rise = self.direction * rise  # from here on, every climb goes up
        self.height = np.cumsum(self.rise)  # after each stride
        self.total = float(self.height[-1])
        self.walked = self.length > MIN_STRIDE

        # The median is weighted by the metres gained, so that the many strides of a long rest do
        # not count.
        gains = np.sort(self.rise[self.rise > 0])
        self.usual_rise = gains[np.searchsorted(np.cumsum(gains), gains.sum() / 2)]
        # `rows` are the strides that climb. A walker who turns back treads some stairs twice, and
        # only the first time counts.
        middle = self.height - self.rise / 2
        highest = np.maximum.accumulate(np.r_[0, self.height[:-1]])
        new = (middle > highest) & (middle < self.total + self.usual_rise / 2)
        self.rows = np.flatnonzero(new & (self.rise > CLIMBING_SHARE * self.usual_rise))
        if not len(self.rows):  # a few huge jumps
            self.rows = np.flatnonzero(self.rise >= self.usual_rise)

        heading[self.walked] = np.unwrap(heading[self.walked])
        last_walked = np.maximum.accumulate(np.where(self.walked, np.arange(len(rise)), 0))
        self.heading = heading[np.maximum(last_walked, self.walked.argmax())]

    @property
    def kind(self) -> str:
        """One of "stairs", "ramp", "escalator", "lift" and "jump", a step in the air pressure."""
        rise, length = self.rise[self.rows], self.length[self.rows]
        walked = self.walked[self.rows]
        if rise[walked & (rise < MAX_STRIDE_RISE)].sum() > rise.sum() / 2:
            slope = np.median(rise[walked] / length[walked])
            return "stairs" if slope > MAX_RAMP_SLOPE else "ramp"
        # Walking through the door of a ventilated hall can seem a floor, gained in a moment.
        if walked.all() and self.t_end[self.rows[-1]] - self.t_start[self.rows[0]] < 5:
            return "jump"
        quarter, three_quarters = self._time_at(np.array([0.25, 0.75]))
        fast = self.total / 2 > MAX_ESCALATOR_SPEED * (three_quarters - quarter)
        return "lift" if fast else "escalator"

    def floors(self, storeys: Storeys, classifier: Classifier | None) -> list[FloorChange]:
        """One change for each floor that the climb reaches."""
        kind = self.kind
        if kind == "jump":
            return []
        if kind == "lift":
            return self._evenly(self._floors_by_lift(storeys), storeys)
        alike, settled = storeys.counts_like(self.total), None
        if storeys.given:
            settled = max(1, round(self.total / storeys.given))
        elif len(set(alike)) > 1:  # the same stairs must count the same each time
            settled = int(np.bincount(alike).argmax())
        parts = self._cut(settled or self._floors_on_foot(storeys), storeys)
        if settled and len(parts) != settled:  # no landing shows where the floors lie
            return self._evenly(settled, storeys)
        if not settled and kind == "stairs" and len(parts) == 1 and self._shape(self.rows) is None:
            # If no single staircase fits, try two, each of which must turn right round.
            halves = self._cut(2, storeys)
            if all(self._shape(half) not in (None, "I", "L") for half in halves):
                parts = halves
        return [
            FloorChange(
                float(self.t_start[rows[0]]),
                float(self.t_end[rows[-1]]),
                self.direction,
                self._shape(rows, classifier) if kind == "stairs" else None,
                self._ambiguous(len(parts), storeys),
            )
            for rows in parts
        ]

    def _evenly(self, floors: int, storeys: Storeys) -> list[FloorChange]:
        times = self._time_at(np.linspace(0, 1, floors + 1)).tolist()
        return [
            FloorChange(start, end, self.direction, None, self._ambiguous(floors, storeys))
            for start, end in zip(times[:-1], times[1:], strict=True)
        ]

    def _ambiguous(self, floors: int, storeys: Storeys) -> bool:
        """Whether each floor is tall enough to be two, or the same rise was counted otherwise."""
        tall = self.total / floors > 2 * storeys.lowest_storey
        return not storeys.given and (tall or len(set(storeys.counts_like(self.total))) > 1)

    def _time_at(self, shares: Array) -> Array:
        """When these shares of the climb were done."""
        done = np.r_[0, np.cumsum(self.rise[self.rows])]
        times = np.r_[self.t_start[self.rows[0]], self.t_end[self.rows]]
        return np.interp(shares * done[-1], done, times)

    def _floors_by_lift(self, storeys: Storeys) -> int:
        # Nothing marks the floors that a lift passes, so their height must come from elsewhere.
        if storeys.storey is None and self.total <= storeys.tallest_storey:
            return 1
        return max(1, round(self.total / (storeys.storey or USUAL_STOREY)))

    def _floors_on_foot(self, storeys: Storeys) -> int:
        """How many floors there are, if no flat floor showed between them."""
        by_turn = self._floors_by_turn()
        by_height = 1
        if self.total > storeys.tallest_storey:
            by_height = max(2, round(self.total / (storeys.storey or USUAL_STOREY)))
        # In a stairwell the turns are a better guide than any guess at the height of a storey.
        stairwell = by_turn > 1 and self.total / by_turn <= storeys.tallest_storey
        floors = max(by_turn if stairwell else by_height, 1 + self._corridors(storeys))
        return max(1, min(floors, int(self.total / storeys.lowest_storey)))

    def _corridors(self, storeys: Storeys) -> int:
        """How many long, nearly level stretches on the way failed the flat-floor test."""
        low = storeys.lowest_storey
        return sum(
            self.length[first:stop].sum() >= CORRIDOR_LENGTH
            and low <= self.height[(first + stop) // 2] <= self.total - low
            for first, stop in runs(self.rise < LANDING_SHARE * self.usual_rise)
        )

    def _floors_by_turn(self) -> int:
        first, last = self.heading[self.rows[[0, -1]]]
        return max(1, 2 + int((abs(last - first) - SECOND_FLOOR_TURN) // (2 * np.pi)))

    def _cut(self, floors: int, storeys: Storeys) -> list[Array]:
        """The climbing strides of each floor. A floor can only be where there is a landing."""
        # On a landing a stride rises too little, or turns too much. Only walked strides count: a
        # slow moment while standing on an escalator is noise.
        level = self.rise < LANDING_SHARE * self.usual_rise
        spans = runs((level | np.r_[False, _corners(self.heading)]) & self.walked)
        spans = spans[(spans[:, 0] > self.rows[0]) & (spans[:, 1] <= self.rows[-1])]
        if not len(spans):
            # A spiral can pass a floor with no level stride. Only a tall one is taken to do so.
            tower = self.total > storeys.tallest_storey and self._floors_by_turn() > 1
            return np.array_split(self.rows, min(floors, len(self.rows)) if tower else 1)
        middles = spans.sum(axis=1) // 2
        heights = self.height[middles - 1]
        sizes = np.array([self.length[first:stop].sum() for first, stop in spans])
        bonus = np.minimum(sizes, 4) / 4  # m
        # In a stairwell each floor's first flight points the same way.
        onward = np.abs(self.heading[spans[:, 1]] - self.heading[self.rows[0]]) / (2 * np.pi)
        stairwell = floors > 1 and floors == self._floors_by_turn()
        cuts: list[int] = []
        below = 0.0
        for left in range(floors, 1, -1):
            room = np.minimum(heights - below, self.total - heights) >= storeys.least_rise
            if not room.any():
                break
            # Prefer a cut that shares the height out equally, and a long landing to a short one.
            cost = np.abs(heights - below - (self.total - below) / left) - bonus
            if stairwell:
                cost += 4 * np.abs(onward - len(cuts) - 1)  # a quarter turn weighs as a metre
            best = np.where(room, cost, np.inf).argmin()
            cuts.append(middles[best])
            below = heights[best]
        return [rows for rows in np.split(self.rows, np.searchsorted(self.rows, cuts)) if len(rows)]

    def _shape(self, rows: Array, classifier: Classifier | None = None) -> str | None:
        headings = self._flight_headings(rows)
        if len(headings) < MIN_STRIDES:
            return None
        if classifier is None:
            # A landing that goes straight on is no corner: an I may have several.
            landings = 1 + len(runs(_corners(headings)))
            return classify(headings, among=possible_shapes(landings), margin=SHAPE_MARGIN)
        shape = classifier(headings)
        if shape is not None and not (isinstance(shape, str) and shape in SHAPES):
            raise InputError(
                f"The classifier answered {shape!r}. Return None or one of {', '.join(SHAPES)}."
            )
        return shape and str(shape)

    def _flight_headings(self, rows: Array) -> Array:
        """The headings on the flights, the first 0. Level landings would add turns of their own."""
        rows = rows[self.walked[rows]]
        full = rows[self.rise[rows] >= LANDING_SHARE * self.usual_rise]
        if len(full):  # the strides onto and off the stairs point anywhere
            rows = rows[(rows >= full[0]) & (rows <= full[-1])]
        headings = self.heading[rows] - self.heading[rows[:1]]
        if len(headings) < MIN_STRIDES:
            return headings
        # People round a corner over several strides. Those in the middle belong to no flight.
        turns = np.diff(headings)
        bend = (turns - np.sign(turns) * np.quantile(np.abs(turns), 0.25)) / BEND_TURN
        rounding = (np.minimum(bend[:-1], bend[1:]) > 1) | (np.maximum(bend[:-1], bend[1:]) < -1)
        return headings[~np.r_[False, rounding, False]]


def _corners(headings: Array) -> Array:
    """For each pair of strides in a row, whether the turn between them stands out."""
    turns = np.abs(np.diff(headings))
    return turns > CORNER_TURN + (np.median(turns) if len(turns) else 0)
