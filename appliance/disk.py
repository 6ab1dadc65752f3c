"""Flushes folders to the disk, for the night files, the exports and the pairings."""

import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Makes a change of a folder's names outlast a power cut."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
