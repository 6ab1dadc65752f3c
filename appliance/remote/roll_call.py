"""Tells the recorder which devices the gateway has just heard listening. It is all that goes that way."""

import threading
from pathlib import Path

from appliance.live.client import send
from appliance.live.listeners import REPORT_EVERY_S
from appliance.live.messages import MOST_LISTENERS, Action, Request
from drivers.errors import BedsideError

_RECENT_S = 1.5 * REPORT_EVERY_S


class RollCall:
    """Gathers the devices' answers on one thread, and reports them on another."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._answers: dict[str, tuple[bool, float]] = {}  # by name: whether it listens, and when it said so
        self._lock = threading.Lock()

    def hear(self, name: str, listening: bool, now_s: float) -> None:
        """Notes that a device is listening, or that it signs off."""
        with self._lock:
            self._answers[name] = listening, now_s

    def report(self, fault: str, now_s: float) -> None:
        """Sends one report. A signing off is kept until the recorder has taken it."""
        with self._lock:
            answers = dict(list(self._answers.items())[:MOST_LISTENERS])
        listening = tuple(name for name, (on, at_s) in answers.items() if on and now_s - at_s <= _RECENT_S)
        signed_off = tuple(name for name, (on, _) in answers.items() if not on)
        try:
            send(self._data_dir, Request(Action.LISTENERS, fault, listening, signed_off))
        except BedsideError:
            return  # every listener is being told that the recorder is silent
        with self._lock:
            self._answers = {name: new for name, new in self._answers.items() if new != answers.get(name)}
