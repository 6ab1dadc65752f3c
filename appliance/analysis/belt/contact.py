"""What the belt's raw samples say of each second: is there a signal at all?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from appliance.analysis.findings import Quality
from appliance.analysis.signals import Inputs
from drivers.sensors import Sensor
from drivers.source import samples_before

REACH_S = (
    2  # a belt is dead if it keeps one value this long on each side of a second; a deep breath clips for less
)


def contact(inputs: Inputs, start_s: int, end_s: int) -> NDArray[np.uint8]:
    """GOOD, NO_CONTACT or MISSING for each second. Reads REACH_S beyond the end."""
    channel = inputs.channels[Sensor.BELT]
    edges = np.array(
        [samples_before(s, channel.rate_hz) for s in range(start_s - REACH_S, end_s + REACH_S + 1)]
    )
    samples = inputs.samples[Sensor.BELT].span(edges[0], edges[-1])
    lead_off = inputs.lead_off[Sensor.BELT].span(edges[0], edges[-1])
    starts, half = edges[:-1] - edges[0], np.diff(edges) / 2
    missing, off = (
        (np.add.reduceat(flags, starts, dtype=np.int32) > half)[REACH_S:-REACH_S]
        for flags in (np.isnan(samples), lead_off)
    )
    if channel.limits is not None:
        samples = np.where((samples > channel.limits[0]) & (samples < channel.limits[1]), samples, np.nan)
    lowest, highest = (
        extreme.reduce(sliding_window_view(extreme.reduceat(samples, starts), 2 * REACH_S + 1), axis=1)
        for extreme in (np.fmin, np.fmax)
    )
    quality = np.where(highest > lowest, Quality.GOOD, Quality.NO_CONTACT).astype(np.uint8)
    quality[missing] = Quality.MISSING
    quality[off] = Quality.NO_CONTACT
    return quality
