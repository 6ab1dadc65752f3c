"""Writes the CSV tables and the JSON summary. Rows are streamed, and numpy is not needed."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, BinaryIO, TextIO

from appliance.analysis.findings import Beyond, Event, Minute
from appliance.export.contents import Contents
from appliance.export.rates import RATES
from appliance.store.night import EVENT_COLUMNS, MINUTE_COLUMNS, Night
from appliance.summary import Summary

_FORMULA_STARTS = ("=", "+", "-", "@")
# Significant digits for values of any scale; the rest get three decimals.
_DIGITS = {"edr_depth": 4, "belt_depth": 4}
_NIGHT_COLUMNS = (
    "night", "source", "simulated", "start", "end", "monitored_min", "analysable_min", "too_short",
    "periodic_min", "periodic_percent", "episodes", "longest_episode_s", "cycle_s", "depth",
    "pauses_visible_min", "pauses", "longest_pause_s", "alarms",
)  # fmt: skip
_HEART_PAUSE_COLUMNS = ("heart_pauses", "longest_heart_pause_s", "heart_pauses_visible_min")
_LAST_NIGHT_COLUMNS = (
    "irregular_min", "irregular_percent", "irregular_visible_min",
    "periodic_with_pauses_min", "periodic_without_pauses_min", "periodic_beltless_min",
    "breathing_rate_median_beyond", "heart_rate_median_beyond",
)  # fmt: skip
# Scripts may count columns, so `local_time` never moves, and new columns go last.
MINUTE_HEADER = (*MINUTE_COLUMNS[:1], "local_time", *MINUTE_COLUMNS[1:])
EVENT_HEADER = (*EVENT_COLUMNS[:6], "local_time", *EVENT_COLUMNS[6:])
BEAT_HEADER = ("time_s", "interval_s")
BREATHING_HEADER = ("time_s", "edr", "belt")
_PAGE_ROWS = 1000  # enough to share the cost of a call, in little memory
_PERCENTILES = ("median", "p5", "p95")


def write_beats(contents: Contents, file: BinaryIO) -> None:
    """Writes beats.csv, with a row for each heartbeat."""
    with _text(file) as text:
        text.write(",".join(BEAT_HEADER) + "\n")
        text.writelines(_lines(contents.beats(), "%.4f", "%.4f"))


def write_breathing(contents: Contents, file: BinaryIO) -> None:
    """Writes breathing.csv. The belt keeps its offset, and so gets more digits than the EDR."""
    with _text(file) as text:
        text.write(",".join(BREATHING_HEADER) + "\n")
        text.writelines(_lines(contents.breathing(), "%.2f", "%.5g", "%.8g"))


def write_minutes(contents: Contents, file: BinaryIO) -> None:
    """Writes minutes.csv, with a column for each field of Minute."""
    _write_timed(contents.night, contents.minutes, MINUTE_HEADER, file)


def write_events(contents: Contents, file: BinaryIO) -> None:
    """Writes events.csv, with a column for each field of Event."""
    _write_timed(contents.night, contents.events, EVENT_HEADER, file)


def write_summary(contents: Contents, file: BinaryIO) -> None:
    """Writes summary.json."""
    file.write(f"{contents.summary.to_json(indent=2)}\n".encode())


def write_nights(nights: Sequence[Summary], file: BinaryIO) -> None:
    """Writes nights.csv, with a row for each night, of which there is at least one."""
    _write(list(night_row(nights[0])), (list(map(_cell, night_row(n).values())) for n in nights), file)


def night_row(night: Summary) -> dict[str, Any]:
    """Returns a night's main figures, by their columns in nights.csv."""
    return {
        **{name: getattr(night, name) for name in _NIGHT_COLUMNS},
        **{
            f"{rate.field}_{percentile}_bpm": getattr(rate.spread(night), percentile, None)
            for rate in RATES
            for percentile in _PERCENTILES
        },
        **{name: getattr(night, name) for name in _HEART_PAUSE_COLUMNS},
        **{f"{rate.field}_{side}_min": rate.beyond_min(night, side) for rate in RATES for side in Beyond},
        **{name: getattr(night, name) for name in _LAST_NIGHT_COLUMNS},
    }


def _lines(rows: Iterator[tuple[float | None, ...]], *formats: str) -> Iterator[str]:
    """Formats many rows at a time, which is twice as quick. Unknown values become NaN, then empty cells."""
    line = ",".join(formats) + "\n"
    while cells := [math.nan if cell is None else cell for row in islice(rows, _PAGE_ROWS) for cell in row]:
        yield (line * (len(cells) // len(formats)) % tuple(cells)).replace("nan", "")


def timed_row(night: Night, record: Minute | Event, header: Sequence[str]) -> dict[str, object]:
    """Returns a record's value in each column, with the local time of its start."""
    moment = night.local_time(record.start_s)
    local_time = moment.isoformat(timespec="seconds") if moment else None
    return {name: local_time if name == "local_time" else getattr(record, name) for name in header}


def _write_timed(
    night: Night, records: Iterable[Minute | Event], header: Sequence[str], file: BinaryIO
) -> None:
    rows = (timed_row(night, record, header) for record in records)
    _write(header, ([_cell(value, _DIGITS.get(name)) for name, value in row.items()] for row in rows), file)


def _write(columns: Sequence[str], rows: Iterable[Sequence[str]], file: BinaryIO) -> None:
    with _text(file) as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)


def _cell(value: object, digits: int | None = None) -> str:
    if isinstance(value, str):
        line = "".join(" " if character < " " else character for character in value)
        return f"'{line}" if line.lstrip().startswith(_FORMULA_STARTS) else line
    if isinstance(value, int | float):
        return f"{value:.{digits}g}" if digits else f"{round(value, 3):.12g}"
    return ""


@contextmanager
def _text(file: BinaryIO) -> Iterator[TextIO]:
    text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
    try:
        yield text
    finally:
        text.detach()
