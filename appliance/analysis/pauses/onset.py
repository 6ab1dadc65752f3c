"""How the belt fell flat. A belt slips when the sleeper moves, and periodic breathing fades out."""

from enum import Enum

import numpy as np

from appliance.analysis.belt.counting import peaks_in
from appliance.analysis.findings import Quality
from appliance.analysis.signals import SWING_S, BeltSignals, HeartSignals

_MOVED_S = 8  # a breath or two
_LOOK_BACK_S = 40  # the longest waning of a periodic cycle
_SHIFT = 2.0  # usual depths; a chest comes to rest less far from where it breathed, even after a gasp
_WANED = 0.6  # the last breath, as a share of a usual one and of those before it


class Onset(Enum):
    SUDDEN = "after ordinary breaths"
    WANING = "after waning breaths"
    MOVEMENT = "after a movement"
    UNWORN = "with no breaths before"


def onset_at(start_s: int, heart: HeartSignals, belt: BeltSignals) -> Onset:
    """Of a belt that showed breaths before `start_s`, and is still for SWING_S from then."""
    [usual_depth] = belt.usual_depth.span(start_s, start_s + 1)
    wave = belt.waveform.between(start_s - _LOOK_BACK_S, start_s + SWING_S)
    shifted = abs(wave[-1] - np.nanmedian(wave)) > _SHIFT * usual_depth
    if shifted or (belt.quality.span(start_s - _MOVED_S, start_s) != Quality.GOOD).any():
        return Onset.MOVEMENT
    if (heart.quality.span(start_s - _MOVED_S, start_s) == Quality.MOVING).any():
        return Onset.MOVEMENT
    heights = [peak.height for peak in peaks_in(wave, 0, usual_depth / 10)]
    waned = len(heights) > 2 and heights[-1] < _WANED * min(usual_depth, max(heights[:-1]))
    return Onset.WANING if waned and heights[-2] < max(heights[:-2]) else Onset.SUDDEN
