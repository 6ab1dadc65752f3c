"""Runs a real Mosquitto on loopback, and subscribes to all of it."""

import getpass
import json
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.remote import Server, program, until


class Broker(Server):
    def __init__(self, folder, settings="allow_anonymous true"):
        self._command = [program("mosquitto"), "-c", folder / "mosquitto.conf"]
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._command[-1].write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self.settings = f'[mqtt]\nhost = "127.0.0.1"\nport = {self.port}\nbed = "Attic"\n'

    def start(self):
        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        until(self._accepts)

    def _accepts(self):
        assert self.process.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    @contextmanager
    def subscriber(self):
        subscriber = Subscriber(self.port)
        try:
            yield subscriber
        finally:
            subscriber.client.disconnect()
            subscriber.client.loop_stop()


class Subscriber:
    def __init__(self, port):
        self.messages, self._seen, subscribed = [], 0, []
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self._keep
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()
        until(lambda: subscribed)

    def _keep(self, client, data, message):
        text = message.payload.decode()
        payload = json.loads(text) if text.startswith("{") else text
        leaf = message.topic.rpartition("/")[2]
        self.messages.append(
            SimpleNamespace(
                leaf=leaf, topic=message.topic, payload=payload, retained=message.retain, at_s=time.time()
            )
        )

    def skip(self):
        self._seen = len(self.messages)

    def next(self, leaf, condition=bool):
        """Waits for a message after the last one that was waited for."""

        def find():
            later = enumerate(self.messages[self._seen :], self._seen + 1)
            return next((count for count, m in later if m.leaf == leaf and condition(m.payload)), None)

        self._seen = until(find)
        return self.messages[self._seen - 1]
