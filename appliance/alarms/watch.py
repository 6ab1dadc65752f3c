"""The life of one alarm: delayed, raised, acknowledged, latched, gone."""

from dataclasses import replace

from appliance.alarms.rules import Condition
from appliance.alarms.state import Alarm, Priority
from appliance.analysis.findings import Event, Kind

_PASSED_S = 10.0  # so that a rate that hovers at its limit makes one alarm
_UNKNOWN_S = 30.0  # so that turning over neither ends an alarm nor starts its delay again


class Watch:
    """Over one condition. The log has each alarm when it is raised, and again with its length."""

    def __init__(self) -> None:
        self.alarm: Alarm | None = None
        self._entry: Event | None = None  # while the condition is present
        self._held_s = self._passed_s = self._unknown_s = 0.0
        self._sounds_at_s = self._acknowledged_at_s = 0.0

    def update(self, condition: Condition, now_s: float, step_s: float) -> list[Event]:
        self._count(condition.holds, step_s)
        if self.alarm is None or self._entry is None:
            return (
                self._raise(condition, now_s) if condition.holds and self._held_s >= condition.delay_s else []
            )
        if condition.holds:
            if condition.message != self.alarm.message:
                self.alarm = replace(self.alarm, message=condition.message)
            return []
        lingers = condition.priority in (Priority.MEDIUM, Priority.TECHNICAL)
        if lingers and self._passed_s < _PASSED_S and self._unknown_s < _UNKNOWN_S:
            return []
        latches = self.alarm.priority == Priority.HIGH and not self.alarm.acknowledged
        self.alarm = replace(self.alarm, present=False) if latches else None
        self._held_s = 0.0
        return self.close(now_s)

    def sounds(self, now_s: float) -> bool:
        return self.alarm is not None and not self.alarm.acknowledged and now_s >= self._sounds_at_s

    def acknowledge(self, now_s: float) -> None:
        if self.alarm:
            self.alarm = replace(self.alarm, acknowledged=True) if self.alarm.present else None
            self._acknowledged_at_s = now_s

    def remind(self, acknowledged_before_s: float) -> None:
        """A high alarm that goes on cannot be silenced for good."""
        alarm = self.alarm
        if alarm and alarm.priority == Priority.HIGH and self._acknowledged_at_s <= acknowledged_before_s:
            self.alarm = replace(alarm, acknowledged=False)

    def close(self, now_s: float) -> list[Event]:
        entry, self._entry = self._entry, None
        return [replace(entry, duration_s=now_s - entry.start_s)] if entry else []

    def _count(self, holds: bool | None, step_s: float) -> None:
        """The delay runs down while the condition does not hold, so one good reading does not undo it."""
        self._unknown_s = self._unknown_s + step_s if holds is None else 0.0
        if holds:
            self._held_s, self._passed_s = self._held_s + step_s, 0.0
        elif holds is not None:
            self._held_s, self._passed_s = max(0.0, self._held_s - step_s), self._passed_s + step_s
        if self._passed_s >= _PASSED_S or self._unknown_s >= _UNKNOWN_S:
            self._held_s = 0.0

    def _raise(self, condition: Condition, now_s: float) -> list[Event]:
        self.alarm = Alarm(condition.name, condition.priority, condition.message, now_s)
        self._entry = Event(now_s, 0.0, Kind.ALARM, f"{condition.priority}: {condition.message}")
        self._sounds_at_s = now_s + condition.quiet_s
        return [self._entry]
