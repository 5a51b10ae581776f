"""Telling the user why the first call of a numba kernel takes a few seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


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
            herald.banner.close()


def _say(message: str) -> Any:
    """Print to stderr; in a notebook, return a banner that is gone once it is closed."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        print(message, file=sys.stderr, flush=True)
        return None
    from IPython.display import display
    from ipywidgets import Label

    banner = Label(message)
    # The mark lets tools that store or compare a cell's outputs leave this one out.
    view = {"model_id": banner.model_id, "version_major": 2, "version_minor": 0}
    bundle = {"application/vnd.jupyter.widget-view+json": view}
    display(bundle, raw=True, metadata={"pdrkit": "transient"})
    return banner
