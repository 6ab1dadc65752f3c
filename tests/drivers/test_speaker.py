"""The sounds, and the speaker through real `aplay` and ALSA's file device."""

import numpy as np
import pytest

from drivers.speaker import Speaker
from drivers.tones import PATTERNS, RATE_HZ, TICK_BYTES, samples
from tests.remote import program, until


@pytest.mark.parametrize("name", PATTERNS)
def test_a_sound_is_a_loud_square_wave_of_520_hz_in_its_rhythm(name):
    sound = np.frombuffer(samples(name), "<i2") / 2**15
    loudness = sound.reshape(-1, TICK_BYTES // 2).std(axis=1)
    assert "".join("#" if each > 0.6 else "." if each == 0 else "?" for each in loudness) == PATTERNS[name]
    spectrum = abs(np.fft.rfft(sound, 20 * RATE_HZ))
    assert spectrum.argmax() / 20 == 520
    assert spectrum[20 * 1560] / spectrum.max() == pytest.approx(1 / 3, rel=0.01)


def test_it_plays_the_test_tone_and_then_what_it_is_told(tmp_path):
    program("aplay")
    out = tmp_path / "out.raw"
    with Speaker(f"file:FILE={out},FORMAT=raw") as speaker:
        assert speaker.fault is None
        speaker.play("technical")
        until(lambda: samples("technical")[: 11 * TICK_BYTES] in out.read_bytes())
        speaker.play("high")
        until(lambda: samples("high")[: 20 * TICK_BYTES] in out.read_bytes())
        until(lambda: speaker.play(None) or not any(out.read_bytes()[-20 * TICK_BYTES :]))
    assert out.read_bytes().startswith(samples("test"))


def test_it_rings_if_its_caller_hangs(tmp_path, monkeypatch):
    program("aplay")
    monkeypatch.setattr("drivers.speaker._NEGLECTED_S", 0.2)
    out = tmp_path / "out.raw"
    with Speaker(f"file:FILE={out},FORMAT=raw") as speaker:
        speaker.play(None)
        until(lambda: samples("lost")[: 23 * TICK_BYTES] in out.read_bytes())


def test_a_device_that_fails_is_reported_and_opened_again(tmp_path):
    program("aplay")
    out = tmp_path / "unplugged/out.raw"
    with Speaker(f"file:FILE={out},FORMAT=raw") as speaker:
        assert "aplay" in speaker.fault
        speaker.play("medium")
        out.parent.mkdir()
        until(lambda: speaker.fault is None)
        until(lambda: samples("medium")[: 13 * TICK_BYTES] in out.read_bytes())


def test_without_aplay_it_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with Speaker("null") as speaker:
        assert "alsa-utils" in speaker.fault
