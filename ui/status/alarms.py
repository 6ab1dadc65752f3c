"""Puts the alarms in order, and words the one that takes the banner."""

from dataclasses import replace
from datetime import datetime, timedelta

from appliance.alarms.state import Alarm, Name, Priority
from appliance.analysis.findings import Heartbeat, Vitals
from appliance.live.messages import Snapshot
from ui.status.concerns import pause_advice
from ui.status.levels import CHECK, GO, UNGUARDED, UNSEEN, Level, Status
from ui.status.readings import breathing_seen, guarded, heart_trouble, in_pause

_EMERGENCY = "Go now. No response? Call the emergency number"
_WORDS: dict[str, tuple[str, str]] = {
    Name.NO_HEARTBEAT: ("NO PULSE", _EMERGENCY),
    Name.NO_ORGANISED_HEARTBEAT: ("HEART ALARM", _EMERGENCY),
    Name.NO_BREATHING: ("NO BREATHING", GO),
    Name.CHECK_SLEEPER: ("CHECK NOW", "Go now, and see that they respond and breathe"),
    Name.HEART_RATE_LOW: ("SLOW PULSE", CHECK),
    Name.HEART_RATE_HIGH: ("FAST PULSE", CHECK),
    Name.BREATHING_RATE_LOW: ("SLOW BREATH", CHECK),
    Name.BREATHING_RATE_HIGH: ("FAST BREATH", CHECK),
    Name.MEASUREMENT_LOST: ("CHECK NOW", "It may be worse. Go and check, then press A"),
    Name.CHIP_FAULT: ("FAULT", "Check the cables"),
    Name.ANALYSIS_FAULT: ("FAULT", "Restart the monitor"),
    Name.DISK_FAULT: ("CHECK DISK", "Free some space"),
    Name.ANNUNCIATOR_FAULT: ("FAULT", "Alarms may be silent"),
    Name.UNDERVOLTAGE: ("LOW POWER", "Change the battery"),
    Name.BATTERY_LOW: ("LOW BATTERY", "Change the battery"),
    Name.CONTACT_LOST: ("SENSOR OFF", "Check the sensors"),
    Name.BELT_SLIPPED: ("CHECK BELT", "Refit the belt"),
    Name.EMPTY_BED: ("BED EMPTY", CHECK),
}
_HEART = (Name.NO_HEARTBEAT, Name.NO_ORGANISED_HEARTBEAT)
_FIXED_ADVICE = (*_HEART, Name.CHECK_SLEEPER, Name.MEASUREMENT_LOST)  # nothing may soften or displace it
_DATED_AFTER = timedelta(hours=12)  # by then a time of day alone could be taken for tonight's


def active_alarms(snapshot: Snapshot) -> list[Alarm]:
    """Returns the alarms, most urgent first. Advisories are left out: their status comes from the vitals.

    The first is that of the banner, and has the priority that sounds. Among the rest, what is wrong with the
    sleeper now comes before what is only latched, so that it stays in view however many there are.
    """
    alarms = [alarm for alarm in snapshot.alarms.alarms if alarm.priority != Priority.ADVISORY]
    alarms.sort(key=lambda alarm: (alarm.priority.rank, not alarm.present, not _of_the_sleeper(alarm)))
    return alarms[:1] + sorted(alarms[1:], key=lambda alarm: not (alarm.present and _of_the_sleeper(alarm)))


def advisories(snapshot: Snapshot) -> list[Alarm]:
    """Returns the alarms that `active_alarms` leaves out."""
    return [alarm for alarm in snapshot.alarms.alarms if alarm.priority == Priority.ADVISORY]


def alarm_text(alarm: Alarm) -> str:
    """Returns an alarm's message. That of a latched alarm is marked, lest it be taken as current."""
    return alarm.message if alarm.present else f"Earlier: {alarm.message}"


def alarm_status(snapshot: Snapshot, concern: Status | None) -> Status | None:
    """Returns the status of the most urgent alarm, or None if there is no alarm."""
    if not (alarms := active_alarms(snapshot)):
        return None
    alarm, vitals = alarms[0], snapshot.vitals
    if not alarm.present:
        return _latched_status(
            alarm, snapshot, worried=bool(concern) or any(map(_of_the_sleeper, alarms[1:]))
        )
    label, advice = _WORDS.get(alarm.name, ("ALARM", CHECK))
    status = Status(Level(alarm.priority), label, alarm.message.removesuffix(f": {CHECK.lower()}"), advice)
    if alarm.name in _FIXED_ADVICE:
        return status
    if status.level == Level.TECHNICAL:
        return _technical_status(status, alarm, vitals, concern)
    if status.level == Level.MEDIUM and not guarded(vitals):
        return replace(status, advice=f"{advice}. {UNGUARDED}")
    return replace(status, advice=f"{advice}. Acknowledged") if alarm.acknowledged else status


def _of_the_sleeper(alarm: Alarm) -> bool:
    """Tells whether an alarm is about the sleeper rather than the equipment."""
    return alarm.priority != Priority.TECHNICAL or alarm.name == Name.MEASUREMENT_LOST


def _latched_status(alarm: Alarm, snapshot: Snapshot, worried: bool) -> Status:
    """Only a past stop in breathing is said to be over, and only while nothing else is amiss."""
    vitals, label = snapshot.vitals, "PAST ALARM"
    ago = timedelta(seconds=vitals.time_s - alarm.since_s)
    raised = datetime.fromisoformat(snapshot.local_time) - ago
    when = f"At {raised:%H:%M}" if ago < _DATED_AFTER else f"{raised.day} {raised:%b %H:%M}"
    if alarm.name in _HEART and vitals.heartbeat != Heartbeat.PRESENT:
        label, advice = "CHECK NOW", "No heartbeat seen now. Go at once"
    elif alarm.name == Name.NO_BREATHING and breathing_seen(vitals) and guarded(vitals) and not worried:
        advice = "Breathing again. Press A to clear"
    else:
        advice = f"{GO}, then press A"
    return Status(Level(alarm.priority), label, alarm_text(alarm), f"{when}. {advice}")


def _technical_status(status: Status, alarm: Alarm, vitals: Vitals, concern: Status | None) -> Status:
    """Such an alarm can stand all night, so its advice gives way to whatever is amiss with the sleeper."""
    slipped = alarm.name == Name.BELT_SLIPPED and not guarded(vitals)
    if in_pause(vitals) and not heart_trouble(vitals):
        advice = pause_advice(vitals)
    elif concern:
        advice = f"{concern.headline}. Go and see"
    elif slipped and vitals.ecg_shows_breathing:
        advice = "Refit it. Silent while the ECG shows breathing"
    elif slipped:
        advice = f"{CHECK}, and refit the belt"
    elif not guarded(vitals):
        advice = f"{status.advice}. {UNGUARDED}"
    else:
        advice = f"{status.advice}. {'Breathing is seen' if breathing_seen(vitals) else UNSEEN}"
    return replace(status, headline=status.headline + ": breathing not guarded" * slipped, advice=advice)
