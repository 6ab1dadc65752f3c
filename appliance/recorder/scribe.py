"""Carries entries to the disk, so that a card that is slow, full or read-only never holds up an alarm."""

import logging
import queue
import sqlite3
import threading
import time
from collections import deque
from typing import Self

from appliance.analysis.findings import Event, Findings, Kind
from appliance.recorder.filing import Filing, Position
from appliance.recorder.take import Entry
from appliance.store.header import Run
from drivers.errors import BedsideError

BACKLOG_S = 1800.0  # of samples that wait in memory for the disk: 11 MB. Minutes and events wait for ever
_STALLED_S = 30.0  # a cheap card can take some seconds over one write
_LOST = "samples and beats were lost: the disk could not be written"

log = logging.getLogger(__name__)


class Scribe:
    """With `background`, `put` never waits. Without it, a source faster than the disk is held back."""

    def __init__(self, filing: Filing, *, background: bool) -> None:
        self._filing = filing
        self._backlog: deque[Entry] = deque()
        self._inbox: queue.SimpleQueue[Entry | None] = queue.SimpleQueue()
        self._failure: str | None = None
        self._busy_since_s: float | None = None
        self._thread = threading.Thread(target=self._work, name="scribe") if background else None
        if self._thread:
            self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if self._thread:
            self._inbox.put(None)
            self._thread.join()
        self._filing.close()
        if self._backlog and kind is None:
            raise BedsideError(
                f"The end of the recording is lost. {self._failure}. Free space or replace the card."
            )

    @property
    def fault(self) -> str | None:
        busy_since_s = self._busy_since_s
        if busy_since_s is not None and time.monotonic() - busy_since_s > _STALLED_S:
            return "Not saving: the disk does not answer"
        return self._failure or self._filing.warning

    def position(self, run: Run) -> Position | None:
        """None until the run's first entry is stored."""
        position = self._filing.position
        return position if position and position.anchor is run.anchor else None

    def put(self, entry: Entry) -> None:
        if self._thread:
            self._inbox.put(entry)
        else:
            self._write(entry)

    def _work(self) -> None:
        while entry := self._inbox.get():
            self._busy_since_s = time.monotonic()
            self._write(entry)
            self._busy_since_s = None

    def _write(self, entry: Entry) -> None:
        self._backlog.append(entry)
        try:
            while self._backlog:
                self._filing.write(self._backlog[0])
                self._backlog.popleft()
        except Exception as error:
            expected = isinstance(error, OSError | sqlite3.Error | BedsideError)
            if self._failure is None:
                log.error("Cannot write the night: %s", error, exc_info=not expected)
            self._failure = f"Not saving: {getattr(error, 'strerror', None) or error}"
            self._thin_backlog()
        else:
            if self._failure:
                log.warning("The night is being written again.")
            self._failure = None

    def _thin_backlog(self) -> None:
        waiting_s = sum(entry.run.end_s - entry.since_s for entry in self._backlog)
        thinned: deque[Entry] = deque()
        while waiting_s > BACKLOG_S:
            entry = self._backlog.popleft()
            waiting_s -= entry.run.end_s - entry.since_s
            if not thinned or thinned[-1].run.anchor is not entry.run.anchor:
                thinned.append(Entry(entry.run, entry.since_s))
            kept = thinned[-1]
            kept.run = entry.run
            lost = Event(kept.since_s, kept.run.end_s - kept.since_s, Kind.GAP, _LOST)
            kept.findings.extend(
                Findings(minutes=entry.findings.minutes, events=[*entry.findings.events, lost])
            )
        self._backlog.extendleft(reversed(thinned))
