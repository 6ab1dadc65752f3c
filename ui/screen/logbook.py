"""What the screen reads from night files. Each is open only briefly, and never on the screen's own thread."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from appliance.analysis.findings import Event, Minute
from appliance.history import summary_of
from appliance.store.folder import night_paths
from appliance.store.night import Night
from appliance.summary import Summary
from ui.glance.words import countdown

_AFTER_RISING_MIN = 60  # shown past the last contact: a walk in the night, but not the whole morning


@dataclass(frozen=True)
class Logbook:
    path: Path
    summary: Summary
    minutes: list[Minute]  # from the first with contact
    events: list[Event]
    local_time: Callable[[float], datetime | None]

    def clock(self, time_s: float, form: str = "%H:%M") -> str:
        moment = self.local_time(time_s)
        return moment.strftime(form) if moment else countdown(time_s)


def read_logbook(path: Path) -> Logbook:
    with Night(path) as night:
        summary, minutes = summary_of(night), night.minutes()
        first, last = int(summary.start_s // 60), int(summary.end_s // 60) + _AFTER_RISING_MIN
        return Logbook(
            path,
            summary,
            minutes[first:last] if summary.monitored_min else [],
            night.events(),
            night.local_time,
        )


def read_tonight(data_dir: Path, running: str | None) -> Logbook | str:
    """The file that is being written, else the latest, else why there is none."""
    paths = [data_dir / running] if running else night_paths(data_dir)
    return read_logbook(paths[-1]) if paths else "No night has been recorded yet."
