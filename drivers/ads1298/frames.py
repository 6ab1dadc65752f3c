"""Decodes the chip's data frames, and finds those that are corrupt or were read too late."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.ads1298.clock import Numbers
from drivers.ads1298.reader import FRAME_BYTES, HEADER
from drivers.source import Flags, Floats

Frames = NDArray[np.uint8]
Losses = NDArray[np.int8]

READINGS = np.dtype(
    [("edge_ns", "<i8"), ("read_ns", "<i8"), ("passed_over", "<u4"), ("frame", "u1", FRAME_BYTES)]
)
_BYTE_VALUES = np.array([1 << 16, 1 << 8, 1])
DEADLINE_PERIODS = 0.9  # A read that ends later may have fetched the next sample
SHORTEST_VALID_RUN_FRAMES = 8  # sound headers between bad ones: one random frame in 16 has a sound header


class Loss(IntEnum):
    """Gives the reason why a sample is missing."""

    NONE = 0
    LOST = 1  # it was never announced, or the chip or the reader was down
    LATE = 2  # the reader came after the next sample had replaced it
    DOUBLED = 3  # the read that was meant for it fetched the next sample, which so came twice
    CORRUPT = 4  # its header was wrong


def counts(frames: Frames, channels: Sequence[int]) -> Floats:
    """Decodes 24-bit big-endian two's complement into a column for each channel (1 to 8)."""
    words = frames.reshape(len(frames), FRAME_BYTES // 3, 3)[:, channels].astype(np.int32)
    return ((words[..., 0] << 24 | words[..., 1] << 16 | words[..., 2] << 8) >> 8).astype(np.float64)


def lead_off(frames: Frames, channels: Sequence[int]) -> tuple[Flags, Flags]:
    """Returns the lead-off flags of the positive and the negative electrodes, a column a channel."""
    status = (frames[:, :3] @ _BYTE_VALUES)[:, None] >> (np.asarray(channels) - 1)
    return status >> 12 & 1 == 1, status >> 4 & 1 == 1


def driven_leg_off(positive: Flags, negative: Flags) -> bool:
    """Tells whether most frames have every positive lead-off flag up and no negative one, or the reverse.

    The lead-off currents match only to 20 %. Without the driven leg, their difference carries the body to a
    rail (TI E2E thread 734377). One lead cannot tell that from a loose electrode.
    """
    one_sided = (positive & ~negative).all(axis=1) | (negative & ~positive).all(axis=1)
    return positive.shape[1] > 1 and bool(one_sided.mean() > 0.5)


def judge(frames: Frames, numbers: Numbers, delays: Floats) -> Losses:
    """Returns each frame's Loss. `delays` run from each sample to the end of its read, in sample periods."""
    corrupt, overdue = _corrupt(frames), delays > DEADLINE_PERIODS
    losses = np.zeros(len(frames), np.int8)
    if not (corrupt | overdue).any():
        return losses
    # An overdue read fetched its own sample or the next. A punctual read of the next one tells which.
    settled = np.append((np.diff(numbers) == 1) & ~overdue[1:] & ~corrupt[1:], False)
    repeated = np.append((frames[1:] == frames[:-1]).all(axis=1), False)
    losses[overdue & ~settled] = Loss.LATE
    losses[overdue & settled & repeated] = Loss.DOUBLED
    losses[corrupt] = Loss.CORRUPT
    return losses


def _corrupt(frames: Frames) -> Flags:
    """Flags bad headers, and the frames around a run of them: the bus may have failed in mid-frame."""
    corrupt: Flags = frames[:, 0] >> 4 != HEADER
    for first, following in pairwise(np.flatnonzero(corrupt)):
        if following - first <= SHORTEST_VALID_RUN_FRAMES:
            corrupt[max(first - 1, 0) : following + 2] = True
    return corrupt
