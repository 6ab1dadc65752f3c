"""Reads an ECG from Apple Health's export: lines of a key and a value, and then one column of microvolts.

The keys and the decimal mark follow the phone's language, so the lines are told by their values alone.
"""

import re
from dataclasses import replace

from drivers.recordings.devices.header import first_date
from drivers.recordings.file_signals import millivolts_per, without_controls
from drivers.recordings.text.layout import Layout
from drivers.recordings.text.lines import ONE_COLUMN
from drivers.recordings.text.table import Table, table_of
from drivers.recordings.text_file import TextFile

_VALUE = r"^[^,;\t]+[,;\t][\s\"]*"
_RATE = _VALUE + r"(5[01]\d(?:[.,]\d+)?)\s*[^\W\d][^\d,;\t]*\W*$"  # about 512, and the word for hertz
_RECORDED = _VALUE + r"\d{4}-\d\d-\d\d \d\d?:\d\d:\d\d.{0,6} [-+]\d{4}"
_DEVICE = _VALUE + r"Watch\d"
_SAMPLE = r"^[\s\"]*[-+]?\d[\d.,;'\u2019\"\s]*$"
_PARTED = re.compile(r'(?<=\d)"?[,;\t] ?"?(?=\d)')  # a spreadsheet takes the decimal comma for a separator
_AROUND = ' \t,;"'


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    rate, body = file.find(_RATE), file.find(_SAMPLE)
    announced = file.find(f"{_RECORDED}|{_DEVICE}") is not None
    if not announced or rate is None or body is None or body < rate:
        return None
    # Below the rate stand the lead and the unit. Anything else there belongs to another program's table.
    below = [re.sub(_VALUE, "", line).strip(_AROUND) for line in file.head[rate + 1 : body]]
    values = [without_controls(value) for value in below if value]
    if len(values) != 2 or (values[1].isascii() and not millivolts_per(values[1]) and "?" not in values[1]):
        return None
    samples = file.rewritten(
        lambda lines: (
            (number, _PARTED.sub(",", line).rstrip(",;\t")) for number, line in lines if number > body
        )
    )
    table = table_of(samples, Layout(ONE_COLUMN, values[:1], ["number"], []))
    unit = values[1] if millivolts_per(values[1]) else "uV"
    return replace(
        table,
        columns=[replace(column, unit=unit, meaning="ECG I") for column in table.columns],
        stated_hz=float(re.findall(_RATE, file.head[rate])[0].replace(",", ".")),
        started_at=first_date(reversed(file.head[:rate])),  # the date of birth stands higher
    )
