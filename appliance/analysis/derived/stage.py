"""The stage that derives breathing from the ECG."""

import math

from appliance.analysis import breaths
from appliance.analysis.derived.candidates import HZ, Candidates
from appliance.analysis.derived.following import Following
from appliance.analysis.derived.fusion import Fusion
from appliance.analysis.derived.method import AHEAD_OF_BEAT_S, AHEAD_S
from appliance.analysis.derived.methods import METHODS
from appliance.analysis.derived.selection import Selection
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import RATE_STEP_S, DerivedSignals, HeartSignals


class Derived:
    def __init__(self, heart: HeartSignals, options: AnalysisOptions) -> None:
        self.signals = DerivedSignals()
        self._heart = heart
        method = METHODS[options.method]
        self._candidates = Candidates(heart, method)
        self._selection = Selection(self._candidates, self.signals.lead)
        self._mix = (
            Fusion(self._candidates)
            if method.width > 1 and self._candidates.leads
            else Following(self._candidates, self.signals.lead)
        )

    def advance(self) -> None:
        start_s, end_s = self._candidates.until_s, self._ready_s()
        if end_s <= start_s:
            return
        self._candidates.extend(end_s)
        self._selection.advance()
        self._extend_waveform(start_s, end_s)
        signals = self.signals
        while (time_s := (signals.rate_bpm.count + 1) * RATE_STEP_S) <= end_s:
            signals.rate_bpm.append(breaths.rate_bpm(signals.waveform.span((time_s - 40) * HZ, time_s * HZ)))
        while (time_s := (signals.minute_rate_bpm.count + 1) * 60) <= end_s:
            signals.minute_rate_bpm.append(breaths.rate_bpm(signals.waveform.between(time_s - 60, time_s)))

    def _ready_s(self) -> int:
        heart = self._heart
        reaches_s = [
            heart.beats.until_s,
            *(tape.until_s for tape in heart.lead_quality.values()),
            *(tape.until_s - AHEAD_OF_BEAT_S for tape in (*heart.ecg.values(), *heart.clean.values())),
        ]
        return math.floor(min(reaches_s)) - AHEAD_S

    def _extend_waveform(self, start_s: int, end_s: int) -> None:
        step_s = self._mix.step_s
        while start_s < end_s:
            if start_s % step_s == 0:
                self._mix.renew(start_s)
            stop_s = min(end_s, (start_s // step_s + 1) * step_s)
            self.signals.waveform.append(self._mix.waveform(start_s, stop_s))
            start_s = stop_s
