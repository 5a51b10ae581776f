"""One run of the filter and the smoother over a dead-reckoned track, and its result as a track."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import Plan, Track, frames
from ..core._arrays import Array, interpolate
from ..core._progress import with_progress
from ._cloud import Source, resample
from ._estimate import leaning, round_the_walls, walkable_centre
from ._filter import Filter
from ._map import barriers_of
from ._motion import Particles
from ._smoother import Smoother

LONGEST_WAIT = 1.5  # s of readings between two chances to resample
AFTER_THE_END = 30.0  # s for which the walker is taken to stand where the track ends
PLAN_ERROR = 0.5  # m by which a plan's walls may be out of place
WIDEST_CLOUD = 8.0  # m; a wider one is a search, whose other places were ruled out for good reason
WRONG_PULL, PULL_STEPS = 0.1, 60  # the chance that the correction over so many steps was a mistake
SPARE = 24  # positions kept at each step, from which to build a way round a wall


def run(
    track: Track,
    first: Particles,
    sources: Sequence[Source],
    settings: Filter,
    plan: Plan | None,
    *,
    lag: int,
    lean: bool,
    keep: int,
    progress: bool,
) -> Track:
    """The fused track, with the rows of `track`. `lean` lets the estimate lean towards it."""
    steps, rows = _steps_of(track, sources)
    barriers = None if plan is None else barriers_of(plan)
    smoother = Smoother(lag)
    taken = np.cumsum(np.r_[0, np.diff(steps.xy, axis=0).any(axis=1)]).tolist()
    # Drawing particles for show must not change the filter's own random numbers.
    for_show, for_spare = settings.noise.rng.spawn(2)
    summaries, means, spare, clouds, shares = [], [], [], [], []
    events: dict[str, list[float]] = {"rescue": [], "lost": [], "restart": []}

    generations = settings.run(first, steps, sources)
    look = {"desc": "Particle filter", "unit": "step", "total": len(steps)}
    for k, generation in enumerate(with_progress(generations, progress, **look)):
        particles, weights, _, share, survived, event = generation
        shares.append((share, survived))
        if event:
            events[event].append(steps.t[k])
        if keep:
            clouds.append(particles.position.T[resample(weights, for_show, count=keep)])
        last, searching = k == len(steps) - 1, len(weights) > settings.count
        for old, hindsight in smoother.add(generation, taken[k], last=last, wait=searching):
            summaries.append(_summary(old, hindsight))
            means.append(summaries[-1][:2].copy())
            if barriers is not None:
                summaries[-1][:2] = walkable_centre(old.position.T, hindsight, barriers)
                spare.append(old.position.T[resample(hindsight, for_spare, count=SPARE)])

    summary = np.array(summaries)
    if barriers is not None and lag:
        path = summary[:, :2]
        options = np.concatenate([path[:, None], spare], axis=1)
        if lean:
            path = leaning(path, summary[:, [2, 3, 3, 4]].reshape(-1, 2, 2), steps.xy, barriers)
        summary[:, :2] = round_the_walls(path, options, barriers)
    # The cloud's spread is about its mean, but the error is that of the position that is given.
    summary[:, 2:5] += _products(summary[:, :2] - means)
    # Walls only say where the walker is not, and may have pulled the cloud into a gap by chance.
    if [source.name for source in sources] == ["map"]:
        summary[:, [2, 4]] += PLAN_ERROR**2
        if lag and not track.relative:
            summary[:, 2:5] += WRONG_PULL * _products(_pull(summary, steps.xy))
    effective, survival = np.transpose(shares)
    details = {"t": steps.t, "effective_share": effective, "survival": survival}
    details |= {f"{event}_times": np.array(times) for event, times in events.items()}
    details |= {"clouds": np.array(clouds)} if keep else {}
    return _as_track(track, steps, rows, summary, details)


def _steps_of(track: Track, sources: Sequence[Source]) -> tuple[Track, Array]:
    """The track cut into the filter's steps, and where among those each of its rows lies."""
    rows = np.arange(len(track))
    if track.strides is not None:
        rows = np.unique(np.r_[0, track.strides, len(track) - 1].astype(int))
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


def _summary(particles: Particles, weights: Array) -> Array:
    """Mean x and y; their variances and covariance; mean cos and sin of the bias; mean scale."""
    mean = particles.position @ weights
    offsets, single = particles.position - mean[:, None], weights.astype(np.float32)
    weighted = offsets * weights
    errors = np.array([np.cos(particles.bias), np.sin(particles.bias), particles.scale])
    spread = np.r_[weighted @ offsets[0], weighted[1:] @ offsets[1]]
    # With few ancestors left, their mean is a chance draw from the cloud that they lived in, and
    # their own spread shrinks to nothing. That cloud then has to say how wrong the mean may be.
    some = particles.position[:, :: len(weights) // 200 + 1].T
    cloud = _products(some - some.mean(axis=0)).mean(axis=0)
    cloud *= min(1.0, WIDEST_CLOUD**2 / (cloud[0] + cloud[2] + 1e-12))
    return np.concatenate([mean, spread + cloud * np.sqrt(weights @ weights), errors @ single])


def _products(offsets: Array) -> Array:
    """The products xx, xy and yy (n, 3) of `offsets` (n, 2)."""
    return offsets[:, [0, 0, 1]] * offsets[:, [0, 1, 1]]


def _pull(summary: Array, reckoned: Array) -> Array:
    """How far (k, 2) the last steps led elsewhere than the heading before them would have."""
    earlier = np.maximum(np.arange(len(summary)) - PULL_STEPS, 0)
    bias = np.where(earlier, np.arctan2(summary[earlier, 6], summary[earlier, 5]), 0.0)
    went, stepped = ((xy - xy[earlier]) @ [1, 1j] for xy in (summary[:, :2], reckoned))
    return (went - stepped * np.exp(1j * bias)).view(float).reshape(-1, 2)


def _as_track(
    track: Track, steps: Track, rows: Array, summary: Array, details: dict[str, Array]
) -> Track:
    numbers = np.arange(len(steps))
    x, y, xx, xy, yy, cos, sin, scale = interpolate(rows, numbers, summary).T
    bias = np.arctan2(sin, cos)
    # Between a foot's strides, keep the shape of the swing.
    swing = (track.xy - interpolate(rows, numbers, steps.xy)) @ [1, 1j] * scale * np.exp(1j * bias)
    covariance = np.zeros((len(track), 3, 3))
    covariance[:, :2, :2] = np.array([[xx, xy], [xy, yy]]).T
    if track.covariance is not None:
        covariance[:, 2, 2] = track.covariance[:, 2, 2]
    details |= {
        "heading_bias": np.arctan2(summary[:, 6], summary[:, 5]),
        "heading_agreement": np.hypot(summary[:, 5], summary[:, 6]),
        "scale": summary[:, 7],
        "distance": np.linalg.norm(np.diff(steps.xy, axis=0), axis=1) @ summary[1:, 7],
    }
    return replace(
        track,
        xyz=np.column_stack([x + swing.real, y + swing.imag, track.xyz[:, 2]]),
        heading=frames.wrap(track.heading + bias),
        covariance=covariance,
        notes=(*track.notes, *_notes(details)),
        details={**track.details, "reckoned": track, "filter": details},
    )


def _notes(details: dict[str, Array]) -> list[str]:
    texts = {
        "rescue": "Every particle died {}, and the filter scattered them to find the walker again.",
        "restart": "The filter started afresh {}, after a source had long disagreed with it.",
        "lost": "Warning: no place nearby fitted {}, so those steps are dead reckoning alone. "
        "Check the start, and that the plan covers the whole walk.",
    }
    notes = []
    for event, text in texts.items():
        if count := len(times := details[f"{event}_times"]):
            often = "at" if count == 1 else f"{count} times, first at"
            notes.append(text.format(f"{often} {times[0]:.0f} s"))
    return notes
