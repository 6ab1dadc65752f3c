"""The one answer to "is all well?"."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Alarm, Name, Priority
from appliance.analysis.findings import Quality, Vitals
from appliance.live.messages import Snapshot
from drivers.sensors import Sensor
from drivers.simulated import is_simulated
from ui.glance.readings import best_quality, pausing
from ui.glance.words import lasting, lasting_minutes

NOT_MEDICAL = "Not a medical device"
_STARTING_S = 60  # by then every filter has settled, and a missing rate has some other reason
_STARTING_CONTACT_S = 10  # contact is judged sooner


class Level(StrEnum):
    """How much the answer matters, from most to least."""

    SILENT = "silent"  # there is no recorder to ask
    HIGH = "high"
    MEDIUM = "medium"
    TECHNICAL = "technical"
    ADVISORY = "advisory"
    UNKNOWN = "unknown"  # no alarm, but breathing is not being seen
    NORMAL = "normal"


@dataclass(frozen=True)
class Answer:
    level: Level
    sign: str  # a word or two, to be read from the doorway
    headline: str
    advice: str  # at most 49 characters, for the smallest screen


NOT_RUNNING = Answer(
    Level.SILENT, "NOT RUNNING", "Monitor not running", "Nobody is being watched. Check on the sleeper"
)
STARTING = Answer(Level.UNKNOWN, "STARTING", "Starting up", "Breathing is not being measured yet")
_UNSEEN = "Breathing cannot be seen"

_CHECK = "Check on the sleeper"
_ALARMS: dict[str, tuple[str, str]] = {
    Name.NO_BREATHING: ("NO BREATHING", "Go and check now"),
    Name.HEART_RATE_LOW: ("SLOW PULSE", _CHECK),
    Name.HEART_RATE_HIGH: ("FAST PULSE", _CHECK),
    Name.BREATHING_RATE_LOW: ("SLOW BREATH", _CHECK),
    Name.BREATHING_RATE_HIGH: ("FAST BREATH", _CHECK),
    Name.CHIP_FAULT: ("FAULT", "Check the cables"),
    Name.ANALYSIS_FAULT: ("FAULT", "Restart the monitor"),
    Name.DISK_FAULT: ("CHECK DISK", "Free some space"),
    Name.CONTACT_LOST: ("SENSOR OFF", "Check the sensors"),
    Name.BELT_SLIPPED: ("CHECK BELT", "Refit the belt"),
    Name.EMPTY_BED: ("BED EMPTY", _CHECK),
}
_WITHOUT_A_RATE = {
    Quality.GOOD: ("MEASURING", "Measuring breathing", "Waiting for a few clear breaths"),
    Quality.MOVING: ("MOVING", "Moving in bed", f"{_UNSEEN} during movement"),
    Quality.NOISE: ("POOR SIGNAL", "Poor signal", f"{_UNSEEN}. Check the sensors"),
    Quality.SLIPPED: ("CHECK BELT", "Belt slipped", f"{_UNSEEN}. Refit the belt"),
    Quality.NO_CONTACT: ("NO CONTACT", "No contact (out of bed?)", _UNSEEN),
    Quality.MISSING: ("NO SIGNAL", "No signal from the sensors", f"{_UNSEEN}. Check the cables"),
}


def answer(snapshot: Snapshot | None, limits: AlarmSettings) -> Answer:
    """For a fresh snapshot, or none. An alarm comes first, then whatever keeps breathing from being seen."""
    if snapshot is None:
        return NOT_RUNNING
    if alarms := standing_alarms(snapshot):
        return _of_alarm(alarms[0], snapshot)
    return _of_vitals(snapshot.vitals, limits)


def standing_alarms(snapshot: Snapshot) -> list[Alarm]:
    """The most urgent first. Periodic breathing is no alarm, and is told from the vitals."""
    return [alarm for alarm in snapshot.alarms.alarms if alarm.priority != Priority.ADVISORY]


def wording(alarm: Alarm) -> str:
    """A latched alarm keeps its last message, which must not be taken for the present."""
    return alarm.message if alarm.present else f"Earlier: {alarm.message}"


def pretence(snapshot: Snapshot) -> str | None:
    """What the source is, if it is not a person in the bed."""
    if snapshot.from_bed:
        return None
    return "Simulation" if is_simulated(snapshot.source) else "Replay"


def breathing_seen(vitals: Vitals) -> bool:
    """A rate is counted over past breaths, so its sensor must also be good at this moment."""
    from_belt = vitals.breathing_source == "belt"
    quality = vitals.sensors.get(Sensor.BELT) if from_belt else vitals.heart_quality
    return vitals.breathing_rate_bpm is not None and quality == Quality.GOOD and not pausing(vitals)


def _of_alarm(alarm: Alarm, snapshot: Snapshot) -> Answer:
    level, vitals = Level(alarm.priority), snapshot.vitals
    sign, advice = _ALARMS.get(alarm.name, ("ALARM", _CHECK))
    if not alarm.present:
        raised = datetime.fromisoformat(snapshot.local_time) - timedelta(
            seconds=vitals.time_s - alarm.since_s
        )
        now = "Breathing again" if breathing_seen(vitals) else "Go and check"
        return Answer(level, "PAST ALARM", wording(alarm), f"At {raised:%H:%M}. {now}. Press A to clear")
    if level == Level.TECHNICAL and pausing(vitals):
        advice = f"No breaths for {lasting(vitals.still_s or 0)}. {_CHECK}"
    elif level == Level.TECHNICAL:
        advice += ". Breathing is seen" if breathing_seen(vitals) else f". {_UNSEEN}"
    elif alarm.acknowledged:
        advice += ". Acknowledged"
    return Answer(level, sign, alarm.message, advice)


def _of_vitals(vitals: Vitals, limits: AlarmSettings) -> Answer:
    quality = best_quality(vitals)
    if vitals.periodic_for_s is not None and (quality == Quality.GOOD or pausing(vitals)):
        return _periodic(vitals, vitals.periodic_for_s)
    if pausing(vitals):
        headline = f"Pause in breathing for {lasting(vitals.still_s or 0)}"
        return Answer(Level.ADVISORY, "PAUSE", headline, "An alarm follows if it lasts")
    if breathing_seen(vitals):
        return _breathing(vitals, limits)
    if vitals.time_s < (_STARTING_S if quality < Quality.SLIPPED else _STARTING_CONTACT_S):
        return STARTING
    return Answer(Level.UNKNOWN, *_WITHOUT_A_RATE[quality])


def _periodic(vitals: Vitals, for_s: float) -> Answer:
    if pausing(vitals):
        advice = f"In a pause for {lasting(vitals.still_s or 0)}. A long one alarms"
    elif vitals.still_s is None:
        advice = "Without the belt, a pause can be missed"
    else:
        advice = "Breaths wax and wane. Logged for the doctor"
    return Answer(
        Level.ADVISORY, "PERIODIC", f"Periodic breathing for {lasting_minutes(max(60, for_s + 30))}", advice
    )


def _breathing(vitals: Vitals, limits: AlarmSettings) -> Answer:
    """A rate beyond its limit is not normal, even before it has lasted long enough for an alarm."""
    rate_bpm, advice = round(vitals.breathing_rate_bpm or 0), "An alarm follows if it lasts"
    if rate_bpm < limits.breathing_rate_low_bpm:
        return Answer(Level.ADVISORY, "SLOW BREATH", "Breathing slowly", advice)
    if rate_bpm > limits.breathing_rate_high_bpm:
        return Answer(Level.ADVISORY, "FAST BREATH", "Breathing fast", advice)
    advice = "No alarms" if vitals.breathing_source == "belt" else "From the ECG alone: a pause can be missed"
    return Answer(Level.NORMAL, "BREATHING", "Breathing normally", advice)
