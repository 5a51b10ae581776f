"""What every source of live samples has in common, and the simplest one: a replay.

A `Source` delivers each `Batch` as it gets it. A network may repeat, reorder or lose batches, and a
phone times each sensor on its own, so the second half of the file makes one ordered series of
samples from them.
"""

from __future__ import annotations

import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from threading import Event
from typing import Protocol

import numpy as np

from ..core import Annotation, Array, InputError, Recording, as_array, check_choice, interpolate
from ..core.signals import MAX_GAP
from ..io import WIDTHS, Stream, drop_stale_ends
from ..walk import acceleration

REPLAY_PERIOD = 0.1  # s on the wall clock between batches
MAX_BATCH_TIME = 5.0  # s of the recording


@dataclass(frozen=True, eq=False)
class Batch:
    """Readings that arrived together. All times are in s, on one clock of the source's choice.

    Attributes
    ----------
    streams : mapping of str to ndarray
        For each sensor, rows of a time and the readings. "acc" (or else "linear_acc" and
        "gravity"), "gyro" and "mag" are tracked; "pressure" and "orientation" are only logged.
    tags : tuple of Annotation
        The names of items, each with the time at which it was put down.
    number : int or None
        Counts up from 0 within one `run`, if the source numbers its batches.
    run : str
        Names the recording on the phone that the batch belongs to.
    sign : {"android", "ios", None}
        "android" if a phone lying face up reads +g, "ios" if -g, None if there is no telling.
    ragged : bool
        Whether incomplete rows had to be left out.

    Examples
    --------
    >>> from pdrkit import live
    >>> batch = live.Batch({"acc": [[0.00, 0, 0, 9.8], [0.01, float("nan"), 0, 9.8]]})
    >>> len(batch.streams["acc"]), batch.ragged
    (1, True)
    """

    streams: Mapping[str, Array]
    tags: tuple[Annotation, ...] = ()
    _: KW_ONLY
    number: int | None = None
    run: str = ""
    sign: str | None = "android"
    ragged: bool = False

    def __post_init__(self) -> None:
        streams, ragged = {}, self.ragged
        for name, rows in self.streams.items():
            check_choice("stream", name, WIDTHS)
            if len(rows):
                rows = as_array(name, rows, None, 1 + WIDTHS[name])
                whole = (np.abs(rows[:, 1:]) < 1e7).all(axis=1) & (np.abs(rows[:, 0]) < 1e11)
                ragged |= not whole.all()
                if whole.any():
                    streams[name] = rows[whole][np.argsort(rows[whole, 0], kind="stable")]
        object.__setattr__(self, "streams", streams)
        object.__setattr__(self, "ragged", ragged)


class Source(Protocol):
    """Where samples come from. Any object with these two attributes and two methods will do.

    Attributes
    ----------
    name : str
        What to call it.
    problem : str
        What the user should put right just now, or "".
    """

    name: str
    problem: str

    def open(self) -> None:
        """Get ready, quickly, or raise an InputError."""

    def run(self, deliver: Callable[[Batch], None], stopping: Event) -> None:
        """Deliver batches until told to stop or they run out, then release what `open` took.

        Parameters
        ----------
        deliver : callable
            To be called with each `Batch`.
        stopping : threading.Event
            Is set when the session stops.
        """


class Replay:
    """A source that plays a recording as a phone would send it.

    Parameters
    ----------
    rec : Recording
        It needs the accelerometer. Its annotations tag items.
    speed : float
        1 is real time, and `math.inf` as fast as the computer can.
    """

    def __init__(self, rec: Recording, speed: float = 1.0) -> None:
        if not as_array("speed", speed) > 0:
            raise InputError(f"speed must be above 0, where 1 is real time; got {speed}.")
        sensors = {"acc": acceleration(rec, "live tracking"), "gyro": _turn_rate(rec)}
        sensors |= {"mag": rec.mag, "pressure": rec.pressure}
        self.name, self.problem, self.speed = f"replay of {rec.name}", "", float(speed)
        self._t, self._tags = rec.t, rec.annotations
        self._streams = {
            name: np.column_stack([rec.t, values])
            for name, values in sensors.items()
            if values is not None
        }
        self._played = 0  # samples

    def open(self) -> None:
        """Go on from where it was stopped, or from the beginning once it has ended."""
        self._played %= len(self._t)

    def run(self, deliver: Callable[[Batch], None], stopping: Event) -> None:
        """Deliver ten batches a second.

        Parameters
        ----------
        deliver, stopping
            As in `Source.run`.
        """
        t, span = self._t, min(REPLAY_PERIOD * self.speed, MAX_BATCH_TIME)
        until, due = t[self._played], time.monotonic()
        while self._played < len(t):
            due += span / self.speed
            if stopping.wait(max(0.0, due - time.monotonic())):
                return
            until = max(until + span, t[self._played] if self.speed == np.inf else -np.inf)
            start, stop = self._played, int(np.searchsorted(t, until, "right"))
            after = t[start - 1] if start else -np.inf
            upto = t[stop - 1] if stop < len(t) else np.inf
            tags = tuple(tag for tag in self._tags if after < tag.t <= upto)
            deliver(Batch({name: rows[start:stop] for name, rows in self._streams.items()}, tags))
            self._played = stop


def _turn_rate(rec: Recording) -> Array | None:
    """The gyroscope, or else the turn rate (n, 3) that the phone's own orientation implies."""
    if rec.gyro is not None or rec.orientation is None or len(rec) < 2:
        return rec.gyro
    turns = (rec.orientation[:-1].inv() * rec.orientation[1:]).as_rotvec()
    return np.vstack([np.zeros(3), turns / np.diff(rec.t)[:, None]])


# --------------------------------------------------------------------------------------------------
# From batches as a network delivers them to samples as the tracker wants them.


REORDER_TIMEOUT = 2.0  # s for which later batches wait for one that is missing
MAX_WAITING = 200  # batches
MAX_LAG = 2.0  # s by which a sensor may trail the accelerometer before it counts as silent
MAX_SPARE_ROWS = 5000  # of a sensor, kept for an acceleration that has not come


@dataclass
class Counts:
    """What happened to the batches.

    batches: all that came. repeated: came before, and were ignored. out_of_order: were overtaken,
    and put back in their place. late: came after the tracker had gone on, and are only in the log.
    missing: never came. ragged: had incomplete rows. reconnections: silences that came to an end.
    """

    batches: int = 0
    repeated: int = 0
    out_of_order: int = 0
    late: int = 0
    missing: int = 0
    ragged: int = 0
    reconnections: int = 0

    def __str__(self) -> str:
        counts = (f"{n} {name.replace('_', ' ')}" for name, n in vars(self).items() if n)
        return re.sub(r"\b1 (batch|reconnection)e?s", r"1 \1", ", ".join(counts)) or "no batches"


class Queue:
    """Puts numbered batches in order, waiting a little for those that are missing."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._run = ""
        self._seen: dict[str, set[int]] = defaultdict(set)  # for each run, the numbers that came
        self._passed: dict[str, range] = {}  # and, from the first on, those whose turn is over
        self._waiting: dict[int, tuple[float, Batch]] = {}
        self._ready: list[Batch] = []

    def put(self, batch: Batch, now: float) -> bool:
        """Take a batch that came at `now` (s), and say whether it is new."""
        number, run = batch.number, batch.run
        if number is None:
            self._ready.append(batch)
            return True
        if number in self._seen[run]:
            self._counts.repeated += 1
            return False
        self._seen[run].add(number)
        passed = self._passed.get(run, range(0))
        if number < passed.stop:
            self._counts.late += 1
            self._counts.missing -= number in passed
            return True
        if run != self._run:  # the phone has begun another recording
            self._release(np.inf)
            self._run = run
        self._counts.out_of_order += number < max(self._waiting, default=0)
        self._waiting[number] = (now, batch)
        return True

    def __len__(self) -> int:
        """How many batches are waiting."""
        return len(self._waiting)

    def take(self, now: float) -> list[Batch]:
        """The batches whose turn has come by `now`."""
        self._release(now)
        ready, self._ready = self._ready, []
        return ready

    def _release(self, now: float) -> None:
        while self._waiting:
            first, passed = min(self._waiting), self._passed.get(self._run, range(0))
            waited = now - min(came for came, _ in self._waiting.values())
            if first > passed.stop and waited < REORDER_TIMEOUT and len(self) < MAX_WAITING:
                return
            # What the phone sent before we were listening is not missing.
            passed = passed or range(first, first)
            self._counts.missing += first - passed.stop
            self._passed[self._run] = range(passed.start, first + 1)
            self._ready.append(self._waiting.pop(first)[1])


class Merger:
    """Puts sensors that each keep their own times on the times of the acceleration."""

    def __init__(self) -> None:
        self._rows = {name: np.empty((0, 4)) for name in ("acc", "gravity", "gyro", "mag")}
        self._newest = dict.fromkeys(self._rows, -np.inf)
        self._with_gravity = True

    def put(self, batch: Batch) -> None:
        """Take a batch. Rows that are no newer than those before them are left out."""
        streams = dict(batch.streams)
        if "acc" in streams:
            self._with_gravity = True
        elif "linear_acc" in streams and (np.isinf(self._newest["acc"]) or not self._with_gravity):
            self._with_gravity, streams["acc"] = False, streams["linear_acc"]
        for name in self._rows.keys() & streams.keys():
            fresh = drop_stale_ends(Stream(name, streams[name][:, 0], streams[name]), []).values
            fresh = fresh[fresh[:, 0] > self._newest[name]]
            fresh = fresh[np.diff(fresh[:, 0], prepend=-np.inf) > 0]
            if batch.sign == "ios" and name in ("acc", "gravity"):
                fresh = fresh * [1, -1, -1, -1]
            if len(fresh):
                self._rows[name] = np.vstack([self._rows[name], fresh])
                self._newest[name] = fresh[-1, 0]

    def take(self, everything: bool = False) -> tuple[Array, Array, Array, Array]:
        """t, acc, gyro and mag as far as all sensors have got. A missing reading is NaN."""
        acc = self._rows["acc"]
        alive = [t for t in self._newest.values() if t >= self._newest["acc"] - MAX_LAG]
        count = len(acc) if everything else np.searchsorted(acc[:, 0], min(alive), "right")
        t, values, self._rows["acc"] = acc[:count, 0], acc[:count, 1:], acc[count:]
        gravity, gyro, mag = (self._at(t, name) for name in ("gravity", "gyro", "mag"))
        return t, values if self._with_gravity else values + gravity, gyro, mag

    def _at(self, t: Array, name: str) -> Array:
        rows = self._rows[name]
        if not len(t) or not len(rows):
            self._rows[name] = rows[-MAX_SPARE_ROWS:]
            return np.full((len(t), 3), np.nan)
        after = np.searchsorted(rows[:, 0], t)
        neighbours = rows[np.clip([after - 1, after], 0, len(rows) - 1), 0]
        near = np.abs(neighbours - t).min(axis=0) <= MAX_GAP / 2
        self._rows[name] = rows[max(0, after[-1] - 1) :]
        return np.where(near[:, None], interpolate(t, rows[:, 0], rows[:, 1:]), np.nan)
