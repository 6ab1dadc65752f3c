"""Heart rate from the intervals that are known, where they are enough to vouch for it."""

import math

import numpy as np

from appliance.analysis.signals import RATE_STEP_S, HeartSignals
from drivers.source import Floats

CURRENT_S = 15  # the current rate looks back this far
LEAST_COVER = 0.5  # of the time, by known intervals


class Rates:
    def __init__(self, heart: HeartSignals) -> None:
        self._heart = heart

    def advance(self) -> None:
        heart = self._heart
        while (end_s := (heart.rate_bpm.count + 1) * RATE_STEP_S) <= heart.beats.until_s:
            heart.rate_bpm.append(self._rate_bpm(end_s - CURRENT_S, end_s))
        while (end_s := (heart.minute_rate_bpm.count + 1) * 60) <= heart.beats.until_s:
            heart.minute_rate_bpm.append(self._rate_bpm(end_s - 60, end_s))

    def _rate_bpm(self, start_s: int, end_s: int) -> float:
        intervals_s: Floats = self._heart.beats.between(start_s, end_s)["interval_s"][1:]
        known_s = intervals_s[~np.isnan(intervals_s)]
        cover = known_s.sum() / (end_s - max(start_s, 0))
        if cover < LEAST_COVER:
            return math.nan
        return float(60 / known_s.mean())
