"""Gathers the conditions of all alarms, and defines those for the monitor's own faults and electrodes."""

from collections.abc import Iterator, Mapping
from math import inf

from appliance.alarms.breathing_rules import BreathingRules
from appliance.alarms.conditions import Condition, in_bed
from appliance.alarms.heart_rules import HeartRules
from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import MonitorFault, Name, Priority
from appliance.analysis.findings import Quality, Vitals
from drivers.sensors import LEADS, Sensor

_FAULT_DELAY_S = 10.0  # the chip and the analysis restart by themselves in less
_ECG_LOST_QUIET_S = 300.0  # bed electrodes lose contact many times a night, and mostly find it again
_LOAD_PEAK_S = 5.0  # one dip of the voltage, which the kernel shows for 2 s, must wake nobody
_POWER_CLEAR_S = 60.0  # so that a voltage or a charge that hovers at its limit makes one alarm
_PLACES = {Sensor.TYPE_I: "the shoulders", Sensor.TYPE_III: "the pillow and legs"}
_BLINDING = (MonitorFault.CHIP, MonitorFault.ANALYSIS, MonitorFault.DRIVEN_LEG)


class Rules:
    """Evaluates every alarm's condition under the user's settings."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self._heart, self._breathing = HeartRules(settings), BreathingRules(settings)
        self._technical_quiet_s = 0.0 if settings.technical_sound else inf
        self._has_been_in_bed = False

    def conditions(self, vitals: Vitals, faults: Mapping[MonitorFault, str]) -> list[Condition]:
        """Returns every condition, holding or not, in the order in which alarms of one priority are shown."""
        return [
            *self._power(faults),
            *self._faults(faults),
            *self._heart.conditions(vitals),
            *self._breathing.conditions(vitals),
            *self._electrodes(vitals, faults.get(MonitorFault.DRIVEN_LEG)),
            self._empty_bed(vitals, blind=any(fault in faults for fault in _BLINDING)),
        ]

    def _power(self, faults: Mapping[MonitorFault, str]) -> Iterator[Condition]:
        """Both are shown and logged at once, and sound only when the end of the supply is near."""
        dipping = MonitorFault.UNDERVOLTAGE in faults
        yield Condition(
            Name.UNDERVOLTAGE,
            Priority.TECHNICAL,
            dipping,
            faults.get(MonitorFault.UNDERVOLTAGE, ""),
            quiet_s=_LOAD_PEAK_S + self._technical_quiet_s,
            muted=not dipping,
            clear_s=_POWER_CLEAR_S,
        )
        nearly_empty = MonitorFault.BATTERY_NEARLY_EMPTY in faults
        yield Condition(
            Name.BATTERY_LOW,
            Priority.TECHNICAL,
            MonitorFault.BATTERY_LOW in faults,
            faults.get(MonitorFault.BATTERY_LOW, ""),
            quiet_s=self._technical_quiet_s,
            muted=not nearly_empty,
            severity=2.0 if nearly_empty else 1.0,  # so that it sounds even if it was acknowledged while low
            clear_s=_POWER_CLEAR_S,
        )

    def _faults(self, faults: Mapping[MonitorFault, str]) -> Iterator[Condition]:
        for fault, name, delay_s, quiet_s in (
            (MonitorFault.CHIP, Name.CHIP_FAULT, _FAULT_DELAY_S, self._technical_quiet_s),
            (MonitorFault.ANALYSIS, Name.ANALYSIS_FAULT, _FAULT_DELAY_S, self._technical_quiet_s),
            (MonitorFault.ANNUNCIATOR, Name.ANNUNCIATOR_FAULT, 0.0, self._technical_quiet_s),
            # This never sounds: the sleeper is still monitored, so it can wait till morning.
            (MonitorFault.DISK, Name.DISK_FAULT, 0.0, inf),
        ):
            yield Condition(
                name, Priority.TECHNICAL, fault in faults, faults.get(fault, ""), delay_s, quiet_s
            )

    def _electrodes(self, vitals: Vitals, driven_leg_fault: str | None) -> Iterator[Condition]:
        """The loss of one lead never sounds, since the other serves."""
        # Only a body can carry all electrodes to the same rail, so that needs no belt to confirm it.
        occupied = bool(driven_leg_fault) or in_bed(vitals)

        def contact_lost(subject: str, holds: bool, message: str, quiet_s: float) -> Condition:
            delay_s, quiet_s = self._settings.sensor_delay_s, quiet_s + self._technical_quiet_s
            return Condition(
                Name.CONTACT_LOST,
                Priority.TECHNICAL,
                holds and occupied,
                message,
                delay_s,
                quiet_s,
                subject,
            )

        leads = vitals.sensors.keys() & LEADS
        lost = {lead for lead in leads if vitals.sensors[lead] >= Quality.NOISE}
        ecg_lost = bool(leads) and lost == leads and vitals.heart_quality != Quality.GOOD
        message = driven_leg_fault or "No contact with the bed electrodes"
        yield contact_lost("ecg", ecg_lost, message, _ECG_LOST_QUIET_S)
        for lead, place in _PLACES.items():
            yield contact_lost(lead, lead in lost and not ecg_lost, f"No contact at {place}", inf)

    def _empty_bed(self, vitals: Vitals, blind: bool) -> Condition:
        occupied, delay_s = in_bed(vitals), self._settings.empty_bed_delay_s
        self._has_been_in_bed |= bool(occupied)
        empty = None if occupied is None or blind else not occupied
        holds = delay_s > 0 and self._has_been_in_bed and empty
        return Condition(Name.EMPTY_BED, Priority.TECHNICAL, holds, "Nobody seems to be in bed", delay_s)
