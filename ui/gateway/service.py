"""Runs the gateway: it words each snapshot once, and hands it to the page, MQTT, push and the heartbeat.

Whatever can stall has a thread of its own, and judges for itself whether the latest state is still fresh.
"""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Protocol

from appliance.config import Config
from appliance.live.listeners import REPORT_EVERY_S
from appliance.remote.heartbeat import Heartbeat
from appliance.remote.mqtt import MqttPublisher
from appliance.remote.push import Pusher, sender
from appliance.remote.roll_call import RollCall
from appliance.remote.settings import NO_PAGE
from appliance.remote.state import BedState
from appliance.watchdog import Watchdog
from drivers.errors import InputError
from ui.gateway.nights import NightReader
from ui.gateway.site import Site
from ui.gateway.wording import bed_state, breathing_trace
from ui.screen.view_state import RecorderClient, ViewState, ViewStateBuilder
from ui.status.banner import NOT_RUNNING

_TICK_S = 0.1  # the most that the gateway adds to an alarm's delay
_REPEAT_S = 0.7  # without a new snapshot; a little longer than they are apart
_OUTLET_EVERY_S = 0.25
_NIGHTS_EVERY_S = 2.0

log = logging.getLogger(__name__)


class Outlet(Protocol):
    """An outlet passes the state on by one way, and says when it cannot."""

    @property
    def fault(self) -> str | None: ...

    def update(self, state: BedState, now_s: float) -> None: ...


class Gateway:
    """Joins the recorder's socket to everything that leaves the Pi."""

    def __init__(self, config: Config, config_path: Path | None) -> None:
        self._config, self._zone = config, config.zone
        self._view = ViewState(NOT_RUNNING, datetime.now(self._zone))
        self._state = bed_state(self._view)
        self._nights = NightReader(config, config_path)
        self._roll_call = RollCall(config.data_dir)
        self._stopped = threading.Event()

    async def run(self) -> None:
        """Serves until a signal comes."""
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._stopped.set)
        async with AsyncExitStack() as stack:
            stack.callback(self._stopped.set)
            outlets, site = self._outlets(stack), None
            if self._config.serve.listen != NO_PAGE:
                site = Site(self._config, self._roll_call, self._nights.report)
                address = await stack.enter_async_context(site.serving())
                log.info("Serving the page at %s. `bedside pair` lets a device in.", address)
            elif not outlets:
                raise InputError("The page is off, and neither [mqtt] nor [notify] is set. Set one of them.")
            client = stack.enter_context(closing(RecorderClient(self._config.data_dir)))
            client.open()
            for outlet in outlets:
                self._repeat(_OUTLET_EVERY_S, partial(self._update, outlet))
            self._repeat(_NIGHTS_EVERY_S, lambda: self._nights.update(self._view, time.monotonic()))
            self._repeat(REPORT_EVERY_S, partial(self._report, outlets))
            await self._follow(client, site)

    def _outlets(self, stack: AsyncExitStack) -> list[Outlet]:
        mqtt, notify, now_s = self._config.mqtt, self._config.notify, time.monotonic()
        outlets: list[Outlet] = [
            Pusher(sender(url, number), number, mqtt.bed_name, now_s)
            for number, url in enumerate(notify.urls, 1)
        ]
        if notify.heartbeat_url:
            outlets.append(Heartbeat(notify))
        if mqtt.host:
            publisher = MqttPublisher(mqtt, lambda: self._nights.last_night, now_s)
            outlets.append(stack.enter_context(closing(publisher)))
        return outlets

    async def _follow(self, client: RecorderClient, site: Site | None) -> None:
        builder, watchdog, published_s = ViewStateBuilder(self._config.alarms), Watchdog(), 0.0
        watchdog.ready()
        while not self._stopped.is_set():
            await asyncio.sleep(_TICK_S)
            watchdog.progress()
            before, view = self._view, builder.update(client.latest, datetime.now(self._zone))
            if view.snapshot is before.snapshot and time.monotonic() - published_s < _REPEAT_S:
                continue
            if view.problem != before.problem:
                log.info(view.problem or "The recorder is running.")
            self._view, self._state, published_s = view, bed_state(view), time.monotonic()
            if site and view.snapshot:
                site.publish(self._state, trace=breathing_trace(view.snapshot), tonight=self._nights.tonight)
            elif site:
                site.publish(self._state)
        watchdog.stopping()

    def _update(self, outlet: Outlet) -> None:
        outlet.update(self._state, time.monotonic())

    def _report(self, outlets: list[Outlet]) -> None:
        faults = filter(None, (outlet.fault for outlet in outlets))
        self._roll_call.report(". ".join(faults), time.monotonic())

    def _repeat(self, every_s: float, job: Callable[[], None]) -> None:
        """Starts a thread, which outlives any fault of its job."""

        def keep_going() -> None:
            logged = None
            while not self._stopped.wait(every_s):
                try:
                    job()
                except Exception as error:
                    if type(error) is not logged:  # its words are left out, since they may quote a secret
                        log.error("A part of the gateway raised %s, and goes on.", type(error).__name__)
                    logged = type(error)

        threading.Thread(target=keep_going, name="gateway", daemon=True).start()
