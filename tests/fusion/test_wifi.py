"""Radio maps, and scans in the particle filter: on the bundled floor and in real malls."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdrkit
from pdrkit import InputError, Recording, bench, datasets, fusion, sim
from pdrkit.cli import main
from pdrkit.core import RadioMap, Wifi
from tests.fusion.radio_scores import errors_by_floor
from tests.fusion.walks import made, says


@pytest.fixture(scope="module")
def floor():
    return datasets.load("wifi-floor")


@pytest.fixture(scope="module")
def radio(floor):
    walks = floor["survey-1"], floor["survey-2"]
    return fusion.radio_map([(w.rec, np.c_[w.truth.t, w.truth.xyz[:, :2]]) for w in walks])


@pytest.fixture(scope="module")
def walk(floor):
    return floor["walk"]


def error(track, walk):
    return np.linalg.norm(track.at(walk.truth.t)[:, :2] - walk.truth.xyz[:, :2], axis=1).mean()


def rescanned(walk, places=None, **options):
    places = walk.truth.extras["access_points"] if places is None else places
    return replace(walk.rec, wifi=sim.wifi_scans(walk.truth, places, plan=walk.plan, **options))


def test_the_simulator_follows_the_log_distance_law(walk):
    scans = sim.wifi_scans(walk.truth, [(50, 10)], shadowing=0, fading=0, offset=-3)
    xy = walk.truth.xyz[np.searchsorted(walk.truth.t, scans.t), :2]
    distance = np.sqrt(((xy - (50, 10)) ** 2).sum(axis=1) + 1.5**2)
    assert np.abs(scans.rssi - (-43 - 25 * np.log10(distance))).max() < 0.6


def test_the_map_predicts_a_new_walk_within_its_own_spread(radio, walk):
    wifi = walk.rec.wifi
    xy = walk.truth.xyz[np.searchsorted(walk.truth.t, wifi.t), :2]
    mean, spread = (each.diagonal() for each in fusion.expected_rssi(radio, xy, wifi.access_point))
    assert np.std(wifi.rssi - mean) < 5.5  # the fading alone gives 4 dB
    assert 0.5 < np.std((wifi.rssi - mean) / spread) < 1.1


@pytest.mark.parametrize("with_plan", [True, False])
def test_an_unknown_start_is_found(radio, walk, with_plan):
    plan = walk.plan if with_plan else None
    track = pdrkit.estimate_track(walk.rec, start=None, plan=plan, radio=radio)
    assert error(track, walk) < 2 and not track.notes


def test_a_start_is_found_without_a_compass(radio, walk):
    track = pdrkit.estimate_track(
        replace(walk.rec, mag=None), None, None, plan=walk.plan, radio=radio
    )
    assert error(track, walk) < 2 and not track.relative


def test_a_phone_that_reads_low_is_noticed_and_placed(radio, walk):
    track = pdrkit.estimate_track(rescanned(walk, offset=-8), start=None, radio=radio)
    assert error(track, walk) < 3 and "dB lower" in track.notes[0]


def test_a_moved_access_point_is_forgiven(radio, walk):
    places = walk.truth.extras["access_points"].copy()
    places[0] = (57, 3)
    track = pdrkit.estimate_track(rescanned(walk, places), start=None, radio=radio)
    assert error(track, walk) < 3


def test_scans_that_match_nothing_are_ignored_with_a_note(radio, walk):
    wifi = walk.rec.wifi
    foreign = replace(wifi, access_point=wifi.access_point + 100 * (wifi.t > 39))
    (note,) = fusion.wifi_source(foreign, radio).notes
    assert note.startswith("5 of 25 Wi-Fi scans matched nothing")


def test_faint_scans_from_another_building_match_nowhere(radio, walk):
    wifi = walk.rec.wifi
    faint = replace(wifi, access_point=wifi.access_point + 100, rssi=np.full(len(wifi), -92))
    assert not len(fusion.wifi_source(faint, radio).t)


def test_a_source_is_known_by_its_area_and_not_by_its_name(radio, walk):
    track = pdrkit.estimate_track(walk.rec, start=walk.truth.xyz[0, :2])
    scans = fusion.wifi_source(walk.rec.wifi, radio)
    usual, renamed = (
        fusion.fuse(track, plan=walk.plan, sources=[source], particles=300)
        for source in (scans, replace(scans, name="beacons"))
    )
    assert np.array_equal(usual.covariance, renamed.covariance)


@pytest.mark.parametrize("with_plan", [True, False])
@pytest.mark.parametrize("scans", ["none", "foreign", "absurd"])
def test_useless_scans_change_nothing_and_say_so(radio, walk, scans, with_plan):
    wifi = walk.rec.wifi
    wifi = {
        "none": None,
        "foreign": replace(wifi, access_point=wifi.access_point + 100),
        "absurd": replace(wifi, rssi=np.full(len(wifi), -5)),
    }[scans]
    rec = replace(walk.rec, wifi=wifi)
    given = {"start": walk.truth.xyz[0, :2], "plan": walk.plan if with_plan else None}
    track = pdrkit.estimate_track(rec, radio=radio, **given)
    assert np.array_equal(track.xyz, pdrkit.estimate_track(rec, **given).xyz)
    assert any(note.startswith("Warning") and "Wi-Fi" in note for note in track.notes)


@pytest.mark.parametrize(("start", "warned"), [((0, 0), True), ((38, 1.2), False)])
def test_a_wrong_start_is_pointed_out(radio, walk, start, warned):
    track = pdrkit.estimate_track(walk.rec, start=start, radio=radio)
    assert any("fit other places" in note for note in track.notes) == warned


@pytest.mark.parametrize("start", [(38, -20), (38, 1.2)])
def test_a_straight_walk_is_found_and_so_is_one_from_outside_the_survey(radio, walk, start):
    path = made([start, (38, 1.2), (10, 1.2)])
    scans = sim.wifi_scans(path.truth, walk.truth.extras["access_points"], plan=walk.plan)
    source = fusion.wifi_source(scans[scans.t > (1.2 - start[1]) / 1.4], radio)
    fused = fusion.fuse(path.track, sources=[source], known_start=False, particles=300)
    assert path.errors(fused).mean() < 2.5 and not fused.notes


def test_a_survey_of_one_corridor_casts_no_doubt_on_a_walk_elsewhere(floor, walk):
    survey = floor["survey-1"]
    path = np.c_[survey.truth.t, survey.truth.xyz[:, :2]]
    radio = fusion.radio_map([(survey.rec, path[(path[:, 0] > 24) & (path[:, 0] < 39)])])
    truth = walk.truth
    track = pdrkit.Track(truth.t[::25], truth.xyz[::25], truth.heading[::25])
    fused = fusion.fuse(track, sources=[fusion.wifi_source(walk.rec.wifi, radio)], particles=100)
    assert not says(fused, "fit other places")


def test_a_survey_may_mark_a_single_spot(walk):
    radio = fusion.radio_map([(walk.rec, [(walk.rec.wifi.times[3] + 0.4, 7, 2)])])
    assert np.unique(radio.xy, axis=0).tolist() == [[7, 2]]


def test_fixes_do_not_stand_in_the_way_of_a_map_without_a_plan(radio, walk):
    rec = replace(walk.rec, gps=sim.gps_fixes(walk.truth, (0.9, 0.2)))
    track = pdrkit.estimate_track(rec, start=None, radio=radio)
    assert error(track, walk) < 2 and "GPS was not used" in track.notes[0]


def test_no_start_and_no_match_is_refused(radio, walk):
    with pytest.raises(InputError, match="Give the start"):
        pdrkit.estimate_track(replace(walk.rec, wifi=None), start=None, radio=radio)


def test_bad_surveys_name_their_cause(walk):
    rec, path = walk.rec, [(0, 0, 0), (40, 9, 0)]
    for survey, cause in (
        ([], "no Wi-Fi scan"),
        ([(replace(rec, wifi=None), path)], "no Wi-Fi scan"),
        ((rec, path), "list of pairs"),
        (rec, "list of pairs"),
        ([(rec, [(0, 0), (1, 1)])], "t, x and y"),
        ([(rec, np.add(path, [1.7e9, 0, 0]))], "from the start of the recording"),
    ):
        with pytest.raises(InputError, match=cause):
            fusion.radio_map(survey)
    with pytest.raises(InputError, match="fusion.radio_map"):
        pdrkit.estimate_track(rec, radio="floor.radio")


def test_a_saved_map_serves_the_command(radio, walk, tmp_path, capsys):
    saved = radio.save(tmp_path / "floor.radio")
    again = pdrkit.read_radio_map(saved)
    assert all(np.array_equal(getattr(again, name), part) for name, part in vars(radio).items())
    with pytest.raises(InputError, match="already exists"):
        RadioMap([(0, 0)], [1], [-50]).save(saved)
    file = walk.rec.save(tmp_path / "walk.pdr")
    assert main(["track", str(file), "--radio", str(saved), "--json"]) == 0
    end = json.loads(capsys.readouterr().out)["end"]
    assert np.linalg.norm(np.subtract(end[:2], walk.truth.xyz[-1, :2])) < 4


def test_version_1_opens_and_other_files_are_refused_by_name(tmp_path):
    stored = Path(__file__).with_name("stored") / "version-1.radio"
    assert pdrkit.read_radio_map(stored).rssi.tolist() == [-40, -70]
    with pytest.raises(InputError, match="not a pdrkit-radio-map"):
        pdrkit.read_radio_map(Recording.from_arrays([0, 1]).save(tmp_path / "walk.pdr"))
    for version, cause in ((2, "Upgrade"), (1, "damaged")):
        with zipfile.ZipFile(tmp_path / "x.radio", "w") as archive:
            header = {"format": "pdrkit-radio-map", "version": version}
            archive.writestr("pdrkit.json", json.dumps(header))
        with pytest.raises(InputError, match=cause):
            pdrkit.read_radio_map(tmp_path / "x.radio")


def test_addresses_hash_alike_in_any_spelling():
    a, b, c = Wifi.hashed(["0A:1B:2C:3D:4E:5F", "0a-1b-2c-3d-4e-5f", "0a:1b:2c:3d:4e:60"])
    assert a == b != c and a != 0x0A1B2C3D4E5F


def test_the_bench_fits_a_map_to_the_other_walks():
    scores = bench.compare("wifi", on="wifi-floor", measure="position error").scores
    assert len(scores) == 6 and scores["error"].max() < 1.5


def test_real_walks_are_found_without_a_start(real_data):
    real_data("ilc2020-survey")
    errors = errors_by_floor(["Wi-Fi, no start"], floors=["site2/F2"])
    assert errors["error"].mean() < 2.5
