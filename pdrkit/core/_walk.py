"""A recording together with what is known about it."""

from dataclasses import KW_ONLY, dataclass

from ._plan import Plan
from ._recording import Recording
from ._truth import Truth


@dataclass(frozen=True, eq=False)
class Walk:
    """What the simulator and the data sets return: `rec` to estimate from, `truth` to score by.

    `mount` is where the sensor was: "hand", "pocket" and "foot" are what `estimate_track` takes;
    real data sets also have others, such as "bag".
    """

    rec: Recording
    truth: Truth
    _: KW_ONLY
    plan: Plan | None = None
    mount: str = "hand"
    name: str = "walk"
