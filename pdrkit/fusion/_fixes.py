"""Judging a recording's fixes before they are fused, and placing a track on the Earth by them."""

from dataclasses import replace

import numpy as np
import shapely

from ..core import Gps, Plan, Track
from ..core._arrays import Array
from ._geodesy import checked_origin, local_to_geodetic, origin_for
from ._gps import BIAS_TIME, STANDING, Fixes, fresh_fixes, spreads
from ._start import DISAGREEMENT

POOREST_FIX = 20.0  # m of spread (30 m of accuracy); beyond it fixes come from masts and Wi-Fi
FEWEST_FIXES = 5
VAGUEST_TURN = 0.5  # rad; fixes that cannot tell the direction better than this add nothing
OFF_THE_PLAN = 0.1  # share of the fixes; fewer may be outliers


def useful(
    gps: Gps | None, origin: tuple[float, float] | None, track: Track, plan: Plan | None
) -> tuple[Fixes | None, list[str]]:
    """The fixes that can correct the track, or else the reason why none can.

    Without an `origin` they are measured from the `middle` one.
    """
    if not gps:
        return None, []
    if origin is None and plan is not None:
        return None, ["The plan has no latitude and longitude, so GPS only places it on the Earth."]
    fixes = fresh_fixes(
        gps[(spreads(gps) <= POOREST_FIX) & (gps.t >= track.t[0])], origin or middle(gps)
    )
    if len(fixes.t) < FEWEST_FIXES:
        return None, [
            f"GPS was not used to correct the track: fewer than {FEWEST_FIXES} fresh fixes are "
            "accurate to 30 m."
        ]
    if plan is not None and _off_the_plan(fixes, plan).all():
        return None, [
            f"Warning: GPS was not used, as every fix lies far outside {plan.name}. Check that it "
            "is the plan of this walk."
        ]
    if origin is None and not travelled(fixes) and _turn_spread(fixes, track) > VAGUEST_TURN:
        return None, ["GPS was not used to correct the track: it is too poor for so short a walk."]
    return fixes, []


def covering(plan: Plan, fixes: Fixes) -> tuple[Plan, list[str]]:
    """The plan, with open ground all round it if the fixes show that the walker left it."""
    off = _off_the_plan(fixes, plan)
    if off.mean() <= OFF_THE_PLAN:
        return plan, []
    hull = plan.walkable.convex_hull
    ground = shapely.MultiPoint(fixes.xy[off]).union(hull).envelope.buffer(50, join_style="mitre")
    wider = replace(plan, walkable=plan.walkable.union(ground.difference(hull.buffer(-0.01))))
    return wider, [f"Warning: GPS leaves {plan.name}, so all round it was taken as open ground."]


def _off_the_plan(fixes: Fixes, plan: Plan) -> Array:
    return ~shapely.dwithin(plan.walkable.convex_hull, shapely.points(fixes.xy), 5 * fixes.spread)


def travelled(fixes: Fixes) -> bool:
    """Whether the fixes spread over more ground than their errors explain."""
    low, high = np.percentile(fixes.xy, [10, 90], axis=0)
    return bool(np.linalg.norm(high - low) > DISAGREEMENT * np.median(fixes.spread))


def _turn_spread(fixes: Fixes, track: Track) -> float:
    """How well (rad) the fixes tell the direction of the walk: error over lever arm."""
    arms = track.at(fixes.t)[:, :2]
    arms -= np.average(arms, axis=0, weights=fixes.spread**-2)
    independent = np.minimum(np.diff(fixes.t, prepend=fixes.t[0]) / (2 * BIAS_TIME), 1)
    return float(max(independent @ ((arms**2).sum(axis=1) / fixes.spread**2), 1e-9) ** -0.5)


def placed(fused: Track, gps: Gps) -> tuple[float, float]:
    """The origin that lays the track best over the fixes: their weighted median offset from it.

    No step renews the particles' guesses at this one offset, so it is better found afterwards.
    """
    frame = middle(gps)
    fixes = fresh_fixes(gps, frame)
    offsets = fixes.xy - fused.at(fixes.t)[:, :2]
    walking = np.linalg.norm(fused.at(fixes.t + 1) - fused.at(fixes.t - 1), axis=1) > 0.3
    weights = np.where(walking, STANDING, 1) / fixes.spread**2
    offset = np.quantile(offsets, 0.5, axis=0, weights=weights, method="inverted_cdf")
    return origin_for(fused.xy[0], *np.array(local_to_geodetic(fused.xy[0] + offset, frame)))


def middle(gps: Gps) -> tuple[float, float]:
    """The place of the fix that has the median latitude: never an outlier."""
    i = np.argsort(gps.latitude)[len(gps) // 2]
    return checked_origin((gps.latitude[i], gps.longitude[i]))
