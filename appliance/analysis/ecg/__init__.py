"""The ECG stage turns one or two leads into filtered ECG, signal quality, beats and heart rate.

Each lead passes through preprocess.py, wavelet.py and signal_quality.py, which draws on saturation.py, sqi.py
and artefact_filter.py. The leads then meet in qrs_detector.py (or qrs_omp.py), and heart_rate.py turns its
detections into beats, RR intervals and a rate. On the way, heartbeat.py applies what asystole.py and
rapid_rhythm.py find of a heart in trouble. Last, irregular_pulse.py judges the rhythm of each minute.
"""

from typing import Protocol

from appliance.analysis.ecg.heart_rate import AnnotatedBeats, DetectedBeats, HeartRate
from appliance.analysis.ecg.heartbeat import HeartbeatMonitor
from appliance.analysis.ecg.irregular_pulse import IrregularPulse
from appliance.analysis.ecg.qrs_detector import WaveletQrsDetector
from appliance.analysis.ecg.qrs_omp import OmpQrsDetector
from appliance.analysis.ecg.rapid_rhythm import RapidRhythmDetector
from appliance.analysis.ecg.signal_quality import LeadProcessor
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import EcgSignals, Inputs, quality_buffer
from drivers.sensors import LEADS


class _Step(Protocol):
    def advance(self) -> None: ...


class EcgStage:
    """Writes EcgSignals, from the leads or, if the source has none, from its beat times."""

    def __init__(self, inputs: Inputs, options: AnalysisOptions) -> None:
        mains_hz = None if options.mains_hz == "auto" else options.mains_hz
        wavelet = (
            options.detector == "wavelet"
        )  # the other detector reads the ECG without the artefact filter
        leads = [LeadProcessor(inputs, each, mains_hz, wavelet) for each in LEADS if each in inputs.channels]
        self.signals = EcgSignals(
            notched={lead.sensor: lead.preprocessor.notched for lead in leads},
            clean={lead.sensor: lead.preprocessor.clean for lead in leads},
            lead_quality={lead.sensor: quality_buffer() for lead in leads},
        )
        self._steps: list[_Step] = [*leads]
        if leads:
            detector = WaveletQrsDetector(leads) if wavelet else OmpQrsDetector(leads)
            detected, rapid = DetectedBeats(detector.detections, leads), RapidRhythmDetector(leads)
            monitor = HeartbeatMonitor(leads, detected.beats, rapid.states, self.signals)
            self._steps += [detector, detected, rapid, monitor, HeartRate(self.signals, rapid)]
        else:
            self._steps += [AnnotatedBeats(inputs.beats, self.signals), HeartRate(self.signals, None)]
        self._steps.append(IrregularPulse(self.signals))

    def advance(self) -> None:
        for step in self._steps:
            step.advance()
