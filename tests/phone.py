"""Drives the page in real Chromium at the size of a phone, and listens to what it sends to the speaker."""

import time
from contextlib import contextmanager

import pytest

from tests.remote import PATIENCE_S, program, until

HOST = "bedside.test"  # loopback itself would count as secure, unlike an address on a home network
_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--no-proxy-server"),
    "--autoplay-policy=document-user-activation-required",
    f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND",
]
# Taps whatever is connected to the speaker, and notes when it is loud, and at what pitch.
_MICROPHONE = """
window.heard = [];
const connect = AudioNode.prototype.connect, interval = setInterval;
AudioNode.prototype.connect = function (target) {
  if (window.microphone?.context !== this.context) {
    const options = { fftSize: 16384, smoothingTimeConstant: 0 };
    const microphone = window.microphone = new AnalyserNode(this.context, options);
    const wave = new Float32Array(16384), spectrum = new Float32Array(8192);
    interval(() => {
      microphone.getFloatTimeDomainData(wave);
      if (microphone.context.state !== "running" || !wave.some((value) => value > 0.5)) return;
      microphone.getFloatFrequencyData(spectrum);
      const hertz = (spectrum.indexOf(Math.max(...spectrum)) * microphone.context.sampleRate) / 16384;
      heard.push([Date.now() / 1000, hertz]);
    }, 50);
  }
  connect.call(this, microphone);
  return connect.call(this, target);
};
"""


@contextmanager
def chromium():
    path = program("chromium")
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS, timeout=1000 * PATIENCE_S)
        try:
            yield browser
        finally:
            browser.close()


class Phone:
    def __init__(self, browser, size=(390, 750), **options):
        viewport = dict(zip(("width", "height"), size, strict=True))
        self.context = browser.new_context(viewport=viewport, is_mobile=True, has_touch=True, **options)
        self.context.set_default_timeout(1000 * PATIENCE_S)
        self.page, self.errors = self.context.new_page(), []
        self.page.add_init_script(_MICROPHONE)
        self.page.on("pageerror", self._note_error)
        self.page.on("console", lambda said: "Security Policy" in said.text and self._note_error(said.text))

    def _note_error(self, error):
        self.errors.append(error)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.context.close()
        assert not self.errors

    @property
    def text(self):
        return self.page.inner_text("body")

    def see(self, words):
        """Waits for words, and returns all that is on the page at that moment."""
        try:
            return until(lambda: words in (text := self.text) and text)
        except AssertionError:
            raise AssertionError(f"{words!r} is not in {self.text!r}") from None

    def tap(self, words):
        self.page.get_by_role("button", name=words).tap()

    def arm(self):
        """Starts listening, and returns when the test tone is over."""
        self.tap("Start listening")
        self.hear(since_s=0)
        self.hear_nothing()

    def hear(self, since_s):
        """Waits for a sound after a time.time(), and returns its time and its pitch."""
        return until(lambda: self.page.evaluate("since => heard.find(([time]) => time > since)", since_s))

    def last_sound_s(self):
        return self.page.evaluate("heard.length ? heard.at(-1)[0] : 0")

    def hear_nothing(self, for_s=1.0):
        until(lambda: time.time() - self.last_sound_s() > for_s)
