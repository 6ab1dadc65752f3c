"""Small array tools that give the same result wherever a stretch begins and ends."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from appliance.analysis.signals import ECG_HZ
from drivers.source import Floats

SECOND = int(ECG_HZ)  # in samples


def windows(values: NDArray[Any], length: int, step: int = 1) -> NDArray[Any]:
    """A read-only view of every `step`th window along the last axis."""
    count = (values.shape[-1] - length) // step + 1
    *outer, stride = values.strides
    shape, strides = (*values.shape[:-1], count, length), (*outer, stride * step, stride)
    return as_strided(values, shape, strides, writeable=False)


def quantile(rows: NDArray[Any], share: float) -> Floats:
    """Along the last axis, of the values that are known; NaN where none is."""
    ordered = np.sort(rows, axis=-1)
    known = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    return np.take_along_axis(ordered, (known * share).astype(int), axis=-1)[..., 0]


def ratio(above: NDArray[Any], below: NDArray[Any], otherwise: float = 0.0) -> Floats:
    """`otherwise` where the divisor is zero or either is unknown."""
    defined = (below > 0) & ~np.isnan(above)
    return np.divide(above, below, out=np.full(defined.shape, otherwise), where=defined)


def bridged(samples: Floats) -> Floats:
    """With a straight line through each gap; zeros if there is nothing but gap."""
    known = np.flatnonzero(~np.isnan(samples))
    return np.interp(np.arange(len(samples)), known, samples[known]) if len(known) else np.zeros(len(samples))
