"""Counting the breaths in a stretch of belt."""

import numpy as np
from scipy.signal import find_peaks

from appliance.analysis.findings import WAVEFORM_HZ
from drivers.source import Floats

_SLOWEST_BPM, _FASTEST_BPM = 3.75, 42.0  # 4 to 40 a minute, with a margin
_SHARE = 0.3  # of the upper quartile of the peaks' heights; a smaller peak is a ripple on a breath
_LEAST_COUNTED_S = 14.0  # one slow breath, or a few ordinary ones


def breath_times_s(wave: Floats, least_depth: float) -> Floats:
    """When each breath peaks, from the start of `wave`. NaN stands between breaths with a gap between them."""
    missing = np.isnan(wave)
    if missing.all():
        return np.empty(0)
    if missing.any():
        wave = np.interp(np.arange(len(wave)), np.flatnonzero(~missing), wave[~missing])
    peaks, found = find_peaks(wave, prominence=least_depth)
    if len(peaks) == 0:
        return np.empty(0)
    heights = found["prominences"]
    peaks = peaks[heights >= _SHARE * np.sort(heights)[len(heights) * 3 // 4]]
    times_s = peaks / WAVEFORM_HZ
    if missing.any():
        gap_s = missing.cumsum()[peaks] / WAVEFORM_HZ
        times_s = np.insert(times_s, np.flatnonzero(np.diff(gap_s) > 1) + 1, np.nan)
    return times_s


def rate_bpm(times_s: Floats) -> float:
    """Over the intervals that are neither a gap nor a pause."""
    intervals_s = times_s[1:] - times_s[:-1]
    intervals_s = intervals_s[intervals_s <= 60 / _SLOWEST_BPM]
    counted_s = intervals_s.sum()
    if counted_s < _LEAST_COUNTED_S or (rate := 60 * len(intervals_s) / counted_s) > _FASTEST_BPM:
        return np.nan
    return rate
