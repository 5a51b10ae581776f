"""Fusing a dead-reckoned track with a plan, GPS and any other evidence: what to use, and where
to begin."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..core import Gps, InputError, Plan, Track
from . import _start
from ._cloud import RESAMPLING, Cloud, Source
from ._filter import Filter
from ._geodesy import checked_origin, local_to_geodetic, origin_for
from ._gps import STANDING, Fixes, fresh_fixes, gps_source, located, spreads
from ._map import map_source
from ._motion import LOOSE, Motion
from ._run import run

POOREST_FIX = 20.0  # m of spread (30 m of accuracy); beyond it fixes come from masts and Wi-Fi
FEWEST_FIXES = 5
RESCUES_FORGIVEN = 2
NORTH_FOUND = 0.9  # mean resultant length of the heading bias: a spread of about 25°
DISTRUSTED = (
    "The steps and headings fitted the other evidence badly, so they were trusted less. Check the "
    "mount, and calibrate the step length."
)


def fuse(
    track: Track,
    *,
    plan: Plan | None = None,
    gps: Gps | None = None,
    sources: Sequence[Source | Callable[[Cloud, int], ArrayLike | None]] = (),
    known_start: bool = True,
    origin: ArrayLike | None = None,
    motion: Motion | None = None,
    particles: int = 4000,
    resampling: str = "systematic",
    lag: int = 100,
    keep: int = 0,
    seed: int = 0,
    progress: bool = True,
) -> Track:
    """Correct a dead-reckoned track with a particle filter. Its rows, z, steps and notes stay.

    plan: keeps the particles and the estimate out of walls.
    gps: a recording's fixes. Too few or too poor, they only place the track on the Earth.
    sources: further evidence: each a `Source`, or a log-likelihood function for every step.
    known_start: whether the track begins at the right place. If not, the filter searches near the
        first fixes, or else the whole plan, with more particles until it has found the walker.
    origin: latitude and longitude (rad) of x = y = 0; by default the plan's or the track's. Where
        there is none, the result begins where `track` does, and the fixes give its `origin`.
    motion: how wrong the dead reckoning may be. By default `Motion()`, and if the filter keeps
        losing the walker with that, it runs again with much wider spreads.
    resampling: "systematic" or "multinomial".
    lag: each position uses at least this many later steps. 0 is the filter alone, as if live.
    keep: how many particles of each step to keep, for pictures.
    progress: whether a run of more than a few seconds shows a bar.

    The result's `details` hold the `reckoned` track and the `filter`'s own: see docs/fusion.md.
    """
    _check(track, resampling, particles=particles, lag=lag, keep=keep, seed=seed)
    given = [s if isinstance(s, Source) else Source(s, name=_name_of(s)) for s in sources]
    defaults = [] if plan is None else [map_source(plan)]
    if origin is None:
        origin = track.origin if plan is None or plan.origin is None else plan.origin
    origin = None if origin is None else checked_origin(origin)
    gps = None if gps is None else located(gps)
    gps = gps if gps else None

    # With nothing to tie the track's frame to the Earth, filter in a frame at the fixes.
    floating = origin is None and plan is None and gps is not None
    frame = _middle(gps) if gps and floating else origin
    fixes, notes = None, []
    if gps and frame:
        good = gps[(spreads(gps) <= POOREST_FIX) & (gps.t >= track.t[0])]
        fixes, notes = _useful(fresh_fixes(good, frame), track, plan)
        defaults += [gps_source(good, frame)] if fixes else []
    elif gps:
        notes = ["The plan has no latitude and longitude, so GPS only places it on the Earth."]
    if floating and given:
        raise InputError(
            "The sources need a frame that is fixed to the Earth. Pass origin=, the latitude and "
            "longitude (rad) of x = y = 0, together with gps=."
        )
    evidence = [s for s in defaults if s.name not in [own.name for own in given]] + given

    def attempt(motion: Motion) -> Track:
        settings = Filter(motion, particles, resampling, np.random.default_rng(seed))
        known = known_start and not floating
        first, said = _start.first_particles(track, known, plan, fixes, settings)
        noted = replace(track, notes=(*track.notes, *said))
        return run(noted, first, evidence, settings, plan, lag=lag, keep=keep, progress=progress)

    fused = track
    if evidence or not gps:
        fused = attempt(motion or Motion())
        if motion is None and _trouble(fused) > RESCUES_FORGIVEN:
            second = attempt(LOOSE)
            if _trouble(second) < _trouble(fused):
                fused, notes = second, [*notes, DISTRUSTED]
        if track.relative:
            fused = _with_north(fused, track, floating)
    if floating:
        fused = replace(fused, xyz=fused.xyz + np.r_[track.xy[0] - fused.xy[0], 0])
    if origin is None and gps:
        origin = _placed(fused, gps)
    return replace(fused, origin=origin, notes=(*fused.notes, *notes))


def _check(track: Track, resampling: str, **counts: int) -> None:
    if not isinstance(track, Track):
        raise InputError(f"fuse takes a Track, not {track!r}. Get one from pdrkit.estimate_track.")
    if not np.isfinite(track.xy).all() or not np.isfinite(track.heading + track.t).all():
        raise InputError("The track has times, positions or headings that are not finite.")
    if resampling not in RESAMPLING:
        raise InputError(f"resampling is {resampling!r}. Choose from {', '.join(RESAMPLING)}.")
    for name, value in counts.items():
        least = int(name == "particles")
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} is {value!r}; pass a whole number of at least {least}.")


def _name_of(function: object) -> str:
    return f"The source {getattr(function, '__name__', '')}".strip()


def _middle(gps: Gps) -> tuple[float, float]:
    """The place of the fix that has the median latitude: never an outlier."""
    i = np.argsort(gps.latitude)[len(gps) // 2]
    return checked_origin((gps.latitude[i], gps.longitude[i]))


def _useful(fixes: Fixes, track: Track, plan: Plan | None) -> tuple[Fixes | None, list[str]]:
    """The fixes if they can correct the track, or else the reason why not."""
    if len(fixes.t) < FEWEST_FIXES:
        return None, [
            f"GPS was not used to correct the track: fewer than {FEWEST_FIXES} fresh fixes are "
            "accurate to 30 m."
        ]
    if plan is not None:
        low, high = np.reshape(plan.bounds, (2, 2))
        outside = np.linalg.norm(fixes.xy - fixes.xy.clip(low, high), axis=1)
        if np.all(outside > _start.DISAGREEMENT * fixes.spread):
            return None, [
                f"Warning: GPS was not used, as every fix lies {outside.min():.0f} m or more "
                f"outside {plan.name}. Check that it is the plan of this walk."
            ]
    return fixes, []


def _trouble(fused: Track) -> int:
    """How often the filter lost the walker. A restart comes only after long disagreement."""
    times = fused.details["filter"]
    return len(times["rescue_times"]) + 3 * (len(times["lost_times"]) + len(times["restart_times"]))


def _with_north(fused: Track, track: Track, floating: bool) -> Track:
    """A relative track's result, according to whether the particles came to agree on north."""
    if np.median(fused.details["filter"]["heading_agreement"]) > NORTH_FOUND:
        notes = tuple(note for note in fused.notes if "north is unknown" not in note)
        return replace(fused, relative=False, notes=notes)
    if floating:  # the mean of paths in all directions would go nowhere
        return track
    doubt = "Warning: the evidence did not settle which way the walk went. Pass its first heading."
    return replace(fused, notes=(*fused.notes, doubt))


def _placed(fused: Track, gps: Gps) -> tuple[float, float]:
    """The origin that lays the track best over the fixes: their weighted median offset from it.

    No step renews the particles' guesses at this one offset, so it is better found afterwards.
    """
    frame = _middle(gps)
    fixes = fresh_fixes(gps, frame)
    offsets = fixes.xy - fused.at(fixes.t)[:, :2]
    walking = np.linalg.norm(fused.at(fixes.t + 1) - fused.at(fixes.t - 1), axis=1) > 0.3
    weights = np.where(walking, STANDING, 1) / fixes.spread**2
    offset = np.quantile(offsets, 0.5, axis=0, weights=weights, method="inverted_cdf")
    return origin_for(fused.xy[0], *np.array(local_to_geodetic(fused.xy[0] + offset, frame)))
