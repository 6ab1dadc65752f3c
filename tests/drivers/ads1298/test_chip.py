import pytest

from drivers.ads1298.chip import POWER_UP_S, Chip, ChipError
from drivers.ads1298.registers import Signal
from drivers.ads1298.settings import ChipSettings
from drivers.ads1298.wiring import connected
from simulator.ads1298.faults import FaultKind, InjectedFault
from tests.drivers.ads1298.bench import DEFAULTS, machine


def start(host, settings=DEFAULTS):
    with connected(host, settings) as wiring:
        host.sleep(POWER_UP_S)
        return Chip(host, wiring, settings, Signal.ELECTRODES)


@pytest.mark.parametrize(
    ("board", "words"),
    [
        ({"identity": 0x3E}, "is an ADS1299"),
        ({"identity": 0x80}, "not powered up properly.*power off.*VCAP1"),
        ({"identity": 0xC0}, "not powered up properly"),
        ({"identity": 0x73}, "ID is 73"),
        ({"faults": (InjectedFault(FaultKind.DEAD_BUS, 0, 9),)}, "every bit reads 1"),
        ({"faults": (InjectedFault(FaultKind.BROWN_OUT, 0, 9),)}, "every bit reads 0"),
        ({"faults": (InjectedFault(FaultKind.FLOATING_BUS, 0, 9),)}, "floating"),
    ],
)
def test_what_is_not_our_chip_is_named(tmp_path, board, words):
    with pytest.raises(ChipError, match=words):
        start(machine(tmp_path, **board))


def test_the_identity_is_asked_for_again(tmp_path):
    host = machine(tmp_path, faults=(InjectedFault(FaultKind.FLOATING_BUS, 0, POWER_UP_S + 0.007),))
    assert start(host).model.name == "ADS1298"


def test_a_channel_that_the_part_lacks(tmp_path):
    with pytest.raises(ChipError, match="belt_channel is 5, but this ADS1294 has only 4"):
        start(machine(tmp_path, identity=0x90), ChipSettings(belt_channel=5))


@pytest.mark.parametrize("reset_pin", [0, 25])
def test_a_chip_that_was_left_streaming_is_taken_over(tmp_path, reset_pin):
    settings = ChipSettings(reset_pin=reset_pin)
    host = machine(tmp_path, settings)
    start(host, settings)
    with connected(host, settings) as wiring:
        wiring.spi.xfer(b"\x10", 0, 3)  # RDATAC
    assert start(host, settings).model.name == "ADS1298"


def test_shutting_down_ends_conversions_and_every_current_into_the_body(tmp_path):
    host = machine(tmp_path)
    with connected(host, DEFAULTS) as wiring:
        host.sleep(POWER_UP_S)
        Chip(host, wiring, DEFAULTS, Signal.ELECTRODES).shut_down()
        assert not wiring.lines.wait_edge_events(1)
        config3, loff = wiring.spi.xfer(b"\x23\x01\0\0", 0, 3)[2:]
        assert (config3 & 0x04, loff) == (0, 0)
