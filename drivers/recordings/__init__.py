"""Reads recordings on disk: EDF, BDF, WFDB, devices' exports and other text, of signals or of beat times alone."""

from drivers.recordings.formats import open_recording
from drivers.recordings.recording import Recording

__all__ = ["Recording", "open_recording"]
