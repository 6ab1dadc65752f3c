"""Prints warnings and a night's summary on the terminal."""

from collections.abc import Sequence
from pathlib import Path

import click

from appliance.export.rates import RATES, Rate
from appliance.export.words import counted, heart_pause_length, hours, periodic_kinds
from appliance.summary import SHORTEST_JUDGED_MIN, Summary
from ui.words import printable

UNKNOWN = "--"


def warn(sentence: str) -> None:
    """Prints a warning on standard error."""
    click.echo(f"Warning: {printable(sentence)}", err=True)


def print_written(paths: Sequence[Path], out: Path, formats: Sequence[str]) -> None:
    """Names the files that were written, and warns if a requested EDF+ file is not among them."""
    if "edf" in formats and not any(path.suffix == ".edf" for path in paths):
        warn("There is no EDF+ file, since there are no signals to put in it.")
    if paths:
        click.echo(printable(f"Wrote {', '.join(path.name for path in paths)} to {out}"))


def print_summary(summary: Summary) -> None:
    """Prints a night's main figures, one to a line."""
    lost = ", ".join(f"{reason} {hours(minutes)}" for reason, minutes in summary.lost_min.items())
    rows = {
        "Monitored": hours(summary.monitored_min),
        "Analysable": hours(summary.analysable_min) + (f" (lost: {lost})" if lost else ""),
        "Periodic breathing": _periodic(summary),
        **({"": periodic_kinds(summary)} if summary.periodic_min else {}),
        "Pauses": _pauses(summary),
        **{rate.name: _rate(rate, summary) for rate in RATES},
        "Irregular pulse": _irregular(summary),
        "Heart pauses": _heart_pauses(summary),
    }
    for name, value in rows.items():
        click.echo(f"{name:20}{value}")
    if summary.simulated:
        click.echo("This night is simulated.")
    if summary.too_short:
        click.echo(f"Under {SHORTEST_JUDGED_MIN // 60} analysable hours: too short to judge as a night.")


def _periodic(summary: Summary) -> str:
    if summary.periodic_percent is None or not summary.periodic_min:
        return UNKNOWN if summary.periodic_percent is None else "none"
    cycle = f", cycle {summary.cycle_s:.0f} s" if summary.cycle_s else ""
    episodes = counted(summary.episodes or 0, "episode")
    share = f"{summary.periodic_percent:.1f} % of analysable time"
    return f"{hours(summary.periodic_min)} ({share}), {episodes}{cycle}"


def _pauses(summary: Summary) -> str:
    if summary.pauses is None:
        return f"{UNKNOWN} (only a working belt shows them)"
    longest = f", the longest {summary.longest_pause_s:.0f} s" if summary.pauses else ""
    return f"{summary.pauses} in {hours(summary.pauses_visible_min)} with a working belt{longest}"


def _irregular(summary: Summary) -> str:
    if summary.irregular_min is None:
        return f"{UNKNOWN} (only clear heartbeats, analysed by bedside 0.3 or later, show it)"
    judged = f"the {hours(summary.irregular_visible_min)} that could be judged"
    if not summary.irregular_min:
        return f"none in {judged}"
    return f"{hours(summary.irregular_min)} ({summary.irregular_percent:.1f} % of {judged})"


def _heart_pauses(summary: Summary) -> str:
    if summary.heart_pauses is None:
        return f"{UNKNOWN} (only a good ECG, analysed by bedside 0.2 or later, shows them)"
    longest_s = summary.longest_heart_pause_s
    longest = f", the longest {heart_pause_length(longest_s)}" if longest_s else ""
    return f"{summary.heart_pauses} in {hours(summary.heart_pauses_visible_min)} with a good ECG{longest}"


def _rate(rate: Rate, summary: Summary) -> str:
    said = [f"{side} for {time}" for side, time in rate.time_beyond(summary)]
    if spread := rate.spread(summary):
        percentiles = f"5th to 95th percentile {spread.p5:.1f} to {spread.p95:.1f}"
        said.insert(0, f"{spread.median:.1f} a minute ({percentiles})")
    return ", and ".join(said) or UNKNOWN
