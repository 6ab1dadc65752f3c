"""Turns the reader's reports into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from drivers.ads1298 import frames
from drivers.ads1298.clock import ChipClock
from drivers.ads1298.frames import READINGS, Loss
from drivers.ads1298.loss_log import LossLog
from drivers.ads1298.reader import GARBLED, Report
from drivers.ads1298.registers import step_mv
from drivers.ads1298.resample import GridResampler
from drivers.ads1298.settings import ChipSettings
from drivers.sensors import LEADS, Sensor
from drivers.source import Block

SHORTEST_BLOCK_S = 0.2
LONGEST_BLOCK_S = 5.0  # only after the whole machine has stood still
TOO_SLOW = "No sample of the ADS1298 is read in time. See what else the Pi is running."


@dataclass
class ChipState:
    """Holds the chip's model and its latest lead-off flags."""

    model: str | None = None
    off: dict[Sensor, tuple[bool, bool]] = field(default_factory=dict)  # each lead's positive and negative


class Assembler:
    """Turns reports into blocks. Time 0 is the chip's first sample or first failure."""

    def __init__(self, settings: ChipSettings, state: ChipState) -> None:
        self._state = state
        self._rate_hz, self._inputs = settings.rate_hz, settings.inputs
        self._sensed = LEADS if settings.senses_lead_off else ()
        self._clock = ChipClock(self._rate_hz)
        self._resampler = GridResampler(self._rate_hz, len(self._inputs))
        self._loss_log = LossLog(self._rate_hz)
        self._zero_ns: int | None = None
        self._fault: str | None = None
        self._driven_leg_off = False

    def blocks(self, report: Report) -> Iterator[Block]:
        self._state.model = report.model or self._state.model
        readings = np.frombuffer(report.readings, READINGS)
        if self._zero_ns is None:
            if len(readings):
                unread_ns = int(readings["passed_over"][0]) * 10**9 // self._rate_hz
                self._zero_ns = int(readings["edge_ns"][0]) - unread_ns
            elif report.fault:
                self._zero_ns = report.until_ns
            else:
                return
        if len(readings):
            self._fault = self._add(readings, self._zero_ns)
        self._fault = report.fault or self._fault
        until_s = (report.until_ns - self._zero_ns) / 1e9
        while (count := self._resampler.complete(until_s)) >= SHORTEST_BLOCK_S * self._rate_hz:
            yield self._block(min(count, round(LONGEST_BLOCK_S * self._rate_hz)), self._zero_ns)

    def _add(self, readings: np.ndarray, zero_ns: int) -> str | None:
        """Passes the valid readings to the resampler, and returns a fault if there are none."""
        numbers, times_s = self._clock.place((readings["edge_ns"] - zero_ns) / 1e9)
        delays = ((readings["read_ns"] - zero_ns) / 1e9 - times_s) / self._clock.period_s
        losses = frames.judge(readings["frame"], numbers, delays)
        for index in np.flatnonzero(readings["passed_over"]):
            self._resampler.explain(
                numbers[index] - readings["passed_over"][index], numbers[index] - 1, Loss.LATE
            )
        for index in np.flatnonzero(losses):
            self._resampler.explain(numbers[index], numbers[index], losses[index])
        good, channels = losses == Loss.NONE, [each.channel for each in self._inputs]
        kept = readings["frame"][good]
        positive, negative = frames.lead_off(kept, channels)
        strays = self._resampler.add(
            numbers[good], times_s[good], frames.counts(kept, channels), positive | negative
        )
        self._loss_log.note_strays(strays)
        if not len(kept):
            return GARBLED if (losses == Loss.CORRUPT).all() else TOO_SLOW
        sensed = [i for i, each in enumerate(self._inputs) if each.sensor in self._sensed]
        for i in sensed:
            self._state.off[self._inputs[i].sensor] = (bool(positive[-1, i]), bool(negative[-1, i]))
        self._driven_leg_off = frames.driven_leg_off(positive[:, sensed], negative[:, sensed])
        return None

    def _block(self, count: int, zero_ns: int) -> Block:
        start_s, end_s = (
            self._resampler.taken / self._rate_hz,
            (self._resampler.taken + count) / self._rate_hz,
        )
        resampled = self._resampler.take(count, self._clock.period_s)
        columns = list(enumerate(self._inputs))
        return Block(
            start_s,
            end_s,
            samples={each.sensor: resampled.counts[:, i] * step_mv(each.gain) for i, each in columns},
            lead_off={
                each.sensor: resampled.lead_off[:, i] for i, each in columns if each.sensor in self._sensed
            },
            notices=self._loss_log.account(resampled.losses, self._fault),
            fault=self._fault,
            monotonic_s=zero_ns / 1e9 + end_s,
            chip_rate_hz=None if self._fault else self._clock.rate_hz,
            driven_leg_off=self._driven_leg_off and not self._fault,
        )
