"""The two rates and the sensors: a value with its source, or the reason why there is none."""

from dataclasses import dataclass

from appliance.analysis.findings import SHORTEST_PAUSE_S, Lead, Quality, Vitals
from drivers.sensors import LEADS, Sensor

PLACES = {Sensor.TYPE_I: "Shoulders", Sensor.TYPE_III: "Pillow and legs", Sensor.BELT: "Belt"}
_REASONS = {
    Quality.GOOD: "measuring",
    Quality.MOVING: "moving",
    Quality.NOISE: "poor signal",
    Quality.SLIPPED: "belt slipped",
    Quality.NO_CONTACT: "no contact",
    Quality.MISSING: "no signal",
}
_CONTACTS = {Quality.NOISE: "noisy", Quality.MISSING: "no signal"}


@dataclass(frozen=True)
class Reading:
    per_minute: float | None
    remark: str = ""  # where the value comes from, or why there is none

    @property
    def figure(self) -> str:
        return "--" if self.per_minute is None else f"{self.per_minute:.0f}"


def breathing_rate(vitals: Vitals) -> Reading:
    if pausing(vitals):
        return Reading(None, "no breaths")
    if vitals.breathing_rate_bpm is None:
        return Reading(None, _REASONS[best_quality(vitals)])
    return Reading(vitals.breathing_rate_bpm, "belt" if vitals.breathing_source == "belt" else "ECG")


def heart_rate(vitals: Vitals) -> Reading:
    if vitals.heart_rate_bpm is not None:
        return Reading(vitals.heart_rate_bpm)
    if list(vitals.sensors) == [Sensor.BELT]:
        return Reading(None, "no ECG")
    return Reading(None, _REASONS[vitals.heart_quality])


def pausing(vitals: Vitals) -> bool:
    return vitals.still_s is not None and vitals.still_s >= SHORTEST_PAUSE_S


def best_quality(vitals: Vitals) -> Quality:
    return min([vitals.heart_quality, *vitals.sensors.values()])


def contact(quality: Quality) -> str:
    return _CONTACTS.get(quality, quality.label)


def selected(vitals: Vitals) -> tuple[Sensor, ...]:
    """The electrodes from which breathing is derived now."""
    return tuple(
        lead
        for lead in LEADS
        if vitals.lead in (lead, Lead.ARCTANGENT)
        and vitals.sensors.get(lead, Quality.MISSING) <= Quality.NOISE
    )
