"""Pushes alarms through Apprise, as a backup to the page.

Nothing is queued: each attempt words the present, so no retry can deliver an alarm that is long over.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from appliance.alarms.state import Priority
from appliance.remote.state import RING_AFTER_S, BedState
from drivers.errors import InputError

_BOOT_S = 60.0  # after a boot, the gateway may be up this long before the recorder
_RETRIES_S = (5.0, 10.0, 20.0, 30.0)  # the last is repeated
_FAILURES_TO_FAULT = 3
_SILENT = "the recorder is silent"

log = logging.getLogger(__name__)


class Message(NamedTuple):
    """Holds one notification."""

    title: str
    body: str
    kind: str  # Apprise's "failure", "warning", "success" or "info"


class _Pace(NamedTuple):
    gap_s: float  # the least time between two messages for one cause, however it comes and goes
    reminders: int  # while it lasts, each after twice the wait of the one before


_PACES: dict[str | None, _Pace] = {Priority.HIGH: _Pace(60, 5), Priority.MEDIUM: _Pace(300, 2)}
_SILENT_PACE, _TECHNICAL_PACE, _LISTENER_PACE = _Pace(300, 2), _Pace(600, 1), _Pace(600, 0)


@dataclass
class _Cause:
    sent_s: float = -math.inf
    messages: int = 0  # since it last began

    def is_due(self, pace: _Pace, now_s: float) -> bool:
        wait_s = pace.gap_s * 2 ** max(0, self.messages - 1)
        return self.messages <= pace.reminders and now_s - self.sent_s >= wait_s


def sender(url: str, number: int) -> Callable[[Message], bool]:
    """Returns a function that sends a message to one Apprise URL, and tells whether the service took it."""
    import apprise

    logging.getLogger("apprise").disabled = True  # its warnings quote addresses and answers
    service = apprise.Apprise()
    if not service.add(url):
        raise InputError(f"Apprise does not understand address {number} of notify.urls. See its manual.")
    return lambda message: bool(service.notify(message.body, message.title, message.kind, "text"))


class Pusher:
    """Decides when one service gets a message. Each has its own, so that one that fails delays no other."""

    def __init__(self, send: Callable[[Message], bool], number: int, bed: str, now_s: float) -> None:
        self._send, self._number, self._bed = send, number, bed
        self._silent_from_s = now_s + _BOOT_S
        self._causes: dict[str, _Cause] = {}
        self._owes_recovery = False
        self._failures, self._retry_s = 0, -math.inf

    @property
    def fault(self) -> str | None:
        """These words are for the bedside screen. They stay until a message gets through."""
        return f"Push {self._number} fails" if self._failures >= _FAILURES_TO_FAULT else None

    def update(self, state: BedState, now_s: float) -> None:
        """Sends a message if one is due. It may take many seconds."""
        fresh = state.is_fresh(now_s)
        if fresh:
            self._silent_from_s = (state.monotonic_s or now_s) + RING_AFTER_S
        elif now_s < self._silent_from_s:
            return
        paces = _paces(state) if fresh else {_SILENT: _SILENT_PACE}
        for name in paces.keys() | self._causes.keys():
            cause = self._causes.setdefault(name, _Cause())
            cause.messages *= name in paces
        due = [name for name, pace in paces.items() if self._causes[name].is_due(pace, now_s)]
        if now_s < self._retry_s or not (due or (fresh and self._owes_recovery)):
            return
        if self._attempt(self._message(state, fresh, bool(due)), now_s):
            self._owes_recovery = not fresh
            for name in due:
                self._causes[name] = _Cause(now_s, self._causes[name].messages + 1)

    def _attempt(self, message: Message, now_s: float) -> bool:
        if self._send(message):
            self._failures = 0
            return True
        if not self._failures:
            log.warning("Push %d failed, and is tried again.", self._number)
        self._retry_s = now_s + _RETRIES_S[min(self._failures, len(_RETRIES_S) - 1)]
        self._failures += 1
        return False

    def _message(self, state: BedState, fresh: bool, for_a_cause: bool) -> Message:
        notices = [notice.text for notice in state.notices]
        if not fresh:
            words = ["Nobody is being watched. Check on the sleeper", *notices * (state.monotonic_s is None)]
            return Message(f"{self._bed}: NOT RUNNING", ". ".join(words) + ".", "failure")
        bed = f"{self._bed} ({state.source.lower()})" if state.source else self._bed
        body = ". ".join([state.headline, state.advice, *notices, f"As of {state.clock}."])
        if state.sounding:
            kind = "failure" if state.sounding == Priority.HIGH else "warning"
            return Message(f"{bed}: {state.label}", body, kind)
        if for_a_cause:
            return Message(f"{bed}: {', '.join(state.lost_listeners)} stopped listening", body, "warning")
        return Message(f"{bed}: running again", body, "success")


def _paces(state: BedState) -> dict[str, _Pace]:
    alarms = dict.fromkeys(state.causes, _PACES.get(state.sounding, _TECHNICAL_PACE))
    return alarms | {f"listener {name}": _LISTENER_PACE for name in state.lost_listeners}
