"""A named collection of walks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape

from ..core import InputError, Walk

WalkReaders = dict[str, Callable[[], Walk]]
MOST_NAMES_SHOWN = 40


class UnknownWalk(InputError, KeyError):
    """Also a KeyError, which is what users of a mapping expect."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


class Dataset(Mapping[str, Walk]):
    """A read-only mapping from a walk's name to its `Walk`, read on first use and then kept.

    Get one from `datasets.load`, or make your own: `Dataset("our corridor", [walk_1, walk_2])`.
    `walks` is a list of walks with different names, or a mapping from a name to a walk or to a
    function that returns one.
    """

    def __init__(
        self,
        name: str,
        walks: Iterable[Walk] | Mapping[str, Walk | Callable[[], Walk]],
        *,
        description: str = "",
        licence: str = "",
        credit: str = "",
        source: str = "",
        simulated: bool = False,
    ) -> None:
        self.name = name
        self.description = description
        self.licence = licence
        self.credit = credit
        self.source = source
        self.simulated = simulated
        self._walks = _by_name(name, walks)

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


def _by_name(
    owner: str, walks: Iterable[Walk] | Mapping[str, Walk | Callable[[], Walk]]
) -> dict[str, Walk | Callable[[], Walk]]:
    cure = "Pass a list or a dict of walks, each made as Walk(rec, Truth(...), name=...)."
    if not isinstance(walks, Iterable):
        raise InputError(f"{owner}: got one {type(walks).__name__}. {cure}")
    named: dict[str, Walk | Callable[[], Walk]] = {}
    if isinstance(walks, Mapping):
        for name, entry in walks.items():
            if not (isinstance(entry, Walk) or callable(entry)):
                raise InputError(f"{owner}: {name!r} is a {type(entry).__name__}. {cure}")
            named[name] = entry
        return named
    for walk in walks:
        if not isinstance(walk, Walk):
            raise InputError(f"{owner}: got a {type(walk).__name__} among the walks. {cure}")
        if walk.name in named:
            raise InputError(
                f"{owner}: two walks are called {walk.name!r}. Give each its own name."
            )
        named[walk.name] = walk
    return named
