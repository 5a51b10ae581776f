"""Running a chapter's code on a real data set, which may not be on this computer yet."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from .. import datasets
from ..datasets._sources import SOURCES
from ._panel import Panel


def on_real_data(name: str, draw: Callable[[Any], Any]) -> Panel:
    """Show `draw(dataset)` with the set's credit, or else a button that downloads the set first.

    For a set that holds files and no walks, such as a map, `draw` gets its folder.
    Nothing of the result is stored in the notebook: the data belongs to other people.
    """
    entry = datasets.catalogue().set_index("name").loc[name]
    credit = f"Real data: {name}. {entry['credit'].rstrip('.')}. Licence: {entry['licence']}."

    def drawn() -> list[Any]:
        result = draw(datasets.load(name) if SOURCES[name].loader else datasets.folder(name))
        return [*(result if isinstance(result, list | tuple) else [result]), credit]

    def downloaded() -> list[Any]:
        datasets.fetch(name)
        button.layout.display = "none"
        return drawn()

    button = ipywidgets.Button(description=f"Download {name}", layout={"width": "auto"})
    here = datasets.available(name)
    panel = Panel(f"Real data ({name})", [] if here else [button], still=False)
    button.on_click(lambda _: panel.run(downloaded, "Downloading ..."))
    # `run` shows a refusal, such as that of a missing extra, and lets the chapter go on.
    panel.run(drawn if here else lambda: [credit, "The rest of the chapter works without it."])
    return panel
