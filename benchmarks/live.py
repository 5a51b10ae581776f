"""Live tracking and lost items

The experiment simulates Daum's twelve walkers (heights of his Table 5.1, paces of Table 6.1) on a
45 m lap with three fumbles and the phone in a pocket, on three laps each. "Daum's method" is his
gyroscope detector, his rule from height, and a compass read at each step; it is told how the phone
sits in the pocket, which his walkers' supervisor ensured. Step accuracy is one less the count's
error over the true count. "Fitted" uses a separate 20 m walk of the same person.

Steps, lengths and directions come from the code and constants of the offline methods. The 95%
circle's sizes were chosen on the mall walks. Speech is
synthetic (espeak-ng); its one threshold was set on four other voices saying the same phrases.

The drawing delay runs from just before a batch is posted until Chromium has its last step on the
page, in JupyterLab, with all three programs on this computer.
"""

import shutil
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import pdrkit
from benchmarks._report import show
from pdrkit import datasets, live, sensors, sim, walk
from pdrkit.core import Track, Walk, metrics
from tests.live import voices
from tests.live.phones import corner_walk, pushes, tracked

SCORES = ["step accuracy (%)", "distance error (m)", "closure (m)", "item error (m)"]
VOICES = [("en-us+f2", 145), ("en-us+m1", 135), ("en-gb-x-rp", 150), ("en-us+m7", 160)]
VOICES += [("en-us+f4", 120), ("en-gb-scotland", 140)]


def lap() -> sim.Route:
    """Round a 14.3 m by 8.6 m rectangle, 45 m once its corners are rounded, past three tables."""
    route = sim.Route().pause(2).to(9, 0).fumble().to(14.3, 0).to(14.3, 8.6).to(10, 8.6).fumble()
    return route.to(0, 8.6).to(0, 4.5).fumble().to(0, 0).pause(2)


def daum_track(lap_walk: Walk, height: float, sex: str) -> Track:
    rec, truth = lap_walk.rec, lap_walk.truth
    forward, right = truth.attitude[0].apply([[1, 0, 0], [0, -1, 0]], inverse=True)
    steps = walk.swing_steps(rec, axis=right)
    x, y, _ = sensors.compass_attitude(rec)[np.searchsorted(rec.t, steps.t)].apply(forward).T
    lengths = walk.height_length(rec, steps, height=height, sex=sex)
    return walk.dead_reckon(pdrkit.Steps(steps.t, lengths), np.arctan2(y, x))


def score(track: Track, lap_walk: Walk) -> list[float]:
    truth = lap_walk.truth
    moments, places = truth.extras["fumble_times"].mean(axis=1), truth.extras["fumble_places"]
    return [
        100 * (1 - abs(len(track.steps) / truth.step_count - 1)),
        abs(track.distance - truth.distance),
        metrics.closure(track),
        metrics.position_errors(track, moments, places).mean(),
    ]


def experiment(laps: int = 3) -> pd.DataFrame:
    tables = datasets.folder("daum-tables")
    people = pd.read_csv(tables / "table-5-1.csv").merge(pd.read_csv(tables / "table-6-1.csv"))
    rows = []
    for p in people.itertuples():
        walker = sim.Walker(p.height, p.cadence, p.step_length, person=p.participant)
        measured = sim.simulate(sim.Route.through([(0, 0), (20, 0)]), walker, "pocket", seed=99)
        model = walk.fit_step_model(measured.rec, 20)
        for number in range(laps):
            one = sim.simulate(lap(), walker, "pocket", seed=12 * number + p.participant)
            tracks = {
                "Daum's method, simulated": daum_track(one, p.height, p.sex),
                "live, simulated": tracked(one.rec, "pocket", height=p.height).track,
                "live, fitted, simulated": tracked(one.rec, "pocket", step_model=model).track,
            }
            rows += [[name, *score(track, one)] for name, track in tracks.items()]
    table = pd.DataFrame(rows, columns=["method", *SCORES]).groupby("method").mean()
    table.loc["Daum's field trial, real"] = [97.75, 5.01, 3.11, np.nan]
    return table


def real_walks() -> dict[str, pd.DataFrame]:
    counts = {
        name: [one.truth.step_count, len(tracked(one.rec)), len(pdrkit.detect_steps(one.rec))]
        for name, one in datasets.load("oxford-steps").items()
    }
    ours, offline, inside = [], [], []
    for one in datasets.load("ilc2020-mall").values():
        points = one.truth.waypoints
        tracker = tracked(one.rec, start=points[0, 1:])
        errors = metrics.waypoint_errors(tracker.track, points)
        ours.extend(errors)
        inside.extend(errors < [tracker.radius(t) for t in points[1:, 0]])
        track = pdrkit.estimate_track(one.rec, start=points[0, 1:])
        offline.extend(metrics.waypoint_errors(track, points))
    rows = {
        "ilc2020-mall, mean": [np.mean(ours), np.mean(offline), 100 * np.mean(inside)],
        "ilc2020-mall, median": [np.median(ours), np.median(offline), np.nan],
    }
    tyrex = datasets.load("tyrex-mocap")
    for name in (name for name in tyrex if "Pocket" in name):
        rec, truth = tyrex[name].rec, tyrex[name].truth
        t, xy = truth.t[truth.extras["seen"]], truth.xyz[truth.extras["seen"], :2]
        tracks = tracked(rec, "pocket", xy[0]).track, pdrkit.estimate_track(rec, "pocket", xy[0])
        errors = [metrics.position_errors(track, t, xy).mean() for track in tracks]
        rows[f"tyrex {name}, mean"] = [*errors, np.nan]
    return {
        "Steps counted on oxford-steps (real)": pd.DataFrame.from_dict(
            counts, "index", columns=["true", "live", "offline"]
        ),
        "Position error from a known start (real)": pd.DataFrame(
            rows.values(), list(rows), ["live (m)", "offline (m)", "within the 95% circle (%)"]
        ),
    }


def speed() -> pd.DataFrame:
    rec = sim.simulate(sim.Route().pause(1).walk(150), mount="pocket").rec

    def times_real_time(work: Callable[..., object], *arguments: object) -> float:
        began = time.process_time()
        work(*arguments)
        return rec.duration / (time.process_time() - began)

    def stream(tracker: live.Tracker, size: int, laps_before: int = 0) -> None:
        t = rec.t + laps_before * (rec.duration + 0.01)
        for rows in (slice(i, i + size) for i in range(0, len(rec), size)):
            tracker.update(t[rows], rec.acc[rows], rec.gyro[rows], rec.mag[rows])

    rows, old = {}, live.Tracker("pocket")
    for number in range(15):
        stream(old, 100, number)
    for size in (1, 10, 100):
        rows[f"live, batches of {size}"] = times_real_time(stream, live.Tracker("pocket"), size)
    rows["live, batches of 100, after half an hour"] = times_real_time(stream, old, 100, 15)
    with tempfile.TemporaryDirectory() as folder:
        session = live.Session(live.Replay(rec, np.inf), mount="pocket", log=Path(folder) / "log")
        rows["a session with its log"] = times_real_time(session.run)
    pdrkit.estimate_track(rec, "pocket")
    peer = rows["offline"] = times_real_time(pdrkit.estimate_track, rec, "pocket")
    table = pd.Series(rows).to_frame("times real time (target 100)")
    return table.assign(**{"ratio to offline": table.iloc[:, 0] / peer})


def drawing() -> pd.DataFrame:
    from tests.browser import lab, live_page

    with (
        tempfile.TemporaryDirectory() as scratch,
        lab.jupyterlab(Path(scratch)) as server,
        lab.chromium() as browser,
    ):
        notebook = live_page.open_live_view(browser, server, Path(scratch) / "course")
        messages = pushes(corner_walk(), period=0.5)
        delays = live_page.drawing_delays(notebook, live_page.start(notebook), messages, 0.5)
        notebook.close()
    row = {"batches": len(delays), "median (s)": np.median(delays), "worst (s)": max(delays)}
    return pd.DataFrame([row | {"target (s)": 0.5}])


def speech() -> pd.DataFrame:
    commands = [(item, voices.say(f"placed {item}", *v)) for v in VOICES for item in voices.ITEMS]
    other = [voices.say(text, *voice) for voice in VOICES for text in voices.OTHER]
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, noise in {"quiet": 30, "over a loud hiss": 300}.items():
            sounds = [*(sound for _, sound in commands), *other]
            tags = live.spoken_tags(voices.write_phrases(Path(folder) / "a.wav", sounds, noise))
            heard = [(int(t // 3), text) for t, text in tags]
            hits = sum(k < len(commands) and commands[k][0] == text for k, text in heard)
            false = sum(k >= len(commands) for k, _ in heard)
            rows[name] = [len(commands), hits, len(heard) - hits - false, len(other), false]
    columns = ["commands", "hits", "wrong item", "other phrases", "false accepts"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns)


def run() -> dict[str, pd.DataFrame]:
    from tests.browser.lab import find_chromium

    tables = {"Twelve walkers on a 45 m lap (simulated, beside the real trial)": experiment()}
    tables |= real_walks()
    tables["Speed at 100 Hz (simulated)"] = speed()
    if find_chromium():
        tables["From a batch to its step on the screen (simulated phone)"] = drawing()
    if find_spec("pocketsphinx") and shutil.which("espeak-ng"):
        tables["Spoken tags (simulated speech)"] = speech()
    return tables


if __name__ == "__main__":
    show(run())
