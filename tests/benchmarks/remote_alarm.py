"""Measures how soon another room hears of an alarm or a failure, and exits with 1 if a limit is missed.

python -m tests.benchmarks.remote_alarm

It runs the real recorder in real time, the gateway, Mosquitto, and the page in Chromium. Each delay counts
from when the recorder's newest samples were taken, until sound leaves the page.
"""

import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from appliance.analysis.findings import Kind
from appliance.live.client import send
from appliance.live.messages import Action, Request
from appliance.store.folder import night_paths
from tests.broker import Broker
from tests.phone import HOST, Phone, chromium
from tests.recording import events_of, recorder_process
from tests.remote import Gateway, relay, slow_clients, until
from ui.screen.view_state import RecorderClient

BLIP_S = 5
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
    cookie, path = gateway.cookie(), night_paths(gateway.data_dir)[-1]
    gaps = len(events_of(path, Kind.GAP))
    for crowd, count, token in (
        ("alone", 0, ""),
        ("100 slow strangers", 100, ""),
        ("100 slow paired", 100, cookie),
    ):
        with crowded(gateway.port, count, token):
            for _ in range(2):
                until(lambda: not bedside.latest.alarms.sounding)
                alarm_s = sampled_s(until(lambda: (latest := bedside.latest).alarms.sounding and latest))
                report(f"An alarm sounds, {crowd}", phone.hear(alarm_s)[0] - alarm_s, 2)
                send(gateway.data_dir, Request(Action.ACKNOWLEDGE))
                phone.hear_nothing(for_s=2)
    new_gaps = len(events_of(path, Kind.GAP)) - gaps
    print(f"Gaps in the recording meanwhile: {new_gaps}")
    missed.extend(["recording"] * new_gaps)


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
