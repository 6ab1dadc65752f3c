"""What a bundle tells of a night, as it stood at one moment."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from appliance.analysis.findings import Event, Kind, Minute
from appliance.history import evening_of, read_history
from appliance.store.night import Night
from appliance.summary import Summary, summarize

UNNAMED = "recording"
_CHIP = "ADS1298"


@dataclass(frozen=True)
class Contents:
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
        """One short transaction. The long tables only grow, so it is enough to note where they end."""
        night.query("BEGIN")
        try:
            summary, minutes, events = summarize(night), night.minutes(), night.events()
            has_samples = night.has_samples()
            beats_s, breathing_s = (_until_s(night, table) for table in ("beats", "breathing"))
        finally:
            night.query("ROLLBACK")
        if anonymous:
            sleeper, summary, events = "", without_names(summary), _without_notes(events)
        return cls(night, sleeper, anonymous, summary, minutes, events, has_samples, beats_s, breathing_s)

    def beats(self, start_s: float = 0, end_s: float = math.inf) -> Iterator[tuple[float, float | None]]:
        return self.night.beats(start_s, min(end_s, self._beats_until_s))

    def breathing(
        self, start_s: float = 0, end_s: float = math.inf
    ) -> Iterator[tuple[float, float | None, float | None]]:
        return self.night.breathing(start_s, min(end_s, self._breathing_until_s))

    @cached_property
    def monitored(self) -> list[Minute]:
        stays_s = self.summary.stays_s
        return [
            m for start_s, end_s in stays_s for m in self.minutes[int(start_s / 60) : math.ceil(end_s / 60)]
        ]

    @cached_property
    def nights(self) -> list[Summary]:
        """Those of the same origin in its folder, oldest first, up to this one."""
        evening, summary = evening_of(self.summary), self.summary
        others = read_history(self.night.path.parent, until=evening).nights if evening else []
        origin = replace(summary, source=self.night.header.source).origin
        earlier = [other for other in others if other.night < summary.night and other.origin == origin]
        return [*(map(without_names, earlier) if self.anonymous else earlier), summary]

    @property
    def is_recording(self) -> bool:
        """Analysed from a file, and not recorded at a bed."""
        return all(run.anchor is None for run in self.night.runs)

    @property
    def spans_s(self) -> list[list[float]]:
        """What there is to show: the monitored time, or the whole of a recording."""
        return [[0.0, self.night.end_s]] if self.is_recording and self.night.end_s else self.summary.stays_s


def without_names(summary: Summary) -> Summary:
    """A recording is often named after its patient."""
    ours = summary.source == _CHIP or (summary.simulated and summary.source.endswith(")"))
    return replace(
        summary,
        night=summary.night if evening_of(summary) else UNNAMED,
        source=summary.source if ours else UNNAMED,
    )


def _without_notes(events: list[Event]) -> list[Event]:
    """What follows the colon of a system entry can quote a path."""
    return [
        replace(event, detail=event.detail.partition(":")[0]) if event.kind == Kind.SYSTEM else event
        for event in events
        if event.kind != Kind.NOTE
    ]


def _until_s(night: Night, table: str) -> float:
    [(last_s,)] = night.query(f"SELECT max(time_s) FROM {table}")
    return 0.0 if last_s is None else math.nextafter(last_s, math.inf)
