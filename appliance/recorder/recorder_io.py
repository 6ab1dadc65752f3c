"""Connects the recorder to people and to the machine: socket, buzzer, button, power, signals and systemd."""

import dataclasses
import logging
import signal
import time
from contextlib import ExitStack
from typing import Self

from appliance.alarms.state import AlarmState, MonitorFault
from appliance.config import Config
from appliance.live.messages import Action, Request, Snapshot
from appliance.live.server import LiveServer
from appliance.recorder.power_watch import PowerWatch
from appliance.watchdog import Watchdog
from drivers.annunciator import Annunciator

_LISTEN_AGAIN_S = 10.0  # between attempts to make the socket, on a disk that refused it

log = logging.getLogger(__name__)


class RecorderIO:
    """Owns the live socket, the annunciator, the watch on the power, the signal handlers and the watchdog."""

    def __init__(self, config: Config, *, watch_power: bool = False) -> None:
        self._data_dir = config.data_dir
        self._watchdog = Watchdog()
        self._server: LiveServer | None = None
        self._tried_s: float | None = None
        self._ready = False
        self.asked_to_stop = False
        self._logged_faults: dict[str, str] = {}
        with ExitStack() as stack:
            pins = dataclasses.asdict(config.annunciator)
            self._annunciator = stack.enter_context(Annunciator(**pins, gpio_chip=config.chip.gpio_chip))
            self._power = stack.enter_context(PowerWatch()) if watch_power else PowerWatch()
            for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    stack.callback(signal.signal, number, signal.signal(number, self._stop))
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._watchdog.stopping()
        self._stack.close()

    def requests(self) -> list[Request]:
        """Returns the button presses and socket requests that came since the last call."""
        pressed = [Request(Action.ACKNOWLEDGE)] if self._annunciator.was_pressed() else []
        return pressed + list(self._server.requests() if self._server else ())

    def faults(self) -> dict[MonitorFault, str]:
        """Returns the messages for what is wrong with the power and the annunciator."""
        faults, broken = self._power.faults(), self._annunciator.faults()
        for part, cause in broken.items():
            if cause != self._logged_faults.get(part):
                log.error("The %s does not work. Recording goes on. %s", part, cause)
        self._logged_faults = broken
        if broken:
            verb = "does" if len(broken) == 1 else "do"
            faults[MonitorFault.ANNUNCIATOR] = f"The {' and '.join(broken)} {verb} not work"
        return faults

    def announce(self, state: AlarmState) -> None:
        """Sets the buzzer and the LED to the state of the alarms."""
        self._annunciator.show(state.alarms[0].priority if state.alarms else None, state.sounding)

    def publish(self, snapshot: Snapshot) -> None:
        """Sends a snapshot to the socket's clients."""
        if server := self._server or self._listen():
            server.publish(snapshot)

    def report_progress(self) -> None:
        """Tells systemd that another block has been handled."""
        if not self._ready:
            self._watchdog.ready()
            self._ready = True
        self._watchdog.progress()

    def _listen(self) -> LiveServer | None:
        """Tries now and then to make the socket. Failing at that must not silence the buzzer too."""
        if self._tried_s is None or time.monotonic() - self._tried_s > _LISTEN_AGAIN_S:
            try:
                self._server = self._stack.enter_context(LiveServer(self._data_dir))
            except OSError as error:
                if self._tried_s is None:
                    log.error("No screen can connect: cannot make a socket in %s: %s", self._data_dir, error)
            self._tried_s = time.monotonic()
        return self._server

    def _stop(self, *signal_and_frame: object) -> None:
        self.asked_to_stop = True
