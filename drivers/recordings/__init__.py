"""Reads recordings on disk, of signals or of beats alone: EDF, BDF, WFDB, devices' exports and other text."""

from drivers.recordings.formats import open_recording
from drivers.recordings.recording import Recording

__all__ = ["Recording", "open_recording"]
