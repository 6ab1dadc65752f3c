"""Chooses the ECG strips: of the heart's alarms, of its longest pauses, and of a few typical seconds."""

import numpy as np

from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Name
from appliance.analysis.findings import Event, Kind, Quality
from appliance.export.contents import Contents
from appliance.export.report import style
from appliance.export.report.clock import ReportClock
from appliance.export.report.ecg_paper import MARGIN_S, Paper, leads_of, strip
from appliance.export.report.style import Part, section, text
from appliance.export.words import HIGH_ALARM_NAMES, heart_pause_length
from appliance.summary import of_kind
from drivers.sensors import Channel

_USUAL = Paper(25, (10, 5, 2.5, 1), clips=False)
# At half the speed a pause fits a row. A convulsion must not shrink the beats beside it to a flat line.
_RHYTHM = Paper(12.5, (10, 5), clips=True)
_HEART_ALARMS = (Name.NO_HEARTBEAT, Name.NO_ORGANISED_HEARTBEAT)
_ALARM_ROWS = 3  # the onset can lie 10 s earlier than usual, after a movement or with fibrillation
_LATENCY_S = 5  # about so long passes, besides the alarm's delay, between the onset and the alarm
_BEFORE_ONSET_S = 21  # with the default delay, the strip then ends as the alarm is raised
_BEFORE_PAUSE_S = 3  # at least, which shows the last beats
_MOST_PAUSES = 3
MOST_STRIPS = 24  # of alarms, a page each; only a failing sensor raises more


def heart_strips(contents: Contents, clock: ReportClock, most: int = MOST_STRIPS) -> list[Part]:
    """Shows up to `most` onsets of alarms for the heartbeat, and of the longest pauses that raised none."""
    alarms = [alarm for alarm in of_kind(contents.events, Kind.ALARM) if alarm.code in _HEART_ALARMS]
    pauses = of_kind(contents.events, Kind.HEART_PAUSE)
    if not leads_of(contents) or not (alarms or pauses):
        return []
    if not contents.has_samples:
        gone = "There are no strips, since this night's raw samples are no longer kept."
        return section("ECG of the heart's alarms and pauses", [text(gone)])
    shown = alarms[:most]
    parts = [part for alarm in shown for part in _alarm_strip(contents, clock, alarm)]
    if len(alarms) > len(shown):
        parts.append(text(f"These are the first {len(shown)} of {len(alarms)} such alarms.", style.CAPTION))
    others = [p for p in pauses if not any(p.start_s < a.start_s < p.end_s + _LATENCY_S for a in shown)]
    for pause in sorted(others, key=lambda pause: -pause.duration_s)[: min(most, _MOST_PAUSES)]:
        parts += _pause_strip(contents, clock, pause)
    return parts


def ecg_strip(contents: Contents, clock: ReportClock) -> list[Part]:
    """Shows a few typical seconds, which are of an irregular pulse if the night had one."""
    leads = leads_of(contents)
    if not leads or not contents.monitored:
        return []
    if not contents.has_samples:
        return section("ECG", [text("This night's raw samples are no longer kept.")])
    start_s = _typical_moment_s(contents, leads)
    irregular = ", in a minute with an irregular pulse" * bool(contents.minutes[int(start_s // 60)].irregular)
    title = f"ECG: from {clock.at(start_s, seconds=True)}{irregular}"
    return section(title, strip(contents, _USUAL, start_s, start_s))


def _alarm_strip(contents: Contents, clock: ReportClock, alarm: Event) -> list[Part]:
    start_s = alarm.start_s - _delay_s(contents, alarm) - _LATENCY_S - _BEFORE_ONSET_S
    rows = strip(
        contents, _RHYTHM, max(start_s, 0), alarm.start_s, _ALARM_ROWS, "The alarm was raised at 0 s."
    )
    title = f"ECG before the alarm at {clock.at(alarm.start_s, seconds=True)}: {HIGH_ALARM_NAMES[alarm.code]}"
    return section(title, rows)


def _delay_s(contents: Contents, alarm: Event) -> float:
    """Returns the delay that was in force. Each of these alarms has a setting that is named after it."""
    key = f"{alarm.code}_delay_s"
    begun = [run.settings.get("alarms", {}) for run in contents.night.runs if run.start_s < alarm.start_s]
    return float((begun[-1] if begun else {}).get(key, getattr(AlarmSettings, key)))


def _pause_strip(contents: Contents, clock: ReportClock, pause: Event) -> list[Part]:
    start_s = pause.start_s - max((_RHYTHM.row_s - pause.duration_s) / 2, _BEFORE_PAUSE_S)
    outlasts = pause.end_s > start_s + _RHYTHM.row_s
    remark = f"The last beat is at 0 s{', and the pause outlasts the strip' * outlasts}."
    when = clock.at(pause.start_s, seconds=True)
    title = f"ECG of a pause of the heart: {heart_pause_length(pause.duration_s)}, from {when}"
    return section(title, strip(contents, _RHYTHM, max(start_s, 0), pause.start_s, remark=remark))


def _typical_moment_s(contents: Contents, leads: list[Channel]) -> float:
    """Returns a time in the middle one of the minutes that have the most good leads."""
    minutes = [minute for minute in contents.monitored if minute.irregular] or contents.monitored
    good = [sum(getattr(m, f"{c.sensor}_quality") == Quality.GOOD.label for c in leads) for m in minutes]
    best = np.flatnonzero(np.equal(good, max(good)))
    latest_s = contents.night.end_s - _USUAL.row_s - MARGIN_S
    return float(max(MARGIN_S, int(min(minutes[best[len(best) // 2]].start_s + 30, latest_s))))
