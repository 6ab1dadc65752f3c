"""Reads logs of Bluetooth chest straps, which send about once a second with any number of RR intervals.

A row has them in cells beyond the last heading, as a list in one cell, or under headings such as RR1 and RR2.
"""

import re
from functools import partial

import numpy as np

from drivers.recordings import labels
from drivers.recordings.beats import is_pulse
from drivers.recordings.text import names
from drivers.recordings.text.layout import trimmed
from drivers.recordings.text.lines import is_comment, split
from drivers.recordings.text.table import Table, read_table
from drivers.recordings.text_file import HEADER_LINES, Lines, TextFile

_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_LEAST_PLAUSIBLE_SHARE = 0.9  # of the rows with several numbers; 812,5 and 1 023 are one number each


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    for first, line in enumerate(file.head[:HEADER_LINES]):
        separator = max("\t;,|", key=line.count)
        headings = trimmed(split([line], separator)[0])
        if (places := _places(headings)) and _has_lists(split(file.head[first + 1 :], separator), places):
            rewrite = partial(_one_a_row, first=first + 1, separator=separator, places=places)
            return read_table(file.rewritten(rewrite), warnings)
    return None


def _places(headings: list[str]) -> slice | None:
    """Returns the cells in which a row has its intervals, if the headings are those of a table of beats."""
    found = [index for index, heading in enumerate(headings) if names.is_interval(heading)]
    if not found or any(names.is_sensor(h) and not names.is_interval(h) for h in headings):
        return None
    end = found[0] + 1
    while end in found and labels.words(headings[end]) == labels.words(headings[found[0]]):
        end += 1
    return slice(found[0], end if end < len(headings) else None)


def _intervals(row: list[str], places: slice) -> list[str]:
    return _NUMBER.findall(" ".join(row[places]))


def _has_lists(rows: list[list[str]], places: slice) -> bool:
    lists = [[value for value in map(float, _intervals(row, places)) if value > 0] for row in rows]
    several = [values for values in lists if len(values) > 1]
    plausible = [all(is_pulse(v / 1000) for v in values) or max(values) < 3 for values in several]
    # Columns that are all filled in every row, as with raw and corrected intervals, are no lists.
    vary = sum(0 < len(values) < max(map(len, several[:100]), default=0) for values in lists[:2000]) > 2
    return vary and bool(np.mean(plausible) >= _LEAST_PLAUSIBLE_SHARE)


def _one_a_row(lines: Lines, first: int, separator: str, places: slice) -> Lines:
    """Repeats each row for each of its intervals, and leaves out the rows that have none."""
    for number, line in lines:
        if number < first or is_comment(line):
            continue
        row = split([line], separator)[0]
        others = row[: places.start] + (row[places.stop :] if places.stop else [])
        cells = row[places][:1] if number == first else [c for c in _intervals(row, places) if float(c) > 0]
        for cell in cells:
            yield number, "\t".join([*others, cell])
