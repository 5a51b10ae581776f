"""A cloud of particles, the sources that weigh it, and resampling."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core._arrays import Array, freeze_fields

RESAMPLING = ("systematic", "multinomial")


@dataclass(frozen=True, eq=False, repr=False)
class Cloud:
    """The N particles at the moment of a reading, as a source sees them. Do not write to them.

    t: s on the recording's clock.
    xy: (N, 2) m east and north. During a step, the particles are part of the way along it.
    previous_xy: (N, 2) m, where each particle began this step.
    heading_bias: (N,) rad, what each particle adds to the dead-reckoned heading.
    scale: (N,) what each particle multiplies the dead-reckoned step length by.
    reckoned_heading: rad, the dead-reckoned heading at `t`.
    walking: whether the walker is taking a step, or standing.
    memory: for a source to keep numbers in, or arrays with a row a particle, which follow their
        particles through resampling. A restart empties it. Replace an array rather than change it.
    """

    t: float
    xy: Array
    previous_xy: Array
    heading_bias: Array
    scale: Array
    reckoned_heading: float = 0.0
    walking: bool = True
    memory: dict[str, Any] = field(default_factory=dict)

    @property
    def heading(self) -> Array:
        """Each particle's walking direction, (N,) rad anticlockwise from east, not wrapped."""
        return self.reckoned_heading + self.heading_bias

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        return f"Cloud({len(self)} particles at {self.t:.1f} s)"


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """Evidence about where the walker is.

    log_likelihood(cloud, i): how well each particle explains reading i, (N,), up to a constant.
        Minus infinity rules a particle out, and None passes the reading over.
    t: (m,) s, the time of each reading. None means once after each step, and i counts the steps.
    name: "map" and "gps" take the place of the sources that `fuse` makes for its plan and fixes.
    restart(cloud, weights, i): asked after a step that held readings, with the last of them. It
        returns None, or x, y and a spread (m) at which the filter is to begin afresh.
    """

    log_likelihood: Callable[[Cloud, int], ArrayLike | None]
    t: Array | None = None
    _: KW_ONLY
    name: str = "source"
    restart: Callable[[Cloud, Array, int], tuple[float, float, float] | None] | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,))
        if not callable(self.log_likelihood):
            raise InputError("A source needs a function: log_likelihood(cloud, i).")
        if self.t is not None and not np.isfinite(self.t).all():
            raise InputError(f"{self.name}: some times are not finite. Drop those readings.")

    def __repr__(self) -> str:
        when = "at every step" if self.t is None else f"{len(self.t)} readings"
        return f"Source({self.name!r}: {when})"


def effective_share(weights: ArrayLike) -> float:
    """1 / (N Σw²) for weights scaled to add up to one: 1 if all are equal, 1/N if one has all."""
    weights = np.asarray(weights, dtype=float)
    return float(weights.sum() ** 2 / (len(weights) * (weights @ weights)))


def resample(
    weights: ArrayLike,
    rng: np.random.Generator,
    *,
    method: str = "systematic",
    count: int | None = None,
) -> Array:
    """Indices, rising, of `count` particles (by default as many) drawn in proportion to weight.

    "multinomial" draws each on its own. "systematic" draws one number and spaces the others
    evenly after it, so a particle's copies differ from `count` times its weight by less than one.
    """
    weights = np.asarray(weights, dtype=float)
    count = len(weights) if count is None else count
    edges = np.cumsum(weights)
    if not (len(edges) and 0 < edges[-1] < np.inf and weights.min() >= 0):
        raise InputError("Weights must be finite and not negative, and at least one above zero.")
    if method == "systematic":
        # The number of evenly spaced pointers below each edge; no search is needed.
        below = np.ceil(edges / edges[-1] * count - rng.random()).astype(np.intp)
        return np.cumsum(np.bincount(below, minlength=count + 1)[:count])
    if method == "multinomial":
        return np.repeat(np.arange(len(weights)), rng.multinomial(count, weights / edges[-1]))
    raise InputError(f"There is no resampling {method!r}. Choose from {', '.join(RESAMPLING)}.")
