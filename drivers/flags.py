"""Finding the stretches in which a flag is set."""

import numpy as np

from drivers.source import Flags, Indices


def runs_of(flags: Flags) -> Indices:
    """A row for each: its start, and the end that lies just past it."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
