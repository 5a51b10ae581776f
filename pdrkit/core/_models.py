"""What is learned from walks and kept in a file: a velocity model, and a radio map."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Array, as_array, freeze_fields, number
from ._errors import InputError
from ._files import pack, reporting_damage, unpack, write_file
from ._recording import Wifi

KIND = "pdrkit-velocity-model"
VERSION = 1
INPUTS, SUMMARIES = 180, 16  # how many numbers make a window, and how many sum it up
ARRAYS = ("seen", "usual", "spread_terms")
FACTS = ("error", "lasting_error", "notes")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VelocityModel:
    """Networks that read velocity off a phone's motion, with what is known of their errors.

    Get one from `pdrkit.learn.fit_velocity` or `pdrkit.read_velocity_model`, and pass it to
    `pdrkit.estimate_track`. It holds numbers only, so opening one never runs code.

    Attributes
    ----------
    weights, biases : tuple of ndarray
        For each layer of k networks, the shapes (k, inputs, outputs) and (k, outputs).
    seen : ndarray, shape (r, 16)
        Summaries of some training windows, with which new ones are compared.
    usual : ndarray, shape (2,)
        On walks left out, the usual distance to those, and the usual relative disagreement between
        turned copies of a window.
    spread_terms : ndarray, shape (4,)
        The terms of the power law that predicts the variance of a velocity.
    error : float
        The RMS error of one network's velocity on walks left out, in m/s.
    lasting_error : float
        The part of that error which lasts for a whole walk, as a share of the velocity.
    notes : tuple of str
        How it was fitted. Those that need action begin with "Warning".
    """

    weights: tuple[Array, ...]
    biases: tuple[Array, ...]
    seen: Array
    usual: Array
    spread_terms: Array
    error: float
    lasting_error: float
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self, seen=(None, SUMMARIES), usual=(2,), spread_terms=(4,))
        if not 0 < len(self.weights) == len(self.biases):
            raise InputError("A velocity model needs weights and biases for each of its layers.")
        weights, biases, count, inputs = [], [], None, INPUTS
        for matrix, bias in zip(self.weights, self.biases, strict=True):
            weights.append(as_array("weights", matrix, count, inputs, None).astype(np.float32))
            count, _, inputs = weights[-1].shape
            biases.append(as_array("biases", bias, count, inputs).astype(np.float32))
        if inputs != 2:
            raise InputError(f"The last layer gives {inputs} numbers, but a velocity has two.")
        arrays = [*weights, *biases, self.seen, self.usual, self.spread_terms]
        if not all(each.size and np.isfinite(each).all() for each in arrays):
            raise InputError("An array of the velocity model is empty, or holds NaN or infinity.")
        number("usual", self.usual.min(), "no unit", 1e-9)
        for name, unit in (("error", "m/s"), ("lasting_error", "share")):
            object.__setattr__(self, name, number(name, getattr(self, name), unit, 0, 1e3))
        if isinstance(self.notes, str) or not all(isinstance(note, str) for note in self.notes):
            raise InputError("notes must be a list of texts.")
        for name, parts in (("weights", weights), ("biases", biases), ("notes", self.notes)):
            object.__setattr__(self, name, tuple(parts))

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write a file (by custom `.pdrmodel`) that `pdrkit.read_velocity_model` opens.

        Parameters
        ----------
        path : str or Path
        overwrite : bool
            Whether another file of that name may be replaced.

        Returns
        -------
        Path
        """
        arrays = {name: getattr(self, name) for name in ARRAYS}
        for layer, (matrix, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= {f"weights_{layer}": matrix, f"biases_{layer}": bias}
        facts = {"layers": len(self.weights)} | {name: getattr(self, name) for name in FACTS}
        return write_file(path, pack(KIND, VERSION, facts, arrays), overwrite)

    def __repr__(self) -> str:
        sizes = "-".join(str(size) for size in (INPUTS, *(bias.shape[1] for bias in self.biases)))
        title = f"VelocityModel({len(self.weights[0])} networks of {sizes})"
        return "\n  ".join([title, *self.notes])


def load_velocity_model(name: str, members: Mapping[str, bytes]) -> VelocityModel:
    """Rebuild the model from the members of the saved zip called `name`."""
    facts, arrays = unpack(name, members, KIND, VERSION)
    # Absurd weights overflow to infinity, and are then refused.
    with reporting_damage(name), np.errstate(over="ignore"):
        layers = range(facts["layers"])
        rest: dict[str, Any] = {key: arrays[key] for key in ARRAYS}
        rest |= {key: facts[key] for key in FACTS}
        return VelocityModel(
            weights=tuple(arrays[f"weights_{layer}"] for layer in layers),
            biases=tuple(arrays[f"biases_{layer}"] for layer in layers),
            **rest,
        )


# --------------------------------------------------------------------------------------------------
# A radio map. The method is in fusion/_wifi.py, and the file is described in docs/wifi.md.


RADIO_KIND = "pdrkit-radio-map"
RADIO_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class RadioMap:
    """The readings of a Wi-Fi survey, from which `fusion.expected_rssi` predicts the strengths.

    Get one from `pdrkit.fusion.radio_map` or `pdrkit.read_radio_map`.

    Attributes
    ----------
    xy : (m, 2) array
        Where each reading was taken, in m in the plan's frame.
    access_point : (m,) array of int
        Which transmitter it heard, numbered as in `Wifi`.
    rssi : (m,) array
        Its strength in dBm.
    """

    xy: Array
    access_point: Array
    rssi: Array

    def __post_init__(self) -> None:
        freeze_fields(self, xy=(None, 2))
        checked = Wifi(self.xy.sum(axis=1), self.access_point, self.rssi)
        object.__setattr__(self, "access_point", checked.access_point)
        object.__setattr__(self, "rssi", checked.rssi)
        if not len(checked):
            raise InputError("A radio map needs at least one reading.")

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write a file (by custom `.radio`) that `pdrkit.read_radio_map` opens."""
        arrays = {"xy": self.xy, "access_point": self.access_point, "rssi": self.rssi}
        return write_file(path, pack(RADIO_KIND, RADIO_VERSION, {}, arrays), overwrite)

    def __repr__(self) -> str:
        return f"RadioMap({len(self.rssi)} readings of {len(set(self.access_point))} access points)"


def load_radio_map(name: str, members: Mapping[str, bytes]) -> RadioMap:
    """Rebuild the map from the members of the saved zip called `name`."""
    _, arrays = unpack(name, members, RADIO_KIND, RADIO_VERSION)
    with reporting_damage(name):
        return RadioMap(arrays["xy"], arrays["access_point"], arrays["rssi"])
