"""Publishes the bed's state to an MQTT broker. It takes no commands.

Only the description is retained, and nothing is queued, since old state would pass for the present.
"""

import json
import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from appliance.remote.home_assistant import STATUS_TOPIC, Topics, discovery_payload, state_payload
from appliance.remote.settings import MqttSettings
from appliance.remote.state import BedState
from appliance.summary import Summary
from drivers.errors import InputError

PUBLISH_EVERY_S = 5.0  # and at once when the large word or the sound changes
_KEEPALIVE_S = 10  # the broker sends the will after one and a half to two of these
_RECONNECT_S = (1, 5)
_FAULT_AFTER_S = 30.0  # outlasts a restart of the broker
_GOODBYE_S, _TEST_S = 1.0, 10.0

log = logging.getLogger(__name__)


class MqttPublisher:
    """Keeps a connection to the broker on paho's thread, and publishes what `update` is given."""

    def __init__(
        self, settings: MqttSettings, last_night: Callable[[], Summary | None], now_s: float
    ) -> None:
        self.fault: str | None = None
        self._topics, self._last_night = Topics(settings.bed_name), last_night
        self._published: object = None
        self._published_s, self._connected_s = -math.inf, now_s
        self._logged = ""
        client = self._client = _client(settings, f"bedside-{self._topics.bed_id}")
        client.will_set(self._topics.of("availability"), "offline", qos=1)
        client.reconnect_delay_set(*_RECONNECT_S)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._log("cannot connect. `bedside doctor --send-test` says why")
        client.connect_async(*_address(settings), _KEEPALIVE_S)
        client.loop_start()

    def update(self, state: BedState, now_s: float) -> None:
        """Publishes the state if that is due. The bed is available only while the state is fresh."""
        if not self._client.is_connected():
            self.fault = "MQTT is not connected" if now_s - self._connected_s > _FAULT_AFTER_S else None
            return
        self.fault, self._connected_s = None, now_s
        fresh = state.is_fresh(now_s)
        gist = fresh, state.label, state.alarm, state.sounding, state.causes
        if gist == self._published and now_s - self._published_s < PUBLISH_EVERY_S:
            return
        self._published, self._published_s = gist, now_s
        # In this order, no subscriber ever holds an old state together with "online".
        if not fresh:
            self._client.publish(self._topics.of("availability"), "offline")
        if fresh or state.monotonic_s is None:
            payload = state_payload(state, self._last_night())
            self._client.publish(self._topics.of("state"), json.dumps(payload))
        if fresh:
            self._client.publish(self._topics.of("availability"), "online")

    def close(self) -> None:
        """Says "offline", since a broker sends no will after a proper disconnection."""
        with suppress(RuntimeError, ValueError):  # not connected
            self._client.publish(self._topics.of("availability"), "offline").wait_for_publish(_GOODBYE_S)
        self._client.disconnect()

    def _on_connect(self, client: Client, data: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._log(f"the broker refuses: {reason}" if reason.is_failure else "connected")
        if not reason.is_failure:
            client.subscribe(STATUS_TOPIC)
            self._describe()

    def _on_message(self, client: Client, data: Any, message: MQTTMessage) -> None:
        if message.payload == b"online":  # Home Assistant has restarted
            self._describe()

    def _describe(self) -> None:
        self._client.publish(self._topics.discovery, json.dumps(discovery_payload(self._topics)), retain=True)
        self._published = None

    def _log(self, news: str) -> None:
        if news != self._logged:
            self._logged = news
            log.info("MQTT: %s.", news)


def send_test(settings: MqttSettings) -> str | None:
    """Publishes on the bed's topic "test" and waits for it to come back. It returns None, or why not."""
    topic, client = Topics(settings.bed_name).of("test"), _client(settings, "")
    ended, problems = threading.Event(), list[str | None]()

    def end(problem: str | None) -> None:
        problems.append(problem)
        ended.set()

    def on_connect(client: Client, data: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason.is_failure:
            end(f"the broker refuses: {reason}")
        else:
            client.subscribe(topic)
            client.publish(topic, "This is a test.")

    client.on_connect = on_connect
    client.on_message = lambda *_: end(None)
    client.on_disconnect = lambda *_: end("the broker closed the connection")
    try:
        client.connect(*_address(settings))
    except OSError as error:
        return error.strerror or str(error)
    client.loop_start()
    ended.wait(_TEST_S)
    end(f"the message on {topic} did not come back")
    client.disconnect()
    client.loop_stop()
    return problems[0]


def _address(settings: MqttSettings) -> tuple[str, int]:
    return settings.host.strip("[]"), settings.port or (8883 if settings.tls else 1883)


def _client(settings: MqttSettings, client_id: str) -> Client:
    client = Client(CallbackAPIVersion.VERSION2, client_id)
    if settings.username:
        client.username_pw_set(settings.username, _password(settings))
    if settings.tls:
        client.tls_set()  # the broker's certificate is checked against the system's authorities
    return client


def _password(settings: MqttSettings) -> str | None:
    """No error quotes the path, in whose place someone may have put the password itself."""
    if not (path := settings.password_file):
        return None
    try:
        with path.open(encoding="utf-8-sig") as file:
            return file.readline(4096).rstrip("\r\n")
    except OSError as error:
        raise InputError(f"Cannot read the file that mqtt.password_file names: {error.strerror}.") from None
    except UnicodeError:
        raise InputError("The file that mqtt.password_file names is not UTF-8. Save it as such.") from None
