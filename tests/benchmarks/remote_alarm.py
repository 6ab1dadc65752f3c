"""Measures how soon another room hears of an alarm or a failure, and exits with 1 if a limit is missed.

python -m tests.benchmarks.remote_alarm

It runs the real recorder in real time, the gateway, Mosquitto, and the page in Chromium. Each delay counts
from when the recorder's newest samples were taken, until sound leaves the page.
"""

import itertools
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from appliance.live.client import send, snapshots
from appliance.live.messages import Action, Request
from drivers.pacing import BLOCK_EVERY_S
from tests.broker import Broker
from tests.phone import HOST, Phone, chromium
from tests.recording import recorder_process
from tests.remote import PATIENCE_S, Gateway, relay, slow_clients, until
from ui.screen.view_state import RecorderClient

BLIP_S = 5
TRIALS = 3
missed = []


def report(what, delay_s, limit_s):
    print(f"{what}: {delay_s:.2f} s, of {limit_s} s", flush=True)
    missed.extend([what] * (delay_s > limit_s))


def sampled_s(snapshot):
    return time.time() - snapshot.age_s


def main():
    with (
        tempfile.TemporaryDirectory() as name,
        Broker(folder := Path(name)) as broker,
        broker.subscriber() as home,
        Gateway(folder, f"alarms.sound_pause_s = 10\n{broker.settings}") as gateway,
        relay(gateway.port) as wifi,
        closing(RecorderClient(folder)) as bedside,
        chromium() as browser,
        Phone(browser) as phone,
    ):
        bedside.open()
        recording = partial(recorder_process, folder, f"--config={gateway.config}", stderr=subprocess.DEVNULL)
        phone.page.goto(gateway.link(host=HOST, port=wifi.port))
        with recording("--scenario=healthy", "--fast-forward=60s") as recorder:
            phone.see("Breathing normally")
            phone.arm()
            failures(phone, bedside, recorder, gateway, wifi, home)
        phone.see("NOT RUNNING")
        with recording("--scenario=emergency", "--fast-forward=170s"):
            until(lambda: not isinstance(bedside.latest, str) and bedside.latest.vitals.time_s > 172)
            alarms(phone, bedside, gateway)
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)


def failures(phone, bedside, recorder, gateway, wifi, home):
    hang = partial(setattr, wifi, "hung")
    signalled = (partial(recorder.send_signal, number) for number in (signal.SIGSTOP, signal.SIGCONT))
    for what, word, cut, mend in (
        ("A frozen recorder", "NOT RUNNING", *signalled),
        ("A killed gateway", "NO CONNECTION", gateway.kill, gateway.start),
        ("A hung connection", "NO CONNECTION", partial(hang, True), partial(hang, False)),
    ):
        home.skip()
        until(lambda: 0.3 < bedside.latest.age_s < 0.45)  # the page has the newest snapshot
        last_s = sampled_s(bedside.latest)
        cut()
        phone.see(word)
        report(f"{what} shows {word}", time.time() - last_s, 10)
        report(f"{what} rings", phone.hear(last_s)[0] - last_s, 10)
        if cut != gateway.kill and not wifi.hung:
            offline = home.next("availability", "offline".__eq__)
            report(f"{what} is unavailable over MQTT", offline.at_s - last_s, 30)
        mend()
        mended_s = time.time()
        phone.see("a minute")
        print(f"{what} recovers {time.time() - mended_s:.2f} s after its end")
        phone.hear_nothing(for_s=5)
    before_s = phone.last_sound_s()
    for _ in range(3):
        hang(True)
        time.sleep(BLIP_S)
        hang(False)
        time.sleep(5)
    rang = phone.last_sound_s() > before_s
    print(f"Three blips of {BLIP_S} s:", "RANG" if rang else "silent")
    missed.extend(["blips"] * rang)


def alarms(phone, bedside, gateway):
    """An acknowledged alarm sounds again after 10 s, which gives one trial after another."""

    def all_quiet():
        if bedside.latest.alarms.sounding:
            send(gateway.data_dir, Request(Action.ACKNOWLEDGE))
            return time.sleep(2)
        return time.time() - phone.last_sound_s() > 1

    cookie = gateway.cookie()
    for crowd, count, token in (
        ("alone", 0, ""),
        ("100 slow strangers", 100, ""),
        ("100 slow paired", 100, cookie),
    ):
        with crowded(gateway.port, count, token), lateness(gateway.data_dir) as late_s:
            for _ in range(TRIALS):
                until(all_quiet)
                alarm_s = sampled_s(until(lambda: (latest := bedside.latest).alarms.sounding and latest))
                report(f"An alarm sounds, {crowd}", phone.hear(alarm_s)[0] - alarm_s, 2)
        report(f"The latest of the recorder's {len(late_s)} blocks, {crowd}", max(late_s), BLOCK_EVERY_S)


@contextmanager
def lateness(data_dir):
    """Gives how long after its samples each snapshot came. The simulator catches up, so it leaves no gap."""
    late_s, ended = [], threading.Event()

    def watch():
        new = itertools.islice(snapshots(data_dir, PATIENCE_S), 1, None)
        late_s.extend(each.age_s for each in itertools.takewhile(lambda _: not ended.is_set(), new))

    (thread := threading.Thread(target=watch)).start()
    try:
        yield late_s
    finally:
        ended.set()
        thread.join()


@contextmanager
def crowded(port, count, cookie):
    """Opens the clients anew every 3 s, since the gateway drops them."""
    ended = threading.Event()

    def crowd():
        while not ended.is_set():
            with slow_clients(port, count, cookie):
                ended.wait(3)

    (thread := threading.Thread(target=crowd)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


if __name__ == "__main__":
    main()
