"""The heart's stage: filtered leads, their quality, beats and heart rate."""

from collections.abc import Sequence
from typing import Protocol

from appliance.analysis.heart.beats import Beats
from appliance.analysis.heart.given import GivenBeats
from appliance.analysis.heart.lead import Lead
from appliance.analysis.heart.rates import Rates
from appliance.analysis.heart.rhythm import WaveletDetector
from appliance.analysis.options import AnalysisOptions, Detector
from appliance.analysis.signals import HeartSignals, Inputs
from appliance.analysis.tape import Log
from drivers.sensors import LEADS


class _Part(Protocol):
    def advance(self) -> None: ...


class _Detector(_Part, Protocol):
    log: Log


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
            detector = _detector(options.detector, leads)
            self._parts += [detector, Beats(detector.log, leads, self.signals)]
        else:
            self._parts.append(GivenBeats(inputs.beats, self.signals))
        self._parts.append(Rates(self.signals))

    def advance(self) -> None:
        for part in self._parts:
            part.advance()


def _detector(name: Detector, leads: Sequence[Lead]) -> _Detector:
    if name == "wavelet":
        return WaveletDetector(leads)
    from appliance.analysis.heart.omp import PursuitDetector  # which needs scipy.signal, slow to import

    return PursuitDetector(leads)
