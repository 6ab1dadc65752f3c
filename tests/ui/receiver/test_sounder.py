"""What the receiver does about a speaker or a buzzer that does not work."""

import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest
from gpiozero import LED, Device
from gpiozero.pins.mock import MockFactory

from drivers.annunciator import Annunciator
from tests.remote import until
from tests.ui.screen.harness import synchronous
from ui.receiver.receiver import Receiver
from ui.receiver.sounder import Sounder

BUZZER_PIN = 17


@pytest.fixture(autouse=True)
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    monkeypatch.setattr("drivers.annunciator.OPEN_AGAIN_S", 0)
    return Device.pin_factory


def speaker(fault=None):
    played = []
    return SimpleNamespace(fault=fault, played=played, play=played.append)


@pytest.mark.parametrize(
    ("fitted", "audible", "beginnings"),
    [
        (None, False, ["Nothing here can sound", "The buzzer does not work: Cannot use GPIO 17"]),
        (speaker(), True, ["The buzzer does not work"]),
        (speaker("gone"), False, ["Nothing", "The speaker does not work: gone.", "The buzzer"]),
    ],
)
def test_a_broken_buzzer_is_named_and_does_not_count(fitted, audible, beginnings):
    with LED(BUZZER_PIN), Annunciator(BUZZER_PIN) as annunciator:
        sounder = Sounder(fitted, annunciator, has_buzzer=True)
    assert sounder.audible == audible
    assert all(text.startswith(words) for text, words in zip(sounder.troubles, beginnings, strict=True))


def test_a_buzzer_is_opened_again_and_tested(pins):
    with closing(LED(BUZZER_PIN)) as other, Annunciator(BUZZER_PIN) as annunciator:
        sounder = Sounder(None, annunciator, has_buzzer=True)
        other.close()
        sounder.play(None)
        assert (sounder.audible, sounder.troubles) == (True, [])
        until(lambda: any(each.state for each in pins.pin(BUZZER_PIN).states))


@synchronous
async def test_a_part_that_breaks_is_sounded_until_it_is_silenced():
    async def sounds(name):
        fitted.played.clear()
        await asyncio.to_thread(until, lambda: fitted.played)
        return fitted.played[-1] == name

    with Annunciator(BUZZER_PIN) as annunciator:
        receiver = Receiver([], Sounder(fitted := speaker(), annunciator, has_buzzer=True))
        async with receiver.running():
            for _ in range(2):
                fitted.fault = None
                assert await sounds(None)
                fitted.fault = "gone"
                assert await sounds("technical")
                receiver.silence()
                assert await sounds(None)
