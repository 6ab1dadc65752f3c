import errno
import inspect
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from drivers.ads1298.settings import ChipSettings
from drivers.ads1298.source import ChipSource
from drivers.ads1298.wiring import connected, this_machine
from drivers.errors import BedsideError
from simulator.ads1298.spi import os_error
from tests.drivers.ads1298.bench import DEFAULTS, machine


def refusal(host, settings=DEFAULTS):
    with pytest.raises(BedsideError) as caught:
        ChipSource(settings, host=lambda: host)
    return str(caught.value)


def raiser(number):
    def refuse(*arguments):
        raise os_error(number)

    return refuse


def test_no_spi_device_points_to_the_demo(tmp_path):
    message = refusal(machine(tmp_path), ChipSettings(spi_bus=7))
    assert all(words in message for words in ("/dev/spidev7.0", "dtparam=spi=on", "bedside demo"))


def test_the_real_spidev_reports_a_missing_device_as_we_expect():
    pytest.importorskip("spidev")
    pytest.importorskip("gpiod")
    assert "no SPI device /dev/spidev255.0" in refusal(this_machine(), ChipSettings(spi_bus=255))


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "spidev", None)
    with pytest.raises(BedsideError, match=r"spidev is missing.*bedside demo"):
        ChipSource(DEFAULTS)


def test_the_gpiod_of_bookworm_is_refused(monkeypatch):
    for name in ("spidev", "gpiod"):
        monkeypatch.setitem(sys.modules, name, SimpleNamespace())
    with pytest.raises(BedsideError, match="needs version 2"):
        ChipSource(DEFAULTS)


def test_a_closed_device_names_its_group(tmp_path):
    host = machine(tmp_path)
    closed = SimpleNamespace(SpiDev=lambda: SimpleNamespace(open=raiser(errno.EACCES), close=lambda: None))
    assert "adduser $USER spi" in refusal(replace(host, spidev=closed))
    host.gpiod.Chip = raiser(errno.EACCES)
    assert "adduser $USER gpio" in refusal(host)


def test_an_unknown_gpio_chip_lists_the_labels(tmp_path):
    assert "this machine has gpio-brcmstb@107d508500, other" in refusal(
        machine(tmp_path, ChipSettings(gpio_chip="other"))
    )


def test_a_pin_that_the_chip_lacks(tmp_path):
    assert "Check drdy_pin" in refusal(machine(tmp_path), ChipSettings(drdy_pin=99))


def test_the_lines_have_one_holder_at_a_time(tmp_path):
    host = machine(tmp_path)
    with connected(host, DEFAULTS):
        assert "Another program holds GPIO 24 and 25" in refusal(host)
    assert ChipSource(DEFAULTS, host=lambda: host).channels


def test_our_request_suits_the_real_gpiod(tmp_path, monkeypatch):
    gpiod = pytest.importorskip("gpiod")
    host, signature, asked = machine(tmp_path), inspect.signature(gpiod.request_lines), {}

    def request_lines(*arguments, **options):
        asked.update(signature.bind(*arguments, **options).arguments)
        return SimpleNamespace(release=lambda: None)

    monkeypatch.setattr(gpiod, "request_lines", request_lines)
    monkeypatch.setattr(gpiod, "Chip", host.gpiod.Chip)
    ChipSource(DEFAULTS, host=lambda: replace(host, gpiod=gpiod))
    drdy, reset = asked["config"][24], asked["config"][25]
    assert asked["path"] == "/dev/gpiochip4"
    assert (drdy.edge_detection, drdy.event_clock) == (gpiod.line.Edge.FALLING, gpiod.line.Clock.MONOTONIC)
    assert (reset.direction, reset.output_value) == (gpiod.line.Direction.OUTPUT, gpiod.line.Value.ACTIVE)
