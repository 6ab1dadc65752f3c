"""Whether a stretch of waveform has the rhythm of breathing, whatever its size."""

from functools import cache

import numpy as np

from appliance.analysis.findings import WAVEFORM_HZ
from drivers.source import Floats

_SLOWEST_HZ, _FASTEST_HZ = 0.06, 0.7  # 4 to 40 breaths a minute, with a margin


def levelled(windows: Floats) -> Floats:
    """Each row less its straight-line fit. What is missing is taken to lie still."""
    steps = np.diff(windows, axis=1, prepend=windows[:, :1])
    steps[np.isnan(steps)] = 0
    joined = steps.cumsum(axis=1)
    ramp = np.linspace(-1, 1, windows.shape[1])
    slope = (joined * ramp).sum(axis=1, keepdims=True) / (ramp**2).sum()
    return joined - joined.mean(axis=1, keepdims=True) - slope * ramp


def depth(level: Floats) -> Floats:
    """Of the breaths in each levelled row, from trough to peak, unmoved by one sigh."""
    tenth = level.shape[1] // 10
    ordered = np.sort(level, axis=1)
    return ordered[:, -1 - tenth] - ordered[:, tenth]


def prominence(level: Floats, top_hz: float) -> Floats:
    """How many times each levelled row's spectral peak stands above its noise; 0 for a flat row.

    Hiss has a flat spectrum, and drift has one once it is differentiated. A breath stands out from both.
    """
    taper, band, hertz = _plan(level.shape[1], top_hz)
    power = np.abs(np.fft.rfft(level * taper, axis=1)[:, band]) ** 2
    ratios = []
    for spectrum in (power, power * hertz**2):
        floor = np.sort(spectrum, axis=1)[:, len(hertz) // 2, None]
        ratios.append(spectrum / np.where(floor > 0, floor, np.inf))
    return np.minimum(*ratios)[:, hertz <= _FASTEST_HZ].max(axis=1)


@cache
def _plan(length: int, top_hz: float) -> tuple[Floats, slice, Floats]:
    hertz = np.fft.rfftfreq(length, 1 / WAVEFORM_HZ)
    band = slice(*np.searchsorted(hertz, (_SLOWEST_HZ, top_hz)))
    return np.hanning(length + 2)[1:-1], band, hertz[band]
