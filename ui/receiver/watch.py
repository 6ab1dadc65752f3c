"""Decides what to show and what to sound for one bed. Times are seconds, and are passed in.

ui/gateway/page/watch.js is the same for the page, and one table of tests checks both.
"""

import json
import math
from dataclasses import dataclass, replace
from typing import Self

from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Priority
from appliance.remote.state import RING_AFTER_S, BedState, Notice, Rate
from drivers.tones import LOST
from ui.status.levels import Level

SHOWN_FOR_S = 5.0
_NO_CONNECTION = BedState(
    Level.SILENT,
    "NO CONNECTION",
    "The monitor cannot be reached",
    "No alarm can come here. Check on the sleeper",
)
_NOT_PAIRED = BedState(
    Level.SILENT, "NOT PAIRED", "No alarm can come here", "Run `bedside pair` there, and give its link here"
)
_CONNECTING = BedState(Level.UNKNOWN, "CONNECTING", "Nothing is known yet", "Wait a moment")


@dataclass(frozen=True)
class Answer:
    """Holds one answer of a gateway. Its state's `monotonic_s` is on this machine's clock."""

    bed: str
    state: BedState
    asked_s: float
    silence_s: float

    @classmethod
    def decode(cls, content: bytes, asked_s: float) -> Self:
        """Dates an answer from when it was asked for, so that one which was held back is not taken as new.

        It raises ValueError for anything that no gateway would say.
        """
        try:
            fields = json.loads(content)
            if not math.isfinite((fields["age_s"] or 0) + fields["silence_s"]):
                raise ValueError("a time that is no number would never run out")
            breathing, heart = (Rate(str(r[0]), str(r[1])) for r in (fields["breathing"], fields["heart"]))
            state = BedState(
                Level(fields["level"]),
                str(fields["label"]),
                str(fields["headline"]),
                str(fields["advice"]),
                monotonic_s=None if fields["age_s"] is None else asked_s - fields["age_s"],
                clock=str(fields["clock"]),
                source=fields["source"] and str(fields["source"]),
                breathing=breathing,
                heart=heart,
                alarm=bool(fields["alarm"]),
                sounding=Priority(fields["sounding"]) if fields["sounding"] else None,
                causes=tuple(map(str, fields["causes"])),
                notices=tuple(Notice(str(text), Level(level)) for text, level in fields["notices"]),
            )
            return cls(str(fields["bed"]), state, asked_s, float(fields["silence_s"]))
        except (LookupError, RecursionError, TypeError) as error:
            raise ValueError(error) from None


class Watch:
    """Follows one bed's answers, or the lack of them."""

    def __init__(self, bed: str, now_s: float) -> None:
        self.bed = bed
        self.refused = False
        self.set_aside = False  # a monitor that is switched off, until it runs again
        self._latest = Answer(bed, _CONNECTING, now_s, AlarmSettings().sound_pause_s)
        self._fresh: BedState | None = None  # the last state from a running recorder
        self._fresh_s = now_s
        self._silenced: set[str] = set()
        self._silenced_until_s = 0.0

    def hear(self, answer: Answer) -> None:
        """Takes in an answer."""
        self._latest, self.bed, self.refused = answer, answer.bed, False
        if answer.state.monotonic_s is not None:
            self._fresh, self._fresh_s, self.set_aside = answer.state, answer.state.monotonic_s, False
            self._silenced &= set(answer.state.causes)

    def view(self, now_s: float) -> BedState:
        """Returns the latest state while it is recent, and after that one without any figure."""
        state, fresh = self._latest.state, self._fresh
        if self.refused:
            return _NOT_PAIRED
        if now_s - (self._fresh_s if state is fresh else self._latest.asked_s) <= SHOWN_FOR_S:
            return state
        if fresh is None:
            return _NO_CONNECTION
        alarm = f", during an alarm: {fresh.headline}" * fresh.alarm
        return replace(
            _NO_CONNECTION, notices=(Notice(f"Last heard at {fresh.clock}{alarm}", Level.TECHNICAL),)
        )

    def wanted_sound(self, now_s: float) -> str | None:
        """Returns the sound, silenced or not. A high or medium alarm goes on when its news is lost."""
        sounding = self._fresh.sounding if self._fresh else None
        if self.set_aside:
            return None
        return LOST if self._is_lost(now_s) and sounding not in (Priority.HIGH, Priority.MEDIUM) else sounding

    def sound(self, now_s: float) -> str | None:
        """Returns the pattern to play, or None."""
        return None if self.silenced_for_s(now_s) else self.wanted_sound(now_s)

    def silence(self, now_s: float) -> None:
        """Silences for a while what sounds now. Any other cause ends that."""
        self._silenced, self._silenced_until_s = self._causes(now_s), now_s + self._latest.silence_s

    def silenced_for_s(self, now_s: float) -> float:
        """Returns what is left of a silence that is holding a sound back."""
        causes = self._causes(now_s)
        return max(0.0, self._silenced_until_s - now_s) if causes and causes <= self._silenced else 0.0

    def _causes(self, now_s: float) -> set[str]:
        return {*(self._fresh.causes if self._fresh else ()), *[LOST] * self._is_lost(now_s)}

    def _is_lost(self, now_s: float) -> bool:
        return now_s >= self._fresh_s + RING_AFTER_S
