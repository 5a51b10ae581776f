"""Score an idea beside the built-in methods.

`compare` puts your function in the place of one stage and scores it on walks with known truth.
Chapter 15 teaches it, and docs/bench.md defines the measures.

Examples
--------
>>> from pdrkit import bench, walk
>>> def my_length(rec, steps):
...     return 0.4 * walk.step_features(rec, steps).cadence
>>> result = bench.compare("length_model", my_length, bench.simulated(people=2), built_in=False)
>>> sorted(set(result.table["method"]))
['default', 'my_length']
"""

from ._compare import compare, leaderboard, sweep
from ._methods import fitted
from ._parallel import monte_carlo
from ._result import Comparison, interval
from ._walks import own_walk, own_walks, simulated

# isort: split
# The inner surface: what pdrkit's other packages use. It is not public, and may change.
from ._result import as_text
from ._stages import USUAL_STAGES, stage_called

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
