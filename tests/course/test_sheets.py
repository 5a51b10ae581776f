"""Every sheet: its solution passes, its blank fails, and each usual mistake is named."""

import ast
import re
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import nbformat
import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from pdrkit import stairs, walk
from pdrkit.core import frames, signals
from pdrkit.course._exercises import ch01, ch02, ch05, ch06, path_of
from pdrkit.course._sheet import chapters, exercises_of, mark
from tools.sheets import blank_sheet

ROOT = Path(__file__).resolve().parents[2]


def prefix(chapter):
    return f"{chapter:02d}" if isinstance(chapter, int) else chapter


each_chapter = pytest.mark.parametrize("chapter", chapters(), ids=lambda name: f"ch{prefix(name)}")


def notebook(folder, chapter):
    (path,) = (ROOT / folder).glob(f"{prefix(chapter)}-*.ipynb")
    return nbformat.read(path, as_version=4)


@cache
def worked(chapter, number):
    """The function that answers an exercise in the chapter's solution."""
    cells = notebook("solutions", chapter).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    kinds = ast.Import | ast.ImportFrom | ast.FunctionDef
    definitions = [part for part in ast.parse(code).body if isinstance(part, kinds)]
    names = {"__name__": "__main__"}
    exec("\n".join(map(ast.unparse, definitions)), names)
    return names[re.search(rf"^sheet\.check\({number}, (\w+)\)", code, re.M)[1]]


def spoilt(chapter, number, spoil):
    """The worked answer, with its result passed through `spoil`."""
    return lambda *given: spoil(worked(chapter, number)(*given))


def gap_shared(xy):
    return xy - np.linspace(0, 1, len(xy))[:, None] * (xy[-1] - xy[0])


def middles_of_rhythms(times):
    intervals = np.lib.stride_tricks.sliding_window_view(np.diff(times), 4)
    return np.pad(intervals.max(axis=1) < 1.2 * intervals.min(axis=1), 2)


def by_bounce_alone(walks, distances, new):
    return sum(distances) / np.sum(np.vstack(walks)[:, 1] ** 0.25) * np.sum(new[:, 1] ** 0.25)


def corrected_by(share):
    def answer(t, acceleration):
        plain = np.trapezoid(signals.integrate(t, acceleration), t, axis=0)
        return plain + share * (worked(8, 5)(t, acceleration) - plain)

    return answer


def jolting(rec):
    return np.abs(np.linalg.norm(rec.acc, axis=1) - frames.GRAVITY)


def by_fixed_threshold(rec):
    return uniform_filter1d(np.linalg.norm(rec.gyro, axis=1) + 0.3 * jolting(rec), 5) < 0.3


def by_angles(headings, limit=0.3, sides=(1, -1), misfit=np.std):
    least, shape = min(
        (misfit(headings - side * stairs.template(shape, len(headings))), shape)
        for shape in stairs.SHAPES
        for side in sides
    )
    return shape if least < limit else "not sure"


def by_rounding(height):
    jumps = np.diff(np.round(height / 4))
    return np.sign(jumps[jumps != 0]).tolist()


def gap_to(xy, others):
    return np.linalg.norm(xy - others, axis=-1)


def bell(miss, spread):
    return np.exp(-0.5 * (miss / spread) ** 2)


def ninety_percent(values, rng):
    return np.percentile(rng.choice(values, (4000, len(values))).mean(axis=1), [5, 95])


def by_mean_step(walks, factor=1):
    length = np.mean([each.truth.distance / len(walk.detect_steps(each.rec)) for each in walks])
    return lambda rec, steps: np.full(len(steps), factor * length)


def by_mismatch(scan, surveyed, places, size):
    return places[np.argsort(size(surveyed - scan))[:4]].mean(axis=0)


def mahalanobis(seen, new):
    away = new - seen.mean(axis=0)
    return np.sum(away @ np.linalg.inv(np.cov(seen.T)) * away, axis=1)


def gated(moves, fixes, gate):
    x, P, history = 0.0, 0.0, []
    for move, z in zip(moves, fixes, strict=True):
        x, P = x + move, P + 0.3**2
        y, S = z - x, P + 2.0**2
        if y**2 / S < gate:
            x, P = x + P / S * y, (1 - P / S) * P
        history.append((x, P))
    return np.transpose(history)


# For each exercise that has a judge: words of each piece of advice, and an answer that earns it.
JUDGED_MISTAKES = {
    (0, 4): {
        "check the sign of your correction": lambda xy: 2 * xy - worked(0, 4)(xy),
        "The start has moved": lambda xy: xy - (xy[-1] - xy[0]),
        "by one jump": lambda xy: np.vstack([xy[:-1], xy[0]]),
        "it is still bent": gap_shared,
    },
    (1, 4): ch01.WRONG_DENSITIES,
    (2, 5): {
        "are coplanar": lambda: np.array([[np.cos(k / 2), np.sin(k / 2), 0] for k in range(12)]),
        "Fewer than nine": lambda: np.vstack([np.eye(3), -np.eye(3)] * 2),
        "crowd on one side": lambda: ch02._spiral(24)[12:],
    },
    (3, 5): {
        "Too much fidgeting": lambda times: np.ones(len(times), dtype=bool),
        "Slow or fast walkers are lost": lambda times: np.abs(np.gradient(times) - 0.55) < 0.1,
        "first and last steps of each bout": middles_of_rhythms,
    },
    (4, 5): {
        "the length of one step": lambda walks, d, new: worked(4, 5)(walks, d, new) / len(new),
        "one length for every step": lambda walks, d, new: len(new) * sum(d) / sum(map(len, walks)),
        "Fit the effect of both": by_bounce_alone,
    },
    (5, 1): ch05.WRONG_MEANS,
    (5, 4): {
        "only the bias": lambda rate: np.sign(np.mean(rate)),
        "backward, every time": lambda rate: np.sign(np.median(rate)),
        "the same answer every time": lambda rate: np.sign(np.mean(rate**2)),
        "Return only the sign": lambda rate: np.mean(rate**3),
    },
    (5, 5): {
        "far from north": lambda t, gyro, compass: gyro,
        "drift is still there": lambda t, gyro, compass: gyro + compass[0],
        "The disturbances get through": lambda t, gyro, compass: (
            gyro + signals.moving_mean(t, np.unwrap(compass - gyro), 10)
        ),
    },
    (6, 3): ch06.WRONG_GRIDS,
    (6, 5): {
        "still open": path_of,
        "still bent": lambda lengths, headings: gap_shared(path_of(lengths, headings)),
    },
    (7, 4): {
        "must begin at the last row": spoilt(7, 4, lambda rows: rows[::-1]),
        "One hop is longer than 1 m": lambda xy: [len(xy) - 1, 0],
        "aim for two thirds of it or less": lambda xy: np.arange(len(xy))[::-1],
    },
    (8, 5): {
        "plain double integration": corrected_by(0),
        "The error has doubled": corrected_by(-1),
        "twice too large": corrected_by(2),
    },
    (9, 5): {
        "too strict for that gait": by_fixed_threshold,
        "no proof of rest": lambda rec: jolting(rec) < 0.5,
        "True and False are swapped": spoilt(9, 5, np.invert),
    },
    (10, 4): {
        "for walks that are none": partial(by_angles, limit=np.inf),
        "unsure too often": partial(by_angles, limit=0.07),
        "not those that turn right": partial(by_angles, sides=(1,)),
        "the first heading is near 0": partial(by_angles, misfit=lambda x: np.abs(x).mean()),
    },
    (11, 3): {
        "must be above 0": lambda rises: rises[np.abs(rises).argmax()] / 2,
        "too high for some walkers": lambda rises: 0.17,
        "too low on some walks": lambda rises: np.median(np.abs(rises)),
    },
    (11, 4): {
        "too many changes": by_rounding,
        "Up and down are swapped": spoilt(11, 4, np.negative),
    },
    (12, 5): {
        "get the lowest values": spoilt(12, 5, np.negative),
        "Return their logarithm": spoilt(12, 5, np.exp),
        "Put a floor under the likelihood": lambda xy, at, r: -2 * (r - gap_to(xy, at)) ** 2,
    },
    (13, 5): {
        "Many good fixes are flagged": lambda fixes, reckoned: gap_to(fixes, reckoned) > 12,
        "not the fixes in between": spoilt(13, 5, partial(np.diff, prepend=False)),
    },
    (14, 5): {
        "the wall seem too near": lambda z, expected: -0.5 * ((z - expected) / 0.15) ** 2,
        "hardly move your weights": lambda z, each: np.log(0.95 + 0.05 * bell(z - each, 0.3)),
        "Return their logarithm": lambda z, expected: 0.5 + 0.5 * bell(z - expected, 0.2),
        "Check your sign": spoilt(14, 5, np.negative),
        "not finite": lambda z, expected: np.where(np.abs(z - expected) < 0.5, 0, -np.inf),
    },
    (15, 3): {
        "has no width": lambda values, rng: [rng.permutation(values).mean()] * 2,
        "95% of the values": lambda values, rng: np.percentile(values, [2.5, 97.5]),
        "too narrow": ninety_percent,
        "does not depend on rng": lambda x, rng: (
            x.mean() + x.std(ddof=1) / len(x) ** 0.5 * np.array([-2, 2])
        ),
        "too wide": lambda values, rng: worked(15, 3)(values[: len(values) // 3], rng),
    },
    (15, 5): {
        "Return a function of (rec, steps)": lambda walks: 0.7,
        "That is far off": partial(by_mean_step, factor=2),
        "steps grow with the pace": by_mean_step,
    },
    (16, 4): {
        "even the survey's own phone": lambda scan, surveyed, places: places.mean(axis=0),
        "a phone that reads low": partial(by_mismatch, size=lambda gaps: np.abs(gaps).sum(axis=1)),
        "access points that have moved": partial(by_mismatch, size=partial(np.var, axis=1)),
    },
    (17, 4): {
        "You accept false closures": lambda xy, pairs: gap_to(*xy[pairs.T]) < 10,
        "You reject true closures": lambda xy, pairs: gap_to(*xy[pairs.T]) < 4,
    },
    (18, 2): {
        "We want the other way": spoilt(18, 2, np.negative),
        "That is in degrees": spoilt(18, 2, np.degrees),
        "A mean of angles fails": lambda a, b: np.angle(a @ [1, 1j] / (b @ [1, 1j])).mean(),
    },
    (18, 5): {
        "a common scale": lambda seen, new: gap_to(new[:, None], seen).min(axis=1),
        "higher for familiar rows": spoilt(18, 5, np.negative),
        "two clusters": mahalanobis,
    },
    ("A", 5): {
        "Return two arrays": spoilt("A", 5, lambda both: both[0]),
        "The wild fixes pull": partial(gated, gate=np.inf),
        "Use both the moves and the good fixes": partial(gated, gate=0),
        "too sure of itself": spoilt("A", 5, lambda both: np.diag([1, 0.1]) @ both),
        "too timid": spoilt("A", 5, lambda both: np.diag([1, 10]) @ both),
    },
}


def test_every_chapter_has_a_sheet():
    for folder in ("notebooks", "exercises", "solutions"):
        found = sorted(path.name.split("-")[0] for path in (ROOT / folder).glob("*.ipynb"))
        assert found == list(map(prefix, chapters()))


@each_chapter
def test_each_usual_mistake_gets_its_own_message(chapter):
    exercises = exercises_of(chapter)
    assert len(exercises) >= 4
    for number, exercise in enumerate(exercises, start=1):
        if exercise.judge:
            solution, mistakes = worked(chapter, number), JUDGED_MISTAKES[chapter, number]
        else:
            solution, mistakes = exercise.solution, exercise.mistakes
            exercise = replace(exercise, forbidden=())  # these may call the library
        assert len(exercise.hints) >= 2 and mistakes, exercise.title
        assert mark(exercise, solution).status == "passed", exercise.title
        for message, mistake in mistakes.items():
            verdict = mark(exercise, mistake)
            assert verdict.status == "wrong" and message in verdict.message, exercise.title


@each_chapter
def test_the_sheet_is_in_step_with_its_solution(chapter):
    assert notebook("exercises", chapter) == blank_sheet(notebook("solutions", chapter))


@each_chapter
def test_the_solution_passes(chapter):
    # nbval runs the solution and holds it to these stored outputs.
    outputs = [
        out for cell in notebook("solutions", chapter).cells for out in cell.get("outputs", ())
    ]
    count = len(exercises_of(chapter))
    assert f"{count} of {count} exercises passed.\n" in [out.get("text") for out in outputs]


@each_chapter
def test_the_untouched_sheet_runs_and_says_what_is_left(chapter, capsys, monkeypatch):
    monkeypatch.chdir(ROOT / "exercises")
    names = {"__name__": "__main__"}
    for cell in notebook("exercises", chapter).cells:
        assert "SOLUTION" not in cell.source
        if cell.cell_type == "code":
            exec(cell.source, names)
    count = len(exercises_of(chapter))
    printed = capsys.readouterr().out
    assert printed.count("○ Exercise") == printed.count("○ Left to do") == count
    assert f"0 of {count} exercises passed" in printed
