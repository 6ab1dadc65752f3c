"""Turns the stages' signals into findings: the rows of the four tables, and the present vitals."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from appliance.analysis.buffers import SignalBuffer
from appliance.analysis.depth import depth
from appliance.analysis.findings import (
    SHORTEST_PAUSE_S,
    Beyond,
    Code,
    Event,
    Findings,
    Kind,
    Minute,
    Quality,
    Vitals,
)
from appliance.analysis.signals import (
    BREATHING_HZ,
    OVER_RANGE,
    SLOWEST_BREATHING_BPM,
    UNDER_RANGE,
    BeltSignals,
    EcgSignals,
    EdrSignals,
    PauseSignals,
    PeriodicSignals,
    QualitySignals,
)
from drivers.sensors import Sensor
from drivers.source import Floats, samples_before

_DIFFER_BPM, _DIFFER_SHARE = 4.0, 0.25  # two rates clearly differ if they do so by both of these
_DIFFER_STEPS, _LEAST_DIFFERING_STEPS = 12, 10  # of a minute: the two follow a change at different speeds


@dataclass(frozen=True)
class Readout:
    """Reads the signals of all stages as a row for a minute, or as the present moment. It keeps no state."""

    ecg: EcgSignals
    edr: EdrSignals
    belt: BeltSignals
    pauses: PauseSignals
    periodic: PeriodicSignals
    quality: QualitySignals

    def final_minutes(self) -> int:
        """Returns how many minutes every stage has finished with."""
        buffers = (
            self.ecg.minute_rate_bpm,
            self.ecg.minute_irregular,
            self.edr.minute_rate_bpm,
            self.edr.waveform,
            self.edr.lead,
            self.belt.minute_rate_bpm,
            self.belt.waveform,
            self.quality.best,
            *self.quality.sensors.values(),
        )
        return int(min(self.periodic.verdicts.until_s, *(buffer.until_s for buffer in buffers)) / 60 + 1e-9)

    def worn_belt(self, start: int, end: int) -> Floats:
        """Returns the belt's waveform by index, with NaN where nobody wears the belt."""
        seconds = (np.arange(start, end) / BREATHING_HZ).astype(int)
        if not len(seconds):
            return np.empty(0)
        quality = self.quality.belt.by_index(seconds[0], seconds[-1] + 1)[seconds - seconds[0]]
        return np.where(quality < Quality.NO_CONTACT, self.belt.waveform.by_index(start, end), np.nan)

    def minute(self, index: int) -> Minute:
        """Returns the row of a minute that is final."""
        start_s, end_s = 60 * index, 60 * (index + 1)
        recorded = self.quality.recorded.by_time(start_s, end_s)

        def commonest(quality: SignalBuffer) -> Quality:
            seconds = quality.by_time(start_s, end_s)[recorded]
            return Quality(int(np.bincount(seconds).argmax())) if len(seconds) else Quality.MISSING

        [heart_bpm] = self.ecg.minute_rate_bpm.by_index(index, index + 1)
        irregular = self.ecg.minute_irregular.at(index)
        [edr_bpm], [belt_bpm] = (
            each.minute_rate_bpm.by_index(index, index + 1) for each in (self.edr, self.belt)
        )
        if self._edr_is_chance(irregular):
            edr_bpm = math.nan
        sensors = {sensor: commonest(quality) for sensor, quality in self.quality.sensors.items()}
        belt_quality = sensors.get(Sensor.BELT, Quality.MISSING)
        if belt_quality >= Quality.SLIPPED or self.pauses.only_pulse.by_time(start_s, end_s).mean() > 1 / 2:
            belt_bpm = math.nan
        belt_bpm = _or_under_range(belt_bpm, self.pauses.overall_bpm.by_time(start_s, end_s)[-1])
        may_alias = self.pauses.edr_may_alias.by_time(start_s, end_s).any()
        rate_bpm, source = _best_rate(belt_bpm, math.nan if may_alias else edr_bpm, belt_quality)
        leads = Counter(lead for lead in self.edr.lead.by_time(start_s, end_s).tolist() if lead)
        [verdict] = self.periodic.verdicts.by_time(start_s, end_s)
        labels = {sensor: quality.label for sensor, quality in sensors.items()}
        return Minute(
            start_s=float(start_s),
            recorded_s=float(recorded.sum()),
            quality=commonest(self.quality.best).label,
            heart_rate_bpm=_known(heart_bpm),
            heart_rate_beyond=_beyond(heart_bpm),
            irregular=None if math.isnan(irregular) else bool(irregular),
            breathing_rate_bpm=_known(rate_bpm),
            breathing_rate_beyond=_beyond(rate_bpm),
            breathing_source=source,
            breathing_rate_ecg_bpm=_known(edr_bpm),
            breathing_rate_belt_bpm=_known(belt_bpm),
            lead=leads.most_common(1)[0][0] if leads else None,
            periodic=_flag(verdict["periodic"]),
            oscillation_index=_known(verdict["oscillation_index"]),
            cycle_s=_known(verdict["cycle_s"]),
            periodic_depth=_known(verdict["periodic_depth"]),
            periodic_with_pauses=_flag(verdict["periodic_with_pauses"]),
            hrv_index=_known(verdict["hrv_index"]),
            rwa_index=_known(verdict["rwa_index"]),
            mca_index=_known(verdict["mca_index"]),
            edr_depth=_known(depth(self.edr.waveform.by_time(start_s, end_s))),
            belt_depth=_known(depth(self.worn_belt(start_s * BREATHING_HZ, end_s * BREATHING_HZ))),
            type_i_quality=labels.get(Sensor.TYPE_I),
            type_iii_quality=labels.get(Sensor.TYPE_III),
            belt_quality=labels.get(Sensor.BELT),
        )

    def vitals(self, time_s: float) -> Vitals:
        """Returns the latest value of each signal."""
        sensors = {sensor: Quality(int(quality.latest())) for sensor, quality in self.quality.sensors.items()}
        ecg_quality = Quality(int(self.ecg.quality.latest()))
        # The rates lag by some seconds, and none may outlast the contact that it came from.
        on_electrodes = ecg_quality < Quality.NO_CONTACT
        heart_bpm = self.ecg.rate_bpm.latest() if on_electrodes else math.nan
        belt_quality, pauses = sensors.get(Sensor.BELT, Quality.MISSING), self.pauses
        edr_usable = on_electrodes and not pauses.edr_may_alias.latest()
        edr_usable &= not self._edr_is_chance(self.ecg.minute_irregular.latest())
        edr_bpm = self.edr.rate_bpm.latest() if edr_usable else math.nan
        belt_usable = belt_quality == Quality.GOOD and not pauses.only_pulse.latest()
        belt_bpm = self.belt.rate_bpm.latest() if belt_usable else math.nan
        still_s = self._still_s(belt_quality)
        if (still_s or 0) >= SHORTEST_PAUSE_S:  # a rate of the breaths before a pause is not the present one
            belt_bpm = edr_bpm = math.nan
        overall_bpm = pauses.overall_bpm.latest() if belt_quality <= Quality.MOVING else math.nan
        rate_bpm, source = _best_rate(_or_under_range(belt_bpm, overall_bpm), edr_bpm, belt_quality)
        ecg_good = ecg_quality == Quality.GOOD
        episode_start_s = self.periodic.episode_start_s
        return Vitals(
            time_s=time_s,
            sensors=sensors,
            heart_quality=ecg_quality,
            heart_rate_bpm=_known(heart_bpm),
            heart_rate_beyond=_beyond(heart_bpm),
            heartbeat=self.ecg.heartbeat.latest(),
            heartbeat_for_s=float(self.ecg.heartbeat_for_s.latest()),
            breathing_rate_bpm=_known(rate_bpm),
            breathing_rate_beyond=_beyond(rate_bpm),
            breathing_rate_overall_bpm=_known(overall_bpm),
            breathing_rates_differ=ecg_good and math.isfinite(belt_bpm) and self._rates_differ(heart_bpm),
            ecg_shows_breathing=ecg_good and edr_usable and bool(pauses.edr_breathing.latest()),
            breathing_source=source,
            lead=str(self.edr.lead.latest()) or None,
            still_s=still_s,
            waned=bool(self.pauses.decrescendo.latest()),
            periodic_for_s=None if episode_start_s is None else time_s - episode_start_s,
        )

    def _edr_is_chance(self, irregular: float) -> bool:
        """An irregular pulse has no sinus arrhythmia, but often has a rhythm by chance."""
        return self.edr.from_pulse and bool(irregular == 1)

    def _still_s(self, belt_quality: Quality) -> float | None:
        """The EDR stands in for a belt that is lost. Without any belt, it claims no pause."""
        pause_s, quiet_s = _known(self.pauses.pause_s.latest()), _known(self.pauses.edr_quiet_s.latest())
        lost = Sensor.BELT in self.quality.sensors and belt_quality >= Quality.NOISE
        return quiet_s if pause_s is None and lost and quiet_s else pause_s

    def _rates_differ(self, heart_bpm: float) -> bool:
        """Tells whether the EDR has contradicted the belt for most of a minute, other than by its alias."""
        end = min(self.belt.rate_bpm.count, self.edr.rate_bpm.count)
        belt, edr = (each.rate_bpm.by_index(end - _DIFFER_STEPS, end) for each in (self.belt, self.edr))
        tolerance_bpm = np.maximum(_DIFFER_BPM, _DIFFER_SHARE * belt)
        differ = (abs(edr - belt) > tolerance_bpm) & ~(abs(heart_bpm - edr - belt) <= tolerance_bpm)
        return bool(differ.sum() >= _LEAST_DIFFERING_STEPS)


class FindingsCollector:
    """Emits each beat, waveform sample, minute and event once, when it has become final."""

    def __init__(self, readout: Readout) -> None:
        self._readout = readout
        self._beats_until_s = 0.0
        self._waveform_count = 0
        self._minute_count = 0
        self._episode_start_s: float | None = None
        self._ended_episodes_until_s = 0.0

    def drain(self, end_s: float) -> Findings:
        """Returns what is new since the last call. `end_s` is the end of the real samples."""
        minutes = self._minutes(end_s)
        events = [
            replace(event, duration_s=min(event.duration_s, end_s - event.start_s))
            for event in self._ended_events() + self._episode_so_far(minutes)
            if event.start_s < end_s
        ]
        return Findings(self._beats(end_s), self._breathing(end_s), minutes, events)

    def _beats(self, end_s: float) -> list[tuple[float, float]]:
        buffer = self._readout.ecg.beats
        start_s, self._beats_until_s = self._beats_until_s, min(buffer.until_s, end_s)
        beats = buffer.by_time(start_s, self._beats_until_s)
        return list(zip(beats["time_s"].tolist(), beats["interval_s"].tolist(), strict=True))

    def _breathing(self, end_s: float) -> list[tuple[float, float, float]]:
        readout = self._readout
        buffers = readout.edr.waveform, readout.belt.waveform, readout.quality.belt
        final_s = min(end_s, *(buffer.until_s for buffer in buffers))
        start, end = self._waveform_count, samples_before(final_s, BREATHING_HZ)
        self._waveform_count = end
        if end == start:
            return []
        edr, belt = readout.edr.waveform.by_index(start, end), readout.worn_belt(start, end)
        known = ~(np.isnan(edr) & np.isnan(belt))
        columns = np.arange(start, end) / BREATHING_HZ, edr, belt
        return list(zip(*(column[known].tolist() for column in columns), strict=True))

    def _minutes(self, end_s: float) -> list[Minute]:
        start, end = self._minute_count, min(self._readout.final_minutes(), samples_before(end_s, 1 / 60))
        self._minute_count = end
        return [self._readout.minute(index) for index in range(start, end)]

    def _ended_events(self) -> list[Event]:
        events: list[Event] = []
        for signals in (
            self._readout.ecg,
            self._readout.pauses,
            self._readout.periodic,
            self._readout.quality,
        ):
            events += signals.events
            signals.events.clear()
        for event in events:
            if event.kind == Kind.PERIODIC:
                self._ended_episodes_until_s = event.end_s
        return events

    def _episode_so_far(self, minutes: list[Minute]) -> list[Event]:
        """An episode is logged while it lasts, in case of an export or a power cut in its middle."""
        for minute in minutes:
            if not minute.periodic or minute.start_s < self._ended_episodes_until_s:
                self._episode_start_s = None
            elif self._episode_start_s is None:
                self._episode_start_s = minute.start_s
        if not minutes or self._episode_start_s is None:
            return []
        last, start_s = minutes[-1], self._episode_start_s
        duration_s, cycle_s, depth = last.start_s + 60 - start_s, last.cycle_s, last.periodic_depth
        return [Event(start_s, duration_s, Kind.PERIODIC, "not ended", cycle_s, depth, Code.NOT_ENDED)]


def _known(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _flag(value: float) -> bool | None:
    return None if math.isnan(value) else bool(value)


def _beyond(rate_bpm: float) -> Beyond | None:
    return {UNDER_RANGE: Beyond.UNDER, OVER_RANGE: Beyond.OVER}.get(rate_bpm)


def _or_under_range(belt_bpm: float, overall_bpm: float) -> float:
    """Breaths that are too far apart to have a rate of their own are under the range, and not unknown."""
    return UNDER_RANGE if math.isnan(belt_bpm) and overall_bpm < SLOWEST_BREATHING_BPM else belt_bpm


def _best_rate(belt_bpm: float, edr_bpm: float, belt_quality: Quality) -> tuple[float, str | None]:
    """Returns the breathing rate and its source. The ECG never speaks for a belt that has a good signal."""
    if not math.isnan(belt_bpm):
        return belt_bpm, "belt"
    return (math.nan, None) if belt_quality == Quality.GOOD or math.isnan(edr_bpm) else (edr_bpm, "ecg")
