"""The page in real Chromium, on an origin that is not secure.

These tests wait patiently. The limits of time are checked on a controlled clock in the stories, and measured
in real time by tests.benchmarks.remote_alarm.
"""

import re
import signal
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import pytest

from appliance.analysis.findings import Code, Kind
from appliance.live.messages import Listeners
from appliance.store.folder import night_paths
from tests.phone import HOST, Phone, chromium
from tests.recording import events_of, recorder_process, snapshot_when
from tests.remote import Gateway, certificate, relay, until
from tests.ui.examples import EXAMPLES, NO_BREATHING, snapshot
from tests.ui.fake_recorder import recorder
from tests.ui.screen.nights import write_night
from tests.watches import CALM, HIGH, STORIES, expected

PLAY_STORY = """async (story) => {
  const watch = new (await import("/watch.js")).Watch(0), seen = [];
  for (const [time, step] of story) {
    if (typeof step === "string") watch[step](time);
    else if (!Array.isArray(step)) watch.hear(step, time);
    else seen.push(step.length ? [watch.view(time).label, watch.sound(time)] : watch.nextSound(time));
  }
  return seen;
}"""
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def phone(browser):
    with Phone(browser) as phone:
        yield phone


def assert_rings_and_recovers(phone, word, cut, mend):
    cut()
    text = phone.see(word)
    assert "no data" in text
    assert not re.search(r"\d", re.sub(r"Last heard at \S+|Silence this.*", "", text))
    phone.hear(time.time())
    mend()
    phone.see("Listening. Keep")
    phone.see("a minute")
    phone.hear_nothing()


def test_a_night_with_the_real_recorder(phone, tmp_path):
    with Gateway(tmp_path) as gateway, relay(gateway.port) as wifi:
        with recorder_process(tmp_path, "--scenario=healthy", "--fast-forward=60s") as real:
            snapshot_when(tmp_path, lambda snapshot: snapshot.vitals.time_s > 60)
            phone.page.goto(gateway.link("Anna", HOST, wifi.port))
            assert "cannot keep the screen on" in phone.see("Breathing normally")
            assert (phone.page.evaluate("isSecureContext"), "#" in phone.page.url) == (False, False)
            phone.arm()
            snapshot_when(tmp_path, lambda snapshot: snapshot.listeners == Listeners(("Anna",)))
            freeze, thaw = (lambda n=n: real.send_signal(n) for n in (signal.SIGSTOP, signal.SIGCONT))
            assert_rings_and_recovers(phone, "NOT RUNNING", freeze, thaw)
            assert_rings_and_recovers(phone, "NO CONNECTION", gateway.kill, gateway.start)
            hang, release = (lambda on=on: setattr(wifi, "hung", on) for on in (True, False))
            assert_rings_and_recovers(phone, "NO CONNECTION", hang, release)
        with recorder_process(tmp_path, "--scenario=emergency", "--fast-forward=185s"):
            phone.see("NO PULSE")
            assert phone.hear(time.time() + 0.5)[1] == pytest.approx(520, abs=5)
            snapshot_when(tmp_path, lambda snapshot: snapshot.listeners == Listeners(("Anna",)))
            phone.page.close()
            snapshot_when(tmp_path, lambda snapshot: snapshot.listeners.lost == ("Anna",))
            path = night_paths(tmp_path)[-1]
            until(lambda: Code.LISTENER_LOST in [event.code for event in events_of(path, Kind.SYSTEM)])


def test_the_buttons(phone, tmp_path):
    with closing(sqlite3.connect(write_night(tmp_path, waveforms=False))) as night, night:
        night.execute("UPDATE minutes SET irregular = 1 WHERE periodic")
    example, received = [replace(snapshot(replace(NO_BREATHING, message=MARKUP), sounding="high"))], []
    with (
        recorder(tmp_path, lambda: replace(example[0], monotonic_s=time.monotonic() + 1e6)) as server,
        Gateway(tmp_path, f'sleeper.name = "{MARKUP}"') as gateway,
    ):
        phone.page.goto(f"http://{HOST}:{gateway.port}/")
        assert "img" not in phone.see("NOT PAIRED")
        phone.page.goto(gateway.link("Anna", HOST))
        assert phone.see("of 4 h 56 min analysed").count(MARKUP) == 2
        heights = phone.page.eval_on_selector_all("#marks .bar", "bars => bars.map(bar => bar.offsetHeight)")
        assert len(set(heights)) == 3  # even, and periodic with and without pauses
        assert "Irregular pulse" in phone.text
        assert ("Not listening" in phone.text, phone.last_sound_s()) == (True, 0)
        phone.tap("Start listening")
        phone.tap("Silence this device for 2:00")
        phone.see("Silenced for")
        phone.hear_nothing(for_s=3)
        example[0] = replace(snapshot(), alarms=replace(EXAMPLES["no-heartbeat"]().alarms, sounding="high"))
        phone.hear(time.time())
        with phone.page.expect_download() as download:
            phone.tap("Last night's PDF")
        assert download.value.suggested_filename == "bedside-2026-03-14.pdf"
        assert download.value.path().read_bytes().startswith(b"%PDF")
        for mishap in ("context.suspend()", "Object.defineProperty(context, 'currentTime', { value: 1 })"):
            phone.page.evaluate(f"() => {{ const context = microphone.context; {mishap} }}")
            phone.see("The browser has stopped the sound")
            phone.tap("Start listening")
            phone.hear(time.time() + 2)
        while "Not listening" not in phone.text:  # the second tap must come within seconds of the first
            phone.page.tap("#stop")
        phone.hear_nothing(for_s=3)
        until(lambda: received.extend(server.requests()) or any(each.signed_off for each in received))
        gateway.devices.revoke("Anna")
        assert "analysed" not in phone.see("NOT PAIRED")


def test_a_lost_link_rings_even_when_no_timer_runs(phone, tmp_path):
    """A browser all but stops the timers of a page that is out of sight."""
    with recorder(tmp_path, snapshot), Gateway(tmp_path) as gateway:
        phone.page.add_init_script(
            "const every = setInterval; setInterval = (job, ms) => every(() => window.dozing || job(), ms)"
        )
        phone.page.goto(gateway.link(host=HOST))
        phone.see("BREATHING")
        phone.arm()
        phone.page.evaluate("window.dozing = true; window.setTimeout = () => {}")
    phone.hear(time.time() + 1)
    assert "NO CONNECTION" not in phone.text  # so no script has noticed


def test_with_a_certificate_it_asks_to_stay_awake(browser, tmp_path):
    public, key = certificate(tmp_path)
    with (
        recorder(tmp_path, snapshot),
        Gateway(tmp_path, f'serve.certificate = "{public}"\nserve.key = "{key}"') as gateway,
        Phone(browser, ignore_https_errors=True, permissions=["screen-wake-lock"]) as phone,
    ):
        phone.page.goto(gateway.link(host=HOST).replace("http", "https", 1))
        phone.see("BREATHING")
        phone.arm()
        until(lambda: "cannot keep the screen on" not in phone.text)


def test_the_stories(phone, tmp_path):
    with Gateway(tmp_path) as gateway:
        phone.page.goto(f"http://{HOST}:{gateway.port}/")
        for name, story in STORIES.items():
            assert phone.page.evaluate(
                PLAY_STORY, [[t, list(s) if isinstance(s, tuple) else s] for t, s in story]
            ) == expected(story), name
        ahead = [[0, CALM], [1, []], [2, HIGH], [2, []], [2, "silence"], [3, []], [11, "silence"], [12, []]]
        assert phone.page.evaluate(PLAY_STORY, ahead) == [
            ["lost", 8],
            ["high", 2],
            ["high", 10],
            ["high", 131],
        ]
