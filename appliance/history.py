"""Reads all the nights in a data folder, and compares each with the sleeper's baseline."""

import statistics
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from enum import Enum
from itertools import takewhile
from pathlib import Path

from appliance import VERSION
from appliance.store.connection import NightError
from appliance.store.folder import date_of, night_paths, quarantined_paths
from appliance.store.night import Night
from appliance.summary import SHORTEST_JUDGED_MIN, VERSIONS_ALIKE, Summary, median_of, summarize

BASELINE_NIGHTS = 30  # about a month
FEWEST_BASELINE_NIGHTS = 5  # so that two odd nights cannot set the median
SUSTAINED_NIGHTS = 3  # one or two odd nights are common


@dataclass(frozen=True)
class History:
    """Holds the summaries of a folder's nights, and the problems met in reading them."""

    nights: list[Summary]  # oldest first
    problems: list[str]  # a sentence for each file that cannot be read


@dataclass(frozen=True)
class Baseline:
    """A baseline holds medians over the latest nights that were long enough to judge."""

    nights: int
    periodic_percent: float | None
    breathing_rate_bpm: float | None
    heart_rate_bpm: float | None
    periodic_with_pauses_percent: float | None = None
    irregular_percent: float | None = None


class Measure(Enum):
    """A measure is a figure that is checked for a rise.

    Its value is the least rise that counts, which is well beyond the usual change from night to night.
    """

    BREATHING_RATE = 3.0  # a minute
    PERIODIC_SHARE = 10.0  # percentage points
    WITH_PAUSES_SHARE = 15.0  # it varies more, since minutes also pass between with pauses and without
    IRREGULAR_SHARE = 20.0  # about an hour and a half of a night

    def of(self, night: Summary) -> float | None:
        """Returns this figure for one night, or None if too little of the night shows it."""
        match self:
            case Measure.BREATHING_RATE:
                return median_of(night.breathing_rate_bpm)
            case Measure.PERIODIC_SHARE:
                return night.periodic_percent
            case Measure.WITH_PAUSES_SHARE:
                return _with_pauses_percent(night)
            case Measure.IRREGULAR_SHARE:
                return night.irregular_percent if night.irregular_visible_min >= SHORTEST_JUDGED_MIN else None

    def usual(self, baseline: Baseline) -> float | None:
        """Returns this figure for a baseline."""
        return {
            Measure.BREATHING_RATE: baseline.breathing_rate_bpm,
            Measure.PERIODIC_SHARE: baseline.periodic_percent,
            Measure.WITH_PAUSES_SHARE: baseline.periodic_with_pauses_percent,
            Measure.IRREGULAR_SHARE: baseline.irregular_percent,
        }[self]


@dataclass(frozen=True)
class Rise:
    """A rise is a series of nights on which a measure stayed well above its baseline."""

    measure: Measure
    nights: list[Summary]  # in a row, of those that could be judged
    usual: float  # before the first of them, so that a long rise never becomes its own baseline
    median: float

    def includes(self, night: Summary) -> bool:
        """Tells whether a night is part of the rise, whichever file of its date it is."""
        return any(_same_night(night, risen) for risen in self.nights)

    def ends_with(self, night: Summary) -> bool:
        """Tells whether a night is the last of the rise."""
        return _same_night(night, self.nights[-1])


def read_history(data_dir: Path, latest: int | None = None, until: date = date.max) -> History:
    """Summarises a folder's nights up to a date, or only the `latest` files among them."""
    nights = []
    problems = [f"{path} was damaged, and has been set aside." for path in quarantined_paths(data_dir)]
    for path in [p for p in night_paths(data_dir) if (date_of(p) or until) <= until][-(latest or 0) :]:
        try:
            with Night(path) as night:
                nights.append(summary_of(night))
        except NightError as error:
            problems.append(str(error))
    return History(nights, problems)


def summary_of(night: Night) -> Summary:
    """Gives the same as `summarize`, but quickly for a night that the recorder has closed."""
    return cached_summary(night) or summarize(night)


def cached_summary(night: Night) -> Summary | None:
    """Returns the summary cached in the file, or None unless `summarize` would give the same."""
    if stored := night.stored_summary():
        with suppress(KeyError, TypeError, ValueError):
            summary = Summary.from_json(stored)
            if summary.version in VERSIONS_ALIKE and summary.night == night.name and _is_whole(summary):
                return replace(summary, version=VERSION)
    return None


def baseline_before(night: Summary, nights: Sequence[Summary]) -> Baseline | None:
    """Returns the baseline of the earlier nights of the same origin, or None if they are too few."""
    evening, origin = _evening_text(night), night.origin
    alike = [n for n in nights if n.night < evening and n.origin == origin]
    usual = judged_nights(alike)[-BASELINE_NIGHTS:]
    if len(usual) < FEWEST_BASELINE_NIGHTS:
        return None
    return Baseline(
        len(usual),
        _median(map(Measure.PERIODIC_SHARE.of, usual)),
        _median(map(Measure.BREATHING_RATE.of, usual)),
        _median(median_of(n.heart_rate_bpm) for n in usual),
        _median(map(Measure.WITH_PAUSES_SHARE.of, usual)),
        _median(map(Measure.IRREGULAR_SHARE.of, usual)),
    )


def evening_of(night: Summary) -> date | None:
    """Returns a night's date, or None for an analysed recording."""
    return date_of(Path(f"{night.night}.sqlite"))


def one_file_a_night(nights: Sequence[Summary]) -> list[Summary]:
    """Keeps the file with the most analysable time for each date, among nights of one origin."""
    longest: dict[str, Summary] = {}
    for night in nights:
        evening = _evening_text(night)
        if night.analysable_min > longest.setdefault(evening, night).analysable_min:
            longest[evening] = night
    return list(longest.values())


def judged_nights(nights: Sequence[Summary]) -> list[Summary]:
    """Keeps the nights that are long enough to judge, one file for each date."""
    return one_file_a_night([night for night in nights if not night.too_short])


def rises_in(nights: Sequence[Summary]) -> list[Rise]:
    """Finds the rises in nights of one origin, which must be given oldest first."""
    rises = []
    baselines = {night.night: baseline_before(night, nights) for night in judged_nights(nights)}
    for measure in Measure:
        judged = [night for night in judged_nights(nights) if measure.of(night) is not None]
        while judged:
            rise = _rise_from(judged, baselines[judged[0].night], measure)
            rises += [rise] if rise else []
            del judged[: len(rise.nights) if rise else 1]
    return rises


def _rise_from(judged: list[Summary], baseline: Baseline | None, measure: Measure) -> Rise | None:
    usual = measure.usual(baseline) if baseline else None
    if usual is None:
        return None
    values = (measure.of(night) or 0.0 for night in judged)
    high = list(takewhile(lambda value: round(value - usual, 1) >= measure.value, values))
    if len(high) < SUSTAINED_NIGHTS:
        return None
    return Rise(measure, judged[: len(high)], usual, round(statistics.median(high), 1))


def _is_whole(cached: Summary) -> bool:
    """Release 0.2.0 counted the minutes beyond each range, but did not note where they put the median."""
    beyond_min = cached.breathing_rate_beyond_min, cached.heart_rate_beyond_min
    return cached.version != "0.2.0" or not any(any(sides.values()) for sides in beyond_min if sides)


def _with_pauses_percent(night: Summary) -> float | None:
    """It is unknown unless a belt judged most periodic minutes, or putting it back on would be a rise."""
    with_min, without_min = night.periodic_with_pauses_min, night.periodic_without_pauses_min
    if with_min is None or 2 * (with_min + (without_min or 0)) < (night.periodic_min or 0):
        return None
    return round(100 * with_min / night.analysable_min, 1)


def _same_night(one: Summary, other: Summary) -> bool:
    return _evening_text(one) == _evening_text(other) and one.origin == other.origin


def _evening_text(night: Summary) -> str:
    """Gives the date as text, much faster than `evening_of`: a year's baselines ask 100,000 times."""
    return night.night.partition("_")[0]


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(statistics.median(known), 1) if len(known) >= FEWEST_BASELINE_NIGHTS else None
