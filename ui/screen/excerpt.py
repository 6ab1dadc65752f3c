"""The stored waveforms around an event."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from appliance.analysis.findings import WAVEFORM_HZ, Event
from appliance.store.night import Night
from drivers.sensors import LEADS, Channel, Sensor
from ui.screen.drawing.plots import Curve, Values
from ui.screen.drawing.waves import BREATH_LEVEL_S, averaged, extent, levelled, reach

ECG_S = 6.0
_SCALE_S = 120.0  # the breaths this far around an event's start set the scale, wherever one then looks
_MAINS_HZ = (50, 60)
_BASELINE_S = 0.6


@dataclass(frozen=True)
class Excerpt:
    """Each waveform, or why there is none."""

    middle_s: float
    span_s: float
    belt: Curve | str
    derived: Curve | str
    ecg: Curve | str  # ECG_S around the middle


def read_excerpt(path: Path, event: Event, middle_s: float, span_s: float) -> Excerpt:
    with Night(path) as night:
        start_s = math.floor(middle_s - span_s / 2 - BREATH_LEVEL_S)
        shown = _breathing(night, start_s, middle_s + span_s / 2 + BREATH_LEVEL_S)
        around = _breathing(night, math.floor(event.start_s - _SCALE_S), event.start_s + _SCALE_S)
        derived, belt = (
            _curve(values, start_s, reach(usual) or reach(values))
            for values, usual in zip(shown, around, strict=True)
        )
        channels = night.header.channels
        leads = [channel for channel in channels if channel.sensor in LEADS]
        return Excerpt(
            middle_s,
            span_s,
            belt if any(channel.sensor == Sensor.BELT for channel in channels) else "no belt",
            derived if leads else "no ECG",
            _ecg(night, leads, middle_s - ECG_S / 2) if leads else "no ECG",
        )


def _breathing(night: Night, start_s: float, end_s: float) -> tuple[Values, Values]:
    count = math.ceil((end_s - start_s) * WAVEFORM_HZ) + 1
    derived: list[float | None] = [None] * count
    belt = derived.copy()
    for time_s, *row in night.breathing(start_s, end_s):
        index = round((time_s - start_s) * WAVEFORM_HZ)
        derived[index], belt[index] = row
    width = round(BREATH_LEVEL_S * WAVEFORM_HZ)
    return levelled(derived, width), levelled(belt, width)


def _curve(values: Values, start_s: float, height: float) -> Curve | str:
    known = any(value is not None for value in values)
    return Curve(values, WAVEFORM_HZ, start_s, -height, height) if known else "nothing stored here"


def _ecg(night: Night, leads: list[Channel], start_s: float) -> Curve | str:
    """Of the lead with the most samples in contact."""
    from appliance.store.samples import stored_blocks  # it brings numpy, which nothing else here needs

    start_s, samples = max(0.0, start_s), {lead: list[float | None]() for lead in leads}
    for block in stored_blocks(night, start_s, start_s + ECG_S):
        for lead, values in samples.items():
            raw, off = block.samples[lead.sensor].tolist(), block.lead_off.get(lead.sensor)
            values += [
                None if math.isnan(value) or (off is not None and off[i]) else value
                for i, value in enumerate(raw)
            ]
    lead = max(leads, key=lambda each: sum(value is not None for value in samples[each]) / each.rate_hz)
    if all(value is None for value in samples[lead]):
        return "nothing stored here"
    values = levelled(_without_hum(samples[lead], lead.rate_hz), round(_BASELINE_S * lead.rate_hz))
    return Curve(values, lead.rate_hz, start_s, *extent(values))


def _without_hum(values: Values, rate_hz: float) -> Values:
    """A mean over one period of the mains cancels it. The right period leaves the smoother curve."""

    def roughness(curve: Values) -> float:
        return sum(abs(later - earlier) for earlier, later in pairwise(filter(None, curve)))

    return min((averaged(values, round(rate_hz / hertz)) for hertz in _MAINS_HZ), key=roughness)
