"""Measures the gateway's CPU and memory, with three receivers, MQTT, push and the heartbeat. Linux only.

python -m tests.benchmarks.gateway [FRAMES]

A real recorder replays an 8 h night, fast, while its snapshots are kept. Then:
CPU: the gateway follows a recorder that goes on with that night in real time;
memory: with its waits cut a hundredfold, it passes FRAMES of the snapshots on (a real night has 57600).
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.benchmarks.measure import BEDSIDE, cpu_s, peak_mb, resident_mb

WATCH_S = 90
HURRY = 100


def main(frames=57600):
    from tests.benchmarks.screen import replay
    from tests.broker import Broker
    from tests.remote import Gateway, web_service

    with tempfile.TemporaryDirectory() as name, Broker(Path(name)) as broker, web_service() as service:
        replay(folder := Path(name) / "night")
        notify = f"[notify]\nurls = ['json://{service.host}']\nheartbeat_url = 'http://{service.host}'"
        with Gateway(folder, broker.settings + notify) as gateway, ExitStack() as receivers:
            for number in range(3):
                options = gateway.link(), "--device=null", f"--data-dir={name}/{number}"
                receiver = subprocess.Popen([*BEDSIDE, "listen", *options], stdout=subprocess.DEVNULL)
                receivers.callback(receivers.enter_context(receiver).kill)
            cpu(gateway)
            gateway.kill()
            memory(gateway, frames)


def cpu(gateway):
    from tests.recording import recorder_process, snapshot_when
    from tests.remote import slow_clients

    folder, pid = gateway.data_dir, gateway.process.pid
    with recorder_process(folder, "--fast-forward=3m", stderr=subprocess.DEVNULL):
        snapshot_when(
            folder, lambda now: now.vitals.time_s > 180 and now.listeners and now.listeners.listening[2:]
        )
        before_s = cpu_s(pid)
        time.sleep(WATCH_S)
        print(f"{100 * (cpu_s(pid) - before_s) / WATCH_S:.1f} % of a core, {peak_mb(pid):.0f} MB at the most")
        with slow_clients(gateway.port, 100):
            time.sleep(5)
        print(f"With 100 slow strangers: {peak_mb(pid):.0f} MB at the most", flush=True)


def memory(gateway, frames):
    from dataclasses import replace

    from appliance.live.messages import decode_from_recorder
    from appliance.live.server import LiveServer

    lines = (gateway.data_dir.parent / "snapshots").read_bytes().splitlines()
    arguments = [str(frames), "serve", f"--listen=127.0.0.1:{gateway.port}", f"--config={gateway.config}"]
    command = [sys.executable, "-m", __spec__.name, "hurry", *arguments, f"--data-dir={gateway.data_dir}"]
    with (
        LiveServer(gateway.data_dir) as server,
        subprocess.Popen(command, stderr=subprocess.DEVNULL) as child,
    ):
        for snapshot in itertools.cycle(map(decode_from_recorder, lines)):
            if child.poll() is not None:
                return
            server.publish(replace(snapshot, monotonic_s=time.monotonic()))
            time.sleep(0.5 / HURRY)


def hurry(frames, *arguments):
    """Runs the real gateway, as the child process of `memory`."""
    from appliance.remote import mqtt
    from ui.cli import cli
    from ui.gateway import nights, service

    for module, names in (
        (service, ("_TICK_S", "_OUTLET_EVERY_S", "_NIGHTS_EVERY_S")),
        (nights, ("_READ_EVERY_S",)),
        (mqtt, ("PUBLISH_EVERY_S",)),
    ):
        vars(module).update({name: getattr(module, name) / HURRY for name in names})
    worded, counted, sizes_mb = service.bed_state, itertools.count(1), []

    def bed_state(view):
        if (frame := next(counted)) % (frames // 8) == 0:
            sizes_mb.append(f"{resident_mb(os.getpid()):.1f}")
        if frame == frames:
            print(f"Memory after each eighth of {frames} snapshots: {', '.join(sizes_mb)} MB")
            sys.exit()
        return worded(view)

    service.bed_state = bed_state
    cli(arguments)


if __name__ == "__main__":
    if sys.argv[1:2] == ["hurry"]:
        hurry(int(sys.argv[2]), *sys.argv[3:])
    else:
        main(*map(int, sys.argv[1:]))
