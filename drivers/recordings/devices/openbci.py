"""Reads the text files of the OpenBCI GUI: a sample index, then channels in microvolts, then any clock.

The radio loses packets, and the index shows where. A Cyton counts from 0 to 255, with a Daisy in steps of
two. A Ganglion counts samples up to 200, or gives both samples of a packet that packet's number.
"""

import re
from dataclasses import replace

import numpy as np

from drivers.recordings.lost_samples import Counter, counter_of
from drivers.recordings.text.layout import find_layout
from drivers.recordings.text.table import Table, described_by_its_head, table_of
from drivers.recordings.text_file import Lines, TextFile
from drivers.source import Floats

_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_GANGLION_PACKETS = 100
_LONGEST_FIRST_STEP = 16


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    if file.find(r"%.{0,8}(OpenBCI\sRaw|OBCI\sSD\sConvert)") is None:
        return None
    if file.find(r"^\d+(,0)?, -?\d+,\d+, ") is not None:
        file = file.rewritten(_with_decimal_points)
    table = table_of(file, find_layout(file.head, []))
    if not table.columns or table.columns[0].index != 0:
        return None
    index = table.columns[0].head
    counter = _counter(index)
    if counter and _is_left_over(index, counter):
        preamble = file.head[: len(table.layout.preamble) + 1]
        table = table_of(file, replace(table.layout, preamble=preamble))
    table = described_by_its_head(table, warnings)
    columns = [
        replace(column, unit="uV") if re.match(r"EXG|$", column.heading) else column
        for column in table.columns
        if column.index or not counter
    ]
    return replace(table, columns=columns, losses=counter)


def _with_decimal_points(lines: Lines) -> Lines:
    """Old versions write the computer's decimal comma, and part the cells by a comma and a space."""
    return ((number, _DECIMAL_COMMA.sub(".", line)) for number, line in lines)


def _is_left_over(index: Floats, counter: Counter) -> bool:
    """Tells whether the first row is from before the stream began, so that the index jumps after it."""
    step = (index[1] - index[0]) % counter.wraps_at if counter.wraps_at and not counter.unused else 0
    return bool(step > _LONGEST_FIRST_STEP)


def _counter(index: Floats) -> Counter | None:
    counter = counter_of(0, index, named=True)
    # Without its accelerometer, a Ganglion numbers its packets 0, 101, 102 ... 200.
    if counter and np.any(index == 0) and np.all(index[index > 0] > _GANGLION_PACKETS):
        return replace(counter, wraps_at=_GANGLION_PACKETS + 1, unused=_GANGLION_PACKETS)
    return counter
