"""Turns the chunks of samples that any format's reader yields into the blocks of a Recording."""

import math
import unicodedata
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.recording import Recording, block_spans
from drivers.sensors import Channel, Sensor
from drivers.source import Block, Flags, Floats, Indices, samples_before

# "æV" is "µV" in the DOS code pages, read as Windows-1252.
_MILLIVOLTS = {
    "v": 1e3,
    "mv": 1.0,
    "uv": 1e-3,
    "μv": 1e-3,
    "æv": 1e-3,
    "microv": 1e-3,
    "milliv": 1.0,
    "nv": 1e-6,
}

_LONGEST_FILLED_GAP = 256  # samples; a longer gap parts two chunks, so that it takes no memory

Spans = NDArray[np.float64]  # rows of start and end, in the file's seconds


def millivolts_per(unit: str) -> float | None:
    """Returns the millivolts in one of the unit, or None if it is not a voltage."""
    plain = unicodedata.normalize("NFKC", unit).strip().casefold()
    return _MILLIVOLTS.get(plain.removesuffix("s").removesuffix("olt"))


def without_controls(text: str) -> str:
    """Returns a file's text with single spaces, and no control characters that would act on a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


@dataclass(frozen=True)
class ReadOptions:
    """Holds what the user said about the file with --ecg, --belt and --fs."""

    ecg: Sequence[str] = ()
    belt: str | None = None
    rate_hz: float | None = None


@dataclass(frozen=True)
class FileSignal:
    """Describes one of a file's signals. A stored number n stands for n * gain + offset, in `unit`."""

    number: int  # its place in the file, from 1
    label: str  # "" where the file gives none
    rate_hz: float
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    counts: bool = False  # the stored numbers are whole
    clips_at: tuple[int, int] | None = None  # as stored numbers
    meaning: str | None = None  # a usual name for it, where the format tells more than the label; "" for none

    @property
    def name(self) -> str:
        return self.label or f"column {self.number}"

    @property
    def known_as(self) -> str:
        return self.label if self.meaning is None else self.meaning


class SampleChunk(NamedTuple):
    """Holds consecutive stored numbers of one signal, from sample `first`. What no chunk covers is a gap."""

    sensor: Sensor
    first: int
    values: Floats


def chunks_at(sensor: Sensor, places: Indices, values: Floats) -> Iterator[SampleChunk]:
    """Yields the values as chunks, given the ascending number of each one's sample."""
    known = np.isfinite(values)
    if known.any():
        breaks = np.flatnonzero(np.diff(places[known]) > _LONGEST_FILLED_GAP) + 1
        for at, run in zip(np.split(places[known], breaks), np.split(values[known], breaks), strict=True):
            filled = np.full(at[-1] - at[0] + 1, np.nan)
            filled[at - at[0]] = run
            yield SampleChunk(sensor, int(at[0]), filled)
    yield SampleChunk(sensor, int(places[-1]), np.empty(0))  # how far the gap reaches, so nobody reads ahead


@dataclass(frozen=True)
class SampledFile:
    """Holds the chosen signals of a file, with the rates and times that it states."""

    signals: Mapping[Sensor, FileSignal]
    duration_s: float
    started_at: datetime | None
    chunks: Callable[[], Generator[SampleChunk, None, None]]  # in order of time, and never overlapping
    missing: Mapping[Sensor, Spans] = field(default_factory=dict)
    lead_off: Mapping[Sensor, Spans] = field(default_factory=dict)


def sampled_recording(name: str, file: SampledFile, rate_hz: float | None, warnings: list[str]) -> Recording:
    """Returns the file as a recording.

    `rate_hz`, if given, is the true rate of the first channel. The others keep their proportion to it.
    """
    sensors = [sensor for sensor in Sensor if sensor in file.signals]
    stated_hz = file.signals[sensors[0]].rate_hz
    rate_hz = rate_hz or stated_hz
    if not math.isclose(rate_hz, stated_hz, rel_tol=1e-3):
        warnings.append(
            f"The file gives {stated_hz:.6g} Hz. It is read at {rate_hz:.6g} Hz, as --fs says. "
            f"So it lasts {file.duration_s * stated_hz / rate_hz:.6g} s, and not {file.duration_s:.6g} s."
        )
    channels = []
    for sensor in sensors:
        signal = file.signals[sensor]
        true_hz = signal.rate_hz if rate_hz == stated_hz else rate_hz * (signal.rate_hz / stated_hz)
        limits.check_rate(sensor, signal.name, true_hz)
        channels.append(_channel(sensor, signal, true_hz))
    speed = rate_hz / stated_hz
    duration_s = file.duration_s / speed
    limits.check_duration(duration_s)

    def read() -> Generator[Block, None, None]:
        return _blocks(file, channels, duration_s, speed)

    return Recording(name, _probed(channels, read(), warnings), duration_s, file.started_at, warnings, read)


def _scale(signal: FileSignal) -> tuple[float, float]:
    factor = millivolts_per(signal.unit) or 1.0
    return signal.gain * factor, signal.offset * factor


def _channel(sensor: Sensor, signal: FileSignal, rate_hz: float) -> Channel:
    gain, offset = _scale(signal)
    unit = "mV" if millivolts_per(signal.unit) else ""
    averaged = math.ceil(rate_hz / limits.FASTEST_ANALYSED_HZ)
    channel = Channel(sensor, signal.name, rate_hz / averaged, unit)
    if signal.counts and averaged == 1:
        channel = replace(channel, step=abs(gain), offset=offset)
    if signal.clips_at:
        low, high = sorted(count * gain + offset for count in signal.clips_at)
        channel = replace(channel, limits=(low, high))
    return channel


def _probed(
    channels: list[Channel], blocks: Generator[Block, None, None], warnings: list[str]
) -> tuple[Channel, ...]:
    """Reads until every channel has moved, which is nearly always within the first block."""
    ranges = dict.fromkeys(channels, (math.inf, -math.inf))
    with closing(blocks):
        for block in blocks:
            for channel, (low, high) in ranges.items():
                samples = block.samples[channel.sensor]
                ranges[channel] = np.fmin.reduce(samples, initial=low), np.fmax.reduce(samples, initial=high)
            if all(low < high for low, high in ranges.values()):
                break
    dead = [
        f"Channel {channel.label!r} "
        + (f"is flat at {low:g} throughout." if low == high else "has no values.")
        for channel, (low, high) in ranges.items()
        if not low < high
    ]
    if len(dead) == len(channels):
        raise InputError(
            f"{' '.join(dead)} Check that the sensor was connected, "
            "or pick another channel with --ecg or --belt."
        )
    warnings.extend(dead)
    return tuple(  # limits that the samples pass are not the converter's
        replace(c, limits=None) if c.limits and (low < c.limits[0] or high > c.limits[1]) else c
        for c, (low, high) in ranges.items()
    )


class _ChunkQueue:
    """Hands out the next samples of each signal, holding only the chunks that reach past them."""

    def __init__(self, chunks: Iterator[SampleChunk], signals: Mapping[Sensor, FileSignal]) -> None:
        self._chunks = chunks
        self._waiting: dict[Sensor, deque[SampleChunk]] = {sensor: deque() for sensor in signals}

    def take(self, sensor: Sensor, first: int, last: int) -> Floats:
        values = np.full(last - first, np.nan)
        waiting = self._waiting[sensor]
        while self._fill(waiting):
            _, start, found = waiting[0]
            low, high = max(start, first), min(start + len(found), last)
            if low < high:
                values[low - first : high - first] = found[low - start : high - start]
            if start + len(found) >= last:
                break
            waiting.popleft()
        return values

    def _fill(self, waiting: deque[SampleChunk]) -> bool:
        while not waiting and (chunk := next(self._chunks, None)):
            self._waiting[chunk.sensor].append(chunk)
        return bool(waiting)


def _blocks(
    file: SampledFile, channels: list[Channel], duration_s: float, speed: float
) -> Generator[Block, None, None]:
    with closing(file.chunks()) as chunks:
        queue = _ChunkQueue(chunks, file.signals)
        for start_s, end_s in block_spans(duration_s):
            samples, lead_off = {}, {}
            for channel in channels:
                sensor, signal = channel.sensor, file.signals[channel.sensor]
                averaged = round(signal.rate_hz * speed / channel.rate_hz)
                first, last = (averaged * samples_before(t, channel.rate_hz) for t in (start_s, end_s))
                gain, offset = _scale(signal)
                values = queue.take(sensor, first, last) * gain + offset
                if sensor in file.missing:
                    values[_within(file.missing[sensor], signal.rate_hz, first, last)] = np.nan
                if sensor in file.lead_off:
                    lead_off[sensor] = _within(file.lead_off[sensor], signal.rate_hz, first, last)[::averaged]
                samples[sensor] = values if averaged == 1 else values.reshape(-1, averaged).mean(axis=1)
            yield Block(start_s, end_s, samples, lead_off)


def _within(spans: Spans, rate_hz: float, first: int, last: int) -> Flags:
    flags = np.zeros(last - first, bool)
    edges = np.clip(np.round(spans * rate_hz), first, last).astype(int) - first
    for low, high in edges[edges[:, 0] < edges[:, 1]]:
        flags[low:high] = True
    return flags
