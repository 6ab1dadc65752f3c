"""How alike two breathing waveforms are, and how far one trails the other."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, find_peaks, sosfiltfilt

from appliance.analysis.findings import WAVEFORM_HZ
from appliance.comparison.trial import MARGIN, MINUTE
from drivers.source import Floats

_BAND = butter(2, (0.08, 0.7), "bandpass", fs=WAVEFORM_HZ, output="sos")  # 5 to 42 breaths a minute
_LONGEST_LAG = 10  # samples: half a breath at 12 a minute
LAGS_S = np.arange(-_LONGEST_LAG, _LONGEST_LAG + 1) / WAVEFORM_HZ
_ALLOWED = abs(LAGS_S) <= 1  # with more freedom, any rhythm near the right rate would fit


def breathing_band(waveforms: Floats) -> Floats:
    """Of each row, with no shift in time. What was unknown stays so."""
    known, times = np.isfinite(waveforms), np.arange(waveforms.shape[1])
    bridged = np.zeros_like(waveforms)
    for row in np.flatnonzero(known.any(axis=1)):
        values = waveforms[row, known[row]]
        bridged[row] = np.interp(times, times[known[row]], values - values[0])
    return np.where(known, sosfiltfilt(_BAND, bridged), np.nan)


def correlations(waveforms: Floats, references: Floats) -> Floats:
    """|r| over the minute by waveform, lag and reference; NaN unless both are known for half of it.

    All are in the breathing band, so they have no mean. Which way is up depends on the electrodes.
    """
    shifted = sliding_window_view(waveforms, MINUTE, axis=1)[:, MARGIN - _LONGEST_LAG :][:, : len(LAGS_S)]
    fixed = references[:, MARGIN:-MARGIN].T
    x, has_x = np.nan_to_num(shifted), np.isfinite(shifted) * 1.0
    y, has_y = np.nan_to_num(fixed), np.isfinite(fixed) * 1.0
    power = (x**2 @ has_y) * (has_x @ y**2)
    return abs(x @ y) / np.sqrt(np.where((2 * has_x @ has_y >= MINUTE) & (power > 0), power, np.nan))


def best(by_lag: Floats) -> Floats:
    """The greatest of `correlations` within the allowed lag."""
    return np.fmax.reduce(by_lag[:, _ALLOWED], axis=1)


def delay_s(by_lag: Floats) -> float:
    """The peak of |r| nearest to no lag. Peaks recur every half breath, since the sign is free."""
    peaks = find_peaks(by_lag, height=by_lag.max() / 2)[0]
    if len(peaks) == 0:
        return math.nan
    peak = peaks[abs(LAGS_S[peaks]).argmin()]
    before, top, after = by_lag[peak - 1 : peak + 2]
    bend = 2 * top - before - after
    return float(LAGS_S[peak] + ((after - before) / (2 * bend * WAVEFORM_HZ) if bend else 0))
