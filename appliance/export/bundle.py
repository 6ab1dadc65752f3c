"""Writes a night in the chosen formats."""

import csv
from collections.abc import Iterable, Sequence
from operator import attrgetter
from pathlib import Path

from appliance.config import Config
from appliance.store.night import EVENT_COLUMNS, MINUTE_COLUMNS, Night


def write_bundle(
    night: Night, out: Path, formats: Sequence[str], config: Config, *, anonymous: bool = False
) -> list[Path]:
    """Returns the files that it wrote."""
    out.mkdir(parents=True, exist_ok=True)
    tables = {
        "beats": (("time_s", "interval_s"), night.beats()),
        "breathing": (("time_s", "edr", "belt"), night.breathing()),
        "minutes": (MINUTE_COLUMNS, map(attrgetter(*MINUTE_COLUMNS), night.minutes())),
        "events": (EVENT_COLUMNS, map(attrgetter(*EVENT_COLUMNS), night.events())),
    }
    return [_write(out / f"{name}.csv", *table) for name, table in tables.items()]


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([int(cell) if isinstance(cell, bool) else cell for cell in row] for row in rows)
    return path
