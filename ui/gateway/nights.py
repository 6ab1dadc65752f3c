"""Reads the night files for the gateway: tonight's strip, and last night's figures and report."""

import dataclasses
import math
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from appliance.config import Config
from appliance.history import summary_of
from appliance.store.folder import find_nights
from appliance.store.night import Night
from appliance.summary import Summary
from drivers.errors import BedsideError
from ui.exporting import export
from ui.screen.drawing.timeline import NightTimeline, legend
from ui.screen.night_data import last_night, read_night_data
from ui.screen.phrases import figures
from ui.screen.view_state import ViewState

_READ_EVERY_S = 60.0  # the night file gains one minute in that time
_STRIP_CELLS = 40  # each holds a letter, across a phone
_LEGEND_CELLS = 1000  # the page wraps it
_REPORT_KEPT_S = 300.0  # so that no number of requests keeps the Pi drawing reports


class NightReader:
    """Holds what was last read. Its methods are slow, so they are called on threads."""

    def __init__(self, config: Config, config_path: Path | None) -> None:
        self.tonight: dict[str, Any] | None = None
        self.last_night: Summary | None = None
        self._config, self._config_path = config, config_path
        self._running: str | None = None
        self._read_s = self._reported_s = -math.inf
        self._report = "", b""

    def update(self, view: ViewState, now_s: float) -> None:
        """Reads the files once a minute, and when the recorder has begun another."""
        running = view.snapshot.night if view.snapshot else self._running
        if running == self._running and now_s - self._read_s < _READ_EVERY_S:
            return
        self._running, self._read_s = running, now_s
        try:
            self.tonight = _strip(self._config.data_dir / running) if running else None
        except BedsideError:
            self.tonight = None
        try:
            self.last_night = self._last_summary()
        except BedsideError:
            self.last_night = None

    def report(self) -> tuple[str, bytes]:
        """Returns the name and content of last night's PDF, which another process draws."""
        if time.monotonic() - self._reported_s > _REPORT_KEPT_S:
            with tempfile.TemporaryDirectory() as scratch:
                only_pdf = dataclasses.replace(self._config.export, folder=Path(scratch), formats=("pdf",))
                config = dataclasses.replace(self._config, export=only_pdf)
                [path] = export(self._last_summary().night, config, self._config_path).glob("*.pdf")
                self._report, self._reported_s = (path.name, path.read_bytes()), time.monotonic()
        return self._report

    def _last_summary(self) -> Summary:
        """Of several files of that date, it takes a real one before a simulated one, and then the longest."""
        data_dir, summaries = self._config.data_dir, []
        for path in find_nights(data_dir, last_night(data_dir, datetime.now(self._config.zone).date())):
            with Night(path) as night:
                summaries.append(summary_of(night))
        return min(summaries, key=lambda summary: (summary.simulated, -summary.monitored_min))


def _strip(path: Path) -> dict[str, Any] | None:
    """Returns the screen's strip and its legend, each as runs of text in one ink."""
    night = read_night_data(path)
    if not night.minutes:
        return None
    timeline = NightTimeline(night, _STRIP_CELLS)
    return {
        "marks": timeline.pattern(full_unicode=True),
        "irregular": timeline.irregular(full_unicode=True) if night.summary.irregular_min else None,
        "legend": legend(True, _LEGEND_CELLS, night.minutes),
        "start": night.clock(timeline.start_s),
        "end": night.clock(timeline.start_s + timeline.span_s),
        "figures": "".join(text for text, _ in figures(night.summary)[0]),
    }
