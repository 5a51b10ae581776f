"""One particle filter that corrects dead reckoning with maps, GPS and more. See docs/fusion.md."""

from ._cloud import Cloud, Source, effective_share, resample
from ._estimate import best_position
from ._fuse import fuse
from ._geodesy import geodetic_to_local, local_to_geodetic
from ._gps import gps_source, gps_track, half_normal_source
from ._map import map_source
from ._motion import Motion
from ._stereo import CityModel, stereo_source
from ._stereo_depth import depth_error_density, disparity_to_depth, match_blocks
from ._stereo_windows import Windows, stereo_windows

__all__ = [
    "CityModel",
    "Cloud",
    "Motion",
    "Source",
    "Windows",
    "best_position",
    "depth_error_density",
    "disparity_to_depth",
    "effective_share",
    "fuse",
    "geodetic_to_local",
    "gps_source",
    "gps_track",
    "half_normal_source",
    "local_to_geodetic",
    "map_source",
    "match_blocks",
    "resample",
    "stereo_source",
    "stereo_windows",
]
