"""The EDR stage derives a breathing waveform and its rate from the ECG (ECG-derived respiration).

beat_rejection.py drops the ectopic beats. One of methods/ measures the rest, and features.py resamples the
measures. hilbert_selection.py then picks a lead, or fusion.py mixes all the features, and rate.py gives the
rate, by means of ridge.py, count.py and rests.py.
"""

import math

from appliance.analysis.buffers import SignalBuffer
from appliance.analysis.edr.features import EdrFeatures
from appliance.analysis.edr.fusion import Fusion, TrackingBandpass
from appliance.analysis.edr.hilbert_selection import HilbertSelection, SelectedLead
from appliance.analysis.edr.methods import BEAT_LOOK_AHEAD_S, LOOK_AHEAD_S, method_named
from appliance.analysis.edr.rate import EdrRate
from appliance.analysis.findings import WAVEFORM_HZ, Lead
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import EcgSignals, EdrSignals


class EdrStage:
    """Writes EdrSignals."""

    def __init__(self, ecg: EcgSignals, options: AnalysisOptions, only: Lead | None = None) -> None:
        """`only` leaves Hilbert selection no other choice, so that the leads can be compared."""
        method = method_named(options.method)
        self._ecg = ecg
        self._features = EdrFeatures(ecg, method)
        self.signals = EdrSignals(narrowband=method.narrowband, from_pulse=not self._features.lead_columns)
        self._selection = HilbertSelection(self._features, self.signals.lead, only)
        # The rate is counted before the band-pass, which would make noise rhythmic.
        self._unfiltered = SignalBuffer(WAVEFORM_HZ)
        pulse = ecg.beats if method.from_rr and self._features.lead_columns else None
        self._rate = EdrRate(self._unfiltered, self._features, pulse, self.signals)
        self._combiner: Fusion | SelectedLead
        self._bandpass = None
        if method.features > 1 and self._features.lead_columns:
            self._combiner, self._bandpass = (
                Fusion(self._features, method),
                TrackingBandpass(self._unfiltered),
            )
        else:
            self._combiner = SelectedLead(self._features, self.signals.lead, only)

    def advance(self) -> None:
        start_s, end_s = self._features.until_s, self._ready_s()
        if end_s <= start_s:
            return
        self._features.extend(end_s)
        self._selection.advance()
        unfiltered = self._combiner.waveform(start_s, end_s)
        self._unfiltered.append(unfiltered)
        self.signals.waveform.append(
            self._bandpass.waveform(start_s, end_s) if self._bandpass else unfiltered
        )
        self._rate.advance()

    def _ready_s(self) -> int:
        ecg = self._ecg
        limits_s = [
            ecg.beats.until_s,
            *(quality.until_s for quality in ecg.lead_quality.values()),
            *(lead.until_s - BEAT_LOOK_AHEAD_S for lead in (*ecg.notched.values(), *ecg.clean.values())),
        ]
        return math.floor(min(limits_s)) - LOOK_AHEAD_S
