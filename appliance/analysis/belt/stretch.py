"""Is a stretch of belt breathing? Any noise has peaks too, and the belt's scale is not known."""

import math
from itertools import pairwise
from statistics import median_high

from appliance.analysis.belt.counting import Peak, breaths_among, intervals_s, rate_bpm

# From one peak to the next, the mean size of the change in the logarithm: in breathing, and in noise.
_INTERVAL_CHANGE = (0.13, 0.45)
_HEIGHT_CHANGE = (0.20, 0.65)
_UNEVEN = 0.1  # the share of real breaths that are as uneven as noise: sighs, swallows

_SURE = 3.0  # evenness; noise of any colour stays below it for hours
_POSSIBLE = -0.6  # evenness for each peak; noise averages about -1.2
# Roughness, as a share of the depth: drift is rougher than the one, and hiss than the other.
_SMOOTH, _ROUGH = 0.05, 0.3


class Stretch:
    def __init__(self, peaks: list[Peak], roughness: float) -> None:
        self.breaths = breaths_among(peaks)
        self.rate_bpm = rate_bpm(self.breaths)
        self.depth = median_high(peak.height for peak in peaks) if peaks else math.nan
        self.roughness = roughness
        evenness = _log_odds(intervals_s(peaks), *_INTERVAL_CHANGE)
        evenness += _log_odds([peak.height for peak in peaks], *_HEIGHT_CHANGE)
        self.surely_breathing = evenness > _SURE and not math.isnan(self.rate_bpm)
        self.possibly_breathing = self.surely_breathing or roughness < self.depth * (
            _ROUGH if evenness > _POSSIBLE * len(peaks) else _SMOOTH
        )


def _log_odds(values: list[float], in_breathing: float, in_noise: float) -> float:
    """That these come from breaths and not from noise: each breath is much like the one before."""
    scale, steepness = (1 - _UNEVEN) * in_noise / in_breathing, 1 / in_breathing - 1 / in_noise
    return sum(
        math.log(_UNEVEN + scale * (one / two if one < two else two / one) ** steepness)
        for one, two in pairwise(values)
    )
