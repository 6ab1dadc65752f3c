"""Decides when the terminal's bell rings.

It rings for alarms if there is no buzzer that works, and always for a silent recorder.
"""

import math

from appliance.alarms.state import Name, Priority
from ui.screen.view_state import ViewState

# A bell has one tone, so only its interval tells how urgent it is.
_EVERY_S = {Priority.HIGH: 1.0, Priority.MEDIUM: 5.0, Priority.TECHNICAL: 15.0}
_SILENT_EVERY_S = 3.0
_BOOT_S = 30.0  # after a boot, the screen may be up this long before the recorder
_SLACK_S = 0.1  # the screen's ticks are not exact


class Bell:
    """Times the bell. A silent recorder cannot be asked to pause its sound, so that pause is kept here."""

    def __init__(self, *, has_buzzer: bool, pause_s: float, now_s: float) -> None:
        self._has_buzzer, self._pause_s = has_buzzer, pause_s
        self._booted_s = now_s + _BOOT_S
        self._rang_s = self._paused_until_s = -math.inf
        self._acknowledged = False

    def due(self, view: ViewState, now_s: float) -> bool:
        """Returns whether to ring now, and if so counts the bell as rung."""
        every_s = self._interval_s(view, now_s)
        if every_s is None or now_s - self._rang_s < every_s - _SLACK_S:
            return False
        self._rang_s = now_s
        return True

    def pause(self, now_s: float) -> None:
        """Pauses the ringing for a silent recorder."""
        self._paused_until_s = now_s + self._pause_s

    def acknowledge(self) -> None:
        """Keeps the bell quiet until the recorder has come back and fallen silent again."""
        self._acknowledged = True

    def paused_s(self, view: ViewState, now_s: float) -> float:
        """Returns for how much longer the sound is paused."""
        if view.snapshot:
            return view.snapshot.alarms.sound_paused_s
        return max(0.0, self._paused_until_s - now_s)

    def _interval_s(self, view: ViewState, now_s: float) -> float | None:
        if view.snapshot is None:
            quiet = self._acknowledged or now_s < max(self._booted_s, self._paused_until_s)
            return None if quiet else _SILENT_EVERY_S
        self._acknowledged, self._booted_s, self._paused_until_s = False, -math.inf, -math.inf
        sounding = view.snapshot.alarms.sounding
        broken = any(alarm.name == Name.ANNUNCIATOR_FAULT for alarm in view.snapshot.alarms.alarms)
        return None if (self._has_buzzer and not broken) or sounding is None else _EVERY_S.get(sounding)
