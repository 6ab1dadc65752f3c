"""A plain detector for clean signal."""

import numpy as np
from scipy import ndimage

from appliance.analysis.findings import Quality
from appliance.analysis.heart.windows import SECOND, quantile, ratio, windows
from appliance.analysis.signals import BEAT, HeartSignals
from drivers.sensors import LEADS

SLOPE = np.convolve(np.convolve([1, 3, 3, 1], [1, 0, 3, 0, 3, 0, 1]), [1, 0, 0, 0, -1])
SMOOTH = np.hanning(28)


class Detector:
    def __init__(self, heart: HeartSignals) -> None:
        self._heart, self._last_s = heart, -9.0

    def advance(self) -> None:
        heart = self._heart
        start, end = heart.quality.count, min(t.count - 20 for t in heart.ecg.values()) // SECOND - 2
        if end <= start:
            return
        total, weights, quality = 0.0, 0.0, {}
        for sensor, tape in heart.ecg.items():
            ecg = tape.span((start - 6) * SECOND - 20, (end + 2) * SECOND + 20)
            size = np.sqrt(np.convolve(np.convolve(ecg, SLOPE, "valid") ** 2, SMOOTH, "valid"))
            rows = size.reshape(-1, SECOND)
            level = quantile(windows(np.fmax.reduce(rows, axis=1), 7), 0.5)
            snr = ratio(level, quantile(windows(np.sort(rows)[:, 80], 7), 0.5))
            rows = rows[5:-1]
            good = (snr > 4) & ~np.isnan(rows).any(axis=1)
            weight = (np.minimum(snr, 20) ** 2 * good)[:, None]
            total, weights = total + weight * ratio(rows, level[:, None]), weights + weight
            bad = np.where(np.isnan(rows).all(axis=1), Quality.MISSING, Quality.NO_CONTACT)
            quality[sensor] = np.where(good, Quality.GOOD, bad)[1:-1]
            heart.lead_quality[sensor].append(quality[sensor])
        heart.quality.append(np.min(list(quality.values()), axis=0))
        size = ratio(total, weights).ravel()
        peaks = np.flatnonzero((size == ndimage.maximum_filter1d(size, 121)) & (size > 0.4))
        peaks = peaks[(peaks >= SECOND) & (peaks < len(size) - SECOND)]
        a, b, c = size[peaks - 1], size[peaks], size[peaks + 1]
        beats = np.zeros(len(peaks), BEAT)
        times_s = (
            peaks + (start - 1) * SECOND + np.clip(ratio(c - a, 2 * (2 * b - a - c)), -0.5, 0.5)
        ) / SECOND
        intervals_s = np.diff(times_s, prepend=self._last_s)
        beats["time_s"], beats["interval_s"] = times_s, np.where(intervals_s < 2.5, intervals_s, np.nan)
        for sensor, states in quality.items():
            beats["readable"][:, LEADS.index(sensor)] = states[peaks // SECOND - 1] == Quality.GOOD
        self._last_s = times_s[-1] if len(peaks) else self._last_s
        heart.beats.append(beats, end - 0.01)
