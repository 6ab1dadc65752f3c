"""Implements `bedside status`, which prints once what the screen's banner would show."""

import json
import sys
from typing import Any

import click

from appliance.analysis.findings import Vitals
from appliance.config import Config
from appliance.live.client import RecorderSilentError, snapshots
from appliance.live.messages import Snapshot
from ui.options import with_config
from ui.status.alarms import active_alarms, advisories
from ui.status.banner import NOT_MEDICAL, source_label, status_of
from ui.status.levels import Status
from ui.status.listeners import listener_count, listener_troubles
from ui.status.readings import (
    PLACES,
    Reading,
    breathing_rate,
    contact_label,
    guarded,
    heart_rate,
    selected_leads,
)
from ui.words import HUNG, countdown, printable

_TIMEOUT_S = 2.0  # four snapshots' time


@click.command("status")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, for scripts.")
@with_config
def command(config: Config, as_json: bool) -> None:
    """Say how things are now. Exits with 1 if the recorder is silent."""
    snapshot, problem = _fetch_snapshot(config)
    status = status_of(snapshot, config.alarms)
    if as_json:
        click.echo(json.dumps(_fields(status, snapshot, problem)))
    else:
        click.echo(f"{printable(status.headline)}\n{status.advice}.")
        click.echo("\n".join(["", *_table(snapshot)]) if snapshot else problem, err=not snapshot)
    sys.exit(0 if snapshot else 1)


def _fetch_snapshot(config: Config) -> tuple[Snapshot | None, str | None]:
    try:
        snapshot = next(snapshots(config.data_dir, _TIMEOUT_S))
    except RecorderSilentError as error:
        return None, str(error)
    return (None, HUNG) if snapshot.stale else (snapshot, None)


def _table(snapshot: Snapshot) -> list[str]:
    vitals = snapshot.vitals
    rows = [
        ("Breathing", _rate(breathing_rate(vitals))),
        ("Heart", _rate(heart_rate(vitals))),
    ]
    for sensor, quality in vitals.sensors.items():
        in_use = ", selected" if sensor in selected_leads(vitals) else ""
        rows.append((PLACES[sensor], contact_label(quality) + in_use))
    for alarm in active_alarms(snapshot):
        notes = [alarm.priority, *["over"] * (not alarm.present), *["acknowledged"] * alarm.acknowledged]
        rows.append(("Alarm", f"{alarm.message} ({', '.join(notes)})"))
    if snapshot.alarms.sound_paused_s:
        rows.append(("Sound", f"paused for {countdown(snapshot.alarms.sound_paused_s)}"))
    if listeners := snapshot.listeners:
        rows += [("Other rooms", text) for text in (listener_count(listeners), *listener_troubles(listeners))]
    kind = source_label(snapshot)
    rows.append(("Source", snapshot.source + (f" ({kind.lower()}: nobody is being watched)" if kind else "")))
    rows.append(("Time", snapshot.local_time))
    return [*(f"{name:<17}{printable(value)}" for name, value in rows), "", f"{NOT_MEDICAL}."]


def _rate(reading: Reading) -> str:
    unit = " a minute" if reading.known else ""
    return reading.figure + unit + (f" ({reading.remark})" if reading.remark else "")


def _fields(status: Status, snapshot: Snapshot | None, problem: str | None) -> dict[str, Any]:
    """Returns the JSON object, whose keys are the same whether or not the recorder responds."""
    vitals = snapshot.vitals if snapshot else Vitals()
    breathing, heart = breathing_rate(vitals), heart_rate(vitals)
    alarms = [*active_alarms(snapshot), *advisories(snapshot)] if snapshot else []
    return {
        "running": snapshot is not None,
        "level": status.level,
        "headline": status.headline,
        "advice": status.advice,
        "problem": problem,
        "time": snapshot and snapshot.local_time,
        "source": snapshot and snapshot.source,
        "from_bed": snapshot and snapshot.from_bed,
        "breathing_rate_bpm": _rounded(breathing.per_minute),
        "breathing_rate_beyond": breathing.beyond,
        "breathing_rate_text": breathing.figure if breathing.known else None,
        "breathing_rate_overall_bpm": _rounded(vitals.breathing_rate_overall_bpm),
        "breathing_rates_differ": snapshot and vitals.breathing_rates_differ,
        "breathing_guarded": guarded(vitals),
        "ecg_shows_breathing": snapshot and vitals.ecg_shows_breathing,
        "breathing_source": vitals.breathing_source,
        "heart_rate_bpm": _rounded(heart.per_minute),
        "heart_rate_beyond": heart.beyond,
        "heart_rate_text": heart.figure if heart.known else None,
        "heartbeat": snapshot and vitals.heartbeat,
        "heartbeat_for_s": snapshot and _rounded(vitals.heartbeat_for_s),
        "still_s": _rounded(vitals.still_s),
        "periodic_for_s": _rounded(vitals.periodic_for_s),
        "lead": vitals.lead,
        "sensors": {sensor: quality.label for sensor, quality in vitals.sensors.items()},
        "listeners": snapshot and snapshot.listeners and vars(snapshot.listeners),
        "alarms": [
            {key: getattr(alarm, key) for key in ("name", "priority", "message", "present", "acknowledged")}
            for alarm in alarms
        ],
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
