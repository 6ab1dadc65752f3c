import os
import socket
import sys
import tempfile
import uuid
from contextlib import suppress

import pytest

from appliance.watchdog import Watchdog
from tests.recording import recorder_process


@pytest.fixture(params=["path", "abstract"] if sys.platform == "linux" else ["path"])
def manager(request, monkeypatch):
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
    ):
        address = f"{folder}/notify" if request.param == "path" else f"@bedside-{uuid.uuid4()}"
        listener.bind(address.replace("@", "\0"))
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", address)
        monkeypatch.setenv("WATCHDOG_USEC", "20000000")
        monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
        yield listener


def heard(manager):
    messages = []
    with suppress(BlockingIOError):
        while True:
            messages.append(manager.recv(100).decode())
    return messages


def test_a_life(manager):
    watchdog = Watchdog(clock=iter(range(12)).__next__)
    watchdog.ready()
    for _ in range(12):
        watchdog.progress()
    watchdog.stopping()
    assert heard(manager) == ["READY=1", *["WATCHDOG=1"] * 3, "STOPPING=1"]


@pytest.mark.parametrize(("name", "value"), [("WATCHDOG_PID", "0"), ("WATCHDOG_USEC", "soon")])
def test_no_pings_unless_we_are_watched(manager, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    Watchdog().progress()
    assert heard(manager) == []


def test_a_manager_that_is_deaf_or_gone_holds_nothing_up(manager):
    watchdog = Watchdog(clock=iter(range(0, 10**6, 10)).__next__)
    for _ in range(5000):
        watchdog.progress()
    assert 0 < len(heard(manager)) < 5000
    manager.close()
    watchdog.stopping()


@pytest.mark.parametrize("manager", ["path"], indirect=True)
def test_the_real_recorder_reports_its_life(manager, monkeypatch, tmp_path):
    monkeypatch.delenv("WATCHDOG_PID")
    manager.settimeout(120)
    with recorder_process(tmp_path) as process:
        assert [manager.recv(100), manager.recv(100)] == [b"READY=1", b"WATCHDOG=1"]
        process.terminate()
        assert process.wait() == 0
    manager.setblocking(False)
    assert heard(manager)[-1] == "STOPPING=1"


def test_outside_a_service_nothing_is_sent(manager, monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET")
    Watchdog().ready()
    assert heard(manager) == []
