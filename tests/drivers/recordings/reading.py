"""Holds the helpers that the tests of all formats share."""

from datetime import datetime

import numpy as np

from drivers.blocks import joined
from drivers.recordings import open_recording
from drivers.source import samples_before

START, UNIX_START_S = datetime.fromisoformat("2024-03-05 22:00"), 1_709_676_000
RR_MS = np.random.default_rng(1).integers(850, 1150, 300)
BEATS_S = np.cumsum([0, *RR_MS / 1000])


def read(path, **flags):
    """Returns the recording and all of it as one block, after checking the contract of a Source."""
    recording = open_recording(path, **flags)
    blocks = list(recording.blocks())
    assert [block.start_s for block in blocks] == [0, *(block.end_s for block in blocks[:-1])]
    assert blocks[-1].end_s == recording.duration_s
    for block in blocks:
        assert 0 < block.end_s - block.start_s <= 61
        assert np.all((block.beat_times_s >= block.start_s) & (block.beat_times_s < block.end_s))
        for channel in recording.channels:
            first, last = (samples_before(t, channel.rate_hz) for t in (block.start_s, block.end_s))
            assert len(block.samples[channel.sensor]) == last - first
    return recording, joined(blocks)


def wave(count, seed=0):
    """Returns whole numbers that never repeat in step, so that any shift shows."""
    return np.random.default_rng(seed).integers(-900, 900, count).astype(float)


def said(recording):
    return " ".join(recording.warnings)
