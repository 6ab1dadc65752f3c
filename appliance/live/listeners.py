"""Follows, inside the recorder, who is listening in other rooms.

The gateway only reports whom it has just heard. The recorder draws the conclusions, so it also notices a
gateway that has died.
"""

import time
from collections.abc import Callable

from appliance.analysis.findings import Code, Event, Kind
from appliance.live.messages import MOST_LISTENERS, Action, Listeners, Request

REPORT_EVERY_S = 2.0
LOST_AFTER_S = 12.0  # by then a device that is still alive has been ringing for some seconds itself
_LONGEST_STEP_S = 2.0  # a recorder that was held up heard no reports, which is no listener's fault
_STOPPED = "The gateway has stopped"


class ListenerTracker:
    """Keeps the listeners' state for the snapshot, and gives events for the log."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._updated_s = clock, clock()
        self._awake_s = 0.0
        self._reported_s: float | None = None  # on the scale of `_awake_s`, like `_heard_s`
        self._heard_s: dict[str, float] = {}
        self._lost: list[str] = []
        self._fault = ""
        self._to_log: list[tuple[Code, str]] = []

    @property
    def state(self) -> Listeners | None:
        """This is what the screen should show, or None if there is no gateway."""
        if self._reported_s is None:
            return None
        return Listeners(tuple(self._heard_s), tuple(self._lost), self._fault)

    def take(self, request: Request) -> None:
        """Takes in the gateway's report. An acknowledgement clears what has vanished."""
        if request.action == Action.LISTENERS:
            self._report(request)
        elif request.action == Action.ACKNOWLEDGE:
            self._lost = []
            if self._fault == _STOPPED:
                self._reported_s, self._fault = None, ""

    def update(self, time_s: float) -> list[Event]:
        """Notices who has fallen silent, and returns the events since the last call, dated `time_s`."""
        before_s, self._updated_s = self._updated_s, self._clock()
        self._awake_s += min(self._updated_s - before_s, _LONGEST_STEP_S)
        overdue_s = self._awake_s - LOST_AFTER_S
        for name in [name for name, heard_s in self._heard_s.items() if heard_s < overdue_s]:
            del self._heard_s[name]
            self._lost = [*self._lost, name][-MOST_LISTENERS:]
            self._to_log.append((Code.LISTENER_LOST, f"{name} stopped listening without signing off"))
        if self._reported_s is not None and self._reported_s < overdue_s:
            self._set_fault(_STOPPED)
        to_log, self._to_log = self._to_log, []
        return [Event(time_s, 0.0, Kind.SYSTEM, detail, code=code) for code, detail in to_log]

    def _report(self, report: Request) -> None:
        self._reported_s = self._awake_s
        self._set_fault(report.text)
        for name in report.listening:
            self._heard_s[name] = self._awake_s
            if name in self._lost:
                self._to_log.append((Code.LISTENER_BACK, f"{name} is listening again"))
        for name in report.signed_off:
            self._heard_s.pop(name, None)
        self._lost = [name for name in self._lost if name not in report.listening + report.signed_off]

    def _set_fault(self, fault: str) -> None:
        if fault and fault != self._fault:
            self._to_log.append((Code.GATEWAY_FAULT, fault))
        self._fault = fault
