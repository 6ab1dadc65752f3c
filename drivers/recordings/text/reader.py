"""A text file as a recording, of beats or of samples."""

from pathlib import Path

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.recording import Recording
from drivers.recordings.text.heartbeats import read_beats
from drivers.recordings.text.signals import read_signals
from drivers.recordings.text.table import read_table
from drivers.recordings.trace import Request


def read_text(path: Path, encoding: str, request: Request) -> Recording:
    if path.stat().st_size > limits.LARGEST_TEXT_GB * 1e9:
        raise InputError(
            f"Text files are read up to {limits.LARGEST_TEXT_GB} GB. Split it, or export it as EDF."
        )
    warnings: list[str] = []
    table = read_table(path, encoding, warnings)
    return read_beats(table, request, warnings) or read_signals(table, request, warnings)
