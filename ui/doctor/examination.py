"""The order of the checks on a source. What cannot be checked after a failure is left out."""

from collections.abc import Callable, Iterator
from typing import Protocol

from drivers.ads1298.assembler import ChipState
from drivers.ads1298.registers import Signal
from drivers.ads1298.settings import ChipSettings
from drivers.errors import BedsideError
from drivers.source import Block, Source
from ui.doctor.chip import check_noise, check_test_signal, check_timing, listen
from ui.doctor.result import Result, Verdict
from ui.doctor.sensors import check_sensors

SELF_TEST_S = 3.0  # three cycles of the test signal
LISTEN_S = 20.0  # two slow breaths


class Examined(Source, Protocol):
    state: ChipState


def examine_chip(open_chip: Callable[[Signal], Examined], settings: ChipSettings) -> Iterator[Result]:
    check = "Devices"
    try:
        source = open_chip(Signal.TEST)
        yield Result(check, Verdict.OK, "The SPI bus and the GPIO lines open.")
        check = "Chip"
        block = _unless_faulty(listen(source, SELF_TEST_S))
        yield Result(check, Verdict.OK, f"{source.state.model}; it keeps its settings.")
        yield check_test_signal(block, settings.rate_hz)
        block = _unless_faulty(listen(open_chip(Signal.SHORTED), SELF_TEST_S))
        yield check_noise(block, [each.gain for each in settings.inputs])
        source = open_chip(Signal.ELECTRODES)
        block = _unless_faulty(listen(source, LISTEN_S))
        yield from check_timing(block, settings.rate_hz)
        yield from check_sensors(block, source.channels, source.state.off)
    except BedsideError as error:
        finding, _, remedy = str(error).partition(". ")
        yield Result(check, Verdict.FAILED, finding.rstrip(".") + ".", remedy)


def examine_sensors(source: Source) -> Iterator[Result]:
    return check_sensors(listen(source, LISTEN_S), source.channels, {})


def _unless_faulty(block: Block) -> Block:
    if block.fault:
        raise BedsideError(block.fault)
    return block
