"""The heart's stage: filtered leads, their quality, beats and heart rate."""

from appliance.analysis.heart.filters import Filters
from appliance.analysis.heart.first import Detector
from appliance.analysis.heart.given import GivenBeats
from appliance.analysis.heart.rates import Rates
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import HeartSignals, Inputs, quality_tape
from drivers.sensors import LEADS


class Heart:
    def __init__(self, inputs: Inputs, options: AnalysisOptions) -> None:
        mains_hz = None if options.mains_hz == "auto" else options.mains_hz
        filters = {s: Filters(inputs.samples[s], mains_hz) for s in LEADS if s in inputs.channels}
        self.signals = HeartSignals(
            ecg={sensor: lead.ecg for sensor, lead in filters.items()},
            clean={sensor: lead.clean for sensor, lead in filters.items()},
            lead_quality={sensor: quality_tape() for sensor in filters},
        )
        beats = Detector(self.signals) if filters else GivenBeats(inputs.beats, self.signals)
        self._parts = [*filters.values(), beats, Rates(self.signals)]

    def advance(self) -> None:
        for part in self._parts:
            part.advance()
