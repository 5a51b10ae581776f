"""A progress bar for long runs."""

import os
from collections.abc import Iterable
from typing import Any


def with_progress(items: Iterable[Any], show: bool, **look: Any) -> Iterable[Any]:
    """`items`, with a bar if they take over two seconds. `look` is tqdm's: total, unit, desc.

    The variable TQDM_DISABLE hides it, so that stored outputs do not depend on a computer's speed.
    """
    from tqdm import tqdm

    hidden = not show or bool(os.environ.get("TQDM_DISABLE"))
    return tqdm(items, disable=hidden, leave=False, delay=2, **look)
