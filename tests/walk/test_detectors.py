"""Every step detector: one contract, and then what is particular to each published one."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.transform import Rotation

from pdrkit import InputError, Recording, sim, walk
from pdrkit.core import metrics

SIGNALS = ("norm", "norm_residual", "acc_residual", "velocity")
DETECTORS = {
    "default": walk.detect_steps,
    **{name: partial(walk.threshold_steps, signal=name) for name in SIGNALS},
    "filtered": walk.filtered_steps,
    "mean peak": walk.mean_peak_steps,
    "swing": walk.swing_steps,
}
each_detector = pytest.mark.parametrize("detect", DETECTORS.values(), ids=DETECTORS)


@cache
def stroll(mount="pocket", rate=100):
    return sim.simulate(sim.Route().pause(3).walk(40).pause(3), mount=mount, rate=rate, seed=1)


def keep(rec, rows):
    return Recording(rec.t[rows], rec.acc[rows], rec.gyro[rows])


def pendulum(amplitude=1.0, rate=100, axis=(1, 0, 0)):
    """A thigh that swings once a second for 20.2 s, and so turns round 40 times."""
    t = np.arange(0, 20.2, 1 / rate)
    size = amplitude(t) if callable(amplitude) else amplitude
    return Recording(t, gyro=np.outer(size * np.sin(2 * np.pi * t), axis))


@each_detector
@pytest.mark.parametrize("rate", [25, 100, 500])
def test_finds_the_steps_of_a_plain_walk_at_any_rate(detect, rate):
    rec, truth = stroll(rate=rate).rec, stroll(rate=rate).truth
    steps = detect(rec)
    score = metrics.score_steps(steps.t, truth.step_times, tolerance=0.35)
    assert score.precision > 0.95 and score.recall > 0.9
    assert steps.signal.shape == rec.t.shape and np.isfinite(steps.signal).all()
    assert steps.threshold is None or steps.threshold.shape == rec.t.shape


@each_detector
def test_does_not_care_how_the_phone_lies(detect):
    rec = stroll().rec
    for turn in Rotation.random(3, rng=0):
        turned = Recording(rec.t, turn.apply(rec.acc), turn.apply(rec.gyro))
        assert abs(len(detect(turned)) - len(detect(rec))) <= 1


@each_detector
def test_copes_with_uneven_times(detect):
    rec = stroll().rec
    rows = np.random.default_rng(0).random(len(rec)) < np.where(rec.t < 15, 0.3, 0.9)
    assert abs(len(detect(keep(rec, rows))) - len(detect(rec))) <= 3


@each_detector
def test_puts_no_step_in_a_gap(detect):
    rec, truth = stroll().rec, stroll().truth
    steps = detect(keep(rec, (rec.t < 12) | (rec.t > 20) | (rec.t == rec.t[1600])))
    assert not np.any((steps.t > 12) & (steps.t < 20))
    assert abs(len(steps) - np.sum((truth.step_times < 12) | (truth.step_times > 20))) <= 4


@each_detector
def test_finds_nothing_at_rest(detect):
    assert len(detect(sim.still(20).rec)) == 0
    assert len(detect(Recording(np.arange(500) / 100, *np.zeros((2, 500, 3))))) == 0


@each_detector
@pytest.mark.parametrize("samples", [1, 2, 3, 30, 110])
def test_takes_very_short_recordings(detect, samples):
    assert len(detect(keep(stroll().rec, slice(0, samples)))) == 0


@each_detector
def test_refuses_a_low_rate_and_a_missing_sensor(detect):
    rec = stroll().rec
    with pytest.raises(InputError, match="at least 8 samples a second.*has 5.0"):
        detect(keep(rec, slice(None, None, 20)))
    with pytest.raises(InputError, match="Record again"):
        detect(Recording(rec.t, mag=rec.mag))


@each_detector
def test_does_without_gravity(detect):
    held = stroll("hand")
    gravity = held.truth.attitude.apply([0, 0, 9.81], inverse=True)
    rec = replace(held.rec, acc=None, linear_acc=held.rec.acc - gravity)
    assert abs(len(detect(rec)) - len(detect(held.rec))) <= 2


@each_detector
@given(seed=st.integers(0, 1000), samples=st.integers(2, 300), size=st.floats(0, 50))
def test_any_signal_gives_times_within_the_recording(detect, seed, samples, size):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.001, 0.05, samples))
    steps = detect(Recording(t, *rng.normal(0, size, (2, samples, 3))))
    assert np.all((steps.t >= t[0]) & (steps.t <= t[-1]))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("norm", {"signal": "speed"}, "Choose from norm"),
        ("norm", {"threshold": np.nan}, "threshold is nan"),
        ("norm", {"min_interval": 350}, "from 0 to 5, in s"),
        ("filtered", {"cutoff": 0}, "above 0 Hz"),
        ("filtered", {"min_swing": -1}, "from 0 up"),
        ("mean peak", {"share": 60}, "share is 60"),
        ("swing", {"axis": (0, 0, 0)}, "give a direction"),
        ("swing", {"smoothing": "short"}, "give a number"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        DETECTORS[name](stroll().rec, **settings)


def test_the_four_signals_of_a_sine_match_the_closed_form():
    t = np.arange(0, 30, 0.01)
    omega = 2 * np.pi * 2 / 1.11  # two steps fill the moving mean, which then leaves them alone
    up = np.array([0, 0.6, 0.8])
    rec = Recording(t, np.outer(9.8 + 2 * np.sin(omega * t), up))
    wave, velocity = 2 * np.sin(omega * t), -2 / omega * np.cos(omega * t)
    for name, wanted in zip(SIGNALS, (9.8 + wave, wave, wave, velocity), strict=True):
        found = walk.step_signal(rec, name)
        assert np.allclose(found[500:-500], wanted[500:-500], atol=0.01 * np.ptp(wanted)), name


@pytest.mark.parametrize("min_interval", [0.01, 0.2, 0.5])
def test_threshold_and_distance_agree_with_scipy_on_even_times(min_interval):
    rec = replace(stroll().rec, t=np.arange(len(stroll().rec)) / 100)
    steps = walk.threshold_steps(rec, signal="norm", threshold=10.5, min_interval=min_interval)
    peaks, _ = signal.find_peaks(steps.signal, height=10.5, distance=round(min_interval * 100))
    assert np.array_equal(steps.t, rec.t[peaks])


def test_the_filter_of_baranski_and_strumillo_halves_3_hz_and_removes_9():
    t = np.arange(0, 20, 0.01)
    for frequency, gain in [(3, 0.5), (9, 0)]:
        rec = Recording(t, np.outer(9.8 + np.sin(2 * np.pi * frequency * t), [0, 0, 1]))
        assert walk.filtered_steps(rec).signal[500:-500].max() == pytest.approx(gain, abs=0.02)


@pytest.mark.parametrize("size", [1.5, 8])
def test_the_mean_peak_threshold_follows_the_walker(size):
    t = np.arange(0, 20, 0.01)
    rec = Recording(t, np.outer(9.8 + size * np.sin(2 * np.pi * 1.8 * t), [0, 0, 1]))
    steps = walk.mean_peak_steps(rec)
    assert len(steps) == 36 and steps.threshold[0] == pytest.approx(0.5 * size, rel=0.05)


@pytest.mark.parametrize("axis", [(1, 0, 0), (0, -1, 0), (0, 0, 1), (0.6, -0.8, 0)])
def test_the_swing_axis_is_found(axis):
    rec = pendulum(axis=axis)
    detector = walk.SwingDetector()
    assert sum(detector.update(t, rate) for t, rate in zip(rec.t, rec.gyro, strict=True)) == 40
    assert abs(np.dot(detector.axis, axis)) > 0.999


def test_swings_end_at_the_zero_crossings_delayed_by_the_filter():
    delay = np.arctan(2 * np.pi * 0.09) / (2 * np.pi)
    steps = walk.swing_steps(pendulum(rate=500))
    assert np.allclose(steps.t, np.arange(1, 41) / 2 + delay, atol=0.004)


def test_at_50_hz_the_smoothing_is_daums_factor_of_a_fifth():
    rec = pendulum(rate=50)
    wanted = signal.lfilter([0.2], [1, -0.8], rec.gyro[:, 0])
    assert np.allclose(walk.swing_steps(rec, axis=(1, 0, 0)).signal, wanted, atol=0.003)


def test_each_swing_phase_has_its_own_threshold():
    limping = pendulum(lambda t: np.where(t % 1 < 0.5, 2.0, 0.8))
    steps = walk.swing_steps(limping, axis=(1, 0, 0))
    assert len(steps) == 40
    late = slice(1500, None)
    for extreme in (np.max, np.min):
        wanted = 0.85 * extreme(steps.signal[late])
        assert extreme(steps.threshold[late]) == pytest.approx(wanted, rel=0.01)


def test_swings_too_small_or_too_quick_are_not_steps():
    assert len(walk.swing_steps(pendulum(0.07))) == 0
    assert len(walk.swing_steps(pendulum(), min_interval=0.7)) == 20


@given(cut=st.integers(2, 1200))
def test_the_swing_detector_never_looks_ahead(cut):
    rec = stroll(rate=25).rec
    whole, part = walk.swing_steps(rec), walk.swing_steps(keep(rec, slice(0, cut)))
    assert np.array_equal(part.t, whole.t[: len(part)])
    assert np.array_equal(part.signal, whole.signal[:cut])


def test_the_swing_detector_keeps_no_history_and_ignores_bad_samples():
    rec, detector, count = pendulum(), walk.SwingDetector(), 0
    for t, rate in zip(rec.t.tolist(), rec.gyro.tolist(), strict=True):
        count += detector.update(t, rate)
        assert not detector.update(t - 1, (5, 5, 5))
        assert not detector.update(t + 0.001, (np.nan, 0, 0))
    assert count == 40
    sizes = [sum(map(np.size, vars(each).values())) for each in (detector, walk.SwingDetector())]
    assert sizes[0] == sizes[1]
