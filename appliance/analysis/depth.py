"""Depth of breathing, by the three measures of Lunghi (Università Politecnica delle Marche, 2021/22).

A normal rate can hide shallow breaths. A fall in the depth of ECG-derived breathing is weak evidence of a
pause, though: noise has a depth too. Departure: each window loses its straight trend first: a belt drifts.
"""

import math
from collections.abc import Callable

import numpy as np

from appliance.analysis.findings import WAVEFORM_HZ
from drivers.source import Floats

WINDOW_S = 30
_LENGTH = int(WINDOW_S * WAVEFORM_HZ)

Measure = Callable[[Floats], float]


def peak_to_peak(window: Floats) -> float:
    return float(np.ptp(window))


def four_deviations(window: Floats) -> float:
    """The thesis recommends this one for noisy signals."""
    level = window - window.sum() / len(window)
    return 4 * math.sqrt(level @ level / len(level))


def interquartile_range(window: Floats) -> float:
    lower, upper = np.percentile(window, (25, 75))
    return float(upper - lower)


MEASURES: tuple[Measure, ...] = (peak_to_peak, four_deviations, interquartile_range)


def depth(waveform: Floats, measure: Measure = four_deviations) -> float:
    """The mean over those of its consecutive windows that are at least half known; NaN if none is."""
    windows = (waveform[start : start + _LENGTH] for start in range(0, len(waveform), _LENGTH))
    depths = [measure(_level(window)) for window in windows if 2 * np.isfinite(window).sum() >= _LENGTH]
    return sum(depths) / len(depths) if depths else math.nan


def _level(window: Floats) -> Floats:
    """The known samples, less the line that fits them best."""
    [known] = np.isfinite(window).nonzero()
    times, values = (each - each.sum() / len(known) for each in (known, window[known]))
    return values - times * (times @ values / (times @ times))
