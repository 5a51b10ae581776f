"""Fusing a dead-reckoned track with a plan, GPS, Wi-Fi and more.

`fuse` chooses the evidence and the frame, runs the filter of _particles.py, and runs it again with
a wider model if it diverged. `_run` is one such run, and turns the clouds into a track.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    RELATIVE_NOTE,
    Array,
    Gps,
    InputError,
    Plan,
    Track,
    check_choice,
    check_type,
    frames,
    interpolate,
    outer,
    step_rows,
    whole,
    with_progress,
)
from . import _start
from ._gps import checked_origin, early_restart_source, gps_track, located
from ._map import barriers_of, map_source, round_the_walls, shrunk, walkable_centre
from ._particles import (
    LOOSE,
    RESAMPLING,
    WITH_GPS,
    Cloud,
    Filter,
    Motion,
    Noise,
    Particles,
    Smoother,
    Source,
    resample,
)

MIN_PARTICLES, MAX_PARTICLES = 3000, 8000
BUDGET = 4_000_000  # particles times steps, so that a long walk gets fewer particles
# A run has diverged if walls cut its weight by this many factors of ten within so many steps.
MAX_DEPLETION, DEPLETION_STEPS = 25, 30
NORTH_FOUND = 0.9  # mean resultant length of the heading bias: a spread of about 25°
PLACE_FOUND = 5.0  # m, the RMS distance of the last cloud from its mean
MAX_MAHALANOBIS = 16.0  # squared; one position in 3,000 exceeds it by chance
STRAIGHT = 0.1  # a walk whose width is a smaller share of its length has no corners
WALL_COST = 1.0  # log likelihood of a step through a wall, in a run that allows such steps
MOSTLY_FREE = 0.8  # share of such a run's positions that must still be walkable
THROUGH_WALLS_NOTE = (
    "Warning: no likely route fits the plan, so the track was allowed through some walls. The plan "
    "may lack a door, or show an older layout."
)
WRONG_PASSAGE_NOTE = (
    "Warning: the plan moved the track further than the steps should be wrong, so it may have gone "
    "down the wrong passage. Compare it with the track without the plan."
)
AMBIGUOUS_NOTE = (
    "Warning: several places fit this walk, and the track shows only one. Give the start, or walk "
    "round more corners."
)
ANY_HEADING_NOTE = (
    "The headings did not fit from the start, so the filter searched in all directions."
)
LOOSE_NOTE = (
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
    """Correct a dead-reckoned track with a particle filter and smoother.

    Each particle takes the track's steps with errors of its own, and is weighed by the likelihood
    of every reading. Chapter 12 builds this, and docs/fusion.md describes the results.

    Parameters
    ----------
    track : Track
        The dead reckoning. Its rows, heights, steps and notes stay.
    plan : Plan, optional
        Keeps the particles and the estimate out of walls.
    gps : Gps, optional
        A recording's fixes. Too few or too poor, they only place the track on the Earth.
    sources : list
        Further evidence: each a `Source`, or a log-likelihood function for every step.
    known_start : bool
        Whether the track begins at the right place. If not, the filter searches near the first
        fixes, or else the whole plan, with more particles until it has found the walker.
    origin : (2,) array, optional
        Latitude and longitude (rad) of x = y = 0, by default the plan's or the track's. Where there
        is none, the result begins where `track` does, and the fixes give its `origin`.
    motion : Motion, optional
        How wrong the dead reckoning may be. By default it is `Motion()`, with twice the heading
        errors if there is GPS, and a run that diverges is tried again with more.
    particles : int, optional
        By default 8,000, and down to 3,000 for a long walk.
    resampling : {"systematic", "multinomial"}
        See `resample`.
    lag : int
        Each position uses at least this many later steps. 0 is the filter alone, as if live.
    keep : int
        How many particles of each step to keep, for pictures.
    seed : int
        Of the random numbers.
    progress : bool
        Whether a run of more than a few seconds shows a bar.

    Returns
    -------
    Track
        Its `details` hold the `reckoned` track and the `filter`'s own results.

    Examples
    --------
    Steps that veer to the left of a corridor are brought back into it.

    >>> import numpy as np, shapely
    >>> from pdrkit import Plan, Track, fusion
    >>> k = np.arange(30.0)
    >>> veering = Track(k / 2, np.column_stack([0.7 * k, 0.07 * k, 0 * k]), 0.1 + 0 * k)
    >>> corridor = Plan(shapely.box(-1, -1, 30, 1))
    >>> fused = fusion.fuse(veering, plan=corridor, particles=500)
    >>> bool(corridor.contains(veering.xy).all()), bool(corridor.contains(fused.xy).all())
    (False, True)
    """
    check_type("track", track, Track, "a Track, such as pdrkit.estimate_track gives")
    if not np.isfinite(track.xy).all() or not np.isfinite(track.heading + track.t).all():
        raise InputError("The track has times, positions or headings that are not finite.")
    check_type("sources", sources, Sequence, "a list, with a single source in square brackets")
    check_type("motion", motion, Motion | None, "a fusion.Motion")
    check_type("plan", plan, Plan | None, "a Plan, such as pdrkit.read_plan(path) gives")
    check_choice("resampling", resampling, RESAMPLING)
    lag, keep, seed = whole("lag", lag, 0), whole("keep", keep, 0), whole("seed", seed, 0)
    if particles is None:
        steps = len(track if track.strides is None else track.strides)
        particles = min(max(BUDGET // (steps + 1), MIN_PARTICLES), MAX_PARTICLES)
    count = whole("particles", particles, 1)

    offered = [s if isinstance(s, Source) else Source(s, name=_name_of(s)) for s in sources]
    if remarks := [note for source in offered for note in source.notes]:
        track = _noted(track, *remarks)
    # A source that has nothing to say must leave the result as it would be without it.
    given = [s for s in offered if not s.notes or s.t is None or len(s.t)]
    if offered and known_start and not (given or plan or gps):
        return track
    names, other_evidence = [source.name for source in given], bool(given)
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
    fixes, notes = _start.usable_fixes(gps, origin, track, plan)
    if gps and fixes and not track.distance and _start.travelled(fixes):  # a ride, not a walk
        alone = gps_track(gps, start=track.xy[0], origin=origin)
        said = (*track.notes, *alone.notes)
        return replace(alone, mount=track.mount, start_time=track.start_time, notes=said)
    if fixes and plan is not None:
        plan, notes = _start.extended_plan(plan, fixes)
    given = given if plan is None or "map" in names else [map_source(plan), *given]

    def attempt(
        motion: Motion,
        any_heading: bool = False,
        restarts: ArrayLike = (),
        seed: int = seed,
        through_walls: bool = False,
    ) -> Track:
        settings = Filter(motion, count, resampling, Noise(np.random.default_rng(seed)))
        reckoned = replace(track, relative=track.relative or any_heading)
        known = known_start and not floating
        first, said = _start.first_particles(reckoned, known, plan, fixes, given, settings)
        evidence, walls = given, plan
        if through_walls:
            evidence, walls = [_softened(given[0]), *given[1:]], None
        if fixes and "gps" not in names:
            evidence = [*evidence, early_restart_source(fixes, restarts)]
        walls_alone = [source.name for source in evidence] == ["map"]
        shrink = walls_alone and known and not reckoned.relative
        fused = _run(track, first, evidence, settings, walls, lag, shrink, keep, progress)
        return _noted(fused, *said)

    fused = track
    if given or fixes or not asked_for_gps:
        usual = motion or (WITH_GPS if fixes else Motion())
        may_retry = motion is None and lag > 0
        fused = _retried(usual, attempt) if may_retry else attempt(usual)
        if track.relative:
            fused = _with_north(fused)
        walls_decide = _mostly_walls(given) and "map" not in names and not fixes
        if not known_start and not fixes:
            # A search can lose the right place by bad luck. A second one seldom does so alike.
            sure = _last_spread(fused) <= PLACE_FOUND and (other_evidence or _has_corners(track))
            rival = attempt(usual, seed=seed + 1) if sure and lag else fused
            if not sure or np.linalg.norm(rival.xy - fused.xy, axis=1).mean() > PLACE_FOUND:
                fused = _noted(_widened(fused, rival), AMBIGUOUS_NOTE)
        elif plan and walls_decide and may_retry and _strays(fused, track):
            rival = attempt(usual, through_walls=True)
            likely = plan.contains(rival.xy).mean() > MOSTLY_FREE
            if likely and len(fused.details["filter"]["rescue_times"]):
                fused = _noted(rival, THROUGH_WALLS_NOTE)
            else:
                fused = _noted(_widened(fused, rival), WRONG_PASSAGE_NOTE)
    notes += [
        f"Warning: the {source.name} readings fit other places far better than this track. Check "
        "the start, or search for it (start=None)."
        for source in given
        if source.area is not None and source.t is not None and _start.disagrees(source, fused)
    ]
    if floating:
        fused = replace(fused, xyz=fused.xyz + np.r_[track.xy[0] - fused.xy[0], 0])
    if origin is None and gps:
        origin = _start.best_origin(fused, gps)
    return _noted(replace(fused, origin=origin), *notes)


def _retried(motion: Motion, attempt: Callable[..., Track]) -> Track:
    """Run the filter. Where it diverges, try wider motion models, and keep the best."""
    fused, any_heading, notes = attempt(motion), False, []
    for wider, turned, note in ((motion, True, ANY_HEADING_NOTE), (LOOSE, False, LOOSE_NOTE)):
        divergence = _divergence(fused)
        if divergence >= 1 and _divergence(other := attempt(wider, turned)) < divergence / 2:
            fused, motion, any_heading, notes = other, wider, turned, [note]
    if len(restarts := fused.details["filter"]["restart_times"]):
        fused = attempt(motion, any_heading, restarts)
    return _noted(fused, *notes)


def _noted(track: Track, *notes: str) -> Track:
    return replace(track, notes=(*track.notes, *notes))


def _softened(walls: Source) -> Source:
    """The map's source, changed so that a step through a wall is unlikely, but possible."""
    strict = walls.log_likelihood
    return Source(lambda cloud, i: np.asarray(strict(cloud, i)).clip(-WALL_COST), name=walls.name)


def _name_of(function: object) -> str:
    return f"The source {getattr(function, '__name__', '')}".strip()


def _divergence(fused: Track) -> float:
    """1 or more for a run that diverged: its restarts, plus its worst depletion of particles."""
    details = fused.details["filter"]
    losses = -np.log10(np.maximum(details["survival"], 1e-4))
    worst = np.convolve(losses, np.ones(DEPLETION_STEPS)).max()
    return len(details["restart_times"]) + float(worst) / MAX_DEPLETION


def _strays(fused: Track, track: Track) -> bool:
    """Whether the filter moved the track further than dead reckoning can well have been wrong."""
    if track.covariance is None or track.relative or ANY_HEADING_NOTE in fused.notes:
        return False
    moved = (fused.xy - track.xy)[..., None]
    allowed = track.covariance[:, :2, :2] + np.eye(2)  # a metre more, for the start and the plan
    return bool(np.max(moved.mT @ np.linalg.solve(allowed, moved)) > MAX_MAHALANOBIS)


def _widened(fused: Track, rival: Track) -> Track:
    """`fused`, with ellipses wide enough to hold a `rival` track that may be the right one."""
    assert fused.covariance is not None
    apart = rival.xyz - fused.xyz
    return replace(fused, covariance=fused.covariance + outer(apart, apart) / 4)


def _has_corners(track: Track) -> bool:
    """Whether a walk has a shape to be placed by. A straight one fits any long corridor."""
    across, along = np.linalg.eigvalsh(np.cov(track.xy.T, ddof=0))
    return bool(across > STRAIGHT**2 * along)


def _last_spread(fused: Track) -> float:
    assert fused.covariance is not None
    return float(np.sqrt(np.trace(fused.covariance[-1, :2, :2])))


def _with_north(fused: Track) -> Track:
    """A relative track's result, according to whether the particles came to agree on north."""
    if np.median(fused.details["filter"]["heading_agreement"]) > NORTH_FOUND:
        return north_found(fused)
    note = "Warning: the evidence did not settle which way the walk went. Pass its first heading."
    return _noted(fused, note)


def north_found(track: Track) -> Track:
    """The track, no longer relative, and without the note that said so."""
    notes = tuple(note for note in track.notes if note != RELATIVE_NOTE)
    return replace(track, relative=False, notes=notes)


# --------------------------------------------------------------------------------------------------
# One run of the filter and the smoother over a dead-reckoned track, and its result as a track.


LONGEST_WAIT = 1.5  # s of readings between two chances to resample
AFTER_THE_END = 30.0  # s for which the walker is taken to stand where the track ends
PLAN_ERROR = 0.5  # m by which a plan's walls may be out of place
WIDEST_CLOUD = 8.0  # m; a wider one is a search, whose other places were ruled out for good reason
CORRECTION_STEPS = 60
WRONG_CORRECTION = 0.1  # the chance that the walls' correction over so many steps was a mistake
SPARE = 24  # positions kept at each step, from which to build a way round a wall
EVENT_NOTES = {
    "rescue": "Every particle died {}, and the filter scattered them to find the walker again.",
    "restart": "The filter started afresh {}, after a source had long disagreed with it.",
    "lost": "Warning: no place nearby fitted {}, so those steps are dead reckoning alone. "
    "Check the start, and that the plan covers the whole walk.",
}


def _run(
    track: Track,
    first: Particles,
    sources: Sequence[Source],
    settings: Filter,
    plan: Plan | None,
    lag: int,
    shrink: bool,
    keep: int,
    progress: bool,
) -> Track:
    """The fused track, with the rows of `track`. `shrink` draws the estimate towards it."""
    steps, rows = _steps_of(track, sources)
    smoother = Smoother(lag)
    taken = np.cumsum(np.r_[0, np.diff(steps.xy, axis=0).any(axis=1)]).tolist()
    # Drawing particles for show must not change the filter's own random numbers.
    for_show, for_spare = settings.noise.rng.spawn(2)
    history, clouds, summaries, centres, spare = [], [], [], [], []

    generations = settings.run(first, steps, sources)
    look = {"desc": "Particle filter", "unit": "step", "total": len(steps)}
    for k, generation in enumerate(with_progress(generations, progress, **look)):
        particles, weights, _, share, survived, event = generation
        history.append((share, survived, event))
        if keep:
            clouds.append(particles.position.T[resample(weights, for_show, count=keep)])
        last, searching = k == len(steps) - 1, len(weights) > settings.count
        for old, smoothed in smoother.add(generation, taken[k], last=last, wait=searching):
            summaries.append(_summary(old, smoothed))
            if plan:
                centres.append(walkable_centre(old.position.T, smoothed, barriers_of(plan)))
                spare.append(old.position.T[resample(smoothed, for_spare, count=SPARE)])

    means, covariance, turn, scale = map(np.array, zip(*summaries, strict=True))
    xy, bias = np.array(centres) if plan else means, np.angle(turn)
    if plan and lag:
        options = np.concatenate([xy[:, None], spare], axis=1)
        if shrink:
            xy = shrunk(xy, covariance, steps.xy, barriers_of(plan))
        xy = round_the_walls(xy, options, barriers_of(plan))
    # The cloud's spread is about its mean, but the error is that of the position that is given.
    covariance += outer(xy - means, xy - means)
    # Walls only say where the walker is not, and may have pulled the cloud into a gap by chance.
    if _mostly_walls(sources):
        covariance += PLAN_ERROR**2 * np.eye(2)
        if lag and not track.relative:
            moved = _correction(xy, bias, steps.xy)
            covariance += WRONG_CORRECTION * outer(moved, moved)

    effective, survival, events = map(np.array, zip(*history, strict=True))
    details = {"t": steps.t, "effective_share": effective, "survival": survival}
    details |= {f"{event}_times": steps.t[events == event] for event in EVENT_NOTES}
    details |= {"clouds": np.array(clouds)} if keep else {}
    details |= {"heading_bias": bias, "heading_agreement": np.abs(turn), "scale": scale}
    details["distance"] = np.linalg.norm(np.diff(steps.xy, axis=0), axis=1) @ scale[1:]
    fused = corrected(track, rows, steps.xy, xy, bias, scale, covariance)
    fused = replace(fused, details={**track.details, "reckoned": track, "filter": details})
    for event, note in EVENT_NOTES.items():
        if count := len(times := steps.t[events == event]):
            often = "at" if count == 1 else f"{count} times, first at"
            fused = _noted(fused, note.format(f"{often} {times[0]:.0f} s"))
    return fused


def _mostly_walls(sources: Sequence[Source]) -> bool:
    """Whether the plan is the only sharp evidence.

    A source that can search a whole area, such as Wi-Fi, is good to a few metres at best.
    """
    return [source.name for source in sources if source.area is None] == ["map"]


def _steps_of(track: Track, sources: Sequence[Source]) -> tuple[Track, Array]:
    """The track cut into the filter's steps, and where among those each of its rows lies."""
    rows = step_rows(track)
    t = track.t[rows]
    times = np.concatenate([[], *(source.t for source in sources if source.t is not None)])
    times = times[(times >= t[0]) & (times <= t[-1] + AFTER_THE_END)]
    # Readings go on while the walker stands. Give them steps of no length, one a second.
    ticks = np.unique(np.ceil(times))
    after = np.searchsorted(t, ticks, side="right")
    waiting = (np.diff(t, append=np.inf)[after - 1] > LONGEST_WAIT) & (ticks > t[after - 1])
    ticks, after = ticks[waiting], after[waiting]
    steps = Track(
        np.insert(t, after, ticks),
        np.insert(track.xyz[rows], after, interpolate(ticks, t, track.xyz[rows]), axis=0),
        np.insert(track.heading[rows], after, track.heading[rows][after - 1]),
    )
    own = np.flatnonzero(np.insert(np.ones(len(t), bool), after, False))
    return steps, np.interp(np.arange(len(track)), rows, own)


def _summary(particles: Particles, weights: Array) -> tuple[Array, Array, complex, float]:
    """The mean position and its covariance, the mean of exp(i bias), and the mean scale."""
    mean = particles.position @ weights
    offsets = particles.position - mean[:, None]
    # With few ancestors left, their mean is a chance draw from the cloud that they lived in, and
    # their own spread shrinks to nothing. That cloud then has to say how wrong the mean may be.
    some = particles.position[:, :: len(weights) // 200 + 1].T
    some = some - some.mean(axis=0)
    cloud = outer(some, some).mean(axis=0)
    cloud *= min(1.0, WIDEST_CLOUD**2 / (cloud.trace() + 1e-12))
    covariance = (offsets * weights) @ offsets.T + cloud * np.sqrt(weights @ weights)
    errors = np.array([np.cos(particles.bias), np.sin(particles.bias), particles.scale])
    cos, sin, scale = (errors @ weights.astype(np.float32)).tolist()
    return mean, covariance, complex(cos, sin), scale


def _correction(xy: Array, bias: Array, reckoned: Array) -> Array:
    """How far (k, 2) the filter moved the last steps from where its earlier heading led."""
    earlier = np.maximum(np.arange(len(xy)) - CORRECTION_STEPS, 0)
    went, stepped = ((path - path[earlier]) @ [1, 1j] for path in (xy, reckoned))
    missed = went - stepped * np.exp(1j * np.where(earlier, bias[earlier], 0.0))
    return np.column_stack([missed.real, missed.imag])


def corrected(
    track: Track, at: Array, reckoned: Array, xy: Array, bias: Array, scale: Array, spread: Array
) -> Track:
    """The track, bent so that its k poses move from `reckoned` (k, 2) to `xy` (k, 2).

    at: (n,) where each row of the track lies among the poses, counted from 0 and with fractions.
    bias, scale: (k,) what each pose adds to the heading, and multiplies the step by.
    spread: (k, 2, 2) the covariance of each pose.
    """

    def at_rows(values: Array) -> Array:
        return interpolate(at, np.arange(len(xy)), values)

    bias = at_rows(np.unwrap(bias))
    # Between a foot's strides, keep the shape of the swing.
    swing = (track.xy - at_rows(reckoned)) @ [1, 1j] * at_rows(scale) * np.exp(1j * bias)
    place = at_rows(xy) @ [1, 1j] + swing
    xyz = np.column_stack([place.real, place.imag, track.xyz[:, 2]])
    covariance = np.zeros((len(track), 3, 3))
    covariance[:, :2, :2] = at_rows(spread.reshape(-1, 4)).reshape(-1, 2, 2)
    if track.covariance is not None:
        covariance[:, 2, 2] = track.covariance[:, 2, 2]
    return replace(track, xyz=xyz, heading=frames.wrap(track.heading + bias), covariance=covariance)
