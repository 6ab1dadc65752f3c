"""All the nights in a data folder, and what is usual for the sleeper."""

import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from appliance import VERSION
from appliance.store.connection import NightError
from appliance.store.folder import night_paths, set_aside_paths
from appliance.store.night import Night
from appliance.summary import Summary, summarize

BASELINE_NIGHTS = 30
FEWEST_BASELINE_NIGHTS = 5


@dataclass(frozen=True)
class History:
    nights: list[Summary]  # oldest first
    problems: list[str]  # a sentence for each file that cannot be read


@dataclass(frozen=True)
class Baseline:
    """Medians over the latest nights that were long enough to judge."""

    nights: int
    periodic_percent: float | None
    breathing_rate_bpm: float | None
    heart_rate_bpm: float | None


def read_history(data_dir: Path, latest: int | None = None) -> History:
    nights = []
    problems = [f"{path} was damaged, and has been set aside." for path in set_aside_paths(data_dir)]
    for path in night_paths(data_dir)[-(latest or 0) :]:
        try:
            with Night(path) as night:
                nights.append(summary_of(night))
        except NightError as error:
            problems.append(str(error))
    return History(nights, problems)


def summary_of(night: Night) -> Summary:
    """As `summarize`, but quick for a night that this version has closed."""
    if stored := night.stored_summary():
        with suppress(KeyError, TypeError, ValueError):
            summary = Summary.from_json(stored)
            if (summary.version, summary.night) == (VERSION, night.name):
                return summary
    return summarize(night)


def baseline_before(night: Summary, nights: Sequence[Summary]) -> Baseline | None:
    """Only nights from the same source count, so that a simulation never enters a sleeper's baseline."""
    alike = [n for n in nights if n.night < night.night and n.source == night.source and not n.too_short]
    usual = alike[-BASELINE_NIGHTS:]
    if len(usual) < FEWEST_BASELINE_NIGHTS:
        return None
    return Baseline(
        len(usual),
        _median([n.periodic_percent for n in usual if n.periodic_percent is not None]),
        _median([n.breathing_rate_bpm.median for n in usual if n.breathing_rate_bpm]),
        _median([n.heart_rate_bpm.median for n in usual if n.heart_rate_bpm]),
    )


def _median(values: list[float]) -> float | None:
    return round(statistics.median(values), 1) if len(values) >= FEWEST_BASELINE_NIGHTS else None
