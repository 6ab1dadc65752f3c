"""Reads logs of Bluetooth chest straps, which send about once a second with any number of RR intervals.

A row has them in cells beyond the last heading, as a list in one cell, or under headings such as RR1 and RR2.
"""

import re
from dataclasses import dataclass
from functools import partial
from itertools import islice

from drivers.recordings import labels
from drivers.recordings.beats import is_pulse
from drivers.recordings.text import names
from drivers.recordings.text.layout import trimmed
from drivers.recordings.text.lines import is_comment, split
from drivers.recordings.text.table import Table, read_table
from drivers.recordings.text_file import HEADER_LINES, Lines, TextFile

_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_FEW_ROWS = 2  # such as a footer, or a last row that is cut short
_LEAST_PLAUSIBLE_SHARE = 0.9  # of the rows with several numbers; 812,5 and 1 023 are one number each


@dataclass(frozen=True)
class _IntervalCells:
    """Says where a row has its intervals. Any beyond their headings push the later cells along."""

    first: int
    end: int
    width: int | None  # of the header; None if the intervals come last

    def parted(self, row: list[str]) -> tuple[list[str], list[str]]:
        """Returns the row's other cells, and its intervals."""
        end = self.end + max(0, len(row) - self.width) if self.width else len(row)
        numbers = _NUMBER.findall(" ".join(row[self.first : end]))
        return row[: self.first] + row[end:], [number for number in numbers if float(number) > 0]


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    for skip, line in enumerate(file.head[:HEADER_LINES], 1):
        separator = max("\t;,|", key=line.count)
        headings = split([line], separator)[0]
        if cells := _interval_cells(headings):
            if not _are_lists([cells.parted(row)[1] for row in split(file.head[skip:], separator)]):
                continue
            header = "\t".join([*cells.parted(headings)[0], headings[cells.first]])
            rewrite = partial(_one_a_row, skip=skip, header=header, separator=separator, cells=cells)
            return read_table(file.rewritten(rewrite), warnings)
    return None


def _interval_cells(headings: list[str]) -> _IntervalCells | None:
    """Returns None unless the headings are those of a table of beats."""
    found = [index for index, heading in enumerate(headings) if names.is_interval(heading)]
    if not found or any(names.is_sensor(h) and not names.is_interval(h) for h in headings):
        return None
    end = found[0] + 1
    while end in found and labels.words(headings[end]) == labels.words(headings[found[0]]):
        end += 1
    return _IntervalCells(found[0], end, len(headings) if end < len(trimmed(headings)) else None)


def _are_lists(rows: list[list[str]]) -> bool:
    several = [list(map(float, row)) for row in rows if len(row) > 1]
    plausible = [all(is_pulse(value / 1000) for value in values) or max(values) < 3 for values in several]
    # Columns that are all filled in every row, as with raw and corrected intervals, are no lists.
    longest = max(map(len, several), default=0)
    vary = sum(0 < len(row) < longest for row in rows) > _FEW_ROWS
    return vary and sum(plausible) >= _LEAST_PLAUSIBLE_SHARE * len(several)


def _one_a_row(lines: Lines, skip: int, header: str, separator: str, cells: _IntervalCells) -> Lines:
    """Repeats each row for each of its intervals, and leaves out the rows that have none."""
    yield skip, header
    for number, line in islice(lines, skip, None):
        if not is_comment(line):
            others, intervals = cells.parted(split([line], separator)[0])
            for interval in intervals:
                yield number, "\t".join([*others, interval])
