"""Runs the real gateway, and its counterparts, all on loopback."""

import http.client
import http.server
import json
import select
import shutil
import socket
import subprocess
import threading
import time
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from appliance.alarms.settings import AlarmSettings
from appliance.remote.devices import Devices
from appliance.remote.folder import address_path
from tests.benchmarks.measure import BEDSIDE
from ui.gateway.wording import bed_state
from ui.screen.view_state import ViewStateBuilder

PATIENCE_S = 120  # it only ends a test that has failed


def until(condition, patience_s=PATIENCE_S):
    """Waits for a true value, and returns it."""
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "It never happened."
        time.sleep(0.03)
    return value


def program(name):
    """Returns the path of a program, or skips the test."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or pytest.skip(f"needs {name}")


def state_of(latest):
    """Words a snapshot, or the reason why there is none, as the gateway does."""
    return bed_state(ViewStateBuilder(AlarmSettings()).update(latest, datetime.now(UTC)))


class Server:
    """A subclass's `start` sets `process`, which is killed when the block ends."""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()


class Gateway(Server):
    """Runs `bedside serve`, on the same port each time."""

    def __init__(self, data_dir, settings=""):
        data_dir.mkdir(exist_ok=True)
        self.data_dir, self.port, self.devices = data_dir, 0, Devices(data_dir)
        self.config, self.log = data_dir / "config.toml", data_dir / "gateway.log"
        self.config.write_text(f'time_zone = "UTC"\nserve.names = ["bedside.test"]\n{settings}')

    def start(self):
        address = address_path(self.data_dir)
        address.unlink(missing_ok=True)
        options = f"--listen=127.0.0.1:{self.port}", f"--data-dir={self.data_dir}", f"--config={self.config}"
        with self.log.open("a") as log:
            self.process = subprocess.Popen([*BEDSIDE, "serve", *options], stderr=log)
        until(lambda: address.exists() or self.process.poll() is not None)
        assert address.exists(), self.log.read_text()
        self.port = int(address.read_text().rpartition(":")[2])

    def link(self, name=None, host="127.0.0.1", port=None):
        return f"http://{host}:{port or self.port}/#{self.devices.invite(name)[1]}"

    def cookie(self, name=None):
        return f"bedside-{self.port}={self.devices.pair(self.devices.invite(name)[1])}"

    def ask(self, path, body=None, source="127.0.0.1", **headers):
        """Makes one request, which is a POST if it has a body."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE_S, (source, 0))) as client:
            content = json.dumps(body) if isinstance(body, dict) else body
            client.request("GET" if body is None else "POST", path, content, headers)
            response = client.getresponse()
            return SimpleNamespace(status=response.status, headers=response.headers, body=response.read())

    def state(self, cookie, **said):
        return json.loads(self.ask("/state", said, Cookie=cookie).body)


@contextmanager
def relay(port):
    """Stands in for the Wi-Fi. While `hung` is set, it passes nothing on and closes nothing."""
    listener, others = socket.create_server(("127.0.0.1", 0)), {}
    wifi = SimpleNamespace(port=listener.getsockname()[1], hung=False, closed=False)

    def pass_on(end):
        with suppress(OSError):
            if content := end.recv(65536):
                return others[end].sendall(content)
        others.pop(others[end]).close()
        return others.pop(end).close()

    def run():
        while not wifi.closed:
            for end in select.select([] if wifi.hung else [listener, *others], [], [], 0.05)[0]:
                if end is listener:
                    near, _ = listener.accept()
                    try:
                        far = socket.create_connection(("127.0.0.1", port))
                        others.update({near: far, far: near})
                    except OSError:
                        near.close()
                elif end in others:
                    pass_on(end)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield wifi
    finally:
        wifi.closed = True
        thread.join()
        for end in (listener, *others):
            end.close()


@contextmanager
def slow_clients(port, count, cookie=""):
    """Opens connections that send nothing, half a request, half a body, or requests that they never read."""
    head = f"Host: 127.0.0.1\r\nCookie: {cookie}\r\n"
    openings = [
        "",
        f"POST /state HTTP/1.1\r\n{head}",
        f"POST /state HTTP/1.1\r\n{head}Content-Length: 100\r\n\r\n{{",
        f"GET /sounds/technical HTTP/1.1\r\n{head}\r\n" * 20,
    ]
    clients = []
    try:
        for index in range(count):
            clients.append(socket.create_connection(("127.0.0.1", port)))
            clients[-1].sendall(openings[index % len(openings)].encode())
        yield clients
    finally:
        for client in clients:
            client.close()


@contextmanager
def web_service():
    """Stands in for a push or heartbeat service. It keeps each request, and answers with `status`."""
    service = SimpleNamespace(status=200, requests=[])

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            service.requests.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            self.send_response(service.status)
            self.end_headers()

        do_POST = do_GET  # noqa: N815

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        service.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield service
        finally:
            server.shutdown()


def certificate(folder):
    """Returns a self-signed certificate for loopback, and its key."""
    public, key = folder / "certificate.pem", folder / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=bedside.test"
    names = "subjectAltName=IP:127.0.0.1,DNS:bedside.test"
    command = [program("openssl"), *options.split(), "-addext", names, "-out", public, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return public, key
