"""The Allan deviation against published tables and closed forms, and the fit of its terms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdrkit import InputError, datasets, sim
from pdrkit.sensors import AllanCurve, NoiseTerms, allan_deviation, fit_noise


@pytest.mark.parametrize("table", ["oadev", "oadev_octave", "adev", "adev_octave"])
def test_matches_stable32_to_five_digits(real_data, table):
    folder = real_data("allan-stable32-vector")
    rates = np.diff(np.loadtxt(folder / "PHASE.DAT"))
    tau, sigma = np.loadtxt(folder / f"phase_dat_{table}.txt", usecols=(1, 5)).T
    curve = allan_deviation(np.arange(1000), rates, tau, overlapping=table.startswith("o"))
    assert [float(f"{value:.4e}") for value in curve.deviation] == sigma.tolist()


def test_matches_the_figures_of_allantools_on_a_real_gyroscope(real_data):
    real_data("allan-adis16405")
    rec = datasets.load("allan-adis16405")["at-rest"].rec
    curve = allan_deviation(rec.t, np.degrees(rec.gyro[:, 0]), [1, 10, 100, 1000])
    # By allantools 2024.6, in deg/s.
    assert curve.deviation.round(8).tolist() == [0.04089991, 0.01337189, 0.00722444, 0.00520799]


@pytest.mark.parametrize("seed", range(2))
def test_recovers_simulated_terms_within_a_tenth(seed):
    gyro = {"gyro_noise": 1.7e-4, "gyro_instability": 6e-5, "gyro_random_walk": 4e-6}
    acc = {"acc_noise": 1.8e-3, "acc_instability": 6e-4, "acc_random_walk": 4e-5}
    rec = sim.still(7 * 86400, rate=1, errors=sim.SensorErrors(**gyro, **acc), seed=seed).rec
    for values, true in ((rec.gyro, gyro), (rec.acc, acc)):
        found = fit_noise(allan_deviation(rec.t, values)).to_frame()
        assert np.allclose(found, list(true.values()), rtol=0.1, atol=0)


@given(seed=st.integers(0, 2**32), m=st.integers(1, 20), offset=st.floats(-1e5, 1e5))
def test_is_the_definition_whatever_the_offset(seed, m, offset):
    values = np.random.default_rng(seed).normal(size=60)
    means = np.array([values[i : i + m].mean() for i in range(61 - m)])
    curve = allan_deviation(np.arange(60) / 50, values + offset, m / 50)
    assert curve.deviation == pytest.approx(np.sqrt(np.mean((means[m:] - means[:-m]) ** 2) / 2))


def test_a_ramp_gives_its_closed_form_and_a_gap_is_not_spanned():
    t = np.r_[0:100:0.1, 500:503:0.1]
    curve = allan_deviation(t, np.column_stack([3 * t, -t]))
    assert np.allclose(curve.deviation, np.outer(curve.tau, [3, 1]) / np.sqrt(2))
    assert curve.to_frame().shape == (len(curve.tau), 4)


def test_jitter_does_not_smooth_the_noise():
    rec = sim.still(100, errors=sim.SensorErrors(gyro_noise=0.01, jitter=2e-3)).rec
    assert np.allclose(allan_deviation(rec.t, rec.gyro, [0.01]).deviation, 0.1, rtol=0.03)


@given(st.tuples(*[st.floats(-2, 0)] * 3), st.integers(-9, 3))
def test_an_exact_curve_gives_its_terms_in_any_unit(exponents, unit):
    n, b, k = 10.0 ** (np.array(exponents) + unit)
    tau = np.logspace(0, 4, 30)
    deviation = np.sqrt(n**2 / tau + (0.664282 * b) ** 2 + k**2 * tau / 3)
    found = fit_noise(AllanCurve(tau, deviation, 1e5 / tau))
    assert np.allclose([found.white, found.instability, found.random_walk], [n, b, k], 1e-4, 0)
    assert np.allclose(NoiseTerms(n, b, k).deviation(tau), deviation, 1e-5, 0)


def test_a_constant_has_no_noise():
    assert repr(fit_noise(allan_deviation(np.arange(100), np.ones(100)))) == (
        "NoiseTerms(white=0, instability=0, random_walk=0)"
    )


@pytest.mark.parametrize(
    ("t", "values", "taus", "message"),
    [
        ([0, 1], [0, 1], None, "ten or more"),
        (np.zeros(20), np.zeros(20), None, "rising"),
        (np.arange(20), np.zeros(19), None, "shape"),
        (np.arange(20), None, None, "shape"),
        (np.arange(20), np.full(20, np.nan), None, "NaN"),
        (np.arange(20), np.zeros(20), [11], "half of the longest"),
        (np.arange(20), np.zeros(20), [0.1], "one sample"),
        (np.arange(20) / 100, np.zeros(20), None, "Record for longer"),
    ],
)
def test_bad_input(t, values, taus, message):
    with pytest.raises(InputError, match=message):
        fit_noise(allan_deviation(t, values, taus))
