"""The heart's stage: filtered leads, their quality, beats and heart rate."""

from typing import Protocol

from appliance.analysis.heart.beats import Beats
from appliance.analysis.heart.given import GivenBeats
from appliance.analysis.heart.lead import Lead
from appliance.analysis.heart.omp import PursuitDetector
from appliance.analysis.heart.rates import Rates
from appliance.analysis.heart.rhythm import WaveletDetector
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import HeartSignals, Inputs
from drivers.sensors import LEADS


class _Part(Protocol):
    def advance(self) -> None: ...


class Heart:
    def __init__(self, inputs: Inputs, options: AnalysisOptions) -> None:
        mains_hz = None if options.mains_hz == "auto" else options.mains_hz
        leads = [Lead(inputs, sensor, mains_hz) for sensor in LEADS if sensor in inputs.channels]
        self.signals = HeartSignals(
            ecg={lead.sensor: lead.filters.ecg for lead in leads},
            clean={lead.sensor: lead.filters.clean for lead in leads},
            lead_quality={lead.sensor: lead.quality for lead in leads},
        )
        self._parts: list[_Part] = [*leads]
        if leads:
            detector = PursuitDetector(leads) if options.detector == "omp" else WaveletDetector(leads)
            self._parts += [detector, Beats(detector.log, leads, self.signals)]
        else:
            self._parts.append(GivenBeats(inputs.beats, self.signals))
        self._parts.append(Rates(self.signals))

    def advance(self) -> None:
        for part in self._parts:
            part.advance()
