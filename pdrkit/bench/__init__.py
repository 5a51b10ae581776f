"""Score an idea beside the built-in methods. See docs/bench.md.

>>> def my_length(rec, steps):
...     return 0.4 * pdrkit.walk.step_features(rec, steps).cadence
>>> bench.compare("length_model", my_length)
"""

from ._compare import compare, leaderboard, sweep
from ._fitting import fitted
from ._own_walks import own_walk, own_walks
from ._parallel import monte_carlo
from ._result import Comparison
from ._simulated import simulated
from ._statistics import interval

__all__ = [
    "Comparison",
    "compare",
    "fitted",
    "interval",
    "leaderboard",
    "monte_carlo",
    "own_walk",
    "own_walks",
    "simulated",
    "sweep",
]
