"""The checks of sheets A and 05 to 07 accept right methods unlike ours, and refuse cheap ones."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import pdrkit
from pdrkit import live, sensors
from pdrkit.core.frames import wrap
from pdrkit.course._sheet import exercises_of, mark

QUARTER = np.pi / 2


def by_logarithms(prior, lamps, bright, hit, false_alarm):
    logs = np.log(prior) + stats.bernoulli.logpmf(bright, np.where(lamps, hit, false_alarm))
    return np.exp(logs - np.logaddexp.reduce(logs))


def cell_by_cell(prior, lamps, bright, hit, false_alarm):
    chances = [[1 - false_alarm, false_alarm], [1 - hit, hit]]
    product = [p * chances[int(lamp)][bright] for p, lamp in zip(prior, lamps, strict=True)]
    return [each / sum(product) for each in product]


def one_at_a_time(values, sigmas, P=1e8):
    x = 0
    for z, sigma in zip(values, sigmas, strict=True):
        K = P / (P + sigma**2)
        x, P = x + K * (z - x), (1 - K) * P
    return x, P**0.5


def by_least_squares(values, sigmas):
    (x,), ((P,),) = np.polyfit(0 * values, values, 0, w=1 / sigmas, cov="unscaled")
    return [x, np.sqrt(P)]


def by_powers(x, P, Q, dt, count):
    F = np.array([[[1, k * dt], [0, 1]] for k in range(count + 1)])
    return F[-1] @ x, F[-1] @ P @ F[-1].T + (F[:-1] @ Q @ F[:-1].swapaxes(1, 2)).sum(axis=0)


def entry_by_entry(x, P, Q, dt, count):
    for _ in range(count):
        (a, b), (_, c) = P
        P = Q + [[a + 2 * b * dt + c * dt**2, b + c * dt], [b + c * dt, c]]
    return [x[0] + count * dt * x[1], x[1]], P


def by_information(x, P, beacon, z, V):
    H = optimize.approx_fprime(x, lambda at: np.hypot(*(at - beacon)), 1e-6)
    P = np.linalg.inv(np.linalg.inv(P) + np.outer(H, H) / V)
    return x + P @ H * (z - np.hypot(*(x - beacon))) / V, P


def by_joseph(x, P, beacon, z, V):
    H = ((x - beacon) / np.hypot(*(x - beacon)))[None]
    K = P @ H.T / (H @ P @ H.T + V)
    kept = np.eye(2) - K @ H
    return x + K[:, 0] * (z - np.hypot(*(x - beacon))), kept @ P @ kept.T + V * K @ K.T


def by_running_median(moves, fixes):
    gap = fixes - np.cumsum(moves)
    offsets = [np.median(gap[max(0, k - 9) : k + 10]) for k in range(len(gap))]
    return np.cumsum(moves) + offsets, np.full(len(gap), 0.6)


def by_fixed_gain(moves, fixes):
    estimates = [0.0]
    for move, z in zip(moves, fixes, strict=True):
        x = estimates[-1] + move
        estimates.append(x + 0.14 * (z - x) * (abs(z - x) < 8))
    return estimates[1:], [0.6] * len(moves)


def by_alignment(acc, mag, declination):
    pose, _ = Rotation.align_vectors([[0, 0, 1], [0, 1, 0]], [acc, mag], weights=[np.inf, 1])
    east, north, _ = pose.apply([0, 1, 0])
    return (np.degrees(np.arctan2(east, north)) + declination) % 360


def by_projection(acc, mag, declination):
    up = acc / np.linalg.norm(acc)
    north, top = mag - (mag @ up) * up, [0, 1, 0] - up[1] * up
    return (np.degrees(np.arctan2(np.cross(top, north) @ up, top @ north)) + declination) % 360


def by_library_compass(acc, mag, declination):
    t = np.arange(100) / 50
    rec = pdrkit.Recording.from_arrays(t, acc=np.tile(acc, (100, 1)), mag=np.tile(mag, (100, 1)))
    east, north, _ = sensors.compass_attitude(rec)[50].apply([0, 1, 0])
    return (np.degrees(np.arctan2(east, north)) + declination) % 360


def by_median_slope(t, gyro, compass):
    slope, intercept, *_ = stats.theilslopes(
        np.unwrap(compass - gyro)[::20], t[::20], method="joint"
    )
    return wrap(gyro + intercept + slope * t)


def by_robust_fit(t, gyro, compass):
    def misfit(line):
        return wrap(compass - gyro - line[0] - line[1] * t)

    line = optimize.least_squares(misfit, [compass[0], 0], loss="soft_l1", f_scale=0.05).x
    return gyro + line[0] + line[1] * t


def as_complex(lengths, headings, start, scale):
    z = complex(*start) + np.cumsum([0, *(lengths * np.exp(-1j * headings))]) / scale
    return np.c_[z.real, z.imag]


def step_by_step(lengths, headings, start, scale):
    rows = [tuple(start)]
    for size, heading in zip(lengths / scale, headings, strict=True):
        rows.append((rows[-1][0] + size * np.cos(heading), rows[-1][1] - size * np.sin(heading)))
    return rows


def lengths_and_angles(walls):
    dx, dy = (walls[:, 1] - walls[:, 0]).T
    return np.hypot(dx, dy), np.arctan2(dy, dx)


def by_search(walls):
    lengths, angles = lengths_and_angles(walls)
    tried = np.radians(np.arange(-45, 45, 0.25))
    return tried[np.argmin(np.abs(np.sin(2 * (angles - tried[:, None]))) @ lengths)]


def by_histogram(walls):
    lengths, angles = lengths_and_angles(walls)
    degrees = np.round(np.degrees(angles)).astype(int) % 90
    return np.radians(np.bincount(degrees, lengths).argmax())


def by_longest_wall(walls):
    lengths, angles = lengths_and_angles(walls)
    return wrap(4 * angles[lengths.argmax()]) / 4


def by_matrix(xy, end):
    (a, b), (c, d) = xy[-1] - xy[0], end - xy[0]
    p, q = np.linalg.solve([[a, -b], [b, a]], [c, d])
    return xy[0] + (xy - xy[0]) @ [[p, q], [-q, p]]


def by_polar_form(xy, end):
    x, y = np.vstack([xy, end]).T - xy[0][:, None]
    r, angle = np.hypot(x, y), np.arctan2(y, x)
    r, angle = r[:-1] * r[-1] / r[-2], angle[:-1] + angle[-1] - angle[-2]
    return xy[0] + np.c_[r * np.cos(angle), r * np.sin(angle)]


def unbent(lengths, headings, drift, stretch=0.0):
    ramp = np.linspace(0, 1, len(lengths))
    return as_complex(lengths * (1 + stretch * ramp), drift * ramp - headings, (0, 0), 1)


def by_minimising(lengths, headings):
    def gap(drift):
        return np.linalg.norm(unbent(lengths, headings, drift)[-1])

    return unbent(lengths, headings, optimize.minimize_scalar(gap, bounds=(-1, 1)).x)


def by_root(lengths, headings):
    found = optimize.fsolve(lambda both: unbent(lengths, headings, *both)[-1], [0, 0])
    return unbent(lengths, headings, *found)


def hop_by_hop(batch, walked, last):
    for point in batch:
        walked, last = walked + np.hypot(*(point - last)), point
    return walked, tuple(last)


def by_sets(numbers):
    late = {n for i, n in enumerate(numbers) if n not in numbers[:i] and n < max(numbers[: i + 1])}
    return len(numbers) - len(set(numbers)), len(late), len(set(range(max(numbers))) - set(numbers))


def by_ratios(points, facing):
    legs = np.r_[np.exp(1j * facing), np.diff(points @ [1, 1j])]
    return np.angle(legs[1:] / legs[:-1])


def outwards(xy):
    """From the item, always to the latest row in reach."""
    rows = [0]
    while rows[-1] < len(xy) - 1:
        rows.append(np.flatnonzero(cdist(xy[rows[-1:]], xy)[0] <= 1)[-1])
    return rows[::-1]


def by_own_search(xy):
    near, ways = cdist(xy, xy) <= 1, {0: [0]}
    for row in (queue := [0]):
        for other in set(np.flatnonzero(near[row])) - set(ways):
            ways[other] = [other, *ways[row]]
            queue.append(other)
    return ways[len(xy) - 1]


def by_scipy(search):
    def answer(xy):
        apart = cdist(xy, xy)
        onward, rows = search(apart * (apart <= 1)), [len(xy) - 1]
        while rows[-1]:
            rows.append(int(onward[rows[-1]]))
        return rows

    return answer


def by_way_back(xy):
    steps, moves = np.arange(1.0, len(xy)), np.diff(xy @ [1, 1j])
    track = pdrkit.walk.dead_reckon(pdrkit.Steps(steps, np.abs(moves)), np.angle(moves))
    return cdist(live.way_back(track, 0).points, xy).argmin(axis=1)


RIGHT = {
    ("A", 1): [by_logarithms, cell_by_cell],
    ("A", 2): [one_at_a_time, by_least_squares],
    ("A", 3): [by_powers, entry_by_entry],
    ("A", 4): [by_information, by_joseph],
    ("A", 5): [by_running_median, by_fixed_gain],
    (5, 1): [stats.circmean, lambda h: wrap(h[0] + wrap(h - h[0]).mean())],
    (5, 2): [
        lambda t, gyro, acc: np.sum(gyro @ acc) * (t[1] - t[0]) / 9.81,
        lambda t, gyro, acc: np.diff(t) @ gyro[1:] @ acc / np.linalg.norm(acc),
    ],
    (5, 3): [by_alignment, by_projection],
    (5, 4): [
        lambda rate: 1 if rate.max() > -rate.min() else -1,
        lambda rate: 1 if np.mean(rate > 0) < 0.5 else -1,
    ],
    (5, 5): [by_median_slope, by_robust_fit],
    (6, 1): [as_complex, step_by_step],
    (6, 2): [
        lambda h, grid: h - wrap(4 * (h - grid)) / 4,
        lambda h, grid: [grid + (each - grid + QUARTER / 2) // QUARTER * QUARTER for each in h],
    ],
    (6, 3): [by_search, by_histogram],
    (6, 4): [by_matrix, by_polar_form],
    (6, 5): [by_minimising, by_root],
    (7, 1): [
        hop_by_hop,
        lambda batch, walked, last: [
            walked + np.abs(np.diff(batch @ [1, 1j], prepend=complex(*last))).sum(),
            batch[-1] if len(batch) else last,
        ],
    ],
    (7, 2): [by_sets, lambda numbers: np.array(by_sets(numbers))],
    (7, 3): [by_ratios, lambda points, facing: by_ratios(points, facing).tolist()],
    (7, 4): [outwards, by_own_search],
}
WRONG = [
    ("A", 1, lambda prior, *_: prior, "right answer"),
    ("A", 2, lambda values, sigmas: (values[sigmas.argmin()], sigmas.min()), "right answer"),
    ("A", 2, lambda values, sigmas: one_at_a_time(values, sigmas**0.5), "square the sigmas"),
    ("A", 3, lambda x, P, Q, dt, count: by_powers(x, P, Q, dt * count, 1), "right answer"),
    ("A", 4, lambda x, P, *_: (x, P), "right answer"),
    ("A", 5, lambda moves, fixes: (fixes, 0 * fixes + 80), "wild fixes"),
    ("A", 5, lambda moves, fixes: (by_fixed_gain(moves, fixes)[0], 0 * fixes + 1e6), "timid"),
    (5, 1, np.median, "your function gave"),
    (5, 1, lambda h: np.median(np.unwrap(h)), "your function gave"),
    (5, 2, lambda t, gyro, acc: np.trapezoid(gyro[:, 2], t), "z axis alone"),
    (5, 3, by_library_compass, "compass_attitude"),
    (5, 4, lambda rate: -np.sign(rate.mean()), "only the bias"),
    (5, 4, lambda rate: -np.sign(stats.skew(rate)), "Forward is the faster"),
    (5, 4, lambda rate: -1, "same answer"),
    (5, 4, lambda rate: np.sign(rate[0]), "of 24 walks"),
    (5, 5, lambda t, gyro, compass: compass, "disturbances"),
    (6, 1, lambda lengths, h, start, scale: as_complex(lengths, -h, start, scale), "mirrored"),
    (6, 2, lambda h, grid: h, "right answer"),
    (6, 3, by_longest_wall, "your function gave"),
    (6, 4, lambda xy, end: xy + end - xy[-1], "right answer"),
    (6, 5, lambda lengths, headings: np.zeros((len(lengths) + 1, 2)), "aim for under"),
    (7, 1, lambda batch, walked, last: (walked, last), "right answer"),
    (7, 2, lambda numbers: (1, 2, 1), "right answer"),
    (7, 3, lambda points, facing: np.abs(by_ratios(points, facing)), "right answer"),
    (
        7,
        4,
        by_scipy(lambda g: csgraph.dijkstra(g, False, 0, True)[1]),
        "calls scipy.sparse.csgraph",
    ),
    (7, 4, by_scipy(lambda g: csgraph.breadth_first_order(g, 0)[1]), "calls scipy.sparse.csgraph"),
    (7, 4, by_way_back, "calls pdrkit.live"),
]


@pytest.mark.parametrize(("chapter", "number"), RIGHT)
def test_other_right_methods_pass(chapter, number):
    for answer in RIGHT[chapter, number]:
        verdict = mark(exercises_of(chapter)[number - 1], answer)
        assert verdict.status == "passed", verdict.message


@pytest.mark.parametrize(("chapter", "number", "answer", "words"), WRONG)
def test_a_cheap_answer_is_told_what_is_wrong(chapter, number, answer, words):
    verdict = mark(exercises_of(chapter)[number - 1], answer)
    assert verdict.status == "wrong" and words in verdict.message, verdict.message
