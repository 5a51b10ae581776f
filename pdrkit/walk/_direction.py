"""Which way each step goes, which is not always the way the phone points.

Level directions are complex numbers here: east + i north, so that times i is a left turn.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..core import InputError, Recording, Steps, signals
from ..core._arrays import Array, runs
from ._reckon import step_periods

STEP_BAND = (1.0, 2.5)  # Hz
SWING_BAND = (0.3, 4.0)  # Hz; a stride, and the overtones that make its two halves unlike
NEIGHBOURS = 20  # steps on either side that help to tell how the phone is carried
SAME_SEAT = 0.35  # rad; a greater change of tilt means that the phone was moved
PORTRAIT_HABIT = 0.25  # the evidence, on a scale of 0 to 1, that landscape must win by
LOOSE_SWING = np.radians(5)  # RMS tilt within a stride; a phone that is read mostly stays under it
TUMBLING = np.radians(40)  # no limb swings so far: the phone is being turned over
LOOSE_STEPS = 15  # in a row; a glance away or a sharp turn takes fewer
LOOSE_APART = np.radians(45)  # between the top edge and the gait; they differ by 20° when reading
THIGH_CUE = 1.25  # the gait's cues add up to more than this only on a leg


def step_headings(rec: Recording, steps: Steps, attitude: Rotation, mount: str = "hand") -> Array:
    """The heading (rad) of each step, unwrapped. `attitude` has a rotation for each `rec.t`.

    "hand": the walker looks at the screen, flat, raised or upright, in portrait or landscape.
        Where the phone swings on an arm or a leg instead, it is treated as in a pocket.
    "pocket": the phone sits anyhow in a trouser pocket, and the gait tells which way is forward.
    """
    return headings_and_loose(rec, steps, attitude, mount)[0]


def headings_and_loose(
    rec: Recording, steps: Steps, attitude: Rotation, mount: str
) -> tuple[Array, Array]:
    """`step_headings`, and the steps (k,) at which a phone in the "hand" was not held in front."""
    if mount not in ("hand", "pocket"):
        raise InputError(f"Steps have no heading for mount {mount!r}. Choose hand or pocket.")
    if not isinstance(attitude, Rotation) or attitude.as_quat().shape != (len(rec), 4):
        raise InputError(
            f"attitude must be a Rotation with one entry for each of {len(rec)} times."
        )
    loose = np.zeros(len(steps), dtype=bool)
    if not len(steps):
        return np.empty(0), loose
    matrices = attitude.as_matrix()
    forward = (_from_grip if mount == "hand" else _from_gait)(rec, steps, matrices)
    if mount == "hand" and len(spells := _swinging_spells(rec, steps, matrices)):
        by_gait = _from_gait(rec, steps, matrices)
        apart = np.abs(np.angle(by_gait * forward.conj()))
        for first, stop in spells:  # a brisk walker's phone swings too, but still points the way
            on_a_leg = np.median(np.abs(by_gait[first:stop])) > THIGH_CUE
            loose[first:stop] = on_a_leg or np.median(apart[first:stop]) > LOOSE_APART
        forward = np.where(loose, by_gait, forward)
    return np.unwrap(np.angle(forward)), loose


def _swinging_spells(rec: Recording, steps: Steps, matrices: Array) -> Array:
    """The first and the stop step (m, 2) of each long spell in which the phone keeps tilting."""
    from scipy.ndimage import median_filter

    if rec.gyro is None and rec.orientation is None:  # the tilt would be the steps' own jolts
        return np.empty((0, 2), dtype=int)
    # Unit vectors that are spread over an angle have a mean as short as its cosine.
    steadiness = np.linalg.norm(_step_means(rec, steps, matrices[:, 2], 2), axis=1)
    swing = np.arccos(np.minimum(median_filter(steadiness, LOOSE_STEPS), 1))
    spells = runs((swing > LOOSE_SWING) & (swing < TUMBLING))
    return spells[np.diff(spells)[:, 0] >= LOOSE_STEPS]


def _from_grip(rec: Recording, steps: Steps, matrices: Array) -> Array:
    """Towards the edge of the screen that the walker sees as its top."""
    poses = _step_means(rec, steps, matrices, 1)
    up = poses[:, 2]
    # The top edge is the raised one; on a flat phone, it is the one that the body surges towards.
    # An arm blurs the surge, so the whole walk is asked, and a short one counts for less.
    surge = _to_device(poses, _surge(rec, steps, matrices))
    top = surge.sum(axis=0) / (len(steps) + 10) + 2 * up * np.abs(up)
    landscape = np.abs(top[:, 0]) > np.abs(top[:, 1]) + PORTRAIT_HABIT
    quarter_turn = np.where(landscape, -1j * np.sign(top[:, 0]), np.where(up[:, 1] < -0.7, -1, 1))
    # The right edge turned left, plus the top edge: either may point straight up, but not both.
    x_axis, y_axis, _ = _level(poses).T
    return (1j * x_axis + y_axis) * quarter_turn


def _from_gait(rec: Recording, steps: Steps, matrices: Array) -> Array:
    """Learn from many steps which line of the phone points forward, and follow that line."""
    if rec.orientation is None:
        rec.require("acc", "finding the walking direction in a pocket")
    poses = _step_means(rec, steps, matrices, 2)  # over a stride the thigh's swing cancels
    up = poses[:, 2]

    def pooled(cue: Array) -> Array:
        return np.sum(_level(poses) * _pooled(_to_device(poses, cue), up), axis=1)

    forward = pooled(_surge(rec, steps, matrices))
    if rec.gyro is not None:
        # A thigh that swings forward turns about the walker's right, and it does so faster than
        # it swings back: cubing the rate lets the forward swing win.
        swing = 1j * _level(signals.bandpass(rec.t, _to_world(matrices, rec.gyro), *SWING_BAND))
        power = _step_means(rec, steps, np.abs(swing) ** 3, 2)
        lead = _step_means(rec, steps, swing * np.abs(swing) ** 2, 2) / (power + 1e-3)
        forward += 2 * pooled(lead)  # at best it is half as long as the surge, and as good
    return forward


def _surge(rec: Recording, steps: Steps, matrices: Array) -> Array:
    """The level direction in which each step's bounce says that the body goes; at most 1 long.

    The body vaults over the standing leg: it speeds up as it falls and slows as it climbs. So the
    forward acceleration keeps time with the rate of change of the vertical one.
    """
    acc = rec.acc if rec.acc is not None else rec.linear_acc
    if acc is None or len(rec) < 2:
        return np.zeros(len(steps), dtype=complex)
    world = signals.bandpass(rec.t, _to_world(matrices, acc), *STEP_BAND)
    product = _level(world) * np.gradient(world[:, 2], rec.t)
    return _step_means(rec, steps, product, 2) / (
        _step_means(rec, steps, np.abs(product), 2) + 0.05
    )


def _pooled(cues: Array, up: Array) -> Array:
    """Each step's cue (k, 3) averaged with those of nearby steps with the same tilt `up` (k, 3)."""
    total, count = cues.copy(), np.full(len(cues), 3.0)  # a few steps alone count for little
    for shift in range(1, min(NEIGHBOURS + 1, len(cues))):
        moved = np.linalg.norm(up[shift:] - up[:-shift], axis=1)
        weight = np.exp(-((moved / SAME_SEAT) ** 2)) * (1 - shift / (NEIGHBOURS + 1))
        total[shift:] += weight[:, None] * cues[:-shift]
        total[:-shift] += weight[:, None] * cues[shift:]
        count[shift:] += weight
        count[:-shift] += weight
    return total / count[:, None]


def _step_means(rec: Recording, steps: Steps, values: Array, span: int) -> Array:
    """The mean of `values` (n, ...) over `span` steps, centred on each footfall."""
    period = step_periods(steps)
    # The window stays inside the unbroken stretch in which the foot landed.
    edges = np.array([(part.start, part.stop) for part in signals.segments(rec.t)])
    start, stop = edges[np.maximum(np.searchsorted(rec.t[edges[:, 0]], steps.t, "right") - 1, 0)].T
    first = np.searchsorted(rec.t, steps.t - span * period / 2).clip(start, stop - 1)
    last = np.searchsorted(rec.t, steps.t + span * period / 2).clip(first + 1, stop)
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    return ((sums[last] - sums[first]).T / (last - first)).T


def _level(world: Array) -> Array:
    return world[:, 0] + 1j * world[:, 1]


def _to_world(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _to_device(poses: Array, directions: Array) -> Array:
    return (_level(poses) * directions.conj()[:, None]).real
