"""A night's figures. The screen, `nights`, the tables and the report all show these, and compute none."""

import dataclasses
import json
import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from appliance import VERSION
from appliance.analysis.findings import Event, Kind, Minute, Quality
from appliance.store.night import Night

SHORTEST_JUDGED_MIN = 120
_ABSENT = (Quality.NO_CONTACT.label, Quality.MISSING.label)


@dataclass(frozen=True)
class Spread:
    median: float
    p5: float
    p95: float

    @classmethod
    def of(cls, values: Iterable[float | None]) -> Self | None:
        known = [value for value in values if value is not None]
        if not known:
            return None
        cuts = statistics.quantiles(known, n=20, method="inclusive") if len(known) > 1 else known
        return cls(round(statistics.median(known), 1), round(cuts[0], 1), round(cuts[-1], 1))


@dataclass(frozen=True)
class Summary:
    """Monitored time runs from the first contact to the last. Analysable minutes have a verdict."""

    night: str
    source: str
    start_s: float  # of the monitored time
    end_s: float
    start: str | None  # the same in local time, ISO 8601
    end: str | None
    monitored_min: int
    analysable_min: int
    lost_min: dict[str, int]  # the rest of the monitored time, by reason
    periodic_min: int
    periodic_percent: float | None  # of the analysable time
    episodes: int
    longest_episode_s: float | None
    cycle_s: float | None  # medians over the periodic minutes
    depth: float | None
    pauses: int
    longest_pause_s: float | None
    breathing_rate_bpm: Spread | None
    heart_rate_bpm: Spread | None
    alarms: int
    version: str = VERSION

    @property
    def too_short(self) -> bool:
        return self.analysable_min < SHORTEST_JUDGED_MIN

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        spreads = {
            name: fields[name] and Spread(**fields[name]) for name in ("breathing_rate_bpm", "heart_rate_bpm")
        }
        return cls(**fields | spreads)


def summarize(night: Night) -> Summary:
    minutes, events = night.minutes(), night.events()
    present = [index for index, minute in enumerate(minutes) if minute.quality not in _ABSENT]
    monitored = minutes[present[0] : present[-1] + 1] if present else []
    start_s, end_s = (
        (monitored[0].start_s, min(monitored[-1].start_s + 60, night.end_s)) if present else (0.0, 0.0)
    )
    start, end = night.local_time(start_s), night.local_time(end_s)
    analysable = [minute for minute in monitored if minute.periodic is not None]
    periodic = [minute for minute in analysable if minute.periodic]
    episodes, pauses, alarms = (_of_kind(events, kind) for kind in (Kind.PERIODIC, Kind.PAUSE, Kind.ALARM))
    return Summary(
        night=night.name,
        source=night.header.source,
        start_s=start_s,
        end_s=end_s,
        start=start.isoformat(timespec="seconds") if start else None,
        end=end.isoformat(timespec="seconds") if end else None,
        monitored_min=len(monitored),
        analysable_min=len(analysable),
        lost_min=dict(Counter(_reason(m) for m in monitored if m.periodic is None).most_common()),
        periodic_min=len(periodic),
        periodic_percent=round(100 * len(periodic) / len(analysable), 1) if analysable else None,
        episodes=len(episodes),
        longest_episode_s=_longest(episodes),
        cycle_s=_median((minute.cycle_s for minute in periodic), digits=0),
        depth=_median((minute.periodic_depth for minute in periodic), digits=2),
        pauses=len(pauses),
        longest_pause_s=_longest(pauses),
        breathing_rate_bpm=Spread.of(minute.breathing_rate_bpm for minute in monitored),
        heart_rate_bpm=Spread.of(minute.heart_rate_bpm for minute in monitored),
        alarms=len(alarms),
    )


def _reason(minute: Minute) -> str:
    return "too little around it" if minute.quality == Quality.GOOD.label else minute.quality


def _of_kind(events: list[Event], kind: Kind) -> list[Event]:
    return [event for event in events if event.kind == kind]


def _longest(events: list[Event]) -> float | None:
    return max((round(event.duration_s, 0) for event in events), default=None)


def _median(values: Iterable[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(statistics.median(known), digits) if known else None
