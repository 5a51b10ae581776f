import numpy as np
import pytest

from pdrkit import InputError, Track
from pdrkit.io._track_file import read_track, write_track

VERSION_1 = """t,x,y,z,heading_deg,footprint,relative,track_format
0.0,0.0,0.0,0.0,90.0,1,1,1
0.5,0.25,0.5,0.1,90.0,0,1,1
1.0,0.0,1.5,0.0,-45.0,1,1,1
"""


@pytest.mark.parametrize(
    "content",
    [VERSION_1.encode(), VERSION_1.replace(",", ";").replace(".", ",").encode("utf-16")],
    ids=["as written", "saved by a spreadsheet"],
)
def test_version_1_opens(content, tmp_path):
    (tmp_path / "track.csv").write_bytes(content)
    track = read_track(tmp_path / "track.csv")
    assert track.xyz.tolist() == [[0, 0, 0], [0.25, 0.5, 0.1], [0, 1.5, 0]]
    assert (track.distance, track.relative, track.heading[-1]) == (1.5, True, -np.pi / 4)
    assert write_track(track, tmp_path / "again.csv").read_text() == VERSION_1


def test_a_track_of_one_row_survives(tmp_path):
    track = read_track(write_track(Track([0], [[1, 2, 3]], [0]), tmp_path / "track.csv"))
    assert track.xyz.tolist() == [[1, 2, 3]] and not track.relative


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VERSION_1.replace(",1\n", ",2\n"), "Upgrade"),
        (VERSION_1.replace("0.25", ""), "x in row 2 under the column names is not a number"),
        (VERSION_1.replace("90.0,0,", "90.0,,"), "footprint in row 2"),
        (VERSION_1.splitlines()[0] + "\n", "no rows"),
        ("t,acc_x\n0,1\n", "not a stored track"),
    ],
)
def test_other_files_are_refused_with_their_cause(text, cause, tmp_path):
    (tmp_path / "track.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_track(tmp_path / "track.csv")
