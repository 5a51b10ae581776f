"""Templates, the classifier and the two Monte Carlo studies."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdrkit import InputError, datasets, stairs
from pdrkit.stairs import SHAPES, classify, landmarks, shape_distances, template

FLIGHTS = dict(zip(SHAPES, (1, 2, 3, 2, 4, 3, 1), strict=True))


def test_templates_by_hand():
    assert np.degrees(template("C", 6)) == pytest.approx([0, 0, 90, 90, 180, 180])
    assert np.degrees(template("Delta", 3, turn="right")) == pytest.approx([0, -120, -240])
    assert np.degrees(template("U", 4, flights=(15, 5))) == pytest.approx([0, 0, 0, 180])
    assert np.degrees(template("L", 3, flights=(1, 99))) == pytest.approx([0, 90, 90])
    assert np.degrees(template("Spiral", 4)) == pytest.approx([0, 110, 220, 330])


def test_walking_directions_start_at_zero_and_unwrap():
    square = [(0, 0), (0, 1), (-1, 1), (-1, 0), (0, 0), (0, 1)]
    assert np.degrees(stairs.walking_directions(square)) == pytest.approx([0, 90, 180, 270, 360])
    assert stairs.walking_directions([(0, 0), (0, 1), (0, 1), (0, 2)]).tolist() == [0, 0, 0]
    assert len(stairs.walking_directions([(0, 0)])) == 0


def test_table_4_1():
    assert [stairs.possible_shapes(landings) for landings in range(1, 6)] == [
        SHAPES,
        ("L", "C", "U", "Square", "Delta"),
        ("C", "Square", "Delta"),
        ("Square",),
        (),
    ]


@given(
    st.integers(7, 60),
    st.sampled_from(["left", "right"]),
    st.lists(st.integers(3, 12), min_size=4, max_size=4),
    st.floats(-10, 10),
)
def test_any_length_hand_flights_and_entrance(strides, turn, treads, entrance):
    for shape in SHAPES:
        headings = template(shape, strides, turn=turn, flights=treads[: FLIGHTS[shape]]) + entrance
        assert classify(headings) == shape
        assert classify(np.angle(np.exp(1j * headings))) == shape


@pytest.mark.parametrize("degrees", [250, 360, 500, 700])
def test_spirals_of_any_turn(degrees):
    assert classify(np.radians(np.linspace(0, -degrees, 18))) == "Spiral"


def test_the_fast_distances_are_procrustes_distances():
    signals = np.vstack([stairs.trial_signals(shape, 1, noise=0.1) for shape in SHAPES])
    plain = [
        stairs.procrustes_distance(landmarks(signal), landmarks(template(shape)))
        for signal, shape in zip(signals, SHAPES, strict=True)
    ]
    assert np.diag(shape_distances(signals)) == pytest.approx(plain)
    assert shape_distances(signals[2].tolist()) == pytest.approx(shape_distances(signals)[2])


def test_it_can_be_unsure():
    wandering = np.random.default_rng(0).uniform(-np.pi, np.pi, (100, 12))
    assert sum(classify(headings) is None for headings in wandering) >= 98
    assert classify([0, 0]) is None and classify([]) is None
    assert classify(np.radians(np.repeat([0, 180, 360, 540], 4))) is None  # two floors of U
    between = np.radians(np.repeat([0, 135], 6))
    assert classify(between) in ("L", "U") and classify(between, margin=0.1) is None
    assert classify(template("I"), among=["Square"]) is None
    assert classify(template("I"), among=[]) is None


@pytest.mark.parametrize("seed", [0, 1])
def test_the_studies_meet_their_targets(seed):
    assert np.trace(stairs.confusion(seed=seed)) == 70_000
    harsh = stairs.confusion(noise=np.radians(5), offset=np.radians(15), seed=seed)
    assert harsh.sum(axis=1).tolist() == [10_000] * 7
    assert np.trace(harsh) / 70_000 >= 0.993


def test_trial_signals_have_the_stated_spreads():
    errors = stairs.trial_signals("L", 20_000, noise=0.03, offset=0.04) - template("L")
    assert errors.std(axis=0) == pytest.approx([0.03] * 6 + [0.05] * 6, rel=0.03)
    assert np.std(errors[:, 6] - errors[:, 11]) == pytest.approx(0.03 * np.sqrt(2), rel=0.03)


def test_the_bundled_tables_add_up_to_the_thesis_figures():
    for name, percent in (("table-5-2.csv", 100), ("table-5-3.csv", 99.58)):
        table = pd.read_csv(datasets.folder("song-tables") / name, index_col=0)
        assert tuple(table.index) == tuple(table.columns) == SHAPES
        assert set(table.sum(axis=1)) == {10_000}
        assert round(np.trace(table) / 700, 2) == percent


@pytest.mark.parametrize(
    "call",
    [
        lambda: template("Z"),
        lambda: template("Square", 3),
        lambda: template("L", 7.5),
        lambda: template("L", turn="up"),
        lambda: template("C", flights=(3, 4)),
        lambda: template("L", flights=(3, 0)),
        lambda: classify([0, np.nan, 0]),
        lambda: classify(np.zeros((4, 2))),
        lambda: classify([0, 0, 0], among=["Z"]),
        lambda: shape_distances([]),
        lambda: shape_distances(3.0),
        lambda: stairs.walking_directions(np.zeros((4, 3))),
        lambda: stairs.trial_signals("I", 0),
        lambda: stairs.trial_signals("I", 5, offset=15),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
