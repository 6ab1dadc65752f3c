"""Defines the conditions of the alarms for breathing, and for the belt that watches it."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from appliance.alarms.conditions import Condition, RateLimits, duration_text, in_bed
from appliance.alarms.settings import BREATHING_RATE_OFF_BPM, AlarmSettings
from appliance.alarms.state import Name, Priority
from appliance.analysis.findings import BREATHING_RANGE_BPM, SHORTEST_PAUSE_S, Beyond, Quality, Vitals
from drivers.sensors import Sensor

_SAME_MOMENT_S = 15  # an ECG that was lost no longer than this before a pause had shown the sleeper in bed
_OVERALL_LAG_S = 60  # the overall rate looks back 2 min, so on average this much of the delay has run
_SLOWED = 0.8  # of the high limit: a sigh does not take fast breathing below this
_EDR_DROPOUT_S = 5  # the ECG's breathing can go missing for one update while the breaths go on
_VANISHED_S = 60  # after this, the alarm goes on as one whose figure is lost
_TURN_S = 30  # turning over takes less, and so does the ECG's return afterwards


class BreathingRules:
    """Evaluates the conditions that depend on breathing."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self._technical_quiet_s = 0.0 if settings.technical_sound else inf
        high_bpm = settings.breathing_rate_high_bpm
        self._limits = RateLimits(
            "Breathing rate",
            BREATHING_RANGE_BPM,
            (Name.BREATHING_RATE_LOW, settings.breathing_rate_low_bpm or None),
            (Name.BREATHING_RATE_HIGH, high_bpm if high_bpm < BREATHING_RATE_OFF_BPM else None),
            settings.breathing_rate_delay_s,
        )
        self._ecg_seen_s = self._edr_seen_s = self._edr_quiet_s = self._muted_until_s = -inf
        self._overdue = False  # this pause has outlasted its delay
        self._confirmed = False  # the belt shows this pause, on someone whom the ECG showed

    def conditions(self, vitals: Vitals) -> Iterator[Condition]:
        """Yields the same conditions at every moment, whether they hold or not."""
        self._follow_pause(vitals)
        self._follow_edr(vitals)
        yield from self._pause(vitals)
        yield from self._rates(vitals)
        yield from self._belt(vitals)
        minutes = max(1, round((vitals.periodic_for_s or 0) / 60))
        periodic = vitals.periodic_for_s is not None
        message = f"Periodic breathing for {minutes} min"
        yield Condition(Name.PERIODIC_BREATHING, Priority.ADVISORY, periodic, message, quiet_s=inf)

    def _follow_pause(self, vitals: Vitals) -> None:
        """Once overdue, a pause stays so, even if the ECG fades or an episode is found meanwhile."""
        if vitals.heart_quality == Quality.GOOD:
            self._ecg_seen_s = vitals.time_s
        if vitals.still_s is None or vitals.still_s < SHORTEST_PAUSE_S:
            self._confirmed = self._overdue = False
            return
        settings = self._settings
        # An episode is known only minutes after it begins, so its first pauses are known by their waning.
        periodic = vitals.periodic_for_s is not None or vitals.waned
        delay_s = settings.no_breathing_periodic_delay_s if periodic else settings.no_breathing_delay_s
        shown = self._ecg_seen_s >= vitals.time_s - vitals.still_s - _SAME_MOMENT_S
        self._confirmed |= shown and not _belt_lost(vitals)
        self._overdue |= vitals.still_s >= delay_s

    def _follow_edr(self, vitals: Vitals) -> None:
        """A movement is a sign of life, but excuses the ECG only if that has just shown breathing."""
        now_s = vitals.time_s
        if vitals.ecg_shows_breathing:
            self._edr_seen_s = now_s
            self._muted_until_s = max(self._muted_until_s, now_s + _EDR_DROPOUT_S)
        elif vitals.heart_quality in (Quality.MOVING, Quality.NOISE) and now_s - self._edr_seen_s <= _TURN_S:
            self._muted_until_s = now_s + _TURN_S
        if vitals.ecg_shows_breathing or vitals.heart_quality == Quality.MOVING or not _belt_lost(vitals):
            self._edr_quiet_s = -inf
        elif (vitals.still_s or 0) >= SHORTEST_PAUSE_S:
            self._edr_quiet_s = now_s

    def _pause(self, vitals: Vitals) -> Iterator[Condition]:
        """Only breaths end these alarms. A pause that one sensor shows alone may be that sensor's fault."""
        settings, length = self._settings, duration_text(vitals.still_s or 0)
        if _belt_lost(vitals):
            breathes = vitals.ecg_shows_breathing
        else:
            moving = vitals.sensors.get(Sensor.BELT) == Quality.MOVING
            breathes = not moving and vitals.still_s is not None and vitals.still_s < SHORTEST_PAUSE_S
        otherwise = False if breathes else None
        stopped = self._overdue and self._confirmed
        yield Condition(Name.NO_BREATHING, Priority.HIGH, stopped or otherwise, f"No breathing for {length}")
        # A pause that only the ECG showed is not over because the ECG has been lost with no movement.
        vanished = vitals.heart_quality > Quality.NOISE and vitals.time_s - self._edr_quiet_s <= _VANISHED_S
        seen = "Breathing stopped, and the signal was lost" if vanished else f"No breathing seen for {length}"
        yield Condition(
            Name.CHECK_SLEEPER,
            Priority.MEDIUM,
            settings.check_sleeper and not stopped and (self._overdue or vanished or otherwise),
            f"{seen}: check on the sleeper",
            0 if vanished else settings.check_sleeper_delay_s,
            subject="belt",
        )

    def _rates(self, vitals: Vitals) -> Iterator[Condition]:
        """The limits apply to the overall rate too, which counts the pauses and bridges a sigh."""
        if vitals.heart_quality == Quality.GOOD or vitals.breathing_source == "belt":
            low, high = self._limits.conditions(vitals.breathing_rate_bpm, vitals.breathing_rate_beyond)
        else:
            low, high = self._limits.conditions(None, None)
        if (overall_bpm := vitals.breathing_rate_overall_bpm) is not None:
            under = vitals.breathing_rate_beyond == Beyond.UNDER
            beyond = Beyond.UNDER if under else Beyond.of(overall_bpm, BREATHING_RANGE_BPM)
            overall, overall_high = self._limits.conditions(overall_bpm, beyond)
            slowed = (vitals.breathing_rate_bpm or inf) < _SLOWED * self._settings.breathing_rate_high_bpm
            if overall_high.holds and not (high.holds or slowed or (vitals.still_s or 0) >= SHORTEST_PAUSE_S):
                high = overall_high
            if overall.holds:
                low = replace(overall, delay_s=max(overall.delay_s / 2, overall.delay_s - _OVERALL_LAG_S))
            elif low.holds is None:
                low = overall
        yield from (low, high)

    def _belt(self, vitals: Vitals) -> Iterator[Condition]:
        """A lost belt sounds, because the alarm for no breathing needs it, unless the ECG shows breathing."""
        quiet_s, delay_s = self._technical_quiet_s, self._settings.sensor_delay_s
        lost, slipped = _belt_lost(vitals), vitals.sensors.get(Sensor.BELT) == Quality.SLIPPED
        message = f"The belt has been still for {duration_text(vitals.still_s or 0)}, and no ECG can tell why"
        unconfirmed = self._overdue and not self._confirmed and not lost
        yield Condition(Name.BELT_SLIPPED, Priority.TECHNICAL, unconfirmed, message, 0, quiet_s)
        paused = (vitals.still_s or 0) >= SHORTEST_PAUSE_S
        muted = not lost or (vitals.time_s <= self._muted_until_s and not paused)
        severity = 1 if muted else 3 if paused else 2  # so that each step undoes an acknowledgement
        holds: bool | None
        for name, holds, message in (
            (Name.BELT_SLIPPED, slipped, "The belt has slipped"),
            (Name.CONTACT_LOST, lost and not slipped, "No signal from the belt"),
        ):
            holds = holds and in_bed(vitals)
            yield Condition(
                name, Priority.TECHNICAL, holds, message, delay_s, quiet_s, "belt", muted, severity
            )


def _belt_lost(vitals: Vitals) -> bool:
    return vitals.sensors.get(Sensor.BELT, Quality.GOOD) >= Quality.NOISE
