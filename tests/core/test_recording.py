"""Recording: building, cutting, its warnings and its card."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pdrkit.core import Annotation, Gps, InputError, Recording

T = np.arange(1000) / 100
ACC = np.column_stack([np.sin(T), np.cos(3 * T), 9.8 + 2 * np.sin(11.3 * T)])
GYRO = 0.3 * np.sin(np.outer(T, [1, 2, 3]))
MAG = Rotation.from_rotvec(np.outer(T, [0, 0, 0.6])).apply([0, 20.0, -40])


def test_from_arrays_starts_at_zero_and_moves_the_fixes_along():
    gps = Gps(np.array([51.0, 52.0]), np.zeros(2), np.zeros(2))
    rec = Recording.from_arrays(T + 50, ACC, GYRO, MAG, 1e5 + T, gps=gps)
    np.testing.assert_allclose(rec.t, T, atol=1e-12)
    assert rec.gps.t.tolist() == [1, 2] and rec.clock_offset == 50
    assert rec.sensors == ("acc", "gyro", "mag", "pressure", "gps")
    assert rec.rate == pytest.approx(100) and rec.notes == ()


def test_from_arrays_repairs_repeats_and_nan():
    t, acc = T.copy(), ACC.copy()
    t[11], acc[50], acc[300:400] = t[10], np.nan, np.nan
    rec = Recording.from_arrays(t, acc)
    np.testing.assert_allclose(rec.t[:300], T[:300])
    np.testing.assert_allclose(rec.acc[50], (ACC[49] + ACC[51]) / 2)
    np.testing.assert_allclose(rec.gaps, [[2.99, 4]])
    assert len(rec.notes) == 3


@pytest.mark.parametrize(
    ("t", "acc", "cause"),
    [
        (T[::-1], ACC, "backwards"),
        (T, ACC.T, "shape"),
        (T[:1], ACC[:1], "two different times"),
        (T * np.nan, ACC, "NaN"),
        (T, "acc", "numbers"),
    ],
)
def test_from_arrays_refuses(t, acc, cause):
    with pytest.raises(InputError, match=cause):
        Recording.from_arrays(t, acc)


def test_between_cuts_everything_and_keeps_the_clocks():
    gps = Gps(np.arange(10.0), np.arange(10.0), np.zeros(10))
    turning = Rotation.from_rotvec(np.outer(T, [0, 0, 0.1]))
    marks = (Annotation(1.0, "out"), Annotation(3.0, "in"))
    rec = Recording(T, ACC, orientation=turning, gps=gps, annotations=marks, start_time=1e9)
    part = rec.between(2, 4)
    np.testing.assert_array_equal(part.acc, ACC[200:401])
    assert part.orientation[0].magnitude() == pytest.approx(0.2)
    assert part.gps.t.tolist() == [0, 1, 2] and part.gps.latitude.tolist() == [2, 3, 4]
    assert part.annotations == ((1.0, "in"),)
    assert (part.t[0], part.clock_offset, part.start_time) == (0, 2, 1e9 + 2)
    with pytest.raises(InputError, match="fewer than two"):
        rec.between(4, 2)


def test_a_stage_is_told_what_to_record():
    rec = Recording(T, ACC, rates={"acc": 5.0})
    with pytest.raises(InputError, match="heading needs the gyroscope"):
        rec.require("gyro", "heading")
    with pytest.raises(InputError, match="at least 10 samples"):
        rec.require_rate("acc", 10, "counting")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"t": T * 20}, "rate is low"),
        ({"t": T * 1000, "gyro": None}, "rate is low"),
        ({"acc": ACC / 9.81}, "such as g"),
        ({"acc": 7 * (ACC - [0, 0, 9.8]) * [0, 0, 1]}, "gravity removed"),
        ({"acc": np.minimum(ACC + [0, 0, 6] * (ACC - 9.8), 19.6)}, "acc is saturated"),
        ({"gyro": np.clip(GYRO * 16, -4.36, 4.36)}, "gyro is saturated"),
        ({"gyro": np.degrees(GYRO)}, "deg/s"),
        ({"mag": MAG + [60, 0, -50]}, "uncalibrated"),
        ({"mag": MAG / 100}, "another unit"),
        ({"pressure": 1000 + T}, "hPa"),
    ],
)
def test_warnings(change, warning):
    rec = Recording.from_arrays(**{"t": T, "acc": ACC, "gyro": GYRO, "mag": MAG} | change)
    [note] = rec.notes
    assert note.startswith("Warning: ") and warning in note


def test_large_smooth_peaks_are_not_saturation():
    assert Recording.from_arrays(T, ACC + [0, 0, 8] * (ACC - 9.8), GYRO * 20).notes == ()


def test_card_shows_the_facts_and_keeps_text_as_text():
    hostile = '<script>alert("x")</script> & $a$'
    t = np.where(T < 5, T, T + 3)
    rec = Recording(t, ACC, GYRO, rates={"gyro": 400.0}, name=hostile, source=hostile)
    rec = replace(rec, notes=(hostile, f"Warning: {hostile}"), annotations=((1.0, hostile),))
    card = ElementTree.fromstring(rec._repr_html_())
    text = " ".join(card.itertext())
    assert text.count(hostile) == 5 and card.find(".//script") is None
    assert all(fact in text for fact in ("13.0 s", "400 Hz", "1 gap", "Not recorded: magnetometer"))
    assert [path.get("d").count("M") for path in card.iter("path")] == [2, 2]  # broken at the gap


def test_card_stays_small_and_copes_with_one_sample():
    t = np.arange(200_000) / 100
    assert len(Recording(t, np.tile(ACC, (200, 1)))._repr_html_()) < 5000
    gps = Gps(np.zeros(1), np.zeros(1), np.zeros(1))
    assert "nan" not in Recording(t[:1], ACC[:1], gps=gps)._repr_html_()
