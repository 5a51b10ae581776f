"""What is estimated on one walk. Nothing here holds the truth, so no method can be handed it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from scipy.spatial.transform import Rotation

from .. import foot, sensors, stairs, walk
from ..core import FloorChange, Plan, Recording, Steps, Track
from ..core._arrays import Array
from ..pipeline import estimate_track


@dataclass(frozen=True)
class Task:
    """What a method may know of a walk: `start` is x and y (m) at `start_time` (s)."""

    rec: Recording
    mount: str
    plan: Plan | None
    start: tuple[float, float]
    start_time: float
    seed: int

    def placed(self, track: Track) -> Track:
        """The track, shifted so that it passes through the known start."""
        x, y, _ = track.at(self.start_time)[0]
        return replace(track, xyz=track.xyz + [self.start[0] - x, self.start[1] - y, 0])


class Estimate:
    """Each stage's result: those in `given` as they are, and the others by the defaults, on demand.

    So any one stage can be replaced, and then be scored by anything that follows from it.
    """

    def __init__(self, task: Task, **given: Any) -> None:
        self.task, self.rec = task, task.rec
        self._own_headings = "headings" in given
        vars(self).update(given)  # a cached property is not worked out if its name is here

    @cached_property
    def steps(self) -> Steps:
        return walk.detect_steps(self.rec)

    @cached_property
    def lengths(self) -> Array:
        turns = self.rec.acc is not None and self.rec.gyro is not None
        attitude = self.attitude if turns else None
        return walk.step_lengths(self.rec, self.steps, self.task.mount, attitude=attitude)

    @cached_property
    def attitude(self) -> Rotation:
        return sensors.estimate_attitude(self.rec)

    @cached_property
    def headings(self) -> Array:
        return walk.step_headings(self.rec, self.steps, self.attitude, self.task.mount)

    @cached_property
    def stance(self) -> Array:
        return foot.detect_stance(self.rec)

    @cached_property
    def track(self) -> Track:
        """By dead reckoning alone: a map or GPS would hide what the stages did."""
        stages: dict[str, Any] = {"stance_detector": lambda rec: self.stance}
        if self.task.mount != "foot":
            stages = {
                "detector": lambda rec: self.steps,
                "length_model": lambda rec, steps: self.lengths,
                "attitude_filter": lambda rec: self.attitude,
            }
            if self._own_headings:
                stages["heading_model"] = lambda rec, steps, attitude: self.headings
        return self.task.placed(estimate_track(self.rec, self.task.mount, gps=False, **stages))

    @cached_property
    def distance(self) -> float:
        from_track = self.task.mount == "foot" or "track" in vars(self)
        return self.track.distance if from_track else float(self.lengths.sum())

    @cached_property
    def floor_changes(self) -> list[FloorChange]:
        return stairs.floor_changes(self.track)
