"""Where exactly a deflection lies, what it looks like, and how like others it is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.heart.wavelet import BIN
from appliance.analysis.heart.windows import SECOND, ratio, windows
from drivers.source import Floats

GRIP = 30  # samples each way, 120 ms, over which a centre is sought: a wide complex must not have two
LONGEST_SHIFT = 19  # samples: under half the distance between two candidates, which keeps them in order
OFFSETS = np.arange(-45, 46, 3)  # a shape is the slope every 12 ms, to 180 ms each way
REACH = LONGEST_SHIFT + int(OFFSETS[-1]) + 1
SAME_DEFLECTION = 50  # samples: two shapes this close are one deflection, seen twice
NARROW_S, WIDE_S = 0.06, 0.1  # half the length of a normal QRS complex, and of a paced one
LOBE = np.arange(-GRIP, GRIP + 1)


def centres(slope: Floats, bins: NDArray[np.intp]) -> Floats:
    """The centre of slope energy near each bin, in samples after the bin's start."""
    energy = windows(slope, len(LOBE))[bins * BIN + BIN // 2 - GRIP] ** 2
    shift = np.zeros(len(bins))
    for _ in range(2):
        weighted = energy * np.maximum(0, 1 - (((LOBE - shift[:, None]) / GRIP) ** 2) ** 2)
        shift = ratio((weighted * LOBE).sum(axis=1), weighted.sum(axis=1))
    return BIN // 2 + np.clip(shift, -LONGEST_SHIFT, LONGEST_SHIFT)


def shapes(slope: Floats, bins: NDArray[np.intp], after: Floats) -> Floats:
    """The slope around each centre; zero where it is missing."""
    whole = np.floor(after)
    places = (bins * BIN + whole.astype(int))[:, None] + OFFSETS
    before = slope[places]
    return np.nan_to_num(before + (after - whole)[:, None] * (slope[places + 1] - before))


def likeness(shape: Floats, at: Floats, others: NDArray[Any]) -> Floats:
    """How nearly each shape repeats the closest of its `others`, in size and form but either polarity.

    From 0 to 4.6, as minus the logarithm of the mismatch. Shapes are differenced first, because the slow
    swings of a moving electrode repeat well enough, but their fine detail does not.
    """
    own, other = np.diff(shape), np.diff(others["shape"])
    energy = (own**2).sum(axis=1)[:, None] + np.einsum("ijk,ijk->ij", other, other)
    match = ratio(2 * np.abs(np.einsum("ik,ijk->ij", own, other)), energy)
    distinct = np.abs(others["at"] - at[:, None]) > SAME_DEFLECTION
    return -np.log(1.01 - (match * distinct).max(axis=1))


def openness(shape: Floats, within_s: float) -> Floats:
    """0 for a deflection that ends where it began, as a QRS complex does; 1 for a step."""
    core = shape.compress(np.abs(OFFSETS) <= within_s * SECOND, axis=1)
    return ratio(np.abs(core.sum(axis=1)), np.abs(core).sum(axis=1), 1)
