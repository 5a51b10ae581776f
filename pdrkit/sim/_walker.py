"""Who walks."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..core.frames import GRAVITY
from ._checks import generator, number, whole


@dataclass(frozen=True)
class Walker:
    """A person's build and gait. The default is an average adult at a comfortable pace.

    height: m.
    cadence: steps a second at the usual pace.
    step_length: m at the usual pace; None leaves it to the person's legs and habit.
    asymmetry: the share by which right steps are longer, slower and harder than the mean.
    variation: the spread of step lengths, as a share; durations vary a little less.
    person: picks the habits that no estimator is told, such as how much the body bounces and how
        hard the heel lands. They stay the same from walk to walk; person 0 is average in all.
    halting: from 0 for a flowing gait to 1 for one that nearly stops on each foot, as slow ones do.
    arm_swing: rad each way, for the mount "swinging"; None leaves it to the person's habit.
    """

    height: float = 1.75
    cadence: float = 1.8
    step_length: float | None = None
    _: KW_ONLY
    asymmetry: float = 0.02
    variation: float = 0.03
    person: int = 0
    halting: float = 0.0
    arm_swing: float | None = None

    def __post_init__(self) -> None:
        number("height", self.height, "m", 0.8, 2.5)
        number("cadence", self.cadence, "steps a second", 0.5, 4)
        if self.step_length is not None:
            number("step_length", self.step_length, "m", 0.15, 2)
        number("asymmetry", self.asymmetry, "share", -0.3, 0.3)
        number("variation", self.variation, "share", 0, 0.15)
        whole("person", self.person, 0)
        number("halting", self.halting, "share", 0, 1)
        if self.arm_swing is not None:
            number("arm_swing", self.arm_swing, "rad, not degrees", 0, 1)

    @classmethod
    def slow(cls, **changes: Any) -> Walker:
        """Halting, irregular steps at 0.5 m/s, as of someone who reads while walking."""
        return replace(cls(cadence=1.0, step_length=0.5, variation=0.1, halting=1.0), **changes)

    @classmethod
    def elderly(cls, **changes: Any) -> Walker:
        """Short, uneven steps at 0.7 m/s. Keywords replace the preset's values."""
        usual = cls(1.62, cadence=1.5, step_length=0.47, asymmetry=0.06, variation=0.06)
        return replace(usual, **changes)

    @classmethod
    def strolling(cls, **changes: Any) -> Walker:
        """An adult in no hurry, at 1.0 m/s."""
        return replace(cls(cadence=1.6, step_length=0.63, variation=0.04), **changes)

    @classmethod
    def brisk(cls, **changes: Any) -> Walker:
        """A fast walk, at 1.8 m/s."""
        return replace(cls(cadence=2.1, step_length=0.86), **changes)

    @classmethod
    def running(cls, **changes: Any) -> Walker:
        """An easy run, at 3.0 m/s."""
        return replace(cls(cadence=2.7, step_length=1.11), **changes)


def leg_length(walker: Walker) -> float:
    """From the ground to the hip, in m."""
    return 0.53 * walker.height


def habit(walker: Walker, name: str, spread: float) -> float:
    """A factor near 1 that is this person's own, with the relative `spread` between people."""
    if walker.person == 0:
        return 1.0
    return float(np.exp(spread * np.clip(generator(walker.person, name).normal(), -2, 2)))


def usual_step(walker: Walker) -> float:
    """The mean step length at the usual pace, in m."""
    if walker.step_length is not None:
        return walker.step_length
    # Comfortable speed grows with the root of the leg's length (a Froude number of 0.18).
    speed = np.sqrt(0.18 * GRAVITY * leg_length(walker))
    return float(speed / Walker.cadence * habit(walker, "reach", 0.07))
