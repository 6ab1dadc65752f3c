"""Parses dates, times of day and Unix time."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np

from drivers.recordings.limits import DAY_S
from drivers.recordings.text.numbers import WRAPPING, is_no_value
from drivers.source import Flags, Floats

_DATE = (
    r"\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}|\d\d?[-. ]+[^\W\d_]{3,9}[-., ]+\d{2,4}|[^\W\d_]{3,9}\.? \d\d?,? \d{4}"
)
_STAMP = re.compile(
    rf"(?:(?P<before>{_DATE})(?:[T_]|,? +))?(?P<fields>\d{{1,4}}:\d\d?(?::\d\d?)?)(?:[.,:](?P<fraction>\d+))?"
    rf"(?:\s?(?P<half>[ap])\.?m\.?)? ?(?P<zone>Z|UTC|GMT|[+-](?:[01]\d)(?::?[0-5]\d)?)?"
    rf"(?: +(?P<after>{_DATE}))?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y")
_HOUR_S = 3600

UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_YEARS_S = (1e9, 4e9)  # 2001 to 2096. No recording is that long, so such a time can only be a date
_HOUR_SLACK_S = 3  # a step back of an hour is shortened by the time between two rows


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell.strip(WRAPPING)))


def is_date(cell: str) -> bool:
    return bool(re.fullmatch(_DATE, cell.strip(WRAPPING)))


def _readings(text: str) -> dict[str, date]:
    """Returns every day that the text may mean, by the order of its fields."""
    readings = {}
    for order in _ORDERS + _NAMED_MONTHS:
        with suppress(ValueError):
            if not ("." in text and order.startswith("%m")):  # nobody who writes points puts the month first
                readings[order] = datetime.strptime(re.sub(r"\W+", " ", text), order).date()  # noqa: DTZ007
    return readings


class TimestampParser:
    """Reads one column as seconds from its first entry, across midnight and the end of summer time."""

    def __init__(self) -> None:
        self.clocks_went_back = False
        self._first: re.Match[str] | None = None
        self._first_days: dict[str, date] = {}  # narrowed down as the date changes
        self._day_text: str | None = None
        self._days = 0
        self._iso_origin: datetime | None = None
        self._first_s = self._last_s = self._added_s = 0.0

    @property
    def date_is_unclear(self) -> bool:
        return self._day_text is not None and len(set(self._first_days.values())) != 1

    @property
    def started_at(self) -> datetime | None:
        if self._first is None or self._day_text is None or self.date_is_unclear:
            return None
        day, zone = next(iter(self._first_days.values())), _zone(self._first)
        midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
        # Before this, a date is a spreadsheet's day 0 or a clock that was never set.
        return midnight + timedelta(seconds=_time_of_day_s(self._first)) if 1970 < day.year < 3000 else None

    def read(self, cells: Sequence[str]) -> tuple[Floats, Flags]:
        """Returns the times in seconds, and flags the cells that hold something else."""
        times_s = np.fromiter(map(self._seconds, cells), float, len(cells))
        unreadable = np.isnan(times_s)
        for index in np.flatnonzero(unreadable).tolist():
            unreadable[index] = not is_no_value(cells[index])
        known = np.isfinite(times_s)
        if known.any():
            times_s[known] = self._unwrapped(times_s[known])
        return times_s, unreadable

    def _seconds(self, cell: str) -> float:
        cell = cell.strip(WRAPPING)
        if self._iso_origin and len(cell) > len("2000-01-01"):  # ten times as fast as what follows
            try:
                return (datetime.fromisoformat(cell) - self._iso_origin).total_seconds()
            except (ValueError, TypeError):
                pass
        match = _STAMP.fullmatch(cell)
        if not match:
            return math.nan
        day_text, zone = match["before"] or match["after"], _zone(match)
        if day_text and day_text != self._day_text:
            self._turn_to(day_text)
        seconds = (
            self._days * DAY_S + _time_of_day_s(match) - (zone.utcoffset(None).total_seconds() if zone else 0)
        )
        if self._first is None:
            self._first, self._first_s = match, seconds
            self._iso_origin = self.started_at if _ISO.match(cell) else None
        return seconds - self._first_s

    def _turn_to(self, day_text: str) -> None:
        """Moves on to a new date. If it is ambiguous, the reading nearest to the first date is taken."""
        days = _readings(day_text)
        if self._day_text is None:
            self._first_days = days
        elif apart := {
            order: (days[order] - day).days for order, day in self._first_days.items() if order in days
        }:
            self._days = min(apart.values(), key=abs)
            self._first_days = {
                order: self._first_days[order] for order in apart if apart[order] == self._days
            }
        else:
            self._days += 1
        self._day_text = day_text

    def _unwrapped(self, times_s: Floats) -> Floats:
        steps_s = np.diff(times_s, prepend=self._last_s)
        an_hour_back = np.abs(steps_s + _HOUR_S) < _HOUR_SLACK_S  # also where a spreadsheet kept only mm:ss
        midnight = (steps_s < -DAY_S / 2) & (self._day_text is None)
        added_s = self._added_s + np.cumsum(an_hour_back * _HOUR_S + midnight * DAY_S)
        self.clocks_went_back |= bool(an_hour_back.any())
        self._last_s, self._added_s = times_s[-1], added_s[-1]
        return times_s + added_s


def date_of(cells: Sequence[str]) -> datetime | None:
    """Returns the first of the stamps, or None if they have no date or an ambiguous one."""
    timestamps = TimestampParser()
    timestamps.read(cells)
    return timestamps.started_at


def _time_of_day_s(match: re.Match[str]) -> float:
    fields = [int(field) for field in match["fields"].split(":")]
    if len(fields) == 2:
        of_the_day = not match["fraction"] and (match["before"] or match["after"] or match["half"])
        fields = [*fields, 0] if of_the_day else [0, *fields]
    hours, minutes, seconds = fields
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    return hours * _HOUR_S + minutes * 60 + seconds + float(f"0.{match['fraction'] or 0}")


def _zone(match: re.Match[str]) -> timezone | None:
    text = match["zone"]
    if not text or text[0] not in "+-":
        return UTC if text else None
    minutes = 60 * int(text[1:3]) + int(text[3:].lstrip(":") or 0)
    return timezone(timedelta(minutes=-minutes if text[0] == "-" else minutes))


def epoch_unit_s(time: float) -> float | None:
    """Returns the unit in which the number is a plausible Unix time, or None if there is none."""
    return next((unit_s for unit_s in UNITS_S if _YEARS_S[0] <= time * unit_s < _YEARS_S[1]), None)


def epoch_date(time_s: float) -> datetime | None:
    return datetime.fromtimestamp(time_s, UTC) if epoch_unit_s(time_s) == 1 else None
