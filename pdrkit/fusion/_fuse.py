"""Fusing a dead-reckoned track with a plan, GPS and more: which evidence to use, in what frame."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..core import Gps, InputError, Plan, Track
from . import _fixes, _start
from ._cloud import RESAMPLING, Cloud, Source
from ._filter import Filter
from ._geodesy import checked_origin
from ._gps import gps_track, hasty, located
from ._map import map_source
from ._motion import LOOSE, WITH_GPS, Motion, Noise
from ._run import run

FEWEST, MOST, EFFORT = 3000, 8000, 4_000_000  # particles, and particles times steps
STRETCH, DEADLY = 30, 25  # steps, and tenfold losses in them that a sound run does not reach
NORTH_FOUND = 0.9  # mean resultant length of the heading bias: a spread of about 25°
PLACE_FOUND = 5.0  # m, the RMS distance of the last cloud from its mean
UNLIKELY = 16.0  # a squared Mahalanobis distance that one position in 3,000 exceeds by chance
STRAIGHT = 0.1  # a walk whose width is a smaller share of its length has no corners
WALL_COST = 1.0  # log likelihood of a step through a wall, where the plan is in doubt
MOSTLY_FREE = 0.8  # share of such a run's positions that must still be walkable
UNWALLED = (
    "Warning: no likely route fits the plan, so the track was allowed through some walls. The plan "
    "may lack a door, or show an older layout."
)
STRAYED = (
    "Warning: the plan moved the track further than the steps should be wrong, so it may have gone "
    "down the wrong passage. Compare it with the track without the plan."
)
UNPLACED = (
    "Warning: several places fit this walk, and the track shows only one. Give the start, or walk "
    "round more corners."
)
TURNED = "The headings did not fit from the start, so the filter searched in all directions."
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
    particles: int | None = None,
    resampling: str = "systematic",
    lag: int = 200,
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
    motion: how wrong the dead reckoning may be. By default it is `Motion()`, with twice the
        heading errors if there is GPS, and a run that keeps losing the walker is tried with more.
    particles: by default 8,000, and down to 3,000 for a long walk.
    resampling: "systematic" or "multinomial".
    lag: each position uses at least this many later steps. 0 is the filter alone, as if live.
    keep: how many particles of each step to keep, for pictures.
    progress: whether a run of more than a few seconds shows a bar.

    The result's `details` hold the `reckoned` track and the `filter`'s own: see docs/fusion.md.
    """
    _check(track, plan, sources, motion, resampling)
    steps = len(track if track.strides is None else track.strides)
    count = min(max(EFFORT // (steps + 1), FEWEST), MOST) if particles is None else particles
    _check_counts(particles=count, lag=lag, keep=keep, seed=seed)
    given = [s if isinstance(s, Source) else Source(s, name=_name_of(s)) for s in sources]
    names = [source.name for source in given]
    if origin is None:
        origin = track.origin if plan is None or plan.origin is None else plan.origin
    origin = None if origin is None else checked_origin(origin)
    asked_for_gps, gps = gps is not None, None if gps is None else located(gps)

    # With nothing to tie the track's frame to the Earth, filter in a frame at the fixes.
    floating = bool(gps) and origin is None and plan is None
    if floating and given:
        raise InputError(
            "The sources need a frame that is fixed to the Earth. Pass origin=, the latitude and "
            "longitude (rad) of x = y = 0, together with gps=."
        )
    fixes, notes = _fixes.useful(gps, origin, track, plan)
    if gps and fixes and not track.distance and _fixes.travelled(fixes):  # a ride, not a walk
        alone = gps_track(gps, start=track.xy[0], origin=origin)
        notes = [*track.notes, *alone.notes]
        return replace(alone, mount=track.mount, start_time=track.start_time, notes=tuple(notes))
    if fixes and plan is not None:
        plan, notes = _fixes.covering(plan, fixes)
    given = given if plan is None or "map" in names else [map_source(plan), *given]

    def attempt(
        motion: Motion, any_heading: bool = False, restarts: ArrayLike = (), seed: int = seed
    ) -> Track:
        settings = Filter(motion, count, resampling, Noise(np.random.default_rng(seed)))
        reckoned = replace(track, relative=track.relative or any_heading)
        known = known_start and not floating
        first, said = _start.first_particles(reckoned, known, plan, fixes, settings)
        evidence = given if fixes is None or "gps" in names else [*given, hasty(fixes, restarts)]
        walls_alone = [source.name for source in evidence] == ["map"]
        lean = walls_alone and known and not reckoned.relative and motion is not LOOSE
        fused = run(
            track, first, evidence, settings, plan, lag=lag, lean=lean, keep=keep, progress=progress
        )
        return replace(fused, notes=(*fused.notes, *said))

    def through_walls(plan: Plan) -> Track:
        """A run for which the plan is often right, and not always."""
        walls = map_source(plan).log_likelihood
        soft = Source(
            lambda cloud, i: np.maximum(np.asarray(walls(cloud, i)), -WALL_COST), name="map"
        )
        settings = Filter(Motion(), count, resampling, Noise(np.random.default_rng(seed)))
        first, said = _start.first_particles(track, True, plan, None, settings)
        fused = run(
            track, first, [soft], settings, None, lag=lag, lean=False, keep=keep, progress=progress
        )
        return replace(fused, notes=(*fused.notes, *said, UNWALLED))

    fused = track
    if given or fixes or not asked_for_gps:
        usual = WITH_GPS if fixes else Motion()
        fused = attempt(motion or usual)
        if motion is None and lag:
            fused = _second_thoughts(fused, usual, attempt)
        if track.relative:
            fused = _with_north(fused, track, floating)
        if not known_start and not fixes:
            # A search can lose the right place by bad luck. A second one seldom does so alike.
            sure = _last_spread(fused) <= PLACE_FOUND and (bool(sources) or _has_corners(track))
            rival = attempt(motion or usual, seed=seed + 1) if sure and lag else fused
            if not sure or np.linalg.norm(rival.xy - fused.xy, axis=1).mean() > PLACE_FOUND:
                fused, notes = _covering(fused, rival), [*notes, UNPLACED]
        elif (
            plan is not None and not (fixes or sources or motion) and lag and _strays(fused, track)
        ):
            rival = through_walls(plan)
            if not _strays(rival, track) and plan.contains(rival.xy).mean() > MOSTLY_FREE:
                fused = rival if len(fused.details["filter"]["rescue_times"]) else fused
            if fused is not rival:
                fused, notes = _covering(fused, rival), [*notes, STRAYED]
    if floating:
        fused = replace(fused, xyz=fused.xyz + np.r_[track.xy[0] - fused.xy[0], 0])
    if origin is None and gps:
        origin = _fixes.placed(fused, gps)
    return replace(fused, origin=origin, notes=(*fused.notes, *notes))


def _second_thoughts(fused: Track, motion: Motion, attempt: Callable[..., Track]) -> Track:
    """Where the filter kept losing the walker, try other explanations, and keep the best."""
    any_heading, notes = False, []
    for wider, turned, note in ((motion, True, TURNED), (LOOSE, False, DISTRUSTED)):
        trouble = _trouble(fused)
        if trouble >= 1 and _trouble(other := attempt(wider, turned)) < trouble / 2:
            fused, motion, any_heading, notes = other, wider, turned, [note]
    if len(restarts := fused.details["filter"]["restart_times"]):
        fused = attempt(motion, any_heading, restarts)
    return replace(fused, notes=(*fused.notes, *notes))


def _check(track: Track, plan: object, sources: object, motion: object, resampling: str) -> None:
    if not isinstance(track, Track):
        raise InputError(f"fuse takes a Track, not {track!r}. Get one from pdrkit.estimate_track.")
    if not np.isfinite(track.xy).all() or not np.isfinite(track.heading + track.t).all():
        raise InputError("The track has times, positions or headings that are not finite.")
    if not isinstance(sources, Sequence):
        raise InputError("sources must be a list. Put a single source in square brackets.")
    if not isinstance(motion, Motion | None):
        raise InputError(f"motion is {motion!r}; pass a fusion.Motion.")
    if not isinstance(plan, Plan | None):
        raise InputError(f"plan is {plan!r}; pass a Plan, such as pdrkit.read_plan(path) gives.")
    if resampling not in RESAMPLING:
        raise InputError(f"resampling is {resampling!r}. Choose from {', '.join(RESAMPLING)}.")


def _check_counts(**counts: int) -> None:
    for name, value in counts.items():
        least = int(name == "particles")
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} is {value!r}; pass a whole number of at least {least}.")


def _name_of(function: object) -> str:
    return f"The source {getattr(function, '__name__', '')}".strip()


def _trouble(fused: Track) -> float:
    """How badly a run went, where 1 is too badly: by its restarts and its deadliest stretch."""
    details = fused.details["filter"]
    deaths = -np.log10(np.maximum(details["survival"], 1e-4))
    worst = np.convolve(deaths, np.ones(STRETCH)).max()
    return len(details["restart_times"]) + float(worst) / DEADLY


def _strays(fused: Track, track: Track) -> bool:
    """Whether the filter moved the track further than dead reckoning can well have been wrong."""
    if track.covariance is None or track.relative or TURNED in fused.notes:
        return False
    moved = (fused.xy - track.xy)[..., None]
    allowed = track.covariance[:, :2, :2] + np.eye(2)  # a metre more, for the start and the plan
    return bool(np.max(moved.mT @ np.linalg.solve(allowed, moved)) > UNLIKELY)


def _covering(fused: Track, rival: Track) -> Track:
    """`fused`, with ellipses wide enough to hold a `rival` track that may be the right one."""
    assert fused.covariance is not None
    apart = (rival.xyz - fused.xyz)[..., None]
    return replace(fused, covariance=fused.covariance + apart @ apart.mT / 4)


def _has_corners(track: Track) -> bool:
    """Whether a walk has a shape to be placed by. A straight one fits any long corridor."""
    across, along = np.linalg.eigvalsh(np.cov(track.xy.T, ddof=0))
    return bool(across > STRAIGHT**2 * along)


def _last_spread(fused: Track) -> float:
    assert fused.covariance is not None
    return float(np.sqrt(np.trace(fused.covariance[-1, :2, :2])))


def _with_north(fused: Track, track: Track, floating: bool) -> Track:
    """A relative track's result, according to whether the particles came to agree on north."""
    if np.median(fused.details["filter"]["heading_agreement"]) > NORTH_FOUND:
        notes = tuple(note for note in fused.notes if "north is unknown" not in note)
        return replace(fused, relative=False, notes=notes)
    if floating:  # the mean of paths in all directions would go nowhere
        return track
    doubt = "Warning: the evidence did not settle which way the walk went. Pass its first heading."
    return replace(fused, notes=(*fused.notes, doubt))
