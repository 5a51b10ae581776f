"""The targets on real walks. benchmarks/fusion.py says what was tuned on what."""

import numpy as np
import shapely

import pdrkit
from pdrkit import fusion
from pdrkit.core import metrics
from tests import local_sets
from tests.fusion import scoring


def test_the_map_on_the_mall_walks(real_data):
    real_data("ilc2020-mall")
    walks = list(local_sets.load("ilc2020-mall").values())
    tracks = [scoring.reckoned(walk) for walk in walks]

    def fuse(track, plan, seed):
        fused = fusion.fuse(track, plan=plan, seed=seed)
        assert plan.contains(fused.xy).all()
        if not len(fused.details["filter"]["rescue_times"]):
            assert plan.walkable.covers(shapely.LineString(fused.xy))
        return fused

    before = scoring.map_errors(walks, tracks, lambda track, plan, seed: track)
    mean, median, worse = scoring.map_score(scoring.map_errors(walks, tracks, fuse), before)
    assert len(walks) == 24 and mean <= 3.0 and median <= 2.0 and worse <= 3


def test_gps_fusion_is_a_quarter_better_than_gnss_alone(real_data):
    real_data("ipin2023-gnss-walks")
    walks = [scoring.gps_errors(walk) for walk in local_sets.load("ipin2023-gnss-walks").values()]
    alone, on_earth, from_start = (
        np.percentile(np.concatenate([errors[kind] for errors in walks]), [50, 90])
        for kind in ("GNSS alone", "on the Earth", "from the start")
    )
    assert np.all(on_earth <= 0.75 * alone) and np.all(from_start <= 0.75 * alone)


def test_a_loop_with_poor_gps_stays_closed(real_data):
    rec = pdrkit.read(real_data("phone-exports") / "phyphox/ios-walk.zip")
    fused, reckoned = (pdrkit.estimate_track(rec, gps=gps) for gps in (True, False))
    assert metrics.closure(fused) <= metrics.closure(reckoned) + 0.5 and fused.origin is not None


def test_the_campus_in_linz(real_data):
    plan = pdrkit.read_plan(real_data("osm-jku-campus") / "campus.osm.gz")
    assert np.allclose(plan.bounds, (0, 0, 960, 570), atol=6)
    assert 135 <= len(plan.buildings) <= 141 and {b.height for b in plan.buildings} == {9, 10}
    pond = fusion.geodetic_to_local(*np.radians([48.3372, 14.3191]), plan.origin)[:2]
    assert not plan.contains(pond) and 0.1 < plan.preferred.area / plan.walkable.area < 0.4
