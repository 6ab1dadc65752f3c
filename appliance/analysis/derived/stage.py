"""The stage that derives breathing from the ECG."""

import math

from appliance.analysis.derived.candidates import Candidates
from appliance.analysis.derived.following import Following
from appliance.analysis.derived.fusion import Fusion
from appliance.analysis.derived.method import AHEAD_OF_BEAT_S, AHEAD_S
from appliance.analysis.derived.methods import method_named
from appliance.analysis.derived.rates import Rates
from appliance.analysis.derived.selection import Selection
from appliance.analysis.derived.tuning import Tuning
from appliance.analysis.findings import WAVEFORM_HZ, Lead
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import DerivedSignals, HeartSignals
from appliance.analysis.tape import Tape


class Derived:
    def __init__(self, heart: HeartSignals, options: AnalysisOptions, only: Lead | None = None) -> None:
        """`only` leaves selection no other choice, to compare the leads."""
        method = method_named(options.method)
        self.signals = DerivedSignals(rings=method.rings)
        self._heart = heart
        self._candidates = Candidates(heart, method)
        self._selection = Selection(self._candidates, self.signals.lead, only)
        self._mix = Tape(WAVEFORM_HZ)  # rates are counted before tuning, which gives noise a rhythm
        self._rates = Rates(self._mix, self._candidates, self.signals)
        self._mixer: Fusion | Following
        self._tuning = None
        if method.width > 1 and self._candidates.leads:
            self._mixer, self._tuning = Fusion(self._candidates, method), Tuning(self._mix)
        else:
            self._mixer = Following(self._candidates, self.signals.lead, only)

    def advance(self) -> None:
        start_s, end_s = self._candidates.until_s, self._ready_s()
        if end_s <= start_s:
            return
        self._candidates.extend(end_s)
        self._selection.advance()
        mix = self._mixer.waveform(start_s, end_s)
        self._mix.append(mix)
        self.signals.waveform.append(self._tuning.waveform(start_s, end_s) if self._tuning else mix)
        self._rates.advance()

    def _ready_s(self) -> int:
        heart = self._heart
        reaches_s = [
            heart.beats.until_s,
            *(tape.until_s for tape in heart.lead_quality.values()),
            *(tape.until_s - AHEAD_OF_BEAT_S for tape in (*heart.ecg.values(), *heart.clean.values())),
        ]
        return math.floor(min(reaches_s)) - AHEAD_S
