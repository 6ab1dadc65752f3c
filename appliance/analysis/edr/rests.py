"""Counts slow breaths that have rests between them, whose spectrum shows a multiple of their rate.

Method: the steepness of the QRS is level during a rest, and each breath takes it to one side for a few beats.
Such excursions are counted if they stand far out of the noise, are short, and come at even intervals.
Source: our own design.
Units: times are in seconds, and the rate is in breaths a minute.
Latency: none beyond the beats'.
"""

import math

import numpy as np

from appliance.analysis.buffers import EventBuffer

_WINDOW_S = 65  # holds three breaths at 3 a minute
_LEAST_BEATS = 40
_LONGEST_GAP_S = 4.0  # a longer time without a normal beat could hide a breath
_PAIR_RATIO = 4  # one odd beat is no breath, so two count for no more than this many times the smaller
_LEAST_HEIGHT = 0.02  # of the steepness
_LEAST_SNR = 4.0  # the height over the median distance from the level
_EDGE_HEIGHT = 0.6  # an excursion lasts while it has this share of the height
_LEAST_BREATHS = 3
_SHORTEST_INTERVAL_S = 7.5  # quicker breaths leave no time for a rest
_LONGEST_BREATH_SHARE = 0.4  # of the interval
_UNEVENNESS = 1.4  # the longest interval over the shortest


def rate_with_rests_bpm(normal_beats: EventBuffer, end_s: int) -> float:
    """Returns NaN unless the beats before `end_s` show such breaths, up to the end."""
    beats = normal_beats.by_time(end_s - _WINDOW_S, end_s)
    if len(beats) < _LEAST_BEATS:
        return math.nan
    times_s, middle = beats["time_s"], len(beats) // 2
    change = beats["steepness"] / np.sort(beats["steepness"])[middle] - 1
    change *= np.sign(change @ change**2)
    lasting = np.minimum((change[1:] + change[:-1]) / 2, _PAIR_RATIO * np.minimum(change[1:], change[:-1]))
    height = np.sort(lasting)[-_LEAST_BREATHS]
    if height < max(_LEAST_HEIGHT, _LEAST_SNR * np.sort(abs(change))[middle]):
        return math.nan
    edges = np.diff(lasting > _EDGE_HEIGHT * height, prepend=False, append=False).nonzero()[0]
    starts_s, ends_s = times_s[edges[::2]], times_s[edges[1::2]]
    intervals_s = np.diff(starts_s + ends_s) / 2
    if len(starts_s) < _LEAST_BREATHS or (shortest_s := intervals_s.min()) < _SHORTEST_INTERVAL_S:
        return math.nan
    longest_s = max(intervals_s.max(), starts_s[0] - times_s[0], end_s - ends_s[-1])
    even = longest_s <= _UNEVENNESS * shortest_s and np.diff(times_s).max() <= _LONGEST_GAP_S
    short = (ends_s - starts_s).max() <= _LONGEST_BREATH_SHARE * shortest_s
    return float(60 / intervals_s.mean()) if even and short else math.nan
