"""Where the particle filter starts: round a known place, near the first fixes, or anywhere."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..core import Array, Gps, InputError, Plan, Track
from ._gps import BIAS_TIME, STANDING, Fixes, fresh_fixes, local_to_geodetic, origin_for, spreads
from ._map import anywhere, barriers_of, walkable_start
from ._particles import Cloud, Filter, Noise, Particles, Source, create, turned

FIRST_FIXES = 60.0  # s of fixes that suggest a start; multipath seldom lasts so long
DISAGREEMENT = 10.0  # spreads between a fix and a place that no error of GPS explains
SEARCH_AREA = 100  # m² of plan for as many particles as tracking needs
ANY_HEADING = 8  # times as many particles where north is unknown
MIN_DISAGREEMENT = 5.0  # in log-likelihood, over a whole walk
MAX_SEARCH_PARTICLES = 200_000


def first_particles(
    track: Track,
    known_start: bool,
    plan: Plan | None,
    fixes: Fixes | None,
    sources: Sequence[Source],
    settings: Filter,
) -> tuple[Particles, list[str]]:
    """The particles at the track's first row, and notes on what was assumed."""
    motion, noise, notes = settings.motion, settings.noise, []
    start = track.xy[0] if known_start else None
    if start is not None and plan is not None:
        start = walkable_start(plan, start)
    if known_start and fixes and (start is None or _contradicted(track, fixes)):
        start = None
        notes.append("The given start does not fit the plan and the fixes, so GPS placed it.")
    elif known_start and plan is not None:
        if start is None:
            raise InputError(_outside(track, plan))
        if moved := np.linalg.norm(start - track.xy[0]):
            notes.append(f"The start was inside a wall, and was moved {moved:.1f} m.")

    wanted = float(ANY_HEADING if track.relative else 1)
    locating = [source for source in sources if source.area is not None]
    if start is None and not fixes:
        if plan is None and not locating:
            raise InputError(
                "An unknown start needs a plan or good GPS fixes, or Wi-Fi scans that match a "
                "radio map. Give the start."
            )
        # Without a plan, the walk may have begun as far from a source's area as it is long.
        reach = np.linalg.norm(track.xy - track.xy[0], axis=1).max()
        plan = plan or Plan(shapely.union_all([each.area for each in locating]).buffer(reach))
        wanted *= max(1, plan.walkable.area / SEARCH_AREA)
    count = max(settings.count, min(int(wanted * settings.count), MAX_SEARCH_PARTICLES))
    particles = create(np.zeros((2, count)), motion, track.relative, noise)

    if start is not None:
        position = _around(start, noise.scatter(motion.start_spread, count), plan)
    elif fixes:
        position = _back_from_fixes(track, fixes, particles, noise)
    elif plan is not None:
        position = np.ascontiguousarray(anywhere(plan, count, noise.rng).T)
    return particles._replace(position=position), notes


def disagrees(source: Source, track: Track) -> bool:
    """Whether a source that can find the walker by itself fits far better away from the track."""
    assert source.area is not None and source.t is not None
    elsewhere = anywhere(Plan(source.area), 2000, np.random.default_rng(0))
    headings = np.interp(source.t, track.t, np.unwrap(track.heading))
    ours = usual = best = 0.0
    for i, t in enumerate(source.t):
        xy = np.vstack([track.at(t)[:, :2], elsewhere])
        cloud = Cloud(t, xy, xy, np.zeros(len(xy)), np.ones(len(xy)), headings[i])
        if (found := source.log_likelihood(cloud, i)) is not None:
            fits = np.asarray(found)
            ours, usual, best = ours + fits[0], usual + np.median(fits[1:]), best + fits[1:].max()
    return best - ours > max(MIN_DISAGREEMENT, 0.7 * (best - usual))


def _around(start: Array, offsets: Array, plan: Plan | None) -> Array:
    """Positions (2, N) round the start, none of them behind a wall."""
    position = start[:, None] + offsets
    if plan is not None:
        centre = np.broadcast_to(start, position.T.shape)
        position[:, barriers_of(plan).crossed(centre, position.T)] = start[:, None]
    return position


def _early(fixes: Fixes) -> Array:
    return np.flatnonzero(fixes.t <= fixes.t[0] + FIRST_FIXES)


def _back_from_fixes(track: Track, fixes: Fixes, particles: Particles, noise: Noise) -> Array:
    """Each particle picks an early fix and retraces the steps before it: no one fix can mislead."""
    count = len(particles.bias)
    chosen = noise.rng.choice(_early(fixes), count)
    walked = track.at(fixes.t[chosen])[:, :2] - track.xy[0]
    error = noise.scatter(1.5, count) * fixes.spread[chosen]
    return np.ascontiguousarray(fixes.xy[chosen].T + error - turned(particles, *walked.T))


def _contradicted(track: Track, fixes: Fixes) -> bool:
    """Whether every early fix is farther from the start than walking and error can explain."""
    early = _early(fixes)
    walked = np.linalg.norm(track.at(fixes.t[early])[:, :2] - track.xy[0], axis=1)
    away = np.linalg.norm(fixes.xy[early] - track.xy[0], axis=1)
    return bool(np.all(away > 1.5 * walked + DISAGREEMENT * fixes.spread[early]))


def _outside(track: Track, plan: Plan) -> str:
    west, south, east, north = plan.bounds
    x, y = plan.walkable.point_on_surface().coords[0]
    return (
        f"The start ({track.xy[0, 0]:g}, {track.xy[0, 1]:g}) is not in the walkable area of "
        f"{plan.name}, which spans x = {west:.0f} to {east:.0f} m and y = {south:.0f} to "
        f"{north:.0f} m. Give a start inside it, such as ({x:.1f}, {y:.1f}), or say that the start "
        "is unknown (start=None)."
    )


# --------------------------------------------------------------------------------------------------
# Judging a recording's fixes before they are fused, and placing a track on the Earth by them.


MAX_FIX_SPREAD = 20.0  # m of spread (30 m of accuracy); beyond it fixes come from masts and Wi-Fi
MIN_FIXES = 5
MAX_TURN_SPREAD = 0.5  # rad; fixes that cannot tell the direction better than this add nothing
OFF_THE_PLAN = 0.1  # share of the fixes; fewer may be outliers


def usable_fixes(
    gps: Gps | None, origin: tuple[float, float] | None, track: Track, plan: Plan | None
) -> tuple[Fixes | None, list[str]]:
    """The fixes that can correct the track, or else the reason why none can.

    Without an `origin` they are measured from the middle one.
    """
    if not gps:
        return None, []
    if origin is None and plan is not None:
        return None, ["The plan has no latitude and longitude, so GPS only places it on the Earth."]
    unused = "GPS was not used to correct the track"
    accurate = gps[(spreads(gps) <= MAX_FIX_SPREAD) & (gps.t >= track.t[0])]
    fixes = fresh_fixes(accurate, origin or median_fix(gps))
    if len(fixes.t) < MIN_FIXES:
        return None, [f"{unused}: fewer than {MIN_FIXES} fresh fixes are accurate to 30 m."]
    if plan is not None and _off_the_plan(fixes, plan).all():
        return None, [
            f"Warning: GPS was not used, as every fix lies far outside {plan.name}. Check that it "
            "is the plan of this walk."
        ]
    if origin is None and not travelled(fixes) and _turn_spread(fixes, track) > MAX_TURN_SPREAD:
        return None, [f"{unused}: it is too poor for so short a walk."]
    return fixes, []


def extended_plan(plan: Plan, fixes: Fixes) -> tuple[Plan, list[str]]:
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


def best_origin(fused: Track, gps: Gps) -> tuple[float, float]:
    """The origin that lays the track best over the fixes: their weighted median offset from it.

    No step renews the particles' guesses at this one offset, so it is better found afterwards.
    """
    frame = median_fix(gps)
    fixes = fresh_fixes(gps, frame)
    offsets = fixes.xy - fused.at(fixes.t)[:, :2]
    walking = np.linalg.norm(fused.at(fixes.t + 1) - fused.at(fixes.t - 1), axis=1) > 0.3
    weights = np.where(walking, STANDING, 1) / fixes.spread**2
    offset = np.quantile(offsets, 0.5, axis=0, weights=weights, method="inverted_cdf")
    return origin_for(fused.xy[0], *np.array(local_to_geodetic(fused.xy[0] + offset, frame)))


def median_fix(gps: Gps) -> tuple[float, float]:
    """The place of the fix that has the median latitude: never an outlier."""
    i = np.argsort(gps.latitude)[len(gps) // 2]
    return gps.latitude[i], gps.longitude[i]
