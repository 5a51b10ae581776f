"""The same results from one process, from several, and from a Dask cluster."""

import os
import threading
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from tqdm import tqdm

from pdrkit import InputError, bench
from tests.bench.walks import counted, finds

# Run in a real kernel, so that the workers cannot import these functions from anywhere.
ON_A_CLUSTER = """
import os
import joblib, numpy as np, pandas as pd, psutil
from distributed import Client, LocalCluster
from pdrkit import bench

def trial(seed, spread):
    return {"x": np.random.default_rng(seed).normal(0, spread), "process": os.getpid()}

def fit(walks, share):
    mean = np.mean([walk.truth.distance / walk.truth.step_count for walk in walks])
    return lambda rec, steps: share * mean

def both():
    walks = bench.simulated(people=3)
    swept = bench.sweep("length_model", bench.fitted(fit), {"share": [0.9, 1]}, walks)
    return bench.monte_carlo(trial, 6, {"spread": [1, 2]}), swept.table

here = both()
local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
    workers = set(client.run(os.getpid).values())
    sockets = [s for pid in (os.getpid(), *workers) for s in psutil.Process(pid).net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
    with joblib.parallel_config(backend="dask"):
        there = both()

assert set(there[0]["process"]) <= workers and os.getpid() not in workers
for a, b, varies in zip(here, there, ("process", "ms_per_minute")):
    assert not b["problem"].any()
    pd.testing.assert_frame_equal(a.drop(columns=varies), b.drop(columns=varies))
bench.compare("detector", on="first-walk", built_in=False)
"""


def test_monte_carlo_finds_the_spread_of_a_random_walk():
    def end(seed, steps):
        return np.random.default_rng(seed).choice([-1, 1], steps).sum()

    table = bench.monte_carlo(end, 500, {"steps": [25, 100]})
    assert table.columns.tolist() == ["steps", "seed", "value", "problem"]
    assert table.groupby("steps")["value"].std().tolist() == pytest.approx([5, 10], rel=0.1)
    assert table["seed"].nunique() == 500
    assert table["seed"][:500].tolist() == table["seed"][500:].tolist()


def test_more_runs_extend_a_study_and_another_seed_starts_a_new_one():
    few, more, other = (
        bench.monte_carlo(float, runs, seed=seed)["seed"] for runs, seed in ((3, 0), (9, 0), (9, 1))
    )
    assert few.tolist() == more[:3].tolist() and not set(more) & set(other)


def test_a_failed_trial_is_a_row():
    table = bench.monte_carlo(lambda seed, n: {"x": 1 / n}, 2, {"n": [0, 4]})
    assert table["problem"].str.startswith("ZeroDivisionError").tolist() == [1, 1, 0, 0]
    assert table["x"].tolist()[2:] == [0.25, 0.25]
    assert "one number" in bench.monte_carlo(lambda seed: [1, 2], 1)["problem"][0]
    assert "has a column" in bench.monte_carlo(lambda seed: {"seed": 1}, 1)["problem"][0]


def test_results_do_not_depend_on_the_number_of_workers():
    def trial(seed):
        return {"x": np.random.default_rng(seed).random(), "process": os.getpid()}

    def fit(walks, extra):
        count = sum(walk.truth.step_count for walk in walks) // len(walks) + extra
        return lambda rec, seed: finds(count + seed)(rec) if extra else 1 / 0

    one, two = (bench.monte_carlo(trial, 20, jobs=jobs) for jobs in (1, 2))
    assert one["x"].tolist() == two["x"].tolist() and os.getpid() not in set(two["process"])
    walks, grid = counted([20, 25, 40, 50, 30, 32]), {"extra": [0, 1, 5]}
    tables = [
        bench.sweep("detector", bench.fitted(fit), grid, walks, jobs=jobs, seed=2).table
        for jobs in (1, 2)
    ]
    pd.testing.assert_frame_equal(*(table.drop(columns="ms_per_minute") for table in tables))

    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to the workers"):
        bench.monte_carlo(lambda seed: lock.locked(), 2, jobs=2)


@pytest.mark.parametrize("progress", [True, False])
def test_the_progress_bar(progress, capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr("tqdm.tqdm", lambda items, **look: tqdm(items, **look | {"delay": 0}))
    bench.monte_carlo(float, 7, progress=progress)
    assert ("0/7" in capsys.readouterr().err) == progress


def test_in_a_notebook_the_bar_does_not_look_like_an_error(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    code = "import time, pdrkit\npdrkit.bench.monte_carlo(lambda seed: time.sleep(0.5) or 0.0, 6)"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    root = str(Path(__file__).resolve().parents[2])
    NotebookClient(notebook, timeout=600).execute(env=os.environ | {"PYTHONPATH": root})
    assert {out.name for out in notebook.cells[0].outputs if "name" in out} == {"stdout"}


def test_functions_from_a_notebook_run_on_a_dask_cluster_and_a_result_shows_itself(tmp_path):
    pytest.importorskip("distributed")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(ON_A_CLUSTER)])
    root = str(Path(__file__).resolve().parents[2])
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}})
    client.execute(env=os.environ | {"PYTHONPATH": root, "TQDM_DISABLE": "1"})
    table, figure = (out.data for out in notebook.cells[0].outputs if "data" in out)
    assert "count error" in table["text/html"] and "application/vnd.plotly.v1+json" in figure
