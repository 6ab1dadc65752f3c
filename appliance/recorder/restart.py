"""Finds in the night files the alarms that must survive a restart of the recorder.

Every alarm and every acknowledgement is committed at once, so the log is all the state that is needed.
"""

import logging
import math
from dataclasses import replace
from typing import NamedTuple

from appliance.alarms.state import Alarm, Name, Priority
from appliance.analysis.findings import Code, Event, Kind
from appliance.config import Config
from appliance.export.words import HIGH_ALARM_NAMES
from appliance.store.connection import NightError
from appliance.store.folder import night_paths
from appliance.store.night import Night
from drivers.errors import InputError
from drivers.simulated import is_the_simulator

_LATCHED_FOR_S = 86_400.0  # an older alarm is for the report, not for whoever switches the monitor on
_INTERRUPTED_FOR_S = 900.0  # after longer, the monitor was switched off rather than restarted
_OPEN_WITHIN_S = 1.0  # an alarm that ends this near the end of its file was still active there
_NEWEST_FILES = 20  # more than a day's restarts and changes of source make

log = logging.getLogger(__name__)


class EarlierAlarms(NamedTuple):
    """These are the arguments of AlarmManager.restore."""

    latched: list[Alarm]
    interrupted: bool


def alarms_before_restart(config: Config, source: str, now_utc_s: float) -> EarlierAlarms:
    """Looks at the last day's log of the same source. Times in the result are from now, and so negative."""
    events, end_s = _recent_log(config, source, now_utc_s)
    latched: dict[str | None, Event] = {}
    high: list[Event] = []
    for event in [*events, Event(end_s, -end_s, Kind.GAP, code=Code.NOT_RUNNING)]:
        if event.code == Code.NOT_RUNNING and event.duration_s < _INTERRUPTED_FOR_S:
            # A new analysis cannot tell that the cause has passed, so an acknowledgement no longer counts.
            latched |= {alarm.code: alarm for alarm in _cut_short(high, event.start_s)}
        elif event.code == Code.ACKNOWLEDGED:
            # A high alarm that outlasts its acknowledgement sounds again.
            again_s = event.start_s + config.alarms.sound_pause_s
            latched = {name: alarm for name, alarm in latched.items() if alarm.end_s >= again_s}
        elif event.kind == Kind.ALARM and event.priority == Priority.HIGH:
            latched[event.code] = event
            high.append(event)
    alarms = [
        Alarm(
            str(name),
            Priority.HIGH,
            f"{HIGH_ALARM_NAMES.get(name, 'a high alarm').capitalize()}, before a restart",
            min(e.start_s, 0),
            present=False,
        )
        for name, e in latched.items()
        if e.end_s > -_LATCHED_FOR_S
    ]
    about_sleeper = any(
        e.priority in (Priority.HIGH, Priority.MEDIUM) or e.code == Name.MEASUREMENT_LOST
        for e in _cut_short(events, end_s)
    )
    return EarlierAlarms(alarms, about_sleeper and end_s > -_INTERRUPTED_FOR_S)


def _cut_short(events: list[Event], stopped_s: float) -> list[Event]:
    """Returns the events that were still going on when the recorder stopped."""
    return [event for event in events if event.end_s >= stopped_s - _OPEN_WITHIN_S]


def _recent_log(config: Config, source: str, now_utc_s: float) -> tuple[list[Event], float]:
    """Returns the source's events in order, and the end of its recording, with times from now."""
    events: list[Event] = []
    end_s = -_LATCHED_FOR_S
    try:
        paths = night_paths(config.data_dir)[-_NEWEST_FILES:]
    except (InputError, OSError):  # the writer reports a folder that cannot be read
        paths = []
    for path in paths:
        try:
            with Night(path) as night:
                earlier, started_at = night.header.source, night.header.started_at
                same = earlier == source or (is_the_simulator(earlier) and is_the_simulator(source))
                offset_s = started_at.timestamp() - now_utc_s if started_at else -math.inf
                if same and offset_s + night.end_s > -_LATCHED_FOR_S:
                    events += [replace(event, start_s=event.start_s + offset_s) for event in night.events()]
                    end_s = offset_s + night.end_s
        except NightError as error:
            log.warning("Earlier alarms may be lost: %s", error)
    return events, end_s
