"""Files as people save, pack and pass them give the clean file's result."""

import csv
import gzip
import io
import re

import numpy as np
import pytest

from pdrkit import InputError, read
from tests.io import exports
from tests.io.exports import TEXT_EXPORTS, T, assert_is_the_motion, noted, read_files

ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252", "replace"),
    "old mac": lambda text: text.replace("\n", "\r").encode("mac_roman", "replace"),
    "no last line end": lambda text: text.rstrip("\n").encode(),
}


def rewritten(text, separator, cell=lambda cell: cell, order=1):
    rows = csv.reader(text.removeprefix("sep=;\n").splitlines(), delimiter=separator_of(text))
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, lineterminator="\n")
    writer.writerows([cell(value) for value in row][::order] for row in rows)
    return out.getvalue()


def separator_of(text):
    return ";" if text.startswith("sep=;") else ","


def comma(cell):
    return cell.replace(".", ",") if re.fullmatch(r"[-+\d.eE]+", cell) else cell


LAYOUTS = {
    "tabs": lambda text: rewritten(text, "\t"),
    "semicolons, decimal commas": lambda text: rewritten(text, ";", comma),
    "tabs, decimal commas": lambda text: rewritten(text, "\t", comma),
    "quoted decimal commas": lambda text: rewritten(text, ",", comma),
    "columns reversed": lambda text: rewritten(text, ",", order=-1),
    "upper case": lambda text: rewritten(text, ",", lambda cell: re.sub("[a-z]", upper, cell)),
    "title": lambda text: "My walk, 2 May\nRate,50\n\n" + rewritten(text, ","),
    "blank rows": lambda text: rewritten(text, ",").replace("\n", "\n\n,,\n", 5) + ",,,\n",
    "typographic minus": lambda text: rewritten(text, ";").replace(";-", ";\u2212"),
}


def upper(found):
    return found[0].upper()


TABLES = [app for app, (files, *_) in TEXT_EXPORTS.items() if next(iter(files)).endswith(".csv")]
ONE_AN_APP = [app for app in TEXT_EXPORTS if not app.endswith(("android", "standard", "1.0"))]


@pytest.mark.parametrize("app", ONE_AN_APP)
@pytest.mark.parametrize("form", ENCODINGS)
def test_encodings(app, form):
    files, _, sensors = TEXT_EXPORTS[app]
    saved = {name: ENCODINGS[form](content.decode()) for name, content in files.items()}
    assert_is_the_motion(read_files(saved), sensors)


@pytest.mark.parametrize("app", [app for app in TABLES if app in ONE_AN_APP])
@pytest.mark.parametrize("form", LAYOUTS)
def test_layouts(app, form):
    files, source, sensors = TEXT_EXPORTS[app]
    saved = {name: data and LAYOUTS[form](data.decode()).encode() for name, data in files.items()}
    rec = read_files(saved)
    assert rec.source == source
    assert_is_the_motion(rec, sensors)


@pytest.mark.parametrize(
    ("app", "separator"), [("getsensordata", ";"), ("mall", "\t"), ("gnsslogger", ",")]
)
def test_logs_with_semicolons_and_decimal_commas(app, separator):
    files, _, sensors = TEXT_EXPORTS[app]
    [(name, content)] = files.items()
    saved = content.decode().replace(separator, ";").replace(".", ",")
    assert_is_the_motion(read_files({name: saved.encode()}), sensors)


def test_containers(tmp_path):
    files, _, sensors = TEXT_EXPORTS["phyphox-ios"]
    folder = tmp_path / "Spaziergang für Zoë [1]"
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / "._Gyroscope.csv").write_bytes(b"\0\5\26\7")
    by_mac = {f"Walk/{name.upper()}": content for name, content in files.items()}
    by_mac |= {f"__MACOSX/Walk/._{name}": b"\0\5\26\7" for name in files} | {".DS_Store": b"\0"}
    packed = tmp_path / "é è.ZIP"
    packed.write_bytes(exports.zipped(by_mac))
    by_windows = exports.zipped({name.replace("/", "\\"): data for name, data in files.items()})
    twice = exports.zipped({"inner.zip": by_windows})
    read(folder).between(0, 1).save(folder / "first second.pdr")
    with packed.open("rb") as stream:
        for source in (folder, str(packed), stream, memoryview(by_windows), gzip.compress(twice)):
            assert_is_the_motion(read(source), sensors)
    assert read(folder).name == folder.name


def test_two_recordings_in_one_place_are_not_mixed():
    for files in (exports.phyphox(), exports.sensor_logger(), exports.mall(), exports.plain()):
        both = {f"{walk}/{name}": content for walk in "ab" for name, content in files.items()}
        with pytest.raises(InputError, match="several recordings"):
            read_files(both)


@pytest.mark.parametrize("lost", [5, 20, 40])
def test_cut_last_line(lost):
    rec = read_files({"Accelerometer.csv": exports.phyphox()["Accelerometer.csv"][:-lost]})
    np.testing.assert_allclose(rec.acc, exports.acc(T[:-1]), atol=1e-6)
    assert noted(rec, "cut short")


def test_a_line_with_too_many_cells_is_left_out():
    for row in (20, 180):  # inside and beyond the lines that are sampled
        rows = exports.plain()["walk.csv"].split(b"\n")
        rows[row + 1] = rows[row + 1].replace(b".", b",")
        rec = read_files({"a.csv": b"\n".join(rows)})
        np.testing.assert_allclose(rec.t, np.delete(T, row))
        assert noted(rec, "1 line")


def test_thousands_marks_a_row_of_units_and_totals():
    times = [f"{round(t * 1000):,}".replace(",", ".") for t in T]
    rows = [row.replace(".", ",") for row in exports.lines(exports.acc(T), separator=";")]
    content = exports.table("time;acc x;acc y;acc z\nms;m/s²;m/s²;m/s²", times, rows, separator=";")
    assert_is_the_motion(read_files({"a.csv": content + b"Total;1;2;3\n"}), "acc")


HEADER = "Time (s);Acceleration x (m/s^2);Acceleration y (m/s^2);Acceleration z (m/s^2)"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + "\n1,00E+07;-3,12E+09;7,54E+09;5,38E+09" * 9, "thousands separator"),
        (HEADER + "\n1;-3.123.456.789;7.543.210.987;5.381.234.567" * 9, "thousands separator"),
        (HEADER.replace(";", ",") + "\n0,01,0,5,1,5,9,5" * 9, "more cells than"),
        (HEADER + "\n0.5;(1.5);2.5;9.5" * 9, r"cells like '\(1.5\)'"),
        (HEADER + "\n54:36.1;1.5;2.5;9.5" * 9, "drops the hour"),
        (HEADER + "\n", "no readings"),
        (HEADER + "\n0;1;2;9\n", "no readings"),
        (HEADER.rpartition(";")[0] + "\n0;1;2\n1;1;2\n", "lacks its z"),
        (HEADER.replace("m/s^2", "furlong") + "\n0;1;2;9\n1;1;2;9\n", "'furlong' is not a unit"),
        ("", "empty"),
        ("Dear diary", "neither an export"),
        ("<!DOCTYPE html><p>1, 2, 3</p>", "web page"),
        ("SQLite format 3\0\0\0\0", "SQLite"),
    ],
)
def test_refusals_name_the_file_and_the_cause(content, cause):
    with pytest.raises(InputError, match=f"^walk.csv: .*{cause}"):
        read(content.encode(), name="walk.csv")


def test_missing_file_cut_zip_and_wrong_argument(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "walk.zip")
    with pytest.raises(InputError, match="copied only in part"):
        read(exports.zipped(exports.phyphox())[:5000])
    with pytest.raises(InputError, match="from_arrays"):
        read(np.eye(3))
