import shutil
import sys

import numpy as np
import pytest
from scipy.io import wavfile

from pdrkit import InputError
from pdrkit.cli import main
from pdrkit.live import spoken_tags
from tests.live.phones import corner_walk
from tests.live.voices import ITEMS, OTHER, say, write_phrases


@pytest.fixture
def speech():
    pytest.importorskip("pocketsphinx")
    if shutil.which("espeak-ng") is None:
        pytest.skip("needs espeak-ng to make synthetic speech")


def test_commands_are_heard_at_their_times_and_other_talk_is_not(speech, tmp_path):
    texts = [*(f"placed {item}" for item in ITEMS), *OTHER]
    tags = spoken_tags(write_phrases(tmp_path / "a.wav", [say(text) for text in texts]), start=30)
    assert [(t // 3, name) for t, name in tags] == list(zip((10, 11, 12), ITEMS, strict=True))


def test_other_names_and_other_kinds_of_wav(speech, tmp_path):
    rate, sound = wavfile.read(write_phrases(tmp_path / "a.wav", [say("placed red umbrella")]))
    stereo = np.repeat(np.column_stack([sound, sound]), 2, axis=0) / 1e6
    wavfile.write(tmp_path / "b.wav", 2 * rate, stereo.astype("float32"))
    assert [tag.text for tag in spoken_tags(tmp_path / "b.wav", ["hat", "Red umbrella"])] == [
        "Red umbrella"
    ]
    with pytest.raises(InputError, match="does not know how"):
        spoken_tags(tmp_path / "b.wav", ["<xqzzy>"])


def test_silence_and_noise_say_nothing_and_text_is_no_sound(speech, tmp_path):
    for sound in (np.zeros(0), np.zeros(16_000), np.random.default_rng(0).normal(0, 3000, 48_000)):
        wavfile.write(tmp_path / "a.wav", 16_000, sound.astype("<i2"))
        assert spoken_tags(tmp_path / "a.wav") == []
    (tmp_path / "a.wav").write_text("placed keychain")
    with pytest.raises(InputError, match="WAV"):
        spoken_tags(tmp_path / "a.wav")


def test_the_command_line_tags_a_replay_by_voice(speech, tmp_path, capsys):
    sound = write_phrases(tmp_path / "a.wav", [np.zeros(1)] * 3 + [say("placed wallet")])
    walk = corner_walk().rec.save(tmp_path / "walk.pdr")
    assert main(["live", "--replay", str(walk), "--speed", "inf", "--speech", str(sound)]) == 0
    assert "wallet: put down 0:09" in capsys.readouterr().out


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pocketsphinx", None)
    with pytest.raises(InputError, match="pip install pocketsphinx"):
        spoken_tags("a.wav")
