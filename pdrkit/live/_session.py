"""A source, the log, the tracker and the tags, joined up and run in the background.

Each batch is written to the log first, so that nothing is lost. It then waits in a `Queue` for its
turn, and a `Merger` puts its sensors on one time base for the `Tracker`. An item is stored as a
time alone, so its place follows every later correction of the track.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..core import Annotation, InputError, Plan, Track, as_array, check_type
from ..io import LogWriter
from ._source import Batch, Counts, Merger, Queue, Replay, Source
from ._tracker import Tracker
from ._way_back import Way, way_back

SILENCE = 3.0  # s without a batch, at the least, after which the connection counts as lost
ARM_LENGTH = 0.7  # m from the walker to what they put down


class Session:
    """Tracks what a source delivers, and remembers where things were put down.

    `start` and `stop` run it in the background, as does a `with` block; `run` waits for its end.

    Parameters
    ----------
    source : Source, optional
        A `Replay`, `SensorLogger` or `Phyphox`. With None, pass batches to `feed` yourself.
    plan : Plan, optional
        To draw on, and to find the way back around its walls.
    log : str, Path, bool or None
        The file that samples and tags go to as they arrive. An existing file is left alone, and the
        name gets a number. True names it after the time, False keeps none, and None keeps one for a
        phone but not for a replay.
    **tracking
        `mount`, `start`, `heading`, `height` and `step_model`, as for `Tracker`.

    Attributes
    ----------
    tracker : Tracker
        The tracker that it feeds.
    counts
        How many batches came, and how many of them were repeated, late or missing.

    Notes
    -----
    After Daum (2015), section 4.5. Chapter 07 teaches it.

    Examples
    --------
    >>> import math
    >>> from pdrkit import live, sim
    >>> rec = sim.simulate(sim.Route().pause(1).walk(6).pause(1)).rec
    >>> session = live.Session(live.Replay(rec, speed=math.inf)).run()
    >>> keys = session.tag("keys", t=0)
    >>> print(session.way_back("keys"))
    1. Turn round and walk 6 m.
    2. Look around: it should be here.
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        plan: Plan | None = None,
        log: str | Path | bool | None = None,
        **tracking: Any,
    ) -> None:
        if source is not None and not hasattr(source, "run"):
            raise InputError(
                f"A {type(source).__name__} is not a source. Pass live.Replay(rec), "
                "live.SensorLogger() or live.Phyphox(address)."
            )
        check_type("plan", plan, Plan | None, "a plan from pdrkit.read_plan")
        self.source, self.plan, self._tracking = source, plan, tracking
        self._wanted_log = not isinstance(source, Replay | None) if log is None else log
        self._lock = threading.RLock()
        # For the view: set by whatever changes the picture, and called on each start.
        self._changed = threading.Event()
        self._on_start: Callable[[], None] = lambda: None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._reset()

    def _reset(self) -> None:
        self.tracker = Tracker(**self._tracking)
        self.counts = Counts()
        self._queue, self._merger = Queue(self.counts), Merger()
        self._writer: LogWriter | None = None
        self._tags: list[Annotation] = []  # on the source's clock
        self._zero: float | None = None  # the source's clock at the first sample
        self._newest = 0.0  # and at the last
        self._last_batch: float | None = None  # the wall clock at the last batch
        self._silence = SILENCE
        self._finished, self._failure, self._log_failure = False, "", ""

    def start(self) -> Self:
        """Start or resume, without waiting. After a replay has ended it begins afresh."""
        if self.source is None:
            raise InputError("This session has no source to start. Pass batches to its feed.")
        with self._lock:
            if self.running:
                return self
            if self._finished:
                self._reset()
            self._open_log()
            try:
                self.source.open()
            except InputError:
                self._drop_empty_log()
                raise
            self._stopping.clear()
            self._last_batch, self._failure = None, ""
            self._thread = threading.Thread(
                target=self._work, args=(self.source,), name="pdrkit live", daemon=True
            )
            self._thread.start()
        self._on_start()
        return self

    def stop(self) -> None:
        """Stop, give up the port and the thread, and track whatever was still waiting."""
        self._stopping.set()
        if self._thread is not None:
            self._thread.join()
        self._finish()

    def run(self) -> Self:
        """Start, and wait until the source ends or the user interrupts."""
        with self:
            while self._thread is not None and self.running:
                self._thread.join(0.2)  # in short waits, as Windows cannot interrupt a long one
        if self._failure:
            raise InputError(self._failure)
        return self

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *error: object) -> None:
        self.stop()

    def feed(self, batch: Batch) -> None:
        """Log a batch and track it, whether it is on time, late or repeated.

        Parameters
        ----------
        batch : Batch
            Readings and tags that arrived together.
        """
        with self._lock:
            now = time.monotonic()
            self.counts.reconnections += self._is_silent(now)
            self._last_batch = now
            if batch.streams or batch.tags or batch.number is not None:
                self.counts.batches += 1
                if self._queue.put(batch, now):
                    self.counts.ragged += batch.ragged
                    self._keep(batch)
            self._track(now)

    def tag(self, name: str, t: float | None = None) -> Item:
        """Note that something was put down.

        Parameters
        ----------
        name : str
            What to call it. Case is ignored, and the latest tag of a name wins.
        t : float, optional
            When, in s into the walk. By default it is the time of the newest sample.

        Returns
        -------
        Item
            Its place, as far as it is known now.
        """
        if not isinstance(name, str) or not name.strip():
            raise InputError("An item needs a name, such as keys.")
        with self._lock:
            if self._zero is None:
                raise InputError("No samples have come yet, so there is no place to tag.")
            if t is not None and not 0 <= as_array("t", t) <= self.duration + 1:
                raise InputError(
                    f"t must lie within the walk, 0 to {self.duration:.1f} s; got {t}."
                )
            moment = self._newest if t is None else self._zero + t
            self._keep(Batch({}, (Annotation(moment, name),)))
            self._changed.set()
            return self.where(self._tags[-1].text)

    @property
    def track(self) -> Track:
        """The walk so far."""
        with self._lock:
            if len(self._queue):  # their wait may have run out with no batch to notice it
                self._track(time.monotonic())
            return self.tracker.track

    @property
    def items(self) -> dict[str, Item]:
        """Everything that has been tagged, by name."""
        with self._lock:
            zero = self._zero
            if zero is None or not self._tags:
                return {}
            items, track = {}, self.tracker.track
            for tagged, name in sorted(self._tags):
                t = tagged - zero
                x, y, _ = track.at(t)[0].tolist()
                radius = float(np.hypot(self.tracker.radius(t), ARM_LENGTH))
                items[name.casefold()] = Item(name, t, x, y, radius)  # the latest tag wins
            return {item.name: item for item in items.values()}

    def where(self, name: str) -> Item:
        """Look up where something was last put down.

        Parameters
        ----------
        name : str
            The name that it was tagged with, in any case.

        Returns
        -------
        Item
            Its place and time, and how sure that place is.
        """
        items = self.items
        for item in items.values():
            if item.name.casefold() == str(name).strip().casefold():
                return item
        known = f"Tagged so far: {', '.join(items)}." if items else "Tag it when you put it down."
        raise InputError(f"Nothing called {name!r} has been tagged. {known}")

    def way_back(self, name: str, method: str = "shortcut") -> Way:
        """Find the way from here to an item.

        Parameters
        ----------
        name : str
            The name that it was tagged with.
        method : {"retrace", "shortcut", "plan"}
            As in `live.way_back`.

        Returns
        -------
        Way
            Its points and instructions.
        """
        with self._lock:
            track, item = self.track, self.where(name)
        return way_back(track, item.t, method, self.plan)

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the newest."""
        return 0.0 if self._zero is None else self._newest - self._zero

    @property
    def log(self) -> Path | None:
        """The file that is being written."""
        return self._writer.path if self._writer else None

    @property
    def running(self) -> bool:
        """Whether the source is being listened to."""
        return self._thread is not None and self._thread.is_alive()

    @property
    def state(self) -> str:
        """One of "waiting", "receiving", "connection lost", "stopped", "finished" and "failed"."""
        if not self.running:
            return "failed" if self._failure else "finished" if self._finished else "stopped"
        if self._last_batch is None:
            return "waiting"
        return "connection lost" if self._is_silent(time.monotonic()) else "receiving"

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know or put right."""
        notes = [self._failure, self._log_failure, self.source.problem if self.source else ""]
        if self.counts.late and self.log:
            notes.append("The late batches are in the log: replay it for the whole walk.")
        return (*filter(None, notes), *self.tracker.notes)

    def __str__(self) -> str:
        return (
            f"{self.state}: {len(self.tracker)} steps, {self.tracker.distance:.1f} m, "
            f"{clock(self.duration)}"
        )

    def __repr__(self) -> str:
        return f"Session({self})"

    def _work(self, source: Source) -> None:
        try:
            source.run(self.feed, self._stopping)
            self._finished = not self._stopping.is_set()
        except InputError as error:
            self._failure = str(error)
        except Exception as error:
            self._failure = f"{source.name} failed ({type(error).__name__}: {error})."
            raise
        finally:
            self._finish()

    def _finish(self) -> None:
        with self._lock:
            self._track(np.inf)
            self._drop_empty_log()

    def _is_silent(self, now: float) -> bool:
        return self._last_batch is not None and now - self._last_batch > self._silence

    def _keep(self, batch: Batch) -> None:
        tags = []
        for t, name in batch.tags:
            # Half an emoji is valid JSON, but cannot be printed or sent to a browser.
            name = name.strip().encode(errors="replace").decode()
            tags.append(Annotation(float(t), name or f"item {len(self._tags) + 1}"))
            self._tags.append(tags[-1])
        self._open_log()
        try:
            if self._writer:
                self._writer.write(batch.streams, tags, batch.sign)
        except OSError as error:
            self._log_failure = f"Warning: the log has lost readings ({error.strerror})."

    def _track(self, now: float) -> None:
        for batch in self._queue.take(now):
            if batch.sign is not None:
                self._merger.put(batch)
        t, acc, gyro, mag = self._merger.take(everything=now == np.inf)
        if len(t):
            self._zero = float(t[0]) if self._zero is None else self._zero
            self._newest = float(t[-1])
            # An app can be set to send seldom, which is not a lost connection.
            self._silence = max(SILENCE, min(2 * (t[-1] - t[0]), 2 * self._silence))
            self.tracker.update(t - self._zero, acc, gyro, mag)
        self._changed.set()

    def _open_log(self) -> None:
        if self._writer is None and self._wanted_log:
            timed = time.strftime("walk-%Y%m%d-%H%M%S.pdrlog")
            path = timed if self._wanted_log is True else self._wanted_log
            self._writer = LogWriter(path, self.source.name if self.source else "batches")

    def _drop_empty_log(self) -> None:
        if self._writer and not self._writer.lines:
            self._writer.path.unlink(missing_ok=True)
            self._writer = None


@dataclass(frozen=True)
class Item:
    """Something that was put down.

    Attributes
    ----------
    name : str
        As it was tagged.
    t : float
        When, in s into the walk.
    x, y : float
        Where, in m.
    radius : float
        In m. Nineteen times in twenty it should lie this near, given that the start is right.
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
