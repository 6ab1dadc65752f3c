"""What the screen knows of this moment. An old snapshot gets no further than here."""

from dataclasses import dataclass
from datetime import datetime

from appliance.alarms.settings import AlarmSettings
from appliance.live.messages import Snapshot
from ui.glance.answer import STARTING, Answer, Level, answer
from ui.glance.words import HUNG


@dataclass(frozen=True)
class Present:
    answer: Answer
    clock: datetime
    snapshot: Snapshot | None = None  # only while it is fresh
    silence: str | None = None  # why there is none
    last_heard: str | None = None  # when the recorder fell silent, and the alarm that stood then
    pulse: bool = False  # changes with each new snapshot


class Follower:
    """Turns what the link has heard into the present."""

    def __init__(self, limits: AlarmSettings) -> None:
        self._limits = limits
        self._last: Present | None = None  # with a fresh snapshot

    def present(self, heard: Snapshot | str | None, now: datetime) -> Present:
        last = self._last
        if heard is None:
            return Present(STARTING, now)
        if isinstance(heard, str) or heard.stale:
            return Present(
                answer(None, self._limits),
                now,
                silence=heard if isinstance(heard, str) else HUNG,
                last_heard=_last_heard(last) if last else None,
            )
        if last is None or last.snapshot is not heard:
            clock = datetime.fromisoformat(heard.local_time)
            last = self._last = Present(
                answer(heard, self._limits), clock, heard, pulse=not (last and last.pulse)
            )
        return last


def _last_heard(last: Present) -> str:
    """An alarm is worth remembering. Good news is not: it could be taken for the present."""
    alarm = (
        f", during an alarm: {last.answer.headline}"
        if last.answer.level in (Level.HIGH, Level.MEDIUM)
        else ""
    )
    return f"Last heard at {last.clock:%H:%M:%S}{alarm}"
