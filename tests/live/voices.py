"""Synthetic speech from espeak-ng, for the tests and the benchmark."""

import subprocess

import numpy as np
from scipy.io import wavfile

RATE = 22_050
ITEMS = ("keychain", "wallet", "watch")
OTHER = (
    "where is my wallet",
    "watch your step",
    "placed an order",
    "please wait",
    "nice place",
    "good morning everyone",
    "placed umbrella",
    "the kitchen is on the left",
    "keychain",
    "plastic bottle",
)


def say(text, voice="en-us", speed=150):
    command = ["espeak-ng", "-v", voice, "-s", str(speed), "--stdout", text]
    sound = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    return np.frombuffer(sound[44:], "<i2")  # after the header


def write_phrases(path, phrases, noise=30.0, spacing=3.0):
    """One phrase every `spacing` s over a hiss; phrase k lies within slot k."""
    sound = np.random.default_rng(0).normal(0, noise, round(len(phrases) * spacing * RATE))
    for slot, phrase in enumerate(phrases):
        first = round((slot * spacing + 0.3) * RATE)
        sound[first : first + len(phrase)] += 0.7 * phrase
    wavfile.write(path, RATE, sound.astype("<i2"))
    return path
