"""The stage that tells a pause in breathing from a slipped belt and from an empty bed."""

import math

import numpy as np

from appliance.analysis.findings import Event, Kind, Quality
from appliance.analysis.signals import SWING_S, BeltSignals, Chest, DerivedSignals, HeartSignals, PauseSignals

# The later stages are read this far back, so that an alarm need not wait for them.
_HEART_LAG_S = 2


class Pauses:
    def __init__(self, heart: HeartSignals, derived: DerivedSignals, belt: BeltSignals) -> None:
        self.signals = PauseSignals()
        self._heart, self._derived, self._belt = heart, derived, belt
        self._still_s = 0

    def advance(self) -> None:
        start, end = (
            self.signals.still_s.count,
            min(self._belt.quality.count, self._heart.quality.count + _HEART_LAG_S),
        )
        if end <= start:
            return
        chest = self._belt.chest.span(start, end)
        in_bed = self._heart.quality.span(start - _HEART_LAG_S, end - _HEART_LAG_S) == Quality.GOOD
        still = (chest == Chest.STILL) & (in_bed | (not self._heart.ecg))
        counts = []
        for second, is_still in enumerate(still.tolist(), start):
            if not is_still and self._still_s >= 10:
                self.signals.events.append(
                    Event(second - self._still_s, self._still_s, Kind.PAUSE, "belt still")
                )
            self._still_s = max(self._still_s + 1, SWING_S) if is_still else 0
            counts.append(self._still_s)
        stirring = (chest == Chest.STIRRING) | (chest == Chest.FAINT)
        self.signals.still_s.append(np.where(still | stirring, counts, np.nan))
        self.signals.belt_slipped.append(np.zeros(end - start, bool))
        self.signals.bed_empty.append(~in_bed & ~still & ~stirring)
