"""One stretch in which the belt is flat on someone in bed, and what the evidence makes of it."""

from collections import deque

from appliance.analysis.findings import SHORTEST_PAUSE_S, Event, Kind
from appliance.analysis.pauses.onset import Onset
from appliance.analysis.pauses.witness import Testimony
from appliance.analysis.signals import FAINT_S

_MEMORY = 60  # testimonies, one every 2 s: a chance rhythm in the ECG does not last for half of them
_DOUBT_S = 30  # a belt that is still for this long after a movement has slipped, unless the ECG is quiet
_DOUBT_WANING_S = 50  # a belt seldom slips breath by breath, so the ECG must outlast a cycle's pause
_DOUBT_ALONE_S = 120  # with no ECG to ask, it takes longer than nearly any pause
_SETTLED_S = 90  # a belt that has been slipped for this long stays so: a quiet ECG alone is weak evidence


class Spell:
    def __init__(self, start_s: int, onset: Onset, *, with_ecg: bool, dead: bool) -> None:
        self.start_s = self.end_s = start_s
        self.onset = onset
        self.slipped = False
        self._with_ecg, self._dead = with_ecg, dead
        self._in_bed_s = self._slipped_s = self._slack_s = 0
        self._ecg_fell_quiet = False
        self._testimonies: deque[Testimony] = deque(maxlen=_MEMORY)
        self._testimony = Testimony.UNSURE  # of most of them

    @property
    def length_s(self) -> int:
        return self.end_s - self.start_s

    @property
    def is_pause(self) -> bool:
        """So far. After a movement, that takes the ECG's word."""
        if self.slipped or self.onset is Onset.UNWORN:
            return False
        return self.onset is not Onset.MOVEMENT or self._ecg_fell_quiet

    @property
    def outlasts_ecg(self) -> bool:
        """Nobody leaves the bed without stirring the belt, so a fading ECG does not end the pause."""
        alone = not self._with_ecg and self.length_s < _DOUBT_ALONE_S
        return (
            self.is_pause
            and self.onset is not Onset.MOVEMENT
            and (alone or self._in_bed_s >= SHORTEST_PAUSE_S)
        )

    def hear(self, testimony: Testimony) -> None:
        if self._slipped_s < _SETTLED_S:
            self._testimonies.append(testimony)
            clear = (t for t in Testimony if 2 * self._testimonies.count(t) > len(self._testimonies))
            self._testimony = next(clear, Testimony.UNSURE)
            if self._testimony is Testimony.QUIET and not self.slipped:
                self._ecg_fell_quiet = True

    def extend(self, end_s: int, in_bed: bool, slack: bool) -> None:
        self.end_s = end_s
        self._in_bed_s += in_bed
        self._slack_s += slack
        self.slipped = self._slipped_s >= _SETTLED_S or self._seems_slipped()
        self._slipped_s = self._slipped_s + 1 if self.slipped else 0

    def event(self, breaths_resumed: bool) -> Event | None:
        """A slipped belt does not mend itself, so breaths that come back settle a doubt."""
        ecg = self._testimony.value if self._with_ecg else "no ECG"
        if self.slipped:
            trace = ", but for a trace of breathing" if self._slack else ""
            return Event(
                self.start_s, self.length_s, Kind.BELT_SLIPPED, f"belt flat {self.onset.value}{trace}; {ecg}"
            )
        paused = self.is_pause or (self.onset is Onset.MOVEMENT and breaths_resumed)
        if paused and (self.outlasts_ecg or 2 * self._in_bed_s > self.length_s - SHORTEST_PAUSE_S):
            if self._with_ecg and not self._testimonies:
                ecg = "the ECG shows someone in bed"
            return Event(self.start_s, self.length_s, Kind.PAUSE, f"belt still {self.onset.value}; {ecg}")
        return None

    @property
    def _slack(self) -> bool:
        """For a good part of the time in which it could be seen: noise may pass for breaths for a moment."""
        return self._slack_s > max(0, self.length_s - FAINT_S) / 3

    def _seems_slipped(self) -> bool:
        doubted = self.length_s >= (_DOUBT_S if self._with_ecg else _DOUBT_ALONE_S)
        breathing = self._testimony is Testimony.BREATHING
        if self.onset is Onset.UNWORN:
            return doubted and (breathing or self.slipped or not self._dead)
        if self.onset is Onset.MOVEMENT:
            quiet = self._ecg_fell_quiet or self._testimony is Testimony.QUIET
            return breathing or self._slack or (doubted and not quiet)
        return breathing and (self.onset is Onset.SUDDEN or self.length_s >= _DOUBT_WANING_S)
