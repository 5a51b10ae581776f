"""The steps found in a recording."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._arrays import Array, freeze_fields
from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """One entry each time a foot lands.

    t: (k,) s, rising.
    length: (k,) m, once a length model has run.
    signal: (n,) what the detector looked at, one value for each `rec.t`, for plots.
    threshold: (n,) the level that `signal` had to pass, where the detector has one.
    """

    t: Array
    length: Array | None = None
    _: KW_ONLY
    signal: Array | None = None
    threshold: Array | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, t=(None,), signal=(None,), threshold=(None,))
        freeze_fields(self, length=(len(self.t),))
        if not np.isfinite(self.t).all() or np.any(np.diff(self.t) <= 0):
            raise InputError("Step times must be finite and rising. Sort them and drop repeats.")
        if self.length is not None and not np.isfinite(self.length).all():
            raise InputError("A step's length is NaN or infinite. Check the length model.")

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        span = f" from {self.t[0]:.1f} s to {self.t[-1]:.1f} s" if len(self) else ""
        return f"Steps({len(self)} steps{span})"

    def to_frame(self) -> pd.DataFrame:
        """One row a step."""
        import pandas as pd

        return pd.DataFrame(
            {"t": self.t} | ({} if self.length is None else {"length": self.length})
        )
