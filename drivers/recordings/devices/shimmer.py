"""Reads Shimmer's exports, in which each column's name stands over its unit.

Consensys writes one row of names such as Shimmer_B64E_ECG_LA-RA_24BIT_CAL. The older programs give the
device, the signal, and CAL or RAW a row each.
"""

import re
from dataclasses import replace
from itertools import zip_longest

from drivers.recordings.file_signals import without_controls
from drivers.recordings.text.layout import find_layout
from drivers.recordings.text.lines import split
from drivers.recordings.text.table import Table, described_by_its_head, table_of
from drivers.recordings.text_file import TextFile

_CONSENSYS = r"_Timestamp\w*_(UN)?CAL\b"
_FORMATS_ROW = r"^\W*((CAL|RAW|UNCAL)\W*){2,}$"
_UNITS = r"(^|[\t,;\"] ?)(m?V(olts)?|ms(ecs)?|no.units)\b"
_SIGNAL = re.compile(r"ECG[_ ](LA-RA|LL-RA|LL-LA|Vx-RL|RESP)(?![a-z])", re.IGNORECASE)
_UNCALIBRATED = re.compile(r"[_ ](RAW|UNCAL)\b", re.IGNORECASE)


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    if (first := file.find(_CONSENSYS)) is not None:
        last = first
    elif formats := file.find(_FORMATS_ROW):
        first, last = formats - 1, formats
    else:
        return None
    has_units = file.find(_UNITS) == last + 1
    body = last + 1 + has_units
    layout = find_layout(file.head[body:], [])
    rows = split(file.head[first:body], layout.separator)
    cells = [[without_controls(cell) for cell in column] for column in zip_longest(*rows, fillvalue="")]
    headings = [
        f"{' '.join(column[:-1])} ({column[-1]})" if has_units else " ".join(column) for column in cells
    ]
    if len(headings) < len(layout.kinds) or any(map(str.strip, map("".join, cells[len(layout.kinds) :]))):
        return None
    layout = replace(layout, headings=headings[: len(layout.kinds)], preamble=file.head[:body])
    table = described_by_its_head(table_of(file, layout), warnings)
    if not any(map(_SIGNAL.search, headings)):
        return table
    return replace(table, columns=[replace(c, meaning=_meaning(c.heading, headings)) for c in table.columns])


def _meaning(heading: str, headings: list[str]) -> str:
    """Goes by the signal's own name, since the user may have called the device ECG or RESP."""
    signal = _SIGNAL.search(heading)
    calibrated = any(_SIGNAL.search(other) and not _UNCALIBRATED.search(other) for other in headings)
    if not signal or (calibrated and _UNCALIBRATED.search(heading)):
        return ""
    return {"resp": "Resp", "vx-rl": "V"}.get(signal[1].casefold(), signal[1])
