"""The peaks of a series without NaN, as `scipy.signal.find_peaks` has them.

Importing scipy.signal would cost the recorder 40 MB, and a night's analysis a tenth of its time.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.source import Floats, Indices


def summits(line: Floats) -> Indices:
    """The local maxima; of a level one, its middle."""
    moves = np.flatnonzero(line[1:] != line[:-1])
    rising = line[moves + 1] > line[moves]
    turns = np.flatnonzero(rising[:-1] > rising[1:])
    return (moves[turns] + 1 + moves[turns + 1]) // 2


def prominences(line: Floats, peaks: Indices, reach: int) -> Floats:
    """How far the line falls from each on its shallower side, until it is higher or out of reach."""
    walled = np.full(len(line) + 2 * reach + 2, np.inf)
    walled[reach + 1 : -reach - 1] = line
    beyond = sliding_window_view(walled, 2 * reach + 3)[peaks] > line[peaks, None]
    beyond[:, 0] = beyond[:, -1] = True
    left, right = beyond[:, reach + 1 :: -1].argmax(axis=1), beyond[:, reach + 1 :].argmax(axis=1)
    bounds = np.column_stack([peaks - left + 1, peaks, peaks + right]) + reach + 1
    bases = np.minimum.reduceat(walled, bounds.ravel())
    return line[peaks] - np.maximum(bases[0::3], bases[1::3])


def crossings(line: Floats, peaks: Indices, levels: Floats) -> tuple[Floats, Floats]:
    """Where the line has fallen to each peak's level, before it and after it. It must, on both sides."""
    places, low = np.arange(len(line)), line <= levels[:, None]
    before = len(line) - 1 - (low & (places < peaks[:, None]))[:, ::-1].argmax(axis=1)
    after = (low & (places > peaks[:, None])).argmax(axis=1)
    return (
        before + (levels - line[before]) / (line[before + 1] - line[before]),
        after - (levels - line[after]) / (line[after - 1] - line[after]),
    )
