"""The calibration file, and what a Calibration does to a Recording."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdrkit import InputError, Recording
from pdrkit.core import StepModel
from pdrkit.core._calibration import Calibration, SensorModel
from pdrkit.io._models import read_calibration

VERSION_1 = Path(__file__).parent / "fixtures" / "calibration-v1.json"
TEXT = VERSION_1.read_text(encoding="utf-8")


def test_a_version_1_file_opens():
    found = read_calibration(VERSION_1)
    assert found.acc.bias.tolist() == [0.1, -0.2, 0.3]
    assert found.acc.matrix[2].tolist() == [-0.003, 0.001, 1.02]
    assert found.gyro.bias.tolist() == [1e-3, -2e-3, 5e-5]
    assert found.mag.bias.tolist() == [12, -30, 7.5]
    assert found.step_model == StepModel("weinberg", {"k": 0.45})
    assert found.notes == ("Made up for the tests: 25 °C, Zoë's phone.",)


@given(seed=st.integers(0, 2**32), name=st.sampled_from(["acc", "gyro", "mag"]))
def test_saving_loses_nothing(tmp_path_factory, seed, name):
    rng = np.random.default_rng(seed)
    model = SensorModel(np.eye(3) + rng.normal(0, 0.05, (3, 3)), rng.normal(0, 1e-3, 3))
    saved = Calibration(**{name: model}, notes=("[\n1, 2]", '"<b>\u2212\u00a0'))
    found = read_calibration(saved.save(tmp_path_factory.mktemp("c") / "phone.json"))
    assert np.array_equal(getattr(found, name).matrix, model.matrix)
    assert np.array_equal(getattr(found, name).bias, model.bias)
    assert repr(found) == repr(saved)


def test_another_file_is_kept_unless_asked(tmp_path):
    path = read_calibration(VERSION_1).save(tmp_path / "phone.json")
    with pytest.raises(InputError, match="already exists"):
        Calibration().save(path)
    assert read_calibration(path).acc is not None
    assert read_calibration(Calibration().save(path, overwrite=True)).acc is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_again_on_windows(tmp_path, encoding):
    typed = TEXT.replace("\n", "\r\n").replace("uT", "µT").replace("^2", "²")
    (path := tmp_path / "phone.json").write_bytes(typed.encode(encoding))
    found = repr(read_calibration(path))
    assert found.startswith(repr(read_calibration(VERSION_1)))
    assert ("not UTF-8" in found) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Upgrade pdrkit"),
        ('"version": 1', '"version": 0', "no format version 0"),
        ('"version": 1', '"version": true', "version holds True"),
        ("pdrkit-calibration", "other", "not a pdrkit calibration"),
        ('"gyro"', '"gyr"', "unknown key 'gyr'"),
        ('"gyro"', '"acc"', "'acc' appears twice"),
        ("rad/s", "deg/s", "unit of gyro"),
        ('"unit": "uT",', "", "mag has no 'unit'"),
        ("7.5", "7,5", "mag bias must be a list of three"),
        ("7.5", "NaN", "finite number"),
        ("7.5", "9" * 400, "finite number"),
        ("0.45", '"0.45"', "without quotes"),
        ("1.005", "0", "gyro: The matrix cannot be inverted"),
        (TEXT[200:], "", "not valid JSON"),
        (TEXT, "", "not a pdrkit calibration"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_itself_and_the_cause(tmp_path, old, new, message):
    (path := tmp_path / "phone.json").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"phone.json.*{message}"):
        read_calibration(path)


@pytest.mark.parametrize("key", ["acc", "step_model", "notes"])
@pytest.mark.parametrize("value", [3, "text", [1], {"a": 1}])
def test_a_part_of_the_wrong_kind_is_refused(tmp_path, key, value):
    (path := tmp_path / "c.json").write_text(json.dumps(json.loads(TEXT) | {key: value}), "utf-8")
    with pytest.raises(InputError, match=key):
        read_calibration(path)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "none.json", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_calibration(path)


def test_apply_undoes_the_errors_once(tmp_path):
    calibration = read_calibration(VERSION_1)
    true = np.random.default_rng(0).normal([0, 0, 9.8], 1, (50, 3))
    acc = np.array([calibration.acc.matrix @ row + calibration.acc.bias for row in true])
    rec = Recording.from_arrays(np.arange(50) / 50, acc)
    fixed = calibration.apply(rec)
    assert np.allclose(fixed.acc, true) and np.array_equal(rec.acc, acc)
    assert fixed.gyro is None and [note[:14] for note in fixed.notes] == ["Calibrated acc"]
    again = replace(read_calibration(calibration.save(tmp_path / "c.json")), mag=None).apply(fixed)
    assert np.array_equal(again.acc, fixed.acc) and again.notes == fixed.notes


def test_apply_drops_the_warning_that_it_cures():
    rec = Recording.from_arrays(np.arange(50) / 50, mag=np.tile([300, 20, -44], (50, 1)))
    fixed = Calibration(mag=SensorModel(np.eye(3), [300, 0, 0])).apply(rec)
    assert "uncalibrated" in str(rec.notes) and "Warning" not in str(fixed.notes)


def test_notes_stay_text_in_a_notebook():
    assert "&lt;b&gt;" in Calibration(notes=("<b>",))._repr_html_()


def test_scale_and_skew_are_lengths_and_angles():
    model = SensorModel([[2, 0, 0], [np.sin(0.1), np.cos(0.1), 0], [0, 0, 0.9]], np.zeros(3))
    assert np.allclose(model.scale, [1, 0, -0.1]) and np.allclose(model.skew, [0.1, 0, 0])
    assert Calibration(gyro=model).to_frame().loc[("gyro", "scale"), "x"] == 1
    with pytest.raises(InputError, match="Pass a SensorModel"):
        Calibration(acc=np.eye(3))
