"""Defines the interface of every source of samples, be it the chip, the simulator or a file."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from drivers.sensors import Channel, Sensor

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]  # half the work, where seven digits are ample
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def samples_before(time_s: float, rate_hz: float) -> int:
    """Returns how many samples lie before a time, when sample i is taken at i / rate_hz."""
    return math.ceil(time_s * rate_hz - 1e-6)


@dataclass(frozen=True)
class Notice:
    """A notice tells the night's log what the samples do not show, such as why some are missing."""

    start_s: float
    duration_s: float
    kind: str
    detail: str


@dataclass(frozen=True)
class Block:
    """A block holds a source's samples between two times. Blocks follow each other from time 0 without gaps.

    After a block, each channel has delivered `samples_before(end_s, rate_hz)` samples in all. A sample that
    was lost keeps its place, as NaN.
    """

    start_s: float
    end_s: float
    samples: Mapping[Sensor, Floats] = field(default_factory=dict)
    lead_off: Mapping[Sensor, Flags] = field(default_factory=dict)  # one a sample, where the source can tell
    beat_times_s: Floats = field(default_factory=lambda: np.empty(0))  # only from a source with no channels
    notices: tuple[Notice, ...] = ()
    fault: str | None = None  # what is wrong with the hardware at end_s
    monotonic_s: float | None = None  # time.monotonic() at end_s, from a source that runs in real time
    chip_rate_hz: float | None = None  # the measured rate of the chip's own clock
    driven_leg_off: bool = (
        False  # at end_s, the lead-off flags are as when only the driven leg has no contact
    )


class Source(Protocol):
    """A source delivers blocks of samples. One with no channels is a recording of beat times alone."""

    @property
    def name(self) -> str:
        """People see this name, and it tells one source's nights from another's: "ADS1298", "a.edf"."""

    @property
    def channels(self) -> tuple[Channel, ...]: ...

    @property
    def duration_s(self) -> float | None:
        """The duration is None if the source goes on until it is closed."""

    @property
    def started_at(self) -> datetime | None:
        """The start is None if the source does not state it, and has no zone if the source names none."""

    def blocks(self) -> Generator[Block, None, None]:
        """Yields the blocks in order. Closing the generator releases the files or the hardware."""
