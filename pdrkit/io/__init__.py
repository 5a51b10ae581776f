"""Reading recordings, plans, calibrations and tracks.

`read` opens any recording. The formats and what is repaired are in docs/formats.md.
"""

from ._read import read

# isort: split
# The inner surface: what pdrkit's other packages use. It is not public, and may change.
from ._agreement import from_north_west_up, sign_by_orientation
from ._apps.live_log import WIDTHS, LogWriter
from ._clock import drop_stale_ends
from ._columns import find_columns, guess_columns, guess_units
from ._container import open_bytes, open_path, read_small_table
from ._log import Stream
from ._models import read_calibration, read_radio_map, read_velocity_model
from ._names import UNITS, as_flag, words
from ._plans import read_plan
from ._tables import Table
from ._track_file import WRITERS, read_track, write_track

__all__ = ["read"]
