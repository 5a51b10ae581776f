"""A data set from one's own files, and the command."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pdrkit import InputError, bench, datasets
from pdrkit.cli import main
from pdrkit.core import Annotation, frames
from tests.bench.walks import one, row

MARKS = [[0, 0, 0], [5.5, 4, 1.5]]


@pytest.fixture
def export(tmp_path):
    rec, path = one("hand").rec, tmp_path / "corridor.csv"
    names = ["t", *(f"{sensor}_{axis}" for sensor in ("acc", "gyro", "mag") for axis in "xyz")]
    table = pd.DataFrame(np.column_stack([rec.t, rec.acc, rec.gyro, rec.mag]), columns=names)
    table.to_csv(path, index=False)
    return path


def test_each_kind_of_truth_gets_its_measure(export):
    truth = one("hand").truth
    walks = [
        bench.own_walk(export, steps=truth.step_count),
        bench.own_walk(str(export), distance=truth.distance, closed_loop=True),
        bench.own_walk(export, waypoints=truth.waypoints, north=True),
    ]
    steps = bench.compare("detector", on=walks, built_in=False)
    assert steps.table["measure"].tolist() == ["count error", "distance error", "position error"]
    assert (steps.table["error"] < [4, 10, 2]).all() and set(steps.table["kind"]) == {"real"}
    tracks = bench.compare("tracker", on=walks, built_in=False)
    assert row(tracks, "default", "loop gap")["error"] == pytest.approx(72, abs=4)  # it is an L


def test_waypoints_may_be_in_the_corridors_own_frame():
    walk = one("hand")
    t, x, y = walk.truth.waypoints.T
    turned = frames.turn_about_up(2).apply(np.column_stack([x, y, 0 * x]))[:, :2]
    own = bench.own_walk(walk.rec, waypoints=np.column_stack([t, turned]))
    found = row(bench.compare("tracker", on=own, built_in=False), "default")
    assert found["measure"] == "shape error" and found["error"] < 1.5


def test_a_table_with_empty_cells_makes_a_set(export, tmp_path):
    sheet = tmp_path / "truth.csv"
    sheet.write_text(
        f"recording,name,steps,distance,closed_loop,mount,person\n{export},a,30,,,,A\n"
        f"{export},b,,20.5,True,pocket,\n",
        encoding="utf-8",
    )
    walks = [bench.own_walk(**entry) for entry in pd.read_csv(sheet).to_dict("records")]
    a, b = datasets.Dataset("ours", walks).values()
    assert (a.truth.step_count, a.truth.distance, a.mount) == (30, None, "hand")
    assert (b.truth.step_count, b.truth.closed_loop, b.mount) == (None, True, "pocket")
    assert a.truth.extras["person"] == "A" and "person" not in b.truth.extras


@pytest.mark.parametrize(
    "text",
    [
        "0,0,0\n5.5,4,1.5\n",
        "0 0  0\n5.5 4 1.5",
        "\ufefft,x,y\r\n0, 0, 0\r\n5.5, 4, 1.5\r\n,,\r\n",
        '"X (m)";"Y (m)";"Time (s)"\n0;0;0\n4;1,5;5,5\n',
        "name,t,x,y\ndoor,0,0,0\nlift,5.5,4,1.5\n",
    ],
)
def test_waypoints_from_a_file(text, tmp_path):
    (path := tmp_path / "marks.csv").write_bytes(text.encode())
    assert bench.own_walk(one("hand").rec, waypoints=path).truth.waypoints.tolist() == MARKS


def test_annotations_time_the_waypoints():
    rec = replace(one("hand").rec, annotations=(Annotation(0, "door"), Annotation(5.5, "lift")))
    assert bench.own_walk(rec, waypoints=[(0, 0), (4, 1.5)]).truth.waypoints.tolist() == MARKS


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({}, "no truth"),
        ({"steps": 12.5}, "number that you counted"),
        ({"steps": "many"}, "steps must be"),
        ({"distance": -3}, "above zero"),
        ({"closed_loop": "no"}, "True or False"),
        ({"steps": 3, "mount": "hat"}, "no mount"),
        ({"waypoints": [[0, 0, 0]]}, "two or more"),
        ({"waypoints": [[0, 0], [1, 1]]}, "0 annotations"),
        ({"waypoints": [[0, 0, 0], [5500, 4, 1]]}, "must rise from 0"),
        ({"waypoints": "absent.csv"}, "cannot be opened"),
    ],
)
def test_bad_truth_is_explained(truth, message):
    with pytest.raises(InputError, match=message):
        bench.own_walk(one("hand").rec, **truth)


def test_the_command_prints_the_leaderboard(capsys, monkeypatch):
    monkeypatch.setattr(datasets, "available", lambda name: False)
    assert main(["bench", "stance_detector"]) == 0
    printed = capsys.readouterr().out
    assert "simulated-foot (simulated, 12 walks): shape error in m" in printed
    assert "shoe_stance" in printed and "pdrkit data list" in printed
    assert main(["bench", "stance_detector", "steps"]) == 2
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_class_table_however_it_was_saved(export, encoding, separator):
    rows = [
        ["Our class", "", "", "", ""],
        ["Recording", "Distance (m)", "Closed loop", "Person", "Remarks"],
        [export.name, "20.5" if separator == "," else "20,5", "yes", "Zoë", '"wet, windy"'],
        ["", "", "", "", ""],
    ]
    sheet = export.with_name("truth.csv")
    sheet.write_text("\r\n".join(map(separator.join, rows)), encoding=encoding)
    [walk] = bench.own_walks(sheet).values()
    assert (walk.truth.distance, walk.truth.closed_loop) == (20.5, True)
    assert walk.truth.extras["person"] == "Zoë"


def test_waypoints_with_quoted_commas_and_other_units(tmp_path):
    path = tmp_path / "marks.csv"
    path.write_text('name,time (ms),x (cm),y (cm)\n"Rooms 1, 2",0,0,0\n"Rooms 5, 6",5500,400,150')
    assert bench.own_walk(one("hand").rec, waypoints=path).truth.waypoints.tolist() == MARKS


def test_a_huge_file_of_waypoints_is_refused_unread(tmp_path):
    with open(path := tmp_path / "marks.csv", "wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(InputError, match="too large"):
        bench.own_walk(one("hand").rec, waypoints=path)
