"""Words the event kinds, durations and counts that the report and the terminal share."""

from appliance.alarms.state import Name
from appliance.analysis.findings import Kind
from appliance.summary import Summary

KIND_NAMES: dict[str, str] = {
    Kind.PERIODIC: "Periodic breathing",
    Kind.PAUSE: "Pause",
    Kind.HEART_PAUSE: "Heart pause",
    Kind.BELT_SLIPPED: "Belt slipped",
    Kind.NO_CONTACT: "No contact",
    Kind.GAP: "Gap",
    Kind.CHIP_FAULT: "Chip fault",
    Kind.ALARM: "Alarm",
    Kind.NOTE: "Note",
    Kind.SYSTEM: "Monitor",
}
HIGH_ALARM_NAMES: dict[str | None, str] = {
    Name.NO_HEARTBEAT: "no heartbeat",
    Name.NO_ORGANISED_HEARTBEAT: "no organised heartbeat",
    Name.NO_BREATHING: "no breathing",
}
MEDIUM_ALARM_NAMES: dict[str | None, str] = {
    Name.CHECK_SLEEPER: "signs of life in doubt",
    Name.HEART_RATE_LOW: "slow pulse",
    Name.HEART_RATE_HIGH: "fast pulse",
    Name.BREATHING_RATE_LOW: "slow breathing",
    Name.BREATHING_RATE_HIGH: "fast breathing",
}
_IN_MINUTES_FROM_S = 120  # below this, "1 min" would hide up to half of the time


def hours(minutes: float) -> str:
    whole = round(minutes)
    return f"{whole // 60} h {whole % 60:02} min" if whole >= 60 else f"{whole} min"


def heart_pause_length(seconds: float) -> str:
    """Words a length in tenths of a second, as a Holter report does, unless it is one of minutes."""
    return f"{seconds:.1f} s" if seconds < _IN_MINUTES_FROM_S else hours(seconds / 60)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def periodic_kinds(night: Summary) -> str:
    """Words how a night's periodic minutes divide into those with pauses and those without."""
    with_min, without_min = night.periodic_with_pauses_min, night.periodic_without_pauses_min
    beltless_min = night.periodic_beltless_min
    if with_min is None or without_min is None:
        unjudged = "minutes with and without pauses were not told apart before bedside 0.3"
        return "no belt could tell whether it had pauses" if beltless_min else unjudged
    rest = f"; for {hours(beltless_min)} no belt could tell" if beltless_min else ""
    return f"{hours(with_min)} with pauses, {hours(without_min)} without{rest}"
