"""Reads the text exports of BIOPAC's AcqKnowledge and Student Lab.

The header gives the time a sample, the number of channels, and then a line each for a channel's name and its
unit. A row of CH1, CH2 and a row with each channel's count of samples may follow it.
"""

import re
from dataclasses import replace

from drivers.recordings.devices.header import UnfitHeaderError, first_date, labelled, rate_of
from drivers.recordings.file_signals import without_controls
from drivers.recordings.lost_samples import computed_times
from drivers.recordings.text import names
from drivers.recordings.text.layout import find_layout
from drivers.recordings.text.lines import ONE_COLUMN
from drivers.recordings.text.table import Table, table_of
from drivers.recordings.text_file import TextFile

_INTERVAL = r"^\W*?(\d*[.,]?\d+(?:e[-+]?\d+)?)\s*([^\W\d]+)/sample"
_NUMBER = re.compile(r"\bCH\d+\b")
_AROUND = " \t,;\"'"  # what a spreadsheet adds to a line of one cell


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    first = file.find(_INTERVAL)
    if first is None or (last := file.find(r"^\W*\d{1,4} channels?\W*$")) is None:
        return None
    interval = re.findall(_INTERVAL, file.head[first], re.IGNORECASE)[0]
    stated_hz = rate_of(*interval)
    count = int(re.findall(r"\d+", file.head[last])[0])
    body = last + 1 + 2 * count
    described = [without_controls(line).strip(_AROUND) for line in file.head[last + 1 : body]]
    index = next((i for i, line in enumerate(file.head[body:][:10], body) if _NUMBER.search(line.upper())), 0)
    above = file.head[index].upper() if index else ""
    numbers = _NUMBER.findall(above)
    timed = bool(numbers) and not re.match(r"\W*CH\d", above)
    if numbers:  # the row of counts is told from the samples only by having no time
        counts = next((i for i, line in enumerate(file.head) if i > index and re.search(r"\d", line)), index)
        body = counts if timed and re.match(r'[ "]*-?\d', file.head[counts]) else counts + 1
    layout = find_layout(file.head[body:], [])
    body += len(layout.preamble)
    if count == 1 and numbers and not timed:  # a comma can then only be a decimal one
        layout = replace(layout, separator=ONE_COLUMN, kinds=["number"])
    extra = len(layout.kinds) - count
    if extra not in ((timed,) if numbers else (0, 1)) or len(numbers) not in (0, count):
        raise UnfitHeaderError(
            f"Its AcqKnowledge header names {count} channels, which the rows from line {body + 1} on "
            "do not fit. Export the file again, with tabs between the cells."
        )
    channels = [
        labelled(f"{number} {name}".strip(), unit)
        for number, name, unit in zip(numbers or [""] * count, described[::2], described[1::2], strict=True)
    ]
    table = table_of(file, replace(layout, headings=["time"] * extra + channels, preamble=file.head[:body]))
    times = None
    if timed and table.columns[0].index == 0 and (unit_s := names.seconds_per(above.partition("CH")[0])):
        times = computed_times(0, table.columns[0].head, 1 / (stated_hz * unit_s))
    return replace(
        table,
        columns=[column for column in table.columns if column.index >= extra],
        losses=times,
        stated_hz=stated_hz,
        started_at=first_date(line for line in file.head[:last] if "recording on" in line.casefold()),
    )
