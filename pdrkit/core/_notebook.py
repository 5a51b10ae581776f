"""Whether the code runs in a notebook, which shows messages differently from a terminal."""

import sys


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel. It does not import IPython, which is slow."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")
