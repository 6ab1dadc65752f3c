"""Reads what an export says about a night, as the night was at one moment."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from appliance.alarms.state import Name
from appliance.analysis.findings import Code, Event, Kind, Minute
from appliance.history import Baseline, Rise, baseline_before, evening_of, read_history, rises_in
from appliance.store.night import Night
from appliance.summary import Summary, shows_pauses, summarize
from drivers.sensors import Sensor
from drivers.simulated import is_the_simulator

UNNAMED = "recording"
_CHIP = "ADS1298"
_SENSOR_NAMES = {
    Sensor.TYPE_I: ("ECG I", "ECG lead 1"),
    Sensor.TYPE_III: ("ECG III", "ECG lead 2"),
    Sensor.BELT: ("Belt", "Belt"),
}
_CODES_WITHOUT_PATHS = (Code.SOUND_PAUSED, Code.CLOCK_STEPPED, Code.FILE_DAMAGED)
_ANONYMOUS_SYSTEM_WORDS: dict[str | None, str] = {
    Code.ACKNOWLEDGED: "Acknowledged",
    Code.ALARM_CONTINUED: "an earlier alarm goes on",
    Code.ANALYSIS_FAILED: "analysis failed",
    Code.LISTENER_LOST: "a device stopped listening",
    Code.LISTENER_BACK: "a device is listening again",
    Code.GATEWAY_FAULT: "the gateway has a fault",
    Code.SAMPLES_DROPPED: "raw samples dropped",
    Code.OLDER_SAMPLES_DROPPED: "dropped the raw samples of another night",
    Code.FILE_UNWRITABLE: "a night file could not be written",
}
_ANONYMOUS_ALARM_WORDS: dict[str | None, str] = {Name.DISK_FAULT: "Not saving", Name.CHIP_FAULT: "Chip fault"}
# The chip's notices begin with these counts. What follows them may quote the path of a device.
_CHIP_COUNTS = re.compile(r"(\d+ (samples? missing|stray DRDY)[\w ,:]*\. )*")


@dataclass(frozen=True)
class Contents:
    """Holds a consistent view of one night for all the files of an export."""

    night: Night
    sleeper: str  # may be empty
    anonymous: bool
    summary: Summary
    minutes: list[Minute]
    events: list[Event]
    has_samples: bool
    _beats_until_s: float
    _breathing_until_s: float

    @classmethod
    def read(cls, night: Night, sleeper: str, *, anonymous: bool) -> "Contents":
        """Reads a night in one short transaction. The long tables only grow, so it notes where they end."""
        night.query("BEGIN")
        try:
            summary, minutes, events = summarize(night), night.minutes(), night.events()
            has_samples = night.has_samples()
            beats_s, breathing_s = (_until_s(night, table) for table in ("beats", "breathing"))
        finally:
            night.query("ROLLBACK")
        if anonymous:
            sleeper, summary, events = "", _without_names(summary), _without_notes(events)
        return cls(night, sleeper, anonymous, summary, minutes, events, has_samples, beats_s, breathing_s)

    def beats(self, start_s: float = 0, end_s: float = math.inf) -> Iterator[tuple[float, float | None]]:
        """Yields the beats in a span, leaving out those written since `read`."""
        return self.night.beats(start_s, min(end_s, self._beats_until_s))

    def breathing(
        self, start_s: float = 0, end_s: float = math.inf
    ) -> Iterator[tuple[float, float | None, float | None]]:
        """Yields the breathing waveforms in a span, leaving out rows written since `read`."""
        return self.night.breathing(start_s, min(end_s, self._breathing_until_s))

    @cached_property
    def monitored(self) -> list[Minute]:
        """These are the minutes of the in-bed periods."""
        stays_s = self.summary.stays_s
        return [
            m for start_s, end_s in stays_s for m in self.minutes[int(start_s / 60) : math.ceil(end_s / 60)]
        ]

    @cached_property
    def nights(self) -> list[Summary]:
        """These are the folder's nights of the same origin, oldest first, up to this one."""
        return [
            *nights_before(self.summary, self.night.path.parent, self.origin, self.anonymous),
            self.summary,
        ]

    @cached_property
    def baseline(self) -> Baseline | None:
        """This is the baseline of the nights before this one."""
        return baseline_before(self.summary, self.nights)

    @cached_property
    def rises(self) -> list[Rise]:
        """These are the sustained rises that end with this night."""
        return [rise for rise in rises_in(self.nights) if rise.ends_with(self.summary)]

    @property
    def origin(self) -> str:
        """This is the night's origin before anonymising, so it must never be written out."""
        return replace(self.summary, source=self.night.header.source).origin

    def sensor_name(self, sensor: Sensor) -> str:
        """Names a sensor for readers. Leads that are not the bed's are only numbered."""
        ours, theirs = _SENSOR_NAMES[sensor]
        return ours if self.from_bed else theirs

    def showed_pauses(self, event: Event) -> bool:
        """Tells whether a pause could have been seen at some time during an event."""
        return any(map(shows_pauses, self.minutes[int(event.start_s / 60) : math.ceil(event.end_s / 60)]))

    @property
    def from_bed(self) -> bool:
        """This is true if the sensors are the bed's, real or simulated."""
        return _is_ours(self.summary)

    @property
    def is_recording(self) -> bool:
        """This is true if the night was analysed from a file, and not recorded at a bed."""
        return all(run.anchor is None for run in self.night.runs)

    @property
    def spans_s(self) -> list[list[float]]:
        """These spans are shown: the monitored time, or the whole of a recording."""
        return [[0.0, self.night.end_s]] if self.is_recording and self.night.end_s else self.summary.stays_s


def nights_before(night: Summary, data_dir: Path, origin: str, anonymous: bool) -> list[Summary]:
    """Returns the summaries of a folder's earlier nights of one origin, oldest first."""
    evening = evening_of(night)
    others = read_history(data_dir, until=evening).nights if evening else []
    earlier = [other for other in others if other.night < night.night and other.origin == origin]
    return list(map(_without_names, earlier)) if anonymous else earlier


def _without_names(summary: Summary) -> Summary:
    """Removes a recording's name, which is often that of its patient."""
    return replace(
        summary,
        night=summary.night if evening_of(summary) else UNNAMED,
        source=summary.source if _is_ours(summary) else UNNAMED,
    )


def _is_ours(summary: Summary) -> bool:
    return summary.source == _CHIP or is_the_simulator(summary.source)


def _without_notes(events: list[Event]) -> list[Event]:
    return [replace(event, detail=_anonymous_detail(event)) for event in events if event.kind != Kind.NOTE]


def _anonymous_detail(event: Event) -> str:
    """Replaces text that can quote a path, and so a name, by fixed words for the event's code."""
    if event.kind == Kind.SYSTEM and event.code not in _CODES_WITHOUT_PATHS:
        words = _ANONYMOUS_SYSTEM_WORDS.get(event.code, "")  # what is not known to be safe is left out
        return f"{words}, {event.priority}" if event.priority else words
    if event.kind == Kind.ALARM and "/" in event.detail:
        words = _ANONYMOUS_ALARM_WORDS.get(event.code, "Fault")
        return f"{event.priority}: {words}" if event.priority else words
    if event.kind == Kind.CHIP_FAULT and "/" in event.detail:
        counts = _CHIP_COUNTS.match(event.detail)
        return counts[0].strip() if counts else ""
    return event.detail


def _until_s(night: Night, table: str) -> float:
    [(last_s,)] = night.query(f"SELECT max(time_s) FROM {table}")
    return 0.0 if last_s is None else math.nextafter(last_s, math.inf)
