"""Plays any source into the inputs of an emulated chip, and records it with the production driver."""

import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from drivers.ads1298.assembler import ChipState
from drivers.ads1298.process import read_in_a_process
from drivers.ads1298.reader import read
from drivers.ads1298.registers import Signal
from drivers.ads1298.settings import OFF, ChipSettings
from drivers.ads1298.source import ChipSource, channels_of
from drivers.blocks import cut_every, regrouped, until
from drivers.errors import InputError
from drivers.pacing import paced
from drivers.source import Block, Source
from simulator.ads1298.faults import FLAWLESS, Board
from simulator.ads1298.feed import KEPT_S, Feed, FeedFile
from simulator.ads1298.machine import emulated_machine

AHEAD_S = KEPT_S / 2  # the feed is written between blocks, so this is the longest stall that it outlasts
WRITE_S = KEPT_S / 6
STEP_S = 2.0  # at full speed: as the recorder cuts the simulator's, so that alarms come at the same times


class EmulatedSource:
    """Gives the samples that the production driver reads from an emulated chip.

    The feed's values are taken as mV. A sensor that the feed lacks is switched off.

    At speed 1 the real reader process runs in real time. At any other, the same reader runs in this process
    in virtual time: at that many times real time, or as fast as it can if the speed is None.
    """

    def __init__(
        self,
        settings: ChipSettings,
        feed: Source,
        speed: float | None,
        board: Board = FLAWLESS,
        signal: Signal = Signal.ELECTRODES,
    ) -> None:
        self._settings = _for_the_sensors_of(feed, settings)
        self._feed, self._speed, self._board, self._signal = feed, speed, board, signal
        self.name = f"emulated ADS1298, fed by {feed.name}"
        self.channels = channels_of(self._settings)
        self.duration_s, self.started_at = feed.duration_s, feed.started_at
        self.state = ChipState()

    def blocks(self) -> Generator[Block, None, None]:
        """Yields the driver's blocks until the feed ends."""
        with closing(self._endless_blocks()) as blocks:
            yield from until(self._at_speed(blocks), self.channels, self.duration_s)

    def _at_speed(self, blocks: Iterator[Block]) -> Iterator[Block]:
        if self._speed is None:
            return (replace(block, monotonic_s=None) for block in regrouped(blocks, self.channels, STEP_S))
        return blocks if self._speed == 1 else paced(blocks, self.channels, self._speed)

    def _endless_blocks(self) -> Generator[Block, None, None]:
        by_sensor = {channel.sensor: channel for channel in self._feed.channels}
        wired = {each.channel: by_sensor[each.sensor] for each in self._settings.inputs}
        with tempfile.NamedTemporaryFile(prefix="bedside-") as shared, closing(self._feed.blocks()) as fed:
            file, real_time = FeedFile(Path(shared.name), wired), self._speed == 1
            writer = _FeedWriter(
                (p for b in fed for p in cut_every(b, self._feed.channels, WRITE_S)), Feed(file)
            )
            writer.keep_ahead_of(0)
            host = partial(emulated_machine, self._settings, self._board, file, real_time)
            chip = ChipSource(self._settings, self._signal, host, read_in_a_process if real_time else read)
            self.state = chip.state
            with closing(chip.blocks()) as blocks:
                for block in blocks:
                    yield block
                    writer.keep_ahead_of(block.end_s)


class _FeedWriter:
    """Keeps the feed filled AHEAD_S beyond what the chip has read."""

    def __init__(self, blocks: Iterator[Block], feed: Feed) -> None:
        self._blocks, self._feed = blocks, feed
        self._written_s = 0.0

    def keep_ahead_of(self, played_s: float) -> None:
        while self._written_s < played_s + AHEAD_S and (block := next(self._blocks, None)):
            self._feed.write(block)
            self._written_s = block.end_s


def _for_the_sensors_of(feed: Source, settings: ChipSettings) -> ChipSettings:
    fed = {channel.sensor for channel in feed.channels}
    unfed: dict[str, Any] = {f"{e.sensor}_channel": OFF for e in settings.inputs if e.sensor not in fed}
    if len(unfed) == len(settings.inputs):
        raise InputError(
            f"{feed.name} has samples for none of the chip's channels. Feed the emulator an ECG or a belt."
        )
    return replace(settings, **unfed)
