"""Defines what the alarms show to the screen, the socket and the buzzer."""

from dataclasses import dataclass
from enum import StrEnum


class Priority(StrEnum):
    """A priority says how urgent an alarm is. The members run from most to least urgent."""

    HIGH = "high"
    MEDIUM = "medium"
    TECHNICAL = "technical"
    ADVISORY = "advisory"

    @property
    def rank(self) -> int:
        """The most urgent priority has rank 0."""
        return list(Priority).index(self)


class MonitorFault(StrEnum):
    """These are the parts of the monitor itself in which the recorder can find a fault."""

    CHIP = "chip"
    DISK = "disk"
    ANALYSIS = "analysis"
    ANNUNCIATOR = "annunciator"
    UNDERVOLTAGE = "undervoltage"
    BATTERY_LOW = "battery_low"
    BATTERY_NEARLY_EMPTY = "battery_nearly_empty"  # it is then low too
    DRIVEN_LEG = "driven_leg"


class Name(StrEnum):
    """A name identifies an alarm on the socket, and is the code of its event in the log."""

    NO_HEARTBEAT = "no_heartbeat"
    NO_ORGANISED_HEARTBEAT = "no_organised_heartbeat"
    NO_BREATHING = "no_breathing"
    CHECK_SLEEPER = "check_sleeper"  # the evidence is split between an emergency and a sensor's fault
    HEART_RATE_LOW = "heart_rate_low"
    HEART_RATE_HIGH = "heart_rate_high"
    BREATHING_RATE_LOW = "breathing_rate_low"
    BREATHING_RATE_HIGH = "breathing_rate_high"
    MEASUREMENT_LOST = "measurement_lost"  # an alarm's figure went missing before it showed that all is well
    CHIP_FAULT = "chip_fault"
    ANALYSIS_FAULT = "analysis_fault"
    DISK_FAULT = "disk_fault"
    ANNUNCIATOR_FAULT = "annunciator_fault"  # the buzzer, the LED or the button
    UNDERVOLTAGE = "undervoltage"
    BATTERY_LOW = "battery_low"
    CONTACT_LOST = "contact_lost"
    BELT_SLIPPED = "belt_slipped"
    EMPTY_BED = "empty_bed"
    PERIODIC_BREATHING = "periodic_breathing"


@dataclass(frozen=True)
class Alarm:
    """An alarm has been raised, and is either active or latched."""

    name: str  # a Name
    priority: Priority
    message: str  # in plain words, up to date: "No breathing for 35 s"
    since_s: float  # when it was raised, in the time of Vitals
    present: bool = True  # False once the condition has passed and the alarm is only latched
    acknowledged: bool = False


@dataclass(frozen=True)
class AlarmState:
    """Holds all current alarms and the state of their sound."""

    alarms: tuple[Alarm, ...] = ()  # the most urgent first
    sounding: Priority | None = None
    sound_paused_s: float = 0.0  # what is left of a pause of the sound
