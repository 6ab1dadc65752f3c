"""Finding and counting the breaths in a stretch of belt. They are few, so lists are quicker than arrays."""

import math
from bisect import bisect_left
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from appliance.analysis.findings import WAVEFORM_HZ
from drivers.source import Floats

LONGEST_INTERVAL_S = 60 / 3.75  # 4 to 40 breaths a minute, with a margin
_SHORTEST_INTERVAL_S = 60 / 42
_RIPPLE = 0.3  # of the upper quartile of the peaks' heights; a lower peak rides on a breath
_NOTCH = 0.5  # of the median interval; two peaks closer than this are one breath
_LEAST_COUNTED_S = 14.0  # one slow breath, or a few ordinary ones


class Peak(NamedTuple):
    time_s: float
    height: float
    missing_s: float  # how much of the stretch before it has no samples


def peaks_in(wave: Floats, start_s: float, least_height: float = 0.0) -> list[Peak]:
    """Those that may be breaths, in a waveform that begins at `start_s` and may have gaps."""
    missing = np.isnan(wave)
    missing_count = missing.cumsum()
    if 0 < missing_count[-1] < len(wave):
        wave = np.interp(np.arange(len(wave)), np.flatnonzero(~missing), wave[~missing])
    found, properties = find_peaks(wave, prominence=least_height)
    if len(found) == 0:
        return []
    heights = properties["prominences"].tolist()
    least = _least_breath(sorted(heights), len(wave) / WAVEFORM_HZ)
    values = wave.tolist()
    return [
        Peak(start_s + _vertex(values, index) / WAVEFORM_HZ, height, missing_before / WAVEFORM_HZ)
        for index, height, missing_before in zip(
            found.tolist(), heights, missing_count[found].tolist(), strict=True
        )
        if height >= least
    ]


def intervals_s(peaks: list[Peak]) -> list[float]:
    """From each peak to the next, but not across a pause, nor across a gap that could hide a breath."""
    return [
        interval_s
        for one, two in pairwise(peaks)
        if (interval_s := two.time_s - one.time_s) <= LONGEST_INTERVAL_S
        and two.missing_s - one.missing_s <= 1
    ]


def breaths_among(peaks: list[Peak]) -> list[Peak]:
    """Of two peaks that a cough or a heartbeat has made of one breath, the taller."""
    if not (intervals := intervals_s(peaks)):
        return peaks
    closest_s, breaths = _NOTCH * median(intervals), peaks[:1]
    for peak in peaks[1:]:
        if peak.time_s - breaths[-1].time_s >= closest_s:
            breaths.append(peak)
        elif peak.height > breaths[-1].height:
            breaths[-1] = peak
    return breaths


def rate_bpm(breaths: list[Peak]) -> float:
    intervals = intervals_s(breaths)
    counted_s = sum(intervals)
    if counted_s < max(_LEAST_COUNTED_S, _SHORTEST_INTERVAL_S * len(intervals)):
        return math.nan
    return 60 * len(intervals) / counted_s


def _vertex(values: list[float], index: int) -> float:
    """Of the parabola through a peak: a fast breath is only six samples long."""
    rise, fall = values[index] - values[index - 1], values[index] - values[index + 1]
    return index + (rise - fall) / (2 * (rise + fall)) if rise + fall else index


def _least_breath(ordered_heights: list[float], length_s: float) -> float:
    """Ripples outnumber slow breaths, so the quartile is taken again without them, until it settles."""
    count = len(ordered_heights)
    highest = count - max(1, int(length_s / LONGEST_INTERVAL_S))  # any fewer peaks could be jolts
    first = 0
    while True:
        least = _RIPPLE * ordered_heights[max(first, min((first + 3 * count) // 4, highest))]
        if (above := bisect_left(ordered_heights, least)) <= first:
            return least
        first = above
