"""Implements `bedside nights`, which lists the recorded nights."""

import dataclasses
import json

import click

from appliance.config import Config
from appliance.export.rates import RATES
from appliance.export.words import hours
from appliance.history import read_history
from appliance.summary import SHORTEST_JUDGED_MIN, Summary
from ui.options import with_config
from ui.printing import UNKNOWN, warn
from ui.words import printable

_HEADINGS = (
    "Night", "Analysable", "Periodic", "Share", "With", "Without", "Episodes", "Pauses", "Breaths", "Pulse",
    "Irregular", "Source",
)  # fmt: skip
_KEY = """\
Share: of the analysable time. With, without: periodic time with pauses and without, where a belt could tell.
Breaths and pulse: medians, a minute. Irregular: of the time in which the pulse could be judged."""


@click.command("nights")
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
@with_config
def command(config: Config, as_json: bool) -> None:
    """List the recorded nights, oldest first. A night has the date of its evening."""
    history = read_history(config.data_dir)
    if as_json:
        click.echo(json.dumps([dataclasses.asdict(summary) for summary in history.nights], indent=2))
    elif history.nights:
        _print_table([_HEADINGS, *map(_row, history.nights)])
        click.echo(_KEY)
        if any(summary.too_short for summary in history.nights):
            click.echo(f"* Under {SHORTEST_JUDGED_MIN // 60} analysable hours: too short to judge.")
    else:
        click.echo(f"There are no nights in {config.data_dir} yet.")
    for problem in history.problems:
        warn(problem)


def _row(summary: Summary) -> tuple[str, ...]:
    return (
        summary.night + "*" * summary.too_short,
        hours(summary.analysable_min),
        _time(summary.periodic_min),
        _share(summary.periodic_percent),
        _time(summary.periodic_with_pauses_min),
        _time(summary.periodic_without_pauses_min),
        *(UNKNOWN if count is None else str(count) for count in (summary.episodes, summary.pauses)),
        *(rate.median_text(summary) or UNKNOWN for rate in RATES),
        _share(summary.irregular_percent),
        printable(summary.source),
    )


def _time(minutes: int | None) -> str:
    return UNKNOWN if minutes is None else hours(minutes)


def _share(percent: float | None) -> str:
    return UNKNOWN if percent is None else f"{percent:.1f} %"


def _print_table(rows: list[tuple[str, ...]]) -> None:
    """Aligns the columns itself, because rich takes most of a second to lay out a year."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for night, *figures, source in rows:
        cells = [night.ljust(widths[0]), *map(str.rjust, figures, widths[1:]), source]
        click.echo("  ".join(cells))
