"""Satellite fixes, which keep their own times: interpolating them would invent evidence."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from ._arrays import Array, freeze_fields

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Gps:
    """Fixes, each field of shape (m,). An absent field is None and an unknown value NaN.

    `t` is in s on the recording's clock. `latitude` and `longitude` are WGS84 and, like every
    angle in pdrkit, in rad. `altitude` and the horizontal `accuracy` are in m, `speed` in m/s,
    `heading` in rad anticlockwise from east.
    """

    t: Array
    latitude: Array
    longitude: Array
    altitude: Array | None = None
    accuracy: Array | None = None
    hdop: Array | None = None
    speed: Array | None = None
    heading: Array | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, **{field.name: (len(self.t),) for field in fields(self)})

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, rows: slice | Array) -> Gps:
        """The fixes chosen by a slice, a mask or an array of indices."""
        return Gps(**{name: values[rows] for name, values in self._columns().items()})

    def __repr__(self) -> str:
        return f"Gps({len(self)} fixes)"

    def to_frame(self) -> pd.DataFrame:
        """One row a fix."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}
