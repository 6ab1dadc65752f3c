"""Counting the breaths in a waveform that may hold none."""

import numpy as np
from scipy.signal import find_peaks

from appliance.analysis.findings import WAVEFORM_HZ
from drivers.source import Floats

_BPM = 60 * np.fft.rfftfreq(512, 1 / WAVEFORM_HZ)


def rate_bpm(wave: Floats) -> float:
    """Where counting and the spectrum agree, else NaN."""
    known = np.isfinite(wave)
    if known.mean() < 0.5:
        return np.nan
    wave = np.where(known, wave - wave[known].mean(), 0)
    power = abs(np.fft.rfft(wave, 512)) ** 2
    peaks = find_peaks(wave, prominence=wave.std())[0]
    if len(peaks) < 3:
        return np.nan
    counted = 60 * WAVEFORM_HZ / np.diff(peaks).mean()
    near = abs(_BPM - counted) <= 3
    return counted if 3.75 <= counted <= 42 and power[near].sum() > 0.4 * power.sum() else np.nan
