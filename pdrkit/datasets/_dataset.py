"""A named collection of walks, and how files become walks.

`Dataset` comes first, then the stored form of the bundled walks. The last two parts are helpers
for the loaders of real sets in _loaders.py.
"""

from __future__ import annotations

import gzip
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, InitVar, astuple, dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from ..core import (
    Array,
    FloorChange,
    InputError,
    Recording,
    Truth,
    Walk,
    check_type,
    interpolate,
    load_recording,
    pack,
    signals,
    unpack,
)
from ..io import read_plan

WalkReaders = dict[str, Callable[[], Walk]]
MOST_NAMES_SHOWN = 40


@dataclass(eq=False, repr=False)
class Dataset(Mapping[str, Walk]):
    """A read-only mapping from a walk's name to its `Walk`, read on first use and then kept.

    Get one from `pdrkit.datasets.load`, or make your own to score methods on (chapter 15).

    Parameters
    ----------
    name : str
        What tables call the set.
    walks : iterable or mapping
        Walks with different names, or a mapping from a name to a walk or to a function that
        returns one.
    description, licence, credit, source : str
        What a notebook shows about the set.
    simulated : bool
        Whether scores on it are labelled as simulated.

    Examples
    --------
    >>> from pdrkit import datasets, sim
    >>> walks = {"short": lambda: sim.simulate(sim.Route().walk(5))}
    >>> ours = datasets.Dataset("our corridor", walks, simulated=True)
    >>> list(ours), round(ours["short"].truth.distance)
    (['short'], 5)
    """

    name: str
    walks: InitVar[Iterable[Walk] | Mapping[str, Walk | Callable[[], Walk]]]
    _: KW_ONLY
    description: str = ""
    licence: str = ""
    credit: str = ""
    source: str = ""
    simulated: bool = False

    def __post_init__(self, walks: Any) -> None:
        cure = "a list or a dict of walks, each made as Walk(rec, Truth(...), name=...)"
        check_type(f"{self.name}: walks", walks, Iterable, cure)
        self._walks: dict[str, Walk | Callable[[], Walk]] = {}
        if isinstance(walks, Mapping):
            for name, entry in walks.items():
                check_type(f"{self.name}: {name!r}", entry, (Walk, Callable), cure)
            self._walks.update(walks)
            return
        for walk in walks:
            check_type(f"{self.name}: one of the walks", walk, Walk, cure)
            if walk.name in self._walks:
                raise InputError(
                    f"{self.name}: two walks are called {walk.name!r}. Give each its own name."
                )
            self._walks[walk.name] = walk

    def __getitem__(self, name: str) -> Walk:
        if name not in self._walks:
            raise UnknownWalk(f"{self.name} has no walk {name!r}. Choose from: {self._names()}.")
        walk = self._walks[name]
        if not isinstance(walk, Walk):
            walk = self._walks[name] = walk()
        return walk

    def __iter__(self) -> Iterator[str]:
        return iter(self._walks)

    def __len__(self) -> int:
        return len(self._walks)

    def __contains__(self, name: object) -> bool:
        return name in self._walks  # Mapping's own would read the walk

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}: {self._summary()})"

    def _repr_html_(self) -> str:
        facts = {
            "About": self.description,
            "Walks": self._names(),
            "Licence": self.licence,
            "Credit": self.credit,
            "Source": self.source,
        }
        style = 'style="text-align:left;vertical-align:top"'
        rows = "".join(
            f"<tr><th {style}>{label}</th><td {style}>{escape(text)}</td></tr>"
            for label, text in facts.items()
            if text
        )
        # The class keeps Jupyter from typesetting text between dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>{escape(self.name)}</b>: {self._summary()}<table>{rows}</table></div>"
        )

    def _summary(self) -> str:
        kind = "simulated" if self.simulated else "real"
        return f"{len(self)} {kind} walk{'' if len(self) == 1 else 's'}"

    def _names(self) -> str:
        names = [str(name) for name in self]
        return ", ".join(names[:MOST_NAMES_SHOWN]) + (", …" if names[MOST_NAMES_SHOWN:] else "")


class UnknownWalk(InputError, KeyError):
    """An InputError that is also a KeyError, which is what users of a mapping expect."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


# --------------------------------------------------------------------------------------------------
# The stored form of a Walk: name.pdr, name.truth and perhaps a plan. See docs/datasets.md.


KIND = "pdrkit-truth"
VERSION = 1
ROUNDED_FROM = 1000  # rows from which an array of floats is stored rounded
BITS = 20  # the rounding step is about a millionth of the array's range


def pack_truth(walk: Walk, plan_file: str | None) -> bytes:
    """The bytes of a .truth file. `plan_file` names the walk's plan, in the same folder."""
    arrays: dict[str, Array] = {}
    known = {name: value for name, value in vars(walk.truth).items() if value is not None}
    if np.array_equal(known.get("t", []), walk.rec.t):
        known["t"] = "recording"
    truth = {name: _encode(name, value, arrays) for name, value in known.items()}
    return pack(KIND, VERSION, {"mount": walk.mount, "plan": plan_file, "truth": truth}, arrays)


def read_walk(path: Path) -> Walk:
    """The walk whose .truth file is `path`."""
    recording = path.with_suffix(".pdr")
    try:
        rec = load_recording(recording.name, read_members(recording))
        facts, arrays = unpack(path.name, read_members(path), KIND, VERSION)
        known = {name: _decode(value, arrays) for name, value in facts["truth"].items()}
        if facts["truth"].get("t") == "recording":
            known["t"] = rec.t
        truth = Truth(**known)
    except (OSError, zipfile.BadZipFile, ValueError, KeyError) as error:
        raise InputError(
            f"The bundled walk {path.with_suffix('')} is damaged ({error}). Install pdrkit again."
        ) from None
    plan = read_plan(path.with_name(facts["plan"])) if facts["plan"] else None
    return Walk(rec, truth, plan=plan, mount=facts["mount"], name=path.stem)


def read_members(path: Path) -> dict[str, bytes]:
    """The members of one of our own archives."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _encode(name: str, value: Any, arrays: dict[str, Array]) -> Any:
    """`value` as JSON. All but plain values become {kind: content}, and arrays go to `arrays`."""
    if isinstance(value, Rotation):
        return {"rotation": _encode(name, value.as_quat(), arrays)}
    if isinstance(value, np.ndarray) and value.ndim and value.dtype != object:
        return _encode_array(name, value, arrays)
    if isinstance(value, FloorChange):
        return {"floor_change": _encode(name, astuple(value), arrays)}
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encode(f"{name}.{key}", value[key], arrays) for key in value}}
    if isinstance(value, list | tuple):
        items = [_encode(f"{name}.{i}", item, arrays) for i, item in enumerate(value)]
        return {"list" if isinstance(value, list) else "tuple": items}
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"truth.{name} is a {type(value).__name__}, which cannot be stored. Use numbers, text, "
        "arrays, rotations, and lists or dicts (with text keys) of these."
    )


def _encode_array(name: str, values: Array, arrays: dict[str, Array]) -> dict[str, Any]:
    is_signal = (
        values.dtype.kind == "f" and len(values) >= ROUNDED_FROM and np.isfinite(values).all()
    )
    if name == "t" or not is_signal or np.ptp(values) == 0:
        arrays[name] = values
        return {"array": name}
    # The second differences of a smooth signal are small integers, which compress to a tenth.
    step = 2.0 ** (np.ceil(np.log2(np.ptp(values))) - BITS)
    start = np.round(values.min() / step) * step
    counts = np.round((values - start) / step)
    padded = np.concatenate([np.zeros_like(counts[:2]), counts])
    arrays[name] = np.diff(padded, 2, axis=0).astype(np.int32)
    return {"rounded": [name, float(start), float(step)]}


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "array":
            return np.array(arrays[content], order="C")
        case "rounded":
            name, start, step = content
            counts = arrays[name].astype(float, order="C").cumsum(axis=0).cumsum(axis=0)
            return start + step * counts
        case "rotation":
            return Rotation.from_quat(_decode(content, arrays))
        case "floor_change":
            return FloorChange(*_decode(content, arrays))
        case "dict":
            return {key: _decode(item, arrays) for key, item in content.items()}
    items = [_decode(item, arrays) for item in content]
    return items if kind == "list" else tuple(items)


# --------------------------------------------------------------------------------------------------
# Reading the files of a real data set, any of which may be gzipped.


def on_disk(path: Path) -> Path:
    """`path`, or its gzipped twin if only that exists."""
    zipped = path.with_name(f"{path.name}.gz")
    return zipped if zipped.exists() and not path.exists() else path


def read_bytes(path: Path) -> bytes:
    """The uncompressed content of `path` or of its gzipped twin."""
    path = on_disk(path)
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def find(folder: Path, pattern: str) -> list[Path]:
    """The files that match `pattern`, gzipped or not, sorted and named without `.gz`."""
    zipped = {path.with_suffix("") for path in folder.glob(f"{pattern}.gz")}
    # macOS leaves a hidden "._" twin beside each file on a memory stick.
    paths = (path for path in zipped.union(folder.glob(pattern)) if path.name[0] != ".")
    return sorted(paths, key=Path.as_posix)


def each_file(
    pattern: str, read: Callable[[Path, str], Walk], name: Callable[[Path], str] = lambda p: p.stem
) -> Callable[[Path], WalkReaders]:
    """The loader of a set in which every file that matches `pattern` stands for one walk."""

    def readers(folder: Path) -> WalkReaders:
        return {name(path): partial(read, path, name(path)) for path in find(folder, pattern)}

    return readers


def read_frame(path: Path, **options: Any) -> Any:
    """A text table as a DataFrame; `options` go to pandas.read_csv."""
    import pandas as pd

    return pd.read_csv(io.BytesIO(read_bytes(path)), **{"header": None, **options})


def read_numbers(path: Path, **options: Any) -> Array:
    """A text table as floats, (rows, columns)."""
    return np.array(read_frame(path, **options), dtype=float)


def read_mat(path: Path) -> dict[str, Any]:
    """The variables of a MATLAB 5 file, with structs as dicts."""
    from scipy.io import loadmat

    return loadmat(io.BytesIO(read_bytes(path)), simplify_cells=True)


# --------------------------------------------------------------------------------------------------
# Turning a data set's columns into a Recording and a Truth.


MICROTESLA_PER_GAUSS = 100.0


def from_streams(name: str, acc: Array, **others: Array) -> Recording:
    """A recording from tables whose first column is each sensor's own time (s).

    It has the accelerometer's times, for as long as the gyroscope runs too. No sensor in these
    sets is much faster than the accelerometer, so interpolation does not alias.
    """
    gyro = others["gyro"]
    acc = acc[(acc[:, 0] >= gyro[0, 0]) & (acc[:, 0] <= gyro[-1, 0])]
    t = acc[:, 0]
    sensors: dict[str, Any] = {}
    for sensor, table in others.items():
        if sensor == "orientation":
            sensors[sensor] = rotations_at(t, table[:, 0], Rotation.from_quat(table[:, 1:5]))
        else:
            sensors[sensor] = interpolate(t, table[:, 0], table[:, 1:].squeeze())
    rec = Recording.from_arrays(t, acc[:, 1:], **sensors, name=name)
    rates = {sensor: signals.sample_rate(table[:, 0]) for sensor, table in others.items()}
    return replace(rec, rates={"acc": rec.rate, **rates})


def rotations_at(times: Array, t: Array, rotations: Rotation) -> Rotation:
    """Interpolate `rotations`, known at `t`; the ends are held."""
    t, first = np.unique(t, return_index=True)
    return Slerp(t, rotations[first])(np.clip(times, t[0], t[-1]))


def path_length(xy: Array) -> float:
    """Length (m) of the line through the rows of `xy`."""
    return float(np.linalg.norm(np.diff(xy, axis=0), axis=1).sum())


def east_north_up(latitude: Array, longitude: Array, height: Array) -> tuple[Array, Any]:
    """Positions (n, 3) in m from the first of them, and its latitude and longitude in rad."""
    import pymap3d

    xyz = pymap3d.geodetic2enu(latitude, longitude, height, latitude[0], longitude[0], height[0])
    return np.column_stack(xyz), (float(np.radians(latitude[0])), float(np.radians(longitude[0])))
