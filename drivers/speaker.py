"""Plays the alarm sounds through ALSA's `aplay`.

The stream never stops: between sounds it carries silence. So a speaker that is unplugged is noticed at once,
and not at the next alarm, and one that dozes off does not swallow the first pulses.
"""

import fcntl
import math
import os
import select
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Self

from drivers.tones import LOST, RATE_HZ, TEST, TICK_BYTES, TICK_S, samples

_FORMAT = ("--file-type=raw", "--format=S16_LE", "--channels=1", f"--rate={RATE_HZ}", "--buffer-time=400000")
_PIPE_BYTES = 4096  # the least, since all that waits in the pipe delays an alarm
_AHEAD_S = 0.6  # fills the pipe and the card's buffer
_FASTEST = 1.01  # a sound card sets the pace by itself, but ALSA's file device takes all that it is given
_HUNG_S = 5.0
_RETRY_S = 1.0
_NEGLECTED_S = 8.0


class Speaker:
    """Plays the test tone, and then whichever pattern it is told to. It reopens a device that has failed."""

    def __init__(self, device: str) -> None:
        self.fault: str | None = "it has not been opened yet"
        self._device = device
        self._pattern: str | None = None
        self._told_s = math.inf
        self._test_asked = False
        self._tried, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="speaker", daemon=True)

    def __enter__(self) -> Self:
        """Returns when the test tone has been played, or `fault` says why it has not."""
        self.test()
        self._thread.start()
        self._tried.wait()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._thread.join()

    def play(self, pattern: str | None) -> None:
        """Repeats a pattern of drivers.tones until another is given.

        None is silence, and must be given again and again. So if the caller hangs, as on a terminal that
        takes no more output, the speaker rings as for a lost link.
        """
        self._pattern, self._told_s = pattern, time.monotonic()

    def test(self) -> None:
        """Plays the test tone once, as soon as no alarm sounds."""
        self._test_asked = True

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                self.fault = self._play_until_failure()
            except FileNotFoundError:
                self.fault = "aplay is missing. Install alsa-utils"
            except OSError as error:
                self.fault = error.strerror or str(error)
            self._tried.set()
            self._closed.wait(_RETRY_S)

    def _play_until_failure(self) -> str:
        command = ["aplay", "--quiet", f"--device={self._device}", *_FORMAT]
        with (
            tempfile.TemporaryFile("w+", errors="replace") as errors,
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=errors, stderr=errors, start_new_session=True
            ) as player,
        ):
            try:
                assert player.stdin
                self._feed(player.stdin.fileno())
                return "it takes no more sound"
            except BrokenPipeError:
                errors.seek(0)
                return (errors.read().strip().splitlines() or ["aplay has ended"])[-1]
            finally:
                player.kill()

    def _feed(self, pipe: int) -> None:
        held_bytes = fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        proof_ticks = (held_bytes + len(samples(TEST))) // TICK_BYTES  # by then, aplay has taken the tone
        due_s = 0.0
        for count, tick in enumerate(self._ticks()):
            due_s = max(due_s + TICK_S / _FASTEST, time.monotonic() - _AHEAD_S)
            if self._closed.wait(due_s - time.monotonic()) or not select.select([], [pipe], [], _HUNG_S)[1]:
                return
            os.write(pipe, tick)
            if count == proof_ticks:
                self.fault = None
                self._tried.set()

    def _due_pattern(self) -> str | None:
        return self._pattern or (LOST if time.monotonic() - self._told_s > _NEGLECTED_S else None)

    def _ticks(self) -> Iterator[bytes]:
        while True:
            pattern = self._due_pattern()
            if pattern is None and self._test_asked:
                self._test_asked, sound = False, samples(TEST)
            else:
                sound = samples(pattern) if pattern else bytes(TICK_BYTES)
            for start in range(0, len(sound), TICK_BYTES):
                yield sound[start : start + TICK_BYTES]
                if self._due_pattern() != pattern:
                    break
