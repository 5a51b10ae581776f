"""From batches as a network delivers them to samples as the tracker wants them."""

import re
from dataclasses import dataclass

import numpy as np

from ..core._arrays import Array, interpolate
from ..core.signals import MAX_GAP
from ..io._clock import drop_stale_ends
from ..io._log import Stream
from ._source import Batch

PATIENCE = 2.0  # s for which later batches wait for one that is missing
MOST_WAITING = 200  # batches
LONGEST_LAG = 2.0  # s by which a sensor may trail the accelerometer before it counts as silent
MOST_SPARE_ROWS = 5000  # of a sensor, kept for an acceleration that has not come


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
        self._run: str | None = None
        self._next: dict[str, int] = {}  # for each run, the number whose turn it is
        self._given_up: list[tuple[str, range, bool]] = []  # and whether counted as missing
        self._waiting: dict[int, tuple[float, Batch]] = {}
        self._ready: list[Batch] = []

    def put(self, batch: Batch, now: float) -> bool:
        """Take a batch that came at `now` (s), and say whether it is new."""
        number, run = batch.number, batch.run
        if number is None:
            self._ready.append(batch)
            return True
        if number < self._next.get(run, 0):
            return self._is_late(run, number)
        if run != self._run:  # the phone has begun another recording
            self._release(np.inf)
            self._run = run
            self._next.setdefault(run, 0)
        if number in self._waiting:
            self._counts.repeated += 1
            return False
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
        while self._waiting and self._run is not None:
            expected, first = self._next[self._run], min(self._waiting)
            if first > expected:
                waited = now - min(came for came, _ in self._waiting.values())
                if waited < PATIENCE and len(self._waiting) < MOST_WAITING:
                    return
                # What the phone sent before we were listening is not missing.
                self._given_up.append((self._run, range(expected, first), expected > 0))
                self._counts.missing += first - expected if expected else 0
            self._ready.append(self._waiting.pop(first)[1])
            self._next[self._run] = first + 1

    def _is_late(self, run: str, number: int) -> bool:
        for i, (its_run, hole, counted) in enumerate(self._given_up):
            if its_run == run and number in hole:
                rest = (range(hole.start, number), range(number + 1, hole.stop))
                self._given_up[i : i + 1] = [(run, part, counted) for part in rest if part]
                self._counts.missing -= counted
                self._counts.late += 1
                return True
        self._counts.repeated += 1
        return False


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
        alive = [t for t in self._newest.values() if t >= self._newest["acc"] - LONGEST_LAG]
        count = len(acc) if everything else np.searchsorted(acc[:, 0], min(alive), "right")
        t, values, self._rows["acc"] = acc[:count, 0], acc[:count, 1:], acc[count:]
        gravity, gyro, mag = (self._at(t, name) for name in ("gravity", "gyro", "mag"))
        return t, values if self._with_gravity else values + gravity, gyro, mag

    def _at(self, t: Array, name: str) -> Array:
        rows = self._rows[name]
        if not len(t) or not len(rows):
            self._rows[name] = rows[-MOST_SPARE_ROWS:]
            return np.full((len(t), 3), np.nan)
        after = np.searchsorted(rows[:, 0], t)
        neighbours = rows[np.clip([after - 1, after], 0, len(rows) - 1), 0]
        near = np.abs(neighbours - t).min(axis=0) <= MAX_GAP / 2
        self._rows[name] = rows[max(0, after[-1] - 1) :]
        return np.where(near[:, None], interpolate(t, rows[:, 0], rows[:, 1:]), np.nan)
