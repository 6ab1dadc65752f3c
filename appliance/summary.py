"""Computes a night's figures. The screen, `nights`, the tables and the report only show them."""

import dataclasses
import json
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from appliance import VERSION
from appliance.analysis.findings import (
    BREATHING_RANGE_BPM,
    HEART_RANGE_BPM,
    Beyond,
    Event,
    Kind,
    Minute,
    Quality,
)
from appliance.in_bed import in_bed_periods
from appliance.store.night import Night
from drivers.simulated import is_simulated

SHORTEST_JUDGED_MIN = 120  # of analysable time; a shorter night enters no baseline
CLOSE_BPM = 2  # the usual tolerance for a breathing rate
NO_VERDICT = "no verdict"  # a minute with a good signal, but too little of it around
SIMULATOR = "simulator"
# The releases whose cached summaries are still right. Drop earlier ones when `summarize` changes a figure.
VERSIONS_ALIKE = ("0.1.0", "0.1.1", "0.2.0", VERSION)
_EMERGENCIES_SINCE = (0, 2)  # earlier releases found no pauses of the heart, and no rate beyond its range
_PERIODIC_KINDS_SINCE = (0, 3)  # earlier releases did not tell periodic minutes with pauses from the others


@dataclass(frozen=True)
class Spread:
    """Holds the median and the 5th and 95th percentiles of a rate over a night's minutes."""

    median: float
    p5: float
    p95: float
    minutes: int

    @classmethod
    def of(cls, values: Iterable[float | None]) -> Self | None:
        """Returns the spread of the known values, or None if there are none."""
        known = [value for value in values if value is not None]
        if not known:
            return None
        cuts = statistics.quantiles(known, n=20, method="inclusive") if len(known) > 1 else known
        return cls(round(statistics.median(known), 1), round(cuts[0], 1), round(cuts[-1], 1), len(known))


@dataclass(frozen=True)
class Agreement:
    """Says how well the ECG's breathing rate matches the belt's, over the minutes that have both."""

    minutes: int
    mean_error_bpm: float  # absolute
    bias_bpm: float  # ECG less belt
    within_2_percent: float

    @classmethod
    def of(cls, minutes: Iterable[Minute]) -> Self | None:
        """Returns the agreement over some minutes, or None if none has both rates."""
        errors = [error for error in map(ecg_error_bpm, minutes) if error is not None]
        if not errors:
            return None
        return cls(
            len(errors),
            round(statistics.fmean(map(abs, errors)), 1),
            round(statistics.fmean(errors), 1) + 0.0,  # never -0.0
            round(100 * statistics.fmean(abs(error) <= CLOSE_BPM for error in errors), 1),
        )


@dataclass(frozen=True)
class Summary:
    """Holds a night's figures, in which None is unknown.

    Monitored time is that of the in-bed periods. A minute is analysable if it has a verdict on periodic
    breathing.
    """

    night: str
    source: str
    simulated: bool
    start_s: float  # of the first in-bed period
    end_s: float  # of the last
    start: str | None  # the same in local time, ISO 8601
    end: str | None
    stays_s: list[list[float]]  # the start and end of each in-bed period
    monitored_min: int
    analysable_min: int
    lost_min: dict[str, int]  # the rest of the monitored time, by reason
    too_short: bool
    periodic_min: int | None
    periodic_percent: float | None  # of the analysable time
    episodes: int | None
    longest_episode_s: float | None
    cycle_s: float | None  # medians over the periodic minutes
    depth: float | None
    pauses_visible_min: int  # the time in which a pause could be seen
    pauses: int | None
    pauses_in_episodes: int | None
    longest_pause_s: float | None
    breathing_rate_bpm: Spread | None
    heart_rate_bpm: Spread | None
    ecg_against_belt: Agreement | None
    lead_min: dict[str, int]
    alarms: int | None  # None for a recording that was analysed without alarms
    version: str = VERSION
    # The defaults of these are right for a summary that was cached before they existed.
    heart_pauses: int | None = None
    longest_heart_pause_s: float | None = None
    heart_pauses_visible_min: int = 0  # the time in which one could be seen
    breathing_rate_beyond_min: dict[str, int] | None = None  # for each Beyond
    heart_rate_beyond_min: dict[str, int] | None = None
    irregular_min: int | None = None  # of an irregular pulse
    irregular_percent: float | None = None  # of the visible time
    irregular_visible_min: int = 0  # the time in which the pulse could be judged irregular or not
    periodic_with_pauses_min: int | None = None  # these two are unknown if no periodic minute had a belt
    periodic_without_pauses_min: int | None = None
    periodic_beltless_min: int | None = None  # the periodic minutes in which no belt could tell
    # A Beyond, if half of the minutes lay there. These defaults are right only if no minute did.
    breathing_rate_median_beyond: str | None = None
    heart_rate_median_beyond: str | None = None

    @property
    def origin(self) -> str:
        """Only nights of one origin are compared, so that a simulation never enters a sleeper's baseline."""
        return SIMULATOR if self.simulated else self.source

    def to_json(self, indent: int | None = None) -> str:
        """Encodes the summary as the JSON of summary.json."""
        return json.dumps(dataclasses.asdict(self), indent=indent)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Decodes what `to_json` wrote."""
        fields = json.loads(text)
        nested: dict[str, type] = {
            "breathing_rate_bpm": Spread,
            "heart_rate_bpm": Spread,
            "ecg_against_belt": Agreement,
        }
        return cls(**fields | {name: fields[name] and kind(**fields[name]) for name, kind in nested.items()})


def summarize(night: Night) -> Summary:
    """Computes a night's figures from its minutes and events."""
    minutes, events = night.minutes(), night.events()
    periods = in_bed_periods(minutes, night.local_time)
    stays_s = [[60.0 * period.start, min(60.0 * period.stop, night.end_s)] for period in periods]
    start_s, end_s = (stays_s[0][0], stays_s[-1][1]) if periods else (0.0, 0.0)
    start, end = night.local_time(start_s), night.local_time(end_s)
    monitored = [minutes[index] for period in periods for index in period]
    analysable = [minute for minute in monitored if minute.periodic is not None]
    periodic = [minute for minute in analysable if minute.periodic]
    episodes, pauses, alarms = (of_kind(events, kind) for kind in (Kind.PERIODIC, Kind.PAUSE, Kind.ALARM))
    paused_s = {pause.start_s // 60 * 60 for pause in pauses}
    pauses_visible_min = sum(shows_pauses(minute) or minute.start_s in paused_s for minute in monitored)
    heart_pauses = of_kind(events, Kind.HEART_PAUSE)
    watched = _analysed_since(_EMERGENCIES_SINCE, night, monitored)
    heart_paused_s = {pause.start_s // 60 * 60 for pause in heart_pauses}
    heart_visible_min = sum(_has_good_ecg(minute) or minute.start_s in heart_paused_s for minute in watched)
    breathing_sides = _sides(
        [(m.breathing_rate_bpm, m.breathing_rate_beyond) for m in watched], BREATHING_RANGE_BPM
    )
    heart_sides = _sides([(m.heart_rate_bpm, m.heart_rate_beyond) for m in watched], HEART_RANGE_BPM)
    irregular = [minute.irregular for minute in monitored if minute.irregular is not None]
    with_min, without_min, beltless_min = _periodic_kinds_min(night, analysable)
    return Summary(
        night=night.name,
        source=night.header.source,
        simulated=is_simulated(night.header.source),
        start_s=start_s,
        end_s=end_s,
        start=start.isoformat(timespec="seconds") if start else None,
        end=end.isoformat(timespec="seconds") if end else None,
        stays_s=stays_s,
        monitored_min=len(monitored),
        analysable_min=len(analysable),
        lost_min=dict(Counter(filter(None, map(why_lost, monitored))).most_common()),
        too_short=len(analysable) < SHORTEST_JUDGED_MIN,
        periodic_min=len(periodic) if analysable else None,
        periodic_percent=round(100 * len(periodic) / len(analysable), 1) if analysable else None,
        episodes=len(episodes) if analysable else None,
        longest_episode_s=_longest(episodes),
        cycle_s=_median((minute.cycle_s for minute in periodic), digits=0),
        depth=_median((minute.periodic_depth for minute in periodic), digits=2),
        pauses_visible_min=pauses_visible_min,
        pauses=len(pauses) if pauses or pauses_visible_min else None,
        pauses_in_episodes=sum(len(pauses_within(e, pauses)) for e in episodes)
        if pauses and analysable
        else None,
        longest_pause_s=_longest(pauses),
        breathing_rate_bpm=Spread.of(minute.breathing_rate_bpm for minute in monitored),
        heart_rate_bpm=Spread.of(minute.heart_rate_bpm for minute in monitored),
        ecg_against_belt=Agreement.of(monitored),
        lead_min=dict(Counter(filter(None, map(lead_of, monitored))).most_common()),
        alarms=len(alarms) if alarms or any("alarms" in run.settings for run in night.runs) else None,
        heart_pauses=len(heart_pauses) if heart_pauses or heart_visible_min else None,
        longest_heart_pause_s=_longest(heart_pauses, digits=1),
        heart_pauses_visible_min=heart_visible_min,
        breathing_rate_beyond_min=_beyond_min(breathing_sides),
        heart_rate_beyond_min=_beyond_min(heart_sides),
        irregular_min=sum(irregular) if irregular else None,
        irregular_percent=round(100 * statistics.fmean(irregular), 1) if irregular else None,
        irregular_visible_min=len(irregular),
        periodic_with_pauses_min=with_min,
        periodic_without_pauses_min=without_min,
        periodic_beltless_min=beltless_min,
        breathing_rate_median_beyond=_median_beyond(breathing_sides),
        heart_rate_median_beyond=_median_beyond(heart_sides),
    )


def median_of(rate: Spread | None) -> float | None:
    """Returns a rate's median, or None if the rate is unknown."""
    return rate.median if rate else None


def why_lost(minute: Minute) -> str | None:
    """Says why a minute is not analysable, or returns None if it is."""
    if minute.periodic is not None:
        return None
    return NO_VERDICT if minute.quality == Quality.GOOD.label else minute.quality


def shows_pauses(minute: Minute) -> bool:
    """Tells whether a pause could be seen in a minute, which needs a good belt signal."""
    return minute.belt_quality == Quality.GOOD.label


def of_kind(events: Sequence[Event], *kinds: Kind) -> list[Event]:
    """Keeps the events of the given kinds."""
    return [event for event in events if event.kind in kinds]


def pauses_within(episode: Event, pauses: Sequence[Event]) -> list[Event]:
    """Keeps the pauses that begin during an episode."""
    return [pause for pause in pauses if episode.start_s <= pause.start_s < episode.end_s]


def ecg_error_bpm(minute: Minute) -> float | None:
    """Returns the ECG's breathing rate less the belt's, or None unless the minute has both."""
    ecg, belt = minute.breathing_rate_ecg_bpm, minute.breathing_rate_belt_bpm
    return None if ecg is None or belt is None else ecg - belt


def lead_of(minute: Minute) -> str | None:
    """Returns the lead that gave a minute's EDR, or None if it has no EDR, though a lead stays selected."""
    return None if minute.edr_depth is None else minute.lead


def _analysed_since(release: tuple[int, int], night: Night, minutes: list[Minute]) -> list[Minute]:
    """Keeps the minutes that were analysed by this release or a later one."""
    runs = [run for run in night.runs if tuple(map(int, re.findall(r"\d+", run.version))) >= release]
    return [m for m in minutes if any(run.start_s - 60 < m.start_s < run.end_s for run in runs)]


def _has_good_ecg(minute: Minute) -> bool:
    return Quality.GOOD.label in (minute.type_i_quality, minute.type_iii_quality)


def _periodic_kinds_min(night: Night, analysable: list[Minute]) -> tuple[int | None, int | None, int | None]:
    """Counts the periodic minutes with pauses, those without, and those in which no belt could tell."""
    judged = _analysed_since(_PERIODIC_KINDS_SINCE, night, analysable)
    kinds = Counter(minute.periodic_with_pauses for minute in judged if minute.periodic)
    if kinds[True] or kinds[False] or (judged and not any(minute.periodic for minute in analysable)):
        return kinds[True], kinds[False], kinds[None]
    return None, None, kinds[None] or None


def _sides(rates: list[tuple[float | None, str | None]], range_bpm: tuple[int, int]) -> list[str | None]:
    """Returns the Beyond of each minute that has a rate, with a figure or not. None is within the range."""
    counted = [Beyond.of(bpm, range_bpm) for bpm, side in rates if bpm is not None and not side]
    return [*counted, *(side for _, side in rates if side)]


def _beyond_min(sides: list[str | None]) -> dict[str, int] | None:
    return {side.value: sides.count(side) for side in Beyond} if sides else None


def _median_beyond(sides: list[str | None]) -> str | None:
    return next((side.value for side in Beyond if 2 * sides.count(side) >= len(sides) > 0), None)


def _longest(events: list[Event], digits: int = 0) -> float | None:
    return max((round(event.duration_s, digits) for event in events), default=None)


def _median(values: Iterable[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(statistics.median(known), digits) if known else None
