"""The default detector: what it keeps and what it leaves, simulated and real."""

import numpy as np
import pytest

import pdrkit
from pdrkit import Recording, datasets, sim
from pdrkit.core import metrics
from pdrkit.walk import detect_steps, swing_steps
from tests.walk.step_truth import COUNTED_WALKS, NOT_WALKS, count_without_chatter

WALKERS = {
    "slow": sim.Walker(cadence=1.15, step_length=0.45, person=6),
    "elderly": sim.Walker.elderly(person=7),
    "brisk": sim.Walker.brisk(person=8),
    "running": sim.Walker.running(person=9),
}
SWINGING_ARM = "optimisation/Pixel_Jamie_Hard_SwingingArm_2"
each_mount = pytest.mark.parametrize("mount", ["hand", "pocket"])


def assert_finds_its_steps(made, least=0.95):
    score = metrics.score_steps(detect_steps(made.rec).t, made.truth.step_times)
    assert min(score.precision, score.recall) >= least, score


def shaken(frequency, size, direction):
    t = np.arange(0, 20, 0.01)
    return Recording(t, np.outer(size * np.sin(2 * np.pi * frequency * t), direction) + [0, 0, 9.8])


@each_mount
@pytest.mark.parametrize("walker", WALKERS.values(), ids=WALKERS)
def test_any_pace(walker, mount):
    route = sim.Route().pause(2).walk(25).turn(np.pi / 2).walk(15).pause(2)
    assert_finds_its_steps(sim.simulate(route, walker, mount, seed=10))


@each_mount
def test_stop_and_go_with_stairs_and_a_lift(mount):
    route = sim.Route().pause(2).walk(3).pause(2).walk(4).handle(8).walk(8).fumble().walk(5)
    route = route.stairs("U").walk(3).lift(8).walk(5).stairs("I", -3).pause(2)
    assert_finds_its_steps(sim.simulate(route, mount=mount, seed=11))


def test_five_steps_on_their_own():
    made = sim.simulate(sim.Route().pause(2).walk(3).pause(2), seed=12)
    assert len(detect_steps(made.rec)) == made.truth.step_count == 5


def test_ten_samples_a_second():
    assert_finds_its_steps(sim.simulate(sim.Route().pause(2).walk(30).pause(2), rate=10, seed=13))


@each_mount
def test_handling_the_phone_and_riding_a_lift_are_not_walking(mount):
    route = sim.Route().pause(1).handle(60).lift(20).fumble().lift(-3)
    assert len(detect_steps(sim.simulate(route, mount=mount, seed=14).rec)) == 0


@pytest.mark.parametrize("size", [1, 4, 12])
def test_waving_rattling_and_noise_are_not_walking(size):
    for frequency in (0.5, 1, 2, 3):
        assert len(detect_steps(shaken(frequency, size, [1, 0, 0]))) == 0
    for frequency in (4.5, 7):
        assert len(detect_steps(shaken(frequency, size, [0, 0, 1]))) == 0
    noise = np.random.default_rng(0).normal([0, 0, 9.8], size / 4, (15_000, 3))
    assert len(detect_steps(Recording(np.arange(15_000) / 50, noise))) == 0


@pytest.mark.parametrize("cadence", [1.0, 1.37, 2.0, 3.1])
def test_steps_lie_on_the_crests_of_a_sine(cadence):
    times = detect_steps(shaken(cadence, 3, [0, 0, 1])).t
    assert abs(len(times) - 20 * cadence) <= 1
    assert np.allclose((times[3:-3] * cadence) % 1, 0.25, atol=0.005)


def test_an_arm_that_swings_harder_than_the_body_bounces():
    body, arm = shaken(1.8, 1.5, [0, 0, 1]), shaken(0.9, 3, [0, 0.6, 0.8])
    assert abs(len(detect_steps(Recording(body.t, body.acc + arm.acc - [0, 0, 9.8]))) - 36) <= 1


@pytest.fixture(scope="module")
def oxford(real_data):
    """Each walk's steps, and its truth."""
    real_data("oxford-steps")
    walks = datasets.load("oxford-steps")
    return {name: (detect_steps(real.rec), real.truth) for name, real in walks.items()}


def test_oxford_mean_count_error_is_at_most_1_percent(oxford):
    assert np.mean([abs(len(s) / truth.step_count - 1) for s, truth in oxford.values()]) <= 0.01


def test_oxford_is_within_3_percent_but_for_the_swinging_arm_at_5(oxford):
    for name, (steps, truth) in oxford.items():
        assert abs(len(steps) / truth.step_count - 1) <= (0.05 if name == SWINGING_ARM else 0.03)


def test_the_swinging_arm_is_within_1_percent_without_the_pads_chatter(oxford, real_data):
    count = count_without_chatter(real_data("oxford-steps"), SWINGING_ARM)
    assert len(oxford[SWINGING_ARM][0]) == pytest.approx(count, rel=0.01)


def test_oxford_step_times(oxford):
    scores = [metrics.score_steps(steps.t, truth.step_times) for steps, truth in oxford.values()]
    assert np.all(np.mean(scores, axis=0)[:2] > 0.95)


@pytest.mark.parametrize("name", NOT_WALKS)
def test_no_steps_in_real_gestures(real_data, name):
    assert len(detect_steps(pdrkit.read(real_data("phone-exports") / name))) == 0


@pytest.mark.parametrize(("name", "count"), COUNTED_WALKS.items())
def test_counted_walks_are_within_two_steps(real_data, name, count):
    assert abs(len(detect_steps(pdrkit.read(real_data("phone-exports") / name))) - count) <= 2


@pytest.mark.parametrize(
    "name",
    [
        "physics-toolbox/clock-time-linear-gyro-hand.csv",
        "phyphox/android-stairs.zip",
        "sensor-logger/android-2026-walk",
        "sensor-logger/ios-2026-walk-no-gravity",
    ],
)
def test_unbroken_real_walks_have_the_count_of_their_spectrum(real_data, name):
    rec = pdrkit.read(real_data("phone-exports") / name)
    z = rec.linear_acc[:, 2] if rec.acc is None else np.linalg.norm(rec.acc, axis=1)
    cycles = np.arange(round(rec.duration), round(3 * rec.duration))
    strongest = cycles[np.argmax(np.abs(np.fft.rfft(z))[cycles])]
    assert len(detect_steps(rec)) == pytest.approx(strongest, rel=0.1)


def test_real_stairs_are_walked_and_real_lifts_are_not(real_data):
    real_data("stairs-phone-advio")
    for name in ("advio-07", "advio-14"):
        real = datasets.load("stairs-phone-advio")[name]
        times = detect_steps(real.rec).t
        for change in real.truth.floor_changes:
            during = np.sum((times > change.t_start) & (times < change.t_end))
            if change.shape is None:
                assert during == 0
            else:
                assert 1.3 < during / (change.t_end - change.t_start) < 2.3


def test_no_steps_while_a_real_sensor_is_turned_by_hand_and_put_down(real_data):
    real_data("calib-imutk")
    assert len(detect_steps(datasets.load("calib-imutk")["xsens"].rec)) == 0


def test_the_gyroscope_agrees_on_real_pocket_walks(real_data):
    real_data("tyrex-mocap")
    walks = datasets.load("tyrex-mocap")
    for name in (name for name in walks if "Pocket" in name):
        rec = walks[name].rec
        assert len(swing_steps(rec, share=0.5)) == pytest.approx(len(detect_steps(rec)), rel=0.15)
