"""Text files."""

from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.recordings.beats import beats_recording
from drivers.recordings.recording import Recording
from drivers.recordings.trace import Request


def read_text(path: Path, encoding: str, request: Request) -> Recording:
    with path.open(encoding=encoding) as file:
        if file.readline().strip() != "beat_time_s":
            raise InputError("Only the single column beat_time_s is read from text. Export it as EDF.")
        return beats_recording(path.name, np.loadtxt(file), None, [])
