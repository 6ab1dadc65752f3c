"""Finds lead-off flags, clipping and flat lines in each second of a lead's raw samples.

Source: our own design.
Units: every threshold is a share, so the lead's gain does not matter.
Latency: none.
"""

import math

import numpy as np
from scipy import ndimage

from appliance.analysis import dsp
from appliance.analysis.buffers import SHORT_HISTORY_S, SignalBuffer
from appliance.analysis.ecg.sqi import row_buffer
from appliance.analysis.signals import Inputs
from drivers.sensors import Sensor
from drivers.source import Flags, Floats

SATURATION = np.dtype([("lead_off_share", "f8"), ("clipped_share", "f8"), ("flat", "?")])
RAIL_WIDTH = 0.01  # of the second's range: an amplifier's rail is not quite flat
RAIL_DISTANCE = 0.35  # of that range, from the usual mean: a flat baseline is no rail
RAIL_SHARE = 0.08  # of a second, in one piece: longer than the top of any wave of the ECG
BROKEN_RAIL_SHARE = 0.25  # from here on it need not be in one piece: hum lifts a signal off the rail and back
LIMIT_WIDTH = 1e-4  # of the converter's range: a sample this near its limit is clipped
MEAN_MEMORY_S = 7  # the usual mean is the median of this many seconds' means


class SaturationDetector:
    """Writes a row of SATURATION for each second of raw samples, before any filter blurs them."""

    def __init__(self, inputs: Inputs, sensor: Sensor) -> None:
        self.seconds = row_buffer(SATURATION)
        self._samples, self._lead_off = inputs.samples[sensor], inputs.lead_off[sensor]
        self._limits = inputs.channels[sensor].limits
        self._means = SignalBuffer(1, history_s=SHORT_HISTORY_S)

    @property
    def ready_s(self) -> int:
        """The number of seconds that `advance` can reach."""
        return math.floor(self._samples.until_s)

    def advance(self) -> None:
        start_s, end_s = self.seconds.count, self.ready_s
        if end_s <= start_s:
            return
        edges = dsp.second_edges(start_s, end_s, self._samples.rate_hz)
        samples, flags = (buffer.by_index(edges[0], edges[-1]) for buffer in (self._samples, self._lead_off))
        firsts, counts = edges[:-1] - edges[0], np.diff(edges)

        def mean(values: Floats | Flags) -> Floats:
            return np.add.reduceat(values, firsts) / counts

        low, high = np.fmin.reduceat(samples, firsts), np.fmax.reduceat(samples, firsts)
        self._means.append(mean(samples))
        means = self._means.by_index(start_s + 1 - MEAN_MEMORY_S, end_s)
        usual = dsp.quantile(dsp.windows(means, MEAN_MEMORY_S), 0.5)
        width, distance = RAIL_WIDTH * (high - low), RAIL_DISTANCE * (high - low)
        on_rail = samples <= np.repeat(np.where(usual - low > distance, low + width, np.nan), counts)
        on_rail |= samples >= np.repeat(np.where(high - usual > distance, high - width, np.nan), counts)
        share = mean(on_rail)
        for second in np.flatnonzero((share >= RAIL_SHARE) & (share < BROKEN_RAIL_SHARE)):
            piece = np.ones(math.floor(RAIL_SHARE * counts[second]))
            share[second] *= ndimage.binary_erosion(on_rail[firsts[second] :][: counts[second]], piece).any()
        rows = np.zeros(end_s - start_s, SATURATION)
        rows["lead_off_share"] = mean(flags)
        rows["clipped_share"], rows["flat"] = share * (share >= RAIL_SHARE), low == high
        if self._limits:
            lowest, highest = sorted(self._limits)
            margin = LIMIT_WIDTH * (highest - lowest)
            at_limit = mean((samples <= lowest + margin) | (samples >= highest - margin))
            rows["clipped_share"] = np.maximum(rows["clipped_share"], at_limit)
        self.seconds.append(rows)
