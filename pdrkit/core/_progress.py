"""A progress bar for long runs."""

import os
import sys
from collections.abc import Iterable
from typing import Any

from ._notebook import in_notebook


def with_progress(items: Iterable[Any], show: bool, **look: Any) -> Iterable[Any]:
    """`items`, with a bar if they take over two seconds. `look` is tqdm's: total, unit, desc.

    The variable TQDM_DISABLE hides it, so that stored outputs do not depend on a computer's speed.
    """
    from tqdm import tqdm

    hidden = not show or bool(os.environ.get("TQDM_DISABLE"))
    # Jupyter paints stderr red, and a wiped bar would leave what looks like an empty error.
    stream = sys.stdout if in_notebook() else sys.stderr
    return tqdm(items, file=stream, disable=hidden, leave=False, delay=2, **look)
