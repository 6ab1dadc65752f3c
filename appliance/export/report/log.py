"""Builds the tables of episodes, pauses of the heart, alarms, notes and faults."""

from appliance.analysis.findings import Event, Kind
from appliance.export.contents import Contents
from appliance.export.report import style
from appliance.export.report.attention import is_high_alarm
from appliance.export.report.clock import ReportClock
from appliance.export.report.findings import duration_text
from appliance.export.report.overview import shown
from appliance.export.report.style import Part, listing, section, table, text
from appliance.export.words import KIND_NAMES, heart_pause_length
from appliance.summary import of_kind, pauses_within

LOG_HEADINGS = ("Time", "Lasted", "Entry", "Detail")
_MOST_EPISODES, _MOST_HEART_PAUSES, _MOST_FAULTS, _MOST_ALARMS = 12, 10, 8, 40
_FAULTS = (Kind.BELT_SLIPPED, Kind.NO_CONTACT, Kind.GAP, Kind.CHIP_FAULT, Kind.SYSTEM)


def episodes(contents: Contents, clock: ReportClock) -> list[Part]:
    found, pauses = (of_kind(contents.events, kind) for kind in (Kind.PERIODIC, Kind.PAUSE))
    if not found:
        return []
    rows = []
    for episode in _longest(found, _MOST_EPISODES):
        inside = [pause.duration_s for pause in pauses_within(episode, pauses)]
        rows.append(
            (
                clock.at(episode.start_s),
                clock.at(episode.end_s),
                duration_text(episode.duration_s),
                shown(episode.cycle_s, "{:.0f} s"),
                shown(episode.depth and 100 * episode.depth, "{:.0f} %"),
                shown(len(inside) if inside or contents.showed_pauses(episode) else None, "{}"),
                shown(max(inside, default=None), "{:.0f} s"),
            )
        )
    headings = "From", "To", "Lasted", "Cycle", "Depth", "Pauses", "Longest pause"
    parts = [table(headings, rows, [1] * 7, "<<>>>>>"), *_rest(len(found), _MOST_EPISODES, "episodes")]
    return section("Episodes of periodic breathing", parts)


def heart_pauses(contents: Contents, clock: ReportClock) -> list[Part]:
    """Lists the longest only, since a slow pulse can give thousands."""
    found = of_kind(contents.events, Kind.HEART_PAUSE)
    rows = [
        (clock.at(pause.start_s, seconds=True), heart_pause_length(pause.duration_s), pause.detail)
        for pause in _longest(found, _MOST_HEART_PAUSES)
    ]
    listed = table(("Last beat", "Lasted", "Detail"), rows, (6, 4, 34), "<><")
    return (
        section("Pauses of the heart", [listed, *_rest(len(found), _MOST_HEART_PAUSES, "pauses")])
        if found
        else []
    )


def alarms_and_notes(contents: Contents, clock: ReportClock) -> list[Part]:
    alarms, notes = (of_kind(contents.events, kind) for kind in (Kind.ALARM, Kind.NOTE))
    said = []
    if not alarms:
        said.append(
            "No alarm was raised."
            if contents.summary.alarms == 0
            else "Alarms do not apply to a recording analysed afterwards."
        )
    if not notes:
        said.append("Notes are left out of this report." if contents.anonymous else "There are no notes.")
    lead = [text(" ".join(said))] if said else []
    entries = sorted(_longest(alarms, _MOST_ALARMS) + notes, key=lambda event: event.start_s)
    if not entries:
        return section("Alarms and caregivers' notes", lead)
    parts = [
        *lead,
        _table(entries, clock),
        *_rest(len(alarms), _MOST_ALARMS, "alarms, high ones before all others"),
    ]
    return listing("Alarms and caregivers' notes", parts)


def faults(contents: Contents, clock: ReportClock) -> list[Part]:
    found = [
        event
        for event in of_kind(contents.events, *_FAULTS)
        if any(
            start_s == event.start_s or (event.start_s < end_s and event.end_s > start_s)
            for start_s, end_s in contents.summary.stays_s
        )
    ]
    parts = [_table(_longest(found, _MOST_FAULTS), clock), *_rest(len(found), _MOST_FAULTS, "entries")]
    return section("Sensors and monitor", parts) if found else []


def log_row(event: Event, clock: ReportClock) -> tuple[str, ...]:
    length = duration_text(event.duration_s) if event.duration_s else ""
    return clock.at(event.start_s), length, KIND_NAMES.get(event.kind, event.kind), event.detail


def _table(events: list[Event], clock: ReportClock) -> Part:
    return table(LOG_HEADINGS, [log_row(event, clock) for event in events], (5, 5, 6, 28), "<><<")


def _longest(events: list[Event], most: int) -> list[Event]:
    """Returns the `most` longest events, in order of time. No other event displaces a high alarm."""
    ranked = sorted(events, key=lambda event: (not is_high_alarm(event), -event.duration_s))
    return sorted(ranked[:most], key=lambda event: event.start_s)


def _rest(count: int, most: int, noun: str) -> list[Part]:
    return [text(f"The {most} longest of {count} {noun}; events.csv has them all.", style.CAPTION)] * (
        count > most
    )
