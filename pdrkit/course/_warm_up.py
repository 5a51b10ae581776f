"""Compile every numba kernel into its cache: python -m pdrkit.course._warm_up"""

import shapely

from ..core import Plan
from ..foot import _track
from ..fusion import _stereo_rays, map_source
from ..sim import _render

if __name__ == "__main__":
    _track.warm_up()
    map_source(Plan(shapely.box(0, 0, 1, 1)))
    _render.warm_up()
    _stereo_rays.warm_up()
