"""Works out what each column of a text file is for, from its heading, its values and the lines above."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from drivers.recordings.lost_samples import Clock, Counter, counter_of
from drivers.recordings.text import names
from drivers.recordings.text.layout import Layout, find_layout
from drivers.recordings.text.lines import is_comment, split
from drivers.recordings.text.numbers import NumberParser
from drivers.recordings.text.timestamps import date_of
from drivers.recordings.text_file import TextFile
from drivers.source import Floats

_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|abtast(?:rate|frequenz)|fs|srate)(?:[ _]?hz)?(?P<unit>\W+k?hz)?\W+"
    r"(?P<rate>\d+(?:[.,]\d+)?)(?P<after>[ ']\d|\s*khz)?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"^\W*units?\W+(\w+)\W*$", re.IGNORECASE | re.MULTILINE)
_START = re.compile(
    r"^[#%/\" ]*(?:start(?:ed)?|record(?:ed|ing))(?:[ _]?(?:start|date|time|on|at))*\W+(.*\w)", re.I | re.M
)
_SAMPLE_NUMBERS = re.compile(r"sample|pack|seq|counter", re.IGNORECASE)  # unlike the index of a data frame
_HEAD_ROWS = 5000
_MOST_BACKWARD_SHARE = 0.002  # of the steps in a column of times: a counter may wrap, a clock be set
_LEAST_UNIT_STEP_SHARE = 0.9  # of the steps in a counter, which skips where rows were lost


@dataclass(frozen=True, eq=False)
class Column:
    """Describes a column of numbers."""

    index: int
    heading: str
    head: Floats  # its first values
    unit: str = ""
    bits: int | None = None  # of the converter that wrote it
    meaning: str | None = None  # as in FileSignal


@dataclass(frozen=True)
class TimeColumn:
    """Describes the column that gives each row's time."""

    indices: tuple[int, ...]  # two where the date stands apart from the time of day
    kind: str  # "stamp" or "number"
    unit_s: float | None


@dataclass(frozen=True)
class Table:
    """Holds what the beginning of a text file tells about all of it."""

    file: TextFile
    layout: Layout
    columns: list[Column]  # those of numbers, without times and counters
    time: TimeColumn | None = None
    losses: Counter | Clock | None = None  # what shows each lost sample
    stated_hz: float | None = None
    started_at: datetime | None = None  # where not in the time column


def read_table(file: TextFile, warnings: list[str]) -> Table:
    return described_by_its_head(table_of(file, find_layout(file.head, warnings)), warnings)


def table_of(file: TextFile, layout: Layout) -> Table:
    """Returns the table with every column of numbers as a signal."""
    rows = _head_rows(file, layout)
    numbers = [
        Column(i, heading, NumberParser().read([row[i] for row in rows])[0], names.voltage_unit(heading))
        for i, (heading, kind) in enumerate(zip(layout.headings, layout.kinds, strict=True))
        if kind == "number"
    ]
    return Table(file, layout, numbers)


def described_by_its_head(table: Table, warnings: list[str]) -> Table:
    """Finds the time and the counter among the columns, and the unit, rate and start in the lines above."""
    preamble = "\n".join(table.layout.preamble)
    if (unit := _UNIT.search(preamble)) and len(table.columns) == 1:
        table = replace(table, columns=[replace(c, unit=c.unit or unit[1]) for c in table.columns])
    table = replace(table, started_at=date_of(_START.findall(preamble)), stated_hz=_stated_hz(preamble))
    return _with_time(table, warnings)


def _head_rows(file: TextFile, layout: Layout) -> list[list[str]]:
    lines = [line for line in file.head[len(layout.preamble) :][:_HEAD_ROWS] if not is_comment(line)]
    return [row + [""] * len(layout.kinds) for row in split(lines, layout.separator)]


def _stated_hz(preamble: str) -> float | None:
    """Returns the rate that the lines state, or None if they give none, several, or an ambiguous 1,000."""
    rates = set()
    for match in _RATE.finditer(preamble):
        after = (match["after"] or "").casefold()
        kilo = "k" in after + (match["unit"] or "").casefold()
        if after[-1:].isdigit() or (re.fullmatch(r"[1-9][.,]\d{3}", match["rate"]) and not kilo):
            return None
        rates.add(float(match["rate"].replace(",", ".")) * (1000 if kilo else 1))
    return (rates.pop() or None) if len(rates) == 1 else None


def _steps(column: Column) -> Floats:
    return np.diff(column.head[np.isfinite(column.head)])


def _rises(column: Column) -> bool:
    steps = _steps(column)
    return bool(np.count_nonzero(steps > 0) >= 3 and np.mean(steps < 0) < _MOST_BACKWARD_SHARE)


def _counter(column: Column) -> Counter | None:
    named, steps = names.is_counter(column.heading), _steps(column)
    counter = counter_of(column.index, column.head, named)
    if not counter or counter.wraps_at:
        return counter
    # Milliseconds at 750 Hz step by 1 and 2, and a counter that lost packets by more.
    skips = steps.min() >= 1 and np.mean(steps == 1) > 0.5 and np.mean(steps > 2) > np.mean(steps == 2)
    counts = named or skips or np.mean(steps == 1) > _LEAST_UNIT_STEP_SHARE
    return counter if counts and _rises(column) else None


def _with_time(table: Table, warnings: list[str]) -> Table:
    """Prefers a device's own count of time to the dates at which its samples arrived."""
    kinds = table.layout.kinds
    unknown = [column for column in table.columns if not names.is_known(column.heading)]
    if len(kinds) == 1:
        return table
    times = [c for c in unknown if names.is_time(c.heading) and (_steps(c).any() or "stamp" not in kinds)]
    times = [c for c in times if c.index == 0 or _rises(c)]  # further right, "T" may be a temperature
    counters = {c: counter for c in unknown if c not in times and (counter := _counter(c))}
    if not times and "stamp" not in kinds:
        leftmost = [c for c in table.columns[:-1] if c not in counters][:1]
        times = [c for c in leftmost if c in unknown and _rises(c)]
        warnings.extend(f"Column {c.heading!r} is read as the time." for c in times if c.heading)
    exact = [column for column in times if names.seconds_per(column.heading)]
    sure = [found for c, found in counters.items() if found.wraps_at or _SAMPLE_NUMBERS.search(c.heading)]
    usable = sure if times or "stamp" in kinds else [*sure, *counters.values()]
    columns = [column for column in table.columns if column not in [*times, *counters]]
    table = replace(table, columns=columns, losses=next(iter(usable), None))
    if "stamp" in kinds:
        indices = (*([kinds.index("date")] if "date" in kinds else []), kinds.index("stamp"))
        if not exact:
            return replace(table, time=TimeColumn(indices, "stamp", 1.0))
        stamps = [" ".join(row[i].strip() for i in indices) for row in _head_rows(table.file, table.layout)]
        table = replace(table, started_at=date_of(stamps))
    if not times:
        return table
    column = (exact or times)[0]
    if "stamp" not in kinds and not np.any(
        column.head[:1] == 0
    ):  # the start above may not be the first row's
        table = replace(table, started_at=None)
    return replace(table, time=TimeColumn((column.index,), "number", names.seconds_per(column.heading)))
