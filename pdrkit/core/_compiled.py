"""Telling the user why the first call of a numba kernel takes a few seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from ._notebook import in_notebook

# The mark lets tools that store a cell's outputs leave the banner out.
TRANSIENT: dict[str, Any] = {"raw": True, "metadata": {"pdrkit": "transient"}}


@contextmanager
def announce_compilation(what: str) -> Iterator[None]:
    """Say once that `what` is being compiled, if a kernel called inside this block has to be.

    Kernels that are loaded already, or found in numba's cache, pass in silence.
    """
    from numba.core import event

    class Herald(event.Listener):
        said = False
        banner: Any = None

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                self.banner = _say(f"Compiling {what}. This takes a few seconds, and only once.")

        def on_end(self, _: Any) -> None:
            pass

    herald = Herald()
    try:
        with event.install_listener("numba:compile", herald):
            yield
    finally:
        if herald.banner is not None:
            herald.banner.update({"text/html": ""}, **TRANSIENT)


def _say(message: str) -> Any:
    """Print to stderr; in a notebook, show a banner and return its handle."""
    if not in_notebook():
        print(message, file=sys.stderr, flush=True)
        return None
    from IPython.display import display

    return display({"text/html": f"<i>{escape(message)}</i>"}, display_id=True, **TRANSIENT)
