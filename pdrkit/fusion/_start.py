"""The first cloud: round a known start, near the first fixes, or anywhere on the plan."""

import numpy as np

from ..core import InputError, Plan, Track
from ..core._arrays import Array
from ._filter import Filter
from ._gps import Fixes
from ._map import anywhere, barriers_of, walkable_start
from ._motion import Noise, Particles, create, turned

FIRST_FIXES = 60.0  # s of fixes that suggest a start; multipath seldom lasts so long
DISAGREEMENT = 10.0  # spreads between a fix and a place that no error of GPS explains
SEARCH_DENSITY = 100  # m² of plan for as many particles as tracking needs
ANY_HEADING = 8  # times as many particles where north is unknown
MOST_SEARCHING = 200_000


def first_particles(
    track: Track, known_start: bool, plan: Plan | None, fixes: Fixes | None, settings: Filter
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
    if start is None and not fixes:
        if plan is None:
            raise InputError("An unknown start needs a plan or good GPS fixes. Give the start.")
        wanted *= max(1, plan.walkable.area / SEARCH_DENSITY)
    count = max(settings.count, min(int(wanted * settings.count), MOST_SEARCHING))
    particles = create(np.zeros((2, count)), motion, track.relative, noise)

    if start is not None:
        position = _round(start, noise.scatter(motion.start_spread, count), plan)
    elif fixes:
        position = _back_from_fixes(track, fixes, particles, noise)
    elif plan is not None:
        position = np.ascontiguousarray(anywhere(plan, count, noise.rng).T)
    return particles._replace(position=position), notes


def _round(start: Array, offsets: Array, plan: Plan | None) -> Array:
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
    early, count = _early(fixes), len(particles.bias)
    chance = fixes.spread[early] ** -2
    chosen = noise.rng.choice(early, count, p=chance / chance.sum())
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
