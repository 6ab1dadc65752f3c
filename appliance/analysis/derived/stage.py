"""The stage that derives breathing from the ECG."""

import math

from appliance.analysis import breaths
from appliance.analysis.derived.candidates import Candidates
from appliance.analysis.derived.following import Following
from appliance.analysis.derived.fusion import Fusion
from appliance.analysis.derived.method import AHEAD_OF_BEAT_S, AHEAD_S
from appliance.analysis.derived.methods import METHODS
from appliance.analysis.derived.selection import Selection
from appliance.analysis.derived.series import HZ
from appliance.analysis.derived.tuning import Tuning
from appliance.analysis.findings import WAVEFORM_HZ
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import RATE_STEP_S, DerivedSignals, HeartSignals
from appliance.analysis.tape import Tape


class Derived:
    def __init__(self, heart: HeartSignals, options: AnalysisOptions) -> None:
        self.signals = DerivedSignals()
        self._heart = heart
        method = METHODS[options.method]
        self._candidates = Candidates(heart, method)
        self._selection = Selection(self._candidates, self.signals.lead)
        fused = method.width > 1 and bool(self._candidates.leads)
        self._mixer = Fusion(self._candidates) if fused else Following(self._candidates, self.signals.lead)
        self._mix = Tape(WAVEFORM_HZ)  # rates are counted before tuning, which gives noise a rhythm
        self._tuning = Tuning(self._mix) if fused else None

    def advance(self) -> None:
        start_s, end_s = self._candidates.until_s, self._ready_s()
        if end_s <= start_s:
            return
        self._candidates.extend(end_s)
        self._selection.advance()
        self._extend_waveform(start_s, end_s)
        signals = self.signals
        while (time_s := (signals.rate_bpm.count + 1) * RATE_STEP_S) <= end_s:
            signals.rate_bpm.append(breaths.rate_bpm(self._mix.span((time_s - 40) * HZ, time_s * HZ)))
        while (time_s := (signals.minute_rate_bpm.count + 1) * 60) <= end_s:
            signals.minute_rate_bpm.append(breaths.rate_bpm(self._mix.between(time_s - 60, time_s)))

    def _ready_s(self) -> int:
        heart = self._heart
        reaches_s = [
            heart.beats.until_s,
            *(tape.until_s for tape in heart.lead_quality.values()),
            *(tape.until_s - AHEAD_OF_BEAT_S for tape in (*heart.ecg.values(), *heart.clean.values())),
        ]
        return math.floor(min(reaches_s)) - AHEAD_S

    def _extend_waveform(self, start_s: int, end_s: int) -> None:
        while start_s < end_s:
            stop_s = min(end_s, (start_s // RATE_STEP_S + 1) * RATE_STEP_S)
            mix = self._mixer.step(start_s, stop_s)
            self._mix.append(mix)
            self.signals.waveform.append(self._tuning.step(start_s, stop_s) if self._tuning else mix)
            start_s = stop_s
