"""What every source of live samples has in common, and the simplest one: a replay."""

import time
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from threading import Event
from typing import Protocol

import numpy as np

from ..core import Annotation, InputError, Recording
from ..core._arrays import Array, as_array
from ..io._live_log import WIDTHS
from ..walk._bounce import acceleration

REPLAY_PERIOD = 0.1  # s on the wall clock between batches
LONGEST_BATCH = 5.0  # s of the recording


@dataclass(frozen=True, eq=False)
class Batch:
    """Readings that arrived together. All times are in s, on one clock of the source's choice.

    streams: for each sensor, rows of a time and the readings. "acc" (or else "linear_acc" and
        "gravity"), "gyro" and "mag" are tracked; "pressure" and "orientation" are only logged.
    tags: the names of items, each with the time at which it was put down.
    number: counts up from 0 within one `run`, if the source numbers its batches.
    sign: "android" if a phone lying face up reads +g, "ios" if -g, None if there is no telling.
    ragged: whether the source had to leave incomplete rows out.
    """

    streams: Mapping[str, Array]
    tags: tuple[Annotation, ...] = ()
    _: KW_ONLY
    number: int | None = None
    run: str = ""
    sign: str | None = "android"
    ragged: bool = False

    def __post_init__(self) -> None:
        if unknown := set(self.streams) - set(WIDTHS):
            raise InputError(f"A batch has no stream {unknown.pop()!r}. Use {', '.join(WIDTHS)}.")
        streams, ragged = {}, self.ragged
        for name, rows in self.streams.items():
            if len(rows):
                rows = as_array(name, rows, None, 1 + WIDTHS[name])
                whole = (np.abs(rows[:, 1:]) < 1e7).all(axis=1) & (np.abs(rows[:, 0]) < 1e11)
                ragged |= not whole.all()
                if whole.any():
                    streams[name] = rows[whole][np.argsort(rows[whole, 0], kind="stable")]
        object.__setattr__(self, "streams", streams)
        object.__setattr__(self, "ragged", ragged)


class Source(Protocol):
    """Where samples come from. Any object with these four members will do.

    name: what to call it. problem: what the user should put right just now, or "".
    """

    name: str
    problem: str

    def open(self) -> None:
        """Get ready, quickly, or raise an InputError."""

    def run(self, deliver: Callable[[Batch], None], stopping: Event) -> None:
        """Deliver batches until `stopping` is set or they run out, then let go of it all."""


class Replay:
    """Plays a recording as a phone would send it. Its annotations tag items.

    speed: 1 is real time, and `math.inf` as fast as the computer can.
    """

    def __init__(self, rec: Recording, speed: float = 1.0) -> None:
        if not isinstance(rec, Recording):
            raise InputError(f"rec is a {type(rec).__name__}. Open a recording with pdrkit.read.")
        if not as_array("speed", speed) > 0:
            raise InputError(f"speed must be above 0, where 1 is real time; got {speed}.")
        self.name, self.problem, self.speed = f"replay of {rec.name}", "", float(speed)
        sensors = {"acc": acceleration(rec, "live tracking"), "gyro": _turn_rate(rec)}
        sensors |= {"mag": rec.mag, "pressure": rec.pressure}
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
        """Deliver ten batches a second."""
        t, span = self._t, min(REPLAY_PERIOD * self.speed, LONGEST_BATCH)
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
