"""A `Calibration` and its parts: a `SensorModel` for each sensor, and the owner's `StepModel`.

Chapters 02 and 04 fit them. The stored file is described in docs/calibration.md.
"""

from __future__ import annotations

import html
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_array, check_type, finite_array
from ._errors import WARNING, InputError
from ._files import write_file
from ._recording import Recording, health_notes

if TYPE_CHECKING:
    import pandas as pd


CALIBRATION_KIND = "pdrkit-calibration"
CALIBRATION_VERSION = 1
CALIBRATION_UNITS = {"acc": "m/s^2", "gyro": "rad/s", "mag": "uT"}  # as the file spells them


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration:
    """The errors of one device's sensors, and its owner's step length. Any part may be None.

    Get one from `pdrkit.sensors.calibrate` or `pdrkit.read_calibration`, and add a part with
    `dataclasses.replace`. Chapter 02 makes one.

    Attributes
    ----------
    acc, gyro, mag : SensorModel or None
        With biases in m/s², rad/s and µT.
    step_model : StepModel or None
        From `pdrkit.walk.fit_step_model`.
    notes : tuple of str
        How it was made. Those that need action begin with "Warning".
    """

    acc: SensorModel | None = None
    gyro: SensorModel | None = None
    mag: SensorModel | None = None
    step_model: StepModel | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, model in self._models().items():
            check_type(name, model, SensorModel, "a SensorModel or None")
        check_type("step_model", self.step_model, StepModel | None, "a StepModel or None")
        object.__setattr__(self, "notes", tuple(self.notes))

    def apply(self, rec: Recording) -> Recording:
        """Correct a recording's sensors.

        A correction that the notes show to have been made is not made twice. What the device
        worked out for itself (`orientation`, `linear_acc`) stays as it is.

        Parameters
        ----------
        rec : Recording
            Made with the device that was calibrated.

        Returns
        -------
        Recording
            A copy, with a note for each corrected sensor.
        """
        corrected: dict[str, Any] = {}
        notes = list(rec.notes)
        for name, model in self._models().items():
            checksum = zlib.crc32(np.append(model.matrix, model.bias).astype("<f8").tobytes())
            note = f"Calibrated {name}: bias, scale and skew removed (terms {checksum:08x})."
            if getattr(rec, name) is not None and note not in notes:
                corrected[name] = model.correct(getattr(rec, name))
                notes.append(note)
        result = replace(rec, **corrected)
        if "mag" in corrected:  # a warning about the raw field may no longer hold
            about_field = f"{WARNING}mag "
            notes = [note for note in notes if not note.startswith(about_field)]
            notes += [note for note in health_notes(result) if note.startswith(about_field)]
        return replace(result, notes=tuple(notes))

    def save(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write a JSON file that `pdrkit.read_calibration` opens without loss.

        Parameters
        ----------
        path : str or Path
            The file to write.
        overwrite : bool
            Whether to replace a different file of that name.

        Returns
        -------
        Path
            The file that was written.
        """
        content: dict[str, Any] = {"format": CALIBRATION_KIND, "version": CALIBRATION_VERSION}
        for name, model in self._models().items():
            terms = {"bias": model.bias.tolist(), "matrix": model.matrix.tolist()}
            content[name] = {"unit": CALIBRATION_UNITS[name], **terms}
        if self.step_model is not None:
            values = {key: float(value) for key, value in self.step_model.parameters.items()}
            if not np.isfinite(list(values.values())).all():
                raise InputError("The step model holds NaN or infinity. Fit it again.")
            content["step_model"] = {"name": self.step_model.name, "parameters": values}
        text = json.dumps(content | {"notes": self.notes}, indent=2)
        # One line for each row of numbers, so that a matrix looks like one.
        text = re.sub(r"\[\n[-+.,e\d\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
        return write_file(path, f"{text}\n".encode(), overwrite)

    def to_frame(self) -> pd.DataFrame:
        """Three rows a sensor: bias, scale and skew. The skew's columns are x-y, x-z and y-z."""
        import pandas as pd

        rows = {
            (name, term): getattr(model, term)
            for name, model in self._models().items()
            for term in ("bias", "scale", "skew")
        }
        index = pd.MultiIndex.from_tuples(rows, names=["sensor", "term"])
        return pd.DataFrame(list(rows.values()), index=index, columns=list("xyz"))

    def __repr__(self) -> str:
        lines = []
        shown = {"acc": ("m/s²", 1), "gyro": ("°/s", 180 / np.pi), "mag": ("µT", 1)}
        for name, model in self._models().items():
            unit, factor = shown[name]
            lines += [
                _row(f"{name} bias ({unit})", model.bias * factor, 1 if name == "mag" else 3),
                _row(f"{name} scale (%)", 100 * model.scale, 2),
                _row(f"{name} skew (°)", np.degrees(model.skew), 2),
            ]
        if self.step_model is not None:
            values = ", ".join(f"{k} = {v:.3g}" for k, v in self.step_model.parameters.items())
            lines.append(f"step model: {self.step_model.name} ({values})")
        return "\n  ".join(["Calibration", *(lines or ["(empty)"]), *self.notes])

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(repr(self))}</pre>'

    def _models(self) -> dict[str, SensorModel]:
        return {
            name: model for name in CALIBRATION_UNITS if (model := getattr(self, name)) is not None
        }


def _row(label: str, values: Array, decimals: int) -> str:
    return f"{label:<17}" + "".join(f"{value:z9.{decimals}f}" for value in values)


@dataclass(frozen=True, eq=False)
class SensorModel:
    """The deterministic errors of a three-axis sensor.

    The model is linear::

        reading = matrix @ true + bias

    Attributes
    ----------
    matrix : ndarray, shape (3, 3)
        Row i is the direction in which axis i senses, times that axis's gain. A magnetometer's
        is its soft iron.
    bias : ndarray, shape (3,)
        In the sensor's unit. A magnetometer's is its hard iron.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit.core import SensorModel
    >>> model = SensorModel(np.diag([1.0, 1.0, 1.02]), bias=[0.1, 0.0, 0.0])
    >>> model.correct([0.1, 0.0, 10.2]).round(3).tolist()
    [0.0, 0.0, 10.0]
    """

    matrix: Array
    bias: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", finite_array("matrix", self.matrix, 3, 3))
        object.__setattr__(self, "bias", finite_array("bias", self.bias, 3))
        if not np.linalg.cond(self.matrix) < 1e6:
            raise InputError(
                "The matrix cannot be inverted. That of a perfect sensor is the identity."
            )

    @property
    def scale(self) -> Array:
        """Each axis's relative error of gain, (3,): 0.01 reads 1% high."""
        return np.linalg.norm(self.matrix, axis=1) - 1

    @property
    def skew(self) -> Array:
        """The non-orthogonality, (3,) rad: how far x-y, x-z and y-z fall short of a right angle."""
        x, y, z = self.matrix / np.linalg.norm(self.matrix, axis=1, keepdims=True)
        return np.arcsin([x @ y, x @ z, y @ z])

    def correct(self, readings: ArrayLike) -> Array:
        """Invert the model: subtract the bias, then undo the matrix.

        Parameters
        ----------
        readings : array_like, shape (n, 3) or (3,)
            In the sensor's unit.

        Returns
        -------
        ndarray
            The true values, in the same shape and unit.
        """
        readings = as_array("readings", readings, *([3] if np.ndim(readings) == 1 else [None, 3]))
        return (readings - self.bias) @ np.linalg.inv(self.matrix).T


@dataclass(frozen=True)
class StepModel:
    """A step-length model fitted to one person, as plain data that a calibration can store.

    Attributes
    ----------
    name : str
        The name of a rule in `pdrkit.walk`, such as "weinberg".
    parameters : mapping of str to float
        The values of that rule's parameters.
    """

    name: str
    parameters: Mapping[str, float]
