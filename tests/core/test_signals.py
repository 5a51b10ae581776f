import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from pdrkit import InputError
from pdrkit.core import frames, signals

EVEN = np.arange(0, 20, 0.01)
JITTERED = EVEN + np.random.default_rng(0).uniform(0, 0.008, len(EVEN))
PAUSED = np.concatenate([EVEN[:1000], EVEN[1000:] + 30])


@pytest.mark.parametrize("t", [EVEN, JITTERED])
@pytest.mark.parametrize("frequency", [1.0, 3.0, 6.0])
def test_lowpass_has_butterworths_gain_squared_and_no_delay(t, frequency):
    wave = np.sin(2 * np.pi * frequency * t)
    gain = 1 / (1 + (frequency / 3) ** 8)
    assert signals.lowpass(t, wave, 3)[300:-300] == pytest.approx(gain * wave[300:-300], abs=0.01)


def test_bandpass_keeps_walking_and_drops_gravity():
    wave = np.sin(2 * np.pi * 1.5 * EVEN)
    kept = signals.bandpass(EVEN, 9.8 + wave, 0.3, 6)
    assert kept[500:-500] == pytest.approx(wave[500:-500], abs=0.02)


def test_nothing_leaks_across_a_gap():
    levels = np.where(PAUSED < 20, 0.0, 5.0)
    assert signals.segments(PAUSED) == [slice(0, 1000), slice(1000, 2000)]
    assert signals.sample_rate(PAUSED) == pytest.approx(100)
    assert signals.lowpass(PAUSED, levels, 1) == pytest.approx(levels)
    assert signals.moving_mean(PAUSED, levels, 2) == pytest.approx(levels)
    assert signals.integrate(PAUSED, levels)[-1] == pytest.approx(5 * 9.99)


def test_integrate_agrees_with_scipy():
    values = np.random.default_rng(1).normal(size=(len(JITTERED), 3))
    expected = cumulative_trapezoid(values, JITTERED, axis=0, initial=0)
    assert signals.integrate(JITTERED, values) == pytest.approx(expected)


@given(st.lists(st.floats(1e-3, 3), min_size=1, max_size=30))
def test_a_constant_passes_whatever_the_times(intervals):
    t = np.cumsum(intervals)
    assert signals.lowpass(t, np.full((len(t), 3), 9.8), 2) == pytest.approx(9.8)


def test_an_impossible_filter_is_refused():
    with pytest.raises(InputError, match="above 0"):
        signals.lowpass(EVEN, EVEN, 0)
    with pytest.raises(InputError, match="low to high"):
        signals.bandpass(EVEN, EVEN, 3, 1)


@given(st.floats(0.001, 359.999))
def test_a_bearing_points_where_a_compass_would(bearing):
    heading = frames.bearing_to_heading(bearing)
    east, north, _ = frames.turn_about_up(heading).apply([1, 0, 0])
    assert (east, north) == pytest.approx(
        (np.sin(np.radians(bearing)), np.cos(np.radians(bearing)))
    )
    assert frames.heading_to_bearing(heading) == pytest.approx(bearing)
