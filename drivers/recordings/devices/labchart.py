"""Reads the text exports of ADInstruments' LabChart.

Each block of the recording has a header of lines such as Interval= and ChannelTitle=. A row may begin with a
date and a time, and end with a comment. The time between two blocks is a gap.
"""

import math
import re
import statistics
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import groupby, islice, pairwise, takewhile

from drivers.errors import InputError
from drivers.recordings.devices.header import UnfitHeaderError, first_date, labelled, rate_of
from drivers.recordings.file_signals import without_controls
from drivers.recordings.lost_samples import computed_times
from drivers.recordings.text.layout import NO_TABLE, Layout, trimmed
from drivers.recordings.text.lines import split
from drivers.recordings.text.table import Table, table_of
from drivers.recordings.text_file import Lines, TextFile

_FILLED = re.compile(r"\w")
_KEY = re.compile(r"[\s\"]*([A-Za-z]+) ?=")
_INTERVAL = r'^\W*Interval ?="? *([\t,;|])\W*?(\d*[.,]?\d+(?:e[-+]?\d+)?) ?([^\W\d]+)'
_EXCEL_DAY_0 = datetime(1899, 12, 30)  # noqa: DTZ001 (LabChart names no zone)
_FEWEST_DIGITS = 10  # of a day number that still gives the second
_SAMPLE_ROWS = 100
_REMEDY = "Export it on its own."
_OVERLAP_S = 1.0  # of two blocks, as far as rounded starts can explain it


@dataclass(frozen=True)
class _Header:
    separator: str
    rate_hz: float
    headings: list[str]
    started_at: datetime | None
    time_format: str


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    first = file.find(_INTERVAL)
    if first is None or file.find(r"^\W*ChannelTitle ?=") is None:
        return None
    filled = [line for line in file.head[first:] if _FILLED.search(line)]
    above = list(takewhile(_KEY.match, filled))
    header = _header(above, first + 1)
    sample = takewhile(lambda line: not _KEY.match(line), filled[len(above) :][:_SAMPLE_ROWS])
    rows = [_cells(line, header.separator) for line in sample]
    if not rows:
        raise InputError(NO_TABLE)
    width = statistics.mode(map(len, rows))
    leading = width - len(header.headings)  # the cells of the date and the time
    times_s = [_number(row[leading - 1]) for row in rows if len(row) == width] if leading > 0 else []
    if not 0 <= leading <= 2 or sum(b < a for a, b in pairwise(times_s)) > 1:
        raise UnfitHeaderError(
            f"Its LabChart header names {len(header.headings)} channels, but its rows have {width} cells. "
            "Export the file again."
        )
    span_s = times_s[-1] - times_s[0] if times_s else math.nan
    timed = header.time_format != "timeofday" and abs(span_s * header.rate_hz - len(times_s)) < len(rows) / 4
    rewrite = partial(_rows, skip=first, first=header, width=width, time_index=leading - 1 if timed else None)
    kinds = ["text"] * leading + ["number"] * (len(header.headings) + 1)
    layout = Layout("\t", [""] * leading + header.headings + [""], kinds, [])
    table = table_of(file.rewritten(rewrite), layout)
    *columns, times = table.columns
    offset_s = _offset_s(header, times_s[0]) if timed else 0
    return replace(
        table,
        columns=columns,
        losses=computed_times(times.index, times.head, 1 / header.rate_hz),
        stated_hz=header.rate_hz,
        started_at=header.started_at and header.started_at + timedelta(seconds=offset_s),
    )


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _cells(line: str, separator: str) -> list[str]:
    """Returns a row's cells, without its comment."""
    cells = split([line], separator)[0] if '"' in line else line.split(separator)
    if "#" in line:
        cells = list(takewhile(lambda cell: not re.match(r"\s*#(?!N/A)", cell), cells))
    return cells if cells and cells[-1].strip() else trimmed(cells)


def _header(lines: list[str], number: int) -> _Header:
    interval = re.search(_INTERVAL, "\n".join(lines), re.IGNORECASE | re.MULTILINE)
    if not interval:
        raise InputError(f"The LabChart header at line {number} gives no Interval. Export the file again.")
    fields = {
        key.strip('= "').casefold(): trimmed([without_controls(cell) for cell in cells])
        for key, *cells in split(lines, interval[1])
    }
    headings = []
    for index, title in enumerate(fields.get("channeltitle", [])):
        unit, span = ("".join(fields.get(key, [])[index:][:1]) for key in ("unitname", "range"))
        headings.append(labelled(title, unit.strip("*") or span.partition(" ")[2]))
    started_at = _started_at(fields.get("exceldatetime", []))
    time_format = "".join(fields.get("timeformat", [])).casefold()
    return _Header(interval[1], rate_of(interval[2], interval[3]), headings, started_at, time_format)


def _started_at(cells: list[str]) -> datetime | None:
    """The day number is preferred to the date beside it, which is written in the computer's own order."""
    days = _number(cells[0]) if cells else math.nan
    if 1e4 < days < 1e5 and (len(re.findall(r"\d", cells[0])) >= _FEWEST_DIGITS or len(cells) == 1):
        return _EXCEL_DAY_0 + timedelta(milliseconds=round(days * 86_400_000))
    return first_date(cells[1:])


def _offset_s(header: _Header, first_time_s: float) -> float:
    """Returns how long after the start of its block an exported selection begins."""
    return first_time_s if header.time_format == "startofblock" and abs(first_time_s) < 1e7 else 0.0


def _rows(lines: Lines, skip: int, first: _Header, width: int, time_index: int | None) -> Lines:
    """Yields the rows of all blocks, each with one more cell: its time since the start of the first block."""
    header, start_s, time_s = None, 0.0, -math.inf
    filled = (line for line in islice(lines, skip, None) if _FILLED.search(line[1]))
    for is_header, group in groupby(filled, lambda line: bool(_KEY.match(line[1]))):
        if is_header:
            numbers, texts = zip(*islice(group, _SAMPLE_ROWS), strict=True)
            is_later, header = header is not None, _header(list(texts), numbers[0])
            start_s = _start_s(header, first, numbers[0]) if is_later else 0.0
        elif header:
            origin_s = None
            for count, (number, line) in enumerate(group):
                cells = _cells(line, first.separator)
                cells += [""] * (width - len(cells))
                own_s = count / first.rate_hz if time_index is None else _number(cells[time_index])
                if origin_s is None and math.isfinite(own_s):
                    origin_s = start_s + _offset_s(header, own_s) - own_s
                    if origin_s + own_s < time_s - _OVERLAP_S:
                        raise InputError(
                            f"The block at line {number} begins before the last one ends. {_REMEDY}"
                        )
                time_s = (origin_s or 0) + own_s
                yield number, "\t".join([*cells[:width], f"{time_s:.7f}", *cells[width:]])


def _start_s(header: _Header, first: _Header, number: int) -> float:
    if (header.rate_hz, header.headings) != (first.rate_hz, first.headings):
        problem = "has another rate, other channels or other units than the first"
    elif not (header.started_at and first.started_at):
        problem = "does not say when it began, so the gap before it is unknown"
    else:
        return (header.started_at - first.started_at).total_seconds()
    raise InputError(f"The block at line {number} {problem}. {_REMEDY}")
