"""The real gpiozero and gpiod, down to where gpiod would call the kernel."""

import errno
import queue
import time
from contextlib import nullcontext
from datetime import timedelta
from types import SimpleNamespace

import pytest
from gpiozero import Device

from drivers.annunciator import Annunciator

gpiod = pytest.importorskip("gpiod")
Value, EdgeType = gpiod.line.Value, gpiod.EdgeEvent.Type
LABELS = {"/dev/gpiochip0": "other", "/dev/gpiochip4": "expander", "/dev/gpiochip15": "pinctrl-rp1"}


class Line:
    def __init__(self, path):
        self.path, self.written, self.edges = path, [], queue.Queue()
        self.unreadable = self.unwritable = self.released = False

    def reconfigure_lines(self, config):
        [self.settings] = config.values()

    def get_value(self, number):
        if self.unreadable:
            raise OSError(errno.ENODEV, "No such device")
        return Value.ACTIVE

    def set_value(self, number, value):
        if self.unwritable:
            raise OSError(errno.EIO, "Input/output error")
        self.written.append(value)

    def wait_edge_events(self, timeout):
        time.sleep(0.001)
        return not self.edges.empty()

    def read_edge_events(self):
        return [gpiod.EdgeEvent(self.edges.get().value, time.monotonic_ns(), 22, 0, 0)]

    def release(self):
        self.released = True


@pytest.fixture
def lines(monkeypatch):
    requested = {}

    def request_lines(path, config, consumer):
        [number] = config
        requested[number] = Line(path)
        return requested[number]

    def chip(path):
        return nullcontext(SimpleNamespace(get_info=lambda: SimpleNamespace(label=LABELS[path])))

    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    monkeypatch.setattr("drivers.pin_factory.gpio_paths", lambda: list(LABELS))
    monkeypatch.setattr(gpiod, "Chip", chip)
    monkeypatch.setattr(gpiod, "request_lines", request_lines)
    return requested


def eventually(condition):
    deadline_s = time.monotonic() + 30
    while not (result := condition()) and time.monotonic() < deadline_s:
        time.sleep(0.005)
    return result


@pytest.mark.parametrize(("label", "path"), [("", "/dev/gpiochip15"), ("expander", "/dev/gpiochip4")])
def test_the_buzzer_is_on_the_chip_with_the_label_and_is_left_off(lines, label, path):
    with Annunciator(17, gpio_chip=label) as device:
        device.show("high", "high")
        assert eventually(lambda: Value.ACTIVE in lines[17].written)
        assert device.faults() == {}
    assert (lines[17].path, lines[17].settings.direction) == (path, gpiod.line.Direction.OUTPUT)
    assert (lines[17].written[-1], lines[17].released) == (Value.INACTIVE, True)


def test_the_button_is_pulled_up_and_debounced_and_a_falling_edge_presses_it(lines):
    with Annunciator(button_pin=22) as device:
        settings = lines[22].settings
        assert (settings.bias, settings.edge_detection) == (gpiod.line.Bias.PULL_UP, gpiod.line.Edge.BOTH)
        assert settings.debounce_period == timedelta(milliseconds=50)
        assert not device.was_pressed()
        lines[22].edges.put(EdgeType.FALLING_EDGE)
        assert eventually(device.was_pressed)


@pytest.mark.parametrize("failure", ["unreadable", "unwritable"])
def test_a_line_that_fails_later_is_a_fault_of_its_part_alone(lines, failure):
    with Annunciator(17, 27) as device:
        device.show("high", "high")
        setattr(lines[17], failure, True)
        assert list(eventually(device.faults)) == ["buzzer"]
        device.show("medium", "medium")
        assert (lines[17].released, lines[27].released) == (True, False)


def test_a_machine_without_the_chip_is_told_which_it_has(lines):
    with Annunciator(17, gpio_chip="none-such") as device:
        assert "this machine has other, expander, pinctrl-rp1" in device.faults()["buzzer"]
