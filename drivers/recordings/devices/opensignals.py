"""Reads the text files of OpenSignals (PLUX, BITalino), whose header is a line of JSON."""

import json
from dataclasses import replace
from datetime import datetime

from drivers.errors import InputError
from drivers.recordings.file_signals import without_controls
from drivers.recordings.lost_samples import Counter
from drivers.recordings.text.layout import find_layout
from drivers.recordings.text.table import Table, table_of
from drivers.recordings.text_file import TextFile


def describe(file: TextFile, warnings: list[str]) -> Table | None:
    layout = None if file.find("OpenSignals") is None else find_layout(file.head, [])
    if not layout or not any("OpenSignals" in line for line in layout.preamble):
        return None
    table = table_of(file, layout)
    try:
        line = next(line for line in table.layout.preamble if line.lstrip("# ").startswith("{"))
        devices = sorted(json.loads(line.lstrip("# ")).values(), key=lambda device: device.get("position", 0))
        described: list[tuple[str, int | None]] = []
        for device in devices:
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            bits = dict(zip(device["column"][::-1], device.get("resolution", [])[::-1], strict=False))
            for name in device["column"]:
                whole = name in bits and not device.get("convertedValues")
                heading = without_controls(f"{name} {sensors.get(name, '')}")
                described.append((heading, int(bits[name]) % 33 if whole else None))
        columns = [
            replace(c, heading=described[c.index][0], bits=described[c.index][1]) for c in table.columns
        ]
        stated_hz = float(devices[0]["sampling rate"])
    except (StopIteration, ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise InputError("Its OpenSignals header is damaged. Export the file again.") from None
    try:
        start = f"{devices[0]['date']} {devices[0]['time']}".partition(".")[0]
        started_at = datetime.strptime(start, "%Y-%m-%d %H:%M:%S")  # noqa: DTZ007 (it names no zone)
    except (KeyError, ValueError):
        started_at = None
    counter = None
    if described[0][0] == "nSeq":
        counter = Counter(0, wraps_at=2 ** described[0][1] if described[0][1] else None)
    columns = [column for column in columns if column.heading != "nSeq"]
    return replace(table, columns=columns, losses=counter, stated_hz=stated_hz or None, started_at=started_at)
