"""The stages that can be replaced: how each is called and checked, and what it is scored by."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from .. import foot, fusion, sensors, stairs, walk
from ..core import (
    Array,
    FloorChange,
    InputError,
    Plan,
    Recording,
    Steps,
    Track,
    Walk,
    check_attitude,
    finite_array,
)
from ..pipeline import estimate_track

Method = Callable[..., Any]
Results = dict[str, Any]
PHONES = ("hand", "pocket")
ANY_MOUNT = (*PHONES, "foot")


@dataclass(frozen=True)
class Stage:
    """call(method, estimate): runs a method, and gives its checked results by their names in
        `Estimate`.
    needs: the earlier results that it reads, which are not timed.
    measures: a walk is scored by the first of these groups for which it has any truth.
    also: measures that are added to that group, where the walk has their truth.
    others: measures that are used only when asked for.
    sets: the simulated and the real sets that suit it.
    on_request: it takes minutes, so the leaderboard runs it only when it is named.
    """

    call: Callable[[Any, Estimate], Results]
    measures: tuple[tuple[str, ...], ...]
    sets: tuple[str, ...]
    mounts: tuple[str, ...] = PHONES
    needs: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    on_request: bool = False

    @property
    def all_measures(self) -> list[str]:
        return [*(name for group in self.measures for name in group), *self.also, *self.others]


def mount_of(walk: Walk) -> str:
    """The mount to estimate with. In a bag or on an arm, as in a pocket, any edge may lead."""
    return walk.mount if walk.mount in ANY_MOUNT else "pocket"


def parameters_of(method: Method) -> list[str]:
    """The names that a function takes, less those that `functools.partial` has settled."""
    try:
        names = inspect.signature(method).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return []
    return [name for name in names if name not in getattr(method, "keywords", {})]


def _told(method: Method, known: Estimate, given: int, offers: tuple[str, ...] = ()) -> Method:
    """The method, with those facts of the walk that it names after its `given` arguments."""
    asked = set(parameters_of(method)[given:]) & {"mount", "seed", *offers}
    return partial(method, **{name: getattr(known, name) for name in asked})


def _call(method: Method, known: Estimate, *arguments: Any, offers: tuple[str, ...] = ()) -> Any:
    """The method's result for these `arguments`."""
    result = _told(method, known, len(arguments), offers)(*arguments)
    if result is None:
        raise InputError("The function returned nothing. Is a `return` missing?")
    return result


def _detector(method: Method, known: Estimate) -> Results:
    found = _call(method, known, known.rec)
    steps = found if isinstance(found, Steps) else Steps(finite_array("The result", found, None))
    first, last = known.rec.t[[0, -1]]
    if len(steps) and not first - 1 <= steps.t[0] <= steps.t[-1] <= last + 1:
        raise InputError(
            f"The steps run from {steps.t[0]:g} to {steps.t[-1]:g}, but the recording ends at "
            f"{last:.1f} s. Return times in seconds, not sample numbers."
        )
    return {"steps": steps}


def _length_model(method: Method, known: Estimate) -> Results:
    found, count = _call(method, known, known.rec, known.steps), len(known.steps)
    one_for_all = np.ndim(found) == 0
    return {"lengths": finite_array("The result", [found] * count if one_for_all else found, count)}


def _attitude_filter(method: Method, known: Estimate) -> Results:
    found = _call(method, known, known.rec)
    check_attitude("The result", found, len(known.rec))
    return {"attitude": found}


def _heading_model(method: Method, known: Estimate) -> Results:
    found = _call(method, known, known.rec, known.steps, known.attitude, offers=("plan",))
    return {"headings": finite_array("The result", found, len(known.steps))}


def _stance_detector(method: Method, known: Estimate) -> Results:
    found = finite_array("The result", _call(method, known, known.rec), len(known.rec))
    if not np.isin(found, (0, 1)).all():
        raise InputError("The result must be True or False for each rec.t. Apply a threshold.")
    return {"stance": found.astype(bool)}


def _likelihood(method: Method, known: Estimate, name: str = "map") -> Results:
    """Fuse with the method's evidence. Under the name "map" it takes the place of the plan's."""
    offers = ("plan", "rec")
    if parameters_of(method)[:1] in (["plan"], ["rec"]):  # it makes the likelihood for this walk
        source = _call(method, known, offers=offers)
    else:
        source = _told(method, known, 2, offers)
    each = source if isinstance(source, list | tuple) else [source]
    sources = [s if isinstance(s, fusion.Source) else fusion.Source(s) for s in each]
    sources = [s if s.name == "gps" else replace(s, name=name) for s in sources]
    fuse = partial(
        fusion.fuse, known.track, gps=known.rec.gps or None, seed=known.seed, progress=False
    )
    # A source needs a frame that is tied to the Earth. With no plan, a first run finds one.
    origin = fuse().origin if known.rec.gps and known.plan is None else None
    return {"track": fuse(plan=known.plan, sources=sources, origin=origin)}


def _stair_classifier(method: Method | None, known: Estimate) -> Results:
    classifier = None if method is None else _told(method, known, 1)
    return {"floor_changes": stairs.floor_changes(known.track, classifier=classifier)}


def _tracker(method: Method, known: Estimate) -> Results:
    track = _call(method, known, known.rec, offers=("plan", "start"))
    if not isinstance(track, Track):
        t, x, y = finite_array("The result (a Track, or rows of t, x and y)", track, None, 3).T
        track = Track(t, np.column_stack([x, y, 0 * t]), np.full(len(t), np.nan))
    finite_array("The track", track.xy, None, 2)
    # A plan or GPS may rightly have moved a track off the start that it was given.
    settled = "start" in parameters_of(method) and (known.plan is not None or bool(known.rec.gps))
    return {"track": track if settled else known.placed(track)}


BY_PATH = (("position error",), ("shape error",))
BY_TRACK = (*BY_PATH, ("loop gap", "distance error"))
PHONE_SETS = ("simulated-hand", "simulated-pocket")
COVERAGE = ("coverage error",)
# What the two stages that give evidence to the particle filter have in common.
EVIDENCE = Stage(
    _likelihood, BY_TRACK, ("simulated-office", "ilc2020-mall"), mounts=ANY_MOUNT, needs=("track",)
)

STAGES = {
    "detector": Stage(
        _detector,
        (("count error",), ("distance error",), *BY_PATH),
        (*PHONE_SETS, "oxford-steps"),
        others=("step error",),
    ),
    "length_model": Stage(
        _length_model,
        (("distance error",), *BY_PATH),
        (*PHONE_SETS, "ilc2020-mall", "tyrex-mocap"),
        needs=("steps",),
    ),
    "attitude_filter": Stage(
        _attitude_filter,
        (("heading error", "tilt error"), *BY_PATH, ("loop gap",)),
        ("simulated-hand", "tyrex-mocap", "tilt-broad", "ilc2020-mall"),
    ),
    "heading_model": Stage(
        _heading_model,
        (("direction error",), *BY_PATH, ("loop gap",)),
        (*PHONE_SETS, "tyrex-mocap", "ilc2020-mall"),
        needs=("steps", "attitude"),
    ),
    # The compass only turns a foot's track, and that is no fault of the stance detector.
    "stance_detector": Stage(
        _stance_detector,
        (*BY_TRACK[1:], ("stance error",)),
        ("simulated-foot", "foot-xio-loop", "foot-openshoe", "foot-llio-strides", "foot-gaitmap"),
        mounts=("foot",),
        others=("position error", "height error"),
    ),
    "likelihood": replace(EVIDENCE, others=COVERAGE),
    "source": replace(EVIDENCE, call=partial(_likelihood, name="source"), also=COVERAGE),
    "stair_classifier": Stage(
        _stair_classifier,
        (("stairs misnamed",),),
        ("simulated-stairs", "stairs-phone-advio", "foot-gaitmap"),
        mounts=ANY_MOUNT,
        needs=("track",),
    ),
    "tracker": Stage(
        _tracker,
        BY_TRACK,
        (*PHONE_SETS, "simulated-office", "ilc2020-mall", "tyrex-mocap", "rtk-backyard-walk"),
        mounts=ANY_MOUNT,
        also=("height error", "coverage error"),
    ),
    "wifi": Stage(_tracker, BY_PATH, ("wifi-floor",), also=COVERAGE, on_request=True),
    "loop_closure": Stage(
        _tracker, BY_PATH, ("hall-laps",), mounts=ANY_MOUNT, also=COVERAGE, on_request=True
    ),
    "odometry": Stage(
        _tracker, BY_TRACK, (*PHONE_SETS, "tyrex-carry"), also=COVERAGE, on_request=True
    ),
}
USUAL_STAGES = [name for name, stage in STAGES.items() if not stage.on_request]


def stage_called(name: str) -> Stage:
    if not isinstance(name, str) or name not in STAGES:
        raise InputError(
            f"There is no stage called {getattr(name, '__name__', name)!r}. Name the stage first: "
            f"one of {', '.join(STAGES)}."
        )
    return STAGES[name]


# --------------------------------------------------------------------------------------------------
# What is estimated on one walk. Nothing here holds the truth, so no method can be handed it.


@dataclass(eq=False)
class Estimate:
    """What a method may know of a walk, and each stage's result by the defaults, on demand.

    `start` is x and y (m) at `start_time` (s). With `given`, any one stage can be replaced, and
    then be scored by anything that follows from it.
    """

    rec: Recording
    mount: str
    plan: Plan | None
    start: tuple[float, float]
    start_time: float
    seed: int

    def given(self, **results: Any) -> Estimate:
        """A new estimate of the same walk, which takes these results as they are."""
        other = replace(self)
        vars(other).update(results)  # a cached property is not worked out if its name is here
        return other

    def placed(self, track: Track) -> Track:
        """The track, shifted so that it passes through the known start."""
        x, y, _ = track.at(self.start_time)[0]
        return replace(track, xyz=track.xyz + [self.start[0] - x, self.start[1] - y, 0])

    @cached_property
    def steps(self) -> Steps:
        return walk.detect_steps(self.rec)

    @cached_property
    def lengths(self) -> Array:
        turns = self.rec.acc is not None and self.rec.gyro is not None
        attitude = self.attitude if turns else None
        return walk.step_lengths(self.rec, self.steps, self.mount, attitude=attitude)

    @cached_property
    def attitude(self) -> Rotation:
        return sensors.estimate_attitude(self.rec)

    @cached_property
    def headings(self) -> Array:
        return walk.step_headings(self.rec, self.steps, self.attitude, self.mount)

    @cached_property
    def stance(self) -> Array:
        return foot.detect_stance(self.rec)

    @cached_property
    def track(self) -> Track:
        """By dead reckoning alone: a map or GPS would hide what the stages did."""
        stages: dict[str, Any] = {"stance_detector": lambda rec: self.stance}
        if self.mount != "foot":
            stages = {
                "detector": lambda rec: self.steps,
                "length_model": lambda rec, steps: self.lengths,
                "attitude_filter": lambda rec: self.attitude,
            }
            if "headings" in vars(self):
                stages["heading_model"] = lambda rec, steps, attitude: self.headings
        return self.placed(estimate_track(self.rec, self.mount, gps=False, **stages))

    @cached_property
    def distance(self) -> float:
        from_track = self.mount == "foot" or "track" in vars(self)
        return self.track.distance if from_track else float(self.lengths.sum())

    @cached_property
    def floor_changes(self) -> list[FloorChange]:
        return stairs.floor_changes(self.track)
