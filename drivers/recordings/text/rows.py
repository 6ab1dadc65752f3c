"""Reads a table's rows in batches, and counts all in them that is not a value."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from drivers.errors import InputError
from drivers.recordings import labels
from drivers.recordings.file_signals import without_controls
from drivers.recordings.lost_samples import Counter, Losses
from drivers.recordings.packets import Batch, PacketSorter
from drivers.recordings.text import names
from drivers.recordings.text.layout import kind_of
from drivers.recordings.text.lines import SPACES, is_comment, split
from drivers.recordings.text.numbers import NumberParser, is_no_value
from drivers.recordings.text.table import Column, Table
from drivers.recordings.text.timestamps import TimestampParser
from drivers.recordings.text_file import Batches
from drivers.source import Flags, Floats, Indices

_MOST_SPACING_ROWS = 3  # more empty rows together than anybody leaves for looks: they are lost samples
_MOST_UNREADABLE = 0.05  # with more of its rows, it is the reading that is wrong
_FEW_UNREADABLE = 20  # as in a footer, however short the file


@dataclass
class _ProblemCount:
    count: int = 0
    first: str = ""

    def add(self, line: int, text: str) -> None:
        self.count += 1
        self.first = self.first or f"line {line}, {without_controls(text)[:60]!r}"


class Rows:
    """Makes one pass over the given columns of a table, and gathers warnings on the way."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self.timestamps = TimestampParser()
        self.count = 0  # without the samples that a counter or the clock shows to be lost
        self.losses = Losses(table.losses)
        self._table = table
        self._columns = [(column.index, NumberParser()) for column in columns]
        self._times, self._counts = NumberParser(), NumberParser()
        self._counter = table.losses if isinstance(table.losses, Counter) else None
        self._sorter = PacketSorter(self._counter)
        self._empty_run = self._skipped_empty = 0
        self._text_rows, self._text_cells = _ProblemCount(), _ProblemCount()

    def batches(self) -> Generator[Batch, None, None]:
        with closing(self._table.file.batches()) as reading:
            for batch in self._sorter.in_order(self._parsed(reading)):
                lost = self.losses.so_far(batch.lines, batch.counts, batch.times)
                yield batch._replace(ordinals=batch.ordinals + lost)

    def _parsed(self, reading: Batches) -> Iterator[Batch]:
        skip = len(self._table.layout.preamble)
        for numbers, lines in reading:
            numbers, lines, skip = numbers[skip:], lines[skip:], 0
            if any(map("".join(lines).__contains__, ("#", "%", "//"))):
                kept = [i for i, line in enumerate(lines) if not is_comment(line)]
                numbers, lines = numbers[kept], [lines[i] for i in kept]
            if lines and len((batch := self._batch(numbers, lines)).lines):
                yield batch
            self._check_readable(self._text_rows, "rows that are not samples")
            self._check_readable(self._text_cells, "cells that are not numbers")

    def warnings(self) -> list[str]:
        rows, cells = self._text_rows, self._text_cells
        late, restart = self._sorter.first_late_line, self.losses.restart_line
        found = {
            f"Its time steps back at line {late}: packets came out of order. They are sorted.": late,
            f"Its count starts again at line {restart}. Any time lost there is unknown.": (
                restart and not self._table.time
            ),
            f"Rows that are not samples are skipped: {rows.count} (the first is {rows.first}).": rows.count,
            f"Cells that are not numbers count as missing: {cells.count} (the first is {cells.first}).": (
                cells.count
            ),
            f"Empty rows are skipped, not counted as samples: {self._skipped_empty}.": self._skipped_empty,
            "Its times go back by an hour, as when summer time ends. They are read as running on.": (
                self.timestamps.clocks_went_back
            ),
            "Its dates can be read in several ways, so results carry none. Write them as 2024-03-26.": (
                self.timestamps.date_is_unclear
            ),
        }
        return [warning for warning, applies in found.items() if applies]

    def _check_readable(self, problems: _ProblemCount, what: str) -> None:
        if problems.count > max(_FEW_UNREADABLE, _MOST_UNREADABLE * self.count):
            raise InputError(
                f"It has too many {what} (the first is {problems.first}). "
                "Keep one table in the file, with plain numbers and one kind of separator."
            )

    def _batch(self, numbers: Indices, lines: list[str]) -> Batch:
        rows = self._rectangular(split(lines, self._table.layout.separator), numbers, lines)
        times, no_time = self._read_times(rows)
        counts, no_count = self._read_counts(rows)
        no_time = no_time if self._table.time else no_count
        read = [parser.read(list(map(itemgetter(index), rows))) for index, parser in self._columns]
        values = np.array([column for column, _ in read]).reshape(-1, len(rows))
        unreadable = np.any([flags for _, flags in read], axis=0)
        empty, dropped = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
        for i in np.flatnonzero(no_time | unreadable | (np.isnan(values).all(axis=0) & np.isnan(times))):
            if not "".join(rows[i]).strip():
                empty[i] = True
            elif no_time[i] or (
                unreadable[i] and all(is_no_value(c) or kind_of(c) == "text" for c in rows[i])
            ):
                self._check_same_table(numbers[i], rows[i])
                dropped[i] = True
                self._text_rows.add(numbers[i], lines[i])
            elif unreadable[i]:
                self._text_cells.add(numbers[i], lines[i])
        kept = ~(empty | dropped)
        return Batch(numbers[kept], self._ordinals(kept, empty), times[kept], counts[kept], values[:, kept])

    def _check_same_table(self, line: int, row: list[str]) -> None:
        headings = {labels.short_name(heading) for heading in self._table.layout.headings}
        for cell in row:
            name = labels.short_name(cell)
            if names.is_known(cell) and len(name.split()) == 1 and name not in headings and any(headings):
                raise InputError(
                    f"Another table, of {name!r}, begins at line {line}. Keep one table in the file."
                )

    def _rectangular(self, rows: list[list[str]], numbers: Indices, lines: list[str]) -> list[list[str]]:
        """Short rows are filled up. A row in which cells may have changed columns is refused."""
        layout = self._table.layout
        width = len(layout.kinds)
        lengths = set(map(len, rows))
        if lengths == {width} or (lengths == {width + 1} and not any(map(itemgetter(width), rows))):
            return rows
        placed = self._table.time or self._counter
        for i, row in enumerate(rows):
            if len(row) == width:
                continue
            long = any(kind_of(cell) == "number" and not is_no_value(cell) for cell in row[width:])
            short = layout.separator == SPACES and 0 < len(row) < width and layout.kinds[len(row)] != "text"
            if (long or (short and i < len(rows) - 1)) and kind_of(row[0]) == layout.kinds[0]:
                raise InputError(
                    f"Line {numbers[i]}, {without_controls(lines[i])[:60]!r}, has {len(row)} cells "
                    f"where the table has {width}. Correct or remove that line."
                )
            if len(row) == 1 and i == len(rows) - 1 and placed:  # the file ends within this time or count
                row.clear()
            row.extend([""] * (width - len(row)))
        return rows

    def _read_times(self, rows: list[list[str]]) -> tuple[Floats, Flags]:
        time = self._table.time
        if time is None:
            return np.full(len(rows), np.nan), np.zeros(len(rows), bool)
        cells = list(map(itemgetter(time.indices[-1]), rows))
        if time.kind == "stamp":
            if len(time.indices) > 1:
                cells = [
                    f"{row[time.indices[0]].strip()} {cell.strip()}"
                    for row, cell in zip(rows, cells, strict=True)
                ]
            return self.timestamps.read(cells)
        return self._times.read(cells)

    def _read_counts(self, rows: list[list[str]]) -> tuple[Floats, Flags]:
        if self._counter is None:
            return np.full(len(rows), np.nan), np.zeros(len(rows), bool)
        return self._counts.read(list(map(itemgetter(self._counter.index), rows)))

    def _ordinals(self, kept: Flags, empty: Flags) -> Indices:
        """Numbers the kept rows as samples. Without a time or a counter, only empty rows can show a gap."""
        steps = np.ones(np.count_nonzero(kept), np.intp)
        if self._table.time is None and self._counter is None:
            empties = self._empty_run + np.cumsum(empty)
            runs = np.diff(empties[kept], prepend=0)
            self._empty_run = int(empties[-1] - runs.sum())
            lost = np.where(runs > _MOST_SPACING_ROWS, runs, 0)
            self._skipped_empty += int((runs - lost)[0 if self.count else 1 :].sum())
            steps += lost
        ordinals = self.count - 1 + np.cumsum(steps)
        self.count += int(steps.sum())
        return ordinals
