"""The stage that judges each minute: is the breathing periodic?"""

import numpy as np

from appliance.analysis.findings import Quality
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.periodic import guyot, pulse, wanes
from appliance.analysis.periodic.episodes import Episodes
from appliance.analysis.periodic.measures import LeadMeasures
from appliance.analysis.periodic.window import AFTER_S, BEFORE_S, Series
from appliance.analysis.signals import (
    VERDICT,
    BeltSignals,
    DerivedSignals,
    HeartSignals,
    PauseSignals,
    PeriodicSignals,
)


class Periodic:
    def __init__(
        self,
        heart: HeartSignals,
        derived: DerivedSignals,
        belt: BeltSignals,
        pauses: PauseSignals,
        options: AnalysisOptions,
    ) -> None:
        self.signals = PeriodicSignals()
        self._heart, self._derived, self._belt, self._pauses = heart, derived, belt, pauses
        self._rule = options.periodic
        self._leads = [LeadMeasures(heart, sensor) for sensor in heart.clean]
        self._episodes = Episodes(self.signals)
        self._sources = [
            *heart.ecg.values(), *heart.clean.values(), heart.beats, heart.quality, derived.waveform,
            belt.waveform, belt.quality, pauses.belt_slipped, pauses.bed_empty,
        ]  # fmt: skip

    def advance(self) -> None:
        while all(s.until_s >= self.signals.verdicts.until_s + AFTER_S + 1 for s in self._sources):
            start_s = int(self.signals.verdicts.until_s)
            verdict = self._judge(start_s)
            self.signals.verdicts.append(verdict, start_s + 60)
            if verdict["periodic"][0] == 1:
                self._episodes.go_on(start_s, verdict["cycle_s"][0], verdict["periodic_depth"][0])
            else:
                self._episodes.end(start_s)

    def _judge(self, start_s: int):
        span, middle_s = (start_s - BEFORE_S, start_s + AFTER_S), start_s + 30
        verdict = np.full(1, np.nan, VERDICT)
        verdict["time_s"] = start_s
        beats = self._heart.beats.between(*span)
        times_s, intervals_s = beats["time_s"] - middle_s, beats["interval_s"]
        timed = np.isfinite(intervals_s)
        published = {"hrv": Series.through(times_s[timed], intervals_s[timed])}
        for lead in self._leads:
            lead.measure_until(span[1])
        if self._leads:
            rows = max((lead.log.between(*span) for lead in self._leads), key=len)
            for column, name in enumerate(("rwa", "mca")):
                published[name] = Series.through(rows["time_s"] - middle_s, rows["values"][:, column])
        for name, series in published.items():
            if found := guyot.oscillation(name, series, start_s):
                verdict[f"{name}_index"] = found.size
                if name == self._rule:
                    verdict["periodic"], verdict["oscillation_index"] = found.periodic, found.size
                    verdict["cycle_s"] = found.cycle_s if found.periodic else np.nan
        if self._rule != "fused":
            return verdict
        usable = self._belt.quality.between(*span) <= Quality.MOVING
        usable &= ~self._pauses.belt_slipped.between(*span) & ~self._pauses.bed_empty.between(*span)
        beating = self._heart.quality.between(*span) == Quality.GOOD
        for waveform, good in ((self._belt.waveform, usable), (self._derived.waveform, beating)):
            depth = wanes.depth(waveform.between(*span), good)
            if depth.supports_verdict:
                run = wanes.run(depth)
                verdict["periodic"], verdict["oscillation_index"] = run.strength >= 1, run.strength
                if run.strength >= 1:
                    verdict["cycle_s"], verdict["periodic_depth"] = run.cycle_s, 1 - np.exp(-run.fall)
                return verdict
        if series := pulse.sinus_intervals(times_s, intervals_s):
            verdict["periodic"] = pulse.log_odds(series) > 0
        return verdict
