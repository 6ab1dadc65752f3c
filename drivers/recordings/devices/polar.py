"""Reads Polar's .hrm files: sections in brackets, of which [HRData] holds the RR intervals in ms."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from drivers.errors import InputError
from drivers.recordings.text.layout import Layout
from drivers.recordings.text.table import Table, table_of
from drivers.recordings.text_file import Lines, TextFile

_SECTION = re.compile(r"\W*\[([\w -]+)\]")
_BEAT_BY_BEAT = "238"  # as the Interval; any other is the seconds between two heart rates


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    if file.find(r"^\W*\[Params\]") is None or file.find(r"^\W*(S?Mode|Monitor|Interval)\s*=") is None:
        return None
    pairs = re.findall(r"^\W*(\w+)\s*=[ \t\"']*([\d:.]+)", "\n".join(file.head), re.MULTILINE)
    params = {key.casefold(): value for key, value in reversed(pairs)}
    if params.get("interval", _BEAT_BY_BEAT) != _BEAT_BY_BEAT:
        raise InputError(
            f"It holds heart rates (Interval={params['interval']}), and not each beat. "
            "Record with the watch set to R-R."
        )
    beats = file.rewritten(_intervals)
    if not beats.head:
        raise InputError("It is a Polar file with nothing under [HRData]. Export the recording again.")
    return replace(table_of(beats, Layout("\t", ["RR (ms)"], ["number"], [])), started_at=_started_at(params))


def _intervals(lines: Lines) -> Lines:
    """Yields the first cell of each row of data. Speed, cadence and altitude may follow it."""
    section = ""
    for number, line in lines:
        if "[" in line and (match := _SECTION.match(line)):
            section = match[1].strip().casefold()
        elif section == "hrdata" and (cells := line.split()):
            yield number, cells[0].rstrip(",;")


def _started_at(params: dict[str, str]) -> datetime | None:
    with suppress(KeyError, ValueError, OverflowError):
        hours, minutes, seconds = map(float, params["starttime"].split(":"))
        day = datetime.strptime(params["date"], "%Y%m%d")  # noqa: DTZ007 (it names no zone)
        return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None
