"""Makes an ECG lead of two electrodes that were recorded against a common reference: --ecg ECG1-ECG2."""

from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from drivers.recordings.choice import UnknownChannelError, electrodes
from drivers.recordings.file_signals import ReadOptions
from drivers.recordings.recording import Recording
from drivers.sensors import LEADS, Channel, Sensor
from drivers.source import Block


def read_with_differences(read: Callable[[ReadOptions], Recording], options: ReadOptions) -> Recording:
    """Reads the file as `read` does. For a difference it is read once an electrode, so any format will do."""
    try:
        return read(options)
    except UnknownChannelError as error:
        leads = [electrodes(error.signals, name) or (name,) for name in options.ecg]
        if all(len(lead) == 1 for lead in leads):
            raise
    parts: dict[str, Recording] = {}
    for name in dict.fromkeys(name for lead in leads for name in lead):
        parts[name] = read(replace(options, ecg=[name], belt="none" if parts else options.belt))
    return _joined(parts, dict(zip(LEADS, leads, strict=False)))


def _joined(parts: dict[str, Recording], leads: dict[Sensor, Sequence[str]]) -> Recording:
    """Each part has one electrode or lead as its first channel, and the first part has the belt."""
    first = next(iter(parts.values()))
    own = {name: part.channels[0] for name, part in parts.items()}
    channels = [_channel(sensor, [own[name] for name in names]) for sensor, names in leads.items()]
    if any(part.duration_s != first.duration_s for part in parts.values()):
        raise InputError("With --fs, the channels of --ecg must have one rate. Leave out one lead.")

    def read() -> Generator[Block, None, None]:
        with ExitStack() as stack:
            readings = [stack.enter_context(closing(part.read())) for part in parts.values()]
            for blocks in zip(*readings, strict=True):
                yield _block(dict(zip(parts, blocks, strict=True)), own, leads)

    warnings = list(dict.fromkeys(warning for part in parts.values() for warning in part.warnings))
    return replace(first, channels=(*channels, *first.channels[1:]), warnings=warnings, read=read)


def _channel(sensor: Sensor, sides: list[Channel]) -> Channel:
    if len(sides) == 1:
        return replace(sides[0], sensor=sensor)
    plus, minus = sides
    if (plus.rate_hz, plus.unit) != (minus.rate_hz, minus.unit):
        raise InputError(
            f"{minus.label!r} cannot be taken from {plus.label!r}: their rates or units differ. "
            "Give --ecg two electrodes that were recorded alike."
        )
    return Channel(sensor, f"{plus.label}-{minus.label}", plus.rate_hz, plus.unit)


def _block(blocks: dict[str, Block], own: dict[str, Channel], leads: dict[Sensor, Sequence[str]]) -> Block:
    first = next(iter(blocks.values()))
    samples = {sensor: values for sensor, values in first.samples.items() if sensor not in LEADS}
    lead_off = {sensor: flags for sensor, flags in first.lead_off.items() if sensor not in LEADS}
    for sensor, names in leads.items():
        sides = [(blocks[name], own[name].sensor) for name in names]
        samples[sensor] = np.subtract.reduce([block.samples[side] for block, side in sides])
        if flags := [block.lead_off[side] for block, side in sides if side in block.lead_off]:
            lead_off[sensor] = np.logical_or.reduce(flags)
    return replace(first, samples=samples, lead_off=lead_off)
