"""Makes a recording of the pieces that a format's reader finds."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.recording import Recording, block_spans
from drivers.recordings.trace import Piece, Trace, millivolts_per
from drivers.sensors import Channel, Sensor
from drivers.source import Block, Flags, Floats, samples_before

Spans = NDArray[np.float64]  # rows of start and end, in the file's seconds


@dataclass(frozen=True)
class Sampled:
    """The chosen signals of a file, with the rates and times that it states."""

    traces: Mapping[Sensor, Trace]
    duration_s: float
    started_at: datetime | None
    pieces: Callable[[], Generator[Piece, None, None]]  # in order of time, and never overlapping
    missing: Mapping[Sensor, Spans] = field(default_factory=dict)
    lead_off: Mapping[Sensor, Spans] = field(default_factory=dict)


def sampled_recording(name: str, file: Sampled, rate_hz: float | None, warnings: list[str]) -> Recording:
    """`rate_hz` is the true rate of the first channel. The others keep their proportion to it."""
    sensors = [sensor for sensor in Sensor if sensor in file.traces]
    stated_hz = file.traces[sensors[0]].rate_hz
    rate_hz = rate_hz or stated_hz
    if not math.isclose(rate_hz, stated_hz, rel_tol=1e-3):
        warnings.append(f"The file gives {stated_hz:.6g} Hz. It is read at {rate_hz:.6g} Hz, as --fs says.")
    channels = []
    for sensor in sensors:
        trace = file.traces[sensor]
        true_hz = trace.rate_hz if rate_hz == stated_hz else rate_hz * (trace.rate_hz / stated_hz)
        limits.check_rate(sensor, trace.name, true_hz)
        channels.append(_channel(sensor, trace, true_hz))
    speed = rate_hz / stated_hz
    duration_s = file.duration_s / speed
    limits.check_duration(duration_s)

    def read() -> Generator[Block, None, None]:
        return _blocks(file, channels, duration_s, speed)

    return Recording(name, _probed(channels, read(), warnings), duration_s, file.started_at, warnings, read)


def _scale(trace: Trace) -> tuple[float, float]:
    factor = millivolts_per(trace.unit) or 1.0
    return trace.gain * factor, trace.offset * factor


def _channel(sensor: Sensor, trace: Trace, rate_hz: float) -> Channel:
    gain, offset = _scale(trace)
    unit = "mV" if millivolts_per(trace.unit) else ""
    averaged = math.ceil(rate_hz / limits.FASTEST_ANALYSED_HZ)
    channel = Channel(sensor, trace.name, rate_hz / averaged, unit)
    if trace.counts and averaged == 1:
        channel = replace(channel, step=abs(gain), offset=offset)
    if trace.clips_at:
        low, high = sorted(count * gain + offset for count in trace.clips_at)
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


class _Queue:
    """Hands out any next stretch of each trace, holding only the pieces that reach past it."""

    def __init__(self, pieces: Iterator[Piece], traces: Mapping[Sensor, Trace]) -> None:
        self._pieces = pieces
        self._waiting: dict[Sensor, deque[Piece]] = {sensor: deque() for sensor in traces}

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

    def _fill(self, waiting: deque[Piece]) -> bool:
        while not waiting and (piece := next(self._pieces, None)):
            self._waiting[piece.sensor].append(piece)
        return bool(waiting)


def _blocks(
    file: Sampled, channels: list[Channel], duration_s: float, speed: float
) -> Generator[Block, None, None]:
    with closing(file.pieces()) as pieces:
        queue = _Queue(pieces, file.traces)
        for start_s, end_s in block_spans(duration_s):
            samples, lead_off = {}, {}
            for channel in channels:
                sensor, trace = channel.sensor, file.traces[channel.sensor]
                averaged = round(trace.rate_hz * speed / channel.rate_hz)
                first, last = (averaged * samples_before(t, channel.rate_hz) for t in (start_s, end_s))
                gain, offset = _scale(trace)
                values = queue.take(sensor, first, last) * gain + offset
                if sensor in file.missing:
                    values[_within(file.missing[sensor], trace.rate_hz, first, last)] = np.nan
                if sensor in file.lead_off:
                    lead_off[sensor] = _within(file.lead_off[sensor], trace.rate_hz, first, last)[::averaged]
                samples[sensor] = values if averaged == 1 else values.reshape(-1, averaged).mean(axis=1)
            yield Block(start_s, end_s, samples, lead_off)


def _within(spans: Spans, rate_hz: float, first: int, last: int) -> Flags:
    flags = np.zeros(last - first, bool)
    edges = np.clip(np.round(spans * rate_hz), first, last).astype(int) - first
    for low, high in edges[edges[:, 0] < edges[:, 1]]:
        flags[low:high] = True
    return flags
