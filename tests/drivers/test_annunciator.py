import sys
import time
from itertools import islice

import pytest
from gpiozero import LED, Device
from gpiozero.pins.mock import MockFactory

from appliance.alarms.state import Priority
from drivers import annunciator
from drivers.annunciator import BEEPS, FLASHES, Annunciator

BUZZER, LIGHT, BUTTON = 17, 27, 22
SOUNDING = [Priority.HIGH, Priority.MEDIUM, Priority.TECHNICAL]


@pytest.fixture
def pins(monkeypatch):
    factory = MockFactory()
    factory.reset()
    monkeypatch.setattr(Device, "pin_factory", factory)
    monkeypatch.setattr(annunciator, "TICK_S", 0.0005)
    yield factory
    factory.close()


def written_to(pin, monkeypatch):
    """Returns a list that receives every level that is put out, changed or not."""
    levels, set_state = [], pin._set_state
    monkeypatch.setattr(pin, "_set_state", lambda level: (levels.append(bool(level)), set_state(level)))
    return levels


def wait_for(levels, count):
    deadline_s = time.monotonic() + 30
    while len(levels) < count and time.monotonic() < deadline_s:
        time.sleep(0.005)


def test_each_priority_has_its_own_beeps_and_flashes_and_an_advisory_none():
    for patterns in (BEEPS, FLASHES):
        assert list(patterns) == SOUNDING
        assert len(set(patterns.values())) == 3


@pytest.mark.parametrize("priority", SOUNDING)
def test_the_patterns_reach_the_pins_and_repeat(pins, monkeypatch, priority):
    with Annunciator(BUZZER, LIGHT) as device:
        heard, seen = (written_to(pins.pin(number), monkeypatch) for number in (BUZZER, LIGHT))
        for _ in range(3):  # saying it again must not start the pattern anew
            device.show(priority, priority)
        for levels, pattern in ((heard, BEEPS[priority]), (seen, FLASHES[priority])):
            wait_for(levels, 2 * len(pattern) + 1)
            assert "".join(".#"[level] for level in islice(levels, 1, 2 * len(pattern) + 1)) == pattern * 2


def test_a_silenced_alarm_keeps_its_light_and_leaving_ends_both(pins, monkeypatch):
    with Annunciator(BUZZER, LIGHT) as device:
        heard, seen = (written_to(pins.pin(number), monkeypatch) for number in (BUZZER, LIGHT))
        device.show(Priority.TECHNICAL, Priority.TECHNICAL)
        wait_for(heard, 2)
        device.show(Priority.TECHNICAL, None)
        count = len(heard)
        wait_for(seen, len(seen) + 20)
        assert (len(heard), heard[-1], seen[-1]) == (count, False, True)
    assert not seen[-1]
    with Annunciator(BUZZER, LIGHT):  # the pins are free again
        pass


def test_a_press_between_two_polls_is_seen_once(pins):
    with Annunciator(button_pin=BUTTON) as device:
        assert not device.was_pressed()
        pins.pin(BUTTON).drive_low()
        pins.pin(BUTTON).drive_high()
        assert [device.was_pressed(), device.was_pressed()] == [True, False]


def test_a_stuck_button_acknowledges_only_once(pins):
    with Annunciator(button_pin=BUTTON) as device:
        pins.pin(BUTTON).drive_low()
        assert [device.was_pressed(), device.was_pressed()] == [True, False]


def test_gpiozero_is_needed_only_with_a_pin(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    for pin, broken in ((None, []), (LIGHT, ["LED"])):
        with Annunciator(led_pin=pin) as device:
            device.show(Priority.HIGH, Priority.HIGH)
            assert not device.was_pressed()
            assert list(faults := device.faults()) == broken
    assert "annunciator.led_pin is set, but a package is missing" in faults["LED"]


def test_a_pin_in_use_is_named_and_the_others_work(pins):
    with LED(LIGHT), Annunciator(BUZZER, LIGHT, BUTTON) as device:
        [fault] = device.faults().values()
        assert "GPIO 27 as annunciator.led_pin" in fault
        device.show(Priority.HIGH, Priority.HIGH)
        wait_for(pins.pin(BUZZER).states, 3)
        assert any(each.state for each in pins.pin(BUZZER).states)


def test_a_buzzer_that_comes_free_takes_up_the_alarm(pins, monkeypatch):
    monkeypatch.setattr(annunciator, "OPEN_AGAIN_S", 0)
    other = LED(BUZZER)
    with Annunciator(BUZZER) as device:
        device.show(Priority.HIGH, Priority.HIGH)
        assert list(device.faults()) == ["buzzer"]
        other.close()
        heard = written_to(pins.pin(BUZZER), monkeypatch)
        assert device.faults() == {}
        wait_for(heard, 5)
        assert True in heard
