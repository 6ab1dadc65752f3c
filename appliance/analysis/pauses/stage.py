"""The stage that finds pauses."""

import numpy as np

from appliance.analysis.belt.stage import SWING_S
from appliance.analysis.belt.usual import STILL
from appliance.analysis.findings import Event, Kind, Quality
from appliance.analysis.signals import BeltSignals, DerivedSignals, HeartSignals, PauseSignals

SHORTEST_S = 10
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
        share = self._belt.swing.span(start, end) / self._belt.usual_depth.span(start, end)
        in_bed = self._heart.quality.span(start - _HEART_LAG_S, end - _HEART_LAG_S) == Quality.GOOD
        still = (share < STILL) & (in_bed | (not self._heart.ecg))
        counts = []
        for second, is_still in enumerate(still.tolist(), start):
            if not is_still and self._still_s >= SHORTEST_S:
                self.signals.events.append(
                    Event(second - self._still_s, self._still_s, Kind.PAUSE, "belt still")
                )
            self._still_s = max(self._still_s + 1, SWING_S) if is_still else 0
            counts.append(self._still_s)
        self.signals.still_s.append(np.where(still | (share >= STILL), counts, np.nan))
        self.signals.belt_slipped.append(np.zeros(end - start, bool))
        self.signals.bed_empty.append(~in_bed & ~still & ~(share >= STILL))
